"""Checks of the model as a whole."""

import math

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.scope import variable_key
from scndlang.network.graph import reachable
from scndlang.network.network import Kind, Network
from scndlang.network.scenario import Flags
from scndlang.syntax.diagnostics import Fault
from scndlang.syntax.names import closest, listing, name_key


def check_declarations(context: Context) -> None:
    for variable in context.variables:
        if variable.span and (taken := context.types.get(name_key(variable.name))):
            message = f"a variable may not be called `{variable.name}`, which is a type"
            context.log.error(Fault(message, variable.span, f"choose another name, such as `{taken.name}_rows`"))
    for span, (what, current, seen) in context.partial_views.items():
        if (now := len(current())) > seen:
            message = f"this sees only the {what} declared so far: {seen:,} of {now:,}"
            context.log.warn(message, span, "move it below their last declaration, if it should cover them all")
    params = [v.name for v in context.variables if v.kind == "param"]
    for name in context.params.keys() - set(map(variable_key, params)) if "variable" not in context.doubted else ():
        if name_key(name) not in context.lost_names:
            context.log.error(unknown_input("param", name, params))


def unknown_input(kind: str, name: str, known: list[str]) -> Fault:
    meant = closest(name, known)
    hint = f"did you mean `{meant}`?" if meant else f"it has {listing(known)}" if known else f"declare it with `{kind}`"
    return Fault(f"the model has no {kind} `{name}`", None, hint)


def check_network(context: Context, network: Network) -> None:
    _check_reach(context, network)
    _check_unlimited_expansions(context, network)


def ever_wanted(network: Network) -> Flags:
    """The stocks that have demand in some scenario."""
    wanted = network.stocks.demand > 0
    for effect in {id(e): e for scenario in network.scenarios for e in scenario.effects}.values():
        for change in effect.replacements:
            if change.field == "demand":
                wanted[change.at] |= change.value > 0
    return wanted


def _check_reach(context: Context, network: Network) -> None:
    activities, flows = network.activities, network.activities.of_kind(Kind.FLOW)
    sources = activities.stock[activities.kind <= Kind.MAKE]
    reached = reachable(activities.source[flows], activities.stock[flows], sources, len(network.stocks))
    may_go_short = set(activities.stock[activities.of_kind(Kind.SHORT)].tolist())
    available = set(network.stocks.commodity[sources].tolist())
    for stock in np.flatnonzero(ever_wanted(network) & ~reached).tolist():
        node, index = network.nodes[network.stocks.node[stock]].name, network.stocks.commodity[stock]
        commodity, span = network.commodities[index].name, network.stocks.demand_spans[stock]
        message = f"no source of `{commodity}` can reach the demand at `{node}`"
        hint = f"add a lane with a cost for `{commodity}`" if index in available else "no node `supplies` or `makes` it"
        if stock in may_go_short:
            context.log.warn(f"{message}, so all of it goes short", span, hint)
        else:
            context.log.error(Fault(message, span, f"{hint}; or allow a `shortage` at `{node}`"))


def _check_unlimited_expansions(context: Context, network: Network) -> None:
    """An expansion needs a bound to be tied to its site's opening. Demand gives one, unless more is rewarded."""
    unlimited = {n.expansion for n in network.nodes if n.expansion is not None}
    unlimited = {choice for choice in unlimited if math.isinf(network.choices[choice].upper)}
    if not unlimited:
        return
    uses = [(rule.expression, rule.signs, rule.span) for rule in network.rules]
    uses.append((network.objective, (1.0,), network.objective_span))  # type: ignore[arg-type]
    for expression, signs, span in uses:
        is_simple = not (expression.varies or expression.risks) and expression is not network.objective
        is_simple &= len({expression.choices[choice] > 0 for choice in unlimited & expression.choices.keys()}) < 2
        for choice in unlimited if not is_simple else ():
            node, cost = network.nodes[network.choices[choice].owner], network.choices[choice].cost
            slope = sum(w * (part.choices.get(choice, 0.0) + part.cost * cost) for w, part in expression.parts())
            if any(sign * slope < 0 for sign in signs) and (node.is_candidate or expression is network.objective):
                hint = f"give `{node.name}` a maximum in place of `expand up to unlimited`"
                context.log.error(Fault(f"this rewards expanding `{node.name}` without end", span, hint))
