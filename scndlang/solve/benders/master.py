"""The master LP: the design, the subproblems' values, and those cuts from the pool that matter just now."""

import math
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.matrices import arrays, sums
from scndlang.formulation.scaling import power_of_two
from scndlang.network.linear import Linear, Risk
from scndlang.network.parts import NONE
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.branching import Box, Splits
from scndlang.solve.benders.cuts.lagrangian import Cut
from scndlang.solve.benders.cuts.pool import ALWAYS, FEASIBILITY, NO_CONDITIONS, CutPool, cover, flattened
from scndlang.solve.benders.lanes import PlainLanes, add_needed_lanes
from scndlang.solve.benders.subproblems.base import Subproblems
from scndlang.solve.benders.subproblems.terms import MAIN
from scndlang.solve.lp.warm import Lp, Matrix
from scndlang.solve.search import settings
from scndlang.solve.tolerances import ROUNDING, ZERO


class Relaxation(NamedTuple):
    """The master's optimum in a box."""

    value: float  # in the user's units, like all objectives and bounds
    y: Floats  # by choice
    x: Floats  # by design column
    reduced: Floats  # by design column
    is_exact: bool  # no cut of the pool is violated


class CostVariables:
    """The master's stand-ins for the subproblems' values. Each is a weighted sum of them.

    With few subproblems, each has its own. With many, those of about equal total probability share one, and so does
    each `worst` and `cvar`, whose weights depend on the values. A row is the sum of each member's best cut, so the
    bound is as strong as with a variable each, and the LP stays small.
    """

    def __init__(self, subproblems: Subproblems, least: Floats) -> None:
        self.subproblems = subproblems
        self.probabilities = subproblems.program.network.probabilities
        chances = subproblems.probabilities
        risks = (risk for _, _, risk in subproblems.valuation.risks if risk.kind != "expected")
        self.tails = list({(risk.kind, risk.level): risk for risk in risks}.values())
        self.group = np.arange(len(chances))  # by subproblem
        # A tail's one variable takes many more rows to learn, so it waits until the others would be far too many.
        if len(chances) > settings.GROUPS * (10 if self.tails else 1) and settings.uses("cost groups"):
            before = np.cumsum(chances[subproblems.order]) - chances[subproblems.order]
            self.group[subproblems.order] = np.minimum(before / chances.sum() * settings.GROUPS, settings.GROUPS - 1)
            self.group = np.unique(self.group, return_inverse=True)[1]
            weights = subproblems.valuation.weights(("expected",))
        else:
            self.tails = []
            weights = subproblems.valuation.weights()
        self.first_tail = int(self.group.max()) + 1
        self.count = self.first_tail + len(self.tails)
        self.weight = np.append(np.bincount(self.group, weights), np.ones(len(self.tails)))  # in the objective, at most
        total = np.bincount(self.group, chances)[self.group]
        share = np.divide(chances, total, out=np.ones(len(total)), where=total > 0)
        # A last row and column carry the feasibility cut along.
        places = np.append(self.group, self.count), np.arange(len(share) + 1)
        self._mixing = sparse.csr_array((np.append(share, 1.0), places))
        self.least = self._mixing @ np.append(least, 0.0)
        for at, risk in enumerate(self.tails, self.first_tail):
            by_scenario = subproblems.members @ least
            self.least[at] = (
                risk_value(risk, by_scenario, self.probabilities) if np.isfinite(least).all() else -math.inf
            )
        self.has_least = np.isfinite(self.least)
        self.least[~self.has_least] = 0.0

    def mixing(self, values: Floats) -> sparse.csr_array:
        """Return each variable's weights on the subproblems, with each tail where it lies at these values."""
        if not self.tails:
            return self._mixing
        members = self.subproblems.members
        order = np.argsort(-(members @ values[:-1]), kind="stable")
        rows = np.zeros((self.count + 1, len(values)))
        for at, risk in enumerate(self.tails, self.first_tail):
            reached = (
                np.minimum(np.cumsum(self.probabilities[order]) / (1 - risk.level), 1.0) if risk.kind == "cvar" else 1.0
            )
            shares = np.zeros(len(order))
            shares[order] = np.diff(np.broadcast_to(reached, len(order)), prepend=0.0)
            rows[at, :-1] = shares / shares.sum() @ members
        return self._mixing + sparse.csr_array(rows)

    def restated(self, expression: Linear) -> Linear:
        """Return the expression with each tail that has a variable as the mean of that variable, named by `~place`."""
        places = {(risk.kind, risk.level): at for at, risk in enumerate(self.tails, self.first_tail)}
        risks = [
            (weight, risk)
            if (at := places.get((risk.kind, risk.level))) is None
            else (weight, Risk("expected", Linear(activities={~at: risk.inner.activities[MAIN]}, varies=True)))
            for weight, risk in expression.risks
        ]
        return replace(expression, risks=risks)

    def by_scenario(self, inner: Linear, first_column: int, unit: Floats) -> ByScenario:
        """Return what a restated risk is of, in terms of the variables' columns. Each counts from its least."""
        [(term, factor)] = inner.activities.items()
        factor *= self.subproblems.unit
        scenario, member = self.subproblems.members.nonzero()
        variable = self.group[member]
        if term != MAIN:
            scenario = np.arange(len(self.probabilities))
            variable = np.full(len(scenario), ~term)
        weight = factor * unit[variable] * (self.weight[variable] > 0)
        return ByScenario(scenario, first_column + variable, weight, factor * sums(scenario, self.least[variable], 0))


class Master:
    """The master. Its columns are the design's, the cost variables, and those that risks need.

    Points, boxes and cuts come and go in the program's scaled units. The LP's own units follow the best design, since
    its tolerances are absolute, so `fit_units` must be called before `solve`.
    """

    def __init__(self, subproblems: Subproblems) -> None:
        self.program = program = subproblems.program
        self.clock = subproblems.state.clock
        self.subproblems = subproblems
        self.splits = Splits(program)
        self.size = len(program.network.choices)
        self.width = self.splits.width
        self.lanes = PlainLanes(program.network)
        least = subproblems.least()
        self.pool = CutPool(self.size, least)
        self.costs = CostVariables(subproblems, least)
        upper = np.where(program.is_integer, np.floor(program.choice_upper + 1e-9), program.choice_upper)
        self.box = Box(np.zeros(self.width), np.append(upper, np.ones(self.width - self.size)))
        is_measured = np.isfinite(self.box.upper) & ~self.splits.is_integer
        self.stretch = power_of_two(
            np.where(is_measured, self.box.upper, 1.0)
        )  # an amount counts in shares of its most
        self.fitted_to: Floats | None = None

    def fit_units(self, y: Floats, costs: Floats) -> None:
        """Make the LP accurate for designs that cost about as much as this one."""
        subproblems = self.subproblems
        costs = np.abs(np.where(np.isfinite(costs), costs, 0.0))
        paying, amounts = arrays(self.program.network.design_cost.choices)
        paid = amounts @ (y * self.program.choice_unit)[paying]
        operating = max(subproblems.probabilities @ costs, (subproblems.valuation.weights() * costs).max())
        sizes = np.array([abs(paid) / subproblems.unit + operating, subproblems.valuation.size(y, costs)])
        sizes = np.where(sizes > 0, sizes, [1.0, self.program.money])
        if self.fitted_to is None or np.abs(np.log2(sizes / self.fitted_to)).max() > 4:
            self.fitted_to = sizes
            self._build(*sizes)
            best, which = self.pool.best(y)
            self._add_rows(np.flatnonzero(~self.costs.has_least), self.costs.mixing(best), which, y)

    def _build(self, typical_cost: float, objective_size: float) -> None:
        """Build the LP in units in which a subproblem's value is about 100."""
        costs = self.costs
        # An unlikely subproblem can cost much more than the others before it matters.
        rarity = 1 / np.clip(costs.weight.astype(float) * costs.count, 1e-15, 1.0)
        self.unit = np.append(power_of_two(typical_cost / 100 * rarity), 1.0)  # by cost variable, then for feasibility
        self.money = float(power_of_two(np.array(objective_size / 100 / costs.count)))
        form = Formulation(self.program, lambda inner: costs.by_scenario(inner, self.width, self.unit))
        states = self.splits.states
        ones = np.ones(len(states))
        form.add_columns("no option", 0 * ones, ones)
        entries = [(np.full(len(columns), site), columns, np.ones(len(columns))) for site, columns in enumerate(states)]
        form.add_rows("one state", entries, ones, ones)
        form.add_columns("cost", np.where(costs.has_least, 0.0, -math.inf)[:-1], np.full(costs.count, math.inf))
        if len(self.lanes.choice) and settings.uses("needed lanes"):
            add_needed_lanes(form, self.program)
        for item, rule in enumerate(self.subproblems.spanning_rules):
            form.add_spanning_rule(rule._replace(expression=costs.restated(rule.expression)), item)
        objective = form.affine(costs.restated(self.subproblems.objective))
        lower, upper = form.column_bounds()
        lower[: self.width], upper[: self.width] = self.box
        stretch = np.append(self.stretch, np.ones(form.width - self.width))
        self.offset = objective.constant
        cost = form.dense(objective) * stretch / self.money
        matrix = sparse.csr_array(form.matrix() * stretch)
        self.lp = MasterLp(cost, Box(lower / stretch, upper / stretch), matrix, form.row_bounds(), self.lanes)

    def add_feasibility_cut(self, cut: Cut, condition: int = ALWAYS) -> None:
        """Add the cut and its cover, magnified so that the LP's tolerance hides less than a subproblem's test does."""
        rounded = cover(cut, self.program.is_integer, self.program.choice_upper) if settings.uses("covers") else None
        for each in filter(None, (cut, rounded)):
            largest = max(np.abs(each.gradient * self.stretch[: self.size]).max(initial=0.0), abs(each.constant)) or 1.0
            unit = max(0.1 * min(1.0, largest), 1e-5 * largest)
            self.pool.add(FEASIBILITY, each.constant / unit, each.gradient / unit, condition)

    def estimates(self, points: Floats) -> Floats:
        """Return what each subproblem costs at least, at each design; or infinity where the design is ruled out."""
        best = self.pool.best_values(points)
        self.clock.add(2.5e-10 * points.size * self.pool.length, "master")
        return np.where(best[:, -1:] > 100 * ZERO, math.inf, best[:, :-1])

    def solve(
        self, box: Box, cutoff: float = math.inf, slack: float = 0.0, conditions: frozenset[int] = NO_CONDITIONS
    ) -> Relaxation | None:
        """Return the optimum in a box, if there is one. Stop at `cutoff`, or once the pool adds less than `slack`."""
        if np.any(box.lower > box.upper):
            return None
        lp = self.lp
        count = self.costs.count
        lp.set_bounds(box.lower / self.stretch, box.upper / self.stretch)
        lp.forget(2 * count + 10, conditions)
        previous = np.zeros(0)
        while solved := lp.solve():
            bound, objective, columns, reduced = solved
            self.clock.add(lp.take_work() + 1.2e-4 + 2e-10 * self.pool.length * self.size, "master")
            x = columns[: self.width] * self.stretch
            value = (bound - 10 * ROUNDING * count) * self.money + self.offset
            relaxed = Relaxation(value, x[: self.size], x, reduced[: self.width] * self.money / self.stretch, False)
            if value >= cutoff:
                return relaxed
            best, which = self.pool.best(relaxed.y, conditions)
            mixing = self.costs.mixing(best)
            costs = (mixing @ best - self.costs.least) / self.unit
            excess = costs - np.append(columns[self.width : self.width + count], 0.0)
            excess[:-1] *= self.costs.weight > 0
            # Rows that leave the solution where it was are within the LP's tolerance, or have been flattened.
            is_violated = (excess > ZERO + 10 * ROUNDING * np.abs(costs)) & (not np.array_equal(columns, previous))
            missing = np.maximum(excess * self.unit, 0.0)[:-1] @ self.costs.weight * self.subproblems.unit
            missing += (objective - bound) * self.money
            if ZERO * self.money < missing < slack and not is_violated[-1]:
                return relaxed
            if not is_violated.any():
                return relaxed._replace(is_exact=True)
            self.subproblems.state.control.check()
            self._add_rows(np.flatnonzero(is_violated), mixing, which, relaxed.y)
            previous = columns
        return None

    def _add_rows(self, variables: Ints, mixing: sparse.csr_array, which: Ints, y: Floats) -> None:
        """Add, for each of these cost variables, the sum of its members' cuts."""
        unit = self.unit[variables]
        stretch = self.stretch[: self.size]
        gradients = (mixing @ self.pool.gradients[which])[variables] / unit[:, None]
        constants = (mixing @ self.pool.constants[which] - self.costs.least)[variables] / unit
        steepness = np.maximum(np.abs(gradients * stretch).max(axis=1, initial=0.0), np.abs(constants))
        is_cost = variables < self.costs.count
        for at in np.flatnonzero((steepness > settings.STEEPEST) & is_cost & self.costs.has_least[variables]):
            cut = Cut(constants[at], gradients[at])
            upper = self.box.upper[: self.size]
            constants[at], gradients[at] = flattened(cut, y, upper, self.program.is_integer, settings.STEEPEST)
        needs = [NO_CONDITIONS] * len(variables)
        if (conditions := self.pool.conditions[which]).any():
            needs = [frozenset(conditions[members != 0].tolist()) - {ALWAYS} for members in mixing[variables].toarray()]
        self.lp.add_cuts(-gradients * stretch, constants, np.where(is_cost, self.width + variables, NONE), needs)


class MasterLp:
    """The master's rows: the given ones, one for each lane that closes it with its origin, and then the cuts.

    Cuts are dense, so it holds only those that have mattered lately.
    """

    def __init__(
        self, cost: Floats, bounds: Box, matrix: sparse.csr_array, sides: tuple[Floats, Floats], lanes: PlainLanes
    ) -> None:
        self.cost = cost
        self.lower, self.upper = bounds
        self.lanes = lanes
        gates = lanes.gates[lanes.has_gate].tocoo()
        count = gates.shape[0]
        places = np.append(np.arange(count), gates.row), np.append(lanes.choice[lanes.has_gate], gates.col)
        links = sparse.csr_array((np.append(np.ones(count), -gates.data), places), (count, len(cost)))
        rows = sparse.vstack([matrix, links], format="csc")
        self.row_lower = np.append(sides[0], np.full(count, -math.inf))
        self.row_upper = np.append(sides[1], np.zeros(count))
        # By row: about the most slack that it can have, with the sign of its dual.
        self.signed_slack = abs(rows).sum(axis=1) * (1.0 * np.isfinite(self.row_lower) - np.isfinite(self.row_upper))
        groups = np.full(len(cost), NONE)
        if len(lanes.choice) > settings.FEW_LANES:
            groups[lanes.choice] = lanes.destination
        self.lp = Lp(Matrix.of(rows, groups), "the design's relaxation", np.arange(len(cost)))
        self.lasting_rows = rows.shape[0]
        self.cut_used: Ints = np.zeros(0, dtype=np.intp)  # by cut: the last solve in which it mattered
        self.cut_needs: list[frozenset[int]] = []  # by cut: the conditions on which it holds
        self.solves = 0

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Set the bounds of the first columns."""
        self.lower[: len(lower)] = lower
        self.upper[: len(upper)] = upper
        lanes = self.lanes
        if len(lanes.choice):
            self.upper[lanes.choice[~lanes.may_open(upper) & (lower[lanes.choice] == 0)]] = 0.0

    def take_work(self) -> float:
        """Return the work spent since the last call."""
        work = self.lp.work
        self.lp.work = 0.0
        return work

    def solve(self) -> tuple[float, float, Floats, Floats] | None:
        """Return a bound that holds whatever the solver's tolerances, the objective, x and the reduced costs."""
        sides = self.row_lower, self.row_upper
        found = self.lp.solve(self.cost, (self.lower, self.upper), sides, may_be_infeasible=True)
        if found is None:
            return None
        self.solves += 1
        self.cut_used[found.duals[self.lasting_rows :] != 0] = self.solves
        x = np.minimum(np.maximum(found.x, self.lower), self.upper)
        # The solver accepts duals with slightly the wrong sign.
        steps = np.where(found.reduced < 0, self.upper, self.lower) - x
        steps = np.minimum(np.maximum(steps, -settings.STEEPEST), settings.STEEPEST)
        error = np.maximum(-found.duals * self.signed_slack, 0.0).sum() - found.reduced @ steps
        return found.objective - float(error), found.objective, x, found.reduced

    def add_cuts(self, block: Floats, sides: Floats, cost_columns: Ints, needs: list[frozenset[int]]) -> None:
        """Add rows `block·x + x[cost_column] >= side`. The block covers the first columns, and a column may be NONE."""
        count, size = block.shape
        excess = np.abs(block).max(axis=1, initial=0.0) / settings.STEEPEST
        shrink = power_of_two(np.maximum(excess, 1.0)) if (excess > 1).any() else np.ones(count)
        rows = np.zeros((count, len(self.cost)))
        rows[:, :size] = block / shrink[:, None]
        on_costs = (cost_columns != NONE).nonzero()[0]
        # Where a solver would drop the weight, a larger one only weakens the cut, since no cost column is below 0.
        rows[on_costs, cost_columns[on_costs]] = np.maximum(1 / shrink[on_costs], 10 * ROUNDING)
        self.lp.add_dense_rows(rows)
        self.row_lower = np.concatenate([self.row_lower, sides / shrink])
        self.row_upper = np.concatenate([self.row_upper, np.full(count, math.inf)])
        self.cut_used = np.concatenate([self.cut_used, np.full(count, self.solves)])
        self.cut_needs += needs
        self.signed_slack = np.concatenate([self.signed_slack, np.abs(rows).sum(axis=1)])

    def forget(self, most_cuts: int, conditions: frozenset[int]) -> None:
        """Drop the cuts that need other conditions; and idle ones once there are many, as it costs a factorization."""
        is_kept = np.array([needs <= conditions for needs in self.cut_needs], dtype=bool)
        if len(self.cut_used) < most_cuts and is_kept.all():
            return
        is_kept &= ~self.lp.is_dense_slack | (self.cut_used >= self.solves - settings.IDLE_SOLVES)
        self.cut_needs = list(compress(self.cut_needs, is_kept))
        self.lp.keep_dense_rows(is_kept)
        self.cut_used = self.cut_used[is_kept]
        is_kept = np.concatenate([np.ones(self.lasting_rows, dtype=bool), is_kept])
        self.row_lower = self.row_lower[is_kept]
        self.row_upper = self.row_upper[is_kept]
        self.signed_slack = self.signed_slack[is_kept]
