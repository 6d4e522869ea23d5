"""Design supply chains that survive disruption. `load` a model, then `solve` it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scndlang.analysis.answers.comparison import Comparison
    from scndlang.analysis.answers.stress import Stress
    from scndlang.analysis.answers.sweep import Sweep
    from scndlang.answer import Solution
    from scndlang.model import Model, check, load, loads
    from scndlang.solution.design import Design
    from scndlang.solution.plan import SolverError
    from scndlang.solve.control import Progress
    from scndlang.starter import new
    from scndlang.syntax.diagnostics import Diagnostic, ModelError

__version__ = "0.1.0"
__all__ = [
    "Comparison",
    "Design",
    "Diagnostic",
    "Model",
    "ModelError",
    "Progress",
    "Solution",
    "SolverError",
    "Stress",
    "Sweep",
    "check",
    "load",
    "loads",
    "new",
]

# Imported on first use, so that `fmt` and the process that reads a workbook start without numpy.
_HOMES = {
    "Comparison": "analysis.answers.comparison",
    "Design": "solution.design",
    "Diagnostic": "syntax.diagnostics",
    "Model": "model",
    "ModelError": "syntax.diagnostics",
    "Progress": "solve.control",
    "Solution": "answer",
    "SolverError": "solution.plan",
    "Stress": "analysis.answers.stress",
    "Sweep": "analysis.answers.sweep",
    "check": "model",
    "load": "model",
    "loads": "model",
    "new": "starter",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
