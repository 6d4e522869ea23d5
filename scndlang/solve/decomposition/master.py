"""The master LP: the design, the subproblems' values, and those cuts from the pool that matter just now."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.matrices import arrays
from scndlang.formulation.program import Program
from scndlang.formulation.scaling import power_of_two
from scndlang.network.linear import Linear
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.branching import Box, Splits
from scndlang.solve.decomposition.covers import rounded
from scndlang.solve.decomposition.cut_pool import FEASIBILITY, CutPool
from scndlang.solve.decomposition.cuts import Cut
from scndlang.solve.decomposition.lane_rows import PlainLanes, add_needed_lanes
from scndlang.solve.decomposition.master_lp import MasterLp
from scndlang.solve.decomposition.steep_cuts import flattened
from scndlang.solve.decomposition.subproblems import Subproblems
from scndlang.solve.decomposition.valuation import Valuation

# The LP's units follow the best design, since its tolerances are absolute. In those units:
TYPICAL = 100.0  # a subproblem's value
VIOLATION = 1e-8
STEEP = 1e6  # a cut with larger numbers is flattened
ROUNDING = 1e-11  # of the objective, for each group
DRIFT = 16.0  # the units change once they are out by this factor


class Relaxation(NamedTuple):
    """The master's optimum in a box."""

    value: float  # in the user's units, like all objectives and bounds
    y: Floats  # by choice
    x: Floats  # by design column
    reduced: Floats  # by design column
    is_exact: bool  # no cut of the pool is violated


def cost_groups(subproblems: Subproblems) -> Ints:
    """Where only the expected cost counts, subproblems of about equal total weight share one cost variable. Its rows
    are sums of each member's best cut, so the bound is as strong as with a variable each, and the LP stays small."""
    probabilities = subproblems.probabilities
    most = tuning.GROUPS
    expressions = [subproblems.objective, *(rule.expression for rule in subproblems.spanning_rules)]
    if len(subproblems) <= most or any(risk.kind != "expected" for e in expressions for _, risk in e.risks):
        return np.arange(len(subproblems))
    order = np.argsort(-probabilities, kind="stable")
    before = np.cumsum(probabilities[order]) - probabilities[order]
    group = np.zeros(len(subproblems), dtype=np.intp)
    group[order] = np.minimum(before / probabilities.sum() * most, most - 1)
    return np.unique(group, return_inverse=True)[1]


class Master:
    """Its columns are the design's, a cost variable for each group of subproblems, and those that risks need. A cost
    variable counts from the least that its group can cost.

    Points, boxes and cuts come and go in the program's scaled units. `fit_units` must be called before `solve`.
    """

    def __init__(self, program: Program, subproblems: Subproblems, valuation: Valuation) -> None:
        self.program = program
        self.subproblems = subproblems
        self.valuation = valuation
        self.splits = Splits(program)
        self.size = len(program.network.choices)
        self.width = self.splits.width
        self.lanes = PlainLanes(program.network)
        self.pool = CutPool(self.size, subproblems.least)
        self.group = cost_groups(subproblems)
        self.groups = int(self.group.max()) + 1
        probabilities = subproblems.probabilities
        total = np.bincount(self.group, probabilities)[self.group]
        share = np.divide(probabilities, total, out=np.ones(len(total)), where=total > 0)
        # A last row and column carry the feasibility cut along.
        members = np.append(self.group, self.groups), np.arange(len(share) + 1)
        self.mixing = sparse.csr_array((np.append(share, 1.0), members))
        least = self.mixing @ np.append(subproblems.least, 0.0)
        self.has_least = np.isfinite(least)  # by group, like the next
        self.least = np.where(self.has_least, least, 0.0)
        self.subproblem_weight = valuation.weights()
        self.weight = np.bincount(self.group, self.subproblem_weight)  # by group
        upper = np.where(program.is_integer, np.floor(program.choice_upper + 1e-9), program.choice_upper)
        self.box = Box(np.zeros(self.width), np.append(upper, np.ones(self.width - self.size)))
        is_measured = np.isfinite(self.box.upper) & ~self.splits.is_integer
        # An amount counts in shares of its most.
        self.stretch = power_of_two(np.where(is_measured, self.box.upper, 1.0))
        self.fitted_to = np.full(2, math.inf)
        self.work = 0.0

    def fit_units(self, y: Floats, costs: Floats) -> None:
        """Makes the LP accurate for designs that cost about as much as this one."""
        costs = np.abs(np.where(np.isfinite(costs), costs, 0.0))
        paying, amounts = arrays(self.program.network.design_cost.choices)
        paid = amounts @ (y * self.program.choice_unit)[paying]
        operating = max(self.subproblems.probabilities @ costs, (self.subproblem_weight * costs).max())
        sizes = np.array([abs(paid) / self.subproblems.unit + operating, self.valuation.size(y, costs)])
        sizes = np.where(sizes > 0, sizes, [1.0, self.program.money])
        if np.any((sizes > DRIFT * self.fitted_to) | (DRIFT * sizes < self.fitted_to)):
            self.fitted_to = sizes
            self._build(*sizes)
            self._add_rows(np.flatnonzero(~self.has_least), self.pool.best(y)[1], y)

    def _build(self, typical_cost: float, objective_size: float) -> None:
        # An unlikely subproblem can cost much more than the others before it matters.
        rarity = 1 / np.clip(self.weight * self.groups, 1e-15, 1.0)
        self.unit = np.append(power_of_two(typical_cost / TYPICAL * rarity), 1.0)  # by group, then for feasibility
        self.money = float(power_of_two(np.array(objective_size / TYPICAL / self.groups)))
        form = self._formulation()
        objective = form.affine(self.subproblems.objective)
        lower, upper = form.column_bounds()
        lower[: self.width], upper[: self.width] = self.box
        stretch = np.append(self.stretch, np.ones(form.width - self.width))
        self.offset = objective.constant
        cost = form.dense(objective) * stretch / self.money
        matrix = sparse.csr_array(form.matrix() * stretch)
        self.lp = MasterLp(cost, (lower / stretch, upper / stretch), matrix, form.row_bounds(), self.lanes)

    def _formulation(self) -> Formulation:
        form = Formulation(self.program, self._operating)
        states = self.splits.states
        ones = np.ones(len(states))
        form.add_columns("no option", 0 * ones, ones)
        entries = [(np.full(len(columns), site), columns, np.ones(len(columns))) for site, columns in enumerate(states)]
        form.add_rows("one state", entries, ones, ones)
        form.add_columns("cost", np.where(self.has_least, 0.0, -math.inf)[:-1], np.full(self.groups, math.inf))
        add_needed_lanes(form, self.program)
        for item, rule in enumerate(self.subproblems.spanning_rules):
            form.add_spanning_rule(rule, item)
        return form

    def _operating(self, expression: Linear) -> ByScenario:
        members = self.subproblems.members
        scenario, member = members.nonzero()
        weight = self.subproblems.factor(expression) * self.unit[self.group] * (self.subproblem_weight > 0)
        least = self.subproblems.factor(expression) * (members @ self.least[self.group])
        return ByScenario(scenario, self.width + self.group[member], weight[member], least)

    def add_cut(self, subproblem: int, cut: Cut) -> None:
        """A lower bound on a subproblem's value."""
        self.pool.add(subproblem, cut.constant, cut.gradient)

    def add_feasibility_cut(self, cut: Cut) -> None:
        """It is magnified, so that the LP's tolerance hides less than a subproblem's test does."""
        for each in filter(None, (cut, rounded(cut, self.program.is_integer, self.program.choice_upper))):
            largest = max(np.abs(each.gradient * self.stretch[: self.size]).max(initial=0.0), abs(each.constant)) or 1.0
            unit = max(0.1 * min(1.0, largest), 1e-5 * largest)
            self.pool.add(FEASIBILITY, each.constant / unit, each.gradient / unit)

    def estimates(self, points: Floats) -> Floats:
        """What each subproblem costs at least, at each design; infinite where the design is ruled out."""
        best = self.pool.best_values(points)
        self.work += 2.5e-10 * points.size * self.pool.length
        return np.where(best[:, -1:] > 100 * VIOLATION, math.inf, best[:, :-1])

    def solve(self, box: Box, cutoff: float = math.inf, slack: float = 0.0) -> Relaxation | None:
        """None if it is infeasible. Stops once it reaches `cutoff`, or once the pool could add less than `slack`."""
        if np.any(box.lower > box.upper):
            return None
        lp = self.lp
        lp.set_bounds(box.lower / self.stretch, box.upper / self.stretch)
        lp.forget(tuning.CUTS_PER_GROUP * self.groups + tuning.SPARE_CUTS)
        previous = np.zeros(0)
        while solved := lp.solve():
            self.work += lp.take_work() + 1.2e-4 + 2e-10 * self.pool.length * self.size
            x = solved.x[: self.width] * self.stretch
            value = (solved.bound - ROUNDING * self.groups) * self.money + self.offset
            reduced = solved.reduced[: self.width] * self.money / self.stretch
            relaxed = Relaxation(value, x[: self.size], x, reduced, is_exact=False)
            if value >= cutoff:
                return relaxed
            best, which = self.pool.best(relaxed.y)
            costs = (self.mixing @ best - self.least) / self.unit
            excess = costs - np.append(solved.x[self.width : self.width + self.groups], 0.0)
            excess[:-1] *= self.weight > 0
            # Rows that leave the solution where it was are within the LP's tolerance, or have been flattened.
            is_violated = (excess > VIOLATION + 1e-11 * np.abs(costs)) & (not np.array_equal(solved.x, previous))
            missing = np.maximum(excess * self.unit, 0.0)[:-1] @ self.weight * self.subproblems.unit
            missing += (solved.objective - solved.bound) * self.money
            if VIOLATION * self.money < missing < slack and not is_violated[-1]:
                return relaxed
            if not is_violated.any():
                return relaxed._replace(is_exact=True)
            self._add_rows(np.flatnonzero(is_violated), which, relaxed.y)
            previous = solved.x
        return None

    def _add_rows(self, groups: Ints, which: Ints, y: Floats) -> None:
        """For each of these groups, the sum of its members' cuts."""
        unit = self.unit[groups]
        stretch = self.stretch[: self.size]
        gradients = (self.mixing @ self.pool.gradients[which])[groups] / unit[:, None]
        constants = (self.mixing @ self.pool.constants[which] - self.least)[groups] / unit
        is_steep = np.maximum(np.abs(gradients * stretch).max(axis=1, initial=0.0), np.abs(constants)) > STEEP
        box = Box(self.box.lower[: self.size], self.box.upper[: self.size])
        for at in np.flatnonzero(is_steep & (groups < self.groups) & self.has_least[groups]):
            constants[at], gradients[at] = flattened(
                Cut(constants[at], gradients[at]), y, box, self.program.is_integer, STEEP
            )
        self.lp.add_cuts(-gradients * stretch, constants, np.where(groups < self.groups, self.width + groups, NONE))
