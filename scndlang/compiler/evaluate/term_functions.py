"""`open(…)`, `flow(…)`, `expected(…)` and the other functions that make the terms of rules."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from scndlang.compiler.context import Context, Terms
from scndlang.compiler.evaluate import expressions, periods, selectors
from scndlang.compiler.evaluate.entities import not_yet_decided
from scndlang.compiler.evaluate.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.evaluate.surroundings import ancestors
from scndlang.compiler.evaluate.values import describe_trail, show_number, to_text
from scndlang.compiler.state.budget import size
from scndlang.compiler.state.drafts import Draft, LaneDraft, Trail
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.language.functions import FUNCTIONS
from scndlang.network.linear import Linear, Risk
from scndlang.network.reports import Formula
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.names import listing, name_key, spell

NODE_HINT = "give a node a `fixed_cost`, even of 0, to make it a candidate that the design may leave closed"
LANE_HINT = "give a lane a `fixed_cost`, even of 0, to let the design choose it"
NEEDS = {"expansion": "`expand up to`", "reserve": "`reserve … up to`"}


def call(call: tree.Call, scope: Scope) -> Reader:
    """Compile a call of a function that makes a term."""
    word = call.function.text
    makers = {"expected": _risk, "worst": _risk, "cvar": _risk, "within": _within, "charge": _charge}
    make = makers.get(word, _quantity)(call, scope)

    def term(env: Env) -> Linear:
        if scope.context.terms is None:
            raise not_yet_decided(f"{word}(…)", call.span)
        return make(env, scope.context.terms)

    return term


def _linear(call: tree.Call, argument: tree.Expression, scope: Scope) -> Reader:
    read = expressions.operand(argument, scope)
    word = call.function.text

    def linear(env: Env) -> Any:
        if type(found := read(env)) is Formula:
            hint = f"apply it to each part, as in `{word}(…) / {word}(…)`"
            raise Fault(f"`{word}` takes only what is linear, even in a report", argument.span, hint)
        return found

    return linear


def _risk(call: tree.Call, scope: Scope) -> Any:
    kind: Any = call.function.text
    read = _linear(call, call.arguments[0], scope)
    read_level = expressions.number(call.arguments[1], scope) if kind == "cvar" else lambda _: 0.0

    def make(env: Env, _terms: Terms) -> Linear:
        inner = Linear().add(read(env))
        level = read_level(env)
        if inner.risks:
            hint = "`expected`, `worst` and `cvar` each span all scenarios already; add them up side by side"
            raise Fault(f"`{kind}` cannot hold another term over scenarios", call.span, hint)
        if not 0 <= level < 1:
            hint = "write it like `95%`; for the single worst scenario use `worst(…)`"
            message = f"the level of `cvar` must be at least 0 and below 100%, not {show_number(level)}"
            raise Fault(message, call.arguments[1].span, hint)
        if kind != "expected" and (inner.revenue > 0 or any(weight > 0 for weight in inner.sales.values())):
            return Linear(risks=[(-1.0, Risk(kind, inner.times(-1.0), level))])  # the side that hurts is the low one
        return Linear(risks=[(1.0, Risk(kind, inner, level))])

    return make


def _within(call: tree.Call, scope: Scope) -> Any:
    select = periods.selection(call.arguments[:1], scope)
    read = _linear(call, call.arguments[1], scope)

    def make(env: Env, terms: Terms) -> Linear:
        chosen = select(env)
        inner = Linear().add(read(env))
        scope.context.budget.scan(len(chosen) * size(inner), call.span)
        return terms.within(inner, chosen)

    return make


def _charge(call: tree.Call, scope: Scope) -> Any:
    context = scope.context
    span = call.arguments[0].span
    read = expressions.name(call.arguments[0], scope)

    def make(env: Env, terms: Terms) -> Linear:
        name = to_text(value := read(env), span)
        if draft := context.declared.charges.get(name_key(name)):
            context.references.mentions.setdefault(span, draft)
            return terms.charge(name_key(name))
        if "setting" in context.failures.lost_kinds:
            raise AlreadyReported
        known = [each.name for each in context.declared.charges.values()]
        hint = f"state it in a lane or a node, as in `charge {spell(name)} = 4`"
        raise context.failures.unknown("charge", name, value, span, known, hint)

    return make


def _quantity(call: tree.Call, scope: Scope) -> Any:
    word = call.function.text
    first = call.arguments[0]
    rest = call.arguments[1:]
    context = scope.context
    pick = selectors.target(first if isinstance(first, tree.Lanes) else (first,), scope, is_term=True)
    read_option = expressions.name(rest[0], scope) if rest and word == "open" else None
    read_codes = selectors.commodities(rest if word != "open" else (), scope)
    counting = Counting(call, context)
    example = f"write it like `{FUNCTIONS[word].example}`"

    def make(env: Env, terms: Terms) -> Linear:
        nodes, lanes, _ = pick(env)
        context.budget.scan(len(nodes), call.span)
        if word == "flow" and nodes:
            raise Fault("`flow` takes lanes, not nodes", first.span, f"{example}, or use `throughput` for a node")
        if (lanes or isinstance(first, tree.Lanes)) and word not in ("flow", "open"):
            raise Fault(f"`{word}` takes nodes here, not lanes", first.span, example)
        if word == "expansion":
            return counting.note(nodes, terms.expansion(nodes), env[TRAIL])
        if read_option:
            option = read_option(env)
            name = to_text(option, rest[0].span)
            found = terms.open([*nodes, *lanes], name)
            if (nodes or lanes) and not found.choices:
                if "setting" in context.failures.lost_kinds:
                    raise AlreadyReported
                known = terms.option_names([*nodes, *lanes])
                raise context.failures.unknown("option", name, option, rest[0].span, known, "declare it with `option`")
            return found
        if word == "open":
            return counting.note([*nodes, *lanes], terms.open([*nodes, *lanes]), env[TRAIL])
        wanted = {c.index for code in read_codes(env) for c in context.declared.members(code)} if rest else None
        if word == "reserve":
            return counting.note(nodes, terms.reserve(nodes, wanted), env[TRAIL])
        return terms.flow(lanes, wanted) if word == "flow" else terms.at_nodes(word, nodes, wanted)

    return make


class Counting:
    """What one such term has counted, over all the turns of its loops."""

    def __init__(self, call: tree.Call, context: Context) -> None:
        self._call = call
        self._context = context
        self._first: tuple[Sequence[Draft], float, Trail] | None = None
        self._is_decided = False  # the design has a say in it
        self._has_own_choice = False  # it counts a node, or a lane that can be closed without closing its ends
        self._has_constant = False
        self._twins: list[LaneDraft] = []  # modes between the same two nodes, among several sources of one node
        context.deferred.checks.append(self._report)

    def note(self, owners: Sequence[Draft], term: Linear, trail: Trail) -> Linear:
        """Note one value of the term, and return it."""
        if owners:
            lanes = [owner for owner in owners if type(owner) is LaneDraft]
            self._first = self._first or (owners, term.constant, trail)
            self._is_decided |= bool(term.choices)
            self._has_constant |= term.constant > 0
            self._has_own_choice = self._has_own_choice or len(lanes) < len(owners) or any(map(self._is_chosen, lanes))
            self._twins = self._twins or _twins(lanes)
        return term

    def _is_chosen(self, lane: LaneDraft) -> bool:
        return self._context.terms is not None and self._context.terms.can_be_closed(lane)

    def _report(self) -> None:
        context = self._context
        if not self._first:
            return
        call = self._call
        (owners, value, trail) = self._first
        word = call.function.text
        term = f"`{' '.join(call.span.text.split())}`"
        turn = f" ({describe_trail(trail)})" if trail else ""
        names = listing((owner.label for owner in owners), most=3)
        hint = LANE_HINT if type(owners[0]) is LaneDraft else NODE_HINT
        statement = [part for part in ancestors(context, call.span) if isinstance(part, tree.Statement)][-1]
        if word in NEEDS:
            if not self._is_decided:
                context.log.warn(f"{term} is always 0{turn}", call.span, f"there is no {NEEDS[word]} for it at {names}")
        elif not self._is_decided:
            message = f"{term} is the constant {show_number(value)}, as {names} cannot be closed{turn}"
            context.log.warn(message, call.span, hint)
        elif self._has_constant and _cannot_be_met(statement, context):
            context.log.warn(f"{term} counts what is always open too, so no design meets this rule", call.span, hint)
        elif not self._has_own_choice and _keeps_it_low(statement, call):
            message = f"{term} counts lanes that are always open while their ends are, such as `{owners[0].label}`"
            context.log.warn(message, call.span, hint)
        elif self._twins and isinstance(statement, tree.Require):
            hint = "to count sources, name one `mode`, or count them with a `decide` for each"
            context.log.warn(f"{term} counts lanes, not sources: {modes_count_apart(self._twins)}", call.span, hint)


def twin_lanes(lanes: Sequence[LaneDraft]) -> list[LaneDraft]:
    """Return the first lanes, among those into one node, that are several modes from the same origin."""
    origin = next((origin for origin, count in Counter(lane.origin for lane in lanes).items() if count > 1), None)
    return [lane for lane in lanes if lane.origin is origin]


def modes_count_apart(twins: Sequence[LaneDraft]) -> str:
    """Return the words for a warning that these modes count as several sources."""
    modes = listing(lane.name or "(none)" for lane in twins)
    return f"the modes {modes} from `{twins[0].origin.name}` to `{twins[0].destination.name}` each count as one"


def _twins(lanes: list[LaneDraft]) -> list[LaneDraft]:
    if len(lanes) < 3 or any(lane.destination is not lanes[0].destination for lane in lanes):
        return []
    twins = twin_lanes(lanes)
    return twins if len(twins) < len(lanes) else []


def _cannot_be_met(statement: tree.Statement, context: Context) -> bool:
    """Return whether a rule on the design alone is broken even if nothing is chosen, and choices only make it worse."""
    rules = (rule for rule in context.stated.rules if rule.span == statement.span)
    return any(
        sign * rule.expression.constant > 0 and all(sign * weight >= 0 for weight in rule.expression.choices.values())
        for rule in rules
        if not rule.expression.varies and not rule.expression.risks
        for sign in rule.signs
    )


def _keeps_it_low(statement: tree.Statement, call: tree.Call) -> bool:
    """Return whether the statement wants the count to be low.

    Asking for at least two lanes is sound: it opens their ends.
    """
    if isinstance(statement, tree.Require) and isinstance(comparison := statement.comparison, tree.Binary):
        is_on_the_left = call.span.start < comparison.operator.span.start
        return comparison.operator.text == ("<=" if is_on_the_left else ">=")
    return isinstance(statement, tree.Objective) and statement.keyword.text == "minimize"
