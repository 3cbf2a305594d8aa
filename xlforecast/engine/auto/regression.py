"""A robust regression around a moving level, with coefficients that shrink unless the data supports them.

    z[t] = x[t] b + level[t] + swing[t] + noise[t]

`kernels` has the three errors. The columns of x come in groups, such as the days around Easter. A group's
coefficients have a common prior variance, which is estimated by the marginal likelihood (MacKay, 1992).
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, Mask
from xlforecast.engine.auto import kernels

MAD = 0.6745  # the median absolute value of a standard normal

_UNKNOWN = 1e7  # the variance of a level that starts afresh
_FLAT = 1e6  # and of a prior that says nothing
_IGNORED = 1e5  # and of a value that has no say
_DF = 2.0  # of Student's t, the prior of a sparse group
_ROUNDS, _UPDATES = 3, 5
_VARIANCES = (0.0, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0)  # over that of the noise
_PHIS = (0.5, 0.8, 0.95)


class Group(NamedTuple):
    columns: Array
    prior: str = "normal"
    """normal; sparse, where a few coefficients may be far larger than the rest; or flat, for no shrinkage."""
    needs: float = 0.0
    """The log Bayes factor that it must reach to stay in the regression."""


class Errors(NamedTuple):
    """The variances of the level's steps and the swing's, over the noise's, and the swing's persistence."""

    level: float = 0.03
    swing: float = 0.3
    phi: float = 0.5


class Estimate(NamedTuple):
    coefficients: list[Array]
    """For each group. All are 0 in a group that was dropped."""
    n_estimated: Array
    """The degrees of freedom that each group uses up."""
    evidence: float
    """The log marginal likelihood, less what the groups that stayed need."""
    variances: Array
    """Those of the noise, with the outliers' own, for which that holds."""
    residuals: Array
    """Each value less the effects and less the level and swing that the other values suggest."""
    scores: Array
    """The residuals in robust standard deviations."""
    errors: Errors


class Noise(NamedTuple):
    """What is known of the errors beforehand."""

    variances: Array
    """Relative, for each period. Infinite where it has no value."""
    restarts: Mask
    """The periods in which the level may jump by any amount."""
    local: Array
    """A factor on the variances of the swing and the noise, for each period."""
    unrest: Array
    """The same for the level."""
    suspected: Array
    """The variance that a suspected outlier has on top, to begin with."""
    far: float
    """A value that is more standard deviations out than this gets so much noise that it is just this far."""
    ignored: Mask | bool = False
    """The values that get a residual, but no say in the estimates."""

    def gains(self, errors: Errors) -> Array:
        steps = np.where(self.restarts, _UNKNOWN, errors.level * self.unrest)
        steps[0] = _UNKNOWN
        return kernels.gains(steps, errors.swing * self.local, errors.phi, self.variances * self.local)


@np.errstate(divide="ignore", invalid="ignore")
def regress(z: Array, groups: Sequence[Group], noise: Noise, errors: Errors | None = None) -> Estimate:
    """Estimate the coefficients, their priors, the errors' variances and the outliers, in turn.

    With no `errors` to start from, it is a first estimate, which takes one round less.
    """
    is_known, usual, widths = (
        np.isfinite(noise.variances),
        noise.variances,
        [each.columns.shape[1] for each in groups],
    )
    z = np.where(is_known, z - z[is_known].mean(), 0.0)
    table = np.ascontiguousarray(np.hstack([*(group.columns for group in groups), z[:, None]]))
    priors, rounds = _Priors(groups, np.repeat(np.arange(len(groups)), widths)), _ROUNDS - (errors is None)
    errors = errors or Errors()
    noise = noise._replace(
        variances=usual + noise.suspected * (1 + errors.swing + errors.level) + _IGNORED * noise.ignored
    )
    for turn in range(rounds):
        gain, weighed = noise.gains(errors), noise.variances
        white = kernels.whitened(table.compress(np.append(priors.is_used, True), axis=1), gain, errors.phi)
        b, learnt = priors.update(white.T @ white, int(is_known.sum()), is_first=not turn)
        evidence = priors.evidence + _log_precision(gain)[1] / 2
        rest = table @ np.append(-b, 1.0)
        errors = _likeliest(rest, noise, errors)
        for _ in range(2):
            gain = noise.gains(errors)
            white = kernels.whitened(rest.reshape(-1, 1), gain, errors.phi).ravel()
            residuals, spreads = kernels.deletion_errors(white, gain, errors.phi)
            spreads = spreads + (usual - np.where(is_known, noise.variances, 0)) * noise.local
            scores = residuals / np.sqrt(spreads)
            scale = max(np.median(np.abs(scores[is_known])) / MAD * priors.widening, 1e-9 * np.ptp(z))
            extra = np.fmax((residuals / (noise.far * scale)) ** 2 - spreads, 0.0).clip(0, _IGNORED)
            noise = noise._replace(variances=usual + extra / noise.local + _IGNORED * noise.ignored)
    return Estimate(
        np.split(b, np.cumsum(widths[:-1])), learnt, evidence, weighed, residuals, scores / scale, errors
    )


class _Priors:
    """Each coefficient's prior variance over the noise's: its group's, times its own if that is sparse."""

    def __init__(self, groups: Sequence[Group], owner: Indices) -> None:
        self.groups, self.owner = groups, owner
        self.is_flat = np.array([group.prior == "flat" for group in groups])
        self.is_sparse = np.array([group.prior == "sparse" for group in groups])[owner]
        self.shared, self.own = np.where(self.is_flat, _FLAT, 10.0), np.ones(len(owner))
        self.is_used = np.concatenate([group.columns.any(axis=0) for group in groups])
        self.widening, self.evidence = 1.0, 0.0

    def update(self, gram: Array, n: int, is_first: bool) -> tuple[Array, Array]:
        """Update the priors from the whitened cross products of x and z.

        Returns the posterior means, and the degrees of freedom that each group uses up.
        """
        first = np.flatnonzero(self.is_used)
        for step in range(_UPDATES + 1):
            kept, used = np.flatnonzero(self.is_used[first]), np.flatnonzero(self.is_used)
            owner, own = self.owner[used], self.own[used]
            prior = np.minimum(self.shared[owner] * own, _FLAT)
            covariance = _inverse(gram[kept][:, kept] + np.diag(1 / prior))
            b, spread = covariance @ gram[kept, -1], covariance.diagonal()
            learnt = np.maximum(1 - spread / prior, 1e-9)
            free = max(n - 1 - learnt.sum(), 1.0)
            variance = max((gram[-1, -1] - b @ gram[kept, -1] - b @ (b / prior)) / free, 1e-18 * gram[-1, -1])
            if step == _UPDATES:
                break
            if step == _UPDATES - 1:  # at first, outliers still blur the evidence
                self._drop(b / math.sqrt(variance), covariance, prior, used, 0.2 if is_first else 1.0)
            count = len(self.groups)
            shared = np.bincount(owner, b * b / variance / own, count) / np.bincount(owner, learnt, count)
            self.shared = np.where(self.is_flat, self.shared, np.fmax(shared, 1 / _FLAT).clip(0, _FLAT))
            sizes = (b * b / variance + spread) / self.shared[owner]
            self.own[used] = np.where(self.is_sparse[used], (_DF + sizes) / (_DF + 1), 1.0)
        self.widening = math.sqrt((n - 1) / free)
        needs = sum(self.groups[i].needs for i in set(owner.tolist())) + _price(own)
        self.evidence = (
            np.linalg.slogdet(covariance / prior)[1] - (n - 1) * math.log(variance * free + b @ (b / prior))
        ) / 2 - needs
        means = np.zeros(len(self.owner))
        means[used] = b
        return means, np.bincount(owner, learnt, len(self.groups)).astype(float)

    def _drop(self, b: Array, covariance: Array, prior: Array, used: Indices, share: float) -> None:
        """Drop the groups whose Bayes factors (Savage and Dickey's) are under a `share` of their needs.

        The weakest goes first, because two groups that explain the same are both needless until one is gone.
        """
        places = {i: np.flatnonzero(self.owner[used] == i) for i in np.flatnonzero(~self.is_flat).tolist()}
        places = {i: own for i, own in places.items() if len(own)}

        def margin(i: int) -> float:
            own = places[i]
            block, grown = covariance[own][:, own], self.own[used[own]]
            factor = b[own] @ np.linalg.solve(block, b[own]) + np.linalg.slogdet(block / prior[own])[1]
            return float(factor) / 2 - _price(grown) - share * self.groups[i].needs

        margins = {i: margin(i) for i in places}
        for i in sorted(places, key=margins.__getitem__):
            if margins[i] < 0 and margin(i) < 0:
                own = places[i]
                slopes = np.linalg.solve(covariance[own][:, own], covariance[own]).T
                b, covariance = b - slopes @ b[own], covariance - slopes @ covariance[own]
                self.is_used[used[own]] = False


def _price(grown: Array) -> float:
    """What a sparse group pays, in log probability, for priors that have grown so many times."""
    return _DF / 2 * float(np.sum(np.log(grown) + 1 / grown - 1))


def _log_precision(gain: Array) -> tuple[int, float]:
    """The number of values that could be predicted, and the sum of the logarithms of their precisions."""
    precisions = gain[gain[:, 0] > 10 / _UNKNOWN, 0]
    return len(precisions), float(np.log(precisions).sum())


def _inverse(matrix: Array) -> Array:
    """Of a positive definite matrix, by Cholesky's factor, which is three times as quick as the usual way."""
    from scipy.linalg.lapack import dpotrf, dpotri

    upper = dpotri(dpotrf(matrix)[0])[0] if len(matrix) else matrix
    return np.asarray(upper + np.triu(upper, 1).T)


def _likeliest(z: Array, noise: Noise, errors: Errors) -> Errors:
    """The errors with the highest likelihood, by steps over a grid from `errors`."""
    column, found = z.reshape(-1, 1), {}

    def loss(each: Errors) -> float:
        if each not in found:
            white = kernels.whitened(column, gain := noise.gains(each), each.phi).ravel()
            count, log_precision = _log_precision(gain)
            found[each] = count * math.log(white @ white + 1e-300) - log_precision
        return round(float(found[each]), 6)

    def near(grid: tuple[float, ...], value: float) -> tuple[float, ...]:
        return grid[max(grid.index(value) - 1, 0) : grid.index(value) + 2]

    while True:
        around = product(near(_VARIANCES[1:], errors.level), near(_VARIANCES, errors.swing))
        others = [Errors(*pair, errors.phi) for pair in around] + [
            errors._replace(phi=each) for each in _PHIS
        ]
        if (best := min([errors, *others], key=loss)) == errors:
            return best
        errors = best
