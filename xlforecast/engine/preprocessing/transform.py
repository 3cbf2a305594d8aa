"""Box-Cox transforms, as a model around any other model."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlforecast.engine.arrays import Array, has_gaps, observed
from xlforecast.engine.model import Distribution, Fit, Model
from xlforecast.engine.runaway import unless_runaway
from xlforecast.errors import FormulaError, ObservationError


@dataclass(frozen=True)
class BoxCox:
    """(y^power - 1) / power, or log y for a power of 0."""

    power: float
    centred: bool = True
    """False drops the "- 1", which would swamp the digits of a tiny y^power."""

    @classmethod
    def suited_to(cls, y: Array, power: float) -> "BoxCox":
        """The transform with this power, uncentred if centring would lose the digits of `y`."""
        typical = float(np.median(observed(y) if has_gaps(y) else y)) if power else 1.0
        return cls(power, centred=not (typical > 0 and power * math.log10(typical) < -6))

    def forward(self, y: Array) -> Array:
        least = np.fmin.reduce(y)
        if least < 0 or (least == 0 and self.power <= 0):
            raise ObservationError(
                f"The transform cannot take the {least:g} in {{place}}: "
                "use data above zero or remove the transform.",
                int(np.nanargmin(y)),
            )
        with np.errstate(all="ignore"):
            z: Array = np.log(y)
            if self.power:
                z = (np.expm1 if self.centred else np.exp)(self.power * z) / self.power
        if not (1e-100 < np.fmax.reduce(np.abs(z)) < 1e100 or least == np.nanmax(y) == 1):
            raise FormulaError("The transform takes the data out of range: use a power nearer to 0.")
        return z

    def inverse(self, z: Array) -> Array:
        """NaN where no value transforms to z."""
        with np.errstate(all="ignore"):
            if self.power:
                z = (np.log1p if self.centred else np.log)(self.power * z) / self.power
            y = np.exp(z)
        return np.where(np.isfinite(y), y, np.nan)

    def nearest_inverse(self, z: Array) -> Array:
        """The inverse, with 0 below the transform's range and infinity above it."""
        y = self.inverse(z)
        is_low = (z < 0) & (self.power > 0)
        return np.where(np.isnan(y) & ~np.isnan(z), np.where(is_low, 0.0, math.inf), y)

    def mean(self, z: Array, se: Array | float) -> Array:
        """The mean of the inverse of a variable with mean z and this standard error, to second order."""
        y = self.inverse(z)
        with np.errstate(all="ignore"):
            return y * (1 + (1 - self.power) / 2 * (se / y**self.power) ** 2)

    def point(self, z: Array, se: Array | float, biasadjust: bool) -> Array:
        """A prediction in the data's units: the median, or with `biasadjust` the mean."""
        return self.mean(z, se) if biasadjust else self.inverse(z)


@dataclass(frozen=True)
class BackTransformed:
    """A forecast distribution on the transformed scale, as one in the data's units."""

    inner: Distribution
    transform: BoxCox
    biasadjust: bool

    @property
    def point(self) -> Array:
        if self.biasadjust:
            return self.transform.mean(self.inner.point, self.inner.se)
        return self.transform.inverse(self.inner.point)

    @property
    def se(self) -> Array:
        """The standard errors by the delta method."""
        with np.errstate(all="ignore"):
            return self.inner.se * self.transform.inverse(self.inner.point) ** (1 - self.transform.power)

    def quantile(self, probability: float) -> Array:
        return self.transform.inverse(self.inner.quantile(probability))


@dataclass(frozen=True)
class Transformed(Model):
    """Any model of the Box-Cox transform of y, with its forecasts transformed back.

        z[t] = (y[t]^power - 1) / power, or log y[t] for a power of 0

    Forecasts are medians, or means with `biasadjust`. Box and Cox (1964).
    """

    inner: Model
    power: float
    biasadjust: bool = False

    def fit(self, y: Array, x: Array | None = None) -> "TransformedFit":
        transform = BoxCox.suited_to(y, self.power)
        fit = _wrap(self.inner.fit(transform.forward(y), x), transform, y, self.biasadjust)
        return unless_runaway(fit, self.steadier(fit) if x is None else ())

    def steadier(self, fit: "TransformedFit") -> list["Transformed"]:
        """The inner model's steadier variants: growth that is modest in logarithms can run away in y."""
        return [replace(self, inner=each) for each in self.inner.steadier(fit.inner)]


@dataclass(frozen=True, kw_only=True, eq=False)
class TransformedFit(Fit):
    """Fitted values and forecasts are in the data's units; all else is on the transformed scale."""

    model: Transformed
    inner: Fit
    transform: BoxCox

    def forecast(self, h: int) -> Distribution:
        return self.back(self.inner.forecast(h))

    def member_forecasts(self, h: int) -> list[Distribution]:
        return list(map(self.back, self.inner.member_forecasts(h)))

    def back(self, distribution: Distribution) -> Distribution:
        return BackTransformed(distribution, self.transform, self.model.biasadjust)

    def simulate(self, innovations: Array) -> Array:
        return self.transform.nearest_inverse(self.inner.simulate(innovations))

    def apply(self, y: Array, x: Array | None = None) -> Fit:
        return _wrap(self.inner.apply(self.transform.forward(y), x), self.transform, y, self.model.biasadjust)

    def chosen_by(self, trial: Fit) -> Fit:
        return _wrap(
            self.inner.chosen_by(untransformed(trial)), self.transform, self.y, self.model.biasadjust
        )

    def _standard_errors(self) -> dict[str, float]:
        return self.inner.standard_errors

    @property
    def one_step(self) -> Array:
        return self.transform.point(self.inner.one_step, self.sigma, self.model.biasadjust)

    @property
    def statistics(self) -> dict[str, float]:
        return self.inner.statistics


def untransformed(fit: Fit) -> Fit:
    """The fit inside any Box-Cox transform."""
    return fit.inner if isinstance(fit, TransformedFit) else fit


def _wrap(inner: Fit, transform: BoxCox, y: Array, biasadjust: bool) -> TransformedFit:
    notes = ["Coefficients, states, residuals and fit statistics are on the transformed scale."]
    if biasadjust:
        notes.append("Forecasts and fitted values are adjusted from medians to means.")
    if transform.power:
        notes.append("A forecast or limit shows #N/A where the transform has no inverse.")
    if not transform.centred:
        notes.append("To keep the data's digits, the transform is y^power / power, with nothing subtracted.")
    parts: dict[str, Any] = inner.parts() | {
        "model": Transformed(inner.model, transform.power, biasadjust),
        "y": y,
        "fitted": transform.point(inner.fitted, inner.sigma, biasadjust),
        "notes": (*inner.notes, *notes),
    }
    return TransformedFit(**parts, inner=inner, transform=transform)
