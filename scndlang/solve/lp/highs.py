"""The few calls to HiGHS that all our solvers make, with its return codes checked."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from scndlang.network.scenario import Floats
from scndlang.solution.plan import NUMERICAL_ADVICE, SolverError

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)  # every program of ours is bounded


def new_highs(**options: Any) -> highspy.Highs:
    """A silent solver with these options."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, small_matrix_value=1e-12, **options)
    return highs


def new_lp() -> highspy.Highs:
    """For an LP that we have scaled, and will solve many times from its last basis."""
    return new_highs(
        presolve="off",
        threads=1,
        simplex_scale_strategy=0,
        simplex_dual_edge_weight_strategy=1,  # Devex: steepest edge would rebuild its weights after each change
        primal_feasibility_tolerance=1e-9,
        dual_feasibility_tolerance=1e-9,
    )


def set_options(highs: highspy.Highs, **options: Any) -> None:
    """Raises SolverError for one that HiGHS does not take."""
    for name, value in options.items():
        checked(highs.setOptionValue(name, value), f"the option {name}")


def checked(status: highspy.HighsStatus, what: str) -> None:
    """Raises SolverError if a call failed. `what` names what it was given."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}; {NUMERICAL_ADVICE}")


def add_columns(
    highs: highspy.Highs, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array | None = None
) -> None:
    """With their entries in the rows so far, if there is a matrix."""
    if matrix is None:
        matrix = sparse.csc_array((0, len(cost)))
    status = highs.addCols(len(cost), cost, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    checked(status, "the model's variables")


def add_rows(highs: highspy.Highs, lower: Floats, upper: Floats, matrix: sparse.csr_array | None = None) -> None:
    """With their entries in the columns so far, if there is a matrix."""
    if matrix is None:
        matrix = sparse.csr_array((len(lower), 0))
    status = highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    checked(status, "the model's constraints")


def set_row_bounds(highs: Any, rows: np.ndarray, lower: Floats, upper: Floats) -> None:
    """Gives these rows new sides."""
    checked(highs.changeRowsBounds(len(rows), rows, lower, upper), "a limit")


def floats(values: list[float]) -> Floats:
    """One of HiGHS's lists as an array."""
    return np.fromiter(values, float, len(values))


RETRIES: tuple[dict[str, Any], ...] = (
    {},
    {"simplex_scale_strategy": 2, "simplex_strategy": 4},
    {"simplex_scale_strategy": 2, "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
    {"presolve": "on", "solver": "ipm"},
    {"primal_feasibility_tolerance": 1e-6},  # for an LP that is feasible only just
)


def run_highs(highs: highspy.Highs) -> Status:
    """Solves, on this thread."""
    if highs.run() == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1]:
        # The first run on a thread fixes HiGHS's number of threads there, and it refuses any other number but 0.
        set_options(highs, threads=0)
        highs.run()
    return highs.getModelStatus()


def solve_lp(highs: highspy.Highs, what: str, may_be_infeasible: bool = True) -> bool:
    """Whether the LP is feasible. One that fails from its basis is tried again cold, then in other ways.
    Infeasibility counts only when a cold start finds it too."""
    status = run_highs(highs)
    for options in RETRIES:
        if status == Status.kOptimal:
            return True
        # Scaling stays on: HiGHS keeps its factors, and without scaling it then gives solutions still scaled.
        before = {name: highs.getOptionValue(name)[1] for name in options if name != "simplex_scale_strategy"}
        highs.clearSolver()
        set_options(highs, **options)
        status = run_highs(highs)
        set_options(highs, **before)
        if status == Status.kInfeasible and may_be_infeasible:
            return False
    if status != Status.kOptimal:
        raise SolverError(f"HiGHS could not solve {what} ({highs.modelStatusToString(status)}); {NUMERICAL_ADVICE}")
    return True
