"""The worker that LibreOffice's extension and `xlforecast serve` start: a line of JSON in, and one out.

    {"formula": "SES", "arguments": [[[3], [null], [{"error": "#N/A"}], ...], 2], "from1904": false}
    {"rows": [["Period", ...], [{"date": 45658.0}, 3.2, {"error": "#N/A"}]]}
    {"failure": "Its sentence.", "explain": true}

An installed extension or a cached script outlives an upgrade, so this module keeps its name and these forms.
"""

import json
import math
import os
import sys
from datetime import datetime
from itertools import chain
from types import NoneType
from typing import Any

from xlforecast.cells import Cell, CellError
from xlforecast.errors import FormulaError, sentence_for
from xlforecast.functions import FORMULAS, Failure
from xlforecast.output.sheet import for_sheet, unknown
from xlforecast.reader.dates.serials import date_system, to_serial

_CELL_TYPES = {float, str, bool, NoneType, CellError}
_MALFORMED = "The call is not in the form that xlforecast reads: run xlforecast install again."


def answer(line: bytes) -> bytes:
    try:
        return _encode(_reply(line))
    except Exception as error:
        return _encode({"failure": sentence_for(error, "xlforecast"), "explain": True})


def _reply(line: bytes) -> dict[str, Any]:
    try:
        call = json.loads(line, parse_int=float, object_hook=_error_cell)
        name, arguments = str(call["formula"]), list(map(_argument, call["arguments"]))
    except (ValueError, TypeError, KeyError, RecursionError):
        raise FormulaError(_MALFORMED) from None
    if name not in FORMULAS:
        raise FormulaError(unknown(name))
    with date_system(call.get("from1904") is True):
        result = FORMULAS[name].attempt(arguments)
        if isinstance(result, Failure):
            return {"failure": result.sentence, "explain": result.explain}
        return {"rows": for_sheet(result, {"error": "#N/A"}, _date)}


def _error_cell(fields: dict[str, Any]) -> Any:
    if "error" not in fields:
        return fields
    return math.nan if fields["error"] == "#N/A" else CellError(str(fields["error"])[:20])


def _argument(value: Any) -> Any:
    """Check an argument's types. A range of one cell becomes that cell, as it does in Excel."""
    rows = value if isinstance(value, list) else [[value]]
    if not set(map(type, rows)) <= {list} or not set(map(type, chain(*rows))) <= _CELL_TYPES:
        raise TypeError(value)
    return rows[0][0] if len(rows) == 1 and len(rows[0]) == 1 else rows


def _date(moment: datetime) -> Cell:
    serial = to_serial(moment)
    return serial if isinstance(serial, str) else {"date": serial}


def _encode(reply: dict[str, Any]) -> bytes:
    return json.dumps(reply, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def main() -> None:
    """Answer calls until standard input closes, which it does when the parent program ends."""
    with open(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # whatever a library prints must not pass for a reply
        for line in sys.stdin.buffer:
            replies.write(answer(line))
            replies.flush()


if __name__ == "__main__":
    main()
