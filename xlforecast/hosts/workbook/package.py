"""An .xlsx file as its parts. A part that nobody replaces is written back byte for byte."""

import io
import os
import posixpath
import shutil
import zipfile
import zlib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from lxml import etree

from xlforecast.errors import WorkbookError

Element = etree._Element

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
MOST_BYTES = 200 * 2**20

_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_METADATA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml"
# The record by which Excel tells a spilling formula from one entered with Ctrl+Shift+Enter.
_DYNAMIC_ARRAYS = (
    f'<metadata xmlns="{MAIN[1:-1]}" '
    'xmlns:xda="http://schemas.microsoft.com/office/spreadsheetml/2017/dynamicarray">'
    '<metadataTypes count="1"><metadataType name="XLDAPR" minSupportedVersion="120000" copy="1" pasteAll="1" '
    'pasteValues="1" merge="1" splitFirst="1" rowColShift="1" clearFormats="1" clearComments="1" assign="1" '
    'coerce="1" cellMeta="1"/></metadataTypes><futureMetadata name="XLDAPR" count="1"><bk><extLst>'
    '<ext uri="{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}"><xda:dynamicArrayProperties fDynamic="1" '
    'fCollapsed="0"/></ext></extLst></bk></futureMetadata>'
    '<cellMetadata count="1"><bk><rc t="1" v="0"/></bk></cellMetadata></metadata>'
)


def damaged() -> WorkbookError:
    return WorkbookError(
        "The file is not an .xlsx workbook, or is damaged or has a password: "
        "open it in Excel and save it as .xlsx with no password."
    )


def serialise(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)


class Package:
    def __init__(self, data: bytes) -> None:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                    raise WorkbookError(
                        f"The workbook is past the limit of {MOST_BYTES >> 20} MB unpacked: split it up."
                    )
                self.parts = {
                    entry.filename: archive.open(entry).read(entry.file_size) for entry in archive.infolist()
                }
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
            raise damaged() from None
        books = self.related("", "officeDocument")
        self.book = books[0] if books else ""
        book = self.xml(self.book)
        if book.tag != f"{MAIN}workbook":
            raise damaged()
        self.from_1904 = any(each.get("date1904") in ("1", "true") for each in book.iter(f"{MAIN}workbookPr"))
        related = self._related(self.book)
        self.sheets: dict[str, str] = {}
        """Each worksheet's part, by the sheet's name."""
        for sheet in book.iter(f"{MAIN}sheet"):
            kind, part = related.get(sheet.get(f"{{{_RELATIONS}}}id", ""), ("", ""))
            if kind == "worksheet":
                self.sheets[sheet.get("name", "")] = part

    def xml(self, part: str) -> Element:
        try:
            return etree.fromstring(self.parts[part], etree.XMLParser(resolve_entities=False))
        except (KeyError, etree.XMLSyntaxError):
            raise damaged() from None

    def to_bytes(self, replaced: Mapping[str, bytes], compress: bool = True) -> bytes:
        out = io.BytesIO()
        with zipfile.ZipFile(out, "w") as archive:
            for name, data in {**self.parts, **replaced}.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED if compress else None)
        return out.getvalue()

    @cached_property
    def spill_marker(self) -> str | None:
        """The `cm` attribute of a spilling formula. Adds the record to a workbook that has no metadata."""
        existing = self.related(self.book, "sheetMetadata")
        if existing:
            metadata = self.xml(existing[0])
            kinds = {
                str(i): kind.get("name") for i, kind in enumerate(metadata.iter(f"{MAIN}metadataType"), 1)
            }
            records = enumerate(metadata.iterfind(f"{MAIN}cellMetadata/{MAIN}bk/{MAIN}rc"), 1)
            return next((str(i) for i, record in records if kinds.get(record.get("t", "")) == "XLDAPR"), None)
        part = posixpath.join(posixpath.dirname(self.book), "metadata.xml")
        self.parts[part] = serialise(etree.fromstring(_DYNAMIC_ARRAYS))
        self._append("[Content_Types].xml", "Override", PartName=f"/{part}", ContentType=_METADATA_TYPE)
        self.relate(self.book, f"{_RELATIONS}/sheetMetadata", "metadata.xml")
        return "1"

    def relate(self, part: str, kind: str, target: str) -> None:
        """Add a link from `part`, which is "" for the package itself."""
        taken = self._related(part)
        free = next(name for i in range(1, len(taken) + 2) if (name := f"rId{i}") not in taken)
        self._append(_relations_of(part), "Relationship", Id=free, Type=kind, Target=target)

    def related(self, part: str, kind: str) -> list[str]:
        """The parts of one kind that `part` links to."""
        links = self._related(part).values() if _relations_of(part) in self.parts else ()
        return [target for each, target in links if each == kind]

    def remove(self, part: str) -> None:
        """Take out a part that the workbook's own part links to."""
        links = [name for name, (_, target) in self._related(self.book).items() if target == part]
        for listing, key, values in (
            (_relations_of(self.book), "Id", links),
            ("[Content_Types].xml", "PartName", [f"/{part}"]),
        ):
            root = self.xml(listing)
            root[:] = [entry for entry in root if entry.get(key) not in values]
            self.parts[listing] = serialise(root)
        self.parts.pop(part, None)
        self.parts.pop(_relations_of(part), None)

    def _append(self, part: str, tag: str, **attributes: str) -> None:
        root = self.xml(part)
        etree.SubElement(root, etree.QName(etree.QName(root).namespace, tag), attributes)
        self.parts[part] = serialise(root)

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the part at the end of each of a part's links, by the link's id."""
        folder = posixpath.join("/", posixpath.dirname(part))
        return {
            link.get("Id", ""): (
                posixpath.basename(link.get("Type", "")),
                posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/"),
            )
            for link in self.xml(_relations_of(part)).iterfind("*")
        }


def _relations_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def read_file(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise WorkbookError(f"{path} is past the limit of {MOST_BYTES >> 20} MB: split it up.")
        return path.read_bytes()
    except OSError as error:
        raise WorkbookError(f"{path} cannot be read ({error.strerror}): check the file's name.") from None


def write_file(path: Path, data: bytes) -> None:
    """All or nothing: an interrupted write leaves the old file as it was."""
    target = path.resolve()
    scratch = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        try:
            scratch.write_bytes(data)
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise WorkbookError(
            f"{path} cannot be written ({error.strerror}): close it in Excel, or choose another place."
        ) from None
