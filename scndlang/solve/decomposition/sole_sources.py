"""Stronger cuts for customers that have one source.

With one lane open, the LP may put any price on the customer's demand, from that lane's delivered cost up to the cost
of going short. It tends to take the lowest, and the cut then says that no other lane costs more. At the highest, each
lane's coefficient is its own delivered cost, so the cut knows every way to assign the customer at these prices.
"""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from scndlang.network.operations import GATE_OF_LANE_OR_OPTION, Kind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition.cuts import Lagrangian
from scndlang.solve.decomposition.layout import Layout

FREE = 1e-9  # of what a higher price adds: the cut may lose so much at its own design


class SoleSources:
    """A *demand* here is one commodity at such a customer in one period, whether on hand or with the customer."""

    def __init__(self, layout: Layout) -> None:
        network = layout.program.network
        balances = network.balances
        activities = network.activities
        limited = [r.expression for r in network.rules if r.origin == "max_sources" and r.expression.constant == -1]
        lanes = np.flatnonzero(np.isin(network.lanes.gate, [choice for each in limited for choice in each.choices]))
        is_member = np.isin(balances.node, network.lanes.destination[lanes]) & (layout.row_of[: len(balances)] != NONE)
        members = np.flatnonzero(is_member & np.isin(balances.pot, (Pot.GOODS, Pot.DEMAND)))
        self.rows = layout.row_of[members]
        if not len(members):
            return
        keys = np.column_stack([balances.node[members], balances.commodity[members], balances.period[members]])
        self.demand_of_row = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        self.count = int(self.demand_of_row.max()) + 1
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

    def raised(
        self, lagrangian: Lagrangian, prices: Floats, reduced: Floats, gate: Ints, openness: Floats
    ) -> tuple[Floats, Ints]:
        """The prices, with each demand's at its highest where the cut loses nothing by it; and the columns' gates."""
        side = lagrangian.side
        upper = lagrangian.upper
        demand, column, weight = self.others
        rise = np.full(self.count, np.inf)
        np.minimum.at(rise, demand, np.where(upper[column] > 0, reduced[column] / weight, np.inf))
        demand, column, weight = self.lanes
        reduced = reduced[column]
        upper = upper[column]
        # A demand that may not go short rises to its dearest lane.
        dearest = np.zeros(self.count)
        np.maximum.at(dearest, demand, reduced / weight * (upper > 0))
        rise = np.where(np.isfinite(rise), np.maximum(rise, 0.0), dearest)

        before = np.minimum(reduced, 0.0) * openness[gate[column]]
        after = np.minimum(reduced - rise[demand] * weight, 0.0) * openness[self.gate]
        lost = np.bincount(demand, upper * (before - after), self.count)
        is_free = lost <= (1 + FREE) * rise * np.bincount(self.demand_of_row, side[self.rows], self.count)
        prices = prices.copy()
        gate = gate.copy()
        prices[self.rows] += (rise * is_free)[self.demand_of_row]
        gate[column[is_free[demand]]] = self.gate[is_free[demand]]
        return prices, gate


_BY_LAYOUT: WeakKeyDictionary[Layout, SoleSources] = WeakKeyDictionary()


def sole_sources(layout: Layout) -> SoleSources:
    """Worked out once for all the LPs of a layout."""
    return _BY_LAYOUT.get(layout) or _BY_LAYOUT.setdefault(layout, SoleSources(layout))
