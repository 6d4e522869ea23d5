"""The solvers of a partition's LPs behind one call, run on threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Protocol

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.benders.subproblems.lp import Evaluation, ScenarioSolver
from scndlang.solve.benders.subproblems.partition import Partition, partition_of
from scndlang.solve.control import Control

WAIT_AND_SEE = "wait-and-see"  # in place of the method `benders` or `path`


class Workers(Protocol):
    """Whatever solves the LPs of a model's partition."""

    partition: Partition
    count: int  # how many can be solved at once
    paths: int  # how many have been found

    def evaluate(self, y: Floats, indices: Sequence[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """Solve these LPs at y, each until its cut is within the share `accuracy` of its value."""

    def close(self) -> None:
        """Free all that the workers hold."""


class Threads:
    """Workers on this machine, of which the caller's own thread is one.

    Each LP has a solver of its own, and paths are shared only between rounds. So the answers do not depend on which
    thread was quicker.
    """

    def __init__(self, program: Program, method: str, count: int, control: Control) -> None:
        self.partition = partition_of(program, control, method == WAIT_AND_SEE)
        self.count = count
        self.control = control
        self.paths = 0
        self.pool = None
        if method == "path":
            from scndlang.solve.paths.pool import PathPool

            self.pool = PathPool(self.partition.layout(0))
        self.solvers: dict[int, Any] = {}
        self.first: dict[Layout, ScenarioSolver] = {}  # the solver that others of its layout start from
        self.shares_bases = method != WAIT_AND_SEE
        self.executor = ThreadPoolExecutor(max(1, count - 1), "scndlang scenarios")

    def evaluate(self, y: Floats, indices: Sequence[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """Solve these LPs at y. The first of each layout is solved before the others, which start from it."""
        new = [index for index in indices if index not in self.solvers and index >= 0 and self.shares_bases]
        layouts = {index: self.partition.layout(index) for index in new}
        firsts = {layouts[index]: index for index in reversed(new) if layouts[index] not in self.first}
        starts: dict[Layout, Any] = {}
        done: dict[int, Evaluation] = {}

        def solve(index: int) -> None:
            self.control.check()
            if index not in self.solvers:
                self.solvers[index] = self._create(index)
                if index in layouts and starts:
                    self.solvers[index].resume(starts[layouts[index]])
            done[index] = self.solvers[index].evaluate(y, accuracy, with_flows)

        self._run(solve, sorted(firsts.values()))
        self.first |= {layout: self.solvers[index] for layout, index in firsts.items()}
        starts |= {layout: self.first[layout].snapshot() for layout in set(layouts.values())}
        self._run(solve, [index for index in indices if index not in done])
        return [done[index] for index in indices]

    def _create(self, index: int) -> Any:
        if self.pool is None:
            return self.partition.solver(index)
        from scndlang.solve.paths.solver import PathSolver

        return PathSolver(self.pool, *self.partition.lp(index), self.control)

    def _run(self, solve: Callable[[int], None], indices: list[int]) -> None:
        """Let each thread take the next LP until none is left, since waking a thread costs as much as a short solve."""
        waiting = iter(indices)

        def take_turns() -> None:
            for index in waiting:
                solve(index)

        others = [self.executor.submit(take_turns) for _ in range(min(self.count, len(indices)) - 1)]
        try:
            take_turns()
        finally:
            wait(others)
        for each in others:
            each.result()
        if self.pool is not None:
            self.pool.add([paths for index in indices for paths in self.solvers[index].take_found()])
            self.paths = len(self.pool)

    def close(self) -> None:
        """End the threads, and free the LPs."""
        self.executor.shutdown(cancel_futures=True)
        self.solvers.clear()
        self.first.clear()
