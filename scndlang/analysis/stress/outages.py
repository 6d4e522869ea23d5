"""Outages that nobody saw coming: the plan holds until they start, and from then on all flows may change."""

import threading
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.rerouting import ElasticLp, Rerouter, Routing
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import knock_out, lifting
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.operations import ANY_TIME, Kind, LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Change, Effect, Floats, Scenario
from scndlang.solution.accounts import capacities
from scndlang.solution.plan import Operation

PLAN_TOLERANCE = 1e-5  # scaled: by this much a solver's plan may miss a row that it is taken to meet


class Timing(NamedTuple):
    """When and how every knock-out of a stress test strikes."""

    start: int  # a period of the network
    lasting: int | None = None  # periods; None for all that are left
    stock_ships: bool = False  # the stricken site's own stock may still leave

    def periods(self, network: Network) -> range:
        """Return the periods of the outage."""
        return range(self.start, len(network.periods))[: self.lasting]


class Target(NamedTuple):
    """What is knocked out."""

    nodes: tuple[int, ...] = ()
    lanes: tuple[int, ...] = ()


class Outages:
    """One scenario under a fixed design, kept warm while parts of the network are taken away. Threads may share it."""

    def __init__(self, network: Network, design: Floats, timing: Timing, past: Operation | None, budget: Budget):
        """`network` comes from `operation_in`. `past` is a plan, whose periods before the outage stay as they are."""
        self.network = _letting_goods_wait(network, timing.start)
        self.timing = timing
        self.budget = budget
        self.form = ElasticLp(Program(self.network), design, [0])
        self.lp = self.form.lp
        self._is_past = np.zeros(len(self.form.activities), dtype=bool)
        # The bounds on the flows, were none of them blocked: an outage makes the scenario known, which frees some.
        is_blocked = self.network.values(self.network.scenarios[0]).blocked[self.form.activities]
        stated = (network.activities.upper / self.form.program.activity_unit)[self.form.activities]
        self._unblocked = np.where(is_blocked, stated, self.lp.upper[self.form.flows])
        self._waits_twice = (self.network.activities.known_by != network.activities.known_by)[self.form.activities]
        if past is not None:
            self._hold(past)
        first = Rerouter(self.form, budget)
        self.intact: Routing = self._checked(first, self.network, self.lp)
        self.basis = first.solver.basis
        self._local = threading.local()

    def _hold(self, past: Operation) -> None:
        form = self.form
        activities = self.network.activities
        lp = self.lp
        # What waits follows from what was served, and may yet have to be given up.
        is_past = (activities.period < self.timing.start) & (activities.kind != Kind.BACKLOG)
        self._is_past = is_past[form.activities]
        x = np.zeros(len(lp.upper))
        x[form.flows] = (past.dense(len(activities)) / form.program.activity_unit)[form.activities]
        lower, upper = lp.lower.copy(), lp.upper.copy()
        held = np.flatnonzero(self._is_past)
        lower[held] = upper[held] = x[held]
        level = lp.matrix @ x
        row_lower = np.where((level < lp.row_lower) & (level > lp.row_lower - PLAN_TOLERANCE), level, lp.row_lower)
        row_upper = np.where((level > lp.row_upper) & (level < lp.row_upper + PLAN_TOLERANCE), level, lp.row_upper)
        self.lp = replace(lp, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

    def route(self, target: Target) -> Routing:
        """Return the best flows without the target."""
        if not hasattr(self._local, "rerouter"):
            self._local.rerouter = Rerouter(self.form, self.budget, self.basis)
        rerouter: Rerouter = self._local.rerouter
        stricken = self.stricken(target, self.timing.periods(self.network))
        return self._checked(rerouter, replace(self.network, scenarios=(stricken,)), self.bounds(stricken))

    def _checked(self, rerouter: Rerouter, network: Network, lp: Mip) -> Routing:
        x = rerouter.solve(lp)
        # The verifier knows of one surprise in a scenario, not of goods that wait after a second.
        return rerouter.checked(network, x, is_verifiable=not x[self.form.flows][self._waits_twice].any())

    def stricken(self, target: Target, periods: Collection[int]) -> Scenario:
        """Return the scenario with the target lost in these periods."""
        [scenario] = self.network.scenarios
        if self.timing.stock_ships:
            effects = knock_out((), target.lanes, periods), _all_but_shipping(self.network, target.nodes, periods)
        else:
            effects = knock_out(target.nodes, (), periods), knock_out((), target.lanes, periods)
        known_from = min(scenario.known_from, self.timing.start)
        return scenario._replace(effects=(*scenario.effects, *effects), known_from=known_from)

    def bounds(self, stricken: Scenario, holds_past: bool = True) -> Mip:
        """Return the LP of a stricken scenario. A total loss only blocks activities and lifts commitments."""
        form = self.form
        network = self.network
        values = network.values(stricken)
        lp = self.lp if holds_past else form.lp
        upper = lp.upper.copy()
        row_lower = lp.row_lower
        ahead = np.where(values.blocked[form.activities], 0.0, self._unblocked)
        upper[form.flows] = np.where(self._is_past & holds_past, upper[form.flows], ahead)
        if (is_commitment := network.limits.kind == LimitKind.COMMITMENT).any():
            row_lower = row_lower.copy()
            row_lower[form.program.rows["limit"]][is_commitment & (capacities(network, values, form.design) == 0)] = 0.0
        return replace(lp, upper=upper, row_lower=row_lower)


def _letting_goods_wait(network: Network, start: int) -> Network:
    """Return a network in which goods under way may wait at the outage, even if the scenario is known earlier."""
    activities = network.activities
    may_wait = (activities.kind == Kind.WAIT) & (activities.known_after < start) & (start <= activities.known_by)
    if network.scenarios[0].known_from >= start or not may_wait.any():
        return network
    known_after = np.where(may_wait, NONE, activities.known_after)
    known_by = np.where(may_wait, ANY_TIME, activities.known_by)
    return replace(network, activities=replace(activities, known_after=known_after, known_by=known_by))


def _all_but_shipping(network: Network, nodes: tuple[int, ...], periods: Collection[int]) -> Effect:
    """Return a loss under which nothing is supplied, made, received or stored, but stock may still leave."""
    activities = network.activities
    limits = network.limits
    stops = activities.is_throughput | np.isin(activities.kind, (Kind.STORE, Kind.REFILL))
    blocked = np.flatnonzero(stops & np.isin(activities.node, nodes) & np.isin(activities.period, list(periods)))
    is_lifted = (
        (limits.kind == LimitKind.COMMITMENT) & np.isin(limits.node, nodes) & np.isin(limits.period, list(periods))
    )
    return Effect("knock-out", factors=(Change("blocked", "set", blocked, 1.0), *lifting(network, is_lifted)))
