"""The outputs and keys of KALMAN_FILTER."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import CRITERIA, criterion
from xlforecast.engine.model import Normal, error_statistics
from xlforecast.engine.statespace.custom import Solution
from xlforecast.engine.statespace.filtering import Path
from xlforecast.engine.statespace.matrices import Matrices, Unknown
from xlforecast.engine.stattests.portmanteau import ljung_box
from xlforecast.errors import FormulaError
from xlforecast.functions.core.fit_views import COEFFICIENT_HEADER, STATISTICS, SUFFIXES, estimate_row, picked
from xlforecast.functions.core.forecast_views import forecast_columns, horizon
from xlforecast.functions.core.registry import Key, Output
from xlforecast.options.common import HEADER
from xlforecast.options.option import Options
from xlforecast.output import tables
from xlforecast.reader.series import Series

_STATISTICS = {
    "n": "Observations used",
    "loglik": "Log-likelihood",
    "loglik_diffuse": "Diffuse log-likelihood",
    **CRITERIA,
}
_OF_EACH = {key: STATISTICS[key] for key in ("sse", "rmse", "sigma")}


class Filtered(NamedTuple):
    clock: Series
    """The periods of all the series."""
    names: list[str]
    solution: Solution

    def headings(self, word: str) -> list[str]:
        return [f"{name} {word.lower()}" for name in self.names] if len(self.names) > 1 else [word]


def _beside(result: Filtered, headings: Sequence[str], parts: Sequence[Array], options: Options) -> Table:
    """Each column goes in by itself, since two series can have one name."""
    columns = zip(headings, np.hstack(parts).T, strict=True)
    return tables.along([(result.clock, {heading: values}) for heading, values in columns], options)


def _with_errors(result: Filtered, names: list[str], path: Path, options: Options) -> Table:
    return _beside(result, [*names, *(f"{name} SE" for name in names)], path, options)


def _states(result: Filtered, options: Options, which: str) -> Table:
    path = getattr(result.solution.estimates(), which)
    return _with_errors(result, [f"State {i + 1}" for i in range(path.mean.shape[1])], path, options)


def _signal(result: Filtered, options: Options) -> Table:
    return _with_errors(result, result.headings("Signal"), result.solution.estimates().signal, options)


def _fitted(result: Filtered, options: Options) -> Table:
    return _beside(result, result.headings("Fitted"), [result.solution.one_step.mean], options)


def _residuals(result: Filtered, options: Options) -> Table:
    return _beside(result, result.headings("Residual"), [result.solution.residuals], options)


def _innovations(solution: Solution) -> Array:
    return solution.residuals / solution.one_step.se


def _standardized(result: Filtered, options: Options) -> Table:
    return _beside(result, result.headings("Standardized"), [_innovations(result.solution)], options)


def _future(result: Filtered, options: Options) -> Normal:
    count, steps = horizon(result.clock, None, options["h"] or 0, result.clock.season())
    if count * len(result.names) >= MOST_ROWS:
        raise FormulaError(f"The forecasts are past the limit of {MOST_ROWS:,} rows: lower h.")
    future = result.solution.forecast(count)
    return Normal(future.point[steps], future.se[steps])


def _forecast(result: Filtered, options: Options) -> Table:
    point, se = _future(result, options)

    def table_of(j: int, own: Options) -> Table:
        columns = forecast_columns(Normal(point[:, j], se[:, j]), slice(None), own)
        return tables.ahead(result.clock, columns, own)

    return tables.stacked(result.names, table_of, options)


def _alone(result: Filtered, options: Options, name: str) -> Table:
    values = getattr(_future(result, options), name)
    return tables.table(
        (), (values.T if result.clock.layout.across else values).tolist(), options.replacing(HEADER, False)
    )


def _estimate(solution: Solution, cell: Unknown) -> tuple[float, float]:
    """With its standard error, which a given cell lacks."""
    value, unknowns = solution.matrices[cell.matrix].item(cell.row, cell.column), solution.unknowns
    return value, solution.errors.item(unknowns.index(cell)) if cell in unknowns else math.nan


def _coefficient_rows(solution: Solution) -> Table:
    return [[cell.key, *estimate_row(*_estimate(solution, cell), None)] for cell in solution.unknowns]


def _coef(result: Filtered, options: Options) -> Table:
    if not result.solution.unknowns:
        raise FormulaError("No coefficient was estimated: write ? in each cell of a matrix that should be.")
    return tables.table(COEFFICIENT_HEADER, _coefficient_rows(result.solution), options)


def _statistics(solution: Solution) -> dict[str, float]:
    (loglik, diffuse), k = solution.logliks, len(solution.unknowns)
    criteria = {name: criterion(name, loglik, k, solution.n) for name in CRITERIA}
    return {"n": solution.n, "loglik": loglik, "loglik_diffuse": diffuse, **criteria}


def _of_each(solution: Solution) -> Mapping[str, list[Cell]]:
    squares = solution.residuals**2
    counts = np.count_nonzero(~np.isnan(squares), axis=0)
    sse = np.where(counts, np.nansum(squares, axis=0), np.nan)
    figures = sse, np.sqrt(sse / counts), solution.forecast(1).se[0]
    return {key: list(map(tables.finite, each)) for key, each in zip(_OF_EACH, figures, strict=True)}


def _fit_figure(result: Filtered, key: str) -> Table:
    figures = []
    for predicted, errors in zip(result.solution.one_step.mean.T, result.solution.residuals.T, strict=True):
        used = ~np.isnan(errors)
        figures.append(error_statistics(errors[used], (predicted + errors)[used])[key])
    return [list(map(tables.finite, figures))]


def _whiteness(errors: Array, period: int) -> float:
    with suppress(FormulaError):  # an exact fit or a tiny sample leaves nothing to check
        return ljung_box(errors[np.isnan(errors).argmin() :].copy(), None, 0, period).p
    return math.nan


def _notes(result: Filtered) -> list[str]:
    solution = result.solution
    edge = [
        cell.key for cell, error in zip(solution.unknowns, solution.errors, strict=True) if math.isnan(error)
    ]
    notes = list(result.clock.remarks)
    if solution.tally.certain:
        notes.append("The model predicts some values exactly, so it has no likelihood.")
    elif edge:
        names = ", ".join(edge if len(edge) < 7 else [*edge[:6], "..."])
        notes.append(f"A variance of 0 or a correlation of 1 leaves these with no standard error: {names}.")
    if solution.problem.holds_back(solution.matrices.transition):
        notes.append("transition is estimated as stationary and has a root near 1: init=diffuse lifts that.")
    return notes


def _summary(result: Filtered, options: Options) -> Table:
    clock, solution = result.clock, result.solution
    first, last = clock.cells(clock.stamps[[0, -1]], as_text=True)
    m, diffuse = len(solution.matrices.transition), solution.problem.directions
    start = {0: "stationary", m: "diffuse"}.get(diffuse, f"{diffuse} diffuse and {m - diffuse} stationary")
    rows: Table = [
        ["Method", "Kalman filter" + ", with maximum likelihood" * bool(solution.unknowns)],
        ["Sample", f"{first} to {last}"],
        ["Frequency", clock.calendar.name],
        ["Periods", len(clock.stamps)],
        *[["Missing values", clock.n_missing]] * bool(clock.n_missing),
        ["States", m],
        ["Initial state", "given" if solution.problem.prior else start],
        [],
    ]
    if solution.unknowns:
        rows += [list(COEFFICIENT_HEADER), *_coefficient_rows(solution), []]
    rows += [[_STATISTICS[key], value] for key, value in _statistics(solution).items()]
    rows += [[f"End state {i}", value] for i, value in enumerate(_end_states(solution), 1)]
    rows += [[], ["Series", *result.names]]
    rows += [[_OF_EACH[key], *values] for key, values in _of_each(solution).items()]
    period = clock.season()
    rows.append(["Ljung-Box p", *(_whiteness(errors, period) for errors in _innovations(solution).T)])
    if notes := _notes(result):
        rows += [[], *(["Note", note] for note in notes)]
    return tables.table(["Model", "State space"], rows, options)


def _end_states(solution: Solution) -> list[Cell]:
    return list(solution.estimates().filtered.mean[-1].tolist())


def _end_state(result: Filtered, key: str) -> Cell:
    states, number = _end_states(result.solution), key.removeprefix("end_state")
    if len(number) > 9 or int(number) > len(states):
        raise FormulaError(f"The model has no {key[:20]}: it has end_state1 to end_state{len(states)}.")
    return states[int(number) - 1]


def _cell(result: Filtered, key: str, which: int) -> Cell:
    name, dot, _ = key.partition(".")
    row, column = (int(number[:9]) - 1 for number in re.findall(r"\d+", name))
    height, width = result.solution.matrices[which].shape
    if row >= height or column >= width:
        raise FormulaError(
            f"The model has no {name[:30]}: it has up to {Unknown(which, height - 1, width - 1).key}."
        )
    cell = Unknown(which, *sorted((row, column), reverse=True)) if which > 1 else Unknown(which, row, column)
    if not dot:
        return result.solution.matrices[which].item(row, column)
    return picked(key, *_estimate(result.solution, cell), None)


OUTPUTS = (
    Output(
        "filtered",
        "Each state and then its standard error, from the data up to each period: row for row beside it.",
        partial(_states, which="filtered"),
    ),
    Output("smoothed", "The same from all the data.", partial(_states, which="smoothed")),
    Output("signal", "Each series without its noise, in gaps too, and then its standard error.", _signal),
    Output(
        "forecast", "Period | Forecast | Lower 95% | Upper 95%, after Series if y has several.", _forecast
    ),
    Output("mean", "The forecasts alone, a column for each series.", partial(_alone, name="point"), False),
    Output("se", "The forecasts' standard errors alone.", partial(_alone, name="se"), False),
    Output("summary", "The report: sample, estimates, likelihood, residual checks and notes.", _summary),
    Output("coef", "Term | Estimate | Std. Error | t | p, for the cells marked ?.", _coef),
    Output("fitted", "Each value's prediction from the periods before, beside the data.", _fitted, False),
    Output("residuals", "The errors of those predictions.", _residuals, False),
    Output("standardized", "Those errors, each divided by its standard error.", _standardized, False),
)

KEYS = (
    *(
        Key(f"{name}<n>_<n>", f"A cell of {name}, by row and column.", partial(_cell, which=which), SUFFIXES)
        for which, name in enumerate(Matrices._fields)
    ),
    *(
        Key(
            name,
            f"The whole of {name}, with the estimates.",
            lambda result, key: getattr(result.solution.matrices, key).tolist(),
        )
        for name in Matrices._fields
    ),
    Key("end_state<n>", "A state in the last period.", _end_state),
    *(
        Key(key, f"{label}.", lambda result, key: _statistics(result.solution)[key])
        for key, label in _STATISTICS.items()
    ),
    *(
        Key(key, f"{label}, in a cell for each series.", lambda result, key: [_of_each(result.solution)[key]])
        for key, label in _OF_EACH.items()
    ),
    *(Key(key, f"{STATISTICS[key]}, in a cell for each series.", _fit_figure) for key in ("r2", "dw")),
    Key("period", "Season length.", lambda result, _: result.clock.season()),
    Key("missing", "Values that the sample lacks.", lambda result, _: result.clock.n_missing),
)
