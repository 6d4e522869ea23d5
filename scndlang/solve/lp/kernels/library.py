"""Loads the compiled library. A call into it releases the interpreter's lock."""

import ctypes
import logging
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from scndlang.solve.lp.kernels.build import HERE, UNBUILT, BuildError, build, compilers, library_name

IS_CHECKOUT = (HERE.parents[3] / "grammar" / "scnd.lark").exists()
_loading = threading.Lock()


@cache
def library() -> ctypes.CDLL | None:
    """Return the library, or None where there is none that loads. The log is told why, once."""
    with _loading:  # `cache` alone lets several threads in at first
        return _announced()


@cache
def _announced() -> ctypes.CDLL | None:
    found = load(HERE, IS_CHECKOUT)
    if isinstance(found, str):
        logging.getLogger("scndlang").warning(found)
        return None
    return found


def status() -> str:
    """Return a line that says whether the library is in use, or why not."""
    found = load(HERE, IS_CHECKOUT)
    return found if isinstance(found, str) else "the compiled kernels are in use"


def load(folder: Path, may_compile: bool) -> ctypes.CDLL | str:
    """Return the library in this folder, or else words that say why there is none, and what to do."""
    path = folder / library_name()
    try:
        if may_compile:
            with suppress(OSError, AttributeError):
                return _opened(path)
            try:
                build(path, compilers())
            except BuildError:
                with suppress(OSError, AttributeError):
                    return _opened(path)  # another process has made it meanwhile, and Windows keeps it locked
                raise
        elif not path.exists():
            note = folder / UNBUILT
            raise BuildError(note.read_text(encoding="utf-8") if note.exists() else f"`{path}` is missing")
        return _opened(path)
    except (BuildError, OSError, AttributeError) as error:
        remedy = "run `pip install ziglang`" if may_compile else "install scndlang again, from a wheel for this machine"
        return f"the compiled kernels are not in use, so large models take several times as long ({error}); {remedy}"


def _opened(path: Path) -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(path))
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
