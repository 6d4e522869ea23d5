"""The stress test, which tries each threat, group, node and used lane on a fixed design in turn, in one scenario."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal
from scndlang.analysis.comparison.baseline import GivenDesign, TriedDesign, try_baseline
from scndlang.analysis.designs import given_design
from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.rerouting import Routing, idle_accounts
from scndlang.analysis.stress.outages import Outages
from scndlang.analysis.stress.past import Past
from scndlang.analysis.stress.survival import Survival, holds_stock
from scndlang.analysis.stress.targets import Question, Target, Timing
from scndlang.analysis.stress.worst import WorstSets
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import is_about_design, spans_scenarios
from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.operations import IN_AND_OUT_OF_STORE, Kind, LimitKind
from scndlang.network.scenario import Flags, Floats, Scenario
from scndlang.solution.accounts import Accounts, openness
from scndlang.solution.plan import Operation, Plan, Status
from scndlang.solution.verify import broken_rules
from scndlang.solve.control import Stopped
from scndlang.solve.evaluation import counts_revenue
from scndlang.solve.tolerances import EQUAL
from scndlang.text.diagnostics import Diagnostic

DESIGN_SHARE = 0.75  # of a time limit, for finding the design
WORST_SETS = 5


class Damage(NamedTuple):
    """What a knock-out does, against the same scenario with nothing lost."""

    target: Target
    cost: float | None  # in all; None where demand without a price is unmet, like the next four
    revenue: float | None
    added_cost: float | None
    lost_revenue: float | None
    harm: float | None  # the added cost, with the lost revenue if the objective counts that
    lost_demand: float  # beyond what was lost anyway
    fill_rate: float
    is_feasible: bool
    broken: tuple[Rule, ...]
    newly_broken: tuple[Rule, ...]  # those of `broken` that hold with nothing lost
    sites_used: frozenset[int]

    @property
    def nodes(self) -> tuple[int, ...]:
        return self.target.nodes

    @property
    def does_harm(self) -> bool:
        """Return whether it breaks a rule, loses demand or costs money."""
        return bool(self.newly_broken) or self.lost_demand > 0 or (self.harm or 0.0) > 0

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
    question: Question
    status: Status = "unknown"
    is_given: bool = False  # the design was not solved for
    design: Floats | None = None
    design_cost: float | None = None
    intact: Routing | None = None
    threats: list[Damage] = field(default_factory=list)  # worst first, like the next four
    groups: list[Damage] = field(default_factory=list)
    singles: list[Damage] = field(default_factory=list)
    pairs: list[Damage] = field(default_factory=list)
    worst: list[Damage] | None = None  # once the search has come to its end
    worst_minimal: list[Damage] = field(default_factory=list)  # harmful, and more so than each of their parts
    shorter: list[Damage] = field(default_factory=list)  # of each group and site, for each length but the longest
    ungrouped: list[int] = field(default_factory=list)  # the open sites that lack the attribute
    survives: dict[Target, float] = field(default_factory=dict)  # in periods; infinite for ever
    untested: int = 0
    broken: tuple[Rule, ...] = ()  # before anything is knocked out
    set_aside: tuple[Rule, ...] = ()  # rules across scenarios, which cannot bind one alone
    causes: Findings | None = None  # of the model's infeasibility
    diagnostics: list[Diagnostic] = field(default_factory=list)  # the solver's
    against: Against | None = None

    @property
    def scenario(self) -> int:
        return self.question.scenario

    @property
    def timing(self) -> Timing:
        return self.question.timing

    @property
    def is_complete(self) -> bool:
        """Return whether nothing was left undone or unproven."""
        if self.intact is None:
            return self.status == "infeasible"
        is_proven = self.is_given or self.status == "optimal"
        return is_proven and not self.untested and (not self.against or self.against.test.is_complete)


class Against(NamedTuple):
    """The same test of another design, such as today's."""

    name: str
    test: StressTest
    tried: TriedDesign | None = None  # if its file left something to the solver


def is_site(network: Network) -> Flags:
    """Return whether each node ships, supplies or makes anything. To lose another is just to lose its own demand."""
    sites = np.zeros(len(network.nodes), dtype=bool)
    sites[network.lanes.origin] = True
    sites[network.activities.node[network.activities.of_kind(Kind.SUPPLY, Kind.MAKE)]] = True
    return sites


def stress(
    network: Network,
    design: Floats | None,
    question: Question,
    against: tuple[str, GivenDesign] | None,
    budget: Budget,
) -> StressTest:
    """Test a design. Without one, test the design that the model's statements fix, or else the optimal one."""
    design = given_design(network) if design is None else design
    test = StressTest(network, question, is_given=design is not None, design=design)
    plans: list[tuple[StressTest, Plan | None]] = [(test, None)]
    if design is None:
        result = budget.solve(network, "design", DESIGN_SHARE)
        test.status = result.status
        test.diagnostics = list(result.diagnostics)
        test.causes = budget.causes(result, "design")
        if not result.accounts:
            return test
        test.design = result.accounts.plan.design
        plans = [(test, result.accounts.plan)]
    if against:
        test.against, plan = _against(*against, question, budget)
        plans.append((test.against.test, plan))
    trials = []
    for each, plan in plans:
        if each.design is not None:
            each.design_cost = idle_accounts(each.network, each.design).design_cost
            with suppress(Stopped):
                budget.control.check()
                budget.announce("routing with nothing lost")
                trials.append(_Trials(each, plan, budget))
    # In case the time runs out, both designs have all that matters most before the many lanes and customers are tried.
    for step in (_Trials.threats, _Trials.sites, _Trials.lengths, _Trials.worst, _Trials.others, _Trials.pairs):
        for each_trials in trials:
            step(each_trials)
    return test


def _against(name: str, given: GivenDesign, question: Question, budget: Budget) -> tuple[Against, Plan | None]:
    """Return the other design's test, yet to be made, and its plan if the solver had to settle a part of it."""
    design = given_design(given.network) if given.design is None else given.design
    test = StressTest(given.network, question, is_given=design is not None, design=design)
    if design is not None:
        return Against(name, test), None
    tried = try_baseline(name, given, budget).tried
    plan = tried.appraisal.accounts.plan if tried.appraisal else None
    test.status = tried.status
    test.design = plan and plan.design
    test.is_given = plan is not None and tried.status != "feasible"
    return Against(name, test, tried), plan


class SiteLoss(NamedTuple):
    """One knock-out of one or more sites, with the flows that follow it."""

    test: StressTest  # its one single is the damage
    before: Appraisal  # the scenario with nothing lost
    after: Appraisal


def lose_sites(solved: Accounts, question: Question, nodes: tuple[int, ...], budget: Budget) -> SiteLoss:
    """Knock out these nodes of a solved design together, exactly as `stress` does for one node or a group."""
    design = solved.plan.design
    test = StressTest(solved.network, question, "feasible", True, design, solved.design_cost)
    budget.announce("knocking out")
    trials = _Trials(test, solved.plan, budget)
    outages = trials.outages
    routing = outages.route(Target(nodes))
    test.singles = [trials.damage(Target(nodes), routing, outages)]
    trials.add_survival(test.singles)

    def appraised(flows: Routing) -> Appraisal:
        accounts = Accounts(outages.network, Plan(design, (flows.operation,), np.nan))
        return Appraisal(accounts, np.array([flows.unmet]), np.array([not flows.is_feasible]), flows.broken)

    return SiteLoss(test, appraised(outages.intact), appraised(routing))


class _Trials:
    """The knock-outs of one design. Each step adds to the test, and counts what it had no time for."""

    def __init__(self, test: StressTest, solved: Plan | None, budget: Budget) -> None:
        assert test.design is not None
        network = test.network
        self.test = test
        self.budget = budget
        self.past = Past(network, test.design, solved, budget)
        self._by_start: dict[int, Outages] = {}
        self.outages = self._outages_from(test.timing.start)
        self.intact = test.intact = self.outages.intact
        on_design = [rule._replace(scenarios=None) for rule in network.rules if is_about_design(rule)]
        test.broken = (*broken_rules(idle_accounts(network, test.design), on_design), *self.intact.broken)
        if test.is_given:
            test.status = "infeasible" if test.broken or self.intact.unmet else "feasible"
        if len(network.scenarios) > 1:
            test.set_aside = tuple(filter(spans_scenarios, network.rules))
        self.is_site = is_site(network)
        # Losing what is idle may still lift a commitment, or change which scenario a knock-out looks like.
        self.tries_all = bool((network.limits.kind == LimitKind.COMMITMENT).any()) or self.past.may_mislead
        self.by_node, self.by_lane = passing(network, self.intact.operation, test.timing.start)
        is_open = openness(network, test.design)[0] > 0
        # The busiest come first, in case the time runs out.
        nodes = [node for node in np.argsort(-self.by_node, kind="stable").tolist() if is_open[node]]
        self.each_site = [Target((node,)) for node in nodes if self.is_site[node]]
        self.each_customer = [Target((node,)) for node in nodes if not self.is_site[node]]
        self.each_threat = [Target(threats=(at,)) for at in range(len(network.threats))]
        self.each_group: list[Target] = []
        if grouping := test.question.grouping:
            members: dict[str | None, list[int]] = {}
            for node in np.flatnonzero(is_open & self.is_site).tolist():
                members.setdefault(grouping.values[node], []).append(node)
            test.ungrouped = members.pop(None, [])
            self.each_group = [Target(tuple(nodes), groups=(str(value),)) for value, nodes in members.items()]

    def _outages_from(self, start: int) -> Outages:
        if start not in self._by_start:
            basis = self.outages.basis if self._by_start else None
            self._by_start[start] = Outages(
                self.past, self.test.scenario, self.test.timing._replace(start=start), basis
            )
        return self._by_start[start]

    def _start_of(self, target: Target) -> int:
        """Return the period in which the target strikes, or is foreseen."""
        network = self.test.network
        effects = tuple(network.threats[at].effect for at in target.threats)
        return network.shared_periods(network.dated(Scenario("", 0.0, effects))) if effects else self.test.timing.start

    def threats(self) -> None:
        with suppress(Stopped):
            for target in self.each_threat:  # the threads then share what is made here
                self._outages_from(self._start_of(target))
        self.test.threats = _ranked(self._each(self.each_threat, "threat"))

    def sites(self) -> None:
        test = self.test
        test.groups = _ranked(self._each(self.each_group, "knock-out of a group"))
        test.singles = _ranked(self._each(self.each_site, "knock-out of a site"))
        self.add_survival([*test.groups, *test.singles])

    def lengths(self) -> None:
        shorter = self.test.question.lengths[:-1]
        targets = [each._replace(lasting=n) for each in (*self.each_group, *self.each_site) for n in shorter]
        self.test.shorter = self._each(targets, "shorter knock-out")

    def worst(self) -> None:
        test = self.test
        if not test.question.worst:
            return
        # A site that lacks the attribute is a group of its own.
        alone = [Target((node,), groups=(test.network.nodes[node].name,)) for node in test.ungrouped]
        members = [*self.each_group, *alone] or self.each_threat or self.each_site
        if not members:
            test.worst = []
            return
        try:
            self.budget.announce("finding the worst sets")
            sets = WorstSets(members, test.question.worst, self._start_of, self._outages_from)
            tried = cache(self._try)
            harmful = (damage for damage in map(tried, sets.minimal()) if damage.does_harm)
            test.worst_minimal = list(itertools.islice(harmful, WORST_SETS))
            test.worst = list(itertools.islice(map(tried, sets.full()), WORST_SETS))
        except Stopped:
            test.untested += 1

    def others(self) -> None:
        by_lane = self.by_lane
        lanes = [Target(lanes=(lane,)) for lane in np.argsort(-by_lane, kind="stable").tolist() if by_lane[lane]]
        found = self._each([*self.each_customer, *lanes], "knock-out")
        self.test.singles = _ranked(self.test.singles + found)
        self.add_survival([damage for damage in found if damage.nodes])

    def pairs(self) -> None:
        """Try every two sites. Lanes need no pairing, since losing a lane is never worse than losing its origin."""
        if not self.test.question.with_pairs:
            return
        singles = {damage.nodes[0]: damage for damage in self.test.singles if damage.nodes}
        rank = {node: place for place, node in enumerate(singles)}

        def both(pair: tuple[int, int]) -> Damage:
            for lost, other in () if self.tries_all else (pair, pair[::-1]):
                if other not in singles[lost].sites_used:  # the best flows without one do without both
                    return singles[lost]._replace(target=Target(pair), sites_used=frozenset())
            return self._try(Target(pair))._replace(sites_used=frozenset())

        sites = sorted((site.nodes[0] for site in self.each_site), key=lambda node: rank.get(node, 0))
        found = self._finished(self.budget.each(list(itertools.combinations(sites, 2)), both, "pair"))
        # Among equals, the pair whose members are the most harmless alone is the news.
        self.test.pairs = sorted(found, key=lambda damage: (damage.severity, rank[damage.nodes[0]]), reverse=True)

    @cached_property
    def _survival(self) -> Survival:
        return Survival(self.outages)

    def add_survival(self, damages: list[Damage]) -> None:
        """Add the time to survive of what these knock-outs take away, if the model holds stock."""
        test = self.test
        if not holds_stock(test.network) or not damages:
            return
        is_used = passing(test.network, self.intact.operation, 0)[0] > 0
        length = len(test.timing.periods(test.network))

        def time(damage: Damage) -> float:
            if not is_used[list(damage.nodes)].any():
                return math.inf
            return self._survival.time(damage.target, length if damage.is_feasible and damage.lost_demand <= 0 else 0)

        times = self.budget.each(damages, time, "time to survive")
        test.survives |= {each.target: t for each, t in zip(damages, times, strict=True) if t is not None}
        test.untested += times.count(None)

    def _each(self, targets: Sequence[Target], stage: str) -> list[Damage]:
        return self._finished(self.budget.each(targets, self._try, stage))

    def _finished(self, found: list[Damage | None]) -> list[Damage]:
        self.test.untested += sum(damage is None for damage in found)
        return list(filter(None, found))

    def _try(self, target: Target) -> Damage:
        outages = self._outages_from(self._start_of(target))
        is_idle = target.nodes and not self.by_node[list(target.nodes)].any() and not self.tries_all
        return self.damage(target, outages.intact if is_idle else outages.route(target), outages)

    def damage(self, target: Target, routing: Routing, outages: Outages) -> Damage:
        """Set these flows against those with nothing lost."""
        network = self.test.network
        intact = outages.intact
        cost, revenue = (None, None) if routing.unmet else (routing.cost, routing.revenue)
        added = None
        lost_revenue = None
        harm = None
        if not routing.unmet and not intact.unmet:
            size = intact.cost + intact.revenue
            added = _noticed(routing.cost - intact.cost, size)
            lost_revenue = _noticed(intact.revenue - routing.revenue, size)
            harm = _noticed(added + lost_revenue, size) if counts_revenue(network) else added
        by_node = passing(network, routing.operation, outages.timing.start)[0]
        used = frozenset(np.flatnonzero(self.is_site & (by_node > 0)).tolist())
        lost = _noticed(routing.lost - intact.lost, routing.demand)
        already = {_identity(rule) for rule in intact.broken}
        newly_broken = tuple(rule for rule in routing.broken if _identity(rule) not in already)
        outcome = routing.fill_rate, routing.is_feasible, routing.broken, newly_broken
        return Damage(target, cost, revenue, added, lost_revenue, harm, lost, *outcome, used)


def _ranked(damages: list[Damage]) -> list[Damage]:
    return sorted(damages, key=lambda damage: damage.severity, reverse=True)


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
