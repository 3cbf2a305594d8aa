"""The outputs that score a fit's forecasts against its own series."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.evaluation import holdout
from xlforecast.engine.evaluation.accuracy import accuracy
from xlforecast.errors import FormulaError, ObservationError
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.registry import Key, Output
from xlforecast.options.option import Options
from xlforecast.output import tables
from xlforecast.reader.series import Series

MEASURES = {
    "n": ("Observations", "Periods with both an actual value and a forecast."),
    "me": ("ME", "Mean error, actual less forecast."),
    "rmse": ("RMSE", "Root mean squared error."),
    "mae": ("MAE", "Mean absolute error."),
    "mape": ("MAPE (%)", "Mean absolute percentage error; #N/A if an actual value is 0."),
    "smape": ("sMAPE (%)", "Symmetric MAPE, from 0 to 200."),
    "wape": ("WAPE (%)", "The absolute errors as a percentage of the total."),
    "mase": ("MASE", "MAE over the history's mean absolute change in a season."),
    "u1": ("Theil's U1", "EViews' inequality coefficient, from 0 to 1."),
    "u2": ("Theil's U2", "Below 1, the forecast beats one of no change."),
    "bias": ("Bias proportion", "The share of the squared error that comes from the means."),
    "variance": ("Variance proportion", "The share that comes from the spreads."),
    "covariance": ("Covariance proportion", "The rest."),
}


class Scored(NamedTuple):
    series: Series
    actual: Array
    forecast: Array
    """Both are for the series' last periods."""
    history: Array
    how: str


def evaluation_of(evaluation: str | None, k: int) -> str:
    """For scoring the last k periods, or all if that is 0."""
    if not k and evaluation == "dynamic":
        raise FormulaError(
            "A dynamic evaluation needs an origin: add holdout or evaluate, such as holdout=12."
        )
    return evaluation or ("dynamic" if k else "static")


def nothing_to_start_from(k: int) -> FormulaError:
    return FormulaError(f"evaluate is {k:,}, which leaves the model no periods to start from: lower it.")


def _scored(fitted: Fitted) -> Scored:
    series, k = fitted.whole or fitted.series, fitted.n_held or fitted.evaluate or 0
    fit, x, y = fitted.fit, fitted.x and fitted.x.values, series.observed
    evaluation = evaluation_of(fitted.evaluation, k)
    if k and k > len(y) - max(1, int(np.isnan(fit.residuals).argmin()) * (not fitted.whole)):
        raise nothing_to_start_from(k)
    try:
        if evaluation == "dynamic":
            forecast = holdout.dynamic(fitted.forecaster, y, x, k)
        else:
            forecast = holdout.static(fit, y, x, k or len(y))
    except ObservationError as error:
        raise series.placed(error) from None
    if fitted.intervals.floor is not None:
        forecast = np.maximum(forecast, fitted.intervals.floor)
    if fitted.x:
        forecast = np.where(np.isin(np.arange(len(y)), fitted.x.unknown)[-len(forecast) :], np.nan, forecast)
    return against(series, forecast, k, f"{'out-of' if fitted.whole else 'in'}-sample, {evaluation}")


def against(series: Series, forecast: Array, k: int, how: str) -> Scored:
    y = series.observed
    actual = y[-len(forecast) :]
    if np.isnan(actual + forecast).all():
        raise FormulaError("No period has both a value and a forecast to score: select more data.")
    return Scored(series, actual, forecast, y[: len(y) - k], how)


def measures(scored: Scored, period: int) -> dict[str, float]:
    return accuracy(scored.actual, scored.forecast, scored.history, period)


def measure_rows(scored: Scored, period: int) -> Table:
    stamps = scored.series.stamps[-len(scored.actual) :][~np.isnan(scored.actual + scored.forecast)]
    rows: Table = [[MEASURES[key][0], value] for key, value in measures(scored, period).items()]
    sample = " to ".join(map(scored.series.text, stamps[[0, -1]]))
    return [*rows, ["Evaluation", scored.how], ["Sample", sample]]


def error_table(scored: Scored, options: Options) -> Table:
    series, actual, forecast, _, _ = scored
    return tables.last(
        series, [("Actual", actual), ("Forecast", forecast), ("Error", actual - forecast)], options
    )


def _report(fitted: Fitted, options: Options) -> Table:
    return tables.table(("Measure", "Value"), measure_rows(_scored(fitted), fitted.period), options)


def _each(fitted: Fitted, options: Options) -> Table:
    return error_table(_scored(fitted), options)


SCORING_OUTPUTS = (
    Output(
        "accuracy", "The error measures: of holdout or evaluate, else of every one-step forecast.", _report
    ),
    Output("scored", "Period | Actual | Forecast | Error: what output=accuracy measures.", _each),
)
ACCURACY_KEY = Key(
    "accuracy",
    "One measure of output=accuracy, such as accuracy.mape.",
    lambda fitted, key: measures(_scored(fitted), fitted.period)[key.partition(".")[2]],
    tuple(f".{name}" for name in MEASURES),
)
