"""The one way to solve an LP: again and again, each time from the last basis.

Our compiled simplex method tries first, and checks its answer against the matrix. If it gives up, HiGHS goes on from
its basis, and then tries the cold starts in `highs.RETRIES`. `checked.py` builds on this for programs whose numbers
may lie far apart.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.lp.kernels import simplex
from scndlang.solve.lp.kernels.library import address
from scndlang.solve.lp.kernels.simplex import AT_LOWER, BASIC, Ending
from scndlang.solve.tolerances import LP_TOLERANCE

if TYPE_CHECKING:
    from scndlang.solve.lp.highs import WarmHighs

BETWEEN_CHECKS = 10_000  # iterations, or fewer in proportion if the LP is tall
TALL = 20_000  # rows
MOST_ITERATIONS = 30  # for each row, besides those before the first check: the method is then taken to be cycling
# The work of a solve, in about seconds: for an operation and a call of the compiled method, and likewise for HiGHS.
OPERATION = 1.8e-9
CALL = 3e-5
HIGHS_OPERATION = 3e-9  # one entry of the matrix, in one iteration
HIGHS_CALL = 3e-4


class Matrix:
    """The sparse rows of any number of LPs, by column. No column may have a row twice."""

    def __init__(self, height: int, start: Ints, index: Ints, value: Floats, groups: Ints | None = None) -> None:
        """Few columns of a group are in use at a time, so only its best few are worked on. NONE is no group."""
        self.height = height
        self.width = len(start) - 1
        self.start = start.astype(np.int32, copy=False)
        self.index = index.astype(np.int32, copy=False)
        self.value = value.astype(float, copy=False)
        self.group = np.full(self.width, NONE, dtype=np.int32)
        self.group_count = 0
        if groups is not None:
            names, self.group[groups != NONE] = np.unique(groups[groups != NONE], return_inverse=True)
            self.group_count = len(names)
        self.zeros = np.zeros(self.width)

    @classmethod
    def of(cls, columns: sparse.csc_array, groups: Ints | None = None) -> "Matrix":
        """Return the matrix with these columns."""
        columns.sum_duplicates()
        return cls(columns.shape[0], columns.indptr, columns.indices, columns.data, groups)

    @property
    def columns(self) -> sparse.csc_array:
        """Return the matrix in SciPy's form."""
        return sparse.csc_array((self.value, self.index, self.start), shape=(self.height, self.width))


class Basis(NamedTuple):
    """A basis to start a solve from. Any will do, and one near the optimum is quick."""

    status: np.ndarray  # by column, and then by row
    weight: np.ndarray  # likewise: for choosing pivots; 0 where it is not known
    duals: Floats  # by row


def slack_basis(width: int, height: int) -> Basis:
    """Return the basis of an LP that has never been solved."""
    status = np.repeat(np.array([AT_LOWER, BASIC], dtype=np.int8), [width, height])
    return Basis(status, np.zeros(len(status), dtype=np.float32), np.zeros(height))


class Solution(NamedTuple):
    """An optimum. With an accuracy, columns at 0 may still have reduced costs a little below 0."""

    objective: float
    x: Floats
    duals: Floats
    reduced: Floats


class Lp:
    """An LP with its basis. Dense rows, over `dense_columns` alone, may be added after the matrix's and dropped."""

    def __init__(self, matrix: Matrix, what: str, dense_columns: Ints | None = None) -> None:
        """Start from the slack basis. `what` names the LP in an error."""
        self.matrix = matrix
        self.what = what
        self.basis = slack_basis(matrix.width, matrix.height)
        self.dense_columns = np.zeros(0, dtype=np.intp) if dense_columns is None else dense_columns
        self.dense_place = np.full(matrix.width if len(self.dense_columns) else 0, NONE, dtype=np.int32)
        self.dense_place[self.dense_columns] = np.arange(len(self.dense_columns))
        self.dense = self._room = np.zeros((0, len(self.dense_columns)))
        self.work = 0.0  # about the seconds spent, but the same in every run
        self._presolves_if_tall = False
        self._highs: WarmHighs | None = None  # made when it is first needed
        self._problem = simplex.Problem(
            width=matrix.width,
            start=address(matrix.start, np.int32, matrix.width + 1),
            index=address(matrix.index, np.int32, matrix.start[-1]),
            value=address(matrix.value, np.float64, matrix.start[-1]),
            dense_width=len(self.dense_columns),
            dense_place=self.dense_place.ctypes.data,
            group=address(matrix.group, np.int32, matrix.width),
            group_count=matrix.group_count,
            most_iterations=max(1, BETWEEN_CHECKS * TALL // max(TALL, matrix.height)),
        )

    @classmethod
    def of_network(cls, columns: sparse.csc_array, what: str) -> "Lp":
        """Return an LP for any matrix of flows. Columns are grouped by the first row that they add to, as are the flows
        into one balance. If it is tall, its first solve goes to HiGHS's presolve, which is then faster."""
        columns.sum_duplicates()
        adding = np.flatnonzero(columns.data > 0)[::-1]
        groups = np.full(columns.shape[1], NONE)
        groups[np.searchsorted(columns.indptr, adding, side="right") - 1] = columns.indices[adding]
        lp = cls(Matrix.of(columns, groups), what)
        lp._presolves_if_tall = True
        return lp

    @property
    def height(self) -> int:
        """Return the number of rows, with the dense ones."""
        return self.matrix.height + len(self.dense)

    @property
    def is_cold(self) -> bool:
        """Return whether the basis holds no column yet."""
        return not np.any(self.basis.status[: self.matrix.width] == BASIC)

    @property
    def is_dense_slack(self) -> Flags:
        """Return, for each dense row, whether its slack is basic, so that dropping it leaves a basis."""
        return self.basis.status[self.matrix.width + self.matrix.height :] == BASIC

    def start_from(self, basis: Basis) -> None:
        """Start the next solve from a copy of this basis, which may be that of another LP of the same shape."""
        self.basis = Basis._make(each.copy() for each in basis)

    def add_dense_rows(self, rows: Floats) -> None:
        """Append these dense rows."""
        before = len(self.dense)
        count = before + len(rows)
        if count > len(self._room):
            self._room = np.empty((2 * count, len(self.dense_columns)))
            self._room[:before] = self.dense
        self.dense = self._room[:count]
        self.dense[before:] = rows
        if self._highs:
            self._highs.add_rows(self._sparse(rows))
        fresh = zip(self.basis, (BASIC, 0.0, 0.0), strict=True)
        self.basis = Basis._make(np.concatenate([old, np.full(len(rows), new, old.dtype)]) for old, new in fresh)

    def keep_dense_rows(self, is_kept: Flags) -> None:
        """Drop the dense rows that are not flagged."""
        kept = self.dense[is_kept]
        self.dense = self._room[: len(kept)]
        self.dense[:] = kept
        if self._highs:
            self._highs.delete_rows(self.matrix.height + np.flatnonzero(~is_kept))
        parts = (np.split(each, [len(each) - len(is_kept)]) for each in self.basis)
        self.basis = Basis._make(np.concatenate([lasting, dense[is_kept]]) for lasting, dense in parts)

    def solve(
        self,
        cost: Floats,
        bounds: tuple[Floats, Floats],
        sides: tuple[Floats, Floats],
        accuracy: float = 0.0,
        check: Callable[[], None] | None = None,
        may_be_infeasible: bool = False,
        presolve: bool = False,
    ) -> Solution | None:
        """Return an optimum, or None if the LP is infeasible and may be. Raise SolverError if all attempts fail.

        It may stop within the share `accuracy` of the optimum, at a feasible solution. A long solve calls `check` now
        and then. With `presolve`, it goes straight to HiGHS and its presolve.
        """
        problem = self._problem
        width = self.matrix.width
        height = self.height
        if not width and np.all((sides[0] <= LP_TOLERANCE) & (sides[1] >= -LP_TOLERANCE)):
            return Solution(0.0, cost, np.zeros(height), cost)
        if not width and may_be_infeasible:
            return None
        if presolve or (self._presolves_if_tall and height > TALL and self.is_cold):
            return self.solve_by_highs(cost, bounds, sides, check, may_be_infeasible, presolve=True)
        x = np.empty(width)
        reduced = np.empty(width)
        problem.height = height
        problem.dense_height = len(self.dense)
        problem.dense = address(self.dense, np.float64, self.dense.size)
        problem.cost, problem.lower, problem.upper, problem.x, problem.reduced = (
            address(each, np.float64, width) for each in (cost, *bounds, x, reduced)
        )
        problem.row_lower, problem.row_upper, problem.duals = (
            address(each, np.float64, height) for each in (*sides, self.basis.duals)
        )
        problem.status = address(self.basis.status, np.int8, width + height)
        problem.weight = address(self.basis.weight, np.float32, width + height)
        problem.accuracy = accuracy
        for _ in range(1 + MOST_ITERATIONS * height // problem.most_iterations):
            ending = simplex.run(problem)
            self.work += CALL + OPERATION * problem.operations
            if ending != Ending.PAUSED:
                break
            if check:
                check()
        if ending == Ending.OPTIMAL:
            return Solution(problem.objective, x, self.basis.duals.copy(), reduced)
        if ending == Ending.INFEASIBLE and may_be_infeasible:
            return None
        return self.solve_by_highs(cost, bounds, sides, check, may_be_infeasible)

    def solve_by_highs(
        self,
        cost: Floats,
        bounds: tuple[Floats, Floats],
        sides: tuple[Floats, Floats],
        check: Callable[[], None] | None = None,
        may_be_infeasible: bool = False,
        presolve: bool = False,
    ) -> Solution | None:
        """Solve as `solve` does, but without the compiled method. With `presolve`, the basis is not used."""
        if self._highs is None:
            from scndlang.solve.lp.highs import WarmHighs

            self._highs = WarmHighs(self.matrix.columns)
            self._highs.add_rows(self._sparse(self.dense))
        status = None if presolve else self.basis.status
        found = self._highs.solve(cost, bounds, sides, status, self.what, check, may_be_infeasible)
        entries = len(self.matrix.value) + self.dense.size
        self.work += HIGHS_CALL + HIGHS_OPERATION * entries * (50 + self._highs.iterations)
        if found is None:
            return None
        x, duals, reduced, status = found
        self.basis = Basis(status, np.zeros(len(status), dtype=np.float32), duals.copy())
        return Solution(float(cost @ x), x, duals, reduced)

    def _sparse(self, dense: Floats) -> sparse.csr_array:
        row, place = np.nonzero(dense)
        entries = dense[row, place], (row, self.dense_columns[place])
        return sparse.csr_array(entries, shape=(len(dense), self.matrix.width))
