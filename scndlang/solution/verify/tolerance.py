"""What counts as equal, and as nothing."""

import numpy as np

from scndlang.network.network import Network
from scndlang.network.scenario import Floats

TOLERANCE = 1e-6  # relative to the quantities in a balance, a limit or a rule
ROUNDING = 1e-12  # relative to a commodity's total need: what floating point cannot tell from 0


def total_need(network: Network, demand: Floats) -> Floats:
    """Return, for each commodity, the demand of all periods, with the most that making it can take of each input."""
    need = np.bincount(network.balances.commodity, demand, len(network.commodities)).astype(float)
    for product in network.recipe_order:
        for needed, quantity in network.commodities[product].greatest_needs:
            need[needed] += quantity * need[product]
    return need


def negligible(network: Network, demand: Floats) -> Floats:
    """Return, for each balance, what is far below the smallest demand that it could serve, or lost in the sum of them
    all.
    """
    smallest = np.full(len(network.commodities), np.inf)
    np.minimum.at(smallest, network.balances.commodity[demand > 0], demand[demand > 0])
    for product in network.recipe_order:
        for needed, quantity in network.commodities[product].greatest_needs:
            smallest[needed] = min(smallest[needed], quantity * smallest[product] if quantity else np.inf)
    need = total_need(network, demand)
    return (ROUNDING * need + 0.1 * TOLERANCE * np.minimum(smallest, need))[network.balances.commodity]
