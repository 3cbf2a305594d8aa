"""The outputs that show a system's forecasts, and that score them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, Table
from xlforecast.engine.intervals import Floored
from xlforecast.engine.model import Array, Distribution, Normal
from xlforecast.engine.multivariate.futures import FEW_ROWS, futures, regressors_ahead
from xlforecast.engine.transform import BackTransformed
from xlforecast.errors import FormulaError
from xlforecast.functions import scoring
from xlforecast.functions.fit_views import DATES
from xlforecast.functions.forecast_views import LEVEL, chart_table, forecast_columns, horizon
from xlforecast.functions.model_options import INTERVALS, MODEL_OPTIONS, intervals_of
from xlforecast.functions.registry import Key, Output
from xlforecast.functions.several.fitting import Estimated
from xlforecast.options.kinds import YesNo
from xlforecast.options.settings import Option, Settings
from xlforecast.output import tables
from xlforecast.reader.kernels import Integers
from xlforecast.reader.series import Series

OPTIONS = (
    *(option for option in MODEL_OPTIONS if option.name in ("biasadjust", *INTERVALS)),
    Option(
        "uncertainty",
        YesNo(),
        f"Whether limits allow for the error in the estimates. Default: with up to {FEW_ROWS} rows for each.",
    ),
    *scoring.SCORING,
    LEVEL,
    DATES,
)


def _in_units(result: Estimated, j: int, future: Distribution) -> Distribution:
    transform, given = result.data.transforms[j], result.data.given
    future = BackTransformed(future, transform, given["biasadjust"]) if transform else future
    return future if given["floor"] is None else Floored(future, given["floor"])


def _ahead(result: Estimated, given: Settings) -> tuple[dict[int, Distribution], slice | Integers]:
    system = result.data.system
    count, steps = horizon(system.clock, system.x, given["h"] or given["holdout"] or 0, result.data.period)
    if count * len(result.names) >= MOST_ROWS:
        raise FormulaError(f"h times the number of series is past the limit of {MOST_ROWS:,}: lower h.")
    if system.x and len(later := system.x.lacking(len(system.clock.values))):
        raise FormulaError(
            f"x has no value for {result.data.whole.clock.place(later[0])}, which is held out: "
            "fill it in, or lower holdout."
        )
    every = futures(result.fit, count, intervals_of(given), result.data.own_lags, given["uncertainty"])
    return {j: _in_units(result, j, every[j]) for j in result.shown}, steps


def _own(result: Estimated, j: int) -> Series:
    """A series' values with the system's future."""
    series = result.data.system.series[j]
    return result.data.system.clock._replace(values=series.values, gaps=series.gaps)


def _stacked(result: Estimated, given: Settings, table_of: Callable[[int, Settings], Table]) -> Table:
    shown = result.shown
    return tables.stacked([result.names[j] for j in shown], lambda i, own: table_of(shown[i], own), given)


def _forecast(result: Estimated, given: Settings) -> Table:
    every, steps = _ahead(result, given)
    clock = result.data.system.clock
    return _stacked(
        result, given, lambda j, own: tables.ahead(clock, forecast_columns(every[j], steps, own), own)
    )


def _chart(result: Estimated, given: Settings) -> Table:
    every, steps = _ahead(result, given)
    whole = result.data.whole.series
    return _stacked(
        result, given, lambda j, own: chart_table(_own(result, j), whole[j], every[j], steps, own)
    )


def _columns(result: Estimated, given: Settings, name: str) -> list[tuple[str, Array]]:
    every, steps = _ahead(result, given)
    return [(result.names[j], getattr(future, name)[steps]) for j, future in every.items()]


def _alone(result: Estimated, given: Settings, name: str) -> Table:
    clock = result.data.system.clock
    rows = tables.ahead(clock, _columns(result, given, name), given | {"dates": "no", "header": False})
    return list(map(list, zip(*rows, strict=True))) if clock.layout.across else rows


def _scored(result: Estimated) -> dict[int, scoring.Scored]:
    data, process, given = result.data, result.fit.process, result.data.given
    y, x, k = data.scaled(data.whole), data.whole.regressors, given["holdout"] or given["evaluate"] or 0
    evaluation = scoring.evaluation_of(given["evaluation"], k)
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
    how, scored = f"{'out-of' if given['holdout'] else 'in'}-sample, {evaluation}", {}
    for j in result.shown:
        series, forecast = (
            data.whole.series[j],
            _in_units(result, j, Normal(points[:, j], errors[:, j])).point,
        )
        scored[j] = scoring.against(series, forecast, k, how)
    return scored


def _accuracy(result: Estimated, given: Settings) -> Table:
    scored = _scored(result)
    columns = [scoring.measure_rows(each, result.data.period) for each in scored.values()]
    rows = ([row[0][0], *(cell for _, cell in row)] for row in zip(*columns, strict=True))
    return tables.table(("Measure", *(result.names[j] for j in scored)), rows, given)


def _each(result: Estimated, given: Settings) -> Table:
    scored = _scored(result)
    return _stacked(result, given, lambda j, own: scoring.error_table(scored[j], own))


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
        lambda result, given: tables.ahead(result.data.system.clock, _columns(result, given, "point"), given),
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
