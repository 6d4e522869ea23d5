"""A linear program solved to nearly all the digits that doubles have, however far apart its numbers lie.

Nothing that the solver says is taken on trust. Its solution is checked against each row's own size, and its duals
give a bound that holds whatever they are (Neumaier and Shcherbina, 2004). Until the two meet, it is asked again in
other ways.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.formulation.matrices import times
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import NOISE
from scndlang.formulation.scaling import unit_for
from scndlang.network.scenario import Floats
from scndlang.solution.plan import SolverError
from scndlang.solve.arc.mip import loaded, stop_lp_with
from scndlang.solve.control import Control
from scndlang.solve.lp.conditioning import Posed, as_it_is, conditioned, narrowed, spans
from scndlang.solve.lp.highs import INFEASIBLE, Status, floats, run_highs

FEASIBLE = 1e-8  # relative to a row's terms
TRACE = 1e-12  # relative to a column's range: what rounding leaves where there should be 0
CLOSED = 1e-9  # between the value and the bound, relative to the objective's terms
SIZE = 2.0**10  # of conditioned rows, so that the solver's 1e-9 is 1e-12 of each
# Each attempt: the share below which a row's terms are left out (None: the program as it is), and whether to presolve.
ATTEMPTS = ((None, True), (1e-13, False), (1e-13, False), (1e-7, False), (1e-10, True), (1e-13, True), (None, False))


class Solved(NamedTuple):
    """Without `x`, an infinite bound says that the program is infeasible, and any other that nobody can tell."""

    x: Floats | None
    bound: float
    lp: Mip  # with bounds that keep every optimal solution
    duals: Floats | None = None  # by row

    @property
    def value(self) -> float:
        """The objective at `x`."""
        return math.inf if self.x is None else float(self.lp.cost @ self.x) + self.lp.offset

    @property
    def size(self) -> float:
        """Of the objective's terms, which rounding is relative to."""
        return 0.0 if self.x is None else float(np.abs(self.lp.cost) @ np.abs(self.x))

    def optimal_face(self) -> Mip:
        """The program with all held fast that has a price, so that just the optimal solutions are left. Unlike a
        limit on the objective, this leaves no tolerance that a second objective could spend."""
        lp = self.lp
        x = self.x
        duals = self.duals
        assert x is not None and duals is not None
        reduced, sizes = _reduced_costs(lp, duals)
        is_held = (np.abs(reduced) > 1e-11 * sizes) & (x == np.where(reduced > 0, lp.lower, lp.upper))
        row_lower = np.where(duals < 0, lp.row_upper, lp.row_lower)
        row_upper = np.where(duals > 0, lp.row_lower, lp.row_upper)
        return replace(lp.fixed(np.flatnonzero(is_held), x[is_held]), row_lower=row_lower, row_upper=row_upper)


def solve_checked(lp: Mip, control: Control | None = None) -> Solved:
    """It must not be unbounded. Raises Stopped when the control says so."""
    best = Solved(None, lp.least, lp)
    refusals = 0
    for unseen, presolve in ATTEMPTS:
        base = lp if unseen is None else narrowed(lp, best.value + 1e-6 * best.size)
        if base is None:
            refusals += 2
        else:
            posed = as_it_is(lp, _cost_unit(lp)) if unseen is None else conditioned(base, SIZE, unseen, 1e8)
            status, x, duals = _run(posed, len(lp.row_lower), presolve, control)
            refusals += status in INFEASIBLE
            if status == Status.kOptimal:
                best = _improved(best, base, x, duals)
        if best.x is None and refusals >= 2:
            return best._replace(bound=math.inf)
        if best.x is not None and best.value - best.bound <= CLOSED * best.size:
            break
    return best._replace(bound=min(best.bound, best.value))


def _cost_unit(lp: Mip) -> float:
    """With ties in the large costs settled exactly, the small ones must still be seen."""
    costs = np.abs(lp.cost[(lp.lower < lp.upper) & (lp.cost != 0)])
    return unit_for(np.minimum(costs, 1e7 * costs.min(initial=math.inf)), costs.max(initial=0.0) / 1e3)


def _run(posed: Posed, height: int, presolve: bool, control: Control | None) -> tuple[Status, Floats, Floats]:
    lp = posed.mip
    duals = np.zeros(height)
    if not len(lp.cost):
        holds = np.all(lp.row_lower <= 1e-9) and np.all(lp.row_upper >= -1e-9)
        return Status.kOptimal if holds else Status.kInfeasible, posed.values, duals
    tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    try:
        highs = loaded(lp, presolve="on" if presolve else "off", **tolerances)
    except SolverError:  # it refuses vast numbers, which the next attempt has not
        return Status.kModelError, posed.values, duals
    if control:
        control.check()
        stop_lp_with(highs, control)
    status = run_highs(highs)
    if status != Status.kOptimal:
        if control:
            control.check()
        return status, posed.values, duals
    solution = highs.getSolution()
    duals[posed.rows] = floats(solution.row_dual) * posed.unit / posed.row_unit
    return status, posed.solution(floats(solution.col_value)), duals


def _improved(best: Solved, lp: Mip, x: Floats, duals: Floats) -> Solved:
    found = cleaned(lp, x)
    if found is not None and float(lp.cost @ found) + lp.offset < best.value:
        best = best._replace(x=found)
    if best.x is None:
        return best
    duals = np.where(np.isfinite(np.where(duals > 0, lp.row_lower, lp.row_upper)), duals, 0.0)
    bound = best.value - _duality_gap(lp, best.x, duals)
    return Solved(best.x, max(bound, best.bound), lp, duals) if bound > best.bound or best.duals is None else best


def cleaned(lp: Mip, x: Floats) -> Floats | None:
    """The point within its bounds, and with as few traces as the rows allow; None if it breaks a row."""
    x = np.clip(x, lp.lower, lp.upper)
    span = spans(lp)
    sizes = abs(lp.matrix)
    for trace in (TRACE * np.where(np.isfinite(span), span, 1.0), NOISE, 0.0):
        point = np.where((np.abs(x) <= trace) & (lp.lower <= 0), 0.0, x)
        load = lp.matrix @ point
        slack = FEASIBLE * (sizes @ np.abs(point)) + 0.1 * NOISE
        if np.all((load >= lp.row_lower - slack) & (load <= lp.row_upper + slack)):
            return point
    return None


def _reduced_costs(lp: Mip, duals: Floats) -> tuple[Floats, Floats]:
    """With the size of the terms that make up each."""
    return lp.cost - lp.matrix.T @ duals, np.abs(lp.cost) + abs(lp.matrix).T @ np.abs(duals)


def _duality_gap(lp: Mip, x: Floats, duals: Floats) -> float:
    """The most that any solution can save on x: each price times the slack of its row, and each reduced cost times
    the way to the bound that it favours."""
    reduced, sizes = _reduced_costs(lp, duals)
    way = np.abs(np.where(reduced > 0, lp.lower, lp.upper) - x)
    reduced[np.isinf(way) & (np.abs(reduced) <= 1e-11 * sizes)] = 0.0
    side = np.where(duals > 0, lp.row_lower, np.where(duals < 0, lp.row_upper, 0.0))
    slack = np.sign(duals) * (lp.matrix @ x - side) - TRACE * (abs(lp.matrix) @ np.abs(x))
    return float(times(np.abs(reduced), way).sum() + np.abs(duals) @ np.maximum(slack, 0.0))
