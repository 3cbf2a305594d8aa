"""All that a pack is made from, read and checked before anything is fitted."""

import hashlib
import re
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from xlforecast.cells import Cell, is_missing
from xlforecast.errors import CollectedWarnings, FormulaError, WorkbookError
from xlforecast.files.data_file import DataFile
from xlforecast.files.output import is_same_file
from xlforecast.functions.planning.setup import Setup, read, sales_reading
from xlforecast.options.common import DECIMAL
from xlforecast.options.option import Options
from xlforecast.reader import read_panel
from xlforecast.reader.headings import listed, spelt
from xlforecast.reader.notes import counted
from xlforecast.reader.panel.names import places_of
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.names import members_in, name_columns, names_in
from xlforecast.reader.table import Source
from xlforecast.reports.pack import ITEMS, OVERRIDES, PLAN
from xlforecast.reports.pack.earlier import Pack, read_pack
from xlforecast.reports.pack.judging import Scored, score_file, score_packs
from xlforecast.reports.pack.sources import Chosen, choose

OPTIONS, OLD_STOCK = "Options", "On hand: check"
"""The labels under which a pack keeps its options, and a digest of an earlier period's stock."""


class Files(NamedTuple):
    sales: Path
    items: Path | None
    overrides: Path | None
    previous: Path | None
    output: Path

    @property
    def reads_output(self) -> bool:
        return any(x and is_same_file(x, self.output) for x in (self.items, self.overrides, self.previous))


class Inputs(NamedTuple):
    setup: Setup
    items: Chosen
    overrides: Chosen
    scored: Scored | None
    """The last plan's accuracy."""
    is_stock_old: bool
    """Whether On hand comes from the pack of an earlier period."""
    notes: list[str]
    warnings: list[str]


def read_inputs(data: DataFile, files: Files, options: Options, options_text: str) -> Inputs:
    decimal, sales = options[DECIMAL], Source(data.fields)
    options = options.replacing(DECIMAL, decimal or data.dialect.decimal)
    warnings: list[str] = []
    previous, output = _packs(files, warnings)
    sold = cache(partial(_sold, data, options))
    if previous and not previous.is_of(sold()):
        raise WorkbookError(
            f"{previous.name} plans none of the items in {files.sales.name}, such as "
            f"{listed(sold().names[:1])}: give the pack of these items, with the options that made it."
        )
    if output and not (files.reads_output or output.is_of(sold())):
        output = None
    items, overrides = (
        choose(sheet, None, None, output, decimal)
        if path and is_same_file(path, files.output)
        else choose(sheet, path, previous, output, decimal)
        for sheet, path in ((ITEMS, files.items), (OVERRIDES, files.overrides))
    )
    planned, idle = _without_idle(items, overrides, sold()) if items.pack else (items, [])

    def setup_of(drops_past: bool) -> Setup:
        try:
            with CollectedWarnings() as found:
                setup = read(sales, data.name, planned.range, overrides.range, options, True, drops_past)
        except FormulaError as error:
            raise FormulaError(_in_files(str(error), items, overrides)) from None
        warnings.extend(each for each in found if each not in warnings)
        return setup

    setup = setup_of(drops_past=bool(overrides.pack))
    if setup.overrides.n_past and not _is_old(overrides.pack, setup):  # it was typed for this very plan
        setup = setup_of(drops_past=False)
    packs = [each for each in (previous, output) if each]
    scored = _scored(files, previous, packs, setup, warnings)
    stock, pack = stock_digest(items), items.pack
    is_stock_old = bool(stock and pack and (_is_old(pack, setup) or pack.fact(OLD_STOCK) == stock))

    notes = [
        f"{sheet} are from {each.file}."
        for sheet, each in ((ITEMS, items), (OVERRIDES, overrides))
        if each.file
    ]
    if count := setup.overrides.n_past:
        notes.append(
            f"Dropped {counted(count, 'override')} for periods that are over, as the About sheet lists."
        )
    if idle:
        notes.append(f"Not planned, with no sales and nothing filled in on the Items sheet: {listed(idle)}.")
    warnings += [each.warning for each in (items, overrides) if each.warning]
    if is_stock_old:
        warnings.append(
            f"On hand in {items.file} is that of an earlier period: bring it up to date before you order."
        )
    for each in packs:
        with suppress(FormulaError):  # its periods are of another kind
            if names := each.typed_over(setup.periods):
                warnings.append(
                    f"The Plan sheet of {each.name} was edited for {listed(names)}, which changes no new "
                    "plan: use the Overrides sheet."
                )
    if packs and (before := packs[0].fact(OPTIONS)) and not options_text.strip():
        warnings.append(f'{packs[0].name} was made with --options "{before}", and this run has none.')
    return Inputs(setup, items, overrides, scored, is_stock_old, notes, warnings)


def _scored(
    files: Files, previous: Pack | None, packs: list[Pack], setup: Setup, warnings: list[str]
) -> Scored | None:
    if files.previous and not (previous or is_same_file(files.previous, files.output)):
        scored = score_file(files.previous, setup)
    else:
        try:
            scored = score_packs(packs, setup)
        except FormulaError as error:  # such as a weekly plan beside monthly sales; its lists still serve
            warnings.append(f"{str(error).partition(': ')[0]}, so it is not scored.")
            return None
    if files.previous and not scored:
        warnings.append(f"No period of the plan in {files.previous.name} is over yet, so it is not scored.")
    warnings += scored.warnings if scored else []
    return scored


def stock_digest(items: Chosen) -> str:
    """That of the stock that the list gives. Empty if it gives none."""
    cells = items.listing.cells("On hand") if items.listing else []
    stock = sorted(spelt(cell) for cell in cells if not is_missing(cell))
    return hashlib.sha256(ascii(stock).encode()).hexdigest()[:16] if stock else ""


def _packs(files: Files, warnings: list[str]) -> tuple[Pack | None, Pack | None]:
    """The previous pack, and that which the output will replace. If they are one, it is the second."""
    is_read = files.reads_output
    try:
        output = read_pack(files.output) if files.output.is_file() or is_read else None
    except WorkbookError as error:
        if is_read:
            raise
        output = None
        warnings.append(f"Nothing that was typed in {files.output.name} is used. {error}")
    if is_read and not output:
        raise WorkbookError(f"{files.output} is an input, and no pack: choose another name with -o.")
    if not files.previous or is_same_file(files.previous, files.output):
        return None, output
    return read_pack(files.previous), output


def _sold(data: DataFile, options: Options) -> Panel:
    """The sales alone."""
    how = sales_reading(options)
    try:
        return read_panel(Source(data.fields), data.name, how)
    except FormulaError:  # group= may name a column of the items
        return read_panel(Source(data.fields), data.name, how._replace(group=None))


def _without_idle(items: Chosen, overrides: Chosen, sold: Panel) -> tuple[Chosen, list[Cell]]:
    """A pack lists every item, so one that has left the sales since must not pass for a new one."""
    if not (listing := items.listing):
        return items, []
    names, wanted = names_in(listing, name_columns(listing, sold)), overrides.listing
    overridden = places_of(names, names_in(wanted, name_columns(wanted, sold)) if wanted else [])
    idle = {
        i: names[i]
        for i, members in enumerate(members_in(listing, name_columns(listing, sold), sold, {}))
        if members is None and names[i] is not None and overridden[i] < 0
        if all(is_missing(listing.columns[j][i]) for j in listing.known.values())
    }
    kept = listing.part([i for i in range(len(names)) if i not in idle])
    return items._replace(listing=kept), list(idle.values())


def _is_old(pack: Pack | None, setup: Setup) -> bool:
    """Whether a pack's plan began before this one does."""
    return bool(pack and any(t < setup.batch.job.origin for t, _ in pack.columns(PLAN, setup.periods)))


def _in_files(sentence: str, items: Chosen, overrides: Chosen) -> str:
    """An error about the lists, with their files named in place of a formula's arguments."""
    for sheet, each in ((ITEMS, items), (OVERRIDES, overrides)):
        place = f"sheet {sheet} of {each.file}" if each.pack else f"the file {each.file}"
        named = rf"^{sheet.lower()}(?= (?:has|lacks) )|(?<=\d of ){sheet.lower()}\b"
        sentence = re.sub(named, place.replace("\\", r"\\"), sentence)
    sentence = sentence.replace("select it too", "add one").replace("select a column of", "add a column of")
    return sentence.replace("raise h", "raise --horizon")
