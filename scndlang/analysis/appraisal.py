"""How a given design fares in all of a model's scenarios, also where it fails some of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from scndlang.analysis.rerouting import ElasticLp, Rerouter, Routing
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import (
    is_about_design,
    operation_in,
    spans_scenarios,
)
from scndlang.formulation.program import Program
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Flags, Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Plan
from scndlang.solution.verify import broken_rules
from scndlang.solve.control import SMALLEST_GAP, Stopped
from scndlang.solve.evaluation import runs_each_alone, shares_decisions
from scndlang.solve.run import evaluate_network

USUAL_LEVEL = 0.95
FIGURES = ("objective", "expected_cost", "worst_cost", "cvar", "fill_rate", "worst_fill_rate")
PROFIT_FIGURES = ("expected_revenue", "expected_profit", "worst_profit", "cvar_profit")


@dataclass(frozen=True)
class Appraisal:
    """One design in each of a model's scenarios."""

    accounts: Accounts  # of verified flows; unmet demand is not in them
    unmet: Floats  # by scenario: demand without a `shortage` that cannot be served
    failed: Flags  # by scenario: it has unmet demand, or breaks a rule of its own
    broken: tuple[Rule, ...] = ()

    @classmethod
    def of(cls, accounts: Accounts) -> "Appraisal":
        """For a solver's verified plan."""
        return cls(accounts, np.zeros(len(accounts.costs)), np.zeros(len(accounts.costs), dtype=bool))

    @property
    def is_feasible(self) -> bool:
        """Whether the design meets the model."""
        return not self.failed.any() and not self.broken

    @property
    def objective(self) -> float | None:
        """As it is minimized; None unless the design meets the model."""
        return self.accounts.objective if self.is_feasible else None

    @cached_property
    def fill_rates(self) -> Floats:
        """By scenario; unmet demand counts as lost."""
        demand = self.accounts.demand
        return np.clip(1 - (self.accounts.short + self.unmet) / np.where(demand > 0, demand, 1.0), 0.0, 1.0)

    def of_priced(self, kind: Literal["expected", "worst", "cvar"], amounts: Floats) -> float | None:
        """A figure over the scenarios' money. None where demand that counts is unmet, since that has no price."""
        network = self.accounts.network
        counts = (network.probabilities > 0) | (kind == "worst")
        risk = Risk(kind, Linear(), cvar_level(network))
        return None if self.unmet[counts].any() else risk_value(risk, amounts, network.probabilities)


def cvar_level(network: Network) -> float:
    """That of the first `cvar` of cost or profit in the objective or a rule."""
    expressions = network.objective, *(rule.expression for rule in network.rules)
    risks = (risk for expression in expressions for _, risk in expression.risks)
    return next((risk.level for risk in risks if risk.kind == "cvar" and risk.inner.cost), USUAL_LEVEL)


def figures(network: Network, appraisal: Appraisal | None) -> dict[str, float | None]:
    """What the tables of `compare` and `sweep` say of a design. The objective has the user's sign."""
    found: dict[str, float | None] = dict.fromkeys((*FIGURES, *(PROFIT_FIGURES if network.has_prices else ())))
    if appraisal is None:
        return found
    accounts = appraisal.accounts
    rates = appraisal.fill_rates
    found["objective"] = None if appraisal.objective is None else network.sign * appraisal.objective + 0.0
    found["expected_cost"] = appraisal.of_priced("expected", accounts.costs)
    found["worst_cost"] = appraisal.of_priced("worst", accounts.costs)
    found["cvar"] = appraisal.of_priced("cvar", accounts.costs)
    found["fill_rate"] = 1 - float(accounts.network.probabilities @ (1 - rates))
    found["worst_fill_rate"] = float(rates.min())
    if network.has_prices:
        found["expected_revenue"] = appraisal.of_priced("expected", accounts.revenues)
        for kind in ("expected", "worst", "cvar"):
            loss = appraisal.of_priced(kind, -accounts.profits)  # profit's bad side is the low one
            found[f"{kind}_profit"] = None if loss is None else 0.0 - loss
    return found


def appraise(network: Network, design: Floats, budget: Budget, stage: str) -> Appraisal | None:
    """Runs a design as well as it can be run, by the model's own objective. None if there was no time."""
    if not budget.control.remaining:
        return None
    budget.announce(stage)
    program = Program(network)
    is_tied = shares_decisions(network)
    if not runs_each_alone(program):
        gap = budget.options.gap if network.activities.is_whole.any() else SMALLEST_GAP
        result = evaluate_network(network, design, budget.options_for(stage, 1.0, scheduler=None, gap=gap))
        if result.status == "optimal" and result.accounts:
            return Appraisal.of(Accounts(network, result.accounts.plan))
        if result.status != "infeasible":
            return None
    try:
        routings = _route_together(program, design, budget) if is_tied else _route_each(program, design, budget, stage)
    except Stopped:
        return None
    accounts = Accounts(network, Plan(design, tuple(routing.operation for routing in routings), np.nan))
    overall = [rule for rule in network.rules if is_about_design(rule) or spans_scenarios(rule)]
    broken = (*broken_rules(accounts, overall), *(rule for routing in routings for rule in routing.broken))
    failed = np.array([not routing.is_feasible for routing in routings])
    return Appraisal(accounts, np.array([routing.unmet for routing in routings]), failed, broken)


def _route_together(program: Program, design: Floats, budget: Budget) -> list[Routing]:
    form = ElasticLp(program, design, range(len(program.network.scenarios)))
    return Rerouter(form, budget, demand_first=True).route()


def _route_each(program: Program, design: Floats, budget: Budget, stage: str) -> list[Routing]:
    if len(program.network.scenarios) == 1:  # alone, the rules across scenarios are its own too
        program = Program(operation_in(program.network, 0))
    first = Rerouter(ElasticLp(program, design, [0]), budget, demand_first=True)
    routings = first.route()

    def route(index: int) -> Routing:
        return Rerouter(ElasticLp(program, design, [index]), budget, first.solver.basis, demand_first=True).route()[0]

    for routing in budget.each(range(1, len(program.network.scenarios)), route, stage):
        if routing is None:
            raise Stopped
        routings.append(routing)
    return routings
