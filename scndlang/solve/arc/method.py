"""`--method arc`: hands the whole model to a MIP solver, and trusts none of its tolerances."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.program import Program
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear, Risk
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.arc.mip import Engine, Mip, solve_with_highs
from scndlang.solve.control import Control, Stopped
from scndlang.solve.decomposition.operate import operate
from scndlang.solve.suitability import obstacle, weight_of_cost

ROUNDING = 1e-10  # the slack, relative to an optimum, when it becomes a constraint


def solve_arc(program: Program, gap: float, control: Control, engine: Engine = solve_with_highs) -> Outcome:
    control.report(stage="building the arc model")
    try:
        return _ArcSearch(program, gap, control, engine).run()
    except Stopped:
        return Outcome(None, -math.inf)


class _ArcSearch:
    def __init__(self, program: Program, gap: float, control: Control, engine: Engine) -> None:
        self.program, self.gap, self.control, self.engine = program, gap, control, engine
        self.form = form = ArcForm(program, control)
        weights = form.dense(form.objective)
        # Probabilities shrink the costs, and the solver's tolerance on them is absolute.
        self.unit = program.money / len(program.network.scenarios) if weight_of_cost(program) else unit_for(weights)
        integers = np.flatnonzero(program.is_integer)
        offset = form.objective.constant / self.unit
        self.mip = Mip(weights / self.unit, offset, *form.column_bounds(), integers, form.matrix(), *form.row_bounds())
        self.best: Plan | None = None

    def run(self) -> Outcome:
        """A solver takes 1e-7 for 0, and 1e-7 of a large site can serve a small demand. So each answer is rounded
        and costed afresh; where that reopens the gap, we branch on the choice that leaked."""
        self.control.report(stage="searching")
        pending, bounds = [(self.mip, -math.inf)], []
        while pending:
            mip, inherited = pending.pop()
            x, bound, is_finished = self.engine(mip, 0.99 * self.gap, self.control, self._report)
            bound = max(inherited, bound * self.unit)
            if x is not None:
                self._consider(x, bound)
                leaks = np.abs(x - np.round(x))[mip.integers] * (mip.lower < mip.upper)[mip.integers]
                if is_finished and not self._closes(bound) and leaks.any():
                    leaking = mip.integers[[np.argmax(leaks)]]
                    pending += [(_fixed(mip, leaking, np.array([value])), bound) for value in (0.0, 1.0)]
                    continue
            bounds.append(bound)
        if self.best and not weight_of_cost(self.program):
            self._cheapest_design()
        return Outcome(self.best, min(bounds))

    def _report(self, objective: float, bound: float, nodes: int) -> None:
        self.control.report(objective=objective * self.unit, bound=bound * self.unit, nodes=nodes)

    def _closes(self, bound: float) -> bool:
        return self.best is not None and self.best.objective - bound <= self.gap * abs(self.best.objective)

    def _offer(self, plan: Plan | None) -> None:
        if plan and (self.best is None or plan.objective < self.best.objective):
            self.best = plan

    def _consider(self, x: Floats, bound: float) -> None:
        program, y = self.program, x[: self.form.first]
        is_separable = obstacle(program) is None
        if is_separable:
            plan = operate(program, program.design_of(y))
            self._offer(plan)
            if plan and (self._closes(bound) or not self.control.remaining or program.is_integer.all()):
                return
        # With the whole numbers rounded, the expansions may need to move a little.
        lp = replace(
            _fixed(self.mip, self.mip.integers, np.round(x[self.mip.integers])), integers=np.zeros(0, dtype=int)
        )
        polished = self._solve_fully(lp)
        if polished is not None:
            design = program.design_of(polished[: self.form.first])
            self._offer(operate(program, design) if is_separable else self._cheapest_flows(lp, polished, design))

    def _solve_fully(self, lp: Mip) -> Floats | None:
        """Without a time limit: a design is no answer until it has its flows."""
        return solve_with_highs(lp, 0.0, Control(), lambda *_: None).x

    def _within(self, mip: Mip, x: Floats, cost: Floats) -> Mip:
        """The program that minimizes another cost, among the solutions that are as good as x."""
        most = mip.cost @ x + ROUNDING * (np.abs(mip.cost) @ np.abs(x))
        return replace(
            mip,
            cost=cost,
            offset=0.0,
            matrix=sparse.csr_array(sparse.vstack([mip.matrix, sparse.csr_array(mip.cost[None, :])])),
            row_lower=np.append(mip.row_lower, -math.inf),
            row_upper=np.append(mip.row_upper, most),
        )

    def _cheapest_flows(self, lp: Mip, x: Floats, design: Floats) -> Plan:
        form, program = self.form, self.program
        flows = slice(form.first, form.first + form.size * len(form.costs))
        odds = program.network.probabilities
        cost = np.zeros(form.width)
        # Every scenario counts, however unlikely, so that none is left arbitrary.
        cost[flows] = np.concatenate([max(p / odds.max(), 1e-3) * c for p, c in zip(odds, form.costs, strict=True)])
        second = self._within(_fixed(lp, np.arange(form.first), x[: form.first]), x, cost)
        cheapest = self._solve_fully(second)
        final = x if cheapest is None else cheapest
        by_scenario = final[flows].reshape(len(odds), form.size)
        operations = tuple(program.operation_of(np.arange(form.size), each) for each in by_scenario)
        self.last_x = x
        return Plan(design, operations, float(lp.cost @ x + lp.offset) * self.unit)

    def _cheapest_design(self) -> None:
        """An objective that ignores cost would otherwise leave useless sites open."""
        if obstacle(self.program) is None or not self.form.first or not self.control.remaining:
            return
        expected = self.form.affine(Linear(risks=[(1.0, Risk("expected", Linear(cost=1.0, varies=True)))]))
        cost = self.form.dense(expected) * len(self.form.costs) / self.program.money
        x = self.engine(self._within(self.mip, self.last_x, cost), self.gap, self.control, lambda *_: None).x
        if x is not None and self.best:
            first, self.best = self.best, None
            self._consider(x, -math.inf)
            if self.best is None or self.best.objective > first.objective + 1e-9 * abs(first.objective):
                self.best = first


def _fixed(mip: Mip, columns: np.ndarray, values: Floats) -> Mip:
    lower, upper = mip.lower.copy(), mip.upper.copy()
    lower[columns] = upper[columns] = values
    return replace(mip, lower=lower, upper=upper)
