"""Runs in a Windows Python. Like xlwings' VBA, it starts the COM server through the DLL and calls it.

Reads calls from the JSON file argv[1] and writes what came back to argv[2].
"""

import ctypes
import io
import json
import sys
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pythoncom
import xlwings
from win32com.client import Dispatch
from win32com.server.util import wrap
from xlwings.udfs import generate_vba_wrapper

from xlforecast import udfs

COMMAND = f'"{sys.executable}" -B -c "import xlwings; xlwings.serve(\'$(CLSID)\')"'
DLL = ctypes.WinDLL(str(Path(sys.prefix, f"xlwings64-{xlwings.__version__}.dll")))


class Workbook1904:
    _public_methods_ = ()
    _public_attrs_ = ("Date1904",)
    Date1904 = True


def activate(mode):
    variant = (ctypes.c_uint64 * 3)()
    if DLL.XLPyDLLActivateAuto(ctypes.byref(variant), COMMAND.encode(), mode):
        raise RuntimeError(ctypes.wstring_at(variant[1]))
    return variant[1]


def arrived(value):
    if isinstance(value, dict):  # pywin32 cannot send an early date, so that goes as a serial
        moment = datetime.fromisoformat(value["date"])
        return (
            moment
            if moment.year >= 1971
            else (moment.replace(tzinfo=None) - datetime(1899, 12, 30)).days * 1.0
        )
    return tuple(map(arrived, value)) if isinstance(value, list) else value


def main():
    calls = json.loads(Path(sys.argv[1]).read_text())
    wrapper = io.StringIO()
    generate_vba_wrapper("xlforecast.udfs", udfs, wrapper, SimpleNamespace(Name="book.xlsm"))
    out = {"vba": wrapper.getvalue(), "info": udfs.SES.__xlfunc__}
    server = Dispatch(pythoncom.ObjectFromAddress(activate(1), pythoncom.IID_IDispatch))
    try:
        for case, (name, arguments) in calls.items():
            book = wrap(Workbook1904()) if case == "1904" else None
            out[case] = server.CallUDF("xlforecast.udfs", name, arrived(arguments), book, None)
    finally:
        activate(-1)
    Path(sys.argv[2]).write_text(json.dumps(out))


main()
