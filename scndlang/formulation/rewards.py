"""Where a rule or the objective makes it worthwhile to have more of something, and how much it can ask for."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.text.source import Span


class Aim(NamedTuple):
    """The solver wants `sign * expression` small: at most 0 for a rule, and as low as can be for the objective."""

    expression: Linear
    sign: float
    span: Span | None
    is_rule: bool

    @property
    def rewards_spending(self) -> bool:
        """Whether it gains from any cost."""
        parts = self.expression.parts()
        return any(self.sign * w * each < 0 for w, part in parts for each in (part.cost, *part.period_costs.values()))

    def rewarded(self, among: Flags) -> dict[int, float]:
        """Those of the flagged activities that it gains from by name, each with the gain for a unit."""
        return {
            activity: -self.sign * weight * w
            for weight, part in self.expression.parts()
            for activity, w in part.activities.items()
            if self.sign * weight * w < 0 and among[activity]
        }

    def most_to_offset(self, group: Ints, choice: Floats, activity: Floats, demand: Floats) -> float:
        """The most that its other terms can come to, within these bounds, and so that its rewarded terms may have to
        offset. It is infinite for the objective, and where money or a term over scenarios takes part."""
        expression, sign = self.expression, self.sign
        if not self.is_rule or expression.risks or counts_money(expression):
            return math.inf
        best: dict[int, float] = {}
        for at, weight in expression.choices.items():
            if sign * weight > 0:
                best[group[at]] = max(best.get(group[at], 0.0), sign * weight * choice[at])
        terms = [sign * expression.constant, sign * expression.remainder, *best.values()]
        for weights, bounds in ((expression.activities, activity), (expression.demands, demand)):
            terms += [sign * weight * bounds[at] for at, weight in weights.items() if sign * weight > 0]
        return max(0.0, math.fsum(terms))


def aims(network: Network) -> Iterator[Aim]:
    """Each side of each rule, and the objective."""
    for rule in network.rules:
        for sign in rule.signs:
            yield Aim(rule.expression, sign, rule.span, True)
    yield Aim(network.objective, 1.0, network.objective_span, False)


def counts_money(expression: Linear) -> bool:
    """Whether its weights, risks aside, depend on a scenario's costs or prices."""
    return bool(expression.cost or expression.revenue or expression.period_costs or expression.sales)
