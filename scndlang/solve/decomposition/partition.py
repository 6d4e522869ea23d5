"""The ways to split a model's operations into LPs that can be solved apart. The same on every machine."""

import hashlib
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.network.operations import Kind
from scndlang.network.scenario import Floats, Ints, Values
from scndlang.solution.plan import Operation
from scndlang.solve.decomposition.layout import Extent, Layout
from scndlang.solve.decomposition.terms import Terms


class Partition(ABC):
    """LPs, known by number. Each minimizes the main term; those with the same layout can start from one another."""

    def __init__(self, program: Program, terms: Terms) -> None:
        self.program = program
        self.network = program.network
        self.terms = terms

    @abstractmethod
    def layout(self, index: int) -> Layout:
        """That of one LP."""

    @abstractmethod
    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """One LP, and the constant in its value."""

    def values(self, scenario: int) -> Values:
        """The network's numbers in one scenario."""
        return self.network.values(self.network.scenarios[scenario])

    def scenario(self, index: int) -> ScenarioProgram:
        """A scenario's whole program, with the main term as its cost."""
        whole = self.program.scenario(index)
        main = self.terms.main
        return whole if main.is_cost else whole._replace(cost=main.weights(self.values(index)))

    def least(self, index: int) -> float:
        """No design lets this LP's value fall lower."""
        if self.terms.main.is_cost:
            return 0.0
        lp, constant = self.lp(index)
        return least_sum(lp.cost, lp.upper) + constant


def least_sum(weights: Floats, upper: Floats) -> float:
    """Of quantities from 0 to `upper`."""
    return float(weights[weights < 0] @ upper[weights < 0])


def joined(operations: list[Operation]) -> Operation:
    """Operations that have no activity in common, as one."""
    if len(operations) == 1:
        return operations[0]
    activity = np.concatenate([each.activity for each in operations])
    order = np.argsort(activity)
    return Operation(activity[order], np.concatenate([each.quantity for each in operations])[order])


def shared_periods(program: Program) -> Ints:
    """By scenario: how many periods it shares with some other."""
    network = program.network
    periods = np.array([network.shared_periods(scenario) for scenario in network.scenarios], dtype=np.intp)
    return np.minimum(periods, np.sort(periods)[-2] if len(periods) > 1 else 0)


class ByScenario(Partition):
    """An LP for each scenario, where they share nothing."""

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.program)

    def layout(self, index: int) -> Layout:
        """The same for all."""
        return self._layout

    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """The scenario's program."""
        scenario = self.scenario(index)
        return scenario, self.terms.main.constant(scenario.demand)


class RowPeriods:
    """By row of the program: the first and the last period that it concerns in any scenario."""

    def __init__(self, program: Program) -> None:
        network = program.network
        self.pattern = abs(program.matrix)  # where any scenario has an entry
        # Only rules can have entries in one scenario that the program's own matrix lacks.
        for index in range(len(network.scenarios) if program.scenario_rules else 0):
            if (matrix := program.scenario(index).matrix) is not program.matrix:
                self.pattern = self.pattern + abs(matrix)
        entries = sparse.coo_array(self.pattern)
        count = len(network.periods)
        self.first, self.last = np.full(program.height, count), np.full(program.height, -1)
        for name, periods in (("balance", network.balances.period), ("limit", network.limits.period)):
            self.first[program.rows[name]] = self.last[program.rows[name]] = periods
        np.minimum.at(self.first, entries.row, network.activities.period[entries.col])
        np.maximum.at(self.last, entries.row, network.activities.period[entries.col])
        self.last = np.maximum(self.last, 0)
        self.first = np.minimum(self.first, self.last)


class ByPeriod(Partition):
    """Where nothing passes from one period to the next: an LP for each period, and one more wherever a scenario
    differs in it. A scenario that spoils one year of ten then costs one LP."""

    def __init__(self, program: Program, terms: Terms, row_period: Ints) -> None:
        super().__init__(program, terms)
        network = self.network
        periods = range(len(network.periods))
        self.extents = [
            Extent(np.flatnonzero(network.activities.period == t), np.flatnonzero(row_period == t)) for t in periods
        ]
        self.layouts = [Layout(program, extent) for extent in self.extents]
        self.examples: list[tuple[int, int]] = []  # by LP: a scenario that has it, and its period
        self.lp_of = np.zeros((len(network.scenarios), len(periods)), dtype=np.intp)
        known: dict[tuple[int, bytes], int] = {}
        for scenario in np.argsort(-network.probabilities, kind="stable").tolist():
            for period, fingerprint in enumerate(self._fingerprints(scenario)):
                self.lp_of[scenario, period] = known.setdefault((period, fingerprint), len(known))
                if len(known) > len(self.examples):
                    self.examples.append((scenario, period))

    def _fingerprints(self, scenario: int) -> list[bytes]:
        """By period. The program's bounds are left out: they depend on other periods, but any scenario's will do."""
        network = self.network
        values = self.values(scenario)
        by_balance = network.balances.period, (values.demand, values.handling, values.price)
        by_activity = network.activities.period, (values.cost, values.blocked, values.gain)
        by_limit = network.limits.period, (values.base,)
        by_addition = network.limits.period[network.additions.limit], (values.added,)
        digests = [hashlib.blake2b() for _ in self.extents]
        for periods, group in (by_balance, by_activity, by_limit, by_addition):
            for period, digest in enumerate(digests):
                digest.update(np.array(group)[:, periods == period].tobytes())
        if self.program.scenario_rules:
            whole = self.program.scenario(scenario)
            first_rule = self.program.rows["rule"].start
            for extent, digest in zip(self.extents, digests, strict=True):
                rules = extent.rows[extent.rows >= first_rule]
                digest.update(np.array([whole.row_lower[rules], whole.row_upper[rules]]).tobytes())
        return [digest.digest() for digest in digests]

    @property
    def keeps_shared_periods_alike(self) -> bool:
        """False where a rule of one scenario bears on a period that it shares."""
        shared = shared_periods(self.program)
        return all(len(set(column[shared > period])) <= 1 for period, column in enumerate(self.lp_of.T))

    def layout(self, index: int) -> Layout:
        """That of its period."""
        return self.layouts[self.examples[index][1]]

    def lp(self, index: int) -> tuple[ScenarioProgram, float]:
        """One period of a scenario."""
        scenario, period = self.examples[index]
        whole = self.scenario(scenario)
        demand = whole.demand * (self.network.balances.period == period)
        return self.layouts[period].part_of(whole), self.terms.main.constant(demand)


def by_period(program: Program, terms: Terms) -> ByPeriod | None:
    """None unless the periods can be solved apart."""
    network = program.network
    carried = network.activities.of_kind(Kind.RECEIVE, Kind.KEEP, Kind.KEEP_RESERVE, Kind.BACKLOG)
    if len(network.periods) == 1 or len(carried):
        return None
    rows = RowPeriods(program)
    if (rows.first != rows.last).any():
        return None
    partition = ByPeriod(program, terms, rows.last)
    return partition if partition.keeps_shared_periods_alike else None
