"""Numbers the activities or the rows of several scenarios side by side, so that what they share has one number."""

import numpy as np

from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Ints


class Numbering:
    """A numbering of items that each belong to a period. An item of a period after the last is never shared.

    The scenarios come one after another, in the order of `leaders`, which is a tree's.
    """

    def __init__(self, leaders: Ints, period: Ints) -> None:
        self._leaders = np.column_stack([leaders, np.arange(len(leaders))])
        self._period = period
        self.numbers: Ints = np.full((len(leaders), len(period)), NONE)  # by scenario and item

    def add(self, scenario: int, first: int, is_wanted: Flags | bool = True) -> Flags:
        """Give the scenario its leaders' numbers. Flag the wanted items that had none, which count from `first`."""
        own = self.numbers[scenario]
        if (self._leaders[scenario] != scenario).any():
            own[:] = self.numbers[self._leaders[scenario, self._period], np.arange(len(own))]
        is_new: Flags = (own == NONE) & is_wanted
        own[is_new] = first + np.arange(np.count_nonzero(is_new))
        return is_new
