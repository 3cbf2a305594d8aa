"""Noticing what the user types into a document."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import unohelper
from com.sun.star.util import XChangesListener, XModifyListener

from .documents import array_at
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
        changed, self._changed, self._is_due = self._changed, [], False
        for cells in changed:
            self._typed(cells)
        # Ctrl+Shift+Enter reports no change, but leaves its array selected.
        selected = self._document.CurrentSelection
        if getattr(selected, "ArrayFormula", ""):
            first = selected.getCellByPosition(0, 0)
            if array_at(first).AbsoluteName == selected.AbsoluteName:
                self._typed(first)
