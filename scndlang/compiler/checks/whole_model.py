"""Checks of the model as a whole."""

import math

from scndlang.compiler.checks import likely_mistakes
from scndlang.compiler.checks.minimums import check_minimums
from scndlang.compiler.checks.reach import Reach
from scndlang.compiler.checks.shortages import check_shortage_costs
from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.lower.operations.flows import Carried
from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.text.diagnostics import Fault, Severity
from scndlang.text.names import closest, listing, name_key
from scndlang.text.source import Span


def check_declarations(context: Context) -> None:
    """What can be judged once all statements have run, even if some have failed."""
    for variable in context.variables:
        if variable.span and (taken := context.declared.types.get(name_key(variable.name))):
            message = f"a variable may not be called `{variable.name}`, which is a type"
            context.log.error(Fault(message, variable.span, f"choose another name, such as `{taken.name}_rows`"))
    for span, (what, members, seen) in context.deferred.partial_views.items():
        if (now := len(members)) > seen:
            message = f"this sees only the {what} declared so far: {seen:,} of {now:,}"
            context.log.warn(message, span, "move it below their last declaration, if it should cover them all")
    for span, table in {table: (span, table) for span, table in reversed(context.references.tables.items())}.values():
        for doubt in table.unconfirmed_numbers():
            context.log.error(doubt, span)
    if not context.failures.lost_kinds:
        _report_misses(context, "error")
    params = [v.name for v in context.variables if v.kind == "param"]
    for name in sorted(context.params.keys() - set(map(variable_key, params))):
        if "variable" not in context.failures.lost_kinds and name_key(name) not in context.failures.lost_names:
            context.log.error(unknown_input("param", name, params))


def _report_misses(context: Context, severity: Severity) -> None:
    for complaint in context.deferred.misses.values():
        if complaint and complaint.severity == severity:
            context.log.add(complaint)


def unknown_input(kind: str, name: str, known: list[str]) -> Fault:
    """The error for a param or a table that was passed in, and that the model does not have."""
    meant = closest(name, known)
    hint = f"did you mean `{meant}`?" if meant else f"it has {listing(known)}" if known else f"declare it with `{kind}`"
    return Fault(f"the model has no {kind} `{name}`", None, hint)


def check_network(context: Context, network: Network, carried: Carried) -> None:
    """What only the compiled network shows. Warnings wait until there is no error."""
    reach = Reach(context, network, carried)
    is_all_reached = reach.check_demand()
    _check_unlimited_expansions(context, network)
    if context.log.errors:
        return
    _report_misses(context, "warning")
    for check in context.deferred.checks:
        check()
    reach.check_inputs()
    # What lies behind a missing lane is idle for that reason alone.
    if is_all_reached:
        reach.check_idle_nodes()
    likely_mistakes.check_params(context)
    likely_mistakes.check_sources(context)
    likely_mistakes.check_whole_numbers(context, network)
    check_shortage_costs(context, network)
    check_minimums(context, network)
    likely_mistakes.check_magnitudes(context, network)


def _check_unlimited_expansions(context: Context, network: Network) -> None:
    """An expansion needs a bound to be tied to its site's opening. Demand gives one, unless more is rewarded."""
    unlimited = {choice for node in network.nodes for choice in node.expansions}
    unlimited = {choice for choice in unlimited if math.isinf(network.choices[choice].upper)}
    if not unlimited:
        return
    uses: list[tuple[Linear, tuple[float, ...], Span | None]] = [(network.objective, (1.0,), network.objective_span)]
    uses += [(rule.expression, rule.signs, rule.span) for rule in network.rules]
    for expression, signs, span in uses:
        is_objective = expression is network.objective
        directions = {expression.choices[choice] > 0 for choice in unlimited & expression.choices.keys()}
        if not (is_objective or expression.varies or expression.risks or len(directions) > 1):
            continue
        slopes = Linear()
        for weight, part in expression.parts():
            slopes.add(network.design_part(part), weight)
        for choice in sorted(unlimited & slopes.choices.keys()):
            node = network.nodes[network.choices[choice].owner]
            if any(sign * slopes.choices[choice] < 0 for sign in signs) and (node.is_candidate or is_objective):
                hint = f"give `{node.name}` a maximum in place of `expand up to unlimited`"
                context.log.error(Fault(f"this rewards expanding `{node.name}` without end", span, hint))
