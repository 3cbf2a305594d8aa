"""Finding the series of a panel by the names that another table gives them."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from xlforecast.cells import Cell
from xlforecast.reader.headings import spelt
from xlforecast.reader.kernels import Integers
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.roles.keys import LabelsAt
from xlforecast.reader.table import Coded, together


def _loosely(name: str) -> str:
    """Without what retyping changes: the case, and the zeros that Excel drops from 007."""
    return " | ".join(part.lstrip("0") if part.isdecimal() else part for part in name.casefold().split(" | "))


def places_of(cells: Sequence[Cell], names: Sequence[Cell]) -> Integers:
    """Each cell's index among `names`, or -1. A loose match counts where it leaves no doubt."""
    texts, index = [spelt(cell) for cell in cells], {spelt(name): i for i, name in enumerate(names)}
    places = [index.get(text, -1) for text in texts]
    if -1 in places:
        taken, counts = set(places), Counter(map(_loosely, index))
        free = {_loosely(name): i for name, i in index.items() if i not in taken}
        free = {name: i for name, i in free.items() if counts[name] == 1}
        places = [i if i >= 0 else free.get(_loosely(x), -1) for i, x in zip(places, texts, strict=True)]
    return np.array(places, np.int64)


def naming(labels: LabelsAt, heading: Callable[[int], Cell], panel: Panel) -> tuple[list[int], Coded] | None:
    """The labels that name most of the panel's series, and the names that they give. None if none do."""

    def best(names: Sequence[Cell], own: Cell) -> int | None:
        counts = {i: int((places_of(each.cells, names) >= 0).sum()) for i, each in labels.items()}
        found = [i for i in counts if counts[i]]
        return max(found, key=lambda i: (heading(i) == own, counts[i]), default=None)

    if (whole := best(panel.names, next(iter(panel.keys), None))) is not None:
        return [whole], labels[whole]
    parts = [best(Coded.of(cells).cells, own) for own, cells in panel.keys.items()]
    if len(columns := [i for i in parts if i is not None]) < max(len(parts), 2):
        return None
    joined = together([labels[i] for i in columns])
    return columns, joined._replace(cells=[" | ".join(map(spelt, cells)) for cells in joined.cells])
