"""Writes xlforecast/__init__.pyi, for editors' completion:  uv run python docs/make_stubs.py"""

import textwrap
from pathlib import Path

from xlforecast.functions import Formula
from xlforecast.functions.core.catalogue import explain, in_order
from xlforecast.hosts.python import signature_of

STUBS = Path(__file__).parents[1] / "xlforecast/__init__.pyi"

_TOP = """\
# Written by docs/make_stubs.py. help(xlforecast.NAME) also explains each option, output and key.
# mypy: disable-error-code="no-untyped-def"
from typing import Any

from xlforecast.errors import ForecastWarning as ForecastWarning
from xlforecast.errors import FormulaError as FormulaError

__version__: str

# fmt: off
"""


def _wrapped(text: str, first: str = "    ", rest: str = "        ", width: int = 110) -> str:
    return textwrap.fill(text, width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)


def _stub(formula: Formula) -> str:
    parameters = str(signature_of(formula)).replace("=None", "=...")
    signature = _wrapped(f"def {formula.name}{parameters}", "", width=102) + " -> Any:"
    doc = [
        *(_wrapped(line, rest="    ") for line in f'"""{formula.doc}'.splitlines()),
        "",
        *(_wrapped(f"{part.name}: {explain(part)}") for part in formula.positions),
        _wrapped(f"output: {', '.join(output.name for output in formula.outputs)}."),
        '    """',
    ]
    return "\n".join([signature, *doc, ""])


def stubs() -> str:
    return _TOP + "\n".join(map(_stub, in_order()))


if __name__ == "__main__":
    STUBS.write_text(stubs(), "utf-8")
