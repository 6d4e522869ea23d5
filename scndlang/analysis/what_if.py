"""Networks derived from the user's: one scenario alone, the mean of all, a design held fixed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import get_args

import numpy as np

from scndlang.formulation.bounds import for_each_scenario
from scndlang.formulation.program import Program
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Change, Effect, Field, Flags, Floats, Loss, Scenario
from scndlang.solve.suitability import obstacle


def counts_revenue(network: Network) -> bool:
    """Whether the objective rewards sales."""
    return any(part.revenue or part.sales for _, part in network.objective.parts())


def net_cost(network: Network) -> Linear:
    """What it means to run a scenario cheaply: cost, less revenue where the objective counts that."""
    return Linear(cost=1.0, revenue=-1.0 if counts_revenue(network) else 0.0, varies=True)


def is_risk_neutral(network: Network) -> bool:
    """Whether the objective is the expected net cost, and no rule spans scenarios."""
    return minimizes_net_cost(network) and not any(map(spans_scenarios, network.rules))


def minimizes_net_cost(network: Network) -> bool:
    """Whether the objective is the expected cost, or the expected profit, and nothing else."""
    objective = network.objective
    if objective.constant or objective.choices or len(objective.risks) != 1:
        return False
    [(weight, risk)] = objective.risks
    return risk.kind == "expected" and risk.inner.times(weight) == net_cost(network)


def shares_decisions(network: Network) -> bool:
    """Whether two scenarios share a period, so that neither can be planned alone."""
    return sum(network.shared_periods(scenario) > 0 for scenario in network.scenarios) > 1


def runs_each_alone(program: Program) -> bool:
    """Whether the best flows under a design are those with the least net cost in each scenario, found by an LP."""
    network = program.network
    if not counts_revenue(network):
        return obstacle(program) is None
    inners = [risk.inner for _, risk in network.objective.risks]
    are_profits = all(part.cost == -part.revenue >= 0 and not any(part.weighted[1:]) for part in inners)
    is_tied = bool(program.spanning_rules) or shares_decisions(network) or network.activities.is_whole.any()
    return are_profits and not is_tied


def likeliest(network: Network) -> int:
    """Among equals, the first of those that disrupt least."""

    def order(index: int) -> tuple[float, float, int]:
        scenario = network.scenarios[index]
        lost = sum(float(loss.share.sum()) for effect in scenario.effects for loss in effect.losses)
        return -scenario.probability, lost, -scenario.known_from

    return min(range(len(network.scenarios)), key=order)


def certain(expression: Linear) -> Linear:
    """With one scenario, `expected`, `worst` and `cvar` of a quantity are that quantity."""
    flat = Linear()
    for weight, part in expression.parts():
        flat.add(replace(part, risks=[]), weight)
    return flat


def is_about_design(rule: Rule) -> bool:
    """Whether the design alone meets or breaks it."""
    return not rule.expression.varies and not rule.expression.risks


def spans_scenarios(rule: Rule) -> bool:
    """Whether no one scenario meets or breaks it."""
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
    return replace(
        single, rules=rules, measures=(), objective=Linear(risks=[(1.0, Risk("expected", net_cost(network)))])
    )


def mean_values(network: Network) -> Network:
    """Every demand, price, cost and limit at its mean. What has no limit is lost only if it is lost in every scenario.

    The one scenario becomes known when the first of the model's own does.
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
    """The total loss of these nodes and lanes: in these periods, or else in all of the user's."""
    when = None if periods is None else tuple(periods)
    at_nodes = np.fromiter(nodes, np.intp)
    at_lanes = np.fromiter(lanes, np.intp)
    losses = Loss("node", at_nodes, np.ones(len(at_nodes)), when), Loss("lane", at_lanes, np.ones(len(at_lanes)), when)
    return Effect("knock-out", losses=losses)


def lifting(network: Network, limits: Flags) -> tuple[Change, Change]:
    """The changes that make the size of these limits 0."""
    additions = np.flatnonzero(limits[network.additions.limit])
    return Change("base", "set", np.flatnonzero(limits), 0.0), Change("added", "set", additions, 0.0)


def holding(network: Network, design: Floats) -> Network:
    """The model with every choice fixed."""
    fixed = (
        Rule(Linear(-value, {index: 1.0}), "==", "decision", choice.span, about=network.choice_name(index))
        for index, (choice, value) in enumerate(zip(network.choices, design.tolist(), strict=True))
    )
    return replace(network, rules=(*network.rules, *fixed))
