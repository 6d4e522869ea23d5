"""Unit costs so high that they mean "never", such as `shortage = 1e12`, hide ordinary ones from an LP solver.

Lowering them relaxes the model, so the lowered model's bound is true. If its plan avoids them, that plan costs the
same in the real model, and is proven there too.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.scenario import Change, Effect, Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Outcome, Plan, SolverError
from scndlang.solution.verify import verified
from scndlang.solve.control import Control

CAPS = (1e5, 1e9)  # times an ordinary cost
HIDING = 1e11  # where costs span more than this, the real model is tried last, and else first
ORDINARY = 0.25  # the quantile; in a small model, half of the costs can be huge


def with_caps(program: Program, gap: float, control: Control, solve: Callable[[Program], Outcome]) -> Outcome:
    """Solves the model as it is, and with its dearest costs lowered, until one of them gives a proof."""
    best: Outcome | None = None
    failure: SolverError | None = None
    for cap in _caps(program):
        try:
            if cap == math.inf:
                outcome = solve(program)
            else:
                outcome = _recosted(program.network, solve(Program(_lowered(program, cap))))
        except SolverError as error:
            if type(error) is not SolverError:
                raise
            failure = error
            continue
        best = _joined(best, outcome) if best else outcome
        if not control.remaining or best.diagnostics or all(_is_proven(each, gap) for each in (best, *best.next_best)):
            break
    if failure and not (best and (best.plan or best.bound == math.inf)):
        raise failure
    assert best is not None
    return best


def _caps(program: Program) -> list[float]:
    """In the order in which to try them, in money for a scaled unit. The real model's is infinite."""
    network = program.network
    effects = network.normal, *network.distinct_effects
    changes = [change for effect in effects for change in effect.replacements if _sets_cost(change)]
    costs = network.activities.cost * program.activity_unit
    dearest = max(
        [costs.max(initial=0.0), *(np.max(c.value * program.activity_unit[c.at], initial=0.0) for c in changes)]
    )
    fixed = [choice.cost for choice in network.choices if choice.is_whole]
    ordinary = np.concatenate([costs, fixed])
    ordinary = ordinary[ordinary > 0]
    if not len(ordinary) or dearest <= CAPS[0] * ordinary.min() or not _prefers_lower_costs(network):
        return [math.inf]
    usual = float(np.quantile(ordinary, ORDINARY, method="lower"))
    caps = [cap * usual for cap in CAPS if cap * usual < dearest]
    return [*caps, math.inf] if dearest > HIDING * usual else [math.inf, *caps]


def _sets_cost(change: Change) -> bool:
    return change.field == "cost" and change.operation == "set"


def _prefers_lower_costs(network: Network) -> bool:
    statements = [(network.objective, (1.0,)), *((rule.expression, rule.signs) for rule in network.rules)]
    return not any(expression.rewards_cost(signs) for expression, signs in statements)


def _lowered(program: Program, cap: float) -> Network:
    network = program.network
    caps = cap / program.activity_unit

    def lowered(costs: Floats | float, most: Floats) -> Floats:
        """Above the cap, costs keep their order."""
        return np.minimum(costs, most * (1 + np.log(np.maximum(costs / most, 1.0))))

    def lowered_effect(effect: Effect) -> Effect:
        changes = (c._replace(value=lowered(c.value, caps[c.at])) if _sets_cost(c) else c for c in effect.replacements)
        return effect._replace(replacements=tuple(changes))

    return replace(
        network,
        activities=replace(network.activities, cost=lowered(network.activities.cost, caps)),
        normal=lowered_effect(network.normal),
        scenarios=tuple(each._replace(effects=tuple(map(lowered_effect, each.effects))) for each in network.scenarios),
    )


def _recosted(network: Network, outcome: Outcome) -> Outcome:
    """At the real costs, which may break a rule."""
    plan: Plan | None = None
    if outcome.plan:
        plan = outcome.plan._replace(objective=Accounts(network, outcome.plan).objective)
        try:
            verified(network, plan)
        except SolverError:
            plan = None
    next_best = [_recosted(network, each) for each in outcome.next_best]
    is_whole = plan is not None and all(
        new.plan or not old.plan for new, old in zip(next_best, outcome.next_best, strict=True)
    )
    return replace(outcome, plan=plan, next_best=next_best if is_whole else [])


def _objective(outcome: Outcome) -> float:
    return outcome.plan.objective if outcome.plan else math.inf


def _joined(earlier: Outcome, later: Outcome) -> Outcome:
    """The better plan, with its alternatives, and the higher bound."""
    margin = 1e-9 * abs(_objective(earlier)) if earlier.plan else 0.0
    better = later if _objective(later) <= _objective(earlier) + margin else earlier
    return replace(better, bound=max(earlier.bound, later.bound))


def _is_proven(outcome: Outcome, gap: float) -> bool:
    if outcome.plan is None:
        return outcome.bound == math.inf
    return outcome.plan.objective - outcome.bound <= gap * abs(outcome.plan.objective)
