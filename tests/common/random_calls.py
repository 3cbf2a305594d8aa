"""Seeded calls that nobody thought of: any data, in any layout, with any options and any output."""

import random
import zlib

import numpy as np
from common.inputs import CALENDARS, awkward, ordinary
from common.traits import is_multivariate
from common.values import spelt, values_of

from xlforecast.functions.core.registry import RISK, Data
from xlforecast.options.common import READING

_LENGTHS = (1, 2, 3, 4, 5, 6, 8, 9, 12, 13, 14, 24, 25, 26, 37, 48, 60, 60, 60, 60, 61, 110, 110, 130)
_MATRICES = {
    "transition": (1, 0.5, 0, "?", 3, [[1, 1], [0, 1]], [["?", 1], [0, 0]]),
    "design": (1, 1, 0, "?", [[1, 0]], 1e50),
    "state_cov": (1, "?", 0, 1e-50, [["?", 0], [0, "?"]], [[1, 1], [1, 1]]),
    "obs_cov": (1, "?", 0, 1e50),
    "restrictions": ("b1=0", "b0=b1", "b1=1e90", "b1=0; b1=1", "b1+b2=1; b0=0"),
    "weights": (1, 0, -1, [0.5, 0.5], [1e9, -1e9]),
}


class Draw:
    def __init__(self, formula, seed):
        self.formula, self.random = formula, random.Random(zlib.crc32(f"{formula.name} {seed}".encode()))
        pick = self.random.choice
        self.n = pick(_LENGTHS) + (260 if formula.group == RISK and self.happens(0.8) else 0)
        self.calendar = pick([None, None, CALENDARS["months"], *CALENDARS.values()])
        self.is_reversed, self.is_across = self.calendar and self.happens(0.15), self.happens(0.08)

    def happens(self, chance):
        return self.random.random() < chance

    def series(self, n, chance_of_awkward):
        kinds = (awkward if self.happens(chance_of_awkward) else ordinary)(n, self.random.randrange(99))
        values = self.random.choice(list(kinds.values()))
        if self.formula.group == RISK and self.happens(0.8):  # or it would be taken for prices
            values = kinds.get("returns", values - np.median(values))
        values = values.tolist()
        gaps = self.random.choice((1, 2, n // 3, n))
        for _ in range(gaps if self.happens(0.2) else 0):
            values[self.random.randrange(n)] = None
        return values

    def range(self, n, width, chance_of_awkward):
        columns = [self.series(n, chance_of_awkward / width) for _ in range(width)]
        header = [f"Item {letter}" for letter in "pqr"[:width]]
        if self.calendar:
            header, columns = ["Date", *header], [[self.calendar(i) for i in range(n)], *columns]
        rows = [list(row) for row in zip(*columns, strict=True)][:: -1 if self.is_reversed else 1]
        if self.happens(0.4):
            rows.insert(0, header)
        return [list(line) for line in zip(*rows, strict=True)] if self.is_across else rows

    def data(self, argument, is_first):
        pick, name = self.random.choice, argument.name
        if name in _MATRICES:
            return pick(_MATRICES[name])
        if is_first:
            widths = (2, 2, 3) if is_multivariate(self.formula) else (1,) * 11 + (2,)
            return self.range(self.n, pick(widths), 0.45)
        if not argument.required and self.happens(0.7):
            return None
        if name == "x":
            return self.range(self.n + pick((0, 30, 30)), pick((1, 1, 2)), 0.25)
        return self.range(self.n, 1, 0.3)

    def options(self):
        formula, pick = self.formula, self.random.choice
        own = [each for each in formula.options.values() if each.name not in ("output", "onerror", "wait")]
        own = [each for each in own if each not in READING or self.happens(0.15)]
        likely = [each for each in own if each.name in ("model", "method", "order") and self.happens(0.7)]
        needed = [each for each in formula.positions if each.required and not isinstance(each, Data)]
        chosen = self.random.sample(own, min(len(own), pick((0, 1, 1, 2, 2, 3, 4))))
        options = {spelt(each.name): pick(values_of(each)) for each in (*likely, *needed, *chosen)}
        views = [each.name for each in formula.outputs]
        if self.happens(0.15) and formula.keys:
            key = pick(formula.keys)
            options["output"] = spelt(key.name) + pick(("", *key.suffixes))
        elif self.happens(0.6):
            options["output"] = pick(views)
        return options


def random_call(formula, seed):
    """The arguments, of which the last is the options."""
    draw = Draw(formula, seed)
    ranges = [each for each in formula.positions if isinstance(each, Data)]
    arguments = [draw.data(each, each is ranges[0]) if each in ranges else None for each in formula.positions]
    return [*arguments, draw.options()]
