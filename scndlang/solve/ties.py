"""What is done to every method's plan before it is reported: it gets its design's best flows, and ties are broken.

Among the plans that are as good by the objective, we prefer, in this order:

1. the least expected net cost, so that no useless site is open;
2. the least net cost in each scenario, however unlikely it is;
3. the least drawn from reserves;
4. the least left over of goods that cost nothing.

Each step is skipped where nothing can tie, and its result is kept only if it passes the verifier.
"""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, product

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.fixed_design import FixedDesign
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.scenario import Flags, Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Operation, Outcome, Plan, SolverError
from scndlang.solution.verify import verified
from scndlang.solve.alternatives import node_options
from scndlang.solve.arc.method import solve_arc
from scndlang.solve.arc.mip import Hints, solve_with_highs
from scndlang.solve.control import Control, Stopped, resolution
from scndlang.solve.evaluation import (
    Evaluator,
    evaluate,
    is_evaluated_by_scenario,
    needs_decomposition,
    net_cost,
    rises_with_net_cost,
    runs_each_alone,
)
from scndlang.solve.lp.checked import CheckedLp
from scndlang.solve.lp.warm import Basis
from scndlang.solve.suitability import variable_count
from scndlang.solve.tolerances import EQUAL, ROUNDING
from scndlang.text.diagnostics import Diagnostic

USUAL_GAP = 1e-4  # within it of the bound, a plan's flows are as good as its design's best
WIDE_GAP = 0.05  # a large model's evaluation takes as long as its search, which only so wide a gap is worth
TINY = 300  # flow variables over all scenarios: a second search then takes no time to speak of
LARGE_SCENARIO = 10_000  # flow variables: with more, ties are broken without changing what reaches each customer
FAINT = 1e-3  # a scenario that adds less than this share of what another adds is hard to see in an LP of both
OVERTIME = 3.0  # seconds after a stop, for the best flows; and as many again for their ties
OVERTIME_SHARE = 0.03  # of the time that the search took, if that is more
PERTURBATIONS = 1e-3, 1e-6  # weights of the mean cost beside the objective; an LP's optimum stays put under a small one

ROUGH_FLOWS = Diagnostic(
    "warning",
    "these may not be the best flows for this design, so it may do better than the figures show",
    hint="the run stopped before it could work them out; allow more time",
)
UNBROKEN_TIES = Diagnostic(
    "warning",
    "some scenarios may cost more, or draw more from reserves, than they need to",
    hint="the run stopped before it could choose among the flows that give this objective; allow more time",
)


class Overtime(Control):
    """A solve's time, and a little more, so that a plan can be finished after a stop."""

    def __init__(self, whole: Control) -> None:
        super().__init__()
        self.whole = whole
        self.extra = max(OVERTIME, OVERTIME_SHARE * whole.seconds)

    @property
    def remaining(self) -> float:
        """Return the seconds left."""
        if left := self.whole.remaining:
            return left + self.extra
        self.deadline = min(self.deadline, time.monotonic() + self.extra)
        return super().remaining


@dataclass
class Finisher:
    """Finishes the plans of one solve."""

    program: Program
    gap: float
    control: Control
    threads: int
    is_joint: bool  # the method solved all scenarios in one program, which hardly sees the unlikely ones
    search: Callable[[Program], Plan | None]  # solves a model that is too large for the arc method

    def __post_init__(self) -> None:
        self.network = network = self.program.network
        self.evaluating = Overtime(self.control)
        self.overtime = Overtime(self.control)
        self.mean_cost = Linear(risks=[(1.0, Risk("expected", net_cost(network)))])
        objective = network.objective
        self.counts_mean = any(risk.kind == "expected" and w * risk.inner.cost > 0 for w, risk in objective.risks)
        # Plans that tie on such an objective cost the same, but by a fluke.
        self.is_about_mean = (
            self.counts_mean
            and rises_with_net_cost(network, objective)
            and not any(part.choices for _, part in objective.parts())
        )

    def finish(self, outcome: Outcome) -> None:
        """Replace the outcome's plan, and those of its alternatives. Add a warning for what there was no time for."""
        if outcome.plan is None:
            return
        with self.control.aside("choosing among equal plans"):
            first = outcome.plan
            with suppress(Stopped, SolverError):
                outcome.plan = self._cheapest_design(first)
            _keep_alternatives_apart(self.network, outcome, first)
            warnings = [warning for each in (outcome, *outcome.next_best) for warning in self._finish_flows(each)]
        outcome.diagnostics += dict.fromkeys(warnings)

    def _finish_flows(self, outcome: Outcome) -> Iterator[Diagnostic]:
        if outcome.plan is None:
            return
        if self._may_have_rough_flows(outcome.plan, outcome.bound):
            gap = max(self.gap, USUAL_GAP) if self.network.activities.is_whole.any() else USUAL_GAP
            best = Outcome(None, -math.inf)
            with suppress(SolverError):
                best = evaluate(self.program, outcome.plan.design, gap, self.evaluating, self.threads)
            outcome.plan = self._if_as_good(best.plan, outcome.plan) or outcome.plan
            if best.plan is None or self._gap_exceeds(outcome.plan, best.bound, gap):
                yield replace(ROUGH_FLOWS, hint=None) if self.evaluating.remaining else ROUGH_FLOWS
        is_finished = False
        with suppress(Stopped):
            outcome.plan, is_unsettled = self._cheapest_flows(outcome.plan)
            outcome.plan, is_finished = self._by_scenario(outcome.plan, is_unsettled)
        if not is_finished:
            yield UNBROKEN_TIES

    def _may_have_rough_flows(self, plan: Plan, bound: float) -> bool:
        if self._has_cheapest_flows:
            return False
        if self.control.remaining:
            gap = WIDE_GAP if needs_decomposition(self.program) else USUAL_GAP
            return not self.is_joint and self._gap_exceeds(plan, bound, gap)
        return self._gap_exceeds(plan, bound, USUAL_GAP)

    def _gap_exceeds(self, plan: Plan, bound: float, gap: float) -> bool:
        excess = plan.objective - bound - gap * abs(plan.objective)
        return excess > 0 and excess > resolution(Accounts(self.network, plan).objective_size, self.program.money)

    @property
    def _has_cheapest_flows(self) -> bool:
        """Return whether the method has run each scenario at its least net cost, whenever it stopped."""
        return is_evaluated_by_scenario(self.program) if self.is_joint else runs_each_alone(self.program)

    def _cheapest_design(self, plan: Plan) -> Plan:
        """Search again, for the least expected net cost among the plans that are as good."""
        network = self.network
        counts_cost = any(part.cost or part.period_costs for _, part in network.objective.parts())
        is_tiny = variable_count(self.program) <= TINY
        has_whole_flows = network.activities.is_whole.any()
        if self.is_about_mean or not self.control.remaining or (counts_cost and not is_tiny and not has_whole_flows):
            return plan
        is_large = needs_decomposition(self.program)
        if not (is_large or self.program.is_integer.any() or has_whole_flows):
            return plan  # one LP settles the design with the flows
        accounts = Accounts(network, plan)
        most = plan.objective + ROUNDING * accounts.objective_size
        span = network.objective_span or network.nodes[0].span
        rule = Rule(network.objective.times(1.0).add(-most), "<=", "require", span)
        ties = Program(replace(network, objective=self.mean_cost, rules=(*network.rules, rule)))
        mean = float(accounts.evaluate(self.mean_cost).value[0])
        start = plan._replace(objective=mean)
        found = self.search(ties) if is_large else solve_arc(ties, max(self.gap, 1e-6), self.control, start=start).plan
        if found is None or found.objective >= mean - EQUAL * abs(mean):
            return plan
        # The rule's tolerance lets the objective slip, which an LP at the same whole numbers takes back.
        return self._if_as_good(found if is_large else self._in_one_lp(found), plan) or plan

    def _cheapest_flows(self, plan: Plan) -> tuple[Plan, Flags]:
        """Return the plan with the least expected net cost, and flag the scenarios that may still cost too much."""
        program = self.program
        network = self.network
        count = len(network.scenarios)
        is_large = needs_decomposition(program)
        if self._has_cheapest_flows and (is_large or self.is_about_mean or program.is_integer.all()):
            return plan, np.zeros(count, dtype=bool)
        is_joint = self.is_joint
        if not (self.counts_mean if is_large else self.is_about_mean):
            found = None
            with suppress(SolverError):
                attempts = self._perturbed(plan) if is_large else [self._in_one_lp(plan)]
                found = next(filter(None, (self._if_as_good(each, plan) for each in attempts)), None)
            if found is None:
                return plan, np.ones(count, dtype=bool)
            plan = found
            is_joint = not is_large
        if not is_joint:
            return plan, np.zeros(count, dtype=bool)
        accounts = Accounts(network, plan)
        shares = network.probabilities * (accounts.costs - accounts.design_cost + accounts.revenues)
        return plan, (shares < FAINT * shares.max()) | (network.probabilities < FAINT * network.probabilities.max())

    def _in_one_lp(self, plan: Plan) -> Plan | None:
        """Minimize the objective and then the expected net cost, with the plan's whole numbers."""
        form = ArcForm(self.program, self.overtime)
        mean_cost = form.affine(self.mean_cost)
        mip = form.mip(implied_bounds=True)
        evaluator = Evaluator(form, mip)
        start = evaluator.of_plan(plan).x
        assert start is not None
        lp = mip.fixed(mip.integers, np.round(start[mip.integers])).relaxed()
        x = CheckedLp(lp, self.overtime).solve_in_order(lp, [lp.cost, form.dense(mean_cost)])
        return None if x is None else evaluator.valued(x).plan

    def _perturbed(self, plan: Plan) -> Iterator[Plan | None]:
        """Yield the design's best flows for the objective plus less and less of the expected net cost."""
        network = self.network
        scale = max((abs(weight * part.cost) or 1.0 for weight, part in network.objective.parts() if weight), default=1)
        for weight in PERTURBATIONS:
            objective = network.objective.times(1.0).add(self.mean_cost, weight * scale)
            program = Program(replace(network, objective=objective))
            found = evaluate(program, plan.design, self.gap, self.overtime, self.threads).plan
            self.overtime.check()
            yield found

    def _by_scenario(self, plan: Plan, is_unsettled: Flags) -> tuple[Plan, bool]:
        """Solve again each scenario that is flagged, or that draws on a reserve or leaves free goods over.

        A family of the scenario tree is solved together. The likeliest come first. Return the plan, and whether there
        was time for them all.
        """
        network = self.network
        aims = [aim for aim in (draws(network), _leftovers(self.program)) if aim.any()]
        operations = list(plan.operations)
        family_of = {index: tuple(family) for family in network.tree.families() for index in family}
        is_faint = network.probabilities < FAINT * network.probabilities.max()
        is_unsettled = is_unsettled | (is_faint & (network.tree.shared > network.tree.unknown))
        groups = dict.fromkeys(
            family_of.get(index, (index,))
            for index in np.argsort(-network.probabilities, kind="stable").tolist()
            if is_unsettled[index] or any(aim[operations[index].activity].any() for aim in aims)
        )
        if not groups:
            return plan, True
        first, *others = map(list, groups)
        resolver = _Resolver(self.program, plan, aims, is_unsettled, self.gap, self.overtime)
        is_finished = False
        with suppress(Stopped), ThreadPoolExecutor(self.threads, "scndlang ties") as pool:
            # All start from the first one's basis, so that no answer depends on the number of threads.
            for found in chain([resolver.best(first)], pool.map(resolver.best, others)):
                for index, operation in found.items():
                    operations[index] = operation
            is_finished = True
        if any(new is not old for new, old in zip(operations, plan.operations, strict=True)):
            plan = self._if_as_good(plan._replace(operations=tuple(operations)), plan) or plan
        return plan, is_finished

    def _if_as_good(self, found: Plan | None, plan: Plan) -> Plan | None:
        """Return the plan that was found, with its true objective, if that is no worse and the plan is valid."""
        if found is None:
            return None
        network = self.network
        value, size = (float(each[0]) for each in Accounts(network, found).evaluate(network.objective))
        if not value <= plan.objective + max(resolution(size, self.program.money), EQUAL * abs(value)):
            return None
        try:
            return verified(network, found._replace(objective=value)).plan
        except SolverError:
            return None


def draws(network: Network) -> Floats:
    """Return 1 for each activity that draws on a reserve, and 0 for the others."""
    return (network.activities.kind == Kind.DRAW).astype(float)


def _leftovers(program: Program) -> Floats:
    """Return 1 for each activity that leaves goods over at the end, if any goods cost nothing."""
    network = program.network
    weights = np.zeros(len(network.activities))
    if len(program.reach.ends):
        sources = network.activities.of_kind(Kind.SUPPLY, Kind.MAKE)
        changes = [
            change
            for effect in (network.normal, *network.distinct_effects)
            for change in (*effect.replacements, *effect.factors)
        ]
        is_made_free = any(change.field == "cost" and not np.all(change.value) for change in changes)
        weights[program.reach.ends] = is_made_free or not network.activities.cost[sources].all()
    return weights


def _keep_alternatives_apart(network: Network, outcome: Outcome, first: Plan) -> None:
    """The alternatives were chosen to differ from the first plan. If another has taken its place, it becomes one."""
    options = node_options(network)

    def differs(other: Outcome) -> bool:
        assert outcome.plan is not None
        return other.plan is None or not np.array_equal(other.plan.design[options], outcome.plan.design[options])

    count = len(outcome.next_best)
    outcome.next_best = list(filter(differs, [Outcome(first, outcome.bound), *outcome.next_best]))[:count]


class _Resolver:
    """Solves a plan's scenarios, or families of them, so that no other scenario and no rule can lose by it."""

    def __init__(
        self, program: Program, plan: Plan, aims: list[Floats], is_unsettled: Flags, gap: float, control: Control
    ) -> None:
        """Prepare for the plan. A scenario that is not flagged has its least net cost, and keeps its whole numbers."""
        self.program = program
        self.plan = plan
        self.aims = aims
        self.is_unsettled = is_unsettled
        self.gap = gap
        self.control = control
        self.basis: Basis | None = None
        network = program.network
        self.is_free = ~network.closed_by(plan.design)
        if len(network.activities) > LARGE_SCENARIO and not is_unsettled.any():
            nodes = network.activities.node
            self.is_free &= np.isin(nodes, np.concatenate([network.lanes.origin, *(nodes[aim > 0] for aim in aims)]))

    def best(self, group: list[int]) -> dict[int, Operation]:
        """Return, by scenario, the flows with the least net cost and then the least of each aim, if they are better."""
        self.control.check()
        program = self.program
        weights = np.ones(len(group))
        fixed = FixedDesign(program, self.plan.design, group, weights=weights, objective=net_cost(program.network))
        flows = np.zeros(len(fixed.mip.cost))
        activity = np.zeros(len(flows), dtype=np.intp)
        for index, columns in zip(group, fixed.columns, strict=True):
            flows[columns] = self.plan.operations[index].dense(len(columns)) / program.activity_unit
            activity[columns] = np.arange(len(columns))
        is_free = self.is_free[activity]
        before = whole = flows[is_free]
        mip = self._program(fixed, flows, is_free)
        if self.is_unsettled[group].any() and len(mip.integers):
            hints = Hints(start=np.round(before[mip.integers]), threads=1)
            with suppress(SolverError):
                found = solve_with_highs(mip, self.gap, self.control, lambda *_: None, hints).x
                whole = before if found is None else found
        lp = mip.fixed(mip.integers, np.round(whole[mip.integers])).relaxed()
        basis = self.basis
        is_alike = basis is not None and (len(basis.duals), len(basis.status) - len(basis.duals)) == lp.matrix.shape
        solver = CheckedLp(lp, self.control, basis if is_alike else None)
        aims = [lp.cost, *(aim[activity[is_free]] for aim in self.aims)]
        x = solver.solve_in_order(lp, aims)
        self.basis = self.basis or solver.warm.basis
        if x is None:
            return {}
        for aim in aims:
            change = aim @ (x - before)
            if abs(change) > 10 * ROUNDING * (np.abs(aim) @ before):
                flows[is_free] = x
                return dict(zip(group, fixed.operations(flows), strict=True)) if change < 0 else {}
        return {}

    def _program(self, fixed: FixedDesign, x: Floats, is_free: Flags) -> Mip:
        """Return the scenarios' program in the free columns, with the others as in x, which is a solution of it.

        The periods that others share are fixed, and no scenario's part in the objective or in a rule may grow.
        """
        program = self.program
        network = program.network
        shared = np.flatnonzero(network.activities.period < network.tree.unknown[fixed.scenarios[0]])
        mip = replace(fixed.mip, upper=np.maximum(fixed.mip.upper, x)).fixed(shared, x[shared])
        statements = [(network.objective, (1.0,)), *((rule.expression, rule.signs) for rule in program.spanning_rules)]
        if len(fixed.scenarios) == 1:  # in a family, one could gain at the expense of another
            statements = [each for each in statements if not rises_with_net_cost(network, *each)]
        for (expression, signs), (index, columns) in product(
            statements, zip(fixed.scenarios, fixed.columns, strict=True)
        ):
            scenario = network.scenarios[index]
            parts = [(w, risk.inner) for w, risk in expression.risks if scenario.probability or risk.kind == "worst"]
            for weight, part in [(1.0, expression), *parts]:
                row = np.zeros(len(x))
                row[columns] = weight * network.activity_weights(part, network.values(scenario)) * program.activity_unit
                for sign in signs if row.any() else ():
                    scaled = sign * row / np.abs(row).max()
                    mip = mip.with_row(scaled, -math.inf, float(scaled @ x))
        rows = np.flatnonzero(abs(mip.matrix) @ is_free)
        rest = (mip.matrix @ (x * ~is_free))[rows]
        mip = mip.part(rows, np.flatnonzero(is_free))
        load = mip.matrix @ x[is_free]
        return replace(
            mip, row_lower=np.minimum(mip.row_lower - rest, load), row_upper=np.maximum(mip.row_upper - rest, load)
        )
