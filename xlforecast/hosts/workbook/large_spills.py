"""Spills of more than 10,000 cells, which formualizer refuses whether or not they have room.

A formula that gave #SPILL! is wrapped, so that the next pass hands us its whole result. The pass after that
has the result in the sheet as constants. Passes go on until no result changes.
"""

from collections.abc import Iterable

import formualizer

from xlforecast.hosts.workbook.evaluation import CAPTURE, SPILL, Evaluation
from xlforecast.hosts.workbook.worksheet import (
    MOST_COLUMNS,
    Position,
    Worksheet,
    address_of,
    cells_from,
    far_corner,
)
from xlforecast.sheet.cells import MOST_ROWS, Table

Anchor = tuple[str, Position]
"""A sheet's name, and a formula's place in it."""

_MOST_SPILLED = 10_000


class LargeSpills:
    def __init__(self) -> None:
        self.results: dict[Anchor, Table] = {}
        """Empty for a formula whose result is not captured yet."""
        self._blocked: set[Anchor] = set()

    def prepare(self, anchor: Anchor, text: str, copy: Worksheet) -> str:
        """Place the formula's last result in `copy`, and return its text for the next pass."""
        if self.results:
            text = self._spell_out_spills(anchor[0], text)
        if anchor not in self.results:
            return text
        for position, value in list(cells_from(anchor[1], self.results[anchor]))[1:]:
            copy.set_value(position, value)
        return f'{CAPTURE}("{list(self.results).index(anchor)}",{text})'

    def update(self, evaluation: Evaluation, refused: Iterable[Anchor]) -> bool:
        """Take in a pass, with the formulas that gave #SPILL! in it. Returns whether another is needed."""
        before, self.results = self.results, {}
        for index, (anchor, old) in enumerate(before.items()):
            new = evaluation.captured.get(str(index), [[SPILL]])
            if self._has_room(evaluation, anchor, new, old):
                self.results[anchor] = new
            elif not old:
                self._blocked.add(anchor)
        self.results |= {anchor: [] for anchor in refused if anchor not in self._blocked | before.keys()}
        return self.results != before

    @staticmethod
    def _has_room(evaluation: Evaluation, anchor: Anchor, new: Table, old: Table) -> bool:
        sheet, corner = anchor
        bottom, right = far_corner(corner, new)
        if len(new) * len(new[0]) <= _MOST_SPILLED or bottom > MOST_ROWS or right > MOST_COLUMNS:
            return False
        own = {corner, *(position for position, _ in cells_from(corner, old))}
        return all(at in own or evaluation.value(sheet, at) is None for at, _ in cells_from(corner, new))

    def _spell_out_spills(self, sheet: str, text: str) -> str:
        """Write A1# as a plain range wherever A1 is one of these, since formualizer sees no spill there."""
        corners = {
            (name.upper(), address_of(at)): address_of(far_corner(at, cells))
            for (name, at), cells in self.results.items()
            if cells
        }
        pieces = [token.value for token in formualizer.tokenize(f"={text}").tokens()]
        for i, piece in enumerate(pieces):
            name, _, address = piece.upper().rpartition("!")
            name = name[1:-1].replace("''", "'") if name.startswith("'") else name or sheet.upper()
            if corner := corners.get((name, address.replace("$", ""))):
                if pieces[i + 1 : i + 2] == ["#"]:
                    pieces[i : i + 2] = f"{piece}:{corner}", ""
                elif i and pieces[i - 1].upper().endswith("ANCHORARRAY("):
                    pieces[i - 1 : i + 1] = "(", f"{piece}:{corner}"
        return "".join(pieces)
