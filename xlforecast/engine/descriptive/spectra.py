"""How a series' variance is spread over the frequencies 1/n, 2/n ... 1/2. The series has no gaps.

White noise has a level equal to its variance at every frequency.
"""

import math

import numpy as np

from xlforecast.engine.arima.autoregression import Autoregression
from xlforecast.engine.arrays import Array, is_constant, max_abs
from xlforecast.engine.descriptive.seasonality import around_line, centred_average
from xlforecast.engine.filters.linear import MOST_WEIGHTS
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError, SampleError


def detrended(y: Array, is_linear: bool) -> Array:
    require_length(y, 4, "A spectrum")
    rest = around_line(y) if is_linear else y - y.mean()
    if is_constant(rest, max_abs(y)):
        raise SampleError(
            "The values of {series} are all the same, or on a straight line, so they have no cycles: "
            "select data that varies more."
        )
    return rest


def periodogram(z: Array, taper: float) -> Array:
    """|sum z[t] exp(-2 pi i f t)|^2 / n, after a cosine bell fades out the share `taper` at each end."""
    if count := int(len(z) * taper + 1e-9):
        bell, z = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2, z.copy()
        z[:count] *= bell
        z[-count:] *= bell[::-1]
    waves = np.fft.rfft(z)[1:]
    return (waves.real**2 + waves.imag**2) / (len(z) * (1 - 1.25 * taper if count else 1))


def default_spans(n: int) -> tuple[int, ...]:
    return (2 * max(1, round(math.sqrt(n) / 6)) + 1,) * (2 if n > 4 else 1)


def smoothed_periodogram(z: Array, spans: tuple[int, ...], taper: float) -> Array:
    """The periodogram after a pass of a modified Daniell window (end weights halved) for each span."""
    n, reach = len(z), sum(span // 2 for span in spans)
    if any(span % 2 == 0 for span in spans):
        raise FormulaError("spans has an even number, which has no centre: use odd numbers, such as 5 5.")
    if 2 * reach >= min(n, MOST_WEIGHTS):
        raise FormulaError(
            f"spans reach over {2 * reach + 1:,} frequencies, past the limit of {min(n, MOST_WEIGHTS):,}: "
            "use lower spans."
        )
    raw = periodogram(z, taper)
    # The periodogram mirrors at 0 and at 1/2. At 0, which detrending emptied, its neighbour stands in.
    places = np.arange(1 - reach, len(raw) + reach + 1) % n
    values = raw[np.maximum(np.minimum(places, n - places), 1) - 1]
    for half in (span // 2 for span in spans if span > 1):
        values = centred_average(values, 2 * half)[half:-half]
    return np.asarray(values)


def ar_spectrum(z: Array, order: int | None) -> tuple[Array, int]:
    """The spectrum of a Yule-Walker autoregression, and its order, which AIC chooses unless given."""
    fit = Autoregression(order, "yule-walker", criterion="aic").fit(z)
    response = np.fft.rfft(np.append(1.0, -fit.arma), len(z))[1:]
    return fit.sigma**2 / np.abs(response) ** 2, len(fit.arma)
