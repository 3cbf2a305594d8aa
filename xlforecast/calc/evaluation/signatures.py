"""What Excel's functions take and give, as far as the evaluator has to know."""

from functools import cache

_NAMES = {
    # A letter for each argument: r is a range, and the rest are one value, over which a function works cell
    # by cell: n a number, i one cut to an integer, t text, l a logical value, v any. The last letter repeats,
    # or the last two after a *. A function that is not listed takes single values of any type.
    "n": """ABS ACOS ACOSH ACOT ACOTH ASIN ASINH ATAN ATAN2 ATANH BETA.INV BETADIST BETAINV BINOM.INV CHAR
        COMBIN COMBINA COS COSH COT COTH CRITBINOM CSC CSCH DAY DAYS DEGREES EDATE EOMONTH EVEN EXP FACT
        FISHER FISHERINV FV GAMMA GAMMA.INV GAMMAINV GAMMALN GAMMALN.PRECISE GAUSS HOUR INT IPMT ISEVEN ISODD
        ISOWEEKNUM ISPMT LN LOG LOG10 LOGINV LOGNORM.INV LOGNORMDIST MINUTE MOD MONTH MROUND NORM.INV
        NORM.S.INV NORMINV NORMSDIST NORMSINV NPER ODD PDURATION PERMUT PHI PMT PPMT PV QUOTIENT RADIANS RATE
        ROUND ROUNDDOWN ROUNDUP RRI SEC SECH SECOND SIGN SIN SINH SLN SQRT STANDARDIZE SYD TAN TANH TIME TRUNC
        UNICHAR WEEKDAY WEEKNUM YEAR YEARFRAC""",
    "ni": """CHIDIST CHIINV CHISQ.DIST.RT CHISQ.INV CHISQ.INV.RT F.DIST.RT F.INV F.INV.RT FDIST FINV T.DIST.2T
        T.DIST.RT T.INV T.INV.2T TDIST TINV""",
    "nni": "CONFIDENCE CONFIDENCE.NORM CONFIDENCE.T",
    "nl": "NORM.S.DIST",
    "nil": "CHISQ.DIST FIXED T.DIST",
    "iil": "DAYS360",
    "niil": "F.DIST",
    "nnl": "EXPON.DIST EXPONDIST POISSON POISSON.DIST",
    "nnnl": """BINOM.DIST BINOMDIST GAMMA.DIST GAMMADIST LOGNORM.DIST NEGBINOM.DIST NORM.DIST NORMDIST
        WEIBULL.DIST""",
    "nnnln": "BETA.DIST",
    "nnnlt": "ADDRESS",
    "nnt": "DATEDIF",
    "t": "CLEAN CODE EXACT LEN LOWER NUMBERVALUE PROPER TRIM UNICODE UPPER",
    "tn": "LEFT MID REPT RIGHT",
    "ttn": "FIND SEARCH",
    "ttv": "TEXTAFTER TEXTBEFORE",
    "tnnt": "REPLACE",
    "tttn": "SUBSTITUTE",
    "r": """ANCHORARRAY AND ARRAYTOTEXT AVEDEV AVERAGE AVERAGEA CHISQ.TEST CHITEST CHOOSECOLS CHOOSEROWS
        COLUMNS CONCAT CORREL COUNT COUNTA COUNTBLANK COVAR COVARIANCE.P COVARIANCE.S DEVSQ F.TEST FILTER
        FREQUENCY FTEST GCD GEOMEAN GROWTH HARMEAN HSTACK IMPRODUCT IMSUM INTERCEPT IRR ISREF KURT LCM LINEST
        LOGEST MAX MAXA MDETERM MEDIAN MIN MINA MINVERSE MMULT MODE MODE.SNGL MULTINOMIAL N OR PEARSON PRODUCT
        ROWS RSQ SERIESSUM SKEW SKEW.P SLOPE SORTBY STDEV STDEV.P STDEV.S STDEVA STDEVP STDEVPA STEYX SUM
        SUMPRODUCT SUMSQ T T.TEST TEXTJOIN TEXTSPLIT TRANSPOSE TREND TTEST TYPE VAR VAR.P VAR.S VARA VARP
        VARPA VSTACK XIRR XOR Z.TEST ZTEST""",
    "rv": "COUNTIF DROP INDEX OFFSET TAKE TOCOL TOROW UNIQUE",
    "rn": """LARGE PERCENTILE PERCENTILE.EXC PERCENTILE.INC PERCENTRANK PERCENTRANK.EXC PERCENTRANK.INC
        QUARTILE QUARTILE.EXC QUARTILE.INC SMALL TRIMMEAN""",
    "rrrl": "SORT",
    "nr": "FORECAST FORECAST.LINEAR NPV XNPV",
    "vr": "LOOKUP SUBTOTAL",
    "nrn": "RANK RANK.AVG RANK.EQ",
    "vrv": "HLOOKUP MATCH VLOOKUP XMATCH",
    "vvr": "AGGREGATE",
    "nnr": "NETWORKDAYS WORKDAY",
    "nnvr": "NETWORKDAYS.INTL WORKDAY.INTL",
    "vrrrv": "XLOOKUP",
    "rvr": "AVERAGEIF SUMIF",
    "rv*": "COUNTIFS",
    "rrv*": "AVERAGEIFS MAXIFS MINIFS SUMIFS",
}
_PATTERNS = {name: pattern for pattern, names in _NAMES.items() for name in names.split()}


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


TOTALS = _set(
    """AND AVEDEV AVERAGE AVERAGEA COUNT COUNTA DEVSQ GEOMEAN HARMEAN MAX MAXA MEDIAN MIN MINA OR PRODUCT
    STDEV STDEV.P STDEV.S STDEVP SUBTOTAL SUM SUMSQ VAR VAR.P VAR.S VARP XOR"""
)
"""Functions that take any number of ranges, and so also a union such as (A1:A3,C1:C3)."""
INTERSECT_INSIDE = TOTALS | _set("CONCAT LARGE MATCH N PERCENTILE QUARTILE SMALL T TEXTJOIN TYPE")
"""Outside an array formula, Excel does no array arithmetic in their arguments."""
NUMBERS_ONLY = _set("AVERAGE LARGE MAX MEDIAN MIN PERCENTILE PERCENTILE.INC SMALL STDEV STDEV.P STDEV.S")
"""Only the numbers in their arrays matter, and not where those stand."""
GIVE_ARRAYS = _set("""CHOOSECOLS CHOOSEROWS GROWTH SORT SORTBY TOCOL TOROW TREND ARRAYTOTEXT""")
"""The size of their result follows their arguments'."""
KEEP_ROWS = _set("CHOOSECOLS SORT SORTBY")
"""Their result has a row for each row that they are given."""
IGNORE_REPEATS = _set("AND MAX MAXA MIN MINA OR UNIQUE")
"""Their result does not depend on how often a repeated value repeats."""
DEFAULTS: dict[tuple[str, int], object] = {
    **{(name, 2): True for name in ("LINEST", "LOGEST")},
    **{(name, 3): True for name in ("TREND", "GROWTH", "ADDRESS")},
    **dict.fromkeys(
        (("SORT", 1), ("SORT", 2), ("ADDRESS", 2), ("NETWORKDAYS.INTL", 2), ("WORKDAY.INTL", 2)), 1.0
    ),
    ("FIXED", 1): 2.0,
}
"""What a skipped argument means, by function and place, where the library would take it for 0."""


@cache
def kind_of_argument(function: str, index: int) -> str:
    """The letter for an argument's kind, as `_NAMES` explains them."""
    pattern = _PATTERNS.get(function, "v")
    letters = pattern.removesuffix("*")
    if index >= len(letters):
        index = -1 if letters == pattern else (index - len(letters)) % 2 - 2
    return letters[index]
