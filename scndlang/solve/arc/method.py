"""`--method arc`: hands the whole model to a MIP solver."""

import math
from dataclasses import replace

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.program import Program
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.arc.endless import endless_direction, endless_surplus
from scndlang.solve.arc.flows import Candidate, Planner, rises_with_cost_alone
from scndlang.solve.arc.mip import NO_HINTS, Engine, solve_with_highs
from scndlang.solve.arc.search import ROUNDING, Search
from scndlang.solve.control import Control, Stopped
from scndlang.text.diagnostics import ModelError

SMALL_MIP = 1_000  # entries: a second search, for the cheapest of the designs that tie, then takes no time to speak of
TIE_SOLVES = 20


def solve_arc(
    program: Program, gap: float, control: Control, engine: Engine = solve_with_highs, start: Plan | None = None
) -> Outcome:
    """`start` is a feasible plan to improve on. Raises ModelError if the objective can improve without end."""
    control.report(stage="building the arc model")
    try:
        outcome = _ArcMethod(program, gap, control, engine).run(start)
    except Stopped:
        return Outcome(start, -math.inf)
    if outcome.plan and (error := endless_surplus(program, outcome.plan)):
        raise ModelError([error])
    return outcome


class _ArcMethod:
    def __init__(self, program: Program, gap: float, control: Control, engine: Engine) -> None:
        self.program = program
        self.gap = gap
        self.control = control
        self.engine = engine
        self.form = ArcForm(program, control)
        self.mip = self.form.mip(implied_bounds=True)
        self.planner = Planner(self.form, self.mip)
        self.counts_cost = any(weight * risk.inner.cost for weight, risk in program.network.objective.risks)
        # Probabilities shrink the costs, and the solver's tolerance on them is absolute.
        self.cost_unit = program.money / len(program.network.scenarios)

    def run(self, start: Plan | None) -> Outcome:
        mip = self.mip
        control = self.control
        control.report(stage="searching")
        if error := endless_direction(self.form, mip):
            anything = self.engine(replace(mip, cost=0 * mip.cost), 0.0, control, _ignore, NO_HINTS)
            if anything.x is None:
                return Outcome(None, math.inf if anything.is_finished else -math.inf)
            raise ModelError([error])
        if not len(mip.integers) and self.engine is solve_with_highs:
            found = self.planner.candidate(mip.lower, control)
            return Outcome(found.plan, found.bound)
        unit = self.cost_unit if self.counts_cost else unit_for(mip.cost)
        search = Search(mip, unit, self._judge, self.gap, control, self.engine)
        if start:
            search.keep(self.planner.of_plan(start))
        bound = search.run(
            lambda objective, bound, nodes: control.report(objective=objective, bound=bound, nodes=nodes)
        )
        return Outcome(self._cheapest_tie(search.best).plan, bound)

    def _judge(self, x: Floats) -> Candidate:
        return self.planner.candidate(x, is_late=not self.control.remaining)

    def _cheapest_tie(self, best: Candidate) -> Candidate:
        """An objective that ignores cost would otherwise leave useless sites open."""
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

        ties = mip.with_row(mip.cost / unit, -math.inf, (best.value - mip.offset + 1e-9 * best.size) / unit)
        ties = replace(ties, cost=cost, offset=0.0)
        search = Search(
            ties, self.cost_unit, lambda x: by_cost(self._judge(x)), max(self.gap, 1e-6), self.control, self.engine
        )
        search.keep(by_cost(best))
        search.run(_ignore, TIE_SOLVES)
        return search.best


def _is_mostly_expected_cost(objective: Linear) -> bool:
    """Then designs that tie cost the same, but by a fluke."""
    counts_mean = any(risk.kind == "expected" and weight * risk.inner.cost for weight, risk in objective.risks)
    return counts_mean and rises_with_cost_alone(objective) and not any(part.choices for _, part in objective.parts())


def _ignore(objective: float, bound: float, nodes: int) -> None:
    pass
