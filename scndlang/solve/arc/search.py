"""Drives a MIP solver to a proof, and trusts none of its tolerances.

A solver takes 1e-7 for 0, and 1e-7 of a large site can serve a small demand. So each answer is rounded and costed
afresh. Where that reopens the gap, we branch on the number that leaked, or else set that design aside, and ask again.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scndlang.formulation.mip import Mip
from scndlang.network.scenario import Floats
from scndlang.solution.plan import SolverError
from scndlang.solve.arc.flows import Candidate
from scndlang.solve.arc.mip import Answer, Engine, Hints, Report
from scndlang.solve.control import Control
from scndlang.solve.lp.conditioning import Posed, as_it_is, conditioned, is_far_apart, largest_cost, narrowed

ROUNDING = 1e-12  # relative to the objective's terms: a gap that doubles cannot resolve
TRUSTED = 1e4  # a bound is taken as it is while no one cost can be more than this many times the best solution's
RESOLUTION = 1e-8  # of the largest cost: how far a bound may be off otherwise
SIZE = 2.0**7  # of conditioned rows, so that the solver's 1e-7 is 1e-9 of each
UNSEEN = 1e-7  # of a row's largest term
MOST_SOLVES = 200


class Node(NamedTuple):
    """Some of the solutions, with a bound on them."""

    mip: Mip
    bound: float
    holds_best: bool = False  # it has all solutions, and so the best so far
    presolve: bool = True


class Search:
    """`judge` gives what a solution's whole numbers really come to. `unit` suits the objective of a program that needs
    no conditioning."""

    def __init__(
        self, mip: Mip, unit: float, judge: Callable[[Floats], Candidate], gap: float, control: Control, engine: Engine
    ) -> None:
        self.mip = mip
        self.unit = unit
        self.judge = judge
        self.gap = gap
        self.control = control
        self.engine = engine
        self.best = Candidate()
        self._needs_conditioning = is_far_apart(mip)
        self._judged: dict[bytes, Candidate] = {}

    def offer(self, x: Floats) -> Candidate:
        """Costs a solution's whole numbers, and keeps them if they are the best so far."""
        key = (np.round(x[self.mip.integers]) + 0.0).tobytes()
        if key not in self._judged:
            self._judged[key] = self.judge(x)
            self.keep(self._judged[key])
        return self._judged[key]

    def keep(self, candidate: Candidate) -> None:
        """If it is the best so far."""
        if candidate.value < self.best.value:
            self.best = candidate

    def run(self, report: Report, most_solves: int = MOST_SOLVES) -> float:
        """Gives the bound, which is infinite if there is no solution."""
        pending = [Node(self.mip, self.mip.least, holds_best=True)]
        bound = math.inf
        for _ in range(most_solves):
            while pending and self._closes(pending[-1].bound):
                bound = min(bound, pending.pop().bound)
            if not pending or not self.control.remaining:
                break
            settled, children = self._explore(pending.pop(), report)
            bound = min(bound, settled)
            pending += children
        return min(bound, self.best.value, *(node.bound for node in pending))

    def _allowed(self) -> float:
        return max(self.gap * abs(self.best.value), 0.5 * ROUNDING * self.best.size)

    def _closes(self, bound: float) -> bool:
        return bound == math.inf or (self.best.x is not None and self.best.value - bound <= self._allowed())

    def _is_outgrown(self, mip: Mip) -> bool:
        """Whether one cost can dwarf the best solution's, so that the solver may not tell good from better."""
        return largest_cost(mip) > TRUSTED * max(
            self.best.value - mip.least, self.best.size if self.best.x is not None else 0
        )

    def _explore(self, node: Node, report: Report) -> tuple[float, list[Node]]:
        """A bound on what is settled of it, and the nodes that hold the rest."""
        before = self.best.value
        self._needs_conditioning |= self._is_outgrown(node.mip)
        mip = narrowed(node.mip, before + 1e-6 * self.best.size) if self._needs_conditioning else node.mip
        if mip is None:
            return before, []
        posed = conditioned(mip, SIZE, UNSEEN, 1e6) if self._needs_conditioning else as_it_is(mip, self.unit)
        try:
            x, claimed, _ = self._solve(node, mip, posed, report)
        except SolverError:
            if self._needs_conditioning:
                raise
            self._needs_conditioning = True
            return math.inf, [node]
        found = Candidate() if x is None else self.offer(x)
        is_outgrown = self._is_outgrown(mip)
        bound = claimed - RESOLUTION * largest_cost(mip) * is_outgrown
        known = min(found.value, self.best.value if node.holds_best else math.inf)
        if bound > known + 1e-9 * max(found.size, self.best.size):  # a solution shows that the solver is wrong
            if node.presolve:
                self._needs_conditioning = True
                return math.inf, [node._replace(presolve=False)]
            bound = -math.inf
        node = node._replace(bound=max(node.bound, bound))
        if x is None:
            return node.bound, []
        if self._closes(node.bound) or (self.best.value < before and is_outgrown) or not self.control.remaining:
            return math.inf, [node]
        return self._split(node._replace(holds_best=False), x, found)

    def _solve(self, node: Node, mip: Mip, posed: Posed, report: Report) -> Answer:
        """In the terms of `mip`."""
        unit = posed.unit
        best = self.best
        hints = Hints(presolve=node.presolve)
        if math.isfinite(mip.least) and not self._is_outgrown(mip):
            hints = hints._replace(target=(mip.least + 0.5 * largest_cost(mip) / TRUSTED) / unit)
        cutoff = math.inf if node.holds_best or best.x is None else best.value - 0.5 * self._allowed()
        if node.holds_best and best.x is not None:
            hints = hints._replace(start=np.round(best.x[posed.columns[posed.mip.integers]]))

        def rescaled(objective: float, bound: float, nodes: int) -> None:
            report(min(objective * unit, best.value), bound * unit if node.holds_best else -math.inf, nodes)

        hints = hints._replace(cutoff=cutoff / unit)
        x, bound, is_finished = self.engine(posed.mip, 0.99 * self.gap, self.control, rescaled, hints)
        return Answer(None if x is None else posed.solution(x), min(bound * unit, cutoff), is_finished)

    def _split(self, node: Node, x: Floats, found: Candidate) -> tuple[float, list[Node]]:
        mip = node.mip
        free = mip.integers[(mip.lower < mip.upper)[mip.integers]]
        if not len(free):
            return max(node.bound, found.bound), []
        values = np.round(x[free])
        leaks = np.abs(x[free] - values)
        if leaks.max() <= 1e-11 and np.all((mip.lower[free] == 0) & (mip.upper[free] == 1)):
            weights = np.zeros(len(x))
            weights[free] = 1 - 2 * values
            return max(node.bound, found.bound), [node._replace(mip=mip.with_row(weights, 1 - values.sum(), math.inf))]
        at = int(np.argmax(leaks))
        column = free[[at]]
        value = values[at]
        ranges = (mip.lower[column[0]], value - 1), (value + 1, mip.upper[column[0]]), (value, value)
        return math.inf, [node._replace(mip=mip.bounded(column, low, high)) for low, high in ranges if low <= high]
