"""What LibreOffice does differently from Excel, and the extension makes up for."""

import os
import signal

import psutil
import pytest
from hosts.libreoffice.office import area
from support import AIR, BILL, as_sheet, assert_one_sentence, assert_same, refusal

import xlforecast as xl
from xlforecast.cells import CellError
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.catalogue import explain

pytestmark = pytest.mark.libreoffice

VALUE, NA = ["#VALUE!"], ["#N/A"]


def shown(result):
    return as_sheet(result, NA)


@pytest.fixture
def air(office):
    office.fill("A1", AIR)
    return office


def test_the_function_wizard_has_every_formula_and_argument(air):
    air.enter("D1", '=SES(A1:B145;"output=alpha")')  # LibreOffice learns what is optional from the first call
    wizard = air.wizard()
    for name, formula in FORMULAS.items():
        arguments = [
            [part.name, explain(part), i >= formula.n_ranges] for i, part in enumerate(formula.arguments)
        ]
        assert wizard[name] == [formula.purpose, arguments]


@pytest.mark.parametrize("way", ["type", "type_array"])
def test_a_spill_grows_and_shrinks(air, way):
    air.fill("D1", [[3]])
    getattr(air, way)("F1", "=HOLTWINTERS(A:B;D1)")
    for h in (3, 30, 1):
        air.type("D1", str(h))
        assert_same(air.settled("F1"), shown(xl.HOLTWINTERS(AIR, h)))
    assert air.formula_cells() == ["$Sheet1.$F$1:$I$2"]


def test_dates_are_shown_as_dates_and_forecasts_are_not(air):
    air.type("D1", "2")
    air.type("F1", "=NAIVE_FORECAST(A:B;D1)")
    air.settled("F1")
    air.type("D1", "4")
    air.settled("F1")
    air.recalculate()
    assert [air.shown(at) for at in ("F2", "F5", "G2", "G5")] == ["1961-01-01", "1961-04-01", "432", "432"]


def test_ctrl_shift_enter_on_a_formula_that_calc_alone_gives_up(air):
    air.type_array("F1", "=ACF(TS_DIFF(A1:B145);4)")
    assert_same(air.settled("F1"), shown(xl.ACF(xl.TS_DIFF(AIR), 4)))


def test_a_whole_column_takes_in_new_rows(air):
    air.type("F1", '=NAIVE_FORECAST(B:B;1;"output=mean")')
    air.type("B146", "500")
    assert air.settled("F1") == [[500]]


@pytest.mark.parametrize("obstacle", ["value", "merged", "merged across the edge", "edge", "protected"])
def test_a_spill_with_no_room_says_so_and_overwrites_nothing(air, obstacle):
    at = "F1048570" if obstacle == "edge" else "F1"
    air.fill("D1", [[2]])
    air.type(at, "=SES(A:B;D1)")
    air.settled(at)
    if obstacle == "value":
        air.fill("G9", [["mine"]])
    elif "merged" in obstacle:
        air.merge("G9:H9" if obstacle == "merged" else "E9:F9")
    elif obstacle == "protected":
        air.protect("D1")
    air.type("D1", "12")
    assert all(cell == VALUE for row in air.settled(at) for cell in row) and air.has_notice()
    assert air.read("G9") == [["mine" if obstacle == "value" else ""]]


def test_a_spill_takes_the_room_once_it_is_cleared(air):
    air.fill("G9", [["mine"]])
    air.type("F1", "=SES(A:B;12)")
    assert air.settled("F1") == [[VALUE]] and air.has_notice()
    air.fill("G9", [[None]])
    air.recalculate()
    assert_same(air.settled("F1"), shown(xl.SES(AIR, 12)))


def test_a_size_that_never_settles_does_not_hang(office):
    office.fill("E20", AIR)
    office.type("C1", "=SES(E:F;2)")  # it spills into its own range, above the data
    assert_same(office.settled("C1"), shown(xl.SES(AIR, 2)))
    office.type("K1", "=SES(E20:F164;RANDBETWEEN(1;1000))")
    assert office.settled("K1")[0][0] in ("Period", VALUE)


def test_undo_and_redo_take_an_entry_and_its_spill_together(air):
    air.type("D1", "2")
    air.type("F1", "=SES(A:B;D1)")
    air.settled("F1")
    air.type("D1", "5")
    assert len(air.settled("F1")) == 6
    air.run(".uno:Undo")
    assert_same(air.settled("F1"), shown(xl.SES(AIR, 2)))
    air.run(".uno:Undo")
    assert air.settled("F1") == [[""]] and air.formula_cells() == [] and air.read("D1") == [[2]]
    air.run(".uno:Redo")
    air.settled("F1")
    air.run(".uno:Redo")
    assert_same(air.settled("F1"), shown(xl.SES(AIR, 5)))


def test_an_adapted_formula_can_be_edited_and_is_not_wrapped_again(air):
    air.type("F1", "=ACF(TS_DIFF(A:B);4)")
    table, before = air.settled("F1"), air.as_typed("F1")
    air.type_array(area("F1", table), before[1:-1].replace("4)", "6)"))
    assert_same(air.settled("F1"), shown(xl.ACF(xl.TS_DIFF(AIR), 6)))
    assert air.as_typed("F1") == before.replace("4)", "6)")


def test_formulas_with_undefined_cells_feed_others(air):
    residuals = xl.ARIMA_FORECAST(AIR, None, "0,1,1", "output=residuals")
    air.type("D1", '=ARIMA_FORECAST(A:B;;"0,1,1";"output=residuals")')
    air.type("G1", '=LJUNGBOX(D:E;12;1;"output=p")')
    air.type("G2", '=LJUNGBOX(ARIMA_FORECAST(A:B;;"0,1,1";"output=residuals");12;1;"output=p")')
    air.type("G3", '=IFERROR(SES(A:B;-1;"output=alpha");"none")&ISNA(INDEX(TS_DIFF(A:B);2;2))')
    air.type("G4", '=EXP(SES(LN(B2:B145);1;0.5;"output=mean"))')
    assert_same(air.settled("D1"), shown(residuals))
    p = xl.LJUNGBOX(residuals, 12, 1, "output=p")
    assert_same(
        air.settled("G1:G4"), [[p], [p], ["none1"], [xl.SES(AIR, 1, 0.5, "transform=log; output=mean")]]
    )


def test_text_in_a_result_can_be_looked_up(air):
    air.type("F1", "=SES(A:B;2)")
    forecast = air.settled("F1")[1][1]
    wanted = {
        '=HLOOKUP("forecast";F1:I3;2;0)': forecast,
        '=SUMIF(F1:I1;"Forecast";F2:I2)': forecast,
        "=MATCH(H1;F1:I1;0)": 3,
        '=HLOOKUP("Forecast";SES(A:B;2);2;0)': forecast,
        '=SUM(SES(A:B;2)="Period")': 1,
        '=SUM(SES(A:B;2)="Period")+SUM(XLF_SPILLED(F1)="Forecast")': 2,
    }
    for row, formula in enumerate(wanted, 1):
        air.type(f"K{row}", formula)
    assert_same(air.settled(f"K1:K{len(wanted)}"), [[value] for value in wanted.values()])


def test_a_formula_of_one_cell_fills_down(air):
    air.fill("D1", [[0.2], [0.5], [None]])
    air.type("E1", '=SES($A:$B;1;D1;"output=rmse")')
    air.settled("E1")
    air.run(".uno:FillDown", "E1:E3")
    assert_same(air.settled("E1:E3"), [[xl.SES(AIR, 1, alpha, "output=rmse")] for alpha in (0.2, 0.5, None)])


def test_a_range_from_an_expression_keeps_its_gaps(air):
    rows = [[float("nan")], [3.0], [None], [4.0], [1.0], [0.0], [5.0], [2.0]]
    air.fill("D1", rows)
    air.type("F1", "=SES(D1:INDEX(D:D;8);2)")
    assert_same(air.settled("F1"), shown(xl.SES(rows, 2)))


def test_data_that_is_a_long_chain_of_formulas(office):
    office.put("A1", [*([[f"=A{row + 1}*0.9+MOD(ROW();7)"]] for row in range(1, 2000)), [1]])
    office.type("C1", '=SES(A:A;1;0.3;"output=rmse")')
    office.settled("C1")
    office.type("A2000", "500")
    result = office.settled("C1")
    assert_same(result, [[xl.SES(office.read("A1:A2000"), 1, 0.3, "output=rmse")]])


def test_arrays_of_constants_and_a_merged_cell(air):
    air.type("D1", "=ARIMA_FORECAST(A:B;2;{0,1,1})")
    assert_same(air.settled("D1"), shown(xl.ARIMA_FORECAST(AIR, 2, "0,1,1")))
    air.merge("J1:L1")
    air.type("J1", '=SES(A:B;"output=model")')
    assert air.settled("J1") == [[xl.SES(AIR, "output=model")]]


def test_a_named_range_and_other_peoples_formulas(air):
    air.add_name("sales", "$Sheet1.$A:$B")
    air.type("F1", "=SES(sales;2)")
    air.type("D1", '=SUM(B:B)&" SES("')
    assert_same(air.settled("F1"), shown(xl.SES(AIR, 2)))
    assert "XLF_RANGE(sales)" in air.formula("F1") and air.formula("D1") == '=SUM(B:B)&" SES("'


def test_an_empty_cell_is_no_zero_in_a_plain_array_formula(office):
    office.fill("A1", BILL)
    office.enter("F1", '=SES(A1:B200;1;D1;"output=alpha")')
    office.enter("F2", '=SES(A1:B200;1;0.3;"output=alpha")')
    assert_same(office.read("F1:F2"), [[xl.SES(BILL, "output=alpha")], [0.3]])
    office.fill("D1", [[0]])
    assert office.read("F1") == [[0]]


def test_an_empty_cell_that_cannot_be_told_from_a_zero_is_refused(office):
    office.fill("A1", BILL)
    office.enter("F1", '=SES(A1:B200;1;0;"output=alpha")')
    office.enter("F2:G2", '=SES(A1:B200;1;D1;"output=alpha")')
    ((error, sentence),) = office.read("F2")
    assert error == VALUE and "Sheet1.D1" in sentence
    assert_one_sentence(sentence)
    office.enter("F2:G2", '=SES(A1:B200;1;XLF_RANGE(D1);"output=alpha")')
    office.recalculate()
    assert_same(office.read("F1:F2"), [[0], [xl.SES(BILL, "output=alpha")]])


def test_a_whole_column_in_a_plain_array_formula(air):
    air.enter("F1:I3", "=SES(A:B;2)")
    assert_same(air.read("F1"), shown(xl.SES(AIR, 2)))


def test_dates_count_as_the_document_does(office):
    office.count_from(1, 1, 1904)
    office.fill("A1", [[day - 1462, value] for day, value in shown(AIR[1:])])
    office.type("F1", "=SES(A:B;1)")
    assert office.settled("F1")[1][0] == shown(xl.SES(AIR, 1))[1][0] - 1462
    office.count_from(1, 1, 1900)
    office.recalculate()
    assert "12/30/1899" in office.settled("F1")[0][1]


def test_text_stays_text(office):
    rows = [['=1+1"; é 数据\n}'], *([value] for value in (3.0, 1.0, 4.0, 1.0))]
    office.fill("A1", rows)
    office.type("F1", "=TS_LAG(A:A)")
    assert_same(office.settled("F1"), shown(xl.TS_LAG(rows)))
    office.type("H1", '=SES(A:A;"a(b=""1;2)""")')
    assert office.settled("H1") == [[VALUE, refusal(xl.SES, rows, 'a(b="1;2)"')]]


def test_a_range_past_the_limit_is_refused(office):
    office.fill("Z1000000", [[1]])
    office.type("AB1", "=SES(XLF_RANGE(A:Z))")
    assert office.settled("AB1") == [
        [VALUE, "The range is past the limit of 10,000,000 cells: select fewer."]
    ]


def test_a_failure_inside_another_formula_and_calcs_own_errors(air):
    air.type("D1", "=ACF(SES(A:B;-1))")
    air.type("D2", '=SES(A:B;"output=rmse")/0')
    inner = [[CellError("#VALUE!"), refusal(xl.SES, AIR, -1)]]
    assert air.settled("D1") == [[VALUE, refusal(xl.ACF, inner)]] and air.read("D2") == [[["#DIV/0!"]]]


@pytest.mark.parametrize("suffix", ["ods", "xlsx"])
def test_a_saved_document_opens_and_still_spills(air, tmp_path, suffix):
    air.type("D1", "2")
    air.type("F1", "=SES(A:B;D1)")
    air.settled("F1")
    air.save(str(tmp_path / f"plan.{suffix}"))
    air.open(str(tmp_path / f"plan.{suffix}"))
    air.type("D1", "7")
    assert_same(air.settled("F1"), shown(xl.SES(AIR, 7)))


def workers_of(office):
    children = psutil.Process(office.process.pid).children(recursive=True)
    return [child.pid for child in children if "xlforecast.hosts.pipe" in child.cmdline()]


def test_a_worker_that_has_died_is_started_again(air):
    air.enter("F1:I3", "=SES(A1:B145;2)")
    air.read("F1")
    (worker,) = workers_of(air)
    os.kill(worker, signal.SIGKILL)
    air.recalculate()
    assert_same(air.read("F1"), shown(xl.SES(AIR, 2)))
    assert worker not in workers_of(air)
