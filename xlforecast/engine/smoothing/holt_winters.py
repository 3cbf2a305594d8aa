"""Holt-Winters smoothing, with its choice of season and its safeguards against outliers and collapse."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.arrays import Array, interpolated, observed
from xlforecast.engine.model import Distribution, SeasonalModel
from xlforecast.engine.preprocessing.cleaning import REACH, neighbour_medians
from xlforecast.engine.runaway import Replaced, unless_runaway
from xlforecast.engine.smoothing import losses
from xlforecast.engine.smoothing.fits import SmoothingFit, fit_form
from xlforecast.engine.smoothing.form import Form
from xlforecast.engine.smoothing.kernels import LEVEL, PHI, TIMES_ERROR, TIMES_SEASON, WINTERS
from xlforecast.engine.smoothing.models import Smoothing
from xlforecast.engine.validation import refuse_regressors, require_length
from xlforecast.errors import FormulaError, ObservationError

_MINITAB_WEIGHT = 0.2
_ODDS_AGAINST_A_FALL = 5.0  # in log-likelihood
_MOST_RATIO = 3.0  # of a value to its fitted value
_LEAST_SHARE = 0.4  # of the last level, in two seasons' time
_MOST_ERROR = 1.5  # a forecast's standard error, over the largest value
_MOST_FALL = 2.0  # over a season, in a steady decline, as a multiple of the usual one
_STRONG_DAMPING = 0.8
_FOR_NOISE = (0.1, 0.0, 0.0, _STRONG_DAMPING)  # alpha, beta, gamma and phi
_FAR_WORSE = 10.0  # in log-likelihood
_LEAST_RATIO = 3.0  # of an outlier to its expected value, or the reverse
_LEAST_DEVIATIONS, _LEAST_IN_UNITS = 3.5, 2.5  # standard deviations, in logarithms and in the data's units


@dataclass(frozen=True)
class HoltWinters(Smoothing, SeasonalModel):
    """Holt-Winters smoothing (Winters, 1960): Holt's method on y[t] - s[t-m], with the season

        s[t] = gamma (y[t] - l[t]) + (1 - gamma) s[t-m]

    A multiplicative season divides where these subtract. If `seasonal` is None, the better fit is chosen.
    """

    period: int
    seasonal: str | None = None
    damped: bool | None = None
    alpha: float | None = None
    beta: float | None = None
    gamma: float | None = None
    phi: float | None = None
    outliers: str | None = None
    additive_only: bool = False
    """For transformed data, whose ratios and whose zero mean nothing."""

    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit:
        refuse_regressors(x, "Holt-Winters")
        if self.seasonal is None and not self.additive_only and (self.initial_season or self.sigma):
            name = "sigma" if self.sigma else "initial_season"
            raise FormulaError(f"The unit of {name} depends on the kind of season: give seasonal too.")
        form = self._form_with(self.seasonal or "additive", bool(self.damped))
        require_length(y, form.least_length, f"Holt-Winters with a period of {self.period}", "use SES")
        outliers = self._outliers(y, form)
        if self.seasonal == "multiplicative":
            fit = self._multiplicative(y, outliers)
        else:
            fit = replace(self, seasonal="additive")._checked_fit(form._replace(outliers=outliers), y)
            fit = fit if self.seasonal or self.additive_only else self._choose_season(fit)
        return replace(fit, ends_in_outlier=len(y) - 1 in outliers)

    def _form_with(self, seasonal: str, damped: bool, outliers: tuple[int, ...] = ()) -> Form:
        default = _MINITAB_WEIGHT if self.style == "minitab" and not self.loss else None
        alpha, beta, gamma = (
            default if each is None else each for each in (self.alpha, self.beta, self.gamma)
        )
        return self._form(
            f"Holt-Winters, {seasonal} season{', damped trend' if damped else ''}",
            (alpha, beta, gamma, self.phi if damped else 1.0),
            ("alpha", "beta", "gamma", "phi") if damped else ("alpha", "beta", "gamma"),
            TIMES_SEASON | TIMES_ERROR | WINTERS if seasonal == "multiplicative" else 0,
            self.period,
        )._replace(outliers=outliers)

    @property
    def _is_prescribed(self) -> bool:
        """Whether the user wants a textbook's or another program's figures."""
        return bool(self.style) or None not in (self.alpha, self.beta, self.gamma)

    @property
    def _may_damp(self) -> bool:
        return self.damped is None and not self._is_prescribed

    def _outliers(self, y: Array, form: Form) -> tuple[int, ...]:
        """The positions of the outliers to treat as missing, if the options and the length allow any."""
        if self.outliers == "keep" or self.additive_only or self._is_prescribed or len(y) < 2 * self.period:
            return ()
        found = _lone_outliers(y, self.period)
        return found if len(y) - len(found) > form.skipped + form.n_parameters + 1 else ()

    def _multiplicative(self, y: Array, outliers: tuple[int, ...]) -> SmoothingFit:
        model = replace(self, seasonal="multiplicative")
        form = self._form_with("multiplicative", bool(self.damped), outliers)
        damped = self._form_with("multiplicative", True, outliers) if self._may_damp else None
        fit = _safeguarded_fit(model, form, y, not (self.loss or self.style), damped)
        return unless_runaway(fit, model.steadier(fit))

    def _choose_season(self, additive: SmoothingFit) -> SmoothingFit:
        """The better of the `additive` fit and a multiplicative one, with a note that says why."""
        is_free = not (self.loss or self._is_prescribed)
        dips = is_free and _dips_below_zero(additive)
        try:
            other = self._multiplicative(additive.y, additive.form.outliers)
        except FormulaError:
            note = "The season is additive, because a multiplicative one cannot be fitted to this data."
            fit = self._above_zero(additive) if dips else additive
            return replace(fit, notes=(*fit.notes, note))
        falls = _collapses(additive), _collapses(other)
        if dips:
            is_better, reason = True, "does not go below zero"
        # Different losses cannot be compared, and no loss penalises a collapse: use the likelihood.
        elif other.form.loss != additive.form.loss or (any(falls) and is_free):
            is_better = other.loglik + _ODDS_AGAINST_A_FALL * (falls[0] - falls[1]) > additive.loglik
            reason = "is the more likely"
        else:
            is_better = _loss(other) < _loss(additive) * (1 - 1e-9)
            measure = self.loss.upper() if self.loss in ("mae", "mape") else "sum of squares"
            reason = f"has the lower {measure}"
        best = other if is_better else additive
        note = f"Of the additive and the multiplicative season, this {reason}."
        return replace(best, notes=(*best.notes, note))

    def _above_zero(self, additive: SmoothingFit) -> SmoothingFit:
        """The first steadier fit whose forecasts stay above zero, or else `additive`."""
        for model in replace(self, seasonal="additive").steadier(additive):
            with suppress(FormulaError):
                if not _dips_below_zero(fit := model.fit(additive.y)):
                    note = "The closest fit's forecasts went below zero, so a steadier model took its place."
                    return replace(fit, notes=(*fit.notes, Replaced(note)))
        return additive


def _loss(fit: SmoothingFit) -> float:
    errors = fit.residuals / (fit.y if fit.form.loss == losses.PERCENT else 1.0)
    return float(np.linalg.norm(observed(errors), 2 if fit.form.loss == losses.SQUARES else 1))


def _safeguarded_fit(
    model: HoltWinters, form: Form, y: Array, may_use_relative: bool, damped: Form | None
) -> SmoothingFit:
    """Fit a multiplicative season, falling back to variants of `form` until one stays away from zero.

    Least squares loses little by a fitted value near zero, and can gain much from the huge seasonal factor
    that follows. The likelihood of relative errors cannot, so it is tried second. Then comes `damped`, the
    same form with a damped trend, and at last the low weights that noisy data needs.
    """
    fits, failures = list[SmoothingFit](), []
    for each, note in _fallbacks(form, may_use_relative, damped):
        try:
            fit = fit_form(model, each, y)
        except ObservationError:
            raise
        except FormulaError as error:
            failures.append(error)
            continue
        if each.weights == _FOR_NOISE and any(other.loglik > fit.loglik + _FAR_WORSE for other in fits):
            continue  # the level really moves
        fit = replace(fit, notes=(*fit.notes, *note))
        if not (_is_too_wide(fit) or _collapses(fit) or (each.loss != losses.RELATIVE and _nears_zero(fit))):
            return fit
        fits.append(fit)
    if not fits:
        raise failures[0]
    # Given weights or a given sigma may well make wide intervals.
    is_given = form.weights[:PHI] != (None, None, None) or bool(form.sigma or form.style)
    fits = [fit for fit in fits if not _is_too_wide(fit) or (is_given and not _nears_zero(fit))]
    if not fits:
        raise FormulaError(
            "The values swing too far for a multiplicative season, whose limits would dwarf them: "
            "use seasonal=additive, or start= to leave out an earlier level."
        )
    return min(fits, key=lambda fit: (_collapses(fit), _nears_zero(fit)))


def _fallbacks(form: Form, may_use_relative: bool, damped: Form | None) -> Iterator[tuple[Form, list[str]]]:
    """`form` and the variants to try after it, each with the note that explains it."""
    yield form, []
    loss = losses.RELATIVE if may_use_relative else form.loss
    if may_use_relative:
        why = "Least squares took the fit near zero, so the errors were weighed relative to the fitted value."
        yield form._replace(loss=loss), [why]
    if damped:
        why = "The trend is damped, because a straight one took the level near zero or the limits too far."
        alpha, beta, gamma, _ = damped.weights
        variants = [damped.weights, (alpha, beta, gamma, _STRONG_DAMPING)]
        if (alpha, beta, gamma) == (None, None, None):
            variants.append(_FOR_NOISE)
        if beta is None:  # read a collapse as a level shift, and not as a slope
            variants.append((alpha, 0.0, gamma, _STRONG_DAMPING))
        yield from ((damped._replace(loss=loss, weights=weights), [why]) for weights in variants)


def _collapses(fit: SmoothingFit) -> bool:
    """Whether the forecasts of a positive series soon reach zero, or lose most of its level."""
    point, m = _two_seasons_ahead(fit).point, fit.period
    if point.min() <= 0:
        return True
    later = point[-m:].sum() / m / _LEAST_SHARE
    return bool(later < fit.end[LEVEL] and later < np.nanmean(fit.form.masked(fit.y)[-m:]))


def _dips_below_zero(fit: SmoothingFit) -> bool:
    """Whether a positive series is forecast below zero, with no steady decline that leads there."""
    y, m = interpolated(fit.form.masked(fit.y)), fit.period
    if y.min() <= 0 or fit.forecast(2 * m).point.min() >= 0:
        return False
    falls = (y[:-m] - y[m:])[-max(2 * m, 12) :]
    return not (len(falls) and np.mean(falls > 0) > 0.8 and falls.max() < _MOST_FALL * np.median(falls))


def _is_too_wide(fit: SmoothingFit) -> bool:
    """Whether a standard error within two seasons dwarfs the largest value."""
    return not _two_seasons_ahead(fit).se.max() <= _MOST_ERROR * np.fmax.reduce(fit.form.masked(fit.y))


def _nears_zero(fit: SmoothingFit) -> bool:
    """Whether a fitted value is a small fraction of its observation."""
    return bool((1 + fit.residuals / fit.fitted > _MOST_RATIO).any())


def _two_seasons_ahead(fit: SmoothingFit) -> Distribution:
    return fit.forecast(max(2 * fit.period, 12))


def _lone_outliers(y: Array, period: int) -> tuple[int, ...]:
    """The positions of isolated values that are several times too large or too small, such as typos.

    One of them would decide a least-squares fit by itself. If there are many, they are part of the series,
    and none is returned. `y` has two seasons or more.
    """
    if np.count_nonzero(y > 0) < 0.9 * len(y):  # a ratio says nothing of such data
        return ()
    z = np.log(np.where(y > 0, y, np.nan))
    if not (np.abs(np.diff(z)) > math.log(2)).any():  # most series, and quickly
        return ()
    detrended = np.nan_to_num(z - neighbour_medians(z, 1, REACH, REACH))
    margin = max(math.log(_LEAST_RATIO), _LEAST_DEVIATIONS * _noise(detrended, period))
    # A real peak is in its own cycle and in the others. A typo is in only one of the two.
    season = np.median(
        [detrended, np.nan_to_num(neighbour_medians(detrended, period, REACH, REACH)), 0 * detrended], 0
    )
    adjusted = z - season
    excess = np.nan_to_num(adjusted - neighbour_medians(adjusted, 1, REACH, REACH))
    # Near zero, ordinary noise makes large ratios, so a typo is far in the data's units too.
    amounts = y - neighbour_medians(y.copy(), 1, REACH, REACH)
    is_far = np.abs(y - y * np.exp(-excess)) > _LEAST_IN_UNITS * _noise(amounts, period)
    is_far &= np.abs(excess) > margin
    # The values beside a step or in a run are like one of their neighbours.
    changes = np.diff(adjusted)
    is_far[1:] &= ~(np.sign(excess[1:]) * changes < margin / 2)
    is_far[:-1] &= ~(np.sign(excess[:-1]) * -changes < margin / 2)
    return tuple(np.flatnonzero(is_far).tolist()) if is_far.sum() <= 2 + len(y) // 100 else ()


def _noise(detrended: Array, period: int) -> float:
    """A robust standard deviation, from the median absolute change over one season."""
    return float(np.median(np.abs(detrended[period:] - detrended[:-period]))) / 0.6745 / math.sqrt(2)
