"""Warnings that only a solution shows: it is right for the model, but the model may not say what was meant."""

import numpy as np

from scndlang.network.incentives import objective_calls_for_deliveries, rules_call_for_deliveries
from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.tolerances import NEGLIGIBLE
from scndlang.solution.accounts import Accounts
from scndlang.solution.horizon import hidden_outages
from scndlang.solution.routes import circles
from scndlang.solution.verify import broken_rules
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent
from scndlang.text.source import Span


def plan_warnings(accounts: Accounts, circling_rewarded_at: list[Span | None]) -> list[Diagnostic]:
    """Return the warnings about a verified plan. The spans are of the statements that reward flow in a circle."""
    checks = _shortage_is_ignored, _demand_waits_for_a_price, _horizon_hides_an_outage, _lead_in_breaks_a_limit
    circling = _goods_go_round(accounts, circling_rewarded_at[0]) if circling_rewarded_at else []
    return [*circling, *(warning for check in checks for warning in check(accounts))]


def _goods_go_round(accounts: Accounts, rewarded_at: Span | None) -> list[Diagnostic]:
    network = accounts.network
    for scenario, operation in zip(network.scenarios, accounts.plan.operations, strict=True):
        if routes := circles(network, operation)[0]:
            flows = routes[0].activities
            stops = " -> ".join(network.nodes[network.activities.node[a]].name for a in (flows[-1], *flows))
            goods = network.commodities[network.activities.commodity[flows[0]]].name
            message = f"in `{scenario.name}`, {routes[0].quantity:,.6g} of `{goods}` go round in a circle: {stops}"
            hint = "this statement rewards flow; count `output`, or the flow to customers, instead"
            return [Diagnostic("warning", message, rewarded_at, hint)]
    return []


def _shortage_is_ignored(accounts: Accounts) -> list[Diagnostic]:
    """Warn if the best plan serves next to nobody, as it may under an objective such as the least CO2."""
    network = accounts.network
    wanted = accounts.demand > 0
    if not wanted.any() or not (accounts.short > NEGLIGIBLE * accounts.demand)[wanted].all():
        return []
    parts = [part for _, part in network.objective.parts()]
    if not any(part.activities or part.choices for part in parts):
        return []
    if any(part.revenue or part.sales for part in parts) or objective_calls_for_deliveries(network):
        return []
    counts_cost = any(part.cost or part.period_costs for part in parts)
    served = float(accounts.fill_rates[wanted].max())
    if served > NEGLIGIBLE and (counts_cost or _rules_speak_of_service(network)):
        return []
    outcome = f"serves at most {percent(served)} of demand" if served > NEGLIGIBLE else "serves no demand at all"
    reason = "a shortage counts for little in this objective" if counts_cost else "this objective ignores shortages"
    hint = "add a rule such as `require short(customer) <= 5% * demand(customer)`, or remove the `shortage`"
    return [Diagnostic("warning", f"the plan {outcome}: {reason}", network.objective_span, hint)]


def _rules_speak_of_service(network: Network) -> bool:
    parts = (part for rule in network.rules for _, part in rule.expression.parts())
    return rules_call_for_deliveries(network) or any(p.cost or p.period_costs or p.revenue or p.sales for p in parts)


def _demand_waits_for_a_price(accounts: Accounts) -> list[Diagnostic]:
    """Warn of the demand that gains most by being late, after discounting and the cost of its backlog."""
    network = accounts.network
    activities = accounts.network.activities
    if not network.has_prices or not len(activities.of_kind(Kind.BACKLOG)):
        return []
    discount = np.array(network.periods.discount)[network.balances.period]
    cases = []
    for scenario, (activity, quantity) in zip(network.scenarios, accounts.plan.operations, strict=True):
        is_backlog = activities.kind[activity] == Kind.BACKLOG
        if not is_backlog.any():
            continue
        values = network.values(scenario)
        worth = values.price * discount
        # By balance of demand: the most that a unit earns from there on, and the balance at which it is served.
        served = activities.balance[activity[activities.kind[activity] == Kind.SERVE]].tolist()
        earns = {balance: (worth[balance], balance) for balance in served}
        for at, waiting in zip(activity[is_backlog][::-1].tolist(), quantity[is_backlog][::-1].tolist(), strict=True):
            now = int(activities.balance[at])
            later = int(activities.source[at])
            if later in earns:
                late = earns[later][0] - values.cost[at] * discount[now], earns[later][1]
                earns[now] = max(earns.get(now, late), late)
                if late[0] > worth[now] * (1 + 1e-9):
                    prices = values.price[now], values.price[late[1]]
                    cases.append((waiting * (late[0] - worth[now]), scenario.name, waiting, at, late[1], prices))
    if not cases:
        return []
    _, name, waiting, at, sold_at, prices = max(cases)
    now = int(activities.balance[at])
    where = f"in `{name}`, " if len(network.scenarios) > 1 else ""
    message = (
        f"{where}demand for {amount(waiting)} of {network.balance_name(now)} waits for a higher price: "
        f"{amount(prices[1])}{network.in_period(network.balances.period[sold_at])}, "
        f"not {amount(prices[0])}{network.in_period(network.balances.period[now])}"
    )
    hint = (
        "late demand earns the price of the period in which it is served; if it would not, raise `backlog` by the rise"
    )
    return [Diagnostic("warning", message, activities.span(at), hint)]


def _horizon_hides_an_outage(accounts: Accounts) -> list[Diagnostic]:
    """Warn of the hidden outage that needs the longest horizon, which then shows all the others too."""
    network = accounts.network
    outages = list(hidden_outages(network, accounts.plan))
    if not outages:
        return []
    worst = max(outages, key=lambda outage: outage.periods_needed)
    first = network.periods.names[worst.hidden[0]]
    last = network.periods.names[worst.hidden[-1]]
    when = f"period {first}" if len(worst.hidden) == 1 else f"periods {first} to {last}"
    others = f", and of {counted(len(outages) - 1, 'other outage')}" if len(outages) > 1 else ""
    message = (
        f"the end of the horizon hides part of `{worst.effect.name}`{others}: goods from `{worst.name}` take "
        f"{counted(worst.delay, 'period')} to reach demand, so those that it loses in {when} "
        "would be missed only after the last period"
    )
    hint = f"plan for at least {worst.periods_needed} periods, or the design may have too little protection"
    return [Diagnostic("warning", message, worst.effect.span, hint)]


def _lead_in_breaks_a_limit(accounts: Accounts) -> list[Diagnostic]:
    """Return a warning for each `require` in `during period` whose upper limit the plan passes in the lead-in."""
    network = accounts.network
    warnings = {}
    for rule in broken_rules(accounts, network.lead_in_limits):
        limited = Linear(activities={at: weight for at, weight in rule.expression.activities.items() if weight > 0})
        if rule.span in warnings or accounts.evaluate(limited).value.max() <= NEGLIGIBLE * accounts.demand.max():
            continue
        excess = amount(float(accounts.evaluate(rule.expression).value.max()))
        about = f" for {rule.about}" if rule.about else ""
        message = (
            f"this rule does not hold in the lead-in, and there the plan passes its limit{about} "
            f"by {excess} (period {network.periods.names[rule.period or 0]})"
        )
        hint = "state the limit as a `capacity`, which holds in the lead-in too, or start with empty lanes: `lead_in 0`"
        warnings[rule.span] = Diagnostic("warning", message, rule.span, hint)
    return list(warnings.values())
