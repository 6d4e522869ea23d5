"""The part of the scenario tree that the parent of nested Benders holds: all periods that any two scenarios share."""

import numpy as np

from scndlang.network.network import Network
from scndlang.network.scenario import Ints


class Trunk:
    """The parent's columns. First come all activities of the *parent*, the scenario that becomes known last.

    With `no foresight`, others may share further periods among themselves. Those follow, as the *stem* of the likeliest
    scenario that has them. A scenario's *path* is its columns up to where it leaves the trunk.
    """

    def __init__(self, network: Network) -> None:
        self.period = period = network.activities.period
        self.parent = int(np.lexsort((-network.probabilities, -network.tree.unknown))[0])
        order = np.argsort(-network.probabilities, kind="stable")
        self.children: Ints = order[order != self.parent]
        order = np.append(self.parent, self.children)
        self.leaders = network.tree.leaders_in(order)
        self.held = network.tree.shared.copy()  # by scenario: how many of its first periods are here
        self.held[self.parent] = len(network.periods)
        is_here = np.arange(len(network.periods)) < self.held[:, None]
        self.is_stem = is_here & (self.leaders == np.arange(len(order))[:, None])  # by scenario and period
        self.stems = {s: np.flatnonzero(self.is_stem[s, period]) for s in order.tolist() if self.is_stem[s].any()}
        self.activities: Ints = np.concatenate(list(self.stems.values()))  # by column
        self._offset = np.argsort(order) * len(period)  # by scenario; with an activity, it sorts like the columns
        self._keys = np.concatenate([self._offset[s] + own for s, own in self.stems.items()])
        _, examples, path_of = np.unique((1 + self.leaders) * is_here, axis=0, return_index=True, return_inverse=True)
        self.path_of: Ints = path_of.ravel()  # by scenario
        self.paths = [self.columns(s, np.flatnonzero(is_here[s, period])) for s in examples.tolist()]

    def columns(self, scenario: int, activities: Ints) -> Ints:
        """Return the columns of some activities on a scenario's path."""
        return np.searchsorted(self._keys, self._offset[self.leaders[scenario, self.period[activities]]] + activities)
