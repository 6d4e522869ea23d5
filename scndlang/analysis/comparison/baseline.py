"""A given design, such as today's, tried in the model: how it fares, and where it fails."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal, appraise
from scndlang.analysis.comparison.history import History
from scndlang.analysis.designs import decided, given_design
from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import alone, likeliest
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.network.threats import unprotected, with_sets, without_sets
from scndlang.solution.accounts import openness
from scndlang.solution.plan import SolverError, Status
from scndlang.solution.verify import verified
from scndlang.solve.run import Result
from scndlang.solve.threats.generation import worst_sets
from scndlang.solve.tolerances import ROUNDING

SHARE = 0.25  # of the time left, for each solve of what today's design leaves open
NOTICEABLE = 1e-6  # the share of a balance's demand from which it counts as unmet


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
        """Return the objective as it is minimized, or None unless the design meets the model."""
        return self.appraisal.objective if self.appraisal else None


@dataclass(frozen=True)
class Baseline:
    """The design that a proposal is measured against."""

    tried: TriedDesign
    causes: Findings | None = None  # why it cannot meet the model, where it could not even be tried
    history: History | None = None  # if its file has `shipped`


class Unmet(NamedTuple):
    """Demand that has no `shortage` and cannot be served."""

    balance: int
    quantity: float


def try_given(name: str, given: GivenDesign, budget: Budget, share: float) -> TriedDesign:
    """Try a design in every scenario. What its file leaves open is solved for, in this share of the time left."""
    network = given.network
    design = given_design(network) if given.design is None else given.design
    if design is not None:
        return TriedDesign(name, "optimal", appraise(network, design, budget, f"trying {name}"))
    result = budget.solve(network, name, share)
    appraisal = Appraisal.of(result.accounts) if result.accounts else None
    if result.status == "infeasible":  # today's network may well break tomorrow's rules
        lenient = _without_rules(network)
        result = budget.solve(lenient, name, share)
        if result.accounts:
            appraisal = appraise(network, result.accounts.plan.design, budget, f"trying {name}")
    if not result.accounts:
        return TriedDesign(name, result.status, None)
    return TriedDesign(name, result.status, appraisal, *_left_to_the_solver(network, result.accounts.plan.design))


def _without_rules(network: Network) -> Network:
    network = unprotected(network)
    return replace(network, rules=tuple(rule for rule in network.rules if rule.origin != "require"))


def _left_to_the_solver(network: Network, design: Floats) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the choices made and the nodes closed that no statement asked for. A free lane is only routing."""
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


def try_baseline(name: str, given: GivenDesign, budget: Budget) -> Baseline:
    """Try the design in every scenario, also in those that it cannot meet."""
    tried = try_given(name, given, budget, SHARE)
    if tried.appraisal or tried.status != "infeasible":
        return Baseline(tried)
    # No way to settle what it leaves open will do for all scenarios, so settle that as in the likeliest.
    network = given.network
    lenient = _without_rules(network)
    planned = budget.solve(alone(lenient, likeliest(network), keep_spanning=False), name, SHARE)
    if planned.accounts:
        appraisal = appraise(network, planned.accounts.plan.design, budget, f"trying {name}")
        return Baseline(tried._replace(appraisal=appraisal))
    return Baseline(tried, budget.causes(replace(planned, network=network, status="infeasible"), name))


def unmet_demand(appraisal: Appraisal, scenario: int) -> list[Unmet]:
    """Return what the balances of one scenario lack, the most first."""
    network = appraisal.accounts.network
    activities = network.activities
    values = network.values(network.scenarios[scenario])
    quantities = appraisal.accounts.plan.operations[scenario].dense(len(activities))

    def by_balance(balances: np.ndarray, amounts: Floats) -> Floats:
        return np.bincount(balances[balances != NONE], amounts[balances != NONE], len(network.balances)).astype(float)

    making, drawn_from, per_unit = network.inputs
    needed = values.demand + by_balance(activities.source, quantities)
    needed += by_balance(drawn_from, quantities[making] * per_unit)
    lacking = needed - by_balance(activities.balance, quantities * values.gain)
    at = np.flatnonzero((values.demand > 0) & (lacking > NOTICEABLE * needed))
    return [Unmet(balance, float(lacking[balance])) for balance in at[np.argsort(-lacking[at], stable=True)].tolist()]


def no_worse_than(baseline: Baseline, result: Result) -> Result:
    """Return the result with today's plan in its place if that is as good, so that a tie asks for no change."""
    appraisal = baseline.tried.appraisal
    found = result.accounts
    if not appraisal or not appraisal.is_feasible or not found or result.alternatives:
        return result
    today = appraisal.accounts
    network = result.network
    rounding = ROUNDING * float(found.evaluate(network.objective).size[0])
    costs_more = network.probabilities @ found.profits - today.network.probabilities @ today.profits > rounding
    if today.objective > found.objective + (-rounding if costs_more else rounding):
        return result
    if len(today.plan.design) != len(network.choices) or len(today.network.activities) != len(network.activities):
        return result
    if network.withstands:  # each design has its own worst sets
        network = with_sets(without_sets(network), (s.threat_set for s in today.network.scenarios if s.threat_set))
    try:
        accounts = verified(network, today.plan._replace(objective=today.objective))
    except SolverError:  # today's file may have overruled what the model fixes
        return result
    bound = None if result.bound is None else min(result.bound, accounts.objective)
    worst = worst_sets(accounts) if network.withstands else ()
    return replace(result, network=network, accounts=accounts, bound=bound, worst_sets=worst)
