"""The subproblems' solvers behind one call, run on threads."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, Protocol

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solve.control import Control
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.scenario_solver import Evaluation, Part, ScenarioSolver, Snapshot
from scndlang.solve.decomposition.subproblems import Subproblems

MOST_UNPACKED = 2_500_000  # rows and columns, over all LPs; HiGHS takes about 800 bytes for each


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


class _Task(NamedTuple):
    lp: int
    start: Snapshot | None  # for a solver that is new
    hears: "Future[Part | None] | None"
    tells: "Future[Part | None] | None"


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
        self.rank: dict[int, int] = {}  # the order in which the LPs were first asked for
        self.first: dict[Layout, int] = {}  # the LP that others of its layout start from
        self.led_at: Floats | None = None  # the design that the news are from
        self.news: dict[Layout, Future[Part | None]] = {}
        self.executor = ThreadPoolExecutor(count, "scndlang scenarios") if count > 1 else None

    @property
    def paths(self) -> int:
        """How many have been found."""
        return len(self.pool) if self.pool is not None else 0

    def evaluate(self, y: Floats, indices: Sequence[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """The first LP of each layout is solved before the others, which start from it."""
        if self.led_at is None or not np.array_equal(y, self.led_at):
            self.led_at = y
            self.news = {}
        for index in indices:
            self.rank.setdefault(index, len(self.rank))
        layouts = {index: self.partition.layout(index) for index in indices}
        firsts = {layouts[index]: index for index in reversed(indices) if layouts[index] not in self.first}
        done = self._solve(sorted(firsts.values()), y, accuracy, with_flows)
        self.first |= firsts
        done |= self._solve([index for index in indices if index not in done], y, accuracy, with_flows)
        return [done[index] for index in indices]

    def _tasks(self, indices: list[int]) -> list[_Task]:
        """The first LP of a layout at a design leads: those that are sure to start after it get its news."""
        starts: dict[Layout, Snapshot] = {}
        leaders: dict[Layout, int] = {}
        tasks = []
        for position, index in enumerate(indices):
            layout = self.partition.layout(index)
            if index not in self.solvers and layout in self.first and layout not in starts:
                starts[layout] = self.solvers[self.first[layout]].snapshot()
            start = None if index in self.solvers else starts.get(layout)
            if layout not in self.news:
                self.news[layout], leaders[layout] = Future(), position
                tasks.append(_Task(index, start, None, self.news[layout]))
            else:
                is_too_soon = layout in leaders and position < leaders[layout] + self.count
                tasks.append(_Task(index, start, None if is_too_soon else self.news[layout], None))
        return tasks

    def _solve(self, indices: list[int], y: Floats, accuracy: float, with_flows: bool) -> dict[int, Evaluation]:
        def one(task: _Task) -> tuple[Any, Evaluation]:
            news = None
            try:
                self.control.check()
                solver = self.solvers.get(task.lp) or self._create(task)
                evaluation = solver.evaluate(y, accuracy, with_flows, task.hears.result() if task.hears else None)
                news = solver.news() if task.tells else None
                if solver.lp.size * (self.rank[task.lp] + 1) > MOST_UNPACKED:
                    solver.lp.pack()
                return solver, evaluation
            finally:
                if task.tells:
                    task.tells.set_result(news)

        if self.executor and len(indices) > 1:
            futures = [self.executor.submit(one, task) for task in self._tasks(indices)]
            wait(futures)  # waking for each would take the interpreter's lock from the workers
            done = [future.result() for future in futures]
        else:
            done = [one(task) for task in self._tasks(indices)]
        self.solvers.update((index, solver) for index, (solver, _) in zip(indices, done, strict=True))
        if self.pool is not None:
            self.pool.add([paths for solver, _ in done for paths in solver.take_found()])
        return {index: evaluation for index, (_, evaluation) in zip(indices, done, strict=True)}

    def _create(self, task: _Task) -> ScenarioSolver:
        lp, constant = self.partition.lp(task.lp)
        solver: ScenarioSolver
        if self.pool is None:
            solver = ArcSolver(self.partition.layout(task.lp), lp, self.control, constant)
        else:
            from scndlang.solve.decomposition.path_solver import PathSolver

            solver = PathSolver(self.pool, lp, self.control)
        if task.start:
            solver.resume(task.start)
        return solver

    def close(self) -> None:
        """Ends the threads."""
        if self.executor:
            self.executor.shutdown(cancel_futures=True)
