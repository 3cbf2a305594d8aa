"""Maximum-likelihood estimation of the cells of the user's matrices that are marked ?."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, n_observed
from xlforecast.engine.inference import central_differences
from xlforecast.engine.statespace.filtering import LikelihoodTerms
from xlforecast.engine.statespace.matrices import TOLERANCE, Matrices, ScaledModel, is_diagonal, unknowns_of
from xlforecast.engine.statespace.search import Objective, global_minimum
from xlforecast.errors import FormulaError

MOST_UNKNOWNS = 20
_MOST_WORK = 30_000_000_000  # about a nanosecond each
_DRAWS = 20  # for each unknown
_STARTS = 4
_NEGLIGIBLE = 1e-4  # a standard deviation beside the data's usual change
# Variance inflation factors above which a ridge in the likelihood is suspected, and is certain.
_SUSPECT, _RIDGE = 100, 1e6


class Parametrization:
    """Unbounded parameters x for the unknown cells, such that every covariance matrix is valid.

    A variance is (unit sinh x)^2. A covariance's x is an angle, whose sine is a partial correlation.
    """

    def __init__(self, matrices: Matrices, unit: float) -> None:
        self.matrices, self.unit, self.unknowns = matrices, unit, unknowns_of(matrices)
        self.variances = [i for i, each in enumerate(self.unknowns) if each.is_variance]
        self.covariances = [i for i, each in enumerate(self.unknowns) if each.is_covariance]
        self._is_diagonal = [is_diagonal(matrix) for matrix in matrices[2:]]

    def at(self, x: Array) -> Matrices | None:
        """The matrices at x, or None if a given covariance is incompatible with the others."""
        filled = [matrix.copy() for matrix in self.matrices]
        for cell, value in zip(self.unknowns, x.tolist(), strict=True):
            if cell.is_variance:
                value = self.unit * math.sinh(max(-200.0, min(value, 200.0)))
            filled[cell.matrix][cell.row, cell.column] = value
        for which, is_plain in enumerate(self._is_diagonal, 2):
            given, matrix = self.matrices[which], filled[which]
            if np.isnan(given).any():
                deviations = np.where(np.isnan(given.diagonal()), matrix.diagonal(), given.diagonal() ** 0.5)
                root = np.diag(deviations) if is_plain else _root(given, matrix, deviations)
                if root is None:
                    return None
                filled[which] = np.where(np.isnan(given), root @ root.T, given)
        return Matrices(*filled)

    def values(self, x: Array) -> Array:
        matrices = self.at(x)
        return np.array([matrices[which][i, j] if matrices else math.nan for which, i, j in self.unknowns])


def _root(given: Array, angles: Array, deviations: Array) -> Array | None:
    """A Cholesky factor, row by row: each cell takes a share of what is left of its row's variance."""
    size = len(given)
    root = np.zeros((size, size))  # of the correlations
    for i in range(size):
        left = 1.0
        for j in range(i):
            if math.isnan(given[i, j]):
                root[i, j], left = left * math.sin(angles[i, j]), left * math.cos(angles[i, j])
                continue
            wanted = given[i, j] and given[i, j] / (deviations[i] * deviations[j])
            rest = wanted - root[i, :j] @ root[j, :j]
            if not abs(rest) <= abs(left * root[j, j]) + TOLERANCE:
                return None
            if abs(root[j, j]) > TOLERANCE:
                root[i, j] = rest / root[j, j]
                left = math.copysign(math.sqrt(max(left**2 - root[i, j] ** 2, 0.0)), left)
        root[i, i] = left
    return deviations[:, None] * root


class Search(Objective):
    """The likelihood of the unknown cells, with its maximum and their standard errors there."""

    step = 1e-5

    def __init__(self, model: ScaledModel) -> None:
        self.model, self.space = model, Parametrization(model.matrices, min(0.02, 2 / len(model.y)))
        n = n_observed(model.y)
        self.scale = np.full(len(self.space.unknowns), 1 / math.sqrt(n))

    def _terms(self, x: Array) -> LikelihoodTerms | None:
        return self.model.likelihood(self.space.at(x))

    def neg_loglik(self, x: Array) -> float:
        terms = self._terms(x)
        return -terms.loglik if terms and not terms.rank and math.isfinite(terms.loglik) else math.inf

    def check_size(self) -> None:
        k, n = len(self.space.unknowns), len(self.model.y)
        if k > MOST_UNKNOWNS:
            raise FormulaError(
                f"The matrices have {k} cells to estimate, past the limit of {MOST_UNKNOWNS}: "
                "give numbers for some."
            )
        most = _MOST_WORK // (max(k, 2) * (400 + 80 * k) * self.model.cost)
        if k and n > most:
            raise FormulaError(
                f"Estimating a model of this size has a limit of {most:,} periods and y has {n:,}: "
                "select the latest rows, or give numbers for some cells marked ?."
            )

    def _guesses(self) -> Array:
        """Starting points: a neutral one, and then random ones with a fixed seed."""
        space, random = self.space, np.random.RandomState(0)
        draws = random.uniform(-1, 1, (_DRAWS * len(space.unknowns), len(space.unknowns)))
        draws[0] = 0.0
        guesses = draws + [0.5 if each.matrix == 1 else 0.0 for each in space.unknowns]
        guesses[:, space.variances] = np.arcsinh(
            0.5 * 10 ** (-2.5 * draws[:, space.variances] ** 2) / space.unit
        )
        for row in range(len(self.model.state_units)):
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
        """The negative log-likelihood, after scaling x's variances by their best factor, if that is free."""
        variances, terms = self.space.variances, self._terms(x)
        if not (terms and terms.squares > 0 and not terms.rank and math.isfinite(terms.loglik)):
            return math.inf
        if self.model.prior or any(np.nan_to_num(each).any() for each in self.space.matrices[2:]):
            return -terms.loglik
        factor = terms.squares / terms.n
        x[variances] = np.arcsinh(np.sinh(x[variances]) * math.sqrt(factor))
        return -terms._replace(logs=terms.logs + terms.n * math.log(factor), squares=terms.n).loglik

    def best(self) -> Array:
        guesses, variances = self._guesses(), self.space.variances
        noiseless: Array = guesses[0].copy()
        noiseless[variances] = 0.0
        terms = self._terms(noiseless)
        is_plain = all(each.matrix > 1 for each in self.space.unknowns)
        if is_plain and terms and self.model.is_exact(terms) and not terms.n:
            return noiseless
        values = np.array(list(map(self._rescaled, guesses)))
        if not np.isfinite(values).any():
            return self._impossible(guesses[0])
        # Local maxima differ most in which disturbance explains the data, so each gets its turn.
        order = values.argsort()
        leaders = guesses[order][:, variances].argmax(axis=1) if variances else np.zeros(len(order))
        firsts = np.unique(leaders, return_index=True)[1]
        picked = dict.fromkeys((0, *order[: 2 if is_plain else _STARTS], *order[np.sort(firsts)[:_STARTS]]))
        x = global_minimum(self, guesses[list(picked)], variances)
        if x is None:
            raise self._not_converged()
        self._refuse_unbounded(x)
        return x

    def _impossible(self, x: Array) -> Array:
        """With no finite likelihood anywhere, raise, or return x if the fit's own checks can say why."""
        matrices = self.space.at(x)
        if matrices is None:
            raise FormulaError(
                "No values were found for the ? in state_cov or obs_cov that make it a covariance: "
                "make its given covariances smaller."
            )
        terms = self.model.likelihood(matrices)
        if terms is None or terms.rank or terms.exact_error > self.model.rounding:
            return x
        raise self._not_converged()

    def _refuse_unbounded(self, x: Array) -> None:
        """Refuse a likelihood that is unbounded because the errors of some series can be made to vanish."""
        snapped = x.copy()
        for i in self.space.variances:
            if self.space.unit * abs(math.sinh(x[i])) <= _NEGLIGIBLE:
                snapped[i] = 0.0
        if self.model.is_exact(self._terms(snapped)):
            raise self._not_converged()

    def _not_converged(self) -> FormulaError:
        cure = "give numbers for some, and check that no series is constant or follows exactly from others"
        if any(each.matrix == 0 for each in self.space.unknowns) and not self.model.prior:
            cure = (
                "give numbers for some, and if y has a mean or a trend give it a state with a transition of 1"
            )
        return FormulaError(f"The estimates of the cells marked ? did not converge: {cure}.")

    def standard_errors(self, x: Array) -> Array:
        """The unknowns' standard errors. NaN on the boundary, and for a cell that has no effect there."""
        space, errors = self.space, np.full(len(x), np.nan)
        zeros = {(space.unknowns[i].matrix, space.unknowns[i].row) for i in space.variances if not x[i]}
        moves = 3 * self.step * np.eye(len(x))
        least, wide = self.neg_loglik(x), np.diag(self.scale)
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
            if self.model.is_near_unit_root(self.matrices(x).transition):
                raise FormulaError(
                    "The estimate of transition runs to a unit root, as for a trend or a fixed cycle: "
                    "give numbers for its cells marked ?, or add init=diffuse."
                )
            raise FormulaError(
                "The data cannot tell the cells marked ? apart, as with a state that has ? in both design "
                "and state_cov: give numbers for some."
            )
        directions = np.eye(len(x))[inside]
        slopes = central_differences(lambda move: space.values(x + move)[inside], directions, 3 * self.step)
        errors[inside] = np.sqrt(np.diag(slopes.T @ covariance @ slopes))
        return errors

    def _is_ridge(self, x: Array, inside: list[int], steps: Array, covariance: Array) -> bool:
        """Whether the likelihood is flat in some direction: its curvature then changes with the step."""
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
