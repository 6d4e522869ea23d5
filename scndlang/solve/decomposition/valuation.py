"""The objective and the rules of a separable model, given designs and each subproblem's value."""

import math

import numpy as np

from scndlang.formulation.matrices import stacked
from scndlang.formulation.program import Program
from scndlang.network.linear import Risk
from scndlang.network.scenario import Flags, Floats
from scndlang.solve.decomposition.subproblems import Subproblems

RULE_TOLERANCE = 1e-9  # relative to what is left of a rule's terms once the whole numbers are put in
ROUNDING = 4 * np.finfo(float).eps  # relative to all its terms


class Valuation:
    """Designs and costs are in scaled units, a row for each design. Objectives are in the user's units."""

    def __init__(self, program: Program, subproblems: Subproblems) -> None:
        self.probabilities = program.network.probabilities
        self.members = subproblems.members.toarray() if subproblems.lp_of.shape != (len(subproblems), 1) else None
        self.design_holds = program.design_holds
        rules = subproblems.spanning_rules
        expressions = [subproblems.objective, *(rule.expression for rule in rules)]
        fixed = [program.design_terms(expression) for expression in expressions]
        weights = stacked([part.choices for part in fixed], len(program.choice_unit))
        self.whole = (weights * (program.choice_unit * program.is_integer)).tocsr()
        self.continuous = (weights * (program.choice_unit * ~program.is_integer)).tocsr()
        self.constants = np.array([[part.constant] for part in fixed])
        self.whole_sizes, self.continuous_sizes = abs(self.whole), abs(self.continuous)
        self.risks = [
            (row, weight * subproblems.factor(risk.inner), risk)
            for row, expression in enumerate(expressions)
            for weight, risk in expression.risks
        ]
        self.is_capped = np.array([[False], *([rule.sense != ">="] for rule in rules)])
        self.is_floored = np.array([[False], *([rule.sense != "<="] for rule in rules)])

    def _risked(self, risk: Risk, costs: Floats) -> Floats:
        if risk.kind != "cvar":
            return costs.max(axis=1) if risk.kind == "worst" else costs @ self.probabilities
        order = np.argsort(-costs, axis=1)
        within = np.diff(np.minimum(np.cumsum(self.probabilities[order], axis=1), 1 - risk.level), axis=1, prepend=0.0)
        return (within * np.take_along_axis(costs, order, axis=1)).sum(axis=1) / within.sum(axis=1)

    def _sums(self, points: Floats, costs: Floats) -> tuple[Floats, Floats]:
        """Each expression's value at each design, and the size of its terms. The whole-number part counts as one
        term, so that a large constant which the design cancels excuses nothing."""
        whole = self.whole @ points.T + self.constants
        values = whole + self.continuous @ points.T
        sizes = np.abs(whole) + self.continuous_sizes @ points.T
        costs = costs if self.members is None else costs @ self.members.T
        for row, weight, risk in self.risks:
            term = weight * self._risked(risk, costs)
            values[row] += term
            sizes[row] += np.abs(term)
        return values, sizes

    def values(self, points: Floats, costs: Floats) -> tuple[Floats, Flags]:
        """The objective, infinite where a subproblem is infeasible; and whether the rules hold."""
        is_feasible = np.isfinite(costs.sum(axis=1))
        values, sizes = self._sums(points, np.where(is_feasible[:, None], costs, 0.0))
        slack = RULE_TOLERANCE * sizes + ROUNDING * (self.whole_sizes @ points.T + np.abs(self.constants))
        is_broken = (self.is_capped & (values > slack)) | (self.is_floored & (values < -slack))
        return np.where(is_feasible, values[0], math.inf), ~is_broken.any(axis=0) & self.design_holds(points)

    def objective(self, y: Floats, costs: Floats) -> float:
        """Of one design; infinite if it is infeasible or breaks a rule."""
        values, holds = self.values(y[None], costs[None])
        return float(values[0]) if holds[0] else math.inf

    def size(self, y: Floats, costs: Floats) -> float:
        """Of the objective's terms at one design, with finite costs. Its rounding errors are relative to this."""
        return float(self._sums(y[None], costs[None])[1][0, 0])

    def weights(self) -> Floats:
        """By subproblem: the largest share with which its value enters any risk."""
        weights = np.zeros(len(self.probabilities))  # by scenario
        for _, weight, risk in self.risks:
            tail = 1 - risk.level if risk.kind == "cvar" else 1.0
            share = 1.0 if risk.kind == "worst" else np.minimum(self.probabilities / tail, 1.0)
            weights = np.maximum(weights, share * (weight != 0))
        return weights if self.members is None else np.minimum(weights @ self.members, 1.0)
