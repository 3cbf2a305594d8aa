"""Every example in the README and docs/ runs, and gives the figures that stand beside it.

A formula is calculated by `calc`: on the data that its section links to, or else on any one of `SHEETS`.
"""

import json
import re
import runpy
import shlex
import shutil

import click
import openpyxl
import pytest
from cli.commands import run
from manual.pages import blocks, commands, each_of, formulas, snippets
from manual.sheets import SHEETS, calculated, fills_its_columns, named_in
from support import AIR, ROOT, cells_of

import xlforecast as xl
from xlforecast.calc.evaluation.evaluator import can_calculate
from xlforecast.cli import main
from xlforecast.demos import books
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.families import FAMILIES
from xlforecast.hosts import pipe
from xlforecast.hosts.libreoffice.extension.formula_text import ADDRESS, PREFIX
from xlforecast.hosts.libreoffice.extension.translating import Translator
from xlforecast.hosts.libreoffice.extension.wrapping import spilling

_FIGURE = re.compile(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?(?<!,)")


def assert_quoted(text, numbers):
    """Each figure of the text is one of the numbers, rounded. One such as 51,800 is rounded to hundreds."""
    for figure in _FIGURE.findall(text.replace("\N{MINUS SIGN}", "-")):
        unit = 100 if "," in figure else 10 ** -len(figure.partition(".")[2])
        quoted = float(figure.replace(",", ""))
        assert any(abs(number - quoted) <= 0.51 * unit for number in numbers), figure


def sheets_for(example):
    """The likeliest first."""
    if own := named_in(example.section):
        return [own]
    usual = [FORMULAS[name].example.data for name in re.findall(r"(\w+)\(", example.text) if name in FORMULAS]
    sheets = [SHEETS[name] for name in sorted(SHEETS, key=lambda name: name not in usual[:1])]
    return [sheet for sheet in sheets if fills_its_columns(example.text, sheet)]


def is_presented_with_a_result(example):
    return "#VALUE!" in example.line or "| Figures |" in example.section or "/demos/data/" in example.section


@each_of({each if is_presented_with_a_result(each) else each.text: each for each in formulas()}.values())
def test_formula(example):
    formula = re.sub(r'("[^"]*")|;', lambda found: found[1] or ",", example.text)  # LibreOffice's separator
    names = re.findall(r"([\w.]+)\(", formula.replace("XLF.", ""))
    if FORMULAS.keys().isdisjoint(names):
        assert all(map(can_calculate, names)), "neither ours nor Excel's"
        return
    sheets, causes = sheets_for(example), []
    assert sheets, "no sheet fills its columns"
    if shown := re.search(r"`#VALUE!`, and .* that (.*?) \|", example.line):
        assert shown[1] in calculated(formula, sheets[0])[1]
        return
    for sheet in sheets:
        cells, cause = calculated(formula, sheet)
        if not cause:
            break
        causes.append(cause)
    assert not cause, "\n".join(dict.fromkeys(causes))
    if example.line.startswith("|") and "| Figures |" in example.section:
        assert_quoted(example.line.split("|")[-2], [c for c in cells_of(cells) if isinstance(c, int | float)])


def model_texts():
    """Not a name alone, or one with a placeholder, such as GARCH(p,q) or AUTO(...)."""
    model = re.compile(rf"(?:{'|'.join(FAMILIES)})(?:\(.+| \w+=.*)")
    found = {each.text.strip('"'): each for each in snippets()}
    return [
        each._replace(text=text)
        for text, each in found.items()
        if model.fullmatch(text) and not re.search(r"[(,](?:[a-zλ]|\.\.\.)[,)]", text)
    ]


@each_of(model_texts())
def test_model_text(example):
    causes = []
    for name in ("air_passengers", "seat_belts", "sp500_returns"):
        for x in (None, SHEETS[name].get("D1")):
            try:
                assert len(xl.TS_FORECAST(SHEETS[name]["A1"], 2, example.text, x)) == 3
                return
            except xl.FormulaError as error:
                causes.append(str(error))
    pytest.fail("\n".join(dict.fromkeys(causes)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With the files that the commands name."""
    data = shutil.copytree(ROOT / "xlforecast/demos/data", tmp_path / "xlforecast/demos/data")
    rows = AIR[1:41]
    (tmp_path / "sales.csv").write_text("Month,Units\n" + "".join(f"{day.date()},{y}\n" for day, y in rows))
    orders = (f"{day.replace(day=d).date()},{y + d}\n" for day, y in rows for d in (1, 14, 28))
    (tmp_path / "orders.csv").write_text("Date,Units\n" + "".join(orders))
    lines = (data / "demand.csv").read_text().splitlines(keepends=True)
    (tmp_path / "export.csv").write_text("".join(line for line in lines if re.search("Month|Coffee", line)))
    book = openpyxl.Workbook()
    book.active.title = "Sales"
    for row in [["Month", "Units"], *rows]:
        book.active.append(row)
    book.create_sheet("Forecast")["A1"] = "=SES(Sales!A:B)"
    book.save(tmp_path / "book.xlsx")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(books, "NAMES", ["regression-with-ar-errors"])  # tests/demos builds them all
    return tmp_path


def is_run(name, arguments):
    """The others change the system, look at it, serve or need a cluster, and have tests of their own."""
    if name in ("install", "uninstall", "doctor", "serve") or "--scheduler" in arguments:
        return False
    return name in ("demo", "addin") or any(re.search(r"\.\w+$", each) for each in arguments)  # names a file


@each_of({each.text: each for each in commands()}.values())
def test_command(example, folder):
    name, *arguments = shlex.split(example.text)
    command = main.commands[name]
    command.make_parser(click.Context(command)).parse_args(list(arguments))  # raises at an unknown flag
    if not is_run(name, arguments):
        return
    if "--previous" in arguments:
        run(
            name, arguments[0], "--options", "end=2025-06", "-o", arguments[arguments.index("--previous") + 1]
        )
    result = run(name, *arguments)
    assert result.exit_code == 0, result.output
    assert not re.search(r"[1-9]\d* failed", result.output)
    if shown := re.search(re.escape(example.line) + r"\n\n```text\n(.*?)```", example.section, re.DOTALL):
        printed = [line.split() for line in result.stdout.splitlines() if re.search(r"\w", line)]
        for line, words in zip(shown[1].splitlines(), printed, strict=True):
            for quoted, word in zip(line.split(), words, strict=True):
                if quoted != word:
                    assert_quoted(quoted, [float(word)])


def python_examples():
    """The two files of adding.md are run by tests/functions/core/test_new_family.py."""
    calls = [each for each in snippets() if re.match(r"xlforecast\.\w+\(", each.text)]
    return [
        *(each for each in blocks("python") if "adding.md" not in each.page or each.line[:2] != "# "),
        *(each._replace(text=f"import xlforecast; {each.text}") for each in calls),
    ]


@each_of(python_examples())
def test_python(example, tmp_path):
    (script := tmp_path / "example.py").write_text(example.text, "utf-8")
    assert "xlforecast" in runpy.run_path(str(script))


def test_scripts_and_tests_that_are_named_exist():
    paths = {
        path for each in snippets() for path in re.findall(r"\b(?:benchmarks|docs|tests)/[\w/.]+", each.text)
    }
    assert len(paths) > 30 and [path for path in paths if not (ROOT / path).exists()] == []


def test_the_servers_example_gets_its_reply():
    call, reply = (
        each.text for each in snippets() if each.page == "docs/install/mac.md" and each.text.count('": ') > 1
    )
    assert {"index": 0} | json.loads(pipe.answer(call.encode())) == json.loads(reply)


def test_libreoffice_rewrites_a_formula_as_shown():
    (shown,) = (each.text for each in snippets() if each.text.startswith("{="))
    translator = Translator(FORMULAS, lambda text: bool(ADDRESS.fullmatch(text)))
    written = spilling(translator.translate("ses(A:B;12)"))
    assert shown == "{=" + written.replace(PREFIX, "") + "}"


def test_the_examples_are_found():
    shown = {name for each in formulas() for name in re.findall(r"(\w+)\(", each.text)}
    assert shown >= FORMULAS.keys()
    assert {each.text.split()[0] for each in commands()} == main.commands.keys()
    assert len(model_texts()) > 30 and python_examples()
