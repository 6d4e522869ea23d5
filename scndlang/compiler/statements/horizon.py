"""The statements `periods`, `during`, `discount`, `lead_in` and `no foresight`."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions, periods
from scndlang.compiler.evaluate.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.evaluate.values import (
    Bare,
    describe_trail,
    is_date_like,
    number_or_none,
    row_labels,
    show_number,
    to_dates,
    to_number,
)
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import Changes, PeriodDraft, Setting
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import amounts, settings
from scndlang.compiler.statements.declarations import BlockCompiler, NewName
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.syntax import tree
from scndlang.tables.calendar import Date
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import name_key
from scndlang.text.source import Span

FIRST_YEAR = 1_900  # a lone period with a lower number is more likely meant as a count


def declare_periods(statement: tree.Periods, scope: Scope) -> list[Step]:
    """Compile `periods 1..12`, `periods jan, feb` or `periods r.month`."""
    require_statement_place(statement, scope)
    context = scope.context
    readers = [(_names(each, scope, len(statement.when) == 1), each.span) for each in statement.when]

    def run(env: Env, _owner: Any) -> None:
        for read, span in readers:
            for value in read(env):
                period = _add_period(NewName(value, span), env, context)
                context.references.mentions.setdefault(span, period)
                context.references.touch(statement.span, (period,))
        if isinstance(count := statement.when[0], tree.Number) and count.value > 1:
            context.deferred.checks.append(partial(_warn_of_count, count, context))

    return [Step(Phase.NAMES, run, statement)]


def _warn_of_count(count: tree.Number, context: Context) -> None:
    if len(context.horizon.by_name) == 1 and count.value < FIRST_YEAR:
        text = count.span.text
        context.log.warn(f"this is one period, named `{text}`", count.span, f"for {text} of them write `1..{text}`")


def _names(written: tree.Expression, scope: Scope, is_alone: bool) -> Callable[[Env], Iterable[Any]]:
    if not isinstance(written, tree.PeriodRange):
        periods.refuse_hyphen(written)
        read = expressions.name(written, scope)
        variable = scope.find(written.text) if is_alone and isinstance(written, tree.Word) else None

        def listed(env: Env) -> Iterable[Any]:
            found = read(env)
            if variable and variable.kind != "table" and type(found) is Bare and type(variable.read(env)) is float:
                hint = f'for that many periods write `1..{found}`; for one that is called so, `"{found}"`'
                raise Fault(f"`{found}` is a number here, not the name of a period", written.span, hint)
            return found if type(found) is list else (found,)

        return listed
    if written.operator.text == "lasting":
        raise Fault("`periods` takes names and ranges, not `lasting`", written.span, "write it like `periods 1..12`")
    read_first = _end(written.first, scope)
    read_last = _end(written.end, scope)

    def spanned(env: Env) -> Iterable[Any]:
        ends = read_first(env), read_last(env)
        name: Callable[[int], object] = str
        if any(number_or_none(end) is None and is_date_like(end) for end in ends):
            dates = to_dates(*ends, written.first.span, written.end.span)
            if dates[0].kind != dates[1].kind or dates[0].year is None:
                hint = 'write it like `"2025-01".."2026-06"` or `"2025-W01".."2025-W13"`, or list the periods'
                raise Fault("a range of dates runs between two of the same kind, with their years", written.span, hint)
            first, last = (date.position for date in dates)
            name = lambda position: Date.at(dates[0].unit, position)._replace(fiscal=dates[0].fiscal)  # noqa: E731
        else:
            first = _whole(ends[0], written.first.span)
            last = _whole(ends[1], written.end.span)
        if first > last:
            message = f"the range {name(first)}..{name(last)} holds no period"
            raise Fault(message, written.span, "put the lower number or the earlier date first")
        ceilings.PERIODS.check(last - first + 1, written.span)
        return (str(name(position)) for position in range(first, last + 1))

    return spanned


def _end(end: tree.Expression, scope: Scope) -> Reader:
    if isinstance(end, tree.Word) and not scope.find(end.text):
        hint = f"list named periods, as in `periods jan, feb, mar`, or define `param {end.text} = 12` first"
        raise Fault(
            f"a range of new periods runs between numbers or dates, and `{end.text}` is neither", end.span, hint
        )
    periods.refuse_hyphen(end)
    return expressions.value(end, scope)


def _whole(value: Any, span: Span) -> int:
    number = to_number(value, span)
    if not number.is_integer():
        message = f"a range runs between whole numbers, not {show_number(number)}"
        raise Fault(message, span, "give a number, rounded with `floor`, `ceil` or `round`")
    return int(number)


def _add_period(name: NewName, env: Env, context: Context) -> PeriodDraft:
    if earlier := context.horizon.by_name.get(name.key):
        turn = f" ({describe_trail(env[TRAIL])})" if env[TRAIL] else ""
        hint = 'name each period once, as with a range such as `periods 1..12` or `periods "2025-01".."2025-12"`'
        labels = [Label(earlier.span, "first here")] if earlier.span is not name.span else []
        labels += row_labels(env[TRAIL], "again here")
        raise Fault(f"the period `{earlier.name}` is declared twice{turn}", name.span, hint, labels)
    if name.key.startswith("-") and name.key[1:].isdecimal():
        hint = "number the periods from 0 or 1; `lead_in` sets how many come before the first"
        raise Fault(f"`{name.text}` is the name of a lead-in period", name.span, hint)
    context.budget.add(ceilings.PERIODS, 1, name.span)
    period = PeriodDraft(name.text, name.span, len(context.horizon.by_name), name.cell)
    context.horizon.add(name_key(name.text), period)
    return period


def during(statement: tree.During, scope: Scope, compile_block: BlockCompiler) -> list[Step]:
    """Compile a block of changes for some periods: of the scenario that it stands in, or else of the normal course."""
    require_statement_place(statement, scope)
    context = scope.context
    draws = len(scope.draws)
    select = periods.selection(statement.when, scope)
    inner = Scope(scope, "during")
    inner.in_scenario = True
    block = compile_block(statement.block, inner)
    if not scope.in_scenario and len(scope.draws) > draws:
        hint = "move this `during` into a scenario or hazard, or state the mean"
        raise Fault("the normal course cannot be drawn at random", scope.draws[draws], hint)

    def run(env: Env, scenario: Changes | None) -> None:
        whole = scenario or context.stated.normal
        part = Changes(whole.name, statement.span, select(env))
        context.budget.add(ceilings.CHANGED, 1, statement.span)
        whole.during.append(part)
        block(env, part)
        whole.flawed |= part.flawed

    return [Step(Phase.NAMES if scope.in_scenario else Phase.SCENARIOS, run, statement)]


def discount(statement: tree.ModelSetting, scope: Scope) -> list[Step]:
    """Compile `discount 8%`."""
    context = scope.context
    span = statement.value.span
    read = amounts.amount(statement.value, scope, "a discount rate")

    def store(rate: float) -> None:
        if rate > 1 and not span.text.endswith("%"):
            hint = f"for {rate:g} percent write `{rate:g}%`"
            context.log.warn(f"this is a discount rate of {100 * rate:g}% a period", span, hint)
        context.horizon.discount = rate, statement.span

    return model_setting(statement, scope, read, store)


def lead_in(statement: tree.ModelSetting, scope: Scope) -> list[Step]:
    """Compile `lead_in 2`."""

    def store(count: float) -> None:
        ceilings.PERIODS.check(count, statement.value.span)
        scope.context.horizon.lead_in = int(count), statement.span

    return model_setting(statement, scope, amounts.of_kind("whole", statement.value, scope, "`lead_in`"), store)


def no_foresight(statement: tree.NoForesight, scope: Scope) -> list[Step]:
    """Compile `no foresight`."""
    require_statement_place(statement, scope)
    context = scope.context
    if statement.second.text != "foresight":
        raise Fault(f"unknown statement `{statement.span.text}`", statement.span, "write `no foresight`")

    def run(_env: Env, _owner: Any) -> None:
        if not context.horizon.by_name and "period" not in context.failures.lost_kinds:
            raise Fault("`no foresight` needs periods", statement.span, "declare them, as in `periods 1..12`")
        context.stated.no_foresight = statement.span

    return [Step(Phase.SCENARIOS, run, statement)]


def model_setting(
    statement: tree.ModelSetting, scope: Scope, read: Callable[[Env], Any], store: Callable[[Any], None]
) -> list[Step]:
    """Compile a value of the whole model. A later statement replaces it, but a loop may not contradict itself."""
    require_statement_place(statement, scope)
    word = statement.keyword.text
    earlier: dict[str, Setting] = {}

    def run(env: Env, _owner: Any) -> None:
        value = read(env)
        settings.record(earlier, word, value, statement.span, env[TRAIL], lambda: f"`{word}`")
        store(value)

    return [Step(Phase.SCENARIOS, run, statement)]
