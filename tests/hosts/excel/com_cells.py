"""Python's cells as Excel would pass them over COM."""

from datetime import UTC, datetime

from xlforecast.cells import CellError

SKIPPED = -2147352572


def to_com(value):
    if isinstance(value, list):
        return tuple(map(to_com, value))
    if isinstance(value, CellError):
        return {"#DIV/0!": -2146826281}[value.code]
    if isinstance(value, datetime):
        return value.replace(tzinfo=UTC)
    if isinstance(value, int):
        return float(value)
    return -2146826246 if value != value else value


def com_arguments(arguments):
    return [SKIPPED if each is None else to_com(each) for each in arguments]


def as_text(sentence):
    return [[f"#VALUE! {sentence}"]]
