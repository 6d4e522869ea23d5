"""Drives a MIP solver to a proof, and trusts none of its tolerances.

A solver takes 1e-7 for 0, and 1e-7 of a large site can serve a small demand. So each answer is rounded and evaluated
afresh. Where that reopens the gap, we branch on the number that leaked, or else cut that design off, and ask again.
Indicator rows, which the solver does not see, are enforced by the same branching.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.mip import Mip
from scndlang.network.scenario import Floats
from scndlang.solution.plan import SolverError
from scndlang.solve.arc.mip import Answer, Engine, Hints, Origin, Report
from scndlang.solve.control import Control, Stopped
from scndlang.solve.evaluation import Candidate
from scndlang.solve.lp.checked import solve_checked
from scndlang.solve.lp.conditioning import Posed, as_it_is, conditioned, is_far_apart, largest_cost, narrowed
from scndlang.solve.tolerances import EQUAL, MIP_TOLERANCE, ROUNDING, SMALLEST_GAP

TRUSTED = 1e4  # a bound is taken as it is while no one cost can be more than this many times the best solution's


class Solver(NamedTuple):
    """A MIP solver, with what stays the same in all the runs on one arc model."""

    form: ArcForm
    engine: Engine
    control: Control
    hints: Hints


class Unbounded(Exception):
    """The program is feasible, and its objective improves for ever along `ray`."""

    def __init__(self, ray: Floats) -> None:
        self.ray = ray


class Node(NamedTuple):
    """Some of the solutions, with a bound on them."""

    mip: Mip
    bound: float
    is_root: bool = False  # it has all solutions, and so the incumbent
    presolve: bool = True


class Search:
    """A branch-and-bound tree whose nodes are MIPs.

    `evaluate` gives what a solution's whole numbers really come to. `unit` scales the objective of a program that needs
    no conditioning.
    """

    def __init__(
        self, mip: Mip, unit: float, evaluate: Callable[[Floats], Candidate], gap: float, solver: Solver
    ) -> None:
        self.mip = mip
        self.unit = unit
        self.evaluate = evaluate
        self.gap = gap
        self.solver = solver
        self.best = Candidate()
        self._needs_conditioning = is_far_apart(mip)
        self._evaluated: dict[bytes, Candidate] = {}

    def keep(self, candidate: Candidate) -> None:
        """Make the candidate the incumbent, if it is better."""
        if candidate.value < self.best.value:
            self.best = candidate

    def run(self, report: Report, most_solves: int) -> float:
        """Return the bound, which is infinite if there is no solution. Raises Unbounded."""
        pending = [Node(self.mip, self.mip.least, is_root=True)]
        bound = math.inf
        for _ in range(most_solves):
            while pending and self._closes(pending[-1].bound):
                bound = min(bound, pending.pop().bound)
            if not pending or not self.solver.control.remaining:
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
        """Return whether one cost can dwarf the incumbent's, so that the solver may not tell good from better."""
        return largest_cost(mip) > TRUSTED * max(self.best.value - mip.least, self.best.size)

    def _explore(self, node: Node, report: Report) -> tuple[float, list[Node]]:
        """Return a bound on the part of the node that is settled, and the nodes that hold the rest."""
        if (ray := improving_ray(node.mip)) is not None:
            return self._follow_ray(node, ray)
        before = self.best.value
        self._needs_conditioning |= self._is_outgrown(node.mip)
        mip = narrowed(node.mip, before + 1e-6 * self.best.size) if self._needs_conditioning else node.mip
        if mip is None:
            return before, []
        # Rows of size 2^7 make the solver's tolerance about 1e-9 of each.
        posed = conditioned(mip, 2.0**7, MIP_TOLERANCE, 1e6) if self._needs_conditioning else as_it_is(mip, self.unit)
        try:
            x, claimed, _ = self._solve(node, mip, posed, report)
        except SolverError:
            if self._needs_conditioning:
                raise
            self._needs_conditioning = True
            return math.inf, [node]
        found = Candidate() if x is None else self._offer(x)
        is_outgrown = self._is_outgrown(mip)
        bound = claimed - SMALLEST_GAP * largest_cost(mip) * is_outgrown
        known = min(found.value, self.best.value if node.is_root else math.inf)
        if bound > known + EQUAL * max(found.size, self.best.size):  # a solution shows that the solver is wrong
            if node.presolve:
                self._needs_conditioning = True
                return math.inf, [node._replace(presolve=False)]
            bound = -math.inf
        node = node._replace(bound=max(node.bound, bound))
        if x is not None and (self._closes(node.bound) or (self.best.value < before and is_outgrown)):
            return math.inf, [node]
        if x is None or not self.solver.control.remaining:
            return node.bound, []
        return self._split(node._replace(is_root=False), x, found)

    def _offer(self, x: Floats) -> Candidate:
        key = (np.round(x[self.mip.integers]) + 0.0).tobytes()
        if key not in self._evaluated:
            self._evaluated[key] = self.evaluate(x)
            self.keep(self._evaluated[key])
        return self._evaluated[key]

    def _follow_ray(self, node: Node, ray: Floats) -> tuple[float, list[Node]]:
        """Settle a node whose relaxation is unbounded. So is the node, unless it is empty or an indicator leaks."""
        anything = as_it_is(replace(node.mip, cost=0 * node.mip.cost, offset=0.0), 1.0)
        x, bound, _ = self._run(anything, 0.0, lambda *_: None, self.solver.hints)
        if x is None:
            return (math.inf if bound == math.inf else -math.inf), []
        switch = node.mip.leaking_switch(x, ray)
        if switch is None:
            raise Unbounded(ray)
        return math.inf, _branches(node._replace(is_root=False), switch, 1.0)

    def _solve(self, node: Node, mip: Mip, posed: Posed, report: Report) -> Answer:
        """Return the solver's answer on the posed program, in the terms of `mip`."""
        unit = posed.unit
        best = self.best
        cutoff = math.inf if node.is_root or best.x is None else best.value - 0.5 * self._allowed()
        hints = self.solver.hints._replace(presolve=node.presolve, cutoff=cutoff / unit)
        if math.isfinite(mip.least) and not self._is_outgrown(mip):
            hints = hints._replace(target=(mip.least + 0.5 * largest_cost(mip) / TRUSTED) / unit)
        if node.is_root and best.x is not None:
            hints = hints._replace(start=np.round(best.x[posed.columns[posed.mip.integers]]))

        def rescaled(objective: float, bound: float, nodes: int) -> None:
            found = math.inf if mip.indicators else objective * unit
            report(min(found, best.value), bound * unit if node.is_root else -math.inf, nodes)

        x, bound, is_finished = self._run(posed, 0.99 * self.gap, rescaled, hints)
        return Answer(None if x is None else posed.solution(x), min(bound * unit, cutoff), is_finished)

    def _run(self, posed: Posed, gap: float, report: Report, hints: Hints) -> Answer:
        form, engine, control, _ = self.solver
        hints = hints._replace(origin=Origin(form, posed.columns, posed.rows))
        try:
            return engine(posed.mip, gap, control, report, hints)
        except Stopped:
            return Answer(None, -math.inf, False)

    def _split(self, node: Node, x: Floats, found: Candidate) -> tuple[float, list[Node]]:
        mip = node.mip
        if (switch := mip.leaking_switch(x)) is not None:
            return math.inf, _branches(node, switch, 1.0)
        free = mip.integers[(mip.lower < mip.upper)[mip.integers]]
        if not len(free):
            return max(node.bound, found.bound), []
        values = np.round(x[free])
        leaks = np.abs(x[free] - values)
        if leaks.max() <= 10 * ROUNDING and np.all((mip.lower[free] == 0) & (mip.upper[free] == 1)):
            weights = np.zeros(len(x))
            weights[free] = 1 - 2 * values
            return max(node.bound, found.bound), [node._replace(mip=mip.with_row(weights, 1 - values.sum(), math.inf))]
        return math.inf, _branches(node, free[leaks.argmax()], values[leaks.argmax()])


def _branches(node: Node, column: int, value: float) -> list[Node]:
    """Return the nodes in which a whole column is below, above and at the value. The last is explored first."""
    mip = node.mip
    ranges = (mip.lower[column], value - 1), (value + 1, mip.upper[column]), (value, value)
    return [node._replace(mip=mip.bounded(np.array([column]), low, high)) for low, high in ranges if low <= high]


def improving_ray(mip: Mip) -> Floats | None:
    """Return a direction in which the objective improves and no row or bound is ever met, if there is one."""
    if mip.least > -math.inf:
        return None
    row_lower, row_upper = (np.where(np.isinf(side), side, 0.0) for side in (mip.row_lower, mip.row_upper))
    box = -1.0 * np.isinf(mip.lower), 1.0 * np.isinf(mip.upper)
    solved = solve_checked(Mip(mip.cost, 0.0, *box, mip.integers[:0], mip.matrix, row_lower, row_upper))
    return solved.x if solved.value < -EQUAL * solved.size else None
