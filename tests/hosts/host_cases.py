"""One table of calls that every host must answer as Python does. A formula joins by being registered."""

from support import AIR, BILL, SP500, as_sheet, months, noise

import xlforecast as xl
from xlforecast.cells import CellError
from xlforecast.datasets import example_arguments
from xlforecast.functions import FORMULAS


def _shortened(argument):
    return argument[:20] if isinstance(argument, list) else argument


CASES = {name: (name, example_arguments(formula)) for name, formula in FORMULAS.items()}
# An option is refused before the data is read, so a few rows will do.
CASES |= {
    f"{name} with an unknown option": (
        name,
        [*map(_shortened, arguments[: FORMULAS[name].n_required]), "nonsense=1"],
    )
    for name, arguments in CASES.values()
}
CASES |= {
    "dates before 1970": ("SES", [months(noise(10), year=1969), 4.0]),
    "100,000 rows": ("SES", [[[value] for value in noise(100_000).cumsum().tolist()], 3.0]),
    "one cell of data": ("SES", [[[5.0]]]),
    "skipped argument": ("SES", [BILL, None, 0.3]),
    "one cell": ("SES", [BILL, "output=rmse"]),
    "one row": ("SES", [[[3.0, 1.0, 4.0, 1.0, 5.0]], 3.0, 0.5, "output=mean"]),
    "options in a range": ("SES", [BILL, 2.0, None, [["level", 80.0], ["dates", "text"]]]),
    "order in a range": ("ARIMA_FORECAST", [BILL, 2.0, [[0.0, 1.0, 2.0]]]),
    "not available": ("ARIMA_FORECAST", [AIR, None, "0,1,1", "output=residuals"]),
    "blanks": ("HOLTWINTERS", [AIR, "output=summary"]),
    "leading #N/A": ("SES", [[[float("nan")], [3.0], [1.0], [4.0], [1.0]], 2.0]),
    "error cell": ("SES", [[[3.0], [CellError("#DIV/0!")], [4.0], [1.0]]]),
    "gap and total": (
        "ARIMA_FORECAST",
        [[*AIR[:30], [AIR[30][0], None], *AIR[32:], ["Total", 1.0]], 2.0, "0,1,1"],
    ),
    "labels and text": ("SES", [[[f"{1959 + i // 4}Q{i % 4 + 1}", f"1.{i % 7}00,5"] for i in range(9)], 2.0]),
    "regressors": ("ARIMA_FORECAST", [BILL[:41], None, "1,0,0", [["x"], *([e] for e in noise(42).tolist())]]),
    "transactions": ("TS_RESAMPLE", [[["Posted", "Return"], *SP500[1:200], *SP500[1:50]], "month"]),
    "bad count": ("HOLTWINTERS", [AIR, -1.0]),
    "misspelt option": ("SES", [BILL, "levle=80"]),
}

# Another platform rounds differently. A numerical Hessian then differs in its seventh digit, and a p-value
# far in the tail magnifies that by t squared.
ACROSS_PLATFORMS = {"rel": 1e-6, "floor": 1e-9}


def expected(case, failure, not_available="#N/A"):
    """The cells, or `failure(sentence)`."""
    name, arguments = CASES[case]
    try:
        return as_sheet(FORMULAS[name].call(arguments, in_sheet=True), not_available)
    except xl.FormulaError as error:
        return failure(str(error))


def is_explained(case):
    return FORMULAS[CASES[case][0]].outputs[0].is_table


def expected_in_excel(case):
    """With error values as the simulator shows them."""
    return expected(case, lambda sentence: [[["#VALUE!"], sentence][: 1 + is_explained(case)]], ["#N/A"])
