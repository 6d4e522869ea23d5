"""One mixed-integer program as plain arrays."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import greatest_terms, rows_of
from scndlang.network.scenario import Flags, Floats, Ints


class Indicators(NamedTuple):
    """Rows with an infinite big M: each is at most its side while all its switches are 0, and is free otherwise."""

    rows: Ints
    side: Floats
    switches: sparse.csr_array  # (these rows, columns): 1 for each of a row's switches, which are binary


@dataclass(frozen=True)
class Mip:
    """Minimize cost·x + offset, with lower <= x <= upper and row_lower <= matrix·x <= row_upper.

    A row among the `indicators` gets its side once the bounds hold all its switches at 0. Until then the arrays are a
    relaxation, so a solver's answer stands only if `leaking_switch` finds nothing.
    """

    cost: Floats  # by column
    offset: float
    lower: Floats  # by column
    upper: Floats  # by column
    integers: Ints  # the columns that must be whole; none in a linear program
    matrix: sparse.csr_array  # (rows, columns)
    row_lower: Floats  # by row
    row_upper: Floats  # by row
    indicators: Indicators | None = None

    @property
    def least(self) -> float:
        """Return the lowest objective that the columns' bounds allow."""
        return self.offset - float(greatest_terms(-self.cost, self.lower, self.upper).sum())

    def with_indicators(self) -> "Mip":
        """Return the program with an indicator in place of each row that has a weight of minus infinity."""
        is_switch = np.isneginf(self.matrix.data)
        if not is_switch.any():
            return self
        rows, row = np.unique(rows_of(self.matrix)[is_switch], return_inverse=True)
        entries = np.ones(len(row)), (row, self.matrix.indices[is_switch])
        indicators = Indicators(rows, self.row_upper[rows], sparse.csr_array(entries, (len(rows), len(self.cost))))
        matrix = self.matrix.copy()
        matrix.data[is_switch] = 0.0
        matrix.eliminate_zeros()
        row_upper = self.row_upper.copy()
        row_upper[rows] = np.inf
        return replace(self, matrix=matrix, row_upper=row_upper, indicators=indicators).fixed(rows[:0], np.zeros(0))

    def leaking_switch(self, x: Floats, ray: Floats | None = None) -> int | None:
        """Return an undecided switch of the indicator row that x breaks most, or that a ray from x would break."""
        if self.indicators is None:
            return None
        rows, side, switches = self.indicators
        leak = (self.matrix @ x)[rows] - side
        if ray is not None:
            leak = np.maximum(leak, (self.matrix @ ray)[rows])
        leak *= (switches @ np.round(x) == 0) & (switches @ self.upper > 0)
        if leak.max() <= 0:
            return None
        columns = switches[[leak.argmax()]].indices
        return int(columns[self.upper[columns].argmax()])

    def bounded(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> "Mip":
        """Return the program with other bounds on some columns."""
        lowers = self.lower.copy()
        uppers = self.upper.copy()
        lowers[columns] = lower
        uppers[columns] = upper
        row_upper = self.row_upper
        if self.indicators:
            rows, side, switches = self.indicators
            row_upper = row_upper.copy()
            row_upper[rows] = np.minimum(row_upper[rows], np.where(switches @ uppers == 0, side, np.inf))
        return replace(self, lower=lowers, upper=uppers, row_upper=row_upper)

    def fixed(self, columns: Ints, values: Floats) -> "Mip":
        """Return the program with some columns held at these values."""
        return self.bounded(columns, values, values)

    def relaxed(self) -> "Mip":
        """Return the program with no column that must be whole."""
        return replace(self, integers=self.integers[:0])

    def with_row(self, weights: Floats, lower: float, upper: float) -> "Mip":
        """Return the program with one more row, given by a weight for each column."""
        matrix = sparse.vstack([self.matrix, sparse.csr_array(weights[None, :])], format="csr")
        row_lower = np.append(self.row_lower, lower)
        row_upper = np.append(self.row_upper, upper)
        return replace(self, matrix=matrix, row_lower=row_lower, row_upper=row_upper)

    def part(self, rows: Ints | Flags, columns: Ints) -> "Mip":
        """Return these rows and columns alone. All other columns count as 0."""
        return Mip(
            self.cost[columns],
            self.offset,
            self.lower[columns],
            self.upper[columns],
            np.flatnonzero(np.isin(columns, self.integers)),
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
        )
