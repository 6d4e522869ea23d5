"""One branch-and-bound tree over the warm master LP, with cuts added wherever they are needed."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition.branching import Box, PseudoCosts, score
from scndlang.solve.decomposition.heuristics import LocalSearch
from scndlang.solve.decomposition.master import Relaxation
from scndlang.solve.decomposition.oracle import Oracle

RELIABLE = 2  # trials of each side of a split, before its pseudo-costs are believed
LOOKAHEAD = 6  # splits tried at one node
CUT_SHARE = 0.7  # work on rounds at fractional points, for each unit of the master's
GLANCE_SHARE = 1.0  # and on the likely scenarios alone
SEARCH_SHARE = 0.15  # of all work, for local search
# These are shares of the open gap.
PLUNGE = 0.3  # how far behind the best node a dive may fall
SLACK = 0.05  # what the pool's cuts may still add to a node's bound
ACCURACY = 0.02  # of pricing, at a fractional point
WORTHWHILE = 0.1  # what a round at a fractional point must promise, to go on


class Node(NamedTuple):
    bound: float
    number: int  # breaks ties, the newest first
    box: Box
    made_by: tuple[int, bool, float, float] | None = None  # the split, its side, its share and the parent's value


class Tree:
    def __init__(self, oracle: Oracle, local_search: LocalSearch) -> None:
        self.oracle, self.master, self.local_search = oracle, oracle.master, local_search
        self.splits = self.master.splits
        self.costs = PseudoCosts(len(self.splits))
        self.open = [Node(oracle.bound, 0, self.master.box)]
        self.closed_bound = math.inf  # the lowest among the parts that are done with
        self.nodes = self.made = 0
        self.cut_work = self.glance_work = 0.0
        self.first_work = self.master.work

    def search(self) -> None:
        node: Node | None = None
        while node or self.open:
            self.oracle.control.check()
            is_best = node is None
            node = node or heapq.heappop(self.open)
            self.oracle.raise_bound(min(node.bound, self.closed_bound, self.open[0].bound if self.open else math.inf))
            if is_best and node.bound < self.oracle.cutoff:
                self.local_search.improve(SEARCH_SHARE * self.oracle.total_work)
            node = self._next(self._process(node, is_best))
        self.oracle.raise_bound(self.closed_bound)

    def _next(self, children: list[Node]) -> Node | None:
        """Stays in this part of the tree, where the LP is warm, unless it has fallen well behind the best part."""
        for child in children[1:]:
            heapq.heappush(self.open, child)
        if not children:
            return None
        lowest = self.oracle.bound
        if self.oracle.best is None or children[0].bound - lowest <= PLUNGE * (self.oracle.cutoff - lowest):
            return children[0]
        heapq.heappush(self.open, children[0])
        return None

    def _close(self, bound: float) -> list[Node]:
        self.closed_bound = min(self.closed_bound, bound)
        return []

    def _relax(self, box: Box, exactly: bool = False) -> Relaxation | None:
        oracle = self.oracle
        slack = 0.0 if exactly or oracle.best is None else SLACK * (oracle.cutoff - oracle.bound)
        return self.master.solve(box, oracle.cutoff, slack)

    def _process(self, node: Node, is_best: bool) -> list[Node]:
        oracle, box = self.oracle, node.box
        if node.bound >= oracle.cutoff:
            return self._close(node.bound)
        self.nodes += 1
        oracle.control.report(nodes=self.nodes)
        relaxed = self._relax(box)
        if relaxed and node.made_by:
            self.costs.record(*node.made_by[:3], relaxed.value - node.made_by[3])
        if relaxed and relaxed.value < oracle.cutoff and self._may_glance():
            work = oracle.work
            oracle.glance(relaxed.y, self._accuracy(relaxed))
            self.glance_work += oracle.work - work
            relaxed = self._relax(box)
        while True:
            oracle.control.check()
            if relaxed is None:
                return []
            if relaxed.value >= oracle.cutoff:
                return self._close(relaxed.value)
            shares, fractional = self.splits.fractional(relaxed.x)
            if len(fractional) and not (is_best and self._may_cut()):
                return self._branch(node, relaxed, fractional, shares)
            if len(fractional):
                work, is_best = oracle.work, False
                oracle.probe(relaxed.y, self._accuracy(relaxed), relaxed.value + WORTHWHILE * self._left(relaxed))
                self.cut_work += oracle.work - work
            elif relaxed.is_exact and not oracle.try_design(relaxed.y):
                return self._stuck(node, relaxed, shares)
            relaxed = self._relax(box, exactly=not len(fractional))

    def _left(self, relaxed: Relaxation) -> float:
        """The open gap, or 2% while there is no good design to measure it by."""
        return min(self.oracle.cutoff - self.oracle.bound, 0.02 * (abs(relaxed.value) or 1.0))

    def _accuracy(self, relaxed: Relaxation) -> float:
        return ACCURACY * self._left(relaxed) / (abs(relaxed.value) or 1.0)

    def _may_glance(self) -> bool:
        return len(self.oracle.likely) > 0 and self.glance_work < GLANCE_SHARE * (self.master.work - self.first_work)

    def _may_cut(self) -> bool:
        return self.cut_work < CUT_SHARE * (self.master.work - self.first_work)

    def _stuck(self, node: Node, relaxed: Relaxation, shares: Floats) -> list[Node]:
        """The LP stays at a design whose cuts it has, so a tolerance hides something. Splitting removes that."""
        undecided = self.splits.undecided(node.box)
        if not len(undecided):
            return self._close(max(node.bound, relaxed.value))
        split = int(undecided[np.argmin(np.abs(shares[undecided] - 0.5))])
        bound = max(node.bound, relaxed.value)
        return [self._child(node.box, split, up, bound) for up in (False, True)]

    def _child(self, box: Box, split: int, up: bool, bound: float, origin: tuple[float, float] | None = None) -> Node:
        self.made += 1
        return Node(bound, -self.made, self.splits.child(box, split, up), (split, up, *origin) if origin else None)

    def _narrowed(self, box: Box, relaxed: Relaxation) -> Box:
        """Fixes each choice whose reduced cost alone would pass the cutoff."""
        room = self.oracle.cutoff - relaxed.value
        fixable = (np.abs(relaxed.reduced) >= room) & self.splits.is_integer & (box.lower < box.upper)
        if not fixable.any():
            return box
        self._close(relaxed.value + np.abs(relaxed.reduced[fixable]).min())
        rises = relaxed.reduced > 0
        return Box(np.where(fixable & ~rises, box.upper, box.lower), np.where(fixable & rises, box.lower, box.upper))

    def _branch(self, node: Node, relaxed: Relaxation, candidates: Ints, shares: Floats) -> list[Node]:
        box, bound = self._narrowed(node.box, relaxed), max(node.bound, relaxed.value)
        gains = self.costs.gains(candidates, shares[candidates])
        proven = np.full(gains.shape, bound)
        order = np.argsort(-score(gains), kind="stable")
        unsure = order[self.costs.seen[:, candidates[order]].min(axis=0) < RELIABLE]
        for at in unsure[:LOOKAHEAD] if len(candidates) > 1 else ():
            for up in (False, True):
                trial = self._relax(self.splits.child(box, candidates[at], up))
                proven[int(up), at] = max(bound, trial.value) if trial else math.inf
                gains[int(up), at] = min(proven[int(up), at], self.oracle.cutoff, bound + abs(bound) + 1) - bound
                if trial:
                    self.costs.record(candidates[at], up, shares[candidates[at]], trial.value - relaxed.value)
        at = int(np.argmax(score(gains)))
        split, children = int(candidates[at]), []
        for up in sorted((False, True), key=lambda up: gains[int(up), at]):
            if proven[int(up), at] >= self.oracle.cutoff:
                self._close(proven[int(up), at])
            else:
                children.append(self._child(box, split, up, proven[int(up), at], (shares[split], relaxed.value)))
        return children
