"""Where a rule or the objective makes it worthwhile to have more of something, and how much it can ask for."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.text.source import Span

AMPLE = 1e3  # a guess is this many times the need


class Guess(NamedTuple):
    """A ceiling on a commodity's surplus or on a choice, which no bound of the model's own gives.

    Some statements name no amount, as when the objective rewards stock or a rule ties a reserve to the output. A guess
    only helps to find a first plan: `solve.ceilings` replaces it with a proven ceiling, or does without one.
    """

    commodity: int  # or NONE
    choice: int  # or NONE
    amount: float
    span: Span | None  # of the statement that calls for more


def with_ceilings(network: Network, guesses: Sequence[Guess], amounts: Sequence[float]) -> Network:
    """Return the network with these amounts, which may be infinite, stated in place of the guesses."""
    surplus = [math.inf] * len(network.commodities)
    choices = list(network.choices)
    for guess, amount in zip(guesses, amounts, strict=True):
        if guess.choice == NONE:
            surplus[guess.commodity] = amount
        else:
            choices[guess.choice] = choices[guess.choice]._replace(upper=amount)
    return replace(network, most_surplus=tuple(surplus), choices=tuple(choices))


class Aim(NamedTuple):
    """The solver wants `sign * expression` small: at most 0 for a rule, and as low as can be for the objective."""

    expression: Linear
    sign: float
    span: Span | None
    is_rule: bool

    @property
    def rewards_spending(self) -> bool:
        """Return whether it gains from any cost."""
        parts = self.expression.parts()
        return any(self.sign * w * each < 0 for w, part in parts for each in (part.cost, *part.period_costs.values()))

    def rewarded(self, among: Flags) -> dict[int, float]:
        """Return the flagged activities that the statement gains from by name, each with the gain for a unit."""
        return {
            activity: -self.sign * weight * w
            for weight, part in self.expression.parts()
            for activity, w in part.activities.items()
            if self.sign * weight * w < 0 and among[activity]
        }

    def largest_number(self, demand: Floats) -> float:
        """Return the size of its terms that no solver chooses, with each demand at the most given."""
        return sum(
            abs(weight) * (abs(part.constant) + sum(abs(w) * demand[balance] for balance, w in part.demands.items()))
            for weight, part in self.expression.parts()
        )

    def most_to_offset(self, group: Ints, choice: Floats, activity: Floats, demand: Floats) -> float:
        """Return the most that its other terms can come to, within these bounds, and so that its rewarded terms may
        have to offset.

        It is infinite for the objective, and where money or a term over scenarios takes part.
        """
        expression = self.expression
        sign = self.sign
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
    """Yield each side of each rule, and the objective."""
    for rule in network.rules:
        for sign in rule.signs:
            yield Aim(rule.expression, sign, rule.span, True)
    yield Aim(network.objective, 1.0, network.objective_span, False)


def raise_to_rewards(
    network: Network, most: dict[int, float], group: Ints, bounds: Callable[[], tuple[Floats, Floats]]
) -> list[Guess]:
    """Raise the bounds of some continuous choices, in place, to the most that a statement can call for.

    `bounds` gives those of the activities and the demands. Return the guesses for the choices that need a finite bound
    and have none.
    """
    rewarded_at: dict[int, Span | None] = {}
    stated = np.array([choice.upper for choice in network.choices], dtype=float)
    ample = {choice: max(useful, 1.0) for choice, useful in most.items()}
    for aim in aims(network):
        slopes: dict[int, float] = {}
        for weight, part in aim.expression.parts():
            design = network.design_part(part) if aim.rewards_spending else part
            for choice in design.choices.keys() & most.keys():
                slopes[choice] = slopes.get(choice, 0.0) + aim.sign * weight * design.choices[choice]
        for choice, slope in slopes.items():
            ample[choice] = max(ample[choice], abs(aim.expression.constant / slope) if slope and aim.is_rule else 0.0)
        if gains := {choice: -slope for choice, slope in slopes.items() if slope < 0}:
            offset = aim.most_to_offset(group, stated, *(bounds() if aim.expression.varies else (stated, stated)))
            most |= {choice: max(most[choice], offset / gain) for choice, gain in gains.items()}
            if math.isinf(offset):
                rewarded_at |= dict.fromkeys(gains, aim.span)
    guesses = [
        Guess(NONE, at, AMPLE * ample[at], span)
        for at, span in rewarded_at.items()
        if network.most_surplus is None
        and math.isinf(stated[at])
        and (network.choices[at].gate or network.choices[at].kind == "reserve")
    ]
    most |= {guess.choice: guess.amount for guess in guesses}
    return guesses


def counts_money(expression: Linear) -> bool:
    """Return whether the expression's weights, risks aside, depend on a scenario's costs or prices."""
    return bool(expression.cost or expression.revenue or expression.period_costs or expression.sales)
