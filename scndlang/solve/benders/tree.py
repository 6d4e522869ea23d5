"""The two tasks that prove the bound: the root relaxation, and one branch-and-cut tree over the warm master LP."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.branching import Box, PseudoCosts, score
from scndlang.solve.benders.cuts.pool import NO_CONDITIONS
from scndlang.solve.benders.decomposition import Decomposition
from scndlang.solve.benders.lanes import source_limits
from scndlang.solve.benders.master import Relaxation
from scndlang.solve.search import settings
from scndlang.solve.search.loop import Task
from scndlang.solve.tolerances import EQUAL, MIP_TOLERANCE, ROUNDING


class Root(Task):
    """The root relaxation. Each round cuts between the best point and the master's (Ben-Ameur and Neto, 2007)."""

    stage = "relaxing"
    is_helper = False

    def __init__(self, benders: Decomposition) -> None:
        self.benders = benders
        self.phases = list(benders.subproblems.root_phases)  # those still to come
        self.best = math.inf  # the objective at the core
        self._begin_phase()

    def _begin_phase(self) -> None:
        self.step_size = settings.ROOT_STEP
        self.previous = -math.inf
        self.rounds = 0

    def is_ready(self) -> bool:
        """Say whether the relaxation is still far from its optimum."""
        return not self.benders.is_root_solved

    def step(self) -> None:
        """Make one round of cuts."""
        benders = self.benders
        if benders.core is None:
            self._start_from_everything_open()
        elif not self._advance(benders.core):
            self.phases.pop(0)
            self._begin_phase()
            benders.is_root_solved = not self.phases
            benders.state.clock.spent["master"] = 0.0  # the tree's rounds are measured against its own LPs
        benders.latest = benders.core.copy() if benders.core is not None else None

    def _start_from_everything_open(self) -> None:
        """Evaluate the design with each site's largest option. It is feasible if any design is, rules apart."""
        benders = self.benders
        upper = benders.master.box.upper[: benders.master.size]
        core = np.where(np.isfinite(upper), upper, 0.0)
        for options in benders.splits.sites:
            core[options[:-1]] = 0.0
        benders.evaluate(core)
        if len(benders.program.firm_balances):
            # With nothing open, the feasibility cuts compare total capacity with total demand.
            benders.cut(np.zeros_like(core), settings.ROOT_ACCURACY, self.phases[0])
        self.best = benders.estimate(core, with_rules=True)
        for options in benders.splits.sites:
            core[options] = 1 / len(options)  # inside the polytope, cuts tell of every option
        # Cuts say most at points that obey `max_sources`. Each node shares its allowance among its cheapest lanes.
        rank = np.full(len(core), -1)
        rank[benders.master.lanes.choice] = benders.master.lanes.rank
        for choices, allowed in source_limits(benders.program.network):
            kept = choices[np.argsort(rank[choices], kind="stable")[: allowed + 1]]
            core[choices] = 0.0
            core[kept] = allowed / len(kept)
            self.best = math.inf
        benders.core = core
        self.rounds = 1
        if (design := benders.state.start) is not None:
            y = np.minimum(design / benders.program.choice_unit, upper)
            benders.evaluate(y)
            if benders.state.incumbent:
                benders.core = y + settings.START_SPREAD * (core - y)
                self.rounds = 0

    def _advance(self, core: Floats) -> bool:
        """Make a round, unless the relaxation is near its optimum or stalls."""
        benders = self.benders
        if not self.rounds:  # the core's objective is not known for this kind of cuts
            benders.cut(core, settings.ROOT_ACCURACY, self.phases[0])
            self.best = benders.estimate(core, with_rules=True)
        self.rounds += 1
        relaxed = benders.master.solve(benders.master.box)
        benders.state.raise_bound(relaxed.value if relaxed else math.inf)
        if relaxed is None or benders.state.is_proven or self.rounds > settings.MOST_ROUNDS:
            return False
        size = abs(relaxed.value) or 1.0
        left = self.best - relaxed.value
        if left <= benders.cutting.root_tolerance * size:
            return False
        if relaxed.value - self.previous <= 1e-5 * size:
            if self.step_size == 1:
                return False
            self.step_size = min(1.0, 2 * self.step_size)
        self.previous = relaxed.value
        y = core + self.step_size * (relaxed.y - core)
        benders.cut(y, min(settings.ROOT_ACCURACY, settings.ACCURACY * left / size), self.phases[0])
        value = benders.estimate(y, with_rules=True)
        if value < self.best or self.best == math.inf:
            benders.core = y
            self.best = value
        return True


class Node(NamedTuple):
    """A part of the designs, none of which is better than `bound`."""

    bound: float
    number: int  # breaks ties, the newest first
    box: Box
    core: Floats | None = None  # by choice: where its nearest ancestor was cut
    made_by: tuple[int, bool, float, float] | None = None  # the split, its side, its share and the parent's value
    whole_splits: int = 0  # among its ancestors: those made at a design that had been evaluated
    conditions: frozenset[int] = NO_CONDITIONS  # on how many sites are open in regions; see cuts/interdiction.py


class Tree(Task):
    """Branch and cut over all designs, or over those of a neighbourhood's box."""

    stage = "searching"
    is_helper = False

    def __init__(self, benders: Decomposition, neighbourhood: Node | None = None) -> None:
        self.benders = benders
        self.state = benders.state
        self.master = benders.master
        self.splits = benders.splits
        self.cutting = benders.cutting
        self.is_whole = neighbourhood is None
        self.keeps_pruned = self.is_whole and self.state.may_exclude
        self.costs = PseudoCosts(self.splits.stakes)
        self.open = [neighbourhood or Node(-math.inf, 0, self.master.box)]
        self.plunging: Node | None = None  # a child of the last node, to be taken next
        self.pruned: list[Node] = []
        self.pruned_bound = math.inf  # the lowest among the parts that are done with
        self.lowest = -math.inf  # the bound that the open gap is measured from
        self.conditions = NO_CONDITIONS  # of the node in hand
        self.nodes = 0
        self.made = 0
        if self.keeps_pruned:
            self.state.watch_exclusions(lambda _: self._reopen())

    @property
    def bound(self) -> float:
        """Return a bound on all designs in the box."""
        waiting = (*self.open[:1], *filter(None, [self.plunging]))
        return min([self.pruned_bound, *(node.bound for node in waiting)])

    def is_ready(self) -> bool:
        """Say whether the root is solved, and any part could still hold a design worth finding."""
        is_open = self.plunging is not None or (bool(self.open) and self.open[0].bound < self.state.cutoff)
        return self.benders.is_root_solved and is_open

    def _reopen(self) -> None:
        self.open += self.pruned
        heapq.heapify(self.open)
        self.pruned = []
        self.pruned_bound = math.inf

    def step(self) -> None:
        """Plunge from the best node while the LP is warm, but keep no other task waiting for over a hundred nodes."""
        for _ in range(100):
            self.advance()
            self.state.raise_bound(self.bound)
            if self.state.is_proven or not self.plunging:
                break

    def advance(self) -> None:
        """Process one node. Its better child comes next, unless that falls well behind the best node."""
        state = self.state
        self.lowest = max(self.bound, state.bound) if self.is_whole else state.bound
        children = self._process(self.plunging or heapq.heappop(self.open), is_best=self.plunging is None)
        self.plunging = None
        if children:
            lowest = min(self.bound, *(child.bound for child in children))
            if children[0].bound - lowest <= self.cutting.plunge * (state.cutoff - lowest):
                self.plunging = children.pop(0)
        for child in children:
            heapq.heappush(self.open, child)

    def _prune(self, box: Box, bound: float) -> list[Node]:
        self.pruned_bound = min(self.pruned_bound, bound)
        if self.keeps_pruned and bound < math.inf:
            self.made += 1
            self.pruned.append(Node(bound, -self.made, box, conditions=self.conditions))
        return []

    def _relax(self, box: Box, exactly: bool = False) -> Relaxation | None:
        state = self.state
        slack = 0.0 if exactly or state.incumbent is None else settings.SLACK * (state.cutoff - self.lowest)
        return self.master.solve(box, state.cutoff, slack, self.conditions)

    def _process(self, node: Node, is_best: bool) -> list[Node]:
        benders = self.benders
        state = self.state
        box = node.box
        self.conditions = node.conditions
        if node.bound >= state.cutoff:
            return self._prune(box, node.bound)
        self.nodes += 1
        state.statistics["nodes"] += self.is_whole
        relaxed = self._relax(box)
        if relaxed and node.made_by:
            self.costs.record(*node.made_by[:3], relaxed.value - node.made_by[3])
        accuracy = settings.ACCURACY * state.relative_gap
        if relaxed and relaxed.value < state.cutoff and benders.cut_likely(relaxed.y, accuracy):
            relaxed = self._relax(box)
        rounds_left = self.cutting.rounds if is_best and settings.uses("cuts at nodes") else 0
        while True:
            state.control.check()
            if relaxed is None:
                return []
            if relaxed.value >= state.cutoff:
                return self._prune(box, relaxed.value)
            shares, fractional = self.splits.fractional(relaxed.x)
            if len(fractional):
                if not rounds_left or not (cut_at := self._cut(node, relaxed)):
                    return self._branch(node, relaxed, fractional, shares)
                node = cut_at
                rounds_left -= 1
            elif relaxed.is_exact and not benders.evaluate(relaxed.y, must_settle=True):
                return self._split_whole(node, relaxed, shares)
            relaxed = self._relax(box, exactly=not len(fractional))

    def _cut(self, node: Node, relaxed: Relaxation) -> Node | None:
        """Make a round between where the node's ancestors were cut and its own optimum, if there is work to spare."""
        benders = self.benders
        clock = self.state.clock
        # Where rough cuts are nearly as good, they get more work, and the others little.
        may_be_rough = benders.subproblems.root_phases[0]
        is_rough = may_be_rough and clock.spent["cuts at nodes"] > settings.EXACT_SHARE * clock.total
        account, share = ("rough cuts", settings.ROUGH_SHARE) if is_rough else ("cuts at nodes", self.cutting.share)
        if not (may_be_rough and not is_rough) and clock.spent[account] >= share * clock.spent["master"]:
            return None
        y = relaxed.y
        core = benders.core if node.core is None else node.core
        if self.cutting.step < 1 and core is not None:
            core = self.splits.inside(node.box, core)
            y = core + self.cutting.step * (y - core)
        with clock.charging(account):
            benders.cut(y, settings.ACCURACY * self.state.relative_gap, is_rough, True, node.conditions)
        return node._replace(core=y) if self.cutting.step < 1 else node

    def _split_whole(self, node: Node, relaxed: Relaxation, shares: Floats) -> list[Node]:
        """Split a node whose LP stays at a design that has been evaluated, so that a tolerance must hide something.

        Once a single design is left, its own cost is its bound.
        """
        box = node.box
        bound = max(node.bound, relaxed.value)
        undecided = self.splits.undecided(box)
        if node.whole_splits > len(shares) + 100:  # it is counting up a whole number that has no end
            return self._prune(box, bound)
        if len(undecided):
            node = node._replace(whole_splits=node.whole_splits + 1)
            # A whole number with a wide range comes last.
            ranges = (box.upper - box.lower)[self.splits.choice[undecided]]
            split = int(undecided[np.lexsort((np.abs(shares[undecided] - 0.5), np.maximum(ranges, 1.0)))[0]])
            return [self._child(node, split, up, relaxed, bound) for up in (False, True)]
        is_amount = ((box.lower < box.upper) & ~self.splits.is_integer)[: len(relaxed.y)]
        if not (is_amount & ~self.benders.subproblems.amounts).any():
            return self._prune(box, max(bound, self.benders.bound_at(relaxed.y)))
        for nudge in (ROUNDING, EQUAL, MIP_TOLERANCE):  # a tolerance may have left the amounts too low
            raised = np.minimum(relaxed.y * (1 + nudge * is_amount), box.upper[: len(relaxed.y)])
            if bound < self.state.cutoff and self.benders.evaluate(raised, must_settle=True):
                return [node._replace(bound=bound, made_by=None)]
        return self._prune(box, bound)

    def _child(
        self, node: Node, split: int, up: bool, parent: Relaxation, bound: float, share: float | None = None
    ) -> Node:
        self.made += 1
        made_by = None if share is None else (split, up, share, parent.value)
        box = self.splits.child(node.box, split, up, parent.x)
        return node._replace(bound=bound, number=-self.made, box=box, made_by=made_by)

    def _narrowed(self, box: Box, relaxed: Relaxation) -> Box:
        """Fix each whole number for which one step, by its reduced cost alone, would pass the cutoff."""
        rises = relaxed.reduced > 0
        fixable = np.abs(relaxed.reduced) >= self.state.cutoff - relaxed.value
        fixable &= self.splits.is_integer & (box.lower < box.upper) & (relaxed.x == np.where(rises, *box))
        if self.keeps_pruned or not fixable.any() or not settings.uses("reduced-cost fixing"):
            return box
        self._prune(box, relaxed.value + np.abs(relaxed.reduced[fixable]).min())
        return Box(np.where(fixable & ~rises, box.upper, box.lower), np.where(fixable & rises, box.lower, box.upper))

    def _branch(self, node: Node, relaxed: Relaxation, candidates: Ints, shares: Floats) -> list[Node]:
        """Branch by pseudo-costs, after trying both sides of a few splits that have seldom been tried."""
        cutoff = self.state.cutoff
        if self.is_whole:
            self.benders.latest = relaxed.y
        box = self._narrowed(node.box, relaxed)
        bound = max(node.bound, relaxed.value)
        worthwhile = bound + settings.SLACK * self.state.relative_gap * abs(bound)
        if region := self.benders.region_to_split(relaxed.y, node.conditions, worthwhile):
            self.made += 2
            child = node._replace(bound=bound, box=box, made_by=None)
            sides = enumerate((region, -region))
            return [child._replace(number=at - self.made, conditions=node.conditions | {each}) for at, each in sides]
        gains = self.costs.gains(candidates, shares[candidates])
        proven = np.full(gains.shape, bound)
        order = np.argsort(-score(gains, self.splits.stakes[candidates]), kind="stable")
        unsure = order[self.costs.seen[:, candidates[order]].min(axis=0) < 2]
        for at in unsure[: settings.LOOKAHEAD] if len(candidates) > 1 and settings.uses("strong branching") else ():
            for up in (False, True):
                trial = self._relax(self.splits.child(box, candidates[at], up, relaxed.x))
                proven[int(up), at] = max(bound, trial.value) if trial else math.inf
                gains[int(up), at] = min(proven[int(up), at], cutoff, bound + abs(bound) + 1) - bound
                if trial:
                    self.costs.record(candidates[at], up, shares[candidates[at]], trial.value - relaxed.value)
        at = int(np.argmax(score(gains, self.splits.stakes[candidates])))
        split = int(candidates[at])
        children = []
        for up in sorted((False, True), key=lambda up: gains[int(up), at]):
            child = self._child(node._replace(box=box), split, up, relaxed, proven[int(up), at], shares[split])
            children += [child] if child.bound < cutoff else self._prune(child.box, child.bound)
        return children
