"""The process in which `other_solvers` runs a solver through linopy."""

import ctypes
import math
import pickle
import re
import signal
import sys
import time
from pathlib import Path
from typing import Any

import highspy
import linopy
import numpy as np

from scndlang.interop.families import Family, without_constants
from scndlang.interop.labelled import linopy_model
from scndlang.interop.other_solvers import SOLVERS, Task
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import SolverError
from scndlang.solve.arc.mip import Answer, Mip

PR_SET_PDEATHSIG = 1
LOOSELY = 1e-4  # GLPK reports six digits. The design is costed afresh, so this need only tell a solution from none.


def solve(task: Task, folder: Path) -> Answer:
    mip = without_constants(task.mip)
    continuous = np.setdiff1d(np.arange(len(mip.cost)), mip.integers)
    columns = [Family(name, at) for name, at in (("choice", mip.integers), ("amount", continuous)) if len(at)]
    model, labels = linopy_model(mip, columns, [Family("row", np.flatnonzero(np.diff(mip.matrix.indptr)))], [])
    model.solver_dir = folder
    condition = _run(model, task, folder / "solution")
    if re.search("infeasible|integer empty", condition, re.IGNORECASE):
        return Answer(None, math.inf, True)

    x, is_optimal = _solution(task.solver, model.solver, labels, folder / "solution"), condition == "optimal"
    if x is not None and not _is_feasible(mip, x):
        x = None
    was_stopped = re.search("time|interrupt|ctrl-c", condition) or time.time() >= task.deadline
    if x is None and (is_optimal or not was_stopped):
        raise SolverError(f"it ended as `{condition}` without a solution")
    bound = _stated_bound(task.solver, model.solver) if len(mip.integers) else None
    if bound is None and is_optimal:
        # All that `optimal` proves is the gap that we asked for.
        objective = float(model.objective.value or 0.0)
        bound = objective * (1 - task.gap) if objective >= 0 else objective / (1 - task.gap)
    if bound is None or not abs(bound) < 1e20:  # SCIP's infinity
        bound = -math.inf
    return Answer(None if x is None else x[:-1], bound, is_optimal)


def _run(model: linopy.Model, task: Task, solution_file: Path) -> str:
    """How it ended, in the solver's own words where linopy has none."""
    io_api = "direct" if task.solver in ("highs", "gurobi") else None
    files: dict[str, Any] = {"solution_fn": solution_file, "keep_files": True} if task.solver == "cbc" else {}
    try:
        _, condition = model.solve(task.solver, io_api, sanitize_zeros=False, **files, **_options(task))
    except KeyboardInterrupt:
        return "user_interrupt"
    except IndexError:
        if task.solver != "scip":
            raise
        return "time_limit"  # linopy takes the first of SCIP's solutions even if there is none
    status = getattr(model.solver, "status", None)
    return str(status.legacy_status).strip() if status and condition == "unknown" else condition


def _options(task: Task) -> dict[str, Any]:
    dialect = SOLVERS[task.solver]
    options: dict[str | None, float] = {dialect.gap: task.gap, dialect.absolute_gap: 0.0}
    if task.deadline < math.inf:
        seconds = min(max(0.01, task.deadline - time.time()), 1e6)
        options[dialect.seconds] = math.ceil(seconds) if task.solver == "glpk" else seconds
    return {name: value for name, value in options.items() if name}


def _solution(name: str, solver: Any, labels: Ints, file: Path) -> Floats | None:
    """linopy gives zeros where HiGHS has no solution, and nothing where a solver was stopped with one."""
    native = getattr(solver, "solver_model", None)
    if native is not None and name == "highs":
        is_found = native.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return np.array(native.getSolution().col_value)[labels] if is_found else None
    if native is not None and name == "scip":
        if not native.getNSols():
            return None
        values = {variable.name: native.getVal(variable) for variable in native.getVars()}
        return np.array([values.get(f"x{label}", 0.0) for label in labels])
    if name == "cbc" and file.exists():
        values = dict(re.findall(r"\b(x\d+) +(\S+)", file.read_text()))
        return np.array([float(values.get(f"x{label}", 0.0)) for label in labels])
    solution = getattr(solver, "solution", None)
    return np.nan_to_num(solution.primal[labels]) if solution is not None and len(solution.primal) else None


def _stated_bound(name: str, solver: Any) -> float | None:
    native = getattr(solver, "solver_model", None)
    if native is not None and name == "highs":
        return native.getInfo().mip_dual_bound
    if native is not None and name == "scip":
        return native.getDualbound()
    return getattr(getattr(solver, "report", None), "dual_bound", None)


def _is_feasible(mip: Mip, x: Floats) -> bool:
    def within(values: Floats, lower: Floats, upper: Floats, sizes: Floats) -> bool:
        return bool(np.all(np.maximum(lower - values, values - upper) <= LOOSELY * (1 + sizes)))

    rows_hold = within(mip.matrix @ x, mip.row_lower, mip.row_upper, abs(mip.matrix) @ np.abs(x))
    is_whole = np.allclose(x[mip.integers], np.round(x[mip.integers]), rtol=0, atol=LOOSELY)
    return rows_hold and is_whole and within(x, mip.lower, mip.upper, np.abs(x))


if __name__ == "__main__":
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)  # a search must not outlive whoever wanted it
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a parent in the background passes on "ignore"
    exchange = Path(sys.argv[1])
    asked = pickle.loads((exchange / "task").read_bytes())
    (exchange / "task").unlink()  # it is large, and a parent that is killed cannot clear up
    (exchange / "answer").write_bytes(pickle.dumps(solve(asked, exchange)))
