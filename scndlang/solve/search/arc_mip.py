"""The arc method as a task. It runs on a thread of its own, and its reports are the ticks of its work.

The search takes each report in only when the task's turn comes, and waits for it if need be. So the answer does not
depend on how far the thread has run ahead.
"""

import math
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from scndlang.formulation.program import Program
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.alternatives import without
from scndlang.solve.control import Control, Progress, objective_and_bound
from scndlang.solve.search import settings
from scndlang.solve.search.loop import Task
from scndlang.solve.search.state import SearchState
from scndlang.solve.suitability import variable_count
from scndlang.solve.tolerances import ROW_VIOLATION

ArcMethod = Callable[[Program, Control, Plan | None], Outcome]  # the plan is one to start from


class _Run(Control):
    """One run of the arc method, and the control that it sees. Without a core of its own, it waits at each report."""

    def __init__(self, solve: Callable[[Control], Outcome], parent: Control, has_core: bool) -> None:
        super().__init__()
        self.parent = parent
        self.has_core = has_core
        self.events: SimpleQueue[Progress | Outcome | BaseException] = SimpleQueue()
        self.turn = threading.Semaphore(0)
        # As a daemon, a run that is no longer wanted could abort the interpreter as it exits.
        threading.Thread(target=self._work, args=[solve], name="scndlang arc", daemon=False).start()

    def _work(self, solve: Callable[[Control], Outcome]) -> None:
        self._wait()
        try:
            self.events.put(solve(self))
        except BaseException as error:
            self.events.put(error)

    def _wait(self) -> None:
        while not self.has_core and self.remaining and not self.turn.acquire(timeout=0.1):
            pass

    @property
    def remaining(self) -> float:
        """Return the seconds that the whole search has left, or 0 once this run is no longer wanted."""
        return 0.0 if self.interrupted else self.parent.remaining

    def report(self, **news: Any) -> None:
        """Pass the news on to the search."""
        super().report(**news)
        if not self.is_aside:
            self.events.put(self.latest)
            self._wait()

    def next_event(self) -> Progress | Outcome:
        """Wait for the next report, or for the outcome."""
        self.turn.release()
        event = self.events.get()
        if isinstance(event, BaseException):
            raise event
        return event


class ArcMip(Task):
    """The task that hands the whole model to a MIP solver. Only its checked outcome counts towards a proof."""

    def __init__(self, state: SearchState, solve: ArcMethod, has_core: bool, is_helper: bool) -> None:
        self.state = state
        self.solve = solve
        self.has_core = has_core
        self.is_helper = is_helper
        self.tick = settings.ARC_TICK * variable_count(state.program)
        self.run: _Run | None = None
        self.is_finished = False
        state.watch_exclusions(lambda _: self._reset())
        state.resources.callback(self._reset)

    def _reset(self) -> None:
        if self.run:
            self.run.interrupted = True
        self.run = None
        self.is_finished = False

    def is_ready(self) -> bool:
        """Say whether the outcome is still to come."""
        return not self.is_finished

    def step(self) -> None:
        """Take in one report, or the outcome."""
        state = self.state
        if self.run is None:
            program = Program(without(state.program.network, state.excluded)) if state.excluded else state.program
            start = state.incumbent
            self.run = _Run(lambda control: self.solve(program, control, start), state.control, self.has_core)
        event = self.run.next_event()
        if isinstance(event, Outcome):
            self._finish(event)
            return
        # Reports come after each round of cuts at the root, and far more often in the tree.
        state.clock.add(self.tick / min(1 + event.nodes, 20))
        state.claimed = objective_and_bound(event)
        if not self.is_helper:
            state.statistics["nodes"] = event.nodes
            state.control.report(stage=event.stage)

    def _finish(self, outcome: Outcome) -> None:
        state = self.state
        self.is_finished = True
        state.claimed = math.inf, -math.inf
        state.diagnostics += outcome.diagnostics
        if outcome.plan:
            state.offer(outcome.plan, method="arc")
        # A bound above another task's plan is wrong, and must not pass for a proof of that plan.
        if outcome.bound <= state.objective + ROW_VIOLATION * abs(state.objective):
            state.raise_bound(outcome.bound)

    def conclude(self) -> None:
        """Wait for the solver's best design and bound, unless it is a helper that has nothing better."""
        state = self.state
        if self.run is None:
            return
        objective, bound = objective_and_bound(self.run.latest)
        is_ahead = objective < state.cutoff or bound > state.bound
        while not self.is_finished and (is_ahead or not self.is_helper):
            self.step()
        state.claimed = math.inf, -math.inf
