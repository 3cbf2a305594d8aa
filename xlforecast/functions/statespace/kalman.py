"""KALMAN_FILTER: a state-space model from the user's own matrices, with its outputs and keys."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, Table, show
from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import CRITERIA, criterion
from xlforecast.engine.model import Normal, error_statistics
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.statespace.custom import MOST_SERIES, MOST_STATES, StateSpace, StateSpaceFit
from xlforecast.engine.statespace.filtering import Path
from xlforecast.engine.statespace.matrices import Matrices, Prior, Unknown, checked_covariance
from xlforecast.engine.stattests.portmanteau import ljung_box
from xlforecast.errors import FormulaError
from xlforecast.functions.core.fit_views import (
    COEFFICIENT_HEADER,
    STATISTICS,
    SUFFIXES,
    estimate_row,
    numbered,
    picked,
)
from xlforecast.functions.core.forecast_views import LEVEL, SeriesForecast, forecast_outputs, horizon
from xlforecast.functions.core.registry import MULTIVARIATE, Data, Example, Key, Output, formula
from xlforecast.options.common import DATES, H, reading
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
from xlforecast.output import tables
from xlforecast.output.tables import Results
from xlforecast.reader import read_all_series, spanning
from xlforecast.reader.notes import counted
from xlforecast.reader.series import Series

_STATISTICS = {
    "n": "Observations used",
    "loglik": "Log-likelihood",
    "loglik_diffuse": "Diffuse log-likelihood",
    **CRITERIA,
}
_INIT = Option(
    "init",
    Choice(("auto", "diffuse", "stationary")),
    "The first state. Default: auto, which is diffuse where it wanders and otherwise stationary.",
)
_INITIAL_MEAN = Option("initial_mean", MatrixText(), "The state's mean before the first period. Default: 0.")
_INITIAL_COV = Option(
    "initial_cov",
    MatrixText(),
    "Its covariance matrix, its variances, or one variance for all. Default: as init says.",
)


class _Filtered(NamedTuple):
    periods: Series
    """The time index that spans all the series."""
    names: list[str]
    fit: StateSpaceFit

    def headings(self, word: str) -> list[str]:
        return [f"{name} {word.lower()}" for name in self.names] if len(self.names) > 1 else [word]


def _beside(result: _Filtered, headings: Sequence[str], values: Array) -> Results:
    """Columns row for row beside the data. Each goes in by itself, since two series can have one name."""
    return [(result.periods, {heading: column}) for heading, column in zip(headings, values.T, strict=True)]


def _with_errors(result: _Filtered, names: list[str], path: Path) -> Results:
    return _beside(result, [*names, *(f"{name} SE" for name in names)], np.hstack(path))


def _states(result: _Filtered, is_smoothed: bool) -> Results:
    estimates = result.fit.estimates()
    path = estimates.smoothed if is_smoothed else estimates.filtered
    return _with_errors(result, [f"State {i + 1}" for i in range(path.mean.shape[1])], path)


def _signal(result: _Filtered) -> Results:
    return _with_errors(result, result.headings("Signal"), result.fit.estimates().signal)


def _fitted(result: _Filtered) -> Results:
    return _beside(result, result.headings("Fitted"), result.fit.one_step.mean)


def _residuals(result: _Filtered) -> Results:
    return _beside(result, result.headings("Residual"), result.fit.residuals)


def _standardized(result: _Filtered) -> Results:
    return _beside(result, result.headings("Standardized"), result.fit.innovations)


def _forecasts(result: _Filtered, options: Options) -> list[SeriesForecast]:
    periods = result.periods
    count, steps = horizon(periods, None, options[H] or 0, periods.season())
    if count * len(result.names) >= MOST_ROWS:
        raise FormulaError(f"The forecasts are past the limit of {MOST_ROWS:,} rows: lower h.")
    points, se = result.fit.forecast(count)
    return [
        SeriesForecast(name, periods, periods, Normal(points[:, j], se[:, j]), steps)
        for j, name in enumerate(result.names)
    ]


def _estimate(fit: StateSpaceFit, cell: Unknown) -> tuple[float, float]:
    """A cell's value and its standard error, which is NaN unless the cell was estimated."""
    value, unknowns = fit.matrices[cell.matrix].item(cell.row, cell.column), fit.unknowns
    return value, fit.errors.item(unknowns.index(cell)) if cell in unknowns else math.nan


def _coefficient_rows(result: _Filtered) -> Table:
    if not result.fit.unknowns:
        raise FormulaError("No coefficient was estimated: write ? in each cell of a matrix that should be.")
    return [[cell.key, *estimate_row(*_estimate(result.fit, cell), None)] for cell in result.fit.unknowns]


def _statistics(fit: StateSpaceFit) -> dict[str, float]:
    (loglik, diffuse), k = fit.logliks, len(fit.unknowns)
    criteria = {name: criterion(name, loglik, k, fit.n) for name in CRITERIA}
    return {"n": fit.n, "loglik": loglik, "loglik_diffuse": diffuse, **criteria}


def _by_series(fit: StateSpaceFit, key: str) -> list[Cell]:
    """Each series' sigma, or a statistic of its one-step errors."""
    if key == "sigma":
        return list(map(tables.finite, fit.forecast(1).se[0]))
    figures = []
    for predicted, errors in zip(fit.one_step.mean.T, fit.residuals.T, strict=True):
        used = ~np.isnan(errors)
        statistics = error_statistics(errors[used], (predicted + errors)[used])
        figures.append(tables.finite(statistics[key]) if used.any() else math.nan)
    return figures


def _ljung_box_p(errors: Array, period: int) -> float:
    with suppress(FormulaError):  # an exact fit or a tiny sample leaves nothing to check
        return ljung_box(errors[np.isnan(errors).argmin() :].copy(), None, 0, period).p
    return math.nan


def _notes(result: _Filtered) -> list[str]:
    fit = result.fit
    boundary = [cell.key for cell, error in zip(fit.unknowns, fit.errors, strict=True) if math.isnan(error)]
    notes = list(result.periods.remarks)
    if fit.terms.n_exact:
        notes.append("The model predicts some values exactly, so it has no likelihood.")
    elif boundary:
        names = ", ".join(boundary if len(boundary) < 7 else [*boundary[:6], "..."])
        notes.append(f"A variance of 0 or a correlation of 1 leaves these with no standard error: {names}.")
    if fit.scaled.is_near_unit_root(fit.matrices.transition):
        notes.append("transition is estimated as stationary and has a root near 1: init=diffuse lifts that.")
    return notes


def _summary(result: _Filtered, options: Options) -> Table:
    periods, fit = result.periods, result.fit
    m, diffuse = len(fit.matrices.transition), fit.scaled.directions
    start = {0: "stationary", m: "diffuse"}.get(diffuse, f"{diffuse} diffuse and {m - diffuse} stationary")
    rows: Table = [
        ["Method", "Kalman filter, with maximum likelihood" if fit.unknowns else "Kalman filter"],
        ["Sample", tables.span(periods, periods.stamps)],
        ["Frequency", periods.calendar.name],
        ["Periods", len(periods.stamps)],
        *([["Missing values", periods.n_missing]] if periods.n_missing else []),
        ["States", m],
        ["Initial state", "given" if fit.scaled.prior else start],
        [],
    ]
    if fit.unknowns:
        rows += [list(COEFFICIENT_HEADER), *_coefficient_rows(result), []]
    rows += [[_STATISTICS[key], value] for key, value in _statistics(fit).items()]
    rows += [[f"End state {i}", value] for i, value in enumerate(_end_states(fit), 1)]
    rows += [[], ["Series", *result.names]]
    rows += [[STATISTICS[key], *_by_series(fit, key)] for key in ("sse", "rmse", "sigma")]
    rows.append(["Ljung-Box p", *(_ljung_box_p(errors, periods.season()) for errors in fit.innovations.T)])
    return tables.table(["Model", "State space"], rows + tables.note_rows(_notes(result)), options)


def _end_states(fit: StateSpaceFit) -> list[float]:
    return list(fit.estimates().filtered.mean[-1].tolist())


def _cell(result: _Filtered, key: str, which: int) -> Cell:
    name, dot, _ = key.partition(".")
    row, column = (int(number[:9]) - 1 for number in re.findall(r"\d+", name))
    matrix = result.fit.matrices[which]
    height, width = matrix.shape
    if row >= height or column >= width:
        raise FormulaError(
            f"The model has no {name[:30]}: it has up to {Unknown(which, height - 1, width - 1).key}."
        )
    cell = Unknown(which, *sorted((row, column), reverse=True)) if which > 1 else Unknown(which, row, column)
    return picked(key, *_estimate(result.fit, cell), None) if dot else matrix.item(row, column)


_OUTPUTS = (
    Output.beside(
        "filtered",
        "Each state and then its standard error, from the data up to each period: row for row beside it.",
        partial(_states, is_smoothed=False),
        is_table=True,
    ),
    Output.beside(
        "smoothed", "The same from all the data.", partial(_states, is_smoothed=True), is_table=True
    ),
    Output.beside(
        "signal", "Each series without its noise, in gaps too, and then its standard error.", _signal, True
    ),
    *forecast_outputs(
        _forecasts,
        forecast="Period | Forecast | Lower 95% | Upper 95%, after Series if y has several.",
        mean="The forecasts alone, a column for each series.",
        se="The forecasts' standard errors alone.",
    ),
    Output("summary", "The report: sample, estimates, likelihood, residual checks and notes.", _summary),
    Output.rows("coef", COEFFICIENT_HEADER, _coefficient_rows, ", for the cells marked ?."),
    Output.beside("fitted", "Each value's prediction from the periods before, beside the data.", _fitted),
    Output.beside("residuals", "The errors of those predictions.", _residuals),
    Output.beside("standardized", "Those errors, each divided by its standard error.", _standardized),
)

_KEYS = (
    *(
        Key(f"{name}<n>_<n>", f"A cell of {name}, by row and column.", partial(_cell, which=which), SUFFIXES)
        for which, name in enumerate(Matrices._fields)
    ),
    *(
        Key(
            name,
            f"The whole of {name}, with the estimates.",
            lambda result, key: getattr(result.fit.matrices, key).tolist(),
        )
        for name in Matrices._fields
    ),
    Key(
        "end_state<n>",
        "A state in the last period.",
        lambda result, key: numbered(_end_states(result.fit), key, "The model"),
    ),
    *(
        Key(key, f"{label}.", lambda result, key: _statistics(result.fit)[key])
        for key, label in _STATISTICS.items()
    ),
    *(
        Key(
            key,
            f"{STATISTICS[key]}, in a cell for each series.",
            lambda result, key: [_by_series(result.fit, key)],
        )
        for key in ("sse", "rmse", "sigma", "r2", "dw")
    ),
    Key("period", "Season length.", lambda result, _: result.periods.season()),
    Key("missing", "Values that the sample lacks.", lambda result, _: result.periods.n_missing),
)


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
    mean, cov = options[_INITIAL_MEAN], options[_INITIAL_COV]
    if cov is None:
        if mean is not None:
            raise FormulaError("initial_mean needs initial_cov: add it, as 0 if the state is known exactly.")
        return None
    if options[_INIT]:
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
    options=[_INIT, _INITIAL_MEAN, _INITIAL_COV, H, LEVEL, DATES],
    outputs=_OUTPUTS,
    keys=_KEYS,
    example=Example("red_wine", (1, 1, "?", "?")),
)
def KALMAN_FILTER(
    y: object, transition: object, design: object, state_cov: object, obs_cov: object, options: Options
) -> _Filtered:
    """Filters, smooths and forecasts with a state-space model of your own, and estimates its cells marked ?.

    state(t) = transition state(t-1) + u(t), and y(t) = design state(t) + e(t), where u and e are independent
    and normal with the covariances state_cov and obs_cov (Kalman, 1960; Durbin and Koopman, 2012).
    """
    every_series = read_all_series(y, "y", reading(options))
    if len(every_series) > MOST_SERIES:
        raise FormulaError(f"y is past the limit of {MOST_SERIES} series: select fewer.")
    names = [series.name or f"Series {i}" for i, series in enumerate(every_series, 1)]
    periods, values = spanning(every_series)
    _refuse_repeats(values, names)
    transition_matrix = _transition(transition)
    m, p = len(transition_matrix), len(every_series)
    states, series = f"transition has {counted(m, 'state')}", f"y has {p} series"
    matrices = Matrices(
        transition_matrix,
        read_shaped(design, "design", (p, m), f"{series} and {states}"),
        checked_covariance(read_square(state_cov, "state_cov", m, states), "state_cov"),
        checked_covariance(read_square(obs_cov, "obs_cov", p, series), "obs_cov"),
    )
    model = StateSpace(matrices, _prior(options, m, states), options[_INIT] or "auto")
    return _Filtered(periods, names, FITS.fit(model, values.T.copy()))
