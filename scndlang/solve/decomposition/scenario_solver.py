"""One scenario's LP, kept alive from design to design. Subclasses say what its columns are and how they are priced."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Operation, SolverError
from scndlang.solve.control import Control
from scndlang.solve.decomposition.cuts import Cut, Lagrangian
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.highs import NUMERICAL_ADVICE, add_columns, add_rows, floats, new_highs, solve_lp
from scndlang.solve.program import ScenarioProgram

EXACT = 1e-10  # the relative gap at which pricing counts as finished
UNMET = 1e-8  # the share of a demand that may be missing through rounding
PENALTY = 100.0  # times the dearest activity


class Evaluation(NamedTuple):
    """A scenario at one design. If it is infeasible there, `cost` is infinite and the cut says why."""

    cost: float  # of feasible flows, in scaled units
    cut: Cut
    operation: Operation | None = None


class Priced(NamedTuple):
    """The end of a run of pricing."""

    objective: float
    x: Floats  # by column, the artificial ones first
    prices: Floats  # by row of the program
    reduced: Floats  # by activity


class ScenarioSolver(ABC):
    def __init__(self, layout: Layout, scenario: ScenarioProgram, control: Control) -> None:
        self.layout, self.scenario, self.control = layout, scenario, control
        self.lagrangian = Lagrangian(layout, scenario)
        self.highs = new_highs(
            presolve="off",
            threads=1,
            simplex_dual_edge_weight_strategy=1,  # Devex: steepest edge would rebuild its weights after each change
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
        )
        self.with_costs = True
        self.y, self.openness, self.gate = np.zeros(0), np.ones(1), layout.gate
        self.artificials = len(layout.elastic_rows)
        side = np.abs(self.lagrangian.side[layout.elastic_rows])
        self.unmet_weight = 1 / np.clip(np.where(side > 0, side, 1.0), 1e-3, 1e3)
        self.penalty = np.full(self.artificials, PENALTY * max(1.0, scenario.cost.max(initial=0.0)))
        self.costs = self.penalty.copy()  # by column

    def _start(self, height: int, elastic_rows: Ints) -> None:
        add_rows(self.highs, np.zeros(height), np.zeros(height))
        count = self.artificials
        matrix = sparse.csc_array(
            (self.layout.elastic_signs, elastic_rows, np.arange(count + 1)), shape=(height, count)
        )
        add_columns(self.highs, self.penalty, np.zeros(count), np.full(count, np.inf), matrix)

    def _append(self, cost: Floats, upper: Floats, matrix: sparse.csc_array) -> None:
        self.costs = np.concatenate([self.costs, cost])
        add_columns(self.highs, cost * self.with_costs, np.zeros(len(cost)), upper, matrix)

    def _run(self) -> tuple[float, Floats, Floats]:
        """The restricted LP's objective, solution and prices."""
        self.control.check()
        if not len(self.costs):
            return 0.0, np.zeros(0), np.zeros(self.highs.getNumRow())
        if not solve_lp(self.highs, "a scenario's flows"):
            raise SolverError(f"HiGHS found no flows where shipping nothing would do; {NUMERICAL_ADVICE}")
        solution = self.highs.getSolution()
        return self.highs.getObjectiveValue(), floats(solution.col_value), floats(solution.row_dual)

    @abstractmethod
    def start_from(self, other: "ScenarioSolver") -> None:
        """Take over the columns and the basis of another scenario, before the first evaluation."""

    @abstractmethod
    def _move(self, shift: Floats) -> None:
        """Put the design into the LP. `shift` is what it takes from each row's sides."""

    @abstractmethod
    def _optimize(self, accuracy: float) -> Priced:
        """Solve and price until the Lagrangian bound is within this share of the objective."""

    @abstractmethod
    def _activities(self, x: Floats) -> tuple[Ints, Floats]:
        """The activities and their scaled quantities, from the columns after the artificial ones."""

    def evaluate(self, y: Floats, accuracy: float = EXACT, with_flows: bool = False) -> Evaluation:
        self.y, self.openness = y, self.layout.openness(y)
        self.gate = self.layout.tightest_gate(self.openness)
        self._move(self.scenario.coupling @ y)
        priced = self._optimize(accuracy)
        if self._unmet(priced) > UNMET:
            tested = self._test_feasibility()
            if self._unmet(tested) > UNMET:
                return Evaluation(np.inf, self._cut(tested, False))
            priced = self._without_artificials(tested.x[: self.artificials], accuracy)
        x, operation = priced.x[self.artificials :], None
        if with_flows:
            activity, quantity = self._activities(x)
            is_open = (self.openness[self.gate[activity]] > 0) & (self.scenario.upper[activity] > 0)
            operation = self.layout.program.operation_of(activity[is_open], quantity[is_open])
        return Evaluation(float(self.costs[self.artificials :] @ x), self._cut(priced, True), operation)

    def _cut(self, priced: Priced, with_costs: bool) -> Cut:
        return self.lagrangian.cut(priced.prices, priced.reduced, self.gate)

    def _unmet(self, priced: Priced) -> float:
        return float(self.unmet_weight @ priced.x[: self.artificials])

    def _set_costs(self, costs: Floats) -> None:
        self.highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def _test_feasibility(self) -> Priced:
        """Minimizes what is unmet, whatever it costs."""
        self.with_costs = False
        self._set_costs(np.concatenate([self.unmet_weight, np.zeros(len(self.costs) - self.artificials)]))
        try:
            return self._optimize(EXACT)
        finally:
            self.with_costs = True
            self._set_costs(self.costs)

    def _without_artificials(self, unmet: Floats, accuracy: float) -> Priced:
        """The design is feasible, so the penalty was too low to show it."""
        columns, zeros = np.arange(self.artificials, dtype=np.int32), np.zeros(self.artificials)
        self.highs.changeColsBounds(self.artificials, columns, zeros, np.maximum(unmet, 0.0))
        try:
            return self._optimize(accuracy)
        finally:
            self.highs.changeColsBounds(self.artificials, columns, zeros, np.full(self.artificials, np.inf))
