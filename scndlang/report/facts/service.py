"""How far goods travel on their last leg, which is the lane into the node that demands them."""

import math
from typing import NamedTuple

import numpy as np

from scndlang.compiler.state.drafts import great_circle
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints

ROUND_DIGITS = (1, 2.5, 5)
MOST_DISTANCES = 3
NEARLY_ALL = 0.9  # of the deliveries; the longest round distance is the first that takes in this share


class Deliveries(NamedTuple):
    """What is delivered in all scenarios and periods, by its last leg. What arises on the spot has distance 0."""

    distance: Floats
    share: Floats  # of all that is delivered
    fill_rate: float
    unit: str  # `km`, unless some distances are in a unit of the model's own

    @property
    def mean(self) -> float:
        """Return the mean distance of a unit that is delivered."""
        return float(self.share @ self.distance)

    def within(self, distance: float) -> float:
        """Return the share of demand that is served from at most so far. Demand that is not served is not within."""
        return self.fill_rate * min(1.0, self._reach(distance))

    def _reach(self, distance: float) -> float:
        return float(self.share[self.distance <= distance].sum())

    def round_distances(self) -> list[float]:
        """Return a few round distances that tell the deliveries apart, the shortest first."""
        top = math.ceil(math.log10(self.distance.max()))
        steps = [float(f"{digits}e{power}") for power in range(top - 6, top + 1) for digits in ROUND_DIGITS]
        last = next(at for at, step in enumerate(steps) if self._reach(step) >= NEARLY_ALL and step >= self.mean)
        return steps[: last + 1][-MOST_DISTANCES:]


def deliveries(network: Network, quantities: Floats, served: Floats, fill_rate: float) -> Deliveries | None:
    """Return the last legs, or None if one that is used has no distance, or if nothing travels.

    `quantities` is by activity, and `served` by balance. A node that also ships goods on, or uses them up, takes what
    it is served from all its sources in proportion.
    """
    activities = network.activities
    count = len(network.commodities)
    wanted = np.bincount(network.balances.node * count + network.balances.commodity, served, len(network.nodes) * count)
    at = activities.of_kind(Kind.SUPPLY, Kind.MAKE, Kind.FLOW)
    place = activities.node[at] * count + activities.commodity[at]
    counts = (quantities[at] > 0) & (wanted[place] > 0)
    at = at[counts]
    place = place[counts]
    arriving = quantities[at] * activities.gain[at]
    amounts = arriving * np.minimum(1.0, wanted[place] / np.bincount(place, arriving)[place])
    lanes = activities.lane[at]
    distance = np.append(network.lanes.distance, 0.0)[lanes]
    if np.isnan(distance).any() or not distance.any():
        return None
    unit = "km" if _are_great_circles(network, np.unique(lanes[lanes != NONE])) else ""
    return Deliveries(distance, amounts / amounts.sum(), fill_rate, unit)


def _are_great_circles(network: Network, lanes: Ints) -> bool:
    ends = (
        [network.nodes[n].location for n in end[lanes]] for end in (network.lanes.origin, network.lanes.destination)
    )
    return all(
        here and there and math.isclose(great_circle(here, there), distance)
        for here, there, distance in zip(*ends, network.lanes.distance[lanes].tolist(), strict=True)
    )
