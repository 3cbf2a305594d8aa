"""The arguments and options that the regressions and their tests share."""

from xlforecast.engine.regression.linear import Ols
from xlforecast.engine.regression.robust import KERNELS
from xlforecast.errors import FormulaError
from xlforecast.functions.core.coefficients import Coefficients, Fixed
from xlforecast.functions.core.registry import Data
from xlforecast.options.kinds import Amount, Choice, Whole, WordOr, YesNo
from xlforecast.options.option import AnyOption, Option, Options

REGRESSORS = Data(
    "x", "Regressors, a column each, after an optional column of dates. They are paired by date, or by row."
)
CONSTANT = Option("constant", YesNo(), "Whether the regression has a constant.", True)
EVIEWS = Option("style", Choice(("eviews",)), "Give the criteria per observation, as EViews does.")


def hac_options(kernel: str, bandwidth: str, prewhiten: str) -> tuple[AnyOption, ...]:
    """With the defaults that the help states."""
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


def bandwidth_of(options: Options) -> float | str | None:
    if options["lags"] is not None and options["bandwidth"] is not None:
        raise FormulaError("lags and bandwidth are two ways to give one thing: remove one of them.")
    bandwidth: float | str | None = options["bandwidth"] if options["lags"] is None else options["lags"] + 1.0
    return bandwidth


_HAC = hac_options("bartlett", "fixed", "no")
STANDARD_ERRORS = (
    Option(
        "se",
        Choice(("ols", "white", "hac", "hc0", "hc2", "hc3"), {"hc1": "white", "newey-west": "hac"}),
        "Standard errors: ordinary; White's, for errors of unequal size; or hac, for autocorrelation too.",
        "ols",
    ),
    *_HAC,
)


TERMS = Coefficients({"b0": "The constant.", "b<n>": "The coefficient of a regressor."})


def linear_settings(options: Options) -> tuple[bool, str | None, Fixed, float | None]:
    """The fields of `Linear`. A test has only the first as an option."""
    return options["constant"], options.get("style"), TERMS.fixed(options), options.get("sigma")


def least_squares(options: Options) -> Ols:
    for option in _HAC:
        if options[option.name] is not None and options["se"] != "hac":
            raise FormulaError(f"{option.name} applies only to HAC errors: add se=hac, or remove it.")
    return Ols(
        *linear_settings(options),
        options["se"],
        options["kernel"],
        bandwidth_of(options),
        options["prewhiten"],
    )
