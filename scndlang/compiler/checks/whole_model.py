"""Checks of the model as a whole."""

import math

from scndlang.compiler.checks import likely_mistakes
from scndlang.compiler.checks.reach import Reach
from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.lower.flows import Carried
from scndlang.network.network import Network
from scndlang.text.diagnostics import Fault, Severity
from scndlang.text.names import closest, listing, name_key


def check_declarations(context: Context) -> None:
    for variable in context.variables:
        if variable.span and (taken := context.types.get(name_key(variable.name))):
            message = f"a variable may not be called `{variable.name}`, which is a type"
            context.log.error(Fault(message, variable.span, f"choose another name, such as `{taken.name}_rows`"))
    for span, (what, members, seen) in context.partial_views.items():
        if (now := len(members)) > seen:
            message = f"this sees only the {what} declared so far: {seen:,} of {now:,}"
            context.log.warn(message, span, "move it below their last declaration, if it should cover them all")
    for span, table in {table: (span, table) for span, table in reversed(context.tables.items())}.values():
        for doubt in table.unconfirmed_numbers():
            context.log.error(doubt, span)
    if not context.doubted:
        _report_misses(context, "error")
    params = [v.name for v in context.variables if v.kind == "param"]
    for name in (
        sorted(context.params.keys() - set(map(variable_key, params))) if "variable" not in context.doubted else ()
    ):
        if name_key(name) not in context.lost_names:
            context.log.error(unknown_input("param", name, params))


def _report_misses(context: Context, severity: Severity) -> None:
    for complaint in context.misses.values():
        if complaint and complaint.severity == severity:
            context.log.add(complaint)


def unknown_input(kind: str, name: str, known: list[str]) -> Fault:
    meant = closest(name, known)
    hint = f"did you mean `{meant}`?" if meant else f"it has {listing(known)}" if known else f"declare it with `{kind}`"
    return Fault(f"the model has no {kind} `{name}`", None, hint)


def check_network(context: Context, network: Network, carried: Carried) -> None:
    reach = Reach(context, network, carried)
    is_all_reached = reach.check_demand()
    _check_unlimited_expansions(context, network)
    if context.log.errors:
        return
    _report_misses(context, "warning")
    for report in context.afterwards:
        report(context)
    reach.check_inputs()
    # What lies behind a missing lane is idle for that reason alone.
    if is_all_reached:
        reach.check_idle_nodes()
    likely_mistakes.check_params(context)
    likely_mistakes.check_shortage_costs(context, network)
    likely_mistakes.check_magnitudes(context, network)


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
