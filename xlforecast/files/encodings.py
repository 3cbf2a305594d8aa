"""A text file's bytes as text, in whichever encoding it was saved."""

import codecs
import re

from xlforecast.errors import WorkbookError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Excel writes in western Europe and the Americas: on Windows, on a Mac, and as "MS-DOS".
_WESTERN = ("cp1252", "mac_roman", "cp850")
_USUAL = re.compile(
    r"[àáâãäåçèéêëíîïñóôõöøúûüßæ](?![A-Z])|(?<![a-z0-9])[ÄÖÜÉÅØ]|(?<![a-z])[€£¥°](?![a-z])|[\xa0\u2013\u2014\u2019]"
)


def decode(data: bytes, name: str, encoding: str | None) -> str:
    try:
        text = data.decode(encoding or _encoding_of(data), "strict" if encoding else "replace")
    except (LookupError, UnicodeError):
        raise WorkbookError(
            f"{name} cannot be read as {encoding}: give another --encoding, such as utf-8 or cp1252, or none."
        ) from None
    if re.search(r"[\x00-\x08]", text[:10_000]):
        raise WorkbookError(f"{name} is not a text file or an .xlsx workbook: save it as .csv or .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 8 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeError:
        return _older_encoding(b"\n".join([line for line in data.splitlines() if not line.isascii()][:500]))
    return "utf-8"


def _older_encoding(sample: bytes) -> str:
    """A file of numbers has few letters, too few for a general detector to tell western encodings apart."""
    if re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        if guess := from_bytes(sample).best():
            return guess.encoding
    return max(_WESTERN, key=lambda encoding: len(_USUAL.findall(sample.decode(encoding, "replace"))))
