"""Collects the design's choices, the rules that bind them and what they pay, and derives choices from others."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from scndlang.network.linear import Linear, Rule
from scndlang.network.parts import NONE, Choice, ChoiceKind, Gate, Node, Payment, Periods
from scndlang.text.source import Span


def total(gate: Sequence[int]) -> Linear:
    """Return the sum of some choices."""
    return Linear(choices=dict.fromkeys(gate, 1.0))


def openness(gate: Gate) -> Linear:
    """Return an expression that is 1 while the gate is open. An empty gate is always open."""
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
        """Add a choice of 0 or 1, and return its index."""
        return self.add(Choice(kind, owner, name, 0.0, 1.0, span, period, is_whole=True))

    def add(self, choice: Choice) -> int:
        """Add a choice, and return its index. Its cost comes from its payments."""
        self.choices.append(choice)
        return len(self.choices) - 1

    def pay(self, payment: Payment) -> None:
        """Record a payment, unless it is of nothing."""
        if payment.amount:
            self.payments.append(payment)

    def define(self, expression: Linear, sense: Any, span: Span, about: str) -> None:
        """Add `expression sense 0`, a rule that the language itself implies."""
        expression.choices = {choice: weight for choice, weight in expression.choices.items() if weight}
        if expression.choices:
            self.rules.append(Rule(expression, sense, "definition", span, about=about))

    def all_of(self, gates: Sequence[Gate], name: str, span: Span, period: int = NONE) -> Gate:
        """Return a gate that is open just when all these are."""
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
        """Return a gate that is open just when one or more of these are."""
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
        """Return a choice that is 1 just when the gate is open with none of the options."""
        if ("none", options) not in self._derived:
            choice = self._derived["none", options] = self.add_binary("derived", NONE, name, span, period)
            self.define(total((choice, *options)).add(openness(gate), -1.0), "==", span, name)
        return self._derived["none", options]

    def costed_choices(self) -> tuple[Choice, ...]:
        """Return the choices, each with the discounted sum of its payments but closing costs."""
        costs: dict[int, float] = {}
        for payment in self.payments:
            if payment.kind != "closing":
                paid = payment.amount * self.periods.discount[payment.period]
                costs[payment.choice] = costs.get(payment.choice, 0.0) + paid
        return tuple(choice._replace(cost=costs[i]) if i in costs else choice for i, choice in enumerate(self.choices))


class Dates(NamedTuple):
    """Choices by period, for one option. The lead-in has those of the first period."""

    state: tuple[int, ...]  # 1 while the node has it
    taken_up: tuple[int, ...]  # 1 from the period in which it is taken up, also after it is given up

    def taken_up_in(self, period: int) -> Linear:
        """Return an expression that is 1 if the option is taken up at the start of the period."""
        now = total((self.taken_up[period],))
        return now.add(total((self.taken_up[period - 1],)), -1.0)

    def given_up_in(self, period: int) -> Linear:
        """Return an expression that is 1 if the option is given up at the start of the period."""
        return self.taken_up_in(period).add(total((self.state[period - 1],))).add(total((self.state[period],)), -1.0)


def dates_of(space: DesignSpace, option: int, node: str, phases_in: bool, phases_out: bool) -> Dates:
    """Return the choices that date an option. The option's own choice serves wherever it says the same."""
    periods = space.periods
    always = (option,) * len(periods)
    if len(periods.planned) == 1 or not (phases_in or phases_out):
        return Dates(always, always)
    choice = space.choices[option]
    about = f"{node} as {choice.name}"
    first, *between, last = periods.planned
    same_as_option = {last} if not phases_out else {first} if not phases_in else set()
    state = [
        option
        if period in same_as_option
        else space.add_binary("state", choice.owner, choice.name, choice.span, period)
        for period in periods.planned
    ]
    if phases_in and phases_out:
        inner = [space.add_binary("derived", NONE, f"{about} is taken up", choice.span, period) for period in between]
        taken_up = [state[0], *inner, option]
    else:
        taken_up = state if phases_in else [option] * len(state)
    dates = Dates(*((by_period[0],) * first + tuple(by_period) for by_period in (state, taken_up)))
    for _, period in pairwise(periods.planned):
        space.define(dates.taken_up_in(period), ">=", choice.span, about)
        space.define(dates.given_up_in(period), ">=", choice.span, about)
        if phases_in and phases_out:  # what is taken up stays for a period at least
            space.define(dates.taken_up_in(period).add(total((dates.state[period],)), -1.0), "<=", choice.span, about)
    return dates


def pay_for_option(space: DesignSpace, dates: Dates, fixed: float, running: float, node: int, lane: int) -> None:
    """Record the fixed cost for when the option is taken up, and the running cost for while it is there."""
    first = space.periods.first
    space.pay(Payment("fixed", dates.taken_up[first], first, fixed, node, lane))
    for period in space.periods.planned if running or dates.taken_up[first] != dates.taken_up[-1] else ():
        space.pay(Payment("running", dates.state[period], period, running, node, lane))
        for choice, weight in dates.taken_up_in(period).choices.items() if period > first else ():
            space.pay(Payment("fixed", choice, period, weight * fixed, node, lane))


def pay_for_closing(space: DesignSpace, index: int, node: Node, options: list[Dates]) -> None:
    """Record the closing cost in the period when the node closes, or in the first if it never opens."""
    if not node.gate or not node.closing_cost:
        return
    first = space.periods.first
    space.pay(Payment("closing", NONE, first, node.closing_cost, index))
    for choice in node.gate:
        space.pay(Payment("closing", choice, first, -node.closing_cost, index))
    for dates in options if node.is_candidate and node.phases_out else ():
        for period in space.periods.planned[1:]:
            for choice, weight in dates.given_up_in(period).choices.items():
                space.pay(Payment("closing", choice, period, weight * node.closing_cost, index))
