"""Training a network with one hidden layer to convergence.

Stopping early would make the weights depend on rounding in the data. Newton's method with the exact Hessian
reaches the minimum itself, which weight decay makes an isolated point.
"""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, max_abs
from xlforecast.engine.validation import not_converged

FOLDS = 5

_MOST_STEPS = 5000
_SETTLED = 1e-9  # the longest move of a weight; what is left after it is about its square
_NEGLIGIBLE = 1e-9  # a gain, relative to the loss, that rounding could hide


class Trained(NamedTuple):
    """A trained network, whose output is bias + outer . tanh(inner @ inputs)."""

    inner: Array
    outer: Array
    bias: float
    jacobian: Array
    """The derivatives of the fitted values by the weights."""
    hessian: Array

    def output(self, inputs: Array) -> Array:
        return self.outer @ np.tanh(self.inner @ inputs) + self.bias


class _Problem(NamedTuple):
    """Penalised least squares in one vector: each node's inner weights, the outer weights and the bias."""

    inputs: Array
    """A row for each input, of which the first is all ones."""
    target: Array
    nodes: int
    decay: float

    def parts(self, weights: Array) -> tuple[Array, Array, float]:
        cut = self.nodes * len(self.inputs)
        return weights[:cut].reshape(self.nodes, -1), weights[cut:-1], float(weights[-1])

    def loss(self, weights: Array) -> tuple[float, Array, Array]:
        """Half the penalised sum of squares, the hidden nodes' outputs, and the errors."""
        inner, outer, bias = self.parts(weights)
        hidden = np.tanh(inner @ self.inputs)
        errors = outer @ hidden + bias - self.target
        return float(errors @ errors + self.decay * (weights[:-1] @ weights[:-1])) / 2, hidden, errors

    def derivatives(self, weights: Array, hidden: Array, errors: Array) -> tuple[Array, Array, Array]:
        """The Jacobian of the fitted values, and the gradient and Hessian of the loss."""
        (size, n), outer = self.inputs.shape, self.parts(weights)[1]
        cut, derivative = self.nodes * size, 1 - hidden**2
        jacobian = np.empty((len(weights), n))
        by_inner = jacobian[:cut].reshape(self.nodes, size, n)
        np.multiply((outer[:, None] * derivative)[:, None], self.inputs, out=by_inner)
        jacobian[cut:-1], jacobian[-1] = hidden, 1.0
        gradient, hessian = jacobian @ errors, jacobian @ jacobian.T
        gradient[:-1] += self.decay * weights[:-1]
        hessian.reshape(-1)[: -1 : len(weights) + 1] += self.decay
        inner_curvature = (by_inner * (-2 * errors * hidden)[:, None]) @ self.inputs.T
        cross_curvature = (derivative * errors) @ self.inputs.T
        for node in range(self.nodes):
            own = slice(node * size, (node + 1) * size)
            hessian[own, own] += inner_curvature[node]
            hessian[own, cut + node] += cross_curvature[node]
            hessian[cut + node, own] += cross_curvature[node]
        return jacobian, gradient, hessian


def train(inputs: Array, target: Array, nodes: int, decay: float, random: np.random.RandomState) -> Trained:
    """Train from random weights, by Newton steps that are damped as in Marquardt (1963)."""
    from scipy.linalg.lapack import dposv

    problem, size = _Problem(inputs, target, nodes, decay), len(inputs)
    # Steep enough to start in the nodes' bends: where they are straight, decay takes every weight to zero.
    inner = random.normal(0, 2 / np.sqrt(size), nodes * size)
    weights = np.append(inner, random.uniform(-1, 1, nodes + 1))
    loss, hidden, errors = problem.loss(weights)
    jacobian, gradient, hessian = problem.derivatives(weights, hidden, errors)
    damping, identity = len(target) / 10, np.eye(len(weights))
    for _ in range(_MOST_STEPS):
        _, move, failure = dposv(hessian + damping * identity, -gradient)
        if failure:  # the surface curves down somewhere
            damping = max(4 * damping, decay / 1000)
            continue
        if max_abs(move) < _SETTLED and damping < decay / 1000:
            return Trained(*problem.parts(weights + move), jacobian, hessian)
        expected = float(move @ (damping * move - gradient)) / 2
        trial = problem.loss(weights + move)
        share = 1.0 if expected < _NEGLIGIBLE * loss else (loss - trial[0]) / expected
        if share > 0:
            weights, (loss, hidden, errors) = weights + move, trial
            jacobian, gradient, hessian = problem.derivatives(weights, hidden, errors)
        damping = damping / 3 if share > 0.75 else damping if share > 0.25 else max(3 * damping, decay / 1000)
    raise not_converged("NNAR")


def cross_validated_errors(
    inputs: Array, target: Array, nodes: int, decay: float, random: np.random.RandomState
) -> Array:
    """Each observation's error from a network that was trained without its fold."""
    folds, errors = random.permutation(len(target)) % FOLDS, np.empty(len(target))
    for fold in range(min(FOLDS, len(target))):
        is_out = folds == fold
        network = train(np.ascontiguousarray(inputs[:, ~is_out]), target[~is_out], nodes, decay, random)
        errors[is_out] = target[is_out] - network.output(inputs[:, is_out])
    return errors
