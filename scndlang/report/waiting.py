"""The warning that a plan keeps customers waiting because the price will be higher."""

import numpy as np

from scndlang.network.operations import Kind
from scndlang.solution.accounts import Accounts
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.numbers import amount


def waiting_warnings(accounts: Accounts) -> list[Diagnostic]:
    """At most one: for the demand that gains most, after discounting and the cost of its backlog, by being late."""
    network, activities = accounts.network, accounts.network.activities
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
            now, later = int(activities.balance[at]), int(activities.source[at])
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
