"""What every forecasting formula shares. One declaration gives both a formula and its model text."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from xlforecast.engine.model import Model
from xlforecast.functions.core.families import Family, Fitted, Notation
from xlforecast.functions.core.fit_views import COMPONENTS, FIT_KEYS, FIT_OUTPUTS, coefficient
from xlforecast.functions.core.forecast_views import FORECAST_OUTPUTS, LEVEL
from xlforecast.functions.core.model_options import MODEL_OPTIONS, SCORING
from xlforecast.functions.core.registry import FORMULAS, Y_RANGE, Data, Example, Formula, Key, Output, Trait
from xlforecast.functions.core.scoring import ACCURACY_KEY, SCORING_OUTPUTS
from xlforecast.options.common import DATES, H, reading
from xlforecast.options.kinds import Amount
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.reader import read_series, read_y_and_x
from xlforecast.reader.series import Series

Fixed = tuple[tuple[str, float], ...]


class Coefficients:
    """Coefficients that the user may fix: an option and a key for each. In a name, <n> is a number."""

    def __init__(self, meanings: dict[str, str]) -> None:
        self.options = [
            Option(name, Amount(), f"{meaning} Default: estimated.") for name, meaning in meanings.items()
        ]
        self.keys = [coefficient(name, meaning) for name, meaning in meanings.items()]

    def given(self, options: Options) -> dict[str, float]:
        """The values that the user gave, by name."""
        return options.given(*self.options)

    def fixed(self, options: Options) -> Fixed:
        """The same, in the form of `Model.fixed`."""
        return tuple(sorted(self.given(options).items()))


Builder = Callable[[Series, Options], Model]

X = Data(
    "x",
    "Regressors or categories, with a row for each period of y and of the forecast; or a Date | Event list.",
    required=False,
)

OPTIONS = (*SCORING, LEVEL, DATES)
OUTPUTS = (*FORECAST_OUTPUTS, *FIT_OUTPUTS, *SCORING_OUTPUTS, COMPONENTS)
KEYS = (*FIT_KEYS, ACCURACY_KEY)


def _fit(family: Family, y: object, *rest: Any) -> Fitted:
    *regressors, options = rest
    series, x = (
        read_y_and_x(y, regressors[0], reading(options))
        if regressors
        else (read_series(y, "y", reading(options)), None)
    )
    return family.fit(series, options, x)


def formula_of(
    family: Family, group: str, doc: str, arguments: Sequence[Data | AnyOption], example: Example
) -> Formula:
    """The formula NAME(y, h, *arguments) that forecasts with this family."""
    options = (*family.every_option.values(), *OPTIONS)
    outputs = {output.name: output for output in (*OUTPUTS, *family.outputs)}  # its own replace shared ones
    parts = (Y_RANGE, H, *arguments), options, tuple(outputs.values()), (*family.keys, *KEYS)
    return Formula(family.formula, group, inspect.cleandoc(doc), partial(_fit, family), *parts, example)


def summary_first(formula: Formula) -> Formula:
    """The formula with the summary as its default output, and h as an option instead of an argument."""
    return replace(
        formula,
        positions=tuple(each for each in formula.positions if each is not H),
        named=(*formula.named, H),
        outputs=tuple(sorted(formula.outputs, key=lambda output: output.name != "summary")),
    )


def as_report(forecaster: str, name: str, purpose: str, example: Example) -> None:
    """Register a forecasting formula's fit under another name, with its summary first."""
    report = summary_first(FORMULAS[forecaster])
    doc = report.doc.replace(report.purpose, purpose)
    FORMULAS[name] = replace(report, name=name, doc=doc, example=example)


def forecaster(
    group: str,
    *,
    names: tuple[str, ...],
    specification: type[Model],
    notation: Notation | None = None,
    arguments: Sequence[Data | AnyOption],
    options: Sequence[AnyOption] = (),
    outputs: Sequence[Output] = (),
    keys: Sequence[Key] = (),
    example: Example,
    traits: Trait = Trait.NONE,
    is_report: bool = False,
    settle: Callable[[Options], Options] | None = None,
) -> Callable[[Builder], Builder]:
    """Register a function from options to a model, as a formula of that name and as a family."""

    def register(build: Builder) -> Builder:
        own = [option for option in (*arguments, *options) if isinstance(option, Option)]
        own += [shared for shared in MODEL_OPTIONS if all(shared.name != option.name for option in own)]
        if notation:
            own.remove(notation.option)
        name, parts = build.__name__, (tuple(own), tuple(outputs), tuple(keys))
        family = Family(names, name, specification, build, *parts, notation, settle=settle).register()
        formula = replace(formula_of(family, group, build.__doc__ or name, arguments, example), traits=traits)
        FORMULAS[name] = summary_first(formula) if is_report else formula
        return build

    return register
