"""Linear expressions over a network's quantities: what rules, measures and the objective are made of."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from scndlang.text.source import Span

Weights = dict[int, float]


class Risk(NamedTuple):
    """`expected`, `worst` or `cvar` of an expression that holds no other Risk.

    The last two always take the high side: the low side of E is held as -worst(-E).
    """

    kind: Literal["expected", "worst", "cvar"]
    inner: "Linear"
    level: float = 0.0


@dataclass(slots=True)
class Linear:
    """The sum of all its parts. All but the constant and the choices take their values in a scenario.

    `Network.activity_weights` and `Network.design_part` say what the parts come to.
    """

    constant: float = 0.0
    choices: Weights = field(default_factory=dict)
    activities: Weights = field(default_factory=dict)
    demands: Weights = field(default_factory=dict)  # by balance
    cost: float = 0.0  # of the design and the scenario, over all periods and discounted
    risks: list[tuple[float, Risk]] = field(default_factory=list)
    # Stays true where a scenario term matched nothing, so that what is an error does not depend on the data.
    varies: bool = False
    revenue: float = 0.0  # over all periods and discounted
    # What is paid in a period, not discounted, by `line * periods + period`. Line 0 is all cost; the charges follow.
    period_costs: Weights = field(default_factory=dict)
    sales: Weights = field(default_factory=dict)  # by SERVE activity: its quantity times its price, not discounted
    # What rounding took from the constant. In `20.3 - 1e14 * (1 - open(a))` it has digits that count once `a` is open.
    remainder: float = 0.0
    # Sums of demands, each times another expression. `Network.rules` has them multiplied out.
    demand_products: list[tuple["Linear", "Linear"]] = field(default_factory=list)

    def _add_constant(self, number: float) -> None:
        total = self.constant + number
        if math.isfinite(total):
            self.remainder += math.fsum((self.constant, number, -total))
        self.constant = total

    def add(self, other: "Linear | float", weight: float = 1.0) -> "Linear":
        """Add in place, so that long sums take linear time. Use it only on an expression that is still being built."""
        if not isinstance(other, Linear):
            self._add_constant(weight * other)
            return self
        self._add_constant(weight * other.constant)
        self.remainder += weight * other.remainder
        self.cost += weight * other.cost
        self.revenue += weight * other.revenue
        self.varies |= other.varies
        if weight:
            self.risks += [(weight * w, risk) for w, risk in other.risks]
            self.demand_products += [(demand, term.times(weight)) for demand, term in other.demand_products]
            for mine, theirs in zip(self.weighted, other.weighted, strict=True):
                for index, value in theirs.items():
                    mine[index] = mine.get(index, 0.0) + weight * value
        return self

    @property
    def weighted(self) -> tuple[Weights, ...]:
        """Return all the parts that hold a weight for each of many things."""
        return self.choices, self.activities, self.demands, self.period_costs, self.sales

    @property
    def least(self) -> float:
        """Return the lower bound that follows because no cost, revenue or quantity is negative."""
        parts = [part for _, part in self.parts()]
        weights = [w for p in parts for w in (p.cost, p.revenue, *(w for each in p.weighted for w in each.values()))]
        return sum(weight * part.constant for weight, part in self.parts()) if min(weights) >= 0 else -math.inf

    def times(self, weight: float) -> "Linear":
        """Return the expression times a weight, as a new expression."""
        return Linear().add(self, weight)

    def at_levels(self, levels: Iterable[float]) -> "Linear":
        """Return the expression with these numbers in place of the demands in its products."""
        result = replace(self, demand_products=[]).times(1.0)
        for level, (_, other) in zip(levels, self.demand_products, strict=True):
            result.add(other, level)
        return result

    def rewards_cost(self, signs: tuple[float, ...]) -> bool:
        """Return whether paying more can lower it, once it is multiplied by one of these signs."""
        shares = (weight * share for weight, part in self.parts() for share in (part.cost, *part.period_costs.values()))
        return any(sign * share < 0 for share in shares for sign in signs)

    def parts(self) -> Iterator[tuple[float, "Linear"]]:
        """Yield this expression and those inside its risks, each with the weight that it carries."""
        yield 1.0, self
        for weight, risk in self.risks:
            yield weight, risk.inner


class Side(NamedTuple):
    """The right side of a rule, where that is a plain number or a plain share of demand."""

    number: float
    is_percent: bool = False
    is_share_of_demand: bool = False
    span: Span | None = None  # of the number


class Rule(NamedTuple):
    """`expression sense 0`. The language's own conditions on a design are rules too, told apart by `origin`."""

    expression: Linear
    sense: Literal["<=", ">=", "=="]
    # A `definition` ties choices together as the language defines them, so no user can drop or loosen it.
    origin: Literal["require", "decision", "one option", "max_sources", "most expansion", "definition"]
    span: Span
    label: str | None = None
    about: str = ""  # the node, lane or loop values that this instance of the statement is for
    scenarios: tuple[int, ...] | None = None  # None for all
    period: int | None = None  # for a rule in `during`: the period that this instance is for
    right: Side | None = None  # of a `require`
    is_protection: bool = False  # the network has it only because of a `withstand`
    unmultiplied: Linear | None = None  # where demand multiplies a term: the expression with its `demand_products`

    @property
    def signs(self) -> tuple[float, ...]:
        """Return the signs for which the rule says `sign * expression <= 0`."""
        return {"<=": (1.0,), ">=": (-1.0,), "==": (1.0, -1.0)}[self.sense]

    def holds_in(self, scenario: int) -> bool:
        """Return whether the rule applies to that scenario."""
        return self.scenarios is None or scenario in self.scenarios


class Measure(NamedTuple):
    """A quantity that the user has named, to have it reported."""

    name: str
    expression: Linear
    span: Span
