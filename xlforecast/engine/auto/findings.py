"""What AUTO set aside, as notes. Those that change the forecast much are warnings."""

from collections.abc import Callable

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.auto.adjustment import Adjustment
from xlforecast.engine.auto.anomalies import REACH, Anomaly, Kind
from xlforecast.engine.auto.search import LONG_SEASON
from xlforecast.engine.calendar.days import Days
from xlforecast.engine.ensemble.adjusted import least_length
from xlforecast.errors import Caution

Text = Callable[[int], str]
"""Writes the period at a position."""

_MOST_NAMED = 3


class Finding(Caution):
    """The warning about an anomaly."""

    __slots__ = ()


def notes(adjustment: Adjustment, period: int, cycle: float | None, text: Text) -> list[str]:
    n, found, closed = len(adjustment.filled), adjustment.cleaning.found, adjustment.closed
    sentences = list(adjustment.notes)
    if closed.any():
        sentence = f"Nothing is sold in {closed.sum()} of the season's periods, so they stay at 0."
        sentences.append(Caution(sentence) if n < 2 * len(closed) else sentence)
    if adjustment.closures:
        names = [name for name, is_closed in adjustment.closures.is_closed.items() if is_closed]
        which = (
            f"most holidays of {adjustment.closures.country}"
            if adjustment.closures.otherwise
            else ", ".join(names)
        )
        sentences.append(f"The history has no value or 0 on {which}, so those days are forecast as closed.")
    if (
        n < (least_length(period) if period <= LONG_SEASON else period)
        and period > 1
        and not adjustment.is_slow
    ):
        short = f"The history is too short for a season of {period} to be told from noise"
        sentences.append(Caution(f"{short}, so the forecast has only what stands out."))
    # Older anomalies hardly matter, unless they are huge.
    recent = 2 * cycle if cycle else max(5 * period, 10)
    ranked = sorted(found, key=lambda each: (not each.is_unsettled(n), -abs(each.size)))
    for each in sorted(ranked[:_MOST_NAMED], key=lambda each: each.start):
        sentence, age = _sentence(each, adjustment, text), n - each.stop
        is_warned = adjustment.cleaning.is_large(each, 0.5 if age <= 1 else 1.0 if age <= recent else 3.0)
        sentences.append(Finding(sentence) if is_warned else sentence)
    if len(found) > _MOST_NAMED:
        sentences.append(f"{len(found) - _MOST_NAMED} more were set aside: output=components shows them all.")
    return sentences


def _how_far(anomaly: Anomaly, adjustment: Adjustment) -> str:
    """An anomaly against the usual level, as the data shows them."""
    cleaning, y, way = adjustment.cleaning, adjustment.filled, "above" if anomaly.size > 0 else "below"
    usual, own = cleaning.levels.restore(cleaning.values), slice(anomaly.start, anomaly.stop)
    if anomaly.kind is Kind.STEP:
        usual = np.median(usual[: anomaly.start][-REACH * anomaly.block :], keepdims=True)
        y, own = cleaning.levels._replace(terms=np.array(anomaly.size)).restore(usual).clip(0), slice(1)
    if not (cleaning.levels.multiplies and usual[own].min() > cleaning.levels.shift):
        return f"far {way}"
    ratio = float((np.max if anomaly.size > 0 else np.min)(y[own] / usual[own]))
    return f"{ratio:,.1f} times" if ratio > 2 else f"{abs(ratio - 1):.0%} {way}"


def _sentence(anomaly: Anomaly, adjustment: Adjustment, text: Text) -> str:
    (kind, start, stop, _, left, *_), n = anomaly, len(adjustment.filled)
    how_far = _how_far(anomaly, adjustment)
    if kind is Kind.STEP:
        sentence = (
            f"From {text(start)} the level is {how_far} the earlier one, which was taken for a lasting step"
        )
        return sentence + (
            ": the limits allow for a return." if anomaly.is_unsettled(n) else " and not for a trend."
        )
    if kind is Kind.ONE_OFF:
        sentence = f"The value for {text(start)} is {how_far} the usual, and was set aside as a one-off"
    else:
        span = f"from {text(start)} on" if left else f"from {text(start)} to {text(stop - 1)}"
        sentence = f"The values {span} reach {how_far} the usual, and were set aside as a disruption"
    if left:
        return sentence + " that goes on fading."
    return sentence + (
        ": the limits allow for it to last." if anomaly.is_unsettled(n) else ": outliers=keep puts that back."
    )


def opening(y: Array, count: int, text: Text) -> str:
    """The warning for the first periods that `young.opening` has found."""
    what = (
        f"The first value, for {text(0)}, was" if count == 1 else f"The values up to {text(count - 1)} were"
    )
    why = "a pipeline fill or a one-off" if y[0] > y[count] else "a launch or an incomplete period"
    return Caution(f"{what} left out as {why}: outliers=keep puts that back.")


def collapse(first: str) -> str:
    return Caution(f"Sales collapsed, so those before {first} were left out: outliers=keep puts them back.")


def credit_note(invoice: int, text: Text) -> str:
    what = f"The negative value for {text(invoice + 1)} was taken for a credit note against {text(invoice)}"
    return Caution(f"{what}, and the two share what is left: outliers=keep puts that back.")


def outages(days: Days) -> str:
    last = days.astype("M8[D]")[-1]
    which = f"{last}" if len(days) == 1 else f"{len(days)} days, the last of them {last}"
    return Caution(f"Nothing was sold on {which}, and that was set aside: outliers=keep puts it back.")
