"""Results written into a workbook's sheets."""

from collections.abc import Collection

from xlforecast.calc.book import Book
from xlforecast.calc.evaluation.scalars import Date
from xlforecast.calc.formulas.addresses import cells_from
from xlforecast.calc.jobs import Job
from xlforecast.calc.outcomes import Outcome
from xlforecast.calc.xlsx.cell_xml import drop_spill_mark
from xlforecast.calc.xlsx.number_formats import date_format
from xlforecast.calc.xlsx.package import serialise


def store(
    book: Book, outcomes: Collection[Outcome], unchanged: set[Job], out_of_date: set[Job]
) -> dict[str, bytes]:
    """Returns the parts of the file that have changed. The values of `unchanged` are left as they are."""
    touched = {outcome.job.sheet for outcome in outcomes} | {job.sheet for job in out_of_date}
    before = {name: serialise(book.sheets[name].root) for name in touched}
    _write_values(book, [outcome for outcome in outcomes if outcome.job not in unchanged])
    for outcome in outcomes:
        _mark(book, outcome)
    for job in out_of_date:
        book.sheets[job.sheet].flag(job.cell.first)
    parts = book.formats.changed_parts()
    for name in touched:
        if serialise(book.sheets[name].root) != before[name]:
            book.sheets[name].fit_dimension()
            parts[book.package.sheets[name]] = serialise(book.sheets[name].root)
    return parts


def _write_values(book: Book, outcomes: list[Outcome]) -> None:
    """Old results go first, since a new one may lie where another formula's was."""
    has_lost_formulas = False
    for outcome in outcomes:
        sheet, stored = book.sheets[outcome.job.sheet], outcome.job.stored
        for position in sheet.filled_by(stored):
            sheet.set_value(position, None)
            book.formats.show_date(sheet.cell(position), None)
            has_lost_formulas |= drop_spill_mark(sheet.cell(position))
    if has_lost_formulas:
        book.package.drop_calculation_chain()
    for outcome in outcomes:
        for position, value in cells_from(outcome.extent.first, outcome.rows):
            book.sheets[outcome.job.sheet].set_value(position, value)


def _mark(book: Book, outcome: Outcome) -> None:
    """Mark a result as a spill where it is one, and show its dates as dates."""
    job, (_, first, last) = outcome.job, outcome.extent
    sheet = book.sheets[job.sheet]
    if job.may_spill and (job.stored.kind == "array" or last != first or outcome.needs_arrays):
        sheet.set_spill(first, last, None if job.stored.is_dynamic else book.package.spill_marker)
    if last != first or job.calls_ours:
        dates = {at: value for at, value in cells_from(first, outcome.rows) if isinstance(value, Date)}
        code = date_format(list(dates.values()))
        for column in {at[1] for at in dates if book.formats.show_date(sheet.cell(at), code)}:
            sheet.widen(column, len(code.replace('"', "")) + 1)
