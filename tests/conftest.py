import pytest
from hypothesis import HealthCheck, settings

from scndlang.solve.arc.mip import solve_with_highs

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def arc_method_without_linopy(request, monkeypatch):
    """Building a linopy model takes longer than a small solve. tests/interop shows that its matrices are the same."""
    if request.path.parent.name != "interop":
        monkeypatch.setattr("scndlang.interop.labelled.solve_labelled", solve_with_highs)
