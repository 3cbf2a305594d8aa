"""Lays out a plan as each of its tables."""

import math
from collections.abc import Callable

import numpy as np

from xlforecast.cells import Cell, show
from xlforecast.engine.arrays import Array, Mask
from xlforecast.functions.batch import items
from xlforecast.functions.batch.views import Columns, Report
from xlforecast.functions.core.forecast_views import LEVEL, by_level
from xlforecast.functions.planning import classes
from xlforecast.functions.planning.exceptions import (
    RECENT,
    issues_of,
    lacks_basis,
    low_end,
    pause,
    prices_of,
    sold_after_end,
    unmet,
)
from xlforecast.functions.planning.plan import Plan
from xlforecast.functions.planning.stock import Stock, stock_of
from xlforecast.options.common import DATES
from xlforecast.options.option import Options
from xlforecast.output.notes import cut
from xlforecast.reader.headings import as_name, spelt
from xlforecast.reader.table import Coded

VIEWS = {
    "plan": "Series | Period | Statistical | Override | Plan | Lower 95% | Upper 95% | Reason | Note",
    "wide": "Series, then the plan in a column for each period.",
    "stock": "Series | Lead-time demand | Safety stock | Reorder point | Order | Note, in whole units.",
    "exceptions": "Series | Issue | Units at stake | Detail, the largest first.",
    "classes": "Series | Volume | ABC | XYZ | Pattern. The volume is that of the last year.",
    "history": "The rows of wide, with the sales as they were read. It is for charts.",
}
_NO_BASIS = "It has no sales and no Like, so its plan is 0: if it is not new, correct its name."


def report_of(plan: Plan, output: str, options: Options, longest: int = 32_767) -> Report:
    """One of VIEWS, with the items' labels on the right. Text is cut to `longest` characters."""
    return _LAYOUTS[output](plan, options, longest)


def warnings_of(plan: Plan) -> list[str]:
    """Those of the whole table, each override that is not met, and a count of the items to look at."""
    setup, names = plan.setup, plan.setup.batch.table.names
    found = [note.text for note in setup.batch.table.notes if note.is_warning]
    found += [low[1]] if (low := low_end(plan)) else []
    for k, override in enumerate(setup.overrides.current):
        if why := unmet(plan, k):
            found.append(f"The override of {show(override.name)} is not met, since {why}")
    warned = [(name, own) for i, name in enumerate(names) if (own := _warnings(plan, i))]
    found += [f"{show(name)}: {own[0]}" for name, own in warned[:1]]
    if len(warned) > 1:
        found.append(
            f"{len(warned):,} of the {len(names):,} items have a warning: see the plan's Note column."
        )
    return found


def _warnings(plan: Plan, i: int) -> tuple[str, ...]:
    own = plan.alone[i]
    if plan.setup.has_ended(i):
        return (late[1],) if (late := sold_after_end(plan, i)) else ()
    found = [_NO_BASIS] if lacks_basis(plan, i) else []
    if 0 < own.n_stopped <= RECENT * plan.setup.year:
        found += _stop(plan, i)
    if own.n_paused:
        found.append(pause(plan, i))
    return (*found, *own.doubts, *plan.forecasts[i].warnings)


def _stop(plan: Plan, i: int) -> list[str]:
    if not (count := plan.alone[i].n_stopped) or not math.isnan(plan.setup.items.end[i]):
        return []
    return [f"Its sales stopped after {_period(plan, plan.setup.batch.job.origin - count - 1)}."]


def _life(plan: Plan, i: int) -> list[str]:
    """An item's stop, Launch and End, if they bear on the plan."""
    setup, found = plan.setup, _stop(plan, i)
    launch, end = setup.items.launch[i], setup.items.end[i]
    if setup.batch.job.origin < launch:
        found.append(f"It is launched in {_period(plan, launch)}.")
    if setup.has_ended(i):
        found.append("It has ended.")
    elif end <= setup.batch.job.ahead[-1]:
        found.append(f"It ends {'in' if end % 1 else 'after'} {_period(plan, math.ceil(end))}.")
    return found


def _period(plan: Plan, index: float) -> str:
    periods = plan.setup.periods
    return periods.text(int(index)) if index < len(periods.stamps) else "a later year"


def _notes(plan: Plan) -> list[str]:
    """The Note of each item, and then of each group."""
    batch = plan.setup.batch
    common = items.table_notes(batch.table)
    notes = [
        (*common, *_life(plan, i), *_warnings(plan, i), *(own.notes if plan.plan[i].any() else ()))
        for i, own in enumerate(plan.forecasts)
    ]
    return [" ".join(dict.fromkeys(each)) for each in (*notes, *[common] * len(batch.groups))]


def _reasons(plan: Plan, longest: int) -> tuple[Coded, Mask]:
    """The Reason of each row and period, and whether an override has touched it."""
    setup, overrides = plan.setup, plan.setup.overrides.current
    texts: list[Cell] = [None]
    for name, change, reason, _ in overrides:  # an item's row says whose override it shares
        texts.append(f"{spelt(name)}: {reason or 'override'}" if change.is_group else reason)
    codes = [plan.setters + 1]
    for group in setup.batch.groups:
        setters, row = plan.setters[group.members], np.zeros(len(setup.steps), np.int64)
        for step in np.flatnonzero((setters >= 0).any(axis=0)).tolist():
            own = [overrides[k] for k in np.unique(setters[:, step]).tolist() if k >= 0]
            own.sort(key=lambda each: -len(each.change.items))
            words = (
                each.reason or ""
                if np.array_equal(np.sort(each.change.items), np.sort(group.members))
                else f"{spelt(each.name)}: {each.reason or 'override'}"
                for each in own
            )
            row[step] = len(texts)
            texts.append("; ".join(filter(None, words)))
        codes.append(row[None])
    every = np.vstack(codes).ravel().astype(np.int32)
    return Coded(
        [cut(text, longest) if isinstance(text, str) and text else None for text in texts], every
    ), every > 0


def _plan(plan: Plan, options: Options, longest: int) -> Report:
    batch, (rows, h) = plan.setup.batch, plan.plan.shape
    reasons, is_touched = _reasons(plan, longest)
    planned, periods = plan.plan.ravel(), Coded(batch.periods, np.tile(np.arange(h, dtype=np.int32), rows))
    columns: Columns = [
        *([] if options[DATES] == "no" else [("Period", periods)]),
        ("Statistical", plan.statistical.ravel()),
        ("Override", _blank_unless(is_touched, planned)),
        ("Plan", planned),
        *zip(by_level(options[LEVEL], "Lower", "Upper"), (each.ravel() for each in plan.limits), strict=True),
        ("Reason", reasons),
    ]
    return items.report_of(
        batch.table, batch.groups, columns, _notes(plan), np.repeat(np.arange(rows), h), longest
    )


def _blank_unless(is_shown: Mask, values: Array) -> Coded:
    return Coded([None, *values[is_shown].tolist()], (is_shown.cumsum() * is_shown).astype(np.int32))


def _wide(plan: Plan, options: Options, longest: int) -> Report:
    batch, notes = plan.setup.batch, _notes(plan)
    columns: Columns = list(zip(batch.periods, plan.plan.T, strict=True))
    report = items.report_of(batch.table, batch.groups, columns, notes, longest=longest)
    return report if any(notes) else _without_note(report)


def _history(plan: Plan, options: Options, longest: int) -> Report:
    batch, whole = plan.setup.batch, plan.setup.periods.whole
    periods = whole.cells(whole.stamps, options[DATES] == "text")
    columns: Columns = list(zip(periods, plan.history.T, strict=True))
    return _without_note(items.report_of(batch.table, batch.groups, columns, [""] * len(plan.history)))


def _without_note(report: Report) -> Report:
    at = report.header.index("Note")
    return Report(
        report.header[:at] + report.header[at + 1 :],
        report.columns[:at] + report.columns[at + 1 :],
        report.length,
    )


def stock_for(plan: Plan, i: int) -> Stock:
    setup, forecast = plan.setup, plan.forecasts[i]
    steps, known = np.arange(len(forecast.point)), setup.items
    on_sale = setup.on_sale(which := np.array([i]), steps)[0]
    planned = on_sale * forecast.point
    planned[setup.steps] = plan.plan[i]

    def planned_within(length: float) -> float:
        shares = np.clip(length - steps, 0.0, 1.0)
        np.divide(setup.on_sale(which, steps, length)[0], on_sale, out=shares, where=on_sale > 0)
        return float(planned @ shares)

    within, beyond = planned_within(setup.lead_time(i)), planned_within(setup.lead_time(i) + 1)
    position = known.on_hand[i] + np.nan_to_num(known.on_order[i])
    pack, on_hand = (None if math.isnan(each) else float(each) for each in (known.pack[i], position))
    return stock_of(forecast.demand, within, float(known.service[i]), pack, on_hand, beyond - within)


def _stock(plan: Plan, options: Options, longest: int) -> Report:
    setup, notes = plan.setup, []
    stocks, common = [stock_for(plan, i) for i in range(setup.n_items)], items.table_notes(setup.batch.table)
    for i, stock in enumerate(stocks):
        lacks = {
            "No lead time is given, so it is one period.": math.isnan(setup.items.lead_time[i]),
            "Give On hand for an order.": stock.order is None,
        }
        own = (
            *_life(plan, i),
            stock.note,
            *(text for text, is_so in lacks.items() if is_so and plan.plan[i].any()),
        )
        notes.append(" ".join(filter(None, dict.fromkeys((*common, *own, *_warnings(plan, i))))))
    headings = ("Lead-time demand", "Safety stock", "Reorder point", "Order")
    columns: Columns = [
        (heading, Coded.of([each[k] for each in stocks])) for k, heading in enumerate(headings)
    ]
    return items.report_of(setup.batch.table, [], columns, notes, longest=longest)


def _exceptions(plan: Plan, options: Options, longest: int) -> Report:
    table, issues = plan.setup.batch.table, issues_of(plan)
    columns: dict[Cell, list[Cell]] = {
        "Series": [as_name(each.name if each.item is None else table.names[each.item]) for each in issues],
        "Issue": [each.kind for each in issues],
        "Units at stake": [each.units for each in issues],
        "Detail": [cut(each.detail, longest) for each in issues],
    }
    if not np.isnan(plan.setup.items.price).all():
        columns["Value at stake"] = [each.value for each in issues]
    for heading, cells in (table.groups | table.details).items():
        own = [None if each.item is None else as_name(cells[each.item]) for each in issues]
        columns[spelt(heading) + " (data)" * (spelt(heading) in columns)] = own
    rows = np.arange(len(issues), dtype=np.int32)
    return Report(list(columns), [Coded(cells, rows) for cells in columns.values()], len(issues))


def _classes(plan: Plan, options: Options, longest: int) -> Report:
    setup, every = plan.setup, range(plan.setup.n_items)
    volumes = np.nansum(plan.history[: setup.n_items, -setup.year :], axis=1)
    columns: Columns = [
        ("Volume", volumes),
        ("ABC", Coded.of(classes.abc(volumes * prices_of(plan)))),
        ("XYZ", Coded.of([classes.xyz(plan, i) for i in every])),
        ("Pattern", Coded.of([classes.pattern(plan, i) for i in every])),
    ]
    note = " ".join(items.table_notes(setup.batch.table))
    report = items.report_of(setup.batch.table, [], columns, [note] * setup.n_items, longest=longest)
    return report if note else _without_note(report)


_LAYOUTS: dict[str, Callable[[Plan, Options, int], Report]] = {
    "plan": _plan,
    "wide": _wide,
    "stock": _stock,
    "exceptions": _exceptions,
    "classes": _classes,
    "history": _history,
}
