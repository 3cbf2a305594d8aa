"""What the workbooks say is true. After a change to a script: uv run xlforecast demo workbooks"""

import io
import re
from collections import Counter
from datetime import datetime
from functools import cache

import pytest
from demos.shipped import (
    assert_alike,
    cells_to_edit,
    comparisons,
    contents,
    every_book,
    file_of,
    filled,
    opened,
    shipped,
)
from support import ROOT

import xlforecast as xl
from xlforecast import datasets
from xlforecast.calc.calculation import calculate
from xlforecast.demos import books
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.families import FAMILIES

pytestmark = pytest.mark.once


@cache
def rebuilt(name):
    """From its script, which calculates every formula."""
    built = books.build(name)
    assert not built.problems
    return built.data, opened(built.data)


def test_the_folder_has_the_workbooks_and_nothing_else():
    assert sorted(path.stem for path in (ROOT / "workbooks").iterdir()) == sorted(books.NAMES)


@every_book
def test_no_formula_fails_and_no_stored_value_is_stale(name):
    _, book = rebuilt(name)
    assert_alike(contents(shipped(name)), contents(book))
    # #N/A marks a period with no value, as before a moving average begins. No formula starts with one,
    # unless it is asked for as a gap in a chart.
    for sheet in book:
        for cell in filled(sheet):
            if cell.data_type == "e":
                own = shipped(name, False)[sheet.title][cell.coordinate]
                assert cell.value == "#N/A" and (own.data_type != "f" or "NA()" in str(own.value))


@every_book
def test_the_file_is_what_its_script_writes(name):
    data, _ = rebuilt(name)
    assert_alike(contents(shipped(name, False)), contents(opened(data, False)))


@pytest.mark.long
@every_book
def test_calculating_the_file_changes_no_value(name):
    calculated = calculate(file_of(name))
    assert not calculated.problems
    assert_alike(contents(shipped(name)), contents(opened(calculated.data)))


def test_every_figure_is_within_its_stated_tolerance():
    counts = Counter()
    for name in books.NAMES:
        for heading, place, theirs, ours, gap, limit in comparisons(rebuilt(name)[1]):
            counts[heading] += 1
            assert gap.value == pytest.approx(ours.value - theirs.value, abs=1e-9), place
            assert abs(gap.value) <= limit.value <= 1e-3 * max(abs(theirs.value), 1), place
    assert counts == {"EViews": 79, "By hand": 40, "X": 3, "PACF": 3, "GLS": 2, "Notes": 3, "Printed": 2}


@pytest.mark.checking_data
def test_the_printed_figures_are_those_of_the_text():
    words = set((ROOT / "../shared/course-notes/eviews-examples.txt").read_text("utf-8").split())
    for name in books.NAMES:
        for heading, place, theirs, *_ in comparisons(shipped(name)):
            decimals = len(theirs.number_format.partition(".")[2])
            assert heading != "EViews" or f"{theirs.value:#.{decimals}f}" in words, place


def edited(name, edits, book=None):
    """Unless the book is given, only the edited sheets are kept: each stands alone."""
    if book is None:
        book = opened(file_of(name), False)
        for title in set(book.sheetnames) - set(edits):
            del book[title]
    for cell, value in cells_to_edit(book, edits):
        cell.value = value
    book.save(file := io.BytesIO())
    calculated = calculate(file.getvalue())
    assert not calculated.problems
    return opened(calculated.data)


def beside(sheet, key):
    return next(cell for cell in filled(sheet) if cell.value == key).offset(0, 1).value


def says(sheet, words):
    return any(words in str(cell.value) for cell in filled(sheet) if cell.row > 5)


def test_the_quickstart_does_what_it_invites():
    book = edited(
        "quickstart",
        {"HOLTWINTERS": {0: 60}, "ARIMA_FORECAST": {1: None}, "SES": {1: 0.2}, "LJUNGBOX": {0: "0,1,0"}},
    )
    assert f"{book['HOLTWINTERS']['D70'].value:%Y-%m}" == "1965-12"
    assert says(book["ARIMA_FORECAST"], "ARIMA(") and beside(book["SES"], "alpha") == 0.2
    assert beside(book["LJUNGBOX"], "p-value") < 0.05 < beside(shipped("quickstart")["LJUNGBOX"], "p-value")


def test_the_smoothing_sheets_do_what_they_invite():
    edits = {"Linear trend": {0: "quadratic"}, "Seasonal adjustment": {0: "seats"}, "Air passengers": {0: 48}}
    book = edited("eviews-trends-and-smoothing", edits | {"Wine Holt-Winters": dict.fromkeys(range(3))})
    assert says(book["Linear trend"], "Quadratic")
    sse = next(cell for cell in filled(book["Wine Holt-Winters"]) if cell.value == "sse").offset(0, 2).value
    assert 0.999 * 8078709 < sse < 8078709


def test_a_worse_order_fails_the_diagnostics():
    for name, sheet, order in (
        ("eviews-treasury-bill", "Diagnostics", "0,1,0"),
        ("eviews-exercises", "1 Unemployment", "(1,1,0)"),
    ):
        p, worse = (
            next(cell for cell in filled(book[sheet]) if cell.value == "p-value").offset(0, 2).value
            for book in (shipped(name), edited(name, {sheet: {0: order}}))
        )
        assert worse < 0.05 < p


def test_the_algebra_holds_for_other_coefficients():
    edits = {"2 Seasonal forecasts": {0: -0.4}, "3 Two filters": {0: 0}, "5 ARIMA(0,1,1)": {0: 0.2, 1: 3}}
    edits |= {"6 Given values": {1: 0.5, 5: 1}, "7 AR(2)": {1: -0.5}, "8 Mean and roots": {0: 5}}
    edits |= {"9 MA(1)": {1: -0.3}, "10 ARMA(1,1)": {0: 0}, "11 Airline model": {1: 0.5}}
    rows = list(comparisons(edited("eviews-exercises", edits, opened(file_of("eviews-exercises"), False))))
    assert len(rows) == 41 and all(abs(gap.value) <= limit.value for *_, gap, limit in rows)


def test_the_simulations_do_what_they_invite():
    book = edited("eviews-arma-patterns", {"AR(2) explosive": {1: 0.2}})
    assert says(book["AR(2) explosive"], "is stationary")
    book = edited(
        "smoothing-and-autocorrelation",
        {"Is it white noise": {0: 0.3}, "Damped trend": {1: "multiplicative"}},
    )
    assert says(book["Is it white noise"], "There is evidence of autocorrelation")


def test_the_applied_sheets_do_what_they_say_and_invite():
    edits = {"Season": {0: 6}, "Trend curves": {0: "logistic"}, "Intervention": {1: "pulse"}}
    edits |= {"Threshold": {0: None, 1: None}, "Impulse responses": {1: "Real wage"}, "VAR": {0: 3, 1: 2}}
    before, book = shipped("applied-time-series"), edited("applied-time-series", edits)
    dummies, waves = (
        next(cell for cell in filled(book["Season"]) if cell.value == label).offset(0, 2).value
        for label in ("Dummies", "Waves")
    )
    assert waves == pytest.approx(dummies)
    assert beside(book["Intervention"], "aic") > beside(before["Intervention"], "aic")
    assert beside(before["Cross-correlation"], "peak_lag") == 3 and says(before["Intervention"], "1983-02-01")
    assert says(before["Cointegration"], "There is evidence") and says(before["VECM"], "1 long-run relation")


def test_the_forecasting_course_does_what_it_invites():
    edits = {"Intermittent": {0: "tsb"}, "Kalman filter": {2: 0.5}, "Transfer function": {0: None}}
    book = edited("forecasting-course", edits | {"Neural": {1: 0}, "Missing values": {0: 30}})
    before = shipped("forecasting-course")
    assert beside(book["Kalman filter"], "loglik") < beside(before["Kalman filter"], "loglik")
    assert beside(book["Transfer function"], "gain") == pytest.approx(
        beside(before["Transfer function"], "gain")
    )


def test_the_risk_report_follows_new_prices_weights_and_models():
    book, prices = opened(file_of("market-risk"), False), datasets.load("market_prices")
    prices.append([datetime(2019, 1, 2), 2400.0, 6400.0, 44.0])
    for column, value in enumerate(prices[-1], 1):
        book["Portfolio"].cell(len(prices), column, value)
    edits = {"Portfolio": {0: 0.4}, "Report": {0: 2e6, 3: "GARCH(1,1)"}}
    report = edited("market-risk", edits, book)["Report"]
    returns = xl.PORTFOLIO_RETURNS(prices, [0.4, 0.3, 0.2], "input=prices")
    var = next(cell for cell in filled(report) if cell.value == "VaR").offset(2, 0).value
    assert var == pytest.approx(2e6 * xl.GARCH_VAR(returns, "output=var"))
    assert says(report, "2019-01-02") and says(report, "too many hits")
    assert says(shipped("market-risk")["Report"], "no evidence against")


def test_exercise_6_has_the_answers_of_the_recursion():
    rows = [row for row in comparisons(shipped("eviews-exercises")) if row[1].startswith("6 ")]
    assert [ours.value for _, _, _, ours, _, _ in rows] == pytest.approx([32.6, 33.12, 33.224, 33.2448])


def test_every_formula_is_calculated_in_some_workbook():
    texts = [
        getattr(cell.value, "text", cell.value)
        for name in books.NAMES
        for sheet in shipped(name, False)
        for cell in filled(sheet)
        if cell.data_type == "f"
    ]
    called = {name for text in texts for name in re.findall(r"([A-Z_]+)\(", re.sub('"[^"]*"', "", text))}
    # A new family needs no workbook. The count keeps each formula that has one from losing it.
    assert set(FORMULAS) - called <= {family.formula for family in FAMILIES.values()}
    assert len(called & set(FORMULAS)) >= 92
