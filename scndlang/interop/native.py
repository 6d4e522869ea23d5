"""What linopy leaves out or gets wrong, read from the solver's own model.

linopy gives zeros where HiGHS has no solution, and nothing where SCIP was stopped with one. It passes on few solvers'
bounds. `solver` is a linopy solver after its run, whose variables are called x0, x1, … after their labels.
"""

from collections.abc import Callable, Iterable
from typing import Any

import highspy
import numpy as np

from scndlang.network.scenario import Floats, Ints

ENDLESS = 1e20  # what several solvers take for infinity


def _named(names: Iterable[str], values: Iterable[float], labels: Ints) -> Floats:
    found = dict(zip(names, values, strict=True))
    return np.array([found.get(f"x{label}", 0.0) for label in labels.tolist()], dtype=float)


def _highs(native: Any, labels: Ints) -> Floats | None:
    is_found = native.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(native.getSolution().col_value)[labels] if is_found else None


def _scip(native: Any, labels: Ints) -> Floats | None:
    variables = native.getVars()
    return _named((v.name for v in variables), map(native.getVal, variables), labels) if native.getNSols() else None


def _cplex(native: Any, labels: Ints) -> Floats | None:
    if native.solution.get_solution_type() == native.solution.type.none:
        return None
    return _named(native.variables.get_names(), native.solution.get_values(), labels)


def _copt(native: Any, labels: Ints) -> Floats | None:
    if not (native.hasmipsol if native.ismip else native.haslpsol):
        return None
    return _named((v.name for v in native.getVars()), native.getValues(), labels)


SOLUTIONS: dict[str, Callable[[Any, Ints], Floats | None]] = {
    "highs": _highs,
    "scip": _scip,
    "cplex": _cplex,
    "copt": _copt,
}
BOUNDS: dict[str, Callable[[Any], float]] = {
    "highs": lambda native: native.getInfo().mip_dual_bound,
    "scip": lambda native: native.getDualbound(),
    "cplex": lambda native: native.solution.MIP.get_best_objective(),
    "xpress": lambda native: native.attributes.bestbound,
    "copt": lambda native: native.bestbnd,
}


def _native(solver: Any) -> tuple[str, Any]:
    native = getattr(solver, "solver_model", None)
    return ("", None) if native is None else (solver.solver_name.value, native)


def found_solution(solver: Any, labels: Ints) -> Floats | None:
    """Return the values of the variables with these labels, if the solver has a solution."""
    name, native = _native(solver)
    if name in SOLUTIONS:
        return SOLUTIONS[name](native, labels)
    solution = getattr(solver, "solution", None)
    return np.nan_to_num(solution.primal[labels]) if solution is not None and len(solution.primal) else None


def stated_bound(solver: Any) -> float | None:
    """Return the solver's bound on a mixed-integer program, if it gives one."""
    name, native = _native(solver)
    try:
        bound = BOUNDS[name](native) if name in BOUNDS else getattr(getattr(solver, "report", None), "dual_bound", None)
    except Exception:  # each solver has an exception of its own for "there is none"
        return None
    return float(bound) if bound is not None and abs(bound) < ENDLESS else None
