"""The compiled simplex method, as Python sees it."""

import ctypes
import threading
from enum import IntEnum

import numpy as np

from scndlang.solve.lp.kernels.library import library

AT_LOWER, AT_UPPER, BASIC = range(3)  # a row counts as its slack, which is at its lower bound at the row's upper side
FIRST_BUFFER = 2**24  # bytes; only those that are touched take up memory


class Ending(IntEnum):
    """The way in which one call of the compiled method ended."""

    OPTIMAL = 0
    INFEASIBLE = 1
    PAUSED = 2
    NEEDS_MEMORY = 3
    FAILED = 4


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class Problem(ctypes.Structure):
    """The LP as the compiled method sees it. c/problem.h says what each field is."""

    _fields_ = (
        *_fields(ctypes.c_int, "width height"),
        *_fields(ctypes.c_void_p, "start index value"),
        *_fields(ctypes.c_int, "dense_height dense_width"),
        *_fields(ctypes.c_void_p, "dense dense_place group"),
        ("group_count", ctypes.c_int),
        *_fields(ctypes.c_void_p, "cost lower upper row_lower row_upper"),
        ("accuracy", ctypes.c_double),
        ("most_iterations", ctypes.c_int),
        *_fields(ctypes.c_void_p, "status weight duals x reduced"),
        ("objective", ctypes.c_double),
        ("iterations", ctypes.c_int),
        ("operations", ctypes.c_int64),
    )


_thread = threading.local()


def run(problem: Problem) -> Ending:
    """Call the compiled method in this thread's working memory, which grows as needed."""
    if (compiled := library()) is None:
        return Ending.FAILED
    size = getattr(_thread, "size", FIRST_BUFFER)
    while True:
        if getattr(_thread, "size", 0) != size:
            _thread.buffer = np.empty(size // 8, dtype=np.int64)
            _thread.address = _thread.buffer.ctypes.data
            _thread.size = size
        if (ending := compiled.solve(ctypes.addressof(problem), _thread.address, size)) != Ending.NEEDS_MEMORY:
            return Ending(ending)
        size *= 4
