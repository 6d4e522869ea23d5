"""From names, numbers and ranges to the periods that they stand for."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.evaluate.values import Bare, Given, describe_trail, show_number, to_number, to_text
from scndlang.compiler.state.drafts import Cell, PeriodDraft
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key
from scndlang.text.source import Span

HYPHENATED = re.compile(r"\d+(-\d+)+")
Positions = Callable[[Env], Sequence[int]]


def selection(when: Sequence[tree.Expression], scope: Scope) -> Callable[[Env], tuple[int, ...]]:
    """The indices of the periods, in order. What lies outside the horizon is left out, with a warning if all does."""
    readers = [_range(each, scope) if isinstance(each, tree.PeriodRange) else _listed(each, scope) for each in when]

    def select(env: Env) -> tuple[int, ...]:
        found = tuple(sorted({index for read in readers for index in read(env)}))
        scope.context.budget.scan(len(found), when[0].span)
        return found

    return select


def single(expression: tree.Expression, scope: Scope) -> Callable[[Env], int]:
    """The index of one period, which must exist."""
    context = scope.context
    read = _value(expression, scope)
    span = expression.span

    def index(env: Env) -> int:
        found = _locate(context, read(env), span)
        if not isinstance(found, PeriodDraft):
            raise Fault(f"there is no period {found}", span, _horizon_hint(context))
        return found.index

    return index


def onward(expression: tree.Expression, scope: Scope) -> Callable[[Env], int | None]:
    """The index of this period or the first after it; None, with a warning, past the horizon."""
    context = scope.context
    read = _value(expression, scope)
    span = expression.span

    def index(env: Env) -> int | None:
        first = _first_from(context, _locate(context, read(env), span))
        if first == len(context.horizon.periods):
            _warn_outside(context, span, env)
            return None
        return first

    return index


def refuse_hyphen(written: tree.Expression) -> None:
    """`4-9` and `2025-01` would quietly be subtractions."""
    if HYPHENATED.fullmatch(text := written.span.text):
        hint = f'write a range as `{text.replace("-", "..", 1)}`, and a name in quotes: `"{text}"`'
        raise Fault(f"`{text}` is a subtraction", written.span, hint if text.count("-") == 1 else f'write `"{text}"`')


def _value(expression: tree.Expression, scope: Scope) -> Reader:
    """A period's name wins over a param that is spelt like it, as other names do."""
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


def _locate(context: Context, value: Any, span: Span) -> PeriodDraft | int:
    """The period; or, where periods are named by whole numbers, a number that names none."""
    if type(value) is PeriodDraft:
        return value
    name = to_text(value, span)
    if found := context.horizon.by_name.get(name_key(name)):
        context.references.mentions.setdefault(span, found)
        return found
    if "period" in context.failures.lost_kinds:
        raise AlreadyReported
    number = _number(value, span)
    by_number = context.horizon.by_number
    if number is None or by_number is None:
        hint = "declare it with `periods`" if number is None else "name it, or loop: `for t in period where t.index …`"
        raise context.failures.unknown(
            "period", name, value, span, (period.name for period in context.horizon.by_name.values()), hint
        )
    if math.isinf(number):
        return max(by_number) + 1 if number > 0 else min(by_number) - 1
    if not number.is_integer():
        message = f"periods have whole numbers, and this is {show_number(number)}"
        raise Fault(message, span, "use `floor`, `ceil` or `round`")
    return by_number.get(int(number), int(number))


def _number(value: Any, span: Span) -> float | None:
    if isinstance(value, float | Cell | str):
        with suppress(Fault):
            return to_number(Given(value) if isinstance(value, str) else value, span)
    return None


def _first_from(context: Context, start: PeriodDraft | int) -> int:
    if isinstance(start, PeriodDraft):
        return start.index
    later = (period.index for number, period in (context.horizon.by_number or {}).items() if number >= start)
    return min(later, default=len(context.horizon.periods))


def _last_until(context: Context, end: PeriodDraft | int) -> int:
    if isinstance(end, PeriodDraft):
        return end.index
    earlier = (period.index for number, period in (context.horizon.by_number or {}).items() if number <= end)
    return max(earlier, default=-1)


def _listed(expression: tree.Expression, scope: Scope) -> Positions:
    """One period, a list of them, or `period` for all."""
    context = scope.context
    read = _value(expression, scope)
    span = expression.span

    def positions(env: Env) -> Sequence[int]:
        value = read(env)
        if type(value) is Bare and value == "period":
            return range(len(context.horizon.periods))
        found = [_locate(context, each, span) for each in (value if type(value) is list else (value,))]
        for number in found:
            if isinstance(number, int) and _last_until(context, number) not in (-1, len(context.horizon.periods) - 1):
                raise Fault(f"there is no period {number}", span, _horizon_hint(context))
        inside = [period.index for period in found if isinstance(period, PeriodDraft)]
        if found and not inside:
            _warn_outside(context, span, env)
        return inside

    return positions


def _range(written: tree.PeriodRange, scope: Scope) -> Positions:
    context = scope.context
    read_first = _value(written.first, scope)
    is_lasting = written.operator.text == "lasting"
    read_end = expressions.number(written.end, scope) if is_lasting else _value(written.end, scope)

    def positions(env: Env) -> Sequence[int]:
        start = _locate(context, read_first(env), written.first.span)
        first = _first_from(context, start)
        if is_lasting:
            length = _length(read_end(env), written.end.span)
            if not length:
                return ()
            last = _last_lasting(context, start, length)
        else:
            end = _locate(context, read_end(env), written.end.span)
            last = _last_until(context, end)
            if first > last and isinstance(start, PeriodDraft) and isinstance(end, PeriodDraft):
                _runs_backwards(context, start, end, written.span)
                return ()
        if first > last:
            _warn_outside(context, written.span, env)
        return range(first, last + 1)

    return positions


def _length(length: float, span: Span) -> float:
    if length < 0 or not (math.isinf(length) or length.is_integer()):
        message = f"`lasting` takes a whole number of periods, not {show_number(length)}"
        raise Fault(message, span, "write it like `mar lasting 3`, or round it with `ceil`")
    return length


def _last_lasting(context: Context, start: PeriodDraft | int, length: float) -> int:
    final = len(context.horizon.periods) - 1
    if math.isinf(length):
        return final
    if isinstance(start, PeriodDraft):
        return min(start.index + int(length) - 1, final)
    return _last_until(context, start + int(length) - 1)


def _runs_backwards(context: Context, start: PeriodDraft, end: PeriodDraft, span: Span) -> None:
    """Between numbers that is an empty range, as in a loop: an outage in a table may have the length 0."""
    message = f"this range holds no period, as `{start.name}` comes after `{end.name}`"
    hint = "put the earlier period first; a range does not wrap round, so list both of its parts"
    if context.horizon.by_number is None:
        raise Fault(message, span, hint)
    context.log.warn(message, span, hint)


def _warn_outside(context: Context, span: Span, env: Env) -> None:
    turn = f" ({describe_trail(env[TRAIL])})" if env[TRAIL] else ""
    context.log.warn(f"this lies outside the model's periods{turn}", span, _horizon_hint(context))


def _horizon_hint(context: Context) -> str:
    if not context.horizon.by_name:
        return "the model has just one period; declare more, as in `periods 1..12`"
    return f"the periods run from `{context.horizon.periods[0].name}` to `{context.horizon.periods[-1].name}`"
