"""Settings of the whole process that make a short command quicker. The library itself makes none of them."""

import gc
import importlib.util
import os
import sys

# SciPy reads every attribute of NumPy as it starts, which loads these. A short run needs none of them.
IDLE_PARTS_OF_NUMPY = ("f2py", "testing", "polynomial", "ctypeslib", "random", "fft")


def tune_process() -> None:
    """Set up the process. This must be called before NumPy is imported."""
    # Our matrices are small, and the solver's own threads need the cores.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # A command makes many lasting objects and little garbage, so frequent collections only cost time.
    gc.set_threshold(100_000, 20, 100)


def import_numpy_lightly() -> None:
    """Import NumPy so that its idle parts are loaded only when something in them is used."""
    if "numpy" in sys.modules:
        return
    import numpy

    for part in IDLE_PARTS_OF_NUMPY:
        name = f"numpy.{part}"
        if name not in sys.modules and (spec := importlib.util.find_spec(name)) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, part, module)
