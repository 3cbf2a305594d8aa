"""Model families: from settings or model text to a fit, and from a fit back to model text."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from xlforecast.engine.cache import FITS
from xlforecast.engine.model import Fit, Model
from xlforecast.engine.transform import Transformed
from xlforecast.errors import FormulaError, ObservationError
from xlforecast.sheet.cells import show
from xlforecast.sheet.kinds import Power, nearest
from xlforecast.sheet.model_text import family_name, split_model_text
from xlforecast.sheet.options import Option, Settings, defaults_of, read_options
from xlforecast.sheet.regressors import Regressors
from xlforecast.sheet.series import Series

Gaps = Literal["fill", "skip", "close"]
"""What a family does with a gap: interpolate it, pass over it in its own likelihood, or close it up."""


@dataclass(frozen=True)
class Fitted:
    series: Series
    fit: Fit
    period: int
    """The model's season, or failing that the data's."""
    x: Regressors | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Notation:
    """A family's textbook notation, such as (0,1,1)."""

    option: Option
    """Reads the name with its notation."""
    write: Callable[[Any], str]


@dataclass(frozen=True)
class Family:
    names: tuple[str, ...]
    specification: type
    """A fit's `model`. Its fields that are named like options are written as those options."""
    build: Callable[[Series, Settings], Model]
    options: tuple[Option, ...]
    notation: Notation | None = None
    gaps: Gaps = "fill"

    def fit(self, series: Series, given: Settings, x: Regressors | None = None) -> Fitted:
        model = self.build(series, given)
        if len(series.gaps) and self.gaps == "fill":
            series = series.filled(getattr(model, "period", None))
        elif len(series.gaps) and self.gaps == "close":
            series = series.without_gaps()
        if given.get("transform") is not None:
            model = Transformed(model, given["transform"])
        try:
            fit = FITS.fit(model, series.values, x and x.values)
        except ObservationError as error:
            raise FormulaError(error.sentence.format(place=series.place(error.index))) from None
        period = fit.period if fit.period > 1 else given.get("period") or series.calendar.period or 1
        return Fitted(series, fit, period, x=x)


FAMILIES: dict[str, Family] = {}


def register_family(family: Family) -> Family:
    FAMILIES.update(dict.fromkeys(family.names, family))
    return family


def fit_model_text(text: str, series: Series) -> Fitted:
    head, pairs = split_model_text(text)
    name = family_name(head)
    family = FAMILIES.get(name)
    if family is None:
        meant = nearest(name, FAMILIES)
        cure = f"did you mean {meant}?" if meant else f"start it with one of {', '.join(FAMILIES)}."
        raise FormulaError(f"There is no model {show(head or text)}: {cure}")
    options = {option.name: option for option in family.options}
    if family.notation:
        options[family.notation.option.name] = family.notation.option
        if head.upper() != family.names[0]:
            pairs.append((family.notation.option.name, head))
    elif head.upper() != name:
        raise FormulaError(
            f"The model {show(head)} takes no notation: write {name}, then options as name=value."
        )
    return family.fit(
        series, defaults_of(options.values()) | read_options(pairs, options, f"The model {name}")
    )


def model_text(model: Any) -> str:
    if isinstance(model, Transformed):
        return f"{model_text(model.inner)} transform={Power.write(model.power)}"
    family = next(family for family in FAMILIES.values() if isinstance(model, family.specification))
    words = [family.notation.write(model) if family.notation else family.names[0]]
    options = {option.name for option in family.options}
    for part in fields(model):
        value = getattr(model, part.name)
        if part.name in options and value != part.default:
            words.append(f"{part.name}={('no', 'yes')[value] if isinstance(value, bool) else value}")
    return " ".join(words)
