"""For a model with one scenario and many limits on sources: sites are searched as if there were no such limits.

With one scenario few customers gain from a second source, so that relaxation is nearly as dear as the model, and it
has hundreds of choices where the model has thousands. The search gives its sets of sites in order of cost. Each set
then gets its lanes, until the next set could not be better even with any number of sources.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Plan
from scndlang.solve.alternatives import node_options
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.assignment import Assignment
from scndlang.solve.decomposition.operate import operate
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.search import Search


@dataclass
class SiteSet:
    """All designs with the same options."""

    design: Floats  # one of them, but for its lanes
    bound: float = math.inf  # until the search hands the set over, the search's bound covers it
    plan: Plan | None = None
    attempts: int = 0


class SitesFirst:
    """Is used like a `Search`. The oracle is the relaxation's, and `kept` gives the model's place for its choices."""

    def __init__(self, assignment: Assignment, oracle: Oracle, kept: Ints, gap: float) -> None:
        self.gap = gap
        self.assignment = assignment
        self.oracle = oracle
        self.kept = kept
        self.program = program = assignment.program
        self.search = Search(oracle, keeps_all=True)
        self.tree = self.search.tree
        self.options = node_options(program.network)
        self.sets: dict[bytes, SiteSet] = {}
        self.excluded: set[bytes] = set()
        self.searching: Iterator[str] | None = self.search.steps()  # None once no set of sites is left

    @property
    def best(self) -> Plan | None:
        """Of the model itself."""
        return min((each.plan for each in self._left() if each.plan), key=lambda plan: plan.objective, default=None)

    @property
    def objective(self) -> float:
        """The best design's, or infinity."""
        return best.objective if (best := self.best) else math.inf

    @property
    def bound(self) -> float:
        """On all designs that have not been excluded."""
        return min(self.oracle.bound, self.objective, *(each.bound for each in self._left()))

    @property
    def _cutoff(self) -> float:
        objective = self.objective
        return objective - 0.999 * self.gap * abs(objective) if objective < math.inf else objective

    def _left(self) -> list[SiteSet]:
        return [each for key, each in self.sets.items() if key not in self.excluded]

    def steps(self) -> Iterator[str]:
        """Until the best design is proven. Work is shared between finding sets of sites, and settling their lanes."""
        oracle = self.oracle
        while self.bound < self._cutoff:
            unsettled = [
                each for each in self._left() if each.bound < self._cutoff and each.attempts < tuning.MOST_ATTEMPTS
            ]
            is_searching = self.searching is not None and oracle.bound < self._cutoff
            may_assign = self.assignment.work <= tuning.ASSIGNMENT_SHARE * oracle.total_work
            is_promising = self.search.has_rounded and oracle.objective < self._cutoff
            latest = self._set_of(oracle.best.design) if oracle.best and is_promising else None
            if latest and not latest.attempts and may_assign:
                yield "assigning"
                self._attempt(latest)
            elif unsettled and (may_assign or not is_searching):
                yield "assigning"
                self._attempt(min(unsettled, key=lambda each: (each.attempts, each.bound)))
            elif is_searching:
                yield self._search_on()
            else:
                return

    def steps_without(self, design: Floats, choices: Ints) -> Iterator[str]:
        """Until the best is proven among the designs that are left, and differ from this one in these options."""
        self.excluded.add(design[choices].tobytes())
        return self.steps()

    def _search_on(self) -> str:
        """One step. A set that is proven the best of the rest is taken out of the search."""
        oracle = self.oracle
        assert self.searching is not None
        if stage := next(self.searching, None):
            return stage
        if oracle.best is None:
            self.searching = None
        else:
            self._set_of(oracle.best.design).bound = oracle.bound
            self.searching = self.search.steps_without(oracle.best.design, node_options(oracle.program.network))
        return "searching"

    def _set_of(self, relaxed: Floats) -> SiteSet:
        design = np.zeros(len(self.program.network.choices))
        design[self.kept] = relaxed
        return self.sets.setdefault(design[self.options].tobytes(), SiteSet(design))

    def _attempt(self, sites: SiteSet) -> None:
        """Lanes need be chosen only as well as the sites are known."""
        oracle = self.oracle
        gap = 0.5 * self.gap
        if sites.bound == math.inf:
            left = (oracle.objective - oracle.bound) / (abs(oracle.objective) or 1.0)
            gap = max(gap, min(tuning.ASSIGNMENT_GAP * left, tuning.ASSUMED_GAP))
        found = self.assignment.attempt(sites.design, self.options, sites.attempts, gap, self._cutoff)
        sites.attempts += 1
        if sites.bound < math.inf:
            sites.bound = max(sites.bound, found.bound)
        if found.design is not None and found.objective < (sites.plan.objective if sites.plan else math.inf):
            sites.plan = operate(self.program, found.design) or sites.plan
