"""A first good design, by rounding the relaxation."""

import math

import numpy as np

from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.branching import Box
from scndlang.solve.decomposition.oracle import Oracle


def dive(oracle: Oracle, rounds: int) -> None:
    """Rounds one choice after another, while the relaxation adjusts the rest. It makes so many rounds of cuts."""
    master, splits = oracle.master, oracle.splits
    box = master.box
    relaxed = master.solve(box)
    since = 0  # choices rounded since the last round
    interval = 0
    tries = tuning.MOST_TRIES
    while relaxed and relaxed.value < oracle.cutoff:
        oracle.control.check()
        shares, fractional = splits.fractional(relaxed.x)
        if not len(fractional):
            oracle.try_design(relaxed.y)
            tries -= 1
            if not tries or oracle.bound_at(relaxed.y) < math.inf:
                return
            # It was infeasible. What has been opened stays, and more may be.
            box = Box(box.lower, np.concatenate([master.box.upper[: master.size], box.upper[master.size :]]))
            relaxed = master.solve(box)
            continue
        interval = interval or max(2, len(fractional) // (rounds + 1))
        if rounds and since >= interval:
            oracle.cut_at(relaxed.y, tuning.DIVE_ACCURACY)
            relaxed = master.solve(box)
            since = 0
            rounds -= 1
            continue
        split = int(fractional[np.argmax(shares[fractional])])
        sides = [splits.child(box, split, up, relaxed.x) for up in (True, False)]
        if shares[split] > tuning.CLEAR and (found := master.solve(sides[0])):
            solved = [(found, sides[0])]
        else:
            solved = [(found, side) for side in sides if (found := master.solve(side))]
        if not solved:
            return
        relaxed, box = min(solved, key=lambda pair: pair[0].value)
        since += 1


class RoundingSchedule:
    """When to break off the root for a rounding, since someone may stop us and want a design."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        self.next_work = max(tuning.FIRST_ROUNDING, tuning.ROUNDING_INTERVAL * oracle.total_work)
        self.last_call = tuning.LAST_CALL * (oracle.control.seconds + oracle.control.remaining)

    def is_due(self) -> bool:
        """Whether to round now. It then waits for the next time."""
        if self.oracle.control.seconds > self.last_call:
            self.last_call = math.inf
        elif self.oracle.total_work <= self.next_work:
            return False
        self.next_work = max(self.next_work, tuning.ROUNDING_INTERVAL * self.oracle.total_work)
        return True
