"""Scenarios that are tied together, as one subproblem: a decomposition within the decomposition (Birge, 1985).

At a design, the trunk proposes what the branches start from, and they answer with cuts. The trunk's own prices then
give the master a cut on the whole.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Operation, Plan
from scndlang.solve.control import Control, Stopped
from scndlang.solve.decomposition.partition import joined
from scndlang.solve.decomposition.scenario_solver import EXACT, Evaluation
from scndlang.solve.decomposition.steady import SteadyBranches, ajar
from scndlang.solve.decomposition.trunk import Trunk
from scndlang.solve.decomposition.trunk_solver import TrunkSolver
from scndlang.solve.decomposition.workers import Workers

RULE_TOLERANCE = 1e-8  # relative to the size of a rule's terms
OF_GAP_ASKED = 0.1  # a design's cost is settled once it is known to this share of the gap asked for
OF_OPEN_GAP = 0.15  # and will do for now at this share of its distance from the bound
STEP = 0.5  # from the best plan towards the trunk's, which overrates whatever the branches have not been asked about
PATIENCE = 8  # passes, after which every other one is at the trunk's own plan, so that they come to an end
CHEAP_PASS = 1.0  # work
PASS_SHARE = 0.1  # of all work so far
MOST_PASSES = 1000  # a guard: it usually takes under ten


class Standing(Protocol):
    """How far the search has come, in the user's units."""

    gap: float
    bound: float
    cutoff: float

    @property
    def objective(self) -> float:
        """The best design's."""


class Pass(NamedTuple):
    """What the branches said to one proposal."""

    answers: list[Evaluation]  # by branch
    value: float  # the trunk's, with their costs; infinite if one is infeasible


@dataclass
class _Costing:
    """The passes at one design. The first time, they go only as far as the search has use for."""

    y: Floats
    fixed: float  # the objective's terms on the design
    unit: float  # of the trunk's value
    is_first: bool
    best: Plan | None = None
    best_columns: Floats | None = None
    passes: int = 0
    setbacks: int = 0  # passes that found nothing better
    is_stalled: bool = False  # the last one taught the trunk nothing
    is_settled: bool = True

    def bound(self, found: Evaluation) -> float:
        """On the design's objective, from the trunk's cut."""
        return self.fixed + self.unit * found.cut.at(self.y)

    def is_too_dear(self, bound: float, standing: Standing) -> bool:
        """At first any gain counts, as it shortens the proof."""
        return bound >= (standing.objective if self.is_first else standing.cutoff)

    def may_end(self, found: Evaluation, standing: Standing | None) -> bool:
        """Whether enough is known."""
        if self.passes == MOST_PASSES or (standing and self.is_too_dear(self.bound(found), standing)):
            return True
        if standing is None or self.best is None:
            return False
        asked = standing.gap * abs(self.best.objective)
        doubt = self.best.objective - self.fixed - self.unit * found.cost
        gap = self.best.objective - standing.bound
        if doubt <= OF_GAP_ASKED * asked:
            return True
        will_do = gap <= 0.99 * asked or doubt <= OF_OPEN_GAP * gap or self.setbacks > 1
        self.is_settled = not (will_do and self.is_first)
        return not self.is_settled

    def towards(self, own: Floats) -> Floats:
        """Where to ask next, given the trunk's own columns."""
        if self.best_columns is None or self.is_stalled or (self.passes > PATIENCE and self.passes % 2):
            return own
        return self.best_columns + STEP / (2 if self.setbacks else 1) * (own - self.best_columns)

    def note(self, plan: Plan | None, columns: Floats) -> None:
        """The outcome of a pass."""
        self.passes += 1
        if plan and (self.best is None or plan.objective < self.best.objective):
            self.best = plan
            self.best_columns = columns
        elif self.best:
            self.setbacks += 1


class Nested:
    """Stands in for the workers that solve the branches."""

    def __init__(self, workers: Workers, trunk: Trunk, control: Control) -> None:
        self.workers = workers
        self.subproblems = workers.subproblems
        self.trunk = trunk
        self.program = trunk.branches.program
        self.solver = TrunkSolver(trunk, control)
        self.steady: SteadyBranches | None = None
        self.standing: Standing | None = None  # without one, designs are costed exactly
        self.source: Callable[[Floats, float], Evaluation] | None = None
        self.leading: _Costing | None = None  # that of the best design, to go on from
        self.doubt = 0.0  # by how much more passes could lower its cost
        self.count = 1
        self.paths = 0
        self.branch_work = 0.0
        self.order = np.arange(len(trunk.branches))  # in which they are asked
        self.visited: set[bytes] = set()  # designs

    @property
    def work(self) -> float:
        """About the seconds spent so far, but the same in every run."""
        return self.solver.work + self.branch_work + (self.steady.work if self.steady else 0.0)

    @property
    def can_afford_a_pass(self) -> bool:
        """At a fractional design. Where there are steady prices, they do nearly as well for far less."""
        each = self.solver.work / max(1, self.solver.evaluations)
        work = each * len(self.trunk.branches) / self.workers.count**0.6
        return self.steady is None or work < max(CHEAP_PASS, PASS_SHARE * self.work)

    @contextmanager
    def asking(self, source: Callable[[Floats, float], Evaluation]) -> Iterator[None]:
        """Meanwhile all cuts come from this source, given a design and an accuracy. No design is costed."""
        before = self.source
        self.source = source
        try:
            yield
        finally:
            self.source = before

    def evaluate(self, y: Floats, indices: list[int], accuracy: float, with_flows: bool) -> list[Evaluation]:
        """With flows, until the design's cost is known. Without, one pass over the branches."""
        work = self.work
        if self.source:
            found = self.source(y, accuracy)._replace(cost=math.inf, is_settled=False)
        elif with_flows:
            found = self._costed(y)
        elif not self.can_afford_a_pass:
            found = self.from_trunk(y, accuracy)
        elif not (found := self.solver.evaluate(y, accuracy)).feasibility_cut:
            self.ask_branches(y, self.solver.columns(), accuracy)
            found = self.solver.evaluate(y, accuracy) if self.solver.is_ruled_out() else found
        return [found._replace(work=found.work if self.work == work else self.work - work)]

    def from_trunk(self, y: Floats, accuracy: float) -> Evaluation:
        """A cut from what the branches have said so far, and from their steady prices."""
        if self.steady is None:
            return self.solver.evaluate(y, accuracy)
        y = ajar(self.program, y)
        self.add_steady_cuts(y)
        return self.solver.evaluate(y, accuracy)

    def add_steady_cuts(self, y: Floats) -> None:
        """They keep the trunk from promising itself too much of reserves and stock. Where the trunk has not been
        solved yet, y says what the design's amounts may be."""
        if self.steady:
            point = self.solver.point(y, self.solver.columns())
            point[: len(y)] = point[: len(y)] if len(self.solver.solution) else y
            self.solver.add_cuts(self.steady.cuts(point), {})

    def ask_branches(self, y: Floats, x: Floats, accuracy: float, with_flows: bool = False) -> Pass:
        """At a design and the trunk's columns. Their cuts go to the trunk."""
        count = len(self.trunk.branches)
        answers = []
        if count:
            point = self.solver.point(y, x)
            if self.steady and not np.array_equal(inside := self.trunk.branches.with_traces(point), point):
                self._evaluate_branches(inside, accuracy, False)
            answers = self._evaluate_branches(point, accuracy, with_flows)
        costs = np.array([each.cost for each in answers])
        return Pass(answers, self.trunk.value(x, costs) if np.isfinite(costs).all() else math.inf)

    def _evaluate_branches(self, point: Floats, accuracy: float, with_flows: bool) -> list[Evaluation]:
        count = len(self.trunk.branches)
        if self.steady and not self.branch_work:
            # The others start from the first one's basis, and all are near to one that is hardly disrupted.
            self.order = np.argsort([cut.at(point) for cut in self.steady.cuts(point).values()], kind="stable")
        in_order = self.workers.evaluate(point, self.order.tolist(), accuracy, with_flows)
        answers = [in_order[at] for at in np.argsort(self.order)]
        self.branch_work += sum(each.work for each in answers) / min(self.workers.count, count) ** 0.6
        refusals = {at: each.feasibility_cut for at, each in enumerate(answers) if each.feasibility_cut}
        self.solver.add_cuts({at: each.cut for at, each in enumerate(answers)}, refusals)
        return answers

    def forget_visits(self) -> None:
        """The next costing of any design again goes only as far as the search has use for."""
        self.visited.clear()

    def _costed(self, y: Floats) -> Evaluation:
        """The cost is infinite, with no feasibility cut, if the design proves too dear before any plan is found."""
        design = self.program.design_of(y) * ~self.trunk.amounts
        terms = self.subproblems.objective
        standing = self.standing
        fixed = math.fsum([terms.constant, *(weight * design[choice] for choice, weight in terms.choices.items())])
        costing = _Costing(y, fixed, self.trunk.unit, design.tobytes() not in self.visited)
        self.visited.add(design.tobytes())
        if self.leading and np.array_equal(self.leading.y * ~self.trunk.amounts, y * ~self.trunk.amounts):
            costing.best = self.leading.best
            costing.best_columns = self.leading.best_columns
            self.doubt = 0.0
        elif self.steady and standing and standing.cutoff < math.inf and costing.is_first:
            found = self.from_trunk(y, EXACT)._replace(cost=math.inf, feasibility_cut=None)
            if costing.is_too_dear(costing.bound(found), standing):
                return found
        self.add_steady_cuts(ajar(self.program, y))
        found = self.solver.evaluate(y)
        try:
            while not found.feasibility_cut and not costing.may_end(found, standing) and self._improve(costing):
                before, found = found.cost, self.solver.evaluate(y)
                costing.is_stalled = found.cost <= before + 1e-9 * abs(before) and not self.steady
        except Stopped:
            if costing.best is None:
                raise
            costing.is_settled = False
        best = costing.best
        if best is None or found.feasibility_cut:
            return found._replace(cost=math.inf)
        if standing and best.objective <= standing.objective:
            self.leading = costing
            self.doubt = 0.0 if costing.is_settled or costing.setbacks > 1 else best.objective - costing.bound(found)
        cost = (best.objective - fixed) / self.trunk.unit
        return found._replace(cost=cost, operations=best.operations, design=best.design, is_settled=costing.is_settled)

    def _improve(self, costing: _Costing) -> bool:
        """One pass at a design. False if the branches agree with the trunk's own plan."""
        own = self.solver.columns()
        is_start = self.steady is not None and costing.is_first and not costing.passes and not costing.best
        x = self.solver.with_ample_reserves() if is_start else costing.towards(own)
        asked = self.ask_branches(costing.y, x, EXACT, True)
        goes_on = x is not own or self.solver.is_ruled_out()
        costing.note(self._plan(costing.y, x, asked, goes_on), x)
        return goes_on

    def _plan(self, y: Floats, x: Floats, asked: Pass, may_break_rules: bool) -> Plan | None:
        """None if it is infeasible. It can break a rule across scenarios while the trunk underrates a branch."""
        if asked.value == math.inf:
            return None
        branches = self.trunk.branches
        network = self.program.network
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
