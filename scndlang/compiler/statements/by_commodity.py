"""Recording a value for a commodity, a group of them, or all."""

from collections.abc import Callable
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import selectors
from scndlang.compiler.evaluate.loops.double_counting import DoubleCounting
from scndlang.compiler.evaluate.scope import COMMODITY, LANE, TRAIL, Env, Mark, Scope
from scndlang.compiler.evaluate.surroundings import ancestors, words
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import ANY, PRODUCTS, Draft, PerCommodity
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import amounts, settings
from scndlang.compiler.statements.amounts import Amount
from scndlang.language.properties import PROPERTIES, ValueKind
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import name_key
from scndlang.text.source import Span

# Checks a statement for one commodity code on one draft, and gives the name to record the value under.
Naming = Callable[[Env, int, Any], str]
Statement = tree.Property | tree.Offer | tree.ReserveUpTo | tree.Charge
PRICED_BY_DISTANCE = ("cost", "fixed_cost", "running_cost", "charge")


def record(
    statement: Statement,
    name: str,
    value: tree.Expression | None,
    scope: Scope,
    kind: ValueKind = "amount",
    naming: Naming | None = None,
) -> Step:
    """Return the step that records `value`, or else 0, for each of the statement's commodities."""
    context = scope.context
    span = statement.span
    described = PROPERTIES.get(name)
    adds = isinstance(statement, tree.Property | tree.Charge) and statement.operator.text == "+="
    read_codes = selectors.commodities(statement.commodities, scope)
    mark = scope.mark()
    is_for_each = described is None or (described.by_commodity and not described.is_shared_limit)
    takes_commodity = bool(statement.commodities) or is_for_each
    inner = scope
    if takes_commodity and value and not isinstance(value, tree.Number):
        inner = Scope(scope)
        inner.provide("commodity", lambda env: env[COMMODITY])
    what = f"`{name}`" if described else f"a {name}" if kind == "limit" or name == "charge" else "a cost"
    read = (
        amounts.of_kind(kind, value, inner, what, may_be_negative=adds and name == "demand") if value else lambda _: 0.0
    )
    twice = None
    if adds and name == "demand" and value:
        twice = _watch_for_double_counting(statement, value, mark, scope)
    used = {v.name for v in scope.used_since(mark.seen) if v.kind == "builtin"}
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
                if min(found.values(), default=0.0) < 0 if isinstance(found, PerCommodity) else found < 0:
                    context.stated.returns = context.stated.returns or span
                if twice and twice.is_active and found:
                    twice.note(env, name_key(owner.name))
                settings.add(owner.values, (key, code), found, span, env[TRAIL])
                continue

            def describe(code: int = code, word: str = key if name == "charge" else name) -> str:
                return f"`{word}{context.declared.commodity_suffix(code)}` of `{owner.label}`"

            settings.record(owner.values, (key, code), found, span, env[TRAIL], describe)
        if uses_distance:
            env[LANE].priced_by_distance = span

    return Step(Phase.NAMES, run, statement)


def _watch_for_double_counting(
    statement: Statement, value: tree.Expression, mark: Mark, scope: Scope
) -> DoubleCounting:
    """Return the watch on a `demand +=`, whose value was compiled since `mark`."""
    purposes = list(statement.commodities)
    for part in ancestors(scope.context, statement.span):
        if isinstance(part, tree.During):
            purposes += part.when
        elif isinstance(part, tree.Declare) and part.keyword.text in ("scenario", "hazard"):
            purposes += part.names
    named = [variable for part in purposes for word in words(part) if (variable := scope.find(word))]
    keys = frozenset(named).union(*(variable.depends_on for variable in named))
    if isinstance(value, tree.Aggregate) and value.function.text == "sum":
        return DoubleCounting(frozenset(), keys, statement.span, scope, scope.inputs_since(mark))
    return DoubleCounting(scope.used_since(mark.seen), keys, statement.span, scope)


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
