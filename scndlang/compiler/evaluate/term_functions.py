"""`open(…)`, `flow(…)`, `expected(…)` and the other functions that make the terms of rules."""

from typing import Any

from scndlang.compiler.evaluate import expressions, periods, selectors
from scndlang.compiler.evaluate.counting import Counting
from scndlang.compiler.evaluate.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.evaluate.values import show_number, to_text
from scndlang.compiler.log import AlreadyReported
from scndlang.compiler.lower.terms import Terms
from scndlang.compiler.work import size
from scndlang.language.functions import FUNCTIONS
from scndlang.network.linear import Linear, Risk
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault


def call(call: tree.Call, scope: Scope) -> Reader:
    """The term that a call of one of these functions stands for."""
    word = call.function.text
    make = {"expected": _risk, "worst": _risk, "cvar": _risk, "within": _within}.get(word, _quantity)(call, scope)

    def term(env: Env) -> Linear:
        if scope.context.terms is None:
            hint = "it is decided by the solver, so it belongs in `require`, `measure` or the objective"
            raise Fault(f"`{word}(…)` has no value here", call.span, hint)
        return make(env, scope.context.terms)

    return term


def _risk(call: tree.Call, scope: Scope) -> Any:
    kind: Any = call.function.text
    read = expressions.operand(call.arguments[0], scope)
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
    read = expressions.operand(call.arguments[1], scope)

    def make(env: Env, terms: Terms) -> Linear:
        chosen = select(env)
        inner = Linear().add(read(env))
        scope.context.budget.scan(len(chosen) * size(inner), call.span)
        return terms.within(inner, chosen)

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
                if "setting" in context.doubted:
                    raise AlreadyReported
                known = terms.option_names([*nodes, *lanes])
                raise context.unknown("option", name, option, rest[0].span, known, "declare it with `option`")
            return found
        if word == "open":
            return counting.note([*nodes, *lanes], terms.open([*nodes, *lanes]), env[TRAIL])
        wanted = {c.index for code in read_codes(env) for c in context.members(code)} if rest else None
        if word == "reserve":
            return counting.note(nodes, terms.reserve(nodes, wanted), env[TRAIL])
        return terms.flow(lanes, wanted) if word == "flow" else terms.at_nodes(word, nodes, wanted)

    return make
