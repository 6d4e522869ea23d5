"""The best prices for an LP over many periods, among those that are the same in all of them.

They are the prices of a small LP, with each row summed over the periods. It takes about a hundredth of the time.
"""

import math

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import sums
from scndlang.formulation.program import ScenarioProgram
from scndlang.network.operations import Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.scenario_solver import PENALTY
from scndlang.solve.lp.warm import Lp, Matrix


def row_sums(layout: Layout, spell: Ints | None = None) -> sparse.csr_array:
    """(summed rows, the layout's rows). Goods have one price at a node, in stock and in reserve too, and it falls with
    the discount. A reserve is thus free and has no size. Rules are left out.

    `spell` numbers the periods that are summed together, if not all are. Reserves go with the last spell.
    """
    program = layout.program
    network = layout.program.network
    balances = network.balances
    limits = network.limits
    activities = network.activities
    pot = np.where(np.isin(balances.pot, (Pot.STOCK, Pot.RESERVE)), Pot.GOODS, balances.pot)
    pot = np.where(pot == Pot.WAITING, Pot.DUE, pot)
    is_reserve = limits.kind == LimitKind.RESERVE
    of_balance = np.full(len(balances), NONE - 1)
    names = np.hstack(
        [
            [pot, balances.node, balances.commodity, of_balance],
            [limits.kind, limits.node, limits.commodity, limits.lane],
        ]
    )
    names[0, len(balances) :][is_reserve], names[3, len(balances) :][is_reserve] = Pot.GOODS, NONE - 1
    periods = np.append(balances.period, limits.period)
    if spell is not None:
        names = np.vstack([names, spell[np.where(np.append(balances.pot == Pot.RESERVE, is_reserve), -1, periods)]])
    weight = np.array(network.periods.discount)[periods]
    # The reserve's first row takes back what it opens with, and its last row gives what it must close with.
    member, activity, _ = limits.on_activities
    sign = np.where(is_reserve, 0.0, 1.0)
    sign[member[is_reserve[member]]] = 1.0
    sign[member[is_reserve[member] & (activities.kind[activity] == Kind.OPENING)]] = -1.0
    sign[member[activities.kind[activity] == Kind.RESERVE_GAP]] = 0.0
    weight[len(balances) :] *= sign
    reserves = len(balances) + np.flatnonzero(is_reserve)
    weight[reserves] *= program.row_unit[reserves] / program.units.commodity[limits.commodity[is_reserve]]
    rows = np.flatnonzero((weight != 0) & (layout.row_of[: len(weight)] != NONE))
    summed = np.unique(names[:, rows], axis=1, return_inverse=True)[1].ravel()
    return sparse.csr_array(
        (weight[rows], (summed, layout.row_of[rows])), shape=(summed.max(initial=-1) + 1, layout.height)
    )


class SummedLp:
    """Any prices give a true cut, so this LP need only be sensible. It is always feasible."""

    def __init__(self, layout: Layout, lp: ScenarioProgram, summing: sparse.csr_array) -> None:
        self.layout = layout
        self.summing = summing
        self.sides = summing @ lp.row_lower, summing @ lp.row_upper
        self.coupling = sparse.csr_array(summing @ lp.coupling)
        discount = layout.program.network.activity_discount[layout.extent.activities]
        matrix = sparse.csc_array(summing @ lp.matrix / discount)
        cost = lp.cost / discount
        # Columns that have become alike are merged. Two sets of random weights tell them apart: one is too few.
        marks = np.random.default_rng(0).random((2, matrix.shape[0] + 1))
        mark = (marks[:, 1:] @ matrix + marks[:, :1] * cost).T.astype(np.float32, order="C").view(np.int64).ravel()
        _, first, self.merged = np.unique(mark, return_index=True, return_inverse=True)
        self.upper = layout.late.on_time(lp) * discount
        each = sparse.eye_array(matrix.shape[0], format="csc")
        elastic = sparse.hstack([each[:, np.flatnonzero(np.isfinite(self.sides[0]))], -each], format="csc")
        penalty = np.full(elastic.shape[1], PENALTY * max(1.0, np.abs(cost).max(initial=0.0)))
        self.cost = np.append(cost[first], penalty)
        self.unlimited = penalty * math.inf
        columns = sparse.hstack([matrix[:, first], elastic], format="csc")
        self.lp = Lp(Matrix.of(columns), "the sum of a scenario's periods")

    @property
    def work(self) -> float:
        """About the seconds spent so far, but the same in every run."""
        return self.lp.work

    def prices(self, point: Floats, accuracy: float = 0.0) -> Floats:
        """By row of the layout."""
        openness, gate = self.layout.gates_at(point)
        upper = np.append(sums(self.merged, self.upper * openness[gate], 0), self.unlimited)
        shift = self.coupling @ point
        sides = self.sides[0] - shift, self.sides[1] - shift
        found = self.lp.solve(self.cost, (self.lp.matrix.zeros, upper), sides, accuracy)
        assert found is not None
        return found.prices @ self.summing
