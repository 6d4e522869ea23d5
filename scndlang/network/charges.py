"""Cost lines of the user's own: rates on what is shipped or handled, and curves over a load.

A curve's load is held by a limit to the sum of its *pieces*, which are activities that cost its slopes. That is exact
for a convex curve, as the cheap pieces come first. Any other is cut into convex *sections*. Each has a *switch*, an
activity of 0 or 1 that stands for the load at which the section starts. At most one switch is on, and only its pieces
may be used (the multiple-choice model; Croxton, Gendron and Magnanti, 2003).
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scndlang.network.operations import Members
from scndlang.network.scenario import Floats, Ints
from scndlang.text.source import Span


def _no_ints() -> Ints:
    return np.zeros(0, dtype=np.intp)


class Curve(NamedTuple):
    """One curve as it was stated, in all periods. The loads rise, and a point at 0 is a set-up cost."""

    loads: tuple[float, ...]
    costs: tuple[float, ...]
    items: tuple[int, ...]  # by period
    span: Span


class Pieces(NamedTuple):
    """The straight pieces of all curves. All arrays are by piece, and NONE stands for what a piece lacks."""

    activity: Ints
    switch: Ints  # an activity
    item: Ints
    limit: Ints  # the one that holds the load
    capacity: Ints  # the shared limit of its node or lane
    start: Floats  # the load at which it starts
    section_start: Floats
    section_end: Floats


NO_PIECES = Pieces(*(_no_ints(),) * 5, *(np.zeros(0),) * 3)


@dataclass(frozen=True)
class Charges:
    """An *item* is one charge at a node or on a lane, in one period: a curve, or the rate for one commodity.

    The arrays are by item.
    """

    names: tuple[str, ...] = ()
    name: Ints = field(default_factory=_no_ints)  # a place in `names`
    node: Ints = field(default_factory=_no_ints)  # or NONE
    lane: Ints = field(default_factory=_no_ints)  # or NONE
    commodity: Ints = field(default_factory=_no_ints)  # NONE for a curve
    period: Ints = field(default_factory=_no_ints)
    rate: Floats = field(default_factory=lambda: np.zeros(0))  # money a unit. For a curve it is a factor, and 1
    # Each item, as `limit`, is paid on some activities. A unit of one pays the item's rate times the weight.
    paid_on: Members = Members(_no_ints(), _no_ints(), np.zeros(0))  # noqa: RUF009
    curves: tuple[Curve, ...] = ()
    pieces: Pieces = NO_PIECES

    def __len__(self) -> int:
        return len(self.name)

    def unit_costs(self, rates: Floats, size: int) -> Floats:
        """Return, for each of so many activities, what a unit pays at these rates by item."""
        item, activity, weight = self.paid_on
        return np.bincount(activity, rates[item] * weight, size).astype(float)

    def paid(self, rates: Floats, quantities: Floats) -> Floats:
        """Return, for each item, what it comes to at these rates and these quantities by activity."""
        item, activity, weight = self.paid_on
        return rates * np.bincount(item, weight * quantities[activity], len(self))
