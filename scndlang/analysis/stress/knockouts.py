"""The stress test, which knocks out each node and each used lane of a fixed design in turn, in one scenario."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal, appraise
from scndlang.analysis.designs import given_design
from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.rerouting import ElasticLp, Rerouter, Routing, idle_accounts
from scndlang.analysis.stress.outages import Outages, Target, Timing
from scndlang.analysis.stress.survival import Survival, holds_stock
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import is_about_design, is_risk_neutral, operation_in, spans_scenarios
from scndlang.formulation.program import Program
from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.operations import IN_AND_OUT_OF_STORE, Kind, LimitKind
from scndlang.network.scenario import Flags, Floats
from scndlang.solution.accounts import Accounts, openness
from scndlang.solution.plan import Operation, Plan, Status
from scndlang.solution.verify import broken_rules
from scndlang.solve.control import Stopped
from scndlang.solve.evaluation import counts_revenue
from scndlang.solve.run import evaluate_network
from scndlang.solve.tolerances import EQUAL
from scndlang.text.diagnostics import Diagnostic

DESIGN_SHARE = 0.75  # of a time limit, for finding the design
MOST_REPLANNED_COLUMNS = 50_000  # past which the solver's plan serves as it is, whatever it made of ties


class Damage(NamedTuple):
    """What the loss of some nodes or lanes does, against the same scenario with nothing lost."""

    nodes: tuple[int, ...]
    lanes: tuple[int, ...]
    added_cost: float | None  # None where demand without a price is unmet, like the next two
    lost_revenue: float | None
    harm: float | None  # the added cost, with the lost revenue if the objective counts that
    lost_demand: float  # beyond what was lost anyway
    fill_rate: float
    is_feasible: bool
    broken: tuple[Rule, ...]
    newly_broken: tuple[Rule, ...]  # those of `broken` that hold with nothing lost
    sites_used: frozenset[int]

    @property
    def severity(self) -> tuple[float, ...]:
        """Return a sort key that puts what the model requires before any money: first demand, and then rules.

        The figures are rounded, so that noise breaks no ties.
        """
        unmet = 0.0 if self.is_feasible else max(0.0, self.lost_demand)
        figures = unmet, bool(self.newly_broken), np.inf if self.harm is None else self.harm, self.lost_demand
        return tuple(float(f"{figure:.9g}") for figure in figures)


@dataclass
class StressTest:
    """All that `stress` found. What it did not reach keeps its default."""

    network: Network
    scenario: int
    timing: Timing
    status: Status
    is_given: bool = False  # the design was not solved for
    design: Floats | None = None
    design_cost: float | None = None
    intact: Routing | None = None
    singles: list[Damage] = field(default_factory=list)  # worst first
    pairs: list[Damage] = field(default_factory=list)
    survives: dict[int, float] = field(default_factory=dict)  # by node, in periods; infinite for ever
    untested: int = 0
    broken: tuple[Rule, ...] = ()  # before anything is knocked out
    set_aside: tuple[Rule, ...] = ()  # rules across scenarios, which cannot bind one alone
    causes: Findings | None = None  # of the model's infeasibility
    diagnostics: list[Diagnostic] = field(default_factory=list)  # the solver's

    @property
    def is_complete(self) -> bool:
        """Return whether nothing was left undone or unproven."""
        if self.intact is None:
            return self.status == "infeasible"
        return (self.is_given or self.status == "optimal") and not self.untested


def is_site(network: Network) -> Flags:
    """Return whether each node ships, supplies or makes anything. To lose another is just to lose its own demand."""
    sites = np.zeros(len(network.nodes), dtype=bool)
    sites[network.lanes.origin] = True
    sites[network.activities.node[network.activities.of_kind(Kind.SUPPLY, Kind.MAKE)]] = True
    return sites


def stress(
    network: Network, design: Floats | None, scenario: int, timing: Timing, with_pairs: bool, budget: Budget
) -> StressTest:
    """Test a design. Without one, test the design that the model's statements fix, or else the optimal one."""
    design = given_design(network) if design is None else design
    test = StressTest(network, scenario, timing, "unknown", design is not None)
    plan = None
    if design is None:
        result = budget.solve(network, "design", DESIGN_SHARE)
        test.status = result.status
        test.diagnostics = list(result.diagnostics)
        test.causes = budget.causes(result, "design")
        if not result.accounts:
            return test
        plan = result.accounts.plan
        design = plan.design
    idle = idle_accounts(network, design)
    test.design = design
    test.design_cost = idle.design_cost
    with suppress(Stopped):
        budget.control.check()
        budget.announce("routing with nothing lost")
        outages = _outages(test, design, plan, budget)
        test.intact = outages.intact
        on_design = [rule._replace(scenarios=None) for rule in network.rules if is_about_design(rule)]
        test.broken = (*broken_rules(idle, on_design), *test.intact.broken)
        if test.is_given:
            test.status = "infeasible" if test.broken or test.intact.unmet else "feasible"
        if len(network.scenarios) > 1:
            test.set_aside = tuple(filter(spans_scenarios, network.rules))
        _Trials(test, outages, budget).run(with_pairs)
    return test


class SiteLoss(NamedTuple):
    """One knock-out of one or more sites, with the flows that follow it."""

    test: StressTest  # its one single is the damage
    before: Appraisal  # the scenario with nothing lost
    after: Appraisal


def lose_sites(solved: Accounts, scenario: int, timing: Timing, nodes: tuple[int, ...], budget: Budget) -> SiteLoss:
    """Knock out these nodes of a solved design together, exactly as `stress` does for one node or a pair."""
    design = solved.plan.design
    test = StressTest(solved.network, scenario, timing, "feasible", True, design, solved.design_cost)
    budget.announce("knocking out")
    outages = _outages(test, design, solved.plan, budget)
    test.intact = outages.intact
    trials = _Trials(test, outages, budget)
    routing = outages.route(Target(nodes))
    test.singles = [trials.damage(Target(nodes), routing)]
    trials.add_survival(list(nodes) if len(nodes) == 1 else [])

    def appraised(flows: Routing) -> Appraisal:
        accounts = Accounts(outages.network, Plan(design, (flows.operation,), np.nan))
        return Appraisal(accounts, np.array([flows.unmet]), np.array([not flows.is_feasible]), flows.broken)

    return SiteLoss(test, appraised(outages.intact), appraised(routing))


def _outages(test: StressTest, design: Floats, solved: Plan | None, budget: Budget) -> Outages:
    past = _planned(test.network, design, test.scenario, solved, budget) if test.timing.start else None
    return Outages(operation_in(test.network, test.scenario), design, test.timing, past, budget)


def _planned(network: Network, design: Floats, scenario: int, solved: Plan | None, budget: Budget) -> Operation:
    """Return the scenario's flows in the plan for all scenarios, which may hold stock against the others.

    Where holding costs nothing, stock could be anywhere by the time of the outage. The plan taken leaves it at rest.
    """
    count = len(network.scenarios)
    if count == 1:
        network = operation_in(network, 0)
    if count == 1 or (is_risk_neutral(network) and count * len(network.activities) <= MOST_REPLANNED_COLUMNS):
        form = ElasticLp(Program(network), design, range(count))
        return Rerouter(form, budget).route(with_stock_at_rest=True)[scenario].operation
    if solved is not None:
        return solved.operations[scenario]
    stage = "planning all scenarios"
    accounts = evaluate_network(network, design, budget.options_for(stage, DESIGN_SHARE)).accounts
    if accounts is None:  # a design that fails some scenario has a plan all the same
        appraisal = appraise(network, design, budget, stage)
        if appraisal is None:
            raise Stopped
        accounts = appraisal.accounts
    return accounts.plan.operations[scenario]


class _Trials:
    def __init__(self, test: StressTest, outages: Outages, budget: Budget) -> None:
        self.test = test
        self.outages = outages
        self.budget = budget
        self.intact = outages.intact
        self.sites = is_site(test.network)
        # Then a loss can also save money, so that even what is idle must be tried.
        self.has_commitments = bool((test.network.limits.kind == LimitKind.COMMITMENT).any())

    def run(self, with_pairs: bool) -> None:
        network = self.test.network
        test = self.test
        by_node, by_lane = passing(network, self.intact.operation, test.timing.start)
        is_open = openness(network, self.outages.form.design)[0] > 0
        # The busiest come first, in case the time runs out.
        nodes = [n for n in np.lexsort((-by_node, ~self.sites)).tolist() if is_open[n]]
        lanes = [lane for lane in np.argsort(-by_lane, kind="stable").tolist() if by_lane[lane]]

        def single(target: Target) -> Damage:
            is_idle = bool(target.nodes) and not by_node[target.nodes[0]] and not self.has_commitments
            return self.damage(target, self.intact) if is_idle else self._try(target)

        # The sites have all their figures before the many lanes and customers are tried.
        sites = [node for node in nodes if self.sites[node]]
        customers = nodes[len(sites) :]
        found = self.budget.each([Target(nodes=(node,)) for node in sites], single, "knock-out of a site")
        self.add_survival(sites)
        others = [*(Target(nodes=(node,)) for node in customers), *(Target(lanes=(lane,)) for lane in lanes)]
        test.singles = self._ranked(found + self.budget.each(others, single, "knock-out"))
        self.add_survival(customers)
        if with_pairs:
            self._pairs(sites)

    @cached_property
    def _survival(self) -> Survival:
        return Survival(self.outages)

    def add_survival(self, nodes: list[int]) -> None:
        """Add the time to survive of these nodes to the test, if the model holds stock."""
        test = self.test
        if holds_stock(test.network):
            survival = self._survival
            is_used = passing(test.network, self.intact.operation, 0)[0] > 0
            times = self.budget.each(nodes, lambda n: survival.time(n) if is_used[n] else math.inf, "time to survive")
            test.survives |= {node: time for node, time in zip(nodes, times, strict=True) if time is not None}
            test.untested += times.count(None)

    def _pairs(self, sites: list[int]) -> None:
        """Try every two sites. Lanes need no pairing, since losing a lane is never worse than losing its origin."""
        singles = {damage.nodes[0]: damage for damage in self.test.singles if damage.nodes}
        rank = {node: place for place, node in enumerate(singles)}

        def both(pair: tuple[int, int]) -> Damage:
            for lost, other in () if self.has_commitments else (pair, pair[::-1]):
                if other not in singles[lost].sites_used:  # the best flows without one do without both
                    return singles[lost]._replace(nodes=pair, sites_used=frozenset())
            return self._try(Target(pair))._replace(sites_used=frozenset())

        pairs = list(itertools.combinations(sorted(sites, key=lambda node: rank.get(node, 0)), 2))
        found = self._ranked(self.budget.each(pairs, both, "pair"))
        # Among equals, the pair whose members are the most harmless alone is the news.
        self.test.pairs = sorted(found, key=lambda damage: (damage.severity, rank[damage.nodes[0]]), reverse=True)

    def _ranked(self, found: list[Damage | None]) -> list[Damage]:
        self.test.untested += sum(damage is None for damage in found)
        return sorted(filter(None, found), key=lambda damage: damage.severity, reverse=True)

    def _try(self, target: Target) -> Damage:
        return self.damage(target, self.outages.route(target))

    def damage(self, target: Target, routing: Routing) -> Damage:
        """Set these flows against those with nothing lost."""
        network = self.test.network
        intact = self.intact
        added = None
        lost_revenue = None
        harm = None
        if not routing.unmet and not intact.unmet:
            size = intact.cost + intact.revenue
            added = _noticed(routing.cost - intact.cost, size)
            lost_revenue = _noticed(intact.revenue - routing.revenue, size)
            harm = _noticed(added + lost_revenue, size) if counts_revenue(network) else added
        by_node = passing(network, routing.operation, self.test.timing.start)[0]
        used = frozenset(np.flatnonzero(self.sites & (by_node > 0)).tolist())
        lost = _noticed(routing.lost - intact.lost, routing.demand)
        already = {_identity(rule) for rule in intact.broken}
        newly_broken = tuple(rule for rule in routing.broken if _identity(rule) not in already)
        outcome = routing.fill_rate, routing.is_feasible, routing.broken, newly_broken
        return Damage(target.nodes, target.lanes, added, lost_revenue, harm, lost, *outcome, used)


def passing(network: Network, operation: Operation, start: int) -> tuple[Floats, Floats]:
    """Return what passes each node, in or out or through its store, and each lane, from this period on."""
    activities = network.activities
    activity, quantity = operation
    quantity = quantity * (activities.period[activity] >= start)
    kind = activities.kind[activity]
    node = activities.node[activity]
    is_flow = kind == Kind.FLOW
    is_arriving = activities.is_throughput[activity]
    is_stored = np.isin(kind, IN_AND_OUT_OF_STORE)
    by_lane = np.bincount(activities.lane[activity[is_flow]], quantity[is_flow], len(network.lanes)).astype(float)
    leaving = np.bincount(network.lanes.origin, by_lane, len(network.nodes))
    others = (np.bincount(node[counts], quantity[counts], len(network.nodes)) for counts in (is_arriving, is_stored))
    return np.max([leaving, *others], axis=0), by_lane


def _identity(rule: Rule) -> tuple[object, ...]:
    return rule.span, rule.label, rule.about, rule.period


def _noticed(change: float, size: float) -> float:
    return 0.0 if abs(change) <= EQUAL * size else change
