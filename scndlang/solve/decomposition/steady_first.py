"""The search of a large model with linked periods, which starts on a relaxation that is a hundred times quicker.

In the relaxation each scenario is foreseen, and its prices are the same in all periods. Its bound holds for the model,
and its best designs are then costed in earnest.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Operation
from scndlang.solve.control import Control
from scndlang.solve.decomposition.cuts import Cut, Lagrangian
from scndlang.solve.decomposition.nested import Nested
from scndlang.solve.decomposition.nested_root import is_large
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.partition import ByScenario
from scndlang.solve.decomposition.scenario_solver import Evaluation
from scndlang.solve.decomposition.search import Search
from scndlang.solve.decomposition.steady import SteadyBranches, ajar, can_be_steady
from scndlang.solve.decomposition.steady_sites import SteadySitePrices, SteadySites
from scndlang.solve.decomposition.subproblems import Subproblems
from scndlang.solve.decomposition.summed_lp import SummedLp, row_sums
from scndlang.solve.decomposition.terms import Terms

GAPS = 1.5e-2, 1e-3  # of the relaxation: its best design is costed at each


class Foreseen(Subproblems):
    """Each scenario on its own, without the rules across scenarios."""

    def __init__(self, program: Program, terms: Terms) -> None:
        super().__init__(program, partition=ByScenario(program, terms))
        self.spanning_rules = []

    def operations(self, evaluations: list[Evaluation]) -> tuple[Operation, ...]:
        """Steady prices come with no flows."""
        return ()


class SteadyScenarios:
    """Workers for the relaxation. A scenario's value is that of its cut."""

    def __init__(self, program: Program, terms: Terms, count: int, control: Control) -> None:
        self.subproblems: Subproblems = Foreseen(program, terms)
        self.count = count
        self.paths = 0
        self.control = control
        self.layout = self.subproblems.partition.layout(0)
        self.sums: dict[bytes, sparse.csr_array] = {}  # by spells
        self.sites = SteadySites(self.layout)
        self.parts: dict[int, tuple[SummedLp, Lagrangian, SteadySitePrices, Floats, float]] = {}

    def _create(self, index: int) -> tuple[SummedLp, Lagrangian, SteadySitePrices, Floats, float]:
        lp, constant = self.subproblems.partition.lp(index)
        lagrangian = Lagrangian(self.layout, lp)
        site_prices = SteadySitePrices(self.sites, lp, lagrangian.on_time)
        spells = _spells(self.layout.program.network, index)
        if spells.tobytes() not in self.sums:
            self.sums[spells.tobytes()] = row_sums(self.layout, spells)
        return SummedLp(self.layout, lp, self.sums[spells.tobytes()]), lagrangian, site_prices, lp.cost, constant

    def evaluate(self, y: Floats, indices: list[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """Solves these scenarios' summed LPs at y."""
        point = ajar(self.layout.program, y)
        gate = self.layout.tightest_gate(self.layout.openness(y))
        openness = self.layout.openness(point)[gate]

        def one(index: int) -> Evaluation:
            self.control.check()
            if index not in self.parts:
                self.parts[index] = self._create(index)
            lp, lagrangian, site_prices, cost, constant = self.parts[index]
            work = lp.work
            prices = lagrangian.admissible(lp.prices(point, openness))
            reduced = lagrangian.reduced_costs(prices, cost)
            cut = lagrangian.cut(prices, reduced, gate)
            site_prices.lift(cut.gradient, prices, reduced)
            cut = Cut(cut.constant + constant, cut.gradient)
            return Evaluation(cut.at(y), cut, (), None, lp.work - work + 4e-8 * len(cost))

        with ThreadPoolExecutor(self.count, "scndlang scenarios") as executor:
            return list(executor.map(one, indices))

    def close(self) -> None:
        """It holds nothing that needs closing."""


def _spells(network: Network, index: int) -> Ints:
    """By period: the lead-in, the time before the scenario is known, or that in which its reserves are of use."""
    periods = np.arange(len(network.periods))
    starts = sorted([network.periods.first, network.scenarios[index].known_from])
    return np.searchsorted(starts, periods, side="right")


class SteadyFirst(Search):
    """Goes on with the usual search once the relaxation has no more to give."""

    def steps(self) -> Iterator[str]:
        """Until the best design is proven."""
        oracle = self.oracle
        nested = self.oracle.workers
        assert isinstance(nested, Nested)
        yield "relaxing"
        workers = SteadyScenarios(oracle.program, nested.trunk.branches.terms, nested.workers.count, oracle.control)
        relaxed = Search(Oracle(oracle.program, workers, GAPS[-1], oracle.control))
        steps = relaxed.steps()
        for gap in GAPS:
            for stage in steps:
                oracle.raise_bound(relaxed.bound)
                yield stage
                if oracle.bound >= oracle.cutoff:
                    return
                if relaxed.has_rounded and relaxed.objective - relaxed.bound <= gap * abs(relaxed.objective):
                    break
            oracle.raise_bound(relaxed.bound)
            yield "costing a design"
            nested.steady = nested.steady or SteadyBranches(nested.trunk)
            if relaxed.best:
                oracle.try_design(relaxed.best.design / oracle.program.choice_unit, must_settle=False)
        self.start = relaxed.core
        del relaxed, steps, workers
        if oracle.bound < oracle.cutoff:
            yield from super().steps()


def search_of(oracle: Oracle, keeps_all: bool) -> Search:
    """The search that suits the model."""
    nested = oracle.workers
    is_steady = isinstance(nested, Nested) and is_large(oracle.program) and can_be_steady(nested.trunk)
    return SteadyFirst(oracle) if is_steady and not keeps_all else Search(oracle, keeps_all)
