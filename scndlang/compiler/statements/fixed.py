"""The statements that fix a part of the design: `open`, `close`, `expand … by` and `reserve … =`."""

from collections.abc import Callable
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions, periods, selectors
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope
from scndlang.compiler.evaluate.values import show_number
from scndlang.compiler.state.drafts import (
    ANY_OPTION,
    CLOSED,
    CommodityDraft,
    Draft,
    LaneDraft,
    NodeDraft,
    Setting,
    lookup,
)
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import settings
from scndlang.compiler.statements.amounts import amount
from scndlang.compiler.statements.declarations import NewName
from scndlang.compiler.statements.placement import require_place, require_statement_place
from scndlang.language.places import TOP
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.source import Span

TOLERANCE = 1e-9


def open_or_close(statement: tree.OpenOrClose, scope: Scope) -> list[Step]:
    """Compile `open N as O from P` or `close N from P`."""
    require_statement_place(statement, scope)
    context = scope.context
    span = statement.span
    opens = statement.keyword.text == "open"
    if statement.option and not opens:
        raise Fault("`as` goes with `open`", statement.option.span, "write it like `open tokyo as large`")
    pick = selectors.target(statement.target, scope)
    read_option = expressions.name(statement.option, scope) if statement.option else None
    read_date = _date(statement.period, "phase in" if opens else "phase out", scope)
    earlier: dict[Any, Setting] = {}

    def run(env: Env, _owner: Any) -> None:
        nodes, lanes, _ = pick(env)
        context.budget.spend(len(nodes) + len(lanes), span)
        option = NewName(read_option(env), statement.option.span) if read_option and statement.option else None
        context.references.touch(span, (*nodes, *lanes))
        for target in (*nodes, *lanes):
            date = read_date(env, target)
            if option:
                _record(earlier, target, "the option", option.text, span, env)
            if date is not None:
                _record(earlier, target, "the date", context.horizon.periods[date].name, span, env)
            if opens:
                _open(context, target, option or ANY_OPTION, date or 0, span)
            elif date is None:
                _close(context, target, span)
            else:
                _close_from(context, target, date, span)

    return [Step(Phase.SCENARIOS, run, statement)]


def _date(written: tree.Expression | None, phasing: str, scope: Scope) -> Callable[[Env, Draft], int | None]:
    """Compile the period after `from`, for a target that must be phased that way."""
    if written is None:
        return lambda _env, _target: None
    read = periods.single(written, scope)

    def date(env: Env, target: Draft) -> int:
        if type(target) is LaneDraft:
            hint = "leave out `from`; a lane carries nothing while one of its ends is closed, so phase that node"
            raise Fault("a lane is open in all periods or in none", written.span, hint)
        if not target.setting(phasing):
            _stay_silent_after_errors(scope.context, target)
            hint = f"give it `{phasing}`, or leave out `from`"
            raise Fault(f"`{target.name}` has no `{phasing}`, so this cannot have a date", written.span, hint)
        return read(env)

    return date


def _stay_silent_after_errors(context: Context, node: Draft) -> None:
    if "setting" in context.failures.lost_kinds or any(layer.flawed for layer in node.layers):
        raise AlreadyReported


def _stated(context: Context, target: Draft, what: str) -> Any:
    return context.stated.fixed.get((target, what), (None,))[0]


def _open(context: Context, target: Draft, option: Any, date: int, span: Span) -> None:
    context.stated.fixed[target, "open"] = option, span
    context.stated.fixed.pop((target, "open from"), None)
    if date:
        context.stated.fixed[target, "open from"] = date, span
    closes = _stated(context, target, "close from")
    if closes is not None and closes <= date:
        del context.stated.fixed[target, "close from"]


def _close(context: Context, target: Draft, span: Span) -> None:
    context.stated.fixed[target, "open"] = CLOSED, span
    for what in ("open from", "close from", *context.stated.fixed_amounts.pop(target, ())):
        context.stated.fixed.pop((target, what), None)


def _close_from(context: Context, node: Draft, date: int, span: Span) -> None:
    if _stated(context, node, "open") is CLOSED or (_stated(context, node, "open from") or 0) >= date:
        context.stated.fixed.pop((node, "open"), None)
        context.stated.fixed.pop((node, "open from"), None)
    context.stated.fixed[node, "close from"] = date, span


def _record(
    earlier: dict[Any, Setting], target: Draft, what: str, value: Any, span: Span, env: Env, part: Any = None
) -> None:
    """Record a fixed decision. Two rows of a table may not fix one decision differently."""
    settings.record(earlier, (target, what, part), value, span, env[TRAIL], lambda: f"{what} of `{target.label}`")


def _fix_amount(context: Context, node: NodeDraft, what: Any, size: float, span: Span) -> None:
    context.stated.fixed[node, what] = size, span
    context.stated.fixed_amounts.setdefault(node, set()).add(what)
    if size > 0 and _stated(context, node, "open") is CLOSED:
        del context.stated.fixed[node, "open"]


def expand_by(statement: tree.ExpandBy, scope: Scope) -> list[Step]:
    """Compile `expand N by Q from P`."""
    require_place("expand … by", TOP, scope, statement.span)
    context = scope.context
    pick = selectors.nodes(statement.nodes, scope)
    read = amount(statement.amount, scope, "an expansion")
    read_date = _date(statement.period, "phase in", scope)
    earlier: dict[Any, Setting] = {}

    def run(env: Env, _owner: Any) -> None:
        nodes = pick(env)
        size = read(env)
        context.budget.spend(len(nodes), statement.span)
        context.references.touch(statement.span, nodes)
        for node in nodes:
            date = read_date(env, node)
            _record(earlier, node, "the expansion", size, statement.span, env, date)
            _fix_amount(context, node, ("expand", date) if date else "expand", size, statement.span)

    return [Step(Phase.SCENARIOS, run, statement)]


def reserve_at(statement: tree.ReserveAt, scope: Scope) -> list[Step]:
    """Compile `reserve K at N = Q`. A group, or no commodity, means those that the node may reserve."""
    require_place("reserve … =", TOP, scope, statement.span)
    context = scope.context
    span = statement.span
    read_codes = selectors.commodities(statement.commodities, scope)
    pick = selectors.nodes(statement.nodes, scope)
    read = amount(statement.amount, scope, "a reserve")
    earlier: dict[Any, Setting] = {}

    def run(env: Env, _owner: Any) -> None:
        codes, nodes, size = context.failures.together((read_codes, pick, read), env)
        context.references.touch(span, nodes)
        for node in nodes:
            for code in codes:
                context.budget.spend(len(context.declared.members(code)), span)
                held = [each for each in context.declared.members(code) if lookup(node.layers, "reserve", each)]
                if size > 0 and not held:
                    _stay_silent_after_errors(context, node)
                    stated = f"reserve{context.declared.commodity_suffix(code)}"
                    raise Fault(f"`{node.name}` has no `{stated}`", span, f"give it `{stated} up to … at …`")
                for commodity in held:
                    _record(earlier, node, f"the reserve of `{commodity.name}`", size, span, env)
                    allowed = _within_maximum(node, commodity, size, span)
                    _fix_amount(context, node, ("reserve", commodity.index), allowed, span)

    return [Step(Phase.SCENARIOS, run, statement)]


def _within_maximum(node: NodeDraft, commodity: CommodityDraft, size: float, span: Span) -> float:
    most = lookup(node.layers, "reserve", commodity)
    assert most is not None
    if size > most.value * (1 + TOLERANCE):
        message = f"`{node.name}` can reserve at most {show_number(most.value)} of `{commodity.name}`"
        hint = "reserve less, or raise its maximum"
        raise Fault(f"{message}, not {show_number(size)}", span, hint, [Label(most.span, "the maximum")])
    return min(size, most.value)
