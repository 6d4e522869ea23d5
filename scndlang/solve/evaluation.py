"""The evaluation of a fixed design: its best flows in every scenario, and the objective that they give."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.fixed_design import FixedDesign
from scndlang.formulation.matrices import sums
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import NOISE, Program
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.control import Control, Stopped
from scndlang.solve.lp.checked import cleaned, solve_checked
from scndlang.solve.search import settings
from scndlang.solve.suitability import refusal, rises_with_cost, shares_decisions, variable_count

BATCH = 4_000  # columns, in an LP of scenarios that have nothing to do with each other
SLOW_LP = 200_000  # entries: once the time is up, the search takes a solver's own flows rather than solve such an LP


def counts_revenue(network: Network) -> bool:
    """Return whether the objective rewards sales."""
    return any(part.revenue or part.sales for _, part in network.objective.parts())


def net_cost(network: Network) -> Linear:
    """Return what it means to run a scenario cheaply: cost, less revenue where the objective counts that."""
    return Linear(cost=1.0, revenue=-1.0 if counts_revenue(network) else 0.0, varies=True)


def rises_with_net_cost(network: Network, expression: Linear, signs: tuple[float, ...] = (1.0,)) -> bool:
    """Return whether the expression, times each sign, is least when each scenario has its least net cost."""
    return rises_with_cost(expression, signs, net_cost(network).revenue)


def runs_each_alone(program: Program) -> bool:
    """Return whether a design's best flows are those with the least net cost in each scenario, found by an LP."""
    network = program.network
    return (
        rises_with_net_cost(network, network.objective)
        and all(rises_with_net_cost(network, rule.expression, rule.signs) for rule in program.spanning_rules)
        and not shares_decisions(network)
        and not network.activities.is_whole.any()
    )


def is_evaluated_by_scenario(program: Program) -> bool:
    """Return whether `Evaluator` needs no LP of all the scenarios together."""
    return bool(program.is_integer.all()) and not program.spanning_rules and runs_each_alone(program)


def needs_decomposition(program: Program) -> bool:
    """Return whether the scenarios are too large for one LP, and a decomposition can solve them."""
    return variable_count(program) > settings.SMALL_MODEL and not refusal(program, "benders")


def holding(network: Network, design: Floats) -> Network:
    """Return the model with every choice fixed."""
    fixed = (
        Rule(Linear(-value, {index: 1.0}), "==", "decision", choice.span, about=network.choice_name(index))
        for index, (choice, value) in enumerate(zip(network.choices, design.tolist(), strict=True))
    )
    return replace(network, rules=(*network.rules, *fixed))


def evaluate(program: Program, design: Floats, gap: float, control: Control, threads: int) -> Outcome:
    """Return the design's best flows, with a bound on its objective that meets them unless the time ran out.

    The program's bounds must allow the design: it is the program's own, or the network is `holding` it. The gap is for
    whole numbers that each scenario decides.
    """
    if not needs_decomposition(program):
        from scndlang.solve.arc.method import solve_arc

        return solve_arc(Program(holding(program.network, design)), gap, control)
    from scndlang.solve.benders.decomposition import evaluate_design

    if not program.design_holds(design[None] / program.choice_unit)[0]:
        return Outcome(None, math.inf)
    try:
        plan = evaluate_design(program, design, control, threads)
    except Stopped:
        plan = None
    return Outcome(plan, (plan.objective if plan else math.inf) if control.remaining else -math.inf)


class Candidate(NamedTuple):
    """The evaluation of some whole numbers. Without a plan, an infinite bound says that they are infeasible."""

    value: float = math.inf
    bound: float = math.inf  # on every plan with these whole numbers
    size: float = 0.0  # of the objective's terms, which rounding is relative to
    x: Floats | None = None
    plan: Plan | None = None


class Evaluator:
    """Evaluates the whole numbers of an arc model's solutions. The design's amounts are chosen with the flows."""

    def __init__(self, form: ArcForm, mip: Mip) -> None:
        self.form = form
        self.mip = mip
        self.program = form.program
        self._is_by_scenario = is_evaluated_by_scenario(form.program)
        self._design_terms = form.program.design_terms(form.program.network.objective)
        self._risks = [(*each, form.operating(each[1].inner)) for each in form.program.network.objective.risks]

    def candidate(self, x: Floats, control: Control | None = None, is_late: bool = False) -> Candidate:
        """Evaluate the whole numbers of x. Without a control it cannot be stopped: a design needs flows."""
        mip = self.mip
        program = self.program
        lp = mip.fixed(mip.integers, np.round(x[mip.integers])).relaxed()
        if program.is_integer.all() and not program.design_holds(lp.lower[None, : self.form.first])[0]:
            return Candidate()
        if self._is_by_scenario:
            return self._by_scenario(lp.lower, control)
        if is_late and lp.matrix.nnz > SLOW_LP and (rough := cleaned(lp, x)) is not None:
            return self.valued(rough)._replace(bound=-math.inf)
        solved = solve_checked(lp, control)
        if solved.x is None:
            return Candidate(bound=solved.bound)
        if not program.design_holds(solved.x[None, : self.form.first])[0]:
            return Candidate()
        found = self.valued(solved.x)
        return found._replace(bound=found.value - (solved.value - solved.bound))

    def of_plan(self, plan: Plan) -> Candidate:
        """Return the candidate for a feasible plan that was found in another way."""
        form = self.form
        program = self.program
        x = np.zeros(len(self.mip.cost))
        x[: form.first] = plan.design / program.choice_unit
        for columns, operation in zip(form.columns, plan.operations, strict=True):
            x[columns] = operation.dense(form.size) / program.activity_unit
        return self.valued(x)._replace(bound=-math.inf)

    @cached_property
    def _batch_size(self) -> int:
        costs = np.array(self.form.costs)
        # One scenario's vast cost would hide the small ones of another in the same LP.
        are_even = costs.max(initial=0.0) < 1e6 * costs[costs > 0].min(initial=math.inf)
        return max(1, BATCH // max(1, self.form.size)) if are_even else 1

    def _by_scenario(self, x: Floats, control: Control | None) -> Candidate:
        """Run each scenario at its least net cost, under the design in x."""
        form = self.form
        program = self.program
        design = program.design_of(x[: form.first])
        count = len(form.costs)
        x = x.copy()
        gaps = np.zeros(count)
        for batch in np.split(np.arange(count), range(self._batch_size, count, self._batch_size)):
            weights = np.ones(len(batch))
            fixed = FixedDesign(program, design, batch.tolist(), weights=weights, objective=net_cost(program.network))
            solved = solve_checked(fixed.mip, control)
            if solved.x is None:
                return Candidate(bound=math.inf if solved.bound == math.inf else -math.inf)
            x[form.columns[batch]] = solved.x[fixed.columns]
            gaps[batch] = (solved.value - solved.bound) * program.money
        return self.valued(x, gaps)

    def valued(self, x: Floats, gaps: Floats | None = None) -> Candidate:
        """Return the candidate with the design and the flows of x, whatever the columns of `worst` and `cvar` hold.

        `gaps` says by how much each scenario's net cost may be above its least.
        """
        form = self.form
        program = self.program
        network = self.program.network
        design = program.design_of(x[: form.first])
        operations = program.operations_of(x[form.columns])
        kept = np.where(np.abs(x) > NOISE, x, 0.0)
        fixed = self._design_terms
        terms = [fixed.constant, fixed.remainder, *(weight * design[at] for at, weight in fixed.choices.items())]
        value = bound = math.fsum(terms)
        size = math.fsum(map(abs, terms))
        for weight, risk, inner in self._risks:
            parts = inner.weight * kept[inner.column]
            count = len(inner.constant)
            values = sums(inner.scenario, parts, count) + inner.constant
            value += weight * risk_value(risk, values, network.probabilities)
            lowest = values if gaps is None else values - risk.inner.cost * gaps
            bound += weight * risk_value(risk, lowest, network.probabilities)
            sizes = sums(inner.scenario, np.abs(parts), count) + np.abs(inner.constant)
            size += abs(weight) * risk_value(risk, sizes, network.probabilities)
        return Candidate(value, bound, size, x, Plan(design, operations, value))
