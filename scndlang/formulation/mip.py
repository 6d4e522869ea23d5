"""One mixed-integer program as plain arrays."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import greatest_terms
from scndlang.network.scenario import Flags, Floats, Ints


@dataclass(frozen=True)
class Mip:
    """Minimize cost·x + offset, with lower <= x <= upper and row_lower <= matrix·x <= row_upper."""

    cost: Floats  # by column
    offset: float
    lower: Floats  # by column
    upper: Floats  # by column
    integers: Ints  # the columns that must be whole; none in a linear program
    matrix: sparse.csr_array  # (rows, columns)
    row_lower: Floats  # by row
    row_upper: Floats  # by row

    @property
    def least(self) -> float:
        """The lowest objective that the columns' bounds allow."""
        return self.offset - float(greatest_terms(-self.cost, self.lower, self.upper).sum())

    def bounded(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> "Mip":
        """With other bounds on some columns."""
        lowers = self.lower.copy()
        uppers = self.upper.copy()
        lowers[columns], uppers[columns] = lower, upper
        return replace(self, lower=lowers, upper=uppers)

    def fixed(self, columns: Ints, values: Floats) -> "Mip":
        """With some columns held at these values."""
        return self.bounded(columns, values, values)

    def relaxed(self) -> "Mip":
        """With no column that must be whole."""
        return replace(self, integers=self.integers[:0])

    def with_row(self, weights: Floats, lower: float, upper: float) -> "Mip":
        """With one more row, given by a weight for each column."""
        matrix = sparse.vstack([self.matrix, sparse.csr_array(weights[None, :])], format="csr")
        row_lower = np.append(self.row_lower, lower)
        row_upper = np.append(self.row_upper, upper)
        return replace(self, matrix=matrix, row_lower=row_lower, row_upper=row_upper)

    def part(self, rows: Ints | Flags, columns: Ints) -> "Mip":
        """These rows and columns alone. All other columns count as 0."""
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
