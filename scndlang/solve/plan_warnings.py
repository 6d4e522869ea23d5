"""Warnings that only a solution shows: it is right for the model, but the model may not say what was meant."""

import numpy as np

from scndlang.network.incentives import objective_calls_for_deliveries, rules_call_for_deliveries
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.solution.accounts import Accounts
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.numbers import amount, percent

NEGLIGIBLE = 1e-6  # of a scenario's demand


def plan_warnings(accounts: Accounts) -> list[Diagnostic]:
    """For a verified plan."""
    return [*_shortage_is_ignored(accounts), *_demand_waits_for_a_price(accounts)]


def _shortage_is_ignored(accounts: Accounts) -> list[Diagnostic]:
    """Under an objective such as the least CO2, the best plan is to serve nobody."""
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
    """At most one: for the demand that gains most, after discounting and the cost of its backlog, by being late."""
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
