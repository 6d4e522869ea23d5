"""The ways to split a model's operations into LPs that can be solved apart. Every machine splits alike."""

import hashlib
import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import entries_in
from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.solve.benders.cuts.sites_over_time import LiftingOverTime
from scndlang.solve.benders.subproblems.aggregated import AggregatedLp, CutSolver, row_sums
from scndlang.solve.benders.subproblems.layout import Extent, Layout
from scndlang.solve.benders.subproblems.lp import ArcSolver
from scndlang.solve.benders.subproblems.terms import Terms
from scndlang.solve.benders.subproblems.trunk import Trunk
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
    is_tied = terms.tie_scenarios or network.tree.shared.any()
    return Children(terms, control) if is_tied else ByScenario(terms, control)


def least_sum(weights: Floats, upper: Floats) -> float:
    """Return the least weighted sum of quantities that lie between 0 and `upper`."""
    return float(weights[weights < 0] @ upper[weights < 0])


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
        for index in range(len(network.scenarios) if program.scenario_rules and len(network.periods) > 1 else 0):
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
    each layout is as large as the whole model. A new block begins wherever the scenario tree branches.
    """

    def __init__(self, terms: Terms, control: Control, row_period: Ints) -> None:
        super().__init__(terms, control)
        network = self.network
        leaders = network.tree.leaders
        periods = np.arange(len(network.periods))
        branches = np.diff(leaders, prepend=NONE).any(axis=0)
        starts = np.flatnonzero(branches | (periods % math.ceil(len(periods) / settings.GROUPS) == 0))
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
        self.is_nonanticipative = np.array_equal(self.lp_of, np.take_along_axis(self.lp_of, leaders[:, starts], 0))

    def _by_block(self, periods: Ints) -> list[Ints]:
        block = self.block[periods]
        return np.split(
            np.argsort(block, kind="stable"), np.cumsum(np.bincount(block, minlength=self.block[-1] + 1))[:-1]
        )

    def _fingerprints(self, scenario: int, members: list[list[Ints]]) -> list[bytes]:
        """Return one for each block. Bounds are left out: they depend on other periods, but any scenario's will do."""
        values = self.values(scenario)
        charged = self.program.network.charges
        # By name, as a rule may count one charge alone.
        by_name = (values.charge * (charged.name == name) for name in range(len(charged.names)))
        money = values.cost, *(charged.unit_costs(rates, len(values.cost)) for rates in by_name)
        groups = (*money, values.blocked, values.gain), (values.demand, values.handling, values.price)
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

    Each scenario but the parent is a child, with the periods after it leaves the trunk. It takes as given some numbers
    of a *point*: the design, the trunk's columns that reach into its rows, and its share of each term but the main one.
    """

    def __init__(self, terms: Terms, control: Control) -> None:
        super().__init__(terms, control)
        self.lp_of = np.zeros_like(self.lp_of)  # to the master, they and their parent are one subproblem
        self.trunk = trunk = Trunk(self.network)
        self.parent = trunk.parent
        self.scenarios = trunk.children  # by child
        self.share_count = count = len(terms.terms) - 1  # for each child
        self.rows = RowPeriods(self.program, control)
        self.layouts: dict[int, Layout] = {}  # by first period
        self._reaching: dict[int, Ints] = {}  # likewise: the earlier activities that have entries in its rows
        for start, is_unlike in self._rules_unlike_the_trunk().items():
            control.check()
            own = np.flatnonzero((self.rows.last >= start) | is_unlike)
            shared = np.flatnonzero(trunk.period < start)
            entries = sparse.coo_array(self.rows.pattern[:, shared][own])
            self._reaching[start] = shared[np.unique(entries.col)]
            extent = Extent(np.flatnonzero(trunk.period >= start), own, fed=own[entries.row], extra_rows=count)
            self.layouts[start] = Layout(self.program, extent)
        reached = [trunk.columns(s, self._reaching[trunk.held[s]]) for s in self.scenarios.tolist()]
        self.crossing: Ints = np.unique(np.concatenate([np.zeros(0, dtype=np.intp), *reached]))  # columns of the trunk
        size = len(self.network.choices)
        shares = size + len(self.crossing) + np.arange(len(reached) * count).reshape(len(reached), count)
        self.reads = [  # by child: its places in the point
            np.concatenate([np.arange(size), size + np.searchsorted(self.crossing, columns), own])
            for columns, own in zip(reached, shares, strict=True)
        ]

    def _rules_unlike_the_trunk(self) -> dict[int, Flags]:
        """Flag, for each first period, the rows of rules that ask something else of a child than the trunk's do."""
        trunk = self.trunk
        rules = self.program.rows["rule"]
        differs = {
            start: np.zeros(self.program.height, dtype=bool) for start in set(trunk.held[self.scenarios].tolist())
        }
        held: dict[int, Floats] = {}
        for scenario in [self.parent, *self.scenarios.tolist()] if self.program.scenario_rules and any(differs) else ():
            own = self.scenario(scenario)
            sides = np.array([own.row_lower[rules], own.row_upper[rules]])
            if scenario in trunk.stems:
                held[scenario] = sides
            leader = trunk.leaders[scenario, self.rows.last[rules]]
            for other in set(leader.tolist()) - {scenario}:
                is_other = (np.isfinite(sides) & (sides != held[other])).any(axis=0)
                differs[trunk.held[scenario]][rules] |= is_other & (leader == other)
        return differs

    def layout(self, index: int) -> Layout:
        """Return the layout of all children with its first period."""
        return self.layouts[self.trunk.held[self.scenarios[index]]]

    def solver(self, index: int) -> ArcSolver | CutSolver:
        """Return a new solver. Its cuts are over the places that it `reads`, so they do not grow with the children."""
        solver = super().solver(index)
        solver.reads = self.reads[max(index, ~index)]
        return solver

    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """Return a child's LP, coupled to the numbers that it reads. The parent accounts for the terms' constants."""
        layout = self.layout(index)
        scenario = int(self.scenarios[index])
        whole = self.scenario(scenario)
        own = layout.part_of(whole)
        handed = whole.matrix[:, self._reaching[self.trunk.held[scenario]]][layout.extent.rows]
        coupling = sparse.hstack([own.coupling, handed], format="csr")
        if not self.share_count:
            return own._replace(coupling=coupling), 0.0

        values = self.values(scenario)
        terms = self.terms.terms[1:]
        sums = [sparse.csr_array(term.weights(values)[None, layout.extent.activities]) for term in terms]
        is_possible = self.network.probabilities[scenario] > 0
        signs = [term.signs if is_possible or term.counts_in_all else () for term in terms]
        with_shares = own._replace(
            matrix=sparse.vstack([own.matrix, *sums], format="csc"),
            coupling=sparse.block_diag([coupling, -sparse.eye_array(len(terms))], format="csr"),
            row_lower=np.append(own.row_lower, [0.0 if -1 in each else -math.inf for each in signs]),
            row_upper=np.append(own.row_upper, [0.0 if 1 in each else math.inf for each in signs]),
        )
        return with_shares, 0.0

    def trunk_lp(self) -> tuple[ScenarioProgram, Ints]:
        """Return the trunk's program, with the main term as its cost; and which of a scenario's rows each row is."""
        trunk = self.trunk
        parts = []
        for scenario, is_own in trunk.stems.items():
            whole = self.scenario(scenario)
            own, rows = np.flatnonzero(is_own[trunk.period]), np.flatnonzero(is_own[self.rows.last])
            row, activity, weight = entries_in(whole.matrix.tocsr(), rows)
            entries = weight, (row, trunk.columns(scenario, activity))
            matrix = sparse.csr_array(entries, shape=(len(rows), len(trunk.activities)))
            sides = whole.row_lower[rows], whole.row_upper[rows]
            parts.append((matrix, whole.coupling[rows], whole.cost[own], whole.upper[own], *sides, rows))
        matrices, couplings, *arrays = zip(*parts, strict=True)
        cost, upper, row_lower, row_upper, rows = map(np.concatenate, arrays)
        matrix, coupling = sparse.vstack(matrices, format="csc"), sparse.vstack(couplings, format="csr")
        whole = self.scenario(self.parent)
        return ScenarioProgram(
            cost, upper, matrix, coupling, row_lower, row_upper, whole.balance_upper, whole.demand
        ), rows
