"""The regressions and the tests beside their twins in statsmodels, or in arch where statsmodels has none."""

import numpy as np
import statsmodels.api as sm
from arch.unitroot import PhillipsPerron
from scipy.linalg import toeplitz
from statsmodels.stats import diagnostic, stattools
from statsmodels.tsa.api import ARIMA, VAR, adfuller, kpss
from statsmodels.tsa.deterministic import DeterministicProcess, Fourier, Seasonality
from timing import Job

import xlforecast as xl
from xlforecast.datasets import load

_BILL, _RETURNS = (
    np.array([row[1] for row in load(name)[1:]]) for name in ("treasury_bill", "sp500_returns")
)


def _report(fit: sm.regression.linear_model.RegressionResults) -> object:
    """The figures of EViews' table, with no text made of them."""
    tests = fit.bse, fit.tvalues, fit.pvalues, fit.f_pvalue, stattools.durbin_watson(fit.resid)
    return fit.params, fit.rsquared_adj, fit.llf, fit.aic, fit.bic, tests


def _trend(y: np.ndarray) -> object:
    terms = DeterministicProcess(range(len(y)), constant=True, order=1)
    return sm.OLS(y, terms.in_sample()).fit().get_prediction(terms.out_of_sample(10)).conf_int(obs=True)


def _twins(series: np.ndarray, levels: np.ndarray) -> dict[str, tuple[Job, Job]]:
    """A series is regressed on two of its lags. `levels` is for the unit-root tests."""
    a, lags = series[2:], np.column_stack((series[1:-1], series[:-2]))
    y, x, z, n = a.tolist(), lags.tolist(), levels.tolist(), len(a)
    design, variances = sm.add_constant(lags), 1 + np.abs(lags[:, 0])
    variance_cells = variances.tolist()
    twins: dict[str, tuple[Job, Job]] = {
        "ADF_TEST, lags by AIC": (lambda: xl.ADF_TEST(z), lambda: adfuller(levels)),
        "ADF_TEST, 4 lags": (lambda: xl.ADF_TEST(z, None, 4), lambda: adfuller(levels, 4, autolag=None)),
        "PP_TEST": (lambda: xl.PP_TEST(z, None, 4), lambda: PhillipsPerron(levels, 4).pvalue),
        "KPSS_TEST": (lambda: xl.KPSS_TEST(z), lambda: kpss(levels)),
        "KPSS_TEST, cells to rows": (lambda: xl.KPSS_TEST(z), lambda: kpss(np.array(z))),
        "BOXPIERCE": (lambda: xl.BOXPIERCE(y, 10), lambda: diagnostic.acorr_ljungbox(a, [10], True)),
        "LJUNGBOX, two series": (
            lambda: xl.LJUNGBOX(x, 10),
            lambda: VAR(lags).fit(0).test_whiteness(10, adjusted=True),
        ),
        "MCLEODLI": (
            lambda: xl.MCLEODLI(y, 10),
            lambda: diagnostic.acorr_ljungbox((a - a.mean()) ** 2, [10]),
        ),
        "ARCH_TEST": (lambda: xl.ARCH_TEST(y, 5), lambda: diagnostic.het_arch(a - a.mean(), 5)),
        "JARQUEBERA": (lambda: xl.JARQUEBERA(y), lambda: stattools.jarque_bera(a)),
        "DURBINWATSON (the peer has no p-value)": (
            lambda: xl.DURBINWATSON(y, x),
            lambda: stattools.durbin_watson(sm.OLS(a, sm.add_constant(lags)).fit().resid),
        ),
        "BREUSCHGODFREY": (
            lambda: xl.BREUSCHGODFREY(y, x, 4),
            lambda: diagnostic.acorr_breusch_godfrey(sm.OLS(a, design).fit(), 4),
        ),
        "MEAN_TEST": (
            lambda: xl.MEAN_TEST(y, "lags=4"),
            lambda: sm.OLS(a, np.ones(n)).fit(cov_type="HAC", cov_kwds={"maxlags": 4}).t_test([1]).conf_int(),
        ),
        "REGRESS": (lambda: xl.REGRESS(y, x), lambda: _report(sm.OLS(a, design).fit())),
        "REGRESS, cells to rows": (
            lambda: xl.REGRESS(y, x),
            lambda: _report(sm.OLS(np.array(y), sm.add_constant(np.array(x))).fit()),
        ),
        "REGRESS, HAC": (
            lambda: xl.REGRESS(y, x, "se=hac; lags=4"),
            lambda: _report(sm.OLS(a, design).fit(cov_type="HAC", cov_kwds={"maxlags": 4})),
        ),
        "REGRESS_AR, iterated": (
            lambda: xl.REGRESS_AR(y, x, "iterate=yes"),
            lambda: _report(sm.GLSAR(a, design, 1).iterative_fit(100, 1e-10)),
        ),
        "REGRESS_GLS, variances": (
            lambda: xl.REGRESS_GLS(y, x, variance_cells),
            lambda: _report(sm.GLS(a, design, variances).fit()),
        ),
        "WALD_TEST": (
            lambda: xl.WALD_TEST(y, x, "b1+b2=1"),
            lambda: sm.OLS(a, design).fit().f_test("x1+x2=1"),
        ),
        "TREND_FORECAST": (lambda: xl.TREND_FORECAST(y), lambda: _trend(a)),
        "FOURIER_TERMS": (lambda: xl.FOURIER_TERMS(n, 12, 3), lambda: Fourier(12, 3).in_sample(range(n))),
        "SEASONAL_DUMMIES": (lambda: xl.SEASONAL_DUMMIES(n, 12), lambda: Seasonality(12).in_sample(range(n))),
    }
    if n < 1000:
        matrix = toeplitz(0.5 ** np.arange(n))
        cells = matrix.tolist()
        twins["REGRESS_GLS, a matrix"] = (
            lambda: xl.REGRESS_GLS(y, x, cells),
            lambda: _report(sm.GLS(a, design, matrix).fit()),
        )
        twins["REGRESS_AR, likelihood"] = (
            lambda: xl.REGRESS_AR(y, x, "ml"),
            lambda: ARIMA(a, lags, (1, 0, 0)).fit().bse,
        )
    return {f"{label} ({len(series):,} values)": pair for label, pair in twins.items()}


TWINS = _twins(_BILL, _BILL) | _twins(_RETURNS, _RETURNS.cumsum())
