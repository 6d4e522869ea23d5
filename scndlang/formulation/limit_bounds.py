"""What a network's limits alone say about how large its quantities can be."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.curves import bound_pieces
from scndlang.formulation.matrices import maxima, sums, times
from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, Members
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints, Values


def exclusive_groups(network: Network) -> Ints:
    """Return, for each choice, the first of its group. At most one choice of a group is 1, as with a node's options."""
    first: dict[object, int] = {}
    keys = [
        (c.kind, c.owner, c.period) if c.kind in ("option", "lane option", "state") else None for c in network.choices
    ]
    return np.array([first.setdefault(key or at, at) for at, key in enumerate(keys)], dtype=np.intp)


class Caps(NamedTuple):
    """Upper bounds, infinite where there is none."""

    throughput: Floats  # by balance
    activity: Floats  # by activity


class LimitBounds:
    """The bounds that limits give. A member with a negative weight, such as a surge, makes room for the others."""

    def __init__(self, network: Network, group: Ints) -> None:
        self.network = network
        limits = network.limits
        additions = network.additions
        self.on_throughput = _matrix(limits.on_throughput, len(limits), len(network.balances))
        self.on_activities = _matrix(limits.on_activities, len(limits), len(network.activities))
        self._loading = [
            _where(members, members.weight > 0) for members in (limits.on_throughput, limits.on_activities)
        ]
        self._easing = [_where(members, members.weight < 0) for members in (limits.on_throughput, limits.on_activities)]
        self._is_eased = np.zeros(len(limits), dtype=bool)
        self._is_eased[np.concatenate([members.limit for members in self._easing])] = True
        width = max(1, len(group))
        rivals, self._rivals = np.unique(additions.limit * width + group[additions.choice], return_inverse=True)
        self._limit_of_rivals = rivals // width
        activities = network.activities
        self._is_loose = (activities.balance == NONE) & (activities.source == NONE)

    def sizes(self, values: Values, choice_upper: Floats) -> Floats:
        """Return, for each limit, its greatest size under any design."""
        added = times(values.added, choice_upper[self.network.additions.choice])
        best = maxima(self._rivals, added, len(self._limit_of_rivals))
        return values.base + sums(self._limit_of_rivals, best, len(values.base))

    def caps(self, values: Values, sizes: Floats) -> Caps:
        """Return the most that each throughput and each activity could be if it had its limits to itself."""
        network = self.network
        caps = Caps(np.full(len(network.balances), np.inf), np.where(values.blocked, 0.0, network.activities.upper))
        room = np.where(network.limits.sense == AT_LEAST, np.inf, sizes)
        if self._is_eased.any():
            self._apply(np.where(self._is_eased, np.inf, room), caps)
            room = room - self._weighed(self._easing, caps)
        self._apply(room, caps)
        return caps

    def _apply(self, room: Floats, caps: Caps) -> None:
        for bound, (limit, item, weight) in zip(caps, self._loading, strict=True):
            np.minimum.at(bound, item, room[limit] / weight)

    def _weighed(self, members: list[Members], caps: Caps) -> Floats:
        count = len(self._is_eased)
        parts = [sums(m.limit, m.weight * bound[m.item], count) for m, bound in zip(members, caps, strict=True)]
        return parts[0] + parts[1]

    def loads(self, caps: Caps) -> Floats:
        """Return, for each limit, the most that can count against it."""
        return self._weighed(self._loading, caps)

    def bound_the_rest(self, sizes: Floats, caps: Caps) -> None:
        """Lower the caps of activities that only make up a limit's difference, such as a surge or an unused commitment.

        That difference is never more than the limit's size and all its other members.
        """
        limit, item, weight = self.network.limits.on_activities
        mine = self._is_loose[item]
        if mine.any():
            moved = Caps(caps.throughput, np.where(self._is_loose, 0.0, caps.activity))
            rest = self.loads(moved) - self._weighed(self._easing, moved)
            rest += np.where(np.isfinite(sizes), sizes, 0.0)
            most = maxima(item[mine], rest[limit[mine]] / np.abs(weight[mine]), len(self._is_loose))
            caps.activity[item[mine]] = np.minimum(caps.activity, most)[item[mine]]
            bound_pieces(self.network, self.loads(moved), sizes - self._weighed(self._easing, caps), caps.activity)


def _matrix(members: Members, height: int, width: int) -> sparse.csr_array:
    return sparse.csr_array((members.weight, (members.limit, members.item)), shape=(height, width))


def _where(members: Members, keep: np.ndarray) -> Members:
    return Members(members.limit[keep], members.item[keep], members.weight[keep])
