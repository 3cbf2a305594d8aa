"""The forecasts of new and young items, which borrow from the item that they are like and from families."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array, Mask
from xlforecast.engine.planning.borrowing import CLOSED, Lognormal, Prior, Profile, borrowed
from xlforecast.functions.batch.job import Job
from xlforecast.functions.batch.running import Workers, each
from xlforecast.functions.planning.fitting import Alone, Forecast, Task, from_lognormal, reach_of
from xlforecast.functions.planning.setup import Setup
from xlforecast.reader.headings import spelt
from xlforecast.reader.notes import counted
from xlforecast.reader.planning.families import labels_of
from xlforecast.reader.planning.names import by_label

_CYCLES, _FEW = 2, 4  # an item is young until it has sold for so many cycles, and so many periods
_LONGEST_SEASON = 53
_OF_LIKE, _OF_FAMILY, _OF_ALL = 50.0, 1.0, 0.02  # the prior odds of each season
_STANDS_OUT = 0.4  # in logarithms
_MOST_ZEROS = 0.25


class _Loan(NamedTuple):
    """A young item's sales, and what others lend it."""

    sales: Array
    is_set_aside: Mask
    start: int
    priors: list[Prior]
    level: float | None
    shares: Array


def with_borrowing(
    setup: Setup, alone: list[Alone], tasks: list[Task], workers: Workers
) -> dict[int, Forecast]:
    """The forecasts of the items that borrow, by their places."""
    job, names, loans, notes = setup.batch.job, setup.batch.table.names, {}, {}
    likes = [_lender(i, setup, alone) for i in range(setup.n_items)]
    lenders = _Lenders(setup, alone)
    for i, (own, like) in enumerate(zip(alone, likes, strict=True)):
        start = _start(own, setup.is_launch(i))
        if not (own.profile and _is_young(job.origin - start, setup.season)) or own.uses_x:
            continue
        lent = None if like is None else alone[like].profile
        sources, sales = lenders.of(i, like), own.past.actual[start:]
        if sources and _is_open(own.n_stopped, job.origin - own.n_stopped, sources[0][1]).sum() > 2:
            continue  # it has stopped, and not just for the off-season
        if sources and (lent or _is_regular(sales, start, sources[0][1])):
            priors = [prior for _, prior in sources]
            loans[i] = _Loan(
                sales, own.is_set_aside[start:], start, priors, lent and lent.level, tasks[i].shares
            )
            notes[i] = f"With {counted(len(sales), 'period')} of sales, it borrows from {sources[0][0]}."
    found = each(partial(_forecast, job), list(loans.values()).__getitem__, len(loans), workers)
    forecasts = {i: own._replace(notes=(notes[i],)) for i, own in zip(loans, found, strict=True)}
    for i, like in enumerate(likes):
        if like is not None and not alone[i].profile:
            new = _as_new(job, tasks[i], alone[like], forecasts.get(like, alone[like].forecast))
            forecasts[i] = new._replace(
                notes=(f"With no sales yet, it is forecast like {spelt(names[like])}.",)
            )
    return forecasts


def _is_young(age: int, season: int) -> bool:
    return age < max(_CYCLES * season * (1 < season <= _LONGEST_SEASON), _FEW)


def _lender(i: int, setup: Setup, alone: list[Alone]) -> int | None:
    """The item that this one is like, or if that has no sales, the one which that is like."""
    seen = {i}
    while (i := int(setup.items.like[i])) >= 0 and i not in seen:
        if alone[i].profile:
            return i
        seen.add(i)
    return None


def _start(own: Alone, is_launch: bool) -> int:
    """Where the list of items says that one is new, no zero before its first sale is chance."""
    return own.start + is_launch * int(np.append(own.past.actual[own.start :] > 0, True).argmax())


class _Lenders:
    """The items that have sold for long enough to show a season."""

    def __init__(self, setup: Setup, alone: list[Alone]) -> None:
        table, origin = setup.batch.table, setup.batch.job.origin
        self.names, self.season, self.alone = table.names, setup.season, alone
        self.ages = [origin - own.n_stopped - own.start for own in alone]
        self.labels = {heading: labels_of(table)[heading] for heading in setup.families}
        self.members = {heading: by_label(cells) for heading, cells in self.labels.items()}
        self.prior = cache(self._prior)

    def of(self, i: int, like: int | None) -> list[tuple[str, Prior]]:
        """The priors for an item, the likeliest first, each with its source in words."""
        sources: list[tuple[str, Prior | None]] = []
        lent = None if like is None else self.alone[like].profile
        if like is not None and lent and self.ages[like] >= self.season:
            sources.append((spelt(self.names[like]), Prior.of([self._short(lent)], _OF_LIKE)))
        for heading, cells in self.labels.items():
            if cells[i] is not None:
                sources.append((f"the others in {spelt(cells[i])}", self.prior(heading, cells[i])))
        sources.append(("the other items", self.prior(None, None)))
        found = [(words, prior) for words, prior in sources if prior]
        if not found and like is not None and lent:
            return [(spelt(self.names[like]), Prior.of([self._short(lent)], _OF_LIKE))]
        return found

    def _prior(self, heading: Cell, label: Cell) -> Prior | None:
        members = range(len(self.alone)) if label is None else self.members[heading][label].tolist()
        members = sorted(members, key=lambda i: spelt(self.names[i]))  # so that no sum depends on the order
        old = [self.alone[i].profile for i in members if not _is_young(self.ages[i], self.season)]
        lenders = [self._short(each) for each in old if each]
        if not (lenders and 1 < self.season <= _LONGEST_SEASON):
            return None
        return Prior.of(lenders, _OF_ALL if label is None else _OF_FAMILY)

    def _short(self, lent: Profile) -> Profile:
        return lent if self.season <= _LONGEST_SEASON else lent._replace(season=np.ones(1))


def _is_open(count: int, start: int, prior: Prior) -> Mask:
    return np.asarray(prior.season[(start + np.arange(count)) % len(prior.season)] > CLOSED)


def _is_regular(sales: Array, start: int, prior: Prior) -> bool:
    """Whether an item sells in most periods. If not, its own model for slow movers is the better."""
    return bool(np.mean(sales[_is_open(len(sales), start, prior)] <= 0) <= _MOST_ZEROS)


@np.errstate(all="ignore")
def _forecast(job: Job, loan: _Loan) -> Forecast:
    sales, start, priors, n = loan.sales, loan.start, loan.priors, len(loan.sales)
    y = np.where(_is_open(n, start, priors[0]) | (sales > 0), np.maximum(sales, 0.0), np.nan)
    adjusted = y / np.maximum(priors[0].season, CLOSED)[(start + np.arange(n)) % len(priors[0].season)]
    # What looked like a one-off alone may be the family's season.
    is_one_off = loan.is_set_aside & ~(np.abs(np.log(adjusted / np.nanmedian(adjusted))) < _STANDS_OUT)
    y = np.where(is_one_off, np.nan, y) if (y[~is_one_off] > 0).any() else y
    lognormal = borrowed(y, start, reach_of(job, loan.shares), priors, loan.level)
    return from_lognormal(lognormal, sales, job, loan.shares)


def _as_new(job: Job, task: Task, like: Alone, forecast: Forecast) -> Forecast:
    """The forecast of the item that a new one is like, or if that has stopped, what it used to sell."""
    assert like.profile
    season, level, noise = like.profile
    t, n = np.arange(reach_of(job, task.shares)), len(forecast.point)
    if like.n_stopped or not forecast.point.any():
        point = level * season[(job.origin + t) % len(season)]
    else:  # a longer lead time than the other's repeats its last season
        cycle = min(task.season, n)
        point = forecast.point[np.where(t < n, t, n - cycle + (t - n) % cycle)]
    return from_lognormal(
        Lognormal(point, float(np.sqrt(np.log1p(noise**2)))), like.past.actual, job, task.shares
    )
