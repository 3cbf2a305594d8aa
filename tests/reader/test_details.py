"""The columns that describe each series of a panel."""

import random
from datetime import datetime

import pytest

from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.reading import read_panel

MONTHS = [datetime(2024, month, 1) for month in range(1, 13)]
ITEMS = [("TX-7b", "Green tea", "Tea", 6), ("TX-8b", "Black tea", "Tea", 12), ("TX-9b", "Mocha", "Coffee", 6)]
DETAILS = {"Description": ["Green tea", "Black tea", "Mocha"], "Family": ["Tea", "Tea", "Coffee"]}


def read(table, **options):
    return read_panel(table, "data", ReadOptions(**options))


def long_table(name="Item"):
    rows = [
        [item, text, family, pack, month, 10 + t, 2.5 * t, "Sale" if t == 4 else None, f"{month:%A} van"]
        for item, text, family, pack in ITEMS
        for t, month in enumerate(MONTHS)
    ]
    return [[name, "Description", "Family", "Pack", "Month", "Units", "Revenue", "Event", "Round"], *rows]


def test_a_long_table_gives_the_columns_that_describe_its_items():
    assert read(long_table()).details == DETAILS | {"Pack": [6, 12, 6]}
    assert list(read(long_table(), group="Family", x="Pack").details) == ["Description"]


@pytest.mark.parametrize("name", ["Item", "Line"])
@pytest.mark.parametrize("aggregate", [None, "sum"])
def test_a_reworded_item_stays_one_and_has_its_latest_description(name, aggregate):
    header, *rows = long_table(name)
    for row in rows[:8]:
        row[1] = "Tea, green"
    random.Random(1).shuffle(rows)
    panel = read([row[:-1] for row in (header, *rows)], aggregate=aggregate)
    assert dict(zip(panel.names, panel.details["Description"], strict=True)) == {x[0]: x[1] for x in ITEMS}


def test_a_row_for_each_series_has_details_on_either_side_of_its_periods():
    rows = [[*item, *range(1, 13), 78, f"{item[2]} Ltd"] for item in ITEMS]
    panel = read([["Item", "Description", "Family", "Pack", *MONTHS, "Total", "Supplier"], *rows])
    assert panel.details == DETAILS | {"Pack": [6, 12, 6], "Supplier": ["Tea Ltd", "Tea Ltd", "Coffee Ltd"]}


def test_a_row_of_families_above_the_names_is_a_detail_and_a_title_is_none():
    header = [[None, "Our sales", None, None], ["Family", "Tea", "Tea", "Coffee"], ["Month", "A", "B", "C"]]
    panel = read([*header, *([month, 1 + t, 2, 3] for t, month in enumerate(MONTHS))])
    assert panel.details == {"Family": DETAILS["Family"]}
