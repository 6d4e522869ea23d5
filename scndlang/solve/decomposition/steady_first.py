"""The search of a large model with linked periods. It starts on the relaxation in foreseen.py, whose bound holds for
the model, and whose best designs are then costed in earnest."""

import math
from collections.abc import Iterator
from contextlib import closing

from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.foreseen import ForeseenOracle, ForeseenScenarios
from scndlang.solve.decomposition.nested import Nested
from scndlang.solve.decomposition.nested_root import is_large
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.search import Search
from scndlang.solve.decomposition.steady import SteadyBranches, can_be_steady


class SteadyFirst(Search):
    """Goes on with the usual search once the relaxation has no more to give."""

    def __init__(self, oracle: Oracle, nested: Nested) -> None:
        super().__init__(oracle)
        self.nested = nested
        self.costed_at = math.inf  # the relaxation's objective at the last design that it handed over
        self.last_call = tuning.LAST_COSTING * (oracle.control.seconds + oracle.control.remaining)

    def steps(self) -> Iterator[str]:
        """Until the best design is proven."""
        oracle = self.oracle
        yield "relaxing"
        terms = self.nested.trunk.branches.terms
        with closing(ForeseenScenarios(oracle.program, terms, self.nested.workers.count, oracle.control)) as scenarios:
            for stage in self._on_the_relaxation(scenarios):
                if oracle.bound >= oracle.cutoff:
                    return
                yield stage
        if oracle.best and oracle.bound < oracle.cutoff:
            yield "costing a design"
            oracle.try_design(oracle.best.design / oracle.program.choice_unit)
        if oracle.bound < oracle.cutoff:
            yield from super().steps()

    def _on_the_relaxation(self, scenarios: ForeseenScenarios) -> Iterator[str]:
        """With steady prices throughout until its first rounding, and from there with the calm scenario's own."""
        oracle = self.oracle
        relaxation = ForeseenOracle(oracle.program, scenarios, oracle.control)
        rough = Search(relaxation)
        for stage in rough.steps():
            oracle.raise_bound(rough.bound)
            yield stage
            if rough.has_rounded:
                break
        if self._is_last_call():
            yield from self._cost(rough)
        scenarios.exact = {self.nested.trunk.branches.trunk, *relaxation.likely.tolist()}
        relaxation.forget_designs()
        self.costed_at = math.inf
        relaxed = Search(relaxation, start=rough.core)
        for stage in relaxed.steps():
            oracle.raise_bound(relaxed.bound)
            yield stage
            if relaxed.best and self._is_due(relaxed):
                yield from self._cost_or_refine(relaxed)
        oracle.raise_bound(relaxed.bound)
        yield from self._cost(relaxed)
        self.start = relaxed.core if oracle.best else None

    def _is_last_call(self) -> bool:
        return not self.oracle.rounds and self.oracle.control.seconds > self.last_call

    def _is_due(self, relaxed: Search) -> bool:
        work = relaxed.oracle.total_work
        if self.oracle.rounds:
            return self.oracle.work < tuning.COSTING_SHARE * work
        is_near = relaxed.objective - relaxed.bound <= tuning.FIRST_COSTING_GAP * abs(relaxed.objective)
        return is_near or work > tuning.FIRST_COSTING_WORK or self._is_last_call()

    def _cost_or_refine(self, relaxed: Search) -> Iterator[str]:
        """The relaxation's best design if that is clearly better than its last, or else our own in more detail."""
        oracle = self.oracle
        promise = tuning.COSTING_PROMISE * (oracle.objective - oracle.bound) if oracle.best else 0.0
        if relaxed.objective < self.costed_at - promise:
            yield from self._cost(relaxed)
        elif oracle.best and self.nested.doubt > 2 * promise:
            yield "costing a design"
            oracle.screened.clear()
            self.nested.forget_visits()
            oracle.try_design(oracle.best.design / oracle.program.choice_unit, must_settle=False)

    def _cost(self, relaxed: Search) -> Iterator[str]:
        oracle = self.oracle
        self.nested.steady = self.nested.steady or SteadyBranches(self.nested.trunk)
        if relaxed.best:
            yield "costing a design"
            self.costed_at = relaxed.objective
            oracle.try_design(relaxed.best.design / oracle.program.choice_unit, must_settle=False)


def search_of(oracle: Oracle, keeps_all: bool) -> Search:
    """The search that suits the model."""
    nested = oracle.workers
    if isinstance(nested, Nested) and is_large(oracle.program) and can_be_steady(nested.trunk) and not keeps_all:
        return SteadyFirst(oracle, nested)
    return Search(oracle, keeps_all)
