"""Where each activity's goods are, worked out from nodes, lanes, lead times and recipes, and not from the balances
that the compiler gave it."""

from functools import cached_property

import numpy as np

from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Ints


class Places:
    """A place is a balance of goods on hand: a commodity at a node in a period. Arrays are by activity unless they say
    otherwise, with NONE where there is no such place."""

    def __init__(self, network: Network) -> None:
        self.network = network
        activities = network.activities
        lanes = network.lanes
        balances = network.balances
        self.lead_time = np.append(lanes.lead_time, 0)[activities.lane]
        self.origin = self._find(np.append(lanes.origin, NONE)[activities.lane], 0)
        self.destination = self._find(np.append(lanes.destination, NONE)[activities.lane], self.lead_time)
        self.here = self._find(activities.node, 0)
        self.of_demand = network.find_balances(balances.node, balances.commodity, balances.period)  # by balance

        ways = [
            (at, needed, per_unit)
            for at in activities.of_kind(Kind.MAKE).tolist()
            for needed, per_unit in network.commodities[activities.commodity[at]].needs_with(activities.recipe[at])
        ]
        # By input of a making activity.
        self.making = np.array([at for at, _, _ in ways], dtype=np.intp)
        self.per_unit = np.array([per_unit for _, _, per_unit in ways], dtype=float)
        needed = np.array([needed for _, needed, _ in ways], dtype=np.intp)
        self.drawn_from = network.find_balances(activities.node[self.making], needed, activities.period[self.making])

    def _find(self, node: Ints, later: Ints | int) -> Ints:
        network = self.network
        activities = self.network.activities
        period = activities.period + later
        exists = (node != NONE) & (activities.commodity != NONE) & (period < len(network.periods))
        return np.where(exists, network.find_balances(node, activities.commodity, period), NONE)

    @cached_property
    def next_period(self) -> Ints:
        """Return the same goods, a period later."""
        return self._find(self.network.activities.node, 1)

    @cached_property
    def over_time(self) -> Ints:
        """Return, for each balance, a number that all the periods of its node and commodity share."""
        balances = self.network.balances
        return np.unique(balances.node * len(self.network.commodities) + balances.commodity, return_inverse=True)[1]
