"""The statements inside a block that give it values."""

import math
from collections.abc import Callable
from typing import Any

from scndlang.compiler import ceilings
from scndlang.compiler.context import Context, Phase, Step
from scndlang.compiler.drafts import (
    ANY,
    MATERIALS,
    PRODUCTS,
    CommodityDraft,
    Draft,
    LaneDraft,
    PerCommodity,
    Trail,
)
from scndlang.compiler.evaluate import expressions, selectors
from scndlang.compiler.evaluate.scope import COMMODITY, TRAIL, Env, Scope
from scndlang.compiler.evaluate.values import describe_trail, row_labels, show_number
from scndlang.compiler.log import AlreadyReported
from scndlang.compiler.statements import settings
from scndlang.compiler.statements.vocabulary import (
    NODE,
    PROPERTIES,
    STATEMENT_WORDS,
    require_place,
    require_statement_place,
)
from scndlang.syntax import tree
from scndlang.syntax.forms import meant_word
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import closest, listing
from scndlang.text.source import Span

REST = "rest"
GROUP_NAMES = {ANY: "", PRODUCTS: " product", MATERIALS: " material"}
Amount = Callable[[Env], float]


def in_turn(message: str, span: Span, hint: str, trail: Trail) -> Fault:
    """An error about a value, which says what row or loop value it came from."""
    return Fault(message + (f" ({describe_trail(trail)})" if trail else ""), span, hint, row_labels(trail, "read here"))


def amount(
    expression: tree.Expression, scope: Scope, what: str, low: float = 0.0, high: float = math.inf, finite: bool = True
) -> Amount:
    if isinstance(expression, tree.Number) and low <= expression.value < high:
        stated = expression.value
        return lambda _: stated
    read = expressions.number(expression, scope)

    def checked(env: Env) -> float:
        number = read(env)
        if low <= number <= high and not (finite and math.isinf(number)):
            return number
        if number < low == 0:
            message, hint = f"{what} may not be negative, and is {show_number(number)}", "give 0 or more"
            if what == "a factor":
                hint = "a factor multiplies: for a tenth less, write `by 90%`"
            elif not isinstance(expression, tree.Unary):
                hint = "mend the data, or clip it with `max(0, …)`"
        elif math.isinf(number):
            message, hint = f"{what} may not be unlimited", "give a number, or leave the statement out"
        else:
            message = f"{what} must lie between {low:g} and {high:g}, and is {show_number(number)}"
            hint = f"for {number:g} percent write `{number:g}%`" if high == 1 else "latitude comes first, in degrees"
        raise in_turn(message, expression.span, hint, env[TRAIL])

    return checked


def assignment(statement: tree.Property, scope: Scope) -> list[Step]:
    name = _property_name(statement, scope)
    rule, adds = PROPERTIES[name], statement.operator.text == "+="
    if scope.in_scenario and not rule.by_scenario:
        changeable = listing(
            (key for key, other in PROPERTIES.items() if other.by_scenario and key != "probability"), 9
        )
        hint = f"a scenario can change {changeable}, and the costs of `supplies` and `makes`"
        raise Fault(f"`{name}` is the same in every scenario", statement.name.span, hint)
    if statement.commodities and not rule.by_commodity:
        raise Fault(f"`{name}` takes no commodity", statement.commodities[0].span, f"write it like `{rule.example}`")
    if adds and (name == "probability" or not (scope.in_scenario or name == "demand")):
        raise Fault("`+=` adds up `demand`, or adds to a value in a scenario", statement.operator.span, "write `=`")
    _check_value_count(statement, name)
    if name in ("location", "position"):
        return [_single(statement, scope, name, _coordinates(statement, name, scope))]
    if name == "probability":
        return [_single(statement, scope, name, _probability(statement.values[0], scope))]
    if name == "max_sources":
        return [_single(statement, scope, name, _count(statement.values[0], scope))]
    if name == "distance":
        return [_distance(statement, scope)]
    return [_by_commodity(statement, name, statement.commodities, statement.values[0], adds, scope)]


def _property_name(statement: tree.Property, scope: Scope) -> str:
    name = statement.name.span.text
    if name in PROPERTIES:
        require_place(name, PROPERTIES[name].places, scope, statement.name.span)
        return name
    allowed = [key for key, rule in PROPERTIES.items() if scope.place in rule.places]
    if statement.commodities and (joined := f"{name}_{statement.commodities[0].span.text}") in PROPERTIES:
        span = statement.name.span.through(statement.commodities[0].span)
        raise Fault(f"unknown property `{span.text}`", span, f"did you mean `{joined}`?", replacement=joined)
    meant = meant_word(name, (*allowed, *STATEMENT_WORDS) if statement.commodities else allowed) or closest(
        name, allowed
    )
    if name == "mode" and scope.place == "lane":
        hint = "the mode is part of the lane's name: `lane a -> b mode air { … }`"
    elif meant:
        hint = f"did you mean `{meant}`?"
    elif scope.place == "model":
        hint = f"define a variable with `let {name} = …` or `param {name} = …`"
    else:
        hint = f"the properties here are {listing(allowed, 20)}; `let {name} = …` makes an attribute of your own"
    kind = "statement" if scope.place == "model" else "property"
    raise Fault(f"unknown {kind} `{name}`", statement.name.span, hint, replacement=meant)


def _check_value_count(statement: tree.Property, name: str) -> None:
    values, wanted = statement.values, 2 if name in ("location", "position") else 1
    if len(values) == wanted:
        return
    span = values[0].span.through(values[-1].span)
    if len(values) > wanted and all(isinstance(v, tree.Number) for v in values) and "," in span.text.replace(", ", ""):
        raise Fault("a number cannot hold a comma", span, "group thousands as `1_200`, and write decimals as `1.2`")
    message = f"`{name}` takes {'two values' if wanted == 2 else 'one value'}"
    raise Fault(message, span, f"write it like `{PROPERTIES[name].example}`, with `;` between statements")


def _single(statement: tree.Statement, scope: Scope, name: str, read: Callable[[Env], Any]) -> Step:
    def run(env: Env, owner: Draft) -> None:
        what = lambda: f"`{name}` of `{owner.label}`"  # noqa: E731
        settings.record(owner.values, (name, ANY), read(env), statement.span, env[TRAIL], what)
        scope.context.memory.changed(name)

    return Step(Phase.NAMES, run, statement)


def _coordinates(statement: tree.Property, name: str, scope: Scope) -> Callable[[Env], Any]:
    bounds = (("a latitude", 90), ("a longitude", 360)) if name == "location" else (("a position", math.inf),) * 2
    first, second = (
        amount(v, scope, what, -most, most) for v, (what, most) in zip(statement.values, bounds, strict=True)
    )
    return lambda env: (first(env), second(env))


def _probability(expression: tree.Expression, scope: Scope) -> Callable[[Env], Any]:
    if isinstance(expression, tree.Word) and expression.text == REST:
        return lambda _: REST
    draws = len(scope.draws)
    read = amount(expression, scope, "a probability", high=1)
    if len(scope.draws) > draws:
        raise Fault("a probability cannot be drawn at random", expression.span, "state its mean")
    return read


def _count(expression: tree.Expression, scope: Scope) -> Amount:
    read = amount(expression, scope, "`max_sources`", finite=False)

    def whole(env: Env) -> float:
        number = read(env)
        if not (math.isinf(number) or number.is_integer()):
            raise in_turn(f"`max_sources` is a whole number, not {number:g}", expression.span, "round it", env[TRAIL])
        return number

    return whole


def _distance(statement: tree.Property, scope: Scope) -> Step:
    read = amount(statement.values[0], scope, "a distance")
    store = _single(statement, scope, "distance", read)

    def run(env: Env, lane: LaneDraft) -> None:
        if lane.priced_by_distance and lane.value("distance") != read(env):
            raise Fault(
                f"the distance of `{lane.label}` is set after a cost has used it",
                statement.span,
                "set `distance` before the cost",
                [Label(lane.priced_by_distance, "used here")],
            )
        store.run(env, lane)

    return Step(Phase.NAMES, run, statement)


def offer(statement: tree.Offer, scope: Scope) -> list[Step]:
    require_statement_place(statement, NODE, scope)
    if scope.in_scenario and statement.cost is None:
        word = statement.keyword.text
        raise Fault(f"in a scenario, `{word}` changes a cost", statement.span, f"state it: `{word} … at 5`")
    return [_by_commodity(statement, statement.keyword.text, statement.commodities, statement.cost, False, scope)]


def expansion(statement: tree.ExpandUpTo, scope: Scope) -> list[Step]:
    require_place("expand up to", NODE, scope, statement.span)
    if scope.in_scenario and statement.cost:
        hint = "leave out `at`: the expansion is bought before the scenario is known"
        raise Fault("the cost of an expansion is the same in every scenario", statement.cost.span, hint)
    if not scope.in_scenario and not statement.cost:
        raise Fault("an expansion needs a cost", statement.span, "write it like `expand up to 400 at 25`, or `at 0`")
    most = amount(statement.amount, scope, "an expansion", finite=scope.in_scenario)
    cost = amount(statement.cost, scope, "a cost") if statement.cost else lambda _: 0.0
    return [_single(statement, scope, "expand", lambda env: (most(env), cost(env)))]


def _by_commodity(
    statement: tree.Statement, name: str, names: tree.Names, value: tree.Expression | None, adds: bool, scope: Scope
) -> Step:
    context, span, rule = scope.context, statement.span, PROPERTIES.get(name)
    read_codes, inner, mark = selectors.commodities(names, scope), scope, len(scope.seen)
    takes_commodity = bool(names) or name not in ("capacity", "fixed_cost", "closing_cost")
    if takes_commodity and value and not isinstance(value, tree.Number):
        inner = Scope(context, scope)
        inner.provide("commodity", lambda env: env[COMMODITY])
    what, finite = f"`{name}`" if rule else "a cost", not (rule and rule.may_be_unlimited)
    read = amount(value, inner, what, finite=finite) if value else lambda _: 0.0
    used = {v.name for v in scope.used_since(mark) if v.kind == "builtin"}
    uses_distance = "distance" in used and name in ("cost", "fixed_cost") and not scope.in_scenario

    def run(env: Env, owner: Any) -> None:
        for code in read_codes(env):
            if name in ("makes", "needs"):
                code = _recipe_code(name, code, owner, context, statement)
            found = _each_commodity(read, env, code, context, span) if "commodity" in used else read(env)
            if owner.values and takes_commodity and code < 0 and not adds:
                _warn_if_covered(owner, name, code, span, context)
            if code >= 0:
                context.budget.add(ceilings.VALUES, (name, code) not in owner.values, span)
            if adds:
                settings.add(owner.values, (name, code), found, span, env[TRAIL])
                continue

            def describe(code: int = code) -> str:
                commodity = f" {context.commodity_list[code].name}" if code >= 0 else GROUP_NAMES[code]
                return f"`{name}{commodity}` of `{owner.label}`"

            settings.record(owner.values, (name, code), found, span, env[TRAIL], describe)
        if uses_distance:
            owner.priced_by_distance = span

    return Step(Phase.NAMES, run, statement)


def _recipe_code(name: str, code: int, owner: Draft, context: Context, statement: tree.Statement) -> int:
    if name == "needs":
        if isinstance(owner, CommodityDraft) and owner.group == MATERIALS:
            hint = f"declare it as `product {owner.name}`, if it is made"
            raise Fault(f"`{owner.name}` is a material, so it needs nothing", statement.span, hint)
        return code
    if code == MATERIALS or (code >= 0 and context.commodity_list[code].group == MATERIALS):
        subject = f"`{context.commodity_list[code].name}` is a material, and materials" if code >= 0 else "materials"
        raise Fault(f"{subject} cannot be made", statement.span, "use `supplies`, or declare it as a `product`")
    return code


def _each_commodity(read: Amount, env: Env, code: int, context: Context, span: Span) -> PerCommodity:
    context.budget.spend(len(context.members(code)) / 2, span)
    found, env = PerCommodity(), dict(env)
    found.faults = {}
    for commodity in context.members(code):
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
    concerned = context.members(PRODUCTS if name == "makes" else code)
    covers = [stronger.get(c.index) or stronger.get(c.group) for c in concerned]
    if covers and covers[0] and all(cover and not cover.adds for cover in covers):
        context.log.warn(
            f"this changes nothing at `{owner.label}`, as more specific values cover it",
            span,
            "name the commodity or group to replace its value",
            Label(covers[0].span, "this wins"),
        )
