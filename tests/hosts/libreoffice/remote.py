"""Run by a Python that has UNO: starts LibreOffice, and obeys lines of JSON, [method, *arguments]."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.sheet.CellFlags import FORMULA
from com.sun.star.util import CellProtection, Date


def properties(**named):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in named.items())


def values(cells):
    """An error value is [its text]."""
    return [
        [[cells[i, j].String] if each is None else each for j, each in enumerate(row)]
        for i, row in enumerate(cells.getDataArray())
    ]


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
    for _ in range(600):
        with suppress(NoConnectException):
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
        time.sleep(0.1)
    raise TimeoutError("LibreOffice did not start")


class Office:
    """One document at a time. An address is as in Sheet.A1:B2, or A1 on the first sheet."""

    def __init__(self, context):
        self._create = context.ServiceManager.createInstance
        self.desktop, self._document = self._create("com.sun.star.frame.Desktop"), None

    def _cells(self, address):
        sheet, _, cells = address.rpartition(".")
        return self._document.Sheets[sheet or 0].getCellRangeByName(cells)

    def _array(self, address):
        cell = self._cells(address)
        cursor = cell.Spreadsheet.createCursorByRange(cell)
        cursor.collapseToCurrentArray()
        return cursor

    def open(self, path=None, options=None):
        if self._document:
            self.settle()
            self._document.close(True)
        url = uno.systemPathToFileUrl(path) if path else "private:factory/scalc"
        self._document = self.desktop.loadComponentFromURL(url, "_blank", 0, properties(**options or {}))
        self.settle()

    def save(self, path):
        kind = "Calc MS Excel 2007 XML" if path.endswith(".xlsx") else "calc8"
        self._document.storeToURL(uno.systemPathToFileUrl(path), properties(FilterName=kind))

    def settle(self):
        """Until what was put off, such as the resizing of a spill, is done."""
        self._create("com.sun.star.awt.Toolkit").processEventsToIdle()

    def add_sheet(self, name):
        self._document.Sheets.insertNewByName(name, self._document.Sheets.Count)

    def add_name(self, name, content):
        self._document.NamedRanges.addNewByName(name, content, self._cells("A1").CellAddress, 0)

    def count_from(self, day, month, year):
        self._document.NullDate = Date(day, month, year)

    def put(self, address, rows):
        """None empties a cell, and [text] is a formula."""
        cell = self._cells(address)
        column, row = cell.CellAddress.Column, cell.CellAddress.Row
        block = cell.Spreadsheet.getCellRangeByPosition(
            column, row, column + len(rows[0]) - 1, row + len(rows) - 1
        )
        block.setDataArray(
            [["" if each is None or isinstance(each, list) else each for each in line] for line in rows]
        )
        for i, line in enumerate(rows):
            for j, each in enumerate(line):
                if each is None or isinstance(each, list):
                    block[i, j].Formula = each[0] if each else ""

    def enter(self, address, formula):
        self._cells(address).setArrayFormula(formula)

    def type(self, address, text):
        self.run(".uno:EnterString", address, {"StringName": text})

    def type_array(self, address, formula):
        self.run(".uno:InsertMatrix", address, {"Formula": formula})

    def protect(self, but):
        self._cells(but).CellProtection = CellProtection()
        self._document.Sheets[0].protect("")

    def merge(self, address):
        self._cells(address).merge(True)

    def run(self, command, address=None, options=None):
        """As the menu does, with those cells selected."""
        window = self._document.CurrentController
        if address:
            window.select(self._cells(address))
        dispatcher = self._create("com.sun.star.frame.DispatchHelper")
        dispatcher.executeDispatch(window.Frame, command, "", 0, properties(**options or {}))

    def recalculate(self):
        self._document.calculateAll()

    def read(self, address):
        """The cells, or the whole array that starts at one."""
        return values(self._cells(address) if ":" in address else self._array(address))

    def read_used(self, sheet):
        cursor = self._document.Sheets[sheet].createCursorByRange(self._cells(f"{sheet}.A1"))
        cursor.gotoEndOfUsedArea(True)
        return values(cursor)

    def shown(self, address):
        return self._cells(address).String

    def formula(self, address):
        return self._cells(address).Formula

    def as_typed(self, address):
        return self._cells(address).FormulaLocal

    def formula_cells(self):
        return [
            block.AbsoluteName
            for sheet in self._document.Sheets
            for block in sheet.queryContentCells(FORMULA)
        ]

    def macro(self, name):
        """The result of one of the user's Python macros, named as in file.py$function."""
        script = self._document.ScriptProvider.getScript(
            f"vnd.sun.star.script:{name}?language=Python&location=user"
        )
        return script.invoke((), (), ())[0]

    def has_notice(self):
        return self._document.CurrentController.hasInfobar("xlforecast")

    def wizard(self):
        """What the Function Wizard shows, by name."""
        listed = self._create("com.sun.star.sheet.FunctionDescriptions")
        entries = ({each.Name: each.Value for each in entry} for entry in listed)
        return {
            entry["Name"]: [
                entry["Description"],
                [[each.Name, each.Description, each.IsOptional] for each in entry["Arguments"] or ()],
            ]
            for entry in entries
        }


if __name__ == "__main__":
    pipe = f"xlforecast{os.getpid()}"
    command = ["soffice", "--headless", "--norestore", f"--accept=pipe,name={pipe};urp;"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr):
        office = Office(connect(pipe))
        try:
            for line in sys.stdin:
                method, *arguments = json.loads(line)
                try:
                    reply = {"result": getattr(office, method)(*arguments)}
                except Exception as error:
                    reply = {"error": repr(error)}
                print(json.dumps(reply), flush=True)
        finally:
            with suppress(Exception):  # the connection goes with it
                office.desktop.terminate()
