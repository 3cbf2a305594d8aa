"""Formulas as other people write them, and as Excel stores them. Values follow Excel's documented rules."""

import math

import pytest
from calc.books import parts, read, saved, with_sheet_xml, workbook, written_by_xlsxwriter
from support import DATA, assert_one_sentence, assert_same

import xlforecast as xl
from xlforecast.calc.calculation import calculate

NILE = DATA["nile"]
LEVEL = xl.SES(NILE, None, 0.5, "output=end_level")
CALL = 'SES(S!$A$1:$A$100,,0.5,"output=end_level")'
NAMES = {
    "flow": "S!$A$1:$A$100",
    "level": CALL,
    "twice": "level*2",
    "ahead": '[1]!SES(flow,2,0.5,"output=mean")',
    "grown": "OFFSET(S!$A$1,0,0,COUNT(S!$A:$A),1)",
    "first_three": "S!$B$1:INDEX(S!$B:$B,3)",
    "beside": "S!$B1",
    "above": "S!$B1048576",
    "rate": "S!$B$1",
    "S!rate": "S!$B$2",
    "'It''s 1'!rate": "S!$B$3",
    "weights": "{1,2;3,4}",
    "units": "Sales[Units]",
    "spilled": "_xlfn.ANCHORARRAY(S!$E$1)",
    "both": "S!$B$1:$B$2,S!$B$5",
    "squares": "SUM(S!$B$1:$B$3^2)",
    "linked": "[1]Other!$A$1",
    "ping": "pong+1",
    "pong": "ping+1",
    "double": "_xlfn.LAMBDA(_xlpm.x,_xlpm.x*2)",
    **{f"step_{i}": f"step_{i + 1}+step_{i + 1}" for i in range(18)},
    "step_18": "1",
}


def calculated(write):
    """S has the Nile in A, 1 to 5 in B, letters in C, and results of three cells in E1 and of one in F1."""

    def fill(book, sheet):
        sheet.write_column("B1", [1, 2, 3, 4, 5])
        sheet.write_column("C1", list("abaca"))
        sheet.write_dynamic_array_formula("E1", "=B1:B3*10")
        sheet.write_dynamic_array_formula("F1", '=SES(B1:B5,1,1,"output=mean")')
        other = book.add_worksheet("It's 1")
        columns = [{"header": "Day"}, {"header": "Units", "total_function": "sum"}, {"header": "Price [#]"}]
        rows = [[1, 10, 2], [2, 20, 3], [3, 40, 4]]
        other.add_table("B1:D5", {"name": "Sales", "data": rows, "columns": columns, "total_row": True})
        book.add_worksheet("a!b").write("B2", 100)
        for name, text in NAMES.items():
            # XlsxWriter leaves a doubled apostrophe in the sheet's name.
            book.define_name(name.replace("''", "'"), f"={text}")
        write(sheet)

    return calculate(written_by_xlsxwriter(fill))


def assert_result(result, wanted):
    wanted = wanted if isinstance(wanted, list) else [[wanted]]
    assert result.problems == {}
    assert_same(result.results["S!H2"], wanted)
    assert_same(read(result.data, f"H2:{'HIJ'[len(wanted[0]) - 1]}{len(wanted) + 1}"), wanted)


SPILLING = {
    **{prefix + CALL: LEVEL for prefix in ("[1]!", "_xludf.", "_xldudf_XLF_", "xlforecast.xlam!")},
    rf"'C:\Users\O''Neil (2)\xlforecast.xlam'!{CALL}": LEVEL,
    'SES( flow ,\n , 0.5 , "output=end_level" )': LEVEL,
    "_xlfn._xlws.FILTER(B1:C2,{1,0})": [[1], [2]],
    '_xlfn._xlws.FILTER(B1:C2,B1:C1="a")': [["a"], ["b"]],
    '_xlfn._xlws.FILTER(B1:C3,C1:C3="a")': [[1, "a"], [3, "a"]],
    # names
    "twice+1": 2 * LEVEL + 1,
    "AHEAD": [[LEVEL], [LEVEL]],
    'SES(grown,,0.5,"output=end_level")': LEVEL,
    "first_three": [[1], [2], [3]],
    'SUMIF(first_three,">1")&ROWS(first_three)&SUM(OFFSET(first_three,1,0),ROW(first_three))': "5315",
    "-B1:INDEX(B:B,2)*2": [[-2], [-4]],
    "beside*10+above": 21,
    "rate*10+'It''s 1'!rate": 23,
    "weights*2": [[2, 4], [6, 8]],
    "SUM(spilled,units,both)": 60 + 70 + 8,
    "_xlfn.LET(_xlpm.rate,B1:B2,LN(_xlpm.rate))": [[0], [math.log(2)]],
    "_xlfn.LET(level,3,level+1)": 4,
    "_xlfn.LET(_xlpm.f,SES(flow,2,0.5),INDEX(_xlpm.f,3,2))": LEVEL,
    # tables
    'IFERROR(SUM(INDIRECT("Sales[Units]"),INDIRECT("first_three")),0)': 76,
    'SES(Sales[[#Headers],[#Data],[Day]:[Units]],1,1,"output=mean")': 40,
    "SUMPRODUCT(sales[units],Sales[Price '['#']])": 240,
    "Sales[#Headers]": [["Day", "Units", "Price [#]"]],
    "Sales[[#Totals],[Units]]": 70,
    "Sales[[#This Row],[Units]]": 10,
    "ROWS(Sales)&ROWS(Sales[])&ROWS(Sales[#All])&ROWS(Sales[[#Headers],[#Data],[Day]])": "3354",
    # sheets and spills
    "SUM('S:a!b'!B2)+'a!b'!B2": 203,
    "SUM(_xlfn.ANCHORARRAY(F1),_xlfn.ANCHORARRAY($E$1))": 65,
    "_xlfn.SINGLE(B1:B5)*10+_xlfn.SINGLE(first_three)": 22,
    "_xlfn.SINGLE(SES(flow,2))": "Period",
    'SUM(INDIRECT("E1:E3"))': 60,
    # a range where a function wants one value
    "SUMPRODUCT(ROW(B2:B4),B2:B4)": 29,
    "COLUMN(B1:D1)": [[2, 3, 4]],
    'SUM(ROW(INDIRECT("1:4")))': 10,
    "SUMPRODUCT(1/COUNTIF(C1:C5,C1:C5))": 3,
    'SUMIFS(B1:B5,C1:C5,C1:C2,B1:B5,">1")': [[8], [2]],
    "VLOOKUP(B2:B3,B1:C5,2,0)": [["b"], ["a"]],
    "INDEX(B1:B5,MATCH(C2:C3,C1:C5,0))": [[2], [1]],
    "LARGE(B1:B5,{1,2})": [[5, 4]],
    'CONCATENATE(C1:C2,"x")': [["ax"], ["bx"]],
    '_xlfn.SWITCH(B1:B2,1,"one","more")': [["one"], ["more"]],
    "_xlfn.T.DIST(B1:B2,1,TRUE)": [[0.75], [0.5 + math.atan(2) / math.pi]],
    'INDEX(B1:C5,SES(B1:B2,1,1,"output=mean"),0)': [[2, "b"]],
    "SUM(B1:INDEX(B1:B5,_xlfn.ANCHORARRAY(F1)))": 15,
    "INDEX(SES(LN(B1:B5),1,1),2,2)": math.log(5),
    'SES(A1:INDEX(A:A,MATCH(9.9E+307,A:A)),,0.5,"output=end_level")': LEVEL,
    "MATCH(1E+99,'a!b'!B:B)*10+MATCH(1E+99,'a!b'!2:2,1)": 22,
    # whole columns of different lengths, one of them a spill
    "SUMPRODUCT(B:B*E:E)+SUMPRODUCT(B:B,F:F)": 145,
    'SUMIF(F:F,"<>5",B:B)&SUMIFS(B:B,E:E,"")&COUNTIFS(E:E,"",B:B,">0")': "1492",
    "SUM(E:E*'a!b'!B:B)": 2000,
    'MATCH(1,(C:C="a")*(E:E=30),0)': 3,
    "SUM(IF(B:B>3,ROW(A:A)))": 9,
    "_xlfn._xlws.FILTER(A:A,E:E=20)": NILE[1],
    "SUMPRODUCT('a!b'!2:2,'It''s 1'!3:3)": 200,
    "ROWS(B:B)+INDEX(B:B,500)": 1_048_576,
    # 15 digits
    "LEN(B1/10+B2/10)": 3,
    "B1/10+B2/10=B3/10": True,
    'B1/10+B2/10&"|"&B1/3&"|"&B1/10^7&"|"&B1*10^21': "0.3|0.333333333333333|0.0000001|1E+21",
    'Z9&(Z9="")&(Z9=0)': "TRUETRUE",
    "(B1-0.9-0.1=0)&SUM(B1,-0.9,-0.1)": "FALSE0",
    # the empty end of a whole column counts
    'SUMPRODUCT(--(B:B=""))': 1_048_571,
    'COUNTIFS(B:B,"<>2",C:C,"")+COUNTBLANK(B:C)': 3 * 1_048_571,
    'COUNT(B:B*1)+COUNTA(B:B&"")+ROWS(_xlfn._xlws.FILTER(B:B,C:C<>"a"))': 3 * 1_048_576 - 3,
    'SUMPRODUCT(--(7:8=""))': 2 * 16_383,
    "AVERAGE(_xlfn.TAKE(B:B,1000)+0)": 0.015,
    'AVERAGE(IF(C:C="a",B:B))&MIN(B:B*1)': "30",
    'MAX((B:B<>"")*ROW(B1:B1048576))': 5,
    'SES(_xlfn.DROP(_xlfn.HSTACK(A:A),1),1,1,"output=mean")': NILE[-1],
    "_xlfn.UNIQUE(C:C)": [["a"], ["b"], ["c"], [0]],
    # references that are calculated
    'SUM(INDIRECT("Sales"&"[Units]"))+IFERROR(SUM(INDIRECT("first"&"_three")),0)': 76,
    'INDIRECT("R[1]C2",FALSE)&IFERROR(INDIRECT("no"&"where"),"-")': "3-",
    "SUM(B1:B3 B2:B5)+SUM(beside:B4)": 14,
    "SUM(_xlfn.XLOOKUP(C2,C1:C5,B1:B5):B4)": 9,
    # FILTER of columns, by any condition
    "_xlfn.LET(_xlpm.keep,{1,0}=1,_xlfn._xlws.FILTER(B1:C2,_xlpm.keep))": [[1], [2]],
    "_xlfn._xlws.FILTER(A1:C1,TRANSPOSE(_xlfn.ANCHORARRAY(E1))>10)": [[1, "a"]],
    "_xlfn.LET(_xlpm.f,_xlfn.LAMBDA(_xlpm.x,_xlpm.x*2),_xlpm.f(B1:B2))": [[2], [4]],
}


@pytest.mark.parametrize("text", SPILLING)
def test_formula_that_may_spill(text):
    assert_result(
        calculated(lambda sheet: sheet.write_dynamic_array_formula("H2", f"={text}")), SPILLING[text]
    )


PLAIN = {
    "B1:B5*10": 20,
    "B:B+SUM(B1:B5)": 17,
    "units*first_three": 20,
    "SUMIF(C1:C5,C1:C5,B1:B5)": 2,
    "IF(B1:B5>1,SQRT(B1:B5*8),0)": 4,
    "SUM(IF(B1>0,B1:B3,B4:B5))": 6,
    "SUMPRODUCT((C1:C5=C1)*B1:B5)": 9,
    "SUM(B1:B2,SUM(B1:B5)*2,INDEX(B1:B5,2)*2)": 37,
    "VLOOKUP(2,IF(B1>0,B1:C5,B2:C5),2,0)": "b",
    "ROW()-ROW(B1:B5)": 1,
    "TTEST(B1:B3,E1:E3,2,1)": 1 - math.sqrt(6 / 7),
    "squares": 14,
    "N(B3:B5)+SUMPRODUCT(N(B1:B5>2))": 6,
    "B1-0.9-0.1": 0,
    "level": LEVEL,
}


@pytest.mark.parametrize("text", PLAIN)
def test_plain_formula_takes_the_cell_in_its_own_row(text):
    assert_result(calculated(lambda sheet: sheet.write_formula("H2", f"={text}")), PLAIN[text])


@pytest.mark.parametrize(
    ("area", "text", "wanted"),
    [
        ("H2:H3", "B1:B5*2", [[2], [4]]),
        ("H2:H2", "B1:B5*2", 2),
        ("H2:H2", "SUM(B1:B5*2)", 30),
        ("H2:I4", "B1:B2*2", [[2, 2], [4, 4], ["#N/A", "#N/A"]]),
    ],
)
def test_array_formula_of_fixed_size_keeps_its_size(area, text, wanted):
    result = calculated(lambda sheet: sheet.write_array_formula(area, f"{{={text}}}"))
    assert result.problems == {}
    assert read(result.data, area) == (wanted if isinstance(wanted, list) else [[wanted]])
    assert (
        read(result.data, "H5") is None and b'r="H2" cm' not in parts(result.data)["xl/worksheets/sheet1.xml"]
    )


KEPT = {
    "NOSUCH(A1)": "NOSUCH is not known",
    "ARIMA(A1:A9)": "did you mean ARIMA_FORECAST?",
    "[2]!SUM(A1)": "SUM is not known",
    "IFERROR(nosuch,0)": '"nosuch" is not known',
    "SUM(Sales[Unit])": "not known",
    "[1]Other!A1": "another workbook",
    "IFERROR(linked,0)": "another workbook",
    r"'C:\data\[book.xlsx]Other'!A1": "another workbook",
    "1+": "cannot be read",
    "(" * 3000 + "1" + ")" * 3000: "cannot be read",
    "ping": "circular",
    "step_0": "too deeply",
    "double(2)": "LAMBDA",
    "SUM(B1:B5*2)": "array formula",
    "MAX(IF(C1:C5=C1,B1:B5))": "array formula",
    "SUMPRODUCT(SUBTOTAL(9,OFFSET(B1,{0;1},0)))": "as Excel would",
    "_xlfn.FORMULATEXT(E1)": "FORMULATEXT",
    'TEXT(B1,"# ?/?")': "TEXT cannot apply this format",
    "SUMPRODUCT(IF(B1:B5>2,B1:B5,0))": "array formula",
    **dict.fromkeys(
        ("FORECAST.ETS(6,A1:A5,B1:B5)", "_xlfn.NEWEST(1)", "DURATION(1,2,3,4,1)", "DSUM(A1:B5,1,C1:C2)"),
        "is a function of Excel's",
    ),
    'TEXT(45000,"TT.MM.JJJJ")': "TEXT cannot apply this format",
    '"2/3/2024"+1': "its day or its month first",
    'DATEVALUE("02-03-24")': "its day or its month first",
    "IPMT(0.1,3,3,8000,0,1)": "all these arguments",
    "ROUND(SUM(),IF(1))": "cannot be read",
}


@pytest.mark.parametrize("text", KEPT, ids=lambda text: text[:40])
def test_what_cannot_be_calculated_keeps_its_value_and_is_reported(text):
    def write(sheet):
        sheet.write_formula("H2", f"={text}", None, 42)
        sheet.write_formula("I2", "=H2+1")

    result = calculated(write)
    assert list(result.problems) == ["S!H2"] and KEPT[text] in result.problems["S!H2"]
    assert_one_sentence(result.problems["S!H2"])
    assert read(result.data, "H2:I3") == [[42, 43], ["", ""]]


def test_circle_and_what_rests_on_it_keep_their_values():
    def write(sheet):
        for address, text, value in (("H2", "I2+1", 5), ("I2", "H2/2", 6), ("J2", "IFERROR(H2,0)", 5)):
            sheet.write_formula(address, text, None, value)

    result = calculated(write)
    assert "circular" in result.problems["S!H2"] and read(result.data, "H2:J2") == [[5, 6, 5]]


def test_spill_that_keeps_its_values_can_be_read():
    def write(sheet):
        sheet.write_dynamic_array_formula("H2:H3", "=NOSUCH()", None, 4)
        sheet.write("H3", 5)
        sheet.write_dynamic_array_formula("J2", "=SUM(_xlfn.ANCHORARRAY(H2))")

    result = calculated(write)
    assert list(result.problems) == ["S!H2"] and read(result.data, "J2") == 9


def test_formula_with_no_value_is_not_taken_for_a_blank():
    cells = {
        "A3": "=NOSUCH()",
        "B1": "=COUNT(A:A)",
        "B2": "=IFERROR(B1+1,0)",
        "B3": "=SES(A1:A9,1)",
        "B4": "=A1",
    }
    result = calculate(saved(workbook([[1], [2], [0], [4]], **cells)))
    assert read(result.data, "B1:B4") == [[""], [""], [""], [1]]
    assert all("rests on S!A3" in result.problems[f"S!B{row}"] for row in (1, 2, 3))


def test_errors_are_listed_but_not_available_is_not():
    cells = {"B1": "=1/0", "B2": "=NA()", "B3": "=Gone!A1", "B4": "=INDEX(SES(A1:A3,-1),1,2)"}
    problems = calculate(saved(workbook([[1], [2], [4]], **cells))).problems
    assert list(problems) == ["S!B1", "S!B3", "S!B4"]
    assert "#DIV/0!" in problems["S!B1"] and "#REF!" in problems["S!B3"] and "h cannot" in problems["S!B4"]


def test_array_arithmetic_that_was_never_calculated_is_marked_as_such():
    data = calculate(saved(workbook([[1], [2]], C1="=SUM(A1:A2*2)"))).data
    again = calculate(data)
    assert (read(data, "C1"), again.problems, again.data) == (6, {}, data)


def test_shared_formula_that_fails_in_one_cell_is_calculated_in_the_others():
    data = saved(workbook([["Sales[x]"], ["A3"], [7]], C1="=ONE", C2="=TWO"))
    data = with_sheet_xml(data, b"<f>ONE</f>", b'<f t="shared" ref="C1:C2" si="0">INDIRECT($A1)</f>')
    result = calculate(with_sheet_xml(data, b"<f>TWO</f>", b'<f t="shared" si="0"/>'))
    assert list(result.problems) == ["S!C1"] and read(result.data, "C2") == 7


@pytest.mark.parametrize(
    "obstruct",
    [
        lambda sheet: sheet.merge_range("I3:K3", None),
        lambda sheet: sheet.add_table("I4:K6", {"header_row": False}),
        lambda sheet: sheet.write_formula("I3", '=""', None, ""),
        lambda sheet: sheet.write_formula("I3", "=Z99", None, ""),
        lambda sheet: sheet.write_string("I3", ""),
        lambda sheet: sheet.write_dynamic_array_formula("G3", "={1,2,3}"),
    ],
)
def test_spill_is_blocked_and_its_readers_see_that(obstruct):
    def write(sheet):
        sheet.write_dynamic_array_formula("H2", "=SES(flow,2)")
        sheet.write_formula("M1", "=COUNT(K4)+COUNT(H4)")
        obstruct(sheet)

    result = calculated(write)
    (address,) = result.problems
    assert "no room to spill" in result.problems[address]
    assert address == "S!G3" or (read(result.data, "H2"), read(result.data, "M1")) == ("#VALUE!", 0)


@pytest.mark.parametrize(("is_filtered", "with_hidden"), [(False, 15), (True, 13)])
def test_subtotal_leaves_out_subtotals_and_hidden_rows(is_filtered, with_hidden):
    def write(sheet):
        sheet.set_row(1, None, None, {"hidden": True})
        sheet.write_formula("B6", "=SUBTOTAL(9,B1:B5)")
        sheet.write_row(
            "H3", ["=SUBTOTAL(9,B:B)", '=SUBTOTAL(109,INDIRECT("B1:B6"))', "=_xlfn.AGGREGATE(4,1,B2:B6)"]
        )
        if is_filtered:
            sheet.autofilter("C1:C5")
            sheet.filter_column("C", "x != b")

    result = calculated(write)
    assert result.problems == {} and read(result.data, "H3:J3") == [[with_hidden, 13, 5]]


def test_plain_formula_on_whole_columns_means_its_own_row():
    result = calculate(saved(workbook([[1, "a"], [2, "b"]], D1='=A:A&"/"&B:B', D2="=A:A*2", D3="=A:A&B:B")))
    assert result.problems == {} and result.results == {"S!D1": [["1/a"]], "S!D2": [[4]], "S!D3": [[""]]}


def test_data_table_keeps_its_values():
    data = saved(workbook([[1, 5], [2, 6]], C1="=TABLE", C2=8, E1="=SUM(s!c1:c2)"))
    table = b'<f t="dataTable" ref="C1:C2" dt2D="0" dtr="0" r1="A1"/><v>7</v>'
    result = calculate(with_sheet_xml(data, b"<f>TABLE</f><v></v>", table))
    assert list(result.problems) == ["S!C1"] and "data table" in result.problems["S!C1"]
    assert read(result.data, "E1") == 15
