"""The outputs that show a system's forecasts, and that score them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.intervals import Floored
from xlforecast.engine.model import Distribution, Normal
from xlforecast.engine.multivariate.forecasts import FEW_ROWS, futures, regressors_ahead
from xlforecast.engine.preprocessing.transform import BackTransformed
from xlforecast.errors import FormulaError
from xlforecast.functions.core import scoring
from xlforecast.functions.core.forecast_views import LEVEL, chart_table, forecast_columns, horizon
from xlforecast.functions.core.model_options import (
    BIASADJUST,
    INTERVAL_OPTIONS,
    MODEL_OPTIONS,
    SCORING,
    intervals_of,
)
from xlforecast.functions.core.registry import Key, Output
from xlforecast.functions.multivariate.fitting import Estimated
from xlforecast.options.common import DATES
from xlforecast.options.kinds import YesNo
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.kernels import Integers
from xlforecast.reader.series import Series

OPTIONS = (
    *(option for option in MODEL_OPTIONS if option in (BIASADJUST, *INTERVAL_OPTIONS)),
    Option(
        "uncertainty",
        YesNo(),
        f"Whether limits allow for the error in the estimates. Default: with up to {FEW_ROWS} rows for each.",
    ),
    *SCORING,
    LEVEL,
    DATES,
)


def _in_units(result: Estimated, j: int, future: Distribution) -> Distribution:
    transform, options = result.data.transforms[j], result.data.given
    future = BackTransformed(future, transform, options["biasadjust"]) if transform else future
    return future if options["floor"] is None else Floored(future, options["floor"])


def _ahead(result: Estimated, options: Options) -> tuple[dict[int, Distribution], slice | Integers]:
    system = result.data.system
    count, steps = horizon(
        system.clock, system.x, options["h"] or options["holdout"] or 0, result.data.period
    )
    if count * len(result.names) >= MOST_ROWS:
        raise FormulaError(f"h times the number of series is past the limit of {MOST_ROWS:,}: lower h.")
    if system.x and len(later := system.x.lacking(len(system.clock.values))):
        raise FormulaError(
            f"x has no value for {result.data.whole.clock.place(later[0])}, which is held out: "
            "fill it in, or lower holdout."
        )
    every = futures(result.fit, count, intervals_of(options), result.data.own_lags, options["uncertainty"])
    return {j: _in_units(result, j, every[j]) for j in result.shown}, steps


def _own(result: Estimated, j: int) -> Series:
    """A series' values with the system's future."""
    series = result.data.system.series[j]
    return result.data.system.clock._replace(values=series.values, gaps=series.gaps)


def _stacked(result: Estimated, options: Options, table_of: Callable[[int, Options], Table]) -> Table:
    shown = result.shown
    return tables.stacked([result.names[j] for j in shown], lambda i, own: table_of(shown[i], own), options)


def _forecast(result: Estimated, options: Options) -> Table:
    every, steps = _ahead(result, options)
    clock = result.data.system.clock
    return _stacked(
        result, options, lambda j, own: tables.ahead(clock, forecast_columns(every[j], steps, own), own)
    )


def _chart(result: Estimated, options: Options) -> Table:
    every, steps = _ahead(result, options)
    whole = result.data.whole.series
    return _stacked(
        result, options, lambda j, own: chart_table(_own(result, j), whole[j], every[j], steps, own)
    )


def _columns(result: Estimated, options: Options, name: str) -> list[tuple[str, Array]]:
    every, steps = _ahead(result, options)
    return [(result.names[j], getattr(future, name)[steps]) for j, future in every.items()]


def _alone(result: Estimated, options: Options, name: str) -> Table:
    clock = result.data.system.clock
    rows = tables.ahead(clock, _columns(result, options, name), options | {"dates": "no", "header": False})
    return list(map(list, zip(*rows, strict=True))) if clock.layout.across else rows


def _scored(result: Estimated) -> dict[int, scoring.Scored]:
    data, process, options = result.data, result.fit.process, result.data.given
    y, x, k = data.scaled(data.whole), data.whole.regressors, options["holdout"] or options["evaluate"] or 0
    evaluation = scoring.evaluation_of(options["evaluation"], k)
    origins = np.flatnonzero(~np.isnan(y[: max(0, len(y) - k)].sum(axis=1))) + 1
    if not len(origins) or origins[-1] < process.order:
        raise scoring.nothing_to_start_from(k)
    if evaluation == "dynamic":
        h = len(y) - int(origins[-1])
        x = regressors_ahead(process, y[:-h], x, h, data.own_lags)[0]
        points, errors = process.forecast(y[:-h], x, h)[-k:], process.standard_errors(h)[-k:]
    else:
        points = process.one_step(y, x)[-k:]
        errors = np.broadcast_to(process.sigmas, points.shape)
    how, scored = f"{'out-of' if options['holdout'] else 'in'}-sample, {evaluation}", {}
    for j in result.shown:
        series, forecast = (
            data.whole.series[j],
            _in_units(result, j, Normal(points[:, j], errors[:, j])).point,
        )
        scored[j] = scoring.against(series, forecast, k, how)
    return scored


def _accuracy(result: Estimated, options: Options) -> Table:
    scored = _scored(result)
    columns = [scoring.measure_rows(each, result.data.period) for each in scored.values()]
    rows = ([row[0][0], *(cell for _, cell in row)] for row in zip(*columns, strict=True))
    return tables.table(("Measure", *(result.names[j] for j in scored)), rows, options)


def _each(result: Estimated, options: Options) -> Table:
    scored = _scored(result)
    return _stacked(result, options, lambda j, own: scoring.error_table(scored[j], own))


def _measure(result: Estimated, key: str) -> Cell:
    return scoring.measures(_scored(result)[result.one(key)], result.data.period)[key.partition(".")[2]]


OUTPUTS = (
    Output(
        "forecast",
        "Series | Period | Forecast | Lower 95% | Upper 95%. With one series=, the first column is left out.",
        _forecast,
    ),
    Output(
        "wide",
        "Period, then each series' forecasts.",
        lambda result, options: tables.ahead(
            result.data.system.clock, _columns(result, options, "point"), options
        ),
    ),
    Output("chart", "The history and then the forecast, for a line chart of one series=.", _chart),
    Output("mean", "The forecasts alone, a column for each series.", partial(_alone, name="point"), False),
    Output("se", "Their standard errors alone.", partial(_alone, name="se"), is_table=False),
    Output(
        "accuracy", "Each series' error measures: of holdout or evaluate, else one step ahead.", _accuracy
    ),
    Output("scored", "Series | Period | Actual | Forecast | Error: what output=accuracy measures.", _each),
)
KEYS = (
    Key(
        "accuracy",
        "One measure of output=accuracy for series=, such as accuracy.mape.",
        _measure,
        scoring.ACCURACY_KEY.suffixes,
    ),
)
