"""What planning for uncertainty is worth: the optimal design beside simpler ones, and on fresh samples."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal, appraise
from scndlang.analysis.comparison.baseline import GivenDesign, TriedDesign, try_given
from scndlang.analysis.comparison.fresh import FreshCost, Gap, NoGap, Redraw, fresh_costs, optimality_gap
from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import alone, certain, likeliest, mean_values, spans_scenarios
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Floats
from scndlang.network.threats import count_sets, unprotected
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Status
from scndlang.solve.run import Result
from scndlang.solve.tolerances import SMALLEST_GAP
from scndlang.text.diagnostics import Diagnostic, ModelError

OWN_NAMES = ("optimal", "mean", "likeliest")
# Of the time that is left when each solve starts.
OPTIMAL_SHARE = 0.5
OTHER_SHARE = 0.25
GAP_SHARE = 0.5  # for all the solves of the optimality gap


class Value(NamedTuple):
    """A difference of two optima. The true one lies from `low` to `high`, either of which may be infinite."""

    estimate: float | None  # only if it is proven and finite
    low: float
    high: float
    is_proven: bool


@dataclass
class Compared:
    """All that `compare` found. What it did not reach keeps its default."""

    network: Network
    status: Status
    designs: list[TriedDesign] = field(default_factory=list)
    bound: float | None = None
    stochastic_solution: Value | None = None
    perfect_information: Value | None = None  # None beside designs: the objective has no such value
    fresh: dict[str, FreshCost] = field(default_factory=dict)  # by design
    gap: Gap | NoGap | None = None
    fresh_errors: list[Diagnostic] = field(default_factory=list)  # the compiler's, on a fresh sample
    is_complete: bool = True
    causes: Findings | None = None  # of the model's infeasibility
    diagnostics: list[Diagnostic] = field(default_factory=list)  # the solver's


def compare(network: Network, given: Mapping[str, GivenDesign], redraw: Redraw | None, budget: Budget) -> Compared:
    """Try the optimal design, two simpler ones and the given ones in every scenario."""
    result = budget.solve(network, "optimal design", OPTIMAL_SHARE)
    found = Compared(network, result.status, bound=result.bound, diagnostics=list(result.diagnostics))
    if not result.accounts:
        found.causes = budget.causes(result, "optimal design")
        found.is_complete = result.status == "infeasible"
        return found
    best = TriedDesign("optimal", result.status, Appraisal.of(result.accounts))
    if not is_uncertain(network):
        simpler = [best._replace(name=name) for name in OWN_NAMES[1:]]
    else:
        carefree = unprotected(network)
        simpler = [
            _planned_on("mean", mean_values(carefree), network, budget),
            _planned_on("likeliest", alone(carefree, likeliest(carefree), keep_spanning=True), network, budget),
        ]
    # Within the gap or a time limit, a simpler plan can beat the search.
    winner = min((best, *simpler), key=lambda tried: math.inf if tried.objective is None else tried.objective)
    assert winner.appraisal is not None
    accounts = winner.appraisal.accounts
    found.bound = None if result.bound is None else min(result.bound, accounts.objective)
    floor = -math.inf if found.bound is None else found.bound
    if accounts.objective - floor <= max(budget.options.gap, SMALLEST_GAP) * abs(accounts.objective):
        found.status = "optimal"
    found.designs = [TriedDesign("optimal", found.status, winner.appraisal), *simpler]
    found.designs += [try_given(name, design, budget, OTHER_SHARE) for name, design in given.items()]
    found.is_complete = all(
        tried.status == "infeasible" or (tried.status == "optimal" and tried.appraisal) for tried in found.designs
    )
    found.stochastic_solution = _stochastic_solution(simpler[0], accounts.objective, floor, found.status)
    if redraw and redraw.draws:
        try:
            found.fresh = fresh_costs(redraw, found.designs, budget)
            found.gap = optimality_gap(redraw, accounts, budget, GAP_SHARE)
        except ModelError as refusal:
            found.fresh_errors = [d for d in refusal.diagnostics if d.severity == "error"]
        found.is_complete &= found.gap not in (None, "time")
        found.is_complete &= bool(found.fresh) and found.fresh["optimal"].draws == redraw.draws
    _add_perfect_information(found, accounts, floor, budget)
    return found


def is_uncertain(network: Network) -> bool:
    """Return whether the model has more than one scenario, counting those of `withstand`."""
    return len(network.scenarios) > 1 or bool(network.withstands)


def _planned_on(name: str, belief: Network, network: Network, budget: Budget) -> TriedDesign:
    result = budget.solve(belief, f"{name} design", OTHER_SHARE)
    if not result.accounts:
        return TriedDesign(name, result.status, None)
    return TriedDesign(name, result.status, appraise(network, result.accounts.plan.design, budget, f"trying {name}"))


def _stochastic_solution(mean: TriedDesign, best: float, floor: float, status: Status) -> Value | None:
    if mean.appraisal is None:
        return None
    if mean.objective is None:
        return Value(None, math.inf, math.inf, mean.status == "optimal")
    saving = mean.objective - best
    if mean.status != "optimal":  # the true mean-value design may fare better or worse than the one found
        return Value(None, 0.0, math.inf, False)
    return Value(saving if status == "optimal" else None, saving, mean.objective - floor, status == "optimal")


def _add_perfect_information(found: Compared, best: Accounts, floor: float, budget: Budget) -> None:
    if not is_uncertain(found.network):
        found.stochastic_solution = found.perfect_information = Value(0.0, 0.0, 0.0, True)
    elif seen := _wait_and_see(best, budget):
        is_proven = seen.is_proven and found.status == "optimal"
        estimate = best.objective - seen.high if is_proven else None
        found.perfect_information = Value(estimate, max(0.0, floor - seen.high), best.objective - seen.low, is_proven)
        found.is_complete &= seen.is_complete


class WaitAndSee(NamedTuple):
    """The range of the wait-and-see objective: that of a planner who learns the scenario before designing."""

    low: float  # may be minus infinity
    high: float
    is_proven: bool
    is_complete: bool  # every solve ended in time


def _blend(network: Network) -> Callable[[Floats], float] | None:
    """Return the objective as a rising function of each scenario's own optimum, if it is one."""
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
    """Return how many times the one expression is the other, constants aside, or 0 if it is no multiple."""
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
    """Return whether a rule across scenarios holds once it holds for each scenario alone."""
    risks = rule.expression.risks
    return not rule.expression.varies and (len(risks) == 1 or all(risk.kind == "expected" for _, risk in risks))


def _wait_and_see(best: Accounts, budget: Budget) -> WaitAndSee | None:
    """Return the wait-and-see objective, or None if different risks of different quantities leave it undefined.

    A rule across scenarios gives a range: from dropping it, to imposing it on every scenario alone.
    """
    network = replace(best.network, withstands=())
    blend = _blend(best.network)
    if blend is None:
        return None
    has_worst = any(weight and risk.kind == "worst" for weight, risk in network.objective.risks)
    counting = [s for s in np.argsort(-network.probabilities).tolist() if has_worst or network.probabilities[s] > 0]
    spanning = [rule for rule in network.rules if spans_scenarios(rule)]
    passes = (False, True) if spanning and all(map(_follows_from_each, spanning)) else (False,)
    jobs = [(is_strict, scenario) for is_strict in passes for scenario in counting]

    flat = certain(network.objective)
    low = np.zeros(len(network.scenarios))
    high = np.zeros(len(network.scenarios))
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
    # A set of threats that this design needs no scenario for may still be the worst one to design for.
    sets = sum(count_sets(best.network, statement) for statement in range(len(best.network.withstands)))
    lacks_sets = has_worst and sets > sum(scenario.threat_set is not None for scenario in network.scenarios)
    upper = min(best.objective, blend(high)) if np.isfinite(high).all() and not lacks_sets else best.objective
    lower = min(upper, blend(low)) if np.isfinite(low).all() else -math.inf
    is_tight = not (spanning or lacks_sets) or upper - lower <= budget.options.gap * abs(upper)
    return WaitAndSee(float(lower), float(upper), is_complete and bool(is_tight), is_complete)
