"""Dates compare, subtract and find their periods, however they are spelt."""

import datetime
import random

import pandas as pd
import pytest

import scndlang
from scndlang.syntax.formatter import format_module
from scndlang.syntax.parser import parse
from scndlang.text.source import Source

TABLE = 'table t = "t.csv"\n'
ORDERS = TABLE + "for r in t {{ during {} {{ node c {{ demand good += r.units }} }} }}"


def orders(*days):
    return "due,units\n" + "".join(f"{day},{10**i}\n" for i, day in enumerate(days))


def added_demand(desk, text, **files):
    """What the model adds to the base's demand of 10, by period."""
    network = desk.network(text, **files)
    demand = network.values(network.scenarios[0]).demand
    names = network.periods.names
    return {names[network.balances.period[at]]: d - 10 for at, d in enumerate(demand) if d > 10}


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ('date("2025-03-01") - date("2024-03-01")', 365),
        ('"1 March 2024" - "2024-02-28"', 2),
        ('day(date("2024-02-28") + 2) + 10 * month(3 + date("2024-12-31"))', 11),
        ('quarter("2025-04-01") + quarter("FY25 Q3") + month("März")', 8),
        ('week("2021-01-03") + week("KW 2") + week(202503) + month(202503)', 61),
        ('"2025-03-31" <= "2025-03"', 1),
        ('"2025-03-31" < "2025-03" or "2025-03-01" > "2025-03"', 0),
        ('"2025-02-15" in "2025-Q1".."2025-Q1" and "2025-02-15" > 20250214', 1),
        ('"2025-02-15" < unlimited and "FY29" < "FY30"', 1),
        ('max("2025-01-05", "2024-12-31") - min(d for d in ["4 Jan 2025", "2025-01-01"])', 4),
        ('"2025-01-13" == "13.01.2025" and "2025-01-13T00:00" == "20250113" and "Mar-25" == "2025-03"', 1),
        ('"2025-01-02" == "2025-02-01" or "2025-01-13 08:00" == "2025-01-13" or "10-11-12" == "12-11-10"', 0),
        ('date("2025-01-13 08:00") == date(45670)', 1),
        ('sum(1 for d in distinct(x for x in ["2025-01-13", "13.01.2025", "2025-01-14"]))', 2),
        ("2000/12/25 * 3 + 2025-12", 2033),
    ],
)
def test_calculating_with_dates(desk, expression, value):
    assert desk.value(expression) == pytest.approx(value)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("15/02/2025", "is a division: a date needs quotes"),
        ('date("2025-03-01") - 2025-02-15', "is a subtraction"),
        ("2025-02", "is a subtraction"),
        ("2025 - 02 - 15", 'write `"2025-02-15"`'),
        ("2025-W07", "a date needs quotes"),
        ("15.02.2025", "a date needs quotes"),
        ('date("2025-03-01") * 2', "expected a number, found the day 2025-03-01"),
        ('date("2025-03-01") + 1', "expected a number"),
        ('date("2025-03-01") - 45670', "write `date(…)`"),
        ('"2025-03" - "2025-01"', "counts days"),
        ('date("2025-03-01") == "2025-03"', "can never equal"),
        ('"01/02/2025" == "2025-02-01"', "may mean"),
        ('"Jan 13" < "Jan 20"', "names no year"),
        ('"FY25" < "2025-03-01"', "fiscal"),
        ('year("FY25")', "fiscal"),
        ('month("2025-W05")', "no single month"),
        ('"2025-03-01" < "soon"', "not a date"),
    ],
)
def test_what_dates_cannot_do(desk, expression, words):
    assert words in desk.only("error", f"+measure m = {expression}")


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("5 > 2025/12/15", "is not a date"),
        ("5 == 2025-10", "is not a date"),
        ("20250301 - 20250228", "look like dates"),
    ],
)
def test_arithmetic_that_may_be_a_date(desk, expression, words):
    assert words in desk.only("warning", f"+measure m = {expression}")


def test_the_formatter_keeps_a_bare_date_together():
    text = "let a = 2025-02-15+8-2\n"
    assert format_module(parse(Source("m.scnd", text))) == "let a = 2025-02-15 + 8 - 2\n"


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d", "%Y-%m-%d 00:00:00"])
def test_an_index_finds_what_comparing_every_row_does(desk, spelling):
    dice = random.Random(spelling)
    days = [datetime.date(2024, 12, 20) + datetime.timedelta(dice.randrange(60)) for _ in range(40)]
    bands = [sorted(dice.sample(days, 2)) for _ in range(12)]
    files = {
        "t_csv": "due,n\n" + "".join(f"{day:{spelling}},1\n" for day in days),
        "b_csv": "first,last\n" + "".join(f"{first},{last}\n" for first, last in bands),
    }
    for condition, holds in [
        ("r.due in b.first..b.last", lambda day, first, last: first <= day <= last),
        ("b.first < r.due and r.due < b.last", lambda day, first, last: first < day < last),
        ("r.due == b.first", lambda day, first, _: day == first),
        ("date(r.due) + 1 == b.last", lambda day, _, last: (last - day).days == 1),
    ]:
        expected = sum(holds(day, *band) for day in days for band in bands)
        for loops in ("r in t, b in bands", "b in bands, r in t"):
            total = f"sum(1 for {loops} where {condition})"
            assert desk.value(total, TABLE + 'table bands = "b.csv"', **files) == expected, total


def test_equal_texts_are_other_days_in_columns_of_another_order(desk):
    files = {"t_csv": "d,n\n01/02/2025,1\n13/02/2025,10\n", "u_csv": "d,n\n01/02/2025,1\n02/13/2025,1\n"}
    assert desk.value("sum(r.n for r in t, q in u where r.d == q.d)", TABLE + 'table u = "u.csv"', **files) == 10


@pytest.mark.parametrize("due", ["2025-01-13 08:15", "45670"])
def test_a_key_that_misses_only_by_its_spelling_is_reported(desk, due):
    text = (
        f'+{TABLE}table f = "f.csv"\nmeasure m = sum(default(lookup(x.n for x in f where x.d == r.due), 1) for r in t)'
    )
    assert "compare `date(…)`" in desk.only("warning", text, t_csv=orders(due), f_csv="d,n\n2025-01-13,3\n")


@pytest.mark.parametrize(
    ("periods", "days", "demand"),
    [
        (
            '"2025-12".."2026-02"',
            ["2025-12-31", "2026-01-01", "Feb 2026"],
            {"2025-12": 1, "2026-01": 10, "2026-02": 100},
        ),
        (
            '"2020-W52".."2021-W01"',
            ["2021-01-03", "202101", "KW 52/2020"],
            {"2020-W53": 1, "2021-W01": 10, "2020-W52": 100},
        ),
        ('"2025-Q4".."2026-Q1"', ["2026-03-31", "2025-10"], {"2026-Q1": 1, "2025-Q4": 10}),
        ('"FY25 Q4".."FY26 Q1"', ["Q1 FY26"], {"FY2026-Q1": 1}),
        ("2025..2026", ["2026-03-31"], {"2026": 1}),
        ('"2025-01-01", "2025-02-01"', ["2025-02-17"], {"2025-02-01": 1}),
        ("dec, jan", ["2025-12-24", "2026-01-02", "January"], {"dec": 1, "jan": 110}),
    ],
)
def test_a_date_finds_the_period_that_holds_it(desk, periods, days, demand):
    text = f"+periods {periods}\n" + ORDERS.format("r.due")
    assert added_demand(desk, text, t_csv=orders(*days)) == demand
    assert desk.warnings(text, t_csv=orders(*days)) == []


def test_dates_of_a_data_frame_and_of_a_param(desk):
    due = pd.to_datetime(["2025-01-13 08:00", "2025-02-20 00:00"])
    frame = pd.DataFrame({"due": due, "week": due.to_period("W"), "month": due.to_period("M"), "units": [1, 10]})
    model = desk.write(
        '+param start = "2030-01-01"\n'
        "node c { demand good = sum(r.units * (week(r.week) + month(r.month)) for r in t where r.due >= start) }"
    )
    loaded = scndlang.load(model, params={"start": datetime.date(2025, 2, 1)}, tables={"t": frame})
    assert loaded.solve("arc").objective == pytest.approx(100)


SUMMED = TABLE + "for p in period {{ during p {{ node c {{ demand good = sum(r.units for r in t where {}) }} }} }}"
TWO_YEARS = ["2025-01-14", "2026-01-14"]


@pytest.mark.parametrize(
    ("periods", "statement", "days", "words"),
    [
        ("1..12", ORDERS.format("month(r.due)"), ["2025-12-01", "2026-01-14"], "which comes before `12`"),
        ("1..8", ORDERS.format("quarter(r.due)"), TWO_YEARS, "both count in period `1`"),
        (
            "1..13",
            ORDERS.replace("during {}", "let m = {}; during m").format("week(r.due)"),
            TWO_YEARS,
            "different years",
        ),
        ("1..13", SUMMED.format("month(r.due) == p"), TWO_YEARS, "different years"),
        ("1..4", ORDERS.format("ceil(month(r.due) / 3)"), TWO_YEARS, "both count in the same period"),
        ("1..4", ORDERS.format("month(r.due) lasting 2"), TWO_YEARS, "both count in period `1`"),
        ("jan, feb", ORDERS.format("r.due"), TWO_YEARS, "different years"),
        ("apr, may", SUMMED.format("month(r.due) == p.index"), ["2025-04-01"], "takes `apr` for month 1"),
        ("1..52", SUMMED.format("year(r.due) == 2025 and week(r.due) == p"), ["2025-12-30"], "another year"),
        ('"2025-01".."2025-02"', ORDERS.format("r.due"), ["2025-03-01"], "outside the model's periods"),
        ("1..52", ORDERS.format("week(r.due)"), ["2020-12-31"], "outside the model's periods"),
    ],
)
def test_a_date_in_the_wrong_period(desk, periods, statement, days, words):
    assert words in desk.only("warning", f"+periods {periods}\n{statement}", t_csv=orders(*days))


@pytest.mark.parametrize(
    ("periods", "statement", "days"),
    [
        ("1..13", ORDERS.format("12 * (year(r.due) - 2025) + month(r.due)"), TWO_YEARS),
        ("1..12", SUMMED.format("month(r.due) == p and year(r.due) == 2025"), TWO_YEARS),
        ("1..12", SUMMED.format('month(r.due) == p and r.due < "2026-01-01"'), TWO_YEARS),
        ("12, 1", ORDERS.format("month(r.due)"), ["2025-12-01", "2026-01-14"]),
        ("1..2", ORDERS.format("week(r.due)"), ["2024-12-30", "2025-01-07"]),
        ("apr, may", SUMMED.format("month(r.due) == month(p)"), ["2025-04-01"]),
    ],
)
def test_dates_of_several_years_that_are_kept_apart(desk, periods, statement, days):
    assert desk.warnings(f"+periods {periods}\n{statement}", t_csv=orders(*days)) == []


@pytest.mark.parametrize(
    ("when", "periods"),
    [
        ("45..50", [49, 50]),
        ("2..12", [2, 3]),
        ("47 lasting 7", [49, 50, 51, 52, 1]),
        ("20..30", []),
        ("9 lasting 3", []),
    ],
)
def test_a_range_beyond_periods_that_wrap(desk, when, periods):
    text = f"+periods 49..52, 1..3\nduring {when} {{ node c {{ demand good += 1 }} }}"
    assert sorted(map(int, added_demand(desk, text))) == sorted(periods)


@pytest.mark.parametrize(
    ("periods", "when"),
    [("49..52, 1..3", "0..2"), ("11, 12, 1", "12..13"), ("202451, 202452, 202501", "202452..202454")],
)
def test_a_range_does_not_count_past_the_end_of_a_year(desk, periods, when):
    assert "lasting" in desk.only("error", f"+periods {periods}\nduring {when} {{ disrupt a }}")


@pytest.mark.parametrize(
    ("due", "date"), [("45670", "2025-01-13"), ("2025-01-13 08:15", "2025-01-13"), ("2025-01-13", "2025-01")]
)
def test_a_cell_that_lies_in_a_date_but_does_not_equal_it(desk, due, date):
    text = f'+{TABLE}measure m = sum(r.units for r in t where r.due == "{date}")'
    assert "does not equal it" in desk.only("warning", text, t_csv=orders(due))
    assert desk.value(f'sum(r.units for r in t where r.due in "{date}".."{date}")', TABLE, t_csv=orders(due)) == 1
