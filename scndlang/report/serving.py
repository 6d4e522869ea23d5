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
    """Expected values, by stock."""

    demand: Floats
    short: Floats
    cost: Floats  # of what is delivered
    shortage_cost: Floats


def cost_to_serve(accounts: Accounts) -> Served:
    network = accounts.network
    total = np.zeros((len(Served._fields), len(network.stocks)))
    for scenario, operation in zip(network.scenarios, accounts.plan.operations, strict=True):
        if len(operation.activity):
            served = _served(network, network.values(scenario), circles(network, operation)[1])
            total += scenario.probability * np.array(served)
    return Served(*total)


def _served(network: Network, values: Values, operation: Operation) -> Served:
    """Goods of one stock are mixed: all that leave it bear the mean cost of all that came."""
    activities, size, (activity, quantity) = network.activities, len(network.stocks), operation
    stock, kind = activities.stock[activity], activities.kind[activity]
    paid = quantity * (values.cost[activity] + values.handling[stock] * network.is_throughput[activity])
    is_short, is_flow = kind == Kind.SHORT, kind == Kind.FLOW
    came = np.bincount(stock, quantity * ~is_short, size)
    came[came == 0] = 1.0
    making, drawn_from, per_unit = network.inputs
    made = np.bincount(stock, quantity * (kind == Kind.MAKE), size)[activities.stock[making]]
    heads = np.concatenate([stock[is_flow], activities.stock[making]])
    tails = np.concatenate([activities.source[activity[is_flow]], drawn_from])
    shares = np.concatenate([quantity[is_flow], made * per_unit]) / came[heads]
    mixing = sparse.eye_array(size, format="csc") - sparse.csc_array((shares, (heads, tails)), shape=(size, size))
    unit_cost = spsolve(mixing, np.bincount(stock, paid * ~is_short, size) / came)
    short, shortage_cost = (np.bincount(stock, each * is_short, size).astype(float) for each in (quantity, paid))
    return Served(values.demand, short, unit_cost * (values.demand - short), shortage_cost)
