"""The rewriting of a formula's text, which needs no LibreOffice."""

import pytest

from xlforecast.functions import FORMULAS
from xlforecast.hosts.libreoffice.extension.formula_text import ADDRESS, as_typed
from xlforecast.hosts.libreoffice.extension.translating import Translator
from xlforecast.hosts.libreoffice.extension.wrapping import is_spilling, spilling

translate = Translator(FORMULAS, lambda text: bool(ADDRESS.fullmatch(text))).translate

FORMULAS_AS_STORED = {
    "ses(A:B;;$'It''s (1);'.$D$1)": "SES(XLF_RANGE(A:B);;XLF_RANGE($'It''s (1);'.$D$1))",
    'ses(T[[#Data];[a)]];{1;2|"}";4};"a""b);ses("&E1)': (
        'SES(XLF_RANGE(T[[#Data];[a)]]);{1;2|"}";4};"a""b);ses("&E1)'
    ),
    "[1]!acf(_xlfn.anchorarray(D1))": 'ACF(IFERROR(IFNA(XLF_SPILLED(D1);"#N/A");"#VALUE!"))',
    "_xlfn.let(n; 1+2; ses(A1:A9;n*2))": 'SES(XLF_RANGE(A1:A9);IFERROR(IFNA((1+2)*2;"#N/A");"#VALUE!"))',
    'SUM(A:A)&"SES(A:B)"': 'SUM(A:A)&"SES(A:B)"',
    "ses(A:B": "ses(A:B",
}


@pytest.mark.parametrize("stored", FORMULAS_AS_STORED)
def test_only_calls_and_their_arguments_change(stored):
    assert as_typed(translate(stored)) == FORMULAS_AS_STORED[stored]


@pytest.mark.parametrize(
    "stored",
    [
        *list(FORMULAS_AS_STORED)[:-1],
        'VLOOKUP("a";ts_batch(A:D);2;0)+MATCH("b";INDEX(_xlfn.anchorarray(D1);0;1);0)',
        'ses(_xlfn._xlws.filter(A:B;C:C="x"))',
        "_xlfn._xlws.filter(ses($'My data'.A:B);C:C>0)",
        "ROW(_xlfn.anchorarray(B2))=_xlfn.sequence(3)",
    ],
)
def test_rewriting_again_changes_nothing(stored):
    once = spilling(translate(stored))
    assert is_spilling(once) and not is_spilling(f"{once}+1") and spilling(translate(once)) == once


def test_a_let_that_doubles_at_each_step_is_left_alone():
    names = "".join(f"n{i + 1};n{i}+n{i};" for i in range(60))
    stored = f"_xlfn.let(n0;1;{names}n60)"
    assert translate(stored) == stored


def test_columns_that_a_formula_inside_filter_takes_are_wrapped_once():
    assert translate("_xlfn._xlws.filter(ses($'My data'.A:B);{1|0})").count("XLF_RANGE") == 1
