"""A plan's sales, items and overrides, read and checked against each other before anything is fitted."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array, Indices
from xlforecast.errors import FormulaError
from xlforecast.functions.batch.job import GROUP, Batch, batch_of, groups_of, panel_reading
from xlforecast.functions.core.any_model import recipe_of
from xlforecast.options.common import PERIOD, H
from xlforecast.options.kinds import Number, Probability, Whole
from xlforecast.options.option import Option, Options
from xlforecast.reader import read_panel
from xlforecast.reader.headings import headed, spelt, split_names
from xlforecast.reader.missing.ends import periods_in_year
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.planning.families import families_of, with_groups, with_inherited
from xlforecast.reader.planning.items import Items, list_of_items, read_items
from xlforecast.reader.planning.overrides import Overrides, read_overrides
from xlforecast.reader.planning.periods import MOST_LEAD, Periods
from xlforecast.reader.planning.unsold import with_unsold

HORIZON = replace(H, kind=Whole(1, MOST_LEAD))
LEAD_TIME = Option(
    "leadtime", Number(0, 3650), "The lead time in days, of the items that have none. Default: one period."
)
SERVICE = Option(
    "service",
    Probability(0.49),
    "The chance of no stock-out in a lead time, for the items that have no service level.",
    0.95,
)


class Setup(NamedTuple):
    batch: Batch
    """Its table has the new items too, after those of the sales."""
    periods: Periods
    items: Items
    """Every item has a service level. Its lead time is NaN if none was given."""
    overrides: Overrides
    families: list[Cell]
    """The headings of the columns that sort the items into families, the likeliest first."""
    season: int
    year: int
    """Both in periods. A year of days is whole weeks."""

    @property
    def n_items(self) -> int:
        return len(self.batch.table.names)

    @property
    def steps(self) -> Indices:
        """The plan's periods, counted from the first after the sales. A holiday may be left out."""
        return self.batch.job.ahead - self.batch.job.origin

    def has_ended(self, i: int) -> bool:
        return bool(self.items.end[i] + 1 <= self.batch.job.origin)

    def is_launch(self, i: int) -> bool:
        """Whether the list of items speaks of this one as new."""
        return bool(self.items.like[i] >= 0 or not np.isnan(self.items.launch[i]))

    def on_sale(self, which: Indices, steps: Indices, within: float = math.inf) -> Array:
        """The part of each coming period between each item's Launch and End, and `within` so many periods."""
        origin, launch, end = (
            self.batch.job.origin,
            self.items.launch[which, None],
            self.items.end[which, None],
        )
        last = np.minimum(np.fmin(origin + steps, end) + 1, origin + within)
        return np.asarray(np.maximum(last - np.fmax(origin + steps, launch), 0.0))

    def lead_time(self, i: int) -> float:
        """In periods. With none given, it is one."""
        return float(np.nan_to_num(self.items.lead_time[i], nan=1.0))


def read(
    sales: object,
    argument: str,
    items: object,
    overrides: object,
    options: Options,
    by_family: bool = False,
    drops_past: bool = False,
) -> Setup:
    """Read the three tables.

    `by_family` groups by the likeliest family unless group= is given. `drops_past` drops the overrides whose
    periods are over, which are otherwise an error.
    """
    recipe, how = recipe_of(options), sales_reading(options)
    listing = list_of_items(items, how.decimal)
    listed = listing.headings if listing else []
    wanted = split_names(options[GROUP], lambda name: headed(name, listed))
    if any(headed(name, listed) for name in wanted):
        how = how._replace(
            group=" | ".join(spelt(name) for name in wanted if not headed(name, listed)) or None
        )
    else:
        wanted = []
    batch = batch_of(read_panel(sales, argument, how), "forecast", options)
    job, whole = batch.job._replace(keeps_past=True), batch.job.shared.timeline.whole
    periods = Periods.of(whole, int(job.ahead[-1]) + 1 - job.origin, how._replace(period=options[PERIOD]))
    table, known = read_items(listing, batch.table, periods)
    table = with_groups(with_unsold(table, known), known, wanted)
    families = families_of(table)
    table = with_inherited(table, known, families)
    if by_family and not table.groups:
        table = with_groups(table, known, families[:1])
    groups = groups_of(table)
    members = {group.name: group.members for group in groups}
    changes = read_overrides(overrides, table, members, periods, job.ahead, how.decimal, drops_past)

    season = whole.season(recipe.options.get(PERIOD))
    year = periods_in_year(whole.calendar, season)
    year = max(season, 12) if math.isinf(year) else year - year % season if year > 2 * season else year
    batch = batch._replace(table=table, job=job, groups=groups)
    return Setup(
        batch, periods, _with_defaults(known, periods, options), changes, families, season, int(year)
    )


def sales_reading(options: Options) -> ReadOptions:
    how = panel_reading(options)._replace(is_sales=True)
    is_summed = how.aggregate == "sum" and not (how.absent or how.missing)
    return how._replace(absent="zero") if is_summed else how  # no order lines are no sales


def _with_defaults(items: Items, periods: Periods, options: Options) -> Items:
    days = options[LEAD_TIME]
    usual = math.nan if days is None else periods.length_of(days, "day")
    if usual > MOST_LEAD:
        raise FormulaError(f"leadtime is past the limit of {MOST_LEAD:,} periods: lower it.")
    return items._replace(
        lead_time=np.where(np.isnan(items.lead_time), usual, items.lead_time),
        service=np.where(np.isnan(items.service), options[SERVICE], items.service),
    )
