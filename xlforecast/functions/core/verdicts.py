"""What every test shares: figures with their labels, a null hypothesis, and a verdict in plain words."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from xlforecast.cells import Cell, Table
from xlforecast.functions.core.registry import TESTS, Body, Data, Example, Key, Output, Trait, formula
from xlforecast.options.option import AnyOption, Options
from xlforecast.output import tables
from xlforecast.reader.series import Series

SIZE = 0.05

_LABELS = {
    "p": "p-value",
    "df": "Degrees of freedom",
    "df2": "Denominator degrees of freedom",
    "lags": "Lags",
    "n": "Observations",
    "critical1": "Critical value (1%)",
    "critical5": "Critical value (5%)",
    "critical10": "Critical value (10%)",
    "f": "F statistic",
    "f.p": "p-value of F",
}
CRITICAL = ("critical1", "critical5", "critical10")


@dataclass
class Report:
    """A test's result. One with outputs of its own extends it."""

    name: str
    figures: Mapping[str, Cell]
    null: str
    verdict: str
    notes: Sequence[str]


class Row(NamedTuple):
    key: str
    label: str
    help: str


def statistic(help: str) -> Row:
    return Row("stat", "Statistic", help)


def rows_of(*rows: Row | str) -> list[Row]:
    """The rows of a test's report. A common one, such as "p", may be given by its key alone."""
    return [Row(row, _LABELS[row], f"{_LABELS[row]}.") if isinstance(row, str) else row for row in rows]


def evidence(p: float, of: str, if_so: str = "", if_not: str = "") -> str:
    """A test's verdict, ending with `if_so` if the null hypothesis is rejected and else with `if_not`."""
    return (
        f"There is {'no ' if p >= SIZE else ''}evidence {of} at the 5% level{if_so if p < SIZE else if_not}."
    )


def beyond(p: float, least: float, most: float = 2.0) -> str:
    """A sentence to append if p is only a bound, because the statistic is outside its table."""
    if least < p < most:
        return ""
    return f" The statistic is outside the table, so p {'<' if p <= least else '>'} {p:g}."


def skipped(series: Series) -> list[str]:
    """A note that the test skipped the gaps, unless there are none or they were filled."""
    if not len(series.gaps) or not math.isnan(series.values[series.gaps[0]]):
        return []
    return [f"Periods with no value ({len(series.gaps):,}) were skipped."]


def notes_on(series: Series) -> list[str]:
    return [*series.remarks, *skipped(series)]


def report_table(rows: list[Row], report: Report, options: Options) -> Table:
    figures = [(row.label, report.figures[row.key]) for row in rows]
    words = [("Null hypothesis", report.null), ("Verdict", report.verdict)]
    return tables.table(
        ("Test", report.name), [*figures, *words, *(("Note", note) for note in report.notes)], options
    )


def report_keys(rows: Iterable[Row]) -> list[Key]:
    return [Key(row.key, row.help, lambda report, key: report.figures[key]) for row in rows]


VERDICT = Output.cell("verdict", "The verdict alone.", lambda report: report.verdict)


def hypothesis_test(
    *,
    arguments: Sequence[Data | AnyOption],
    options: Sequence[AnyOption] = (),
    rows: Sequence[Row | str],
    outputs: Sequence[Output] = (),
    keys: Sequence[Key] = (),
    example: Example,
    group: str = TESTS,
    traits: Trait = Trait.NONE,
) -> Callable[[Body], Body]:
    """Register a function that returns a Report. Each of `rows` is a key too."""
    every = rows_of(*rows)
    return formula(
        group,
        arguments=arguments,
        options=options,
        outputs=[
            Output("summary", "The test as labels and values, with a verdict.", partial(report_table, every)),
            VERDICT,
            *outputs,
        ],
        keys=[*report_keys(every), *keys],
        example=example,
        traits=traits,
    )
