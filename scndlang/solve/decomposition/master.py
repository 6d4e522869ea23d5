"""The master LP: the design, the scenarios' costs, and those cuts from the pool that matter just now."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.program import Program
from scndlang.formulation.scaling import power_of_two
from scndlang.network.linear import Linear
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition.branching import Box, Splits
from scndlang.solve.decomposition.covers import rounded
from scndlang.solve.decomposition.cut_pool import FEASIBILITY, CutPool
from scndlang.solve.decomposition.cuts import Cut
from scndlang.solve.highs import add_columns, add_rows, checked, floats, iterations, new_lp, solve_lp

TYPICAL = 100.0  # a scenario's cost, in the master's units
VIOLATION = 1e-8  # in those units
GROUPS = 24
IDLE_SOLVES = 5  # a row that has not bound for so long may be dropped


class Relaxation(NamedTuple):
    value: float  # in the user's units, like all objectives and bounds
    y: Floats  # by choice
    x: Floats  # by design column
    reduced: Floats  # by design column
    is_exact: bool  # no cut of the pool is violated


def scenario_groups(program: Program) -> Ints:
    """Where only the expected cost counts, scenarios of about equal total weight share one cost variable. Its rows
    are sums of each member's best cut, so the bound is as strong as with a variable each, and the LP stays small."""
    network = program.network
    odds, expressions = (
        network.probabilities,
        [network.objective, *(rule.expression for rule in program.spanning_rules)],
    )
    if len(odds) <= GROUPS or any(risk.kind != "expected" for e in expressions for _, risk in e.risks):
        return np.arange(len(odds))
    order, group = np.argsort(-odds, kind="stable"), np.zeros(len(odds), dtype=np.intp)
    group[order] = np.minimum((np.cumsum(odds[order]) - odds[order]) * GROUPS, GROUPS - 1)
    return np.unique(group, return_inverse=True)[1]


class Master:
    def __init__(self, program: Program, splits: Splits, typical_cost: float) -> None:
        """`typical_cost` is a scenario's, in scaled units."""
        self.program, self.splits = program, splits
        self.size, self.width = len(program.network.choices), self.splits.width
        self.cost_unit = float(power_of_two(np.array(typical_cost / TYPICAL)))
        self.group, odds = scenario_groups(program), program.network.probabilities
        self.groups = int(self.group.max()) + 1
        weight = np.bincount(self.group, odds)
        self.importance = np.maximum(weight, 1 / self.groups) * self.cost_unit * program.money
        share = np.divide(odds, weight[self.group], out=np.ones(len(odds)), where=weight[self.group] > 0)
        # A last row and column carry the feasibility cut along.
        members = np.append(self.group, self.groups), np.arange(len(odds) + 1)
        self.mixing = sparse.csr_array((np.append(share, 1.0), members))

        form = self._formulation()
        objective = form.affine(program.network.objective)
        lower, upper = form.column_bounds()
        stretch = np.ones(form.width)  # an expansion counts in shares of its maximum
        stretch[: self.size] = power_of_two(np.where(np.isfinite(upper), upper, 1.0)[: self.size])
        self.stretch, weights = stretch[: self.size], form.dense(objective) * stretch
        usual = np.abs(weights[self.width :]).sum() / self.groups or np.abs(weights).max(initial=0.0)
        self.money, self.offset = float(power_of_two(np.array(usual))), objective.constant
        self.box = self.current = Box(lower[: self.width], (upper / stretch)[: self.width])
        self.highs: Any = new_lp()
        add_columns(self.highs, weights / self.money, lower / stretch, upper / stretch)
        add_rows(self.highs, *form.row_bounds(), sparse.csr_array(form.matrix() * stretch))

        self.fixed_rows = form.height
        self.pool = CutPool(self.size, len(odds))
        self.last_binding: Ints = np.zeros(0, dtype=np.intp)  # by row of cuts
        self.solves = 0
        self.work = 0.0

    def _formulation(self) -> Formulation:
        form, states = Formulation(self.program, self._operating), self.splits.states
        ones = np.ones(len(states))
        form.add_columns("no option", 0 * ones, ones)
        entries = [(np.full(len(columns), site), columns, np.ones(len(columns))) for site, columns in enumerate(states)]
        form.add_rows("one state", entries, ones, ones)
        form.add_columns("cost", np.zeros(self.groups), np.full(self.groups, math.inf))
        for item, rule in enumerate(self.program.spanning_rules):
            form.add_spanning_rule(rule, item)
        return form

    def _operating(self, expression: Linear) -> ByScenario:
        count = len(self.group)
        weight = np.full(count, expression.cost * self.cost_unit * self.program.money)
        return ByScenario(np.arange(count), self.width + self.group, weight, np.zeros(count))

    def add_cut(self, scenario: int, cut: Cut) -> None:
        self.pool.add(scenario, cut.constant / self.cost_unit, cut.gradient * self.stretch / self.cost_unit)

    def add_objection(self, objection: Cut) -> None:
        """A feasibility cut, magnified so that the LP's tolerance hides less than a scenario's test does."""
        for cut in filter(None, (objection, rounded(objection, self.program.is_integer, self.program.choice_upper))):
            gradient = cut.gradient * self.stretch
            largest = max(np.abs(gradient).max(initial=0.0), abs(cut.constant)) or 1.0
            unit = max(0.1 * min(1.0, largest), 1e-5 * largest)
            self.pool.add(FEASIBILITY, cut.constant / unit, gradient / unit)

    def estimates(self, points: Floats) -> Floats:
        """What each scenario costs at least, at each design; infinite where the design is ruled out."""
        best = self.pool.best_values(points / self.stretch)
        return np.where(best[:, -1:] > 100 * VIOLATION, math.inf, best[:, :-1] * self.cost_unit)

    def solve(self, box: Box, cutoff: float = math.inf, slack: float = 0.0) -> Relaxation | None:
        """None if it is infeasible. Stops once it reaches `cutoff`, or once the pool could add less than `slack`."""
        if np.any(box.lower > box.upper):
            return None
        changed = np.flatnonzero((box.lower != self.current.lower) | (box.upper != self.current.upper))
        self.highs.changeColsBounds(len(changed), changed, box.lower[changed], box.upper[changed])
        self.current, is_exact, previous = box, False, np.zeros(0)
        self._drop_idle_rows()
        while True:
            if not solve_lp(self.highs, "the design's relaxation"):
                return None
            self._count_work()
            solution = self.highs.getSolution()
            x, value = floats(solution.col_value), self.highs.getObjectiveValue() * self.money + self.offset
            self.last_binding[floats(solution.row_dual)[self.fixed_rows :] != 0] = self.solves
            if value >= cutoff:
                break
            best, which = self.pool.best(x[: self.size])
            costs = self.mixing @ best
            excess = costs - np.append(x[self.width : self.width + self.groups], 0.0)
            violated = np.flatnonzero(excess > VIOLATION + 1e-11 * costs)
            # Rows that leave the solution where it was are within the LP's tolerance.
            is_exact = not len(violated) or np.array_equal(x, previous)
            if is_exact or (excess[-1] <= VIOLATION and np.maximum(excess[:-1], 0.0) @ self.importance < slack):
                break
            self._add_rows(violated, which)
            previous = x
        reduced = floats(solution.col_dual)[: self.width] * self.money
        return Relaxation(value, np.maximum(x[: self.size], 0.0) * self.stretch, x[: self.width], reduced, is_exact)

    def _count_work(self) -> None:
        steps, entries = iterations(self.highs), len(self.last_binding) * self.size
        self.solves += 1
        self.work += 4e-4 + 6e-8 * entries + steps * (1e-5 + 4e-9 * entries) + 5e-10 * self.pool.length * self.size

    def _add_rows(self, groups: Ints, which: Ints) -> None:
        count = len(groups)
        block = np.empty((count, self.size + 1))
        block[:, :-1], block[:, -1] = -(self.mixing @ self.pool.gradients[which])[groups], groups < self.groups
        constants = (self.mixing @ self.pool.constants[which])[groups]
        # A cut from a design far from any good one can be steeper than the LP solver takes.
        unit = power_of_two(np.maximum(np.abs(block).max(axis=1) / 1e7, 1.0))
        row, column = np.nonzero(block)
        weights, is_cost = block[row, column] / unit[row], column == self.size
        column[is_cost] = self.width + groups[row[is_cost]]
        starts, unlimited = np.searchsorted(row, np.arange(count)), np.full(count, math.inf)
        checked(self.highs.addRows(count, constants / unit, unlimited, len(row), starts, column, weights), "a cut")
        self.last_binding = np.concatenate([self.last_binding, np.full(count, self.solves)])

    def _drop_idle_rows(self) -> None:
        """The pool can make them again."""
        if len(self.last_binding) < 2 * self.groups + 40:
            return
        idle = np.flatnonzero(self.last_binding < self.solves - IDLE_SOLVES)
        basic = self.highs.getBasicVariables()[1]
        idle = idle[np.isin(-1 - self.fixed_rows - idle, basic)]  # HiGHS numbers a basic row -1 - row
        if len(idle):
            self.highs.deleteRows(len(idle), self.fixed_rows + idle)
            self.last_binding = np.delete(self.last_binding, idle)
