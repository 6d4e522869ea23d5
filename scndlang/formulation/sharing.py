"""Puts several scenarios side by side, so that an activity or a row which they share is there once."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import sums
from scndlang.formulation.program import ScenarioProgram
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Ints


class Numbering:
    """A numbering of items that each belong to a period. An item of a period after the last is never shared.

    The scenarios come one after another, in the order of `leaders`, which is a tree's.
    """

    def __init__(self, leaders: Ints, period: Ints) -> None:
        self._leaders = np.column_stack([leaders, np.arange(len(leaders))])
        self._period = period
        self.numbers: Ints = np.full((len(leaders), len(period)), NONE)  # by scenario and item

    def add(self, scenario: int, first: int, is_wanted: Flags | bool = True) -> Flags:
        """Give the scenario its leaders' numbers. Flag the wanted items that had none, which count from `first`."""
        own = self.numbers[scenario]
        if (self._leaders[scenario] != scenario).any():
            own[:] = self.numbers[self._leaders[scenario, self._period], np.arange(len(own))]
        is_new: Flags = (own == NONE) & is_wanted
        own[is_new] = first + np.arange(np.count_nonzero(is_new))
        return is_new


class SideBySide:
    """The columns and rows of one program for the scenarios of a tree. The first scenario's come first, in order."""

    def __init__(self, leaders: Ints, column_period: Ints, row_period: Ints) -> None:
        columns = Numbering(leaders, column_period)
        rows = Numbering(leaders, row_period)
        self.columns = columns.numbers  # by scenario and its own column
        self.rows = rows.numbers  # likewise
        self.new_columns: list[Ints] = []  # by scenario: those of its own that it is the first to have
        self.new_rows: list[Ints] = []
        self.width = self.height = 0
        for scenario in range(len(leaders)):
            self.new_columns.append(np.flatnonzero(columns.add(scenario, self.width)))
            self.new_rows.append(np.flatnonzero(rows.add(scenario, self.height)))
            self.width += len(self.new_columns[-1])
            self.height += len(self.new_rows[-1])

    def merged(self, programs: Iterable[ScenarioProgram]) -> ScenarioProgram:
        """Return the scenarios' programs as one, with the sum of their costs. What is by balance is the first one's."""
        parts = []
        for columns, rows, new, own in zip(self.columns, self.rows, self.new_rows, programs, strict=True):
            entries = own.matrix.tocoo()
            is_new = np.isin(entries.row, new, kind="table")
            placed = rows[entries.row[is_new]], columns[entries.col[is_new]], entries.data[is_new]
            arrays = *placed, own.row_lower[new], own.row_upper[new], own.cost, own.upper
            parts.append((own.coupling[new], (own.balance_upper, own.demand), *arrays))
        couplings, by_balance, *others = zip(*parts, strict=True)
        row, column, weight, row_lower, row_upper, costs, uppers = map(np.concatenate, others)
        upper = np.full(self.width, math.inf)
        np.minimum.at(upper, self.columns.ravel(), uppers)
        cost = sums(self.columns.ravel(), costs, self.width)
        matrix = sparse.csc_array((weight, (row, column)), shape=(self.height, self.width))
        coupling = sparse.vstack(couplings, format="csr")
        return ScenarioProgram(cost, upper, matrix, coupling, row_lower, row_upper, *by_balance[0])
