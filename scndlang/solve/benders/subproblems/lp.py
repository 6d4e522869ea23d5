"""One subproblem's LP, kept alive from design to design, and its solver in terms of arcs."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Operation
from scndlang.solve.benders.cuts.lagrangian import Cut, Lagrangian
from scndlang.solve.benders.cuts.sites import SiteDuals
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.control import Control
from scndlang.solve.lp.warm import Basis, Lp, Matrix, Solution, slack_basis
from scndlang.solve.tolerances import CANCELLATION, INTEGRALITY, ZERO

EXACT = 1e-10  # the relative gap at which pricing counts as finished


class Evaluation(NamedTuple):
    """A subproblem at one design. If it is infeasible there, `cost` is infinite and `feasibility_cut` says why."""

    cost: float  # of feasible flows, in scaled units
    cut: Cut
    work: float
    feasibility_cut: Cut | None = None
    operations: tuple[Operation, ...] = ()  # if asked for and feasible: its flows, or those of each scenario in it
    is_settled: bool = True  # otherwise asking again would narrow the gap between the cost and the cut
    design: Floats | None = None  # in the user's units, where the subproblem has chosen its amounts


class PrimalDual(NamedTuple):
    """A solution, with duals that leave little or nothing to gain."""

    value: float  # without the artificial columns
    unmet: Floats  # by artificial column
    x: Floats  # by column of the solver's own
    duals: Floats  # by row of the layout
    reduced: Floats | None  # by column of the layout, if they are at hand
    cost: Floats  # likewise: what the duals were taken from
    outside: Cut | None = None  # what the duals of rows beyond the layout's add to a cut


def best_of_each(group: Ints, value: Floats, most: int) -> Ints:
    """Return the positions of the lowest few values in each group."""
    order = np.lexsort((value, group))
    ordered = group[order]
    is_early = np.ones(len(order), dtype=bool)
    is_early[most:] = ordered[most:] != ordered[:-most]
    return order[is_early]


def penalties(cost: Floats, count: int) -> Floats:
    """Return the costs of so many artificial columns: a hundred times that of the most expensive activity."""
    return np.full(count, 100 * max(1.0, np.abs(cost).max(initial=0.0)))


class ScenarioSolver(ABC):
    """The solver of one LP. Subclasses say what its columns are, and how they are priced.

    Artificial columns keep the LP feasible. If one stays in use, a second LP minimizes them alone, and its duals give a
    feasibility cut.
    """

    def __init__(self, layout: Layout, scenario: ScenarioProgram, constant: float, control: Control) -> None:
        self.layout = layout
        self.scenario = scenario
        self.constant = constant  # in its value
        self.control = control
        self.reads: Ints | slice = slice(None)  # the places in a point that the LP is coupled to
        self.lagrangian = Lagrangian(layout, scenario)
        self.site_duals = SiteDuals(layout, scenario)
        self.cost = scenario.cost  # by column; 0 while feasibility is tested
        self.openness = np.ones(layout.gate_count + 1)
        self.gate = layout.gate
        self.shift = np.zeros(layout.height)  # what the design takes from each row's sides
        self.work = 0.0
        self.penalty = penalties(scenario.cost, len(layout.elastic_rows))
        self.most_unmet = np.full(len(self.penalty), np.inf)

    @abstractmethod
    def snapshot(self) -> Any:
        """Return the LP as it stands, for other LPs of this layout to start from."""

    @abstractmethod
    def resume(self, snapshot: Any) -> None:
        """Start from another LP's snapshot, before the first evaluation."""

    @abstractmethod
    def _forget_basis(self) -> None:
        """Make the next solve a cold one."""

    @abstractmethod
    def _optimize(self, accuracy: float) -> PrimalDual:
        """Solve until all the columns that were passed over could save only this share of the value."""

    @abstractmethod
    def _quantities(self, x: Floats) -> tuple[Ints, Floats]:
        """Return the layout's columns in a solution, and their scaled quantities."""

    def evaluate(self, y: Floats, accuracy: float = EXACT, with_flows: bool = False) -> Evaluation:
        """Solve the LP at y, until the cut is within the share `accuracy` of the cost."""
        return self._evaluate(y[self.reads], accuracy, with_flows)[0]

    def _evaluate(self, y: Floats, accuracy: float, with_flows: bool) -> tuple[Evaluation, Floats | None]:
        work = self.work
        self._go_to(y)
        found = self._optimize(accuracy)
        if with_flows and self.lagrangian.rounding(found.duals) > EXACT * abs(found.value):
            # An earlier design can leave duals that are optimal, yet so large that they blur the cut.
            self._forget_basis()
            found = self._optimize(accuracy)
        if self._is_unmet(found):
            tested = self._test_feasibility()
            if self._is_unmet(tested):
                return Evaluation(np.inf, self._cut(found, self.constant), self.work - work, self._cut(tested)), None
            found = self._without_artificials(tested.unmet, accuracy)
        cut = self._cut(found, self.constant)
        operations = self._operations(*self._quantities(found.x)) if with_flows else ()
        return Evaluation(self.constant + found.value, cut, self.work - work, operations=operations), found.x

    def _go_to(self, y: Floats) -> None:
        self.openness, self.gate = self.layout.gates_at(y)
        self.shift = self.scenario.coupling @ y

    def operation_of(self, column: Ints, quantity: Floats) -> Operation:
        """Return the flows among these columns of the layout, at the last design."""
        layout = self.layout
        counts = self.openness[self.gate[column]] * self.openness[layout.own_gate[column]] > 0
        counts &= (self.scenario.upper[column] > 0) & (column < len(layout.extent.activities))
        return layout.program.operation_of(layout.extent.activities[column[counts]], quantity[counts])

    def _operations(self, column: Ints, quantity: Floats) -> tuple[Operation, ...]:
        parts: list[Any] = [np.isin(column, own) for own in self.layout.extent.members] or [slice(None)]
        return tuple(self.operation_of(column[part], quantity[part]) for part in parts)

    def _cut(self, found: PrimalDual, constant: float = 0.0) -> Cut:
        duals = self.site_duals.at_closed_sites(found.duals, self.openness, found.cost)
        reduced = found.reduced if duals is found.duals else None
        reduced = self.lagrangian.reduced_costs(duals, found.cost) if reduced is None else reduced
        cut = self.lagrangian.cut(duals, *self.lagrangian.counted(reduced), self.gate)
        self.site_duals.lift(cut.gradient, duals, reduced)
        self.work += 2e-4 + 2e-8 * len(reduced)
        beyond = found.outside or Cut(0.0, np.zeros(1))
        return Cut(cut.constant + constant + beyond.constant, cut.gradient + beyond.gradient)

    def _unmet_weights(self) -> tuple[Floats, Floats]:
        """Return what a unit of each artificial column counts, and how many units its row's rounding can explain."""
        rows = self.layout.elastic_rows
        side = self.lagrangian.side[rows]
        shift = self.shift[rows]
        size = np.where(side != 0, np.abs(side - shift), 0.0)
        weight = np.where(size > 0, 0.1 / np.clip(size, 1e-4, 0.1), 1.0)  # small demands count for more
        return weight, ZERO / weight + 10 * CANCELLATION * (np.abs(side) + np.abs(shift))

    def _is_unmet(self, found: PrimalDual) -> bool:
        return bool(found.unmet.any() and (found.unmet > self._unmet_weights()[1]).any())

    def _test_feasibility(self) -> PrimalDual:
        """Minimize what is unmet, whatever it costs."""
        usual = self.cost, self.penalty
        self.cost = np.zeros(len(self.cost))
        self.penalty = self._unmet_weights()[0]
        try:
            return self._optimize(EXACT)
        finally:
            self.cost, self.penalty = usual

    def _without_artificials(self, unmet: Floats, accuracy: float) -> PrimalDual:
        """Solve at a feasible design where the penalty was too low to show that it is feasible."""
        self.most_unmet = np.maximum(unmet, 0.0)
        try:
            return self._optimize(accuracy)
        finally:
            self.most_unmet = np.full(len(unmet), np.inf)


def _lp_matrix(layout: Layout, own: sparse.csc_array | None = None) -> Matrix:
    """Return the layout's columns, and then the artificial ones. The flows into a balance are rivals."""
    count = len(layout.elastic_rows)
    elastic = sparse.csc_array((layout.elastic_signs, (layout.elastic_rows, np.arange(count))), (layout.height, count))
    groups = np.full(layout.width + count, NONE)
    member = np.cumsum(np.diff(layout.extent.activities, prepend=0) < 0)  # in a family, each has its own balances
    groups[layout.flows] = layout.head[layout.flows] + member[layout.flows] * len(layout.has_demand)
    return Matrix.of(sparse.hstack([layout.matrix if own is None else own, elastic], format="csc"), groups)


class ArcSolver(ScenarioSolver):
    """The solver of `--method benders`. It has a column for each activity, and links it to its opening by its bound."""

    def __init__(
        self, layout: Layout, scenario: ScenarioProgram, constant: float, control: Control, dense: Ints | None = None
    ) -> None:
        scenario = self._serve_directly(layout, scenario)
        super().__init__(layout, scenario, constant, control)
        is_shared = scenario.matrix is layout.matrix
        matrix = layout.shared(_lp_matrix) if is_shared else _lp_matrix(layout, scenario.matrix)
        self.lp = Lp(matrix, "a scenario's flows", dense)

    def _serve_directly(self, layout: Layout, whole: ScenarioProgram) -> ScenarioProgram:
        """Take a customer's goods straight to its demand, which spares a quarter of a long LP's rows.

        Where all that arrives at a node is served, the serving activity is just the sum of the arrivals. So they take
        over its entries and its cost, and its balance is left empty.
        """
        columns = layout.direct_serving
        if not len(columns):
            return whole
        balances = sparse.csr_array(whole.matrix.tocsr()[layout.direct_rows])
        each = sparse.eye_array(layout.width, format="csc")
        # Row i says what serving i comes to. Its own entry cancels.
        self.served = sparse.csr_array(balances / -balances[np.arange(len(columns)), columns][:, None])
        substitution = each + each[:, columns] @ self.served
        matrix = sparse.csc_array(whole.matrix @ substitution)
        matrix.eliminate_zeros()
        return whole._replace(matrix=matrix, cost=whole.cost @ substitution)

    def snapshot(self) -> Basis:
        """Return a copy of the basis."""
        return Basis._make(each.copy() for each in self.lp.basis)

    def resume(self, snapshot: Basis) -> None:
        """Start from another LP's basis."""
        self.lp.start_from(snapshot)

    def _forget_basis(self) -> None:
        self.lp.start_from(slack_basis(self.lp.matrix.width, self.lp.height))

    def duals(self, y: Floats, accuracy: float) -> Floats:
        """Return the LP's own duals at y, for a caller that makes the cut."""
        self._go_to(y)
        return self._optimize(accuracy).duals

    def _sides(self) -> tuple[Floats, Floats]:
        return self.scenario.row_lower - self.shift, self.scenario.row_upper - self.shift

    def _solve(self, accuracy: float) -> Solution:
        self.control.check()
        lp = self.lp
        cost = self.cost
        upper = self.scenario.upper
        openness = self.openness[self.gate]
        if len(self.lagrangian.late.columns):
            # Through a gate that is partly open, the LP lets nothing late pass. That gives the duals of a strong cut.
            upper = np.where(openness < 1 - INTEGRALITY, np.minimum(self.lagrangian.on_time, upper), upper)
        upper = openness * self.layout.slack_factor * upper
        if len(self.penalty):
            cost = np.concatenate([cost, self.penalty])
            upper = np.concatenate([upper, self.most_unmet])
        work = lp.work
        found = lp.solve(cost, (lp.matrix.zeros, upper), self._sides(), accuracy, self.control.check)
        assert found is not None
        self.work += lp.work - work + 4e-9 * len(cost)
        return found

    def _optimize(self, accuracy: float) -> PrimalDual:
        return self._primal_dual(self._solve(accuracy), self.cost)

    def _primal_dual(self, found: Solution, cost: Floats) -> PrimalDual:
        """Return the solution in the layout's terms. `cost` includes the duals of any rows beyond the layout's."""
        x = found.x[: self.layout.width]
        own = found.duals[: self.layout.height]
        duals = self.lagrangian.admissible(own)
        is_as_solved = cost is self.cost and np.array_equal(duals, own)
        reduced = found.reduced[: len(x)] if is_as_solved else None
        return PrimalDual(float(self.cost @ x), found.x[len(x) :], x, duals, reduced, cost)

    def _quantities(self, x: Floats) -> tuple[Ints, Floats]:
        quantities = self._by_column(x)
        used = quantities.nonzero()[0]
        return used, quantities[used]

    def _by_column(self, x: Floats) -> Floats:
        x = np.maximum(x, 0.0)
        if len(self.layout.direct_serving):
            x[self.layout.direct_serving] = self.served @ x
        return x
