"""What a user could drop or change: the conditions of a model, and the numbers stated in them."""

from collections.abc import Hashable
from typing import Literal, NamedTuple

from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.text.source import Span

ConditionKind = Literal["limit", "maximum", "up to", "floor", "max_sources", "decision", "require"]
Binds = Literal["design", "each scenario", "all scenarios"]
CEILINGS = ("limit", "maximum", "up to")  # the kinds that only cap what can be done; the others ask for something


class Condition(NamedTuple):
    """Something that can be dropped as a whole. Its kind says what `at` is.

    limit     a limit that is at most its size: a capacity, storage or a surge, in one period
    maximum   a choice: the most that can be expanded, reserved or decided. Of a phased expansion, its first
    up to     an activity: the most of a decision per scenario, in one period
    floor     a limit that asks for its size: a commitment, opening or closing stock, or a reserve to be put back
    the rest  a rule
    """

    kind: ConditionKind
    at: int
    slacks: tuple[int, ...]  # choices of the relaxed network, which drop it when they are free
    span: Span
    binds: Binds
    family: Hashable  # the numbers of one family have one unit, so their changes can be added up


class StatedNumber(NamedTuple):
    """One number that the user wrote."""

    conditions: tuple[int, ...]  # several where it holds in several periods
    slack: int
    step: float  # what one unit of the slack adds to the number
    old: float | None  # None where it is not a plain number
    span: Span
    option: int = NONE  # the choice whose limit it is
    scenario: str | None = None  # the scenario or hazard that states it
    periods: tuple[int, ...] = ()  # if it is stated for some of the periods only

    @property
    def condition(self) -> int:
        """The first, which stands for them all."""
        return self.conditions[0]


def period_of(network: Network, condition: Condition) -> int | None:
    """None unless it is one period's."""
    if condition.kind in ("limit", "floor"):
        return int(network.limits.period[condition.at])
    return None if condition.kind in CEILINGS else network.rules[condition.at].period


def statement_of(network: Network, condition: Condition) -> Hashable:
    """The same for the conditions that one statement puts on one thing, in all their periods."""
    if condition.kind in ("limit", "floor"):
        return condition.span, network.limit_name(condition.at)
    return condition.span, condition.at if condition.kind in CEILINGS else network.rules[condition.at].about
