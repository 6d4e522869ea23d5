"""From a solver's whole numbers to a plan: the best flows for them, and among those the cheapest."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.builder import ByScenario
from scndlang.formulation.fixed_design import FixedDesign
from scndlang.formulation.matrices import arrays, sums
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import NOISE
from scndlang.network.linear import Linear
from scndlang.network.operations import Kind
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Plan
from scndlang.solve.control import Control, Stopped
from scndlang.solve.lp.checked import CheckedLp, Solved, cleaned, solve_checked

COST = Linear(cost=1.0, varies=True)
LEAST_WEIGHT = 1e-3  # of the likeliest scenario's: every scenario counts, so that none is left arbitrary
BATCH = 4_000  # columns, in an LP of scenarios that have nothing to do with each other
SLOW_LP = 200_000  # entries: once the time is up, a solver's own flows are then taken as they are


class Candidate(NamedTuple):
    """What some whole numbers come to. Without a plan, an infinite bound says that they are infeasible."""

    value: float = math.inf
    bound: float = math.inf  # on every plan with these whole numbers
    size: float = 0.0  # of the objective's terms, which rounding is relative to
    x: Floats | None = None
    plan: Plan | None = None


def rises_with_cost_alone(expression: Linear, signs: tuple[float, ...] = (1.0,)) -> bool:
    """Whether it is best served by running each scenario as cheaply as can be."""
    return not expression.varies and all(
        not risk.inner.revenue and not any(risk.inner.weighted[1:]) and sign * weight * risk.inner.cost >= 0
        for weight, risk in expression.risks
        for sign in signs
    )


class Planner:
    """`mip` is the form's."""

    def __init__(self, form: ArcForm, mip: Mip) -> None:
        self.form = form
        self.mip = mip
        self.program = program = form.program
        network = program.network
        self.is_about_cost = rises_with_cost_alone(network.objective) and all(
            rises_with_cost_alone(rule.expression, rule.signs) for rule in program.spanning_rules
        )
        kinds = {risk.kind for weight, risk in network.objective.risks if weight * risk.inner.cost}
        self.is_expected_cost = rises_with_cost_alone(network.objective) and kinds == {"expected"}
        self._shared = np.flatnonzero(np.bincount(form.columns.ravel()) > 1)
        self._stand_alone = self.is_about_cost and not len(self._shared) and not network.activities.is_whole.any()
        costs = np.array(form.costs)
        # One scenario's vast cost would hide the small ones of another in the same LP.
        self._has_even_costs = costs.max(initial=0.0) < 1e6 * costs[costs > 0].min(initial=math.inf)
        self._has_free_goods = not costs[:, network.activities.of_kind(Kind.SUPPLY, Kind.MAKE)].all()

    def candidate(self, x: Floats, control: Control | None = None, is_late: bool = False) -> Candidate:
        """For the whole numbers of x. Without a control it takes its time: a design is no answer without flows."""
        mip = self.mip
        program = self.program
        lp = mip.fixed(mip.integers, np.round(x[mip.integers])).relaxed()
        is_settled = bool(program.is_integer.all())
        if is_settled and not program.design_holds(lp.lower[None, : self.form.first])[0]:
            return Candidate()
        if self._stand_alone and not program.spanning_rules and is_settled:
            return self._one_by_one(lp.lower, control)
        if is_late and lp.matrix.nnz > SLOW_LP and (rough := cleaned(lp, x)) is not None:
            found = self._one_by_one(rough, None) if self._stand_alone else Candidate()
            return (found if found.plan else self._valued(rough))._replace(bound=-math.inf)
        solved = solve_checked(lp, control)
        if solved.x is None:
            return Candidate(bound=solved.bound)
        if not program.design_holds(solved.x[None, : self.form.first])[0]:
            return Candidate()
        found = self._valued(solved.x)
        with suppress(Stopped):
            found = self._cheapest(solved, found, control)
        return found._replace(bound=min(found.value, found.value - (solved.value - solved.bound)))

    def of_plan(self, plan: Plan) -> Candidate:
        """A feasible plan that was found in another way."""
        form = self.form
        program = self.program
        x = np.zeros(len(self.mip.cost))
        x[: form.first] = plan.design / program.choice_unit
        for columns, operation in zip(form.columns, plan.operations, strict=True):
            x[columns] = operation.dense(form.size) / program.activity_unit
        return self._valued(x)._replace(bound=-math.inf)

    def _cheapest(self, solved: Solved, found: Candidate, control: Control | None) -> Candidate:
        """Among the optimal plans: the least expected cost first, then the cheapest flows in the unlikely scenarios."""
        form = self.form
        probabilities = self.program.network.probabilities
        allowed = found.value + 1e-11 * found.size

        def minimize(lp: Mip, weights: Floats) -> Solved:
            other = solve_checked(replace(lp, cost=self.costs(weights), offset=0.0), control)
            return other if other.x is not None and self._valued(other.x).value <= allowed else solved

        whole = solved.lp
        is_even = self._has_even_costs and probabilities.min() >= LEAST_WEIGHT * probabilities.max()
        if not self.is_expected_cost and not (self._stand_alone and self.program.is_integer.all()):
            solved = minimize(CheckedLp(solved.lp)._optimal_face(solved), probabilities)
        assert solved.x is not None
        if self._stand_alone and not (self.is_expected_cost and is_even):
            other = self._one_by_one(solved.x, control)
            return other if other.value <= allowed else found
        if not is_even and len(probabilities) > 1:
            held = np.append(np.arange(form.first), self._shared if self.is_about_cost else self._shared[:0])
            rest = whole if self.is_about_cost else CheckedLp(solved.lp)._optimal_face(solved)
            solved = minimize(rest.fixed(held, solved.x[held]), self.even_weights)
        other = self._valued(self._without_leftovers(solved, form.columns, control))
        return other if other.value <= allowed else found

    def _without_leftovers(self, solved: Solved, columns: Ints, control: Control | None) -> Floats:
        """Where goods cost nothing, a solver may pile up any amount of them. `columns` is by scenario and activity."""
        assert solved.x is not None
        ends = columns[:, self.program.reach.ends]
        if not self._has_free_goods or not solved.x[ends].any():
            return solved.x
        left = np.zeros(len(solved.x))
        left[ends] = 1.0
        x = solve_checked(replace(CheckedLp(solved.lp)._optimal_face(solved), cost=left, offset=0.0), control).x
        return x if x is not None and solved.lp.cost @ (x - solved.x) <= 1e-11 * solved.size else solved.x

    @property
    def even_weights(self) -> Floats:
        """By scenario: its probability, but never next to nothing."""
        probabilities = self.program.network.probabilities
        return np.maximum(probabilities, LEAST_WEIGHT * probabilities.max())

    def costs(self, weights: Floats) -> Floats:
        """By column: the design's cost, and each scenario's with its weight."""
        program = self.program
        width = len(self.mip.cost)
        cost = sums(self.form.columns.ravel(), (weights[:, None] * self.form.costs).ravel(), width) * program.money
        choices, paid = arrays(program.network.design_cost.choices)
        cost[choices] = paid * program.choice_unit[choices]
        return cost

    def _one_by_one(self, x: Floats, control: Control | None) -> Candidate:
        """Each scenario at its least cost, under the design in x."""
        form = self.form
        program = self.program
        design = program.design_of(x[: form.first])
        count = len(form.costs)
        x = x.copy()
        doubts = np.zeros(count)
        step = max(1, BATCH // max(1, form.size)) if self._has_even_costs else 1
        for batch in (np.arange(first, min(first + step, count)) for first in range(0, count, step)):
            fixed = FixedDesign(program, design, batch.tolist(), weights=np.ones(len(batch)), objective=COST)
            solved = solve_checked(fixed.mip, control)
            if solved.x is None:
                return Candidate(bound=math.inf if solved.bound == math.inf else -math.inf)
            x[form.columns[batch]] = self._without_leftovers(solved, fixed.columns, control)[fixed.columns]
            doubts[batch] = (solved.value - solved.bound) * program.money
        return self._valued(x, doubts)

    @cached_property
    def _objective(self) -> tuple[Linear, list[ByScenario]]:
        objective = self.program.network.objective
        return self.program.design_terms(objective), [self.form.operating(risk.inner) for _, risk in objective.risks]

    def _valued(self, x: Floats, doubts: Floats | None = None) -> Candidate:
        """From the design and the flows, whatever the columns of `worst` and `cvar` hold. `doubts` says by how much
        each scenario's cost may be above its least."""
        form = self.form
        program = self.program
        network = self.program.network
        design = program.design_of(x[: form.first])
        operations = program.operations_of(x[form.columns])
        kept = np.where(np.abs(x) > NOISE, x, 0.0)
        fixed, inners = self._objective
        terms = [fixed.constant, fixed.remainder, *(weight * design[at] for at, weight in fixed.choices.items())]
        value = bound = math.fsum(terms)
        size = math.fsum(map(abs, terms))
        for (weight, risk), inner in zip(network.objective.risks, inners, strict=True):
            parts = inner.weight * kept[inner.column]
            count = len(inner.constant)
            values = sums(inner.scenario, parts, count) + inner.constant
            value += weight * risk_value(risk, values, network.probabilities)
            lowest = values if doubts is None else values - risk.inner.cost * doubts
            bound += weight * risk_value(risk, lowest, network.probabilities)
            sizes = sums(inner.scenario, np.abs(parts), count) + np.abs(inner.constant)
            size += abs(weight) * risk_value(risk, sizes, network.probabilities)
        return Candidate(value, bound, size, x, Plan(design, operations, value))
