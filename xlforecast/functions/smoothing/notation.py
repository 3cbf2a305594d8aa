"""Reads the letters of an ETS model, as in "ETS(M,Ad,M)" or "MAdM"."""

import re

from xlforecast.cells import Cell
from xlforecast.engine.smoothing.ets import Parts
from xlforecast.options.model_text import NotationKind, tidied

_ETS = re.compile(r"(?:ETS)?\(?([AMZ]),?([AM]D?|[NZ]),?([AMNZ])\)?")


class EtsParts(NotationKind[Parts]):
    description = (
        'an error, a trend and a season like "ETS(M,Ad,M)" or "MAdM", with Z for a part to be chosen'
    )

    def read_cell(self, name: str, cell: Cell) -> Parts:
        text = tidied(cell)
        if text in ("AUTO", "ETS", "Z"):
            return Parts()
        match = _ETS.fullmatch(text)
        if not match:
            raise self.refuse(name, cell)
        return Parts(*map(str.capitalize, match.groups()))
