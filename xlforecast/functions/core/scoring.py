"""The outputs that score forecasts against the last periods of their own series, one or several."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.evaluation import holdout
from xlforecast.engine.evaluation.accuracy import accuracy
from xlforecast.errors import FormulaError, ObservationError
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.model_options import EVALUATE, EVALUATION_KIND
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
PLANNERS = {
    "volume": ("Volume", "The sum of the actual values that were scored."),
    "bias.percent": (
        "Bias (% over actual)",
        "Forecast less actual, in percent of volume: positive if too high.",
    ),
}


class Scored(NamedTuple):
    """The forecasts of a series' last periods, beside its actual values."""

    name: str
    series: Series
    actual: Array
    forecast: Array
    period: int
    evaluation: "Evaluation"

    def measures(self) -> dict[str, float]:
        y = self.series.observed
        return accuracy(self.actual, self.forecast, y[: len(y) - self.evaluation.k], self.period)

    def measure(self, key: str) -> float:
        return self.measures()[key.partition(".")[2]]

    @property
    def sample(self) -> str:
        stamps = self.series.stamps[-len(self.actual) :][~np.isnan(self.actual + self.forecast)]
        return " to ".join(map(self.series.text, stamps[[0, -1]]))

    def errors(self, options: Options) -> Table:
        columns = ("Actual", self.actual), ("Forecast", self.forecast), ("Error", self.actual - self.forecast)
        return tables.last(self.series, columns, options)


class Evaluation(NamedTuple):
    """Which forecasts are scored: static or dynamic ones of the last k periods, or of all if k is 0."""

    k: int
    kind: str
    is_held_out: bool

    @classmethod
    def of(cls, held_out: int | None, options: Options) -> "Evaluation":
        k, kind = held_out or options.get(EVALUATE) or 0, options.get(EVALUATION_KIND)
        if not k and kind == "dynamic":
            raise FormulaError(
                "A dynamic evaluation needs an origin: add holdout or evaluate, such as holdout=12."
            )
        return cls(k, kind or ("dynamic" if k else "static"), bool(held_out))

    @property
    def text(self) -> str:
        return f"{'out-of' if self.is_held_out else 'in'}-sample, {self.kind}"

    def no_origin(self) -> FormulaError:
        return FormulaError(
            f"evaluate is {self.k:,}, which leaves the model no periods to start from: lower it."
        )

    def score(self, name: str, series: Series, forecast: Array, period: int) -> Scored:
        actual = series.observed[-len(forecast) :]
        if np.isnan(actual + forecast).all():
            raise FormulaError.too_short("No period has both a value and a forecast to score")
        return Scored(name, series, actual, forecast, period, self)


def accuracy_table(scores: list[Scored], options: Options) -> Table:
    measures = [each.measures() for each in scores]
    rows: Table = [[MEASURES[key][0], *(each[key] for each in measures)] for key in measures[0]]
    rows.append(["Evaluation", *(each.evaluation.text for each in scores)])
    rows.append(["Sample", *(each.sample for each in scores)])
    return tables.table(("Measure", *(each.name for each in scores)), rows, options)


def _scored(fitted: Fitted) -> Scored:
    evaluation = Evaluation.of(fitted.n_held, fitted.options)
    series, fit, k = fitted.whole or fitted.series, fitted.fit, evaluation.k
    y, x = series.observed, fitted.x and fitted.x.values
    lost = 0 if fitted.whole else int(np.isnan(fit.residuals).argmin())  # to lags and differences
    if k and k > len(y) - max(1, lost):
        raise evaluation.no_origin()
    try:
        if evaluation.kind == "dynamic":
            forecast = holdout.dynamic(fitted.forecaster, y, x, k)
        else:
            forecast = holdout.static(fit, y, x, k or len(y))
    except ObservationError as error:
        raise series.placed(error) from None
    forecast = fitted.intervals.clip(forecast)
    if fitted.x:
        forecast = np.where(np.isin(np.arange(len(y)), fitted.x.unknown)[-len(forecast) :], np.nan, forecast)
    return evaluation.score("Value", series, forecast, fitted.period)


SCORING_OUTPUTS = (
    Output(
        "accuracy",
        "The error measures: of holdout or evaluate, else of every one-step forecast.",
        lambda fitted, options: accuracy_table([_scored(fitted)], options),
    ),
    Output(
        "scored",
        "Period | Actual | Forecast | Error: what output=accuracy measures.",
        lambda fitted, options: _scored(fitted).errors(options),
    ),
)
ACCURACY_KEY = Key(
    "accuracy",
    "One measure of output=accuracy, such as accuracy.mape.",
    lambda fitted, key: _scored(fitted).measure(key),
    tuple(f".{name}" for name in MEASURES),
)
