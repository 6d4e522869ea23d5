"""Warns of a minimum volume that an outage makes impossible, so that the rule keeps a site closed in all scenarios."""

import math
from typing import NamedTuple

import numpy as np

from scndlang.compiler.checks.volumes import Volumes
from scndlang.compiler.context import Context
from scndlang.network.linear import Rule, Weights
from scndlang.network.network import Network
from scndlang.network.scenario import Effect, Scenario
from scndlang.text.diagnostics import Label

# Each outage takes a pass over the whole network.
MOST_OUTAGES = 200
MOST_WORK = 5_000_000  # outages times activities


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
