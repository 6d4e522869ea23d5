"""The one loop of the search. It hands out work to tasks by their shares, as CP-SAT does with its subsolvers."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from scndlang.solution.plan import ClusterError, Outcome, SolverError
from scndlang.solve.control import Stopped
from scndlang.solve.search import settings
from scndlang.solve.search.state import SearchState
from scndlang.text.diagnostics import Diagnostic

STEP_WORK = 1e-4  # the least that a step counts, so that no task can run for ever free of charge


class Task(ABC):
    """One technique, which works on a search state in short steps."""

    stage: str | None = None  # what the user's progress line shows
    share = 1.0  # of the work of the search that it belongs to
    delay = 0.0  # work that counts against its share from the start
    is_helper = True  # a search ends when only helpers are ready, and goes on if one fails

    @abstractmethod
    def is_ready(self) -> bool:
        """Say whether the task has something to do now."""

    @abstractmethod
    def step(self) -> None:
        """Do a little work, and count it on the state's clock."""

    def conclude(self) -> None:  # noqa: B027
        """Hand the state whatever the task still holds, since the search has been stopped."""


class Search(Task):
    """A list of tasks, which is a task itself. The list is made when it is first needed.

    The first task that is ready and within its share runs next; failing that, the one that is least beyond it.
    """

    is_helper = False

    def __init__(self, state: SearchState, make_tasks: Callable[[], list[Task]], may_give_way: bool = True) -> None:
        self.state = state
        self.may_give_way = may_give_way
        self._make_tasks = make_tasks
        self._gain: dict[Task, float] = defaultdict(float)  # what it has taken off the gap since it last counted
        self._spent_at_gain: dict[Task, float] = defaultdict(float)

    @cached_property
    def tasks(self) -> list[Task]:
        """Return the tasks, in order of priority."""
        return self._make_tasks()

    def run(self, until: Callable[[], bool] = lambda: False) -> Outcome:
        """Take steps until the gap is closed, nothing is left to do, or the control says stop."""
        state = self.state
        try:
            while not until() and self.is_ready():
                self.step()
                self._report()
                state.control.check()
        except Stopped:
            self.conclude()
        except ClusterError as error:
            if state.incumbent is None and not state.excluded:
                raise
            warning = Diagnostic("warning", f"the search ended early: {error.message}", hint=error.hint)
            state.diagnostics.append(warning)
        self._report()
        statistics = {**state.statistics, "work": state.clock.total}
        return Outcome(state.incumbent, state.bound, state.diagnostics.copy(), statistics, method=state.method)

    def _report(self) -> None:
        objective, bound = self.state.progress
        counts = {name: self.state.statistics[name] for name in ("nodes", "paths")}
        self.state.control.report(objective=objective, bound=bound, **counts)

    def is_ready(self) -> bool:
        """Say whether the gap is open, and a task that could close it is ready."""
        return not self.state.is_proven and any(task.is_ready() for task in self.tasks if not task.is_helper)

    def step(self) -> None:
        """Let the next task take one step."""
        state = self.state
        total = sum(state.clock.spent[task] for task in self.tasks)
        task = next(task for task in sorted(self.tasks, key=lambda task: self._load(task, total)) if task.is_ready())
        if task.stage:
            state.control.report(stage=task.stage)
        before = state.progress
        try:
            with state.clock.charging(task):
                state.clock.add(STEP_WORK)
                task.step()
        except SolverError as error:
            if not task.is_helper or isinstance(error, ClusterError):
                raise
            self.tasks.remove(task)
        self._note_gain(task, before)

    def _load(self, task: Task, total: float) -> float:
        """Return how many times its share the task has had, but at least 1.

        A task gives way once it has doubled its work without a gain: its share then shrinks as it goes on.
        """
        spent = self.state.clock.spent[task]
        patience = 2 * self._spent_at_gain[task] + settings.PATIENCE
        share = task.share * (max(0.1, patience / spent) if spent > patience and self.may_give_way else 1.0)
        return max(1.0, (spent + task.delay) / (share * max(total, STEP_WORK)))

    def _note_gain(self, task: Task, before: tuple[float, float]) -> None:
        objective, bound = self.state.progress
        self._gain[task] += sum(
            abs(new - old) for old, new in zip(before, (objective, bound), strict=True) if new != old
        )
        gap = objective - bound if objective < math.inf else settings.FAIR_GAP * abs(bound)
        if not math.isfinite(gap) or self._gain[task] >= settings.GAIN * gap:
            self._gain[task] = 0.0
            self._spent_at_gain[task] = self.state.clock.spent[task]

    def conclude(self) -> None:
        """Let each task that has worked hand over what it holds."""
        for task in self.tasks if self._gain else ():
            with suppress(Stopped):
                task.conclude()
