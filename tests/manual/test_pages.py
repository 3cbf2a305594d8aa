import re
import runpy
from functools import cache

import pytest
from manual.pages import PAGES, text_of, without_blocks
from support import ROOT

from xlforecast.functions import FORMULAS
from xlforecast.functions.core.catalogue import details

REFERENCE = sorted(ROOT.glob("docs/reference/*.md"))


@cache
def anchors_of(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", without_blocks(page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    written = {page.name: page.read_text("utf-8") for page in REFERENCE}
    assert written == script["pages"](), "run: uv run python docs/make_reference.py"


def test_reference_has_each_name_under_its_formula_or_one_link_away():
    parts = re.split(r"^##? (.*)", "".join(page.read_text("utf-8") for page in REFERENCE), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    for name, formula in FORMULAS.items():
        linked = [name, "Every formula", *re.findall(r"\[([^]]+)\]\(shared\.md#", sections[name])]
        text = "".join(sections[title] for title in linked)
        assert [row for row in details(formula) if f"| {row[0]} | `{row[1]}` |" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target in set(re.findall(r"\]\((?!https?:)([^)]+)\)", without_blocks(page.read_text("utf-8")))):
        path, _, anchor = target.partition("#")
        other = page.parent / path if path else page
        assert other.exists(), target
        assert not anchor or anchor in anchors_of(other.resolve()), target


def test_the_indexes_list_every_page():
    """The generated reference has an index of its own."""
    indexes = ROOT / "docs/README.md", ROOT / "docs/reference/README.md"
    listed = {
        index.parent / path
        for index in indexes
        for path in re.findall(r"\]\((\w[\w/-]*\.md)\)", index.read_text("utf-8"))
    }
    assert listed == set(PAGES) - {ROOT / "README.md", indexes[0]}


def test_every_formula_answers_a_question():
    links = re.findall(r"\[`(\w+)`\]\(\.\./reference/[\w-]+\.md#(\w+)\)", text_of("docs/guide/which.md"))
    assert set(links) == {(name, name.lower()) for name in FORMULAS}


def test_every_formula_has_its_method():
    rows = re.findall(r"^\| (`.*?) \| .*\]\(", text_of("docs/methods/README.md"), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(rows))) >= FORMULAS.keys() - {"XLF_HELP"}


def test_the_readme_is_short_and_counts_the_formulas():
    readme = text_of("README.md")
    assert len(readme.splitlines()) <= 80 and f" {len(FORMULAS)} spreadsheet formulas" in readme


def test_ci_runs_the_readme_test_command():
    (command,) = re.findall(r"^.*uv run pytest\b.*$", text_of("README.md"), re.MULTILINE)
    assert command.strip() in text_of(".ci/run").splitlines()
