"""Every formula as an xlwings UDF. In Excel, set UDF Modules to `xlforecast.udfs` and import them."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import xlwings as xw

from xlforecast.cells import Table
from xlforecast.functions import FORMULAS, Formula
from xlforecast.functions.core.catalogue import explain
from xlforecast.hosts.excel.com import call_stock, category

__all__ = list(FORMULAS)


def _call(formula: Formula, arguments: Sequence[Any]) -> Table:
    # Where xlwings keeps the calling workbook. Book.caller() reads it too, but raises when there is none.
    book = getattr(sys.modules.get("xlwings._xlwindows"), "BOOK_CALLER", None)
    return call_stock(formula, arguments, book is not None and bool(book.Date1904))


def _udf(formula: Formula) -> Callable[..., Any]:
    function = formula.as_function(partial(_call, formula), __name__)
    function.__doc__ = formula.purpose
    # The default converter would turn error cells into blanks.
    for argument in formula.arguments:
        function = xw.arg(argument.name, "raw", doc=explain(argument))(function)
    function = xw.ret("raw")(function)
    # Last, because xw.arg and xw.ret reset the category. call_in_wizard stays on: with it off, xlwings'
    # wrappers give 0 whenever Excel's menus are disabled, as they are while a workbook opens.
    udf: Callable[..., Any] = xw.func(category=category(formula))(function)
    return udf


globals().update({name: _udf(formula) for name, formula in FORMULAS.items()})
