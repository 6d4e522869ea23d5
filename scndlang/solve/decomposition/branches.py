"""Splits scenarios that are tied together into a trunk and branches.

The trunk is the scenario that becomes known last, and so holds every shared period. Each other scenario is a branch
with its own periods alone. It takes as given a *point*: the design, those quantities of the trunk that reach into any
branch's rows, and each branch's share of each term other than the main one.
"""

import math

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.network.operations import Kind
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.decomposition.layout import Extent, Layout
from scndlang.solve.decomposition.partition import Partition, RowPeriods, shared_periods
from scndlang.solve.decomposition.terms import Terms

TRACE = 1e-5  # in scaled units: far above the LP solver's tolerance, and far below any real quantity


class Branches(Partition):
    """An LP for each scenario but the trunk's."""

    def __init__(self, program: Program, terms: Terms) -> None:
        super().__init__(program, terms)
        network = self.network
        shared = shared_periods(program)
        self.trunk = int(np.lexsort((-network.probabilities, -shared))[0])  # a scenario
        order = np.argsort(-network.probabilities, kind="stable")
        self.scenarios: Ints = order[order != self.trunk]  # by branch
        self.starts: Ints = shared[self.scenarios]  # by branch: its first period
        self.share_count = len(terms.terms) - 1  # for each branch
        self.layouts: dict[int, Layout] = {}  # by first period
        self.crossing: Ints = np.zeros(0, dtype=np.intp)  # activities
        if shared.any():
            self._lay_out_by_start()
        else:
            extent = Extent(np.arange(len(network.activities)), np.arange(program.height), extra_rows=self.share_count)
            self.layouts[0] = Layout(program, extent)

    def __len__(self) -> int:
        return len(self.scenarios)

    def _lay_out_by_start(self) -> None:
        periods = self.network.activities.period
        rows = RowPeriods(self.program)
        for start in np.unique(self.starts).tolist():
            own = np.flatnonzero((rows.last >= start) | self._rules_unlike_the_trunk(start))
            shared = np.flatnonzero(periods < start)
            reaching = sparse.coo_array(rows.pattern[:, shared][own])
            self.crossing = np.union1d(self.crossing, shared[reaching.col])
            fed = own[np.unique(reaching.row)]
            extent = Extent(np.flatnonzero(periods >= start), own, fed=fed, extra_rows=self.share_count)
            self.layouts[start] = Layout(self.program, extent)

    def _rules_unlike_the_trunk(self, start: int) -> Flags:
        """By row: those of rules that ask something else of a branch with this start than of the trunk."""
        program = self.program
        rules = self.program.rows["rule"]
        differs = np.zeros(program.height, dtype=bool)
        if program.scenario_rules:
            trunk = program.scenario(self.trunk)
            for own in map(program.scenario, self.scenarios[self.starts == start].tolist()):
                for mine, theirs in ((own.row_lower, trunk.row_lower), (own.row_upper, trunk.row_upper)):
                    differs[rules] |= (np.isfinite(mine) & (mine != theirs))[rules]
        return differs

    def with_traces(self, point: Floats) -> Floats:
        """The point with a trace of each reserve, stock and shipment that it has none of, but could have.

        Where a branch is handed none, any high price is optimal, and a cut with such a price says nothing once the
        trunk hands over a little. A trace settles the price, and the basis then stays optimal without it.
        """
        choices = self.network.choices
        design = np.where(self.program.is_integer, point[: len(choices)] > 0.5, 1.0)
        may_have = np.zeros(len(point), dtype=bool)
        for index, choice in enumerate(choices):
            may_have[index] = (
                choice.kind == "reserve" and choice.upper > 0 and design[list(choice.gate)].sum() >= bool(choice.gate)
            )
        is_handed = np.isin(self.network.activities.kind[self.crossing], (Kind.FLOW, Kind.STORE))
        may_have[len(choices) :][: len(self.crossing)] = is_handed & ~self.network.closed_by(design)[self.crossing]
        return np.where(may_have, np.maximum(point, TRACE), point)

    def layout(self, index: int) -> Layout:
        """That of all branches with its first period."""
        return self.layouts[int(self.starts[index])]

    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """Its coupling has a column for each number of the point. The trunk accounts for the terms' constants."""
        layout = self.layout(index)
        scenario = int(self.scenarios[index])
        whole = self.scenario(scenario)
        own = layout.part_of(whole)
        is_shared = self.network.activities.period[self.crossing] < self.starts[index]
        handed = sparse.csr_array(whole.matrix[:, self.crossing][layout.extent.rows] * is_shared)
        handed.eliminate_zeros()
        coupling = sparse.hstack([own.coupling, handed], format="csr")
        if not self.share_count:
            return own._replace(coupling=coupling), 0.0

        values = self.values(scenario)
        terms = self.terms.terms[1:]
        count = self.share_count
        sums = [sparse.csr_array(term.weights(values)[None, layout.extent.activities]) for term in terms]
        shares = -sparse.eye_array(count, count * len(self), k=count * index)
        is_possible = self.network.probabilities[scenario] > 0
        signs = [term.signs if is_possible or term.counts_in_all else () for term in terms]
        with_shares = own._replace(
            matrix=sparse.vstack([own.matrix, *sums], format="csc"),
            coupling=sparse.block_diag([coupling, shares], format="csr"),
            row_lower=np.append(own.row_lower, [0.0 if -1 in each else -math.inf for each in signs]),
            row_upper=np.append(own.row_upper, [0.0 if 1 in each else math.inf for each in signs]),
        )
        return with_shares, 0.0
