"""Models whose numbers lie very far apart: how they are still solved, and what is said where no proof is found.

Unit costs so high that they mean "never", such as `shortage = 1e12`, hide ordinary ones from an LP solver. Lowering
them relaxes the model, so the lowered model's bound is true. If its plan avoids them, that plan costs the same in the
real model, and is proven there too.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.scenario import Change, Effect, Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Outcome, SolverError
from scndlang.solution.verify import verified
from scndlang.solve.control import Control
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.source import Span

CAPS = (1e5, 1e9)  # times an ordinary cost. The real model is tried first, unless its costs are far above them all


def with_capped_costs(program: Program, gap: float, control: Control, solve: Callable[[Program], Outcome]) -> Outcome:
    """Solve the model as it is, and with its highest costs lowered, until one of them gives a proof."""
    best = Outcome(None, -math.inf)
    failure: SolverError | None = None
    for cap in _caps(program):
        try:
            if cap == math.inf:
                best = solve(program).joined(best)
            else:
                best = _at_real_costs(program.network, solve(Program(_lowered(program, cap)))).joined(best)
        except SolverError as error:
            if type(error) is not SolverError:
                raise
            failure = error
        if not control.remaining or best.diagnostics or all(each.is_proven(gap) for each in (best, *best.next_best)):
            break
    if failure and not best.plan and best.bound < math.inf:
        raise failure
    return best


def _caps(program: Program) -> list[float]:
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


def _lowered(program: Program, cap: float) -> Network:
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


def _at_real_costs(network: Network, outcome: Outcome) -> Outcome:
    """Return the outcome with its plans evaluated in the real model. A plan that then breaks a rule is dropped."""
    if outcome.plan is None:
        return outcome
    plan = outcome.plan._replace(objective=Accounts(network, outcome.plan).objective)
    try:
        verified(network, plan)
    except SolverError:
        return replace(outcome, plan=None, next_best=[])
    next_best = [_at_real_costs(network, each) for each in outcome.next_best]
    are_all_kept = all(new.plan or not old.plan for new, old in zip(next_best, outcome.next_best, strict=True))
    return replace(outcome, plan=plan, next_best=next_best if are_all_kept else [])


def unproven(network: Network) -> Diagnostic:
    """Return the warning for a search that had time but no proof. It names the two numbers that lie furthest apart."""
    message = "the design is feasible and the bound is true, but double precision cannot close the gap between them"
    hint = "leave out tiny numbers; for a huge one use `unlimited`, or a rule such as `require short(customer) <= 0`"
    ordered = [sorted(family, key=lambda number: number[0]) for family in _summed_together(network) if family]
    if not ordered:
        return Diagnostic("warning", message, hint=hint)
    family = max(ordered, key=lambda family: family[-1][0] / family[0][0])
    small, small_at = family[0]
    large, large_at = family[-1]
    place = f" at {small_at.place}" if small_at else ""
    return Diagnostic("warning", f"{message}: {large:g} is too far from the {small:g}{place}", large_at, hint)


def _summed_together(network: Network) -> list[list[tuple[float, Span | None]]]:
    """Return the groups of numbers that a solver adds to each other: costs, quantities, and each rule's terms."""

    def extremes(numbers: Floats, span: Callable[[int], Span | None]) -> list[tuple[float, Span | None]]:
        real = np.flatnonzero(np.isfinite(numbers) & (numbers != 0))
        ends = real[np.argsort(np.abs(numbers[real]), kind="stable")[[0, -1]]] if len(real) else real
        return [(abs(float(numbers[at])), span(at)) for at in ends.tolist()]

    demand = network.balances.demand
    costs = extremes(network.activities.cost, network.activities.span)
    costs += extremes(np.array([choice.cost for choice in network.choices]), lambda at: network.choices[at].span)
    limits = extremes(network.limits.base, network.limits.spans.__getitem__)
    limits += extremes(network.additions.amount, network.additions.spans.__getitem__)
    useful = [limit for limit in limits if limit[0] <= demand.sum()]
    families = [costs, extremes(demand, network.balances.demand_spans.get) + useful]
    statements = [(rule.expression, rule.span) for rule in network.rules]
    for expression, span in (*statements, (network.objective, network.objective_span)):
        terms = [w for _, part in expression.parts() for weights in part.weighted for w in weights.values()]
        families.append([(abs(term), span) for term in (expression.constant, *terms) if term])
    return families
