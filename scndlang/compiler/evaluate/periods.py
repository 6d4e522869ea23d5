"""From names, numbers and ranges to the periods that they stand for."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.dates import SeenDates
from scndlang.compiler.evaluate.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.evaluate.values import (
    Bare,
    Given,
    date_or_reason,
    describe_trail,
    number_or_none,
    show_number,
    to_date,
    to_text,
)
from scndlang.compiler.state.drafts import PeriodDraft
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.compiler.state.horizon import is_impossible_label
from scndlang.syntax import tree
from scndlang.tables.calendar import Date
from scndlang.tables.dates import NoDate
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key
from scndlang.text.source import Span

HYPHENATED = re.compile(r"\d+(-\d+)+")
Positions = Callable[[Env], Sequence[int]]


class Missing(NamedTuple):
    """A number or a date that names no period. `among` has the periods by the same count as `number`."""

    name: str
    number: float
    among: dict[int, PeriodDraft]


Place = PeriodDraft | Missing


def selection(when: Sequence[tree.Expression], scope: Scope) -> Callable[[Env], tuple[int, ...]]:
    """Compile a list of periods and ranges to their indices, in order. What lies outside the horizon is left out."""
    readers = [_range(each, scope) if isinstance(each, tree.PeriodRange) else _listed(each, scope) for each in when]

    def select(env: Env) -> tuple[int, ...]:
        found = tuple(sorted({index for read in readers for index in read(env)}))
        scope.context.budget.scan(len(found), when[0].span)
        return found

    return select


def single(expression: tree.Expression, scope: Scope) -> Callable[[Env], int]:
    """Compile one period, which must exist, to its index."""
    locator = _Locator(expression, scope)

    def index(env: Env) -> int:
        if isinstance(found := locator.place(env), Missing):
            raise Fault(f"there is no period {found.name}", expression.span, _horizon_hint(scope.context))
        return found.index

    return index


def onward(expression: tree.Expression, scope: Scope) -> Callable[[Env], int | None]:
    """Compile a period to its index or that of the first after it. Past the horizon it is None, with a warning."""
    locator = _Locator(expression, scope)

    def index(env: Env) -> int | None:
        first = locator.first_from(locator.place(env))
        if first == len(scope.context.horizon.periods):
            _warn_outside(scope.context, expression.span, env)
            return None
        return first

    return index


def refuse_hyphen(written: tree.Expression) -> None:
    """Refuse `4-9` and `2025-01`, which would quietly be subtractions."""
    if HYPHENATED.fullmatch(text := written.span.text):
        hint = f'write a range as `{text.replace("-", "..", 1)}`, and a name in quotes: `"{text}"`'
        raise Fault(f"`{text}` is a subtraction", written.span, hint if text.count("-") == 1 else f'write `"{text}"`')


def _value(expression: tree.Expression, scope: Scope) -> Reader:
    """Compile an expression for a period.

    A period's name wins over a param that is spelt like it, as other names do.
    """
    refuse_hyphen(expression)
    context = scope.context
    read = expressions.value(expression, scope)
    if not isinstance(expression, tree.Word | tree.Number):
        return read
    text = expression.span.text
    variable = scope.find(text)
    if variable and (variable.kind in ("loop", "builtin") or variable.depends_on):
        return read
    if variable and variable.kind == "table":
        return lambda _: Bare(text)
    return lambda env: context.horizon.by_name.get(name_key(text)) or read(env)


class _Locator:
    """Finds the period that one expression stands for: by its name, by its number, or as the one that holds a date."""

    def __init__(self, expression: tree.Expression, scope: Scope) -> None:
        self.read = _value(expression, scope)
        self._context = scope.context
        self._horizon = scope.context.horizon
        self._span = expression.span
        self._seen: SeenDates | None = None

    def place(self, env: Env) -> Place:
        """Return the period, or the number or date that names none."""
        return self.locate(self.read(env))

    def locate(self, value: Any) -> Place:
        """Return the period that a value stands for, or the number or date that names none."""
        if type(value) is PeriodDraft:
            return value
        context = self._context
        name = to_text(value, self._span)
        if found := self._horizon.by_name.get(name_key(name)):
            context.references.mentions.setdefault(self._span, found)
            return found
        if "period" in context.failures.lost_kinds:
            raise AlreadyReported
        number = number_or_none(Given(value) if isinstance(value, str) else value)
        by_number = self._horizon.by_number
        if number is not None and by_number is not None:
            if not (math.isinf(number) or number.is_integer()):
                message = f"periods have whole numbers, and this is {show_number(number)}"
                raise Fault(message, self._span, "use `floor`, `ceil` or `round`")
            return by_number.get(number) or Missing(show_number(number), number, by_number)  # type: ignore[call-overload]
        if type(value) is not Bare and (place := self._holding(value)):
            return place
        hint = "declare it with `periods`" if number is None else "name it, or loop: `for t in period where t.index …`"
        if number is None and by_number and isinstance(date_or_reason(value), Date):
            hint = "the periods are numbers, so take `month(…)` or `week(…)` of a date"
        names = (period.name for period in self._horizon.by_name.values())
        raise context.failures.unknown("period", name, value, self._span, names, hint)

    def _holding(self, value: Any) -> Place | None:
        """Return the period that holds a date, if the periods are a calendar and the date fits into one of them."""
        horizon = self._horizon
        if not horizon.kind or isinstance(date_or_reason(value, unit=(unit := horizon.kind[0])), NoDate):
            return None
        date = to_date(value, self._span, unit=unit)
        whole = date.within(unit)
        if whole and whole.year and not horizon.kind[1]:
            if not self._seen:
                self._seen = SeenDates(unit, self._span, self._context)
                by_number = {getattr(each, unit): period for period, each in horizon.dates.items() if not each.day}
                self._context.deferred.checks.append(partial(self._seen.warn_of_mixed_years, by_number))
            self._seen.note(date, whole, value)
            whole = whole._replace(year=None)
        if whole is None or whole.kind != horizon.kind:
            return None
        return horizon.by_position.get(whole.position) or Missing(str(whole), whole.position, horizon.by_position)

    def first_from(self, start: Place) -> int:
        """Return the index of this period, or of the first one after it."""
        if isinstance(start, PeriodDraft):
            return start.index
        if _wraps(start.among):
            return len(start.among) if start.number == math.inf else self._outside_a_wrap(start, 0)
        later = (period.index for number, period in start.among.items() if number >= start.number)
        return min(later, default=len(start.among))

    def last_until(self, end: Place) -> int:
        """Return the index of this period, or of the last one before it."""
        if isinstance(end, PeriodDraft):
            return end.index
        if _wraps(end.among):
            return -1 if end.number == -math.inf else self._outside_a_wrap(end, len(end.among) - 1)
        if self._horizon.has_year_labels and end.name.isdecimal() and is_impossible_label(end.name):
            raise self._past_the_year(end)
        return max((period.index for number, period in end.among.items() if number <= end.number), default=-1)

    def _outside_a_wrap(self, place: Missing, index: int) -> int:
        """Return `index` for a number that lies outside periods that wrap, and refuse any other.

        In `49..52, 1..8`, the numbers 9 to 48 lie outside the horizon. Others, such as 54, have no clear place.
        """
        if not (math.isinf(place.number) or _is_outside(place)):
            raise self._past_the_year(place)
        return index

    def _past_the_year(self, place: Missing) -> Fault:
        message = f"there is no period {place.name}, as the numbers of the periods start again"
        return Fault(message, self._span, "count periods with `lasting`, as in `51 lasting 4`, or name the last one")


def _wraps(periods: dict[int, PeriodDraft]) -> bool:
    return any(earlier > later for earlier, later in pairwise(periods))


def _is_outside(place: Missing) -> bool:
    """Return whether a number lies before the first period or after the last, and not in a gap between two."""
    numbers = list(place.among)
    if _wraps(place.among):
        return numbers[-1] < place.number < numbers[0]
    return not numbers[0] < place.number < numbers[-1]


def _listed(expression: tree.Expression, scope: Scope) -> Positions:
    """Compile one period, a list of them, or `period` for all."""
    context = scope.context
    locator = _Locator(expression, scope)

    def positions(env: Env) -> Sequence[int]:
        value = locator.read(env)
        if type(value) is Bare and value == "period":
            return range(len(context.horizon.periods))
        found = [locator.locate(each) for each in (value if type(value) is list else (value,))]
        for place in found:
            if isinstance(place, Missing) and not _is_outside(place):
                raise Fault(f"there is no period {place.name}{_turn(env)}", expression.span, _horizon_hint(context))
        inside = [period.index for period in found if isinstance(period, PeriodDraft)]
        if found and not inside:
            _warn_outside(context, expression.span, env)
        return inside

    return positions


def _range(written: tree.PeriodRange, scope: Scope) -> Positions:
    context = scope.context
    starts = _Locator(written.first, scope)
    if written.operator.text == "lasting":
        return _lasting(written, starts, scope)
    ends = _Locator(written.end, scope)

    def positions(env: Env) -> Sequence[int]:
        start = starts.place(env)
        end = ends.place(env)
        found = range(starts.first_from(start), ends.last_until(end) + 1)
        if isinstance(start, Missing) and isinstance(end, Missing) and _wraps(start.among):
            found = range(0) if -math.inf < start.number <= end.number < math.inf else found
        if not found and isinstance(start, PeriodDraft) and isinstance(end, PeriodDraft):
            _runs_backwards(context, start, end, written.span)
        elif not found:
            _warn_outside(context, written.span, env)
        return found

    return positions


def _lasting(written: tree.PeriodRange, starts: _Locator, scope: Scope) -> Positions:
    read_length = expressions.number(written.end, scope)

    def positions(env: Env) -> Sequence[int]:
        start = starts.place(env)
        first = starts.first_from(start)
        count = len(scope.context.horizon.periods)
        length = _length(read_length(env), written.end.span)
        if isinstance(start, PeriodDraft) or math.isinf(length):
            stop = first + length
        elif _wraps(start.among):
            stop = length - (next(iter(start.among)) - start.number)
        else:
            stop = sum(number < start.number + length for number in start.among)
        found = range(first, int(max(0, min(stop, count))))
        if length and not found:
            _warn_outside(scope.context, written.span, env)
        return found

    return positions


def _length(length: float, span: Span) -> float:
    if length < 0 or not (math.isinf(length) or length.is_integer()):
        message = f"`lasting` takes a whole number of periods, not {show_number(length)}"
        raise Fault(message, span, "write it like `mar lasting 3`, or round it with `ceil`")
    return length


def _runs_backwards(context: Context, start: PeriodDraft, end: PeriodDraft, span: Span) -> None:
    """Refuse a range that runs backwards.

    Between numbers it is only a warning, as an outage in a table may last 0 periods.
    """
    message = f"this range holds no period, as `{start.name}` comes after `{end.name}`"
    hint = "put the earlier period first; a range does not wrap round, so list both of its parts"
    if context.horizon.by_number is None:
        raise Fault(message, span, hint)
    context.log.warn(message, span, hint)


def _warn_outside(context: Context, span: Span, env: Env) -> None:
    context.log.warn(f"this lies outside the model's periods{_turn(env)}", span, _horizon_hint(context))


def _turn(env: Env) -> str:
    return f" ({describe_trail(env[TRAIL])})" if env[TRAIL] else ""


def _horizon_hint(context: Context) -> str:
    if not context.horizon.by_name:
        return "the model has just one period; declare more, as in `periods 1..12`"
    return f"the periods run from `{context.horizon.periods[0].name}` to `{context.horizon.periods[-1].name}`"
