"""The forecasts of a VAR or a VECM, their scores, and the declaration that their formulas share."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from xlforecast.cells import MOST_ROWS
from xlforecast.engine.model import Normal
from xlforecast.engine.multivariate.design import complete_rows
from xlforecast.engine.multivariate.forecasts import FEW_ROWS, forecast_distributions, regressors_ahead
from xlforecast.errors import FormulaError
from xlforecast.functions.core.forecast_views import LEVEL, SeriesForecast, forecast_outputs, horizon
from xlforecast.functions.core.model_options import (
    BIASADJUST,
    HOLDOUT,
    INTERVAL_OPTIONS,
    SCORING,
    intervals_of,
)
from xlforecast.functions.core.registry import MULTIVARIATE, Body, Data, Example, Key, Output, formula
from xlforecast.functions.core.scoring import ACCURACY_KEY, Evaluation, Scored, accuracy_table
from xlforecast.functions.multivariate import reports
from xlforecast.functions.multivariate.fitting import DATA, FIXED_OPTIONS, SERIES, SPECIFYING, Estimated
from xlforecast.options.common import DATES, H
from xlforecast.options.kinds import YesNo
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.output import tables

_UNCERTAINTY = Option(
    "uncertainty",
    YesNo(),
    f"Whether limits allow for the error in the estimates. Default: with up to {FEW_ROWS} rows for each.",
)
_OPTIONS = (BIASADJUST, *INTERVAL_OPTIONS, _UNCERTAINTY, *SCORING, LEVEL, DATES)


def _forecasts(result: Estimated, options: Options) -> list[SeriesForecast]:
    data, system, intervals = result.data, result.data.system, intervals_of(options)
    count, steps = horizon(system.time_index, system.x, options[H] or options[HOLDOUT] or 0, data.period)
    if count * len(result.names) >= MOST_ROWS:
        raise FormulaError(f"h times the number of series is past the limit of {MOST_ROWS:,}: lower h.")
    if system.x and len(later := system.x.lacking(len(system.time_index.values))):
        raise FormulaError(
            f"x has no value for {data.whole.time_index.place(later[0])}, which is held out: "
            "fill it in, or lower holdout."
        )
    distributions = forecast_distributions(result.fit, count, intervals, data.own_lags, options[_UNCERTAINTY])
    forecasts = []
    for j in result.shown:
        series = system.time_index._replace(values=system.series[j].values, gaps=system.series[j].gaps)
        distribution = intervals.in_data_units(distributions[j], data.transforms[j], options[BIASADJUST])
        forecasts.append(SeriesForecast(result.names[j], series, data.whole.series[j], distribution, steps))
    return forecasts


def _scores(result: Estimated) -> list[Scored]:
    data, process, options = result.data, result.fit.process, result.data.options
    y, x = data.scaled(data.whole), data.whole.regressors
    evaluation = Evaluation.of(options[HOLDOUT], options)
    k = evaluation.k
    origins = complete_rows(y[: max(0, len(y) - k)]) + 1
    if not len(origins) or origins[-1] < process.order:
        raise evaluation.no_origin()
    if evaluation.kind == "dynamic":
        h = len(y) - int(origins[-1])
        x = regressors_ahead(process, y[:-h], x, h, data.own_lags)[0]
        points, se = process.forecast(y[:-h], x, h)[-k:], process.standard_errors(h)[-k:]
    else:
        points = process.one_step(y, x)[-k:]
        se = np.broadcast_to(process.sigmas, points.shape)
    intervals, scores = intervals_of(options), []
    for j in result.shown:
        forecast = intervals.in_data_units(
            Normal(points[:, j], se[:, j]), data.transforms[j], options[BIASADJUST]
        )
        scores.append(evaluation.score(result.names[j], data.whole.series[j], forecast.point, data.period))
    return scores


def _measure(result: Estimated, key: str) -> float:
    return _scores(result)[result.shown.index(result.one(key))].measure(key)


_OUTPUTS = (
    *forecast_outputs(
        _forecasts,
        forecast="Series | Period | Forecast | Lower 95% | Upper 95%. "
        "With one series=, the first column is left out.",
        wide="Period, then each series' forecasts.",
        chart="The history and then the forecast, for a line chart of one series=.",
        mean="The forecasts alone, a column for each series.",
        se="Their standard errors alone.",
    ),
    Output(
        "accuracy",
        "Each series' error measures: of holdout or evaluate, else one step ahead.",
        lambda result, options: accuracy_table(_scores(result), options),
    ),
    Output(
        "scored",
        "Series | Period | Actual | Forecast | Error: what output=accuracy measures.",
        lambda result, options: tables.stacked([(one.name, one.errors) for one in _scores(result)], options),
    ),
)
_ACCURACY = replace(
    ACCURACY_KEY, help="One measure of output=accuracy for series=, such as accuracy.mape.", read=_measure
)


def system_forecaster(
    arguments: Sequence[Data | AnyOption],
    options: Sequence[AnyOption],
    summary: Output,
    outputs: Sequence[Output],
    keys: Sequence[Key],
    example: Example,
) -> Callable[[Body], Body]:
    """Declare a formula NAME(data, h, *arguments) that fits a system."""
    fixed = (FIXED_OPTIONS[key.name] for key in (*keys, *reports.KEYS) if key.name in FIXED_OPTIONS)
    return formula(
        MULTIVARIATE,
        arguments=(DATA, H, *arguments),
        options=(*options, *SPECIFYING, SERIES, reports.STYLE, *_OPTIONS, *fixed),
        outputs=(*_OUTPUTS, summary, *reports.OUTPUTS, *outputs),
        keys=(*keys, *reports.KEYS, _ACCURACY),
        example=example,
    )
