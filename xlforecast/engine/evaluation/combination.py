"""Several models as one."""

from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.model import Array, Distribution, Fit, Model, Normal, refuse_regressors


@dataclass(frozen=True)
class Combination:
    members: tuple[Model, ...]
    combine: str = "mean"

    def fit(self, y: Array, x: Array | None = None) -> "CombinedFit":
        refuse_regressors(x, "A combination")
        return _run(self, tuple(member.fit(y) for member in self.members), y)


def _run(model: Combination, fits: tuple[Fit, ...], y: Array) -> "CombinedFit":
    fitted = np.mean([fit.fitted for fit in fits], axis=0)
    residuals = y - fitted
    sigma = float(np.sqrt(np.nanmean(residuals**2)))
    return CombinedFit(
        model=replace(model, members=tuple(fit.model for fit in fits)),
        method="The mean of the models",
        y=y,
        fitted=fitted,
        residuals=residuals,
        innovations=residuals / (sigma or 1.0),
        coefficients={},
        n_estimated=0,
        loglik=np.nan,
        sigma=sigma,
        period=max(fit.period for fit in fits),
        fits=fits,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class CombinedFit(Fit):
    model: Combination
    fits: tuple[Fit, ...]

    def forecast(self, h: int) -> Distribution:
        futures = [fit.forecast(h) for fit in self.fits]
        return Normal(np.mean([f.point for f in futures], axis=0), np.mean([f.se for f in futures], axis=0))

    def simulate(self, innovations: Array) -> Array:
        return np.asarray(np.mean([fit.simulate(innovations.copy()) for fit in self.fits], axis=0))

    def apply(self, y: Array, x: Array | None = None) -> Fit:
        return _run(self.model, tuple(fit.apply(y) for fit in self.fits), y)

    def _standard_errors(self) -> dict[str, float]:
        return {}
