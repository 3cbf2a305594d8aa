"""Calculate a workbook and write the results into it."""

from dataclasses import dataclass

from xlforecast.errors import WorkbookError
from xlforecast.hosts.workbook.evaluation import CIRCULAR, SPILL, UNSUPPORTED, Evaluation, knows
from xlforecast.hosts.workbook.large_spills import Anchor, LargeSpills
from xlforecast.hosts.workbook.package import Package, serialise
from xlforecast.hosts.workbook.rewriting import Rewritten, rewrite
from xlforecast.hosts.workbook.worksheet import StoredFormula, Worksheet, address_of, cells_from, far_corner
from xlforecast.sheet.cells import CellError, Table

_MOST_PASSES = 30
_NO_ROOM = "The result has no room to spill: clear the cells below it and to its right."
_KEPT = "so its stored value stays: calculate it in Excel."


@dataclass(frozen=True)
class Calculated:
    data: bytes
    results: dict[str, Table]
    """Each calculated formula's cells, by its address, such as Sales!D2."""
    problems: dict[str, str]
    """The cause for each formula that failed or could not be calculated, by its address."""


@dataclass
class _Job:
    sheet: str
    sheet_index: int
    stored: StoredFormula
    rewritten: Rewritten | None
    obstacle: str | None = None
    """Why the formula keeps its stored value."""

    @property
    def anchor(self) -> Anchor:
        return self.sheet, self.stored.position

    @property
    def address(self) -> str:
        return f"{self.sheet}!{address_of(self.stored.position)}"

    @property
    def may_resize(self) -> bool:
        """Files from other tools, and those that openpyxl has saved again, do not mark what spills."""
        stored, rewritten = self.stored, self.rewritten
        if stored.kind == "shared" or rewritten is None:
            return False
        never_calculated = stored.kind == "normal" and not stored.has_value
        return stored.is_dynamic or rewritten.calls_ours or rewritten.reads_spill or never_calculated


def calculate(data: bytes) -> Calculated:
    package = Package(data)
    sheets = {name: Worksheet(package.xml(part)) for name, part in package.sheets.items()}
    jobs = [
        _Job(name, index, stored, rewrite(stored.text, index))
        for index, (name, sheet) in enumerate(sheets.items())
        for stored in sheet.formulas()
    ]
    for job in jobs:
        job.obstacle = _obstacle_in_text(job)

    evaluation, live = _evaluate(package, jobs)
    problems = {job.address: job.obstacle for job in jobs if job.obstacle}
    for job, cells in live:
        sheets[job.sheet].clear_result(job.stored)
        sentence = evaluation.failures.get((job.sheet_index, job.stored.position))
        if cells[0][0] == SPILL:
            problems[job.address] = sentence or _NO_ROOM
        elif isinstance(cells[0][0], CellError) and sentence:  # not if IFERROR has dealt with it
            problems[job.address] = sentence
    for job, cells in live:
        _store(package, sheets[job.sheet], job, cells)

    changed = {}
    for name in {job.sheet for job, _ in live}:
        sheets[name].fit_dimension()
        changed[package.sheets[name]] = serialise(sheets[name].root)
    return Calculated(package.to_bytes(changed), {job.address: cells for job, cells in live}, problems)


def _evaluate(package: Package, jobs: list[_Job]) -> tuple[Evaluation, list[tuple[_Job, Table]]]:
    """Some obstacles show only in a result. Another pass gives their stored values to what follows."""
    large = LargeSpills()
    for _ in range(_MOST_PASSES):
        evaluation = Evaluation(_for_evaluation(package, jobs, large), package.from_1904)
        live = [
            (job, large.results.get(job.anchor) or evaluation.result(*job.anchor))
            for job in jobs
            if not job.obstacle
        ]
        if _mark_obstacles(live):
            continue
        if not large.update(evaluation, [job.anchor for job, cells in live if cells == [[SPILL]]]):
            return evaluation, live
    raise WorkbookError(
        "The workbook's large spills never settle: remove RAND or a circular reference from them."
    )


def _obstacle_in_text(job: _Job) -> str | None:
    if job.stored.kind == "dataTable":
        return f"This is a what-if data table, {_KEPT}"
    if job.rewritten is None or not job.stored.text:
        return f"The formula cannot be read, {_KEPT}"
    if job.rewritten.reads_other_book:
        return f"The formula reads another workbook, {_KEPT}"
    unknown = sorted(name for name in job.rewritten.functions if not knows(name))
    if unknown:
        name = unknown[0].removeprefix("_xlfn.")
        return f"{name} is not known here, so its stored value stays: check the spelling or use Excel."
    return None


def _mark_obstacles(live: list[tuple[_Job, Table]]) -> bool:
    """Whether any was found."""
    shares = {}
    for job, cells in live:
        resized = cells[0][0] == SPILL or far_corner(job.stored.position, cells) != job.stored.last
        if cells[0][0] == CIRCULAR:
            job.obstacle = "This rests on a circular reference, so its stored value stays: break the circle."
        elif cells[0][0] == CellError("#NAME?"):
            job.obstacle = f"This rests on a name that is not known here, {_KEPT}"
        elif cells[0][0] == UNSUPPORTED or (resized and not job.may_resize):
            job.obstacle = f"The formula cannot be calculated as Excel would, {_KEPT}"
        if job.obstacle and job.stored.share:
            shares[job.sheet, job.stored.share] = job.obstacle
    for job, _ in live:  # cells that share a formula need the one that holds its text
        job.obstacle = job.obstacle or shares.get((job.sheet, job.stored.share or ""))
    return any(job.obstacle for job, _ in live)


def _for_evaluation(package: Package, jobs: list[_Job], large: LargeSpills) -> bytes:
    """A copy with the formulas rewritten, and without the stored results, which would block the spills."""
    copies = {name: Worksheet(package.xml(package.sheets[name])) for name in {job.sheet for job in jobs}}
    for job in jobs:
        if not job.obstacle:
            copies[job.sheet].clear_result(job.stored)
    for job in jobs:
        copy, text = copies[job.sheet], None
        if job.rewritten and not job.obstacle:
            text = large.prepare(job.anchor, job.rewritten.text, copy)
        copy.set_formula(job.stored.position, text)
    parts = {package.sheets[name]: serialise(copy.root) for name, copy in copies.items()}
    return package.to_bytes(parts, compress=False)


def _store(package: Package, sheet: Worksheet, job: _Job, cells: Table) -> None:
    first = job.stored.position
    last = far_corner(first, cells)
    if job.may_resize and (job.stored.kind == "array" or last != first):
        sheet.set_spill(first, last, None if job.stored.is_dynamic else package.spill_marker)
    for position, value in cells_from(first, cells):
        sheet.set_value(position, value)
