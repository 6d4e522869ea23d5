"""A linear program solved to nearly all the digits that doubles have, however far apart its numbers lie.

Nothing that the solver says is taken on trust. Its solution is checked against each row's own size, and its duals
give a bound that holds whatever they are (Neumaier and Shcherbina, 2004). Until the two meet, the program is stated
again in other ways.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.formulation.matrices import times
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import NOISE
from scndlang.formulation.scaling import unit_for
from scndlang.network.scenario import Floats
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Control
from scndlang.solve.lp.conditioning import as_it_is, conditioned, is_far_apart, narrowed, spans
from scndlang.solve.lp.warm import Basis, Lp
from scndlang.solve.tolerances import EQUAL, ROUNDING, ROW_VIOLATION

SIZE = 2.0**10  # of conditioned rows, so that the LP's tolerance is a thousand times finer in each
# Each way to state the program: the share below which a row's terms are left out (None for the program as it is), and
# whether HiGHS presolves it. A way can come twice, as each solution narrows the bounds for the next.
RESTATEMENTS = (
    (None, False),
    (1e-13, False),
    (1e-13, False),
    (1e-7, False),
    (1e-10, True),
    (1e-13, True),
    (None, True),
)


class Solved(NamedTuple):
    """A checked answer. Without `x`, an infinite bound proves infeasibility, and any other bound proves nothing."""

    x: Floats | None
    bound: float
    lp: Mip  # with bounds that keep every optimal solution
    duals: Floats | None = None  # by row

    @property
    def value(self) -> float:
        """Return the objective at `x`."""
        return math.inf if self.x is None else float(self.lp.cost @ self.x) + self.lp.offset

    @property
    def size(self) -> float:
        """Return the sum of the objective's absolute terms, which rounding is relative to."""
        return 0.0 if self.x is None else float(np.abs(self.lp.cost) @ np.abs(self.x))


class CheckedLp:
    """Solves programs that share one matrix, each from the last one's basis. One thread at a time may use it."""

    def __init__(self, lp: Mip, control: Control | None = None, basis: Basis | None = None) -> None:
        """Prepare for programs with the matrix of `lp`. `basis` may come from any program of the same shape."""
        self.warm = _warm_lp(lp)
        self._check = control.check if control else None
        self._magnitudes = abs(lp.matrix)
        if basis is not None:
            self.warm.start_from(basis)

    def solve(self, lp: Mip) -> Solved:
        """Solve a program that is not unbounded, as an LP. Raise Stopped when the control says so."""
        best = Solved(None, lp.least, lp)
        verdicts = 0  # of infeasibility: where numbers lie far apart, a tolerance can cause one
        for unseen, presolve in RESTATEMENTS:
            base = lp if unseen is None else narrowed(lp, best.value + 1e-6 * best.size)
            if base is None:
                verdicts += 2
            else:
                with suppress(SolverError):
                    found = self._run(base, unseen, presolve)
                    best = self._improved(best, base, *found) if found else best
                    verdicts += 0 if found else 1 if is_far_apart(lp) else 2
            if best.x is None and verdicts >= 2:
                return best._replace(bound=math.inf)
            if best.x is not None and best.value - best.bound <= EQUAL * best.size:
                break
        return best._replace(bound=min(best.bound, best.value))

    def solve_in_order(self, lp: Mip, objectives: Sequence[Floats]) -> Floats | None:
        """Minimize each objective among the optima of those before it. Return None if no solution is found."""
        first, *others = [each for each in objectives if each.any()] or objectives[:1]
        solved = self.solve(replace(lp, cost=first, offset=0.0))
        for done, objective in enumerate(others):
            if solved.x is None or all(_is_least(lp, each, solved.x) for each in others[done:]):
                break
            better = self.solve(replace(self._optimal_face(solved), cost=objective))
            if better.x is None:
                break
            solved = better
        return solved.x

    def _run(self, lp: Mip, unseen: float | None, presolve: bool) -> tuple[Floats, Floats] | None:
        """Return the solution and the duals that the solver claims, or None if it finds the program infeasible."""
        if self._check:
            self._check()
        posed = as_it_is(lp, _cost_unit(lp)) if unseen is None else conditioned(lp, SIZE, unseen, 1e8)
        stated = posed.mip
        warm = self.warm if unseen is None else _warm_lp(stated)
        numbers = stated.cost, (stated.lower, stated.upper), (stated.row_lower, stated.row_upper)
        found = warm.solve(*numbers, check=self._check, may_be_infeasible=True, presolve=presolve)
        if found is None:
            return None
        duals = np.zeros(len(lp.row_lower))
        duals[posed.rows] = np.where(np.abs(found.duals) > ROUNDING, found.duals, 0.0) * posed.unit / posed.row_unit
        return posed.solution(found.x), duals

    def _improved(self, best: Solved, lp: Mip, x: Floats, duals: Floats) -> Solved:
        found = cleaned(lp, x)
        if found is not None and float(lp.cost @ found) + lp.offset < best.value:
            best = best._replace(x=found)
        if best.x is None:
            return best
        duals = np.where(np.isfinite(np.where(duals > 0, lp.row_lower, lp.row_upper)), duals, 0.0)
        bound = best.value - self._duality_gap(lp, best.x, duals)
        return Solved(best.x, max(bound, best.bound), lp, duals) if bound > best.bound or best.duals is None else best

    def _reduced_costs(self, lp: Mip, duals: Floats) -> tuple[Floats, Floats]:
        """Return the reduced costs, and how far rounding may have moved each."""
        sizes = np.abs(lp.cost) + self._magnitudes.T @ np.abs(duals)
        return lp.cost - lp.matrix.T @ duals, 10 * ROUNDING * sizes

    def _duality_gap(self, lp: Mip, x: Floats, duals: Floats) -> float:
        """Return the most that any solution can save on x: each dual times the slack of its row, and each reduced
        cost times the distance to the bound that it favours."""
        reduced, rounding = self._reduced_costs(lp, duals)
        distance = np.abs(np.where(reduced > 0, lp.lower, lp.upper) - x)
        reduced[np.isinf(distance) & (np.abs(reduced) <= rounding)] = 0.0
        side = np.where(duals > 0, lp.row_lower, np.where(duals < 0, lp.row_upper, 0.0))
        slack = np.sign(duals) * (lp.matrix @ x - side) - ROUNDING * (self._magnitudes @ np.abs(x))
        return float(times(np.abs(reduced), distance).sum() + np.abs(duals) @ np.maximum(slack, 0.0))

    def _optimal_face(self, solved: Solved) -> Mip:
        """Return the program of just the optimal solutions: each column with a reduced cost and each row with a dual
        is fixed. Unlike a limit on the objective, this leaves no tolerance that a second objective could spend."""
        x, _, lp, duals = solved
        assert x is not None and duals is not None
        reduced, rounding = self._reduced_costs(lp, duals)
        is_fixed = (np.abs(reduced) > rounding) & (x == np.where(reduced > 0, lp.lower, lp.upper))
        row_lower = np.where(duals < 0, lp.row_upper, lp.row_lower)
        row_upper = np.where(duals > 0, lp.row_lower, lp.row_upper)
        return replace(lp.fixed(np.flatnonzero(is_fixed), x[is_fixed]), row_lower=row_lower, row_upper=row_upper)


def solve_checked(lp: Mip, control: Control | None = None) -> Solved:
    """Solve one program, as `CheckedLp.solve` does."""
    return CheckedLp(lp, control).solve(lp)


def cleaned(lp: Mip, x: Floats) -> Floats | None:
    """Return x within its bounds, with tiny values set to 0 as far as the rows allow; or None if it breaks a row."""
    x = np.clip(x, lp.lower, lp.upper)
    span = spans(lp)
    sizes = abs(lp.matrix)
    for tiny in (ROUNDING * np.where(np.isfinite(span), span, 1.0), NOISE, 0.0):
        point = np.where((np.abs(x) <= tiny) & (lp.lower <= 0), 0.0, x)
        load = lp.matrix @ point
        slack = ROW_VIOLATION * (sizes @ np.abs(point)) + 0.1 * NOISE
        if np.all((load >= lp.row_lower - slack) & (load <= lp.row_upper + slack)):
            return point
    return None


def _warm_lp(lp: Mip) -> Lp:
    return Lp.of_network(lp.matrix.tocsc(), "the flows of a design")


def _is_least(lp: Mip, objective: Floats, x: Floats) -> bool:
    """Return whether each column in the objective is at its better bound."""
    return bool(np.all((objective == 0) | (x == np.where(objective > 0, lp.lower, lp.upper))))


def _cost_unit(lp: Mip) -> float:
    """Return a unit in which the small costs are still seen once ties in the large ones are settled exactly."""
    costs = np.abs(lp.cost[(lp.lower < lp.upper) & (lp.cost != 0)])
    return unit_for(np.minimum(costs, 1e7 * costs.min(initial=math.inf)), costs.max(initial=0.0) / 1e3)
