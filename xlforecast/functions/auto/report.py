"""What AUTO found, in words and as components."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, Indices
from xlforecast.engine.auto.anomalies import Kind
from xlforecast.engine.auto.effects import SEASON
from xlforecast.engine.auto.model import AutoFit
from xlforecast.engine.auto.sales import zeros
from xlforecast.engine.calendar import terms
from xlforecast.engine.descriptive.seasonality import around_line
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.fit_views import parts_of, terms_of
from xlforecast.output import tables

_AROUND_HOLIDAYS = "days around holidays"
_MOST_NAMED = 4
_ANOMALIES = {Kind.ONE_OFF: "One-off", Kind.DISRUPTION: "Disruption", Kind.STEP: "Step"}


def _occasions(fit: AutoFit, t: Indices) -> dict[str, Array]:
    """The calendar's effects by name. A holiday gets all those of its day but the day of the month's."""
    effects, periods = fit.adjustment.effects, fit.model.periods
    by_name = {name: own for name, own in effects.by_name(t).items() if name != SEASON}
    if not (effects.country and periods and periods.length <= 1 and terms.HOLIDAYS in by_name):
        return by_name
    days = periods.spans(t + fit.start).first
    holidays, named = terms.holidays_around(effects.country, days), dict[str, Array]()
    festive = [own for name, own in by_name.items() if name != terms.DAY_OF_MONTH]
    for day, name in zip(holidays.days.tolist(), holidays.names, strict=True):
        if (is_day := days == day).any():
            column = named.setdefault(name.partition(" (")[0], np.zeros(len(t)))
            for own in festive:
                column[is_day] += own[is_day]
                own[is_day] = 0.0
    by_name[_AROUND_HOLIDAYS] = by_name.pop(terms.HOLIDAYS)
    return named | by_name


def components(fitted: Fitted) -> tables.Results:
    """The prediction and its error, and what each occasion, regressor and anomaly added to each value."""
    fit, ((series, columns),) = fitted.own(AutoFit), parts_of(fitted)
    adjustment, y = fit.adjustment, fit.y[fit.start :]
    effects, cleaning, t = adjustment.effects, adjustment.cleaning, np.arange(len(y))
    logs = {name[0].upper() + name[1:]: own for name, own in _occasions(fit, t).items()}
    for i, (name, slope) in enumerate(zip(terms_of(fitted, fit.coefficients), effects.slopes, strict=True)):
        if fit.x is not None and not math.isnan(slope):
            own = fit.x[t, i]
            logs[f"{name} (x)" if name in {*logs, *columns} else name] = slope * (
                own - (0.0 if 0 in own else np.median(own))
            )
    worth = {name: y - effects.pattern(own).remove(y) for name, own in logs.items()}
    total, levelled = effects.at(t, fit.x).total, cleaning.levels.restore(cleaning.values)
    first_level = cleaning.levels._replace(terms=cleaning.levels.terms - cleaning.levels.terms[0])
    for each in cleaning.found:
        own = worth.setdefault(_ANOMALIES[each.kind], np.zeros(len(y)))
        if each.kind is Kind.STEP:
            own[:] = total.scale(levelled - first_level.remove(levelled))
        else:
            within = slice(each.start, None if each.left else each.stop)
            own[within] = total.scale(adjustment.filled - levelled)[within]
    unused = np.full(fit.start, np.nan)
    return [(series, {**columns, **{name: np.append(unused, own) for name, own in worth.items()}})]


def _size(fitted: Fitted, effect: float) -> str:
    fit = fitted.own(AutoFit)
    unit = "" if fit is fitted.fit else " on the transformed scale"
    effects = fit.adjustment.effects
    if not effects.multiplies:
        return f"{effect:+.4g}{unit}"
    return f"{max(np.expm1(effect) * (1 + effects.shift / fit.adjustment.filled.mean()), -1.0):+.1%}"


def _calendar_words(fitted: Fitted) -> list[str]:
    fit, words = fitted.own(AutoFit), []
    effects = fit.adjustment.effects
    kinds = list(dict.fromkeys(part.name for part in effects.parts if part.name != SEASON))
    if terms.HOLIDAYS in kinds:
        occasions = _occasions(fit, np.arange(len(fit.y) - fit.start))
        named = {name: own for name, own in occasions.items() if name not in (*kinds, _AROUND_HOLIDAYS)}
        sizes = {name: float(np.median(own[own != 0])) for name, own in named.items() if own.any()}
        largest = sorted(sizes, key=lambda name: -abs(sizes[name]))[:_MOST_NAMED]
        why = "" if fit.model.country else ", which the history follows"
        examples = ", ".join(f"{name} {_size(fitted, sizes[name])}" for name in largest)
        words.append(
            f"It allows for the public holidays of {effects.country}{why}{examples and ': '}{examples}."
        )
        kinds.remove(terms.HOLIDAYS)
    elif (
        country := effects.country or fit.model.country or "none"
    ) != "none" and not fit.adjustment.closures:
        words.append(f"The history shows no effect of the public holidays of {country}.")
    if kinds:
        words.append(f"It allows for {' and '.join(filter(None, (', '.join(kinds[:-1]), kinds[-1])))}.")
    return words


def _regressor_words(fitted: Fitted) -> list[str]:
    fit, x, words = fitted.own(AutoFit), fitted.x, []
    for i, (name, slope) in enumerate(
        zip(terms_of(fitted, fit.coefficients), fit.coefficients.values(), strict=True)
    ):
        if x and i in x.neighbours and not abs(slope) > 0:
            continue
        if math.isnan(slope):
            words.append(f"{name[:60]} was not used: the history shows no effect of its own.")
        else:
            subject = name[:60] if x and i in x.indicators else f"One more of {name[:60]}"
            words.append(f"{subject} changes the forecast by {_size(fitted, slope)}.")
    return words


def _is_seasonal(fit: AutoFit) -> bool:
    """Whether the short season shows in the forecasts, against the noise."""
    m, n = fit.model.period, len(fit.adjustment.filled)
    if m == 1:
        return False
    point = fit.adjustment.seasonal(n + np.arange(2 * m)).restore(fit.inner.forecast(2 * m).point)
    return bool(around_line(point).std() > max(fit.sigma / 3, 0.005 * np.abs(point).mean()))


def _has_cycle(fit: AutoFit) -> bool:
    return any(part.name == SEASON for part in fit.adjustment.effects.parts)


def has_season(fit: AutoFit) -> bool:
    return _has_cycle(fit) or _is_seasonal(fit)


def in_words(fitted: Fitted) -> list[str]:
    """What AUTO did, as sentences for the summary. What it set aside is among the fit's notes."""
    fit = fitted.own(AutoFit)
    count, model = len(fit.inner.fits), fit.model
    words = [
        f"The forecast combines {count} models, which is more reliable than choosing one of them."
        if count > 1
        else f"The forecast comes from one model: {fit.method}."
    ]
    if _is_seasonal(fit):
        words.append(f"It allows for a season of {model.period} periods, as far as the data shows one.")
    if _has_cycle(fit):
        words.append(f"It follows a pattern that repeats every {model.cycle:g} periods.")
    words += [*_calendar_words(fitted), *_regressor_words(fitted)]
    if fit.is_calibrated and fit.sigma:
        words.append(
            "The limits allow for the recent errors, the models' disagreement and change in the series."
        )
    if fitted.implied.floor is not None and fitted.intervals.floor == 0:
        but = ", but for a few returns" if np.nanmin(fitted.series.values) < 0 else ""
        words.append(f"The history is never negative{but}, so no forecast or limit is.")
    if fitted.intervals.knee is not None:
        words.append("The series is taken for a share, so forecasts and limits stay under 100%.")
    return words


def description(fitted: Fitted) -> str:
    """What AUTO found, in a few words."""
    fit = fitted.own(AutoFit)
    adjustment, effects = fit.adjustment, fit.adjustment.effects
    if any(member.is_for_intermittent_demand for member in fit.model.members):
        return "AUTO: stopped" if zeros.stop(adjustment.values, fit.model.period) else "AUTO: intermittent"
    names = {part.name for part in effects.parts} - {SEASON}
    found = {
        "seasonal" if has_season(fit) else "no season": True,
        f"{effects.country} holidays" if terms.HOLIDAYS in names else "calendar": bool(names),
        "regressors": bool(np.nan_to_num(effects.slopes).any()),
    }
    kinds = [each.kind for each in adjustment.cleaning.found if adjustment.cleaning.is_large(each)]
    found |= {name.lower(): kind in kinds for kind, name in _ANOMALIES.items()}
    return f"AUTO: {', '.join(name for name, is_found in found.items() if is_found)}"
