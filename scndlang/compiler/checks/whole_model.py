"""Checks of the model as a whole."""

from scndlang.compiler.checks import calendar, likely_mistakes
from scndlang.compiler.checks.minimums import check_minimums
from scndlang.compiler.checks.reach import Reach
from scndlang.compiler.checks.shortages import check_shortage_costs
from scndlang.compiler.checks.threats import check_threats
from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.lower.operations.flows import Carried
from scndlang.compiler.lower.scenarios.threats import with_telling_sets
from scndlang.network.network import Network
from scndlang.text.diagnostics import Fault, Severity
from scndlang.text.names import closest, listing, name_key


def check_declarations(context: Context) -> None:
    """Check what can be judged once all statements have run, even if some have failed."""
    for variable in context.variables:
        if variable.span and (taken := context.declared.types.get(name_key(variable.name))):
            message = f"a variable may not be called `{variable.name}`, which is a type"
            context.log.error(Fault(message, variable.span, f"choose another name, such as `{taken.name}_rows`"))
    for span, (what, members, seen) in context.deferred.partial_views.items():
        if (now := len(members)) > seen:
            message = f"this sees only the {what} declared so far: {seen:,} of {now:,}"
            context.log.warn(message, span, "move it below their last declaration, if it should cover them all")
    for span, table in {table: (span, table) for span, table in reversed(context.references.tables.items())}.values():
        for ambiguity in table.unconfirmed_numbers():
            context.log.error(ambiguity, span)
        for mixed in table.mixed_units():
            context.log.warn(mixed.message, span, mixed.hint, *mixed.labels)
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
    """Return the error for a param or a table that was passed in, and that the model does not have."""
    meant = closest(name, known)
    hint = f"did you mean `{meant}`?" if meant else f"it has {listing(known)}" if known else f"declare it with `{kind}`"
    return Fault(f"the model has no {kind} `{name}`", None, hint)


def check_network(context: Context, network: Network, carried: Carried) -> None:
    """Check what only the compiled network shows. Warnings wait until there is no error."""
    network = with_telling_sets(network)
    reach = Reach(context, network, carried)
    is_all_reached = reach.check_demand()
    _check_returns(context, network)
    calendar.check_period_names(context)
    if context.log.errors:
        return
    _report_misses(context, "warning")
    for check in context.deferred.checks:
        check()
    calendar.check_calendar(context, network)
    reach.check_inputs()
    # What lies behind a missing lane is idle for that reason alone.
    if is_all_reached:
        reach.check_idle_nodes()
    likely_mistakes.check_params(context)
    likely_mistakes.check_node_names(context)
    likely_mistakes.check_sources(context)
    likely_mistakes.check_whole_numbers(context, network)
    check_shortage_costs(context, network)
    check_minimums(context, network)
    check_threats(context, network)
    likely_mistakes.check_magnitudes(context, network)


def _check_returns(context: Context, network: Network) -> None:
    """Report demand that is negative once the returns are taken off."""
    for scenario in network.scenarios if context.stated.returns else ():
        demand = network.values(scenario).demand
        at = int(demand.argmin())
        if demand[at] < -1e-12 * abs(demand).max():
            where = network.in_period(network.balances.period[at])
            where += f" in `{scenario.name}`" if len(network.scenarios) > 1 else ""
            message = f"the demand for {network.balance_name(at)}{where} adds up to {demand[at]:g}"
            hint = "a total may not be negative; move the return to the period of its order, or leave it out"
            context.log.error(Fault(message, context.stated.returns, hint))
            return
