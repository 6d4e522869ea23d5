"""Recording a value for a commodity, a group of them, or all."""

from collections.abc import Callable
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import selectors
from scndlang.compiler.evaluate.scope import COMMODITY, LANE, TRAIL, Env, Scope
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import ANY, PRODUCTS, Draft, PerCommodity
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import amounts, settings
from scndlang.compiler.statements.amounts import Amount
from scndlang.language.properties import PROPERTIES, ValueKind
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.source import Span

# Checks a statement for one commodity code on one draft, and gives the name to record the value under.
Naming = Callable[[Env, int, Any], str]
PRICED_BY_DISTANCE = ("cost", "fixed_cost", "running_cost")


def record(
    statement: tree.Property | tree.Offer | tree.ReserveUpTo,
    name: str,
    value: tree.Expression | None,
    scope: Scope,
    kind: ValueKind = "amount",
    naming: Naming | None = None,
) -> Step:
    """The step that records `value`, or else 0, for each of the statement's commodities."""
    context = scope.context
    span = statement.span
    described = PROPERTIES.get(name)
    adds = isinstance(statement, tree.Property) and statement.operator.text == "+="
    read_codes = selectors.commodities(statement.commodities, scope)
    mark = len(scope.seen)
    is_for_each = described is None or (described.by_commodity and not described.is_shared_limit)
    takes_commodity = bool(statement.commodities) or is_for_each
    inner = scope
    if takes_commodity and value and not isinstance(value, tree.Number):
        inner = Scope(scope)
        inner.provide("commodity", lambda env: env[COMMODITY])
    what = f"`{name}`" if described else f"a {name}" if kind == "limit" else "a cost"
    read = amounts.of_kind(kind, value, inner, what) if value else lambda _: 0.0
    used = {v.name for v in scope.used_since(mark) if v.kind == "builtin"}
    uses_distance = "distance" in used and name in PRICED_BY_DISTANCE and not scope.in_scenario

    def run(env: Env, owner: Any) -> None:
        for code in read_codes(env):
            key = naming(env, code, owner) if naming else name
            found = _each_commodity(read, env, code, context, span) if "commodity" in used else read(env)
            if owner.values and takes_commodity and code < 0 and not adds:
                _warn_if_covered(owner, key, code, span, context)
            if code >= 0:
                context.budget.add(ceilings.VALUES, (key, code) not in owner.values, span)
            if adds:
                settings.add(owner.values, (key, code), found, span, env[TRAIL])
                continue

            def describe(code: int = code) -> str:
                return f"`{name}{context.declared.commodity_suffix(code)}` of `{owner.label}`"

            settings.record(owner.values, (key, code), found, span, env[TRAIL], describe)
        if uses_distance:
            env[LANE].priced_by_distance = span

    return Step(Phase.NAMES, run, statement)


def _each_commodity(read: Amount, env: Env, code: int, context: Context, span: Span) -> PerCommodity:
    context.budget.spend(len(context.declared.members(code)) / 2, span)
    found = PerCommodity()
    env = dict(env)
    found.faults = {}
    for commodity in context.declared.members(code):
        env[COMMODITY] = commodity
        try:
            found[commodity.index] = read(env)
        except (Fault, AlreadyReported) as failure:
            found.faults[commodity.index] = failure
    return found


def _warn_if_covered(owner: Draft, name: str, code: int, span: Span, context: Context) -> None:
    stronger = {
        key[1]: setting for key, setting in owner.values.items() if key[0] == name and key[1] not in (ANY, code)
    }
    if not stronger or (code != ANY and all(other < 0 for other in stronger)):
        return
    concerned = context.declared.members(PRODUCTS if name.startswith("makes") else code)
    covers = [stronger.get(c.index) or stronger.get(c.group) for c in concerned]
    if covers and covers[0] and all(cover and not cover.adds for cover in covers):
        context.log.warn(
            f"this changes nothing at `{owner.label}`, as more specific values cover it",
            span,
            "name the commodity or group to replace its value",
            Label(covers[0].span, "this wins"),
        )
