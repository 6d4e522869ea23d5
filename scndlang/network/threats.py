"""What `withstand` means: each set of threats is one more scenario, of probability 0.

A compiled network holds none of these scenarios, as there may be millions. Whoever needs some adds them here.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Floats, Scenario, ThreatSet


def count_sets(network: Network, statement: int) -> int:
    """Return the number of sets of one `withstand`, the empty set included."""
    count = len(network.threats)
    return sum(math.comb(count, size) for size in range(min(network.withstands[statement].at_most, count) + 1))


def all_sets(network: Network, at_most: float = math.inf) -> Iterator[ThreatSet]:
    """Yield the sets of each `withstand` in turn, smallest first. `at_most` leaves out the larger ones."""
    count = len(network.threats)
    for statement, withstand in enumerate(network.withstands):
        for size in range(int(min(withstand.at_most, count, at_most)) + 1):
            yield from (ThreatSet(statement, threats) for threats in combinations(range(count), size))


def scenario_of(network: Network, threat_set: ThreatSet) -> Scenario:
    """Return the set's scenario, dated. The threats strike after the block of `withstand`, in their own order."""
    block = network.withstands[threat_set.statement].effect
    effects = [network.threats[threat].effect for threat in threat_set.threats]
    name = f"{block.name}: {'+'.join(effect.name for effect in effects) or 'no threat'}"
    return network.dated(Scenario(name, 0.0, (block, *effects), threat_set=threat_set))


def with_sets(network: Network, sets: Iterable[ThreatSet]) -> Network:
    """Return the network with a scenario for each of these sets, after those that it has, and with their rules.

    A set that is there already is not added again.
    """
    scenarios = list(network.scenarios)
    present = {scenario.threat_set for scenario in scenarios}
    names = {scenario.name for scenario in scenarios}
    # Each rule stands once, for all the scenarios in which it says the same.
    rules = {(id(rule.expression), rule.period): rule for rule in network.rules if rule.is_protection}
    joining: dict[tuple[int, int | None], list[int]] = defaultdict(list)
    multiplied: dict[tuple[int, tuple[float, ...]], Linear] = {}
    for statement, threats in sets:
        if (threat_set := ThreatSet(statement, tuple(sorted(threats)))) in present:
            continue
        present.add(threat_set)
        scenario = scenario_of(network, threat_set)
        while scenario.name in names:  # as when one threat is called `a+b`
            scenario = scenario._replace(name=scenario.name + "'")
        names.add(scenario.name)
        own = [*network.withstands[statement].rules, *(r for t in threat_set.threats for r in network.threats[t].rules)]
        demand = network.values(scenario).demand if any(rule.expression.demand_products for rule in own) else None
        for rule in own:
            expression = rule.expression
            if demand is not None and expression.demand_products:
                levels = tuple(demand_level(factor, demand) for factor, _ in expression.demand_products)
                expression = multiplied.setdefault((id(expression), levels), expression.at_levels(levels))
            key = id(expression), rule.period
            if key not in rules:
                rules[key] = rule._replace(expression=expression, scenarios=(), is_protection=True)
            joining[key].append(len(scenarios))
        scenarios.append(scenario)
    for key, indices in joining.items():
        rules[key] = rules[key]._replace(scenarios=(*(rules[key].scenarios or ()), *indices))
    return replace(network, scenarios=tuple(scenarios), rules=(*_own_rules(network), *rules.values()))


def without_sets(network: Network) -> Network:
    """Return the network as it was before `with_sets`."""
    scenarios = tuple(scenario for scenario in network.scenarios if scenario.threat_set is None)
    if len(scenarios) == len(network.scenarios):
        return network
    rules = tuple(rule for rule in network.rules if not rule.is_protection or rule.scenarios is None)
    return replace(network, scenarios=scenarios, rules=rules)


def unprotected(network: Network) -> Network:
    """Return the same model without its `withstand` statements. It keeps its threats."""
    return replace(without_sets(network), rules=_own_rules(network), withstands=())


def demand_level(factor: Linear, demand: Floats) -> float:
    """Return the value of an expression that holds only demands and a constant."""
    return factor.constant + float(sum(weight * demand[at] for at, weight in factor.demands.items()))


def _own_rules(network: Network) -> tuple[Rule, ...]:
    return tuple(rule for rule in network.rules if not rule.is_protection)
