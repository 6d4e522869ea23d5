"""Checks the solver's claim that the sets of threats which it left out need nothing more of its plan."""

import math
import random
from collections.abc import Callable

from scndlang.network.network import Network
from scndlang.network.scenario import ThreatSet
from scndlang.network.threats import all_sets, count_sets, with_sets
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Plan
from scndlang.solution.verify import verified

DRAWS = 8  # for each `withstand`


def drawn_sets(network: Network) -> list[ThreatSet]:
    """Return a seeded draw of each statement's sets, in which all are equally likely; or all, if they are few."""
    statements = range(len(network.withstands))
    if all(count_sets(network, statement) <= DRAWS for statement in statements):
        return list(all_sets(network))
    generator = random.Random(0)
    count = len(network.threats)
    drawn = []
    for statement in statements:
        sizes = range(min(network.withstands[statement].at_most, count) + 1)
        shares = [math.comb(count, size) / count_sets(network, statement) for size in sizes]
        for size in generator.choices(sizes, shares, k=DRAWS):
            drawn.append(ThreatSet(statement, tuple(sorted(generator.sample(range(count), size)))))
    return drawn


def verify_others(network: Network, plan: Plan, extended: Callable[[list[ThreatSet]], Accounts]) -> None:
    """Raise SolverError unless a draw of the other sets can be added to the plan, with its objective unchanged.

    `extended` returns the solver's plan with flows for all of a list of sets, in its order.
    """
    drawn = drawn_sets(network)
    added = [scenario.threat_set for scenario in network.scenarios if scenario.threat_set]
    operations = *plan.operations, *extended([*added, *drawn]).plan.operations[len(plan.operations) :]
    verified(with_sets(network, drawn), plan._replace(operations=operations))
