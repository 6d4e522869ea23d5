"""Outages that nobody saw coming: the plan holds until they start, and from then on all flows may change."""

import threading
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from scndlang.analysis.rerouting import Rerouter, Routing
from scndlang.analysis.stress.past import Past
from scndlang.analysis.stress.targets import Target, Timing
from scndlang.analysis.what_if import knock_out, lifting, operation_in
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, AT_MOST, Kind, LimitKind
from scndlang.network.scenario import Change, Effect, Flags, Scenario
from scndlang.network.threats import demand_level
from scndlang.solution.accounts import capacities
from scndlang.solve.elastic import ElasticLp
from scndlang.solve.lp.warm import Basis


class Outages:
    """One scenario under a fixed design, kept warm while parts of the network are taken away. Threads may share it."""

    def __init__(self, past: Past, scenario: int, timing: Timing, basis: Basis | None = None) -> None:
        """The periods before the outage stay as they are in the past. `basis` may be that of another outage."""
        network = operation_in(replace(past.network, withstands=()), scenario)
        [own] = network.scenarios
        if own.known_from < timing.start:  # goods under way may wait at the outage too
            network = replace(network, scenarios=(own._replace(blows=(*own.blows, timing.start)),))
        self.network = network
        self.past = past
        self.scenario = scenario
        self.timing = timing
        self.budget = past.budget
        self.form = ElasticLp(Program(network), past.design, [0])
        self.lp = self._holding(self.form, scenario, timing.start)
        self._is_past = self._before(timing.start)[self.form.activities]
        values = network.values(network.scenarios[0])
        self._sizes = capacities(network, values, past.design)
        # The bounds on the flows, were none of them blocked: an outage makes the scenario known, which frees some.
        stated = (network.activities.upper / self.form.program.activity_unit)[self.form.activities]
        self._unblocked = np.where(values.blocked[self.form.activities], stated, self.form.lp.upper[self.form.flows])
        self._first = Rerouter(self.form, self.budget, basis)
        self.design_cost = self._first.design_cost
        self.intact: Routing = self._first.checked(network, self._first.solve(self.lp))
        self._local = threading.local()

    def _before(self, period: int) -> Flags:
        activities = self.network.activities
        # What waits follows from what was served, and may yet have to be given up.
        return (activities.period < period) & (activities.kind != Kind.BACKLOG)

    def _holding(self, form: ElasticLp, scenario: int, until: int) -> Mip:
        return form.holding(self.past.operations[scenario], self._before(until)) if until else form.lp

    @cached_property
    def basis(self) -> Basis:
        """Return the basis to start a knock-out from. Any knock-out makes the scenario known, which frees reserves."""
        known = self.bounds(self.stricken(Target()))
        if not np.array_equal(known.upper, self.lp.upper):
            self._first.solve(known)
        return self._first.solver.checked.warm.basis

    def route(self, target: Target) -> Routing:
        """Return the best flows without the target."""
        network, form, lp = self.posed(target)
        if not hasattr(self._local, "rerouter"):
            self._local.rerouter = Rerouter(self.form, self.budget, self.basis)
        rerouter = self._local.rerouter if form is self.form else Rerouter(form, self.budget, self.basis)
        return rerouter.checked(network, rerouter.solve(lp))

    def posed(self, target: Target) -> tuple[Network, ElasticLp, Mip]:
        """Return the network in which the target is lost, its form, and that form's LP with the past held."""
        stricken = self.stricken(target)
        network = replace(self.network, scenarios=(stricken,))
        threats = [network.threats[at] for at in target.threats]
        followed = self.past.followed(self.scenario, stricken, self.timing.start)
        changes = any(threat.rules or threat.effect.replacements or threat.effect.factors for threat in threats)
        if not changes and followed == (self.scenario, self.timing.start):
            return network, self.form, self.bounds(stricken)
        rules = [*network.rules, *(rule for threat in threats for rule in threat.rules)]
        if len(rules) > len(network.rules) or any(rule.unmultiplied for rule in rules):
            network = replace(network, rules=tuple(_in_scenario(network, stricken, rules)))
            form = ElasticLp(Program(operation_in(network, 0)), self.form.design, [0])
        else:
            form = ElasticLp(self.form.program, self.form.design, [0], instead=stricken)
        return replace(form.program.network, scenarios=(stricken,)), form, self._holding(form, *followed)

    def effect(self, target: Target, periods: Collection[int] | None = None) -> Effect:
        """Return the loss of the target's nodes and lanes: in these periods, or else for as long as it lasts."""
        if periods is None:
            periods = self.timing._replace(lasting=target.lasting or self.timing.lasting).periods(self.network)
        if not self.timing.stock_ships:
            return knock_out(target.nodes, target.lanes, periods)
        factors = _all_but_shipping(self.network, target.nodes, periods)
        return knock_out((), target.lanes, periods)._replace(factors=factors)

    def stricken(self, target: Target, periods: Collection[int] | None = None) -> Scenario:
        """Return the scenario with the target lost."""
        network = self.network
        [scenario] = network.scenarios
        threats = (network.threats[at].effect for at in target.threats)
        stricken = scenario._replace(effects=(*scenario.effects, *threats, self.effect(target, periods)))
        if network.no_foresight:
            stricken = network.dated(stricken)
        known_from = min(scenario.known_from, self.timing.start)
        return stricken._replace(known_from=known_from, blows=tuple({*scenario.blows, *stricken.blows}))

    def bounds(self, stricken: Scenario, holds_past: bool = True) -> Mip:
        """Return the LP of a stricken scenario. A loss only blocks activities and shrinks limits."""
        form = self.form
        network = self.network
        values = network.values(stricken)
        lp = self.lp if holds_past else form.lp
        upper = lp.upper.copy()
        ahead = np.where(values.blocked[form.activities], 0.0, self._unblocked)
        upper[form.flows] = np.where(self._is_past & holds_past, upper[form.flows], ahead)
        sizes = capacities(network, values, form.design)
        shrunk = np.flatnonzero(sizes != self._sizes)
        rows = form.program.rows["limit"].start + shrunk
        sides = sizes[shrunk] / form.program.row_unit[rows]
        row_lower = lp.row_lower.copy()
        row_upper = lp.row_upper.copy()
        row_lower[rows] = np.where(network.limits.sense[shrunk] == AT_MOST, -np.inf, sides)
        row_upper[rows] = np.where(network.limits.sense[shrunk] == AT_LEAST, np.inf, sides)
        return replace(lp, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _in_scenario(network: Network, scenario: Scenario, rules: list[Rule]) -> Iterator[Rule]:
    """Yield the rules, with the scenario's demand wherever demand multiplies a decision."""
    demand = network.values(scenario).demand
    for rule in rules:
        stated = rule.unmultiplied or rule.expression
        levels = tuple(demand_level(factor, demand) for factor, _ in stated.demand_products)
        yield rule._replace(expression=stated.at_levels(levels) if levels else stated, scenarios=None)


def _all_but_shipping(network: Network, nodes: tuple[int, ...], periods: Collection[int]) -> tuple[Change, ...]:
    """Return the changes under which nothing is supplied, made, received or stored, but stock may still leave."""
    activities = network.activities
    limits = network.limits
    stops = activities.is_throughput | np.isin(activities.kind, (Kind.STORE, Kind.REFILL))
    blocked = np.flatnonzero(stops & np.isin(activities.node, nodes) & np.isin(activities.period, list(periods)))
    is_lifted = (
        (limits.kind == LimitKind.COMMITMENT) & np.isin(limits.node, nodes) & np.isin(limits.period, list(periods))
    )
    return Change("blocked", "set", blocked, 1.0), *lifting(network, is_lifted)
