"""HiGHS, for an LP that the compiled method has given up on, or where that could not be compiled."""

import highspy
import numpy as np
from scipy import sparse

from scndlang.network.scenario import Floats
from scndlang.solve.lp.highs import add_columns, add_rows, floats, new_lp, solve_lp
from scndlang.solve.lp.kernels.simplex import AT_LOWER, AT_UPPER, BASIC

Status = highspy.HighsBasisStatus
OF_COLUMNS = {AT_LOWER: Status.kLower, AT_UPPER: Status.kUpper, BASIC: Status.kBasic}
OF_ROWS = {AT_LOWER: Status.kUpper, AT_UPPER: Status.kLower, BASIC: Status.kBasic}


def solved_by_highs(
    columns: sparse.csc_array,
    cost: Floats,
    bounds: tuple[Floats, Floats],
    sides: tuple[Floats, Floats],
    status: np.ndarray,
    what: str,
    may_be_infeasible: bool,
) -> tuple[Floats, Floats, np.ndarray] | None:
    """The solution, its duals and its basis; None if it is infeasible. It starts from the basis in `status`."""
    highs = new_lp()
    add_rows(highs, *sides)
    add_columns(highs, cost, *bounds, columns)
    if np.count_nonzero(status == BASIC) == columns.shape[0]:
        basis = highspy.HighsBasis()
        basis.col_status = [OF_COLUMNS[each] for each in status[: len(cost)].tolist()]
        basis.row_status = [OF_ROWS[each] for each in status[len(cost) :].tolist()]
        highs.setBasis(basis)
    if not solve_lp(highs, what, may_be_infeasible):
        return None
    basis = highs.getBasis()
    status = np.array([*_ours(basis.col_status, OF_COLUMNS), *_ours(basis.row_status, OF_ROWS)], dtype=np.int8)
    found = highs.getSolution()
    return floats(found.col_value), floats(found.row_dual), status


def _ours(statuses: list[Status], names: dict[int, Status]) -> list[int]:
    ours = {theirs: status for status, theirs in names.items()}
    return [ours.get(each, AT_LOWER) for each in statuses]
