"""The Kalman filter on the user's own matrices."""

import numpy as np

from xlforecast.cells import show
from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.statespace.custom import MOST_SERIES, MOST_STATES, StateSpace
from xlforecast.engine.statespace.matrices import Matrices, checked_covariance
from xlforecast.engine.statespace.problem import Prior
from xlforecast.errors import FormulaError
from xlforecast.functions.core.forecast_views import LEVEL
from xlforecast.functions.core.registry import MULTIVARIATE, Data, Example, formula
from xlforecast.functions.statespace.kalman_views import KEYS, OUTPUTS, Filtered
from xlforecast.options.common import DATES, H
from xlforecast.options.kinds import Choice
from xlforecast.options.matrix import (
    MatrixText,
    describe,
    numbers_in,
    read_listed,
    read_shaped,
    read_square,
    rows_of,
)
from xlforecast.options.option import Option, Options
from xlforecast.options.reading import reading
from xlforecast.reader import read_several, spanning


def _transition(value: object) -> Array:
    rows = rows_of(value, "transition", lambda shape: shape[0] == shape[1])
    if len(rows) != len(rows[0]):
        raise FormulaError(
            f"transition is {describe(rows)}: make it square, with a row and a column for each state "
            "and no headings."
        )
    if len(rows) > MOST_STATES:
        raise FormulaError(f"transition is past the limit of {MOST_STATES} states: use fewer.")
    return numbers_in(rows, "transition")


def _prior(options: Options, m: int, why: str) -> Prior | None:
    mean, cov = options["initial_mean"], options["initial_cov"]
    if cov is None:
        if mean is not None:
            raise FormulaError("initial_mean needs initial_cov: add it, as 0 if the state is known exactly.")
        return None
    if options["init"]:
        raise FormulaError("init and initial_cov are two ways to start the filter: remove one of them.")
    means = np.zeros(1) if mean is None else read_listed(mean, "initial_mean", (m, 1), why)
    cells = read_listed(cov, "initial_cov", (m * m, m, 1), why)
    matrix = cells.reshape(m, m) if len(cells) > m else np.diag(np.resize(cells, m))
    return Prior(np.resize(means, m), checked_covariance(matrix, "initial_cov"))


def _refuse_repeats(y: Array, names: list[str]) -> None:
    for j in range(len(y)):
        for i in range(j):
            if np.array_equal(y[i], y[j], equal_nan=True):
                raise FormulaError(
                    f"y has the same values twice, as {show(names[i])} and {show(names[j])}: leave one out."
                )


@formula(
    MULTIVARIATE,
    arguments=[
        Data("y", "The series, a column each, after any column of dates. A header and gaps are fine."),
        Data(
            "transition",
            'How the state follows from the last: a square range, a number, or text like "1 1 | 0 1". '
            "In any matrix, a cell with ? is estimated.",
        ),
        Data("design", "How y follows from the state: a row for each series and a column for each state."),
        Data("state_cov", "The covariance matrix of the state's disturbances, or their variances alone."),
        Data("obs_cov", "The covariance matrix of the noise in y, or its variances alone."),
    ],
    options=[
        Option(
            "init",
            Choice(("auto", "diffuse", "stationary")),
            "The first state. Default: auto, which is diffuse where it wanders and otherwise stationary.",
        ),
        Option("initial_mean", MatrixText(), "The state's mean before the first period. Default: 0."),
        Option(
            "initial_cov",
            MatrixText(),
            "Its covariance matrix, its variances, or one variance for all. Default: as init says.",
        ),
        H,
        LEVEL,
        DATES,
    ],
    outputs=OUTPUTS,
    keys=KEYS,
    example=Example("red_wine", (1, 1, "?", "?")),
)
def KALMAN_FILTER(
    y: object, transition: object, design: object, state_cov: object, obs_cov: object, options: Options
) -> Filtered:
    """Filters, smooths and forecasts with a state-space model of your own, and estimates its cells marked ?.

    state(t) = transition state(t-1) + u(t), and y(t) = design state(t) + e(t), where u and e are independent
    and normal with the covariances state_cov and obs_cov (Kalman, 1960; Durbin and Koopman, 2012).
    """
    several = read_several(y, "y", reading(options))
    if len(several) > MOST_SERIES:
        raise FormulaError(f"y is past the limit of {MOST_SERIES} series: select fewer.")
    names = [series.name or f"Series {i}" for i, series in enumerate(several, 1)]
    clock, values = spanning(several)
    _refuse_repeats(values, names)
    moves = _transition(transition)
    m, p = len(moves), len(several)
    states, series = f"transition has {m} state{'s' * (m > 1)}", f"y has {p} series"
    matrices = Matrices(
        moves,
        read_shaped(design, "design", (p, m), f"{series} and {states}"),
        checked_covariance(read_square(state_cov, "state_cov", m, states), "state_cov"),
        checked_covariance(read_square(obs_cov, "obs_cov", p, series), "obs_cov"),
    )
    model = StateSpace(matrices, _prior(options, m, states), options["init"] or "auto")
    return Filtered(clock, names, FITS.fit(model, values.T.copy()))
