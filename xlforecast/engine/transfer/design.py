"""Responses to inputs, and the regressors that they become once the denominators are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arrays import Array

Values = Mapping[str, float]
"""Coefficients by key."""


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
