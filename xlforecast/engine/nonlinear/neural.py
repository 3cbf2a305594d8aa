"""Neural autoregression."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, padded
from xlforecast.engine.criteria import criterion, gaussian_loglik
from xlforecast.engine.model import AutomaticChoice, Model
from xlforecast.engine.nonlinear.base import (
    ExplosionBound,
    ExtraVariance,
    NonlinearFit,
    Standardised,
    fit_capping_spike,
)
from xlforecast.engine.nonlinear.training import FOLDS, cross_validated_errors, train
from xlforecast.engine.qr import lag_columns, lag_table
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.runtime.blas import one_thread
from xlforecast.engine.simulation import SEED
from xlforecast.engine.validation import limit_length, refuse_regressors, require_length
from xlforecast.errors import Caution, FormulaError

MOST_LAGS, MOST_SEASONAL_LAGS, MOST_NODES = 100, 10, 50
NETWORKS = 10
DECAY = 2.0

_USUAL_NODES = 4
_MOST_WEIGHTS = 300
_MOST_CELLS = 5_000_000  # observations x inputs
_MOST_TRAINING = 700_000_000  # observations x weights^2 x networks, roughly
_LEAST_TRAINED = 500
_MOST_SIMULATED = 400_000_000  # steps x paths x nodes
_AGEING = 2.0
_SHRINKAGES = (0.125, 0.25, 0.5, 0.75, 1.0)
_MOST_LOST = 3.0  # shrinking may multiply the squared errors by this
_DEAD = 1e-9  # an outer weight that decay has taken to zero


class Shape(NamedTuple):
    """NNAR(p,P,k)[m]: the lags, seasonal lags, hidden nodes and period. None is chosen automatically."""

    lags: int | None = None
    seasonal_lags: int | None = None
    nodes: int | None = None
    period: int = 1

    def __str__(self) -> str:
        if self.lags is None or self.nodes is None:
            return "NNAR"
        if self.seasonal_lags:
            return f"NNAR({self.lags},{self.seasonal_lags},{self.nodes})[{self.period}]"
        return f"NNAR({self.lags},{self.nodes})"

    @property
    def inputs(self) -> list[int]:
        """The lags, with the seasonal ones first."""
        seasonal = [self.period * (i + 1) for i in range(self.seasonal_lags or 0)]
        return list(dict.fromkeys([*seasonal, *range(1, (self.lags or 0) + 1)]))


class _Estimates(NamedTuple):
    """The linear part and the averaged networks, merged into one network on the standardised scale."""

    inputs: list[int]
    centre: float
    unit: float
    intercept: float
    ar: Array
    inner: Array
    """A row for each node: its bias, then a weight for each input."""
    outer: Array
    parameters: float
    """The effective number of parameters."""
    sigma: float = 0.0
    bound: ExplosionBound = ExplosionBound(1, 1)
    extra_variance: ExtraVariance | None = None

    def output(self, lagged: Array) -> Array:
        """The one-step forecasts, in the data's units, from a row of lagged values for each input."""
        z = (lagged - self.centre) / self.unit
        hidden = self.inner[:, 1:] @ z
        hidden += self.inner[:, :1]
        nonlinear = self.outer @ np.tanh(hidden, out=hidden)
        return self.centre + self.unit * (self.intercept + self.ar @ z + nonlinear)

    def shrunk(self, share: float, to_last: bool) -> "_Estimates":
        """The equation moved `share` of the way to forecasting the last value, or else the mean."""
        last = np.equal(self.inputs, 1) if to_last else 0.0
        return self._replace(
            intercept=(1 - share) * self.intercept,
            ar=self.ar + share * (last - self.ar),
            outer=(1 - share) * self.outer,
        )

    def errors(self, y: Array) -> Array:
        lagged = lag_columns(y, self.inputs, max(self.inputs))
        blocks = np.array_split(lagged, 1 + len(lagged) * len(self.outer) // _MOST_CELLS)
        return y - padded(np.concatenate([self.output(each.T) for each in blocks]), len(y))


@dataclass(frozen=True)
class Neural(Model):
    """Neural autoregression: a linear autoregression, plus the mean of several networks for its residuals.

        y[t] = c + a . z[t] + mean over networks of (b + v . tanh(w0 + W z[t])) + e[t]

    z[t] is the lags of y, and `decay` penalises the squared weights. R's `nnetar`, with a linear part added.
    """

    takes_lags = True

    shape: Shape
    networks: int = NETWORKS
    decay: float = DECAY
    method: str = "simulation"
    sigma: float | None = None
    first_weights: int = SEED
    """The seed of the initial weights."""
    outliers: str = "cap"

    @property
    def seasonal_period(self) -> int:
        return self.shape.period

    def fit(self, y: Array, x: Array | None = None) -> "NeuralFit":
        refuse_regressors(x, "NNAR")
        return fit_capping_spike(self._fit, y, self.outliers)

    def _fit(self, y: Array) -> "NeuralFit":
        shape, notes = self.shape, list[str]()
        if shape.seasonal_lags is None:
            has_season = shape.period > 1 and len(y) >= _least_length(shape._replace(seasonal_lags=1), 2)
            shape = shape._replace(seasonal_lags=int(has_season))
            if shape.period > 1 and not has_season:
                notes.append(Caution("The data is too short for a seasonal lag."))
        shape = shape if shape.seasonal_lags else shape._replace(period=1)
        if shape.lags == shape.seasonal_lags == 0:
            raise FormulaError("lags is 0 and there is no seasonal lag, so NNAR has no input: use 1 or more.")
        cure = "lower lags" if shape.lags else "lower seasonal_lags" if shape.seasonal_lags else ""
        require_length(y, _least_length(shape), str(shape), cure)
        if shape.lags is None:
            shape = shape._replace(lags=_best_lags(y, shape))
            notes.append(AutomaticChoice("The lags were chosen automatically."))
        if shape.nodes is None:
            shape = shape._replace(nodes=min(max((len(shape.inputs) + 2) // 2, 2), _USUAL_NODES))
        model = replace(self, shape=shape)
        fit = _run(model, model._estimate(y), y)
        if shape.nodes and fit.sigma and not len(fit.estimates.outer):
            notes.append("The networks found nothing that a linear autoregression misses.")
        elif len(fit.estimates.outer) and model._most_trained < fit.n_residuals:
            notes.append(f"The networks learnt from the latest {model._most_trained:,} observations.")
        if shape.nodes and fit.leaves_scale():
            fit = _shrunk_to_scale(fit)
        return replace(fit, notes=(*notes, *fit.notes, *fit.explosion_note()))

    @property
    def _weights(self) -> int:
        return (self.shape.nodes or 0) * (len(self.shape.inputs) + 2) + 1

    @property
    def _most_trained(self) -> int:
        """How many of the latest observations the networks can be trained on in a few seconds."""
        weights = self._weights
        return _MOST_TRAINING // (weights * (weights + 100) * (self.networks + FOLDS)) - weights

    def _check_size(self, n: int) -> None:
        inputs = self.shape.inputs
        if self._weights > _MOST_WEIGHTS:
            raise FormulaError(
                f"{self.shape} has {self._weights:,} weights, past the limit of {_MOST_WEIGHTS}: "
                "lower nodes or lags."
            )
        if self.shape.nodes and self._most_trained < min(n - max(inputs), _LEAST_TRAINED):
            raise FormulaError(
                f"{self.shape} with {self.networks} networks is past the limit on training for this much "
                "data: lower networks, nodes or lags."
            )
        limit_length(n, _MOST_CELLS // len(inputs), str(self.shape), "select the latest rows, or lower lags")

    def _estimate(self, y: Array) -> _Estimates:
        self._check_size(len(y))
        data, inputs = Standardised.of(y), self.shape.inputs
        table = lag_table(data.z, inputs, max(inputs))
        line, root = data.solve(table)
        n, rank = len(table), int(np.count_nonzero(root.diagonal()))
        none = np.empty((0, len(line))), np.empty(0)
        estimates = _Estimates(inputs, data.centre, data.unit, float(line[0]), line[1:], *none, rank)
        errors = estimates.errors(y)
        squares = drop_rounding(errors, y)[1]
        sigma = math.sqrt(squares / (n - rank))
        if self.shape.nodes and squares:
            rows = slice(-min(n, self._most_trained), None)
            estimates = self._with_networks(estimates, table[rows, :-1], root, errors[rows] / sigma, sigma)
            # The linear part saw every fold, so it is allowed for as in Craven and Wahba (1979).
            errors, sigma = estimates.errors(y), estimates.sigma * n / (n - rank)
        if self.shape.nodes and not self.sigma:
            estimates = estimates._replace(extra_variance=ExtraVariance.of(y, inputs, rank, _AGEING))
        sigma = self.sigma or sigma
        return estimates._replace(sigma=sigma, bound=ExplosionBound.of(y, errors, sigma))

    @one_thread()
    def _with_networks(
        self, linear: _Estimates, columns: Array, root: Array, target: Array, sigma: float
    ) -> _Estimates:
        """Add networks trained on `target`: the linear residuals over sigma, so that `decay` has no unit."""
        random, inputs = np.random.RandomState(self.first_weights), np.ascontiguousarray(columns.T)
        share, basis = sigma / linear.unit / self.networks, columns @ root
        inner, outer, intercept, parameters = [], [], linear.intercept, linear.parameters
        for _ in range(self.networks):
            network = train(inputs, target, self.shape.nodes or 0, self.decay, random)
            is_alive = np.abs(network.outer) > _DEAD
            inner.append(network.inner[is_alive])
            outer.append(share * network.outer[is_alive])
            intercept += share * network.bias
            # How far the fitted values follow the data, in the directions that the linear fit left.
            shared = network.jacobian @ basis
            own = network.jacobian @ network.jacobian.T - shared @ shared.T
            parameters += float(np.trace(np.linalg.solve(network.hessian, own))) / self.networks
        # A network's own residuals understate its new errors, the more so the more it has overfitted.
        validated = cross_validated_errors(inputs, target, self.shape.nodes or 0, self.decay, random)
        return linear._replace(
            intercept=intercept,
            inner=np.vstack(inner),
            outer=np.concatenate(outer),
            parameters=parameters,
            sigma=sigma * math.sqrt(np.mean(validated**2)),
        )


def _least_length(shape: Shape, seasons: int = 0) -> int:
    """The observations needed for three residual degrees of freedom and for `seasons` whole seasons."""
    inputs = shape._replace(lags=1 if shape.lags is None else shape.lags).inputs
    return max(max(inputs) + len(inputs) + 4, seasons * shape.period)


def _best_lags(y: Array, shape: Shape) -> int:
    """The lags whose linear autoregression has the lowest BIC on a common sample, and does not explode."""
    y = y[-_MOST_CELLS // MOST_LAGS :]
    seasonal = shape.inputs
    most = max(1, min(int(10 * math.log10(len(y))), (len(y) - max(seasonal, default=0)) // 5))
    data, inputs = Standardised.of(y), shape._replace(lags=most).inputs
    squares = data.nested_squares(lag_table(data.z, inputs, max(inputs)))[-1]
    n, scores = len(y) - max(inputs), {}
    for lags in range(1, most + 1):
        if len(y) < _least_length(shape._replace(lags=lags)):
            break
        k = len(shape._replace(lags=lags).inputs) + 1
        loglik = gaussian_loglik(max(squares[k], n * data.negligible**2), n)
        scores[lags] = round(criterion("bic", loglik, k + 1, n), 6)
    ranked = sorted(scores, key=scores.__getitem__)
    linear = (Neural(shape._replace(lags=lags, nodes=0)) for lags in ranked)
    steady = (model for model in linear if not _run(model, model._estimate(y), y).explosion_note())
    return next((model.shape.lags or 1 for model in steady), ranked[0])


def _shrunk_to_scale(fit: "NeuralFit") -> "NeuralFit":
    """Shrink towards a naive forecast to keep to the data's scale, unless that fits far worse.

    After a level shift, the inputs lie far from those that most of the weights were estimated on.
    """
    own, y = fit.estimates, fit.y

    def loss(estimates: _Estimates) -> float:
        return float(np.nansum(estimates.errors(y) ** 2)) / fit.statistics["sse"]

    to_last = loss(own.shrunk(1.0, True)) < loss(own.shrunk(1.0, False))
    for share in _SHRINKAGES:
        estimates = own.shrunk(share, to_last)
        if (lost := loss(estimates)) > _MOST_LOST:
            break
        sigma = fit.model.sigma or own.sigma * math.sqrt(lost)
        shrunk = _run(fit.model, estimates._replace(sigma=sigma), y)
        if not shrunk.leaves_scale():
            note = (
                f"To keep to the data's scale, the equation was pulled {100 * share:g}% of the way to the "
                f"{'last value' if to_last else 'mean'}."
            )
            return replace(shrunk, notes=(note,))
    return fit


def _run(model: Neural, estimates: _Estimates, y: Array) -> "NeuralFit":
    residuals, shape = estimates.errors(y), model.shape
    n, squares = drop_rounding(residuals, y)
    networks = f"the mean of {model.networks} networks" if model.networks > 1 else "one network"
    return NeuralFit(
        model=model,
        method=f"{shape}, {networks if shape.nodes else 'a linear autoregression by least squares'}",
        y=y,
        fitted=y - residuals,
        residuals=residuals,
        innovations=residuals / (estimates.sigma or 1.0),
        n_estimated=round(estimates.parameters) + (model.sigma is None),
        loglik=gaussian_loglik(squares, n, model.sigma),
        sigma=estimates.sigma,
        period=shape.period,
        fitdf=len(estimates.inputs),
        figures={
            "lags": shape.lags or 0,
            "seasonal_lags": shape.seasonal_lags or 0,
            "nodes": shape.nodes or 0,
            "effective_parameters": float(estimates.parameters),
        },
        name=str(shape),
        memory=max(estimates.inputs),
        bound=estimates.bound,
        extra_variance=estimates.extra_variance,
        is_skeleton=model.method == "skeleton",
        is_linear=not shape.nodes,
        estimates=estimates,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class NeuralFit(NonlinearFit):
    cure = "try other lags"

    model: Neural
    estimates: _Estimates

    def _step(self, latest: Array, innovations: Array) -> Array:
        return self.estimates.output(latest[np.negative(self.estimates.inputs)]) + self.sigma * innovations

    def _iterate(self, innovations: Array) -> Array:
        nodes = len(self.estimates.outer)
        if innovations.size * nodes > _MOST_SIMULATED:
            raise FormulaError(
                f"The simulation is past the limit of {_MOST_SIMULATED:,} for h times paths times the nodes "
                "of all the networks: lower one of them."
            )
        with one_thread():
            return super()._iterate(innovations)

    def _rerun(self, y: Array) -> "NeuralFit":
        return _run(self.model, self.estimates, y)
