"""Ranges that are paired by row, and numbers in x that may be times."""

import numpy as np
import pytest
from support import AIR, assert_same, column, keys, months, noise, refusal

import xlforecast as xl
from xlforecast.datasets import load

PRICES = [load("market_prices")[0], *load("market_prices")[-400:]]
PRICES = [row[:3] for row in PRICES if all(cell is not None and cell == cell for cell in row[:3])]
MARKET = xl.TS_RETURNS([row[:2] for row in PRICES])
PORTFOLIO = xl.PORTFOLIO_RETURNS(PRICES, [0.5, 0.5], "input=prices")


def bare(table):
    return [row[1:] for row in table]


@pytest.mark.parametrize(
    ("y", "x"),
    [
        (PORTFOLIO, bare(MARKET)),
        (bare(PORTFOLIO), bare(MARKET)),
        (bare(PORTFOLIO), MARKET),
        (PORTFOLIO[1:], [[0.01], *bare(MARKET)[2:]]),
        (PORTFOLIO, [["Noise"], [None], *noise(len(PORTFOLIO) - 1)[:, None].tolist()]),
    ],
)
def test_y_that_lost_its_first_row_is_refused_in_every_output(y, x):
    for call in (xl.REGRESS, lambda y, x: xl.ARIMA_FIT(y, "0,0,0", x, "output=b1"), xl.DURBINWATSON):
        assert "select the dates with both" in refusal(call, y, x)


def test_a_weaker_link_or_a_horizon_does_not_hide_it():
    market = noise(61)
    portfolio = (market + 1.5 * noise(61, 5))[1:]
    assert "or give h" in refusal(xl.REGRESS, portfolio, market)
    assert "give h" not in refusal(xl.ARIMA_FORECAST, PORTFOLIO, 1, "0,0,0", bare(MARKET))


def test_the_cure_gives_the_beta():
    beta = np.polyfit(column(MARKET)[1:], column(PORTFOLIO), 1)[0]
    assert xl.REGRESS(PORTFOLIO, MARKET, "output=b1") == pytest.approx(beta) and beta > 1


def test_x_that_is_upside_down_is_refused():
    assert "newest first" in refusal(xl.REGRESS, PORTFOLIO[1:], bare(MARKET)[:1:-1])


def test_further_rows_of_x_are_still_its_future():
    z = noise(101)
    lagged, y = np.append(np.nan, z[:-1]), z[:100] + 3 * noise(100, 2)
    beta = np.polyfit(lagged[1:100], y[1:], 1)[0]
    assert xl.REGRESS(y, lagged, "h=1; output=b1") == pytest.approx(beta)
    assert xl.REGRESS([["y"], *y[:, None]], xl.TS_LAG([["z"], *z[:, None]]), "output=b1") == pytest.approx(
        beta
    )
    assert (
        len(xl.REGRESS(np.append(0, z[:99]) + y / 9, lagged, "output=forecast")) == 2
    )  # it fits as it stands
    assert len(xl.REGRESS(y, np.append(np.nan, y), "output=forecast")) == 2
    changes = (
        xl.TS_DIFF((z + noise(101, 3) / 2)[:100].cumsum()),
        xl.TS_DIFF(z.cumsum()),
    )  # both start with #N/A
    assert len(xl.REGRESS(*changes, "output=forecast")) == 2
    for extra in range(1, 13):
        for x in (xl.FOURIER_TERMS(144 + extra, 12, 1), noise(144 + extra, extra)):
            assert len(xl.REGRESS(AIR, x, "output=forecast")) == 1 + extra


@pytest.mark.parametrize("first", [0, 1])
def test_counting_beside_years_is_a_trend(first):
    t, price = np.arange(first, first + 33.0), 5 + noise(33)
    y = 2 * t[:30] - price[:30] + noise(30, 2)
    years = [["Year", "Sales"], *([1990 + i, value] for i, value in enumerate(y))]
    x = [["t", "price"], *np.column_stack((t, price)).tolist()]
    expected = np.linalg.lstsq(np.column_stack((np.ones(30), t[:30], price[:30])), y)[0]
    assert keys(xl.REGRESS, years, x)("b0", "b1", "b2") == pytest.approx(expected)
    assert keys(xl.ARIMA_FIT, years, "0,0,0", x)("b1", "b2") == pytest.approx(expected[1:])
    assert [row[0] for row in xl.REGRESS(years, x, "output=forecast")[1:]] == [2020, 2021, 2022]
    assert "no value in any period" in refusal(
        xl.REGRESS, years, [[1900 + i, each] for i, each in enumerate(price)]
    )


@pytest.mark.parametrize(("how", "heading"), [(None, "Sum"), ("mean", "Average"), ("last", "Last")])
def test_resampled_columns_say_what_was_done_and_keep_their_names(how, heading):
    rows = [
        ["Month", "Yield", "Sales"],
        *([*row, 50 + i % 7 + row[1] ** 2] for i, row in enumerate(months(5 + noise(120)))),
    ]
    table = xl.TS_RESAMPLE(rows, "quarter", how)
    assert table[0] == ["Period", f"{heading} of Yield", f"{heading} of Sales"]
    plain = [["Period", "Yield", "Sales"], *table[1:]]
    for call in (
        lambda data: xl.SES(data, "values=Sales"),
        lambda data: xl.VAR_FORECAST(data, 2, 1, "series=Yield"),
        lambda data: xl.WALD_TEST(
            [row[::2] for row in data], [row[:2] for row in data], "Yield=0", "output=p"
        ),
        lambda data: [row[1:] for row in xl.TS_BATCH(data, 2, "SES", "values=Sales")],
        lambda data: [row[1:] for row in xl.TS_BATCH([row[1:] for row in data], 2, "SES")],
        lambda data: xl.PORTFOLIO_RETURNS(data, [["Sales", 0.4], ["Yield", 0.6]], "input=prices"),
    ):
        assert_same(call(table), call(plain))
