"""What a volatility model consists of: its coefficients, their places in the kernels, and their limits."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from xlforecast.engine.arima.order import Arma
from xlforecast.engine.arrays import Array
from xlforecast.engine.risk import densities
from xlforecast.engine.risk.distributions import Gaussian, Ged, Shocks, SkewedT
from xlforecast.engine.risk.kernels import MOST_TERMS, MU, OMEGA, SKEW, TAIL, TERMS, Shape
from xlforecast.errors import FormulaError

RISKMETRICS = 0.94
DISTRIBUTIONS = {"normal": "normal", "t": "Student t", "skewt": "skewed t", "ged": "GED"}
MOST_SKEW = 0.99

_DENSITIES = {"normal": densities.NORMAL, "ged": densities.GED}


@dataclass(frozen=True)
class Structure:
    p: int = 1
    """The number of ARCH terms."""
    q: int = 1
    mean: str | Arma | None = None
    """constant, zero or an Arma. None is the usual one: constant, but zero for EWMA."""
    process: str = "GARCH"
    """Or GJR, EGARCH, IGARCH, EWMA."""
    dist: str = "normal"
    init: str = "backcast"
    decay: float | None = RISKMETRICS
    """EWMA's lambda."""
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
    def nu_limits(self) -> tuple[float, float]:
        return (1.01, 50.0) if self.dist == "ged" else (2.05, 500.0)

    @cached_property
    def shape(self) -> Shape:
        arma = self.mean if isinstance(self.mean, Arma) else Arma(0, 0)
        density = _DENSITIES.get(self.dist, densities.STUDENT)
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
            places |= numbered("gamma", self.p * self.is_asymmetric, TERMS + m)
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
            low, high = self._limits(name)
            if not low <= value <= high:
                within = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
                raise FormulaError(f"{name} cannot be {value:g} in {self.name}: use a number {within}.")

    def _limits(self, name: str) -> tuple[float, float]:
        limits = {"nu": self.nu_limits, "skew": (-MOST_SKEW, MOST_SKEW), "beta": (0.0, 1.0)}
        if self.is_log:
            limits |= {"alpha": (-10.0, 10.0), "gamma": (-10.0, 10.0), "omega": (-500.0, 500.0)}
        else:
            least_gamma = 0.0 - self.held.get(name.replace("gamma", "alpha"), 2.0)
            limits |= {"omega": (0.0, math.inf), "alpha": (0.0, 10.0), "gamma": (least_gamma, 10.0)}
        return limits.get(re.sub(r"\d", "", name), (-math.inf, math.inf))
