"""Knocks out each node and each used lane of a fixed design in turn, in one scenario."""

import itertools
import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scndlang.analysis.designs import given_design
from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.rerouting import Rerouter, Routing, broken_rules, idle_accounts
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import is_about_design, knock_out, operation_in, spans_scenarios
from scndlang.formulation.program import Program
from scndlang.network.linear import Rule
from scndlang.network.network import NONE, Kind, Network
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts, openness
from scndlang.solution.plan import Operation, Status
from scndlang.text.diagnostics import Diagnostic

DESIGN_SHARE = 0.75  # of a time limit, for finding the design
SAME = 1e-9  # relative: figures that differ by less differ by rounding


class Damage(NamedTuple):
    """What the loss of some nodes or lanes does, against the same scenario with nothing lost."""

    nodes: tuple[int, ...]
    lanes: tuple[int, ...]
    added_cost: float | None  # None where demand without a price is unmet
    lost_demand: float  # beyond what was lost anyway
    fill_rate: float
    is_feasible: bool
    broken: tuple[Rule, ...]
    sites_used: frozenset[int]

    @property
    def severity(self) -> tuple[float, float, float]:
        """Demand that the model insists on comes before any cost. Rounded, so that noise breaks no ties."""
        unmet = 0.0 if self.is_feasible else max(0.0, self.lost_demand)
        figures = unmet, np.inf if self.added_cost is None else self.added_cost, self.lost_demand
        first, second, third = (float(f"{figure:.9g}") for figure in figures)
        return first, second, third


@dataclass
class StressTest:
    """All that `stress` found. What it did not reach keeps its default."""

    network: Network
    scenario: int
    status: Status
    is_given: bool = False  # the design was not solved for
    design: Floats | None = None
    design_cost: float | None = None
    intact: Routing | None = None
    singles: list[Damage] = field(default_factory=list)  # worst first
    pairs: list[Damage] = field(default_factory=list)
    untested: int = 0
    broken: tuple[Rule, ...] = ()  # before anything is knocked out
    set_aside: tuple[Rule, ...] = ()  # rules across scenarios, which cannot bind one alone
    causes: Findings | None = None  # of the model's infeasibility
    diagnostics: list[Diagnostic] = field(default_factory=list)  # the solver's

    @property
    def is_complete(self) -> bool:
        """Whether nothing was left undone or unproven."""
        if self.intact is None:
            return self.status == "infeasible"
        return (self.is_given or self.status == "optimal") and not self.untested


def is_site(network: Network) -> np.ndarray:
    """By node. The others only receive goods, so to lose one is just to lose its own demand."""
    sites = np.zeros(len(network.nodes), dtype=bool)
    sites[network.lanes.origin] = True
    sites[network.activity_node[network.activities.kind <= Kind.MAKE]] = True
    return sites


def stress(network: Network, design: Floats | None, scenario: int, with_pairs: bool, budget: Budget) -> StressTest:
    design = given_design(network) if design is None else design
    test = StressTest(network, scenario, "unknown", design is not None)
    if design is None:
        result = budget.solve(network, "design", DESIGN_SHARE)
        test.status = result.status
        test.diagnostics = list(result.diagnostics)
        test.causes = budget.causes(result, "design")
        if not result.accounts:
            return test
        design = result.accounts.plan.design
    single, idle = operation_in(network, scenario), idle_accounts(network, design)
    test.design, test.design_cost = design, idle.design_cost
    if budget.control.remaining:
        budget.announce("routing with nothing lost")
        _Trials(test, Rerouter(Program(single), design), budget).run(with_pairs)
        _note_rules(test, idle)
    return test


def _note_rules(test: StressTest, idle: Accounts) -> None:
    network, intact = test.network, test.intact
    assert intact is not None
    on_design = [rule._replace(scenarios=None) for rule in network.rules if is_about_design(rule)]
    test.broken = (*broken_rules(idle, on_design), *intact.broken)
    if test.is_given:
        test.status = "infeasible" if test.broken or intact.unmet else "feasible"
    if len(network.scenarios) > 1:
        test.set_aside = tuple(filter(spans_scenarios, network.rules))


class _Trials:
    def __init__(self, test: StressTest, first: Rerouter, budget: Budget) -> None:
        self.test, self.first, self.budget = test, first, budget
        self.intact = test.intact = first.route()
        self.sites, self.local = is_site(test.network), threading.local()

    def run(self, with_pairs: bool) -> None:
        network, test = self.test.network, self.test
        by_node, by_lane = passing(network, self.intact.operation)
        is_open = openness(network, self.first.design)[0] > 0
        # The busiest come first, in case the time runs out.
        nodes = [n for n in np.lexsort((-by_node, ~self.sites)).tolist() if is_open[n]]
        lanes = [lane for lane in np.argsort(-by_lane, kind="stable").tolist() if by_lane[lane]]

        def single(parts: tuple[tuple[int, ...], tuple[int, ...]]) -> Damage:
            is_idle = bool(parts[0]) and not by_node[parts[0][0]]
            return self._damage(*parts, self.intact) if is_idle else self._try(*parts)

        targets = [*(((n,), ()) for n in nodes), *(((), (lane,)) for lane in lanes)]
        test.singles = self._ranked(self.budget.each(targets, single, "knock-out"))
        if with_pairs:
            self._pairs([node for node in nodes if self.sites[node]])

    def _pairs(self, sites: list[int]) -> None:
        """Lanes need no pairing: whatever can be done without a site can be done without a lane that leaves it."""
        singles = {damage.nodes[0]: damage for damage in self.test.singles if damage.nodes}
        rank = {node: place for place, node in enumerate(singles)}

        def both(pair: tuple[int, int]) -> Damage:
            for lost, other in (pair, pair[::-1]):
                if other not in singles[lost].sites_used:  # the best flows without one do without both
                    return singles[lost]._replace(nodes=pair, sites_used=frozenset())
            return self._try(pair, ())._replace(sites_used=frozenset())

        pairs = list(itertools.combinations(sorted(sites, key=lambda node: rank.get(node, 0)), 2))
        found = self._ranked(self.budget.each(pairs, both, "pair"))
        # Among equals, the pair whose members are the most harmless alone is the news.
        self.test.pairs = sorted(found, key=lambda damage: (damage.severity, rank[damage.nodes[0]]), reverse=True)

    def _ranked(self, found: list[Damage | None]) -> list[Damage]:
        self.test.untested += sum(damage is None for damage in found)
        return sorted(filter(None, found), key=lambda damage: damage.severity, reverse=True)

    def _try(self, nodes: tuple[int, ...], lanes: tuple[int, ...]) -> Damage:
        if not hasattr(self.local, "rerouter"):
            self.local.rerouter = Rerouter(self.first.program, self.first.design, self.first.basis)
        return self._damage(nodes, lanes, self.local.rerouter.route(knock_out(nodes, lanes)))

    def _damage(self, nodes: tuple[int, ...], lanes: tuple[int, ...], routing: Routing) -> Damage:
        intact = self.intact
        added = None if routing.unmet or intact.unmet else _change(intact.cost, routing.cost, intact.cost)
        used = frozenset(np.flatnonzero(self.sites & (passing(self.test.network, routing.operation)[0] > 0)).tolist())
        lost = _change(intact.lost, routing.lost, routing.demand)
        return Damage(nodes, lanes, added, lost, routing.fill_rate, routing.is_feasible, routing.broken, used)


def passing(network: Network, operation: Operation) -> tuple[Floats, Floats]:
    """What passes each node, in or out, and each lane."""
    activity, quantity = operation
    lane, through = network.activities.lane[activity], quantity * network.is_throughput[activity]
    by_lane = np.bincount(lane[lane != NONE], quantity[lane != NONE], len(network.lanes)).astype(float)
    arriving = np.bincount(network.activity_node[activity], through, len(network.nodes))
    return np.maximum(arriving, np.bincount(network.lanes.origin, by_lane, len(network.nodes))), by_lane


def _change(before: float, after: float, size: float) -> float:
    return 0.0 if abs(after - before) <= SAME * size else after - before
