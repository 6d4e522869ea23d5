"""Scenarios, stored as differences from the base."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndlang.network.linear import Rule
from scndlang.text.source import Span

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Field = Literal["demand", "handling", "cost", "base", "added", "blocked", "gain", "price", "charge"]


class Values(NamedTuple):
    """All that may differ between scenarios. No money in it is discounted."""

    demand: Floats  # by balance
    handling: Floats  # by balance
    cost: Floats  # by activity, without handling
    base: Floats  # by limit; may be infinite
    added: Floats  # by addition; may be infinite
    blocked: Flags  # by activity: it is 0, as when it lies on something that is wholly lost
    gain: Floats  # by activity. The network's own read-only array, unless stock is destroyed
    price: Floats  # by balance. Likewise, unless a price changes
    charge: Floats  # by item of `Network.charges`. Likewise


class Change(NamedTuple):
    """New numbers for some places in one of the arrays of `Values`."""

    field: Field
    operation: Literal["set", "add", "multiply"]
    at: Ints | slice  # no repeats
    value: Floats | float
    span: Span | None = None  # of a `scale` or a `destroy`

    def apply(self, values: Values) -> None:
        """Change the values in place."""
        array = getattr(values, self.field)
        if self.operation == "set":
            array[self.at] = self.value
        elif self.operation == "add":
            array[self.at] += self.value
        else:
            array[self.at] *= self.value


class Loss(NamedTuple):
    """The share that each of some nodes or lanes loses."""

    of: Literal["node", "lane"]
    at: Ints  # no repeats
    share: Floats
    periods: tuple[int, ...] | None = None  # None for all of the user's
    spans: tuple[Span, ...] = ()  # of each `disrupt`, in the order of `at`


class Notice(NamedTuple):
    """One `foreseen from`. Equal notices tell the same: all the outcomes of a hazard have the hazard's."""

    of: str  # the scenario, hazard, outcome, threat or `withstand` that is coming
    period: int


class Unseen(NamedTuple):
    """A change that no array of `Values` need show: to stock that is not there yet, or to an unused flow's cost."""

    period: int
    of: Literal["stock", "cost"]
    at: int  # the node, or the lane
    commodity: int
    factor: float


class Effect(NamedTuple):
    """What one scenario, hazard with its outcome, or threat does, or the normal course. Combinations share effects."""

    name: str
    replacements: tuple[Change, ...] = ()
    factors: tuple[Change, ...] = ()
    losses: tuple[Loss, ...] = ()
    span: Span | None = None
    foreseen: int | None = None  # it is known by this period, whatever its changes show
    notices: tuple[Notice, ...] = ()
    unseen: tuple[Unseen, ...] = ()  # all of them only with `no foresight`; else just the first


class Threat(NamedTuple):
    """A risk that has no probability. Its rules are like those of `Withstand`."""

    effect: Effect
    rules: tuple[Rule, ...] = ()

    @property
    def name(self) -> str:
        return self.effect.name


class Withstand(NamedTuple):
    """One `withstand`. Each set of at most so many threats is a scenario, which `threats.with_sets` makes."""

    at_most: int
    effect: Effect  # of its block. It has the statement's span, and a name such as "withstand 2"
    # They hold in each of its sets, beside the network's rules for all scenarios. They keep their `demand_products`,
    # as demand may differ between sets. A rule that speaks of no single scenario is among the network's own.
    rules: tuple[Rule, ...] = ()


class ThreatSet(NamedTuple):
    """Threats that strike together, under one `withstand`."""

    statement: int  # in `Network.withstands`
    threats: tuple[int, ...]  # in `Network.threats`, ascending


class Scenario(NamedTuple):
    """One future, with the hazards that strike in it."""

    name: str
    probability: float
    effects: tuple[Effect, ...] = ()
    # The period in which it becomes known, or the number of periods if it never does. After a change of its effects,
    # `Network.dated` works this out again. It stays 0 in a network where it cannot matter.
    known_from: int = 0
    threat_set: ThreatSet | None = None  # if it stands for one
    # With `no foresight`, `Network.dated` also gives these two; see `tree.py`.
    looks: tuple[int, ...] = ()  # for each period from `known_from` on: a digest of all that has been seen by then
    blows: tuple[int, ...] = ()  # the later periods at which goods under way may wait too
