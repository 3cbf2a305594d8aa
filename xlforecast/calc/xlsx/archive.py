"""A workbook's zip archive unpacked, or refused before it can use much time or memory."""

import io
import zipfile
import zlib
from contextlib import suppress
from xml.parsers import expat

from xlforecast.errors import WorkbookError

MOST_BYTES = 200 * 2**20

_MOST_PARTS = 50_000
_ZIP, _LISTED_PART = b"PK\x03\x04", b"PK\x01\x02"
# An .xls file is in this container, and so is an encrypted .xlsx, as a stream of this name.
_COMPOUND, _ENCRYPTED = b"\xd0\xcf\x11\xe0", "EncryptedPackage".encode("utf-16-le")


def damaged() -> WorkbookError:
    return WorkbookError(
        "The file is not an .xlsx workbook, or is damaged: open it in Excel and save it as .xlsx."
    )


def out_of_memory() -> WorkbookError:
    return WorkbookError("The workbook needs more memory than is free: close other programs, or split it up.")


def _encrypted() -> WorkbookError:
    return WorkbookError("The workbook is encrypted: open it in Excel and save a copy with no password.")


def is_workbook(data: bytes) -> bool:
    """Whether the bytes start as a workbook's do, even one of a kind that `unpack` refuses."""
    return data.startswith((_ZIP, _COMPOUND))


def unpack(data: bytes) -> dict[str, bytes]:
    if data.startswith(_COMPOUND):
        if _ENCRYPTED in data:
            raise _encrypted()
        raise WorkbookError(
            "The file is in an older format such as .xls: open it in Excel and save it as .xlsx."
        )
    if data.count(_LISTED_PART) > _MOST_PARTS:
        raise WorkbookError(f"The workbook is past the limit of {_MOST_PARTS:,} parts: split it up.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            if any(entry.flag_bits & 1 for entry in entries):
                raise _encrypted()
            if sum(entry.file_size for entry in entries) > MOST_BYTES:
                raise WorkbookError(
                    f"The workbook is past the limit of {MOST_BYTES >> 20} MB unpacked: split it up."
                )
            # Excel has no other methods, and zipfile does not stop those at the stated size.
            methods = {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}
            if methods or len({entry.filename for entry in entries}) < len(entries):
                raise damaged()
            return {entry.filename: archive.open(entry).read(entry.file_size) for entry in entries}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError):
        raise damaged() from None


class _ReachedRoot(Exception):
    pass


def check_xml(data: bytes) -> None:
    """Refuse a document type, which no workbook has, and whose entities can grow without limit."""

    def refuse(*_: object) -> None:
        raise damaged()

    def stop(*_: object) -> None:
        raise _ReachedRoot

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, stop
    try:
        with suppress(_ReachedRoot):
            parser.Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError):
        raise damaged() from None
