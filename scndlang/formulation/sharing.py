"""Numbers the activities or the rows of several scenarios side by side, so that what they share has one number."""

import numpy as np

from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Ints


class Numbering:
    """A numbering of items that each belong to a period. The scenarios come one after another."""

    def __init__(self, period: Ints) -> None:
        self.period = period
        self._shared = np.full(len(period), NONE)

    def unnumbered(self, shared_periods: int) -> Flags:
        """Return the items that the next scenario does not take over from an earlier one."""
        return (self.period >= shared_periods) | (self._shared == NONE)

    def number(self, shared_periods: int, new: Ints, first: int) -> Ints:
        """Return, for each item, its number in the next scenario, or NONE. The `new` items count from `first`."""
        is_shared = self.period < shared_periods
        numbers = np.where(is_shared, self._shared, NONE)
        numbers[new] = first + np.arange(len(new))
        self._shared[is_shared] = numbers[is_shared]
        return numbers
