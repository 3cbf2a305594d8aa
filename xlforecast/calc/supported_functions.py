"""Which of Excel's functions can be calculated here, and which are verified against Excel's results."""

from xlforecast.calc.evaluation.calls import BUILTINS
from xlforecast.calc.evaluation.evaluator import FORMS, can_calculate
from xlforecast.calc.formulas.syntax import Node
from xlforecast.calc.obstacles import KEPT
from xlforecast.functions import FORMULAS

_ABOUT_THE_FILE = "AREAS CELL FORMULATEXT INFO ISFORMULA SHEET SHEETS"
_TAKE_LAMBDAS = "BYCOL BYROW GROUPBY ISOMITTED MAKEARRAY MAP PIVOTBY REDUCE SCAN"
# The library's results for these differ from Excel's on ordinary input.
_WRONG = """ACCRINT ACCRINTM CONVERT CUMIPMT CUMPRINC DAVERAGE DB DCOUNT DCOUNTA DGET DMAX DMIN DOLLARDE
    DOLLARFR DPRODUCT DSTDEV DSTDEVP DSUM DVAR DVARP MIRR MODE.MULT PRICE SUMX2MY2 SUMX2PY2 SUMXMY2 YIELD"""
_UNSUPPORTED = frozenset(f"{_ABOUT_THE_FILE} {_TAKE_LAMBDAS} {_WRONG}".split())
_MOST_ARGUMENTS = {"IPMT": 5, "PPMT": 5, "ROMAN": 1, "TEXTAFTER": 3, "TEXTBEFORE": 3}
"""With more, the library's result differs from Excel's."""
# Those of Excel's that are newer than openpyxl's list, and that a program may write without their prefix.
_NEWER = """COPILOT DBCS DETECTLANGUAGE ENCODEURL EUROCONVERT EXPAND FIELDVALUE FILTERXML FORECAST.ETS
    FORECAST.ETS.CONFINT FORECAST.ETS.SEASONALITY FORECAST.ETS.STAT IMAGE PERCENTOF PERMUTATIONA PY
    REGEXEXTRACT REGEXREPLACE REGEXTEST STOCKHISTORY TRANSLATE TRIMRANGE WEBSERVICE WRAPCOLS WRAPROWS"""
_PROVEN = """ABS AND AVERAGE CHOOSECOLS CHOOSEROWS CORREL COS DAY DAYS EDATE EOMONTH EXACT EXP FALSE FIND FV
    HOUR IFS INT INTERCEPT ISOWEEKNUM LARGE LEFT LEN LN LOG LOG10 LOWER MAX MEDIAN MID MIN MINUTE MOD MONTH NA
    NORM.DIST NORM.INV NORM.S.DIST NORM.S.INV NOW NPV OR PERCENTILE PERCENTILE.INC PI PRODUCT PROPER PV
    QUARTILE QUARTILE.INC REPT RIGHT ROUND ROUNDDOWN ROUNDUP SIGN SIN SLOPE SMALL SORT SORTBY SQRT STDEV
    STDEV.P STDEV.S SUBSTITUTE SUMSQ SWITCH TODAY TRIM TRUE TRUNC UNIQUE UPPER VAR VAR.P VAR.S WEEKDAY YEAR"""
"""Everyday functions of the library's that gave Excel's results in workbooks that Excel had saved."""


def obstacle_for(call: Node) -> str | None:
    """Why a call cannot be calculated here, if it cannot."""
    name = call.function or ""
    is_add_in = "!" in call.text or call.text.lower().startswith(("_xll", "_xldudf"))
    if len(call.arguments) > _MOST_ARGUMENTS.get(name, len(call.arguments)):
        return f"{name} cannot be calculated with all these arguments here, {KEPT}"
    if name in FORMULAS or (not is_add_in and name not in _UNSUPPORTED and can_calculate(name)):
        return None
    from openpyxl.utils import FORMULAE

    is_excels = name in FORMULAE or name in _UNSUPPORTED or name in _NEWER.split()
    if not is_add_in and (is_excels or call.text.lower().startswith("_xlfn.")):
        return f"{name[:60]} is a function of Excel's that cannot be calculated here, {KEPT}"
    meant = next((name + end for end in ("_FORECAST", "_FIT", "_TEST") if name + end in FORMULAS), None)
    cure = f"did you mean {meant}?" if meant else "check the spelling or use Excel."
    return f"{name[:60]} is not known here, so its stored value stays: {cure}"


def is_proven(function: str) -> bool:
    """Whether the function's result is reliable enough to replace a stored value of unknown origin."""
    return any(function in known for known in (FORMULAS, FORMS, BUILTINS, _PROVEN.split()))
