"""How a given design fares in all of a model's scenarios, also where it fails some of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from scndlang.analysis.rerouting import ElasticLp, Rerouter, Routing
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import is_about_design, operation_in, spans_scenarios
from scndlang.formulation.program import Program
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Flags, Floats
from scndlang.network.threats import with_sets
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Plan
from scndlang.solution.verify import broken_rules
from scndlang.solve.control import Stopped
from scndlang.solve.evaluation import runs_each_alone
from scndlang.solve.run import evaluate_network
from scndlang.solve.suitability import shares_decisions
from scndlang.solve.tolerances import SMALLEST_GAP

USUAL_LEVEL = 0.95


@dataclass(frozen=True)
class Appraisal:
    """One design in each of a model's scenarios."""

    accounts: Accounts  # of verified flows; unmet demand is not in them
    unmet: Floats  # by scenario: demand without a `shortage` that cannot be served
    failed: Flags  # by scenario: it has unmet demand, or breaks a rule of its own
    broken: tuple[Rule, ...] = ()

    @classmethod
    def of(cls, accounts: Accounts) -> "Appraisal":
        """Return the appraisal of a solver's verified plan, which meets the model."""
        return cls(accounts, np.zeros(len(accounts.costs)), np.zeros(len(accounts.costs), dtype=bool))

    @property
    def is_feasible(self) -> bool:
        """Return whether the design meets the model."""
        return not self.failed.any() and not self.broken

    @property
    def objective(self) -> float | None:
        """Return the objective as it is minimized, or None unless the design meets the model."""
        return self.accounts.objective if self.is_feasible else None

    @cached_property
    def fill_rates(self) -> Floats:
        """Return each scenario's fill rate. Unmet demand counts as lost."""
        demand = self.accounts.demand
        return np.clip(1 - (self.accounts.short + self.unmet) / np.where(demand > 0, demand, 1.0), 0.0, 1.0)

    def of_priced(self, kind: Literal["expected", "worst", "cvar"], amounts: Floats) -> float | None:
        """Return a figure over the scenarios' money, or None where unmet demand leaves a scenario without a cost."""
        network = self.accounts.network
        counts = (network.probabilities > 0) | (kind == "worst")
        risk = Risk(kind, Linear(), cvar_level(network))
        return None if self.unmet[counts].any() else risk_value(risk, amounts, network.probabilities)


def cvar_level(network: Network) -> float:
    """Return the level of the first `cvar` of cost or profit in the objective or a rule, or else the usual one."""
    expressions = network.objective, *(rule.expression for rule in network.rules)
    risks = (risk for expression in expressions for _, risk in expression.risks)
    return next((risk.level for risk in risks if risk.kind == "cvar" and risk.inner.cost), USUAL_LEVEL)


def appraise(network: Network, design: Floats, budget: Budget, stage: str) -> Appraisal | None:
    """Evaluate a design with its best flows by the model's own objective. Return None if there was no time.

    Under `withstand`, the accounts' network has the sets that were added: if the design fails any, some of those.
    """
    if not budget.control.remaining:
        return None
    budget.announce(stage)
    program = Program(network)
    if network.withstands or not runs_each_alone(program):
        gap = budget.options.gap if network.activities.is_whole.any() else SMALLEST_GAP
        result = evaluate_network(network, design, budget.options_for(stage, 1.0, scheduler=None, gap=gap))
        if network.withstands:
            network = with_sets(network, (s.threat_set for s in result.network.scenarios if s.threat_set))
        if result.status == "optimal" and result.accounts:
            return Appraisal.of(Accounts(network, result.accounts.plan))
        if result.status != "infeasible":
            return None
        program = Program(network) if network.withstands else program
    is_tied = shares_decisions(network)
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
