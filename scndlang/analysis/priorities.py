"""A linear program that is solved for one aim after another, each among the optima of those before it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scndlang.analysis.simplex import run_lp, set_costs
from scndlang.formulation.mip import Mip
from scndlang.network.scenario import Floats
from scndlang.solution.plan import NUMERICAL_ADVICE, SolverError
from scndlang.solve.arc.mip import solve_with_highs
from scndlang.solve.control import SMALLEST_GAP, Control, Stopped
from scndlang.solve.lp.highs import add_columns, add_rows, floats, new_highs, set_row_bounds

FEASIBILITY = 1e-9
PRICED = 1e-8  # a smaller price may be rounding


class Priorities:
    """For programs that differ only in their bounds. One thread at a time may use it."""

    def __init__(self, lp: Mip, control: Control, gap: float, basis: Any = None) -> None:
        """`gap` is for whole numbers. `basis` comes from another program of the same shape."""
        self.control = control
        self.gap = max(gap, SMALLEST_GAP)
        self.basis = basis
        self._highs = new_highs(
            presolve="off",
            threads=1,
            simplex_dual_edge_weight_strategy=1,  # Devex: steepest edge would rebuild its weights for each basis
            primal_feasibility_tolerance=FEASIBILITY,
            dual_feasibility_tolerance=FEASIBILITY,
        )
        add_columns(self._highs, lp.cost, lp.lower, lp.upper)
        add_rows(self._highs, lp.row_lower, lp.row_upper, lp.matrix)

    def least(self, lp: Mip, aims: Sequence[Floats]) -> Floats | None:
        """The aims take the place of the program's cost. None if it is infeasible.

        Each call starts from the first optimum's basis, so that no answer depends on the order of the others.
        """
        if not len(lp.upper):
            return np.zeros(0) if np.all((lp.row_lower <= FEASIBILITY) & (lp.row_upper >= -FEASIBILITY)) else None
        aims = [aim for aim in aims if aim.any()] or aims[-1:]
        if len(lp.integers):
            whole = self._in_whole_numbers(lp, aims)
            if whole is None:
                return None
            lp = lp.fixed(lp.integers, np.round(whole[lp.integers]))
        highs = self._highs
        highs.changeColsBounds(len(lp.upper), np.arange(len(lp.upper)), lp.lower, lp.upper)
        set_row_bounds(highs, np.arange(len(lp.row_lower)), lp.row_lower, lp.row_upper)
        if self.basis is not None:
            highs.clearSolver()
            highs.setBasis(self.basis)
        for done, aim in enumerate(aims):
            if done:
                self._stay_optimal(lp)
            set_costs(highs, aim)
            if not run_lp(highs, self.control):
                if done:
                    raise SolverError(f"HiGHS lost flows that it had found; {NUMERICAL_ADVICE}")
                return None
        if self.basis is None:
            self.basis = highs.getBasis()
        return np.clip(floats(highs.getSolution().col_value), lp.lower, lp.upper)

    def _stay_optimal(self, lp: Mip) -> None:
        """Pins each column and row that has a price. A cap on the aim would do too, but its rounding leaks goods."""
        solution = self._highs.getSolution()
        x = floats(solution.col_value)
        columns = np.flatnonzero(np.abs(floats(solution.col_dual)) > PRICED)
        self._highs.changeColsBounds(len(columns), columns, x[columns], x[columns])
        level = floats(solution.row_value)
        sides = np.where(level - lp.row_lower <= lp.row_upper - level, lp.row_lower, lp.row_upper)
        rows = np.flatnonzero((np.abs(floats(solution.row_dual)) > PRICED) & np.isfinite(sides))
        set_row_bounds(self._highs, rows, sides[rows], sides[rows])

    def _in_whole_numbers(self, mip: Mip, aims: Sequence[Floats]) -> Floats | None:
        """Whole numbers have no prices, so here each aim is capped for those after it."""
        x = None
        for aim in aims:
            answer = solve_with_highs(replace(mip, cost=aim), self.gap, self.control, lambda *_: None)
            if not answer.is_finished:
                raise Stopped
            if answer.x is None:
                break
            x = answer.x
            least = float(aim @ x)
            mip = mip.with_row(aim, -np.inf, least + 1e-7 * (1 + abs(least)))
        return x
