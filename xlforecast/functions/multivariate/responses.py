"""VAR_IRF and VAR_FEVD: impulse responses, and the forecast error variance decomposition."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Distribution, Normal
from xlforecast.engine.multivariate.impulses import KINDS, Impulses, variance_shares
from xlforecast.engine.simulation import Sampled
from xlforecast.errors import FormulaError
from xlforecast.functions.core.forecast_views import BAND_LEVEL, forecast_columns
from xlforecast.functions.core.model_options import RANDOM_SEED
from xlforecast.functions.core.registry import MULTIVARIATE, Key, Output, formula
from xlforecast.functions.multivariate.fitting import (
    DATA,
    LAGS,
    NAMES,
    SERIES,
    SPECIFYING,
    TREND,
    Estimated,
    fit_var,
    on_canada,
    prepare,
)
from xlforecast.options.kinds import Choice, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.output import tables

_STEPS = 10
_H = Option("h", Whole(1, 10_000), "How many periods ahead.", _STEPS)
IMPULSE = Option("impulse", NAMES, "The series whose shocks to show. Default: all.")
_RESPONSE = Option("response", NAMES, "The series whose responses to show. Default: all.")
_KIND = Option(
    "kind",
    Choice(KINDS, {"cholesky": "orthogonal", "unit": "plain", "generalised": "generalized"}),
    "A shock of one standard deviation that moves later columns at once; of one unit, alone; or of one "
    "standard deviation with what usually comes with it.",
    "orthogonal",
)
_CUMULATIVE = Option("cumulative", YesNo(), "Whether the responses are added up over the steps.", False)
SHOCKS = (IMPULSE, _KIND, _CUMULATIVE)
_LAGS = Key("lags", "The VAR's lags.", lambda result, _: result.fit.process.order)
_INTERVAL = Option(
    "interval",
    Choice(("bootstrap", "percentile", "normal", "none"), {"asymptotic": "normal", "analytic": "normal"}),
    "The bands: from fits to resampled histories, with their bias corrected or not; "
    "from large-sample standard errors; or none.",
    "bootstrap",
)
_PATHS = Option("paths", Whole(100, 100_000), "How many histories the bootstrap draws.", 1000)


def _sides(result: Estimated) -> tuple[list[int], list[int]]:
    return result.picked(IMPULSE), result.picked(_RESPONSE, SERIES)


def _steps(result: Estimated, options: Options) -> int:
    steps = options.get(_H) or _STEPS  # a VECM's h has no default
    if (steps + 1) * len(result.names) ** 2 >= MOST_ROWS:
        raise FormulaError(f"h times the pairs of series is past the limit of {MOST_ROWS:,}: lower h.")
    return steps


def _impulses(result: Estimated, options: Options) -> tuple[Impulses, Array]:
    impulses = Impulses(options[_KIND], options[_CUMULATIVE], _steps(result, options) + 1)
    return impulses, impulses.of(result.fit.process.lags, result.fit.process.factor)


def _distribution(result: Estimated, options: Options) -> Distribution:
    impulses, values = _impulses(result, options)
    if options[_INTERVAL] in ("normal", "none"):
        return Normal(values, impulses.standard_errors(result.fit))
    is_corrected = options[_INTERVAL] == "bootstrap"
    return Sampled.of(
        values, impulses.bootstrap(result.fit, options[_PATHS], options[RANDOM_SEED], is_corrected)
    )


def _long(result: Estimated, columns: Sequence[tuple[str, Array]], options: Options) -> Table:
    """A row for each impulse, response and step, from arrays by impulse, step and response."""
    names, (impulses, responses) = result.names, _sides(result)
    values = np.stack([column for _, column in columns], axis=-1)
    rows = (
        [names[i], names[j], step, *row]
        for i in impulses
        for j in responses
        for step, row in enumerate(values[i, :, j].tolist())
    )
    return tables.table(("Impulse", "Response", "Step", *(name for name, _ in columns)), rows, options)


def without_bands(result: Estimated, options: Options) -> Table:
    return _long(result, [("Value", _impulses(result, options)[1])], options)


def _with_bands(result: Estimated, options: Options) -> Table:
    if options[_INTERVAL] == "none":
        return without_bands(result, options)
    (_, values), *bands = forecast_columns(_distribution(result, options), slice(None), options)
    return _long(result, [("Value", values), *bands], options)


def _wide(result: Estimated, options: Options) -> Table:
    names, (impulses, responses), values = result.names, _sides(result), _impulses(result, options)[1]
    columns = {f"{names[j]} to {names[i]}": values[i, :, j] for i in impulses for j in responses}
    return tables.of_columns(columns, options, ("Step", range(values.shape[1])))


def _last(result: Estimated, key: str, other: str) -> Cell:
    options, (impulses, responses) = result.data.options, _sides(result)
    if len(impulses) * len(responses) > 1:
        raise FormulaError(
            f"The result has no single {key}: it has one for each pair, so name an impulse= and a {other}=."
        )
    values = _impulses(result, options)[1] if key == "value" else _shares(result, options)
    return float(values[impulses[0], -1, responses[0]])


@formula(
    MULTIVARIATE,
    arguments=[DATA, _H, LAGS],
    options=[*SHOCKS, _RESPONSE, _INTERVAL, BAND_LEVEL, _PATHS, RANDOM_SEED, TREND, *SPECIFYING],
    outputs=[
        Output("responses", "Impulse | Response | Step | Value | Lower 95% | Upper 95%", _with_bands),
        Output("wide", "Step, then a column for the response of each series to each.", _wide),
        Output(
            "se",
            "Impulse | Response | Step | Std. Error",
            lambda result, options: _long(
                result, [("Std. Error", _distribution(result, options).se)], options
            ),
        ),
    ],
    keys=[Key("value", "The response= to the impulse= at step h.", partial(_last, other="response")), _LAGS],
    example=on_canada(8, 2, "impulse=Employment"),
)
def VAR_IRF(data: object, options: Options) -> Estimated:
    """Traces how each series responds over time to a shock in each, with bands.

    Step 0 is the period of the shock. Orthogonal shocks come from the Cholesky factor, so the columns' order
    matters: a series moves at once only with shocks to those before it (Lütkepohl, 2005).
    """
    return fit_var(prepare(data, options))


def _shares(result: Estimated, options: Options) -> Array:
    return variance_shares(result.fit.process, _steps(result, options))


def shares_table(result: Estimated, options: Options) -> Table:
    names, (impulses, responses), shares = result.names, _sides(result), _shares(result, options)
    rows = (
        [names[j], names[i], step, share]
        for j in responses
        for i in impulses
        for step, share in enumerate(shares[i, :, j].tolist(), 1)
    )
    return tables.table(("Series", "Impulse", "Step", "Share"), rows, options)


def _wide_shares(result: Estimated, options: Options) -> Table:
    names, (impulses, responses), shares = result.names, _sides(result), _shares(result, options)
    errors = result.fit.process.standard_errors(shares.shape[1]).tolist()
    rows = (
        [names[j], step + 1, errors[step][j], *row]
        for j in responses
        for step, row in enumerate(shares[impulses, :, j].T.tolist())
    )
    return tables.table(("Series", "Step", "Std. Error", *(names[i] for i in impulses)), rows, options)


@formula(
    MULTIVARIATE,
    arguments=[DATA, _H, LAGS],
    options=[IMPULSE, replace(SERIES, help="The series to explain. Default: all."), TREND, *SPECIFYING],
    outputs=[
        Output("shares", "Series | Impulse | Step | Share", shares_table),
        Output("wide", "Series | Step | Std. Error, then each impulse's share.", _wide_shares),
    ],
    keys=[Key("share", "The impulse= in the series= at step h.", partial(_last, other="series")), _LAGS],
    example=on_canada(8, 2, "series=Unemployment"),
)
def VAR_FEVD(data: object, options: Options) -> Estimated:
    """Splits the variance of each series' forecast errors among the shocks to all the series.

    The shares are fractions that add up to 1. The shocks are VAR_IRF's orthogonal ones, so the columns' order
    matters.
    """
    return fit_var(prepare(data, options))
