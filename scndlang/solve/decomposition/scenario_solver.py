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
from scndlang.solve.decomposition.sole_sources import sole_sources

EXACT = 1e-10  # the relative gap at which pricing counts as finished
PRICE_TOLERANCE = 1e-9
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

    @property
    def operation(self) -> Operation | None:
        """The flows of a single LP."""
        return self.operations[0] if self.operations else None


class Priced(NamedTuple):
    """The end of a run of pricing."""

    x: Floats  # by column that the LP holds
    prices: Floats  # by row of the layout
    reduced: Floats  # by column of the layout
    cost: Floats  # likewise: what the prices were taken from
    outside: Cut | None = None  # what the prices of rows beyond the layout's add to a cut


class Part(NamedTuple):
    """Some of an LP, for another scenario's."""

    columns: Any
    rows: Ints


class Snapshot(NamedTuple):
    """An LP as it stands, for another scenario's to start from."""

    part: Part
    basis: Any
    reduced: Floats | None = None  # by column of the layout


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
        """The LP starts with `rows`, of the `height` that it may come to hold."""
        self.layout = layout
        self.scenario = scenario
        self.control = control
        self.lagrangian = Lagrangian(layout, scenario)
        self.site_prices = SitePrices(layout, scenario)
        self.sole_sources = sole_sources(layout)
        self.cost = scenario.cost  # by column; 0 while feasibility is tested
        self.constant = 0.0  # in its value
        self.openness = np.ones(layout.gate_count + 1)
        self.gate = layout.gate
        self.shift = np.zeros(layout.height)  # what the design takes from each row's sides
        self.solution = np.zeros(0)  # the last feasible one, by column that the LP held
        self.lp = RestrictedLp(height, layout.is_long)
        self.lp.add_rows(rows, *self._sides(rows))

        self.artificials = count = len(layout.elastic_rows)
        self.penalty = np.full(count, PENALTY * max(1.0, np.abs(scenario.cost).max(initial=0.0)))
        columns = Columns(
            np.full(count, ABSENT),
            np.ones(count, dtype=np.intp),
            layout.elastic_rows.astype(np.int32),
            layout.elastic_signs,
        )
        self.lp.add_columns(columns, self.penalty, np.full(count, np.inf))
        self.lasting_columns = count
        self.lasting_rows = len(rows)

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
    def _quantities(self, x: Floats) -> tuple[Ints, Floats]:
        """The layout's columns in a solution, and their scaled quantities."""

    def _sides(self, rows: Ints) -> tuple[Floats, Floats]:
        shift = self.shift[rows]
        return self.scenario.row_lower[rows] - shift, self.scenario.row_upper[rows] - shift

    def snapshot(self) -> Snapshot:
        """The columns, the rows and the basis, for other scenarios of this layout to start from."""
        lp = self.lp
        columns = self._described(np.arange(self.lasting_columns, len(lp.upper)))
        return Snapshot(Part(columns, lp.rows[self.lasting_rows :]), lp.highs.getBasis())

    def resume(self, snapshot: Snapshot) -> None:
        """Starts from another scenario's LP. Only before the first evaluation."""
        self._adopt(snapshot.part)
        if snapshot.basis.valid:
            self.lp.highs.setBasis(snapshot.basis)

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
        prices = np.zeros(len(self.shift))
        is_own = self.lp.rows < len(self.shift)
        prices[self.lp.rows[is_own]] = duals[is_own]
        return self.lagrangian.admissible(prices)

    def evaluate(
        self, y: Floats, accuracy: float = EXACT, with_flows: bool = False, news: Part | None = None
    ) -> Evaluation:
        """Solves the LP at y. Pricing stops once the cut is within the share `accuracy` of the cost."""
        lp = self.lp
        work = self.lp.work
        self._go_to(y)
        if news:
            self._adopt(news)
        priced = self._optimize(accuracy)
        if self._is_unmet(priced):
            tested = self._test_feasibility()
            if self._is_unmet(tested):
                return Evaluation(np.inf, self._cut(priced, self.constant), (), self._cut(tested), lp.work - work)
            priced = self._without_artificials(tested.x[: self.artificials], accuracy)
        self.solution = priced.x
        cost = self.constant + float(self._costs() @ priced.x[self.artificials :])
        cut = self._cut(priced, self.constant)
        operations = (self.operation_of(*self._quantities(priced.x)),) if with_flows else ()
        return Evaluation(cost, cut, operations, None, lp.work - work)

    def _go_to(self, y: Floats) -> None:
        self.lp.next_round(self.lasting_columns, self.lasting_rows)
        self.openness = self.layout.openness(y)
        self.gate = self.layout.tightest_gate(self.openness)
        self.shift = self.scenario.coupling @ y
        self._move()
        self.lp.set_sides(*self._sides(self.lp.rows))

    def operation_of(self, column: Ints, quantity: Floats) -> Operation:
        """The flows among these columns of the layout, at the last design."""
        layout = self.layout
        counts = self.openness[self.gate[column]] * self.openness[layout.own_gate[column]] > 0
        counts &= (self.scenario.upper[column] > 0) & (column < len(layout.extent.activities))
        return layout.program.operation_of(layout.extent.activities[column[counts]], quantity[counts])

    def _optimize(self, accuracy: float) -> Priced:
        while True:
            self.control.check()
            objective, x, duals = self.lp.solve()
            broken = self._broken_rows(x)
            priced = self._price(x, duals, accuracy * abs(objective), len(broken) > 0)
            if len(broken):
                self._add_rows(broken)
            elif priced:
                return priced

    def _broken_rows(self, x: Floats) -> Ints:
        rows, load = self.lp.loads(x)
        return rows[(load > self._sides(rows)[1] * (1 + 1e-10) + 1e-11) & (rows >= self.layout.balance_count)]

    def _add_rows(self, rows: Ints) -> None:
        self.lp.add_rows(rows, *self._sides(rows))

    def _cut(self, priced: Priced, constant: float = 0.0) -> Cut:
        prices = self.site_prices.at_closed_sites(priced.prices, self.openness, priced.cost)
        reduced = priced.reduced if prices is priced.prices else self.lagrangian.reduced_costs(prices, priced.cost)
        gate = self.gate
        if len(self.sole_sources.rows):
            prices, gate = self.sole_sources.raised(self.lagrangian, prices, reduced, gate, self.openness)
            reduced = self.lagrangian.reduced_costs(prices, priced.cost)
        cut = self.lagrangian.cut(prices, reduced, gate)
        self.site_prices.lift(cut.gradient, prices, reduced)
        self.lp.work += 3e-4 + 2e-8 * len(reduced)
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
        unmet = priced.x[: self.artificials]
        return bool(unmet.any() and (unmet > self._unmet_weights()[1]).any())

    def _test_feasibility(self) -> Priced:
        """Minimizes what is unmet, whatever it costs."""
        self.cost = np.zeros(len(self.cost))
        self.lp.set_costs(np.concatenate([self._unmet_weights()[0], self._costs()]))
        try:
            return self._optimize(EXACT)
        finally:
            self.cost = self.scenario.cost
            self.lp.set_costs(np.concatenate([self.penalty, self._costs()]))

    def _without_artificials(self, unmet: Floats, accuracy: float) -> Priced:
        """The design is feasible, so the penalty was too low to show it."""
        self.lp.set_uppers(np.concatenate([np.maximum(unmet, 0.0), self.lp.upper[len(unmet) :]]))
        try:
            return self._optimize(accuracy)
        finally:
            self.lp.set_uppers(np.concatenate([np.full(len(unmet), np.inf), self.lp.upper[len(unmet) :]]))
