"""Scenarios that are tied together, as one subproblem: a decomposition within the decomposition (Birge, 1985).

At a design, the trunk proposes what the branches start from, and they answer with cuts. The trunk's own prices then
give the master a cut on the whole.
"""

import math
from typing import Protocol

import numpy as np

from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Operation, Plan
from scndlang.solve.control import Control
from scndlang.solve.decomposition.partition import joined
from scndlang.solve.decomposition.scenario_solver import EXACT, Evaluation
from scndlang.solve.decomposition.trunk import Trunk
from scndlang.solve.decomposition.trunk_solver import TrunkSolver
from scndlang.solve.decomposition.workers import Workers

RULE_TOLERANCE = 1e-8  # relative to the size of a rule's terms
OF_GAP_ASKED = 0.1  # a design's cost is settled once it is known to this share of the gap asked for
OF_OPEN_GAP = 0.05  # and will do for now at this share of its distance from the bound
MOST_PASSES = 1000


class Standing(Protocol):
    """How far the search has come, in the user's units."""

    gap: float
    bound: float
    cutoff: float


class Nested:
    """Stands in for the workers that solve the branches."""

    def __init__(self, workers: Workers, trunk: Trunk, control: Control) -> None:
        self.workers = workers
        self.subproblems = workers.subproblems
        self.trunk = trunk
        self.program = trunk.branches.program
        self.solver = TrunkSolver(trunk, control)
        self.standing: Standing | None = None  # without one, designs are costed exactly
        self.count = 1
        self.paths = 0
        self.branch_work = 0.0
        self.costed: set[bytes] = set()

    @property
    def work(self) -> float:
        """About the seconds spent so far, but the same in every run."""
        return self.solver.lp.work + self.branch_work

    def evaluate(self, y: Floats, indices: list[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """With flows, until the design's cost is known. Without, one pass over the branches."""
        work = self.work
        found = self.solver.evaluate(y, accuracy)
        if with_flows:
            found = self._costed(y, found)
        elif not found.feasibility_cut and self._pass(accuracy, False)[1]:
            found = self.solver.evaluate(y, accuracy)
        return [found._replace(work=self.work - work)]

    def from_trunk(self, y: Floats, accuracy: float) -> Evaluation:
        """A cut from what the branches have said so far, for a small part of a pass's work."""
        return self.solver.evaluate(y, accuracy)

    def _pass(self, accuracy: float, with_flows: bool) -> tuple[list[Evaluation], bool]:
        """The branches' answers to the trunk's last solution, and whether they rule it out."""
        count = len(self.trunk.branches)
        if not count:
            return [], False
        answers = self.workers.evaluate(self.solver.point(), list(range(count)), accuracy, with_flows)
        self.branch_work += sum(each.work for each in answers) / min(self.workers.count, count) ** 0.6
        return answers, self.solver.add_cuts(dict(enumerate(answers)))

    def _costed(self, y: Floats, found: Evaluation) -> Evaluation:
        """The cost is infinite, with no feasibility cut, if the design proves too dear before any plan is found."""
        design = self.program.design_of(y)
        terms = self.trunk.branches.terms.objective
        fixed = math.fsum([terms.constant, *(weight * design[choice] for choice, weight in terms.choices.items())])
        standing, unit = self.standing, self.trunk.unit
        is_first_visit = design.tobytes() not in self.costed
        self.costed.add(design.tobytes())
        best, operations = math.inf, ()
        for _ in range(MOST_PASSES):
            if found.feasibility_cut:
                return found
            if standing and fixed + unit * found.cut.at(y) >= standing.cutoff:
                break
            own = self.solver.operation()
            answers, is_ruled_out = self._pass(EXACT, True)
            if not any(each.feasibility_cut for each in answers):
                plan = Plan(design, self._by_scenario(own, answers), 0.0)
                if (objective := self._objective(plan, is_ruled_out)) < best:
                    best, operations = objective, plan.operations
            if not is_ruled_out:
                break
            found = self.solver.evaluate(y)
            if standing and best < math.inf and not found.feasibility_cut:
                doubt = best - fixed - unit * found.cost
                if doubt <= OF_GAP_ASKED * standing.gap * abs(best):
                    break
                if is_first_visit and doubt <= OF_OPEN_GAP * (best - standing.bound):
                    return found._replace(cost=(best - fixed) / unit, operations=operations, is_settled=False)
        return found._replace(cost=(best - fixed) / unit, operations=operations)

    def _by_scenario(self, own: Operation, answers: list[Evaluation]) -> tuple[Operation, ...]:
        branches = self.trunk.branches
        periods = self.program.network.activities.period[own.activity]
        operations = {branches.trunk: own}
        for scenario, start, answer in zip(branches.scenarios.tolist(), branches.starts, answers, strict=True):
            shared = Operation(own.activity[periods < start], own.quantity[periods < start])
            operations[scenario] = joined([shared, *answer.operations])
        return tuple(operations[scenario] for scenario in range(len(operations)))

    def _objective(self, plan: Plan, may_break_rules: bool) -> float:
        """Infinite if the plan breaks a rule across scenarios, as it can while the trunk underrates a branch."""
        accounts = Accounts(self.program.network, plan)
        for rule in self.program.spanning_rules if may_break_rules else ():
            value, size = accounts.evaluate(rule.expression)
            is_broken = np.max([sign * value for sign in rule.signs], axis=0) > RULE_TOLERANCE * size
            if any(rule.holds_in(scenario) for scenario in np.flatnonzero(is_broken).tolist()):
                return math.inf
        return accounts.objective

    def close(self) -> None:
        """Frees the workers."""
        self.workers.close()


def as_subproblems(workers: Workers, control: Control) -> Workers:
    """What answers for the master's subproblems: the workers themselves, unless their LPs are branches."""
    trunk = workers.subproblems.trunk
    return Nested(workers, trunk, control) if trunk else workers
