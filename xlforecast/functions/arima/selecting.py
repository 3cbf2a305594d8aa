"""ARIMA orders side by side."""

import math
from dataclasses import replace
from typing import NamedTuple

from xlforecast.cells import Table
from xlforecast.engine.arima.models import LONGEST_LAG
from xlforecast.engine.arima.selection import is_clear_of_unit_roots
from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.preprocessing.transform import BoxCox, Transformed
from xlforecast.errors import ObservationError
from xlforecast.functions.arima.models import CONSTANT, DIFFERENCES, LIMITS, METHOD, automatic
from xlforecast.functions.core.families import model_text
from xlforecast.functions.core.forecasters import Y
from xlforecast.functions.core.model_options import CRITERION, STYLE
from xlforecast.functions.core.registry import Example, Key, Output, formula
from xlforecast.options.common import PERIOD
from xlforecast.options.model_text import Power
from xlforecast.options.option import Option, Options
from xlforecast.options.reading import reading
from xlforecast.output import tables
from xlforecast.reader import read_series

_COLUMNS = CRITERIA | {"loglik": "Log-likelihood"}


class _Candidate(NamedTuple):
    text: str
    statistics: dict[str, float]
    is_sound: bool


def _best(candidates: list[_Candidate]) -> _Candidate:
    return next(each for each in candidates if each.is_sound)


def _ranking(candidates: list[_Candidate], options: Options) -> Table:
    sound = [each for each in candidates if each.is_sound]
    lowest = {
        _COLUMNS[name]: min(known, key=lambda each: each.statistics[name]).text
        for name in CRITERIA
        if (known := [each for each in sound if not math.isnan(each.statistics[name])])
    }
    rows = []
    for text, statistics, is_sound in candidates:
        wins = ", ".join(name for name, winner in lowest.items() if winner == text)
        note = f"Chosen by {wins}" if wins else None if is_sound else "Passed over for a root near 1"
        rows.append(
            [text, *(statistics[key] for key in _COLUMNS), note if statistics["sigma"] else "Exact fit"]
        )
    return tables.table(("Model", *_COLUMNS.values(), "Note"), rows, options)


@formula(
    "ARIMA",
    arguments=[Y, *(replace(each, help=f"{each.help} Default: 3.") for each in LIMITS[:2])],
    options=[
        *(replace(each, help=f"{each.help} Default: 1, if there is a season.") for each in LIMITS[2:]),
        *DIFFERENCES,
        PERIOD,
        CONSTANT,
        METHOD,
        STYLE,
        replace(CRITERION, help="What the table is sorted by. Default: aicc."),
        Option("transform", Power(("none",)), "Fit the models to transformed data."),
    ],
    outputs=[
        Output("ranking", "Model | AIC | AICc | BIC | HQ | Log-likelihood | Note", _ranking),
        Output("model", "The best model as text.", lambda each, _: [[_best(each).text]], is_table=False),
    ],
    keys=[
        Key(name, f"The best model's {label}.", lambda each, key: _best(each).statistics[key])
        for name, label in (_COLUMNS | {"n": "observations, which all share"}).items()
    ],
    example=Example("treasury_bill", (2, 2, "period=1; transform=log")),
)
def ARIMA_SELECT(y: object, options: Options) -> list[_Candidate]:
    """Ranks every ARIMA order up to a limit by the information criteria.

    All have the same differences and are judged on the same periods. Lower is better.
    """
    series, power = read_series(y, "y", reading(options)), options["transform"]
    search = automatic(series, options)
    series = series.reaching_back(3 * LONGEST_LAG, power is not None)
    values = (series if search.is_exact else series.filled(options["period"])).values
    try:
        values = values if power is None else BoxCox.suited_to(values, power).forward(values)
    except ObservationError as error:
        raise series.placed(error) from None
    return [
        _Candidate(
            model_text(fit.model if power is None else Transformed(fit.model, power)),
            fit.statistics,
            is_clear_of_unit_roots(fit),
        )
        for fit in search.ranking(values, series.n_before)
    ]
