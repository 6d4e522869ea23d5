"""Dates as spreadsheets save them, in any locale. The order of day and month is settled for a whole column."""

import datetime

import pytest
from babel.dates import format_date

from scndlang.tables.calendar import UNITS, Date
from scndlang.text.diagnostics import Fault

LOCALES = "en_US en_GB en_CA de fr es it pt_BR nl sv da fi pl cs hu hr ru uk tr el ja zh zh_TW ko id"


@pytest.fixture
def dates(read):
    def dates(*cells, order=None):
        table = read("n;date\n" + "".join(f'{i};"{cell}"\n' for i, cell in enumerate(cells)))
        return [str(table.date(row, 1, order)) for row in range(len(table))]

    return dates


@pytest.mark.parametrize(
    "cell",
    [
        *["2025-03-04", "2025/3/4", "2025.03.04.", "2025. 3. 4.", "20250304", "04.03.2025", "4.3.25", "4. 3. 2025"],
        *[
            "45720",
            "45720,75",
            "2025-03-04 17:30:00",
            "2025-03-04T23:30:00+09:00",
            "04.03.2025 08:15",
            "2025/3/4 5:30 PM",
        ],
        *["2025年3月4日", "２０２５年３月４日", "2025년 3월 4일", "令和7年3月4日", "R7.3.4", "2025年3月4日(火)"],
        *["4-Mar-25", "04 MAR 2025", "March 4th, 2025", "Tuesday, March 4, 2025", "04MAR2025", "04. Mrz 25"],
        *["Dienstag, 4. März 2025", "4 de marzo de 2025", "mar 4 mar 2025", "4 марта 2025 г.", "04-mrt-25"],
    ],
)
def test_a_date_that_shows_its_own_order(dates, cell):
    assert dates(cell) == ["2025-03-04"]


@pytest.mark.parametrize("width", ["short", "medium", "long", "full"])
@pytest.mark.parametrize("locale", LOCALES.split())
def test_a_year_of_dates_in_each_locale(dates, locale, width):
    days = [datetime.date(2025, month, 2 * month + 1) for month in range(1, 13)]
    assert dates(*(format_date(day, width, locale) for day in days)) == list(map(str, days))


def test_one_cell_settles_the_order_for_all(dates):
    assert dates("01/02/2025", "13/02/2025") == ["2025-02-01", "2025-02-13"]
    assert dates("01/02/2025", "02/13/2025") == ["2025-01-02", "2025-02-13"]


def test_a_month_without_a_day(dates):
    assert dates("2025-03", "03/2025", "Mar-25", "March 2025", "2025年3月") == ["2025-03"] * 5


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["01/02/2025", "03/04/2025"], r'row 2, column `date` is `01/02/2025`, which may mean 2025-02-01 \(`"dmy"`\)'),
        (["25/03/01"], 'may mean 2001-03-25 .* or 2025-03-01 \\(`"ymd"`\\)'),
        (["13/02/2025", "02/13/2025"], "in another order too"),
        (["2025-01-02", "13/02/2025"], "may have swapped its day and month"),
        (["31.02.2025"], "not a date"),
        (["7/18/24", "2008-06-24"], "swapped its day, month and year .it may be 2024-08-06"),
        (["45659", "13/02/2025"], "may have swapped its day and month"),
        (["2025-W53"], "not a date"),
        (["202503"], "may be a month or a week"),
        (["4 listopada 2025"], "not a date"),
        (["25063"], "not a date"),
        (["#N/A"], "holds the error"),
    ],
)
def test_what_cannot_be_read_in_one_way_is_refused(dates, cells, words):
    with pytest.raises(Fault, match=words):
        dates(*cells)


def test_the_user_may_give_the_order(dates):
    assert dates("01/02/03", order="ymd") == ["2001-02-03"]
    with pytest.raises(Fault, match='no date in the order `"mdy"`'):
        dates("13/02/2025", order="mdy")


@pytest.mark.parametrize(
    ("meant", "cells"),
    [
        (
            "2025-W02",
            ["2025-W02", "2025W2", "KW 2/2025", "Week 2, 2025", "25W02", "2025年第2週", "2025-01-06/2025-01-12"],
        ),
        ("W02", ["W02", "KW 2", "cw02", "Wk. 2"]),
        ("2020-W53", ["2020-W53", "202053", "2020-53"]),
        ("2025-01-08", ["2025-W02-3"]),
        ("2025-Q1", ["2025-Q1", "2025Q1", "Q1 2025", "Q1/25", "Q1'25", "1Q25", "1. Quartal 2025", "T1 2025"]),
        ("FY2025-Q1", ["FY25 Q1", "Q1 FY2025"]),
        ("2024/25", ["2024/25", "FY24/25", "2024-2025"]),
        ("2025-03", ["03.2025", "2025M03", "Mar '25"]),
        ("Mar 25", ["25-Mar", "Mar 25", "3月25日"]),
        ("Mar", ["March", "März", "3月"]),
        ("9999-12-31", ["9999-12-31", "31.12.9999", "99991231", "2958465"]),
        ("2999-12-31", ["2999-12-31"]),
        ("2025-03-04", ["04.03.2568"]),
    ],
)
def test_weeks_quarters_and_other_stretches(dates, meant, cells):
    assert [dates(cell)[0] for cell in cells] == [meant] * len(cells)


def test_the_column_tells_a_day_from_a_year(dates):
    assert dates("Dec 24", "Jan 25", "Feb 25") == ["2024-12", "2025-01", "2025-02"]
    assert dates("Jan-24", "Jan-25") == ["2024-01", "2025-01"]
    assert dates("Jan 13", "Jan 20", "Feb 3") == ["Jan 13", "Jan 20", "Feb 3"]
    assert dates("Jan-06", "Jan-13", "Jan-20") == ["Jan 6", "Jan 13", "Jan 20"]


def test_true_dates_beside_text_pass_if_no_spreadsheet_could_have_made_them(dates):
    assert dates("7/18/24", "2024-06-25") == ["2024-07-18", "2024-06-25"]


def test_stating_the_order_does_not_excuse_a_swapped_year(dates):
    assert dates("2025-01-02", "13/02/2025", order="dmy") == ["2025-01-02", "2025-02-13"]
    with pytest.raises(Fault, match="swapped"):
        dates("7/18/24", "2008-06-24", order="mdy")


def test_each_day_lies_in_the_week_month_and_quarter_that_hold_it():
    for ordinal in range(datetime.date(2020, 12, 1).toordinal(), datetime.date(2022, 1, 10).toordinal()):
        day, date = datetime.date.fromordinal(ordinal), Date.at("day", ordinal)
        assert str(date.within("week")) == f"{day:%G-W%V}"
        for unit in UNITS:
            whole = date.within(unit)
            assert whole.first_day <= ordinal <= whole.last_day
            assert Date.at(unit, whole.position + 1).first_day == whole.last_day + 1
