"""The objective and the rules across scenarios, restated in the few terms that a scenario contributes to them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from scndlang.formulation.matrices import arrays
from scndlang.formulation.program import Program
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear, Risk
from scndlang.network.risk import greatest_shares
from scndlang.network.scenario import Floats, Ints, Values

MAIN = 0  # the term that each scenario minimizes


@dataclass
class Term:
    """A quantity that each scenario has a value of, without the design's share in it."""

    program: Program
    expression: Linear
    unit: float  # one scaled unit, in the user's
    signs: set[float]  # it is wanted small once multiplied by each of these
    counts_in_all: bool = False  # even in a scenario of probability 0

    @property
    def is_cost(self) -> bool:
        """Say whether it is simply what the scenario pays."""
        expression = self.expression
        has_revenue = expression.revenue and self.program.network.has_prices
        return expression.cost == 1 and not has_revenue and not any(expression.weighted)

    def weights(self, values: Values) -> Floats:
        """Return its weight for each activity, in scaled units."""
        return self.program.network.activity_weights(self.expression, values) * self.program.activity_unit / self.unit

    def constant(self, demand: Floats) -> float:
        """Return the part that no activity changes, in scaled units."""
        balances, weights = arrays(self.expression.demands)
        return float(demand[balances] @ weights) / self.unit


class Terms:
    """The terms of a model. Each scenario makes the main one as small as it can, and is told its share of the others.

    In `objective` and `spanning_rules`, the design's terms are all outside the risks, and `activities` has weights on
    the terms of this list in place of activities.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.terms: list[Term] = []
        self._places: dict[Hashable, int] = {}
        self._main_key: object = None
        self._net_cost = Linear(cost=1.0, revenue=-1.0, varies=True)
        self.objective = self._restated(program.network.objective, (1.0,))
        if not self.terms and len(program.spanning_rules) != 1:
            self._use(self._net_cost, (1.0,))
        self.spanning_rules = [
            rule._replace(expression=self._restated(rule.expression, rule.signs)) for rule in program.spanning_rules
        ]
        if not self.terms:
            self._use(self._net_cost, (1.0,))

    @property
    def main(self) -> Term:
        """Return what a scenario's LP minimizes."""
        return self.terms[MAIN]

    @property
    def tie_scenarios(self) -> bool:
        """Say whether the best way to run one scenario can depend on how the others are run."""
        return len(self.terms) > 1 or any(rule.expression.varies for rule in self.spanning_rules)

    def main_weights(self, scenarios: Ints) -> tuple[Floats, Floats]:
        """Return the least and the most that a unit of the main term can count in each of these scenarios, to scale."""
        probabilities = self.program.network.probabilities[scenarios]
        least, spread = np.zeros((2, len(scenarios)))
        for weight, risk in self.objective.risks:
            weights = least if risk.kind == "expected" else spread
            weights += weight * risk.inner.activities.get(MAIN, 0.0) * greatest_shares(risk, probabilities)
        if any(MAIN in part.activities for rule in self.spanning_rules for _, part in rule.expression.parts()):
            least[:], spread[:] = 0.0, 1.0  # a rule puts no price on it
        elif not (least + spread).any():
            least[:] = 1.0
        return least / (least + spread).sum(), (least + spread) / (least + spread).sum()

    def _restated(self, expression: Linear, signs: tuple[float, ...]) -> Linear:
        restated = self.program.design_terms(expression)
        mean = Linear()
        for weight, risk in expression.risks:
            if risk.kind == "expected":
                mean.add(risk.inner, weight)
        risks = [(1.0, Risk("expected", mean)), *(each for each in expression.risks if each[1].kind != "expected")]
        for weight, risk in risks:
            if weight and (use := self._use(risk.inner, tuple(sign * np.sign(weight) for sign in signs))):
                self.terms[min(use)].counts_in_all |= risk.kind == "worst"
                restated.risks.append((weight, risk._replace(inner=Linear(activities=use, varies=True))))
        restated.activities = self._use(expression, signs)
        for term in restated.activities:
            self.terms[term].counts_in_all = True
        restated.varies = expression.varies
        return restated

    def _use(self, expression: Linear, signs: tuple[float, ...]) -> dict[int, float]:
        """Return the term that the expression's scenario part is a multiple of, with that factor, if it has one."""
        part = replace(expression.times(1.0), constant=0.0, choices={}, risks=[])
        entries = [((0, 0), part.cost), ((0, 1), part.revenue * self.program.network.has_prices)]
        entries += sorted(((kind, i), w) for kind, weights in enumerate(part.weighted, 1) for i, w in weights.items())
        entries = [(name, weight) for name, weight in entries if weight]
        if not entries:
            return {}
        first = entries[0][1]
        key = tuple((name, float(f"{weight / first:.14g}")) for name, weight in entries)
        wanted = {float(sign * np.sign(first)) for sign in signs}
        if not self.terms and len(wanted) > 1:
            self._use(self._net_cost, (1.0,))
        if len(wanted) == 1 and (not self.terms or self._main_key == (key, wanted)):
            factor = first * min(wanted)
            if not self.terms:
                self._main_key = key, wanted
                self._add(part.times(1 / factor), {1.0})
            return {MAIN: factor}
        if key not in self._places:
            self._places[key] = len(self.terms)
            self._add(part.times(1 / first), set())
        self.terms[self._places[key]].signs |= wanted
        return {self._places[key]: first}

    def _add(self, expression: Linear, signs: set[float]) -> None:
        network = self.program.network
        if expression.cost:
            expression.cost = float(np.sign(expression.cost))  # it is that but for rounding
        term = Term(self.program, expression, self.program.money, signs)
        if expression.activities or not (expression.cost or expression.revenue):
            term.unit *= unit_for(term.weights(network.values(network.scenarios[0])))
        self.terms.append(term)
