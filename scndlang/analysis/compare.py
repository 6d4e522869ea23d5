"""What planning for uncertainty is worth: the optimal design beside simpler ones."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal, appraise
from scndlang.analysis.designs import decided, given_design
from scndlang.analysis.foresight import Foresight, foresight
from scndlang.analysis.out_of_sample import FreshCost, fresh_cost
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import alone, likeliest, mean_values
from scndlang.compiler.inputs import Inputs
from scndlang.network.network import Network
from scndlang.solution.accounts import Accounts, openness
from scndlang.solution.plan import Status
from scndlang.solve.control import SMALLEST_GAP
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import listing

OWN_NAMES = ("optimal", "mean", "likeliest")
# Of the time that is left when each solve starts.
OPTIMAL_SHARE, OTHER_SHARE = 0.5, 0.25


class Contender(NamedTuple):
    name: str
    status: Status  # of the solve that found the design
    appraisal: Appraisal | None  # None if there is no design, or no time to try it

    @property
    def objective(self) -> float | None:
        return self.appraisal.objective if self.appraisal else None


class Value(NamedTuple):
    """A difference of two optima. The true one lies from `low` to `high`, either of which may be infinite."""

    estimate: float | None  # only if it is proven and finite
    low: float
    high: float
    is_proven: bool


class Sample(NamedTuple):
    inputs: Inputs
    seed: int
    fresh_draws: int


@dataclass
class Contest:
    network: Network
    status: Status
    contenders: list[Contender] = field(default_factory=list)
    bound: float | None = None
    stochastic_solution: Value | None = None
    perfect_information: Value | None = None
    fresh: FreshCost | None = None
    is_complete: bool = True
    diagnostics: list[Diagnostic] = field(default_factory=list)


def compare(network: Network, rivals: Mapping[str, Network], sample: Sample | None, budget: Budget) -> Contest:
    """Each rival is the model with a design file added."""
    result = budget.solve_and_explain(network, "optimal design", OPTIMAL_SHARE)
    contest = Contest(network, result.status, bound=result.bound, diagnostics=list(result.diagnostics))
    if not result.accounts:
        contest.is_complete = result.status == "infeasible"
        return contest
    best = Contender("optimal", result.status, Appraisal.of(result.accounts))
    if len(network.scenarios) == 1:
        simpler = [best._replace(name=name) for name in OWN_NAMES[1:]]
    else:
        simpler = [
            _planned_on("mean", mean_values(network), network, budget),
            _planned_on("likeliest", alone(network, likeliest(network), keep_spanning=True), network, budget),
        ]
    # Within the gap or a time limit, a simpler plan can beat the search.
    winner = min((best, *simpler), key=lambda c: math.inf if c.objective is None else c.objective)
    assert winner.appraisal is not None
    accounts = winner.appraisal.accounts
    contest.bound = None if result.bound is None else min(result.bound, accounts.objective)
    floor = -math.inf if contest.bound is None else contest.bound
    if accounts.objective - floor <= max(budget.options.gap, SMALLEST_GAP) * abs(accounts.objective):
        contest.status = "optimal"
    contest.contenders = [Contender("optimal", contest.status, winner.appraisal), *simpler]
    contest.contenders += [_given(name, rival, contest, budget) for name, rival in rivals.items()]
    contest.is_complete = all(
        c.status == "infeasible" or (c.status == "optimal" and c.appraisal is not None) for c in contest.contenders
    )
    contest.stochastic_solution = _stochastic_solution(simpler[0], accounts.objective, floor, contest.status)
    if sample and sample.fresh_draws:
        contest.fresh = fresh_cost(*sample[:2], accounts, sample.fresh_draws, budget, contest.diagnostics)
        contest.is_complete &= contest.fresh is not None and contest.fresh.draws == sample.fresh_draws
    _add_perfect_information(contest, accounts, floor, budget)
    return contest


def _planned_on(name: str, belief: Network, network: Network, budget: Budget) -> Contender:
    result = budget.solve(belief, f"{name} design", OTHER_SHARE)
    if not result.accounts:
        return Contender(name, result.status, None)
    return Contender(name, result.status, appraise(network, result.accounts.plan.design, budget, f"trying {name}"))


def _given(name: str, rival: Network, contest: Contest, budget: Budget) -> Contender:
    design = given_design(rival)
    if design is not None:
        return Contender(name, "optimal", appraise(rival, design, budget, f"trying {name}"))
    result = budget.solve(rival, name, OTHER_SHARE)
    accounts, appraisal = result.accounts, None
    if accounts:
        appraisal = Appraisal.of(accounts)
    elif result.status == "infeasible":  # today's network may well break tomorrow's rules
        lenient = replace(rival, rules=tuple(rule for rule in rival.rules if rule.origin != "require"))
        result = budget.solve(lenient, name, OTHER_SHARE)
        if accounts := result.accounts:
            appraisal = appraise(rival, accounts.plan.design, budget, f"trying {name}")
    if accounts and (chosen := _chosen_for_the_user(rival, accounts)):
        message = f"`{name}` does not decide {listing(chosen)}, so the solver did"
        hint = "to hold a network as it is, `close` each type first, then `open` and `expand` what you have"
        contest.diagnostics.append(Diagnostic("warning", message, hint=hint))
    return Contender(name, result.status, appraisal)


def _chosen_for_the_user(network: Network, accounts: Accounts) -> list[str]:
    """Changes to the network that its file left to the solver. A lane that is free to open is only routing."""
    design, is_free = accounts.plan.design, np.isnan(decided(network))
    is_open = openness(network, design)[0]
    built = [
        network.choice_name(index).removesuffix(" as open")
        for index in np.flatnonzero(is_free & (design > 0)).tolist()
        if network.choices[index].kind != "lane" or network.choices[index].cost
    ]
    nodes = zip(network.nodes, is_open, strict=True)
    return built + [n.name for n, share in nodes if n.closing_cost and not share and is_free[list(n.gate)].any()]


def _stochastic_solution(mean: Contender, best: float, floor: float, status: Status) -> Value | None:
    if mean.appraisal is None:
        return None
    if mean.objective is None:
        return Value(None, math.inf, math.inf, mean.status == "optimal")
    saving = mean.objective - best
    if mean.status != "optimal":  # the true mean-value design may fare better or worse than the one found
        return Value(None, 0.0, math.inf, False)
    return Value(saving if status == "optimal" else None, saving, mean.objective - floor, status == "optimal")


def _add_perfect_information(contest: Contest, best: Accounts, floor: float, budget: Budget) -> None:
    if len(contest.network.scenarios) == 1:
        contest.stochastic_solution = contest.perfect_information = Value(0.0, 0.0, 0.0, True)
        return
    seen: Foresight | None = foresight(best, budget)
    if seen is None:
        message = "this objective has no value of perfect information: it gives no single scenario an optimum"
        hint = "that takes `expected` alone, or `expected`, `worst` and `cvar` of one and the same quantity"
        contest.diagnostics.append(Diagnostic("warning", message, contest.network.objective_span, hint))
        return
    is_proven = seen.is_proven and contest.status == "optimal"
    low, high = max(0.0, floor - seen.high), best.objective - seen.low
    contest.perfect_information = Value(best.objective - seen.high if is_proven else None, low, high, is_proven)
    contest.is_complete &= seen.is_complete
