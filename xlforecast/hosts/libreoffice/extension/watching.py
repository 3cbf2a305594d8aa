"""Noticing what the user types into a document."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import unohelper
from com.sun.star.frame import XStatusListener
from com.sun.star.util import URL, XChangesListener, XModifyListener

from .documents import array_at, size_of
from .editing import later


class Watcher(unohelper.Base, XChangesListener, XModifyListener):
    def __init__(self, context: Any, document: Any, typed: Callable[[Any], None]) -> None:
        self._context, self._document, self._typed = context, document, typed
        self._changed: list[Any] = []
        self._is_due = False
        document.addChangesListener(self)
        document.addModifyListener(self)

    def changesOccurred(self, event: Any) -> None:
        self._changed += [each.ReplacedElement for each in event.Changes if each.Accessor == "cell-change"]
        self.modified(event)

    def modified(self, _: Any) -> None:
        if not self._is_due:
            self._is_due = True
            later(self._context, self._look)

    def disposing(self, _: Any) -> None:
        self._changed = []

    def _look(self) -> None:
        self._is_due = False
        window = self._document.CurrentController
        if not window or _Wizard(window.Frame).is_open:  # it could not put its formula into part of an array
            return
        changed, self._changed = self._changed, []
        for cells in changed + _just_entered_arrays(window.Selection):
            self._typed(cells)


def _just_entered_arrays(selected: Any) -> list[Any]:
    """Ctrl+Shift+Enter reports no change. It leaves its array selected, or moves on from a single cell."""
    if not hasattr(selected, "ArrayFormula"):
        return []
    if selected.ArrayFormula and array_at(selected[0, 0]).AbsoluteName == selected.AbsoluteName:
        return [selected[0, 0]]
    column, row = selected.RangeAddress.StartColumn, selected.RangeAddress.StartRow
    places = [place for place in ((column, row - 1), (column - 1, row)) if min(place) >= 0]
    before = [selected.Spreadsheet.getCellByPosition(*place) for place in places]
    return [cell for cell in before if cell.ArrayFormula and size_of(array_at(cell)) == (1, 1)]


class _Wizard(unohelper.Base, XStatusListener):
    """While the Function Wizard is open, Calc's other commands are off."""

    def __init__(self, frame: Any) -> None:
        self.is_open = False
        command = URL(Complete=".uno:GoToCell", Main=".uno:GoToCell", Protocol=".uno:", Path="GoToCell")
        dispatch = frame.queryDispatch(command, "", 0)
        if dispatch:
            dispatch.addStatusListener(self, command)
            dispatch.removeStatusListener(self, command)

    def statusChanged(self, event: Any) -> None:
        self.is_open = not event.IsEnabled

    def disposing(self, _: Any) -> None:
        pass
