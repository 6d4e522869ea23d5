"""The scenarios' solvers behind one call, run on threads."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from scndlang.network.scenario import Floats
from scndlang.solve.control import Control
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.baton import BATON
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.scenario_solver import Evaluation, ScenarioSolver
from scndlang.solve.program import Program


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
        self.lock = threading.Lock()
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
        if not self.solvers and len(scenarios) > 1:
            return [e for part in (scenarios[:1], scenarios[1:]) for e in self.evaluate(y, part, accuracy, with_flows)]
        is_new = any(index not in self.solvers for index in scenarios)
        start = next(iter(self.solvers.values())).snapshot() if self.solvers and is_new else None

        def one(index: int) -> tuple[Any, Evaluation]:
            with BATON.taken(self.lock):
                self.control.check()
                solver = self.solvers.get(index) or self._create(index)
                if index not in self.solvers and start is not None:
                    solver.resume(start)
                return solver, solver.evaluate(y, accuracy, with_flows)

        done = list(self.executor.map(one, scenarios) if self.executor and len(scenarios) > 1 else map(one, scenarios))
        for index, (solver, _) in zip(scenarios, done, strict=True):
            self.solvers[index] = solver
        if self.pool is not None:
            self.pool.add([paths for solver, _ in done for paths in solver.take_found()])
        return [evaluation for _, evaluation in done]

    def close(self) -> None:
        if self.executor:
            self.executor.shutdown(cancel_futures=True)
