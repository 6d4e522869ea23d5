"""Small array algorithms on directed graphs. Without cycles they need numpy alone, so `check` starts quickly."""

import numpy as np

from scndlang.network.scenario import Flags, Ints

QUICK_ROUNDS = 6


def ranges(starts: Ints, counts: Ints) -> Ints:
    """Return `arange(start, start + count)` for each pair, end to end."""
    ends = np.cumsum(counts)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - ends + counts, counts)


class Groups:
    """The positions in an array that hold each key from 0 to size - 1."""

    def __init__(self, keys: Ints, size: int) -> None:
        self.order = np.argsort(keys, kind="stable")
        self.starts = np.searchsorted(keys[self.order], np.arange(size + 1))

    def counts(self, keys: Ints) -> Ints:
        return self.starts[keys + 1] - self.starts[keys]

    def members(self, keys: Ints) -> Ints:
        return self.order[ranges(self.starts[keys], self.counts(keys))]

    def of(self, key: int) -> Ints:
        return self.order[self.starts[key] : self.starts[key + 1]]


def reachable(tails: Ints, heads: Ints, seeds: Ints, size: int) -> Flags:
    """Return, for each vertex, whether a path leads to it from a seed."""
    leaving = Groups(tails, size)
    seen = np.zeros(size, dtype=bool)
    frontier = seeds
    while len(frontier):
        seen[frontier] = True
        found = heads[leaving.members(frontier)]
        frontier = np.unique(found[~seen[found]])
    return seen


def depths(tails: Ints, heads: Ints, size: int) -> Ints:
    """Return the most arcs on a path that ends at each vertex, or -1 where a cycle leads to it."""
    leaving = Groups(tails, size)
    waiting = np.bincount(heads, minlength=size)
    depth = np.full(size, -1)
    frontier = np.flatnonzero(waiting == 0)
    level = 0
    while len(frontier):
        depth[frontier] = level
        found, counts = np.unique(heads[leaving.members(frontier)], return_counts=True)
        waiting[found] -= counts
        frontier = found[waiting[found] == 0]
        level = level + 1
    return depth


def near_cycles(tails: Ints, heads: Ints, size: int) -> Flags:
    """Return the arcs on a cycle, or on a path from one cycle to another."""
    return (depths(tails, heads, size) < 0)[tails] & (depths(heads, tails, size) < 0)[heads]


def strong_components(tails: Ints, heads: Ints, size: int) -> tuple[int, Ints]:
    """Return the number of groups of vertices that can all reach one another, and each vertex's group."""
    cyclic = near_cycles(tails, heads, size)
    tails = tails[cyclic]
    heads = heads[cyclic]
    # Most graphs have no cycles, or a few tight groups. Finding those takes less time than loading SciPy's csgraph.
    lowest_before = np.arange(size)
    lowest_after = np.arange(size)
    for _ in range(QUICK_ROUNDS):
        if (lowest_before == lowest_after).all() and (lowest_before[tails] == lowest_before[heads]).all():
            firsts, groups = np.unique(lowest_before, return_inverse=True)
            return len(firsts), groups
        np.minimum.at(lowest_before, heads, lowest_before[tails])
        np.minimum.at(lowest_after, tails, lowest_after[heads])
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    count, groups = csgraph.connected_components(graph, connection="strong")
    return count, groups.astype(np.intp)
