"""`--method arc`: hands the whole model to a MIP solver."""

import math

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.program import Program
from scndlang.formulation.scaling import unit_for
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.arc.mip import Engine, Hints, solve_with_highs
from scndlang.solve.arc.search import Search, Solver, Unbounded, improving_ray
from scndlang.solve.control import Control, Stopped
from scndlang.solve.evaluation import Evaluator
from scndlang.text.diagnostics import Diagnostic, ModelError

MOST_SOLVES = 200  # runs of the solver in one search; five times as many where it must branch on indicator rows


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
        return _search(Solver(form, engine, control, Hints(node_limit=node_limit, threads=threads)), gap, start)
    except Stopped:
        return Outcome(start, -math.inf)
    except Unbounded as unbounded:
        raise ModelError([_without_end(form, unbounded.ray)]) from None


def _search(solver: Solver, gap: float, start: Plan | None) -> Outcome:
    form, engine, control, _ = solver
    network = form.program.network
    mip = form.mip(implied_bounds=True)
    evaluator = Evaluator(form, mip)
    control.report(stage="searching")
    if not len(mip.integers) and engine is solve_with_highs and improving_ray(mip) is None:
        found = evaluator.candidate(mip.lower, control)
        return Outcome(found.plan, found.bound)
    # Probabilities shrink the costs, and the solver's tolerance on them is absolute.
    counts_cost = any(weight * risk.inner.cost for weight, risk in network.objective.risks)
    unit = form.program.money / len(network.scenarios) if counts_cost else unit_for(mip.cost)
    search = Search(mip, unit, lambda x: evaluator.candidate(x, is_late=not control.remaining), gap, solver)
    if start:
        search.keep(evaluator.of_plan(start))
    bound = search.run(
        lambda objective, bound, nodes: control.report(objective=objective, bound=bound, nodes=nodes),
        MOST_SOLVES * (5 if mip.indicators else 1),
    )
    return Outcome(search.best.plan, bound)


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
