"""How a linear program's optimum moves with its rows' bounds, also where the duals are degenerate.

A dual is trusted only as far as its basis stays feasible. Past that, the program is solved again from that basis.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from scndlang.formulation.program import NOISE
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Control
from scndlang.solve.lp.kernels.simplex import BASIC
from scndlang.solve.lp.warm import Lp, Solution
from scndlang.solve.tolerances import MIP_TOLERANCE, SMALL_AMOUNT

BATCH = 128  # right-hand sides at a time, as their solutions are dense


class LinearProgram(NamedTuple):
    """An LP to be minimized, with its matrix by column."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csc_array
    row_lower: Floats
    row_upper: Floats


class Sensitivity:
    """An LP at its optimum. Each column of a `shifts` matrix is a direction in which to move both sides of the rows."""

    def __init__(self, lp: LinearProgram, control: Control, like: "Sensitivity | None" = None) -> None:
        """Solve the LP, from the basis of one that is `like` it. Every method raises Stopped if the control says so."""
        self.lp = lp
        self._control = control
        is_same = like is not None and like.lp.matrix is lp.matrix
        self._warm: Lp = like._warm if like and is_same else Lp.of_network(lp.matrix, "a design's flows")
        found = self._solve(lp.row_lower, lp.row_upper)
        if found is None:
            raise SolverError("the linear program at the fixed design was found infeasible")
        self._duals = found.duals
        self._objective = found.objective
        # The basis of `matrix·x - rows = 0`, and the room that each of its variables has above and below.
        basic = np.flatnonzero(self._warm.basis.status == BASIC)
        variables = sparse.hstack([lp.matrix, -sparse.eye_array(len(found.duals))], format="csc")
        self._basis = splu(variables[:, basic])
        value = np.append(found.x, lp.matrix @ found.x)[basic]
        self._above = np.maximum(0.0, np.append(lp.upper, lp.row_upper)[basic] - value)
        self._below = np.maximum(0.0, value - np.append(lp.lower, lp.row_lower)[basic])

    def gains(self, shifts: sparse.csc_array) -> Floats:
        """Return the change of the optimum after a whole step in each direction, which must only loosen rows."""
        changes = shifts.T @ self._duals
        # The optimum is convex in the bounds, so what has no dual gains nothing.
        for at in _batches(np.flatnonzero(changes < 0)):
            self._control.check()
            moves = self._basis.solve(shifts[:, at].toarray())
            steps = np.maximum(1.0, SMALL_AMOUNT / _largest(shifts[:, at]))
            moves *= steps
            leaves = (moves > self._above[:, None] + NOISE) | (-moves > self._below[:, None] + NOISE)
            for i in np.flatnonzero(leaves.any(axis=0)):
                objective, rate = self._moved(shifts[:, [at[i]]], steps[i])
                change = objective - self._objective if steps[i] == 1 else rate
                changes[at[i]] = change if abs(change) > 1e-13 * abs(self._objective) or steps[i] > 1 else 0.0
        return changes

    def rates(self, shifts: sparse.csc_array) -> Floats:
        """Return the derivative of the optimum in each direction; infinite where any step is infeasible."""
        rates = shifts.T @ self._duals
        largest = _largest(shifts)
        is_stuck = np.zeros(len(rates), dtype=bool)
        for at in _batches(np.flatnonzero(np.minimum(self._above, self._below) <= MIP_TOLERANCE)):
            self._control.check()
            units = np.zeros((len(self._duals), len(at)), order="F")
            units[at, np.arange(len(at))] = 1
            moves = shifts.T @ self._basis.solve(units, "T")
            noise = NOISE * largest[:, None]
            leaves = (moves > noise) & (self._above[at] <= MIP_TOLERANCE) | (moves < -noise) & (
                self._below[at] <= MIP_TOLERANCE
            )
            is_stuck |= leaves.any(axis=1)
        for i in np.flatnonzero(is_stuck):
            rates[i] = self._moved(shifts[:, [i]], SMALL_AMOUNT / largest[i])[1]
        return rates

    def _solve(self, row_lower: Floats, row_upper: Floats) -> Solution | None:
        lp = self.lp
        check = self._control.check
        check()
        return self._warm.solve(
            lp.cost, (lp.lower, lp.upper), (row_lower, row_upper), check=check, may_be_infeasible=True
        )

    def _moved(self, shift: sparse.csc_array, step: float) -> tuple[float, float]:
        """Return the optimum after a step in one direction, and its slope there."""
        direction = shift.toarray().ravel()
        found = self._solve(self.lp.row_lower + step * direction, self.lp.row_upper + step * direction)
        return (math.inf, math.inf) if found is None else (found.objective, float(found.duals @ direction))


def _largest(shifts: sparse.csc_array) -> Floats:
    largest = np.zeros(shifts.shape[1])
    entries = shifts.tocoo()
    np.maximum.at(largest, entries.col, np.abs(entries.data))
    return largest


def _batches(items: Ints) -> Iterator[Ints]:
    return (items[start : start + BATCH] for start in range(0, len(items), BATCH))
