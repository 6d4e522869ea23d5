import compileall
import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Before NumPy loads: its idle threads would take time from the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Where Python is told to keep no bytecode, each process that a test starts would compile the package again."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(__file__).parents[1] / "scndlang", quiet=2)


def pytest_collection_finish():
    """Keep the garbage collector from going through all the collected tests again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def arc_method_without_linopy(request, monkeypatch):
    """Building a linopy model takes longer than a small solve. tests/interop shows that its matrices are the same."""
    from scndlang.solve.arc.mip import solve_with_highs

    if request.path.parent.name != "interop":
        monkeypatch.setattr("scndlang.interop.labelled.solve_labelled", solve_with_highs)
