"""What LibreOffice calls: the formulas, and the job that runs when a document is opened or made."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import unohelper
from com.sun.star.task import XJob
from org.xlforecast import XFormulas

from . import JOB, SERVICE, Refusal, ranges
from .adapting import Adapter, Watcher
from .cells import failure, from_pipe, to_pipe, zero_or_blank
from .documents import show_message
from .spilling import Spills, across
from .worker import Worker

_SETTINGS = json.loads(Path(__file__).with_name("settings.json").read_bytes())
_NAMES = frozenset(_SETTINGS["formulas"])
_WORKER = Worker(_SETTINGS["command"])
_DATES: set[float] = set()
_ADAPTED: set[str] = set()
_FROM_1904 = {(1899, 12, 30): False, (1904, 1, 1): True}


def _calculate(name: str, document: Any, *values: Any) -> Any:
    first = document.NullDate
    from_1904 = _FROM_1904.get((first.Year, first.Month, first.Day))
    if from_1904 is None:
        raise Refusal(
            "This document counts its dates in a way that Excel does not: choose 12/30/1899 under "
            "Tools > Options > LibreOffice Calc > Calculate, and check the dates."
        )
    arguments = [
        zero_or_blank(document, name, i) if value == 0 else to_pipe(value) for i, value in enumerate(values)
    ]
    _DATES.clear()
    return from_pipe(_WORKER.ask({"formula": name, "arguments": arguments, "from1904": from_1904}), _DATES)


def _with_errors_as_cells(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Refusal as refusal:
        return failure(str(refusal))
    except Exception as error:
        return failure(
            f"xlforecast's extension met a fault of its own ({type(error).__name__}): please report it."
        )


class Formulas(unohelper.Base, XFormulas):
    def __init__(self, context: Any) -> None:
        functions: dict[str, Callable[..., Any]] = {name: partial(_calculate, name) for name in _NAMES}
        functions.update(
            XLF_RANGE=ranges.used_part,
            XLF_SPILL=Spills(context, _DATES).down,
            XLF_ACROSS=across,
            XLF_SPILLED=ranges.spilled,
            XLF_FILTER=ranges.filtered,
            XLF_SEQUENCE=ranges.sequence,
        )
        for name, function in functions.items():
            setattr(self, name, partial(_with_errors_as_cells, function))


class Opened(unohelper.Base, XJob):
    def __init__(self, context: Any) -> None:
        self._context = context

    def execute(self, arguments: Any) -> None:
        environment = next(each.Value for each in arguments if each.Name == "Environment")
        facts = {each.Name: each.Value for each in environment}
        document = facts.get("Model")
        if not (document and document.supportsService("com.sun.star.sheet.SpreadsheetDocument")):
            return
        adapter = Adapter(document, _NAMES)
        # This comes before there is a window, and is all that comes when a file is only converted.
        if facts["EventName"] == "OnLoadFinished":
            if _is_excel_file(document) and adapter.workbook():
                _ADAPTED.add(document.RuntimeUID)
            return
        Watcher(self._context, document, adapter.typed)
        if document.RuntimeUID in _ADAPTED:
            show_message(
                document,
                "The formulas were adapted to LibreOffice. Save as .ods, and keep the original for Excel.",
            )


def _is_excel_file(document: Any) -> bool:
    kind = next((each.Value for each in document.Args if each.Name == "FilterName"), "")
    return "Excel" in kind or "Office Open XML" in kind


IMPLEMENTATIONS = unohelper.ImplementationHelper()
IMPLEMENTATIONS.addImplementation(Formulas, SERVICE, (SERVICE,))
IMPLEMENTATIONS.addImplementation(Opened, JOB, (JOB,))
