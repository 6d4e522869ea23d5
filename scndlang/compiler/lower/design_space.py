"""Collects the design's choices, the rules that bind them and what they pay, and derives choices from others."""

from collections.abc import Sequence
from typing import Any

from scndlang.network.linear import Linear, Rule
from scndlang.network.parts import NONE, Choice, ChoiceKind, Gate, Payment, Periods
from scndlang.text.source import Span


def total(gate: Sequence[int]) -> Linear:
    """The sum of some choices."""
    return Linear(choices=dict.fromkeys(gate, 1.0))


def openness(gate: Gate) -> Linear:
    """1 while the gate is open. An empty one always is."""
    return total(gate) if gate else Linear(1.0)


class DesignSpace:
    """Every design that the model allows."""

    def __init__(self, periods: Periods) -> None:
        self.periods = periods
        self.choices: list[Choice] = []
        self.rules: list[Rule] = []
        self.payments: list[Payment] = []
        self._derived: dict[tuple[str, Any], int] = {}

    def add_binary(self, kind: ChoiceKind, owner: int, name: str, span: Span, period: int = NONE) -> int:
        """A choice of 0 or 1."""
        return self.add(Choice(kind, owner, name, 0.0, 1.0, span, period, is_whole=True))

    def add(self, choice: Choice) -> int:
        """Its cost comes from its payments."""
        self.choices.append(choice)
        return len(self.choices) - 1

    def pay(self, payment: Payment) -> None:
        """Records a payment, unless it is of nothing."""
        if payment.amount:
            self.payments.append(payment)

    def define(self, expression: Linear, sense: Any, span: Span, about: str) -> None:
        """Adds `expression sense 0`, a rule that the language itself implies."""
        expression.choices = {choice: weight for choice, weight in expression.choices.items() if weight}
        if expression.choices:
            self.rules.append(Rule(expression, sense, "definition", span, about=about))

    def all_of(self, gates: Sequence[Gate], name: str, span: Span, period: int = NONE) -> Gate:
        """A gate that is open just when all these are."""
        needed = tuple(dict.fromkeys(gate for gate in gates if gate))
        if len(needed) < 2:
            return needed[0] if needed else ()
        if ("all", needed) not in self._derived:
            choice = self._derived["all", needed] = self.add_binary("derived", NONE, name, span, period)
            surplus = Linear(1.0 - len(needed), {choice: -1.0})
            for gate in needed:
                self.define(total((choice,)).add(total(gate), -1.0), "<=", span, name)
                surplus.add(total(gate))
            self.define(surplus, "<=", span, name)
        return (self._derived["all", needed],)

    def any_of(self, gates: Sequence[Gate], name: str, span: Span) -> Gate:
        """A gate that is open just when one or more of these are."""
        each = tuple(dict.fromkeys(gates))
        if len(each) == 1 or () in each:
            return min(each)
        if ("any", each) not in self._derived:
            choice = self._derived["any", each] = self.add_binary("derived", NONE, name, span)
            surplus = total((choice,))
            for gate in each:
                self.define(total(gate).add(total((choice,)), -1.0), "<=", span, name)
                surplus.add(total(gate), -1.0)
            self.define(surplus, "<=", span, name)
        return (self._derived["any", each],)

    def none_of(self, options: Gate, gate: Gate, name: str, span: Span, period: int = NONE) -> int:
        """A choice that is 1 just when the gate is open with none of the options."""
        if ("none", options) not in self._derived:
            choice = self._derived["none", options] = self.add_binary("derived", NONE, name, span, period)
            self.define(total((choice, *options)).add(openness(gate), -1.0), "==", span, name)
        return self._derived["none", options]

    def costed_choices(self) -> tuple[Choice, ...]:
        """The choices, each with the discounted sum of its payments but closing costs."""
        costs: dict[int, float] = {}
        for payment in self.payments:
            if payment.kind != "closing":
                paid = payment.amount * self.periods.discount[payment.period]
                costs[payment.choice] = costs.get(payment.choice, 0.0) + paid
        return tuple(choice._replace(cost=costs[i]) if i in costs else choice for i, choice in enumerate(self.choices))
