"""Holt-Winters with a multiplicative season, kept away from zero.

Least squares loses little by a fitted value of nearly nothing, and can gain much from the huge seasonal
factor that follows it. The likelihood of relative errors cannot, so it is the second resort. A trend that
leads to zero is then damped, and at last the weights are set low, as noise needs them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xlforecast.engine.arrays import Array, interpolated
from xlforecast.engine.model import Distribution, Model
from xlforecast.engine.smoothing import losses
from xlforecast.engine.smoothing.fits import SmoothingFit, fit_form
from xlforecast.engine.smoothing.form import Form
from xlforecast.engine.smoothing.kernels import LEVEL, PHI
from xlforecast.errors import FormulaError, ObservationError

_MOST_RATIO = 3.0  # of a value to its fitted value
_LEAST_SHARE = 0.4  # of the last level, in two seasons' time
_MOST_ERROR = 1.5  # a forecast's standard error, over the largest value
_MOST_FALL = 2.0  # over a season, in a steady decline, as a multiple of the usual one
_STRONG_DAMPING = 0.8
_FOR_NOISE = (0.1, 0.0, 0.0, _STRONG_DAMPING)  # alpha, beta, gamma and phi
_FAR_WORSE = 10.0  # in log-likelihood


def sound_fit(model: Model, form: Form, y: Array, may_weigh: bool, damped: Form | None) -> SmoothingFit:
    """The first that is sound, of `form` and its resorts. `damped` is the same with a damped trend."""
    fits, failures = list[SmoothingFit](), []
    for each, note in _resorts(form, may_weigh, damped):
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
        if not (_is_wild(fit) or falls_away(fit) or (each.loss != losses.RELATIVE and _nears_zero(fit))):
            return fit
        fits.append(fit)
    if not fits:
        raise failures[0]
    # Given weights or a given sigma may well make wide limits.
    is_given = form.weights[:PHI] != (None, None, None) or bool(form.sigma or form.style)
    fits = [fit for fit in fits if not _is_wild(fit) or (is_given and not _nears_zero(fit))]
    if not fits:
        raise FormulaError(
            "The values swing too far for a multiplicative season, whose limits would dwarf them: "
            "use seasonal=additive, or start= to leave out an earlier level."
        )
    return min(fits, key=lambda fit: (falls_away(fit), _nears_zero(fit)))


def _resorts(form: Form, may_weigh: bool, damped: Form | None) -> Iterator[tuple[Form, tuple[str, ...]]]:
    yield form, ()
    loss = losses.RELATIVE if may_weigh else form.loss
    if may_weigh:
        note = (
            "Least squares took the fit near zero, so the errors were weighed relative to the fitted value."
        )
        yield form._replace(loss=loss), (note,)
    if damped:
        note = "The trend is damped, because a straight one took the level near zero or the limits too far."
        yield damped._replace(loss=loss), (note,)
        alpha, beta, gamma, _ = damped.weights
        yield damped._replace(loss=loss, weights=(alpha, beta, gamma, _STRONG_DAMPING)), (note,)
        if (alpha, beta, gamma) == (None, None, None):
            yield damped._replace(loss=loss, weights=_FOR_NOISE), (note,)
        if beta is None:  # a collapse is a new level, and no slope
            yield damped._replace(loss=loss, weights=(alpha, 0.0, gamma, _STRONG_DAMPING)), (note,)


def falls_away(fit: SmoothingFit) -> bool:
    """Whether the forecasts of a positive series soon reach zero, or lose most of its level."""
    future, m = _near_future(fit).point, fit.period
    if future.min() <= 0:
        return True
    later = future[-m:].sum() / m / _LEAST_SHARE
    return bool(later < fit.end[LEVEL] and later < np.nanmean(fit.form.seen(fit.y)[-m:]))


def dips_below_zero(fit: SmoothingFit) -> bool:
    """Whether it forecasts a positive series below zero, with no steady decline that leads there."""
    y, m = interpolated(fit.form.seen(fit.y)), fit.period
    if y.min() <= 0 or fit.forecast(2 * m).point.min() >= 0:
        return False
    falls = (y[:-m] - y[m:])[-max(2 * m, 12) :]
    return not (len(falls) and np.mean(falls > 0) > 0.8 and falls.max() < _MOST_FALL * np.median(falls))


def _is_wild(fit: SmoothingFit) -> bool:
    return not _near_future(fit).se.max() <= _MOST_ERROR * np.fmax.reduce(fit.form.seen(fit.y))


def _nears_zero(fit: SmoothingFit) -> bool:
    return bool((1 + fit.residuals / fit.fitted > _MOST_RATIO).any())


def _near_future(fit: SmoothingFit) -> Distribution:
    return fit.forecast(max(2 * fit.period, 12))
