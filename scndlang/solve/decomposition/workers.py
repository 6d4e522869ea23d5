"""The subproblems' solvers behind one call, run on threads."""

from collections.abc import Sequence
from typing import Any, Protocol

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solve.control import Control
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.scenario_solver import Evaluation, ScenarioSolver
from scndlang.solve.decomposition.subproblems import Subproblems
from scndlang.solve.decomposition.thread_pool import ThreadPool


class Workers(Protocol):
    """Whatever solves the LPs of a model's partition."""

    subproblems: Subproblems
    count: int  # how many can be solved at once

    @property
    def paths(self) -> int:
        """How many have been found."""

    def evaluate(self, y: Floats, indices: list[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """Solves these LPs at y, each until its cut is within the share `accuracy` of its value."""

    def close(self) -> None:
        """Frees all that it holds."""


class Threads:
    """Each LP has a solver of its own, and columns are shared only at fixed points. So the answers do not depend on
    which thread was quicker."""

    def __init__(
        self, program: Program, method: str, count: int, control: Control, is_design_given: bool = False
    ) -> None:
        self.subproblems = Subproblems(program, is_design_given)
        self.partition = self.subproblems.partition
        self.count = count
        self.control = control
        self.pool = None
        if method == "path":
            from scndlang.solve.decomposition.path_pool import PathPool

            self.pool = PathPool(self.partition.layout(0))
        self.solvers: dict[int, Any] = {}
        self.first: dict[Layout, int] = {}  # the LP that others of its layout start from
        self.threads = ThreadPool(count)

    @property
    def paths(self) -> int:
        """How many have been found."""
        return len(self.pool) if self.pool is not None else 0

    def evaluate(self, y: Floats, indices: Sequence[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """The first LP of each layout is solved before the others, which start from it."""
        layouts = {index: self.partition.layout(index) for index in indices}
        firsts = {layouts[index]: index for index in reversed(indices) if layouts[index] not in self.first}
        done = self._solve(sorted(firsts.values()), y, accuracy, with_flows)
        self.first |= firsts
        done |= self._solve([index for index in indices if index not in done], y, accuracy, with_flows)
        return [done[index] for index in indices]

    def _solve(self, indices: list[int], y: Floats, accuracy: float, with_flows: bool) -> dict[int, Evaluation]:
        layouts = {self.partition.layout(index) for index in indices if index not in self.solvers}
        starts = {layout: self.solvers[self.first[layout]].snapshot() for layout in layouts if layout in self.first}

        def one(index: int) -> tuple[Any, Evaluation]:
            self.control.check()
            solver = self.solvers.get(index) or self._create(index, starts.get(self.partition.layout(index)))
            return solver, solver.evaluate(y, accuracy, with_flows)

        done = self.threads.map(one, indices)
        self.solvers.update((index, solver) for index, (solver, _) in zip(indices, done, strict=True))
        if self.pool is not None:
            self.pool.add([paths for solver, _ in done for paths in solver.take_found()])
        return {index: evaluation for index, (_, evaluation) in zip(indices, done, strict=True)}

    def _create(self, index: int, start: Any) -> ScenarioSolver:
        lp, constant = self.partition.lp(index)
        solver: ScenarioSolver
        if self.pool is None:
            solver = ArcSolver(self.partition.layout(index), lp, self.control, constant)
        else:
            from scndlang.solve.decomposition.path_solver import PathSolver

            solver = PathSolver(self.pool, lp, self.control)
        if start is not None:
            solver.resume(start)
        return solver

    def close(self) -> None:
        """Ends the threads."""
        self.threads.close()
