"""Scenarios that are tied together, as one subproblem that is solved by nested Benders (Birge, 1985).

At a design, the parent proposes what the children start from, and in a *pass* they answer with cuts. The parent's own
duals then give the master a cut on the whole. A rough cut comes from the parent alone, with what it knows so far.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.linear import Linear, Risk
from scndlang.network.scenario import Flags, Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Operation, Plan
from scndlang.solve.benders.subproblems.aggregated import perturb_closed_sites
from scndlang.solve.benders.subproblems.base import Subproblems, joined
from scndlang.solve.benders.subproblems.lp import EXACT, Evaluation
from scndlang.solve.benders.subproblems.parent import ParentLp, ParentSolver
from scndlang.solve.benders.subproblems.partition import Children
from scndlang.solve.benders.subproblems.terms import MAIN
from scndlang.solve.benders.workers.threads import Workers
from scndlang.solve.control import Stopped
from scndlang.solve.search import settings
from scndlang.solve.search.state import SearchState
from scndlang.solve.suitability import variable_count
from scndlang.solve.tolerances import EQUAL, ROW_VIOLATION


@dataclass
class _Passes:
    """The passes at one design."""

    y: Floats
    best: Plan | None = None
    best_columns: Floats | None = None
    count: int = 0
    setbacks: int = 0  # passes that found nothing better
    is_stalled: bool = False  # the last one taught the parent nothing

    def towards(self, own: Floats) -> Floats:
        """Return where to ask next: between the best plan and the parent's own, which overrates what it has not asked.

        After a while every other pass is at the parent's own plan, so that they come to an end.
        """
        if self.best_columns is None or self.is_stalled or (self.count > 8 and self.count % 2):
            return own
        return self.best_columns + (0.25 if self.setbacks else 0.5) * (own - self.best_columns)

    def note(self, plan: Plan | None, columns: Floats) -> None:
        """Note the outcome of a pass."""
        self.count += 1
        if plan and (self.best is None or plan.objective < self.best.objective):
            self.best = plan
            self.best_columns = columns
        elif self.best:
            self.setbacks += 1


class NestedBenders(Subproblems):
    """The one subproblem of a model whose scenarios are tied together. The workers solve its children."""

    likely_account = "master"  # the parent holds the children's cuts, as the master does those of other scenarios

    def __init__(self, state: SearchState, workers: Workers, children: Children, is_design_given: bool) -> None:
        super().__init__(state, workers)
        self.children = children
        self.amounts = self.amounts if is_design_given else _free_amounts(self.program)
        self.parent = ParentLp(children, self.amounts)
        self.solver = ParentSolver(self.parent)
        objective = children.terms.objective
        choices = {choice: weight for choice, weight in objective.choices.items() if not self.amounts[choice]}
        whole = Risk("expected", Linear(activities={MAIN: 1.0}, varies=True))
        self.objective = Linear(objective.constant, choices, risks=[(1.0, whole)])
        self.spanning_rules = []
        self.unit = self.parent.unit
        self.likely = self.order
        # Time-aggregated duals suit a large model with linked periods, whose objective rises with the main term alone.
        self.is_long = (
            bool(self.parent.layout.is_long and objective.risks)
            and variable_count(self.program) > settings.SMALL_MODEL
            and all(weight * risk.inner.activities.get(MAIN, 0.0) > 0 for weight, risk in objective.risks)
            and bool(np.isfinite(self.parent.scenario.upper[: len(self.program.network.activities)]).all())
        )
        self.aggregates = self.is_long and settings.uses("aggregated children")
        self.root_phases = (self.aggregates,)
        self.leading: _Passes | None = None  # those of the best design, to go on from
        self.asking_order: list[int] = []

    def least(self) -> Floats:
        """Return a value below which no design lets the parent fall."""
        return np.array([self.parent.least()])

    def operations(self, evaluations: list[Evaluation]) -> tuple[Operation, ...]:
        """Return each scenario's flows."""
        return evaluations[0].operations

    def cuts(self, y: Floats, indices: Sequence[int], accuracy: float, is_rough: bool) -> list[Evaluation]:
        """Return the parent's cut, after one pass unless it may be rough."""
        if is_rough:
            y = perturb_closed_sites(self.parent.layout, y) if self.aggregates else y
            self._add_aggregated_cuts(y)
            return [self._solve_parent(y, accuracy)]
        if not (found := self._solve_parent(y, accuracy)).feasibility_cut:
            self._ask_children(y, self.solver.columns(), accuracy, with_flows=False)
            found = self._solve_parent(y, accuracy) if self.solver.is_ruled_out() else found
        return [found]

    def _solve_parent(self, y: Floats, accuracy: float = EXACT) -> Evaluation:
        found = self.solver.evaluate(y, accuracy)
        self.state.clock.add(found.work)
        return found

    def _aggregated_cuts(self, point: Floats) -> list[Evaluation]:
        return self._solve(point, [~child for child in range(len(self.children.scenarios))], 0.0)

    def _add_aggregated_cuts(self, y: Floats) -> None:
        """Keep the parent from promising itself too much of reserves and stock. At first, y says what they may be."""
        if self.aggregates:
            point = self.solver.point(y, self.solver.columns())
            point[: len(y)] = point[: len(y)] if len(self.solver.solution) else y
            self.solver.add_cuts({child: each.cut for child, each in enumerate(self._aggregated_cuts(point))}, {})

    def _ask_children(self, y: Floats, x: Floats, accuracy: float, with_flows: bool) -> dict[int, Evaluation]:
        """Make one pass at a design and the parent's columns, and give the parent the cuts. The answers are by LP."""
        point = self.solver.point(y, x)
        children = self.children
        if not self.asking_order:
            # The others start from the first one's basis, and all are near to one that is hardly disrupted.
            costs = [each.cost for each in self._aggregated_cuts(point)] if self.aggregates else 0 * children.starts
            self.asking_order = sorted(children.asked, key=lambda lp: costs[children.members[lp][0]])
        found = self._solve(point, self.asking_order, accuracy, with_flows)
        answers = dict(sorted(zip(self.asking_order, found, strict=True)))
        refusals = {lp: each.feasibility_cut for lp, each in answers.items() if each.feasibility_cut}
        self.solver.add_cuts({lp: each.cut for lp, each in answers.items()}, refusals)
        return answers

    def evaluate(self, y: Floats, indices: Sequence[int], must_settle: bool) -> list[Evaluation]:
        """Make passes until the design's cost is settled, or else known as well as the search has use for.

        The cost is infinite, with no feasibility cut, if the design proves too expensive before any plan is found.
        """
        state = self.state
        design = self.program.design_of(y)
        fixed = math.fsum([self.objective.constant, *(w * design[at] for at, w in self.objective.choices.items())])
        passes = _Passes(y)
        if self.leading and np.array_equal(self.leading.y * ~self.amounts, y * ~self.amounts):
            passes = _Passes(y, self.leading.best, self.leading.best_columns)
        self._add_aggregated_cuts(perturb_closed_sites(self.parent.layout, y))
        found = self._solve_parent(y)
        is_settled = True
        try:
            while not found.feasibility_cut and passes.count < settings.MOST_ROUNDS:
                # At first any gain counts, as it shortens the proof.
                if fixed + self.unit * found.cut.at(y) >= (state.cutoff if must_settle else state.objective):
                    break
                if passes.best:
                    inner_gap = passes.best.objective - fixed - self.unit * found.cost
                    asked = state.gap * abs(passes.best.objective)
                    gap = passes.best.objective - state.bound
                    if inner_gap <= 0.1 * asked:
                        break
                    will_do = gap < asked or inner_gap <= settings.INNER_GAP * gap or passes.setbacks > 1
                    if will_do and not must_settle:
                        is_settled = False
                        break
                if not self._improve(passes):
                    break
                before = found.cost
                found = self._solve_parent(y)
                passes.is_stalled = found.cost <= before + EQUAL * abs(before) and not self.aggregates
            if passes.best and passes.best.objective < state.objective and not found.feasibility_cut:
                self._drop_remnants(passes, fixed + self.unit * found.cost)
        except Stopped:
            if passes.best is None:
                raise
            is_settled = False
        best = passes.best
        if best is None or found.feasibility_cut:
            return [found._replace(cost=math.inf)]
        if best.objective <= state.objective:
            self.leading = passes
            is_open = not is_settled and passes.setbacks <= 1
            self.inner_gap = best.objective - fixed - self.unit * found.cut.at(y) if is_open else 0.0
        cost = (best.objective - fixed) / self.unit
        return [found._replace(cost=cost, operations=best.operations, design=best.design, is_settled=is_settled)]

    def _drop_remnants(self, passes: _Passes, least: float) -> None:
        """Take the parent's own plan if it is about as good. A mix of plans keeps a trace of each reserve tried."""
        best = passes.best
        assert best is not None
        size = abs(best.objective)
        if max(best.objective - least, self.state.gap * size) > settings.NEARLY_SETTLED * size:
            return
        for _ in range(settings.OWN_PASSES):
            own = self.solver.point(passes.y, self.solver.columns())[: len(passes.y)]
            if not ((best.design > 0) & (self.program.design_of(own) == 0)).any():
                return
            trial = _Passes(passes.y, count=1)
            self._improve(trial)
            if trial.best and trial.best.objective <= best.objective + 0.1 * self.state.gap * size:
                passes.best = trial.best
                passes.best_columns = trial.best_columns
                return
            self._solve_parent(passes.y)

    def _improve(self, passes: _Passes) -> bool:
        """Make one pass at a design, and say whether the children disagree with the parent's own plan."""
        own = self.solver.columns()
        is_start = self.is_long and not passes.count and not passes.best and settings.uses("ample reserves")
        x = self.solver.with_ample_reserves() if is_start else passes.towards(own)
        answers = self._ask_children(passes.y, x, EXACT, with_flows=True)
        goes_on = x is not own or self.solver.is_ruled_out()
        is_feasible = all(each.cost < math.inf for each in answers.values())
        passes.note(self._plan(passes.y, x, answers, goes_on) if is_feasible else None, x)
        return goes_on

    def _plan(self, y: Floats, x: Floats, answers: dict[int, Evaluation], may_break_rules: bool) -> Plan | None:
        """Return a pass's plan, unless it breaks a rule across scenarios, as it can while a child is underrated."""
        children = self.children
        own = self.solver.operation_of(np.arange(len(x)), x)
        periods = self.program.network.activities.period[own.activity]
        operations = [own] * (1 + len(children.scenarios))
        for lp, answer in answers.items():
            for child, rest in zip(children.members[lp], answer.operations, strict=True):
                shared = Operation._make(each[periods < children.starts[child]] for each in own)
                operations[children.scenarios[child]] = joined([shared, rest])
        design = self.program.design_of(self.solver.point(y, x)[: len(y)])
        plan = Plan(design, tuple(operations), 0.0)
        accounts = Accounts(self.program.network, plan)
        for rule in self.program.spanning_rules if may_break_rules else ():
            value, size = accounts.evaluate(rule.expression)
            is_broken = np.max([sign * value for sign in rule.signs], axis=0) > ROW_VIOLATION * size
            if any(rule.holds_in(scenario) for scenario in np.flatnonzero(is_broken).tolist()):
                return None
        return plan._replace(objective=accounts.objective)


def _free_amounts(program: Program) -> Flags:
    """Flag the continuous choices that no rule on the design bears on.

    The master, with one cut a round, would be slow to settle them, while the parent has a cut from each child.
    """
    ruled = [choice for rule in program.design_rules for choice in program.design_terms(rule.expression).choices]
    is_free = ~program.is_integer & np.isfinite(program.choice_upper)
    is_free[ruled] = False
    return is_free


def subproblems_of(state: SearchState, workers: Workers, is_design_given: bool = False) -> Subproblems:
    """Return the master's subproblems: the workers' LPs themselves, unless those are children."""
    if isinstance(workers.partition, Children):
        return NestedBenders(state, workers, workers.partition, is_design_given)
    return Subproblems(state, workers)
