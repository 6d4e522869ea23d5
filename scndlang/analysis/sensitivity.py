"""How a linear program's optimum moves with its rows' bounds, also where the duals are degenerate.

A dual is trusted only as far as its basis stays feasible. Past that, the program is solved again from that basis.
Columns join as pricing calls for them, since a plan uses few of a network's lanes.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Control
from scndlang.solve.lp.highs import (
    add_columns,
    add_rows,
    checked,
    floats,
    new_highs,
    set_options,
    set_row_bounds,
    solve_lp,
)

TOLERANCE = 1e-7  # that of HiGHS
SMALL_STEP = 1e-5  # large enough for HiGHS to notice, and small beside any scaled quantity
ROUNDING = 1e-10
BATCH = 128  # right-hand sides at a time, as their solutions are dense


class LinearProgram(NamedTuple):
    """To be minimized. Its matrix is by column, as pricing reads it."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats


class Sensitivity:
    """Each column of a `shifts` matrix is a direction in which to move both bounds of the rows."""

    lp: LinearProgram
    _highs: Any
    _columns: Ints

    def __init__(self, seconds: float = math.inf) -> None:
        """Past these `seconds`, every method raises `Stopped`."""
        self._control = Control(seconds)

    def solve(self, lp: LinearProgram, start: Ints) -> None:
        """`start` holds the columns of a feasible point. With the last program's matrix, its basis is reused."""
        if hasattr(self, "lp") and lp.matrix is self.lp.matrix:
            at = self._columns
            each = np.arange(len(self._columns))
            checked(self._highs.changeColsBounds(len(at), each, lp.lower[at], lp.upper[at]), "a bound")
            checked(self._highs.changeColsCost(len(at), each, lp.cost[at]), "a cost")
            set_row_bounds(self._highs, np.arange(len(lp.row_lower)), lp.row_lower, lp.row_upper)
        else:
            self._highs = new_highs(presolve="off")
            self._columns = np.zeros(0, dtype=np.intp)
            self._is_absent = np.ones(len(lp.cost), dtype=bool)
            add_rows(self._highs, lp.row_lower, lp.row_upper)
        self.lp = lp
        self._add(np.union1d(start, [0]))  # HiGHS solves no program without a column
        duals = self._optimize()
        if duals is None:
            raise SolverError("the linear program at the fixed design was found infeasible")
        self._duals, self._objective = duals, self._highs.getObjectiveValue()
        self._factorize()

    def gains(self, shifts: sparse.csc_array) -> Floats:
        """The change of the optimum after a whole step in each direction. The directions must only loosen rows."""
        changes = shifts.T @ self._duals
        # The optimum is convex in the bounds, so what has no price gains nothing.
        for at in _batches(np.flatnonzero(changes < 0)):
            self._control.check()
            moves = self._basis.solve(shifts[:, at].toarray())
            steps = np.maximum(1.0, SMALL_STEP / _largest(shifts[:, at]))
            moves *= steps
            leaves = (moves > self._above[:, None] + ROUNDING) | (-moves > self._below[:, None] + ROUNDING)
            for i in np.flatnonzero(leaves.any(axis=0)):
                objective, rate = self._moved(shifts[:, [at[i]]], steps[i])
                change = objective - self._objective if steps[i] == 1 else rate
                changes[at[i]] = change if abs(change) > 1e-13 * abs(self._objective) or steps[i] > 1 else 0.0
        return changes

    def rates(self, shifts: sparse.csc_array) -> Floats:
        """The derivative of the optimum in each direction; infinite where any step is infeasible."""
        rates = shifts.T @ self._duals
        largest = _largest(shifts)
        is_stuck = np.zeros(len(rates), dtype=bool)
        for at in _batches(np.flatnonzero(np.minimum(self._above, self._below) <= TOLERANCE)):
            self._control.check()
            units = np.zeros((len(self._duals), len(at)), order="F")
            units[at, np.arange(len(at))] = 1
            moves = shifts.T @ self._basis.solve(units, "T")
            noise = ROUNDING * largest[:, None]
            leaves = (moves > noise) & (self._above[at] <= TOLERANCE) | (moves < -noise) & (
                self._below[at] <= TOLERANCE
            )
            is_stuck |= leaves.any(axis=1)
        for i in np.flatnonzero(is_stuck):
            rates[i] = self._moved(shifts[:, [i]], SMALL_STEP / largest[i])[1]
        return rates

    def _add(self, columns: Ints) -> None:
        lp = self.lp
        new = columns[self._is_absent[columns]].astype(np.intp)
        if len(new):
            add_columns(self._highs, lp.cost[new], lp.lower[new], lp.upper[new], lp.matrix[:, new])
            self._columns = np.concatenate([self._columns, new])
            self._is_absent[new] = False

    def _optimize(self) -> Floats | None:
        """The duals, or None if it is infeasible."""
        while True:
            wanted = self._is_absent & (self.lp.upper > 0)
            if self._is_feasible():
                duals = floats(self._highs.getSolution().row_dual)
                reduced = self.lp.cost - self.lp.matrix.T @ duals
                entering = np.flatnonzero(wanted & (reduced < -TOLERANCE))
                if not len(entering):
                    return duals
                self._add(entering[np.argsort(reduced[entering])[: max(100, len(duals) // 4)]])
            elif wanted.any():
                self._add(np.flatnonzero(wanted))
            else:
                return None

    def _is_feasible(self) -> bool:
        self._control.check()
        # HiGHS counts its limit over all its runs.
        set_options(self._highs, time_limit=self._highs.getRunTime() + self._control.remaining)
        try:
            return solve_lp(self._highs, "the program at the fixed design")
        except SolverError:
            self._control.check()
            raise

    def _factorize(self) -> None:
        """The basis of `matrix·x - rows = 0`, and the room that each of its variables has above and below."""
        lp = self.lp
        solution = self._highs.getSolution()
        height = len(self._duals)
        status, basic = self._highs.getBasicVariables()
        checked(status, "to give its basis")
        inner = basic[basic >= 0]
        rows = -1 - basic[basic < 0]
        columns = self._columns[inner]
        slacks = -sparse.eye_array(height, format="csc")[:, rows]
        self._basis = splu(sparse.hstack([lp.matrix[:, columns], slacks], format="csc"))
        value = np.concatenate([floats(solution.col_value)[inner], floats(solution.row_value)[rows]])
        self._above = np.maximum(0.0, np.concatenate([lp.upper[columns], lp.row_upper[rows]]) - value)
        self._below = np.maximum(0.0, value - np.concatenate([lp.lower[columns], lp.row_lower[rows]]))

    def _moved(self, shift: sparse.csc_array, step: float) -> tuple[float, float]:
        """The optimum after a step in one direction, and its slope there."""
        rows = shift.indices
        lower = self.lp.row_lower[shift.indices]
        upper = self.lp.row_upper[shift.indices]
        set_row_bounds(self._highs, rows, lower + step * shift.data, upper + step * shift.data)
        duals = self._optimize()
        found = (math.inf, math.inf) if duals is None else (self._highs.getObjectiveValue(), duals[rows] @ shift.data)
        set_row_bounds(self._highs, rows, lower, upper)
        return found


def _largest(shifts: sparse.csc_array) -> Floats:
    largest = np.zeros(shifts.shape[1])
    entries = shifts.tocoo()
    np.maximum.at(largest, entries.col, np.abs(entries.data))
    return largest


def _batches(items: Ints) -> Iterator[Ints]:
    return (items[start : start + BATCH] for start in range(0, len(items), BATCH))
