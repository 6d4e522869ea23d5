"""A relaxation of a model with many linked periods, which is a hundred times quicker to search.

Each scenario is foreseen, and has steady prices. Those are poor for the calm scenario, which has no reserve to even out
its periods and counts the most, so it can be given its own prices.
"""

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Operation
from scndlang.solve.control import Control
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.cuts import Cut, Lagrangian
from scndlang.solve.decomposition.partition import ByScenario
from scndlang.solve.decomposition.scenario_solver import Evaluation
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

    def __init__(self, scenarios: "ForeseenScenarios", index: int) -> None:
        layout = scenarios.layout
        lp, self.constant = scenarios.subproblems.partition.lp(index)
        self.site_prices = SteadySitePrices(scenarios.sites, lp)
        self.source: ArcSolver | SummedLp
        if index in scenarios.exact:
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
        self.exact: set[int] = set()  # the scenarios that have their own prices
        self._sums: dict[bytes, sparse.csr_array] = {}  # by spells
        self._scenarios: dict[int, _Scenario] = {}

    def make_exact(self, index: int) -> None:
        """From now on, this scenario's prices are those of its whole LP."""
        self.exact.add(index)
        self._scenarios.pop(index, None)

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
            if index not in self._scenarios:
                self._scenarios[index] = _Scenario(self, index)
            return self._scenarios[index].evaluate(y, point, gate, accuracy)

        return self.threads.map(one, indices)

    def close(self) -> None:
        """Ends the threads, and frees the LPs."""
        self.threads.close()
        self._scenarios.clear()


def _spells(network: Network, index: int) -> Ints:
    """By period: the lead-in, the time before the scenario is known, or that in which its reserves are of use."""
    periods = np.arange(len(network.periods))
    starts = sorted([network.periods.first, network.scenarios[index].known_from])
    return np.searchsorted(starts, periods, side="right")
