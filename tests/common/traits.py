"""What kind of formula each is: from its declared traits, or from the rest of its declaration.

The common checks ask these questions, and never a formula's name.
"""

from xlforecast.functions.core.registry import Trait


def has_argument(formula, name):
    return any(argument.name == name for argument in formula.positions)


def has_output(formula, name):
    return any(output.name == name for output in formula.outputs)


def has_key(formula, name):
    return any(key.name == name for key in formula.keys)


def is_multivariate(formula):
    """It models several series together."""
    return formula.example.columns != "A:B"


def takes_returns(formula):
    return has_argument(formula, "returns")


def takes_events(formula):
    """It needs the dates of events."""
    return "at" in formula.options and formula.options["at"].required


def is_symmetric(formula):
    """Its x and y are two series on an equal footing, and x is no regressor."""
    return formula.positions[0].name == "x"


def is_model_report(formula):
    """Its default output is the summary of a fitted model."""
    return formula.outputs[0].name == "summary" and has_output(formula, "coef")


def is_power_transform(formula):
    """Its result is not proportional to the data."""
    return has_argument(formula, "power")


def is_resampling(formula):
    """It groups rows into longer periods."""
    return has_argument(formula, "frequency")


def returns_a_series(formula):
    """Its default output runs the way that its data does, as its help promises or as a regular series."""
    return "row for row" in formula.outputs[0].help.lower() or Trait.REGULAR in formula.traits


def uses_presample(formula):
    """Its lags come from before `start=`, as those of every system with a lag order do."""
    has_lag_order = has_argument(formula, "lags") or has_argument(formula, "max_lags")
    return Trait.PRESAMPLE in formula.traits or (is_multivariate(formula) and has_lag_order)
