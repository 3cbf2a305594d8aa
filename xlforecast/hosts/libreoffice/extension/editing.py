"""Changing a document's formulas behind the user's own edits."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.frame.InfobarType import INFO
from com.sun.star.sheet.CellFlags import FORMULA
from com.sun.star.uno import Exception as UnoException

from .documents import bare
from .formula_text import as_typed


def later(context: Any, action: Callable[[], None]) -> None:
    """When LibreOffice has finished what it is doing."""
    caller = context.ServiceManager.createInstanceWithContext("com.sun.star.awt.AsyncCallback", context)
    caller.addCallback(_Callback(action), None)


class _Callback(unohelper.Base, XCallback):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def notify(self, _: object) -> None:
        with suppress(UnoException):  # the document may have been closed
            self._action()


@contextmanager
def unnoticed(document: Any) -> Iterator[None]:
    """Changes within this are undone with the user's last one, and do not make the document unsaved."""
    was_modified, could_change = document.isModified(), document.IsChangeReadOnlyEnabled
    undo = document.UndoManager
    joins = undo.isUndoPossible() and not undo.isRedoPossible()  # a new step would end those to redo
    (undo.enterHiddenUndoContext if joins else undo.lock)()
    document.IsChangeReadOnlyEnabled = True
    try:
        yield
    finally:
        (undo.leaveUndoContext if joins else undo.unlock)()
        document.IsChangeReadOnlyEnabled = could_change
        document.setModified(was_modified)


def replace(old: Any, new: Any, formula: str) -> None:
    """Put an array formula in the place of another formula, which is kept if that fails."""
    first = old.getCellByPosition(0, 0)
    before = first.Formula
    old.clearContents(FORMULA)
    try:
        new.setArrayFormula(f"={as_typed(formula)}")  # Redo reads this text as if it had been typed
    finally:
        if not first.Formula and before.startswith("{"):
            old.setArrayFormula(f"={bare(before)}")
        elif not first.Formula:
            first.Formula = before


def tell(document: Any, message: str) -> None:
    """In a bar above the sheet."""
    window = document.CurrentController
    if window:
        if window.hasInfobar("xlforecast"):
            window.removeInfobar("xlforecast")
        window.appendInfobar("xlforecast", "xlforecast", message, INFO, (), True)
