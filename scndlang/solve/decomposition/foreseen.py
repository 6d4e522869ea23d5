"""A relaxation of a model with many linked periods, which is a hundred times quicker to search.

Each scenario is foreseen, and has steady prices. Those are poor for the calm scenario, which has no reserve to even out
its periods and counts the most, so it can be given its own prices.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Operation
from scndlang.solve.control import Control
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.cuts import Cut, Lagrangian
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.partition import ByScenario
from scndlang.solve.decomposition.scenario_solver import EXACT, Evaluation
from scndlang.solve.decomposition.steady import ajar
from scndlang.solve.decomposition.steady_sites import SteadySitePrices, SteadySites
from scndlang.solve.decomposition.subproblems import Subproblems
from scndlang.solve.decomposition.summed_lp import SummedLp, row_sums
from scndlang.solve.decomposition.terms import Terms
from scndlang.solve.decomposition.thread_pool import ThreadPool


class Foreseen(Subproblems):
    """Each scenario on its own, without the rules across scenarios."""

    def __init__(self, program: Program, terms: Terms) -> None:
        super().__init__(program, partition=ByScenario(program, terms))
        self.spanning_rules = []

    def operations(self, evaluations: list[Evaluation]) -> tuple[Operation, ...]:
        """Prices come with no flows."""
        return ()


class _Scenario:
    """Makes one scenario's cuts."""

    def __init__(self, scenarios: "ForeseenScenarios", index: int, is_exact: bool) -> None:
        layout = scenarios.layout
        lp, self.constant = scenarios.subproblems.partition.lp(index)
        self.site_prices = SteadySitePrices(scenarios.sites, lp)
        self.source: ArcSolver | SummedLp
        if is_exact:
            self.source = ArcSolver(layout, lp, scenarios.control)
            self.lagrangian = self.source.lagrangian
            self.cost = self.source.cost
        else:
            self.source = SummedLp(layout, lp, scenarios.sums_for(index))
            self.lagrangian = Lagrangian(layout, lp)
            self.cost = lp.cost

    def evaluate(self, y: Floats, point: Floats, gate: Ints, accuracy: float) -> Evaluation:
        """With the prices at a point near y."""
        lagrangian = self.lagrangian
        work = self.source.work
        prices = lagrangian.admissible(self.source.prices(point, accuracy))
        shipments = lagrangian.shipments(lagrangian.reduced_costs(prices, self.cost))
        cut = lagrangian.cut(prices, shipments, gate)
        self.site_prices.lift(cut.gradient, prices, shipments)
        cut = Cut(cut.constant + self.constant, cut.gradient)
        return Evaluation(cut.at(y), cut, (), None, self.source.work - work + 4e-8 * len(self.cost))


class ForeseenScenarios:
    """Workers for the relaxation. A scenario's value is that of its cut."""

    def __init__(self, program: Program, terms: Terms, count: int, control: Control) -> None:
        self.subproblems: Subproblems = Foreseen(program, terms)
        self.count = count
        self.paths = 0
        self.control = control
        self.threads = ThreadPool(count)
        self.layout = self.subproblems.partition.layout(0)
        self.sites = SteadySites(self.layout)
        self.exact: set[int] = set()  # the scenarios that take the prices of their whole LPs just now
        self._sums: dict[bytes, sparse.csr_array] = {}  # by spells
        self._scenarios: dict[tuple[int, bool], _Scenario] = {}

    def sums_for(self, index: int) -> sparse.csr_array:
        """Which of a scenario's rows are summed."""
        spells = _spells(self.layout.program.network, index)
        if spells.tobytes() not in self._sums:
            self._sums[spells.tobytes()] = row_sums(self.layout, spells)
        return self._sums[spells.tobytes()]

    def evaluate(self, y: Floats, indices: list[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """Cuts for these scenarios at y."""
        point = ajar(self.layout.program, y)
        gate = self.layout.tightest_gate(self.layout.openness(y))

        def one(index: int) -> Evaluation:
            self.control.check()
            key = index, index in self.exact
            if key not in self._scenarios:
                self._scenarios[key] = _Scenario(self, *key)
            return self._scenarios[key].evaluate(y, point, gate, accuracy)

        return self.threads.map(one, indices)

    def close(self) -> None:
        """Ends the threads, and frees the LPs."""
        self.threads.close()
        self._scenarios.clear()


class ForeseenOracle(Oracle):
    """A whole LP takes as long as several rounds of steady prices, so it is asked only where those have had their say,
    and at a few of the tree's nodes."""

    def __init__(self, program: Program, scenarios: ForeseenScenarios, control: Control) -> None:
        super().__init__(program, scenarios, tuning.RELAXATION_GAP, control)
        self.scenarios = scenarios
        if self.cutting is tuning.PLENTIFUL_CUTS:
            self.cutting = self.cutting._replace(share=tuning.STEADY_SHARE)
        self.exact_work = 0.0  # at nodes

    @contextmanager
    def _steadily(self) -> Iterator[None]:
        exact = self.scenarios.exact
        self.scenarios.exact = set()
        try:
            yield
        finally:
            self.scenarios.exact = exact

    def cut_with_likely(self, y: Floats, accuracy: float) -> None:
        """By steady prices."""
        with self._steadily():
            super().cut_with_likely(y, accuracy)

    def probe(self, y: Floats, accuracy: float, worthwhile: float) -> None:
        """By steady prices, unless the whole LPs have had less than their share of the work."""
        work = self.work
        if self.exact_work < tuning.EXACT_SHARE * self.total_work:
            self.cut_at(y, accuracy)
            self.exact_work += self.work - work
            return
        with self._steadily():
            super().probe(y, accuracy, worthwhile)

    def try_design(self, y: Floats, must_settle: bool = True) -> bool:
        """Steady prices may rule it out first."""
        design = self.program.design_of(y)
        key = design.tobytes()
        if self.scenarios.exact and self.best and key not in self.screened:
            y = design / self.program.choice_unit
            with self._steadily():
                self.cut_at(y, EXACT)
            if (estimate := self.estimate(y, with_rules=True)) >= self.objective:
                self.screened.add(key)
                self.proven[key] = estimate
                return True
        return super().try_design(y, must_settle)


def _spells(network: Network, index: int) -> Ints:
    """By period: the lead-in, the time before the scenario is known, or that in which its reserves are of use."""
    periods = np.arange(len(network.periods))
    starts = sorted([network.periods.first, network.scenarios[index].known_from])
    return np.searchsorted(starts, periods, side="right")
