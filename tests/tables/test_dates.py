"""Dates as spreadsheets save them, in any locale. The order of day and month is settled for a whole column."""

import datetime

import pytest
from babel.dates import format_date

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
        (["25-Mar"], "not a date"),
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
