# Written by docs/make_stubs.py. help(xlforecast.NAME) also explains each option, output and key.
# mypy: disable-error-code="no-untyped-def"
from typing import Any

from xlforecast.errors import ForecastWarning as ForecastWarning
from xlforecast.errors import FormulaError as FormulaError

__version__: str

# fmt: off
def BROWN(y, h=..., alpha=..., options=..., *, init=..., loss=..., initial_level=...,
        initial_trend=..., style=..., transform=..., biasadjust=..., sigma=..., interval=...,
        floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=..., evaluation=...,
        level=..., dates=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Forecasts a series with a trend by smoothing it twice with one weight.

    With S the smoothed series and D the smoothed S, the level is 2 S - D and the trend is
    alpha (S - D) / (1 - alpha) (Brown, 1963).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    alpha: How much the newest value counts in the two smoothings. Default: estimated. Takes a number from 0
        to 1.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components.
    """

def CROSTON(y, h=..., method=..., options=..., *, alpha=..., beta=..., init=..., loss=...,
        transform=..., biasadjust=..., sigma=..., interval=..., floor=..., ceiling=..., paths=...,
        seed=..., holdout=..., evaluate=..., evaluation=..., level=..., dates=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=...) -> Any:
    """Forecasts intermittent demand, where many periods have none, as the mean demand per period.

    The sizes of demands and the intervals between them are smoothed apart, and the forecast is their ratio
    (Croston, 1972; Syntetos and Boylan, 2005; Teunter, Syntetos and Babai, 2011).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    method: SBA corrects the classic method's upward bias; TSB also fades while nothing sells. Takes classic,
        sba or tsb. Default: classic.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components.
    """

def ETS_FORECAST(y, h=..., model=..., period=..., options=..., *, alpha=..., beta=..., gamma=...,
        damped=..., phi=..., candidates=..., criterion=..., init=..., loss=..., initial_level=...,
        initial_trend=..., initial_season=..., transform=..., biasadjust=..., sigma=..., interval=...,
        floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=..., evaluation=...,
        level=..., dates=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Forecasts by exponential smoothing in state-space form, with a given or an automatic model.

    The error, the trend and the season are each additive (A) or multiplicative (M); the last two can be
    none (N), and the trend damped (d) (Hyndman, Koehler, Ord and Snyder, 2008).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    model: The error, trend and season. Default: all chosen. Takes an error, a trend and a season like
        "ETS(M,Ad,M)" or "MAdM", with Z for a part to be chosen.
    period: The season's length. Default: from the dates, else 1. Takes a whole number from 1 to 1,000.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components.
    """

def HOLT(y, h=..., alpha=..., beta=..., options=..., *, trend=..., damped=..., phi=..., init=...,
        loss=..., initial_level=..., initial_trend=..., style=..., transform=..., biasadjust=...,
        sigma=..., interval=..., floor=..., ceiling=..., paths=..., seed=..., holdout=...,
        evaluate=..., evaluation=..., level=..., dates=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Forecasts a series with a trend by Holt's method.

    The forecast h periods ahead is level + h trend, or level times trend^h (Holt, 1957). Damping puts
    phi + ... + phi^h in the place of h (Gardner and McKenzie, 1985).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    alpha: How much the newest value counts in the level. Default: estimated. Takes a number from 0 to 1.
    beta: How much the newest value counts in the trend. Default: estimated. Takes a number from 0 to 1.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components.
    """

def HOLTWINTERS(y, h=..., period=..., seasonal=..., options=..., *, alpha=..., beta=..., gamma=...,
        damped=..., phi=..., init=..., loss=..., initial_level=..., initial_trend=...,
        initial_season=..., style=..., outliers=..., transform=..., biasadjust=..., sigma=...,
        interval=..., floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=...,
        evaluation=..., level=..., dates=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Forecasts a series with a trend and a season by Holt-Winters smoothing.

    The forecast h periods ahead is level + h trend, plus or times that period's season (Winters, 1960).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    period: The season's length. Default: from the dates, or detected. Takes a whole number from 2 to 1,000.
    seasonal: The kind of season. Default: the better fit. Takes additive or multiplicative.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components.
    """

def NAIVE_FORECAST(y, h=..., method=..., period=..., options=..., *, window=..., const=...,
        transform=..., biasadjust=..., sigma=..., interval=..., floor=..., ceiling=..., paths=...,
        seed=..., holdout=..., evaluate=..., evaluation=..., level=..., dates=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=...) -> Any:
    """Forecasts by the simplest rules, which any other method should beat.

    The limits are those of a random walk, seasonal or with drift, or of independent values around a mean.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    method: The last value or season, the last value with the mean change, the mean, or a moving average.
        Takes last, seasonal, drift, mean or moving. Default: last.
    period: The season's length, or a moving average's. Default: from the dates, or detected. Takes a whole
        number from 1 to 1,000.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components.
    """

def SES(y, h=..., alpha=..., options=..., *, init=..., loss=..., initial_level=..., style=...,
        transform=..., biasadjust=..., sigma=..., interval=..., floor=..., ceiling=..., paths=...,
        seed=..., holdout=..., evaluate=..., evaluation=..., level=..., dates=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=...) -> Any:
    """Forecasts a series with no trend or season by simple exponential smoothing.

    level(t) = alpha y(t) + (1 - alpha) level(t-1), and every forecast is the last level (Brown, 1959).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    alpha: How much the newest value counts in the level. Default: estimated. Takes a number from 0 to 1.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components.
    """

def THETA_FORECAST(y, h=..., period=..., options=..., *, method=..., seasonal=..., alpha=...,
        theta=..., init=..., loss=..., transform=..., biasadjust=..., sigma=..., interval=...,
        floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=..., evaluation=...,
        level=..., dates=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Forecasts by the Theta method: simple smoothing with part of the trend, around a fixed season.

    The classic method adds half the slope of the least-squares line (Assimakopoulos and Nikolopoulos, 2000).
    The dynamic one is that of Fiorucci and others (2016).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    period: The season's length. Default: from the dates, else 1. Takes a whole number from 1 to 1,000.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components.
    """

def ARIMA_FIT(y, order=..., x=..., options=..., *, period=..., constant=..., method=..., style=...,
        search=..., criterion=..., d=..., seasonal_d=..., max_p=..., max_q=..., max_sp=...,
        max_sq=..., const=..., intercept=..., transform=..., biasadjust=..., sigma=..., interval=...,
        floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=..., evaluation=...,
        level=..., dates=..., h=..., output=..., header=..., onerror=..., wait=..., notes=...,
        start=..., end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=...,
        holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=..., **others) -> Any:
    """Estimates a seasonal ARIMA model and gives its report.

    ar(B) sar(B^m) (w(t) - const) = ma(B) sma(B^m) e(t), where w is the differenced series less the effect of
    any regressors, by exact maximum likelihood (Box and Jenkins, 1970).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    order: p,d,q and any seasonal part, as text or cells. Default: automatic. Takes an order like "0,1,2" or
        "(0,1,1)(0,1,1)12", or auto.
    x: Regressors or categories, with a row for each period of y and of the forecast; or a Date | Event list.
    output: summary, forecast, chart, mean, se, coef, fitted, residuals, model, accuracy, scored, components,
        covariance, roots.
    """

def ARIMA_FORECAST(y, h=..., order=..., x=..., options=..., *, period=..., constant=..., method=...,
        style=..., search=..., criterion=..., d=..., seasonal_d=..., max_p=..., max_q=..., max_sp=...,
        max_sq=..., const=..., intercept=..., transform=..., biasadjust=..., sigma=..., interval=...,
        floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=..., evaluation=...,
        level=..., dates=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=..., **others) -> Any:
    """Forecasts with a seasonal ARIMA model, of a given or an automatic order.

    ar(B) sar(B^m) (w(t) - const) = ma(B) sma(B^m) e(t), where w is the differenced series less the effect of
    any regressors, by exact maximum likelihood (Box and Jenkins, 1970).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    order: p,d,q and any seasonal part, as text or cells. Default: automatic. Takes an order like "0,1,2" or
        "(0,1,1)(0,1,1)12", or auto.
    x: Regressors or categories, with a row for each period of y and of the forecast; or a Date | Event list.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components,
        covariance, roots.
    """

def ARIMA_SELECT(y, max_p=..., max_q=..., options=..., *, max_sp=..., max_sq=..., d=...,
        seasonal_d=..., period=..., constant=..., method=..., style=..., criterion=..., transform=...,
        output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=...,
        absent=..., frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=...,
        decimal=..., time=..., values=..., zeros=...) -> Any:
    """Ranks every ARIMA order up to a limit by the information criteria.

    All have the same differences and are judged on the same periods. Lower is better.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    max_p: In a search, the most AR terms. Default: 3. Takes a whole number from 0 to 12.
    max_q: In a search, the most MA terms. Default: 3. Takes a whole number from 0 to 12.
    output: ranking, model.
    """

def ARIMA_SIMULATE(n, ar=..., ma=..., d=..., options=..., *, sar=..., sma=..., period=...,
        seasonal_d=..., const=..., sigma=..., seed=..., header=..., output=..., onerror=..., wait=...,
        notes=...) -> Any:
    """Draws a series from an ARIMA model: white noise by default, a random walk with d=1.

    A stationary part starts from its own distribution, and a sum of differences from zero.

    n: How many values. Takes a whole number from 1 to 1,048,576.
    ar: The AR coefficients, from lag 1. Default: none. Takes numbers, in cells or separated by spaces.
    ma: The MA coefficients, from lag 1, with a plus sign. Default: none. Takes numbers, in cells or separated
        by spaces.
    d: The number of differences. Takes a whole number from 0 to 3. Default: 0.
    output: series, errors.
    """

def ARMA_ACF(ar=..., ma=..., lags=..., options=..., *, sar=..., sma=..., period=..., output=...,
        header=..., onerror=..., wait=..., notes=...) -> Any:
    """Gives the autocorrelations and partial autocorrelations that ARMA coefficients imply.

    The model is y(t) = ar1 y(t-1) + ... + e(t) + ma1 e(t-1) + ..., and must be stationary.

    ar: The AR coefficients, from lag 1. Default: none. Takes numbers, in cells or separated by spaces.
    ma: The MA coefficients, from lag 1, with a plus sign. Default: none. Takes numbers, in cells or separated
        by spaces.
    lags: How many lags. Default: 20, or three seasons. Takes a whole number from 1 to 5,000.
    output: table, acf, pacf.
    """

def ARMA_ROOTS(ar=..., ma=..., options=..., *, sar=..., sma=..., period=..., output=..., header=...,
        onerror=..., wait=..., notes=...) -> Any:
    """Gives the roots of an ARMA model's polynomials, and says whether it is stationary and invertible.

    The polynomials are 1 - ar1 B - ... and 1 + ma1 B + ...; every root must have a modulus above 1.
    EViews prints the inverse roots.

    ar: The AR coefficients, from lag 1. Default: none. Takes numbers, in cells or separated by spaces.
    ma: The MA coefficients, from lag 1, with a plus sign. Default: none. Takes numbers, in cells or separated
        by spaces.
    output: roots, verdict.
    """

def ARMA_WEIGHTS(ar=..., ma=..., lags=..., options=..., *, sar=..., sma=..., period=..., d=...,
        seasonal_d=..., output=..., header=..., onerror=..., wait=..., notes=...) -> Any:
    """Gives an ARIMA model's weights on past errors (psi) and on past values (pi).

    y(t) = e(t) + psi1 e(t-1) + psi2 e(t-2) + ... = e(t) + pi1 y(t-1) + pi2 y(t-2) + ...

    ar: The AR coefficients, from lag 1. Default: none. Takes numbers, in cells or separated by spaces.
    ma: The MA coefficients, from lag 1, with a plus sign. Default: none. Takes numbers, in cells or separated
        by spaces.
    lags: How many lags. Default: 20, or three seasons. Takes a whole number from 1 to 5,000.
    output: table, psi, pi.
    """

def AR_FIT(y, order=..., method=..., options=..., *, constant=..., style=..., criterion=...,
        intercept=..., const=..., transform=..., biasadjust=..., sigma=..., interval=..., floor=...,
        ceiling=..., paths=..., seed=..., holdout=..., evaluate=..., evaluation=..., level=...,
        dates=..., h=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=..., **others) -> Any:
    """Estimates an autoregression and gives its report.

    y(t) = intercept + ar1 y(t-1) + ... + arp y(t-p) + e(t).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    order: The number of lags. Default: chosen by the criterion. Takes a whole number from 0 to 400, text like
        AR(3), or auto.
    method: Least squares, the autocorrelations, or Burg's method. Takes ols, yule-walker or burg. Default:
        ols.
    output: summary, forecast, chart, mean, se, coef, fitted, residuals, model, accuracy, scored, components,
        covariance, roots.
    """

def INTERVENTION(y, at, kind=..., order=..., options=..., *, decay=..., period=..., constant=...,
        xtime=..., const=..., transform=..., biasadjust=..., sigma=..., interval=..., floor=...,
        ceiling=..., paths=..., seed=..., holdout=..., evaluate=..., evaluation=..., level=...,
        dates=..., h=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=..., **others) -> Any:
    """Measures the effect of an event at a known time, such as a law, a strike or a launch, and forecasts.

    y(t) = v(t) + ARIMA noise, where v(t) = delta v(t-1) + omega I(t) and I is a step, a pulse or a ramp, by
    exact maximum likelihood (Box and Tiao, 1975). As model text in TS_FORECAST it takes regressors too.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    at: The first period that the event affects, by date or position. A range or a list gives several. Takes a
        date or a position, or several.
    kind: A lasting shift (step), one period's blip (pulse) or a change of slope (ramp). Default: step. Takes
        step, pulse or ramp; one for all events, or one for each.
    order: The noise's p,d,q and any seasonal part. Default: automatic. Takes an order like "0,1,2" or
        "(0,1,1)(0,1,1)12", or auto.
    output: summary, forecast, chart, mean, se, coef, fitted, residuals, model, accuracy, scored, components,
        covariance.
    """

def NNAR_FORECAST(y, h=..., lags=..., nodes=..., options=..., *, seasonal_lags=..., period=...,
        networks=..., decay=..., method=..., outliers=..., transform=..., biasadjust=..., sigma=...,
        interval=..., floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=...,
        evaluation=..., level=..., dates=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Forecasts with a neural autoregression, seasonal or not.

    y(t) is a linear function of its lags, plus the mean of several networks with one hidden layer on the same
    lags, plus an error. The networks start from seeded random weights, and the future is simulated.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    lags: How many of the latest values are inputs, or text like NNAR(2,1,3)[12]. Default: chosen. Takes a
        whole number from 0 to 100, auto, or text like NNAR(2,1,3)[12], which has lags, seasonal lags (up to
        10) and nodes (up to 50).
    nodes: The hidden nodes of each network; 0 is a linear autoregression. Default: 2 to 4, by the lags. Takes
        a whole number from 0 to 50.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components.
    """

def TAR_FORECAST(y, h=..., order=..., delay=..., options=..., *, threshold=..., trim=..., method=...,
        outliers=..., criterion=..., max_p=..., max_delay=..., low_intercept=..., high_intercept=...,
        low_sigma=..., high_sigma=..., transform=..., biasadjust=..., sigma=..., interval=...,
        floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=..., evaluation=...,
        level=..., dates=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=..., **others) -> Any:
    """Forecasts with a threshold autoregression, which has one equation after low values and one after high.

    y(t) = low_intercept + low_ar1 y(t-1) + ... + low_sigma e(t) if y(t-delay) is at most the threshold, and
    likewise with the high coefficients if it is above, by least squares (Tong and Lim, 1980).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    order: The number of lags in both regimes, or in the low and the high one, like "7,2". Default: chosen.
        Takes a whole number from 0 to 60, one for each of two regimes like "7,2", or auto.
    delay: How far back the value is that picks the regime. Default: chosen. Takes a whole number from 1 to
        60.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components,
        regimes, covariance.
    """

def TRANSFER_FIT(y, x, order=..., options=..., *, noise=..., max_delay=..., xorder=..., xfuture=...,
        lags=..., period=..., constant=..., xtime=..., omega0=..., const=..., transform=...,
        biasadjust=..., sigma=..., interval=..., floor=..., ceiling=..., paths=..., seed=...,
        holdout=..., evaluate=..., evaluation=..., level=..., dates=..., h=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=..., **others) -> Any:
    """Estimates how a series responds to an input, with a delay and over time, and forecasts it.

    y(t) = v(t) + ARIMA noise, where v(t) = delta1 v(t-1) + ... + omega0 x(t-b) + omega1 x(t-b-1) + ..., by
    exact maximum likelihood (Box and Jenkins, 1970).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    x: The input, or a column for each, after an optional column of dates. Rows beyond y are its future; where
        they end, x is forecast.
    order: b,r,s: the delay, the decay terms (1 for an effect that dies away) and the further lags of x.
        Default: automatic. Takes b,r,s like "3,1,0", one for each input like "(3,1,0)(0,0,1)", or auto.
    output: summary, forecast, chart, mean, se, coef, fitted, residuals, model, accuracy, scored, components,
        weights, covariance.
    """

def ACF(y, lags=..., options=..., *, bands=..., level=..., model=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Gives the correlation of a series, or of a model's residuals, with its own past at each lag.

    A value outside Lower and Upper is unlikely to be chance, though one lag in twenty falls there anyway.
    Pairs with a gap are left out.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    lags: How many lags. Default: three seasons or 10 log10(n), whichever is more, and at most a third of the
        sample. Takes a whole number from 1 to 1,048,575.
    output: table, acf.
    """

def BOXCOX(y, power=..., options=..., *, period=..., dates=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Transforms a series by a power, to steady a spread that grows with its level.

    z = (y^power - 1) / power, or log y for a power of 0 (Box and Cox, 1964).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    power: 0 is the logarithm. Default: Guerrero's choice, from -1 to 2. Takes log, sqrt, auto or a Box-Cox
        power from -5 to 5.
    output: transformed.
    """

def BOXCOX_INV(z, power, options=..., *, dates=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Undoes a Box-Cox transform.

    y = (power z + 1)^(1 / power), or exp z for a power of 0. It is #N/A where no value transforms to z.

    z: The transformed series: a column of values, or a column of dates and a column of values.
    power: The power that it was transformed by. Takes log, sqrt or a Box-Cox power from -5 to 5.
    output: original.
    """

def BOXCOX_SELECT(y, model=..., options=..., *, powers=..., period=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Compares Box-Cox powers by a model's residual sum of squares, and gives the best from -1 to 2.

    Each transform is scaled by the data's geometric mean, so that the sums are in the data's units and can
    be compared (Box and Cox, 1964). Guerrero's (1993) choice needs no model.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    model: What is fitted at each power. Default: a straight line and a fixed season. Takes model text, such
        as "ARIMA(0,1,2)".
    output: table.
    """

def CCF(x, y, lags=..., options=..., *, prewhiten=..., bands=..., level=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Gives the correlation of x with y at each lag; at a positive lag, x leads y.

    Lag k pairs x(t) with y(t+k), over the periods that both series cover.
    Two series with a trend or a season look related even if they are not: add prewhiten=yes.

    x: The series that may lead: a column of values, after an optional column of dates.
    y: The series that may follow. Paired with x by date if both have dates, or else by row.
    lags: How many lags each way. Default: three seasons or 10 log10(n), whichever is more, and at most a
        third of the sample. Takes a whole number from 1 to 500,000.
    output: table, ccf.
    """

def CORRELOGRAM(y, lags=..., options=..., *, model=..., fitdf=..., method=..., bands=..., level=...,
        output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=...,
        absent=..., frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=...,
        decimal=..., time=..., values=..., zeros=...) -> Any:
    """Gives autocorrelations, partial autocorrelations and the Ljung-Box test at each lag, as EViews does.

    Q and Prob are those of LJUNGBOX with that many lags; Prob is #N/A up to lag fitdf.
    Lower and Upper are the bands of AC. Plain ones hold for PAC by recursion too.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    lags: How many lags. Default: three seasons or 10 log10(n), whichever is more, and at most a third of the
        sample. Takes a whole number from 1 to 5,000.
    output: table, ac, pac, q, prob.
    """

def DECOMPOSE(y, period=..., seasonal=..., options=..., *, style=..., dates=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=...) -> Any:
    """Splits a series into a moving-average trend, a season that never changes, and a remainder.

    The trend and the remainder are #N/A for half a season at either end.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    period: The season's length. Default: from the dates, or detected. Takes a whole number from 2 to 10,000.
    seasonal: Whether the season is an amount that is added or a factor that multiplies. Default: the better
        fit. Takes additive or multiplicative.
    output: components, adjusted, factors, trend, seasonal, remainder, summary.
    """

def HP_FILTER(y, smoothing=..., options=..., *, style=..., dates=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Splits a series into a smooth trend and the cycle around it, by the Hodrick-Prescott filter.

    The trend minimises sum (y - trend)^2 + smoothing x sum (second difference of trend)^2.
    A season stays in the cycle, and the last values change as data is added. Gaps are interpolated first.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    smoothing: Lambda; more gives a straighter trend. Default: from the dates, by Ravn and Uhlig's rule: 6.25
        for years, 1600 for quarters, 129600 for months. Takes a number from 0 to 1e+12.
    output: components, trend, cycle.
    """

def KERNEL_SMOOTH(y, bandwidth=..., options=..., *, method=..., kernel=..., degree=..., robust=...,
        dates=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Gives a smooth curve through the series, right up to its ends.

    Each point is on a line fitted to the periods around it, with weights that fall with distance.
    Gaps are interpolated first.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    bandwidth: In periods: a Gaussian kernel's standard deviation, or another's half-width. For loess, the
        share of the data in a window. Default: by cross-validation, and enough to take out a season. Takes a
        number from 0 to 1e+07.
    output: smooth, residuals.
    """

def LINEAR_FILTER(y, weights, options=..., *, method=..., align=..., rescale=..., init=..., dates=...,
        output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=...,
        absent=..., frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=...,
        decimal=..., time=..., values=..., zeros=...) -> Any:
    """Gives a weighted sum of the periods around each one, or runs a recursion through the series.

    Three weights give w1 y(t+1) + w2 y(t) + w3 y(t-1), or if trailing w1 y(t) + w2 y(t-1) + w3 y(t-2).
    method=recursive gives z(t) = y(t) + w1 z(t-1) + w2 z(t-2) + ... Gaps are interpolated first.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    weights: The weights, from the latest period to the earliest. They are used as given. Takes numbers, in
        cells or separated by spaces.
    output: filtered.
    """

def MOVING_AVERAGE(y, window, options=..., *, align=..., dates=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Gives the average of the periods around each one, or with align=trailing of those up to it.

    A centred, even window takes one more period and halves the weights at its ends (2 x m).
    Where the window reaches past the data the result is #N/A. Gaps are interpolated first.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    window: How many periods to average; 12 takes the season out of months. Takes a whole number from 1 to
        5,000.
    output: average.
    """

def PACF(y, lags=..., options=..., *, method=..., bands=..., level=..., model=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=...) -> Any:
    """Gives the correlation with each lag that the lags before it do not explain.

    In an AR(p) model the values after lag p are between Lower and Upper, but for one in twenty.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    lags: How many lags. Default: three seasons or 10 log10(n), whichever is more, and at most a third of the
        sample. Takes a whole number from 1 to 5,000.
    output: table, pacf.
    """

def PERIODOGRAM(y, options=..., *, detrend=..., taper=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Gives the strength of each cycle that fits a whole number of times into the series.

    At frequency f it is |sum y(t) exp(-2 pi i f t)|^2 / n, after a straight line is removed.
    Gaps are interpolated first.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    output: table.
    """

def QQ_POINTS(y, dist=..., options=..., *, df=..., model=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Gives the points of a Q-Q plot, which shows whether values, or a model's residuals, have a given shape.

    In a scatter chart against Theoretical, Sample follows Line if they do. Line runs through the quartiles.
    Gaps are left out.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    dist: The distribution to compare with. Takes normal, t, logistic, exponential or uniform. Default:
        normal.
    output: points.
    """

def SEASONAL_ADJUST(y, period=..., method=..., options=..., *, seasonal=..., style=..., robust=...,
        seasonal_window=..., trend_window=..., lowpass_window=..., seasonal_degree=...,
        trend_degree=..., lowpass_degree=..., seasonal_jump=..., trend_jump=..., lowpass_jump=...,
        inner=..., outer=..., henderson=..., seasonal_filter=..., ma1=..., sma1=..., dates=...,
        output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=...,
        absent=..., frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=...,
        decimal=..., time=..., values=..., zeros=...) -> Any:
    """Gives a series with its season taken out, by X-11, SEATS, STL or the classical method.

    No method adjusts for trading days, for Easter or for a shift in level.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    period: The season's length. Default: from the dates, or detected. STL takes several, such as "24 168" for
        the day and the week in hourly data. Takes whole numbers, in cells or separated by spaces.
    method: Default: x11 for three or more years of months or quarters, else stl. Takes classical, stl, x11 or
        seats.
    output: adjusted, components, factors, trend, seasonal, remainder, summary.
    """

def SPECTRUM(y, method=..., options=..., *, spans=..., order=..., detrend=..., taper=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=...) -> Any:
    """Estimates how the variance is spread over cycles of each length, with less noise than PERIODOGRAM.

    It has the frequencies and the scale of PERIODOGRAM, on which white noise is level at its variance.
    Gaps are interpolated first.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    method: Smooth the periodogram, or take the spectrum of a fitted autoregression. Takes smoothed or ar.
        Default: smoothed.
    output: table.
    """

def STL_DECOMPOSE(y, period=..., options=..., *, seasonal=..., robust=..., seasonal_window=...,
        trend_window=..., lowpass_window=..., seasonal_degree=..., trend_degree=...,
        lowpass_degree=..., seasonal_jump=..., trend_jump=..., lowpass_jump=..., inner=..., outer=...,
        dates=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Splits a series into a trend, one or more slowly changing seasons, and a remainder with the outliers.

    With several seasons, Seasonal is all of them together, and each has a column of its own on the right.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    period: The season's length. Default: from the dates, or detected. STL takes several, such as "24 168" for
        the day and the week in hourly data. Takes whole numbers, in cells or separated by spaces.
    output: components, adjusted, factors, trend, seasonal, remainder, summary.
    """

def TREND_FORECAST(y, h=..., curve=..., options=..., *, season=..., period=..., harmonics=...,
        errors=..., style=..., b0=..., limit=..., rate=..., midpoint=..., transform=...,
        biasadjust=..., sigma=..., interval=..., floor=..., ceiling=..., paths=..., seed=...,
        holdout=..., evaluate=..., evaluation=..., level=..., dates=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=..., **others) -> Any:
    """Forecasts by extending a curve in time, with an optional season and ARMA errors.

    With t = 1 at the first value: b0 + b1 t + ..., of y or of its logarithm; limit / (1 + exp(-z)) for
    logistic; limit exp(-exp(-z)) for gompertz, where z = rate (t - midpoint).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    curve: A polynomial, steady growth in percent (loglinear), or an S-curve that levels off. Takes linear,
        loglinear, quadratic, cubic, gompertz or logistic. Default: linear.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components,
        covariance.
    """

def TS_DESCRIBE(y, options=..., *, series=..., exclude=..., group=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Shows how a range is read (order, frequency, gaps), with its moments and a test of normality.

    Jarque-Bera is n/6 (skewness^2 + (kurtosis - 3)^2 / 4), against chi-squared with 2 degrees of freedom.

    y: One series, a column for each of several, or a table of many as in TS_BATCH.
    output: summary, series.
    """

def TS_DIFF(y, lag=..., order=..., options=..., *, dates=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Gives each value less the one a period, or a season, before.

    A difference is #N/A where either value is missing.

    y: One series or several: a column each, after an optional column of dates. A header is fine.
    lag: How many periods back; 12 compares a month with a year before. Takes a whole number from 1 to
        1,048,576. Default: 1.
    order: How many times to difference. Takes a whole number from 0 to 10. Default: 1.
    output: differences.
    """

def TS_FILL(y, method=..., options=..., *, period=..., missing=..., dates=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Fills the gaps between a series' first and last values.

    linear draws straight lines, seasonal draws them through the seasonally adjusted series, and kalman
    gives the expected values under an automatic ARIMA model.

    y: One series or several: a column each, after an optional column of dates. A header is fine.
    method: How to fill. Default: seasonal if the season helps, else linear. Takes linear, seasonal or kalman.
    output: filled, beside, summary.
    """

def TS_LAG(y, lags=..., options=..., *, dates=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Gives the value of one or more periods before.

    Dated rows after the last value get theirs too, so that a lag can be a regressor in a forecast.

    y: One series or several: a column each, after an optional column of dates. A header is fine.
    lags: How many periods back; each gives a column, and -1 is a lead. Takes whole numbers, in cells or
        separated by spaces. Default: 1.
    output: lags.
    """

def TS_OUTLIERS(y, options=..., *, period=..., threshold=..., dates=..., series=..., exclude=...,
        group=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Flags values that are far from what their neighbours and season suggest, and gives replacements.

    A lasting shift in level is no outlier. Where many values are zero, sales are judged against sales. Many
    series come one below another, with Series and Period in front.

    y: A column of values, with or without their dates; or a table of many series, as in TS_BATCH.
    output: table, cleaned, flags, list.
    """

def TS_PERIOD(y, options=..., *, output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Gives the season's length: that of the dates, or without dates the one that the values show.

    A length is detected only if its seasonal means are significant, at 2% over all the lengths tried.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    output: period, summary.
    """

def TS_RESAMPLE(data, frequency, how=..., options=..., *, dates=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Turns transactions, or a series of short periods, into one value for each longer period.

    An incomplete period at either end is dropped. A period with no row is #N/A, unless absent=zero.

    data: A column of dates, in any order and with repeats, and one or more columns of values.
    frequency: Group the rows into these periods. Takes hour, day, week, month, quarter or year.
    how: How the rows of one period become one value. Default: sum. Takes sum, mean, last, first, min, max,
        median or count.
    output: table, summary.
    """

def TS_RETURNS(prices, kind=..., options=..., *, units=..., dates=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Gives the return, or growth rate, from each price to the next.

    In daily prices the return after a market's closure runs from the last price. After a longer gap, and at
    other frequencies, it is #N/A.

    prices: The prices of one asset or several: a column each, after an optional column of dates. A header is
        fine.
    kind: p(t) / p(t-1) - 1, or the logarithm of that ratio. Takes simple or log. Default: simple.
    output: returns.
    """

def ADF_TEST(y, trend=..., lags=..., options=..., *, criterion=..., max_lags=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=...) -> Any:
    """Tests whether a series has a unit root, and so wanders instead of returning to a level or a line.

    The augmented Dickey-Fuller regression of each change on the last level and earlier changes, with
    MacKinnon's p-values (1994) and critical values (2010).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    trend: What a stationary series would vary around: zero, a constant, or a straight line. Takes none,
        constant or trend. Default: constant.
    lags: How many lagged differences, or the criterion that chooses them. Default: aic. Takes aic, bic or a
        whole number from 0 to 400.
    output: summary, verdict.
    """

def ARCH_TEST(y, lags=..., options=..., *, model=..., demean=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Tests whether the variance of returns or residuals depends on their recent size.

    n R^2 of a regression of the squares on their lags, against chi-squared (Engle, 1982).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    lags: How many lags to test. Default: 5, and at most a tenth of the sample. Takes a whole number from 1 to
        400.
    output: summary, verdict.
    """

def BOXPIERCE(y, lags=..., fitdf=..., options=..., *, model=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Tests for autocorrelation as LJUNGBOX does, without its correction for small samples.

    Q = n sum r(k)^2 (Box and Pierce, 1970).

    y: A column of values, or several to test together, after an optional column of dates.
    lags: How many lags to test. Default: two seasons, or 10, and at most a fifth of the sample. Takes a whole
        number from 1 to 5,000.
    fitdf: For residuals, the number of AR and MA coefficients fitted, or a VAR's lags. Default: the model's,
        else 0. Takes a whole number from 0 to 5,000.
    output: summary, verdict.
    """

def BREAK_TEST(y, x=..., at=..., options=..., *, trim=..., trend=..., constant=..., xtime=...,
        output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=...,
        absent=..., frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=...,
        decimal=..., time=..., values=..., zeros=...) -> Any:
    """Tests whether a series' mean, or a regression's coefficients, changed at some date.

    Chow's F test (1960) at a given date; otherwise the greatest F, with p-values that allow for the search
    (Andrews, 1993).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    x: Regressors, a column each, after an optional column of dates. They are paired by date, or by row.
        Default: only a constant.
    at: The first period after the break. Default: the likeliest is searched for. Takes a date, a period like
        1959Q3, a year or a position.
    output: summary, verdict.
    """

def BREUSCHGODFREY(y, x, lags=..., options=..., *, constant=..., xtime=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Tests whether a regression's errors are autocorrelated, at several lags and even if x holds lags of y.

    n R^2 of a regression of the residuals on x and their own lags (Breusch, 1978; Godfrey, 1978).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    x: Regressors, a column each, after an optional column of dates. They are paired by date, or by row.
    lags: How many lags to test. Default: one season, or 2, if the sample allows. Takes a whole number from 1
        to 400.
    output: summary, verdict.
    """

def DURBINWATSON(y, x=..., options=..., *, alternative=..., constant=..., xtime=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=...) -> Any:
    """Tests whether each error of a regression is correlated with the one before.

    The p-value is exact for normal errors (Durbin and Watson, 1950). If x holds a lag of y, it
    comes from Durbin's (1970) t test of the last residual instead.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    x: Regressors, a column each, after an optional column of dates. They are paired by date, or by row.
        Default: only a constant.
    output: summary, verdict.
    """

def JARQUEBERA(y, options=..., *, model=..., output=..., header=..., onerror=..., wait=..., notes=...,
        start=..., end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=...,
        holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Tests whether values, or a model's residuals, have the skewness and kurtosis of a normal distribution.

    n (skewness^2 + (kurtosis - 3)^2 / 4) / 6, against chi-squared with 2 degrees of freedom
    (Jarque and Bera, 1987).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    output: summary, verdict.
    """

def KPSS_TEST(y, trend=..., lags=..., options=..., *, output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Tests whether a series is stationary: the opposite null hypothesis to ADF_TEST's.

    The squared partial sums over the long-run variance (Kwiatkowski, Phillips, Schmidt and Shin, 1992).
    Their table gives p from 0.01 to 0.1.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    trend: What a stationary series would vary around: zero, a constant, or a straight line. Takes none,
        constant or trend. Default: constant.
    lags: The lags in the long-run variance: short is 4 (n/100)^0.25, long is 12 (n/100)^0.25, and auto
        follows the data. Takes short, long, auto or a whole number from 0 to 5,000. Default: auto.
    output: summary, verdict.
    """

def LJUNGBOX(y, lags=..., fitdf=..., options=..., *, model=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Tests whether a series, or a model's residuals, has any autocorrelation.

    Q = n (n + 2) sum r(k)^2 / (n - k), against chi-squared with lags - fitdf degrees of freedom
    (Ljung and Box, 1978). Several columns are tested together (Hosking, 1980).

    y: A column of values, or several to test together, after an optional column of dates.
    lags: How many lags to test. Default: two seasons, or 10, and at most a fifth of the sample. Takes a whole
        number from 1 to 5,000.
    fitdf: For residuals, the number of AR and MA coefficients fitted, or a VAR's lags. Default: the model's,
        else 0. Takes a whole number from 0 to 5,000.
    output: summary, verdict.
    """

def MCLEODLI(y, lags=..., options=..., *, model=..., demean=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Tests whether returns or residuals have calm and turbulent spells.

    The Ljung-Box test of the squares (McLeod and Li, 1983).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    lags: How many lags to test. Default: two seasons, or 10, and at most a fifth of the sample. Takes a whole
        number from 1 to 5,000.
    output: summary, verdict.
    """

def MEAN_TEST(y, mu=..., options=..., *, kernel=..., bandwidth=..., lags=..., prewhiten=...,
        level=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Tests a series' mean, and gives its confidence interval, allowing for autocorrelation.

    t = (mean - mu) / sqrt(long-run variance / n), by Andrews and Monahan's (1992) estimator.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    mu: The mean under the null hypothesis. Takes a number. Default: 0.
    output: summary, verdict.
    """

def NDIFFS(y, period=..., options=..., *, output=..., header=..., onerror=..., wait=..., notes=...,
        start=..., end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=...,
        holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Suggests how many plain and seasonal differences a series needs.

    One seasonal difference for a strength above 0.64; then plain ones until the KPSS test passes at 5%, with
    at most two in all.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    period: The season's length. Default: from the dates, else from the data. Takes a whole number from 1 to
        1,000.
    output: summary, verdict.
    """

def PP_TEST(y, trend=..., lags=..., options=..., *, output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Tests for a unit root as ADF_TEST does, with a correction for autocorrelation in place of lags.

    Phillips and Perron's (1988) Z-tau with Bartlett weights, and MacKinnon's p-values.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    trend: What a stationary series would vary around: zero, a constant, or a straight line. Takes none,
        constant or trend. Default: constant.
    lags: The lags in the long-run variance: short is 4 (n/100)^0.25, long is 12 (n/100)^0.25, and auto
        follows the data. Takes short, long, auto or a whole number from 0 to 5,000. Default: short.
    output: summary, verdict.
    """

def SEASONAL_TEST(y, period=..., options=..., *, lags=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Tests whether a series needs a seasonal difference, and measures how strong its season is.

    The regression of Osborn, Chui, Smith and Birchenhall (1988). Strength runs from 0 to 1.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    period: The season's length. Default: from the dates, else from the data. Takes a whole number from 2 to
        1,000.
    output: summary, verdict.
    """

def FOURIER_TERMS(n, period, k=..., options=..., *, first=..., output=..., header=..., onerror=...,
        wait=..., notes=...) -> Any:
    """Gives waves that model a smooth season in a regression, with far fewer columns than dummies.

    sin and cos of 2 pi j t / period, for j = 1 ... k. A sine that is always 0 is left out.

    n: How many rows: those of the data, and of any forecast. Takes a whole number from 1 to 1,048,575.
    period: The season's length; 52.18 is fine. Takes a number from 2 to 1.04858e+06.
    k: How many waves. Default: half the period, up to 6. Takes a whole number from 1 to 250.
    output: terms.
    """

def REGRESS(y, x, options=..., *, se=..., kernel=..., bandwidth=..., lags=..., prewhiten=...,
        constant=..., xtime=..., style=..., b0=..., transform=..., biasadjust=..., sigma=...,
        interval=..., floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=...,
        evaluation=..., level=..., dates=..., h=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...,
        **others) -> Any:
    """Estimates a linear regression, gives EViews' report, and forecasts any further rows of x.

    y = b0 + b1 x1 + ... + e, by least squares.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    x: Regressors, a column each, after an optional column of dates. They are paired by date, or by row. Rows
        beyond y are forecast.
    output: summary, forecast, chart, mean, se, coef, fitted, residuals, model, accuracy, scored, components,
        covariance.
    """

def REGRESS_AR(y, x, method=..., options=..., *, iterate=..., rho=..., constant=..., xtime=...,
        style=..., b0=..., transform=..., biasadjust=..., sigma=..., interval=..., floor=...,
        ceiling=..., paths=..., seed=..., holdout=..., evaluate=..., evaluation=..., level=...,
        dates=..., h=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=..., **others) -> Any:
    """Estimates a regression whose errors are autocorrelated, and carries the last error into its forecasts.

    y(t) = b0 + b1 x1(t) + ... + u(t), where u(t) = rho u(t-1) + e(t).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    x: Regressors, a column each, after an optional column of dates. They are paired by date, or by row. Rows
        beyond y are forecast.
    method: How rho is found: from the residuals, on a grid, as 1, with the first row, or by likelihood. Takes
        cochrane-orcutt, hildreth-lu, differences, prais-winsten or ml. Default: cochrane-orcutt.
    output: summary, forecast, chart, mean, se, coef, fitted, residuals, model, accuracy, scored, components,
        covariance.
    """

def REGRESS_GLS(y, x, covariance, options=..., *, constant=..., xtime=..., style=..., b0=...,
        transform=..., biasadjust=..., sigma=..., interval=..., floor=..., ceiling=..., paths=...,
        seed=..., holdout=..., evaluate=..., evaluation=..., level=..., dates=..., h=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=..., **others) -> Any:
    """Estimates a regression whose errors have given variances, or a given covariance matrix.

    b = (X' V^-1 X)^-1 X' V^-1 y. V need only be right up to a factor, unless sigma=1.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    x: Regressors, a column each, after an optional column of dates. They are paired by date, or by row. Rows
        beyond y are forecast.
    covariance: The errors' variances in a column, or their whole matrix, with a row for each row of y.
    output: summary, forecast, chart, mean, se, coef, fitted, residuals, accuracy, scored, components,
        covariance.
    """

def SEASONAL_DUMMIES(n, period, options=..., *, first=..., drop=..., output=..., header=...,
        onerror=..., wait=..., notes=...) -> Any:
    """Gives columns of 0 and 1 that mark each period of a season, for a regression.

    n: How many rows: those of the data, and of any forecast. Takes a whole number from 1 to 1,048,575.
    period: The season's length. Takes a whole number from 2 to 1,000.
    output: terms.
    """

def WALD_TEST(y, x, restrictions, options=..., *, se=..., kernel=..., bandwidth=..., lags=...,
        prewhiten=..., constant=..., xtime=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Tests linear restrictions on a regression's coefficients.

    F = (Rb - q)' (R V R')^-1 (Rb - q) / m, for m restrictions and the covariance V that se chooses.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    x: Regressors, a column each, after an optional column of dates. They are paired by date, or by row.
    restrictions: Equations like "b1=0; b2+b3=1", where b0 is the constant; or a row for each, of the weights
        of b0, b1... and then the value.
    output: summary, verdict.
    """

def GARCH_FIT(returns, model=..., options=..., *, dist=..., mean=..., init=..., lambda_=..., mu=...,
        omega=..., nu=..., skew=..., se=..., input=..., dates=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=..., **others) -> Any:
    """Fits a model of changing volatility, and reports its coefficients, persistence and residual checks.

    ARCH (Engle, 1982), GARCH (Bollerslev, 1986), GJR (Glosten, Jagannathan and Runkle, 1993), EGARCH (Nelson,
    1991), IGARCH or EWMA, with any mean and dist, by maximum likelihood.

    returns: Returns, in decimals or percent: one column, or a column of dates and one of returns.
    model: The variance model, where p counts ARCH terms, and its options: "GJR(1,1) dist=t". Default:
        GARCH(1,1). Takes GARCH(p,q), ARCH(p), GJR(p,q), EGARCH(p,q), IGARCH(p,q) or EWMA(0.94).
    output: summary, coef, fitted, residuals, model, volatility, standardized, covariance.
    """

def GARCH_FORECAST(returns, h=..., model=..., options=..., *, dist=..., mean=..., init=...,
        lambda_=..., mu=..., omega=..., nu=..., skew=..., se=..., input=..., dates=..., level=...,
        interval=..., floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=...,
        evaluation=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=..., **others) -> Any:
    """Forecasts each coming period's volatility, and its return with limits, from a GARCH model.

    Volatility is the root of that period's expected variance, in the returns' unit. Models are GARCH_FIT's.

    returns: Returns, in decimals or percent: one column, or a column of dates and one of returns.
    h: How many periods ahead. Takes a whole number from 1 to 100,000. Default: 10.
    model: The variance model, where p counts ARCH terms, and its options: "GJR(1,1) dist=t". Default:
        GARCH(1,1). Takes GARCH(p,q), ARCH(p), GJR(p,q), EGARCH(p,q), IGARCH(p,q) or EWMA(0.94).
    output: forecast, volatility, chart, mean, se, summary, coef, fitted, residuals, model, standardized,
        covariance, components, accuracy, scored.
    """

def GARCH_VAR(returns, confidence=..., horizon=..., model=..., options=..., *, method=..., value=...,
        units=..., unitcheck=..., kind=..., dist=..., mean=..., init=..., lambda_=..., mu=...,
        omega=..., nu=..., skew=..., se=..., input=..., dates=..., paths=..., seed=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=..., **others) -> Any:
    """Gives value at risk and expected shortfall from a GARCH model, as positive losses in the returns' unit.

    They are of the compounded return over the horizon, from the newest day on. The models are GARCH_FIT's.

    returns: Returns, in decimals or percent: one column, or a column of dates and one of returns.
    confidence: One confidence or several; each gives a row. Takes percentages above 50 and below 100 (95, or
        0.95), separated by spaces. Default: 0.99.
    horizon: The number of periods whose compounded return is at risk. Takes a whole number from 1 to 100,000.
        Default: 1.
    model: The variance model, where p counts ARCH terms, and its options: "GJR(1,1) dist=t". Default:
        GARCH(1,1). Takes GARCH(p,q), ARCH(p), GJR(p,q), EGARCH(p,q), IGARCH(p,q) or EWMA(0.94).
    output: risk, summary, coef, fitted, residuals, model, volatility, standardized, covariance.
    """

def PORTFOLIO_RETURNS(data, weights, options=..., *, input=..., units=..., unitcheck=..., kind=...,
        dates=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Gives a portfolio's simple returns, up to the latest day on which any of its assets traded.

    The weights are restored each period, and never rescaled: what they leave of 1 is cash, and a negative one
    is a short position. An asset stands still on its market's holiday. One whose feed has stopped is refused.

    data: The assets' returns, or prices with input=prices: a column each, with shared or own dates.
    weights: A fraction of the value for each asset: in their order, or beside their names.
    output: returns, assets.
    """

def RISK_BACKTEST(returns, confidence=..., model=..., window=..., var=..., options=..., *, days=...,
        refit=..., method=..., value=..., units=..., unitcheck=..., kind=..., input=..., dist=...,
        mean=..., init=..., lambda_=..., mu=..., omega=..., nu=..., skew=..., dates=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=..., **others) -> Any:
    """Tests a one-period VaR against the losses that followed: Kupiec, Christoffersen and Basel's light.

    Each day's VaR comes from the window of returns before it, or from your own column var.

    returns: Returns, in decimals or percent: one column, or a column of dates and one of returns.
    confidence: The VaR's confidence. Takes a percentage above 50 and below 100 (99, or 0.99). Default: 0.99.
    model: Where each day's VaR comes from: a model of GARCH_FIT's, or a method of VALUE_AT_RISK's. Default:
        GARCH(1,1). Takes historical, normal, t, riskmetrics, GARCH(p,q), ARCH(p), GJR(p,q), EGARCH(p,q),
        IGARCH(p,q) or EWMA(0.94).
    window: How many earlier returns each VaR is made from. Default: 1,000, or half of them if that is less.
        Takes a whole number from 10 to 1,048,576.
    var: Your own VaR to test instead, in the returns' unit, each beside the return that it was for.
    output: summary, verdict, table, chart, var.
    """

def VALUE_AT_RISK(returns, confidence=..., horizon=..., method=..., options=..., *, value=...,
        units=..., unitcheck=..., kind=..., input=..., window=..., scaling=..., lambda_=...,
        paths=..., seed=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Gives value at risk and expected shortfall by a plain method, as losses in the returns' unit.

    Historical VaR is minus PERCENTILE.INC of the returns, and its shortfall is the mean loss from there on.

    returns: Returns, in decimals or percent: one column, or a column of dates and one of returns.
    confidence: One confidence or several; each gives a row. Takes percentages above 50 and below 100 (95, or
        0.95), separated by spaces. Default: 0.99.
    horizon: The number of periods whose compounded return is at risk. Takes a whole number from 1 to 100,000.
        Default: 1.
    method: The returns' own quantile, a fitted normal or t, or RiskMetrics' weighted variance. Takes
        historical, normal, t or riskmetrics. Default: historical.
    output: risk, summary.
    """

def COINT_TEST(data, options=..., *, trend=..., vector=..., const=..., lags=..., criterion=...,
        max_lags=..., transform=..., dates=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Tests whether series that each wander are tied together in the long run.

    Engle and Granger's (1987) test of a unit root in the residuals of the first series on the others, with
    MacKinnon's p-values (1994) and critical values (2010). With a known vector it is ADF_TEST of their sum.

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    output: summary, verdict, coef, residuals.
    """

def GRANGER_TEST(data, lags=..., options=..., *, cause=..., effect=..., extra_lags=..., style=...,
        trend=..., season=..., period=..., criterion=..., max_lags=..., transform=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=...) -> Any:
    """Tests whether the past of one series helps to forecast another, beyond the past of the rest.

    An F test that the cause's lags are all 0 in the effect's equation of a VAR (Granger, 1969). That is
    foresight, which need not be cause. extra_lags follows Toda and Yamamoto (1995).

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    lags: How many lags of every series. Default: chosen by criterion. Takes a whole number from 1 to 100.
    output: table, summary, verdict.
    """

def JOHANSEN_TEST(data, lags=..., options=..., *, trend=..., method=..., null_rank=..., season=...,
        period=..., criterion=..., max_lags=..., transform=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Tests how many long-run relations tie several wandering series together.

    Johansen's (1995) trace and maximum-eigenvalue tests, with the critical values of MacKinnon, Haug and
    Michelis (1999) and the p-values of Doornik (1998).

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    lags: How many lagged differences. Default: one less than a VAR would choose. Takes a whole number from 0
        to 99.
    output: summary, table, verdict.
    """

def KALMAN_FILTER(y, transition, design, state_cov, obs_cov, options=..., *, init=...,
        initial_mean=..., initial_cov=..., h=..., level=..., dates=..., output=..., header=...,
        onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Filters, smooths and forecasts with a state-space model of your own, and estimates its cells marked ?.

    state(t) = transition state(t-1) + u(t), and y(t) = design state(t) + e(t), where u and e are independent
    and normal with the covariances state_cov and obs_cov (Kalman, 1960; Durbin and Koopman, 2012).

    y: The series, a column each, after any column of dates. A header and gaps are fine.
    transition: How the state follows from the last: a square range, a number, or text like "1 1 | 0 1". In
        any matrix, a cell with ? is estimated.
    design: How y follows from the state: a row for each series and a column for each state.
    state_cov: The covariance matrix of the state's disturbances, or their variances alone.
    obs_cov: The covariance matrix of the noise in y, or its variances alone.
    output: filtered, smoothed, signal, forecast, mean, se, summary, coef, fitted, residuals, standardized.
    """

def STRUCTURAL_FORECAST(y, h=..., model=..., period=..., options=..., *, var_irregular=...,
        var_level=..., var_trend=..., var_season=..., sigma=..., transform=..., biasadjust=...,
        interval=..., floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=...,
        evaluation=..., level=..., dates=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Forecasts with a level, a trend and a season that each drift at random, by the Kalman filter.

    y(t) = level(t) + season(t) + noise. The level moves by the trend, a full season sums to zero, and each
    has a disturbance, whose variance is found by exact diffuse maximum likelihood (Harvey, 1989).

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    model: A level alone, with a trend, or with a trend and a season (bsm). Default: the least AICc. Takes
        level, trend, bsm or auto.
    period: The season's length. Default: from the dates, else detected for the model bsm. Takes a whole
        number from 1 to 1,000.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components,
        filtered.
    """

def VAR_FEVD(data, h=..., lags=..., options=..., *, impulse=..., series=..., trend=..., season=...,
        period=..., criterion=..., max_lags=..., transform=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Splits the variance of each series' forecast errors among the shocks to all the series.

    The shares are fractions that add up to 1. The shocks are VAR_IRF's orthogonal ones, so the columns' order
    matters.

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    h: How many periods ahead. Takes a whole number from 1 to 10,000. Default: 10.
    lags: How many lags of every series. Default: chosen by criterion. Takes a whole number from 1 to 100.
    output: shares, wide.
    """

def VAR_FIT(data, lags=..., x=..., options=..., *, trend=..., season=..., period=..., criterion=...,
        max_lags=..., transform=..., series=..., style=..., biasadjust=..., interval=..., floor=...,
        ceiling=..., paths=..., seed=..., uncertainty=..., holdout=..., evaluate=..., evaluation=...,
        level=..., dates=..., trend2=..., const=..., h=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=..., **others) -> Any:
    """Estimates a vector autoregression, and reports its equations, its fit and whether it is stable.

    y(t) = c + A1 y(t-1) + ... + Ap y(t-p) + B x(t) + e(t), by least squares (Sims, 1980; Lütkepohl, 2005).

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    lags: How many lags of every series. Default: chosen by criterion. Takes a whole number from 1 to 100.
    x: Regressors, a column each, with a row for each period of data and of the forecast.
    output: summary, forecast, wide, chart, mean, se, accuracy, scored, coef, fitted, residuals, covariance,
        correlation, roots, model.
    """

def VAR_FORECAST(data, h=..., lags=..., x=..., options=..., *, trend=..., season=..., period=...,
        criterion=..., max_lags=..., transform=..., series=..., style=..., biasadjust=...,
        interval=..., floor=..., ceiling=..., paths=..., seed=..., uncertainty=..., holdout=...,
        evaluate=..., evaluation=..., level=..., dates=..., trend2=..., const=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=..., **others) -> Any:
    """Forecasts several series together, each from the past of all: a vector autoregression.

    y(t) = c + A1 y(t-1) + ... + Ap y(t-p) + B x(t) + e(t), by least squares (Sims, 1980; Lütkepohl, 2005).

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    lags: How many lags of every series. Default: chosen by criterion. Takes a whole number from 1 to 100.
    x: Regressors, a column each, with a row for each period of data and of the forecast.
    output: forecast, wide, chart, mean, se, accuracy, scored, summary, coef, fitted, residuals, covariance,
        correlation, roots, model.
    """

def VAR_IRF(data, h=..., lags=..., options=..., *, impulse=..., kind=..., cumulative=...,
        response=..., interval=..., level=..., paths=..., seed=..., trend=..., season=..., period=...,
        criterion=..., max_lags=..., transform=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Traces how each series responds over time to a shock in each, with bands.

    Step 0 is the period of the shock. Orthogonal shocks come from the Cholesky factor, so the columns' order
    matters: a series moves at once only with shocks to those before it (Lütkepohl, 2005).

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    h: How many periods ahead. Takes a whole number from 1 to 10,000. Default: 10.
    lags: How many lags of every series. Default: chosen by criterion. Takes a whole number from 1 to 100.
    output: responses, wide, se.
    """

def VAR_SELECT(data, max_lags=..., x=..., options=..., *, trend=..., season=..., period=...,
        criterion=..., transform=..., style=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Compares vector autoregressions with 0, 1, 2... lags on one sample.

    The lowest criterion is best. LR tests the last lag, with Sims' correction for small samples.

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    max_lags: The most lags to choose from. Default: up to 12 (n/100)^0.25. Takes a whole number from 1 to
        100.
    x: Regressors, a column each, with a row for each period of data and of the forecast.
    output: table.
    """

def VECM_FIT(data, rank=..., lags=..., options=..., *, trend=..., max_lags=..., impulse=..., kind=...,
        cumulative=..., season=..., period=..., criterion=..., transform=..., series=..., style=...,
        biasadjust=..., interval=..., floor=..., ceiling=..., paths=..., seed=..., uncertainty=...,
        holdout=..., evaluate=..., evaluation=..., level=..., dates=..., const=..., h=..., output=...,
        header=..., onerror=..., wait=..., notes=..., start=..., end=..., missing=..., absent=...,
        frequency=..., aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=...,
        values=..., zeros=..., **others) -> Any:
    """Estimates the long-run relations among wandering series, and how each series adjusts to them.

    dy(t) = alpha beta' y(t-1) + G1 dy(t-1) + ... + c + e(t), by Johansen's (1995) maximum likelihood.
    Relation j has a weight of 1 on series j.

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    rank: How many long-run relations. Default: by the trace test at 5%. Takes a whole number from 0 to 40.
    lags: How many lagged differences. Default: one less than a VAR would choose. Takes a whole number from 0
        to 99.
    output: summary, forecast, wide, chart, mean, se, accuracy, scored, coef, fitted, residuals, covariance,
        correlation, roots, model, beta, relations, irf, fevd.
    """

def VECM_FORECAST(data, h=..., rank=..., lags=..., options=..., *, trend=..., max_lags=...,
        impulse=..., kind=..., cumulative=..., season=..., period=..., criterion=..., transform=...,
        series=..., style=..., biasadjust=..., interval=..., floor=..., ceiling=..., paths=...,
        seed=..., uncertainty=..., holdout=..., evaluate=..., evaluation=..., level=..., dates=...,
        const=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=..., **others) -> Any:
    """Forecasts series that wander but keep to long-run relations: a vector error-correction model.

    dy(t) = alpha beta' y(t-1) + G1 dy(t-1) + ... + c + e(t), by Johansen's (1995) maximum likelihood.
    Relation j has a weight of 1 on series j.

    data: Two or more series, a column each, after an optional column of dates. Headers name them.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    rank: How many long-run relations. Default: by the trace test at 5%. Takes a whole number from 0 to 40.
    lags: How many lagged differences. Default: one less than a VAR would choose. Takes a whole number from 0
        to 99.
    output: forecast, wide, chart, mean, se, accuracy, scored, summary, coef, fitted, residuals, covariance,
        correlation, roots, model, beta, relations, irf, fevd.
    """

def ACCURACY(actual, forecast, history=..., options=..., *, period=..., series=..., exclude=...,
        group=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Measures how far forecasts were from what happened.

    Periods that lack either value are left out. Percentages are from 0 to 100, and a measure that is not
    defined is #N/A. Many series are paired by name and period, and a key gives the figure of their Total.

    actual: What happened: a column of values, or a column of dates and a column of values. Or a table of many
        series, as TS_BATCH takes.
    forecast: A column for each forecast, or a forecast's table. Paired by date, or else by row.
    history: The data before the forecasts, for MASE. Default: any such part of actual.
    output: measures.
    """

def DEMAND_PLAN(sales, h=..., items=..., overrides=..., options=..., *, model=..., leadtime=...,
        service=..., series=..., x=..., exclude=..., group=..., level=..., dates=..., period=...,
        transform=..., biasadjust=..., sigma=..., interval=..., floor=..., ceiling=..., paths=...,
        seed=..., combine=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Plans the demand of every item, with overrides, new and ended items, reorder points and exceptions.

    All the outputs come from one set of fits, and an edit refits only the item that it changes.

    sales: The items' sales, with their header: a table as in TS_BATCH.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        1,100.
    items: A row for each item, its name first, and any of Lead time, Service level, Pack size, On hand,
        Price, Like, Launch and End.
    overrides: A row for each: the name of an item or a group, Period, Quantity or Change %, and Reason.
    output: plan, wide, stock, exceptions, classes, history.
    """

def DM_TEST(actual, forecast1, forecast2, h=..., options=..., *, loss=..., quantile=...,
        alternative=..., kernel=..., correction=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Tests whether one of two forecasts is more accurate by more than chance (Diebold and Mariano, 1995).

    Each row holds both methods' forecasts of one period, made h periods before it. Periods that lack any of
    the three values are left out.

    actual: What happened: a column of values, or a column of dates and a column of values.
    forecast1: One method's forecasts of those periods. Paired by date, or else by row.
    forecast2: The other method's.
    h: How many periods ahead each forecast was made. Takes a whole number from 1 to 100,000. Default: 1.
    output: summary, verdict.
    """

def TS_BACKTEST(y, model=..., h=..., folds=..., x=..., options=..., *, step=..., window=...,
        refit=..., level=..., period=..., transform=..., biasadjust=..., sigma=..., interval=...,
        floor=..., ceiling=..., paths=..., seed=..., combine=..., dates=..., series=..., exclude=...,
        group=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Shows how a model would have done: its errors and its intervals' coverage, from several past origins.

    At each origin the model is chosen and fitted again, to the data up to then alone. Errors are actual less
    forecast, and percentages are from 0 to 100. Many series share their origins, and a key gives the
    figure of their Total.

    y: A column of values, with or without their dates; or a table of many series, as in TS_BATCH.
    model: Model text, such as "ETS", or a range to combine. Default: "AUTO". Takes model text, such as "ETS",
        "HOLT damped=yes" or "ARIMA(0,1,1) transform=log".
    h: How many periods ahead each fold forecasts. Default: a season, or 6; less for a short series. Takes a
        whole number from 1 to 10,000.
    folds: How many origins to forecast from. Default: up to 12, in the last third of the series. Takes a
        whole number from 1 to 1,000.
    x: Regressors, a column each, with a row for each period of y. They count as known in advance.
    output: horizons, origins, forecasts, series.
    """

def TS_BATCH(data, h=..., model=..., options=..., *, series=..., x=..., exclude=..., group=...,
        reconcile=..., models=..., holdout=..., level=..., dates=..., period=..., transform=...,
        biasadjust=..., sigma=..., interval=..., floor=..., ceiling=..., paths=..., seed=...,
        combine=..., output=..., header=..., onerror=..., wait=..., notes=..., start=..., end=...,
        missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Forecasts every series of a table, wide or long, from one origin.

    A series that cannot be forecast gets #N/A and a note, and spoils no other.

    data: With its header: a column or a row for each series, or columns of names, dates and values.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    model: Model text, such as "ETS", or a range to combine. Default: "AUTO". Takes model text, such as "ETS",
        "HOLT damped=yes" or "ARIMA(0,1,1) transform=log".
    output: forecast, wide, accuracy, total.
    """

def TS_COMPARE(y, models=..., h=..., folds=..., x=..., options=..., *, rank=..., step=..., window=...,
        refit=..., level=..., period=..., transform=..., biasadjust=..., sigma=..., interval=...,
        floor=..., ceiling=..., paths=..., seed=..., combine=..., output=..., header=..., onerror=...,
        wait=..., notes=..., start=..., end=..., missing=..., absent=..., frequency=...,
        aggregate=..., partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=...,
        zeros=...) -> Any:
    """Ranks models by the errors that they would have made, all from the same past origins.

    Each row is that model's TS_BACKTEST. A model that fails at any origin gets a note and no rank.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    models: Model texts, in a range or as "ETS | THETA". Default: AUTO, ETS, THETA and the naive methods.
        Takes model texts, in cells or with bars between them, such as "ETS | THETA | NAIVE".
    h: How many periods ahead each fold forecasts. Default: a season, or 6; less for a short series. Takes a
        whole number from 1 to 10,000.
    folds: How many origins to forecast from. Default: up to 12, in the last third of the series. Takes a
        whole number from 1 to 1,000.
    x: Regressors, a column each, with a row for each period of y. They count as known in advance.
    output: ranking, best.
    """

def TS_FORECAST(y, h=..., model=..., x=..., options=..., *, period=..., country=..., outliers=...,
        combine=..., cycle=..., harmonics=..., effects=..., transform=..., biasadjust=..., sigma=...,
        interval=..., floor=..., ceiling=..., paths=..., seed=..., holdout=..., evaluate=...,
        evaluation=..., level=..., dates=..., output=..., header=..., onerror=..., wait=...,
        notes=..., start=..., end=..., missing=..., absent=..., frequency=..., aggregate=...,
        partial=..., holidays=..., dayfirst=..., decimal=..., time=..., values=..., zeros=...,
        **others) -> Any:
    """Forecasts with no model to choose, or with any model given as text.

    The default, AUTO, averages unlike models and calibrates its limits on real outcomes. It allows for
    holidays,
    promotions, one-offs, steps, short histories and slow movers; output=summary says what it found. A range
    of
    models, or "COMBINE(ETS | THETA)", is combined. Any other model brings its own formula's options, outputs
    and
    keys, and what output=model prints in that formula gives the same numbers here.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead. Default: two seasons, or 10 without a season. Takes a whole number from 1 to
        100,000.
    model: Model text, such as "ETS", or a range to combine. Default: "AUTO". Takes model text, such as "ETS",
        "HOLT damped=yes" or "ARIMA(0,1,1) transform=log".
    x: Regressors or categories, with a row for each period of y and of the forecast; or a Date | Event list.
    output: forecast, chart, mean, se, summary, coef, fitted, residuals, model, accuracy, scored, components,
        members.
    """

def TS_SIMULATE(y, h=..., model=..., paths=..., x=..., options=..., *, level=..., biasadjust=...,
        period=..., transform=..., sigma=..., interval=..., floor=..., ceiling=..., seed=...,
        combine=..., dates=..., output=..., header=..., onerror=..., wait=..., notes=..., start=...,
        end=..., missing=..., absent=..., frequency=..., aggregate=..., partial=..., holidays=...,
        dayfirst=..., decimal=..., time=..., values=..., zeros=...) -> Any:
    """Draws possible futures from a model, or gives quantiles of their sum, such as a lead time's demand.

    Errors carry on from one period to the next, so adding up a forecast's limits does not give these.

    y: The series: a column of values, or a column of dates and a column of values. A header is fine.
    h: How many periods ahead, such as a lead time. Default: two seasons, or 10. Takes a whole number from 1
        to 100,000.
    model: Model text, such as "ETS", or a range to combine. Default: "AUTO". Takes model text, such as "ETS",
        "HOLT damped=yes" or "ARIMA(0,1,1) transform=log".
    paths: How many futures are drawn. Default: 20 to show, and 20,000 for the other outputs. Takes a whole
        number from 1 to 1,000,000.
    x: Regressors or categories, with a row for each period of y and of the forecast; or a Date | Event list.
    output: paths, total, quantiles.
    """

def XLF_HELP(name=..., options=..., *, output=..., header=..., onerror=..., wait=..., notes=...) -> Any:
    """Lists the formulas, or gives one formula's arguments, options, outputs, keys and an example.

    name: The formula to explain. Default: list all. Takes a formula's name in quotes.
    output: help.
    """
