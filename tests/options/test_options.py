import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AIR, BILL, SP500, assert_one_sentence, assert_same, refusal

import xlforecast as xl
from xlforecast.functions.core.families import fit_model_text, model_text
from xlforecast.reader.reading import read_series


@pytest.mark.parametrize(
    "arguments",
    [
        (5, None, "alpha=0.3; level=80 95"),
        (5, "alpha=0.3; level=80 95"),
        ("h=5;alpha=0,3;level=0.8, 0.95;",),
        (" H = 5 ; ALPHA = 30% ; Level = 80% 95%; transform=; OUTPUT=Forecast",),
        ([[5.0]], "0.3", [["level", "80 95"], [None, None], ["header", True], ["dates", None]]),
        (None, "", [["h=5"], ["alpha=.3"], ["level=0.8,0.95"]]),
        (np.int64(5), [["alpha=0.3; level=80 95"]]),
        (4.999999999999999, 0.3, {"level": [80, 95]}),
    ],
)
def test_every_spelling_gives_the_same_table(arguments):
    expected = xl.SES(BILL, h=5, alpha=0.3, options="level=80 95")
    assert expected[0] == ["Period", "Forecast", "Lower 80%", "Upper 80%", "Lower 95%", "Upper 95%"]
    assert xl.SES(BILL, *arguments) == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("levle=80",), "did you mean level?"),
        (("output=sumary",), "did you mean summary?"),
        (("seasonal=mult",), "did you mean multiplicative?"),
        (("zzz=1",), '=XLF_HELP("HOLTWINTERS") lists them'),
        ((5, "h=6"), "h is given twice"),
        (("level=80; LEVEL=90",), "level is given twice"),
        (("level=80 transform=log",), 'separate options with ";"'),
        (("level=80; log",), "not name=value"),
        (("phi=0.9; damped=no",), "phi applies only"),
        (("transform=log; seasonal=multiplicative",), "transform"),
        (("output=phi",), "has no phi"),
        (("h=1,000",), "write 1000 or 1.000"),
        (("level=80,95",), "write 80 95 or 80.95"),
        (("level=100",), "level cannot be"),
        (("alpha=nan",), "alpha cannot be"),
        ((-1,), "h cannot be -1: use a whole number from 1 to 100,000"),
        (([1, 2],), "h is a range"),
        ((1, 12, "additive", None, 5), "too many arguments"),
        (("h=" + "1" * 40_000,), "32,767"),
    ],
)
def test_bad_options_name_the_cause_and_the_cure(arguments, words):
    assert words in refusal(xl.HOLTWINTERS, AIR, *arguments)


def test_option_for_another_output_is_accepted():
    assert xl.SES(BILL, "level=80; dates=text; h=3; output=alpha") == xl.SES(BILL, "output=alpha")


@pytest.mark.parametrize(
    "order",
    [
        "(0,1,1)(0,1,1)",
        "ARIMA(0,1,1)(0,1,1)[12]",
        "sarima (0, 1, 1) x (0, 1, 1, 12)",
        "0,1,1,0,1,1,12",
        "0 1 1 0 1 1",
        "(0;1;1)(0;1;1)12",
        [0, 1, 1, 0, 1, 1, 12],
        [[0.0, 1.0, 1.0], [0.0, 1.0, 1.0]],
    ],
    ids=str,
)
def test_every_spelling_of_an_order(order):
    assert xl.ARIMA_FORECAST(AIR, None, order, "output=model") == "ARIMA(0,1,1)(0,1,1)[12]"


@pytest.mark.parametrize(
    "order", ["0,1", 11, "0,1,1,12", [0, 1.5, 1], "-1,0,0", "GARCH(1,1)", "99,0,0", "0,4,0"]
)
def test_bad_order_is_refused(order):
    assert "order" in refusal(xl.ARIMA_FORECAST, AIR, None, order)


def test_seasonal_order_needs_one_period():
    values = [row[1] for row in AIR]
    assert "length of the season" in refusal(xl.ARIMA_FORECAST, values, None, "(0,1,1)(0,1,1)")
    assert "remove one" in refusal(xl.ARIMA_FORECAST, values, None, "(0,1,1)(0,1,1)12", "period=4")
    assert len(xl.ARIMA_FORECAST(values, None, "(0,1,1)(0,1,1)", "period=12")) == 25


@pytest.mark.parametrize(
    ("formula", "data", "options"),
    [
        ("SES", BILL, "alpha=0.123456789012; transform=sqrt"),
        ("HOLTWINTERS", AIR, ""),
        ("HOLTWINTERS", AIR, "phi=0.9; gamma=0; transform=0.25"),
        ("ARIMA_FORECAST", AIR, "transform=log"),
        ("ARIMA_FORECAST", BILL, "order=1,1,0; constant=yes"),
        ("ARIMA_FORECAST", BILL, "order=1,0,0; constant=no"),
        ("GARCH_VAR", SP500, "model=ARCH(2) mean=zero"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_model_text_gives_the_same_model_back(formula, data, options):
    function = getattr(xl, formula)
    text = function(data, f"{options}; output=model")
    fit = fit_model_text(text, read_series(data)).fit
    assert (model_text(fit.model), fit.loglik) == (text, function(data, f"{options}; output=loglik"))
    argument = {"ARIMA_FORECAST": "order", "GARCH_VAR": "model"}.get(formula, "options")
    assert_same(function(data, **{argument: text}), function(data, f"header=yes; {options}"))


@pytest.mark.parametrize(
    ("text", "words"),
    [("ARMIA(0,1,1)", "did you mean ARIMA?"), ("SES(0.3)", "no notation"), ("SES beta=0.1", "no option")],
)
def test_bad_model_text_is_refused(text, words):
    assert words in refusal(xl.LJUNGBOX, BILL, f"model={text}")


PIECES = [
    *"=;,.()[] -%\n019",
    "h",
    "level",
    "model",
    "order",
    "output",
    "ARIMA",
    "ARCH",
    "SES",
    "ar1",
    "٣",
    "{",
]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_read_or_refused(text):
    for function, arguments in ((xl.ARIMA_FORECAST, (2, text)), (xl.LJUNGBOX, (f"model={text}",))):
        try:
            assert function(BILL[:30], *arguments) is not None
        except xl.FormulaError as error:
            assert_one_sentence(str(error))
