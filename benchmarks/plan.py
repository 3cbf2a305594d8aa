"""Times `xlforecast plan` beside `xlforecast batch`, on the simulated series of batch.py in 40 families.

    uv run python benchmarks/plan.py 10000

Both forecast 12 months with family totals, and batch writes a .csv, its quickest. The plan has every item's
lead time and stock, and 500 overrides: from files, or from last month's pack, whose plan it then scores too.
This needs Linux. Exits with 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from batch import measure, write_series

MOST_TIMES, MOST_MB = 1.5, 1500


def write_files(folder: Path, count: int) -> None:
    write_series(sales := folder / "sales.csv", count)
    header, *lines = sales.read_text().splitlines()
    families = (f"{line},Family {int(line[1 : line.index(',')]) % 40}\n" for line in lines)
    sales.write_text(f"{header},Family\n{''.join(families)}")
    items = (f"S{i},{7 + i % 60},{i % 900},{1 + i % 30}\n" for i in range(count))
    (folder / "items.csv").write_text("Item,Lead time,On hand,Price\n" + "".join(items))
    overrides = (f"S{i},2025-{1 + i % 6:02}-01,15%\n" for i in range(min(count, 500)))
    (folder / "overrides.csv").write_text("Item,Period,Change %\n" + "".join(overrides))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=10_000, help="the number of items")
    parser.add_argument("--model", default="AUTO")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def command(which: str, output: str, model: str, options: str = "") -> tuple[object, ...]:
            flags = "--model", model, "--horizon", 12, "--options", f"group=Family{options}"
            return (
                sys.executable,
                "-m",
                "xlforecast",
                which,
                folder / "sales.csv",
                "-o",
                folder / output,
                *flags,
            )

        lists = "--items", folder / "items.csv", "--overrides", folder / "overrides.csv"
        write_files(folder, 40)
        measure(*command("plan", "warm.xlsx", arguments.model), *lists)  # so that nothing timed compiles
        write_files(folder, arguments.size)
        measure(*command("plan", "last.xlsx", "SES", "; end=2024-11"), *lists)
        runs = {
            "batch": measure(*command("batch", "out.csv", arguments.model)),
            "plan": measure(*command("plan", "first.xlsx", arguments.model), *lists),
            "plan --previous": measure(
                *command("plan", "out.xlsx", arguments.model), "--previous", folder / "last.xlsx"
            ),
        }
    print("| Command | Seconds | CPU seconds | Peak MB |\n|---|--:|--:|--:|")
    for which, run in runs.items():
        print(f"| `{which}` | {run.seconds:.0f} | {run.cpu_seconds:.0f} | {run.megabytes:,.0f} |")
    plans = runs["plan"], runs["plan --previous"]
    ratios = [each.seconds / runs["batch"].seconds for each in plans]
    print(f"\n{ratios[0]:.2f} and {ratios[1]:.2f} times as long (target {MOST_TIMES}, in {MOST_MB:,} MB).")
    return int(max(ratios) > MOST_TIMES or max(each.megabytes for each in plans) >= MOST_MB)


if __name__ == "__main__":
    sys.exit(main())
