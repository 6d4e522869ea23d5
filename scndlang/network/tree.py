"""The scenario tree: whose decisions each scenario shares in each period (non-anticipativity).

All scenarios share the periods before they become known. With `no foresight`, two go on sharing for as long as they
have looked the same: in their values, in the stock that is destroyed, and in their notices.
"""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scndlang.network.parts import NONE, Periods
from scndlang.network.scenario import Floats, Ints, Scenario

ROUNDED_BITS = 16  # of a number's 52, so that factors of 3 and 0.1 look like one of 0.3


class Tree(NamedTuple):
    """The tree of a list of scenarios, which it names by their places in that list."""

    leaders: Ints  # by scenario and period: the first scenario that has the same decisions then, perhaps itself
    shared: Ints  # by scenario: how many first periods it shares with some other
    unknown: Ints  # by scenario: how many of those lie before it is known

    @classmethod
    def of(cls, periods: Periods, scenarios: Sequence[Scenario]) -> "Tree":
        """Return the tree of these dated scenarios. Without stated periods they share only the lead-in."""
        count = len(scenarios)
        known = np.array([s.known_from if periods.are_stated else periods.first for s in scenarios], dtype=np.intp)
        # Equal numbers are one node of the tree. A digest is above 0, and a scenario that is alone has one below.
        nodes = np.where(np.arange(len(periods)) < known[:, None], 0, ~np.arange(count)[:, None])
        for row, scenario in zip(nodes, scenarios, strict=True):
            row[len(row) - len(scenario.looks) :] = scenario.looks
        leaders = np.zeros_like(nodes)
        shared = np.zeros(count, dtype=np.intp)
        for period, column in enumerate(nodes.T):
            _, first, node, sizes = np.unique(column, return_index=True, return_inverse=True, return_counts=True)
            leaders[:, period] = first[node]
            shared += sizes[node] > 1
        return cls(leaders, shared, np.minimum(known, shared))

    def leaders_in(self, order: Ints) -> Ints:
        """Return `leaders`, were the scenarios to come in this order."""
        nodes = self.leaders, np.arange(self.leaders.shape[1])
        first = np.full(self.leaders.shape, len(order))
        np.minimum.at(first, nodes, np.argsort(order)[:, None])
        return order[first[nodes]]

    def families(self) -> list[list[int]]:
        """Return the groups of scenarios that still share a period once they are known. Most trees have none."""
        members = defaultdict(list)
        for index in np.flatnonzero(self.shared > self.unknown).tolist():
            members[self.unknown[index], self.leaders[index, self.unknown[index]]].append(index)
        return list(members.values())


class Foreseen(NamedTuple):
    """Two scenarios that look the same when they become known, and differ later."""

    scenarios: tuple[int, int]
    known_from: int
    differ_from: int


class Differences(NamedTuple):
    """The numbers of one kind in which a scenario differs from the normal course. All arrays are by number."""

    field: str  # of `Values`, or "lost"
    at: Ints
    value: Floats
    period: Ints  # in which it shows
    owner: Ints  # the node, or the lane counted on after the nodes; NONE if it only follows from another difference


def looks(scenario: Scenario, differences: list[Differences], periods: int) -> tuple[int, ...]:
    """Return, for each period from when the scenario is known, a digest of all that it has shown by then."""
    shown: dict[int, set[bytes]] = defaultdict(set)
    factors: dict[tuple[int, str, int, int], list[float]] = defaultdict(list)
    for effect in scenario.effects:
        for notice in effect.notices:
            shown[notice.period].add(repr(notice.of).encode())
        for change in effect.unseen:
            factors[change[:-1]].append(change.factor)
    for subject, each in factors.items():
        shown[subject[0]].add(f"{subject} {math.prod(each):.11g}".encode())
    for field, at, value, period, _ in differences:
        rounded = ((value + 0.0).view(np.int64) + (1 << ROUNDED_BITS - 1)) >> ROUNDED_BITS
        for when in np.unique(period).tolist():
            shown[when].add(field.encode() + at[period == when].tobytes() + rounded[period == when].tobytes())
    digest = hashlib.blake2b(digest_size=8)
    seen = []
    for when in range(scenario.known_from, periods):
        digest.update(b"".join([b"period %d" % when, *sorted(shown[when])]))
        seen.append(int.from_bytes(digest.digest(), "big") >> 1 | 1)
    return tuple(seen)


def blows(scenario: Scenario, differences: list[Differences], nodes: int) -> tuple[int, ...]:
    """Return the later periods in which stock is destroyed, or a node or lane starts to differ."""
    unseen = [change for effect in scenario.effects for change in effect.unseen]
    periods = {change.period for change in unseen if change.of == "stock"}
    differs = {(change.period, nodes + change.at) for change in unseen if change.of == "cost"}
    for field, _, _, period, owner in differences:
        if field == "gain":
            periods.update(period.tolist())
        else:
            differs.update(zip(period.tolist(), owner.tolist(), strict=True))
    periods |= {period for period, owner in differs if owner != NONE and (period - 1, owner) not in differs}
    return tuple(sorted(period for period in periods if period > scenario.known_from))
