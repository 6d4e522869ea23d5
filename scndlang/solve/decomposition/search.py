"""The search, from the first cuts to the proof. Its constants are in tuning.py."""

from collections.abc import Iterator

from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Plan
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.lane_search import LaneSearch
from scndlang.solve.decomposition.local_search import LocalSearch
from scndlang.solve.decomposition.neighbourhoods import RegionSearch
from scndlang.solve.decomposition.nested_root import root_of
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.rounding import RoundingSchedule, dive, nearest_sites
from scndlang.solve.decomposition.tree import Tree


class Search:
    """Works in short steps, and names each before it takes it. Between steps the oracle's design and bound are true,
    so the caller can report them, do other work, or stop."""

    def __init__(self, oracle: Oracle, keeps_all: bool = False, start: Floats | None = None) -> None:
        """`keeps_all` lets the search go on to the next-best designs. `start` is a point near the root's optimum."""
        self.oracle = oracle
        self.tree = Tree(oracle, oracle.master.box, keeps_all)
        self.local_search = LocalSearch(oracle)
        self.lane_search = LaneSearch(oracle) if len(oracle.master.lanes.choice) > tuning.FEW_LANES else None
        self.regions = RegionSearch(oracle)
        self.start = start
        self.core = oracle.master.box.lower[: oracle.master.size]  # the root's best point
        self.has_rounded = False  # until then, any design is only the one with everything open

    @property
    def best(self) -> Plan | None:
        """The best design so far, with its flows."""
        return self.oracle.best

    @property
    def objective(self) -> float:
        """The best design's, or infinity."""
        return self.oracle.objective

    @property
    def bound(self) -> float:
        """On all designs that have not been excluded."""
        return self.oracle.bound

    def steps(self) -> Iterator[str]:
        """Until the best design is proven."""
        oracle = self.oracle
        yield "relaxing"
        root = root_of(oracle, self.start)
        schedule = RoundingSchedule(oracle)
        yield "relaxing"
        while root.advance():
            if schedule.is_due():
                yield "rounding"
                self.core = root.core
                self._round(root.core, 0)
            yield "relaxing"
        yield "rounding"
        self.core = root.core
        self._round(root.core, tuning.DIVE_ROUNDS)
        self.tree.start(root.core)
        yield from self._before_the_tree()
        yield from self._tree_steps()

    def steps_without(self, design: Floats, choices: Ints) -> Iterator[str]:
        """Until the best is proven among the designs that are left, and differ from this one in these choices."""
        self.oracle.exclude(design, choices)
        self.tree.reopen()
        yield "searching"
        self.local_search.step(design)
        yield from self._tree_steps()

    def _round(self, point: Floats, rounds: int) -> None:
        """To the nearest sites, and by a free dive too if that is poor. Without rounds of cuts, any gain will do."""
        oracle = self.oracle
        before = oracle.objective
        if self.lane_search:
            self.lane_search.round(point)
            is_good = oracle.best is not None
        else:
            dive(oracle, nearest_sites(oracle, point), rounds)
            is_good = oracle.objective - oracle.bound <= tuning.GOOD_ROUNDING * abs(oracle.bound)
            is_good |= not rounds and oracle.objective < before
        if not is_good:
            dive(oracle, oracle.master.box, rounds)
        self.has_rounded = True

    def _before_the_tree(self) -> Iterator[str]:
        """Nothing, but in a guided search."""
        return iter(())

    def _tree_steps(self) -> Iterator[str]:
        oracle = self.oracle
        tree = self.tree
        while tree.is_open and oracle.bound < oracle.cutoff:
            yield "searching"
            if tree.plunging is None:
                if self.lane_search:
                    self.lane_search.improve(tree.latest)
                else:
                    self.local_search.improve()
                while self.regions.is_due():
                    self.regions.step()
                    yield "searching"
            tree.advance()
            oracle.raise_bound(tree.bound)
        oracle.raise_bound(tree.bound)
