"""Warnings that only a solution shows: it is right for the model, but the model may not say what was meant."""

import numpy as np

from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.solution.accounts import Accounts
from scndlang.text.diagnostics import Diagnostic, Label
from scndlang.text.numbers import amount, percent

NEGLIGIBLE = 1e-6  # of a scenario's demand


def plan_warnings(accounts: Accounts) -> list[Diagnostic]:
    """For a verified plan."""
    found = _shortage_is_ignored(accounts), _demand_waits_for_a_price(accounts)
    return [warning for warning in found if warning]


def _shortage_is_ignored(accounts: Accounts) -> Diagnostic | None:
    """Under an objective such as the least CO2, the best plan is to serve nobody."""
    network = accounts.network
    wanted = accounts.demand > 0
    if (
        not wanted.any()
        or not (accounts.short > NEGLIGIBLE * accounts.demand)[wanted].all()
        or _rewards_service(network)
    ):
        return None
    parts = [part for _, part in network.objective.parts()]
    counts_cost = any(part.cost or part.period_costs for part in parts)
    is_other = any(part.activities or part.choices for part in parts)
    served = float(accounts.fill_rates[wanted].max())
    is_on_budget = any(p.cost or p.period_costs for rule in network.rules for _, p in rule.expression.parts())
    if not is_other or ((counts_cost or is_on_budget) and served > NEGLIGIBLE):
        return None
    outcome = f"serves at most {percent(served)} of demand" if served > NEGLIGIBLE else "serves no demand at all"
    reason = "a shortage counts for little in this objective" if counts_cost else "this objective ignores shortages"
    hint = "add a rule such as `require short(customer) <= 5% * demand(customer)`, or remove the `shortage`"
    return Diagnostic("warning", f"the plan {outcome}: {reason}", network.objective_span, hint)


def _rewards_service(network: Network) -> bool:
    """Whether the objective or a rule speaks of shortages, or asks for any quantity to be large."""
    kind = network.activities.kind
    uses = [(1.0, network.objective), *((sign, rule.expression) for rule in network.rules for sign in rule.signs)]
    for sign, expression in uses:
        for weight, part in expression.parts():
            if part.revenue or part.sales:
                return True
            weights = sign * weight * np.fromiter(part.activities.values(), float)
            kinds = kind[list(part.activities)]
            if ((weights < 0) & (kinds != Kind.DECISION)).any() or (kinds == Kind.SHORT).any():
                return True
    return False


def _demand_waits_for_a_price(accounts: Accounts) -> Diagnostic | None:
    """Demand earns the price of the period in which it is served, so holding it back can pay."""
    network, activities = accounts.network, accounts.network.activities
    if not network.has_prices or not len(activities.of_kind(Kind.BACKLOG)):
        return None
    discount = np.array(network.periods.discount)[network.balances.period]
    for s, (scenario, (activity, quantity)) in enumerate(zip(network.scenarios, accounts.plan.operations, strict=True)):
        is_waiting = (activities.kind[activity] == Kind.BACKLOG) & (quantity > NEGLIGIBLE * accounts.demand[s])
        if not is_waiting.any():
            continue
        values = network.values(scenario)
        waiting = dict(zip(activity[is_waiting].tolist(), quantity[is_waiting].tolist(), strict=True))
        # A backlog leaves the next period's balance, and joins that of the period in which it waits.
        waits_in = {int(activities.balance[each]): each for each in waiting}
        earns: dict[int, float] = {}  # by balance: the most that a unit which waits there ends up earning
        for each in sorted(waiting, key=lambda each: -activities.period[each]):
            now, later = int(activities.balance[each]), int(activities.source[each])
            best = max(values.price[later] * discount[later], earns.get(later, 0.0))
            earns[now] = best - values.cost[each] * discount[now]
        for now, each in waits_in.items():
            if earns[now] > values.price[now] * discount[now] * (1 + 1e-9):
                return _waiting_warning(network, scenario.name, each, waiting[each], values.price[now])
    return None


def _waiting_warning(network: Network, scenario: str, activity: int, quantity: float, price: float) -> Diagnostic:
    activities = network.activities
    goods = network.commodities[activities.commodity[activity]].name
    node = network.nodes[activities.node[activity]].name
    when = network.in_period(int(activities.period[activity]))
    when += f" of `{scenario}`" if len(network.scenarios) > 1 else ""
    message = f"demand for {amount(quantity)} of `{goods}` at `{node}` waits{when}, "
    message += f"and so earns a higher price than {amount(price)}"
    hint = "demand pays the price of the period in which it is served; raise `backlog` above the rise in price"
    demand = network.balances.demand_spans.get(int(activities.balance[activity]))
    labels = (Label(demand, "this demand"),) if demand else ()
    return Diagnostic("warning", message, activities.span(activity), hint, labels)
