"""Whole solves side by side: on this machine's cores, or each as a task on a Dask cluster."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from scndlang.analysis.time_limit import Budget
from scndlang.solution.plan import ClusterError
from scndlang.solve.benders.workers import cluster
from scndlang.solve.control import Options, available_cores

Found = TypeVar("Found")


class Machines:
    """Where the solves run. A cluster is reached at once, so that a wrong address costs no solve."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        scheduler = budget.options.scheduler
        self.client = cluster.connect(scheduler) if isinstance(scheduler, str) else scheduler

    def __enter__(self) -> Machines:
        return self

    def __exit__(self, *_: object) -> None:
        if self.client is not self.budget.options.scheduler:
            self.client.close(timeout=cluster.CONNECT_SECONDS)

    @property
    def count(self) -> int:
        """Return how many solves can run at once."""
        if self.client is None:
            return self.budget.options.workers or available_cores()
        return max(1, self._cluster_threads())

    def _cluster_threads(self) -> int:
        with suppress(OSError):
            return sum(self.client.nthreads().values()) if self.client.status == "running" else 0
        return 0

    def each(
        self, work: Callable[..., Found], items: Sequence[tuple[Any, ...]], stage: str
    ) -> list[Found | ClusterError | None]:
        """Call `work(*item, options)` for each item, with its share of the time. None is one that was not reached."""
        budget = self.budget
        count = self.count
        threads = 1 if self.client else max(1, count // max(1, len(items)))

        def run(at: int) -> Found | ClusterError:
            seconds = budget.control.remaining / math.ceil((len(items) - at) / count)
            limit = None if math.isinf(seconds) else seconds
            options = replace(budget.options, time_limit=limit, workers=threads, scheduler=None, progress=None)
            if self.client is None:
                return work(*items[at], replace(options, progress=lambda _: budget.control.interrupted))
            return self._as_task(work, items[at], options)

        return budget.each(range(len(items)), run, stage, count)

    def _as_task(self, work: Callable[..., Found], item: tuple[Any, ...], options: Options) -> Found | ClusterError:
        from distributed import Event, KilledWorker

        control = self.budget.control
        try:
            stop = Event(client=self.client)
            task = self.client.submit(_until_told, work, item, options, stop.name, pure=False)
            fetch = cluster.fetched(task)
            last_hope = time.monotonic()
            while not wait([fetch], cluster.POLL_SECONDS).done:
                if not control.remaining:
                    stop.set()
                elif self._cluster_threads():
                    last_hope = time.monotonic()
                if time.monotonic() > last_hope + cluster.WORKER_SECONDS:
                    task.release()
                    return ClusterError("no Dask worker answered", "start some with `dask worker ADDRESS`")
            return fetch.result()
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            hint = "check that the scheduler is running, and that each worker has this scndlang and enough memory"
            return ClusterError(f"the Dask cluster failed: {error}", hint)


def _until_told(work: Callable[..., Found], item: tuple[Any, ...], options: Options, event: str) -> Found:
    """Do the work on a Dask worker. Dask cannot end a running task, so Ctrl-C reaches it as an event."""
    from distributed import Event, get_client

    stop = Event(event, get_client())
    return work(*item, replace(options, progress=lambda _: stop.is_set()))
