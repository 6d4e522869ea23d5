"""Work that runs beside the requests, and can be abandoned half way."""

import asyncio
import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

Result = TypeVar("Result")
RETRY_SECONDS = 0.1


class Abandoned(BaseException):
    """Nobody waits for this thread's result any more."""


class _Job(threading.Thread):
    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(name="scndlang editor", daemon=True)
        self.work = work
        self.outcome: Future[Any] = Future()
        self.outcome.set_running_or_notify_cancel()
        self.lock = threading.Lock()
        self.is_abandoned = self.is_interruptible = False

    def run(self) -> None:
        with suppress(Abandoned):
            try:
                self.allow_interruption(True)
                try:
                    result = self.work()
                finally:
                    self.allow_interruption(False)
            except Exception as error:
                self.outcome.set_exception(error)
            else:
                self.outcome.set_result(result)

    def allow_interruption(self, allowed: bool) -> None:
        with self.lock:
            self.is_interruptible = allowed
            if self.is_abandoned:
                raise Abandoned

    def abandon(self) -> None:
        """Like Ctrl-C for one thread, so that the compiler's inner loops need not poll a flag."""
        with self.lock:
            self.is_abandoned = True
            if self.is_interruptible and self.ident and not self._is_importing():
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self.ident), ctypes.py_object(Abandoned))
        if self.is_alive():
            asyncio.get_running_loop().call_later(RETRY_SECONDS, self.abandon)

    def _is_importing(self) -> bool:
        """A package that is left half imported may fail every later job."""
        frame = sys._current_frames().get(self.ident or 0)
        while frame and "importlib._bootstrap" not in frame.f_code.co_filename:
            frame = frame.f_back
        return frame is not None


async def in_background(work: Callable[[], Result]) -> Result:
    """Cancelling this stops the work."""
    job = _Job(work)
    job.start()
    try:
        return await asyncio.wrap_future(job.outcome)
    except asyncio.CancelledError:
        job.abandon()
        raise


@contextmanager
def uninterrupted() -> Iterator[None]:
    """For work that holds a lock or a child process, or whose result the next job can use."""
    job = threading.current_thread()
    if not isinstance(job, _Job):
        yield
        return
    job.allow_interruption(False)
    try:
        yield
    finally:
        job.allow_interruption(True)
