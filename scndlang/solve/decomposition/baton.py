"""Lets one thread at a time do the work around its LP, while the others are inside HiGHS.

numpy gives up the interpreter's lock at nearly every step. Two threads in short array code then pass it back and
forth so often that they are slower than one. With a baton, it changes hands twice for each LP.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Baton(threading.local):
    held: "threading.Lock | None" = None

    @contextmanager
    def taken(self, lock: threading.Lock) -> Iterator[None]:
        with lock:
            self.held = lock
            try:
                yield
            finally:
                self.held = None

    @contextmanager
    def put_down(self) -> Iterator[None]:
        if self.held:
            self.held.release()
        try:
            yield
        finally:
            if self.held:
                self.held.acquire()


BATON = _Baton()
