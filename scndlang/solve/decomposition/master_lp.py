"""The master's LP in HiGHS. Cuts are dense, so it holds only those rows and lanes that have mattered lately."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.scaling import power_of_two
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.lane_rows import PlainLanes
from scndlang.solve.decomposition.scenario_solver import best_of_each
from scndlang.solve.highs import add_columns, add_rows, checked, floats, iterations, new_lp, solve_lp

LARGEST = 1e6  # a row with a larger coefficient is scaled down
SMALLEST = 1e-11  # HiGHS drops a coefficient that is much smaller
GAINFUL = 1e-9  # a reduced cost that brings a lane in


class Solved(NamedTuple):
    """Arrays are by column of the whole LP, held or not."""

    bound: float  # no solution is lower, whatever the lanes not held and the solver's tolerances could add
    objective: float
    x: Floats
    reduced: Floats


class MasterLp:
    """Its first rows and columns last. Then come lanes, each with a row that closes it with its origin, and cuts."""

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
        self.by_column = sparse.csr_array(matrix.T)
        self.lanes = lanes
        self.lane_of = np.full(len(cost), NONE)  # by column: its place among the lanes
        self.lane_of[lanes.choice] = np.arange(len(lanes.choice))
        self.held = np.flatnonzero(self.lane_of == NONE)  # by column in HiGHS: which it is
        self.place = np.full(len(cost), NONE)
        self.place[self.held] = np.arange(len(self.held))
        self.highs: Any = new_lp()
        add_columns(self.highs, cost[self.held], self.lower[self.held], self.upper[self.held])
        add_rows(self.highs, *sides, matrix[:, self.held])
        self.lasting_columns = len(self.held)
        self.lasting_rows = matrix.shape[0]
        # By row in HiGHS: about the most slack that it can have, with the sign of its price.
        self.signed_slack = abs(matrix).sum(axis=1) * (1.0 * np.isfinite(sides[0]) - np.isfinite(sides[1]))
        self.linked = np.full(self.lasting_rows, NONE)  # by row in HiGHS: the lane's column, if it is a lane's
        self.cut_rows: Ints = np.zeros(0, dtype=np.intp)  # by cut: its row in HiGHS
        self.cuts: list[Floats] = []  # each by lane
        self.cut_used: Ints = np.zeros(0, dtype=np.intp)  # the last solve in which it mattered
        self.column_used = np.zeros(len(cost), dtype=np.intp)
        self.solves = 0
        self.work = 0.0
        self._hold(lanes.choice[lanes.rank < tuning.FIRST_LANES] if self._has_many_lanes else lanes.choice)

    @property
    def _has_many_lanes(self) -> bool:
        return len(self.lanes.choice) > tuning.FEW_LANES

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Of the first columns."""
        count = len(lower)
        changed = np.flatnonzero((lower != self.lower[:count]) | (upper != self.upper[:count]))
        self.lower[:count], self.upper[:count] = lower, upper
        held = changed[self.place[changed] != NONE]
        self.highs.changeColsBounds(len(held), self.place[held], lower[held], upper[held])
        self._hold(changed[(self.place[changed] == NONE) & (lower[changed] > 0)])

    def solve(self) -> Solved | None:
        """None if it is infeasible, even with all lanes."""
        while not solve_lp(self.highs, "the design's relaxation"):
            if not len(missing := self._missing_lanes()):
                return None
            self._hold(missing)
        self.solves += 1
        entries = len(self.cuts) * len(self.held)
        self.work += 4e-4 + 6e-8 * entries + 3e-7 * len(self.linked) + 3e-8 * len(self.cost)
        self.work += iterations(self.highs) * (1e-5 + 4e-9 * entries + 2e-8 * len(self.linked))
        solution = self.highs.getSolution()
        duals = floats(solution.row_dual)
        x = np.zeros(len(self.cost))
        x[self.held] = floats(solution.col_value)
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        reduced = self._lanes_reduced(duals) if self._has_many_lanes else np.zeros(len(x))
        reduced[self.held] = floats(solution.col_dual)
        self.cut_used[duals[self.cut_rows] != 0] = self.solves
        if self._has_many_lanes:
            self.column_used[x > 0] = self.solves
            self.column_used[self.linked[(duals != 0) & (self.linked != NONE)]] = self.solves
        # The solver accepts prices with slightly the wrong sign, and the lanes not held have had no say.
        steps = np.clip(np.where(reduced < 0, self.upper, self.lower) - x, -LARGEST, LARGEST)
        error = np.maximum(-duals * self.signed_slack, 0.0).sum() - reduced @ steps
        objective = self.highs.getObjectiveValue()
        return Solved(objective - float(error), objective, x, reduced)

    def _lanes_reduced(self, duals: Floats) -> Floats:
        """Reduced costs that are right for the lanes not held. One whose origin must be closed cannot gain."""
        reduced = self.cost - self.by_column @ duals[: self.lasting_rows]
        by_cuts = np.zeros(len(self.lanes.choice))
        for price, cut in zip(duals[self.cut_rows].tolist(), self.cuts, strict=True):
            if price:
                by_cuts += price * cut
        by_lane = reduced[self.lanes.choice] - by_cuts
        reduced[self.lanes.choice] = np.where(self._may_open(), by_lane, 0.0)
        return reduced

    def _may_open(self) -> np.ndarray:
        lanes = self.lanes
        return ~lanes.has_gate | (lanes.gates @ self.upper[: lanes.gates.shape[1]] > 0)

    def _missing_lanes(self) -> Ints:
        choices = self.lanes.choice
        return choices[(self.place[choices] == NONE) & (self.upper[choices] > 0) & self._may_open()]

    def take_in_lanes(self, reduced: Floats) -> bool:
        """The most gainful few into each node. False if none would gain."""
        if not self._has_many_lanes:
            return False
        missing = self._missing_lanes()
        wanted = missing[reduced[missing] < -GAINFUL]
        destinations = self.lanes.destination[self.lane_of[wanted]]
        self._hold(wanted[best_of_each(destinations, reduced[wanted], tuning.LANES_AT_ONCE)])
        return len(wanted) > 0

    def _hold(self, columns: Ints) -> None:
        if not len(columns):
            return
        lanes = self.lane_of[columns]
        lasting = self.by_column[columns].tocoo()
        in_cuts = np.array([cut[lanes] for cut in self.cuts]).reshape(len(self.cuts), len(lanes))
        cut, column = np.nonzero(in_cuts)
        places = np.append(lasting.col, self.cut_rows[cut]), np.append(lasting.row, column)
        matrix = sparse.csc_array(
            (np.append(lasting.data, in_cuts[cut, column]), places), (len(self.linked), len(lanes))
        )
        add_columns(self.highs, self.cost[columns], self.lower[columns], self.upper[columns], matrix)
        self.place[columns] = len(self.held) + np.arange(len(columns))
        self.held = np.append(self.held, columns)
        self.column_used[columns] = self.solves

        columns = columns[self.lanes.has_gate[lanes]]
        gates = self.lanes.gates[self.lane_of[columns]].tocoo()
        count = len(columns)
        places = np.append(np.arange(count), gates.row), self.place[np.append(columns, gates.col)]
        links = sparse.csr_array((np.append(np.ones(count), -gates.data), places), (count, len(self.held)))
        add_rows(self.highs, np.full(count, -math.inf), np.zeros(count), links)
        self.linked = np.append(self.linked, columns)
        self.signed_slack = np.append(self.signed_slack, -np.ones(count))

    def add_cuts(self, block: Floats, sides: Floats, cost_columns: Ints) -> None:
        """Rows `block·x + x[cost_column] >= side`, with a block over the first columns. A cost column may be NONE."""
        count, size = block.shape
        shrink = power_of_two(np.maximum(np.abs(block).max(axis=1, initial=0.0) / LARGEST, 1.0))
        block = block / shrink[:, None]
        inside = np.flatnonzero(self.held < size)
        rows = np.zeros((count, len(self.held)))
        rows[:, inside] = block[:, self.held[inside]]
        costed = np.flatnonzero(cost_columns != NONE)
        # Where the weight would be dropped, a larger one only weakens the cut, since no cost column is below 0.
        rows[costed, self.place[cost_columns[costed]]] = np.maximum(1 / shrink[costed], SMALLEST)
        row, column = np.nonzero(rows)
        entries = len(row), np.searchsorted(row, np.arange(count)), column, rows[row, column]
        checked(self.highs.addRows(count, sides / shrink, np.full(count, math.inf), *entries), "a cut")
        self.cut_rows = np.append(self.cut_rows, len(self.linked) + np.arange(count))
        self.cuts += list(block[:, self.lanes.choice])
        self.cut_used = np.append(self.cut_used, np.full(count, self.solves))
        self.linked = np.append(self.linked, np.full(count, NONE))
        self.signed_slack = np.append(self.signed_slack, np.abs(rows).sum(axis=1))

    def forget(self, most_cuts: int) -> None:
        """Drops idle cuts and lanes, once there are enough of them. The basis stays valid."""
        idle_lanes = self.held[self.lasting_columns :] if self._has_many_lanes else self.held[:0]
        idle_lanes = idle_lanes[self.column_used[idle_lanes] < self.solves - tuning.IDLE_LANE_SOLVES]
        if len(self.cuts) < most_cuts and len(idle_lanes) < tuning.IDLE_SHARE * len(self.held):
            return
        basic = self.highs.getBasicVariables()[1]
        is_slack = np.zeros(len(self.linked), dtype=bool)
        is_slack[-1 - basic[basic < 0]] = True  # HiGHS numbers a basic row -1 - row
        goes = np.zeros(len(self.cost) + 1, dtype=bool)  # by column, and then for NONE
        goes[idle_lanes[self.lower[idle_lanes] == 0]] = True
        self.column_used[self.held[basic[basic >= 0]]] = self.solves
        self.column_used[self.linked[~is_slack & (self.linked != NONE)]] = self.solves
        goes[:-1] &= self.column_used < self.solves
        cut_goes = is_slack[self.cut_rows] & (self.cut_used < self.solves - tuning.IDLE_SOLVES)
        row_goes = goes[self.linked]
        row_goes[self.cut_rows] = cut_goes
        column_goes = goes[self.held]
        self.highs.deleteRows(int(row_goes.sum()), np.flatnonzero(row_goes))
        self.highs.deleteCols(int(column_goes.sum()), np.flatnonzero(column_goes))

        self.cut_rows = (np.cumsum(~row_goes) - 1)[self.cut_rows[~cut_goes]]
        self.cuts = [cut for cut, is_gone in zip(self.cuts, cut_goes.tolist(), strict=True) if not is_gone]
        self.cut_used = self.cut_used[~cut_goes]
        self.linked = self.linked[~row_goes]
        self.signed_slack = self.signed_slack[~row_goes]
        self.place[self.held] = NONE
        self.held = self.held[~column_goes]
        self.place[self.held] = np.arange(len(self.held))
