"""What planning for uncertainty is worth: the optimal design beside simpler ones."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal, appraise
from scndlang.analysis.designs import decided, given_design
from scndlang.analysis.foresight import foresight
from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.out_of_sample import FreshCost, Sample, fresh_cost
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import alone, likeliest, mean_values
from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts, openness
from scndlang.solution.plan import Status
from scndlang.solve.control import SMALLEST_GAP
from scndlang.text.diagnostics import Diagnostic, ModelError

OWN_NAMES = ("optimal", "mean", "likeliest")
# Of the time that is left when each solve starts.
OPTIMAL_SHARE, OTHER_SHARE = 0.5, 0.25


class GivenDesign(NamedTuple):
    """A design of the user's: a value for each choice, or else what the network's own statements fix."""

    network: Network
    design: Floats | None = None


class TriedDesign(NamedTuple):
    """One column of the comparison."""

    name: str
    status: Status  # of the solve that found the design
    appraisal: Appraisal | None  # None if there is no design, or no time to try it
    built_unasked: tuple[int, ...] = ()  # choices that a design file left to the solver
    closed_unasked: tuple[int, ...] = ()  # nodes, likewise

    @property
    def objective(self) -> float | None:
        """As it is minimized; None unless the design meets the model."""
        return self.appraisal.objective if self.appraisal else None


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
    fresh: FreshCost | None = None
    fresh_errors: list[Diagnostic] = field(default_factory=list)  # the compiler's, on a fresh sample
    is_complete: bool = True
    causes: Findings | None = None  # of the model's infeasibility
    diagnostics: list[Diagnostic] = field(default_factory=list)  # the solver's


def compare(network: Network, given: Mapping[str, GivenDesign], sample: Sample | None, budget: Budget) -> Compared:
    """Tries the optimal design, two simpler ones and the given ones in every scenario."""
    result = budget.solve(network, "optimal design", OPTIMAL_SHARE)
    found = Compared(network, result.status, bound=result.bound, diagnostics=list(result.diagnostics))
    if not result.accounts:
        found.causes = budget.causes(result, "optimal design")
        found.is_complete = result.status == "infeasible"
        return found
    best = TriedDesign("optimal", result.status, Appraisal.of(result.accounts))
    if len(network.scenarios) == 1:
        simpler = [best._replace(name=name) for name in OWN_NAMES[1:]]
    else:
        simpler = [
            _planned_on("mean", mean_values(network), network, budget),
            _planned_on("likeliest", alone(network, likeliest(network), keep_spanning=True), network, budget),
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
    if sample and sample.fresh_draws:
        try:
            found.fresh = fresh_cost(sample, accounts, budget)
        except ModelError as refusal:
            found.fresh_errors = [d for d in refusal.diagnostics if d.severity == "error"]
        found.is_complete &= found.fresh is not None and found.fresh.draws == sample.fresh_draws
    _add_perfect_information(found, accounts, floor, budget)
    return found


def _planned_on(name: str, belief: Network, network: Network, budget: Budget) -> TriedDesign:
    result = budget.solve(belief, f"{name} design", OTHER_SHARE)
    if not result.accounts:
        return TriedDesign(name, result.status, None)
    return TriedDesign(name, result.status, appraise(network, result.accounts.plan.design, budget, f"trying {name}"))


def try_given(name: str, given: GivenDesign, budget: Budget, share: float) -> TriedDesign:
    """Tries a design in every scenario. What its file leaves open is solved for, in this share of the time left."""
    network = given.network
    design = given_design(network) if given.design is None else given.design
    if design is not None:
        return TriedDesign(name, "optimal", appraise(network, design, budget, f"trying {name}"))
    result = budget.solve(network, name, share)
    appraisal = Appraisal.of(result.accounts) if result.accounts else None
    if result.status == "infeasible":  # today's network may well break tomorrow's rules
        lenient = replace(network, rules=tuple(rule for rule in network.rules if rule.origin != "require"))
        result = budget.solve(lenient, name, share)
        if result.accounts:
            appraisal = appraise(network, result.accounts.plan.design, budget, f"trying {name}")
    if not result.accounts:
        return TriedDesign(name, result.status, None)
    return TriedDesign(name, result.status, appraisal, *_left_to_the_solver(network, result.accounts.plan.design))


def _left_to_the_solver(network: Network, design: Floats) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The choices made and the nodes closed that no statement asked for. A free lane is only routing."""
    is_free = np.isnan(decided(network))
    built = (
        index
        for index in np.flatnonzero(is_free & (design > 0)).tolist()
        if network.choices[index].kind != "lane" or network.choices[index].cost
    )
    is_open = openness(network, design)[0]
    closed = (
        index
        for index, node in enumerate(network.nodes)
        if node.closing_cost and not is_open[index] and is_free[list(node.gate)].any()
    )
    return tuple(built), tuple(closed)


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
    if len(found.network.scenarios) == 1:
        found.stochastic_solution = found.perfect_information = Value(0.0, 0.0, 0.0, True)
    elif seen := foresight(best, budget):
        is_proven = seen.is_proven and found.status == "optimal"
        estimate = best.objective - seen.high if is_proven else None
        found.perfect_information = Value(estimate, max(0.0, floor - seen.high), best.objective - seen.low, is_proven)
        found.is_complete &= seen.is_complete
