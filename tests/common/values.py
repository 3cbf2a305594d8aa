"""Values that each option takes, from its kind."""

from xlforecast.functions.core.families import FAMILIES
from xlforecast.options.kinds import Amount, Choice, Number, Whole, WordOr, YesNo

MODELS = (
    *("ARIMA(1,1,0)", "SES", "HOLT damped=yes", "ETS(M,Ad,M)", "NAIVE method=seasonal", "AR(2) method=burg"),
    *("ARIMA(0,1,1)(0,1,1) transform=log", "COMBINE(SES | THETA)", "ADJUSTED(SES)", "GJR(1,1) dist=t"),
    *("TREND curve=logistic", "STRUCTURAL(bsm)", "INTERVENTION at=#9", "SES | NAIVE method=drift"),
    *dict.fromkeys(family.names[0] for family in FAMILIES.values()),
)
_PROCESSES = ("GJR(1,1)", "ARCH(2)", "GARCH(2,1)", "EGARCH", "IGARCH", "EWMA", "EWMA(auto)")

_BY_KIND = {
    "ArOrder": (2, 0, 1, 13, 40),
    "ArimaOrder": ("1,1,1", "0,0,0", "2,0,2", "0,2,1", "(1,0,0)(1,0,1)4", "(0,1,1)(0,1,1)12"),
    "ArmaErrors": ("AR(1)", "MA(2)", "ARMA(1,1)"),
    "Country": ("US", "none", "de-by", "China"),
    "DateList": ("2019-01-02", "2020-03-02 2020-04-01"),
    "EtsParts": ("AAN", "ANN", "MAdM", "AAA", "MMN", "AMdA", "ZZM"),
    "EventTimes": ("#9", "#1", "#2", "#5 #20", "#31"),
    "ForEachSeries": ("? 0 ? ?", "? 0", "0.5 ?", "? ? 0.1", "0 0", "? 1e9"),
    "MatrixText": (0.5, 0, 1e9, "1 0 | 0 1", "1 | 2"),
    "MeanModel": ("AR(1)", "zero", "MA(1)", "ARMA(1,1)"),
    "ModelText": MODELS,
    "NetworkShape": (2, 0, 1, "NNAR(1,1,2)[4]"),
    "Numbers": ("0.5", "0", "1", "-1", "0.3 -0.2", "1 -1", "2", "1 1 1 1"),
    "Periods": (4, 2, 12, "4 12", 25),
    "Power": ("sqrt", "log", "auto", -1, 2, 5, -5, 1e-9),
    "Probabilities": (0.8, "60 99.9", 0.999999),
    "Probability": (0.9, 0.51, 0.999999),
    "RegimeOrders": (1, 0, "2,1", 9),
    "RiskModel": ("historical", "normal", "t", "riskmetrics", *_PROCESSES),
    "TransferOrder": ("1,0,1", "0,0,0", "2,1,0", "0,2,2"),
    "VarianceProcess": _PROCESSES,
    "Wholes": (3, 1, "3 5", 59, 100),
    "Filter": ("yes", "no", "ARIMA(1,1,0)", "SES"),
    "Kinds": ("trend", "level", "bsm", "auto"),
    "ModelTexts": ("SES | NAIVE", "ETS | AR | CROSTON", "THETA | GARCH | TREND"),
    "Windows": (7, 3, "periodic", "7 11"),
}
_BY_NAME = {
    "start": ("#4", "#2", "#30"),
    "end": ("#50", "#3", "#14"),
    "at": ("#20", "#2", "#58"),
    "time": ("none", 1, 2),
    "values": (2, 1, "2, 3"),
    "kind": ("pulse", "step", "ramp"),
    "decay": ("yes", 0.5, 0.999),
    "model": MODELS,
    "name": ("SES", "acf"),
    **dict.fromkeys(("series", "x", "exclude", "group", "cause", "effect", "impulse", "response"), (2, 1, 3)),
}


def values_of(option, kind=None):
    """The likeliest to suit come first, and the ends of its range after them. None is slow."""
    kind = kind or option.kind
    if isinstance(kind, Choice | YesNo):
        return kind.choices
    if isinstance(kind, Whole):
        usual = (3, 2, 1, 0, 4, 7, 12, 13, 30, 59, 60, 150, kind.low, kind.low + 100)
        return tuple(dict.fromkeys(value for value in usual if kind.low <= value <= kind.high))
    if isinstance(kind, Number):
        usual = (0.3, 0.9, 0.1, -0.4, 0, 1, -1, 1e-9, 0.999999, 6, kind.low, kind.high)
        return tuple(dict.fromkeys(value for value in usual if kind.low <= value <= kind.high))
    if isinstance(kind, Amount):
        return (0.3, 5, 300, 1, 1e-100, 1e-12, 1e12, 1e100, *(() if kind.is_positive else (0, -1, -1e100)))
    if isinstance(kind, WordOr):
        return (*values_of(option, kind.number), *kind.rules)
    return _BY_KIND.get(type(kind).__name__.lstrip("_")) or _BY_NAME[option.name]


def spelt(name):
    """An option's or a key's name, with a number for its pattern."""
    return name.replace("<n>", "1")
