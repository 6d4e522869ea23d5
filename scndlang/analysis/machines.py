"""Whole solves side by side: on this machine's cores, or each as a task on a Dask cluster.

Much of a search runs in Python, so threads would take turns. Long solves get a process each. `multiprocessing` will
not do for that, since it runs the user's script again.
"""

from __future__ import annotations

import logging
import math
import os
import pickle
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Any, TypeVar

from scndlang.analysis.time_limit import Budget
from scndlang.interop.processes import private_streams, python_process
from scndlang.solution.plan import ClusterError, SolverError
from scndlang.solve.benders.workers import cluster
from scndlang.solve.control import Control, Options, available_cores

Found = TypeVar("Found")
Task = tuple[Callable[..., Found], tuple[Any, ...], Options]  # a function, and all its arguments
WORTH_A_PROCESS = 2.0  # seconds of work, against about half a second to start one


class Machines(ExitStack):
    """Where the solves run. A cluster is reached at once, so that a wrong address costs no solve."""

    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self.budget = budget
        self.client = budget.options.scheduler
        if isinstance(self.client, str):
            self.client = cluster.connect(self.client)
            self.callback(self.client.close, timeout=cluster.CONNECT_SECONDS)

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
        self, work: Callable[..., Found], items: Sequence[tuple[Any, ...]], seconds_each: float, stage: str
    ) -> list[Found | SolverError | None]:
        """Call `work(*item, options)` for each item, with its share of the time. None is one that was not reached."""
        control = self.budget.control
        count = max(1, min(self.count, len(items)))
        threads = 1 if self.client else self.count // count
        # Another solver than ours runs in a process anyway.
        is_long = seconds_each * len(items) / count > WORTH_A_PROCESS and not self.budget.options.solver
        idle: SimpleQueue[Callable[[Task[Found], Control], Found]] = SimpleQueue()
        for at in range(count):
            idle.put(
                self._on_cluster if self.client else self.enter_context(_Process()).run if at and is_long else _here
            )

        def run(at: int) -> Found | SolverError:
            seconds = control.remaining / math.ceil((len(items) - at) / count)
            limit = None if math.isinf(seconds) else seconds
            options = replace(self.budget.options, time_limit=limit, workers=threads, scheduler=None, progress=None)
            machine = idle.get()
            try:
                return machine((work, items[at], options), control)
            except SolverError as failure:
                return failure
            finally:
                idle.put(machine)

        return self.budget.each(range(len(items)), run, stage, count)

    def _on_cluster(self, task: Task[Found], control: Control) -> Found:
        from distributed import Event, KilledWorker

        try:
            stop = Event(client=self.client)
            sent = self.client.submit(_on_worker, pickle.dumps(task), stop.name, pure=False)
            fetch = cluster.fetched(sent)
            last_seen = time.monotonic()
            while not wait([fetch], cluster.POLL_SECONDS).done:
                if not control.remaining:
                    stop.set()
                elif self._cluster_threads():
                    last_seen = time.monotonic()
                if time.monotonic() > last_seen + cluster.WORKER_SECONDS:
                    sent.release()
                    raise ClusterError("no Dask worker answered", "start some with `dask worker ADDRESS`")
            return fetch.result()
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            hint = "check that the scheduler is running, and that each worker has this scndlang and enough memory"
            raise ClusterError(f"the Dask cluster failed: {error}", hint) from None


def _until(task: Task[Found], must_stop: Callable[[], bool]) -> Found:
    work, arguments, options = task
    return work(*arguments, replace(options, progress=lambda _: must_stop()))


def _here(task: Task[Found], control: Control) -> Found:
    return _until(task, lambda: control.interrupted)


def _on_worker(task: bytes, event: str) -> Any:
    """Do a task on a Dask worker. Dask cannot end one that is running, so Ctrl-C reaches it as an event."""
    from distributed import Event, get_client

    return _until(pickle.loads(task), Event(event, get_client()).is_set)


class _Process(ExitStack):
    """A process that does one task after another. It is sent None to stop a task, and ends when its input does."""

    child: subprocess.Popen[bytes] | None = None

    def run(self, task: Task[Found], control: Control) -> Found:
        if self.child is None:
            try:
                self.child = self._start()
            except OSError:
                return _here(task, control)
        assert self.child.stdout
        try:
            self._send(task)
            with ThreadPoolExecutor(1, "scndlang process") as reader:
                answer = reader.submit(pickle.load, self.child.stdout)
                while not wait([answer], 0.1).done:
                    if control.interrupted:
                        self._send(None)
            found = answer.result()
        except (OSError, EOFError, pickle.UnpicklingError):
            self.child = None
            raise SolverError("the process that solved it has died; if memory ran out, use fewer workers") from None
        if isinstance(found, BaseException):
            raise found
        return found

    def _start(self) -> subprocess.Popen[bytes]:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        return self.enter_context(python_process(__name__, env={"OPENBLAS_NUM_THREADS": "1"}, **pipes))

    def _send(self, task: Task[Any] | None) -> None:
        assert self.child and self.child.stdin
        pickle.dump(task, self.child.stdin)
        self.child.stdin.flush()


def _serve() -> None:
    """Be the other end of a `_Process`."""
    logging.getLogger("scndlang").disabled = True  # the parent says what this machine lacks
    tasks, answers = private_streams()
    stop = threading.Event()

    def answer(done: Future[Any]) -> None:
        try:
            pickle.dump(done.exception() or done.result(), answers)
            answers.flush()
        except BaseException:
            os._exit(1)

    solver = ThreadPoolExecutor(1)
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            if task := pickle.load(tasks):
                solver.submit(_until, task, stop.is_set).add_done_callback(answer)
            else:
                stop.set()
    os._exit(0)


if __name__ == "__main__":
    _serve()
