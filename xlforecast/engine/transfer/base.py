"""The base classes of transfer function and intervention models, and of their fits."""

import re
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

from xlforecast.engine.arima.models import Arima, ArimaFit
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.selection import AutoArima
from xlforecast.engine.arrays import Array, padded
from xlforecast.engine.model import AutomaticChoice, Fit, Missing, SeasonalModel
from xlforecast.engine.transfer.estimation import Estimate
from xlforecast.engine.transfer.problem import Response, regressors
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError, listed

OF_NOISE = re.compile(r"s?(ar|ma)\d+|const")
CHOSEN_NOISE = AutomaticChoice(
    "The noise's order was chosen automatically, and the standard errors allow for that."
)


@dataclass(frozen=True, kw_only=True)
class ResponseModel(SeasonalModel):
    """A series as the sum of its responses to inputs and ARIMA noise. These fields describe the noise."""

    takes_lags = True
    missing_values = Missing.SKIP

    constant: bool | None = None
    period: int = 1
    """The season that an automatic order may have."""
    fixed: tuple[tuple[str, float], ...] = ()
    sigma: float | None = None

    def _noise(self, order: Order | None) -> Arima | AutoArima:
        if order is None:
            return AutoArima(self.period, self.constant, sigma=self.sigma)
        fixed = tuple(pair for pair in self.fixed if OF_NOISE.fullmatch(pair[0]))
        return Arima(order, self.constant, fixed=fixed, sigma=self.sigma)

    def _fixed_values(self, responses: tuple[Response, ...], what: str) -> dict[str, float]:
        """The fixed omegas and deltas, which must be among those of `responses`."""
        fixed = {key: value for key, value in self.fixed if not OF_NOISE.fullmatch(key)}
        keys = [key for each in responses for key in each.keys]
        for key in fixed:
            if key not in keys:
                raise FormulaError(f"{what} has no {key} to fix: it has {listed(keys)}.")
        return fixed


@dataclass(frozen=True, kw_only=True, eq=False)
class ResponseFit(Fit):
    estimate: Estimate
    noise: ArimaFit
    """The regression with ARIMA errors over this fit's own data, from the design's first period."""
    x: Array | None

    @abstractmethod
    def inputs(self, x: Array | None, known: int, count: int) -> Array:
        """The inputs for `count` periods, a column each, as they are known after `known` periods."""

    @property
    def one_step(self) -> Array:
        return padded(self.noise.one_step, len(self.y))

    @property
    def covariance(self) -> tuple[list[str], Array]:
        return self.estimate.covariance

    def apply(self, y: Array, x: Array | None = None) -> "ResponseFit":
        design = self.estimate.problem.design
        require_length(y, design.first + self.noise.order.lost + 1, "The model")
        rows = regressors(design, self.inputs(x, len(y), len(y)), self.estimate.values)
        return replace(self, **_data_fields(self.noise.apply(y[design.first :], rows), y, x))

    def chosen_by(self, trial: Fit) -> Fit:
        assert isinstance(trial, ResponseFit)
        first = trial.estimate
        estimate = replace(self.estimate, is_noise_chosen=first.is_noise_chosen, tried=first.tried)
        return Fit.chosen_by(replace(self, estimate=estimate), trial)

    def _ahead(self, h: int) -> ArimaFit:
        """The inner regression, with its regressors extended by `h` periods."""
        inputs = self.inputs(self.x, len(self.y), len(self.y) + h)
        return replace(self.noise, x=regressors(self.estimate.problem.design, inputs, self.estimate.values))


def _data_fields(noise: ArimaFit, y: Array, x: Array | None) -> dict[str, Any]:
    """The fields of a `ResponseFit` that depend on the data."""
    series = {"fitted": noise.fitted, "residuals": noise.residuals, "innovations": noise.innovations}
    along = {name: padded(values, len(y)) for name, values in series.items()}
    return {**along, "y": y, "x": x, "noise": noise, "loglik": noise.loglik}


def fields_of(found: Estimate, y: Array, x: Array | None, what: str, notes: list[str]) -> dict[str, Any]:
    """Every field of a `ResponseFit` but its model."""
    noise = found.noise
    constant = " with a constant" if noise.model.has_constant else ""
    return _data_fields(noise, y, x) | {
        "estimate": found,
        "method": f"{what} and noise of ARIMA{noise.order}{constant}, exact maximum likelihood",
        "coefficients": found.coefficients,
        "n_estimated": noise.n_estimated + len(found.problem.free_deltas),
        "sigma": noise.sigma,
        "period": noise.period,
        "fitdf": noise.fitdf,
        "notes": (*notes, *noise.notes),
    }
