"""Ordinary formulas with Excel's results, by the rules and examples of Microsoft's help for each function.

`tests/hosts/libreoffice/test_workbooks.py` has LibreOffice calculate those in SHARED.
"""

import io

import xlsxwriter
from scipy.stats import ttest_rel

# A has numbers and B names, each with a gap. C is unsorted, and D has text that looks like other things.
ROWS = [
    [1, "apple", 30, "1,000"],
    [2, "Pear", 10, "12%"],
    [None, "apple pie", 50, "2024-03-01"],
    [4, None, 20, "2"],
    [8, "fig*", 40, 2],
]

SHARED = {
    # operators
    "-2^2&2^3^2&10-2*3&50%*4": "46442",
    "2^-1+-A2": -1.5,
    'A3&"/"&B4': "/",
    '("a"="A")+("a"<"B")+(9<"1")+(A3=0)+(A3="")': 5,
    '(IFERROR(A3,1)="")+(IFERROR(A3,1)=0)': 2,
    "D3+1": 45353,
    "1/A3": "#DIV/0!",
    "B1*2": "#VALUE!",
    # rounding
    "FLOOR(-7,-2)": -6,
    "FLOOR(0.3,0.1)": 0.3,
    "CEILING(12,A3)": 0,
    "CEILING(-2.5,2)": -2,
    "CEILING(0.234,0.01)": 0.24,
    "_xlfn.FLOOR.MATH(-5.5,2,-1)": -4,
    "_xlfn.CEILING.MATH(-5.5,2,-1)": -6,
    "_xlfn.CEILING.MATH(-8.1,2)": -8,
    "GCD(24,36,60)+LCM(A1:A2,5)": 22,
    # text
    'TEXT(5551234,"000-0000")': "555-1234",
    'TEXT(12,"[>=10]0"" big"";0")&TEXT(7,"[>=10]0"" big"";0")': "12 big7",
    'TEXT(1234.567,"$#,##0.00")': "$1,234.57",
    'TEXT(-1234.5,"#,##0_);(#,##0)")': "(1,235)",
    'TEXT(0,"0;-0;""nil""")': "nil",
    'TEXT(0.285,"0.0%")&TEXT(2.675,"0.00")&TEXT(0.5,"#.##")': "28.5%2.68.5",
    'TEXT(12200000,"0.00E+00")&TEXT(0.00099999,"0.0E+0")': "1.22E+071.0E-3",
    'TEXT(12200000,"0.0,,""m""")&TEXT(1234,"0000000")': "12.2m0001234",
    'TEXT(45352.6,"dddd d mmm yyyy hh:mm:ss")': "Friday 1 Mar 2024 14:24:00",
    'TEXT(45352.6,"mm/dd/yy h:mm AM/PM")': "03/01/24 2:24 PM",
    'TEXT(B1,"0.0")': "apple",
    "VALUE(D1)+VALUE(D2)": 1000.12,
    '_xlfn.TEXTJOIN("-",TRUE,A1:A5,0.1+0.2)&_xlfn.CONCAT(B3:B5)': "1-2-4-8-0.3apple piefig*",
    # dates
    "DATE(2024,14,0)": 45688,
    # criteria
    'COUNTIF(B1:B5,"APPLE*")&COUNTIF(B1:B5,"<>pear")&COUNTIF(B1:B5,"fig~*")&COUNTIF(B1:B5,"????")': "2412",
    'COUNTIF(A1:A5,"<4")&COUNTIF(A1:A5,"=")&COUNTIF(A1:A5,"<>")&COUNTBLANK(A1:B5)': "2142",
    'SUMIF(A1:A5,">1",C1)': 70,
    'SUMIFS(C:C,B:B,"a*",C:C,">30")': 50,
    'AVERAGEIF(C1:C5,">=30",A1:A5)': 4.5,
    'AVERAGEIF(C1:C5,">99")': "#DIV/0!",
    '_xlfn.MAXIFS(C1:C5,A1:A5,"<8")+_xlfn.MINIFS(C1:C5,A1:A5,">2")': 50,
    # lookups
    'VLOOKUP("pea?",B1:C5,2,FALSE)+VLOOKUP(5,A1:C5,3)': 30,
    "MATCH(9E+307,C:C)&MATCH(25,{40,30,20},-1)": "52",
    "MATCH(0,A1:A5)": "#N/A",
    "HLOOKUP(2,{1,2;3,4},2,0)+LOOKUP(3,A1:A5,C1:C5)": 14,
    "LOOKUP(2,1/(C1:C5<30),A1:A5)": 4,
    "INDEX(A1:C5,2,3)+SUM(INDEX(A1:C5,0,1))+SUM(OFFSET(C2,1,0,2))": 95,
    # statistics and matrices
    'MODE(3,1,1,2)&COUNT(A1:D5,"7")&COUNTA(A1:B5)': "1118",
    "INDEX(FREQUENCY(C1:C5,{35;15}),1)": 2,
    "TINV(0.05,10.9)": 2.228138851986274,
    "TTEST(A1:A5,C1:C5,2,1)": ttest_rel([1, 2, 4, 8], [30, 10, 20, 40]).pvalue,
    "SUM(MMULT({1,2;3,4},{5;6}))": 56,
    "INDEX(MINVERSE({4,7;2,6}),1,2)": -0.7,
    "MDETERM({3,6,1;1,1,0;3,10,2})": 1,
    "INDEX(LINEST({3;5;7},{1;2;3},,FALSE),2)": 1,
    "_xlfn.AGGREGATE(9,6,A1:A5)+_xlfn.AGGREGATE(14,6,C1:C5,2)": 55,
}

# LibreOffice 7.4 lacks these functions, or has rules of its own for them.
EXCEL_ONLY = {
    "LEFT(TRUE,2)&(-8)^(1/3)": "TR-2",
    'TEXT(150000000000,"General")&TEXT(1/3," General")': "1.5E+11 0.333333333",
    'TEXT(B1,"-@-")': "-apple-",
    'TEXT(-0.01,"0.0")': "0.0",
    "DATE(1900,2,29)&DATE(1900,1,22222)": "6022222",
    "ROWS(_xlfn.TOCOL(A:B,1))": 8,
    'AND("",TRUE)': True,
    "AVERAGE(IF(C1:C5>99,C1:C5))": "#DIV/0!",
    "AVERAGE(_xlfn._xlws.FILTER(D1:D5,C1:C5=20))": "#DIV/0!",
    "COUNT(_xlfn._xlws.FILTER(D1:D5,C1:C5=20))+_xlfn.VAR.P(_xlfn._xlws.FILTER(D1:D5,C1:C5=20),1,3)": 1,
    "MODE(3,1,1,3)": 3,
    "FLOOR(2.5,-2)": "#NUM!",
    'COUNTIF(D1:D5,2)&COUNTIF(D1:D5,"<>2")&COUNTIF(D1:D5,">1")': "241",
    'AVERAGE(1,"two")': "#VALUE!",
    "MATCH(35,C1:C5)&MATCH(55,C1:C5)": "25",
    '_xlfn.XLOOKUP(35,C1:C5,A1:A5,"no",1)&_xlfn.XLOOKUP(35,C1:C5,A1:A5,"no")': "8no",
    '_xlfn.XMATCH("a*",B:B,2,-1)&_xlfn.XMATCH(3,{1,2,4},-1,2)': "32",
    "SUM(_xlfn.IFNA(_xlfn.HSTACK({1;2;3},{4;5}),100),_xlfn.VSTACK({1,2},{3,4}))": 125,
    "SUM(_xlfn.SEQUENCE(,3,,2.5),_xlfn.TAKE(C1:C5,-2),_xlfn.MUNIT(2))": 72.5,
    "INDEX(_xlfn._xlws.SORT(C:C,,-1),2)": 40,
    "MMULT({1,2},{1,2})": "#VALUE!",
    "SUM(MMULT(TRANSPOSE(A1:A5),C1:C5))": "#VALUE!",
    "MINVERSE({1,2;2,4})": "#NUM!",
}


def workbook_of(formulas):
    """With the formulas down F, as array formulas that have no stored values."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("S")
        for i, row in enumerate(ROWS):
            sheet.write_row(i, 0, row)
        for i, text in enumerate(formulas):
            sheet.write_array_formula(i, 5, i, 5, f"{{={text}}}", None, "")
    return file.getvalue()
