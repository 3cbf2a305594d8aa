"""The cells of a user's matrices that are marked ?, by maximum likelihood."""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.statespace.matrices import Matrices, Space
from xlforecast.engine.statespace.problem import Problem
from xlforecast.engine.statespace.search import Surface, summit
from xlforecast.errors import FormulaError

MOST_UNKNOWNS = 20
_MOST_WORK = 30_000_000_000  # about a nanosecond each
_DRAWS = 20  # for each unknown
_STARTS = 4
_FAINT = 1e-4  # a standard deviation beside the data's usual change
# How many times an estimate's variance grows because the others are free.
_SUSPECT, _RIDGE = 100, 1e6


class Search(Surface):
    def __init__(self, problem: Problem) -> None:
        self.problem, self.space = problem, Space(problem.matrices, min(0.02, 2 / len(problem.y)))
        self.step = 1e-5
        n = np.count_nonzero(~np.isnan(problem.y))
        super().__init__(self._deviance, np.full(len(self.space.unknowns), 1 / math.sqrt(n)))

    def _deviance(self, x: Array) -> float:
        tally = self.problem.tally(self.space.at(x))
        return -tally.loglik if tally and not tally.rank and math.isfinite(tally.loglik) else math.inf

    def check_size(self) -> None:
        k, n = len(self.space.unknowns), len(self.problem.y)
        if k > MOST_UNKNOWNS:
            raise FormulaError(
                f"The matrices have {k} cells to estimate, past the limit of {MOST_UNKNOWNS}: "
                "give numbers for some."
            )
        most = _MOST_WORK // (max(k, 2) * (400 + 80 * k) * self.problem.cost)
        if k and n > most:
            raise FormulaError(
                f"Estimating a model of this size has a limit of {most:,} periods and y has {n:,}: "
                "select the latest rows, or give numbers for some cells marked ?."
            )

    def _guesses(self) -> Array:
        """A plain one, and then others from a frozen stream."""
        space, random = self.space, np.random.RandomState(0)
        draws = random.uniform(-1, 1, (_DRAWS * len(space.unknowns), len(space.unknowns)))
        draws[0] = 0.0
        guesses = draws + [0.5 * (each.matrix == 1) for each in space.unknowns]
        guesses[:, space.variances] = np.arcsinh(
            0.5 * 10 ** (-2.5 * draws[:, space.variances] ** 2) / space.unit
        )
        for row in range(len(self.problem.state_units)):
            cells = [i for i, each in enumerate(space.unknowns) if each[:2] == (0, row)]
            if cells:
                cells.sort(key=lambda i: space.unknowns[i].column != row)
                guesses[:, cells] /= len(cells)
                guesses[0, cells[0]] = 0.5
                # Persistent states are common, and fill too little of the space to be drawn by chance.
                left = 1 - 0.5 * random.uniform(0.1, 1, len(guesses[1::2])) ** 2
                guesses[1::2, cells[0]] = left - guesses[1::2, cells[1:]].sum(axis=1)
                if len(cells) > 1:
                    guesses[1::4, cells[:2]] += np.outer(random.uniform(0, 0.5, len(guesses[1::4])), [1, -1])
        return guesses

    def _rescaled(self, x: Array) -> float:
        """The deviance, after x has its variances at the best common size if that is free."""
        variances, tally = self.space.variances, self.problem.tally(self.space.at(x))
        if not (tally and tally.squares > 0 and not tally.rank and math.isfinite(tally.loglik)):
            return math.inf
        if self.problem.prior or any(np.nan_to_num(each).any() for each in self.space.matrices[2:]):
            return -tally.loglik
        factor = tally.squares / tally.n
        x[variances] = np.arcsinh(np.sinh(x[variances]) * math.sqrt(factor))
        return -tally._replace(logs=tally.logs + tally.n * math.log(factor), squares=tally.n).loglik

    def best(self) -> Array:
        guesses, variances = self._guesses(), self.space.variances
        still: Array = guesses[0].copy()
        still[variances] = 0.0
        tally = self.problem.tally(self.space.at(still))
        is_plain = all(each.matrix > 1 for each in self.space.unknowns)
        if is_plain and tally and self.problem.is_exact(tally) and not tally.n:
            return still
        values = np.array(list(map(self._rescaled, guesses)))
        if not np.isfinite(values).any():
            return self._impossible(guesses[0])
        # Peaks differ most in which disturbance explains the data, so each gets its turn.
        order = values.argsort()
        leaders = guesses[order][:, variances].argmax(axis=1) if variances else np.zeros(len(order))
        firsts = np.unique(leaders, return_index=True)[1]
        picked = dict.fromkeys((0, *order[: 2 if is_plain else _STARTS], *order[np.sort(firsts)[:_STARTS]]))
        x = summit(self, guesses[list(picked)], variances)
        if x is None:
            raise self._not_converged()
        self._refuse_unbounded(x)
        return x

    def _impossible(self, x: Array) -> Array:
        """The fit's own checks say what is wrong, if there are matrices to check."""
        matrices = self.space.at(x)
        tally = self.problem.tally(matrices)
        if tally and (tally.rank or tally.miss > self.problem.rounding):
            return x
        if matrices is None:
            raise FormulaError(
                "No values were found for the ? in state_cov or obs_cov that make it a covariance: "
                "make its given covariances smaller."
            )
        if tally is None:
            return x
        raise self._not_converged()

    def _refuse_unbounded(self, x: Array) -> None:
        """A likelihood has no top if the errors of some series can be made to vanish."""
        faint = x.copy()
        for i in self.space.variances:
            faint[i] *= self.space.unit * abs(math.sinh(x[i])) > _FAINT
        if self.problem.is_exact(self.problem.tally(self.space.at(faint))):
            raise self._not_converged()

    def _not_converged(self) -> FormulaError:
        cure = "give numbers for some, and check that no series is constant or follows exactly from others"
        if any(each.matrix == 0 for each in self.space.unknowns) and not self.problem.prior:
            cure = (
                "give numbers for some, and if y has a mean or a trend give it a state with a transition of 1"
            )
        return FormulaError(f"The estimates of the cells marked ? did not converge: {cure}.")

    def standard_errors(self, x: Array) -> Array:
        """NaN on the edge of the valid covariances, and for a cell that has no effect there."""
        space, errors = self.space, np.full(len(x), np.nan)
        zeros = {(space.unknowns[i].matrix, space.unknowns[i].row) for i in space.variances if not x[i]}
        moves = 3 * self.step * np.eye(len(x))
        least, wide = self.deviance(x), np.diag(self.scale)
        rises = self.at(x + moves) + self.at(x - moves) - 2 * least
        effects = np.minimum(self.at(x + wide), self.at(x - wide)) - least
        inside = [
            i
            for i, (which, row, column) in enumerate(space.unknowns)
            if not zeros & {(which, row), (which, column)}
            and not (i in space.covariances and abs(math.cos(x[i])) < 1e-2)
            and abs(effects[i]) > 1e-7
        ]
        if not inside:
            return errors
        # A hundredth of a standard error, which near a unit root is far less than usual.
        steps = np.fmin(3 * self.step / np.sqrt(np.fmax(rises, 1e-30)), 3 * self.scale)[inside] / 100
        covariance = self.covariance(x, inside, steps)
        if self._is_ridge(x, inside, steps, covariance):
            if self.problem.holds_back(self.matrices(x).transition):
                raise FormulaError(
                    "The estimate of transition runs to a unit root, as for a trend or a fixed cycle: "
                    "give numbers for its cells marked ?, or add init=diffuse."
                )
            raise FormulaError(
                "The data cannot tell the cells marked ? apart, as with a state that has ? in both design "
                "and state_cov: give numbers for some."
            )
        slopes = np.array([space.values(x + move) - space.values(x - move) for move in moves[inside]])
        slopes = slopes[:, inside] / (6 * self.step)
        errors[inside] = np.sqrt(np.diag(slopes.T @ covariance @ slopes))
        return errors

    def _is_ridge(self, x: Array, inside: list[int], steps: Array, covariance: Array) -> bool:
        """Differences give a flat ridge a slight curvature, but one that changes with their step."""
        if not np.isfinite(covariance).all():
            return True
        inflation = (covariance.diagonal() * np.linalg.inv(covariance).diagonal()).max()
        if not _SUSPECT < inflation < _RIDGE:
            return bool(inflation > _SUSPECT)
        finer = self.covariance(x, inside, steps / 3)
        return not np.allclose(finer.diagonal(), covariance.diagonal(), rtol=0.3, atol=0.0)

    def matrices(self, x: Array) -> Matrices:
        matrices = self.space.at(x)
        assert matrices
        return matrices
