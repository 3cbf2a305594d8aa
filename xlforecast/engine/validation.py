"""The refusals that many models and tests share."""

from collections.abc import Sized

import numpy as np

from xlforecast.engine.arrays import Array, n_columns
from xlforecast.errors import FormulaError, NoRegressorsError, ObservationError, SampleError


def require_length(y: Sized, least: int, what: str, cure: str = "") -> None:
    if len(y) < least:
        cause = f"{what} needs at least {least:,} observations of {{series}} and has {len(y):,}"
        raise SampleError.too_short(cause, cure)


def limit_length(n: int, most: float, what: str, cure: str = "select the latest rows") -> None:
    if n > most:
        raise FormulaError(f"{what} has a limit of {most:,} observations: {cure}.")


def not_positive(
    y: Array, what: str = "A multiplicative season needs", cure: str = "seasonal=additive", start: int = 0
) -> ObservationError:
    """The error that points to the least value of `y`, which begins at index `start` of the series."""
    sentence = f"{what} values above zero and {{place}} is {np.nanmin(y):g}: use {cure}."
    return ObservationError(sentence, start + int(np.nanargmin(y)))


def require_columns(x: Array | None, count: int) -> None:
    if n_columns(x) != count:
        raise FormulaError(f"The model has {count} regressors: give x as many columns.")


def limit_columns(x: Array | None, most: int, what: str = "regressors") -> None:
    if n_columns(x) > most:
        raise FormulaError(f"x is past the limit of {most} {what}: select fewer.")


def refuse_regressors(x: Array | None, what: str) -> None:
    if x is not None:
        raise NoRegressorsError(what)


def not_converged(what: str) -> FormulaError:
    return SampleError(
        f"{what} did not converge on {{series}}: check it for outliers or try a simpler model."
    )


def nothing_to_test() -> FormulaError:
    return SampleError(
        "The values of {series} are all the same (or the fit is exact), so there is nothing to test: "
        "select data that varies."
    )
