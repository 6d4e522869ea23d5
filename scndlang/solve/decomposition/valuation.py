"""The objective and the rules of a separable model, given designs and each scenario's operating cost."""

import math

import numpy as np

from scndlang.formulation.program import Program, stacked
from scndlang.network.linear import Risk
from scndlang.network.scenario import Flags, Floats

RULE_TOLERANCE = 1e-8  # relative to the size of a rule's terms


class Valuation:
    """Designs and costs are in scaled units, a row for each design. Objectives are in the user's units."""

    def __init__(self, program: Program) -> None:
        self.money, self.odds = program.money, program.network.probabilities
        rules = (*program.design_rules, *program.spanning_rules)
        expressions = [program.network.objective, *(rule.expression for rule in rules)]
        fixed = [program.design_terms(expression) for expression in expressions]
        self.weights = (
            stacked([part.choices for part in fixed], len(program.choice_unit)) * program.choice_unit
        ).tocsr()
        self.sizes = abs(self.weights)
        self.constants = np.array([[part.constant] for part in fixed])
        self.risks = [(row, w * risk.inner.cost, risk) for row, e in enumerate(expressions) for w, risk in e.risks]
        self.is_capped = np.array([[False], *([rule.sense != ">="] for rule in rules)])
        self.is_floored = np.array([[False], *([rule.sense != "<="] for rule in rules)])

    def _risked(self, risk: Risk, costs: Floats) -> Floats:
        if risk.kind != "cvar":
            return costs.max(axis=1) if risk.kind == "worst" else costs @ self.odds
        order = np.argsort(-costs, axis=1)
        odds, costs = self.odds[order], np.take_along_axis(costs, order, axis=1)
        excess = np.cumsum(odds * costs, axis=1) - costs * np.cumsum(odds, axis=1)
        return (costs + excess / (1 - risk.level)).min(axis=1)

    def values(self, points: Floats, costs: Floats) -> tuple[Floats, Flags]:
        """The objective, infinite where a scenario is infeasible; and whether the rules hold."""
        is_feasible = np.isfinite(costs.sum(axis=1))
        costs = np.where(is_feasible[:, None], costs, 0.0)
        values, sizes = self.weights @ points.T + self.constants, self.sizes @ points.T + np.abs(self.constants)
        for row, weight, risk in self.risks:
            term = weight * self.money * self._risked(risk, costs)
            values[row] += term
            sizes[row] += np.abs(term)
        slack = RULE_TOLERANCE * sizes
        is_broken = (self.is_capped & (values > slack)) | (self.is_floored & (values < -slack))
        return np.where(is_feasible, values[0], math.inf), ~is_broken.any(axis=0)

    def objective(self, y: Floats, costs: Floats) -> float:
        """Of one design; infinite if it is infeasible or breaks a rule."""
        values, holds = self.values(y[None], costs[None])
        return float(values[0]) if holds[0] else math.inf
