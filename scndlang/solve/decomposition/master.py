"""The master LP: the design, the subproblems' values, and those cuts from the pool that matter just now."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.program import Program, arrays
from scndlang.formulation.scaling import power_of_two
from scndlang.network.linear import Linear
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.branching import Box, Splits
from scndlang.solve.decomposition.covers import rounded
from scndlang.solve.decomposition.cut_pool import FEASIBILITY, CutPool
from scndlang.solve.decomposition.cuts import Cut
from scndlang.solve.decomposition.steep_cuts import flattened
from scndlang.solve.decomposition.subproblems import Subproblems
from scndlang.solve.decomposition.valuation import Valuation
from scndlang.solve.highs import add_columns, add_rows, checked, floats, iterations, new_lp, solve_lp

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
    probabilities, most = subproblems.probabilities, tuning.GROUPS
    expressions = [subproblems.objective, *(rule.expression for rule in subproblems.spanning_rules)]
    if len(subproblems) <= most or any(risk.kind != "expected" for e in expressions for _, risk in e.risks):
        return np.arange(len(subproblems))
    order = np.argsort(-probabilities, kind="stable")
    before = np.cumsum(probabilities[order]) - probabilities[order]
    group = np.zeros(len(subproblems), dtype=np.intp)
    group[order] = np.minimum(before / probabilities.sum() * most, most - 1)
    return np.unique(group, return_inverse=True)[1]


class Master:
    """Its columns are the design's, one cost variable for each group of subproblems, and those that risks need.

    Points, boxes and cuts come and go in the program's scaled units. `fit_units` must be called before `solve`.
    """

    def __init__(self, program: Program, subproblems: Subproblems, valuation: Valuation) -> None:
        self.program, self.subproblems, self.valuation = program, subproblems, valuation
        self.splits = Splits(program)
        self.size = len(program.network.choices)
        self.width = self.splits.width
        self.pool = CutPool(self.size, subproblems.least)
        self.group = cost_groups(subproblems)
        self.groups = int(self.group.max()) + 1
        probabilities = subproblems.probabilities
        total = np.bincount(self.group, probabilities)[self.group]
        share = np.divide(probabilities, total, out=np.ones(len(total)), where=total > 0)
        # A last row and column carry the feasibility cut along.
        members = np.append(self.group, self.groups), np.arange(len(share) + 1)
        self.mixing = sparse.csr_array((np.append(share, 1.0), members))
        self.least = self.mixing @ np.append(subproblems.least, 0.0)  # by group
        self.subproblem_weight = valuation.weights()
        self.weight = np.bincount(self.group, self.subproblem_weight)  # by group
        upper = np.where(program.is_integer, np.floor(program.choice_upper + 1e-9), program.choice_upper)
        self.box = Box(np.zeros(self.width), np.append(upper, np.ones(self.width - self.size)))
        is_measured = np.isfinite(self.box.upper) & ~self.splits.is_integer
        self.stretch = power_of_two(
            np.where(is_measured, self.box.upper, 1.0)
        )  # an amount counts in shares of its most
        self.fitted_to = np.full(2, math.inf)
        self.solves = 0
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
        self.highs: Any = new_lp()
        add_columns(self.highs, form.dense(objective) * stretch / self.money, lower / stretch, upper / stretch)
        matrix = sparse.csr_array(form.matrix() * stretch)
        row_lower, row_upper = form.row_bounds()
        add_rows(self.highs, row_lower, row_upper, matrix)
        # By row: about the most slack that it can have, with the sign of its price.
        self.signed_slack = abs(matrix).sum(axis=1) * (1.0 * np.isfinite(row_lower) - np.isfinite(row_upper))
        self.current = self.box
        self.fixed_rows = form.height
        self.last_binding: Ints = np.zeros(0, dtype=np.intp)  # by row of cuts

    def _formulation(self) -> Formulation:
        form, states = Formulation(self.program, self._operating), self.splits.states
        ones = np.ones(len(states))
        form.add_columns("no option", 0 * ones, ones)
        entries = [(np.full(len(columns), site), columns, np.ones(len(columns))) for site, columns in enumerate(states)]
        form.add_rows("one state", entries, ones, ones)
        form.add_columns("cost", self.least[:-1] / self.unit[:-1], np.full(self.groups, math.inf))
        for item, rule in enumerate(self.subproblems.spanning_rules):
            form.add_spanning_rule(rule, item)
        return form

    def _operating(self, expression: Linear) -> ByScenario:
        members = self.subproblems.members
        scenario, member = members.nonzero()
        weight = self.subproblems.factor(expression) * self.unit[self.group] * (self.subproblem_weight > 0)
        return ByScenario(scenario, self.width + self.group[member], weight[member], np.zeros(members.shape[0]))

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
        changed = np.flatnonzero((box.lower != self.current.lower) | (box.upper != self.current.upper))
        self.highs.changeColsBounds(len(changed), changed, *(side[changed] / self.stretch[changed] for side in box))
        self.current = box
        self._drop_idle_rows()
        previous = np.zeros(0)
        while True:
            if not solve_lp(self.highs, "the design's relaxation"):
                return None
            self._count_work()
            solution = self.highs.getSolution()
            columns = floats(solution.col_value)
            x = np.clip(columns[: self.width] * self.stretch, box.lower, box.upper)
            duals, reduced = floats(solution.row_dual), floats(solution.col_dual)
            value = (
                self.highs.getObjectiveValue() - self._possible_error(x, duals, reduced)
            ) * self.money + self.offset
            self.last_binding[duals[self.fixed_rows :] != 0] = self.solves
            is_exact = False
            if value >= cutoff:
                break
            best, which = self.pool.best(x[: self.size])
            costs = self.mixing @ best / self.unit
            excess = costs - np.append(columns[self.width : self.width + self.groups], 0.0)
            excess[:-1] *= self.weight > 0
            violated = np.flatnonzero(excess > VIOLATION + 1e-11 * np.abs(costs))
            # Rows that leave the solution where it was are within the LP's tolerance, or have been flattened.
            is_exact = not len(violated) or np.array_equal(columns, previous)
            missing = np.maximum(excess * self.unit, 0.0)[:-1] @ self.weight * self.subproblems.unit
            if is_exact or (excess[-1] <= VIOLATION and missing < slack):
                break
            self._add_rows(violated, which, x[: self.size])
            previous = columns
        return Relaxation(value, x[: self.size], x, reduced[: self.width] * self.money / self.stretch, is_exact)

    def _possible_error(self, x: Floats, duals: Floats, reduced: Floats) -> float:
        """By how much the LP's optimum could be lower. Its solver accepts prices with slightly the wrong sign."""
        lower, upper = self.current
        design, others = reduced[: self.width], reduced[self.width :]
        steps = (x - np.where(design < 0, np.minimum(upper, x + self.stretch), lower)) / self.stretch
        by_columns = design @ steps - STEEP * np.minimum(others, 0.0).sum()
        return float(ROUNDING * self.groups + by_columns + np.maximum(-duals * self.signed_slack, 0.0).sum())

    def _count_work(self) -> None:
        steps = iterations(self.highs)
        entries = len(self.last_binding) * self.size
        self.solves += 1
        self.work += 4e-4 + 6e-8 * entries + steps * (1e-5 + 4e-9 * entries) + 5e-10 * self.pool.length * self.size

    def _add_rows(self, groups: Ints, which: Ints, y: Floats) -> None:
        """For each of these groups, the sum of its members' cuts."""
        count, unit = len(groups), self.unit[groups]
        gradients = (self.mixing @ self.pool.gradients[which])[groups] / unit[:, None]
        constants = (self.mixing @ self.pool.constants[which])[groups] / unit
        stretch = self.stretch[: self.size]
        is_steep = np.maximum(np.abs(gradients * stretch).max(axis=1, initial=0.0), np.abs(constants)) > STEEP
        for at in np.flatnonzero(is_steep & (groups < self.groups)):
            least = self.least[groups[at]] / unit[at]
            box = Box(self.box.lower[: self.size], self.box.upper[: self.size])
            cut = flattened(Cut(constants[at] - least, gradients[at]), y, box, self.program.is_integer, STEEP)
            constants[at], gradients[at] = cut.constant + least, cut.gradient
        block = np.column_stack([-gradients * stretch, groups < self.groups])
        # The slope of an amount cannot be flattened, so its row is scaled down.
        shrink = power_of_two(np.maximum(np.abs(block).max(axis=1) / STEEP, 1.0))
        row, column = np.nonzero(block)
        weights = block[row, column] / shrink[row]
        is_cost = column == self.size
        weights[is_cost] = np.maximum(weights[is_cost], 1e-11)  # HiGHS drops a smaller one, and a larger only weakens
        column[is_cost] = self.width + groups[row[is_cost]]
        starts = np.searchsorted(row, np.arange(count))
        sides = constants / shrink, np.full(count, math.inf)
        checked(self.highs.addRows(count, *sides, len(row), starts, column, weights), "a cut")
        self.last_binding = np.concatenate([self.last_binding, np.full(count, self.solves)])
        self.signed_slack = np.concatenate([self.signed_slack, np.abs(block).sum(axis=1) / shrink + TYPICAL])

    def _drop_idle_rows(self) -> None:
        """The pool can make them again."""
        if len(self.last_binding) < 2 * self.groups + 40:
            return
        idle = np.flatnonzero(self.last_binding < self.solves - tuning.IDLE_SOLVES)
        basic = self.highs.getBasicVariables()[1]
        idle = idle[np.isin(-1 - self.fixed_rows - idle, basic)]  # HiGHS numbers a basic row -1 - row
        if len(idle):
            self.highs.deleteRows(len(idle), self.fixed_rows + idle)
            self.last_binding = np.delete(self.last_binding, idle)
            self.signed_slack = np.delete(self.signed_slack, self.fixed_rows + idle)
