"""Turns a column into dates. The order of day, month and year is decided for a whole column, never for one cell."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from scndlang.tables.grid import DAY_ZERO, Unusable, excerpt
from scndlang.tables.month_names import months_by_language

ORDERS = ("dmy", "mdy", "ymd")
LONGEST_DATE = 80
FIRST_SHORT_YEAR = 30  # as in Excel, 29 is 2029 and 30 is 1930
COUNTED_YEARS = range(1990, 2100)  # a count of days outside these is more likely some other number
BUDDHIST_YEARS = 543  # Thai spreadsheets count from 543 BC

_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[ T][\d:.]+)?")
_TIME = re.compile(
    r"(?:[ ,]+(?:at |um |à |上午 ?|下午 ?|午前 ?|午後 ?|오전 |오후 )?|(?<=\d)t|(?<=日))\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
    r" ?(?:[ap]\.? ?m\.?|uhr)? ?(?:z|utc|gmt)?(?:[-+]\d\d(?::?\d\d)?)?$"
)
_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "民國": 1911}
_ERA_YEAR = re.compile(rf"({'|'.join(_ERAS)}) ?(\d{{1,3}}|元)(?=[年./])")
_EASTERN = re.compile(r"(\d{4}|\d\d) ?[年년] ?(\d\d?) ?[月월](?: ?(\d\d?) ?[日일])?\D*")
_NUMERIC = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d{1,4})\.?(?: ?[гр]\.?| ?\(\D+\))?")
_YEAR_AND_MONTH = re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)|(?P<month_first>\d\d?)[-/](?P<year_last>\d{4})")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_COUNT_OF_DAYS = re.compile(r"(\d{5})(?:[.,]\d+)?")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|o)\b")
_PART = re.compile(r"\d+|[^\d\s,./'-]+")


class Date(NamedTuple):
    """A day, or a whole month such as `2025-03`."""

    year: int
    month: int
    day: int | None

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}" + (f"-{self.day:02}" if self.day else "")


# A text's date under each order that fits it. A text that shows its own order has the one key "".
Readings = dict[str, Date]


def read_dates(
    texts: Iterable[str], order: str | None, day_zero: datetime.date = DAY_ZERO
) -> dict[str, Date | Unusable]:
    """Each distinct text of a column as a date, or why it is none. `order` is what the user chose, if anything."""
    cleaned = {text: _cleaned(text) for text in texts}
    readings = {text: _in_figures(plain) or _counted(plain, day_zero) for text, plain in cleaned.items()}
    unread = {text: _PART.findall(cleaned[text]) for text, found in readings.items() if not found}
    readings |= _with_month_names({text: parts for text, parts in unread.items() if _may_name_a_month(parts)})
    open_readings = {text: found for text, found in readings.items() if found and "" not in found}
    orders = [order] if order else _fitting_orders(open_readings)
    dates = {text: _settled(text, found, orders, open_readings) for text, found in readings.items()}
    return dates if order else dates | _half_converted(readings, open_readings)


def _cleaned(text: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", text[:LONGEST_DATE]).lower().split())
    plain = _ORDINAL.sub("", _TIME.sub("", plain))
    if era := _ERA_YEAR.match(plain):
        plain = str(_ERAS[era[1]] + int(era[2].replace("元", "1"))) + plain[era.end() :]
    return plain


def _date(year: str, month: str | int, day: str | None) -> Date | None:
    if len(year) not in (2, 4) or len(day or "") > 2:
        return None
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < FIRST_SHORT_YEAR else 1900
    elif number > 2400:
        number -= BUDDHIST_YEARS
    try:
        datetime.date(number, int(month), int(day or 1))
    except ValueError:
        return None
    return Date(number, int(month), int(day) if day else None) if 1899 <= number <= 2400 else None


def _valid(**dates: Date | None) -> Readings:
    return {order: date for order, date in dates.items() if date}


def _certain(date: Date | None) -> Readings:
    return {"": date} if date else {}


def _in_figures(text: str) -> Readings:
    if match := _COMPACT.fullmatch(text) or _EASTERN.fullmatch(text):
        return _certain(_date(*match.groups()))
    if match := _YEAR_AND_MONTH.fullmatch(text):
        return _certain(_date(match["year"] or match["year_last"], match["month"] or match["month_first"], None))
    if not (match := _NUMERIC.fullmatch(text)):
        return {}
    first, second, third = match.group(1, 3, 4)
    if len(first) == 4:
        return _certain(_date(first, second, third))
    return _valid(dmy=_date(third, second, first), mdy=_date(third, first, second), ymd=_date(first, second, third))


def _counted(text: str, day_zero: datetime.date) -> Readings:
    """A date that has lost its format shows as the spreadsheet's count of days."""
    if not (match := _COUNT_OF_DAYS.fullmatch(text)):
        return {}
    day = day_zero + datetime.timedelta(int(match[1]))
    return _certain(Date(day.year, day.month, day.day) if day.year in COUNTED_YEARS else None)


def _may_name_a_month(parts: list[str]) -> bool:
    return 1 <= sum(part.isdecimal() for part in parts) <= min(2, len(parts) - 1)


def _with_month_names(parts: dict[str, list[str]]) -> dict[str, Readings]:
    """The language is the column's too: `listopad` is November in Polish, and October in Croatian."""
    words = {text: tuple(part for part in found if not part.isdecimal()) for text, found in parts.items()}
    months = months_by_language(set(words.values()))
    readings: dict[str, Readings] = {}
    for text, found in parts.items():
        if len(choices := months[words[text]]) == 1:
            numbers = [part for part in found if part.isdecimal()]
            readings[text] = _beside_month(min(choices), numbers, starts_with_number=found[0].isdecimal())
    return readings


def _beside_month(month: int, numbers: list[str], starts_with_number: bool) -> Readings:
    if len(numbers) == 1:
        # `Mar-25` is how Excel shows a month. `25-Mar` and `Mar 5` are days of an unknown year.
        is_year = len(numbers[0]) == 4 or not starts_with_number
        return _certain(_date(numbers[0], month, None) if is_year else None)
    first, last = numbers
    return _certain(_date(first, month, last) if len(first) == 4 else _date(last, month, first))


def _fitting_orders(readings: dict[str, Readings]) -> list[str]:
    orders = [order for order in ORDERS if all(order in found for found in readings.values())]
    if "ymd" in orders and len(orders) > 1:
        # `13/03/25` and `14/03/25` are two days of one year, rather than the same day of two.
        years = {order: len({found[order].year for found in readings.values()}) for order in orders}
        year_last = min(count for order, count in years.items() if order != "ymd")
        if years["ymd"] != year_last:
            orders = ["ymd"] if years["ymd"] < year_last else orders[:-1]
    # No locale writes the month first with points between the numbers.
    if "dmy" in orders and all(text.count(".") >= 2 and not {"/", "-"} & set(text) for text in readings):
        return ["dmy"]
    return orders


def _settled(text: str, found: Readings, orders: list[str], column: dict[str, Readings]) -> Date | Unusable:
    if not found:
        return Unusable(f"is `{excerpt(text)}`, which is not a date", "write it like `2025-03-31`")
    if "" in found:
        return found[""]
    dates = {order: found[order] for order in orders if order in found}
    if len(set(dates.values())) == 1:
        return next(iter(dates.values()))
    if dates:
        meanings = " or ".join(f'{date} (`"{order}"`)' for order, date in dates.items())
        return Unusable(f"is `{text}`, which may mean {meanings}", _how_to_choose(next(iter(dates))))
    if orders:
        return Unusable(f'is `{text}`, which is no date in the order `"{orders[0]}"`', "mend the cell, or the order")
    against = dict.fromkeys(next(other for other, each in column.items() if order not in each) for order in found)
    problem = f"is `{text}`, in a column that has day and month in another order too (`{next(iter(against))}`)"
    return Unusable(problem, "write the whole column one way, best as `2025-03-31`")


def _how_to_choose(order: str) -> str:
    return f'give the order of day, month and year, as in `month(r.date, "{order}")`'


def _half_converted(readings: dict[str, Readings], in_figures: dict[str, Readings]) -> dict[str, Unusable]:
    """A spreadsheet that opens foreign dates swaps day and month where it can, and leaves the rest as text."""
    stored = {text: found[""] for text, found in readings.items() if "" in found and _ISO.fullmatch(text)}
    if not in_figures or any("dmy" in found and "mdy" in found for found in in_figures.values()):
        return {}
    if any((date.day or 0) > 12 for date in stored.values()):
        return {}
    example, found = next(iter(in_figures.items()))
    problem = f"beside dates that are text (`{example}`), so a spreadsheet may have swapped its day and month"
    hint = f"check it against the source; if it is right, {_how_to_choose(next(iter(found)))}"
    return {text: Unusable(f"is `{text}`, {problem}", hint) for text, date in stored.items() if date.day != date.month}
