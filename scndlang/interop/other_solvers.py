"""`--solver`: one of linopy's solvers, in a process of its own.

Solvers print, log, take over Ctrl-C and overrun their time limits, and linopy offers no way to stop them.
"""

import math
import pickle
import re
import subprocess
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from scndlang.formulation.mip import Mip
from scndlang.interop.families import Labelled, labelled
from scndlang.interop.processes import interrupt, python_process
from scndlang.solution.plan import SolverError
from scndlang.solve.arc.mip import NO_HINTS, Answer, Engine, Hints, Report, solve_with_highs
from scndlang.solve.control import Control
from scndlang.text.names import closest, listing

_CHILD = "scndlang.interop.solver_process"
_ENV = {"FOR_DISABLE_CONSOLE_CTRL_HANDLER": "1"}  # or on Windows, the Fortran library within SCIP takes Ctrl-C
GRACE_SECONDS = 5.0  # for a solver that was told to stop to hand over its best
LAST_DIGIT = 5e-8  # CBC and GLPK report the objective as text, and its last digit must not reopen the gap


class Dialect(NamedTuple):
    """What a solver calls its options."""

    gap: str | None  # None: it is left to prove the exact optimum
    absolute_gap: str | None
    seconds: str
    threads: str | None  # None: it uses one
    install: str


SOLVERS = {
    "highs": Dialect("mip_rel_gap", "mip_abs_gap", "time_limit", "threads", "`pip install highspy`"),
    "scip": Dialect("limits/gap", "limits/absgap", "limits/time", None, "`pip install pyscipopt`"),
    "cbc": Dialect("ratioGap", "allowableGap", "sec", None, "put the `cbc` program on the PATH"),
    "glpk": Dialect(None, None, "tmlim", None, "put the `glpsol` program on the PATH"),
    "gurobi": Dialect("MIPGap", "MIPGapAbs", "TimeLimit", "Threads", "`pip install gurobipy`"),
    "cplex": Dialect(
        "mip.tolerances.mipgap", "mip.tolerances.absmipgap", "timelimit", "threads", "`pip install cplex`"
    ),
    "xpress": Dialect("miprelstop", "mipabsstop", "timelimit", "threads", "`pip install xpress`"),
    "mosek": Dialect(
        "MSK_DPAR_MIO_TOL_REL_GAP",
        "MSK_DPAR_MIO_TOL_ABS_GAP",
        "MSK_DPAR_OPTIMIZER_MAX_TIME",
        "MSK_IPAR_NUM_THREADS",
        "`pip install mosek`",
    ),
    "copt": Dialect("RelGap", "AbsGap", "TimeLimit", "Threads", "`pip install coptpy`"),
    "knitro": Dialect("mip_opt_gap_rel", "mip_opt_gap_abs", "maxtime", "numthreads", "`pip install knitro`"),
    "mindopt": Dialect("MIP/GapRel", "MIP/GapAbs", "MaxTime", "NumThreads", "`pip install mindoptpy`"),
    "cuopt": Dialect("mip_relative_gap", "mip_absolute_gap", "time_limit", None, "install NVIDIA cuOpt"),
}


class Task(NamedTuple):
    """What the other process is to do."""

    solver: str
    model: Labelled
    gap: float
    deadline: float  # by the wall clock, which the two processes share
    threads: int | None = None


def linopy_engine(name: str | None) -> Engine:
    """Return what solves the labelled arc model: the named solver, or else the built-in HiGHS.

    Raises ValueError for a solver that is unknown or not installed.
    """
    if name is None:
        from scndlang.interop.labelled import solve_labelled

        return solve_labelled
    solver = name.lower()
    if solver not in SOLVERS:
        meant = closest(name, SOLVERS)
        remedy = f"did you mean `{meant}`?" if meant else f"choose {listing(SOLVERS, len(SOLVERS), 'or')}"
        raise ValueError(f"linopy has no mixed-integer solver called {name!r}; {remedy}")
    from linopy import solvers

    if not getattr(solvers, solvers.SolverName(solver).name).is_available():
        raise ValueError(f"the solver `{solver}` is not installed; {SOLVERS[solver].install}")
    return partial(_solve, solver)


def _solve(solver: str, mip: Mip, gap: float, control: Control, report: Report, hints: Hints = NO_HINTS) -> Answer:
    """Solve in another process. linopy passes no start or cutoff on, so those serve only where HiGHS stands in."""
    if not control.remaining:
        return Answer(None, -math.inf, False)
    if not mip.matrix.nnz:
        return solve_with_highs(mip, gap, control, report, hints)  # several solvers refuse a program without rows
    model = labelled(mip, hints.origin)
    task = Task(solver, model, max(0.0, gap - LAST_DIGIT), time.time() + control.remaining, hints.threads)
    answer = _in_child(task, control)
    # Presolves have called feasible models infeasible, and GLPK says the same when its time is up.
    return solve_with_highs(mip, gap, control, report, hints) if answer.bound == math.inf else answer


def _in_child(task: Task, control: Control) -> Answer:
    with tempfile.TemporaryDirectory(prefix="scndlang-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "task").write_bytes(pickle.dumps(task))
        with (
            (folder / "log").open("wb") as log,
            python_process(_CHILD, name, env=_ENV, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as child,
        ):
            while child.poll() is None and control.remaining:
                time.sleep(0.02)
            # A part of a search is not told of Ctrl-C, but only that its time is gone early.
            if time.time() < task.deadline - 0.1:
                interrupt(child)
            with suppress(subprocess.TimeoutExpired):
                child.wait(GRACE_SECONDS)
        if child.returncode == 0:
            return pickle.loads((folder / "answer").read_bytes())
        if not control.remaining:
            return Answer(None, -math.inf, False)
        last_words = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2]
        last_words = re.sub(r"^[\w.]+Error: ", "", last_words)
        raise SolverError(f"{task.solver} failed: {last_words or f'exit code {child.returncode}'}")
