"""The cost to serve: each scenario's operating cost, passed down the flows to the demand that caused it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from scndlang.network.network import Network
from scndlang.network.operations import Kind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Values
from scndlang.report.facts.entries import Entries, scenario_entries
from scndlang.solution.accounts import Accounts
from scndlang.solution.routes import circles


class Served(NamedTuple):
    """Expected values, by balance. Money is discounted."""

    demand: Floats
    short: Floats
    cost: Floats  # of what is delivered
    shortage_cost: Floats


def cost_to_serve(accounts: Accounts) -> Served:
    """What each demand costs. Goods that reach no customer, as in closing stock, are left out."""
    network = accounts.network
    total = np.zeros((len(Served._fields), len(network.balances)))
    for s, (scenario, operation) in enumerate(zip(network.scenarios, accounts.plan.operations, strict=True)):
        if len(operation.activity):
            values = network.values(scenario)
            entries = scenario_entries(network, s, values, circles(network, operation)[1])
            arriving = (network.activities.balance[entries.activity] != NONE) & (values.gain[entries.activity] > 0)
            total += scenario.probability * np.array(_served(network, values, entries.where(arriving)))
    return Served(*total)


def _served(network: Network, values: Values, entries: Entries) -> Served:
    """Goods of one balance are mixed: all that leave it bear the mean cost of all that came."""
    activities = network.activities
    size = len(network.balances)
    activity = entries.activity
    quantity = entries.quantity
    balance = activities.balance[activity]
    source = activities.source[activity]
    is_short = activities.kind[activity] == Kind.SHORT
    # What is given up may be earlier demand that had waited, so there a shortage is passed on like goods.
    is_local = is_short & (network.balances.pot[balance] == Pot.GOODS)
    came = np.bincount(balance, quantity * values.gain[activity] * ~is_local, size).astype(float)
    came[came == 0] = 1.0

    making, drawn_from, per_unit = network.inputs
    made = np.bincount(activity, quantity, len(activities))[making]
    moves = source != NONE
    heads = np.concatenate([balance[moves], activities.balance[making]])
    tails = np.concatenate([source[moves], drawn_from])
    shares = np.concatenate([quantity[moves], made * per_unit]) / came[heads]
    mixing = sparse.eye_array(size, format="csc") - sparse.csc_array((shares, (heads, tails)), shape=(size, size))

    paid = entries.cost + entries.handling
    amounts = quantity * is_short, paid * ~is_short, paid * is_short
    local = np.array([np.bincount(balance, each * is_local, size) for each in amounts])
    mixed = np.column_stack([np.bincount(balance, each * ~is_local, size) / came for each in amounts])
    by_unit = np.reshape(spsolve(mixing, mixed), (size, len(amounts))).T
    short, cost, shortage_cost = local + by_unit * (values.demand - local[0])
    return Served(values.demand, short, cost, shortage_cost)
