"""The part of the scenario tree that the parent of nested Benders holds: all periods that any two scenarios share."""

import numpy as np

from scndlang.network.network import Network
from scndlang.network.scenario import Ints


class Trunk:
    """The parent's activities, as columns.

    First come all those of the *parent*, the scenario that becomes known last. Without foresight, the others may share
    further periods among themselves. Each of those is there once more, as a *stem* of the likeliest scenario in it.
    """

    def __init__(self, network: Network) -> None:
        tree = network.tree
        self.period = network.activities.period
        self.parent = int(np.lexsort((-network.probabilities, -tree.unknown))[0])
        order = np.argsort(-network.probabilities, kind="stable")
        self.children: Ints = order[order != self.parent]  # scenarios
        order = np.append(self.parent, self.children)
        self.leaders = tree.leaders_in(order)
        periods = np.arange(len(network.periods))
        self.held = np.where(np.arange(len(order)) == self.parent, len(periods), tree.shared)  # periods, by scenario
        # By scenario, the parent first: whether each period is its own.
        self.stems = {
            s: own for s in order.tolist() if (own := (self.leaders[s] == s) & (periods < self.held[s])).any()
        }
        self.activities: Ints = np.concatenate([np.flatnonzero(own[self.period]) for own in self.stems.values()])
        self._offset = np.argsort(order) * len(self.period)  # by scenario
        sizes = [np.count_nonzero(own[self.period]) for own in self.stems.values()]
        self._keys = np.repeat(self._offset[list(self.stems)], sizes) + self.activities
        # Scenarios that leave the trunk at the same node have the same *path* of columns up to there.
        last = self._offset[self.leaders[np.arange(len(order)), self.held - 1]] * (self.held > 0)
        _, examples, self.path_of = np.unique(
            last * (len(periods) + 1) + self.held, return_index=True, return_inverse=True
        )
        self.paths = [self.columns(s, np.flatnonzero(self.period < self.held[s])) for s in examples.tolist()]

    def columns(self, scenario: int, activities: Ints) -> Ints:
        """Return the columns of a scenario's activities, in periods that the trunk holds."""
        return np.searchsorted(self._keys, self._offset[self.leaders[scenario, self.period[activities]]] + activities)
