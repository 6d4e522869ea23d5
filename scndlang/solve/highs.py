"""The few calls to HiGHS that all our solvers make, with its return codes checked."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from scndlang.network.scenario import Floats
from scndlang.solution.plan import SolverError

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)  # every program of ours is bounded
NUMERICAL_ADVICE = "numbers that lie very far apart are the usual cause; leave out the tiny ones, or use `unlimited`"


def new_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    set_options(highs, output_flag=False, small_matrix_value=1e-12, **options)
    return highs


def set_options(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        checked(highs.setOptionValue(name, value), f"the option {name}")


def checked(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}; {NUMERICAL_ADVICE}")


def add_columns(
    highs: highspy.Highs, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array | None = None
) -> None:
    if matrix is None:
        matrix = sparse.csc_array((0, len(cost)))
    status = highs.addCols(len(cost), cost, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    checked(status, "the model's variables")


def add_rows(highs: highspy.Highs, lower: Floats, upper: Floats, matrix: sparse.csr_array | None = None) -> None:
    if matrix is None:
        matrix = sparse.csr_array((len(lower), 0))
    status = highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    checked(status, "the model's constraints")


def set_row_bounds(highs: Any, rows: np.ndarray, lower: Floats, upper: Floats) -> None:
    checked(highs.changeRowsBounds(len(rows), rows, lower, upper), "a limit")


def floats(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))


RETRIES: tuple[dict[str, Any], ...] = (
    {"presolve": "off", "simplex_strategy": 1},
    {"presolve": "off", "simplex_strategy": 4},
    {"presolve": "on", "solver": "ipm"},
)


def solve_lp(highs: highspy.Highs, what: str) -> bool:
    """Whether the LP is feasible. One that fails from its basis is tried again cold, then by other algorithms."""
    highs.run()
    status = highs.getModelStatus()
    for options in RETRIES:
        if status in (Status.kOptimal, Status.kInfeasible):
            break
        before = {name: highs.getOptionValue(name)[1] for name in options}
        highs.clearSolver()
        set_options(highs, **options)
        highs.run()
        status = highs.getModelStatus()
        set_options(highs, **before)
    if status not in (Status.kOptimal, Status.kInfeasible):
        raise SolverError(f"HiGHS could not solve {what} ({highs.modelStatusToString(status)}); {NUMERICAL_ADVICE}")
    return status == Status.kOptimal
