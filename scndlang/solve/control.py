"""What a solve is asked for, when it must stop, and how far it has come."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:  # the commands import this before they need NumPy
    from scndlang.network.scenario import Floats

Result = TypeVar("Result")


@dataclass(frozen=True)
class Progress:
    """A moment of a solve. What is not known yet is None."""

    seconds: float = 0.0
    stage: str = "preparing"
    objective: float | None = None
    bound: float | None = None
    paths: int = 0
    nodes: int = 0

    @property
    def gap(self) -> float | None:
        """Return the relative gap between the objective and the bound."""
        if self.objective is None or self.bound is None:
            return None
        # The bound lies above the objective where the user maximizes.
        return relative_gap(self.objective, self.objective - abs(self.objective - self.bound))


ProgressCallback = Callable[[Progress], object]


def objective_and_bound(progress: Progress) -> tuple[float, float]:
    """Return both figures of a minimizing solve, with the infinity that says nothing for one that is not known."""
    objective = math.inf if progress.objective is None else progress.objective
    return objective, -math.inf if progress.bound is None else progress.bound


def relative_gap(objective: float, bound: float) -> float | None:
    """Return how far the bound lies below the objective, as a share of it; or None if that has no meaning."""
    if bound >= objective:
        return 0.0
    return (objective - bound) / abs(objective) if objective and math.isfinite(bound) else None


def resolution(size: float, money: float) -> float:
    """Return the least difference that an objective can show, if its terms have this size. It makes 0 provable."""
    return 1e-11 * size if size else 1e-9 * money


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Options:
    """What the user asks of a solve."""

    method: str = "auto"
    gap: float = 1e-4
    time_limit: float | None = None
    workers: int | None = None
    solver: str | None = None  # one of linopy's, for the arc method
    scheduler: Any = None  # a Dask scheduler's address, or a Client
    progress: ProgressCallback | None = None
    alternatives: int = 0  # how many next-best designs to find, after the best
    with_unprotected: bool = True  # also solve a model with `withstand` without it
    only_added_sets: bool = False  # under `withstand`, no set rules out a design unless it becomes a scenario
    start: "Floats | None" = None  # by choice: a design to try first, which need not be feasible
    engine: Any = None  # the arc method's `Engine` for `solver`. It comes from interop/, so the caller passes it in

    def __post_init__(self) -> None:
        if self.method not in ("auto", "arc", "path", "benders"):
            raise ValueError(f"the method is auto, arc, path or benders, not {self.method!r}")
        if not 0 <= self.gap < 1:
            raise ValueError(f"the gap is at least 0 and below 1, not {self.gap}")
        if self.time_limit is not None and not self.time_limit >= 0:
            raise ValueError(f"the time limit is a number of seconds, not {self.time_limit}")
        if self.workers is not None and self.workers < 1:
            raise ValueError(f"there must be at least one worker, not {self.workers}")
        if isinstance(self.alternatives, bool) or not isinstance(self.alternatives, Integral) or self.alternatives < 0:
            raise ValueError(f"the number of alternatives is a whole number of 0 or more, not {self.alternatives!r}")
        if self.solver and self.method in ("path", "benders"):
            raise ValueError(f"a solver can be chosen for the arc method alone, not for {self.method}")
        if self.scheduler is not None and (self.method == "arc" or self.solver):
            raise ValueError("the arc method runs on one machine, so it cannot use a scheduler")


class Stopped(Exception):
    """The time is up, or the user has asked to stop."""


class Control:
    """The time and the progress of a solve, which the caller's thread and the solver's share."""

    def __init__(self, time_limit: float | None = None, callback: ProgressCallback | None = None) -> None:
        self.started = time.monotonic()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.callback = callback
        self.interrupted = False
        self.latest = Progress()
        self.is_aside = False

    @property
    def seconds(self) -> float:
        """Return the seconds since the start."""
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        """Return the seconds left, or 0 once the user has asked to stop."""
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    @property
    def share_used(self) -> float:
        """Return the share of the time limit that has passed."""
        return self.seconds / (self.seconds + self.remaining or 1.0)

    def check(self) -> None:
        """Raise Stopped if it is time to stop."""
        if not self.remaining:
            raise Stopped

    def report(self, **news: Any) -> None:
        """Note any of the fields of `Progress`."""
        if self.is_aside:
            return
        known: dict[str, Any] = {
            k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in news.items()
        }
        self.latest = replace(self.latest, **known)

    @contextmanager
    def aside(self, stage: str) -> Iterator[None]:
        """Report nothing but this stage, while the work is on another problem than the user's."""
        self.report(stage=stage)
        was_aside = self.is_aside
        self.is_aside = True
        try:
            yield
        finally:
            self.is_aside = was_aside

    def supervise(self, work: Callable[[], Result]) -> Result:
        """Run the work in a thread, so that this one can take Ctrl-C and call back with progress."""
        ended: list[tuple[Any, BaseException | None]] = []
        done = threading.Event()

        def run() -> None:
            try:
                ended.append((work(), None))
            except BaseException as error:
                ended.append((None, error))
            done.set()

        threading.Thread(target=run, name="scndlang solve", daemon=True).start()
        while True:
            try:
                is_done = done.wait(0.1)
                if self.callback and self.callback(replace(self.latest, seconds=self.seconds)) is True:
                    self.interrupted = True
                if is_done:
                    break
            except BaseException as error:
                is_first_ctrl_c = isinstance(error, KeyboardInterrupt) and not self.interrupted
                self.interrupted = True
                if not is_first_ctrl_c:
                    raise
        result, failure = ended[0]
        if failure:
            raise failure
        return result


class Share(Control):
    """A share of the time that is left, so that one hard step cannot starve those after it."""

    def __init__(self, whole: Control, share: float) -> None:
        super().__init__(share * whole.remaining)
        self.whole = whole

    @property
    def remaining(self) -> float:
        """Return the seconds left, which are none once the whole is stopped."""
        return min(super().remaining, self.whole.remaining)
