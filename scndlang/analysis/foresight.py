"""The objective of a planner who learns the scenario first and designs afterwards ("wait and see")."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import alone, certain, spans_scenarios
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts
from scndlang.solve.run import Result


class Foresight(NamedTuple):
    """The range in which that planner's objective lies."""

    low: float  # may be minus infinity
    high: float
    is_proven: bool
    is_complete: bool  # every solve ended in time


def _blend(network: Network) -> Callable[[Floats], float] | None:
    """The objective as a rising function of each scenario's own optimum, if it is one."""
    risks = [(weight, risk) for weight, risk in network.objective.risks if weight]
    if all(risk.kind == "expected" for _, risk in risks):
        risks = [(1.0, Risk("expected", Linear()))]
    else:
        risks = [(weight * _multiple(risk.inner, risks[0][1].inner), risk) for weight, risk in risks]
        if not all(weight > 0 for weight, _ in risks):
            return None
    total = sum(weight for weight, _ in risks)
    return lambda values: sum(w / total * risk_value(risk, values, network.probabilities) for w, risk in risks)


def _multiple(expression: Linear, of: Linear) -> float:
    """How many times the one is the other, constants aside; 0 if it is no multiple."""
    mine = _weights(expression)
    theirs = _weights(of)
    if mine.keys() != theirs.keys():
        return 0.0
    ratios = [weight / theirs[key] for key, weight in mine.items()] or [1.0]
    return ratios[0] if np.allclose(ratios, ratios[0], rtol=1e-12, atol=0.0) else 0.0


def _weights(expression: Linear) -> dict[tuple[int, int], float]:
    parts = {0: expression.cost, 1: expression.revenue}, *expression.weighted
    return {(part, at): weight for part, weights in enumerate(parts) for at, weight in weights.items() if weight}


def _follows_from_each(rule: Rule) -> bool:
    """Whether a rule across scenarios holds once it holds for each scenario alone."""
    risks = rule.expression.risks
    return not rule.expression.varies and (len(risks) == 1 or all(risk.kind == "expected" for _, risk in risks))


def foresight(best: Accounts, budget: Budget) -> Foresight | None:
    """None where the objective weighs different quantities by different risks, so that no scenario has an optimum.

    A rule across scenarios gives a range: from dropping it, to imposing it on every scenario alone.
    """
    network = best.network
    blend = _blend(best.network)
    if blend is None:
        return None
    has_worst = any(weight and risk.kind == "worst" for weight, risk in network.objective.risks)
    counting = [s for s in np.argsort(-network.probabilities).tolist() if has_worst or network.probabilities[s] > 0]
    spanning = [rule for rule in network.rules if spans_scenarios(rule)]
    passes = (False, True) if spanning and all(map(_follows_from_each, spanning)) else (False,)
    jobs = [(is_strict, scenario) for is_strict in passes for scenario in counting]

    flat = certain(network.objective)
    low, high = np.zeros(len(network.scenarios)), np.zeros(len(network.scenarios))
    low[counting] = flat.constant if min(_weights(flat).values(), default=0.0) >= 0 else -math.inf
    high[counting] = math.inf if spanning else best.evaluate(flat).value[counting]
    is_complete = True
    for done, (is_strict, scenario) in enumerate(jobs):
        stage = f"perfect information, {done + 1:,} of {len(jobs):,}"
        result: Result = budget.solve(alone(network, scenario, is_strict), stage, min(1.0, 2 / (len(jobs) - done)))
        is_complete &= result.status in ("optimal", "infeasible")
        if not is_strict and result.bound is not None:
            low[scenario] = max(low[scenario], result.bound)
        if is_strict == bool(spanning) and result.objective is not None:
            high[scenario] = min(high[scenario], result.objective)
    upper = min(best.objective, blend(high)) if np.isfinite(high).all() else best.objective
    lower = min(upper, blend(low)) if np.isfinite(low).all() else -math.inf
    is_tight = not spanning or upper - lower <= budget.options.gap * abs(upper)
    return Foresight(float(lower), float(upper), is_complete and bool(is_tight), is_complete)
