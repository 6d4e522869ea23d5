"""Networks derived from the user's: one scenario alone, the mean of all, a design held fixed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import get_args

import numpy as np

from scndlang.formulation.bounds import for_each_scenario
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Change, Effect, Field, Floats, Loss, Scenario


def expected_cost() -> Linear:
    return Linear(risks=[(1.0, Risk("expected", Linear(cost=1.0, varies=True)))])


def likeliest(network: Network) -> int:
    """Among equals, the first of those that disrupt least."""

    def order(index: int) -> tuple[float, float]:
        _, probability, effects, _ = network.scenarios[index]
        return -probability, sum(float(loss.share.sum()) for effect in effects for loss in effect.losses)

    return min(range(len(network.scenarios)), key=order)


def certain(expression: Linear) -> Linear:
    """With one scenario, `expected`, `worst` and `cvar` of a quantity are that quantity."""
    flat = Linear()
    for weight, part in expression.parts():
        flat.add(replace(part, risks=[]), weight)
    return flat


def is_about_design(rule: Rule) -> bool:
    return not rule.expression.varies and not rule.expression.risks


def spans_scenarios(rule: Rule) -> bool:
    return bool(for_each_scenario(rule).expression.risks)


def _with_only(network: Network, scenario: Scenario, rules: Iterable[Rule]) -> Network:
    flat = tuple(
        rule._replace(expression=certain(rule.expression) if rule.expression.risks else rule.expression, scenarios=None)
        for rule in rules
    )
    return replace(network, scenarios=(scenario._replace(probability=1.0),), rules=flat)


def alone(network: Network, index: int, keep_spanning: bool) -> Network:
    """The model of a planner who is sure of this scenario. Rules across scenarios bind it alone, or are dropped."""
    rules = (
        rule
        for rule in map(for_each_scenario, network.rules)
        if (keep_spanning if rule.expression.risks else is_about_design(rule) or rule.holds_in(index))
    )
    return _with_only(network, network.scenarios[index], rules)


def operation_in(network: Network, index: int) -> Network:
    """What remains once the design is settled: running one scenario as cheaply as its own rules allow."""
    single = alone(network, index, keep_spanning=len(network.scenarios) == 1)
    rules = tuple(rule for rule in single.rules if not is_about_design(rule))
    return replace(single, rules=rules, measures=(), objective=expected_cost())


def mean_values(network: Network) -> Network:
    """Every demand, cost and limit at its mean. What has no limit is lost only if it is lost in every scenario."""
    possible = np.flatnonzero(network.probabilities > 0).tolist()
    first = network.values(network.scenarios[possible[0]])
    # Summed as differences, so that a number that never varies stays exactly what it was.
    varying = [field for field in get_args(Field) if field != "blocked"]
    origins = {field: np.nan_to_num(getattr(first, field), posinf=0.0) for field in varying}
    means = {field: origin.copy() for field, origin in origins.items()}
    nodes, lanes = np.zeros(len(network.nodes)), np.zeros(len(network.lanes))
    for scenario in (network.scenarios[index] for index in possible):
        values, (nodes_left, lanes_left) = network.values(scenario), network.remaining(scenario)
        nodes, lanes = nodes + nodes_left, lanes + lanes_left
        for field, mean in means.items():
            mean += scenario.probability * (getattr(values, field) - origins[field])
    changes = tuple(Change(field, "set", slice(None), np.maximum(mean, 0.0)) for field, mean in means.items())
    effects = Effect("mean", changes), knock_out(np.flatnonzero(nodes == 0), np.flatnonzero(lanes == 0))
    rules = (rule for rule in network.rules if is_about_design(rule) or all(map(rule.holds_in, possible)))
    return _with_only(network, Scenario("mean", 1.0, effects), rules)


def knock_out(nodes: Iterable[int], lanes: Iterable[int]) -> Effect:
    at_nodes, at_lanes = np.fromiter(nodes, np.intp), np.fromiter(lanes, np.intp)
    losses = Loss("node", at_nodes, np.ones(len(at_nodes))), Loss("lane", at_lanes, np.ones(len(at_lanes)))
    return Effect("knock-out", losses=losses)


def holding(network: Network, design: Floats) -> Network:
    fixed = (
        Rule(Linear(-value, {index: 1.0}), "==", "decision", choice.span, about=network.choice_name(index))
        for index, (choice, value) in enumerate(zip(network.choices, design.tolist(), strict=True))
    )
    return replace(network, rules=(*network.rules, *fixed))
