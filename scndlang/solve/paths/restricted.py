"""An LP that holds only some of a much larger one's columns and rows, and forgets those that it stops using."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.network.graph import ranges
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.lp.kernels.simplex import AT_LOWER, BASIC
from scndlang.solve.lp.warm import Basis, Lp, Matrix, Solution

ABSENT = -1


class Columns(NamedTuple):
    """Sparse columns, end to end, over all the rows of the large LP."""

    key: Ints  # what the owner knows each by
    length: Ints
    row: np.ndarray  # of 32 bits
    value: Floats

    def joined(self, other: "Columns") -> "Columns":
        """Return these, and then the others."""
        return Columns._make(np.concatenate(pair) for pair in zip(self, other, strict=True))

    def only(self, keep: Flags) -> "Columns":
        """Return those that are flagged."""
        entries = np.repeat(keep, self.length)
        return Columns(self.key[keep], self.length[keep], self.row[entries], self.value[entries])


def columns_of(matrix: sparse.csc_array, picked: Ints) -> Columns:
    """Return some columns of a matrix, keyed by their numbers."""
    starts = matrix.indptr[picked]
    length = matrix.indptr[picked + 1] - starts
    entries = ranges(starts, length)
    return Columns(picked, length.astype(np.intp), matrix.indices[entries].astype(np.int32), matrix.data[entries])


class RestrictedLp:
    """The restricted LP. Rows are known by their numbers in the large LP, and columns by their places here."""

    def __init__(self, height: int) -> None:
        none = np.zeros(0, dtype=np.intp)
        self.columns = Columns(none, none, none.astype(np.int32), np.zeros(0))
        self.upper = np.zeros(0)
        self.rows: Ints = none
        self.place = np.full(height, ABSENT, dtype=np.int32)  # of each row of the large LP
        self.last_entry = np.empty(height, dtype=np.int32)
        self.round = 0
        self.column_used: Ints = none  # the last round in which each mattered
        self.row_used: Ints = none
        self.status = np.zeros(0, dtype=np.int8)  # these two are the basis: by column, and then by row
        self.weight = np.zeros(0, dtype=np.float32)
        self._lp: Lp | None = None  # until its shape changes
        self.work = 0.0

    def _insert(self, at: int, count: int, status: int) -> None:
        self.status = np.concatenate([self.status[:at], np.full(count, status, dtype=np.int8), self.status[at:]])
        self.weight = np.concatenate([self.weight[:at], np.zeros(count, dtype=np.float32), self.weight[at:]])
        self._lp = None

    def add_columns(self, columns: Columns, upper: Floats) -> None:
        """Add columns, with their entries in all rows of the large LP."""
        self._insert(len(self.upper), len(upper), AT_LOWER)
        self.columns = self.columns.joined(columns)
        self.upper = np.concatenate([self.upper, upper])
        self.column_used = np.concatenate([self.column_used, np.full(len(upper), self.round)])

    def add_rows(self, rows: Ints) -> None:
        """Add rows of the large LP that this one does not hold."""
        self._insert(len(self.status), len(rows), BASIC)
        self.place[rows] = len(self.rows) + np.arange(len(rows))
        self.rows = np.concatenate([self.rows, rows])
        self.row_used = np.concatenate([self.row_used, np.full(len(rows), self.round)])

    def _matrix(self) -> Matrix:
        place = self.place[self.columns.row]
        present = (place != ABSENT).nonzero()[0]
        start = np.zeros(len(self.upper) + 1, dtype=np.intp)
        start[1:] = np.searchsorted(present, np.cumsum(self.columns.length))
        return Matrix(len(self.rows), start, place[present], self.columns.value[present])

    def solve(self, cost: Floats, sides: tuple[Floats, Floats]) -> Solution:
        """Solve with these costs and sides for the columns and rows that it holds."""
        lp = self._lp = self._lp or Lp(self._matrix(), "a scenario's flows")
        lp.basis = Basis(self.status, self.weight, lp.basis.duals)
        lp.work = 0.0
        found = lp.solve(cost, (lp.matrix.zeros, self.upper), sides)
        assert found is not None
        self.status, self.weight, _ = lp.basis
        self.work += 2e-4 + lp.work
        self.column_used[found.x > 0] = self.row_used[found.duals != 0] = self.round
        return found

    def loads(self, x: Floats, everywhere: bool = False) -> tuple[Ints, Floats]:
        """Return the absent rows, or all rows, in which x has a sum above 0; and those sums."""
        columns = self.columns
        used = np.flatnonzero(x > 0)
        length = columns.length[used]
        entries = ranges(np.cumsum(columns.length)[used] - length, length)
        row = columns.row[entries]
        amount = columns.value[entries] * np.repeat(x[used], length)
        if not everywhere:
            is_absent = self.place[row] == ABSENT
            row = row[is_absent]
            amount = amount[is_absent]
        # Each row's last entry stands for it, which spares a sort and an array as tall as the large LP.
        self.last_entry[row] = np.arange(len(row))
        load = np.bincount(self.last_entry[row], amount, len(row)).astype(float, copy=False)
        kept = np.flatnonzero(load > 0)
        return row[kept].astype(np.intp), load[kept]

    def next_round(self, lasting_columns: int, lasting_rows: int) -> None:
        """Before each design, forget idle columns and slack rows, other than the first so many of each."""
        self.round += 1
        width = len(self.upper)
        is_idle = np.concatenate([self.column_used, self.row_used]) < self.round - 10
        is_idle[:width] &= self.status[:width] != BASIC
        is_idle[width:] &= self.status[width:] == BASIC
        is_idle[:lasting_columns] = is_idle[width : width + lasting_rows] = False
        if is_idle.sum() < 0.15 * len(is_idle) + 20:  # forgetting waits until it is worth a new matrix
            return
        is_kept = ~is_idle
        self.status = self.status[is_kept]
        self.weight = self.weight[is_kept]
        self.columns = self.columns.only(is_kept[:width])
        self.upper = self.upper[is_kept[:width]]
        self.column_used = self.column_used[is_kept[:width]]
        self.place[self.rows] = ABSENT
        self.rows = self.rows[is_kept[width:]]
        self.row_used = self.row_used[is_kept[width:]]
        self.place[self.rows] = np.arange(len(self.rows))
        self._lp = None
