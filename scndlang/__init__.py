"""Design supply chains that survive disruption. `load` a model, then `solve` it."""

from importlib import import_module

from scndlang.text.version import VERSION

TYPE_CHECKING = False  # to import `typing` would delay the moment from which a command can handle Ctrl-C
if TYPE_CHECKING:
    from typing import Any

    from scndlang.api.cases import Cases
    from scndlang.api.comparison import Comparison
    from scndlang.api.model import Model, check, load, loads
    from scndlang.api.sites import Sites, sites
    from scndlang.api.solution import Against, Alternative, Solution
    from scndlang.api.starter import new
    from scndlang.api.stress import Stress
    from scndlang.api.sweep import Sweep
    from scndlang.solution.design import Design
    from scndlang.solution.plan import SolverError
    from scndlang.solve.control import Progress
    from scndlang.text.diagnostics import Diagnostic, ModelError

__version__ = VERSION
__all__ = [
    "Against",
    "Alternative",
    "Cases",
    "Comparison",
    "Design",
    "Diagnostic",
    "Model",
    "ModelError",
    "Progress",
    "Sites",
    "Solution",
    "SolverError",
    "Stress",
    "Sweep",
    "check",
    "load",
    "loads",
    "new",
    "sites",
]

# Imported on first use, so that `fmt` and the process that reads a workbook start without numpy.
_HOMES = {
    "Against": "api.solution",
    "Alternative": "api.solution",
    "Cases": "api.cases",
    "Comparison": "api.comparison",
    "Design": "solution.design",
    "Diagnostic": "text.diagnostics",
    "Model": "api.model",
    "ModelError": "text.diagnostics",
    "Progress": "solve.control",
    "Sites": "api.sites",
    "Solution": "api.solution",
    "SolverError": "solution.plan",
    "Stress": "api.stress",
    "Sweep": "api.sweep",
    "check": "api.model",
    "load": "api.model",
    "loads": "api.model",
    "new": "api.starter",
    "sites": "api.sites",
}


def __getattr__(name: str) -> "Any":
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
