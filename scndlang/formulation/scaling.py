"""Units in which the solver's absolute tolerances mean the same, whether the user counts in grams or in tonnes."""

from typing import NamedTuple

import numpy as np

from scndlang.network.network import NONE, Network
from scndlang.network.scenario import Floats

# HiGHS works to about 1e-7, and doubles hold about 16 digits.
SMALLEST, LARGEST = 1e-3, 1e7


class Units(NamedTuple):
    """Powers of two, so that scaling rounds nothing."""

    commodity: Floats
    money: float


def power_of_two(numbers: Floats) -> Floats:
    return np.exp2(np.round(np.log2(np.where(numbers > 0, numbers, 1.0))))


def unit_for(numbers: Floats, largest: float = 0.0) -> float:
    """The typical number, moved as far as it takes to keep the smallest visible and the largest exact."""
    numbers = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not len(numbers):
        return float(power_of_two(np.array(largest)))
    unit = max(min(np.median(numbers), numbers.min() / SMALLEST), max(numbers.max(), largest) / LARGEST)
    return float(power_of_two(np.array(unit)))


def choose_units(network: Network) -> Units:
    balances, limits = network.balances, network.limits
    demand, costs = np.zeros(len(balances)), np.zeros(len(network.activities))
    for scenario in network.scenarios:
        values = network.values(scenario)
        np.maximum(demand, values.demand, out=demand)
        np.maximum(costs, values.cost, out=costs)
    costs += balances.handling[network.activities.balance] * network.is_throughput

    wanted = np.flatnonzero(demand)
    wanted = wanted[np.argsort(balances.commodity[wanted], kind="stable")]
    own = np.split(demand[wanted], np.searchsorted(balances.commodity[wanted], np.arange(1, len(network.commodities))))
    sizes = [[each] for each in own]
    units = np.ones(len(network.commodities))
    for k in network.recipe_order:
        mine = np.concatenate(sizes[k])
        if len(mine):
            stated = limits.base[limits.commodity == k]
            units[k] = unit_for(np.concatenate([mine, stated[stated < mine.max()]]))
            for needed, quantity in network.commodities[k].needs:
                sizes[needed].append(quantity * np.quantile(mine, [0, 0.5, 0.5, 1]))

    fixed = np.array(
        [c.cost for c in network.choices if c.kind != "expansion"] + [n.closing_cost for n in network.nodes]
    )
    costs *= units[network.activity_commodity]
    money = unit_for(costs, fixed.max(initial=0.0) / 100) if costs.any() else unit_for(fixed)
    if not costs.any() and not fixed.any():
        money = unit_for(np.array([c.cost for c in network.choices]) * units.max(initial=1.0))
    return Units(units, money)


def plain_units(network: Network) -> Units:
    return Units(np.ones(len(network.commodities)), 1.0)


def expansion_limits(network: Network) -> dict[int, int]:
    """The limit that each expansion adds to."""
    expansions = {node.expansion for node in network.nodes} - {None, NONE}
    pairs = zip(network.additions.choice.tolist(), network.additions.limit.tolist(), strict=True)
    return {choice: limit for choice, limit in pairs if choice in expansions}
