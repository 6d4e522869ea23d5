"""From any duals of a subproblem's rows to a bound on its value that holds for every design.

With duals π of the right signs and reduced costs r = c − πA, where U(j) is an activity's upper bound,

    Q(y) ≥ π·(b − B y) + Σ min(0, r(j)) × U(j) × open(j, y).

The sum runs over all activities, whether the LP holds them or not. A cut is therefore valid even if the duals come from
a restricted LP, from pricing that was cut short, or with the LP solver's rounding errors.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.search import settings
from scndlang.solve.tolerances import LAST_DIGITS


class Cut(NamedTuple):
    """`constant + gradient·y` is at most the subproblem's value; or, from a feasibility test, at most 0."""

    constant: float
    gradient: Floats

    def at(self, y: Floats) -> float:
        """Return the cut's value at a point."""
        return self.constant + float(self.gradient @ y)


class Lagrangian:
    """One LP with its rows moved into its costs."""

    def __init__(self, layout: Layout, scenario: ScenarioProgram) -> None:
        self.layout = layout
        self.by_column = scenario.matrix.T
        self.by_choice = sparse.csr_array(scenario.coupling.T)
        has_lower = np.isfinite(scenario.row_lower)
        has_upper = np.isfinite(scenario.row_upper)
        self.least_dual = np.where(has_upper, -np.inf, 0.0)
        self.most_dual = np.where(has_lower, np.inf, 0.0)
        self.side = np.where(has_upper, scenario.row_upper, np.where(has_lower, scenario.row_lower, 0.0))
        # A column without a bound is always in the LP, so its reduced cost is below 0 only by rounding.
        is_bounded = np.isfinite(scenario.upper)
        self.upper = scenario.upper if is_bounded.all() else np.where(is_bounded, scenario.upper, 0.0)
        self.late = layout.shared(LateFlows)
        self.late_sizes = self.late.sizes(scenario)
        self.on_time = scenario.upper  # by column: its bound if nothing is in the backlog
        if len(self.late.columns):
            self.on_time = scenario.upper.copy()
            np.minimum.at(self.on_time, self.late.columns, self.late_sizes[self.late.is_there])

    def admissible(self, duals: Floats) -> Floats:
        """Return the nearest duals that have the right signs."""
        return np.minimum(np.maximum(duals, self.least_dual), self.most_dual)

    def reduced_costs(self, duals: Floats, cost: Floats) -> Floats:
        """Return each column's reduced cost."""
        charged = self.by_column @ duals
        return np.subtract(cost, charged, out=charged)

    def counted(self, reduced: Floats) -> tuple[Floats, Floats]:
        """Return the reduced costs and the bounds as a cut counts them."""
        if len(self.late.columns):
            return self.late.counted_once(reduced, self.upper, self.late_sizes)
        return reduced, self.upper

    def cut(self, duals: Floats, reduced: Floats, size: Floats, gate: Ints) -> Cut:
        """Return the cut in which each profitable column counts at its bound, as far as its gate is open."""
        layout = self.layout
        profitable = (reduced < 0).nonzero()[0]
        gate = gate[profitable]
        # Where the LP did without a node's own gate, the cut may still use it.
        gate = np.where(gate == NONE, layout.own_gate[profitable], gate)
        # Large duals can cancel, so each sum gives up what rounding may have added to it.
        gains = reduced[profitable] * size[profitable]
        by_gate = np.bincount(gate - NONE, gains, layout.gate_count + 1) * (1 + LAST_DIGITS)
        by_choice = layout.choices_by_gate @ by_gate[1:]
        gradient = -(self.by_choice @ duals)
        gradient[: len(by_choice)] += by_choice
        return Cut(float(duals @ self.side + by_gate[0]) - self.rounding(duals), gradient)

    def rounding(self, duals: Floats) -> float:
        """Return how far rounding may put a cut's constant out."""
        return LAST_DIGITS * float(np.abs(duals * self.side).sum())


class LateFlows:
    """Stronger cuts where demand may wait.

    A flow to such a customer may carry all the demand so far, so by its bound a lane would gain many times over from
    each unit. But a unit is carried once. So a cut counts each period's demand once for each lane, at the best period
    for sending it, less what the wait would cost.

    A *series* is the flows of one commodity on one lane, under the same gates, in periods that backlogs link. Arrays
    are (periods, series), and a shorter series is filled up with NONE.
    """

    def __init__(self, layout: Layout) -> None:
        self.program = layout.program
        network = layout.program.network
        activities = network.activities
        waiting = activities.of_kind(Kind.BACKLOG)
        if len(waiting) and not settings.uses("late demand"):
            waiting = waiting[:0]
        served, self.earlier, backlog = np.full((3, len(network.balances) + 1), NONE)  # by balance
        served[activities.source[layout.serving]] = activities.balance[layout.serving]
        self.earlier[activities.source[waiting]] = activities.balance[waiting]
        backlog[activities.source[waiting]] = layout.column_of[waiting]
        may_wait = np.isin(served, np.append(activities.source[waiting], activities.balance[waiting]))
        is_gated = (activities.gates != NONE).any(axis=1)
        is_plain = (activities.kind == Kind.FLOW) & (activities.gain == 1) & (layout.column_of[:-1] != NONE)
        flows = np.flatnonzero(is_plain & is_gated & may_wait[activities.balance])

        names = np.vstack([activities.lane[flows], activities.commodity[flows], activities.gates[flows].T])
        order = np.lexsort((activities.period[flows], *names))
        flows = flows[order]
        demand = served[activities.balance[flows]]
        goes_on = np.zeros(len(flows), dtype=bool)
        goes_on[1:] = (np.diff(names[:, order]) == 0).all(axis=0) & (self.earlier[demand[1:]] == demand[:-1])
        series = np.cumsum(~goes_on) - 1
        step = np.arange(len(flows)) - np.flatnonzero(~goes_on)[series]
        tables = np.full((4, step.max(initial=-1) + 1, series.max(initial=-1) + 1), NONE)
        tables[:, step, series] = flows, layout.column_of[flows], demand, backlog[demand]
        self.activity, self.column, self.demand, self.backlog = tables
        self.is_there = self.column != NONE
        self.columns = self.column[self.is_there]

    def sizes(self, scenario: ScenarioProgram) -> Floats:
        """Return each period's demand, in its flow's units. The first of a series stands for all before it too."""
        by_balance = np.append(scenario.demand, 0.0)
        sizes = by_balance[self.demand]
        before = self.earlier[self.demand[:1]]
        while (before != NONE).any():
            sizes[:1] += by_balance[before]
            before = self.earlier[before]
        return sizes / self.program.activity_unit[self.activity]

    def counted_once(self, reduced: Floats, upper: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """Return the reduced costs and bounds for a cut: each series by its demands, unless its bounds gain less."""
        most = upper[self.column] * self.is_there
        own = reduced[self.column]
        best = np.where(most > 0, own, np.inf)
        wait = np.maximum(reduced[self.backlog], 0.0)
        for step in range(len(best) - 1, 0, -1):
            np.minimum(best[step - 1], best[step] + wait[step], out=best[step - 1])
        sizes = np.where(best < np.inf, sizes, 0.0)
        best = np.where(best < np.inf, best, own)
        is_better = (np.minimum(best, 0.0) * sizes).sum(axis=0) >= (np.minimum(own, 0.0) * most).sum(axis=0)
        reduced = reduced.copy()
        upper = upper.copy()
        reduced[self.columns] = np.where(is_better, best, own)[self.is_there]
        upper[self.columns] = np.where(is_better, sizes, most)[self.is_there]
        return reduced, upper
