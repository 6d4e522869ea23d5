"""Better designs for a model with many lanes to open, where changing one choice at a time leads nowhere."""

from functools import cached_property

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.assignment import Assignment
from scndlang.solve.decomposition.branching import Box
from scndlang.solve.decomposition.lane_rows import source_limits
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.rounding import dive, nearest_sites
from scndlang.solve.decomposition.source_swaps import SourceSwaps, can_swap


class LaneSearch:
    """Rounds the sites of a point, and then chooses their lanes: by a dive, or with few scenarios by a MIP."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        self.sites = np.setdiff1d(
            np.flatnonzero(oracle.program.is_integer), oracle.splits.choice[oracle.splits.turn > 0]
        )
        self.tried: set[bytes] = set()
        self.refined_at: float | None = None
        self.swaps = SourceSwaps(oracle) if can_swap(oracle) else None
        self.swapped_at: float | None = None
        self.work = 0.0

    @cached_property
    def assignment(self) -> Assignment | None:
        """With many scenarios the MIP is too large, and their mean is smooth enough for the cuts."""
        network = self.oracle.program.network
        count = len(network.scenarios)
        is_small = count <= tuning.FEW_CUTS and count * len(network.activities) <= tuning.LARGEST_ASSIGNMENT
        return Assignment(self.oracle.program, self.oracle.control) if is_small else None

    def round(self, y: Floats) -> None:
        """At once, with no choice of lanes left to make."""
        box = nearest_sites(self.oracle, y)
        upper = box.upper.copy()
        upper[self._unlikely(y, box, 0)] = 0.0
        dive(self.oracle, Box(box.lower, upper), 0)
        self._swap()

    def _swap(self) -> None:
        """At the best design, if that is new."""
        oracle = self.oracle
        if self.swaps and oracle.best and oracle.objective != self.swapped_at:
            before = self.swaps.work
            self.swaps.improve(oracle.best.design / oracle.program.choice_unit)
            oracle.work += self.swaps.work - before
            self.swapped_at = oracle.objective

    def _unlikely(self, y: Floats, box: Box, spare: int) -> Ints:
        """Of the lanes from open sites, each node with `max_sources` keeps those that are the most open at y, and so
        many spare ones if it is undecided there. These are all the others."""
        lanes = self.oracle.master.lanes
        may_open = ~lanes.has_gate | (lanes.gates @ box.upper[: len(y)] > 0)
        merit = np.full(len(y), np.inf)  # a rule may want any other lane open
        merit[lanes.choice] = may_open * (y[lanes.choice] + 1e-3 / (1 + lanes.rank))
        others = [np.zeros(0, dtype=np.intp)]
        for choices, allowed in source_limits(self.oracle.program.network):
            ranked = choices[np.argsort(-merit[choices], kind="stable")]
            is_decided = merit[ranked[allowed - 1]] > tuning.DECIDED
            others.append(ranked[allowed + spare * (not is_decided) :])
        unlikely = np.concatenate(others)
        return unlikely[np.isfinite(merit[unlikely])]

    def improve(self, y: Floats, other_work: float = 0.0) -> None:
        """From this point, if it has had less than its share of the work: the oracle's, and any other."""
        oracle = self.oracle
        if self.work > tuning.LANE_SHARE * (oracle.total_work + other_work):
            return
        before = oracle.total_work
        box = nearest_sites(oracle, y)
        if (key := box.lower[self.sites].tobytes()) not in self.tried:
            self.tried.add(key)
            if self.assignment:
                self._assign(self.assignment, y, box)
            else:
                dive(oracle, box, tuning.DIVE_ROUNDS)
        # The cuts near a good design let the next dive there do better.
        if oracle.best and oracle.objective != self.refined_at and not self.assignment:
            self.refined_at = oracle.objective
            dive(oracle, nearest_sites(oracle, oracle.best.design / oracle.program.choice_unit), tuning.REFINING_ROUNDS)
        # With one source each, the cuts know as much as the prices do.
        if self.swaps and self.swaps.allowed.max() > 1:
            self._swap()
        self.work += oracle.total_work - before

    def _assign(self, assignment: Assignment, y: Floats, box: Box) -> None:
        oracle = self.oracle
        before = assignment.work
        left = min(tuning.ASSUMED_GAP, (oracle.objective - oracle.bound) / (abs(oracle.bound) or 1.0))
        design = box.lower[: len(y)] * oracle.program.choice_unit
        among = np.setdiff1d(oracle.master.lanes.choice, self._unlikely(y, box, tuning.RIVAL_LANES))
        found = assignment.attempt(design, self.sites, 0, tuning.ASSIGNMENT_GAP * left, oracle.cutoff, among)
        self.work += assignment.work - before
        if found.design is not None:
            oracle.try_design(found.design / oracle.program.choice_unit)
