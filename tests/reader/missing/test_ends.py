"""Closing zeros, and a last period that is far too low. Each piece of advice is followed."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from support import SP500, assert_same, cells_of, months, noise, refusal

import xlforecast as xl

T = np.arange(400)
SALES = (950 + 150 * np.sin(T * np.pi / 6) + 40 * noise(400)).round()[:54]


def days(values, step=1):
    return [[datetime(2021, 1, 4) + timedelta(step * i), float(value)] for i, value in enumerate(values)]


def then(values, *more):
    return np.concatenate((values, more))


def said(rows, options=""):
    return xl.TS_DESCRIBE(rows, f"output=note; {options}")


def advised_end(sentence):
    return re.search(r"end=[\d-]+", sentence)[0]


def table(*columns):
    rows = zip(months(columns[0]), *(each.tolist() for each in columns), strict=True)
    return [["Month", *"ABCDE"[: len(columns)]], *([row[0], *values] for row, *values in rows)]


@pytest.mark.parametrize("count", [1, 2, 6, 11])
@pytest.mark.parametrize("lay_out", [months, np.ndarray.tolist])
def test_closing_zeros_are_refused_and_both_cures_work(count, lay_out):
    rows = lay_out(then(SALES, *[0] * count))
    sentence = refusal(xl.SES, rows)
    for output in ("summary", "alpha", "note"):
        assert refusal(xl.SES, rows, f"output={output}") == sentence
    assert refusal(xl.TS_DIFF, rows) == refusal(xl.ADF_TEST, rows) == sentence == said(rows)
    assert xl.SES(rows, advised_end(sentence)) == xl.SES(lay_out(SALES))
    assert "zeros=real" in sentence and xl.NAIVE_FORECAST(rows, 1, "zeros=real; output=mean") == 0


@pytest.mark.parametrize(
    "rows",
    [
        months(then(SALES[:20], 0, 0, 0, *SALES[23:], 0, 0)),
        days(then((100 + 10 * noise(140)) * (T[:140] % 7 < 5), *[0] * 5)),
        months(then(np.random.default_rng(1).poisson(5, 48), *[0] * 6)),
        months(then(SALES, 100, 0, 0, 0)),
        months(then(-SALES, 0, 0)),
    ],
    ids=["an earlier closure", "weekends", "small counts", "a partial month", "costs"],
)
def test_other_histories_make_zeros_implausible_too(rows):
    assert "zeros=real" in refusal(xl.SES, rows)


def _rain(random):
    is_wet = [True]
    for day in range(random.integers(200, 600)):
        is_wet.append(random.random() < (0.6 if is_wet[-1] else 0.15 + 0.1 * np.sin(day / 58)))
    return days((is_wet * random.exponential(5, len(is_wet))).round(1))


def _closed(random, season, closed):
    n = random.integers(2 * season, 6 * season)
    return random.normal(100, 10, n) * ~np.isin(T[:n] % season, closed)


def _crash(random, n, share):
    return 100 * np.exp(random.normal(0, 0.03, n).cumsum()) * then(np.ones(n - 1), share)


ORDINARY = {
    "intermittent": lambda random: months((random.random(36) < 0.4) * random.poisson(6, 36)),
    "small counts": lambda random: months(random.poisson(3, 48)),
    "rain": _rain,
    "closed in winter": lambda random: months(_closed(random, 12, [9, 10, 11])),
    "closed in winter, undated": lambda random: _closed(random, 12, [9, 10, 11]).tolist(),
    "weekends": lambda random: days(_closed(random, 7, [5, 6])),
    "a dummy": lambda random: months(T[:60] < random.integers(10, 60)),
    "a policy rate": lambda random: months(
        np.repeat([5, 4.5, 4, 3, 2, 1, 0.5, 0.25, 0], random.integers(1, 9, 9))
    ),
    "noisy": lambda random: months(random.lognormal(3, 0.6, 48)),
    "a low August": lambda random: months(random.normal(100, 5, 32) * np.where(T[:32] % 12 == 7, 0.15, 1)),
    "a low Sunday": lambda random: days(random.normal(100, 8, 28) * np.where(T[:28] % 7 == 6, 0.15, 1)),
    "Christmas week": lambda random: days(
        random.normal(100, 8, 157) * np.where(np.isin(T[:157], [51, 103, 156]), 0.3, 1), 7
    ),
    "a daily price": lambda random: days(_crash(random, 250, 0.15)),
    "a named stock": lambda random: [["Month", "Stock"], *months(then(SALES, 100))],
    "after a spike": lambda random: months(then(random.normal(100, 5, 30), 400, 100)),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_ends_pass_without_a_word(kind):
    random = np.random.default_rng(27)
    assert not [sentence for _ in range(40) if (sentence := said(ORDINARY[kind](random)))]


def test_zeros_that_an_option_made_and_those_of_regressors_are_real():
    rows = months(SALES)
    assert not said(rows, "absent=zero; end=2024-10")
    assert not said([*rows, [datetime(2024, 7, 1), None]], "missing=zero; end=2024-07")
    assert xl.REGRESS(SALES, then(SALES[:48] + 9 * noise(48, 2), *[0] * 6), "output=n") == 54


@pytest.mark.parametrize("model", ["AUTO", "HOLTWINTERS", "THETA", "CROSTON", "TREND"])
def test_a_year_of_zeros_is_a_stop(model):
    rows = months(then(SALES, *[0] * 14))
    _, *forecasts = xl.TS_FORECAST(rows, 24, model)
    assert all(point == lower == 0 <= upper for _, point, lower, upper in forecasts)
    sentence = xl.TS_FORECAST(rows, 24, model, None, "output=note")
    assert "stopped" in sentence
    assert xl.TS_FORECAST(rows, 3, model, None, advised_end(sentence)) == xl.TS_FORECAST(
        months(SALES), 3, model
    )


def test_a_stop_is_not_known_before_it_came():
    rows = months(then(SALES, *[0] * 14))
    assert xl.SES(rows, "holdout=20") == xl.SES(rows, "holdout=20; zeros=real")


@pytest.mark.parametrize("is_dated", [True, False])
@pytest.mark.parametrize("name", ["GARCH_VAR", "VALUE_AT_RISK", "GARCH_FIT", "SES"])
def test_unfilled_returns(name, is_dated):
    function, rows = getattr(xl, name), [*SP500[-600:-20], *([day, 0.0] for day, _ in SP500[-20:])]
    rows = rows if is_dated else [value for _, value in rows]
    sentence = refusal(function, rows)
    assert_same(function(rows, advised_end(sentence)), function(rows[:-20]))
    assert "zeros=real" in sentence and repr(function(rows, "zeros=real")) != repr(function(rows[:-20]))


@pytest.mark.parametrize("share", [0.05, 0.11, 0.4])
@pytest.mark.parametrize("n", [14, 26, 54])
@pytest.mark.parametrize("name", ["TS_FORECAST", "SES"])
def test_a_low_last_month_is_set_aside(name, n, share):
    function, rows = getattr(xl, name), months(then(SALES[: n - 1], share * SALES[n - 1]))
    sentence, usual = function(rows, "output=note"), function(months(SALES[: n - 1]), 4)
    assert function(rows, 4, advised_end(sentence)) == usual
    assert function(rows, 3)[1:] == usual[2:]
    assert "partial=keep" in sentence and xl.NAIVE_FORECAST(rows, 1, "partial=keep")[1][1] == rows[-1][1]


def test_a_low_last_month_stays_in_what_only_describes():
    rows = months(then(SALES, 100))
    assert xl.TS_DESCRIBE(rows, "output=min") == 100 and "end=2024-06-01" in said(rows)
    assert not said(rows, "partial=keep") and not said(rows, "frequency=month; aggregate=last")


def test_the_other_series_settle_what_zeros_mean():
    columns = [SALES, 2 * SALES[::-1], SALES / 3]
    whole = table(*columns)
    future = table(*(then(each, *[0] * 6) for each in columns))
    assert xl.VAR_FORECAST(future, 2, "values=A, B") == xl.VAR_FORECAST(whole, 2, "values=A, B")
    _, *rows = xl.TS_BATCH(future, 1, "SES")
    assert [row[:3] for row in rows] == [row[:3] for row in xl.TS_BATCH(whole, 1, "SES")[1:]]
    assert "zeros=real" in rows[0][4] and xl.TS_BATCH(future, 1, "NAIVE", "zeros=real")[1][2] == 0

    stopped = table(then(SALES[:50], 0, 0, 0, 0), *columns[1:])
    _, first, second, _ = xl.TS_BATCH(stopped, 1, "HOLTWINTERS")
    assert first[2] == 0 and "stopped" in first[4] and second[4] is None
    assert "stopped" in xl.TS_DIFF(stopped, "output=note")


def test_a_month_that_is_low_in_most_series_is_dropped():
    columns = [SALES * (1 + 0.05 * noise(54, seed)) for seed in range(5)]
    usual = [row[:3] for row in xl.TS_BATCH(table(*columns), 1, "SES")]
    low = table(*(then(each, 0.55 * each[-1]) for each in columns))
    rows = xl.TS_BATCH(low, 1, "SES")
    assert [row[:3] for row in rows] == usual and "partial=keep" in rows[1][4]
    assert xl.TS_BATCH(low, 1, "NAIVE", "partial=keep")[1][2] == low[-1][1]
    one = table(*(then(each, each[-1] / (10 if i == 0 else 1)) for i, each in enumerate(columns)))
    rows = xl.TS_BATCH(one, 1, "SES")
    assert {row[1] for row in rows[1:]} == {datetime(2024, 8, 1)} and rows[1][2] > 800
    assert sum("set aside" in str(cell) for cell in cells_of(rows)) == 1


@pytest.mark.parametrize(
    "time",
    [
        lambda i: f"{2000 + i // 4}Q{i % 4 + 1}",
        lambda i: f"{2020 + i // 12}M{i % 12 + 1:02}",
        lambda i: f"FY{20 + i // 12} P{i % 12 + 1:02}",
        lambda i: f"{2021 + i // 52}-W{i % 52 + 1:02}",
        lambda i: datetime(2024, 1, 1) + timedelta(hours=i),
        lambda i: 1960 + i,
        lambda i: 101 + i,
    ],
)
@pytest.mark.parametrize("last", [0.0, 50.0])
def test_the_end_that_is_advised_is_read_back_in_any_spelling(time, last):
    rows = [["Period", "Sales"], *([time(i), y] for i, y in enumerate([*SALES.tolist(), last]))]
    sentence = said(rows)
    if last and isinstance(time(0), int):  # periods that are only numbered are never incomplete
        assert not sentence
    else:
        end = re.search(r"end=.*?(?= if)", sentence)[0]
        assert xl.SES(rows, end) == xl.SES(rows[:-1])
