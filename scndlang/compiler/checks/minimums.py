"""Warns of a minimum volume that an outage makes impossible, so that the rule keeps a site closed in all scenarios."""

import math
from typing import NamedTuple

import numpy as np

from scndlang.compiler.context import Context
from scndlang.network.graph import Groups, near_cycles, reachable
from scndlang.network.linear import Rule, Weights
from scndlang.network.network import Network
from scndlang.network.operations import SHORTAGES, Kind, LimitKind, Members
from scndlang.network.parts import NONE
from scndlang.network.scenario import Effect, Flags, Floats, Ints, Scenario, Values
from scndlang.text.diagnostics import Label

# Each outage takes a pass over the whole network.
MOST_OUTAGES = 200
MOST_WORK = 5_000_000  # outages times activities
Family = tuple[Ints, Floats]  # by activity: a limit or NONE, and how much of it a unit takes


class Minimum(NamedTuple):
    """A rule that asks for some volume once something is open."""

    rule: Rule
    volume: Weights  # by activity; all positive
    least: float  # that opening asks for
    choice: int  # one of those that ask for it


def check_minimums(context: Context, network: Network) -> None:
    """Warn of a minimum volume that an outage rules out.

    Only scenarios with a loss that no simpler one has are tried.
    """
    minimums = [found for rule in network.rules for sign in rule.signs if (found := _minimum(rule, sign, network))]
    outages = _outages(network) if minimums else []
    if not outages:
        return
    volumes = Volumes(network)
    normal = network.values(network.dated(Scenario("", 0.0)))
    normally_idle = volumes.idle(normal)
    owner = np.repeat(np.arange(len(minimums)), [len(minimum.volume) for minimum in minimums])
    counted = np.array([activity for minimum in minimums for activity in minimum.volume], dtype=np.intp)
    reported: set[int] = set()
    for index in outages:
        scenario = network.scenarios[index]
        values = network.values(scenario)
        idle = volumes.idle(values)
        is_hit = (idle & ~normally_idle) | volumes.shrunk(values, normal)
        for hit in sorted(set(owner[is_hit[counted]].tolist()) - reported):
            minimum = minimums[hit]
            most = volumes.most(minimum.volume, values, idle) if minimum.rule.holds_in(index) else math.inf
            if most < minimum.least * (1 - 1e-9) <= volumes.most(minimum.volume, normal, normally_idle):
                reported.add(hit)
                _warn(context, network, minimum, scenario, most)


def _minimum(rule: Rule, sign: float, network: Network) -> Minimum | None:
    expression = rule.expression
    others = expression.cost, expression.revenue, expression.period_costs, expression.sales, expression.demands
    if rule.origin != "require" or not expression.choices or expression.risks or any(others):
        return None
    volume = {activity: -sign * weight for activity, weight in expression.activities.items() if sign * weight < 0}
    asks = {choice: sign * weight for choice, weight in expression.choices.items()}
    is_opening = all(network.choices[choice].kind not in ("decision", "expansion", "reserve") for choice in asks)
    if not volume or not is_opening or min(asks.values()) <= 0 or sign * expression.constant > 0:
        return None
    choice = min(asks, key=asks.__getitem__)
    return Minimum(rule, volume, asks[choice] + sign * expression.constant, choice)


def _outages(network: Network) -> list[int]:
    seen: set[int] = set()
    outages = []
    for index, scenario in sorted(enumerate(network.scenarios), key=lambda each: len(each[1].effects)):
        if new := {id(effect) for effect in scenario.effects if _is_outage(effect)} - seen:
            seen |= new
            outages.append(index)
    return outages[: min(MOST_OUTAGES, 1 + MOST_WORK // len(network.activities))]


def _is_outage(effect: Effect) -> bool:
    return bool(effect.losses) or any(change.field in ("base", "added") for change in effect.replacements)


def _warn(context: Context, network: Network, minimum: Minimum, scenario: Scenario, most: float) -> None:
    rule = minimum.rule
    choice = network.choices[minimum.choice]
    is_of_node = choice.kind in ("option", "state", "site")
    is_of_node = is_of_node and len(rule.expression.choices) >= len(network.nodes[choice.owner].options)
    name = network.nodes[choice.owner].name if is_of_node else network.choice_name(minimum.choice)
    cause = next((effect.span for effect in scenario.effects if _is_outage(effect) and effect.span), None)
    subject = f"the rule `{rule.label}`" if rule.label else "this rule"
    passing = f"at most {most:.6g}" if most else "nothing"
    context.log.warn(
        f"{subject} keeps `{name}` closed in all scenarios: it asks for {minimum.least:.6g}, "
        f"and in `{scenario.name}` {passing} can pass",
        rule.span,
        "state it only in the scenarios where it can hold, or on `expected(…)`; `commit to` shrinks with an outage",
        *([Label(cause, "the outage")] if cause else []),
    )


class Volumes:
    """Upper bounds on activities in one scenario, under any design, from routes and capacities."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._additions = Groups(network.additions.limit, len(network.limits))
        limits = network.limits
        activities = network.activities
        self._moves = np.flatnonzero((activities.source != NONE) & (activities.balance != NONE))
        tails = activities.source[self._moves]
        self._circling = tails[near_cycles(tails, activities.balance[self._moves], len(network.balances))]

        is_capacity = limits.kind == LimitKind.CAPACITY
        is_capacity[limits.on_activities.limit[limits.on_activities.weight < 0]] = False  # it has a surge
        arriving = np.where(activities.is_throughput, activities.balance, NONE)
        # What leaves a node has passed through it, unless it comes out of stock.
        leaving = np.where(activities.kind == Kind.FLOW, activities.source, NONE)
        leaving[np.isin(leaving, activities.balance[activities.of_kind(Kind.TAKE, Kind.DRAW)])] = NONE
        self._families: list[Family] = []
        for is_shared in (True, False):
            is_of_family = is_capacity & ((limits.commodity == NONE) == is_shared)
            limit, usage = _family(limits.on_throughput, is_of_family, len(network.balances) + 1)
            self._families += [(limit[arriving], usage[arriving] * activities.gain), (limit[leaving], usage[leaving])]
            self._families.append(_family(limits.on_activities, is_of_family, len(activities)))

    def idle(self, values: Values) -> Flags:
        """Return, by activity, whether it must be 0 because it is blocked or cut off."""
        activities = self._network.activities
        size = len(self._network.balances)
        is_free = ~values.blocked
        moves = self._moves[is_free[self._moves]]
        tails = activities.source[moves]
        heads = activities.balance[moves]
        starts = is_free & (activities.source == NONE) & (activities.balance != NONE)
        starts &= ~np.isin(activities.kind, SHORTAGES)
        vanishes = (activities.balance == NONE) | (values.gain < 1)
        ends = activities.source[is_free & vanishes & (activities.source != NONE)]
        ends = np.concatenate([ends, np.flatnonzero(values.demand), self._network.inputs[1], self._circling])
        is_fed = reachable(tails, heads, np.concatenate([activities.balance[starts], self._circling]), size)
        is_drained = reachable(heads, tails, ends, size)
        return ~(is_free & np.append(is_fed, True)[activities.source] & (vanishes | is_drained[activities.balance]))

    def shrunk(self, values: Values, normal: Values) -> Flags:
        """Return, by activity, whether one of its limits is smaller than normal."""
        is_smaller = np.append(values.base < normal.base, False)
        is_smaller[self._network.additions.limit[values.added < normal.added]] = True
        return np.logical_or.reduce([is_smaller[limit] for limit, _ in self._families])

    def most(self, volume: Weights, values: Values, idle: Flags) -> float:
        """Return a bound on the sum of some activities, whose weights are positive."""
        free = {activity: weight for activity, weight in volume.items() if not idle[activity]}
        bounds = []
        for limit_of, usage in self._families:
            rates: Weights = {}
            for activity, weight in free.items():
                limit = int(limit_of[activity]) if usage[activity] > 0 else NONE
                rates[limit] = max(rates.get(limit, 0.0), weight / (usage[activity] or 1.0))
            bounds.append(math.inf if NONE in rates else sum(r * self._size(at, values) for at, r in rates.items()))
        return float(min(bounds))

    def _size(self, limit: int, values: Values) -> float:
        network = self._network
        options = [0.0]
        others = 0.0
        for addition in self._additions.of(limit).tolist():
            choice = network.choices[network.additions.choice[addition]]
            amount = values.added[addition]
            if choice.kind in ("option", "lane option", "state"):
                options.append(amount)
            elif amount and choice.upper:
                others += amount * choice.upper
        return float(values.base[limit] + max(options) + others)


def _family(members: Members, is_of_family: Flags, size: int) -> Family:
    chosen = is_of_family[members.limit]
    limit = np.full(size, NONE)
    usage = np.zeros(size)
    limit[members.item[chosen]] = members.limit[chosen]
    usage[members.item[chosen]] = members.weight[chosen]
    return limit, usage
