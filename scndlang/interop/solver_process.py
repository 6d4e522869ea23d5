"""The process in which `other_solvers` runs a solver through linopy."""

import ctypes
import locale
import math
import pickle
import re
import signal
import sys
import time
import traceback
from pathlib import Path
from typing import Any

import linopy
import numpy as np

from scndlang.formulation.mip import Mip
from scndlang.interop.labelled import linopy_model
from scndlang.interop.native import found_solution, stated_bound
from scndlang.interop.other_solvers import SOLVERS, Task
from scndlang.interop.processes import heed_ctrl_c
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import SolverError
from scndlang.solve.arc.mip import Answer

PR_SET_PDEATHSIG = 1
LOOSELY = 1e-4  # GLPK reports six digits. The design is evaluated afresh, so this need only tell a solution from none.
STOPPED = re.compile("time|limit|interrupt|abort|ctrl-c", re.IGNORECASE)
INFEASIBLE = re.compile("infeasible|integer empty", re.IGNORECASE)


def solve(task: Task, folder: Path) -> Answer:
    """Solve the labelled model. The solver's files go into the folder."""
    mip = task.model.mip
    model, labels = linopy_model(task.model)
    model.solver_dir = folder
    condition, own_words = _run(model, task, folder / "solution")
    # linopy calls it infeasible when CPLEX runs out of time without a solution.
    was_stopped = bool(STOPPED.search(f"{condition} {own_words}"))
    if INFEASIBLE.search(own_words if condition == "unknown" else condition) and not was_stopped:
        return Answer(None, math.inf, True)

    x = _solution(task.solver, model.solver, labels, folder / "solution")
    is_optimal = condition == "optimal"
    if x is not None:
        # CPLEX and Xpress forget a variable that is in no row and costs nothing.
        is_unused = (np.bincount(mip.matrix.indices, minlength=len(x)) == 0) & (mip.cost == 0)
        x = np.where(is_unused, np.clip(0.0, mip.lower, mip.upper), x)
        x = x if _is_feasible(mip, x) else None
    if x is None and (is_optimal or not (was_stopped or _has_stopped(task, model))):
        raise SolverError(_failure(task, model, own_words if condition == "unknown" else condition))
    bound = stated_bound(model.solver) if len(mip.integers) else None
    if bound is None and is_optimal:
        # All that `optimal` proves is the gap that we asked for.
        objective = float(model.objective.value or 0.0)
        bound = objective * (1 - task.gap) if objective >= 0 else objective / (1 - task.gap)
    return Answer(None if x is None else x[:-1], -math.inf if bound is None else bound, is_optimal)


def _has_stopped(task: Task, model: linopy.Model) -> bool:
    """Return whether the solver was stopped. Some end in the same words as when they have failed."""
    native = getattr(model.solver, "solver_model", None)
    if native is not None and task.solver == "xpress":
        return bool(native.attributes.solvestatus.name == "STOPPED")
    return time.time() >= task.deadline - 0.1


def _failure(task: Task, model: linopy.Model, ending: str) -> str:
    native = getattr(model.solver, "solver_model", None)
    if native is not None and task.solver == "cplex":
        try:
            native.solve()  # linopy swallows the error, such as a model too large for the licence
        except Exception as error:
            return str(error).strip()
    return f"it ended as `{ending}` without a solution"


def _run(model: linopy.Model, task: Task, solution_file: Path) -> tuple[str, str]:
    """Run the solver and return how it ended, in linopy's words and in the solver's own."""
    io_api = "direct" if task.solver in ("highs", "gurobi") else None
    files: dict[str, Any] = {"solution_fn": solution_file, "keep_files": True} if task.solver == "cbc" else {}
    try:
        _, condition = model.solve(task.solver, io_api, sanitize_zeros=False, **files, **_options(task))
    except KeyboardInterrupt:
        return "user_interrupt", ""
    except Exception as error:
        # linopy asks a solver that was stopped for its solution, and each raises an error of its own if it has none.
        if all(frame.name != "safe_get_solution" for frame in traceback.extract_tb(error.__traceback__)):
            raise
        return "terminated_by_limit", ""
    status = getattr(model.solver, "status", None)
    return condition, str(status.legacy_status).strip() if status else ""


def _options(task: Task) -> dict[str, Any]:
    dialect = SOLVERS[task.solver]
    options: dict[str | None, float] = {dialect.gap: task.gap, dialect.absolute_gap: 0.0}
    if task.threads:
        options[dialect.threads] = task.threads
    if task.deadline < math.inf:
        seconds = min(max(0.01, task.deadline - time.time()), 1e6)
        options[dialect.seconds] = math.ceil(seconds) if task.solver == "glpk" else seconds
    return {name: value for name, value in options.items() if name}


def _solution(name: str, solver: Any, labels: Ints, file: Path) -> Floats | None:
    if name == "cbc" and file.exists():  # linopy gives nothing where CBC was stopped with a solution
        values = dict(re.findall(r"\b(x\d+) +(\S+)", file.read_text()))
        return np.array([float(values.get(f"x{label}", 0.0)) for label in labels])
    return found_solution(solver, labels)


def _is_feasible(mip: Mip, x: Floats) -> bool:
    def within(values: Floats, lower: Floats, upper: Floats, sizes: Floats) -> bool:
        return bool(np.all(np.maximum(lower - values, values - upper) <= LOOSELY * (1 + sizes)))

    rows_hold = within(mip.matrix @ x, mip.row_lower, mip.row_upper, abs(mip.matrix) @ np.abs(x))
    is_whole = np.allclose(x[mip.integers], np.round(x[mip.integers]), rtol=0, atol=LOOSELY)
    return rows_hold and is_whole and within(x, mip.lower, mip.upper, np.abs(x))


if __name__ == "__main__":
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)  # a search must not outlive whoever wanted it
    heed_ctrl_c()
    exchange = Path(sys.argv[1])
    asked = pickle.loads((exchange / "task").read_bytes())
    if sys.platform == "win32" and asked.solver == "scip":
        locale.setlocale(locale.LC_CTYPE, ".UTF-8")  # SCIP is given paths in UTF-8, and a user's name may have an é
    (exchange / "task").unlink()  # it is large, and a parent that is killed cannot clear up
    (exchange / "answer").write_bytes(pickle.dumps(solve(asked, exchange)))
