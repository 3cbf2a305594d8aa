"""Times `calc` on workbooks with a formula for each item, beside formualizer calculating the same files.

    uv run python benchmarks/calc.py

The peer has none of our formulas, so both are timed with SUM round the FILTER, and `calc` with SES too.
Exits with 1 if a target is missed.
"""

import io
import sys
import time
from collections.abc import Callable
from datetime import date

import formualizer
import numpy as np
import xlsxwriter

from xlforecast.calc.calculation import calculate

ITEMS, MONTHS, MOST_SECONDS = (200, 600, 2000), 24, 120
FILTER = "_xlfn._xlws.FILTER(Data!B:C,Data!A:A=A{row})"


def workbook(items: int, formula: str) -> bytes:
    """A long table of seeded monthly sales, and a row with the formula for each item."""
    file, random = io.BytesIO(), np.random.default_rng(1)
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        plan, data = book.add_worksheet("Plan"), book.add_worksheet("Data")
        data.write_row(0, 0, ["Item", "Month", "Units"])
        for i in range(items):
            plan.write(i, 0, f"Item {i}")
            plan.write_dynamic_array_formula(i, 1, i, 1, formula.format(row=i + 1))
            for k, units in enumerate(random.normal(100, 10, MONTHS).tolist()):
                data.write_row(
                    1 + i * MONTHS + k, 0, [f"Item {i}", date(2024 + k // 12, k % 12 + 1, 1), units]
                )
    return file.getvalue()


def seconds(job: Callable[[bytes], object], data: bytes) -> float:
    start = time.perf_counter()
    job(data)
    return time.perf_counter() - start


def ours(data: bytes) -> None:
    if problems := calculate(data).problems:
        sys.exit(str(problems))


def peer(data: bytes) -> None:
    formualizer.Workbook.from_bytes(data).evaluate_all()


def main() -> bool:
    forecast, total = f'=SES({FILTER},1,,"output=mean")', f"=SUM({FILTER})"
    ours(workbook(2, forecast))  # loads the kernels
    print("| Items | `calc`, SES | `calc`, SUM | formualizer, SUM |\n|---|---|---|---|")
    times = {}
    for items in ITEMS:
        times[items], summed = seconds(ours, workbook(items, forecast)), workbook(items, total)
        row = (times[items], seconds(ours, summed), seconds(peer, summed))
        print(f"| {items:,} | {' | '.join(f'{each:.1f} s' for each in row)} |", flush=True)
    first, last = ITEMS[0], ITEMS[-1]
    return times[last] < min(MOST_SECONDS, times[first] * (last / first) ** 2)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
