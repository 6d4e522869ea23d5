"""An LP that holds only some of a much larger one's columns and rows, and forgets those that it stops using."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scndlang.network.graph import ranges
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.highs import checked, floats, iterations, new_lp, set_options, set_row_bounds, solve_lp

ABSENT = -1
IDLE_ROUNDS = 10
STALE_SHARE = 0.25  # forgetting costs a new factorization, so it waits until there is enough to forget


class Columns(NamedTuple):
    """Sparse columns, end to end, over all the rows of the large LP."""

    key: Ints  # what the owner knows each by
    length: Ints
    row: Ints
    value: Floats

    def joined(self, other: "Columns") -> "Columns":
        """These, and then the others."""
        return Columns._make(np.concatenate(pair) for pair in zip(self, other, strict=True))

    def only(self, keep: Flags) -> "Columns":
        """Those that are flagged."""
        entries = np.repeat(keep, self.length)
        return Columns(self.key[keep], self.length[keep], self.row[entries], self.value[entries])


def columns_of(matrix: sparse.csc_array, picked: Ints) -> Columns:
    """Some columns of a matrix, keyed by their numbers."""
    starts = matrix.indptr[picked]
    length = matrix.indptr[picked + 1] - starts
    entries = ranges(starts, length)
    return Columns(picked, length.astype(np.intp), matrix.indices[entries].astype(np.int32), matrix.data[entries])


class RestrictedLp:
    """Rows are known by their numbers in the large LP, and columns by their places here."""

    def __init__(self, height: int, is_long: bool = False) -> None:
        self.is_long = is_long
        self._highs: Any = self._new_highs()
        self._packed: tuple[Any, Any] | None = None  # the LP and its basis, in place of the solver
        none = np.zeros(0, dtype=np.intp)
        self.columns = Columns(none, none, none.astype(np.int32), np.zeros(0))
        self.upper = np.zeros(0)
        self.rows: Ints = none
        self.place = np.full(height, ABSENT, dtype=np.int32)  # of each row of the large LP
        self.last_entry = np.empty(height, dtype=np.int32)
        self.round = 0
        self.column_used: Ints = none  # the last round in which each mattered
        self.row_used: Ints = none
        self.inherited = 0, 0  # how many columns and rows it held when this round began
        self.in_use = np.zeros(0, dtype=bool), np.zeros(0, dtype=bool)  # columns and rows, in the last solution
        self.work = 0.0  # about the seconds spent, but the same in every run

    def _new_highs(self) -> Any:
        highs = new_lp()
        set_options(highs, dual_simplex_cost_perturbation_multiplier=0.0)  # removing it costs more than it saves
        if self.is_long:
            # Steepest edge pays for its weights here. HiGHS presolves only while it has no basis.
            set_options(highs, simplex_dual_edge_weight_strategy=2, presolve="on")
        return highs

    @property
    def highs(self) -> Any:
        """The solver, rebuilt if it has been packed."""
        if self._packed:
            lp, basis = self._packed
            self._highs = self._new_highs()
            self._packed = None
            checked(self._highs.passModel(lp), "a scenario's flows")
            if basis.valid:
                self._highs.setBasis(basis)
        return self._highs

    @property
    def size(self) -> int:
        """The number of its columns and rows."""
        return len(self.upper) + len(self.rows)

    def pack(self) -> None:
        """Frees the solver's working memory, which is some twenty times the LP's own, until it is next wanted."""
        self._packed = (self.highs.getLp(), self.highs.getBasis())
        self._highs = None

    def add_columns(self, columns: Columns, cost: Floats, upper: Floats) -> None:
        """With their entries in the rows that it holds."""
        place = self.place[columns.row]
        present = place != ABSENT
        starts = np.append(0, np.cumsum(present))[np.cumsum(columns.length) - columns.length]
        entries = int(present.sum()), starts, place[present], columns.value[present]
        checked(self.highs.addCols(len(cost), cost, np.zeros(len(cost)), upper, *entries), "a scenario's flows")
        self.columns, self.upper = self.columns.joined(columns), np.concatenate([self.upper, upper])
        self.column_used = np.concatenate([self.column_used, np.full(len(cost), self.round)])

    def add_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        """With the entries of the columns that it holds."""
        first = len(self.rows)
        columns = self.columns
        self.place[rows] = first + np.arange(len(rows))
        place = self.place[columns.row]
        new = np.flatnonzero(place >= first)
        new = new[np.argsort(place[new], kind="stable")]
        starts = np.searchsorted(place[new], self.place[rows])
        column = np.searchsorted(np.cumsum(columns.length), new, side="right")
        checked(self.highs.addRows(len(rows), lower, upper, len(new), starts, column, columns.value[new]), "a limit")
        self._note_rows(rows)

    def add_given_rows(self, rows: Ints, lower: Floats, upper: Floats, weights: sparse.csr_array, first: int) -> None:
        """Rows that no column has an entry for. Their weights are on the columns from `first` on, which must last."""
        self.place[rows] = len(self.rows) + np.arange(len(rows))
        entries = weights.nnz, weights.indptr[:-1], weights.indices + first, weights.data
        checked(self.highs.addRows(len(rows), lower, upper, *entries), "a cut")
        self._note_rows(rows)

    def extend(self, count: int) -> None:
        """The large LP gains rows, for `add_given_rows`."""
        self.place = np.append(self.place, np.full(count, ABSENT, dtype=np.int32))

    def _note_rows(self, rows: Ints) -> None:
        self.rows = np.concatenate([self.rows, rows])
        self.row_used = np.concatenate([self.row_used, np.full(len(rows), self.round)])

    def set_sides(self, lower: Floats, upper: Floats) -> None:
        """Of the rows that it holds."""
        set_row_bounds(self.highs, np.arange(len(lower), dtype=np.int32), lower, upper)

    def set_uppers(self, upper: Floats) -> None:
        """Of all the columns that it holds."""
        changed = np.flatnonzero(upper != self.upper)
        self.highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper[changed])
        self.upper = upper

    def set_costs(self, cost: Floats) -> None:
        """Of all the columns that it holds."""
        self.highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def solve(self) -> tuple[float, Floats, Floats]:
        """The objective, the solution, and the prices of the rows that it holds."""
        if not len(self.upper):
            return 0.0, np.zeros(0), np.zeros(len(self.rows))
        solve_lp(self.highs, "a scenario's flows", may_be_infeasible=False)
        steps = iterations(self.highs)
        size = self.size
        self.work += 5e-4 + 3e-7 * size + steps * (1e-5 + 4e-9 * size)
        solution = self.highs.getSolution()
        x = floats(solution.col_value)
        prices = floats(solution.row_dual)
        self.in_use = x > 0, prices != 0
        self.column_used[self.in_use[0]] = self.row_used[self.in_use[1]] = self.round
        return self.highs.getObjectiveValue(), x, prices

    def loads(self, x: Floats, everywhere: bool = False) -> tuple[Ints, Floats]:
        """The absent rows, or all rows, in which x has a sum above 0; and those sums."""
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

    def keep(self, columns: Ints) -> None:
        """Counts the columns at these places as used in this round."""
        self.column_used[columns] = self.round

    def newly_used(self) -> tuple[Ints, Ints]:
        """The places of the columns, and the rows, that came in this round and matter in its last solution."""
        columns, rows = (
            first + np.flatnonzero(used[first:]) for first, used in zip(self.inherited, self.in_use, strict=True)
        )
        return columns, self.rows[rows]

    def next_round(self, lasting_columns: int, lasting_rows: int) -> None:
        """Before each design. The first so many columns and rows are never forgotten."""
        self.round += 1
        self._forget(lasting_columns, lasting_rows)
        self.inherited = len(self.upper), len(self.rows)

    def _forget(self, lasting_columns: int, lasting_rows: int) -> None:
        """Idle columns and slack rows, other than the first few. The basis stays valid."""
        idle_columns, idle_rows = (used < self.round - IDLE_ROUNDS for used in (self.column_used, self.row_used))
        idle_columns[:lasting_columns] = idle_rows[:lasting_rows] = False
        if idle_columns.sum() + idle_rows.sum() < STALE_SHARE * (len(idle_columns) + len(idle_rows)) + 100:
            return
        basic = self.highs.getBasicVariables()[1]
        is_slack = np.zeros(len(idle_rows), dtype=bool)
        is_slack[-1 - basic[basic < 0]] = True  # HiGHS numbers a basic row -1 - row
        self.column_used[basic[basic >= 0]] = self.round
        idle_columns[basic[basic >= 0]] = False
        idle_rows &= is_slack
        self.highs.deleteCols(int(idle_columns.sum()), np.flatnonzero(idle_columns))
        self.highs.deleteRows(int(idle_rows.sum()), np.flatnonzero(idle_rows))
        self.columns = self.columns.only(~idle_columns)
        self.upper, self.column_used = self.upper[~idle_columns], self.column_used[~idle_columns]
        self.place[self.rows] = ABSENT
        self.rows, self.row_used = self.rows[~idle_rows], self.row_used[~idle_rows]
        self.place[self.rows] = np.arange(len(self.rows))
