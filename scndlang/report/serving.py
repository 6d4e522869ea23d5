"""The cost to serve: each scenario's operating cost, passed down the flows to the demand that caused it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from scndlang.network.network import Kind, Network
from scndlang.network.scenario import Floats, Values
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Operation
from scndlang.solution.routes import circles


class Served(NamedTuple):
    """Expected values, by balance."""

    demand: Floats
    short: Floats
    cost: Floats  # of what is delivered
    shortage_cost: Floats


def cost_to_serve(accounts: Accounts) -> Served:
    network = accounts.network
    total = np.zeros((len(Served._fields), len(network.balances)))
    for scenario, operation in zip(network.scenarios, accounts.plan.operations, strict=True):
        if len(operation.activity):
            served = _served(network, network.values(scenario), circles(network, operation)[1])
            total += scenario.probability * np.array(served)
    return Served(*total)


def _served(network: Network, values: Values, operation: Operation) -> Served:
    """Goods of one balance are mixed: all that leave it bear the mean cost of all that came."""
    activities, size, (activity, quantity) = network.activities, len(network.balances), operation
    balance, kind = activities.balance[activity], activities.kind[activity]
    paid = quantity * (values.cost[activity] + values.handling[balance] * network.is_throughput[activity])
    is_short, is_flow = kind == Kind.SHORT, kind == Kind.FLOW
    came = np.bincount(balance, quantity * ~is_short, size)
    came[came == 0] = 1.0
    making, drawn_from, per_unit = network.inputs
    made = np.bincount(balance, quantity * (kind == Kind.MAKE), size)[activities.balance[making]]
    heads = np.concatenate([balance[is_flow], activities.balance[making]])
    tails = np.concatenate([activities.source[activity[is_flow]], drawn_from])
    shares = np.concatenate([quantity[is_flow], made * per_unit]) / came[heads]
    mixing = sparse.eye_array(size, format="csc") - sparse.csc_array((shares, (heads, tails)), shape=(size, size))
    unit_cost = spsolve(mixing, np.bincount(balance, paid * ~is_short, size) / came)
    short, shortage_cost = (np.bincount(balance, each * is_short, size).astype(float) for each in (quantity, paid))
    return Served(values.demand, short, unit_cost * (values.demand - short), shortage_cost)
