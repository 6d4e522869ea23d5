"""Warns of a `shortage` that is cheaper than any delivery, so that the plan will always go without."""

import numpy as np

from scndlang.compiler.checks.reach import value_range
from scndlang.compiler.context import Context
from scndlang.network.incentives import objective_calls_for_deliveries, rules_call_for_deliveries
from scndlang.network.network import Network
from scndlang.network.operations import SHORTAGES, Kind, LimitKind, Pot
from scndlang.network.scenario import Floats, Ints

LONGEST_ROUTE = 100  # legs; past it, the cheapest deliveries are not worth the wait


def check_shortage_costs(context: Context, network: Network) -> None:
    """Warn of a shortage whose highest cost in any period is below the lowest cost of a delivery."""
    activities = network.activities
    balances = network.balances
    shorts = activities.of_kind(*SHORTAGES)
    if not len(shorts) or _may_deliver_at_a_loss(network):
        return
    # One number for each pair of a node and a commodity, by balance.
    keys, pair = np.unique(balances.node * len(network.commodities) + balances.commodity, return_inverse=True)
    costs = value_range(network, "cost", activities.cost)
    delivery = _cheapest_deliveries(network, costs.lowest, pair, len(keys))
    if delivery is None:
        return
    is_wanted = np.bincount(pair, value_range(network, "demand", balances.demand).highest, len(keys)) > 0
    has_price = np.bincount(pair, value_range(network, "price", balances.price).highest, len(keys)) > 0
    for kind in SHORTAGES:
        shorts = activities.of_kind(kind)
        at = pair[activities.balance[shorts]]
        highest = np.zeros(len(keys))
        np.maximum.at(highest, at, costs.highest[shorts])
        is_futile = np.isfinite(delivery) & (highest < delivery * (1 - 1e-9))
        if kind == Kind.SHORT:
            is_futile &= is_wanted & ~has_price  # with a price, a market that does not pay is rightly left
        futile, first = np.unique(at[is_futile[at]], return_index=True)
        for each, activity in zip(futile.tolist(), shorts[is_futile[at]][first].tolist(), strict=True):
            _warn(context, network, activity, highest[each], delivery[each])


def _may_deliver_at_a_loss(network: Network) -> bool:
    """Return whether a rule, the objective or a commitment may call for deliveries that do not pay for themselves."""
    counts_cost = any(part.cost or part.period_costs for _, part in network.objective.parts())
    is_cheaper_later = len(network.activities.of_kind(Kind.BACKLOG)) and min(network.periods.discount) < 1
    if not counts_cost or is_cheaper_later or (network.limits.kind == LimitKind.COMMITMENT).any():
        return True
    return objective_calls_for_deliveries(network) or rules_call_for_deliveries(network)


def _warn(context: Context, network: Network, activity: int, cost: float, delivery: float) -> None:
    activities = network.activities
    commodity = network.commodities[activities.commodity[activity]].name
    node = network.nodes[activities.node[activity]].name
    outcome = "nothing will be shipped there"
    covers = "all that a lost sale costs, its price included"
    if activities.kind[activity] == Kind.SHORT_INPUT:
        outcome = "products will be made there without it"
        covers = "all that it takes to get an input elsewhere"
    context.log.warn(
        f"a shortage of `{commodity}` at `{node}` costs {cost:.6g}, less than the cheapest delivery at {delivery:.6g}, "
        f"so {outcome}",
        activities.span(activity),
        f"a `shortage` should cover {covers}",
    )


def _cheapest_deliveries(network: Network, cost: Floats, pair: Ints, size: int) -> Floats | None:
    """Return, by pair, the least that a unit can cost if no limit binds.

    This is Bellman and Ford's method, with recipes.
    """
    activities = network.activities
    on_hand = network.balances.pot == Pot.GOODS
    bringing = activities.of_kind(Kind.SUPPLY, Kind.MAKE, Kind.FLOW)
    flows = activities.of_kind(Kind.FLOW)
    shorts = activities.of_kind(Kind.SHORT_INPUT)
    making, inputs, quantities = network.inputs
    handling, best, going_without = np.full((3, size), np.inf)
    np.minimum.at(handling, pair[on_hand], value_range(network, "handling", network.balances.handling).lowest[on_hand])
    np.minimum.at(going_without, pair[activities.balance[shorts]], cost[shorts])
    best[pair[activities.balance[activities.of_kind(Kind.OPENING)]]] = 0.0
    bringing = bringing[activities.gain[bringing] > 0]
    arrives_at = pair[activities.balance[bringing]]
    for _ in range(LONGEST_ROUTE):
        offers = cost.copy()
        improved = best.copy()
        offers[flows] += best[pair[activities.source[flows]]]
        np.add.at(offers, making, quantities * np.minimum(best, going_without)[pair[inputs]])
        np.minimum.at(improved, arrives_at, offers[bringing] / activities.gain[bringing] + handling[arrives_at])
        if np.array_equal(improved, best):
            return best
        best = improved
    return None
