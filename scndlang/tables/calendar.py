"""The one type for dates and for the names of periods: a day, an ISO week, a month, a quarter or a year."""

from __future__ import annotations

import datetime
from typing import Literal, NamedTuple

Unit = Literal["day", "week", "month", "quarter", "year"]
UNITS: tuple[Unit, ...] = ("day", "week", "month", "quarter", "year")
LEAP_YEAR = 2000  # stands in for the year of a day that names none


class Date(NamedTuple):
    """A stretch of the calendar. `Jan`, `W02` and `Jan 13` name no year, so theirs is None.

    A fiscal year or quarter has an order, but no known place in the calendar. `FY25` and `2024/25` may or may not be
    the same year, so `fiscal` keeps the way in which it was written.
    """

    year: int | None
    month: int | None = None
    day: int | None = None
    week: int | None = None
    quarter: int | None = None
    fiscal: Literal["", "FY", "/"] = ""

    def __str__(self) -> str:
        year = f"{self.year or 0:04}"
        if self.fiscal and self.year:
            year = f"FY{year}" if self.fiscal == "FY" else f"{self.year - 1}/{self.year % 100:02}"
        if self.month and not self.year:
            return f"{datetime.date(LEAP_YEAR, self.month, 1):%b} {self.day or ''}".strip()
        parts = [year] if self.year else []
        parts += [f"{number:02}" for number in (self.month, self.day) if number]
        parts += [f"W{self.week:02}"] if self.week else [f"Q{self.quarter}"] if self.quarter else []
        return "-".join(parts)

    @staticmethod
    def at(unit: Unit, position: int) -> Date:
        """Return the date that has this `position`. Raises ValueError or OverflowError outside the years 1 to 9999."""
        if unit == "day":
            day = datetime.date.fromordinal(position)
            return Date(day.year, day.month, day.day)
        if unit == "week":
            year, week, _ = datetime.date.fromordinal(7 * position + 1).isocalendar()
            return Date(year, week=week)
        if unit == "month":
            return Date(position // 12, position % 12 + 1)
        return Date(position // 4, quarter=position % 4 + 1) if unit == "quarter" else Date(position)

    @property
    def unit(self) -> Unit:
        if self.month:
            return "day" if self.day else "month"
        return "week" if self.week else "quarter" if self.quarter else "year"

    @property
    def kind(self) -> tuple[Unit, bool, str]:
        """The unit of the date, whether it has a year, and how it is fiscal. Only dates of one kind can be equal."""
        return self.unit, self.year is not None, self.fiscal

    @property
    def position(self) -> int:
        """A count that rises by 1 from each date to the next of its kind."""
        if self.day:
            return datetime.date(self.year or LEAP_YEAR, self.month or 1, self.day).toordinal()
        if self.week:
            return self.first_day // 7 if self.year else self.week
        if self.month:
            return 12 * (self.year or 0) + self.month - 1
        return 4 * (self.year or 0) + self.quarter - 1 if self.quarter else self.year or 0

    @property
    def first_day(self) -> int:
        """The ordinal of its first day. The date must name a year."""
        assert self.year
        if self.week:
            return datetime.date.fromisocalendar(self.year, self.week, 1).toordinal()
        month = 3 * self.quarter - 2 if self.quarter else self.month or 1
        return datetime.date(self.year, month, self.day or 1).toordinal()

    @property
    def last_day(self) -> int:
        """The ordinal of its last day. The date must name a year."""
        assert self.year
        if self.day or self.week:
            return self.first_day + (6 if self.week else 0)
        month = 3 * self.quarter if self.quarter else self.month or 12
        if month == 12:
            return datetime.date(self.year, 12, 31).toordinal()
        return datetime.date(self.year, month + 1, 1).toordinal() - 1

    def within(self, unit: Unit) -> Date | None:
        """Return the week, month, quarter or year that holds this date, or None if that cannot be told.

        A week belongs to its ISO year, and to no month or quarter.
        """
        if unit == self.unit:
            return self
        if unit == "year":
            return Date(self.year, fiscal=self.fiscal) if self.year else None
        if unit == "week":
            return Date.at("week", (self.position - 1) // 7) if self.day and self.year else None
        if unit == "day" or not self.month:
            return None
        return Date(self.year, self.month) if unit == "month" else Date(self.year, quarter=(self.month + 2) // 3)

    def describe(self) -> str:
        """Return words for a message, such as "the month 2025-03"."""
        return f"the {'fiscal ' if self.fiscal else ''}{self.unit} {self}"
