"""The paths that any scenario has found, for all to use (the end of the paper's section 3.2)."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from scndlang.network.operations import SHORTAGES, Kind
from scndlang.network.parts import NONE
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.paths.pricing import PathGraph, Paths, joined


class PathPool:
    """The pool, with what the path programs of all scenarios have in common."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        program = layout.program
        activities = program.network.activities
        self.graph = PathGraph(program)
        self.ends = np.flatnonzero(layout.has_demand | layout.is_input)
        self.is_dead_end = layout.has_demand | layout.is_input
        self.is_dead_end[program.reach.tail] = False
        # Along a path the balances cancel, so only those where paths end remain (equations 73 and 74).
        self.lasting_rows = np.concatenate([self.ends, layout.lasting_rows[layout.balance_count :]])
        self.gated = np.flatnonzero((layout.gate != NONE) & (activities.kind != Kind.CURVE_PIECE))
        self.single_steps = activities.of_kind(*SHORTAGES, Kind.CURVE_PIECE)  # each is a column by itself
        self.charges = self.charges_in(program.matrix)
        self._keys: set[int] = set()
        self._hold(Paths(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)))

    def charges_in(self, matrix: sparse.csc_array) -> sparse.csr_array:
        """Return, for each arc of the graph, its coefficients in all rows but the balances at its own ends."""
        graph = self.graph
        arcs = np.arange(len(graph.activity))
        inner = np.flatnonzero(graph.tail != graph.origin)
        signs = np.repeat([1.0, -1.0], [len(arcs), len(inner)])
        ends = sparse.csr_array(
            (signs, (np.concatenate([arcs, inner]), np.concatenate([graph.head, graph.tail[inner]]))),
            shape=(len(arcs), matrix.shape[0]),
        )
        charges = sparse.csr_array(matrix.T[graph.activity] - ends)
        charges.eliminate_zeros()
        return charges

    def __len__(self) -> int:
        return len(self.end)

    def add(self, batches: Sequence[Paths]) -> None:
        """Take in those of these paths that the pool lacks."""
        if batches:
            found = joined(batches)
            new = {key: at for at, key in enumerate(found.keys().tolist()) if key not in self._keys}
            self._keys.update(new)
            self._hold(joined([self.paths, found.picked(np.array(list(new.values()), dtype=np.intp))]))

    def _hold(self, paths: Paths) -> None:
        self.paths = paths
        graph = self.graph
        self.end = self.layout.program.network.activities.balance[paths.activity[paths.starts]]
        entries = (
            np.ones(len(paths.activity)),
            graph.arc_of[paths.activity],
            np.append(paths.starts, len(paths.activity)),
        )
        self.arcs = sparse.csr_array(entries, shape=(len(self.end), len(graph.activity)))
