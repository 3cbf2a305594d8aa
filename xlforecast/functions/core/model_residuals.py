"""The values that a correlogram or a test examines: the series, or with `model=` its residuals."""

from typing import NamedTuple

from xlforecast.engine.arrays import Array
from xlforecast.functions.core.families import fit_model_text
from xlforecast.functions.core.fit_views import checked_errors
from xlforecast.options.kinds import Text
from xlforecast.options.option import Option, Options
from xlforecast.reader.series import Series

MODEL = Option(
    "model", Text('model text, such as "ARIMA(0,1,1)"'), "Fit this and use its standardised residuals."
)


class Checked(NamedTuple):
    values: Array
    """NaN in a gap."""
    period: int
    fitdf: int


def checked(series: Series, options: Options) -> Checked:
    if not (text := options[MODEL]):
        return Checked(series.values, series.season(), 0)
    fitted = fit_model_text(text, series)
    return Checked(checked_errors(fitted), fitted.period, fitted.fit.fitdf)
