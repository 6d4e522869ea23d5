"""Periods that make no calendar, columns that are totals, and mixed units."""

import openpyxl
import pytest

FROM_ROWS = '+table t = "t.csv"\nfor r in t { periods r.name }\n'
FROM_COLUMNS = """+table t = "t.csv"
for m in columns(t) where m != "Item" { periods m }
for r in t, p in period { during p { node c { demand good += r[p] } } }"""


def rows(names):
    return "name,note\n" + "".join(f"{name},x\n" for name in names.split(","))


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("Mar,Jan,Feb", "`Jan` comes after `Mar`"),
        ("März,Januar,Februar", "out of order"),
        ("3,1,2", "out of order"),
        ("P1,P10,P2", "out of order"),
        ("2025-Q1,2024-Q4", "out of order"),
        ("FY25 P02,FY25 P01", "out of order"),
        ("202502,202501", "out of order"),
        ("Jan,Feb,Mar,Q1", "is not like `Jan`"),
        ("1,2,3,Notes", "is not like `1`"),
        ("spring,YTD,autumn", "looks like a total"),
        ("2025-01-13,13.01.2025", "both name the day 2025-01-13"),
    ],
)
def test_periods_from_a_table(desk, names, words):
    assert words in desk.only("warning", FROM_ROWS, t_csv=rows(names))


@pytest.mark.parametrize(
    "names",
    [
        *["Nov,Dec,Jan", "51,52,1", "W52,W53,W01", "Oct,Jan,Apr", "Q4,Q1", "202452,202501", "FY25 P12,FY26 P01"],
        *["peak,low", "2025-01-03,2025-01-06,2025-01-07", "2025-01-31,2025-02-28,2025-03-31"],
    ],
)
def test_periods_in_their_order_are_quiet(desk, names):
    assert desk.warnings(FROM_ROWS + "discount 1%", t_csv=rows(names)) == []


@pytest.mark.parametrize(
    ("text", "names", "words"),
    [
        ("discount 1%", "2025-01,2025-02,2025-04", "gap from `2025-02` to `2025-04`"),
        ("lane a -> c { lead_time = 1 }", "2020-W51,2020-W52,2021-W01", "but `lead_time` takes it as one period"),
        ("node a { stores good at 1 }", "1,2,4", "the cost of stock"),
        ("discount 5%", "y2025,y2030,y2040", "gap from `y2030`"),
        ("discount 5%", "2025,2030,2035", "write `discount 1.05 ^ 5 - 1`"),
    ],
)
def test_gaps_matter_where_periods_are_counted(desk, text, names, words):
    assert words in desk.only("warning", FROM_ROWS + text, t_csv=rows(names))
    assert desk.warnings(FROM_ROWS, t_csv=rows(names)) == []


def test_a_discount_for_several_years_is_quiet(desk):
    assert desk.warnings("+periods 2025, 2030, 2035\ndiscount 1.02 ^ 5 - 1") == []


@pytest.mark.parametrize("periods", ["202411..202502", "20250130..20250202", "2451..2502"])
def test_a_range_of_numbers_does_not_cross_the_end_of_a_year(desk, periods):
    assert "look like dates" in desk.only("error", f"+periods {periods}")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Item,Jan,Feb,Mar,FY25\nred,10,20,30,60\nblue,5,15,20,40", "`FY25` of t.csv adds up `Jan` to `Mar`"),
        ("Item,Jahr,1,2,3\nred,60,10,20,30\nblue,40,5,15,20", "`Jahr` of t.csv adds up `1` to `3`"),
        ("Item,Jan,Feb,Avg\nred,10,20,15", "`Avg` of t.csv looks like a total"),
    ],
)
def test_a_total_column(desk, table, words):
    assert words in desk.only("warning", FROM_COLUMNS, t_csv=table)


def test_a_total_among_the_customers_of_a_matrix(desk):
    text = '+table t = "t.csv"\nmeasure m = sum(r[k] for r in t, k in columns(t) where k != "Item"{})'
    table = "Item,Lyon,Basel,Europe\nred,10,20,30\nblue,5,15,20"
    assert "`Europe` of t.csv adds up" in desk.only("warning", text.format(""), t_csv=table)
    assert desk.warnings(text.format(' and k != "Europe"'), t_csv=table) == []


def test_march_may_equal_january_plus_february(desk):
    assert desk.warnings(FROM_COLUMNS, t_csv="Item,Jan,Feb,Mar\nred,10,20,30\nblue,5,15,20") == []


@pytest.mark.parametrize(
    ("header", "cells", "warns"),
    [("duty", "5%,0.075,0", False), ("duty", "5%,1", True), ("duty", "80%,1", False), ("value", "5%,12", False)],
)
def test_a_share_without_its_sign(desk, header, cells, warns):
    table = f"name,{header}\n" + "".join(f"x,{cell}\n" for cell in cells.split(","))
    assert bool(desk.warnings(f'+table t = "t.csv"\nmeasure m = sum(r.{header} for r in t)', t_csv=table)) == warns


@pytest.mark.parametrize(
    ("formats", "words"),
    [
        (["0%", "General"], "among percentages"),
        (['#,##0.00\\ "€"', "[$$-409]#,##0.00"], "formatted in $"),
        (["[$CHF-807] 0", '_-"£"* #,##0_-'], "formatted in £"),
        (['0 "€"', "[$EUR] 0"], None),
        (["[$-409]0.00", '0 "€"'], None),
    ],
)
def test_units_that_only_a_cell_format_shows(desk, formats, words):
    book = openpyxl.Workbook()
    for row in [["name", "x"], ["a", 0.05], ["b", 7.5]]:
        book.active.append(row)
    book.active["B2"].number_format, book.active["B3"].number_format = formats
    book.save("t.xlsx")
    found = desk.warnings('+table t = "t.xlsx"\nmeasure m = sum(r.x for r in t)')
    assert [words in warning for warning in found] == ([True] if words else [])
