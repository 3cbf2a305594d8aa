"""The model and the formats that Forecast selection chooses."""

from datetime import datetime, timedelta

import pytest
from support import AIR, BILL, months, noise

from xlforecast.hosts.excel.requests import plan_for


def stepped(step, n=30):
    return [[datetime(2024, 1, 3) + i * step, 10 + value] for i, value in enumerate(noise(n).tolist())]


@pytest.mark.parametrize(
    ("cells", "h"), [(AIR, 24), ([row[1:] for row in AIR], 24), (BILL, 8), ([[3.0], [1.0], [4.0]], 10)]
)
def test_formula_and_horizon(cells, h):
    assert plan_for(cells)[:2] == ("TS_FORECAST", h)


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        (months(noise(20)), "mmm yyyy"),
        (stepped(timedelta(weeks=1)), "yyyy-mm-dd"),
        (stepped(timedelta(hours=1)), "yyyy-mm-dd hh:mm"),
        ([[2000.0 + i, value] for i, value in enumerate(noise(20).tolist())], "0"),
    ],
)
def test_periods_are_formatted_as_what_they_are(cells, wanted):
    assert plan_for(cells).period_format == wanted


@pytest.mark.parametrize(
    ("scale", "wanted"), [(1e-12, "0.000E+00"), (1e-3, "#,##0.000000"), (1, "#,##0.000"), (1e6, "#,##0")]
)
def test_values_show_four_digits(scale, wanted):
    assert plan_for([[scale * value] for value in (3.0, 1.0, 4.0, 1.0, 5.0)]).value_format == wanted


def test_a_header_cannot_become_a_formula_in_the_title():
    assert plan_for([["=1+1"], [3.0], [1.0], [4.0]]).title == "Forecast of =1+1"
