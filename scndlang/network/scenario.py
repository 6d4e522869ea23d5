"""Scenarios, stored as differences from the base."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndlang.text.source import Span

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Field = Literal["demand", "handling", "cost", "base", "added"]


class Values(NamedTuple):
    """All that may differ between scenarios."""

    demand: Floats  # by balance
    handling: Floats  # by balance
    cost: Floats  # by activity, without handling
    base: Floats  # by limit; may be infinite
    added: Floats  # by addition; may be infinite
    blocked: Flags  # by activity: it lies on something that is wholly lost


class Change(NamedTuple):
    field: Field
    operation: Literal["set", "add", "multiply"]
    at: Ints | slice  # no repeats
    value: Floats | float

    def apply(self, values: Values) -> None:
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


class Effect(NamedTuple):
    """What one `scenario` or `hazard` does. Combinations share their effects."""

    name: str
    replacements: tuple[Change, ...] = ()
    factors: tuple[Change, ...] = ()
    losses: tuple[Loss, ...] = ()
    span: Span | None = None


class Scenario(NamedTuple):
    name: str
    probability: float
    effects: tuple[Effect, ...] = ()
