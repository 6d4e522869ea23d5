"""One scenario's LP, kept alive from design to design. Subclasses say what its columns are and how they are priced."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Operation
from scndlang.solve.control import Control
from scndlang.solve.decomposition.cuts import Cut, Lagrangian
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.sites import SitePrices
from scndlang.solve.decomposition.source_limits import Regrets, limited_demands

EXACT = 1e-10  # the relative gap at which pricing counts as finished
UNMET = 1e-8  # in scaled units: what may be missing through rounding
ROUNDING = 1e-13  # and besides that, as a share of the row's own side
PENALTY = 100.0  # times the dearest activity


class Evaluation(NamedTuple):
    """A subproblem at one design. If it is infeasible there, `cost` is infinite and `feasibility_cut` says why."""

    cost: float  # of feasible flows, in scaled units
    cut: Cut
    operations: tuple[Operation, ...]  # if asked for and feasible: its flows, or those of each scenario in it
    feasibility_cut: Cut | None
    work: float  # about the seconds that it took, but the same in every run
    is_settled: bool = True  # otherwise asking again would narrow the gap between the cost and the cut
    design: Floats | None = None  # in the user's units, where the subproblem has chosen its amounts
    regrets: Regrets | None = None  # with the flows, where customers have `max_sources`

    @property
    def operation(self) -> Operation | None:
        """The flows of a single LP."""
        return self.operations[0] if self.operations else None


class Priced(NamedTuple):
    """A solution, with prices that leave little or nothing to gain."""

    value: float  # without the artificial columns
    unmet: Floats  # by artificial column
    x: Floats  # by column of the solver's own
    prices: Floats  # by row of the layout
    reduced: Floats | None  # by column of the layout, if they are at hand
    cost: Floats  # likewise: what the prices were taken from
    outside: Cut | None = None  # what the prices of rows beyond the layout's add to a cut


def best_of_each(group: Ints, value: Floats, most: int) -> Ints:
    """The positions of the lowest few values in each group."""
    order = np.lexsort((value, group))
    ordered = group[order]
    is_early = np.ones(len(order), dtype=bool)
    is_early[most:] = ordered[most:] != ordered[:-most]
    return order[is_early]


class ScenarioSolver(ABC):
    """Artificial columns keep the LP feasible."""

    def __init__(self, layout: Layout, scenario: ScenarioProgram, control: Control) -> None:
        self.layout = layout
        self.scenario = scenario
        self.control = control
        self.lagrangian = Lagrangian(layout, scenario)
        self.site_prices = SitePrices(layout, scenario)
        self.limited = limited_demands(layout)
        self.cost = scenario.cost  # by column; 0 while feasibility is tested
        self.constant = 0.0  # in its value
        self.openness = np.ones(layout.gate_count + 1)
        self.gate = layout.gate
        self.shift = np.zeros(layout.height)  # what the design takes from each row's sides
        self.work = 0.0  # about the seconds spent, but the same in every run
        self.evaluations = 0
        count = len(layout.elastic_rows)
        self.penalty = np.full(count, PENALTY * max(1.0, np.abs(scenario.cost).max(initial=0.0)))
        self.most_unmet = np.full(count, np.inf)

    @abstractmethod
    def snapshot(self) -> Any:
        """The LP as it stands, for other scenarios of this layout to start from."""

    @abstractmethod
    def resume(self, snapshot: Any) -> None:
        """Starts from another scenario's LP. Only before the first evaluation."""

    @abstractmethod
    def _start_afresh(self) -> None:
        """Forgets the basis."""

    @abstractmethod
    def _optimize(self, accuracy: float) -> Priced:
        """Until all the columns that it has passed over could save only this share of the value."""

    @abstractmethod
    def _quantities(self, x: Floats) -> tuple[Ints, Floats]:
        """The layout's columns in a solution, and their scaled quantities."""

    def evaluate(self, y: Floats, accuracy: float = EXACT, with_flows: bool = False) -> Evaluation:
        """Solves the LP at y. Pricing stops once the cut is within the share `accuracy` of the cost."""
        work = self.work
        self.evaluations += 1
        self._go_to(y)
        priced = self._optimize(accuracy)
        if with_flows and self.lagrangian.rounding(priced.prices) > EXACT * abs(priced.value):
            # An earlier design can leave prices that are optimal, yet so large that they blur the cut.
            self._start_afresh()
            priced = self._optimize(accuracy)
        if self._is_unmet(priced):
            tested = self._test_feasibility()
            if self._is_unmet(tested):
                return Evaluation(np.inf, self._cut(priced, self.constant), (), self._cut(tested), self.work - work)
            priced = self._without_artificials(tested.unmet, accuracy)
        self._note_feasible(priced)
        cut = self._cut(priced, self.constant)
        found = Evaluation(self.constant + priced.value, cut, (), None, self.work - work)
        if with_flows and len(self.limited.rows):
            reduced = self.lagrangian.reduced_costs(priced.prices, priced.cost)
            found = found._replace(regrets=self.limited.regrets(self.lagrangian, reduced))
        return found._replace(operations=(self.operation_of(*self._quantities(priced.x)),)) if with_flows else found

    def _note_feasible(self, priced: Priced) -> None:  # noqa: B027
        """For a solver that has further use for its solution."""

    def _go_to(self, y: Floats) -> None:
        self.openness, self.gate = self.layout.gates_at(y)
        self.shift = self.scenario.coupling @ y

    def operation_of(self, column: Ints, quantity: Floats) -> Operation:
        """The flows among these columns of the layout, at the last design."""
        layout = self.layout
        counts = self.openness[self.gate[column]] * self.openness[layout.own_gate[column]] > 0
        counts &= (self.scenario.upper[column] > 0) & (column < len(layout.extent.activities))
        return layout.program.operation_of(layout.extent.activities[column[counts]], quantity[counts])

    def _cut(self, priced: Priced, constant: float = 0.0) -> Cut:
        prices = self.site_prices.at_closed_sites(priced.prices, self.openness, priced.cost)
        reduced = priced.reduced if prices is priced.prices else None
        reduced = self.lagrangian.reduced_costs(prices, priced.cost) if reduced is None else reduced
        gate = self.gate
        if self.limited.has_sole_sources:
            prices, gate = self.limited.raised(self.lagrangian, prices, reduced, gate, self.openness)
            reduced = self.lagrangian.reduced_costs(prices, priced.cost)
        cut = self.lagrangian.cut(prices, self.lagrangian.shipments(reduced), gate)
        self.site_prices.lift(cut.gradient, prices, reduced)
        self.work += 2e-4 + 2e-8 * len(reduced)
        if priced.outside:
            return Cut(cut.constant + constant + priced.outside.constant, cut.gradient + priced.outside.gradient)
        return Cut(cut.constant + constant, cut.gradient)

    def _unmet_weights(self) -> tuple[Floats, Floats]:
        """By artificial column: what a unit counts, and how many units its own row's rounding can explain."""
        rows = self.layout.elastic_rows
        side = self.lagrangian.side[rows]
        shift = self.shift[rows]
        size = np.where(side != 0, np.abs(side - shift), 0.0)
        weight = np.where(size > 0, 0.1 / np.clip(size, 1e-4, 0.1), 1.0)  # small demands count for more
        return weight, UNMET / weight + ROUNDING * (np.abs(side) + np.abs(shift))

    def _is_unmet(self, priced: Priced) -> bool:
        return bool(priced.unmet.any() and (priced.unmet > self._unmet_weights()[1]).any())

    def _test_feasibility(self) -> Priced:
        """Minimizes what is unmet, whatever it costs."""
        penalty = self.penalty
        self.cost = np.zeros(len(self.cost))
        self.penalty = self._unmet_weights()[0]
        try:
            return self._optimize(EXACT)
        finally:
            self.cost = self.scenario.cost
            self.penalty = penalty

    def _without_artificials(self, unmet: Floats, accuracy: float) -> Priced:
        """The design is feasible, so the penalty was too low to show it."""
        self.most_unmet = np.maximum(unmet, 0.0)
        try:
            return self._optimize(accuracy)
        finally:
            self.most_unmet = np.full(len(unmet), np.inf)
