"""The periods of a model."""

import re
from functools import cached_property

from scndlang.compiler.state.drafts import PeriodDraft
from scndlang.tables.calendar import Date, Unit
from scndlang.tables.dates import NoDate, read_date, read_dates
from scndlang.text.source import NOWHERE, Span


class Horizon:
    """The periods that the model declares. A model that declares none has a single period."""

    def __init__(self) -> None:
        self.periods = [PeriodDraft("1", NOWHERE, 0)]
        self.by_name: dict[str, PeriodDraft] = {}  # empty without a `periods` statement
        self.by_number: dict[int, PeriodDraft] | None = {1: self.periods[0]}  # None unless all names are numbers
        self.discount: tuple[float, Span] | None = None
        self.lead_in: tuple[int, Span] | None = None

    def add(self, key: str, period: PeriodDraft) -> None:
        """Append a period, whose name has this key."""
        if not self.by_name:
            self.periods.clear()
            self.by_number = {}
        for cached in ("dates", "kind", "by_position"):
            vars(self).pop(cached, None)
        self.by_name[key] = period
        self.periods.append(period)
        if self.by_number is not None and key.isdecimal() and len(key) < 15 and int(key) not in self.by_number:
            self.by_number[int(key)] = period
        else:
            self.by_number = None

    @cached_property
    def dates(self) -> dict[PeriodDraft, Date]:
        """The periods whose names are dates. Days that all begin or all end a month stand for their months."""
        if self.by_number and max(self.by_number) < 1_000:
            return {}
        only_english = not any(period.cell for period in self.periods)
        read = read_dates((period.name for period in self.periods), only_english=only_english)
        dates = {period: date for period in self.periods if isinstance(date := read[period.name], Date)}
        days = [date for date in dates.values() if date.day and date.year]
        months = [Date(day.year, day.month) for day in days]
        ends = [
            (day.position - month.first_day, month.last_day - day.position)
            for day, month in zip(days, months, strict=True)
        ]
        if len(days) > 1 and any(not any(distances) for distances in zip(*ends, strict=True)):
            return {period: Date(date.year, date.month) if date.day else date for period, date in dates.items()}
        return dates

    @cached_property
    def kind(self) -> tuple[Unit, bool, str] | None:
        """The kind of date that every period is, or None if they are no calendar."""
        kinds = {date.kind for date in self.dates.values()}
        return kinds.pop() if len(kinds) == 1 and len(self.dates) == len(self.periods) else None

    @cached_property
    def by_position(self) -> dict[int, PeriodDraft]:
        """The periods of a calendar, by the positions of their dates."""
        return {date.position: period for period, date in self.dates.items()}

    @property
    def has_year_labels(self) -> bool:
        """Whether the periods are numbers such as 202451, which join a year to a week, a month or a day."""
        first = self.periods[0].name
        is_label = re.fullmatch(r"(?:19|20)\d\d(?:\d\d){1,2}|2[1-9]\d\d", first) and not is_impossible_label(first)
        return bool(is_label) and self.by_number is not None


def is_impossible_label(number: str) -> bool:
    """Return whether a number such as 202460 or 20250132 is no week, month or day of its year."""
    label = f"20{number}" if len(number) == 4 else number
    return isinstance(read_date(label, unit="week"), NoDate)
