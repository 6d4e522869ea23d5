"""A first good design, by rounding the relaxation."""

import math

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.branching import Box
from scndlang.solve.decomposition.master import Relaxation
from scndlang.solve.decomposition.oracle import Oracle


def nearest_sites(oracle: Oracle, y: Floats) -> Box:
    """The designs in which each site has the size nearest to the one that it has at this point.

    With hundreds of choices the cuts are a poor guide to a dive, while the root's best point has been costed.
    """
    splits = oracle.splits
    rounded = y.copy()
    rounded[splits.singles] = np.floor(y[splits.singles] + 1 - tuning.OPEN_ENOUGH)
    for options in splits.sites:
        sizes = splits.size[options]
        wanted = sizes @ y[options] * (tuning.SPARE_SIZE if y[options].max() < 1 else 1.0)
        rounded[options] = 0.0
        if y[options].sum() > tuning.OPEN_ENOUGH:
            rounded[options[np.lexsort((-y[options], np.abs(sizes - wanted)))[0]]] = 1.0
    return splits.fixed_at(oracle.master.box, rounded, splits.choice[splits.turn > 0])


def dive(oracle: Oracle, box: Box, rounds: int) -> None:
    """Rounds one choice after another, while the relaxation adjusts the rest. It makes so many rounds of cuts."""
    master = oracle.master
    splits = oracle.splits
    relaxed = _relax(oracle, box)
    since = 0  # steps since the last round
    interval = 0
    tries = tuning.MOST_TRIES
    while relaxed and relaxed.value < oracle.cutoff:
        oracle.control.check()
        shares, fractional = splits.fractional(relaxed.x)
        if not len(fractional):
            oracle.try_design(relaxed.y, must_settle=oracle.best is None)
            tries -= 1
            if not tries or oracle.bound_at(relaxed.y) < math.inf:
                return
            # It was infeasible. What has been opened stays, and more may be.
            box = Box(box.lower, np.concatenate([master.box.upper[: master.size], box.upper[master.size :]]))
            relaxed = _relax(oracle, box)
            continue
        are_lanes = splits.turn[fractional[0]] > 0
        interval = interval or (1 if are_lanes else max(2, len(fractional) // (rounds + 1)))
        if rounds and since >= interval:
            oracle.cut_at(relaxed.y, tuning.DIVE_ACCURACY)
            relaxed = _relax(oracle, box)
            since = 0
            rounds -= 1
            continue
        clearest = fractional[np.argsort(-shares[fractional], kind="stable")]
        found = are_lanes and _several_up(oracle, box, relaxed, clearest)
        if not (found := found or _better_side(oracle, box, relaxed, clearest[0], shares[clearest[0]])):
            return
        relaxed, box = found
        since += 1


def _relax(oracle: Oracle, box: Box) -> Relaxation | None:
    return oracle.master.solve(box, slack=tuning.DIVE_ACCURACY * abs(oracle.bound))


def _several_up(oracle: Oracle, box: Box, relaxed: Relaxation, clearest: Ints) -> tuple[Relaxation, Box] | None:
    """Lanes are many, and each matters little, so they are opened in batches. The sites then stay as they are."""
    splits = oracle.splits
    box = splits.fixed_at(box, np.round(relaxed.y), splits.choice[splits.turn > 0])
    for split in clearest[: math.ceil(tuning.LANE_BATCH * len(clearest))]:
        box = splits.child(box, split, True, relaxed.x)
    return (found, box) if (found := _relax(oracle, box)) else None


def _better_side(
    oracle: Oracle, box: Box, relaxed: Relaxation, split: int, share: float
) -> tuple[Relaxation, Box] | None:
    solved = []
    for up in (True, False):
        side = oracle.splits.child(box, split, up, relaxed.x)
        if found := _relax(oracle, side):
            solved.append((found, side))
            if share > tuning.CLEAR:
                break
    return min(solved, key=lambda pair: pair[0].value, default=None)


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
