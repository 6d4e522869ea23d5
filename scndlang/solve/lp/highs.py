"""HiGHS as the LP solver behind our own, and the few calls that it shares with the MIP engine."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import NUMERICAL_ADVICE, SolverError
from scndlang.solve.lp.kernels.simplex import AT_LOWER, AT_UPPER, BASIC
from scndlang.solve.tolerances import LP_TOLERANCE, MIP_TOLERANCE

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)  # every program of ours is bounded
BasisStatus = highspy.HighsBasisStatus
COLUMN_STATUS = {AT_LOWER: BasisStatus.kLower, AT_UPPER: BasisStatus.kUpper, BASIC: BasisStatus.kBasic}
ROW_STATUS = {AT_LOWER: BasisStatus.kUpper, AT_UPPER: BasisStatus.kLower, BASIC: BasisStatus.kBasic}
UNKNOWN = -1  # a status that no basis has

# For an LP that we have scaled, and will solve many times from its last basis.
LP_OPTIONS = {
    "presolve": "off",
    "threads": 1,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge would rebuild its weights after each change
    "primal_feasibility_tolerance": LP_TOLERANCE,
    "dual_feasibility_tolerance": LP_TOLERANCE,
}
PRESOLVED = {"presolve": "on", "simplex_scale_strategy": 2, "simplex_dual_edge_weight_strategy": -1}
# The cold starts that follow a failed solve, in order.
RETRIES: tuple[dict[str, Any], ...] = (
    {},
    {"simplex_scale_strategy": 2, "simplex_strategy": 4},
    {"primal_feasibility_tolerance": MIP_TOLERANCE, "dual_feasibility_tolerance": MIP_TOLERANCE},
    {"presolve": "on", "solver": "ipm"},
    {"primal_feasibility_tolerance": 10 * MIP_TOLERANCE},  # for an LP that is feasible only just
)


def new_highs(**options: Any) -> highspy.Highs:
    """Return a silent solver with these options."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, small_matrix_value=1e-12, **options)
    return highs


def set_options(highs: highspy.Highs, **options: Any) -> None:
    """Set these options, and raise SolverError for one that HiGHS does not take."""
    for name, value in options.items():
        checked(highs.setOptionValue(name, value), f"the option {name}")


def checked(status: highspy.HighsStatus, what: str) -> None:
    """Raise SolverError if a call failed. `what` names what it was given."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}; {NUMERICAL_ADVICE}")


def add_columns(
    highs: highspy.Highs, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array | None = None
) -> None:
    """Add columns, with their entries in the rows so far, if there is a matrix."""
    if matrix is None:
        matrix = sparse.csc_array((0, len(cost)))
    status = highs.addCols(len(cost), cost, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    checked(status, "the model's variables")


def add_rows(highs: highspy.Highs, lower: Floats, upper: Floats, matrix: sparse.csr_array | None = None) -> None:
    """Add rows, with their entries in the columns so far, if there is a matrix."""
    if matrix is None:
        matrix = sparse.csr_array((len(lower), 0))
    status = highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    checked(status, "the model's constraints")


def floats(values: list[float]) -> Floats:
    """Return one of HiGHS's lists as an array."""
    return np.fromiter(values, float, len(values))


class WarmHighs:
    """One HiGHS instance that keeps an LP, and its factorization, from one solve to the next."""

    def __init__(self, columns: sparse.csc_array) -> None:
        height, width = columns.shape
        self._highs: Any = new_highs(**LP_OPTIONS)
        # What HiGHS holds, so that it is told only of changes.
        self._cost = np.zeros(width)
        self._bounds = np.zeros((2, width))
        self._sides = np.zeros((2, height))
        self._status = np.repeat(np.array([AT_LOWER, BASIC], dtype=np.int8), [width, height])
        add_rows(self._highs, *self._sides)
        add_columns(self._highs, self._cost, self._bounds[0], self._bounds[1], columns)

    @property
    def iterations(self) -> int:
        """Return the number of simplex iterations in the last run."""
        return max(0, self._highs.getInfoValue("simplex_iteration_count")[1])

    def add_rows(self, rows: sparse.csr_array) -> None:
        """Append these rows. The next solve gives them their sides."""
        sides = np.zeros((2, rows.shape[0]))
        add_rows(self._highs, sides[0], sides[1], rows)
        self._sides = np.hstack([self._sides, sides])
        self._status = np.append(self._status, np.full(rows.shape[0], BASIC, dtype=np.int8))

    def delete_rows(self, rows: Ints) -> None:
        """Delete the rows with these numbers, which must be in rising order."""
        checked(self._highs.deleteRows(len(rows), rows), "to drop rows")
        self._sides = np.delete(self._sides, rows, axis=1)
        self._status = np.delete(self._status, len(self._cost) + rows)

    def solve(
        self,
        cost: Floats,
        bounds: tuple[Floats, Floats],
        sides: tuple[Floats, Floats],
        status: np.ndarray | None,
        what: str,
        check: Callable[[], None] | None,
        may_be_infeasible: bool,
    ) -> tuple[Floats, Floats, Floats, np.ndarray] | None:
        """Return the solution, the duals, the reduced costs and the basis, or None if the LP is infeasible.

        The solve starts from the basis in `status`. Without one, it starts with HiGHS's presolve.
        """
        highs = self._highs
        changed = np.flatnonzero(cost != self._cost)
        checked(highs.changeColsCost(len(changed), changed, cost[changed]), "a cost")
        self._cost[:] = cost
        for held, (lower, upper), change in (
            (self._bounds, bounds, highs.changeColsBounds),
            (self._sides, sides, highs.changeRowsBounds),
        ):
            changed = np.flatnonzero((lower != held[0]) | (upper != held[1]))
            checked(change(len(changed), changed, lower[changed], upper[changed]), "a limit")
            held[:] = lower, upper
        if status is not None and not np.array_equal(status, self._status):
            self._set_basis(status)
        if not self._climb(PRESOLVED if status is None else {}, what, check, may_be_infeasible):
            self._status[:] = UNKNOWN
            return None
        found = highs.getSolution()
        x = floats(found.col_value)
        self._read_basis(x, floats(found.row_value))
        return x, floats(found.row_dual), floats(found.col_dual), self._status.copy()

    def _climb(
        self, first: dict[str, Any], what: str, check: Callable[[], None] | None, may_be_infeasible: bool
    ) -> bool:
        """Return whether the LP is feasible. Infeasibility counts only when a cold start finds it too."""
        highs = self._highs
        for attempt, options in enumerate((first, *RETRIES)):
            if attempt:
                highs.clearSolver()
            # Scaling stays on: HiGHS keeps its factors, and without scaling it then gives solutions still scaled.
            before = {name: highs.getOptionValue(name)[1] for name in options if name != "simplex_scale_strategy"}
            set_options(highs, **options)
            try:
                status = _run(highs, check)
            finally:
                set_options(highs, **before)
            if status == Status.kOptimal:
                return True
            if attempt and status == Status.kInfeasible and may_be_infeasible:
                return False
        raise SolverError(f"HiGHS could not solve {what} ({highs.modelStatusToString(status)}); {NUMERICAL_ADVICE}")

    def _set_basis(self, status: np.ndarray) -> None:
        width = len(self._cost)
        if np.count_nonzero(status == BASIC) == len(status) - width:
            basis = highspy.HighsBasis()
            basis.col_status = [COLUMN_STATUS[each] for each in status[:width].tolist()]
            basis.row_status = [ROW_STATUS[each] for each in status[width:].tolist()]
            self._highs.clearSolver()
            self._highs.setBasis(basis)

    def _read_basis(self, x: Floats, loads: Floats) -> None:
        """Note the basis from arrays, since `getBasis` makes a Python object for each variable."""
        is_at_upper = np.concatenate(
            [x - self._bounds[0] > self._bounds[1] - x, loads - self._sides[0] < self._sides[1] - loads]
        )
        self._status = np.where(is_at_upper, AT_UPPER, AT_LOWER).astype(np.int8)
        if self._highs.getNumNz():
            basic = self._highs.getBasicVariables()[1]
            self._status[np.where(basic >= 0, basic, len(x) - 1 - basic)] = BASIC
        else:  # HiGHS solves such an LP without a factorization
            self._status[len(x) :] = BASIC


def _run(highs: highspy.Highs, check: Callable[[], None] | None) -> Status:
    """Solve on this thread. `check` is called at each iteration, and what it raises ends the solve."""
    raised: list[Exception] = []

    def poll(event: Any) -> None:
        try:
            if check:
                check()
        except Exception as error:
            raised.append(error)
        event.interrupt(bool(raised))

    callbacks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt) if check else ()
    for callback in callbacks:
        callback.subscribe(poll)
    if highs.run() == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1]:
        # The first run on a thread fixes HiGHS's number of threads there, and it refuses any other number but 0.
        set_options(highs, threads=0)
        highs.run()
    for callback in callbacks:
        callback.unsubscribe(poll)
    if raised:
        raise raised[0]
    return highs.getModelStatus()
