"""Design supply chains that survive disruption. `load` a model, then `solve` it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scndlang.answer import Solution
    from scndlang.model import Model, check, load, loads
    from scndlang.solution.design import Design
    from scndlang.solution.plan import SolverError
    from scndlang.solve.control import Progress
    from scndlang.syntax.diagnostics import Diagnostic, ModelError

__version__ = "0.1.0"
__all__ = [
    "Design",
    "Diagnostic",
    "Model",
    "ModelError",
    "Progress",
    "Solution",
    "SolverError",
    "check",
    "load",
    "loads",
]

# Imported on first use, so that `fmt` and the process that reads a workbook start without numpy.
_HOMES = {
    "Design": "solution.design",
    "Diagnostic": "syntax.diagnostics",
    "Model": "model",
    "ModelError": "syntax.diagnostics",
    "Progress": "solve.control",
    "Solution": "answer",
    "SolverError": "solution.plan",
    "check": "model",
    "load": "model",
    "loads": "model",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
