"""Warns of a minimum volume that an outage makes impossible, so that the rule keeps a site closed in all scenarios."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.compiler.context import Context
from scndlang.network.graph import Groups
from scndlang.network.linear import Rule, Weights
from scndlang.network.network import Network
from scndlang.network.operations import LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints, Scenario, Values
from scndlang.text.diagnostics import Label

MOST_OUTAGES = 200  # each takes a pass over the whole network


class Minimum(NamedTuple):
    """A rule that asks for some volume once something is open."""

    rule: Rule
    volume: Weights  # by activity; all positive
    least: float  # that opening asks for
    choice: int  # one of those that ask for it


def check_minimums(context: Context, network: Network) -> None:
    """Tries each scenario that has a loss which no simpler one has."""
    minimums = [found for rule in network.rules for sign in rule.signs if (found := _minimum(rule, sign, network))]
    outages = _outages(network) if minimums else []
    if not outages:
        return
    capacities = _Capacities(network)
    normal = network.values(network.dated(Scenario("", 0.0)))
    owner = np.repeat(np.arange(len(minimums)), [len(minimum.volume) for minimum in minimums])
    counted = np.array([activity for minimum in minimums for activity in minimum.volume], dtype=np.intp)
    reported: set[int] = set()
    for index in outages:
        scenario = network.scenarios[index]
        values = network.values(scenario)
        is_hit = (values.blocked & ~normal.blocked) | capacities.shrunk(values, normal)
        for hit in sorted(set(owner[is_hit[counted]].tolist()) - reported):
            minimum = minimums[hit]
            most = capacities.most(minimum.volume, values) if minimum.rule.holds_in(index) else math.inf
            if most < minimum.least * (1 - 1e-9) <= capacities.most(minimum.volume, normal):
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
        if new := {id(effect) for effect in scenario.effects if effect.losses} - seen:
            seen |= new
            outages.append(index)
    return outages[:MOST_OUTAGES]


def _warn(context: Context, network: Network, minimum: Minimum, scenario: Scenario, most: float) -> None:
    rule = minimum.rule
    choice = network.choices[minimum.choice]
    is_of_node = choice.kind in ("option", "state", "site")
    name = network.nodes[choice.owner].name if is_of_node else network.choice_name(minimum.choice)
    cause = next((effect.span for effect in scenario.effects if effect.losses and effect.span), None)
    subject = f"the rule `{rule.label}`" if rule.label else "this rule"
    passing = f"at most {most:.6g}" if most else "nothing"
    context.log.warn(
        f"{subject} keeps `{name}` closed in all scenarios: it asks for {minimum.least:.6g}, "
        f"and in `{scenario.name}` {passing} can pass",
        rule.span,
        "state it only in the scenarios where it can hold, or on `expected(…)`; `commit to` shrinks with an outage",
        *([Label(cause, "the outage")] if cause else []),
    )


class _Capacities:
    """The most that activities can come to, by the shared capacities of their nodes or of their lanes."""

    def __init__(self, network: Network) -> None:
        self._network = network
        limits = network.limits
        activities = network.activities
        is_plain = (limits.kind == LimitKind.CAPACITY) & (limits.commodity == NONE)
        is_plain[limits.on_activities.limit[limits.on_activities.weight < 0]] = False  # it has a surge
        at_node, usage = _shared_limits(limits.on_throughput, is_plain, len(network.balances) + 1)
        arriving = np.where(activities.is_throughput, activities.balance, NONE)
        # By activity: a limit or NONE, and how much of it a unit takes.
        self._families = [
            (at_node[arriving], usage[arriving] * activities.gain),
            _shared_limits(limits.on_activities, is_plain, len(activities)),
        ]

    @cached_property
    def _additions(self) -> Groups:
        return Groups(self._network.additions.limit, len(self._network.limits))

    def shrunk(self, values: Values, normal: Values) -> np.ndarray:
        """By activity: whether one of its limits is smaller than normal."""
        is_smaller = np.append(values.base < normal.base, False)
        is_smaller[self._network.additions.limit[values.added < normal.added]] = True
        return is_smaller[self._families[0][0]] | is_smaller[self._families[1][0]]

    def most(self, volume: Weights, values: Values) -> float:
        """An upper bound on the weighted sum."""
        free = {activity: weight for activity, weight in volume.items() if not values.blocked[activity]}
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


def _shared_limits(members: tuple[Ints, Ints, Floats], is_plain: np.ndarray, size: int) -> tuple[Ints, Floats]:
    limit, item, weight = (array[is_plain[members[0]]] for array in members)
    limit_of = np.full(size, NONE)
    usage = np.zeros(size)
    limit_of[item] = limit
    usage[item] = weight
    return limit_of, usage
