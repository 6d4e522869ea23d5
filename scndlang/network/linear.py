"""Linear expressions over a network's quantities: what rules, measures and the objective are made of."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scndlang.text.source import Span

Weights = dict[int, float]


class Risk(NamedTuple):
    """`expected`, `worst` or `cvar` of an expression that holds no other Risk."""

    kind: Literal["expected", "worst", "cvar"]
    inner: "Linear"
    level: float = 0.0


@dataclass(slots=True)
class Linear:
    """The sum of all its parts. `activities`, `demands` (by balance) and `cost` take their values in a scenario."""

    constant: float = 0.0
    choices: Weights = field(default_factory=dict)
    activities: Weights = field(default_factory=dict)
    demands: Weights = field(default_factory=dict)
    cost: float = 0.0
    risks: list[tuple[float, Risk]] = field(default_factory=list)
    # Stays true where a scenario term matched nothing, so that what is an error does not depend on the data.
    varies: bool = False

    def add(self, other: "Linear | float", weight: float = 1.0) -> "Linear":
        """Adds in place, so that long sums take linear time. Only for an expression that is still being built."""
        if not isinstance(other, Linear):
            self.constant += weight * other
            return self
        self.constant += weight * other.constant
        self.cost += weight * other.cost
        self.varies |= other.varies
        if weight:
            self.risks += [(weight * w, risk) for w, risk in other.risks]
            pairs = (self.choices, other.choices), (self.activities, other.activities), (self.demands, other.demands)
            for mine, theirs in pairs:
                for index, value in theirs.items():
                    mine[index] = mine.get(index, 0.0) + weight * value
        return self

    def times(self, weight: float) -> "Linear":
        return Linear().add(self, weight)

    def parts(self) -> Iterator[tuple[float, "Linear"]]:
        """This expression and those inside its risks, each with the weight that it carries."""
        yield 1.0, self
        for weight, risk in self.risks:
            yield weight, risk.inner


class Rule(NamedTuple):
    """`expression sense 0`. The language's own conditions on a design are rules too, told apart by `origin`."""

    expression: Linear
    sense: Literal["<=", ">=", "=="]
    origin: Literal["require", "decision", "one option", "max_sources"]
    span: Span
    label: str | None = None
    about: str = ""  # the node, lane or loop values that this instance of the statement is for
    scenarios: tuple[int, ...] | None = None  # None for all

    @property
    def signs(self) -> tuple[float, ...]:
        """The rule is `sign * expression <= 0` for each of these."""
        return {"<=": (1.0,), ">=": (-1.0,), "==": (1.0, -1.0)}[self.sense]

    def holds_in(self, scenario: int) -> bool:
        return self.scenarios is None or scenario in self.scenarios


class Measure(NamedTuple):
    name: str
    expression: Linear
    span: Span
