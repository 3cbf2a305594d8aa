"""The models that are made of other models: COMBINE and AUTO."""

from xlforecast.engine.evaluation.combination import Combination
from xlforecast.functions.families import Family, Notation, model_text, read_model_text, register_family
from xlforecast.functions.model_options import MODEL_OPTIONS, PERIOD, transformed
from xlforecast.sheet.kinds import Choice
from xlforecast.sheet.model_text import Members
from xlforecast.sheet.options import Option, Settings
from xlforecast.sheet.series import Series

COMBINE = Option(
    "combine",
    Choice(("mean", "median", "inverse-mse", "regression")),
    "How several models become one.",
    "mean",
)
_MEMBERS = Option("members", Members(), "The models.")


def _combination(series: Series, given: Settings) -> Combination:
    members = []
    for text in given["members"] or ("ETS", "THETA"):
        family, pairs = read_model_text(text)
        own = family.settings(pairs)
        own["period"] = own.get("period") or given["period"]
        members.append(transformed(family.build(series, own), series.calendar.period or 1, own))
    return Combination(tuple(members), given["combine"])


_NOTATION = Notation(_MEMBERS, lambda model: f"COMBINE({' | '.join(map(model_text, model.members))})")
for _name in ("COMBINE", "AUTO"):
    register_family(
        Family(
            (_name,),
            "TS_FORECAST",
            Combination,
            _combination,
            (PERIOD, COMBINE, *MODEL_OPTIONS),
            (),
            (),
            _NOTATION,
        )
    )
