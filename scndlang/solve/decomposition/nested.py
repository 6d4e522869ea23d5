"""Scenarios that are tied together, as one subproblem: a decomposition within the decomposition (Birge, 1985).

At a design, the trunk proposes what the branches start from, and they answer with cuts. The trunk's own prices then
give the master a cut on the whole.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, Protocol

import numpy as np

from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Operation, Plan
from scndlang.solve.control import Control, Stopped
from scndlang.solve.decomposition.partition import joined
from scndlang.solve.decomposition.scenario_solver import EXACT, Evaluation
from scndlang.solve.decomposition.steady import SteadyPrices, can_be_steady
from scndlang.solve.decomposition.trunk import Trunk
from scndlang.solve.decomposition.trunk_solver import TrunkSolver
from scndlang.solve.decomposition.workers import Workers

RULE_TOLERANCE = 1e-8  # relative to the size of a rule's terms
OF_GAP_ASKED = 0.1  # a design's cost is settled once it is known to this share of the gap asked for
OF_OPEN_GAP = 0.15  # and will do for now at this share of its distance from the bound
STEP = 0.5  # from the best plan towards the trunk's, which overrates whatever the branches have not been asked about
MOST_PASSES = 1000  # a guard: it usually takes under ten

Effort = Literal["steady", "trunk", "branches"]


class Standing(Protocol):
    """How far the search has come, in the user's units."""

    gap: float
    bound: float
    cutoff: float


class Pass(NamedTuple):
    """What the branches said to one proposal."""

    answers: list[Evaluation]  # by branch
    value: float  # the trunk's, with their costs; infinite if one is infeasible


class Nested:
    """Stands in for the workers that solve the branches."""

    def __init__(self, workers: Workers, trunk: Trunk, control: Control) -> None:
        self.workers = workers
        self.subproblems = workers.subproblems
        self.trunk = trunk
        self.program = trunk.branches.program
        self.solver = TrunkSolver(trunk, control)
        self.steady: SteadyPrices | None = None
        self.standing: Standing | None = None  # without one, designs are costed exactly
        self.effort: Effort = "branches"
        self.count = 1
        self.paths = 0
        self.branch_work = 0.0
        self.visited: set[bytes] = set()  # designs

    @property
    def work(self) -> float:
        """About the seconds spent so far, but the same in every run."""
        return self.solver.lp.work + self.branch_work + (self.steady.work if self.steady else 0.0)

    def use_steady_prices(self) -> bool:
        """Whether they are worth having, and now are at hand."""
        if self.trunk.layout.is_long and can_be_steady(self.trunk):
            self.steady = SteadyPrices(self.trunk)
        return self.steady is not None

    @contextmanager
    def asking(self, effort: Effort) -> Iterator[None]:
        """Meanwhile, cuts come from steady prices, or from what the trunk knows already. No design is costed."""
        before, self.effort = self.effort, effort
        try:
            yield
        finally:
            self.effort = before

    def evaluate(self, y: Floats, indices: list[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """With flows, until the design's cost is known. Without, one pass over the branches."""
        work = self.work
        if self.effort == "steady" and self.steady:
            found = Evaluation(math.inf, self.steady.cut(y), (), None, 0.0, is_settled=False)
        elif self.effort != "branches":
            found = self.solver.evaluate(y, accuracy)._replace(cost=math.inf, is_settled=False)
        elif with_flows:
            found = self._costed(y)
        else:
            found = self.solver.evaluate(y, accuracy)
            if not found.feasibility_cut:
                self.ask_branches(y, self.solver.columns(), accuracy)
                found = self.solver.evaluate(y, accuracy) if self.solver.is_ruled_out() else found
        return [found._replace(work=self.work - work)]

    def add_steady_cuts(self, y: Floats) -> None:
        """Gives each branch a floor, so that the trunk cannot promise itself too much of reserves and stock."""
        if self.steady:
            self.steady.cut(y)
            self.solver.add_cuts(self.steady.branch_cuts(y), {})

    def ask_branches(self, y: Floats, x: Floats, accuracy: float, with_flows: bool = False) -> Pass:
        """At a design and the trunk's columns. Their cuts go to the trunk."""
        count, answers = len(self.trunk.branches), []
        if count:
            answers = self.workers.evaluate(self.solver.point(y, x), list(range(count)), accuracy, with_flows)
            self.branch_work += sum(each.work for each in answers) / min(self.workers.count, count) ** 0.6
            refusals = {at: each.feasibility_cut for at, each in enumerate(answers) if each.feasibility_cut}
            self.solver.add_cuts({at: each.cut for at, each in enumerate(answers)}, refusals)
        costs = np.array([each.cost for each in answers])
        return Pass(answers, self.trunk.value(x, costs) if np.isfinite(costs).all() else math.inf)

    def _costed(self, y: Floats) -> Evaluation:
        """The cost is infinite, with no feasibility cut, if the design proves too dear before any plan is found."""
        design = self.program.design_of(y) * ~self.trunk.amounts
        terms, standing, unit = self.subproblems.objective, self.standing, self.trunk.unit
        fixed = math.fsum([terms.constant, *(weight * design[choice] for choice, weight in terms.choices.items())])
        is_first_visit = design.tobytes() not in self.visited
        self.visited.add(design.tobytes())
        found = self.solver.evaluate(y)
        best: Plan | None = None
        best_x, step, is_settled = None, STEP, True
        try:
            for _ in range(MOST_PASSES):
                if found.feasibility_cut or (standing and fixed + unit * found.cut.at(y) >= standing.cutoff):
                    break
                if standing and best:
                    doubt = best.objective - fixed - unit * found.cost
                    if doubt <= OF_GAP_ASKED * standing.gap * abs(best.objective):
                        break
                    if is_first_visit and doubt <= OF_OPEN_GAP * (best.objective - standing.bound):
                        is_settled = False
                        break
                x = self.solver.columns()
                is_own = best_x is None or step == 1
                x = x if best_x is None or is_own else best_x + step * (x - best_x)
                asked = self.ask_branches(y, x, EXACT, True)
                is_ruled_out = self.solver.is_ruled_out()
                plan = self._plan(y, x, asked, is_ruled_out or not is_own)
                if plan and (best is None or plan.objective < best.objective):
                    best, best_x = plan, x
                if is_own and not is_ruled_out:
                    break
                before = found.cost
                found = self.solver.evaluate(y) if is_ruled_out else found
                # Where a step short of the trunk's plan has taught it little, that plan itself is next.
                is_slow = best and unit * (found.cost - before) < 0.1 * (best.objective - fixed - unit * before)
                step = 1.0 if is_slow and not is_own else STEP
        except Stopped:
            if best is None:
                raise
            is_settled = False
        if best is None or found.feasibility_cut:
            return found._replace(cost=math.inf)
        cost = (best.objective - fixed) / unit
        return found._replace(cost=cost, operations=best.operations, design=best.design, is_settled=is_settled)

    def _plan(self, y: Floats, x: Floats, asked: Pass, may_break_rules: bool) -> Plan | None:
        """None if it is infeasible. It can break a rule across scenarios while the trunk underrates a branch."""
        if asked.value == math.inf:
            return None
        branches, network = self.trunk.branches, self.program.network
        own = self.solver.operation_of(np.arange(len(x)), x)
        periods = network.activities.period[own.activity]
        operations = {branches.trunk: own}
        for scenario, start, answer in zip(branches.scenarios.tolist(), branches.starts, asked.answers, strict=True):
            shared = Operation(own.activity[periods < start], own.quantity[periods < start])
            operations[scenario] = joined([shared, *answer.operations])
        design = self.program.design_of(self.solver.point(y, x)[: len(y)])
        plan = Plan(design, tuple(operations[scenario] for scenario in range(len(operations))), 0.0)
        accounts = Accounts(network, plan)
        for rule in self.program.spanning_rules if may_break_rules else ():
            value, size = accounts.evaluate(rule.expression)
            is_broken = np.max([sign * value for sign in rule.signs], axis=0) > RULE_TOLERANCE * size
            if any(rule.holds_in(scenario) for scenario in np.flatnonzero(is_broken).tolist()):
                return None
        return plan._replace(objective=accounts.objective)

    def close(self) -> None:
        """Frees the workers."""
        self.workers.close()


def as_subproblems(workers: Workers, control: Control) -> Workers:
    """What answers for the master's subproblems: the workers themselves, unless their LPs are branches."""
    trunk = workers.subproblems.trunk
    return Nested(workers, trunk, control) if trunk else workers
