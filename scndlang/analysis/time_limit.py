"""One time limit, one Ctrl-C and one progress line for all the solves of an analysis."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from scndlang.analysis.infeasibility.investigation import Findings, investigate
from scndlang.network.network import Network
from scndlang.solve.control import Control, Options, Progress, Stopped, available_cores
from scndlang.solve.run import Result, solve_network

Item = TypeVar("Item")
Found = TypeVar("Found")


class Budget:
    """The time that an analysis has left.

    Its methods are for the thread of `control.supervise`, which leaves the caller's free to take Ctrl-C.
    """

    def __init__(self, options: Options) -> None:
        self.options = replace(options, with_unprotected=False)  # no analysis shows what the protection costs
        self.control = Control(options.time_limit, options.progress)

    def announce(self, stage: str) -> None:
        """Name the step on the progress line."""
        self.control.latest = Progress(stage=stage)

    def options_for(self, stage: str, share: float, **changes: Any) -> Options:
        """Return the options of a step that may take this share of the time left. What it does not use passes on."""

        def forward(progress: Progress) -> bool:
            self.control.latest = replace(progress, stage=f"{stage}: {progress.stage}")
            return self.control.interrupted

        seconds = share * self.control.remaining
        return replace(self.options, time_limit=None if math.isinf(seconds) else seconds, progress=forward, **changes)

    def solve(self, network: Network, stage: str, share: float = 1.0, **changes: Any) -> Result:
        """Solve within this share of the time left, with these `changes` to the options."""
        if not self.control.remaining:
            return Result(network, "unknown", self.options.method, None, 0.0)
        self.announce(stage)
        return solve_network(network, self.options_for(stage, share, **changes))

    def causes(self, result: Result, stage: str, share: float = 1.0) -> Findings | None:
        """Return why the model is infeasible, if it is."""
        return investigate(result.network, self.options_for(stage, share)) if result.status == "infeasible" else None

    def each(
        self, items: Sequence[Item], work: Callable[[Item], Found], stage: str, workers: int = 0
    ) -> list[Found | None]:
        """Work through the items in order, on all workers. None stands for those that there was no time for."""
        found: list[Found | None] = [None] * len(items)
        waiting = iter(range(len(items)))

        def serve() -> None:
            try:
                with suppress(Stopped):
                    for at in waiting:
                        self.control.check()
                        self.announce(f"{stage}: {at + 1:,} of {len(items):,}")
                        found[at] = work(items[at])
            finally:
                list(waiting)  # after a failure, the other workers should not go on

        workers = max(1, min(len(items), workers or self.options.workers or available_cores()))
        with ThreadPoolExecutor(workers, "scndlang analysis") as pool:
            for task in [pool.submit(serve) for _ in range(workers)]:
                task.result()
        return found
