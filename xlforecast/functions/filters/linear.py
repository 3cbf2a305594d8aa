"""Filters with given weights, row for row beside the data."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.filters import linear
from xlforecast.errors import FormulaError
from xlforecast.functions.core.forecasters import Y
from xlforecast.functions.core.registry import DESCRIPTIVE, Example, Key, Output, Trait, formula
from xlforecast.functions.preprocessing.transforms import headed
from xlforecast.options.common import DATES
from xlforecast.options.kinds import Amount, Choice, Number, Numbers, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.options.reading import reading
from xlforecast.output import tables
from xlforecast.reader import read_series
from xlforecast.reader.series import Series

_ALIGNMENT = Choice(("centred", "trailing"), dict.fromkeys(("centered", "centre", "center"), "centred"))
MISSING = Key("missing", "Periods that had no value.", lambda result, _: result.series.n_missing)


class _Weight(Number):
    def describe(self) -> str:
        return f"numbers up to {self.high:g}, in cells or separated by spaces, such as 0.25 0.5 0.25"


class Filtered(NamedTuple):
    series: Series
    columns: dict[str, Array]
    setting: float | None = None
    """The bandwidth or the smoothing that was used."""


def beside(name: str, help: str, *words: str) -> Output:
    def render(result: Filtered, options: Options) -> Table:
        columns = {word: result.columns[word] for word in words or (name,)}
        return tables.along(headed([result.series], lambda _: columns), options)

    return Output(name, f"{help}, row for row beside the data.", render, is_table=len(words) > 1)


def refuse_without(options: Options, setting: str, *names: str) -> None:
    """For options that need a `setting`, such as method=ar, which is not the one in force."""
    for name in names:
        if options[name] is not None:
            raise FormulaError(f"{name} applies only to {setting}: add that, or remove {name}.")


@formula(
    DESCRIPTIVE,
    arguments=[
        Y,
        Option(
            "window",
            Whole(1, linear.MOST_WEIGHTS),
            "How many periods to average; 12 takes the season out of months.",
            required=True,
        ),
    ],
    options=[
        Option("align", _ALIGNMENT, "Whether the window is around each period, or ends with it.", "centred"),
        DATES,
    ],
    outputs=[beside("average", "The moving average", "moving average")],
    keys=[MISSING],
    example=Example("air_passengers", (12,)),
    traits=Trait.CENTRED,
)
def MOVING_AVERAGE(y: object, options: Options) -> Filtered:
    """Gives the average of the periods around each one, or with align=trailing of those up to it.

    A centred, even window takes one more period and halves the weights at its ends (2 x m).
    Where the window reaches past the data the result is #N/A. Gaps are interpolated first.
    """
    series = read_series(y, "y", reading(options)).filled()
    average = linear.moving_average(series.values, options["window"], options["align"] == "centred")
    return Filtered(series, {"moving average": average})


@formula(
    DESCRIPTIVE,
    arguments=[
        Y,
        Option(
            "weights",
            Numbers(_Weight(-1e15, 1e15), linear.MOST_WEIGHTS),
            "The weights, from the latest period to the earliest. They are used as given.",
            required=True,
        ),
    ],
    options=[
        Option(
            "method",
            Choice(("convolution", "recursive")),
            "Weight the data, or add weighted earlier results to each value.",
            "convolution",
        ),
        Option(
            "align",
            _ALIGNMENT,
            "Whether the weights lie around each period, or the first is that period's. Default: centred, "
            "for an odd number of weights.",
        ),
        Option("rescale", YesNo(), "Divide the weights by their sum, for a weighted average. Default: no."),
        Option(
            "init",
            Numbers(Amount(), linear.MOST_WEIGHTS),
            "A recursion's results before the first period, latest first, one for each weight. Default: 0.",
        ),
        DATES,
    ],
    outputs=[beside("filtered", "The filtered series")],
    keys=[MISSING],
    example=Example("treasury_bill", ("0.25 0.5 0.25",)),
    traits=Trait.CENTRED,
)
def LINEAR_FILTER(y: object, options: Options) -> Filtered:
    """Gives a weighted sum of the periods around each one, or runs a recursion through the series.

    Three weights give w1 y(t+1) + w2 y(t) + w3 y(t-1), or if trailing w1 y(t) + w2 y(t-1) + w3 y(t-2).
    method=recursive gives z(t) = y(t) + w1 z(t-1) + w2 z(t-2) + ... Gaps are interpolated first.
    """
    series, weights = read_series(y, "y", reading(options)).filled(), np.array(options["weights"])
    if options["method"] == "recursive":
        refuse_without(options, "method=convolution", "align", "rescale")
        before = np.array(options["init"] or [0.0] * len(weights))
        if len(before) != len(weights):
            raise FormulaError(
                f"init and weights differ in length ({len(before):,} and {len(weights):,}): "
                "give an earlier result for each weight."
            )
        return Filtered(series, {"filtered": linear.recursive(series.values, weights, before)})
    refuse_without(options, "method=recursive", "init")
    if options["align"] is None and len(weights) % 2 == 0:
        raise FormulaError(
            "An even number of weights has no centre: add align=trailing to start at each period, "
            "or align=centred to reach one period further ahead than back."
        )
    if options["rescale"]:
        if abs(weights.sum()) <= 1e-9 * np.abs(weights).sum():
            raise FormulaError("The weights add up to 0, so they cannot be rescaled: remove rescale.")
        weights /= weights.sum()
    return Filtered(
        series, {"filtered": linear.convolved(series.values, weights, options["align"] != "trailing")}
    )
