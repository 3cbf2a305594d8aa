"""The manual's pages, and the examples that stand in them."""

import re
from typing import NamedTuple

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

_FENCED = re.compile(r"^```(\w*)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
_SPAN = re.compile(r"`([^`]+)`")


class Example(NamedTuple):
    text: str
    page: str
    line: str
    """The line that it starts on."""
    section: str


def text_of(name):
    return (ROOT / name).read_text("utf-8")


def without_blocks(text):
    return _FENCED.sub("", text)


def _sections():
    for page in PAGES:
        for section in re.split(r"^(?=##+ )", page.read_text("utf-8"), flags=re.MULTILINE):
            yield page.relative_to(ROOT).as_posix(), section


def blocks(language):
    return [
        Example(code, page, code.partition("\n")[0], section)
        for page, section in _sections()
        for kind, code in _FENCED.findall(section)
        if kind == language
    ]


def snippets():
    """Every line of a block of code, and every span of code in prose or a table."""
    for page, section in _sections():
        prose = without_blocks(section)
        fenced = [code for kind, code in _FENCED.findall(section) if kind not in ("python", "text")]
        for line in re.findall(r"^ {4,}(\S.*)", prose, re.MULTILINE) + "".join(fenced).splitlines():
            yield Example(line.strip(), page, line, section)
        for span in _SPAN.finditer(prose):
            line = prose[prose.rfind("\n", 0, span.start()) + 1 :].partition("\n")[0]
            yield Example(" ".join(span[1].replace(r"\|", "|").split()), page, line, section)


def formulas():
    """A line of a block may have several, and a remark after them."""
    return [
        each._replace(text=_first_formula(each.text[start.start() :]))
        for each in snippets()
        for start in re.finditer(r"(?<!\S)=[A-Z][\w.]*\(", each.text)
    ]


def _first_formula(text):
    """Up to the first space outside its brackets that has no operator beside it."""
    depth = 0
    for token in re.finditer(r'"[^"]*"|[()]|(?<![-+*/&]) (?![-+*/&])', text):
        depth += (token[0] == "(") - (token[0] == ")")
        if not depth and token[0] == " ":
            return text[: token.start()]
    return text


def commands():
    """The arguments of each call of the command."""
    return [
        each._replace(text=call[1].strip())
        for each in snippets()
        if (call := re.search(r"(?:^|run |-m )xlforecast ([-a-z].*?)(?:\s+# .*| && .*)?$", each.text))
    ]


def each_of(examples):
    return pytest.mark.parametrize("example", examples, ids=lambda each: f"{each.page}: {each.text[:70]}")
