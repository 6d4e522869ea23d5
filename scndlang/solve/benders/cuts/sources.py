"""What a scenario's duals say of the customers with `max_sources`: stronger cuts, and which lanes would serve them.

With one lane open, the LP may put any dual on the customer's demand, from that lane's delivered cost up to the cost
of going short. It tends to take the lowest, and the cut then says that no other lane costs more. At the highest, each
lane's coefficient is its own delivered cost, so the cut knows every way to assign the customer at these duals.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import sums
from scndlang.network.operations import GATE_OF_LANE_OR_OPTION, Kind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.cuts.lagrangian import Lagrangian
from scndlang.solve.benders.lanes import source_limits
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.tolerances import EQUAL


class Regrets(NamedTuple):
    """What serving a demand in one way would add to a scenario's value, if the duals stayed as they are."""

    by_flow: Floats
    without: Floats  # by demand: with none of its lanes


class LimitedDemands:
    """A *demand* here is one commodity at such a customer in one period, whether on hand or with the customer."""

    def __init__(self, layout: Layout) -> None:
        network = layout.program.network
        balances = network.balances
        activities = network.activities
        allowed = np.zeros(len(network.choices) + 1, dtype=np.intp)
        for choices, most in source_limits(network):
            allowed[choices] = most
        lanes = np.flatnonzero(allowed[network.lanes.gate])
        self.allowed = np.zeros(len(network.nodes), dtype=np.intp)  # by node; 0 for any number
        self.allowed[network.lanes.destination[lanes]] = allowed[network.lanes.gate[lanes]]
        is_member = (self.allowed[balances.node] > 0) & (layout.row_of[: len(balances)] != NONE)
        members = np.flatnonzero(is_member & np.isin(balances.pot, (Pot.GOODS, Pot.DEMAND)))
        self.rows = layout.row_of[members]
        self.has_sole_sources = bool((self.allowed[balances.node[members]] == 1).any())
        if not len(members):
            return
        keys = np.column_stack([balances.node[members], balances.commodity[members], balances.period[members]])
        keys, self.demand_of_row = np.unique(keys, axis=0, return_inverse=True)
        self.demand_of_row = self.demand_of_row.ravel()
        self.node = keys[:, 0]  # by demand
        self.count = len(keys)
        summing = sparse.csr_array(
            (np.ones(len(members)), (self.demand_of_row, self.rows)), (self.count, layout.matrix.shape[0])
        )
        entries = sparse.coo_array(summing @ layout.matrix)
        arrives = entries.data > 0
        demand = entries.row[arrives]
        column = entries.col[arrives].astype(np.intp)
        weight = entries.data[arrives]
        activity = layout.extent.activities[column]
        gate = activities.gates[activity, GATE_OF_LANE_OR_OPTION]
        is_lane = (activities.kind[activity] == Kind.FLOW) & (gate != NONE)
        self.lanes = demand[is_lane], column[is_lane], weight[is_lane]
        self.others = demand[~is_lane], column[~is_lane], weight[~is_lane]
        self.gate = gate[is_lane]
        self.lane = activities.lane[activity[is_lane]]

    def _rises(self, upper: Floats, reduced: Floats) -> Floats:
        """Return how far each demand's dual can rise before it does without its lanes."""
        demand, column, weight = self.others
        rise = np.full(self.count, np.inf)
        np.minimum.at(rise, demand, np.where(upper[column] > 0, reduced[column] / weight, np.inf))
        # A demand that may not go short rises to its most expensive lane.
        demand, column, weight = self.lanes
        highest = np.zeros(self.count)
        np.maximum.at(highest, demand, reduced[column] / weight * (upper[column] > 0))
        return np.where(np.isfinite(rise), np.maximum(rise, 0.0), highest)

    def _sizes(self, lagrangian: Lagrangian) -> Floats:
        return sums(self.demand_of_row, lagrangian.side[self.rows], self.count)

    def regrets(self, lagrangian: Lagrangian, reduced: Floats) -> Regrets:
        """Return the regrets at the duals that gave these reduced costs."""
        demand, column, weight = self.lanes
        size = self._sizes(lagrangian)
        by_flow = np.where(lagrangian.upper[column] > 0, size[demand] * reduced[column] / weight, np.inf)
        return Regrets(by_flow, size * self._rises(lagrangian.upper, reduced))

    def raised(
        self, lagrangian: Lagrangian, duals: Floats, reduced: Floats, gate: Ints, openness: Floats
    ) -> tuple[Floats, Ints]:
        """Return the duals and the gates, with each sole source's dual at its highest where the cut loses nothing."""
        rise = self._rises(lagrangian.upper, reduced)
        demand, column, weight = self.lanes
        reduced = reduced[column]
        upper = lagrangian.upper[column]
        before = np.minimum(reduced, 0.0) * openness[gate[column]]
        after = np.minimum(reduced - rise[demand] * weight, 0.0) * openness[self.gate]
        lost = np.bincount(demand, upper * (before - after), self.count)
        is_free = (lost <= (1 + EQUAL) * rise * self._sizes(lagrangian)) & (self.allowed[self.node] == 1)
        duals = duals.copy()
        gate = gate.copy()
        duals[self.rows] += (rise * is_free)[self.demand_of_row]
        gate[column[is_free[demand]]] = self.gate[is_free[demand]]
        return duals, gate
