"""Pricing by shortest paths (equations 86 to 89): one tree for each commodity, all grown in a single call.

The graph's vertices are the balances, and one origin (the paper's dummy origins). Its arcs are the activities that
count as throughput: supplying and making leave the origin.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.graph import ranges
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.lp.kernels.shortest_paths import shortest_paths


class Paths(NamedTuple):
    """Some paths, stored end to end. Each lists its activities from its end backwards."""

    length: Ints
    activity: Ints

    @property
    def starts(self) -> Ints:
        """Return where each path's activities begin."""
        return np.cumsum(self.length) - self.length

    def sums(self, by_activity: np.ndarray) -> np.ndarray:
        """Return each path's sum over its activities."""
        return np.add.reduceat(by_activity[self.activity], self.starts)

    def keys(self) -> Ints:
        """Return a hash of each path. Two that collided would cost us a column, and never a valid bound."""
        mixed = (self.activity.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
        return (np.add.reduceat(mixed ^ (mixed >> np.uint64(29)), self.starts) >> np.uint64(1)).astype(np.intp)

    def picked(self, which: Ints) -> "Paths":
        """Return only these paths."""
        return Paths(self.length[which], self.activity[ranges(self.starts[which], self.length[which])])


def joined(batches: Sequence[Paths]) -> Paths:
    """Return several batches as one."""
    return Paths(np.concatenate([b.length for b in batches]), np.concatenate([b.activity for b in batches]))


class Trees(NamedTuple):
    """The cheapest way to each balance, at some lengths of the arcs."""

    distance: Floats  # by balance; infinite where no path arrives
    before: Ints  # by balance, the vertex before it
    lengths: Floats  # by arc, in the graph's order
    toll: float  # no arc's length is below minus this


class PathGraph:
    """The graph that is the same in every scenario."""

    def __init__(self, program: Program) -> None:
        network = program.network
        self.origin = len(network.balances)
        arcs = np.flatnonzero(network.is_throughput)
        tail = np.where(network.activities.source[arcs] == NONE, self.origin, network.activities.source[arcs])
        keys = tail * (self.origin + 1) + network.activities.balance[arcs]
        order = np.argsort(keys, kind="stable")
        self.activity = arcs[order]
        self.tail = tail[order]
        self.head = network.activities.balance[arcs][order]
        self.arc_of = np.full(len(network.activities), NONE)
        self.arc_of[self.activity] = np.arange(len(arcs))
        # Modes make parallel arcs, as do supplying and making at one node.
        self.keys, self.first = np.unique(keys[order], return_index=True)
        self.parallel = np.diff(self.first, append=len(arcs))
        self.starts = np.searchsorted(self.tail[self.first], np.arange(self.origin + 2)).astype(np.int32)
        self.heads = self.head[self.first].astype(np.int32)
        # Every arc that is on no cycle leads to a higher level.
        depth = program.reach.depth[program.reach.component]
        self.level = np.append(depth.max(initial=0) + 1 - depth, 0).astype(float)
        self.climb = self.level[self.head] - self.level[self.tail]

    def trees(self, lengths: Floats) -> Trees:
        """Return the trees at these lengths of the arcs.

        A rule can make a length negative, but only off cycles. There a toll on each level climbed makes up for it, and
        costs all paths to a balance alike.
        """
        toll = 0.0
        if lengths.min(initial=0.0) < 0:
            toll = max(0.0, -lengths[self.climb > 0].min(initial=0.0))
            lengths = np.maximum(lengths + toll * self.climb, 0.0)
        shortest = lengths if len(self.keys) == len(lengths) else np.minimum.reduceat(lengths, self.first)
        distance, before = shortest_paths(self.starts, self.heads, shortest, self.origin)
        return Trees((distance - toll * self.level)[:-1], before, lengths, toll)

    def paths(self, trees: Trees, ends: Ints) -> Paths:
        """Return the tree's path to each of these balances."""
        rows = []
        arcs = []
        row = np.arange(len(ends))
        here = ends
        while len(row):
            before = trees.before[here].astype(np.intp)
            pair = np.searchsorted(self.keys, before * (self.origin + 1) + here)
            arc = self.first[pair]
            for other in range(1, self.parallel[pair].max()):
                rival = self.first[pair] + np.minimum(other, self.parallel[pair] - 1)
                arc = np.where(trees.lengths[rival] < trees.lengths[arc], rival, arc)
            rows.append(row)
            arcs.append(arc)
            row = row[before != self.origin]
            here = before[before != self.origin]
        row = np.concatenate(rows)
        activity = self.activity[np.concatenate(arcs)]
        return Paths(np.bincount(row, minlength=len(ends)), activity[np.argsort(row, kind="stable")])
