"""A volatility model's coefficients: their names and bounds, and the space that the optimiser searches."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from string import digits
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima.order import Arma
from xlforecast.engine.arrays import Array
from xlforecast.engine.risk.distributions import Gaussian, Ged, Shocks, SkewedT
from xlforecast.engine.risk.kernels import MOST_TERMS, MU, OMEGA, SKEW, TAIL, TERMS, Shape
from xlforecast.engine.risk.likelihood import GED, NORMAL, STUDENT, Map
from xlforecast.errors import FormulaError

RISKMETRICS = 0.94
DISTRIBUTIONS = {"normal": "normal", "t": "Student t", "skewt": "skewed t", "ged": "GED"}
MOST_SKEW = 0.99

_DENSITIES = {"normal": NORMAL, "ged": GED}
LEAST_OMEGA = 1e-9  # of the sample variance
ROUNDING = 1e-9


@dataclass(frozen=True)
class Structure:
    """The part of a `Garch` specification that decides its likelihood."""

    p: int = 1
    """The number of ARCH terms."""
    q: int = 1
    """The number of GARCH terms."""
    mean: str | Arma | None = None
    """constant, zero or an Arma. None is the usual one: constant, but zero for EWMA."""
    process: str = "GARCH"
    """GARCH, GJR, EGARCH, IGARCH or EWMA."""
    dist: str = "normal"
    init: str = "backcast"
    decay: float | None = RISKMETRICS
    """EWMA's lambda, or None to estimate it."""
    fixed: tuple[tuple[str, float], ...] = ()

    @property
    def name(self) -> str:
        if self.process == "EWMA":
            return f"EWMA({self.decay or 'auto'})"
        is_arch = self.process == "GARCH" and not self.q
        return f"ARCH({self.p})" if is_arch else f"{self.process}({self.p},{self.q})"

    @property
    def actual_mean(self) -> str | Arma:
        return self.mean or ("zero" if self.process == "EWMA" else "constant")

    @property
    def is_log(self) -> bool:
        return self.process == "EGARCH"

    @property
    def is_asymmetric(self) -> bool:
        return self.process in ("GJR", "EGARCH")

    @property
    def is_integrated(self) -> bool:
        return self.process in ("IGARCH", "EWMA")

    @property
    def nu_bounds(self) -> tuple[float, float]:
        return (1.01, 50.0) if self.dist == "ged" else (2.05, 500.0)

    @cached_property
    def shape(self) -> Shape:
        arma = self.mean if isinstance(self.mean, Arma) else Arma(0, 0)
        density = _DENSITIES.get(self.dist, STUDENT)
        return max(self.p, self.q), arma.p, arma.q, int(self.is_log), density

    @cached_property
    def places(self) -> dict[str, int]:
        """Each coefficient's place in the kernels' vector, in the order of the report."""
        m, n_ar, n_ma, _, _ = self.shape

        def numbered(stem: str, count: int, first: int) -> dict[str, int]:
            return {f"{stem}{i + 1}": first + i for i in range(count)}

        places = {} if self.actual_mean == "zero" else {"mu": MU}
        places |= numbered("ar", n_ar, TERMS + 3 * m) | numbered("ma", n_ma, TERMS + 3 * m + n_ar)
        if self.process == "EWMA":
            places["lambda"] = TERMS + 2
        else:
            places |= {"omega": OMEGA} | numbered("alpha", self.p, TERMS)
            places |= numbered("gamma", self.p if self.is_asymmetric else 0, TERMS + m)
            places |= numbered("beta", self.q, TERMS + 2 * m)
        if self.dist != "normal":
            places["nu"] = TAIL
        return places | ({"skew": SKEW} if self.dist == "skewt" else {})

    @cached_property
    def held(self) -> dict[str, float]:
        """The coefficients that are not estimated."""
        return dict(self.fixed) | ({"lambda": self.decay} if self.process == "EWMA" and self.decay else {})

    def terms(self, c: Array) -> Array:
        """The alphas, the gammas and the betas, as rows."""
        return c[TERMS : TERMS + 3 * self.shape[0]].reshape(3, -1)

    def shocks(self, c: Array) -> Shocks:
        if self.dist == "normal":
            return Gaussian()
        nu = 1 / c.item(TAIL)
        return Ged(nu) if self.dist == "ged" else SkewedT(nu, c.item(SKEW))

    def check(self) -> None:
        """Refuse an order that is too high, or a fixed coefficient that is absent or out of bounds."""
        if not 1 <= self.p <= MOST_TERMS or self.q > MOST_TERMS:
            raise FormulaError(
                f"{self.name} is outside the limit of 1 to {MOST_TERMS} ARCH terms and 0 to {MOST_TERMS} "
                f"GARCH terms: try {self.process}(1,1)."
            )
        if max(self.shape[1:3]) > MOST_TERMS:
            raise FormulaError(f"mean={self.mean} is past the limit of {MOST_TERMS} lags: try mean=AR(1).")
        for name, value in self.fixed:
            if name not in self.places:
                cure = {"nu": "add dist=t", "skew": "add dist=skewt"}.get(name, "change the model or mean")
                raise FormulaError(f"{self.name} has no {name} to fix: remove it, or {cure}.")
            low, high = self._bounds(name)
            if not low <= value <= high:
                within = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
                raise FormulaError(f"{name} cannot be {value:g} in {self.name}: use a number {within}.")

    def _bounds(self, name: str) -> tuple[float, float]:
        bounds = {"nu": self.nu_bounds, "skew": (-MOST_SKEW, MOST_SKEW), "beta": (0.0, 1.0)}
        if self.is_log:
            bounds |= {"alpha": (-10.0, 10.0), "gamma": (-10.0, 10.0), "omega": (-500.0, 500.0)}
        else:
            least_gamma = 0.0 - self.held.get(name.replace("gamma", "alpha"), 2.0)
            bounds |= {"omega": (0.0, math.inf), "alpha": (0.0, 10.0), "gamma": (least_gamma, 10.0)}
        return bounds.get(name.rstrip(digits), (-math.inf, math.inf))


class Axis(NamedTuple):
    """One entry of the optimiser's vector x."""

    role: str
    """The stem of a coefficient's name."""
    moves: dict[int, float]
    """What one unit adds to the coefficient at each place."""
    lower: float = -math.inf
    upper: float = math.inf


class Space(NamedTuple):
    """The box that x lies in, and its map to the coefficients."""

    roles: tuple[str, ...]
    mapping: Map
    lower: Array
    upper: Array


@lru_cache(maxsize=64)
def space_of(model: Structure, unit: float) -> Space:
    """The search space for returns that are divided by `unit`, which matters only to a fixed omega.

    A fixed mu is no part of it: the returns are centred on that.
    """
    m, n_ar, n_ma, _, _ = model.shape
    offset, held = np.zeros(TERMS + 3 * m + n_ar + n_ma), model.held
    for name, value in held.items():
        if name != "mu":
            offset[model.places[name]] = 1 / value if name == "nu" else value
    shares = _shares(model, offset)
    axes = shares + [
        Axis(name.rstrip(digits), {place: 1.0}, *_bounds(model, name))
        for name, place in model.places.items()
        if name not in held and not any(place in share.moves for share in shares)
    ]
    matrix = np.zeros((len(offset), len(axes)))
    for column, axis in zip(matrix.T, axes, strict=True):
        column[list(axis.moves)] = list(axis.moves.values())
    if "omega" in held and model.is_log:
        betas, shift = slice(TERMS + 2 * m, TERMS + 3 * m), 2 * math.log(unit)
        offset[OMEGA] -= shift * (1 - offset[betas].sum())
        matrix[OMEGA] = shift * matrix[betas].sum(axis=0)
    elif "omega" in held:
        offset[OMEGA] /= unit**2
    lower, upper = np.array([axis.lower for axis in axes]), np.array([axis.upper for axis in axes])
    return Space(tuple(axis.role for axis in axes), (offset, matrix, len(shares)), lower, upper)


def _bounds(model: Structure, name: str) -> tuple[float, float]:
    if model.places[name] == TAIL:
        return 1 / model.nu_bounds[1], 1 / model.nu_bounds[0]
    if name == "skew":
        return -MOST_SKEW, MOST_SKEW
    return LEAST_OMEGA if name == "omega" and not model.is_log else -math.inf, math.inf


def _shares(model: Structure, offset: Array) -> list[Axis]:
    """The axes of the free alphas, gammas and betas. They share the persistence that fixed ones leave."""
    m, held = model.shape[0], model.held
    parts: list[tuple[str, dict[int, float]]] = []
    for i in range(0 if model.is_log else model.p):
        alpha, gamma = TERMS + i, TERMS + m + i
        has_alpha = f"alpha{i + 1}" not in held
        has_gamma = model.is_asymmetric and f"gamma{i + 1}" not in held
        if has_alpha and has_gamma:  # half the weight of a gain, and half that of a loss
            parts += [("alpha", {alpha: 2.0, gamma: -2.0}), ("alpha", {gamma: 2.0})]
        elif has_gamma:
            offset[gamma] = -offset[alpha]
            parts.append(("alpha", {gamma: 2.0}))
        elif has_alpha:
            offset[alpha] = max(0.0, -offset[gamma])
            parts.append(("alpha", {alpha: 1.0}))
    if "lambda" not in held:
        parts += [("beta", {TERMS + 2 * m + j: 1.0}) for j in range(model.q) if f"beta{j + 1}" not in held]

    alphas, gammas, betas = model.terms(offset).sum(axis=1).tolist()
    left = 1 - betas - (0 if model.is_log else alphas + gammas / 2)
    if left < -ROUNDING and (parts or model.is_log):
        raise FormulaError(f"The fixed terms of {model.name} give a persistence above 1: lower one of them.")
    if model.is_integrated and not parts and abs(left) > ROUNDING:
        raise FormulaError(f"The alphas and betas of {model.name} must add up to 1: leave one of them free.")
    return [
        Axis(
            role,
            {place: max(left, 0.0) * weight for place, weight in moves.items()},
            float(model.is_integrated and i == len(parts)),
            1.0,
        )
        for i, (role, moves) in enumerate(parts, 1)
    ]
