import re
import runpy

import pytest
from manual.pages import PAGES, text_of, without_blocks
from support import ROOT

from xlforecast.functions import FORMULAS
from xlforecast.functions.core.catalogue import details


def anchors_of(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", without_blocks(page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run: uv run python docs/make_reference.py"


def test_reference_has_each_name_under_its_formula_or_one_link_away():
    parts = re.split(r"^### (.*)", text_of("docs/reference.md"), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    for name, formula in FORMULAS.items():
        linked = [name, "Every formula", *re.findall(r"\[([^]]+)\]\(#", sections[name])]
        text = "".join(sections[title] for title in linked)
        assert [row for row in details(formula) if f"| {row[0]} | `{row[1]}` |" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target in set(re.findall(r"\]\((?!https?:)([^)]+)\)", without_blocks(page.read_text("utf-8")))):
        path, _, anchor = target.partition("#")
        other = page.parent / path if path else page
        assert other.exists(), target
        assert not anchor or anchor in anchors_of(other), target


def test_the_index_lists_every_page():
    listed = set(re.findall(r"\]\(([\w/-]+\.md)", text_of("docs/README.md")))
    assert listed == {page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:]} - {"README.md"}


def test_every_formula_answers_a_question():
    assert (
        set(re.findall(r"\[`(\w+)`\]\(\.\./reference\.md#", text_of("docs/guide/which.md")))
        == FORMULAS.keys()
    )


def test_every_formula_has_its_method():
    rows = re.findall(r"^\| (`.*?) \| .*\]\(", text_of("docs/methods/README.md"), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(rows))) >= FORMULAS.keys() - {"XLF_HELP"}


def test_the_readme_is_short_and_counts_the_formulas():
    readme = text_of("README.md")
    assert len(readme.splitlines()) <= 80 and f" {len(FORMULAS)} spreadsheet formulas" in readme


def test_ci_runs_the_readme_test_command():
    (command,) = re.findall(r"^.*uv run pytest\b.*$", text_of("README.md"), re.MULTILINE)
    assert command.strip() in text_of(".ci/run").splitlines()
