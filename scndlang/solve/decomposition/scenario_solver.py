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
from scndlang.solve.decomposition.restricted import ABSENT, Columns, RestrictedLp
from scndlang.solve.decomposition.sites import SitePrices

EXACT = 1e-10  # the relative gap at which pricing counts as finished
PRICE_TOLERANCE = 1e-9
UNMET = 1e-8  # in scaled units: what may be missing through rounding
PENALTY = 100.0  # times the dearest activity


class Evaluation(NamedTuple):
    """A scenario at one design. If it is infeasible there, `cost` is infinite and `objection` says why."""

    cost: float  # of feasible flows, in scaled units
    cut: Cut
    operation: Operation | None
    objection: Cut | None
    work: float  # about the seconds that it took, but the same in every run


class Priced(NamedTuple):
    """The end of a run of pricing."""

    x: Floats  # by column
    prices: Floats  # by row of the program
    reduced: Floats  # by activity


class Part(NamedTuple):
    """Some of an LP, for another scenario's."""

    columns: Any
    rows: Ints


Snapshot = tuple[Part, Any]  # with a basis


def best_of_each(group: Ints, value: Floats, most: int) -> Ints:
    """The positions of the lowest few values in each group."""
    order = np.lexsort((value, group))
    ordered = group[order]
    is_early = np.ones(len(order), dtype=bool)
    is_early[most:] = ordered[most:] != ordered[:-most]
    return order[is_early]


class ScenarioSolver(ABC):
    """The LP's first columns are artificial, and keep it feasible. Its first rows last; others come when violated."""

    def __init__(self, layout: Layout, scenario: ScenarioProgram, control: Control, rows: Ints, height: int) -> None:
        self.layout, self.scenario, self.control = layout, scenario, control
        self.lagrangian, self.site_prices = Lagrangian(layout, scenario), SitePrices(layout.sites, scenario)
        self.with_costs = True
        self.openness, self.gate = np.ones(layout.gate_count + 1), layout.gate
        self.shift = np.zeros(layout.program.height)  # what the design takes from each row's sides
        self.lp = RestrictedLp(height)
        self.lp.add_rows(rows, *self._sides(rows))

        self.artificials = count = len(layout.elastic_rows)
        side = np.abs(self.lagrangian.side[layout.elastic_rows])
        self.unmet_weight = np.where(side > 0, 0.1 / np.clip(side, 1e-4, 0.1), 1.0)  # small demands count for more
        self.unmet_allowed = UNMET + 1e-13 * side.sum()
        self.penalty = np.full(count, PENALTY * max(1.0, scenario.cost.max(initial=0.0)))
        columns = Columns(
            np.full(count, ABSENT),
            np.ones(count, dtype=np.intp),
            layout.elastic_rows.astype(np.int32),
            layout.elastic_signs,
        )
        self.lp.add_columns(columns, self.penalty, np.full(count, np.inf))
        self.lasting_columns, self.lasting_rows = count, len(rows)

    @abstractmethod
    def _described(self, columns: Ints) -> Any:
        """These columns of the LP, in terms that hold in every scenario."""

    @abstractmethod
    def _add_new(self, described: Any) -> Any:
        """Adds those that the LP lacks, in order."""

    @abstractmethod
    def _move(self) -> None:
        """Puts the gates' openness into the LP."""

    @abstractmethod
    def _costs(self) -> Floats:
        """Of the columns after the artificial ones."""

    @abstractmethod
    def _price(self, x: Floats, duals: Floats, negligible: float, lacks_rows: bool) -> Priced | None:
        """Adds columns and returns None, unless all those that are missing could save only a negligible amount.
        While the LP lacks rows its prices will change anyway, so costly pricing may be put off."""

    @abstractmethod
    def _activities(self, x: Floats) -> tuple[Ints, Floats]:
        """The activities of a solution and their scaled quantities."""

    def _sides(self, rows: Ints) -> tuple[Floats, Floats]:
        return self.scenario.row_lower[rows] - self.shift[rows], self.scenario.row_upper[rows] - self.shift[rows]

    def snapshot(self) -> Snapshot:
        """The columns, the rows and the basis, for other scenarios to start from."""
        lp = self.lp
        columns = self._described(np.arange(self.lasting_columns, len(lp.upper)))
        return Part(columns, lp.rows[self.lasting_rows :]), lp.highs.getBasis()

    def resume(self, snapshot: Snapshot) -> None:
        """Before the first evaluation."""
        part, basis = snapshot
        self._adopt(part)
        if basis.valid:
            self.lp.highs.setBasis(basis)

    def news(self) -> Part | None:
        """What the last design called for that the LP lacked. Other scenarios are likely to need it too."""
        columns, rows = self.lp.newly_used()
        return Part(self._described(columns), rows) if len(columns) or len(rows) else None

    def _adopt(self, part: Part) -> None:
        self._add_new(part.columns)
        rows = part.rows[self.lp.place[part.rows] == ABSENT]
        if len(rows):
            self.lp.add_rows(rows, *self._sides(rows))

    def _prices(self, duals: Floats) -> Floats:
        prices, is_own = np.zeros(len(self.shift)), self.lp.rows < len(self.shift)
        prices[self.lp.rows[is_own]] = duals[is_own]
        return self.lagrangian.admissible(prices)

    def evaluate(
        self, y: Floats, accuracy: float = EXACT, with_flows: bool = False, news: Part | None = None
    ) -> Evaluation:
        """Pricing stops once the cut is within this share of the cost."""
        lp, count, work = self.lp, self.artificials, self.lp.work
        lp.next_round(self.lasting_columns, self.lasting_rows)
        self.openness, self.shift = self.layout.openness(y), self.scenario.coupling @ y
        self.gate = self.layout.tightest_gate(self.openness)
        self._move()
        lp.set_sides(*self._sides(lp.rows))
        if news:
            self._adopt(news)
        priced = self._optimize(accuracy)
        if self._is_unmet(priced):
            tested = self._test_feasibility()
            if self._is_unmet(tested):
                return Evaluation(np.inf, self._cut(priced, True), None, self._cut(tested, False), lp.work - work)
            priced = self._without_artificials(tested.x[:count], accuracy)
        operation = None
        if with_flows:
            activity, quantity = self._activities(priced.x)
            is_open = self.openness[self.gate[activity]] * self.openness[self.layout.program.own_gate[activity]] > 0
            is_open &= self.scenario.upper[activity] > 0
            operation = self.layout.program.operation_of(activity[is_open], quantity[is_open])
        cost = float(self._costs() @ priced.x[count:])
        return Evaluation(cost, self._cut(priced, True), operation, None, lp.work - work)

    def _optimize(self, accuracy: float) -> Priced:
        lp = self.lp
        while True:
            self.control.check()
            objective, x, duals = lp.solve()
            rows, load = lp.loads(x)
            lower, upper = self._sides(rows)
            is_over = (load > upper * (1 + 1e-10) + 1e-11) & (rows >= self.layout.balance_count)
            priced = self._price(x, duals, accuracy * abs(objective), bool(is_over.any()))
            if is_over.any():
                lp.add_rows(rows[is_over], lower[is_over], upper[is_over])
            elif priced:
                return priced

    def _cut(self, priced: Priced, with_costs: bool) -> Cut:
        prices = self.site_prices.at_closed_sites(priced.prices, self.openness, with_costs)
        reduced = priced.reduced if prices is priced.prices else self.lagrangian.reduced_costs(prices, with_costs)
        cut = self.lagrangian.cut(prices, reduced, self.gate)
        self.site_prices.lift(cut.gradient, prices, reduced)
        self.lp.work += 3e-4 + 2e-8 * len(reduced)
        return cut

    def _is_unmet(self, priced: Priced) -> bool:
        return bool(self.unmet_weight @ priced.x[: self.artificials] > self.unmet_allowed)

    def _test_feasibility(self) -> Priced:
        """Minimizes what is unmet, whatever it costs."""
        self.with_costs = False
        self.lp.set_costs(np.concatenate([self.unmet_weight, 0 * self._costs()]))
        try:
            return self._optimize(EXACT)
        finally:
            self.with_costs = True
            self.lp.set_costs(np.concatenate([self.penalty, self._costs()]))

    def _without_artificials(self, unmet: Floats, accuracy: float) -> Priced:
        """The design is feasible, so the penalty was too low to show it."""
        self.lp.set_uppers(np.concatenate([np.maximum(unmet, 0.0), self.lp.upper[len(unmet) :]]))
        try:
            return self._optimize(accuracy)
        finally:
            self.lp.set_uppers(np.concatenate([np.full(len(unmet), np.inf), self.lp.upper[len(unmet) :]]))
