"""Runs in a Windows Python: the installed add-in in the simulator, over the real DLL and server.

Works in the folder argv[1], as Excel works in a workbook's. Reads calls.json there and writes answers.json.
"""

import json
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

import pythoncom
import win32api
import win32com.client
import win32con
import win32event
from hosts.excel.real_windows import RealWindows
from hosts.excel.simulator import Excel

from xlforecast.cells import CellError
from xlforecast.hosts.excel.installation import installed_path


def server_process(windows):
    pointer = pythoncom.ObjectFromAddress(windows.server.pointer, pythoncom.IID_IDispatch)
    server = win32com.client.Dispatch(pointer)
    number = server.Var(server.Call(server.Module("os"), "getpid"))
    return win32api.OpenProcess(win32con.PROCESS_TERMINATE | win32con.SYNCHRONIZE, False, number)


def has_ended(process):
    return win32event.WaitForSingleObject(process, 30_000) == win32event.WAIT_OBJECT_0


def main():
    os.chdir(sys.argv[1])
    os.environ["PYTHONPATH"] = os.getcwd()
    text = Path("calls.json").read_text()
    calls = json.loads(text, object_hook=lambda each: CellError(each["error"]) if "error" in each else each)
    windows = RealWindows()
    excel = Excel(installed_path(), windows)
    out = {case: excel.calculate(*call) for case, call in calls.items()}

    process = server_process(windows)
    win32api.TerminateProcess(process, 1)
    out["after a kill"] = has_ended(process) and excel.calculate(*calls["SES"])

    process = server_process(windows)
    out["restart"] = [excel.click("xlfRestart"), has_ended(process)]

    excel.model.add_workbook().from_1904 = True
    excel.put(calls["HOLTWINTERS"][1][0])
    out["1904"] = excel.enter('=SES(A:B,1,,"dates=text")', "D1")

    excel.model.add_workbook()
    excel.put(calls["HOLTWINTERS"][1][0])
    out["selection"] = excel.click("xlfForecast", "A:B") or excel.spill("A3", "Forecast")
    out["examples"] = excel.click("xlfExamples") or excel.model.workbook.path
    Path("answers.json").write_text(json.dumps(out))


main()
