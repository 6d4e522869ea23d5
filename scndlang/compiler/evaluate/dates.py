"""`date`, `year`, `quarter`, `month`, `week` and `day`, and the warnings for dates that land in the wrong period."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, cast

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import Env, Reader, Scope
from scndlang.compiler.evaluate.surroundings import ancestors, places_of_value, words
from scndlang.compiler.evaluate.values import date_fault, to_date, to_text
from scndlang.compiler.state.drafts import Cell, PeriodDraft
from scndlang.syntax import tree
from scndlang.tables.calendar import Date, Unit
from scndlang.tables.dates import ORDERS
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

FUNCTIONS = ("date", "year", "quarter", "month", "week", "day")
NAMES_WITH_A_YEAR = {
    "day": '"2025-01-01".."2025-03-31"',
    "week": '"2025-W01".."2026-W13"',
    "month": '"2025-01".."2026-03"',
    "quarter": '"2025-Q1".."2026-Q4"',
}


def call(call: tree.Call, scope: Scope) -> Reader:
    """Compile a call of one of FUNCTIONS."""
    word = call.function.text
    span = call.arguments[0].span
    read = expressions.defined(call.arguments[0], scope)
    read_order = _order(call.arguments[1], scope) if len(call.arguments) > 1 else lambda _: None
    if word == "date":
        return lambda env: to_date(read(env), span, read_order(env))
    unit = cast(Unit, word)
    seen = SeenDates(unit, call.span, scope.context)
    if unit != "year":
        scope.context.deferred.checks.append(lambda: _check_use(call, seen, scope.context))

    def part(env: Env) -> float:
        value = read(env)
        date = to_date(value, span, read_order(env), unit)
        whole = date.within(unit)
        if whole is None or (date.fiscal and unit == "year"):
            raise _has_no(unit, date, value, span)
        seen.note(date, whole, value)
        return float(getattr(whole, unit))

    return part


def _order(argument: tree.Expression, scope: Scope) -> Callable[[Env], str | None]:
    read = expressions.text(argument, scope)

    def order(env: Env) -> str:
        if (text := read(env).lower()) not in ORDERS:
            hint = 'write `"dmy"` for 31/12/2025, `"mdy"` for 12/31/2025, or `"ymd"` for 25/12/31'
            raise Fault(f"`{text}` is no order of day, month and year", argument.span, hint)
        return text

    return order


def _has_no(unit: Unit, date: Date, value: Any, span: Span) -> Fault:
    if date.fiscal:
        return date_fault(
            value, "is fiscal, so its place in the calendar is unknown", "use it as a period's name", span
        )
    if date.year is None and (unit == "year" or date.day):
        hint = "write the year with four digits, as in `2025-01-13` for a day or `Jan 2025` for a month"
        return date_fault(value, f"is taken as a {date.unit} without a year", hint, span)
    return date_fault(value, f"is a {date.unit}, so it has no single {unit}", "give a date with a day", span)


class SeenDates:
    """The weeks, months or quarters that one expression has made of dates, while it dropped their years."""

    def __init__(self, unit: Unit, span: Span, context: Context) -> None:
        self.unit = unit
        self.span = span
        self.of_another_year: Any = None  # a day whose ISO week belongs to the year before or after
        self._context = context
        self._values: dict[Date, Any] = {}  # the first value that fell in each

    def note(self, date: Date, whole: Date, value: Any) -> None:
        """Note that `value`, which is `date`, lies in `whole`."""
        if whole.year:
            self._values.setdefault(whole, value)
        if whole.year != date.year:
            self.of_another_year = value

    def warn_of_mixed_years(self, periods: dict[int, PeriodDraft] | None) -> None:
        """Warn if dates of different years share a period, or if the later one gets the earlier period.

        `periods` holds them by the number of their week, month or quarter. It is None if the model calculates them.
        """
        numbered = [(date, getattr(date, self.unit)) for date in sorted(self._values, key=lambda date: date.first_day)]
        numbered = [(date, number) for date, number in numbered if periods is None or number in periods]
        first_with: dict[int, Date] = {}
        for date, number in numbered:
            if (first := first_with.setdefault(number, date)).year != date.year:
                place = f"period `{periods[number].name}`" if periods else "the same period"
                return self._warn(first, date, f"both count in {place}")
        for (earlier, a), (later, b) in pairwise(numbered):
            if periods and earlier.year != later.year and periods[a].index > periods[b].index:
                outcome = f"the later one counts in period `{periods[b].name}`, which comes before `{periods[a].name}`"
                return self._warn(earlier, later, outcome)
        return None

    def _warn(self, earlier: Date, later: Date, outcome: str) -> None:
        shown = " and ".join(_shown(self._values[date], self.span) for date in (earlier, later))
        hint = f"name the periods with their years, as in `periods {NAMES_WITH_A_YEAR[self.unit]}`, and write "
        hint += "`during r.due`; or keep one year with `where year(r.due) == …`"
        self._context.log.warn(f"{shown} lie in different years, but {outcome}", self.span, hint)


def _shown(value: Any, span: Span) -> str:
    return f"`{to_text(value, span)}`" + (f" ({value.table.row_place(value.row)})" if type(value) is Cell else "")


def _check_use(call: tree.Call, seen: SeenDates, context: Context) -> None:
    """Warn where the number of a week, month or quarter picks the wrong period."""
    horizon = context.horizon
    statement = ancestors(context, call.span)[1]
    argument = call.arguments[0].span.text
    calls = [part for part in statement.walk() if isinstance(part, tree.Call) and part.arguments]
    applied = [part.function.text for part in calls if part.arguments[0].span.text == argument]
    if seen.of_another_year is not None and "year" in applied:
        message = f"the ISO week of {_shown(seen.of_another_year, call.span)} belongs to another year than `year` gives"
        hint = f"name the periods as in `periods {NAMES_WITH_A_YEAR['week']}`, and write `during {argument}`"
        context.log.warn(message, call.span, hint)
        return
    # A condition may be tested on rows that another condition then leaves out, such as those of other years.
    mentions = sum(part.span.text == argument for part in statement.walk() if isinstance(part, tree.Expression))
    may_filter = mentions > len(applied) or {"year", "date"} & set(applied) or "year" in statement.span.text.lower()
    numbered = {number: horizon.periods[number - 1] for number in range(1, min(len(horizon.periods), 53) + 1)}
    for use, other in _uses_as_period(call.span, context) if horizon.by_name else ():
        is_index = isinstance(other, tree.Attribute) and other.name.text == "index"
        if other and is_index and (period := _misnumbered(seen.unit, context)):
            message = f"`{use.span.text}` counts from the first period, so it takes `{period.name}` for {seen.unit} 1"
            hint = f"compare with `{seen.unit}({other.span.text.removesuffix('.index')})`, or write `during {argument}`"
            context.log.warn(message, use.span, hint)
        elif isinstance(use, tree.During) and other:
            if not may_filter:
                seen.warn_of_mixed_years(None)
        elif isinstance(use, tree.During) or not may_filter:
            by_number = horizon.by_number if horizon.by_number and not is_index else numbered
            seen.warn_of_mixed_years(by_number)


def _misnumbered(unit: Unit, context: Context) -> PeriodDraft | None:
    """Return the first period if it names a month, a quarter or a week other than the first of a year."""
    first = context.horizon.periods[0]
    date = context.horizon.dates.get(first)
    return first if date and date.unit == unit and getattr(date, unit) != 1 else None


def _uses_as_period(span: Span, context: Context) -> Iterator[tuple[tree.Syntax, tree.Expression | None]]:
    """Yield the places where the value picks a period.

    A `during` comes with the arithmetic that the value goes through, if any. An `==` comes with its other side, which
    reads a loop over periods.
    """
    for path in places_of_value(context, span):
        *outer, use, part = (each for each in path if not isinstance(each, tree.PeriodRange))
        statement = next(each for each in reversed(path) if isinstance(each, tree.Statement))
        if isinstance(statement, tree.During):
            yield statement, use if isinstance(use, tree.Expression) else None
        elif isinstance(use, tree.Binary) and use.operator.text == "==":
            other = use.right if part is use.left else use.left
            loops = (each.iteration for each in outer if isinstance(each, tree.Loop | tree.Aggregate))
            over_periods = (
                binding.variable.text
                for loop in loops
                for binding in loop.bindings
                if binding.collection.span.text == "period" or isinstance(binding.collection, tree.Binary)
            )
            if not words(other).isdisjoint(over_periods):
                yield use, other
