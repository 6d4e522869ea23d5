"""Reads texts as dates. What one text leaves open, such as the order of day and month, is decided for its column."""

import datetime
import re
import unicodedata
from collections.abc import Hashable, Iterable
from functools import lru_cache

from scndlang.tables.calendar import LEAP_YEAR, Date, Unit
from scndlang.tables.grid import DAY_ZERO, Unusable, excerpt
from scndlang.tables.month_names import ENGLISH_MONTHS, months_by_language

ORDERS = ("dmy", "mdy", "ymd")
LONGEST_DATE = 80
FIRST_SHORT_YEAR = 50  # 49 is 2049, and 50 is 1950
LIKELY_SHORT_YEARS = range(20, 30)
COUNTED_YEARS = range(1990, 2100)  # a count of days outside these is more likely some other number
NO_END = 2_958_465  # a spreadsheet's count for 9999-12-31, which ERP systems write for "no end"
BUDDHIST_YEARS = range(2520, 2650)  # Thai spreadsheets count from 543 BC

# The patterns are compiled on first use, as most models have no dates.
_ISO = r"(\d{4})-(\d\d)-(\d\d)(?:[ T][\d:.]+)?"
_TIME = (
    r"(?:[ ,]+(?:at |um |à |上午 ?|下午 ?|午前 ?|午後 ?|오전 |오후 )?|(?<=\d)t|(?<=日))"
    r"(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?|uhr)?) ?(?:z|utc|gmt)?(?:[-+]\d\d(?::?\d\d)?)?$"
)
_MIDNIGHT = r"[0:.,]+ ?(?:uhr)?|12[0:.,]+ ?a\.? ?m\.?"
_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "民國": 1911}
_ERA_YEAR = rf"({'|'.join(_ERAS)}) ?(\d{{1,3}}|元)(?=[年./])"
_EASTERN = r"(?:(\d{4}|\d\d) ?[年년] ?)?(\d\d?) ?[月월](?: ?(\d\d?) ?[日일])?\D*"
_NUMERIC = r"(?:[^\W\d]+\.?,? )?(\d{1,4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d{1,4})\.?(?: ?[гр]\.?| ?\(\D+\))?"
_COMPACT = r"((?:19|20)\d\d|9999)(\d\d)(\d\d)"
_COUNT_OF_DAYS = rf"(\d{{5}}|{NO_END})(?:[.,]\d+)?"
_ORDINAL = r"(?<=\d)(?:st|nd|rd|th|er|o)\b"
_PART = r"\d+|[^\d\s,./'’-]+"

_YEAR = r"(?:19|2\d)\d\d"
_YEAR_AND_NUMBER = (
    rf"(?P<year>{_YEAR})(?:[-/._ ]|m|(?=\d\d$))(?P<number>\d\d?)|(?P<number_first>\d\d?)[-/.](?P<year_last>{_YEAR})"
)
_ANY_YEAR = rf"(?:fy ?'?)?(?:(?:{_YEAR}|\d\d)[-/])?(?:{_YEAR}|\d\d)"
_WEEK = r"(?:w|wk|week|kw|cw|woche|s|sem|semaine|semana|settimana|vecka|uge|uke|vko)\.?[ -]?(?P<week>\d\d?)"
_QUARTER = r"(?:q|qtr|quarter|quartal|t|trimestre)\.?[ -]?(?P<quarter>[1-4])"
_LABEL = (
    rf"(?:(?P<before>{_ANY_YEAR})[-/ ._年]*)?"
    rf"(?:{_WEEK}(?:-(?P<weekday>[1-7]))?|第?(?P<week_first>\d\d?)[週周주]"
    rf"|{_QUARTER}|(?P<quarter_first>[1-4])\.? ?q[a-z]*)"
    rf"(?:(?:[-/ ._,'’]+|(?<=q))(?P<after>{_ANY_YEAR}))?"
)
_WEEK_OF_PANDAS = r"(2\d{3})-(\d\d)-(\d\d)/(\d{4})-(\d\d)-(\d\d)"
# A cheap test that spares most keys of a join from being read as dates. Such a key must name its year.
_MAY_BE_A_KEY = (
    rf"^(?:(?:19|20)\d\d|9999)(?:\d{{4}}$|[-/.年년 ]* ?[wqm\d])|\b\d\d?[-/. ]+(?:\d\d?|[^\W\d]{{3,}})[-/. ]+\d\d"
    rf"|^(?:[kc]?w|wk|week|q)? ?\d\d?[-/ ](?:19|20)\d\d$"
    rf"|(?<![a-z])(?:{'|'.join(name[:3] for name in ENGLISH_MONTHS)}).*\d\d"
)

# A text's date under each order that fits it. A text that shows its own order has the one key "".
Readings = dict[str, Date]


class NoDate(Unusable):
    """Why a text is no date at all. A plain Unusable stands for a date that cannot be read in just one way."""


def read_dates(
    texts: Iterable[str],
    order: str | None = None,
    unit: Unit | None = None,
    day_zero: datetime.date = DAY_ZERO,
    only_english: bool = False,
) -> dict[str, Date | Unusable]:
    """Return each distinct text of a column as a date, or why it is none.

    `order` is that of day, month and year, if the user gave it. `unit` is what the model asks for, which tells whether
    `202503` is a month or a week. `only_english` spares the quarter of a second that other languages take to load.
    """
    cleaned = {text: _cleaned(text) for text in texts}
    readings = _readings(cleaned, day_zero, only_english)
    open_readings = {text: found for text, found in readings.items() if found and "" not in found}
    orders = [order] if order else _fitting_orders(open_readings)
    dates = {text: _settled(text, found, orders, open_readings) for text, found in readings.items()}
    dates |= _months_or_weeks({text: cleaned[text] for text, found in readings.items() if not found}, unit)
    stored = {text: found[""] for text, found in readings.items() if "" in found and _is_stored_date(text)}
    return dates | _half_converted(stored, open_readings, orders, is_stated=order is not None)


@lru_cache(maxsize=1 << 12)
def read_date(text: str, order: str | None = None, unit: Unit | None = None) -> Date | Unusable:
    """Return the date that a text is by itself, or why it is none."""
    return read_dates([text], order, unit)[text]


def date_key(name: str) -> Hashable:
    """Return a key that all spellings of one date share, or None for a text that compares only as a name.

    `name` is a name key. Only its column tells the order of `01/02/03`, so a day's key is the same in every order.
    A time of day makes a text more than a date.
    """
    if not re.search(_MAY_BE_A_KEY, name) or (
        (time := re.search(_TIME, name)) and not re.fullmatch(_MIDNIGHT, time["clock"])
    ):
        return None
    plain = {name: _cleaned(name)}
    found = _readings(plain, DAY_ZERO, only_english=False)[name] or _months_or_weeks(plain, "month")
    date = next(iter(found.values()), None)
    if not isinstance(date, Date) or not date.year or date.fiscal:
        return None
    return tuple(sorted((date.year % 100, date.month or 0, date.day))) if date.day else date


def _cleaned(text: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", text[:LONGEST_DATE]).lower().split())
    plain = re.sub(_ORDINAL, "", re.sub(_TIME, "", plain))
    if era := re.match(_ERA_YEAR, plain):
        plain = str(_ERAS[era[1]] + int(era[2].replace("元", "1"))) + plain[era.end() :]
    return plain


def _readings(cleaned: dict[str, str], day_zero: datetime.date, only_english: bool) -> dict[str, Readings]:
    readings = {
        text: _in_figures(plain) or _certain(_counted(plain, day_zero) or _labelled(plain))
        for text, plain in cleaned.items()
    }
    unread = {text: cleaned[text] for text, found in readings.items() if not found}
    return readings | {text: _certain(date) for text, date in _with_month_names(unread, only_english).items()}


def _year(digits: str) -> int:
    number = int(digits)
    if len(digits) == 2:
        return number + (2000 if number < FIRST_SHORT_YEAR else 1900)
    return number - 543 if number in BUDDHIST_YEARS else number


def _date(year: str | None, month: str | int, day: str | None) -> Date | None:
    if len(year or "00") not in (2, 4) or len(day or "") > 2:
        return None
    date = Date(_year(year) if year else None, int(month), int(day) if day else None)
    try:
        datetime.date(LEAP_YEAR if date.year is None else date.year, int(month), int(day or 1))
    except ValueError:
        return None
    return date


def _week(year: int | None, week: int) -> Date | None:
    last = datetime.date(year, 12, 28).isocalendar().week if year else 53
    return Date(year, week=week) if 1 <= week <= last else None


def _certain(date: Date | None) -> Readings:
    return {"": date} if date else {}


def _in_figures(text: str) -> Readings:
    if match := re.fullmatch(_COMPACT, text) or re.fullmatch(_EASTERN, text):
        return _certain(_date(*match.groups()))
    if not (match := re.fullmatch(_NUMERIC, text)):
        return {}
    first, second, third = match.group(1, 3, 4)
    if len(first) == 4:
        return _certain(_date(first, second, third))
    dates = _date(third, second, first), _date(third, first, second), _date(first, second, third)
    return {order: date for order, date in zip(ORDERS, dates, strict=True) if date}


def _counted(text: str, day_zero: datetime.date) -> Date | None:
    """Read a date that has lost its format, and shows as the spreadsheet's count of days."""
    if not (match := re.fullmatch(_COUNT_OF_DAYS, text)):
        return None
    if int(match[1]) == NO_END:
        return Date(9999, 12, 31)
    date = Date.at("day", day_zero.toordinal() + int(match[1]))
    return date if date.year in COUNTED_YEARS else None


def _labelled(text: str) -> Date | None:
    """Read a year, a week or a quarter, such as `FY25`, `2025-W02`, `KW 2` or `Q1 2025`."""
    if match := re.fullmatch(_WEEK_OF_PANDAS, text):
        first = _date(*match.group(1, 2, 3))
        last = _date(*match.group(4, 5, 6))
        week = first.within("week") if first else None
        return (
            week if week and (first, last) == (Date.at("day", week.first_day), Date.at("day", week.last_day)) else None
        )
    if not (match := re.fullmatch(_LABEL, text)):
        return _whole_year(text) if re.fullmatch(_ANY_YEAR, text) and re.match(r"fy|\d{4}", text) else None
    written = match["before"] or match["after"]
    year = _whole_year(written) if written else Date(None)
    if year is None or (match["before"] and match["after"]):
        return None
    if quarter := match["quarter"] or match["quarter_first"]:
        return year._replace(quarter=int(quarter))
    week = None if year.fiscal else _week(year.year, int(match["week"] or match["week_first"]))
    if week and match["weekday"]:
        return Date.at("day", week.first_day + int(match["weekday"]) - 1) if week.year else None
    return week


def _whole_year(text: str) -> Date | None:
    *start, end = map(_year, re.findall(r"\d+", text))
    if not start:
        return Date(end, fiscal="FY" if text.startswith("fy") else "")
    # `2011-12` is a month, unless it is marked as fiscal.
    is_month = not text.startswith("fy") and re.search(r"\D(?:0\d|1[0-2])$", text)
    return Date(start[0] + 1, fiscal="/") if end % 100 == (start[0] + 1) % 100 and not is_month else None


def _months_or_weeks(cleaned: dict[str, str], unit: Unit | None) -> dict[str, Date | Unusable]:
    """Read `2025-03` and `202503`. They are weeks in a column that counts past 12."""
    matches = {text: match for text, plain in cleaned.items() if (match := re.fullmatch(_YEAR_AND_NUMBER, plain))}
    numbers = {text: int(match["number"] or match["number_first"]) for text, match in matches.items()}
    are_weeks = unit not in ("month", "quarter") and any(12 < number <= 53 for number in numbers.values())
    dates: dict[str, Date | Unusable] = {}
    for text, match in matches.items():
        year = match["year"] or match["year_last"]
        is_compact = match[0].isdecimal()
        month = _date(year, numbers[text], None)
        week = _week(int(year), numbers[text])
        if date := week if are_weeks or (is_compact and unit == "week") else month:
            dates[text] = date
        if month and is_compact and not are_weeks and unit in (None, "day"):
            hint = f"write it like `{month}` or `{week}`, or take `month(…)` or `week(…)` of it"
            dates[text] = Unusable(f"is `{text}`, which may be a month or a week", hint)
    return dates


def _with_month_names(cleaned: dict[str, str], only_english: bool) -> dict[str, Date | None]:
    """Read the texts that name a month, all in one language: `listopad` is November in Polish, October in Croatian."""
    parts = {text: re.findall(_PART, plain) for text, plain in cleaned.items()}
    numbers = {text: [part for part in found if part.isdecimal()] for text, found in parts.items()}
    words = {text: tuple(part for part in found if not part.isdecimal()) for text, found in parts.items()}
    words = {text: found for text, found in words.items() if found and len(numbers[text]) <= 2}
    choices = months_by_language(set(words.values()), only_english)
    months = {text: min(choices[found]) for text, found in words.items() if len(choices[found]) == 1}
    open_texts = [text for text in months if re.fullmatch(r"[^\d'’]+\d\d", cleaned[text])]
    are_months = _are_months([(cleaned[text], months[text], int(numbers[text][0])) for text in open_texts])
    dates = {}
    for text, month in months.items():
        first, *others = numbers[text] or [""]
        if others:
            dates[text] = _date(first, month, others[0]) if len(first) == 4 else _date(others[0], month, first)
        elif len(first) == 4 or re.search(r"['’]\d\d$", cleaned[text]) or (are_months and text in open_texts):
            dates[text] = _date(first, month, None)
        else:
            dates[text] = _date(None, month, first or None)
    return dates


def _are_months(column: list[tuple[str, int, int]]) -> bool:
    """Tell whether `Jan 25` and its like are months of a year, and not days. Each comes with its month and its number.

    `Jan-25` is how Excel shows a month. With a space it takes several months of recent years.
    """
    numbers = {number for _, _, number in column}
    months = {month for _, month, _ in column}
    if not column or max(numbers) > 31:
        return True
    are_years = max(numbers) - min(numbers) < len(numbers) <= max(2, len(months))
    if all("-" in text for text, _, _ in column):
        return are_years or len(column) >= 3 * len(numbers)
    return are_years and len(months) > 1 and numbers <= set(LIKELY_SHORT_YEARS)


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
        hint = "write it like `2025-03-31`, `2025-W14`, `2025-03` or `2025-Q1`"
        return NoDate(f"is `{excerpt(text)}`, which is not a date", hint)
    if "" in found:
        return found[""]
    dates = {order: found[order] for order in orders if order in found}
    if len(set(dates.values())) == 1:
        return next(iter(dates.values()))
    if dates:
        meanings = " or ".join(f'{date} (`"{order}"`)' for order, date in dates.items())
        return Unusable(f"is `{text}`, which may mean {meanings}", _how_to_choose(next(iter(dates))))
    if orders:
        return Unusable(f'is `{text}`, which is no date in the order `"{orders[0]}"`', "correct the cell, or the order")
    against = dict.fromkeys(next(other for other, each in column.items() if order not in each) for order in found)
    problem = f"is `{text}`, in a column that has day and month in another order too (`{next(iter(against))}`)"
    return Unusable(problem, "write the whole column one way, best as `2025-03-31`")


def _how_to_choose(order: str) -> str:
    return f'give the order of day, month and year, as in `date(r.due, "{order}")` or `month(r.due, "{order}")`'


def _is_stored_date(text: str) -> bool:
    return bool(re.fullmatch(_ISO, text) or re.fullmatch(_COUNT_OF_DAYS, text))


def _half_converted(
    stored: dict[str, Date], texts: dict[str, Readings], orders: list[str], is_stated: bool
) -> dict[str, Unusable]:
    """Refuse the true dates of a column if a spreadsheet may have made them from texts in another order.

    A spreadsheet converts every text that fits its own order, and leaves the others. So its order fits none of the
    remaining `texts`, and each `stored` date, written back in that order, is a date in the column's order.
    """
    stored = {text: date for text, date in stored.items() if date.year != 9999}
    if not stored or not texts or not orders:
        return {}
    example = next(iter(texts))
    years = {found[orders[0]].year for found in texts.values() if orders[0] in found}
    for other in (order for order in ORDERS if not any(order in found for found in texts.values())):
        meant = {text: _reread(date, other, orders[0]) for text, date in stored.items()}
        if None in meant.values() or (other == "ymd" and re.search(r"\d{4}", example)):
            continue
        changed = {text: date for text, date in meant.items() if date and date != stored[text]}
        # Stating the order confirms a day and a month. It does not excuse a year that no other row has.
        wrong_year = [text for text, date in changed.items() if date.year in years and stored[text].year not in years]
        problem = f"beside dates that are text (`{example}`), so a spreadsheet may have swapped its"
        problem += " day, month and year" if other == "ymd" else " day and month"
        hint = "check it against the source"
        hint += "" if wrong_year else f"; if it is right, {_how_to_choose(orders[0])}"
        if wrong_year or not is_stated:
            return {
                text: Unusable(f"is `{text}`, {problem} (it may be {date})", hint) for text, date in changed.items()
            }
    return {}


def _reread(date: Date, written_in: str, read_in: str) -> Date | None:
    parts = {"d": date.day, "m": date.month, "y": (date.year or 0) % 100}
    found = _in_figures("/".join(f"{parts[letter]:02}" for letter in written_in)).get(read_in)
    return found._replace(year=date.year) if found and "ymd" not in (written_in, read_in) else found
