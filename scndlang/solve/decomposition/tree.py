"""One branch-and-bound tree over the warm master LP, with cuts added wherever they are needed."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.branching import Box, PseudoCosts, score
from scndlang.solve.decomposition.master import Relaxation
from scndlang.solve.decomposition.oracle import Oracle

NUDGES = (1e-12, 1e-9, 1e-7)  # shares by which amounts are raised, where a tolerance has left them too low


class Node(NamedTuple):
    """A part of the designs, none of which is better than `bound`."""

    bound: float
    number: int  # breaks ties, the newest first
    box: Box
    core: Floats | None = None  # by choice: where its nearest ancestor was cut
    made_by: tuple[int, bool, float, float] | None = None  # the split, its side, its share and the parent's value


class Tree:
    """Searches the designs in a box. With `keeps_all` it drops no part for being beyond the cutoff, so that it can
    go on once the best design has been excluded."""

    def __init__(self, oracle: Oracle, box: Box, keeps_all: bool = False) -> None:
        self.oracle = oracle
        self.master = oracle.master
        self.splits = oracle.splits
        self.keeps_all = keeps_all
        self.cutting = oracle.cutting
        self.costs = PseudoCosts(self.splits.stakes)
        self.open = [Node(-math.inf, 0, box)]
        self.plunging: Node | None = None  # a child of the last node, to be taken next
        self.closed: list[Node] = []
        self.closed_bound = math.inf  # the lowest among the parts that are done with
        self.latest = box.lower[: self.master.size]  # the last point at which it branched
        self.lowest = -math.inf  # the bound that the open gap is measured from
        self.nodes = 0
        self.made = 0
        self.cut_work = 0.0
        self.likely_work = 0.0
        self.first_work = 0.0

    @property
    def bound(self) -> float:
        """No design in the box is better."""
        waiting = (*self.open[:1], *filter(None, [self.plunging]))
        return min([self.closed_bound, *(node.bound for node in waiting)])

    @property
    def is_open(self) -> bool:
        """Whether any part could still hold a design worth finding."""
        return self.plunging is not None or (bool(self.open) and self.open[0].bound < self.oracle.cutoff)

    def start(self, core: Floats) -> None:
        """Takes over the root's bound and its best point, and counts the work from here."""
        self.open = [node._replace(bound=self.oracle.bound, core=core) for node in self.open]
        self.latest = core
        self.first_work = self.master.work

    def reopen(self) -> None:
        """After the cutoff has risen."""
        self.open += self.closed
        heapq.heapify(self.open)
        self.closed = []
        self.closed_bound = math.inf

    def advance(self) -> None:
        """One node. It stays in this part of the tree, where the LP is warm, unless that falls well behind the best."""
        oracle = self.oracle
        self.lowest = min(self.bound, oracle.bound)
        children = self._process(self.plunging or heapq.heappop(self.open), is_best=self.plunging is None)
        self.plunging = None
        if children:
            lowest = min(self.bound, *(child.bound for child in children))
            if oracle.best is None or children[0].bound - lowest <= self.cutting.plunge * (oracle.cutoff - lowest):
                self.plunging = children.pop(0)
        for child in children:
            heapq.heappush(self.open, child)

    def _close(self, box: Box, bound: float) -> list[Node]:
        self.closed_bound = min(self.closed_bound, bound)
        if self.keeps_all and bound < math.inf:
            self.made += 1
            self.closed.append(Node(bound, -self.made, box))
        return []

    def _relax(self, box: Box, exactly: bool = False) -> Relaxation | None:
        oracle = self.oracle
        slack = 0.0 if exactly or oracle.best is None else tuning.SLACK * (oracle.cutoff - self.lowest)
        return self.master.solve(box, oracle.cutoff, slack)

    def _process(self, node: Node, is_best: bool) -> list[Node]:
        oracle = self.oracle
        box = node.box
        if node.bound >= oracle.cutoff:
            return self._close(box, node.bound)
        self.nodes += 1
        relaxed = self._relax(box)
        if relaxed and node.made_by:
            self.costs.record(*node.made_by[:3], relaxed.value - node.made_by[3])
        if relaxed and relaxed.value < oracle.cutoff and self._may_ask_likely():
            work = oracle.work
            oracle.cut_with_likely(relaxed.y, self._accuracy(relaxed))
            self.likely_work += oracle.work - work
            relaxed = self._relax(box)
        rounds_left = self.cutting.rounds if is_best else 0
        while True:
            oracle.control.check()
            if relaxed is None:
                return []
            if relaxed.value >= oracle.cutoff:
                return self._close(box, relaxed.value)
            shares, fractional = self.splits.fractional(relaxed.x)
            if len(fractional) and not (rounds_left and self._may_cut()):
                return self._branch(node, relaxed, fractional, shares)
            if len(fractional):
                node = self._cut(node, relaxed)
                rounds_left -= 1
            elif relaxed.is_exact and not oracle.try_design(relaxed.y):
                return self._split_whole(node, relaxed, shares)
            relaxed = self._relax(box, exactly=not len(fractional))

    def _cut(self, node: Node, relaxed: Relaxation) -> Node:
        """A round of cuts, on the way from where its ancestors were cut to its own optimum."""
        oracle = self.oracle
        step = self.cutting.step
        y = relaxed.y
        value = relaxed.value
        if step < 1 and node.core is not None:
            core = self.splits.inside(node.box, node.core)
            y = core + step * (y - core)
            value = oracle.estimate(y)
        work = oracle.work
        oracle.probe(y, self._accuracy(relaxed), value + tuning.WORTHWHILE * step * self._left(relaxed))
        self.cut_work += oracle.work - work
        return node._replace(core=y) if step < 1 else node

    def _left(self, relaxed: Relaxation) -> float:
        """The open gap."""
        return min(self.oracle.cutoff - self.lowest, tuning.ASSUMED_GAP * (abs(relaxed.value) or 1.0))

    def _accuracy(self, relaxed: Relaxation) -> float:
        return tuning.ACCURACY * self._left(relaxed) / (abs(relaxed.value) or 1.0)

    def _may_ask_likely(self) -> bool:
        earned = tuning.LIKELY_SHARE * (self.master.work - self.first_work)
        return len(self.oracle.likely) > 0 and self.likely_work < earned

    def _may_cut(self) -> bool:
        return self.cut_work < self.cutting.share * (self.master.work - self.first_work)

    def _split_whole(self, node: Node, relaxed: Relaxation, shares: Floats) -> list[Node]:
        """The LP stays at a design whose cuts it has, so a tolerance hides something. Splitting removes that, and
        once a single design is left, its own cost is its bound."""
        oracle = self.oracle
        box = node.box
        bound = max(node.bound, relaxed.value)
        undecided = self.splits.undecided(box)
        if len(undecided):
            split = int(undecided[np.argmin(np.abs(shares[undecided] - 0.5))])
            return [self._child(node, split, up, relaxed, bound) for up in (False, True)]
        is_amount = ((box.lower < box.upper) & ~self.splits.is_integer)[: len(relaxed.y)]
        if not is_amount.any():
            return self._close(box, max(bound, oracle.bound_at(relaxed.y)))
        for nudge in NUDGES:
            raised = np.minimum(relaxed.y * (1 + nudge * is_amount), box.upper[: len(relaxed.y)])
            if bound < oracle.cutoff and oracle.try_design(raised):
                return [node._replace(bound=bound, made_by=None)]
        return self._close(box, bound)

    def _child(
        self, node: Node, split: int, up: bool, parent: Relaxation, bound: float, share: float | None = None
    ) -> Node:
        self.made += 1
        made_by = None if share is None else (split, up, share, parent.value)
        return Node(bound, -self.made, self.splits.child(node.box, split, up, parent.x), node.core, made_by)

    def _narrowed(self, box: Box, relaxed: Relaxation) -> Box:
        """Fixes each whole number for which one step, by its reduced cost alone, would pass the cutoff."""
        room = self.oracle.cutoff - relaxed.value
        rises = relaxed.reduced > 0
        fixable = (np.abs(relaxed.reduced) >= room) & self.splits.is_integer & (box.lower < box.upper)
        fixable &= relaxed.x == np.where(rises, box.lower, box.upper)
        if self.keeps_all or not fixable.any():
            return box
        self._close(box, relaxed.value + np.abs(relaxed.reduced[fixable]).min())
        return Box(np.where(fixable & ~rises, box.upper, box.lower), np.where(fixable & rises, box.lower, box.upper))

    def _branch(self, node: Node, relaxed: Relaxation, candidates: Ints, shares: Floats) -> list[Node]:
        self.latest = relaxed.y
        box = self._narrowed(node.box, relaxed)
        bound = max(node.bound, relaxed.value)
        gains = self.costs.gains(candidates, shares[candidates])
        proven = np.full(gains.shape, bound)
        order = np.argsort(-score(gains, self.splits.stakes[candidates]), kind="stable")
        unsure = order[self.costs.seen[:, candidates[order]].min(axis=0) < tuning.RELIABLE]
        for at in unsure[: tuning.LOOKAHEAD] if len(candidates) > 1 else ():
            for up in (False, True):
                trial = self._relax(self.splits.child(box, candidates[at], up, relaxed.x))
                proven[int(up), at] = max(bound, trial.value) if trial else math.inf
                gains[int(up), at] = min(proven[int(up), at], self.oracle.cutoff, bound + abs(bound) + 1) - bound
                if trial:
                    self.costs.record(candidates[at], up, shares[candidates[at]], trial.value - relaxed.value)
        at = int(np.argmax(score(gains, self.splits.stakes[candidates])))
        split = int(candidates[at])
        children = []
        for up in sorted((False, True), key=lambda up: gains[int(up), at]):
            child = self._child(node._replace(box=box), split, up, relaxed, proven[int(up), at], shares[split])
            children += [child] if child.bound < self.oracle.cutoff else self._close(child.box, child.bound)
        return children
