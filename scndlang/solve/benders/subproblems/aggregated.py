"""Quick cuts for an LP over many linked periods, from the duals of its time-aggregated LP.

That LP has each row summed over the periods, and takes about a hundredth of the time. Its duals are the best among
those that are the same in all periods. They are nearly right where stock and reserves are cheap, since those even out
the periods, and like any duals they give a true cut.
"""

import math

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import sums
from scndlang.formulation.program import ScenarioProgram
from scndlang.network.operations import Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.cuts.lagrangian import Cut, Lagrangian
from scndlang.solve.benders.cuts.sites_over_time import LiftingOverTime
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.benders.subproblems.lp import ArcSolver, Evaluation, penalties
from scndlang.solve.lp.warm import Lp, Matrix


def row_sums(layout: Layout, spell: Ints | None = None) -> sparse.csr_array:
    """Return the matrix that sums the layout's rows, but for the rules.

    Goods have one dual at a node, in stock and in reserve too, and it falls with the discount. A reserve is thus free.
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
    of_balance = np.full(len(balances), NONE - 1)  # in place of a lane; a reserve's limit is named like its goods
    kind = np.where(is_reserve, Pot.GOODS, limits.kind)
    lane = np.where(is_reserve, NONE - 1, limits.lane)
    of_limit = [kind, limits.node, limits.commodity, lane]
    names = np.hstack([[pot, balances.node, balances.commodity, of_balance], of_limit])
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
    shape = summed.max(initial=-1) + 1, layout.height
    return sparse.csr_array((weight[rows], (summed, layout.row_of[rows])), shape=shape)


class AggregatedLp:
    """The time-aggregated LP. Any duals give a true cut, so it need only be sensible. It is always feasible."""

    def __init__(self, layout: Layout, lp: ScenarioProgram, summing: sparse.csr_array) -> None:
        self.layout = layout
        self.lagrangian = Lagrangian(layout, lp)
        self.cost = lp.cost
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
        self.upper = self.lagrangian.on_time * discount
        each = sparse.eye_array(matrix.shape[0], format="csc")
        elastic = sparse.hstack([each[:, np.flatnonzero(np.isfinite(self.sides[0]))], -each], format="csc")
        penalty = penalties(cost, elastic.shape[1])
        self.merged_cost = np.append(cost[first], penalty)
        self.unlimited = penalty * math.inf
        columns = sparse.hstack([matrix[:, first], elastic], format="csc")
        self.lp = Lp(Matrix.of(columns), "the sum of a scenario's periods")
        self.work = 0.0  # spent so far

    def duals(self, point: Floats, accuracy: float) -> Floats:
        """Return a dual for each row of the layout."""
        openness, gate = self.layout.gates_at(point)
        upper = np.append(sums(self.merged, self.upper * openness[gate], 0), self.unlimited)
        shift = self.coupling @ point
        sides = self.sides[0] - shift, self.sides[1] - shift
        found = self.lp.solve(self.merged_cost, (self.lp.matrix.zeros, upper), sides, accuracy)
        assert found is not None
        self.work = self.lp.work
        return found.duals @ self.summing


def _sites(layout: Layout) -> Ints:
    return np.flatnonzero([choice.kind in ("option", "state") for choice in layout.program.network.choices])


def perturb_closed_sites(layout: Layout, y: Floats) -> Floats:
    """Return y with each site open a little.

    The duals of a closed site's stock are degenerate. A nearby interior point picks those that give a stronger cut.
    """
    sites = layout.shared(_sites)
    y = y.copy()
    y[sites] = np.maximum(y[sites], 1e-3)
    return y


class CutSolver:
    """A solver that gives only a cut, from the duals of an LP near the point. Its value is that of the cut."""

    def __init__(self, source: AggregatedLp | ArcSolver, constant: float, lifting: LiftingOverTime | None) -> None:
        self.source = source
        self.lifting = lifting
        self.constant = constant
        self.reads: Ints | slice = slice(None)  # the places in a point that the LP is coupled to

    def evaluate(self, y: Floats, accuracy: float, with_flows: bool) -> Evaluation:
        """Return the cut at y. There are never any flows."""
        y = y[self.reads]
        source = self.source
        lagrangian = source.lagrangian
        work = source.work
        duals = lagrangian.admissible(source.duals(perturb_closed_sites(source.layout, y), accuracy))
        counted = lagrangian.counted(lagrangian.reduced_costs(duals, source.cost))
        cut = lagrangian.cut(duals, *counted, source.layout.gates_at(y)[1])
        if self.lifting:
            self.lifting.lift(cut.gradient, duals, *counted)
        cut = Cut(cut.constant + self.constant, cut.gradient)
        return Evaluation(cut.at(y), cut, source.work - work + 4e-8 * len(source.cost))
