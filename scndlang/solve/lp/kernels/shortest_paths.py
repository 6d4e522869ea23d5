"""The shortest paths from one vertex to all others."""

import numpy as np
from scipy import sparse

from scndlang.network.scenario import Floats
from scndlang.solve.lp.kernels.library import address, library


def shortest_paths(starts: np.ndarray, heads: np.ndarray, lengths: Floats, origin: int) -> tuple[Floats, np.ndarray]:
    """Return each vertex's distance and predecessor. The arcs are sorted by their tails, with 32-bit numbers, and
    no length is below 0."""
    count = len(starts) - 1
    if (compiled := library()) is None:
        from scipy.sparse.csgraph import dijkstra

        graph = sparse.csr_array((lengths, heads, starts), shape=(count, count))
        return dijkstra(graph, indices=origin, return_predecessors=True)
    distance = np.empty(count)
    before = np.empty(count, dtype=np.int32)
    queue = np.empty(count + 1, dtype=np.int32)
    is_queued = np.empty(count, dtype=bool)
    arcs = address(starts, np.int32, count + 1), address(heads, np.int32, starts[-1])
    written = (each.ctypes.data for each in (distance, before, queue, is_queued))
    compiled.shortest_paths(count, *arcs, address(lengths, np.float64, len(heads)), origin, *written)
    return distance, before
