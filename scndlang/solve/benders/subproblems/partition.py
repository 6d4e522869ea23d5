"""The ways to split a model's operations into LPs that can be solved apart. Every machine splits alike."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections import defaultdict
from functools import cached_property

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import maxima, sparse_rows
from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.formulation.sharing import SideBySide
from scndlang.network.graph import Groups
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.network.tree import Tree
from scndlang.solve.benders.cuts.sites_over_time import LiftingOverTime
from scndlang.solve.benders.subproblems.aggregated import AggregatedLp, CutSolver, row_sums
from scndlang.solve.benders.subproblems.layout import Extent, Layout
from scndlang.solve.benders.subproblems.lp import ArcSolver
from scndlang.solve.benders.subproblems.terms import MAIN, Terms
from scndlang.solve.control import Control
from scndlang.solve.search import settings


class Partition(ABC):
    """Some LPs, known by number. Each minimizes the main term; those with the same layout can start from one another.

    The number `~index` stands for the time-aggregated form of an LP.
    """

    def __init__(self, terms: Terms, control: Control) -> None:
        self.program = terms.program
        self.network = self.program.network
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
        if not rows.link_periods and (periods := ByPeriod(terms, control, rows.last)).is_nonanticipative:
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
        if index >= 0:
            return CutSolver(ArcSolver(layout, lp, 0.0, self.control), constant, LiftingOverTime(layout, lp))
        periods = self.network.periods
        if (known := self.network.scenarios[~index].known_from) not in self._sums:
            # Three spells are summed apart: the lead-in, the time before the scenario is known, and the time after.
            spells = np.searchsorted(sorted([periods.first, known]), np.arange(len(periods)), side="right")
            self._sums[known] = row_sums(layout, spells)
        return CutSolver(AggregatedLp(layout, lp, self._sums[known]), constant, LiftingOverTime(layout, lp))


class RowPeriods:
    """The last period that each row of the program concerns, in any scenario."""

    def __init__(self, program: Program, control: Control) -> None:
        network = program.network
        self.pattern = abs(program.matrix)  # where any scenario has an entry
        # Only rules can have entries in one scenario that the program's own matrix lacks.
        for index in range(len(network.scenarios) if program.scenario_rules and len(network.periods) > 1 else 0):
            control.check()
            if (matrix := program.scenario(index).matrix) is not program.matrix:
                self.pattern = self.pattern + abs(matrix)
        entries = sparse.coo_array(self.pattern)
        own = np.append(network.balances.period, network.limits.period)  # of the first rows
        row = np.append(np.arange(len(own)), entries.row)
        period = np.append(own, network.activities.period[entries.col])
        self.last = maxima(row, period, program.height).astype(np.intp)
        self.link_periods = bool((period < self.last[row]).any())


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
        self.extents = list(map(Extent, self._by_block(network.activities.period), self._by_block(row_period)))
        self.layouts: dict[int, Layout] = {}
        members = [self._by_block(network.subjects[field][0]) for field in Values._fields]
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
        groups = Groups(np.append(self.block, NONE)[periods], self.block[-1] + 1)
        return list(map(groups.of, range(self.block[-1] + 1)))

    def _fingerprints(self, scenario: int, members: list[list[Ints]]) -> list[bytes]:
        """Return one for each block. Bounds are left out: they depend on other periods, but any scenario's will do."""
        digests = [hashlib.blake2b() for _ in self.extents]
        for numbers, by_block in zip(self.values(scenario), members, strict=True):
            for digest, own in zip(digests, by_block, strict=True):
                digest.update(numbers[own].tobytes())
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

    The parent is the scenario that becomes known last. Each other one is a child, with the periods after it parts from
    the parent. Children that go on sharing periods are solved together, as a *family*; those LPs are numbered last.

    An LP reads some numbers of a *point*: the design, the parent's quantities that reach into its rows, and its
    children's shares of each term but the main one. Its value is a floor under the weighted sum of their main terms.
    Where the weights depend on the outcome, as under CVaR, a family has shares of the main term too. Each member then
    counts with its least weight, and what it has beyond its share with its greatest.
    """

    def __init__(self, terms: Terms, control: Control) -> None:
        super().__init__(terms, control)
        network = self.network
        leaders = network.tree.leaders
        self.lp_of = np.zeros_like(self.lp_of)  # to the master, they and their parent are one subproblem
        self.parent = int(np.lexsort((-network.probabilities, -network.tree.unknown))[0])  # a scenario
        order = np.argsort(-network.probabilities, kind="stable")
        self.scenarios: Ints = order[order != self.parent]  # by child
        self.starts: Ints = (leaders[self.scenarios] == leaders[self.parent]).sum(axis=1)  # by child: its first period
        self._lay_out_by_start()
        groups = defaultdict(list)
        for child, (scenario, start) in enumerate(zip(self.scenarios, self.starts, strict=True)):
            groups[start, leaders[scenario, start] if start < len(network.periods) else scenario].append(child)
        alone = [[child] for child in range(len(self.scenarios))]
        self.members = alone + [group for group in groups.values() if len(group) > 1]  # by LP: its children
        self.asked = [group[0] for group in groups.values() if len(group) == 1]  # the LPs that make up a plan
        self.asked += range(len(alone), len(self.members))
        self.weights = [(np.ones(1), np.ones(1))] * len(alone)  # by LP and member: the least and the greatest
        self.weights += [terms.main_weights(self.scenarios[family]) for family in self.members[len(alone) :]]
        self._families: dict[int, tuple[SideBySide, Layout]] = {}  # by LP

    def _lay_out_by_start(self) -> None:
        periods = self.network.activities.period
        rows = RowPeriods(self.program, self.control)
        self.layouts: dict[int, Layout] = {}  # by first period
        self._reaching: dict[int, Ints] = {}  # likewise: the earlier activities that have entries in its rows
        for start in np.unique(self.starts).tolist():
            self.control.check()
            own = np.flatnonzero((rows.last >= start) | self._rules_unlike_the_parent(start))
            shared = np.flatnonzero(periods < start)
            entries = sparse.coo_array(rows.pattern[:, shared][own])
            self._reaching[start] = shared[np.unique(entries.col)]
            extent = Extent(np.flatnonzero(periods >= start), own, fed=own[entries.row])
            self.layouts[start] = Layout(self.program, extent._replace(extra_rows=len(self.terms.terms) - 1))
        self.crossing: Ints = np.unique(np.concatenate([periods[:0], *self._reaching.values()]))  # activities

    def _rules_unlike_the_parent(self, start: int) -> Flags:
        """Flag the rows of rules that ask something else of a child with this start than of the parent."""
        rules = self.program.rows["rule"]
        differs = np.zeros(self.program.height, dtype=bool)
        if start and self.program.scenario_rules:
            parent = self.scenario(self.parent)
            for own in map(self.scenario, self.scenarios[self.starts == start].tolist()):
                for mine, theirs in ((own.row_lower, parent.row_lower), (own.row_upper, parent.row_upper)):
                    differs[rules] |= (np.isfinite(mine) & (mine != theirs))[rules]
        return differs

    def _shared_terms(self, index: int) -> range:
        return range(MAIN + np.array_equal(*self.weights[index]), len(self.terms.terms))

    def reads(self, index: int) -> Ints:
        """Return an LP's places in the point. Its cuts are over these alone, so they do not grow with the children."""
        size = len(self.network.choices)
        members = np.array(self.members[index])
        handed = size + np.searchsorted(self.crossing, self._reaching[self.starts[members[0]]])
        shares = np.add.outer(members * len(self.terms.terms), np.array(self._shared_terms(index), dtype=np.intp))
        return np.concatenate([np.arange(size), handed, size + len(self.crossing) + shares.ravel()])

    def layout(self, index: int) -> Layout:
        """Return the layout of all children with its first period, or a family's own."""
        members = self.members[index]
        layout = self.layouts[self.starts[members[0]]]
        if len(members) > 1 and index not in self._families:
            network, (activities, rows, *_) = self.network, layout.extent
            leaders = Tree.of(network.periods, [network.scenarios[s] for s in self.scenarios[members]]).leaders
            together = SideBySide(leaders, network.activities.period[activities], self.program.row_period[rows])
            terms = self._shared_terms(index)
            extent = layout.extent._replace(
                activities=activities[np.concatenate(together.new_columns)],
                rows=rows[np.concatenate(together.new_rows)],
                extra_columns=len(members) * (MAIN in terms),
                extra_rows=len(members) * len(terms),
                members=tuple(together.columns),
            )
            self._families.setdefault(index, (together, Layout(self.program, extent)))
        return layout if len(members) == 1 else self._families[index][1]

    def solver(self, index: int) -> ArcSolver | CutSolver:
        """Return a new solver, for the whole point."""
        solver = super().solver(index)
        solver.reads = self.reads(max(index, ~index))
        return solver

    def _own_periods(self, child: int, weight: float) -> ScenarioProgram:
        whole = self.scenario(self.scenarios[child])
        own = self.layout(child).part_of(whole)
        handed = whole.matrix[:, self._reaching[self.starts[child]]][self.layout(child).extent.rows]
        return own._replace(cost=weight * own.cost, coupling=sparse.hstack([own.coupling, handed], format="csr"))

    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """Return an LP, coupled to the numbers that it reads. The parent accounts for the terms' constants."""
        extent = self.layout(index).extent
        least, most = self.weights[index]
        parts = map(self._own_periods, self.members[index], least)
        own = self._families[index][0].merged(parts) if extent.members else next(parts)
        if not (terms := [self.terms.terms[at] for at in self._shared_terms(index)]):
            return own, 0.0
        sums = []
        columns = []
        signs = []
        for child, path in zip(self.members[index], extent.members or [np.arange(len(own.cost))], strict=True):
            values = self.values(self.scenarios[child])
            is_possible = self.network.probabilities[self.scenarios[child]] > 0
            sums += [term.weights(values)[extent.activities[path]] for term in terms]
            columns += [path] * len(terms)
            signs += [term.signs if is_possible or term.counts_in_all else () for term in terms]
        shares = -sparse.eye_array(len(sums), format="csc")
        rows = [sparse_rows(sums, columns, len(own.cost)), shares[:, :: len(terms)][:, : extent.extra_columns]]
        return own._replace(
            cost=np.append(own.cost, (most - least)[: extent.extra_columns]),  # of what is beyond each main share
            upper=np.append(own.upper, np.full(extent.extra_columns, math.inf)),
            matrix=sparse.block_array([[own.matrix, None], rows], format="csc"),
            coupling=sparse.block_diag([own.coupling, shares], format="csr"),
            row_lower=np.append(own.row_lower, [0.0 if -1 in each else -math.inf for each in signs]),
            row_upper=np.append(own.row_upper, [0.0 if 1 in each else math.inf for each in signs]),
        ), 0.0
