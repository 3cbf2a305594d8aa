"""The arguments and options that the regressions and their tests share."""

from xlforecast.engine.regression.linear import Ols
from xlforecast.engine.regression.robust import KERNELS
from xlforecast.errors import FormulaError
from xlforecast.functions.core.forecasters import Coefficients, Fixed
from xlforecast.functions.core.model_options import SIGMA
from xlforecast.functions.core.registry import Data
from xlforecast.options.kinds import Amount, Choice, Whole, WordOr, YesNo
from xlforecast.options.option import AnyOption, Option, Options

REGRESSORS = Data(
    "x", "Regressors, a column each, after an optional column of dates. They are paired by date, or by row."
)
CONSTANT = Option("constant", YesNo(), "Whether the regression has a constant.", True)
EVIEWS = Option("style", Choice(("eviews",)), "Give the criteria per observation, as EViews does.")
HacOptions = tuple[Option[str | None], Option[float | str | None], Option[int | None], Option[bool | None]]


def hac_options(kernel: str, bandwidth: str, prewhiten: str) -> HacOptions:
    """The options of a HAC covariance. The arguments are the defaults that their help states."""
    return (
        Option(
            "kernel",
            Choice(tuple(KERNELS), {"newey-west": "bartlett", "quadratic spectral": "qs"}),
            f"How the lags in a long-run variance are weighted. Default: {kernel}.",
        ),
        Option(
            "bandwidth",
            WordOr(Amount(is_positive=True), ("fixed", "andrews")),
            f"The kernel's width: fixed is 1 + 4 (n/100)^(2/9), and andrews follows the data. "
            f"Default: {bandwidth}.",
        ),
        Option("lags", Whole(0, 100_000), "The bandwidth less 1: the lags that a Bartlett kernel uses."),
        Option(
            "prewhiten",
            YesNo(),
            f"Whether an AR(1) model is taken out before the kernel. Default: {prewhiten}.",
        ),
    )


KERNEL, BANDWIDTH, LAGS, PREWHITEN = hac_options("bartlett", "fixed", "no")
_SE = Option(
    "se",
    Choice(("ols", "white", "hac", "hc0", "hc2", "hc3"), {"hc1": "white", "newey-west": "hac"}),
    "Standard errors: ordinary; White's, for errors of unequal size; or hac, for autocorrelation too.",
    "ols",
)
STANDARD_ERRORS: tuple[AnyOption, ...] = (_SE, KERNEL, BANDWIDTH, LAGS, PREWHITEN)
TERMS = Coefficients({"b0": "The constant.", "b<n>": "The coefficient of a regressor."})


def bandwidth_of(options: Options) -> float | str | None:
    lags, bandwidth = options[LAGS], options[BANDWIDTH]
    if lags is not None and bandwidth is not None:
        raise FormulaError("lags and bandwidth are two ways to give one thing: remove one of them.")
    return bandwidth if lags is None else lags + 1.0


def linear_settings(options: Options) -> tuple[bool, str | None, Fixed, float | None]:
    """The fields of `Linear`, in order. A test of hypotheses has only `constant` as an option."""
    return options[CONSTANT], options.get(EVIEWS), TERMS.fixed(options), options.get(SIGMA)


def least_squares(options: Options) -> Ols:
    if options[_SE] != "hac":
        options.refuse(*STANDARD_ERRORS[1:], why="applies only to HAC errors: add se=hac, or remove it.")
    hac = options[KERNEL], bandwidth_of(options), options[PREWHITEN]
    return Ols(*linear_settings(options), options[_SE], *hac)
