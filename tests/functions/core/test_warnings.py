"""A warning reaches the user where they are, by a formula's registration alone."""

import warnings
from datetime import datetime

import numpy as np
import pytest
from click.testing import CliRunner
from common.examples import arguments_of, every, example
from openpyxl import load_workbook
from support import AIR, SP500, assert_same, cells_of, months, noise

import xlforecast as xl
from xlforecast.cli import main
from xlforecast.errors import warn
from xlforecast.functions import FORMULAS, Failure
from xlforecast.functions.core.registry import Data, Example, Formula, NoteColumn, Output
from xlforecast.output import tables

TYPO = [[row[0], 10 * row[1]] if i == 50 else row for i, row in enumerate(AIR)]
LOW = [*AIR, [datetime(1961, 1, 1), 45.0]]
SAID = "Look at this."


def in_sheet(name, *arguments):
    return FORMULAS[name].attempt(arguments)


def warnings_of(function, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments)
    assert all(each.category is xl.ForecastWarning and each.filename == __file__ for each in caught)
    return [str(each.message) for each in caught]


def doubting(sentences, rows):
    def body(y, given):
        warn(sentences)

    output = Output("table", "", lambda _, given: tables.table(("A", "B"), rows, given))
    return Formula("MADE_UP", "Help", "", body, (Data("y", ""),), (), (output,), (), Example(None))


@every
def test_every_output_carries_a_warning_or_keeps_its_size(formula, monkeypatch):
    def always_doubting(self, *arguments):
        own = self.body
        copy = Formula(**{name: getattr(self, name) for name in Formula.__dataclass_fields__})
        vars(copy)["body"] = lambda *data: (warn([SAID]), own(*data))[1]
        return answer(copy, *arguments)

    def result(**options):
        return formula.attempt(arguments_of(formula, example(formula) | options))

    answer = Formula._answer
    monkeypatch.setattr(Formula, "_answer", always_doubting)
    assert result(output="note").startswith(SAID)
    for output in formula.outputs:
        plain, noted = result(output=output.name, notes="no"), result(output=output.name)
        if isinstance(plain, Failure) or output.note_column is NoteColumn.OWN:
            continue
        if output.name == "summary":
            assert [row[:2] for row in noted].count(["Note", SAID]) == 1 and len(set(map(len, noted))) == 1
        elif repr(plain) == repr(noted):
            cells = cells_of(plain)
            assert len(cells) == 1 or len(plain[0]) == 1 or {*map(type, cells)} == {float}, output.name
        else:
            assert repr([row[:-1] for row in noted[: len(plain)]]) == repr(plain)
            column = [row[-1] for row in noted]
            assert column[0] == "Note" and column[1].startswith(SAID), output.name


def test_a_sheet_gets_a_column_and_python_a_warning_at_the_callers_line():
    (sentence,) = warnings_of(xl.HOLTWINTERS, TYPO, 3)
    assert warnings_of(xl.HOLTWINTERS, TYPO, 3) == [sentence]  # from the cache
    rows = xl.HOLTWINTERS(TYPO, 3)
    noted = [[*row, cell] for row, cell in zip(rows, ("Note", sentence, None, None), strict=True)]
    assert in_sheet("HOLTWINTERS", TYPO, 3) == noted == xl.HOLTWINTERS(TYPO, 3, "notes=yes")
    assert in_sheet("HOLTWINTERS", TYPO, 3, "header=no") == noted[1:]
    assert in_sheet("HOLTWINTERS", TYPO, 3, "notes=no") == rows
    assert in_sheet("HOLTWINTERS", TYPO, 3, "output=note") == sentence
    assert cells_of(xl.HOLTWINTERS(TYPO, "output=summary")).count(sentence) == 1
    assert not warnings_of(xl.HOLTWINTERS, TYPO, "outliers=keep; damped=yes; seasonal=additive")


def test_with_no_warning_nothing_changes():
    assert in_sheet("HOLTWINTERS", AIR, 3) == xl.HOLTWINTERS(AIR, 3) and not warnings_of(xl.HOLTWINTERS, AIR)
    assert xl.HOLTWINTERS(AIR, "output=note") == ""


@pytest.mark.parametrize("output", ["mean", "alpha", "model", "residuals"])
def test_figures_and_bare_columns_do_not_grow(output):
    arguments = [[value] for _, value in TYPO], 3, 12, f"output={output}"
    assert warnings_of(xl.HOLTWINTERS, *arguments)
    assert_same(in_sheet("HOLTWINTERS", *arguments), xl.HOLTWINTERS(*arguments))


def test_results_beside_a_range_keep_its_header_and_its_direction():
    sentence = xl.TS_DIFF(LOW, "output=note")
    titled = in_sheet("TS_DIFF", [["Airline", None], [None, None], *LOW])
    assert [row[2] for row in titled[:5]] == [None, None, "Note", sentence, None]
    assert [row[2] for row in in_sheet("TS_DIFF", LOW[1:])[:2]] == [sentence, None]
    across = list(zip(*LOW, strict=True))
    assert in_sheet("TS_DIFF", across)[2] == ["Note", sentence, *[None] * (len(LOW) - 2)]
    assert type(xl.TS_DIFF(across)) is list


def test_many_warnings_fit_the_cells():
    sentences = [f"{letter * 200}." for letter in "abc"] + ["d" * 300]
    table = doubting(sentences, [[1.0, 2.0], [3.0, 4.0]]).attempt([1])
    assert table[0] == ["A", "B", "Note", "Note"] and [table[1][2], table[2][2], table[1][3]] == sentences[:3]
    assert len(table[2][3]) == 255
    assert doubting(sentences, []).attempt([1, "output=note"]) == f"{sentences[0]} (3 more)"


def test_risk_figures_keep_their_note_in_python():
    assert warnings_of(xl.GARCH_VAR, SP500[:150])[0] in xl.GARCH_VAR(SP500[:150])[1][5]
    assert len(xl.GARCH_VAR(SP500[:150], "notes=no")[0]) == 5


@pytest.mark.parametrize(
    ("name", "y", "words"),
    [
        ("TAR_FORECAST", TYPO, "outliers=keep"),
        ("NNAR_FORECAST", TYPO, "outliers=keep"),
        ("TS_FORECAST", AIR[:12], "too short for a season"),
        ("ETS_FORECAST", AIR[:12], "too short for a season"),
        ("ARIMA_FORECAST", AIR[:12], "too short for a season"),
        ("SES", [5.0, 7.0, 6.0, 8.0], "only 4 values"),
    ],
)
def test_a_models_own_doubts(name, y, words):
    assert words in " ".join(warnings_of(getattr(xl, name), y, 2))


def test_candidates_do_not_warn():
    assert not warnings_of(xl.TS_BACKTEST, TYPO, "HOLTWINTERS", 3, 2)
    assert not warnings_of(xl.TS_COMPARE, TYPO, "HOLTWINTERS | SES", 3, 2)
    assert len(warnings_of(xl.TS_BACKTEST, LOW, "SES", 3, 2)) == 1  # the data's own doubts stay


def test_a_batch_has_each_series_warnings_in_its_own_column():
    table = [
        ["Month", "Good", "Bad"],
        *([*good, bad[1]] for good, bad in zip(AIR[1:], TYPO[1:], strict=True)),
    ]
    header, good, bad = in_sheet("TS_BATCH", table, 1, "HOLTWINTERS")
    assert header.count("Note") == 1 and good[4] is None and bad[4] == xl.HOLTWINTERS(TYPO, "output=note")
    assert warnings_of(xl.TS_BATCH, table, 1, "HOLTWINTERS") == [f'"Bad": {bad[4]}']


def test_formulas_that_take_a_table_ignore_its_notes():
    noted, plain = (in_sheet("HOLTWINTERS", TYPO, f"holdout=12; notes={word}") for word in ("yes", "no"))
    assert noted != plain
    assert_same(xl.ACCURACY(AIR, noted), xl.ACCURACY(AIR, plain))
    other = xl.SES(AIR, "holdout=12")
    assert_same(xl.DM_TEST(AIR, noted, other), xl.DM_TEST(AIR, plain, other))
    assert_same(xl.SES(in_sheet("TS_FILL", LOW)), xl.SES(LOW))


@pytest.mark.parametrize("command", ["forecast", "batch", "report"])
def test_commands_warn_on_standard_error(command, tmp_path):
    values = np.append(1000 + 50 * noise(40), 100)
    source, target = tmp_path / "sales.csv", tmp_path / "out.xlsx"
    source.write_text("Month,Sales\n" + "".join(f"{day:%Y-%m-%d},{y:.0f}\n" for day, y in months(values)))
    result = CliRunner().invoke(main, [command, str(source), "--model", "SES", "-o", str(target)])
    assert result.exit_code == 0 and result.stderr.count("add end=2023-04-01") == 1
    first_sheet = load_workbook(target, data_only=True).worksheets[0]
    text = " ".join(map(str, cells_of([list(row) for row in first_sheet.values])))
    assert ("add end=2023-04-01" in text) == (command != "forecast")
