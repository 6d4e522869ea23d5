"""A plan as one long list: each activity that happens in a scenario, with what it costs."""

from typing import NamedTuple

import numpy as np

from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.solution.accounts import Accounts, handling_costs, throughputs
from scndlang.solution.plan import Operation


class Entries(NamedTuple):
    """All arrays are by entry. Money is discounted."""

    scenario: Ints
    activity: Ints
    quantity: Floats
    cost: Floats  # of the whole quantity, without handling
    handling: Floats  # of what it brings to its node
    revenue: Floats

    def where(self, keep: Flags) -> "Entries":
        """Those that are flagged."""
        return Entries._make(column[keep] for column in self)


def scenario_entries(network: Network, scenario: int, values: Values, operation: Operation) -> Entries:
    """Handling at an option's rate is passed from its own activities to those that bring the goods."""
    activities = network.activities
    activity, quantity = operation
    cost = quantity * values.cost[activity]
    handling = handling_costs(network, values, operation)
    if (is_handling := activities.kind[activity] == Kind.HANDLE).any():
        at = activity[is_handling]
        balances = network.find_balances(activities.node[at], activities.commodity[at], activities.period[at])
        through = throughputs(network, operation)
        rates = np.bincount(balances, cost[is_handling], len(through)) / np.where(through > 0, through, 1.0)
        handling += handling_costs(network, values._replace(handling=rates), operation)
        cost[is_handling] = 0.0
    prices = np.append(values.price, 0.0)[activities.balance[activity]]
    revenue = quantity * prices * (activities.kind[activity] == Kind.SERVE)
    discount = network.activity_discount[activity]
    return Entries(np.full(len(activity), scenario), activity, quantity, *(discount * (cost, handling, revenue)))


def all_entries(accounts: Accounts) -> Entries:
    """Scenario after scenario."""
    network = accounts.network
    parts = (
        scenario_entries(network, s, network.values(network.scenarios[s]), operation)
        for s, operation in enumerate(accounts.plan.operations)
    )
    return Entries._make(map(np.concatenate, zip(*parts, strict=True)))
