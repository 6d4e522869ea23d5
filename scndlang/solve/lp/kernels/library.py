"""Loads the compiled library. A call into it releases the interpreter's lock."""

import ctypes
import threading
from functools import cache

import numpy as np

from scndlang.solve.lp.kernels.build import HERE, build

_loading = threading.Lock()


@cache
def library() -> ctypes.CDLL | None:
    """Return the library, or None where it cannot be built. A checkout builds it when it is first wanted."""
    with _loading:
        try:
            path = build(HERE)
            loaded = ctypes.CDLL(str(path)) if path else None
        except OSError:
            return None
    if loaded:
        pointer = ctypes.c_void_p
        loaded.solve.argtypes = pointer, pointer, ctypes.c_int64
        loaded.shortest_paths.argtypes = ctypes.c_int, *[pointer] * 3, ctypes.c_int, *[pointer] * 4
    return loaded


def address(array: np.ndarray, dtype: type, size: int) -> int:
    """Return the address of an array that the caller keeps alive. The library trusts it, so it is checked here."""
    flags = array.flags
    if array.dtype != dtype or array.size != size or not flags.c_contiguous:
        raise ValueError(f"expected {size} adjacent numbers of {dtype}, but got {array.shape} of {array.dtype}")
    if size and flags.writeable:
        # This takes a third of the time that `ctypes.data` does.
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data
