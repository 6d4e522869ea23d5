"""The scenarios' solvers on a Dask cluster.

The network travels once. Each scenario has a home, a worker that keeps its LP warm, and a round is one task for each
worker. Nothing on a worker is precious: what a dead one held is built again wherever its scenarios land.
"""

import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from typing import Any

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.solution.plan import ClusterError
from scndlang.solve.benders.subproblems.lp import Evaluation
from scndlang.solve.benders.subproblems.partition import partition_of
from scndlang.solve.benders.workers.threads import WAIT_AND_SEE, Threads
from scndlang.solve.control import Control

CONNECT_SECONDS = 4
WORKER_SECONDS = 20  # to wait for a worker, when the cluster has none
POLL_SECONDS = 0.2


def _solves_on(worker: Any) -> dict[str, Threads]:
    return vars(worker).setdefault("scndlang_solves", {})


def _round(token: str, network: Network, method: str, paths: list[Any], seconds: float, *question: Any) -> Any:
    """Solve one round's LPs on a worker."""
    from distributed import get_worker

    worker = get_worker()
    solves = _solves_on(worker)
    # Taken out while in use, so that a round which was given up can never share solvers with the next.
    threads = solves.pop(token, None) or Threads(Program(network), method, worker.state.nthreads, Control())
    threads.control.deadline = time.monotonic() + seconds
    if threads.pool is not None:
        threads.pool.add(paths)
    known = threads.paths = len(threads.pool or ())
    evaluations = threads.evaluate(*question)
    solves[token] = threads
    if threads.pool is None or threads.paths == known:
        return evaluations, None
    return evaluations, threads.pool.paths.picked(np.arange(known, threads.paths))


def _forget(token: str, dask_worker: Any) -> None:
    if threads := _solves_on(dask_worker).pop(token, None):
        threads.close()


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("a scheduler needs Dask", "install scndlang with its extra `cluster`") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        hint = "give the address that `dask scheduler` printed, like tcp://127.0.0.1:8786"
        raise ClusterError(f"cannot reach a Dask scheduler at `{address}`: {error}", hint) from None


def fetched(future: Any) -> Future[Any]:
    """Fetch a task's result on a thread of its own.

    Dask's `result(timeout)` will not do: a timeout cancels a transfer that later calls share, and those then fail.
    """
    fetch: Future[Any] = Future()

    def run() -> None:
        try:
            fetch.set_result(future.result())
        except BaseException as error:
            fetch.set_exception(error)

    threading.Thread(target=run, name="scndlang fetch", daemon=True).start()
    return fetch


class Cluster:
    """Workers on a Dask cluster."""

    def __init__(self, program: Program, method: str, scheduler: Any, control: Control) -> None:
        self.partition = partition_of(program, control, method == WAIT_AND_SEE)
        self.network = program.network
        self.method = method
        self.control = control
        self.owns_client = isinstance(scheduler, str)
        self.client = connect(scheduler) if self.owns_client else scheduler
        self.token = f"scndlang-{uuid.uuid4().hex}"
        self.sent: Any = None
        self.threads: dict[str, int] = {}  # by living worker
        self.home: dict[int, str] = {}
        self.found: list[tuple[str, Any]] = []  # batches of paths, with the worker that found each
        self.told: dict[str, int] = defaultdict(int)  # how many of those a worker has had
        self.count = 1
        self.paths = 0

    def evaluate(self, y: Floats, scenarios: Sequence[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """Solve these LPs at y. What a dying worker leaves undone goes to the others."""
        from distributed import KilledWorker

        done: dict[int, Evaluation] = {}
        for _ in range(5):
            try:
                self._settle(scenarios)
                self._gather(self._submit(y, [s for s in scenarios if s not in done], accuracy, with_flows), done)
            except (KilledWorker, CancelledError):
                self.sent = None  # it may have gone with the worker
            except OSError as error:
                # A worker that dies while the network is sent to it breaks a connection too.
                if not self._scheduler_answers():
                    hint = "check that its scheduler is running"
                    raise ClusterError(f"lost the Dask cluster: {error}", hint) from None
                self.sent = None
                time.sleep(POLL_SECONDS)
            except ImportError as error:
                raise ClusterError(f"a Dask worker failed: {error}", "install this scndlang on every worker") from None
            if len(done) == len(scenarios):
                return [done[scenario] for scenario in scenarios]
        raise ClusterError("the Dask workers keep dying", "give them more memory, or add workers")

    def _living(self) -> dict[str, int]:
        if self.client.status != "running":
            raise OSError("the scheduler has gone")
        return dict(sorted(self.client.nthreads().items()))

    def _scheduler_answers(self) -> bool:
        try:
            self._living()
        except OSError:
            return False
        return True

    def _settle(self, scenarios: Sequence[int]) -> None:
        """Give each homeless scenario to the worker with the fewest for each of its threads."""
        given_up = time.monotonic() + WORKER_SECONDS
        while not (living := self._living()):
            self.control.check()
            if time.monotonic() > given_up:
                raise ClusterError("the Dask cluster has no workers", "start some with `dask worker ADDRESS`")
            time.sleep(POLL_SECONDS)
        self.threads = living
        self.count = sum(living.values())
        self.home = {scenario: worker for scenario, worker in self.home.items() if worker in living}
        load = dict.fromkeys(living, 0)
        for worker in self.home.values():
            load[worker] += 1
        for scenario in scenarios:
            if scenario not in self.home:
                self.home[scenario] = worker = min(living, key=lambda w: (load[w] + 1) / living[w])
                load[worker] += 1
        if self.sent is None:
            self.sent = self.client.scatter([self.network], broadcast=True, hash=False)[0]

    def _submit(self, y: Floats, scenarios: list[int], *how: Any) -> list[tuple[str, list[int], Any]]:
        by_worker = defaultdict(list)
        for scenario in scenarios:
            by_worker[self.home[scenario]].append(scenario)
        tasks = []
        for worker, batch in by_worker.items():
            paths = [found for finder, found in self.found[self.told[worker] :] if finder != worker]
            self.told[worker] = len(self.found)
            arguments = self.token, self.sent, self.method, paths, self.control.remaining, y, batch, *how
            tasks.append((worker, batch, self.client.submit(_round, *arguments, workers=[worker], pure=False)))
        return tasks

    def _gather(self, tasks: list[tuple[str, list[int], Any]], done: dict[int, Evaluation]) -> None:
        """Collect the answers, but for the batches of workers that died."""
        fetches = [fetched(future) for _, _, future in tasks]
        try:
            for (worker, batch, _), fetch in zip(tasks, fetches, strict=True):
                while worker in self.threads and not wait([fetch], POLL_SECONDS).done:
                    self.control.check()
                    self.threads = self._living()
                if worker in self.threads:
                    evaluations, paths = fetch.result()
                    done.update(zip(batch, evaluations, strict=True))
                    if paths is not None:
                        self.found.append((worker, paths))
                        self.paths += len(paths.length)
        finally:
            for (_, _, future), fetch in zip(tasks, fetches, strict=True):
                if not fetch.done():
                    future.release()  # which ends its thread

    def close(self) -> None:
        """Make the workers forget this solve."""
        self.sent = None
        with suppress(Exception):  # a cluster that has gone holds nothing of ours
            if self.client.status == "running":
                self.client.run(_forget, self.token, on_error="ignore")
        if self.owns_client:
            self.client.close(timeout=CONNECT_SECONDS)
