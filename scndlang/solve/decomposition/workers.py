"""The scenarios' solvers behind one call, run on threads."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Protocol

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solve.control import Control
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.scenario_solver import Evaluation, Part, ScenarioSolver

MOST_UNPACKED = 2_500_000  # rows and columns, over all scenarios; HiGHS takes about 800 bytes for each


class Workers(Protocol):
    count: int  # how many scenarios can be solved at once

    @property
    def paths(self) -> int: ...

    def evaluate(self, y: Floats, scenarios: Sequence[int], accuracy: float, with_flows: bool) -> list[Evaluation]: ...

    def close(self) -> None: ...


class Threads:
    """Each scenario has a solver of its own, and paths are shared only between calls. So the answers do not depend on
    which thread was quicker."""

    def __init__(self, program: Program, method: str, count: int, control: Control) -> None:
        self.program, self.count, self.control = program, count, control
        self.layout = Layout(program)
        self.pool = None
        if method == "path":
            from scndlang.solve.decomposition.path_pool import PathPool

            self.pool = PathPool(self.layout)
        self.solvers: dict[int, Any] = {}
        self.led_at: Floats | None = None  # the design that the news are from
        self.news: Future[Part | None] = Future()
        self.executor = ThreadPoolExecutor(count, "scndlang scenarios") if count > 1 else None

    @property
    def paths(self) -> int:
        return len(self.pool) if self.pool is not None else 0

    def _create(self, index: int) -> ScenarioSolver:
        scenario = self.program.scenario(index)
        if self.pool is None:
            return ArcSolver(self.layout, scenario, self.control)
        from scndlang.solve.decomposition.path_solver import PathSolver

        return PathSolver(self.pool, scenario, self.control)

    def evaluate(self, y: Floats, scenarios: Sequence[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """The first scenario at a design leads: those that start after it get its news."""
        if not self.solvers and len(scenarios) > 1:
            return [e for part in (scenarios[:1], scenarios[1:]) for e in self.evaluate(y, part, accuracy, with_flows)]
        is_new = any(index not in self.solvers for index in scenarios)
        start = next(iter(self.solvers.values())).snapshot() if self.solvers and is_new else None
        first_led = 0
        if self.led_at is None or not np.array_equal(y, self.led_at):
            self.led_at, self.news, first_led = y, Future(), self.count

        def one(position: int, index: int) -> tuple[Any, Evaluation]:
            leads, news = bool(first_led) and position == 0, None
            try:
                self.control.check()
                solver = self.solvers.get(index) or self._create(index)
                if index not in self.solvers and start is not None:
                    solver.resume(start)
                evaluation = solver.evaluate(
                    y, accuracy, with_flows, self.news.result() if position >= first_led else None
                )
                news = solver.news() if leads else None
                if solver.lp.size * (index + 1) > MOST_UNPACKED:
                    solver.lp.pack()
                return solver, evaluation
            finally:
                if leads:
                    self.news.set_result(news)

        if self.executor and len(scenarios) > 1:
            futures = [self.executor.submit(one, *task) for task in enumerate(scenarios)]
            wait(futures)  # waking for each would take the interpreter's lock from the workers
            done = [future.result() for future in futures]
        else:
            done = [one(*task) for task in enumerate(scenarios)]
        for index, (solver, _) in zip(scenarios, done, strict=True):
            self.solvers[index] = solver
        if self.pool is not None:
            self.pool.add([paths for solver, _ in done for paths in solver.take_found()])
        return [evaluation for _, evaluation in done]

    def close(self) -> None:
        if self.executor:
            self.executor.shutdown(cancel_futures=True)
