"""Networks derived from the user's: one scenario alone, the mean of all, a knock-out."""

from collections.abc import Iterable
from dataclasses import replace
from typing import get_args

import numpy as np

from scndlang.formulation.bounds import for_each_scenario
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Change, Effect, Field, Flags, Loss, Scenario
from scndlang.solve.evaluation import net_cost


def is_risk_neutral(network: Network) -> bool:
    """Return whether the objective is the expected net cost, and no rule spans scenarios."""
    return minimizes_net_cost(network) and not any(map(spans_scenarios, network.rules))


def minimizes_net_cost(network: Network) -> bool:
    """Return whether the objective is the expected cost, or the expected profit, and nothing else."""
    objective = network.objective
    if objective.constant or objective.choices or len(objective.risks) != 1:
        return False
    [(weight, risk)] = objective.risks
    return risk.kind == "expected" and risk.inner.times(weight) == net_cost(network)


def likeliest(network: Network) -> int:
    """Return the likeliest scenario. Among equals, it is the first of those that disrupt least."""

    def order(index: int) -> tuple[float, float, int]:
        scenario = network.scenarios[index]
        lost = sum(float(loss.share.sum()) for effect in scenario.effects for loss in effect.losses)
        return -scenario.probability, lost, -scenario.known_from

    return min(range(len(network.scenarios)), key=order)


def certain(expression: Linear) -> Linear:
    """Return the expression for one scenario, where `expected`, `worst` and `cvar` of a quantity are that quantity."""
    flat = Linear()
    for weight, part in expression.parts():
        flat.add(replace(part, risks=[]), weight)
    return flat


def is_about_design(rule: Rule) -> bool:
    """Return whether the design alone meets or breaks the rule."""
    return not rule.expression.varies and not rule.expression.risks


def spans_scenarios(rule: Rule) -> bool:
    """Return whether no one scenario meets or breaks the rule."""
    return bool(for_each_scenario(rule).expression.risks)


def _with_only(network: Network, scenario: Scenario, rules: Iterable[Rule]) -> Network:
    flat = tuple(
        rule._replace(expression=certain(rule.expression) if rule.expression.risks else rule.expression, scenarios=None)
        for rule in rules
    )
    return replace(network, scenarios=(scenario._replace(probability=1.0),), rules=flat)


def alone(network: Network, index: int, keep_spanning: bool) -> Network:
    """Return the model in which this scenario is certain. Rules across scenarios bind it alone, or are dropped."""
    rules = (
        rule
        for rule in map(for_each_scenario, network.rules)
        if (keep_spanning if rule.expression.risks else is_about_design(rule) or rule.holds_in(index))
    )
    return _with_only(network, network.scenarios[index], rules)


def operation_in(network: Network, index: int) -> Network:
    """Return the model that is left under a fixed design: to run one scenario as cheaply as its own rules allow."""
    single = alone(network, index, keep_spanning=len(network.scenarios) == 1)
    rules = tuple(rule for rule in single.rules if not is_about_design(rule))
    return replace(
        single, rules=rules, measures=(), objective=Linear(risks=[(1.0, Risk("expected", net_cost(network)))])
    )


def mean_values(network: Network) -> Network:
    """Return the model with every demand, price, cost and limit at its mean.

    What has no limit is lost only if it is lost in every scenario. The one scenario becomes known when the first of
    the model's own does.
    """
    possible = np.flatnonzero(network.probabilities > 0).tolist()
    scenarios = [network.scenarios[index] for index in possible]
    # The normal course's losses come after all changes, so they will shrink the means once.
    unshrunk = replace(network, normal=network.normal._replace(losses=()))
    first = unshrunk.values(scenarios[0])
    # Summed as differences, so that a number that never varies stays exactly what it was.
    varying = [field for field in get_args(Field) if field != "blocked"]
    origins = {field: np.nan_to_num(getattr(first, field), posinf=0.0) for field in varying}
    means = {field: origin.copy() for field, origin in origins.items()}
    blocked = first.blocked
    for scenario in scenarios:
        values = unshrunk.values(scenario)
        blocked = blocked & values.blocked
        for field, mean in means.items():
            mean += scenario.probability * (getattr(values, field) - origins[field])
    normal = unshrunk.values(Scenario("", 0.0))
    changes = [
        Change(field, "set", slice(None), np.maximum(mean, 0.0))
        for field, mean in means.items()
        if not np.array_equal(mean, getattr(normal, field))
    ]
    # As factors, they come after those of the normal course, which the means already hold.
    effect = Effect("mean", factors=(*changes, Change("blocked", "set", slice(None), blocked.astype(float))))
    rules = (rule for rule in network.rules if is_about_design(rule) or all(map(rule.holds_in, possible)))
    known_from = min(scenario.known_from for scenario in scenarios)
    return _with_only(network, Scenario("mean", 1.0, (effect,), known_from), rules)


def knock_out(nodes: Iterable[int], lanes: Iterable[int], periods: Iterable[int] | None = None) -> Effect:
    """Return the total loss of these nodes and lanes: in these periods, or else in all of the user's."""
    when = None if periods is None else tuple(periods)
    at_nodes = np.fromiter(nodes, np.intp)
    at_lanes = np.fromiter(lanes, np.intp)
    losses = Loss("node", at_nodes, np.ones(len(at_nodes)), when), Loss("lane", at_lanes, np.ones(len(at_lanes)), when)
    return Effect("knock-out", losses=losses)


def lifting(network: Network, limits: Flags) -> tuple[Change, Change]:
    """Return the changes that make the size of these limits 0."""
    additions = np.flatnonzero(limits[network.additions.limit])
    return Change("base", "set", np.flatnonzero(limits), 0.0), Change("added", "set", additions, 0.0)
