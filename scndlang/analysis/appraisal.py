"""How a given design fares in all of a model's scenarios, also where it fails some of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scndlang.analysis.rerouting import Rerouter, Routing, broken_rules, checked_routing, idle_accounts
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import holding, is_about_design, operation_in, spans_scenarios
from scndlang.formulation.program import Program
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Flags, Floats
from scndlang.solution.accounts import Accounts, risk_value
from scndlang.solution.plan import Plan
from scndlang.solve.control import SMALLEST_GAP
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.scenario_solver import Snapshot
from scndlang.solve.suitability import obstacle

USUAL_LEVEL = 0.95
FIGURES = ("objective", "expected_cost", "worst_cost", "cvar", "fill_rate", "worst_fill_rate")


@dataclass(frozen=True)
class Appraisal:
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
        return not self.failed.any() and not self.broken

    @property
    def objective(self) -> float | None:
        return self.accounts.objective if self.is_feasible else None

    @cached_property
    def fill_rates(self) -> Floats:
        demand = self.accounts.demand
        return np.clip(1 - (self.accounts.short + self.unmet) / np.where(demand > 0, demand, 1.0), 0.0, 1.0)

    def cost(self, risk: Risk) -> float | None:
        """None where demand that counts is unmet, since that has no price."""
        probabilities = self.accounts.network.probabilities
        counts = (probabilities > 0) | (risk.kind == "worst")
        return None if self.unmet[counts].any() else risk_value(risk, self.accounts.costs, probabilities)


def cvar_level(network: Network) -> float:
    """That of the first `cvar` of cost in the objective or a rule."""
    expressions = network.objective, *(rule.expression for rule in network.rules)
    risks = (risk for expression in expressions for _, risk in expression.risks)
    return next((risk.level for risk in risks if risk.kind == "cvar" and risk.inner.cost), USUAL_LEVEL)


def figures(network: Network, appraisal: Appraisal | None) -> dict[str, float | None]:
    """What the tables of `compare` and `sweep` say of a design."""
    if appraisal is None:
        return dict.fromkeys(FIGURES)
    risks = Risk("expected", Linear()), Risk("worst", Linear()), Risk("cvar", Linear(), cvar_level(network))
    rates = appraisal.fill_rates
    mean_rate = 1 - float(appraisal.accounts.network.probabilities @ (1 - rates))
    return dict(
        zip(FIGURES, (appraisal.objective, *map(appraisal.cost, risks), mean_rate, float(rates.min())), strict=True)
    )


def appraise(network: Network, design: Floats, budget: Budget, stage: str) -> Appraisal | None:
    """None if there was no time."""
    if not budget.control.remaining:
        return None
    budget.announce(stage)
    program = Program(network)
    is_separable = obstacle(program) is None
    if not is_separable:
        result = budget.solve(holding(network, design), stage, method="arc", scheduler=None, gap=SMALLEST_GAP)
        if result.status == "optimal" and result.accounts:
            return Appraisal.of(Accounts(network, result.accounts.plan))
        if result.status != "infeasible":
            return None
    routings = _route_each(program, design, budget, stage)
    if routings is None:
        return None
    accounts = Accounts(network, Plan(design, tuple(routing.operation for routing in routings), np.nan))
    overall = [rule for rule in network.rules if is_about_design(rule) or spans_scenarios(rule)]
    broken = (*broken_rules(accounts, overall), *(rule for routing in routings for rule in routing.broken))
    failed = np.array([not routing.is_feasible for routing in routings])
    return Appraisal(accounts, np.array([routing.unmet for routing in routings]), failed, broken)


def _route_each(program: Program, design: Floats, budget: Budget, stage: str) -> list[Routing] | None:
    network, layout = program.network, Layout(program)
    design_cost = idle_accounts(network, design).design_cost
    starts: list[Snapshot] = []  # the first scenario's basis, for all the others

    def route(index: int) -> Routing:
        solver, single = ArcSolver(layout, program.scenario(index), budget.control), operation_in(network, index)
        if starts:
            solver.resume(starts[0])
        found = solver.evaluate(design / program.choice_unit, with_flows=True)
        if not starts:
            starts.append(solver.snapshot())
        # With a single scenario, `single` has the rules across scenarios too, which the program's LP lacks.
        if found.operation is None or (len(network.scenarios) == 1 and program.spanning_rules):
            return Rerouter(Program(single), design, demand_first=True).route()
        return checked_routing(single, design, found.operation, design_cost + found.cost * program.money)

    [first] = budget.each([0], route, stage)
    tried = budget.each(range(len(network.scenarios)), lambda index: route(index) if index else first, stage)
    routings = [routing for routing in tried if routing]
    return routings if len(routings) == len(tried) else None
