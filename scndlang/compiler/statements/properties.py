"""The statements that give a property a value, as in `capacity = 500`, or that set a flag, as in `phase in`."""

import math
from collections.abc import Callable
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import ANY, MATERIALS, REST, CommodityDraft, Draft, LaneDraft, NodeDraft, Setting
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import by_commodity, settings
from scndlang.compiler.statements.amounts import amount, of_kind
from scndlang.compiler.statements.placement import (
    refuse_change,
    refuse_change_of_option_rate,
    require_place,
    require_statement_place,
)
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS, examples_of, places_of
from scndlang.syntax import tree
from scndlang.syntax.forms import SYNONYMS, meant_word
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import closest, listing

DECIDED_BY = ("fixed_cost", "running_cost", "expand")


def assignment(statement: tree.Property, scope: Scope) -> list[Step]:
    """Compile `name K = value`, checked against the property's description."""
    name = _property_name(statement, scope)
    described = PROPERTIES[name]
    value = statement.values[0]
    _check_form(statement, name, scope)
    if described.kind == "point":
        return [single(statement, scope, name, _coordinates(statement, name, scope))]
    if described.kind == "probability":
        return [single(statement, scope, name, _probability(value, scope))]
    if name == "distance":
        return [_distance(statement, scope)]
    if name == "lead_time":
        return [single(statement, scope, name, _lead_time(value, scope))]
    if scope.place == "decision":
        return [single(statement, scope, name, amount(value, scope, "a cost"))]
    naming = _needs(statement) if name == "needs" else None
    return [by_commodity.record(statement, name, value, scope, described.kind, naming)]


def _check_form(statement: tree.Property, name: str, scope: Scope) -> None:
    described = PROPERTIES[name]
    if not described.by_scenario:
        refuse_change(name, statement.name.span, scope)
    if not described.is_shared_limit:
        refuse_change_of_option_rate(name, statement.name.span, scope)
    if statement.commodities and (not described.by_commodity or scope.place == "decision"):
        example = "cost = 900" if scope.place == "decision" else described.example
        raise Fault(f"`{name}` takes no commodity", statement.commodities[0].span, f"write it like `{example}`")
    if statement.operator.text == "+=" and (name == "probability" or not (scope.in_scenario or name == "demand")):
        message = "`+=` adds up `demand`, or adds to a value in a scenario or in `during`"
        raise Fault(message, statement.operator.span, "write `=`")
    _check_value_count(statement, name)


def _property_name(statement: tree.Property, scope: Scope) -> str:
    name = statement.name.span.text
    if name in PROPERTIES:
        require_place(name, PROPERTIES[name].places, scope, statement.name.span)
        return name
    allowed = [key for key, rule in PROPERTIES.items() if scope.place in rule.places]
    if statement.commodities and (joined := f"{name}_{statement.commodities[0].span.text}") in PROPERTIES:
        span = statement.name.span.through(statement.commodities[0].span)
        raise Fault(f"unknown property `{span.text}`", span, f"did you mean `{joined}`?", replacement=joined)
    meant = meant_word(name, (*allowed, *STATEMENTS) if statement.commodities else allowed) or closest(name, allowed)
    synonym = SYNONYMS.get(name.lower(), "")
    if name == "mode" and scope.place == "lane":
        hint = "the mode is part of the lane's name: `lane a -> b mode air { … }`"
    elif scope.place != "model" and synonym in STATEMENTS and scope.place in places_of(synonym):
        meant = None
        hint = f"write it like `{examples_of(synonym)}`"
    elif scope.place == "decision" and not meant:
        hint = "a decision takes `cost = C`, `up to Q`, `whole`, `binary` and `per scenario`; bound it below by a rule"
    elif meant:
        hint = f"did you mean `{meant}`?"
    elif scope.place == "model":
        hint = f"define a variable with `let {name} = …` or `param {name} = …`"
    elif not allowed:
        hint = "say where, as in `node tokyo { capacity = 500 }`"
    else:
        hint = f"the properties here are {listing(allowed, 30)}; `let {name} = …` makes an attribute of your own"
    kind = "statement" if scope.place == "model" else "property"
    raise Fault(f"unknown {kind} `{name}`", statement.name.span, hint, replacement=meant)


def _check_value_count(statement: tree.Property, name: str) -> None:
    values = statement.values
    wanted = 2 if PROPERTIES[name].kind == "point" else 1
    if len(values) == wanted:
        return
    span = values[0].span.through(values[-1].span)
    if len(values) > wanted and all(isinstance(v, tree.Number) for v in values) and "," in span.text.replace(", ", ""):
        raise Fault("a number cannot hold a comma", span, "group thousands as `1_200`, and write decimals as `1.2`")
    message = f"`{name}` takes {'two values' if wanted == 2 else 'one value'}"
    raise Fault(message, span, f"write it like `{PROPERTIES[name].example}`, with `;` between statements")


def single(statement: tree.Statement, scope: Scope, name: str, read: Callable[[Env], Any]) -> Step:
    """Return the step that records a value which takes no commodity."""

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


def _lead_time(expression: tree.Expression, scope: Scope) -> Callable[[Env], float]:
    read = of_kind("whole", expression, scope, "`lead_time`")

    def periods(env: Env) -> float:
        count = read(env)
        ceilings.PERIODS.check(count, expression.span)
        return count

    return periods


def _needs(statement: tree.Property) -> by_commodity.Naming:
    def name(_env: Env, _code: int, owner: Draft) -> str:
        if isinstance(owner, CommodityDraft) and owner.group == MATERIALS:
            hint = f"declare it as `product {owner.name}`, if it is made"
            raise Fault(f"`{owner.name}` is a material, so it needs nothing", statement.span, hint)
        return "needs"

    return name


def _distance(statement: tree.Property, scope: Scope) -> Step:
    read = amount(statement.values[0], scope, "a distance")
    store = single(statement, scope, "distance", read)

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


def flag(statement: tree.Flag, scope: Scope) -> list[Step]:
    """Compile a flag, which records True under the statement's words."""
    require_statement_place(statement, scope)
    word = statement.keyword.text
    name = f"{word} {statement.second.text}" if statement.second else word
    if all(form.example != name for form in STATEMENTS[word]):
        raise Fault(f"unknown statement `{name}`", statement.span, f"write `{examples_of(word)}`")
    refuse_change(name, statement.span, scope)
    return [single(statement, scope, name, lambda _: True)]


def check_phasing(context: Context) -> None:
    """Report phased nodes that have a reserve or nothing to decide, once all their statements have run."""
    for node in context.declared.nodes.values():
        phasing = node.setting("phase in") or node.setting("phase out")
        if phasing and (fault := _phasing_fault(node, phasing, context)):
            context.failures.report(fault, phasing.span)


def _phasing_fault(node: NodeDraft, phasing: Setting, context: Context) -> Fault | None:
    reserves = (setting for layer in node.layers for (name, _), setting in layer.values.items() if name == "reserve")
    if reserve := next(reserves, None):
        hint = "a reserve is there from the start; keep it at a node that is not phased, or use `stores`"
        label = Label(phasing.span, "phased here")
        return Fault(f"`{node.name}` is phased, so it cannot have a reserve", reserve.span, hint, [label])
    has_choice = any(layer.options or layer.flawed for layer in node.layers) or any(map(node.setting, DECIDED_BY))
    if has_choice or "setting" in context.failures.lost_kinds:
        return None
    hint = "give it an `option`, a `fixed_cost`, a `running_cost` or `expand up to`"
    return Fault(f"`{node.name}` is phased, but has nothing to decide", phasing.span, hint)
