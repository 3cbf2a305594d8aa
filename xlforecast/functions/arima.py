"""The ARIMA group."""

from dataclasses import replace

from xlforecast.engine.arima.models import Arima, Order
from xlforecast.engine.arima.selection import AutoArima
from xlforecast.errors import FormulaError
from xlforecast.functions.families import Notation
from xlforecast.functions.fit_views import coefficient, figure
from xlforecast.functions.forecasters import LONGEST_PERIOD, X, forecaster
from xlforecast.functions.registry import Example
from xlforecast.sheet.kinds import Whole, YesNo
from xlforecast.sheet.model_text import ArimaOrder
from xlforecast.sheet.options import Option, Settings
from xlforecast.sheet.series import Series

_ORDER = Option("order", ArimaOrder(), "p,d,q and any seasonal part, as text or cells. Default: automatic.")


@forecaster(
    "ARIMA",
    names=("ARIMA", "SARIMA"),
    specification=Arima,
    notation=Notation(_ORDER, lambda model: f"ARIMA{model.order}"),
    gaps="skip",
    arguments=[_ORDER, X],
    options=[
        Option("period", Whole(1, LONGEST_PERIOD), "The season's length. Default: from the dates, else 1."),
        Option(
            "constant",
            YesNo(),
            "Whether the differenced series has a mean. Default with a given order: only if d + D = 0.",
        ),
    ],
    keys=[
        coefficient("ar<n>", "An autoregressive coefficient."),
        coefficient("ma<n>", "A moving-average coefficient, with a plus sign."),
        coefficient("sar<n>", "A seasonal autoregressive coefficient."),
        coefficient("sma<n>", "A seasonal moving-average coefficient."),
        coefficient("const", "The mean of the differenced series."),
        coefficient("b<n>", "The coefficient of a regressor."),
        figure("intercept", "The constant of the equation: const times the AR polynomials at 1."),
    ],
    example=Example("air_passengers", (24, "(0,1,1)(0,1,1)12", None, "transform=log")),
)
def ARIMA_FORECAST(series: Series, given: Settings) -> Arima | AutoArima:
    """Forecasts with a seasonal ARIMA model, of a given or an automatic order.

    ar(B) sar(B^m) (w(t) - const) = ma(B) sma(B^m) e(t), where w is the differenced series less the effect of
    any regressors, by exact maximum likelihood (Box and Jenkins, 1970).
    """
    order: Order | None = given["order"]
    period = given["period"] or series.calendar.period or 1
    if order is None:
        return AutoArima(period, given["constant"])
    if order.period and given["period"] not in (None, order.period):
        raise FormulaError(
            f"order has a season of {order.period} and period is {period}: remove one of them."
        )
    period = (order.period or period) if order.is_seasonal else 1
    if order.is_seasonal and period == 1:
        raise FormulaError('A seasonal order needs the length of the season: end it like "(0,1,1)(0,1,1)12".')
    return Arima(replace(order, period=period), given["constant"])
