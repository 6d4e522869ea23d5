"""For several scenarios and mild limits on sources: the model without the limits is searched first.

Its tree is many times faster, its bound holds for the model itself, and its best sites are nearly the model's best.
"""

from collections.abc import Iterator

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.search import Search


class GuidedSearch(Search):
    """`kept` gives the model's place for each choice of the relaxation."""

    def __init__(self, oracle: Oracle, relaxation: Oracle, kept: Ints, keeps_all: bool) -> None:
        super().__init__(oracle, keeps_all)
        self.guide = Search(relaxation)
        self.kept = kept

    def _before_the_tree(self) -> Iterator[str]:
        """Until the relaxation has little left to add to the bound."""
        oracle = self.oracle
        guide = self.guide
        assert self.lane_search is not None
        for _ in guide.steps():
            oracle.raise_bound(guide.bound)
            if oracle.bound >= oracle.cutoff or guide.objective - oracle.bound < tuning.GUIDE_LEFT * self._open_gap():
                break
            if guide.has_rounded and guide.best:
                self.lane_search.improve(self._point(guide.best.design), guide.oracle.total_work)
            yield "searching"
        oracle.raise_bound(guide.bound)
        if guide.best and oracle.bound < oracle.cutoff:
            self.lane_search.improve(self._point(guide.best.design), np.inf)

    def _open_gap(self) -> float:
        bound = self.oracle.bound
        return min(self.oracle.objective - bound, tuning.ASSUMED_GAP * abs(bound))

    def _point(self, relaxed: Floats) -> Floats:
        design = np.zeros(self.oracle.master.size)
        design[self.kept] = relaxed
        return design / self.oracle.program.choice_unit
