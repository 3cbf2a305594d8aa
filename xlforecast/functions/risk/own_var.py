"""Whether a user's own column of VaR can belong to the returns beside it."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import STANDARD_NORMAL
from xlforecast.errors import FormulaError
from xlforecast.options.option import Options
from xlforecast.reader.series import Series

_FAR = 10  # halfway, as a factor, from the right unit to one that is 100 times out
_JUMP = 40
_FEW_DAYS = 30
_RIGHT = "or add unitcheck=no if it is right"


def refuse_misfit(var: Array, returns: Series, options: Options) -> None:
    """`var` runs along the returns, mostly as positive losses, with NaN for a day that has none."""
    known = np.flatnonzero(~np.isnan(var))
    y = returns.values[known] if len(known) >= _FEW_DAYS else returns.values
    z, mean, deviation = STANDARD_NORMAL.inv_cdf(options["confidence"]), float(y.mean()), float(y.std())
    if not deviation:
        return
    typical, likely = float(np.median(var[known])), z * deviation - mean
    if typical > _FAR * max(abs(likely), deviation):
        raise _other_unit(typical, likely, options)
    if likely < deviation / 2:  # a sound VaR may then be near 0, on either side
        return
    if (gains := known[var[known] < 0]).size:
        raise FormulaError(
            f"var has both signs, as at {returns.text(returns.stamps[gains[0]])}: write every day's loss "
            f"with the same sign, {_RIGHT}."
        )
    if _FAR * typical < min(likely, z * float(np.abs(y - mean).mean()) * 1.25):
        raise _other_unit(typical, likely, options)
    days = known[var[known] > 0]
    for i in np.flatnonzero(np.abs(np.diff(np.log(var[days]))) > np.log(_JUMP))[:1]:
        before, after = days[i : i + 2]
        if (
            _FAR * abs(returns.values[before]) < var[after] or var[after] < var[before]
        ):  # no shock explains it
            raise FormulaError(
                f"var jumps from {var[before]:.3g} to {var[after]:.3g} at "
                f"{returns.text(returns.stamps[after])}: give every day in one unit, {_RIGHT}."
            )


def _other_unit(typical: float, likely: float, options: Options) -> FormulaError:
    ratio = typical / max(abs(likely), 1e-300)
    if options["value"] is not None:
        cure = "give var in the same money as value, or remove value if var is in the returns' unit"
    elif ratio < 1:
        cure = "multiply var by 100 if it is in decimals and the returns are in percent"
    elif ratio < 400:
        cure = "divide var by 100 if it is in percent, add value= and units= if it is in money"
    else:
        cure = "add value= and units= if it is in money"
    return FormulaError(
        f"var is about {typical:.3g} where the returns suggest {likely:.3g}, so they do not share a unit: "
        f"{cure}, {_RIGHT}."
    )
