"""Our parsers on text that is nearly right. `.ci/long` tries many more texts."""

import os
import random
from contextlib import suppress
from datetime import datetime
from fractions import Fraction

import numpy as np
import pytest
from common.occasions import QUICKEST
from common.traits import has_argument
from common.values import MODELS, spelt, values_of
from common.verdict import outcome
from support import DATA, assert_one_sentence, months, noise, refusal

import xlforecast as xl
from xlforecast.cells import CellError, read_number
from xlforecast.functions import FORMULAS
from xlforecast.options.option import LONGEST_TEXT, read_options
from xlforecast.options.restrictions import read_restrictions
from xlforecast.reader.numbers import read_amount

TEXTS = 8 * int(os.environ.get("XLFORECAST_TEST_CALLS", 25))
PIECES = (
    *"0123456789 ,.;:=()[]{}|?#%+-*/'\"\\$<>_eEqQtTxX",
    *"\n\t\0\u00a0\u2212\u00b2\u0663\uff11\u0130\u00df\U0001f4c8",
    *(
        "",
        "",
        "99",
        "00",
        "9" * 30,
        "9" * 5000,
        "1e999",
        "1e-999",
        "nan",
        "inf",
        "{place}",
        "{series}",
        "auto",
        "<n>",
    ),
)
OTHER_CELLS = (
    0,
    -1,
    2.5,
    1e300,
    10**400,
    np.nan,
    np.inf,
    True,
    datetime(2020, 1, 1),
    CellError("#REF!"),
    b"1",
    1j,
)
Y = months(DATA["air"][:40])


def slips(texts, seed, count=TEXTS):
    """Texts with up to three pieces put in, taken out, doubled or borrowed from another."""
    draw, texts = random.Random(seed), list(map(str, texts))
    for _ in range(count):
        text = draw.choice(texts)
        for _ in range(draw.choice((1, 1, 2, 3))):
            start = draw.randint(0, len(text))
            end = start + draw.choice((0, 0, 1, 1, 3))
            borrowed = draw.choice(texts)[draw.randrange(4) :]
            text = (
                text[:start]
                + draw.choice((*draw.sample(PIECES, 6), 2 * text[start:end], borrowed))
                + text[end:]
            )
        yield text


def check(name, *arguments):
    try:
        return outcome(FORMULAS[name], list(arguments))
    except Exception as error:
        error.add_note(f"{name}{arguments[1:]!r:.400}")
        raise


KINDS = {
    f"{type(option.kind).__name__}-{option.name}": (formula, option)
    for formula in FORMULAS.values()
    for option in formula.options.values()
    if option.name != "output"
}
ONE_OF_EACH = {name.partition("-")[0]: pair for name, pair in KINDS.items()}
# Every formula takes these options, so a quick one stands for all.
READ_BY = {"start": "SES", "end": "SES", "time": "TS_DIFF", "values": "TS_DIFF"}
WORDY = {name: pair for name, pair in KINDS.items() if name.startswith(("AnyCell", "Text", "ForEachEvent"))}


@pytest.mark.parametrize(("formula", "option"), ONE_OF_EACH.values(), ids=list(ONE_OF_EACH))
def test_each_kind_of_value_is_read_or_refused(formula, option):
    texts = [*slips(values_of(option), option.name), *(piece * (LONGEST_TEXT // 2) for piece in "(|9 ,a")]
    for cell in (*texts, *OTHER_CELLS, *([each, each] for each in (*OTHER_CELLS, *texts[:20]))):
        try:
            read_options([(spelt(option.name), cell)], formula.options, formula.name)
        except xl.FormulaError as error:
            assert_one_sentence(str(error))


@pytest.mark.parametrize(("formula", "option"), WORDY.values(), ids=list(WORDY))
def test_text_that_is_read_beside_the_data(formula, option):
    """Dates, positions and headings have a meaning only there."""
    data = [
        ["Month", "Sales", "Cost"],
        *([*row, cost] for row, cost in zip(Y, noise(40).tolist(), strict=True)),
    ]
    formula = FORMULAS[READ_BY.get(option.name, formula.name)]
    is_wide = option.name in ("time", "values") or has_argument(formula, "data")
    usual = ("2021-06-01", "2021Q2", "Mar 2021", "1/6/2021", "Sales, Cost", "Month", *values_of(option)[:4])
    for cell in (*slips(usual, option.name, TEXTS // 4), *OTHER_CELLS):
        arguments = [data if is_wide else Y] if formula.n_ranges else []
        arguments += [None] * (len(formula.positions) - len(arguments))
        check(formula.name, *arguments, QUICKEST.get(formula.name, {}) | {option.name: cell})


def test_options_text():
    usual = (
        "h=3; level=80 95; transform=log",
        "alpha=0,5; output=alpha.se",
        "start=2020-06; dates=text; floor=0",
    )
    results = [check("SES", Y, text) for text in slips(usual, 1, 4 * TEXTS)]
    assert 0.02 < np.mean([not isinstance(each, Exception) for each in results]) < 0.9


def test_model_text_that_is_taken_prints_as_text_that_gives_the_same():
    usual = [text for text in MODELS if text not in ("AUTO", "ARIMA", "NNAR")]
    usual += ["COMBINE(SES alpha=0.3 | ADJUSTED(AR(1)) seasonal=additive) combine=median", "TAR(1,1) delay=1"]
    taken = 0
    for text in slips(usual, 2, 3 * TEXTS):
        if text.strip() and not isinstance(
            table := check("TS_FORECAST", Y, 2, text, None, "level=95"), Exception
        ):
            printed = xl.TS_FORECAST(Y, 2, text, "output=model")
            assert repr(xl.TS_FORECAST(Y, 2, printed)) == repr(table), text
            taken += 1
    assert taken > TEXTS / 20


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%b %Y", "%d %B %Y", "%YM%m", "%Y%m", "%Y-%m-%dT%H:%M:%S", "%G-W%V"],
)
def test_a_slip_in_one_date_is_refused_or_moves_no_other(spelling):
    times = [f"{row[0]:{spelling}}" for row in Y[:14]]
    for i, text in enumerate(slips(times, spelling, TEXTS // 2)):
        cells = [text if i % 14 == j else time for j, time in enumerate(times)]
        check("TS_DESCRIBE", [[cell, row[1]] for cell, row in zip(cells, Y, strict=False)], "absent=missing")
        check("NAIVE_FORECAST", [[text, 1.0], [text[::-1], 2.0], [text + "1", 3.0]])


def test_a_date_is_read_if_and_only_if_the_calendar_has_it():
    draw = random.Random(3)
    for _ in range(TEXTS):
        year, month, day = (
            draw.choice((1900, 2000, 2023, 2024, 2100)),
            draw.randint(0, 13),
            draw.choice((0, 1, 28, 29, 30, 31, 32)),
        )
        text = draw.choice((f"{year}-{month:02}-{day:02}", f"{day}.{month}.{year}", f"{year}/{month}/{day}"))
        rows = [["1899-12-30", 1.0], ["1899-12-31", 2.0], [text, 3.0]]
        if "." in text:
            rows[0][0], rows[1][0] = "30.12.1899", "31.12.1899"
        try:
            expected = datetime(year, month, day)
        except ValueError:
            assert "row 3" in refusal(xl.TS_DIFF, rows, "absent=missing").lower()
        else:
            assert xl.TS_DIFF(rows, "absent=missing")[-1][0] == expected, text


def test_a_number_is_what_python_reads_or_is_not_read():
    usual = ("1,234.5", "1.234,5", "1 234", "12%", "(300)", "\u20ac5", "-0.25", "1e5", "3-", "12,34,567", "7")
    agreed = 0
    for text in slips(usual, 4, 10 * TEXTS):
        amount, plain = read_amount(text), np.nan
        with suppress(xl.FormulaError):
            plain = read_number("alpha", text)
        with suppress(ValueError):
            expected = float(text)
            assert plain in (expected, plain if plain != plain else None), text
            assert amount is None or amount.point in (expected, None), text
            agreed += amount is not None
    assert agreed > TEXTS / 4
    for text in slips(usual, 5):
        check("TS_DESCRIBE", ["Sales", "950", "1,020.5", text, 1000.0])


def test_restrictions_mean_what_their_algebra_does():
    draw = random.Random(6)
    headings, names = (
        ["Price", "Unit cost", None],
        (("b0", "const"), ("b1", "PRICE"), ("b2", "unit cost"), ("b3", "C(4)")),
    )

    def side():
        """Its text, and the weights of b0 to b3 and of 1."""
        text, weights = "", [Fraction(0)] * 5
        for _ in range(draw.randint(1, 3)):
            sign, place, size = draw.choice((1, -1)), draw.randrange(5), draw.choice((2, 4, 10))
            name = draw.choice(names[place]) if place < 4 else "1"
            term, weight = draw.choice(
                (
                    (name, 1),
                    (f"{size}*{name}", size),
                    (f"{name} * 0.5", Fraction(1, 2)),
                    (f"{name}/{size}", Fraction(1, size)),
                )
            )
            text += (
                draw.choice(("", " "))
                + ("-" if sign < 0 else "+" if text else "")
                + draw.choice(("", " "))
                + term
            )
            weights[place] += sign * weight
        return text, np.array(weights, float)

    equations = []
    for _ in range(TEXTS):
        (left, a), (right, b) = side(), side()
        if np.abs(a - b)[:4].max() > 1e-9:
            matrix, value = read_restrictions(f"{left}={right}", headings, True)
            np.testing.assert_allclose([*matrix[0], -value[0]], a - b, atol=1e-12, err_msg=f"{left}={right}")
            equations.append(f"{left}={right}")
    x = [["Price", "Unit cost", None], *noise(120, 2).reshape(-1, 3).tolist()]
    for text in slips([*equations[:20], "b1=0; b2+b3=1"], 7, 2 * TEXTS):
        check("WALD_TEST", noise(40), x, text)
