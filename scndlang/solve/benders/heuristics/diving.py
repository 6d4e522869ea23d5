"""Designs from the points of the relaxation, by rounding the sites and then diving for all else."""

import math

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.branching import Box
from scndlang.solve.benders.decomposition import Decomposition
from scndlang.solve.benders.lanes import source_limits
from scndlang.solve.benders.master import Relaxation
from scndlang.solve.search import settings
from scndlang.solve.search.loop import Task


class Diving(Task):
    """The task that rounds the root's best point, and with many lanes to open also the points of the tree.

    It breaks into a slow root, since the user may stop us at any time and want a design.
    """

    def __init__(self, benders: Decomposition) -> None:
        self.benders = benders
        self.state = benders.state
        self.master = benders.master
        self.splits = benders.splits
        self.lanes = self.splits.choice[self.splits.turn > 0]  # with the derived choices, which follow from the rest
        self.has_many_lanes = len(self.master.lanes.choice) > settings.FEW_LANES
        self.next_work = math.inf  # when to round the unfinished root
        self.is_last_call_due = True
        self.is_root_rounded = False
        self.tried: set[bytes] = set()  # sets of sites
        self.seen: Floats | None = None  # the last point

    @property
    def share(self) -> float:  # type: ignore[override]
        """Return no limit until the root has been rounded."""
        return settings.DIVING_SHARE if self.is_root_rounded else math.inf

    @property
    def stage(self) -> str:  # type: ignore[override]
        """Return what the progress line shows."""
        return "searching" if self.is_root_rounded else "rounding"

    def is_ready(self) -> bool:
        """Say whether there is a new point, and it is time to round it."""
        benders = self.benders
        if benders.latest is None or benders.latest is self.seen:
            return False
        if benders.is_root_solved:
            return self.has_many_lanes or not self.is_root_rounded
        if self.next_work == math.inf:
            self._wait()
        return self.state.clock.total > self.next_work or self._is_last_call()

    def _wait(self) -> None:
        self.next_work = max(settings.FIRST_ROUNDING, 5 * self.state.clock.total)

    def _is_last_call(self) -> bool:
        return self.is_last_call_due and self.state.control.share_used > settings.LAST_CALL

    def step(self) -> None:
        """Round the latest point."""
        benders = self.benders
        state = self.state
        y = self.seen = benders.latest
        assert y is not None
        box = self._nearest_sites(y)
        if self.is_root_rounded:
            if (sites := box.lower.tobytes()) not in self.tried:
                self.tried.add(sites)
                self._dive(box, settings.DIVE_ROUNDS)
            return
        self.is_last_call_due &= not self._is_last_call()
        rounds = settings.DIVE_ROUNDS if benders.is_root_solved else 0
        before = state.objective
        if self.has_many_lanes:
            self._dive(self._with_likeliest_lanes(y, box), 0)
            is_good = state.incumbent is not None
            self.seen = None  # a dive among all lanes may do better
        else:
            self._dive(box, rounds)
            is_good = state.relative_gap < settings.FAIR_GAP or (not rounds and state.objective < before)
        if not is_good:
            self._dive(self.master.box, rounds)
        self._wait()
        self.is_root_rounded = benders.is_root_solved
        state.is_rounded = True

    def _nearest_sites(self, y: Floats) -> Box:
        """Return the designs in which each site has about the size that it has at this point, or a little more.

        With hundreds of choices the cuts are a poor guide to a dive, while the root's best point has been evaluated.
        """
        splits = self.splits
        rounded = y.copy()
        rounded[splits.singles] = np.floor(y[splits.singles] + 1 - settings.OPEN_ENOUGH)
        for options in splits.sites:
            sizes = splits.size[options]
            wanted = sizes @ y[options] * (1.15 if y[options].max() < 1 else 1.0)
            rounded[options] = 0.0
            if y[options].sum() > settings.OPEN_ENOUGH:
                rounded[options[np.lexsort((-y[options], np.abs(sizes - wanted)))[0]]] = 1.0
        return splits.fixed_at(self.master.box, rounded, self.lanes)

    def _with_likeliest_lanes(self, y: Floats, box: Box) -> Box:
        """Narrow the box, so that each node with `max_sources` has only its most open lanes from open sites."""
        lanes = self.master.lanes
        merit = np.full(len(y), np.inf)  # a rule may want any other lane open
        merit[lanes.choice] = lanes.may_open(box.upper) * (y[lanes.choice] + 1e-3 / (1 + lanes.rank))
        upper = box.upper.copy()
        for choices, allowed in source_limits(self.benders.program.network):
            others = choices[np.argsort(-merit[choices], kind="stable")][allowed:]
            upper[others[np.isfinite(merit[others])]] = 0.0
        return Box(box.lower, upper)

    def _dive(self, box: Box, rounds: int) -> None:
        """Round one choice after another, while the relaxation adjusts the rest, with so many rounds of cuts."""
        benders = self.benders
        master = self.master
        relaxed = self._relax(box)
        since = 0  # steps since the last round
        interval = 0
        tries = 20  # infeasible designs, before it gives up
        while relaxed and relaxed.value < self.state.cutoff:
            self.state.control.check()
            shares, fractional = self.splits.fractional(relaxed.x)
            if not len(fractional):
                benders.evaluate(relaxed.y, must_settle=self.state.incumbent is None)
                tries -= 1
                if not tries or benders.bound_at(relaxed.y) < math.inf:
                    return
                # It was infeasible. What has been opened stays, and more may be.
                box = Box(box.lower, np.concatenate([master.box.upper[: master.size], box.upper[master.size :]]))
                relaxed = self._relax(box)
                continue
            are_lanes = self.splits.turn[fractional[0]] > 0
            interval = interval or (1 if are_lanes else max(2, len(fractional) // (rounds + 1)))
            if rounds and since >= interval:
                benders.cut(relaxed.y, settings.ROOT_ACCURACY / 10, is_rough=benders.subproblems.root_phases[-1])
                relaxed = self._relax(box)
                since = 0
                rounds -= 1
                continue
            clearest = fractional[np.argsort(-shares[fractional], kind="stable")]
            found = are_lanes and self._open_several(box, relaxed, clearest)
            if not (found := found or self._better_side(box, relaxed, clearest[0], shares[clearest[0]])):
                return
            relaxed, box = found
            since += 1

    def _relax(self, box: Box) -> Relaxation | None:
        return self.master.solve(box, slack=settings.ROOT_ACCURACY / 10 * abs(self.state.bound))

    def _open_several(self, box: Box, relaxed: Relaxation, clearest: Ints) -> tuple[Relaxation, Box] | None:
        """Open a batch of lanes, as they are many and each matters little. The sites then stay as they are."""
        box = self.splits.fixed_at(box, np.round(relaxed.y), self.lanes)
        for split in clearest[: math.ceil(0.15 * len(clearest))]:
            box = self.splits.child(box, split, True, relaxed.x)
        return (found, box) if (found := self._relax(box)) else None

    def _better_side(self, box: Box, relaxed: Relaxation, split: int, share: float) -> tuple[Relaxation, Box] | None:
        solved = []
        for up in (True, False):
            side = self.splits.child(box, split, up, relaxed.x)
            if found := self._relax(side):
                solved.append((found, side))
                if share > 0.8:  # so clear a share is rounded up without a look at the other side
                    break
        return min(solved, key=lambda pair: pair[0].value, default=None)
