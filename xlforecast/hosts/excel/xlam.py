"""The add-in as a file. It is built without Excel, and the same link gives the same bytes."""

import tempfile
from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.vba import VBAModuleKind

from xlforecast import __version__
from xlforecast.calc.xlsx.package import Package
from xlforecast.hosts.excel.link import Link
from xlforecast.hosts.excel.vba_source import FOLDER, modules

NAME = "xlforecast.xlam"

_RIBBON = "customUI/customUI14.xml"
_RIBBON_KIND = "http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"
# The title and the description are what Excel's list of add-ins shows.
_PROPERTIES = (
    '<cp:coreProperties xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties" '
    'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>xlforecast</dc:title><dc:description>'
    f"Forecasting formulas, version {__version__}</dc:description></cp:coreProperties>"
)


def build(link: Link) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, NAME)
        with ExcelFile.create_new(path) as file:
            project = file.vba_project()
            for file_name, source in modules(link).items():
                name, _, suffix = file_name.partition(".")
                if name in project.module_names():
                    file.set_module(name, source)
                else:
                    kind = VBAModuleKind.other if suffix == "cls" else VBAModuleKind.standard
                    project.add_module(name, source, kind=kind)
            project.delete_module("Module1")
            file.save()
        package = Package(path.read_bytes())
    package.relate("", _RIBBON_KIND, _RIBBON)
    ribbon = (FOLDER / "ribbon.xml").read_bytes()
    return package.to_bytes({_RIBBON: ribbon, "docProps/core.xml": _PROPERTIES.encode()})
