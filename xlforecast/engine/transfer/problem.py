"""Responses to inputs, and the regression that they become once their denominators are known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.estimation import drift
from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.models import Arima, ArimaFit
from xlforecast.engine.arrays import ROUNDING, Array, n_observed
from xlforecast.engine.qr import first_collinear, regress, triangular_factor
from xlforecast.errors import FormulaError

Values = Mapping[str, float]
"""Coefficients by key."""

MOST_OBSERVATIONS = 10_000
# observations x terms x denominators' terms; a fit of this size can take ten seconds.
_MOST_WORK = 500_000


class Response(NamedTuple):
    """B^delay (omega0 + omega1 B + ...) / (1 - delta1 B - ...), by the keys of its coefficients."""

    omegas: tuple[str, ...]
    deltas: tuple[str, ...] = ()
    delay: int = 0

    @property
    def reach(self) -> int:
        return self.delay + len(self.omegas) - 1

    @property
    def keys(self) -> tuple[str, ...]:
        return self.omegas + self.deltas

    def denominator(self, values: Values) -> Array:
        return np.array([1.0, *(-values[key] for key in self.deltas)])

    def to(self, series: Array, values: Values) -> Array:
        """The response to `series`, which is taken to be zero before it begins."""
        numerator = np.array([0.0] * self.delay + [values[key] for key in self.omegas])
        return kernels.filtered(series, numerator, self.denominator(values))

    def gain(self, values: Values) -> tuple[float, dict[str, float]]:
        """The long-run response to a permanent rise of 1, and its derivatives by the coefficients."""
        at_one = float(self.denominator(values).sum())
        gain = sum(values[key] for key in self.omegas) / at_one
        return gain, dict.fromkeys(self.omegas, 1 / at_one) | dict.fromkeys(self.deltas, gain / at_one)


@dataclass(frozen=True)
class Design:
    """The responses of a model, as regressors that are linear in the omegas."""

    responses: tuple[Response, ...]
    """One for each column of the inputs."""
    first: int = 0
    """The first period that is modelled. No lag reaches from there to before the sample."""
    has_past: bool = False
    """Whether the inputs moved before the sample, so that the responses' initial values are estimated."""
    is_centred: bool = False
    """Whether each input is measured from its first value, for precision, if the noise absorbs a level."""

    @cached_property
    def deltas(self) -> list[str]:
        return [key for response in self.responses for key in response.deltas]

    @cached_property
    def starts(self) -> list[str]:
        return [f"start{i + 1}" for i in range(len(self.deltas))] if self.has_past else []

    @cached_property
    def terms(self) -> list[str]:
        """The keys of the coefficients of `rows`."""
        return self.starts + [key for response in self.responses for key in response.omegas]

    def rows(self, inputs: Array, values: Values) -> Array:
        """The regressor of each of `terms`, as a row, from period `first` on. Only the deltas are read."""
        first, count = self.first, len(inputs)
        rows, row = np.zeros((len(self.terms), count - first)), len(self.starts)
        denominators = [response.denominator(values) for response in self.responses]
        if self.starts:
            # Over the common denominator, these stay distinct even where two inputs decay alike.
            rows[0, 0] = 1.0
            kernels.divide(rows[0], reduce(np.convolve, denominators), 0)
            for lag in range(1, row):
                rows[lag, lag:] = rows[0, :-lag]
        for response, denominator, series in zip(self.responses, denominators, inputs.T, strict=True):
            filtered = series - series[0]
            kernels.divide(filtered, denominator, 0)
            if not self.is_centred:
                filtered += series[0] / denominator.sum()
            for lag in range(response.delay, response.reach + 1):
                rows[row] = filtered[first - lag : count - lag]
                row += 1
        return rows

    def effect(self, inputs: Array, values: Values) -> Array:
        """The sum of all the responses, from period `first` on."""
        return np.asarray(np.array([values[key] for key in self.terms]) @ self.rows(inputs, values))

    def level(self, inputs: Array, values: Values) -> tuple[float, dict[str, float]]:
        """The constant that centring removes from the effect, and its derivatives by the coefficients."""
        level, slopes = 0.0, dict[str, float]()
        origins = inputs[0].tolist() if self.is_centred else [0.0] * len(self.responses)
        for response, start in zip(self.responses, origins, strict=True):
            gain, own = response.gain(values)
            level += gain * start
            slopes |= {key: slope * start for key, slope in own.items()}
        return level, slopes


class Solution(NamedTuple):
    values: dict[str, float]
    """The deltas, the terms and any constant."""
    errors: Array
    squares: float
    """The sum of squared errors, plus `Problem.rounding` so that it is never zero."""


class Whitener(NamedTuple):
    """Turns noise of an ARIMA model into independent errors, by the filter of its exact likelihood."""

    ar: Array
    ma: Array
    differencing: Array
    gaps: Array
    """NaN in a gap, and 0 elsewhere."""

    def __call__(self, rows: Array) -> Array:
        errors = np.full((len(rows), len(self.gaps), 2), np.nan)
        for row, out in zip(np.ascontiguousarray(rows + self.gaps), errors, strict=True):
            if filter_columns(self.ar, self.ma, self.differencing, row[None], out)[2] < 0:
                raise FormulaError.too_short("The gaps leave too few values to difference")
        return errors[:, ~np.isnan(errors[0, :, 0]), 0]


@dataclass(frozen=True)
class Problem:
    """The data and the form of a response model, ready to estimate."""

    y: Array
    """The series from the design's first period, which is not a gap."""
    inputs: Array
    """The inputs from the start of the series, a column each."""
    design: Design
    noise: Arima
    fixed: Values
    """The omegas and deltas that are not estimated."""
    least_delta: float | None = None
    """The lower bound of a first-order delta. By default it need only be stable."""

    @classmethod
    def of(
        cls, y: Array, inputs: Array, design: Design, noise: Arima, fixed: Values, least: float | None = None
    ) -> "Problem":
        first = design.first + int(np.append(np.isnan(y[design.first :]), False).argmin())
        takes_level = noise.order.lost or (noise.has_constant and "const" not in dict(noise.fixed))
        design = replace(design, first=first, is_centred=design.has_past and bool(takes_level))
        return cls(y[first:], inputs[: len(y)], design, noise, fixed, least)

    @cached_property
    def free_deltas(self) -> list[str]:
        return [key for key in self.design.deltas if key not in self.fixed]

    @cached_property
    def terms(self) -> list[str]:
        return ["const", *self.design.terms] if self.noise.has_constant else self.design.terms

    @cached_property
    def free_terms(self) -> list[str]:
        return [key for key in self.terms if key not in self._fixed_values]

    @property
    def n_free(self) -> int:
        arma = set(self.noise.order.names).difference(self._fixed_values)
        return len(arma) + len(self.free_terms) + len(self.free_deltas)

    @property
    def shortfall(self) -> int:
        """How many more observations the model needs."""
        order = self.noise.order
        least = max(self.n_free + 2, order.longest_lag + 1)
        return max(0, order.lost + least - n_observed(self.y))

    def require_length(self, what: str, cure: str) -> None:
        if count := self.shortfall:
            raise FormulaError.too_short(
                f"{what} needs {count:,} more observation{'s' if count > 1 else ''} than y has", cure
            )

    @cached_property
    def rounding(self) -> float:
        """The sum of squares that rounding would leave in an exact fit."""
        low, high = float(np.nanmin(self.y)), float(np.nanmax(self.y))
        return len(self.y) * (ROUNDING * (max(-low, high) + 10 * (high - low)) or 1e-150) ** 2

    def whitener(self, arma: Array | None = None) -> Whitener:
        """The whitening filter for these ARMA coefficients. With none, it only differences."""
        order = self.noise.order
        ar, ma = (np.ones(1), np.ones(1)) if arma is None else kernels.polynomials(arma, order.shape)
        return Whitener(ar, ma, order.differencing, self.y * 0.0)

    def rows(self, values: Values) -> Array:
        """The regressor of each of `terms`, as a row."""
        rows = self.design.rows(self.inputs, values)
        return np.vstack((self._drift, rows)) if self.noise.has_constant else rows

    def mean(self, values: Values) -> Array:
        return np.asarray(np.array([values[key] for key in self.terms]) @ self.rows(values))

    def slopes(self, values: Values, moved: list[Values]) -> Array:
        """The change in the mean for each of `moved`, a set of deltas a small step from `values`."""
        mean = self.mean(values)
        return np.array([self.mean({**values, **each}) - mean for each in moved]).reshape(-1, len(mean))

    def solve(self, whiten: Whitener, deltas: Values) -> Solution:
        """Estimate the linear terms by generalised least squares, for these deltas."""
        rows, fixed = self.rows(deltas), self._fixed_values
        is_free = [key not in fixed for key in self.terms]
        level = float(self.y[0]) if self.noise.order.lost or "const" in self.free_terms else 0.0
        rest = self.y - level - np.array([fixed.get(key, 0.0) for key in self.terms]) @ rows
        white = whiten(np.vstack((rest, rows[is_free])))
        sizes = np.abs(white[1:]).max(axis=1, initial=1e-300)
        terms = regress(white[1:].T / sizes, white[0], 1e-11) / sizes
        errors = white[0] - terms @ white[1:]
        values = {**fixed, **deltas, **dict(zip(self.free_terms, terms.tolist(), strict=True))}
        if level and not self.noise.order.lost:
            values["const"] += level
        return Solution(values, errors, float(errors @ errors) + self.rounding)

    def collinear_input(self, deltas: Values) -> int | None:
        """The first input that is collinear with the constant, the differences and the inputs before it."""
        rows = self.rows(deltas)[[key not in self._fixed_values for key in self.terms]]
        if not len(rows):
            return None
        owners = {key: i for i, response in enumerate(self.design.responses) for key in response.omegas}
        levels = np.abs(self.inputs).max(axis=0)
        white = self.whitener()(rows)
        floors = [levels[owners[key]] / 100 if key in owners else 0.0 for key in self.free_terms]
        rounding = 2e3 * ROUNDING * math.sqrt(white.shape[1]) * np.maximum(np.abs(rows).max(axis=1), floors)
        j = first_collinear(triangular_factor(white.T), rounding)
        return None if j is None else owners.get(self.free_terms[j], 0)

    def regression(self, deltas: Values, is_rough: bool = False) -> ArimaFit:
        """Estimate all the other coefficients for these deltas, as a regression with ARIMA errors."""
        terms = enumerate(self.design.terms, 1)
        fixed = tuple((f"b{i}", self.fixed[key]) for i, key in terms if key in self.fixed)
        model = replace(self.noise, fixed=self.noise.fixed + fixed)
        return model.fit(self.y, regressors(self.design, self.inputs, deltas), is_rough)

    @cached_property
    def _fixed_values(self) -> dict[str, float]:
        return {**dict(self.noise.fixed), **self.fixed}

    @cached_property
    def _drift(self) -> Array:
        return drift(self.noise.order.differencing, len(self.y))


def regressors(design: Design, inputs: Array, deltas: Values) -> Array | None:
    """The design's rows as the columns of an ARIMA model's `x`."""
    return design.rows(inputs, deltas).T if design.terms else None


def check_size(y: Array, what: str, design: Design | None = None) -> None:
    most = MOST_OBSERVATIONS
    if design:
        decays = len(design.deltas)
        most = min(most, _MOST_WORK // ((len(design.terms) + decays + 1) * (decays + 1)))
    if len(y) > most:
        raise FormulaError(
            f"{what} has a limit of {most:,} observations and y has {len(y):,}: "
            f"select the latest rows{', or use fewer terms' if most < MOST_OBSERVATIONS else ''}."
        )
