"""Whether what looks like an anomaly has happened before, as a season or as a spell that passed."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask
from xlforecast.engine.auto.anomalies import REACH, Anomaly, Kind

_YEARLY = 0.4  # an anomaly is a season if other years have this much of it


class Years(NamedTuple):
    length: int
    is_festive: Mask
    has_season: bool
    """Whether a season may still be in the series that is searched."""

    def explain(self, z: Array, anomaly: Anomaly, in_logs: bool) -> bool:
        """Whether other years have the same, or may have it for all that the history can tell."""
        (kind, start, stop, size, *_), m = anomaly, self.length
        if m <= 1:
            return False
        passes, slack = kind is not Kind.STEP and stop - start < m and not anomaly.left, int(m >= 52)
        stop = stop if passes else min(stop + REACH, len(z))

        def share(lag: int) -> float:
            """How much of the anomaly there is, with no season taken out, `lag` periods later."""
            a, b = start + lag, stop + lag
            inside = z[a:b] if passes else z[min(b, len(z)) - 1 :][:1]
            sides = np.append(z[max(a - 2, 0) : a], z[b : b + 2] if passes else [])
            return float((inside.max() if size > 0 else inside.min()) - np.mean(sides)) / size

        def shares(step: int) -> list[float]:
            """In the years or quarters around it. One that the history cuts short counts only in favour."""
            lags, found = range(1 - passes - start, len(z) - (start if passes else stop - 1)), []
            for lag in (k * step for k in (-3, -2, -1, 1, 2, 3) if k * step in lags):
                # Weeks do not keep their place in the year.
                most = max(share(lag + shift) for shift in range(-slack, slack + 1) if lag + shift in lags)
                found += [most] if most > _YEARLY or stop + lag + slack <= len(z) else []
            return found

        if size < 0 < start <= m and self.is_festive[start - 1] and in_logs:
            earlier = z[max(start - 1 - m // 4, 0)]
            if z[start - 1] - earlier > -size / 2 and z[start:stop].min() > earlier - math.log(2):
                return True  # the end of a first Christmas
        own, others, quarters = share(0), shares(m), shares(m // 4) if m in (12, 52) and passes else []
        if len(quarters) > 2 and own > _YEARLY and min(quarters) > _YEARLY * max(own, 1):
            return True
        if len(others) < 2 and own < _YEARLY:
            return True  # it is only the mirror of an anomaly in the one other year
        if not others:
            is_large = abs(size) > math.log(2.5) if in_logs else False
            is_brief = (stop if passes else len(z)) - start <= m // 4
            is_peak = is_brief and self.is_festive[start : stop + 1].any() and size < math.log(6)
            if not passes and size < 0 and start <= m // 4 and self.is_festive[start - 1]:
                return -size < math.log(6)  # the history began in a peak
            if size > 0 and (is_peak or (passes and stop - start > max(2, m // 12))):
                return True
            return kind is not Kind.ONE_OFF and not is_large and self.has_season
        return own > _YEARLY and bool(np.median(others) > _YEARLY * max(own, 1))


def is_like_earlier(step: Anomaly, spells: list[Anomaly], n: int) -> bool:
    """Whether a brief step at the end is no longer than an earlier spell like it, which passed."""
    return step.kind is Kind.STEP and any(
        1 < n - step.start <= min(REACH, each.stop - each.start) and 0.6 < each.size / step.size < 1.7
        for each in spells
    )
