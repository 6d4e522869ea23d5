"""The master's LP. Cuts are dense, so it holds only those that have mattered lately."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.scaling import power_of_two
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.lane_rows import PlainLanes
from scndlang.solve.lp.warm import Lp, Matrix

LARGEST = 1e6  # a row with a larger coefficient is scaled down
SMALLEST = 1e-11  # a solver may drop a coefficient that is much smaller


class Solved(NamedTuple):
    """Arrays are by column."""

    bound: float  # no solution is lower, whatever the solver's tolerances could add
    objective: float
    x: Floats
    reduced: Floats


class MasterLp:
    """After the given rows comes one for each lane, which closes it with its origin; and then the cuts."""

    def __init__(
        self,
        cost: Floats,
        bounds: tuple[Floats, Floats],
        matrix: sparse.csr_array,
        sides: tuple[Floats, Floats],
        lanes: PlainLanes,
    ) -> None:
        self.cost = cost
        self.lower, self.upper = bounds
        self.lanes = lanes
        gates = lanes.gates[lanes.has_gate].tocoo()
        count = gates.shape[0]
        places = np.append(np.arange(count), gates.row), np.append(lanes.choice[lanes.has_gate], gates.col)
        links = sparse.csr_array((np.append(np.ones(count), -gates.data), places), (count, len(cost)))
        rows = sparse.vstack([matrix, links], format="csc")
        self.row_lower = np.append(sides[0], np.full(count, -math.inf))
        self.row_upper = np.append(sides[1], np.zeros(count))
        # By row: about the most slack that it can have, with the sign of its price.
        self.signed_slack = abs(rows).sum(axis=1) * (1.0 * np.isfinite(self.row_lower) - np.isfinite(self.row_upper))
        groups = np.full(len(cost), NONE)
        if len(lanes.choice) > tuning.FEW_LANES:
            groups[lanes.choice] = lanes.destination
        self.lp = Lp(Matrix.of(rows, groups), "the design's relaxation", np.arange(len(cost)))
        self.lasting_rows = rows.shape[0]
        self.cut_used: Ints = np.zeros(0, dtype=np.intp)  # by cut: the last solve in which it mattered
        self.solves = 0

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Of the first columns."""
        self.lower[: len(lower)] = lower
        self.upper[: len(upper)] = upper
        lanes = self.lanes
        if len(lanes.choice):
            is_shut = lanes.has_gate & (lanes.gates @ upper[: lanes.gates.shape[1]] == 0) & (lower[lanes.choice] == 0)
            self.upper[lanes.choice[is_shut]] = 0.0

    def take_work(self) -> float:
        """About the seconds spent since the last call."""
        work = self.lp.work
        self.lp.work = 0.0
        return work

    def solve(self) -> Solved | None:
        """None if it is infeasible."""
        sides = self.row_lower, self.row_upper
        found = self.lp.solve(self.cost, (self.lower, self.upper), sides, may_be_infeasible=True)
        if found is None:
            return None
        self.solves += 1
        self.cut_used[found.prices[self.lasting_rows :] != 0] = self.solves
        x = np.minimum(np.maximum(found.x, self.lower), self.upper)
        # The solver accepts prices with slightly the wrong sign.
        steps = np.minimum(np.maximum(np.where(found.reduced < 0, self.upper, self.lower) - x, -LARGEST), LARGEST)
        error = np.maximum(-found.prices * self.signed_slack, 0.0).sum() - found.reduced @ steps
        return Solved(found.objective - float(error), found.objective, x, found.reduced)

    def add_cuts(self, block: Floats, sides: Floats, cost_columns: Ints) -> None:
        """Rows `block·x + x[cost_column] >= side`, with a block over the first columns. A cost column may be NONE."""
        count, size = block.shape
        largest = np.abs(block).max(axis=1, initial=0.0)
        shrink = power_of_two(np.maximum(largest / LARGEST, 1.0)) if (largest > LARGEST).any() else np.ones(count)
        rows = np.zeros((count, len(self.cost)))
        rows[:, :size] = block / shrink[:, None]
        costed = (cost_columns != NONE).nonzero()[0]
        # Where the weight would be dropped, a larger one only weakens the cut, since no cost column is below 0.
        rows[costed, cost_columns[costed]] = np.maximum(1 / shrink[costed], SMALLEST)
        self.lp.add_dense_rows(rows)
        self.row_lower = np.concatenate([self.row_lower, sides / shrink])
        self.row_upper = np.concatenate([self.row_upper, np.full(count, math.inf)])
        self.cut_used = np.concatenate([self.cut_used, np.full(count, self.solves)])
        self.signed_slack = np.concatenate([self.signed_slack, np.abs(rows).sum(axis=1)])

    def forget(self, most_cuts: int) -> None:
        """Drops idle cuts, once there are enough of them. The basis stays whole."""
        if len(self.cut_used) < most_cuts:
            return
        is_kept = ~self.lp.is_dense_slack | (self.cut_used >= self.solves - tuning.IDLE_SOLVES)
        self.lp.keep_dense_rows(is_kept)
        self.cut_used = self.cut_used[is_kept]
        is_kept = np.concatenate([np.ones(self.lasting_rows, dtype=bool), is_kept])
        self.row_lower = self.row_lower[is_kept]
        self.row_upper = self.row_upper[is_kept]
        self.signed_slack = self.signed_slack[is_kept]
