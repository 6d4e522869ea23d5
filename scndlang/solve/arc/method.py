"""`--method arc`: hands the whole model to a MIP solver."""

import math

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.diagnostics import EndlessObjective, without_end
from scndlang.formulation.program import Program
from scndlang.formulation.scaling import unit_for
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.arc.mip import Engine, Hints, solve_with_highs
from scndlang.solve.arc.search import Search, Solver, Unbounded, improving_ray
from scndlang.solve.control import Control, Stopped
from scndlang.solve.evaluation import Evaluator

MOST_SOLVES = 200  # runs of the solver in one search


def solve_arc(
    program: Program,
    gap: float,
    control: Control,
    engine: Engine = solve_with_highs,
    start: Plan | None = None,
    *,
    threads: int | None = None,
    design: Floats | None = None,
) -> Outcome:
    """Return the best plan and its bound. Raises ModelError if the objective can improve without end.

    `start` is a feasible plan to improve on. `design` is one to try first, which need not be feasible.
    """
    control.report(stage="building the arc model")
    try:
        form = ArcForm(program, control)
        return _search(Solver(form, engine, control, Hints(threads=threads)), gap, start, design)
    except Stopped:
        return Outcome(start, -math.inf)
    except Unbounded as unbounded:
        raise EndlessObjective([without_end(form, unbounded.ray)]) from None


def _search(solver: Solver, gap: float, start: Plan | None, design: Floats | None) -> Outcome:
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
    elif design is not None:
        x = np.append(design / form.program.choice_unit, mip.lower[form.first :])
        search.keep(evaluator.candidate(np.clip(x, mip.lower, mip.upper), control))
    # Indicator rows take many more branches, which only a small model can afford.
    factor = int(np.clip(100_000 / max(1, mip.matrix.nnz), 1, 5)) if mip.indicators else 1
    bound = search.run(
        lambda objective, bound, nodes: control.report(objective=objective, bound=bound, nodes=nodes),
        factor * MOST_SOLVES,
    )
    return Outcome(search.best.plan, bound)
