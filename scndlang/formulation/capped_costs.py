"""Relaxations for unit costs so high that they mean "never", such as `shortage = 1e12`.

They hide ordinary costs from an LP solver. Lowering them relaxes the model, so the lowered model's bound is true. If
its plan avoids them, that plan costs the same in the real model, and is proven there too.
"""

import math
from dataclasses import replace

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.scenario import Change, Effect, Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Outcome, SolverError
from scndlang.solution.verify import verified

CAPS = (1e5, 1e9)  # times an ordinary cost. The real model is tried first, unless its costs are far above them all


def cost_caps(program: Program) -> list[float]:
    """Return the caps in the order in which to try them, in money for a scaled unit. The real model's is infinite."""
    network = program.network
    effects = network.normal, *network.distinct_effects
    changes = [change for effect in effects for change in effect.replacements if _sets_cost(change)]
    costs = network.activities.cost * program.activity_unit
    highest = max(
        np.max(each, initial=0.0) for each in (costs, *(c.value * program.activity_unit[c.at] for c in changes))
    )
    ordinary = np.append(costs, [choice.cost for choice in network.choices if choice.is_whole])
    ordinary = ordinary[ordinary > 0]
    statements = [(network.objective, (1.0,)), *((rule.expression, rule.signs) for rule in network.rules)]
    if highest <= CAPS[0] * ordinary.min(initial=math.inf) or any(
        each.rewards_cost(signs) for each, signs in statements
    ):
        return [math.inf]
    usual = float(np.quantile(ordinary, 0.25, method="lower"))  # in a small model, half of the costs can be huge
    caps = [cap * usual for cap in CAPS if cap * usual < highest]
    return [*caps, math.inf] if highest > 100 * CAPS[-1] * usual else [math.inf, *caps]


def _sets_cost(change: Change) -> bool:
    return change.field == "cost" and change.operation == "set"


def with_capped_costs(program: Program, cap: float) -> Network:
    """Return the network with each unit cost above the cap lowered to about the cap."""
    network = program.network
    caps = cap / program.activity_unit

    def lowered(costs: Floats | float, most: Floats) -> Floats:
        return np.minimum(costs, most * (1 + np.log(np.maximum(costs / most, 1.0))))  # the costs keep their order

    def lowered_effect(effect: Effect) -> Effect:
        changes = (c._replace(value=lowered(c.value, caps[c.at])) if _sets_cost(c) else c for c in effect.replacements)
        return effect._replace(replacements=tuple(changes))

    return replace(
        network,
        activities=replace(network.activities, cost=lowered(network.activities.cost, caps)),
        normal=lowered_effect(network.normal),
        scenarios=tuple(each._replace(effects=tuple(map(lowered_effect, each.effects))) for each in network.scenarios),
    )


def at_real_costs(network: Network, outcome: Outcome) -> Outcome:
    """Return the outcome with its plans evaluated in the real model. A plan that then breaks a rule is dropped."""
    if outcome.plan is None:
        return outcome
    plan = outcome.plan._replace(objective=Accounts(network, outcome.plan).objective)
    try:
        verified(network, plan)
    except SolverError:
        return replace(outcome, plan=None, next_best=[])
    next_best = [at_real_costs(network, each) for each in outcome.next_best]
    are_all_kept = all(new.plan or not old.plan for new, old in zip(next_best, outcome.next_best, strict=True))
    return replace(outcome, plan=plan, next_best=next_best if are_all_kept else [])
