"""Threads for short tasks, where waking one for each would cost as much as the task."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Result = TypeVar("Result")


class ThreadPool:
    """The caller's own thread is one of them."""

    def __init__(self, count: int) -> None:
        self.others = count - 1
        self.executor = ThreadPoolExecutor(self.others, "scndlang scenarios") if self.others else None

    def map(self, function: Callable[[int], Result], items: Sequence[int]) -> list[Result]:
        """The items are started in order. All threads have stopped by the time that an exception is passed on."""
        results: dict[int, Result] = {}
        waiting = iter(range(len(items)))

        def take_turns() -> None:
            for at in waiting:
                results[at] = function(items[at])

        count = min(self.others, len(items) - 1)
        others = [self.executor.submit(take_turns) for _ in range(count)] if self.executor else []
        try:
            take_turns()
        finally:
            wait(others)
        for each in others:
            each.result()
        return [results[at] for at in range(len(items))]

    def close(self) -> None:
        """Ends the threads."""
        if self.executor:
            self.executor.shutdown(cancel_futures=True)
