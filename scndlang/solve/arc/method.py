"""`--method arc`: hands the whole model to a MIP solver."""

import math
from dataclasses import replace

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.program import Program
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.arc.flows import Candidate, Planner, rises_with_cost_alone
from scndlang.solve.arc.mip import Engine, Hints, solve_with_highs
from scndlang.solve.arc.search import Search, Solver, Unbounded, improving_ray
from scndlang.solve.control import Control, Stopped
from scndlang.solve.tolerances import EQUAL, ROUNDING
from scndlang.text.diagnostics import Diagnostic, ModelError

SMALL_MIP = 1_000  # entries: a second search, for the cheapest of the designs that tie, then takes no time to speak of
MOST_SOLVES = 200  # runs of the solver in one search. Ties get a tenth of that, and indicators five times as many


def solve_arc(
    program: Program,
    gap: float,
    control: Control,
    engine: Engine = solve_with_highs,
    start: Plan | None = None,
    *,
    threads: int | None = None,
    node_limit: int | None = None,
) -> Outcome:
    """Return the best plan and its bound. Raises ModelError if the objective can improve without end.

    `start` is a feasible plan to improve on. A run of the solver that reaches `node_limit` is not taken up again.
    """
    control.report(stage="building the arc model")
    try:
        form = ArcForm(program, control)
        return _ArcMethod(Solver(form, engine, control, Hints(node_limit=node_limit, threads=threads)), gap).run(start)
    except Stopped:
        return Outcome(start, -math.inf)
    except Unbounded as unbounded:
        raise ModelError([_without_end(form, unbounded.ray)]) from None


class _ArcMethod:
    def __init__(self, solver: Solver, gap: float) -> None:
        self.solver = solver
        self.gap = gap
        self.program = solver.form.program
        self.mip = solver.form.mip(implied_bounds=True)
        self.planner = Planner(solver.form, self.mip)
        network = self.program.network
        self.counts_cost = any(weight * risk.inner.cost for weight, risk in network.objective.risks)
        # Probabilities shrink the costs, and the solver's tolerance on them is absolute.
        self.cost_unit = self.program.money / len(network.scenarios)

    def run(self, start: Plan | None) -> Outcome:
        mip = self.mip
        control = self.solver.control
        control.report(stage="searching")
        if not len(mip.integers) and self.solver.engine is solve_with_highs and improving_ray(mip) is None:
            found = self.planner.candidate(mip.lower, control)
            return Outcome(found.plan, found.bound)
        unit = self.cost_unit if self.counts_cost else unit_for(mip.cost)
        search = Search(mip, unit, self._evaluate, self.gap, self.solver)
        if start:
            search.keep(self.planner.of_plan(start))
        bound = search.run(
            lambda objective, bound, nodes: control.report(objective=objective, bound=bound, nodes=nodes),
            MOST_SOLVES * (5 if mip.indicators else 1),
        )
        return Outcome(self._cheapest_tie(search.best).plan, bound)

    def _evaluate(self, x: Floats) -> Candidate:
        return self.planner.candidate(x, is_late=not self.solver.control.remaining)

    def _cheapest_tie(self, best: Candidate) -> Candidate:
        """Return the cheapest design that is as good. An objective that ignores cost would leave useless sites open."""
        mip = self.mip
        planner = self.planner
        network = self.program.network
        has_whole_flows = bool(network.activities.is_whole.any())
        weights = planner.even_weights if has_whole_flows else network.probabilities
        is_done = _is_mostly_expected_cost(network.objective) and np.array_equal(weights, network.probabilities)
        is_worthwhile = not self.counts_cost or has_whole_flows or mip.matrix.nnz <= SMALL_MIP
        if best.x is None or is_done or not is_worthwhile or not len(mip.integers):
            return best
        cost = planner.costs(weights)
        unit = unit_for(mip.cost)

        def by_cost(found: Candidate) -> Candidate:
            if found.x is None or found.value > best.value + ROUNDING * best.size:
                return Candidate()
            value = float(cost @ found.x)
            return found._replace(value=value, bound=value, size=float(np.abs(cost) @ np.abs(found.x)))

        ties = mip.with_row(mip.cost / unit, -math.inf, (best.value - mip.offset + EQUAL * best.size) / unit)
        ties = replace(ties, cost=cost, offset=0.0)
        search = Search(ties, self.cost_unit, lambda x: by_cost(self._evaluate(x)), max(self.gap, 1e-6), self.solver)
        search.keep(by_cost(best))
        search.run(lambda *_: None, MOST_SOLVES // 10)
        return search.best


def _is_mostly_expected_cost(objective: Linear) -> bool:
    """Return whether designs that tie under this objective cost the same, except by a fluke."""
    counts_mean = any(risk.kind == "expected" and weight * risk.inner.cost for weight, risk in objective.risks)
    return counts_mean and rises_with_cost_alone(objective) and not any(part.choices for _, part in objective.parts())


def _without_end(form: ArcForm, ray: Floats) -> Diagnostic:
    """Return the error that names what grows along the ray: a decision that is rewarded, or else goods."""
    network = form.program.network
    activities = network.activities
    growth = np.append(ray[: form.first], ray[form.columns].max(axis=0))
    cost = form.dense(form.objective)
    is_rewarded = np.append(cost[: form.first], cost[form.columns].min(axis=0)) < 0
    is_goods = np.append(np.zeros(form.first, dtype=bool), activities.commodity != NONE)
    at = int(np.argmax(next(each for each in (growth * is_rewarded, growth * is_goods, growth) if each.any())))
    activity = at - form.first
    if is_goods[at]:
        name = network.commodities[activities.commodity[activity]].name
        verb = "pile up" if growth[form.first + form.program.reach.ends].any() else "ship"
        message = f"this makes it pay to {verb} `{name}` without end"
        return Diagnostic("error", message, network.objective_span, "limit it with `storage`, a `capacity` or a rule")
    if activity < 0:
        name, span = network.choice_name(at), network.choices[at].span
    else:
        label = next((each.label for each in network.decisions if activity in each.activities), "the surge")
        name, span = label, activities.span(activity)
    message = f"`{name}` can grow without end, and the objective gets better all the way"
    return Diagnostic("error", message, span, "give it a maximum with `up to`, or a rule that limits it")
