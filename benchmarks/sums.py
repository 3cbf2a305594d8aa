"""Coverage of the intervals of sums: of intermittent demand over a lead time, and of a batch's groups.

    uv run python benchmarks/sums.py stock [FILE]
    uv run python benchmarks/sums.py groups [FILE PERIOD]

Without a file the series are simulated. A file has no header and a row for each series: its group, and then
its values. The manual's are carparts from R's expsmooth (its complete series), tourism from tsibble and
aus_retail from tsibbledata (the complete ones), the last two grouped by state.
"""

import sys
from collections.abc import Iterator
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

import xlforecast as xl
from xlforecast.engine.arrays import Array

H = 12
Panel = tuple[Array, NDArray[np.str_]]
"""A row for each series, and its group."""


def read(path: str) -> Panel:
    cells = np.loadtxt(path, str, delimiter=",")
    return cells[:, 1:].astype(float), cells[:, 0]


def demands() -> Iterator[tuple[str, Array]]:
    random = np.random.default_rng(26)
    for chance, n in ((0.1, 48), (0.3, 24), (0.3, 60), (0.6, 48)):
        shape = 1000, n + H
        yield (
            f"chance {chance}, {n} periods",
            (random.random(shape) < chance) * (1.0 + random.poisson(4, shape)),
        )
    sizes = np.ceil(random.lognormal(1.6, 1, (1000, 48 + H)))
    yield "lognormal sizes, 48 periods", (random.random(sizes.shape) < 0.3) * sizes


def stock(path: str | None = None) -> None:
    """The service that a 95% reorder point gives, for lead times of 3 and 12."""
    for name, series in [(path, read(path)[0][::2])] if path else demands():
        series = series[series[:, :-H].any(axis=1)]
        for model in ("CROSTON", "CROSTON method=sba", "CROSTON method=tsb", "AUTO"):
            served = [
                [
                    y[-H:][:h].sum()
                    <= xl.TS_SIMULATE(y[:-H], h, model, 1000, "output=reorder_point; zeros=real")
                    for h in (3, H)
                ]
                for y in series
            ]
            print(f"{name} ({len(series)}), {model}:", *(f"{each:.1%}" for each in np.mean(served, axis=0)))


def simulated(kind: str) -> Iterator[Panel]:
    """24 series in 3 groups, with 48 months of history and a noise of 10."""
    groups = np.arange(24) // 8
    for seed in range(1000, 1060):
        random = np.random.default_rng(seed)
        noise, walks = (
            random.standard_normal((24, 48 + H)),
            random.standard_normal((4, 48 + H)).cumsum(axis=1),
        )
        shared = {
            "independent": 0.0,
            "common level": 2 * walks[3] + walks[groups],
            "common slope": 0.08 * walks[3].cumsum(),
        }
        yield 200 + 10 * noise + shared[kind], groups.astype(str)


def inside(panel: Panel, period: int, h: int, reconcile: str) -> Array:
    """The 95% intervals' coverage and relative width: for groups, and for the total."""
    values, groups = panel
    months = range(0, (values.shape[1] - h) * 12 // period, 12 // period)
    table = [["Item", "Group", *(datetime(2000 + i // 12, 1 + i % 12, 1) for i in months)]]
    table += [[f"s{i}", f"g{groups[i]}", *y[:-h]] for i, y in enumerate(values.tolist())]
    rows = xl.TS_BATCH(table, h, None, f"series=Item; group=Group; reconcile={reconcile}")
    scores = []
    for name, members in {**{f"g{each}": groups == each for each in groups}, "Total": groups != ""}.items():
        actual = values[members, -h:].sum(axis=0)
        lower, upper = np.array([row[5:7] for row in rows if row[0] == name]).T
        scores.append(
            [np.mean((lower <= actual) & (actual <= upper)), np.mean(upper - lower) / actual.mean()]
        )
    return np.array([np.mean(scores[:-1], axis=0), scores[-1]])


def groups(path: str | None = None, period: str = "12") -> None:
    m = int(period)
    if path:
        (values, names), h, n = read(path), max(m, 8), max(5 * m, 32)
        ends = np.linspace(n + h, values.shape[1], 8).astype(int)
        cases = {path: [(values[:, end - n - h : end], names) for end in ends]}
    else:
        cases, h = (
            {kind: list(simulated(kind)) for kind in ("independent", "common level", "common slope")},
            H,
        )
    for name, panels in cases.items():
        for reconcile in ("bottomup", "mint"):
            scores = np.mean([inside(panel, m, h, reconcile) for panel in panels], axis=0)
            print(f"{name}, {reconcile}:", *(f"{share:.1%} (width {width:.1%})" for share, width in scores))


if __name__ == "__main__":
    {"stock": stock, "groups": groups}[sys.argv[1]](*sys.argv[2:])
