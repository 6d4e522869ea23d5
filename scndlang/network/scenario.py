"""Scenarios, stored as differences from the base."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndlang.text.source import Span

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Field = Literal["demand", "handling", "cost", "base", "added", "blocked", "gain", "price"]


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


class Effect(NamedTuple):
    """What one `scenario` or `hazard` does, or the normal course. Combinations share their effects."""

    name: str
    replacements: tuple[Change, ...] = ()
    factors: tuple[Change, ...] = ()
    losses: tuple[Loss, ...] = ()
    span: Span | None = None
    foreseen: int | None = None  # it is known by this period, whatever its changes show


class Scenario(NamedTuple):
    """One future, with the hazards that strike in it."""

    name: str
    probability: float
    effects: tuple[Effect, ...] = ()
    # The period in which it becomes known, or the number of periods if it never does. After a change of its effects,
    # `Network.dated` works this out again. It stays 0 in a network where it cannot matter.
    known_from: int = 0
