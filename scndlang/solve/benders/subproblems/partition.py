"""The ways to split a model's operations into LPs that can be solved apart. Every machine splits alike."""

import hashlib
import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.network.operations import Kind
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.solve.benders.cuts.sites_over_time import LiftingOverTime
from scndlang.solve.benders.subproblems.aggregated import AggregatedLp, CutSolver, row_sums
from scndlang.solve.benders.subproblems.layout import Extent, Layout
from scndlang.solve.benders.subproblems.lp import ArcSolver
from scndlang.solve.benders.subproblems.terms import Terms
from scndlang.solve.control import Control
from scndlang.solve.search import settings


class Partition(ABC):
    """Some LPs, known by number. Each minimizes the main term; those with the same layout can start from one another.

    The number `~index` stands for the time-aggregated form of an LP.
    """

    def __init__(self, terms: Terms, control: Control) -> None:
        self.program = terms.program
        self.network = terms.program.network
        self.terms = terms
        self.control = control
        self.lp_of: Ints = np.arange(len(self.network.scenarios))[:, None]  # by scenario: the LPs that add up to it

    @abstractmethod
    def layout(self, index: int) -> Layout:
        """Return the layout of one LP."""

    @abstractmethod
    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """Return one LP, and the constant in its value."""

    def solver(self, index: int) -> ArcSolver | CutSolver:
        """Return a new solver for one LP."""
        if index >= 0:
            return ArcSolver(self.layout(index), *self.lp(index), self.control)
        lp, constant = self.lp(~index)
        layout = self.layout(~index)
        return CutSolver(AggregatedLp(layout, lp, layout.shared(row_sums)), constant, None)

    def values(self, scenario: int) -> Values:
        """Return the network's numbers in one scenario. Every long loop passes here, so it looks at the time."""
        self.control.check()
        return self.network.values(self.network.scenarios[scenario])

    def scenario(self, index: int) -> ScenarioProgram:
        """Return a scenario's whole program, with the main term as its cost."""
        self.control.check()
        whole = self.program.scenario(index)
        main = self.terms.main
        return whole if main.is_cost else whole._replace(cost=main.weights(self.values(index)))

    def least(self, index: int) -> float:
        """Return a value below which no design lets this LP fall."""
        if self.terms.main.is_cost:
            return 0.0
        lp, constant = self.lp(index)
        return least_sum(lp.cost, lp.upper) + constant


def partition_of(program: Program, control: Control, is_wait_and_see: bool = False) -> Partition:
    """Return the finest split that the model allows, or that of its wait-and-see relaxation."""
    terms = Terms(program)
    network = program.network
    if is_wait_and_see:
        return WaitAndSee(terms, control)
    carried = network.activities.of_kind(Kind.RECEIVE, Kind.KEEP, Kind.KEEP_RESERVE, Kind.BACKLOG)
    if not terms.tie_scenarios and len(network.periods) > 1 and not len(carried):
        rows = RowPeriods(program, control)
        if (rows.first == rows.last).all() and (periods := ByPeriod(terms, control, rows.last)).is_nonanticipative:
            return periods
    is_tied = terms.tie_scenarios or shared_periods(program).any()
    return Children(terms, control) if is_tied else ByScenario(terms, control)


def least_sum(weights: Floats, upper: Floats) -> float:
    """Return the least weighted sum of quantities that lie between 0 and `upper`."""
    return float(weights[weights < 0] @ upper[weights < 0])


def shared_periods(program: Program) -> Ints:
    """Return how many periods each scenario shares with some other."""
    network = program.network
    periods = np.array([network.shared_periods(scenario) for scenario in network.scenarios], dtype=np.intp)
    return np.minimum(periods, np.sort(periods)[-2] if len(periods) > 1 else 0)


class ByScenario(Partition):
    """An LP for each scenario, where they share nothing."""

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.program)

    def layout(self, index: int) -> Layout:
        """Return the layout that all scenarios have."""
        return self._layout

    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """Return the scenario's program."""
        scenario = self.scenario(index)
        return scenario, self.terms.main.constant(scenario.demand)


class WaitAndSee(ByScenario):
    """An LP for each scenario, as if it were foreseen. That relaxes a model with linked periods, so no flows result."""

    def __init__(self, terms: Terms, control: Control) -> None:
        super().__init__(terms, control)
        self._sums: dict[int, sparse.csr_array] = {}  # by the period from which a scenario is known

    def solver(self, index: int) -> CutSolver:
        """Return a new solver that gives cuts alone."""
        layout = self._layout
        lp, constant = self.lp(max(index, ~index))
        source = (
            ArcSolver(layout, lp, 0.0, self.control) if index >= 0 else AggregatedLp(layout, lp, self._row_sums(~index))
        )
        return CutSolver(source, constant, LiftingOverTime(layout, lp))

    def _row_sums(self, index: int) -> sparse.csr_array:
        """Sum three spells apart: the lead-in, the time before the scenario is known, and the time after."""
        periods = self.network.periods
        known = self.network.scenarios[index].known_from
        if known not in self._sums:
            spells = np.searchsorted(sorted([periods.first, known]), np.arange(len(periods)), side="right")
            self._sums[known] = row_sums(self._layout, spells)
        return self._sums[known]


class RowPeriods:
    """The first and the last period that each row of the program concerns, in any scenario."""

    def __init__(self, program: Program, control: Control) -> None:
        network = program.network
        self.pattern = abs(program.matrix)  # where any scenario has an entry
        # Only rules can have entries in one scenario that the program's own matrix lacks.
        for index in range(len(network.scenarios) if program.scenario_rules else 0):
            control.check()
            if (matrix := program.scenario(index).matrix) is not program.matrix:
                self.pattern = self.pattern + abs(matrix)
        entries = sparse.coo_array(self.pattern)
        self.first = np.full(program.height, len(network.periods))
        self.last = np.full(program.height, -1)
        for name, periods in (("balance", network.balances.period), ("limit", network.limits.period)):
            self.first[program.rows[name]] = self.last[program.rows[name]] = periods
        np.minimum.at(self.first, entries.row, network.activities.period[entries.col])
        np.maximum.at(self.last, entries.row, network.activities.period[entries.col])
        self.last = np.maximum(self.last, 0)
        self.first = np.minimum(self.first, self.last)


class ByPeriod(Partition):
    """An LP for each block of periods that pass nothing on, and one more wherever a scenario differs in it.

    A scenario that spoils one year of ten then costs one LP. A block is a single period unless there are very many, as
    each layout is as large as the whole model. A new block begins wherever a scenario becomes known.
    """

    def __init__(self, terms: Terms, control: Control, row_period: Ints) -> None:
        super().__init__(terms, control)
        network = self.network
        shared = shared_periods(self.program)
        periods = np.arange(len(network.periods))
        starts = np.union1d(periods[:: math.ceil(len(periods) / settings.GROUPS)], shared[shared < len(periods)])
        self.block = np.searchsorted(starts, periods, side="right") - 1  # by period
        by_activity = self._by_block(network.activities.period)
        self.extents = list(map(Extent, by_activity, self._by_block(row_period)))
        self.layouts: dict[int, Layout] = {}
        by_limit = network.limits.period
        others = network.balances.period, by_limit, by_limit[network.additions.limit]
        members = [by_activity, *map(self._by_block, others)]
        self.examples: list[tuple[int, int]] = []  # by LP: a scenario that has it, and its block
        self.lp_of = np.zeros((len(network.scenarios), len(starts)), dtype=np.intp)
        known: dict[tuple[int, bytes], int] = {}
        for scenario in np.argsort(-network.probabilities, kind="stable").tolist():
            for block, fingerprint in enumerate(self._fingerprints(scenario, members)):
                self.lp_of[scenario, block] = known.setdefault((block, fingerprint), len(known))
                if len(known) > len(self.examples):
                    self.examples.append((scenario, block))
        # This fails where a rule of one scenario bears on a period that it shares.
        self.is_nonanticipative = all(
            len(set(lps[shared > at])) <= 1 for at, lps in zip(starts, self.lp_of.T, strict=True)
        )

    def _by_block(self, periods: Ints) -> list[Ints]:
        block = self.block[periods]
        return np.split(
            np.argsort(block, kind="stable"), np.cumsum(np.bincount(block, minlength=self.block[-1] + 1))[:-1]
        )

    def _fingerprints(self, scenario: int, members: list[list[Ints]]) -> list[bytes]:
        """Return one for each block. Bounds are left out: they depend on other periods, but any scenario's will do."""
        values = self.values(scenario)
        groups = (values.cost, values.blocked, values.gain), (values.demand, values.handling, values.price)
        digests = [hashlib.blake2b() for _ in self.extents]
        for group, by_block in zip((*groups, (values.base,), (values.added,)), members, strict=True):
            numbers = np.array(group)
            for digest, own in zip(digests, by_block, strict=True):
                digest.update(numbers[:, own].tobytes())
        if self.program.scenario_rules:
            whole = self.program.scenario(scenario)
            for extent, digest in zip(self.extents, digests, strict=True):
                rules = extent.rows[extent.rows >= self.program.rows["rule"].start]
                digest.update(np.array([whole.row_lower[rules], whole.row_upper[rules]]).tobytes())
        return [digest.digest() for digest in digests]

    def layout(self, index: int) -> Layout:
        """Return the layout of its block."""
        block = self.examples[index][1]
        if block not in self.layouts:
            self.control.check()
            self.layouts.setdefault(block, Layout(self.program, self.extents[block]))
        return self.layouts[block]

    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """Return one block of a scenario."""
        scenario, block = self.examples[index]
        whole = self.scenario(scenario)
        demand = whole.demand * (self.block[self.network.balances.period] == block)
        return self.layout(index).part_of(whole), self.terms.main.constant(demand)


class Children(Partition):
    """The child LPs of nested Benders, for scenarios that are tied together.

    The parent is the scenario that becomes known last, and so holds every shared period. Each other scenario is a child
    with its own periods alone. It takes as given a *point*: the design, those quantities of the parent that reach into
    any child's rows, and each child's share of each term other than the main one.
    """

    def __init__(self, terms: Terms, control: Control) -> None:
        super().__init__(terms, control)
        network = self.network
        shared = shared_periods(self.program)
        self.lp_of = np.zeros_like(self.lp_of)  # to the master, they and their parent are one subproblem
        self.parent = int(np.lexsort((-network.probabilities, -shared))[0])  # a scenario
        order = np.argsort(-network.probabilities, kind="stable")
        self.scenarios: Ints = order[order != self.parent]  # by child
        self.starts: Ints = shared[self.scenarios]  # by child: its first period
        self.share_count = len(terms.terms) - 1  # for each child
        self.layouts: dict[int, Layout] = {}  # by first period
        self.crossing: Ints = np.zeros(0, dtype=np.intp)  # activities
        if shared.any():
            self._lay_out_by_start()
        else:
            every = np.arange(len(network.activities)), np.arange(self.program.height)
            self.layouts[0] = Layout(self.program, Extent(*every, extra_rows=self.share_count))

    def _lay_out_by_start(self) -> None:
        periods = self.network.activities.period
        rows = RowPeriods(self.program, self.control)
        for start in np.unique(self.starts).tolist():
            self.control.check()
            own = np.flatnonzero((rows.last >= start) | self._rules_unlike_the_parent(start))
            shared = np.flatnonzero(periods < start)
            reaching = sparse.coo_array(rows.pattern[:, shared][own])
            self.crossing = np.union1d(self.crossing, shared[reaching.col])
            fed = own[np.unique(reaching.row)]
            extent = Extent(np.flatnonzero(periods >= start), own, fed=fed, extra_rows=self.share_count)
            self.layouts[start] = Layout(self.program, extent)

    def _rules_unlike_the_parent(self, start: int) -> Flags:
        """Flag the rows of rules that ask something else of a child with this start than of the parent."""
        rules = self.program.rows["rule"]
        differs = np.zeros(self.program.height, dtype=bool)
        if self.program.scenario_rules:
            parent = self.scenario(self.parent)
            for own in map(self.scenario, self.scenarios[self.starts == start].tolist()):
                for mine, theirs in ((own.row_lower, parent.row_lower), (own.row_upper, parent.row_upper)):
                    differs[rules] |= (np.isfinite(mine) & (mine != theirs))[rules]
        return differs

    def layout(self, index: int) -> Layout:
        """Return the layout of all children with its first period."""
        return self.layouts[int(self.starts[index])]

    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """Return a child's LP, coupled to each number of the point. The parent accounts for the terms' constants."""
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
        shares = -sparse.eye_array(count, count * len(self.scenarios), k=count * index)
        is_possible = self.network.probabilities[scenario] > 0
        signs = [term.signs if is_possible or term.counts_in_all else () for term in terms]
        with_shares = own._replace(
            matrix=sparse.vstack([own.matrix, *sums], format="csc"),
            coupling=sparse.block_diag([coupling, shares], format="csr"),
            row_lower=np.append(own.row_lower, [0.0 if -1 in each else -math.inf for each in signs]),
            row_upper=np.append(own.row_upper, [0.0 if 1 in each else math.inf for each in signs]),
        )
        return with_shares, 0.0
