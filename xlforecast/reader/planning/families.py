"""The columns that sort a plan's items into families, and those of the list of items that `group=` names."""

import re

from xlforecast.cells import Cell
from xlforecast.reader.headings import headed, plain_words
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.items import Items

_FAMILY = re.compile(r"famil|categor|group|segment|department|(?:product|item) ?(?:line|type|class|range)")
_MOST = 3


def families_of(panel: Panel) -> list[Cell]:
    """The headings of such columns, the likeliest first: groups, Family and the like, and few words."""
    count, ranks = len(panel.names), {}
    for heading, cells in labels_of(panel).items():
        labels = set(cells) - {None}
        is_shared = 0 < len(labels) < count - cells.count(None) or None in cells
        if heading in panel.groups:
            ranks[heading] = 0
        elif labels and is_shared and _FAMILY.search(plain_words(heading)):
            ranks[heading] = 1
        elif 1 < len(labels) <= count / 2 and all(isinstance(label, str) for label in labels):
            ranks[heading] = 2
    return sorted(ranks, key=ranks.__getitem__)[: max(_MOST, len(panel.groups))]


def labels_of(panel: Panel) -> dict[Cell, list[Cell]]:
    return panel.groups | (panel.keys if len(panel.keys) > 1 else {}) | panel.details


def with_groups(panel: Panel, items: Items, headings: list[Cell]) -> Panel:
    """The panel with the columns of these headings as its groups, in that order."""
    columns = items.given | panel.details | panel.keys | panel.groups
    known = list(columns)
    found = [known[i] for heading in headings for i in headed(heading, known)[:1]]
    groups = {heading: columns[heading] for heading in found} | panel.groups
    details = {heading: cells for heading, cells in panel.details.items() if heading not in groups}
    return panel._replace(groups=groups, details=details)


def with_inherited(panel: Panel, items: Items, families: list[Cell]) -> Panel:
    """The panel in which an item with no family has that of the item that it is like."""

    def filled(columns: dict[Cell, list[Cell]]) -> dict[Cell, list[Cell]]:
        likes = items.like.tolist()
        return columns | {
            heading: [
                cells[j] if cell is None and j >= 0 else cell for cell, j in zip(cells, likes, strict=True)
            ]
            for heading, cells in columns.items()
            if heading in families
        }

    return panel._replace(groups=filled(panel.groups), details=filled(panel.details))
