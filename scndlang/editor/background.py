"""Work that runs beside the requests, and stops at its next checkpoint once nobody waits for it."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")


class Abandoned(BaseException):
    """Nobody waits for this thread's result any more. Not an `Exception`, so that no handler carries on."""


class _Job(threading.Thread):
    """A daemon, unlike a pool's threads, so that a long solve cannot keep the server from exiting."""

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(name="scndlang editor", daemon=True)
        self.work = work
        self.is_abandoned = False
        self.outcome: Future[Any] = Future()
        self.outcome.set_running_or_notify_cancel()

    def run(self) -> None:
        with suppress(Abandoned):
            try:
                self.outcome.set_result(self.work())
            except Exception as error:
                self.outcome.set_exception(error)


def checkpoint() -> None:
    """Ends the job that calls it, if that has been abandoned."""
    job = threading.current_thread()
    if isinstance(job, _Job) and job.is_abandoned:
        raise Abandoned


async def in_background(work: Callable[[], Result]) -> Result:
    """Cancelling this stops the work at its next `checkpoint`."""
    job = _Job(work)
    job.start()
    try:
        return await asyncio.wrap_future(job.outcome)
    except asyncio.CancelledError:
        job.is_abandoned = True
        raise
