"""The task that searches a relaxation, takes its bound, and has its designs completed for the model itself.

There are two relaxations. The model without `max_sources` has hundreds of choices where the model has thousands, and
nearly the same best sites. The wait-and-see relaxation of a model with linked periods is a hundred times quicker.
"""

import math
from dataclasses import dataclass

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Plan
from scndlang.solve.benders.decomposition import Decomposition, evaluate_design
from scndlang.solve.benders.heuristics.assignment import Assignment
from scndlang.solve.search import settings
from scndlang.solve.search.loop import Search, Task
from scndlang.solve.search.state import SearchState


class Completion(Task):
    """A way to turn the relaxation's designs into the model's. `kept` is the model's place for each of its choices."""

    is_helper = False

    def __init__(self, state: SearchState, relaxed: Search, kept: Ints) -> None:
        self.state = state
        self.relaxed = relaxed
        self.kept = kept
        self.taken: Plan | None = None  # the relaxation's incumbent, when it was last completed
        state.watch_exclusions(self._exclude)

    def _exclude(self, design: Floats) -> None:
        self.taken = None
        self.relaxed.state.exclude(design[self.kept])

    @property
    def bound(self) -> float:
        """Return a bound on the model."""
        return self.relaxed.state.bound

    def is_ready(self) -> bool:
        """Say whether the relaxation has a new design that is more than a first guess."""
        relaxed = self.relaxed.state
        is_new = relaxed.incumbent is not None and relaxed.incumbent is not self.taken
        return is_new and (relaxed.is_rounded or not self.relaxed.is_ready())

    def _best_design(self) -> Floats:
        """Return the relaxation's best design in the model's choices."""
        assert self.relaxed.state.incumbent is not None
        design = np.zeros(len(self.state.program.network.choices))
        design[self.kept] = self.relaxed.state.incumbent.design
        return design

    def _take(self) -> Floats:
        self.taken = self.relaxed.state.incumbent
        return self._best_design()


class RelaxationSearch(Search):
    """The search of a relaxation beside the completion of its designs."""

    is_helper = True

    def __init__(self, completion: Completion) -> None:
        super().__init__(completion.state, lambda: [completion, completion.relaxed], may_give_way=False)
        self.completion = completion

    def step(self) -> None:
        """Let the relaxation or the completion take one step, and pass the bound on."""
        super().step()
        self.state.raise_bound(self.completion.bound)


class ByDiving(Completion):
    """Completion for several scenarios and mild limits on sources: the model's own dives start from these sites."""

    def __init__(self, benders: Decomposition, relaxed: Search, kept: Ints) -> None:
        super().__init__(benders.state, relaxed, kept)
        self.benders = benders

    def step(self) -> None:
        """Make the relaxation's design the next point to be rounded."""
        self.benders.latest = self._take() / self.state.program.choice_unit


class ByEvaluation(Completion):
    """Completion for the wait-and-see relaxation, whose designs need only be evaluated.

    That takes as long as hundreds of the relaxation's nodes, so the first waits for a design that may last.
    """

    stage = "costing a design"
    share = settings.COMPLETION_SHARE

    def __init__(self, benders: Decomposition, relaxed: Search, relaxed_benders: Decomposition) -> None:
        super().__init__(benders.state, relaxed, np.arange(benders.master.size))
        self.benders = benders
        self.relaxed_benders = relaxed_benders
        self.tried_gap = 0.0  # the inner gap before the last closer evaluation, which may have left it as it was

    def _promise(self) -> float:
        """Return how much an evaluation must be able to gain."""
        state = self.state
        return (
            settings.PROMISE * (state.objective - state.bound) if state.incumbent and self.relaxed.is_ready() else 0.0
        )

    def _has_better(self) -> bool:
        before = self.taken.objective if self.taken else math.inf
        return super().is_ready() and self.relaxed.state.objective < before - self._promise()

    def is_ready(self) -> bool:
        """Say whether the relaxation has a clearly better design, or the incumbent is worth a closer evaluation."""
        state = self.state
        # By the first node of the relaxation's tree, its heuristics have had their turn.
        patience = settings.FIRST_EVALUATION * (1 if state.statistics["nodes"] else 2)
        is_early = state.clock.total < patience and state.control.share_used < settings.LAST_CALL / 2
        if self.taken is None and is_early and self.relaxed.state.relative_gap > 0.015 and self.relaxed.is_ready():
            return False
        inner_gap = self.benders.subproblems.inner_gap
        return self._has_better() or (bool(state.incumbent) and self.tried_gap != inner_gap > 2 * self._promise())

    def step(self) -> None:
        """Evaluate that design."""
        benders = self.benders
        state = self.state
        if self._has_better():
            benders.evaluate(self._take() / state.program.choice_unit)
        elif state.incumbent:
            self.tried_gap = benders.subproblems.inner_gap
            benders.evaluate(
                state.incumbent.design / state.program.choice_unit, not self.relaxed.is_ready(), again=True
            )
        if state.incumbent and benders.latest is None:
            benders.core = self.relaxed_benders.core  # the model's own root then starts near its optimum
        state.is_rounded = True


@dataclass
class _SiteSet:
    """All designs with the same options at all nodes."""

    design: Floats  # one of them, but for its lanes
    bound: float = math.inf  # until the relaxation hands the set over, its own bound covers the set
    plan: Plan | None = None
    attempts: int = 0


class ByAssignment(Completion):
    """Completion for one scenario, where few customers gain from a second source: a MIP chooses the lanes.

    Once the relaxation has proven a set of sites its best, it hands the set over and goes on to the next. The proof is
    complete when each such set has been settled, and the next could not be better even with any number of sources.
    """

    stage = "assigning"
    share = settings.COMPLETION_SHARE

    def __init__(self, assignment: Assignment, relaxed: Search, kept: Ints) -> None:
        self.sets: dict[bytes, _SiteSet] = {}
        super().__init__(assignment.state, relaxed, kept)
        self.assignment = assignment

    def _exclude(self, design: Floats) -> None:
        super()._exclude(design)
        self.sets.pop(self._key(design), None)
        for each in self.sets.values():
            if each.plan:
                self.state.offer(each.plan)

    @property
    def bound(self) -> float:
        """Return the lowest bound of the relaxation, and of the sets that it has handed over."""
        return min([self.relaxed.state.bound, *(each.bound for each in self.sets.values())])

    def _key(self, design: Floats) -> bytes:
        return design[self.state.options].tobytes()

    def _best_set(self) -> _SiteSet:
        design = self._best_design()
        return self.sets.get(self._key(design)) or _SiteSet(design)

    def _next_set(self) -> _SiteSet | None:
        """Return the relaxation's best set if that is new, or else the open set that has had the fewest attempts."""
        state = self.state
        relaxed = self.relaxed.state
        if super().is_ready() and relaxed.objective < state.cutoff:
            latest = self._best_set()
            if not latest.attempts:
                return latest
        unsettled = (each for each in self.sets.values() if each.bound < state.cutoff and each.attempts < 12)
        return min(unsettled, key=lambda each: (each.attempts, each.bound), default=None)

    def _can_hand_over(self) -> bool:
        relaxed = self.relaxed.state
        # If ten sets have given no design, the relaxation misses something, and the model's own tree must find out.
        has_hope = self.state.incumbent is not None or len(self.sets) < 10
        return (
            has_hope and not self.relaxed.is_ready() and bool(relaxed.incumbent) and relaxed.bound < self.state.cutoff
        )

    def is_ready(self) -> bool:
        """Say whether a set needs an attempt, or can be handed over."""
        return self._can_hand_over() or self._next_set() is not None

    def step(self) -> None:
        """Take over the relaxation's proven set, or else make one attempt at a set's lanes."""
        state = self.state
        relaxed = self.relaxed.state
        can_hand_over = self._can_hand_over()
        sites = self._best_set() if can_hand_over else self._next_set()
        assert sites is not None
        self.sets[self._key(sites.design)] = sites
        if can_hand_over:
            sites.bound = relaxed.bound
            relaxed.exclude(self._best_design()[self.kept])
            return
        # Lanes need be chosen only as well as the sites are known.
        gap = max(0.5 * state.gap, 0.1 * relaxed.relative_gap * (sites.bound == math.inf))
        found = self.assignment.attempt(sites.design, sites.attempts, gap)
        sites.attempts += 1
        if sites.bound < math.inf:
            sites.bound = max(sites.bound, found.bound)
        if found.design is not None and found.objective < (sites.plan.objective if sites.plan else math.inf):
            sites.plan = evaluate_design(state.program, found.design) or sites.plan
        if sites.plan:
            state.offer(sites.plan)
        state.is_rounded = True
