"""Small helpers on sparse matrices."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from scndlang.network.graph import ranges
from scndlang.network.linear import Weights
from scndlang.network.scenario import Floats, Ints


def arrays(weights: Weights) -> tuple[Ints, Floats]:
    """Return the indices and their weights as two arrays."""
    return np.fromiter(weights, np.intp, len(weights)), np.fromiter(weights.values(), float, len(weights))


def stacked(rows: list[Weights], width: int) -> sparse.csr_array:
    """Return a matrix with a row for each set of weights."""
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter((c for row in rows for c in row), np.intp, starts[-1])
    weights = np.fromiter((w for row in rows for w in row.values()), float, starts[-1])
    return sparse.csr_array((weights, columns, starts), shape=(len(rows), width))


def sparse_rows(weights: Sequence[Floats], columns: Sequence[Ints], width: int) -> sparse.csr_array:
    """Return a matrix with a row for each array of weights, in the columns that go with it, and without zeros."""
    starts = np.cumsum([0, *map(len, columns)])
    matrix = sparse.csr_array((np.concatenate(weights), np.concatenate(columns), starts), shape=(len(columns), width))
    matrix.eliminate_zeros()
    return matrix


def rescaled(matrix: sparse.sparray, row_factor: Floats, column_factor: Floats) -> sparse.csr_array:
    """Return each entry times the factors of its row and its column, without zeros."""
    entries = matrix.tocoo()
    weights = entries.data * row_factor[entries.row] * column_factor[entries.col]
    keep = weights != 0
    return sparse.csr_array((weights[keep], (entries.row[keep], entries.col[keep])), shape=matrix.shape)


def rows_of(matrix: sparse.csr_array) -> Ints:
    """Return the row of each entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def entries_in(matrix: sparse.csr_array, rows: Ints) -> tuple[Ints, Ints, Floats]:
    """Return the entries of some rows: each one's place in `rows`, its column and its weight."""
    starts = matrix.indptr[rows]
    counts = matrix.indptr[rows + 1] - matrix.indptr[rows]
    at = ranges(starts, counts)
    return np.repeat(np.arange(len(rows)), counts), matrix.indices[at], matrix.data[at]


def sums(index: Ints, values: Floats, size: int) -> Floats:
    """Return the total of the values at each index."""
    return np.bincount(index, values, size).astype(float, copy=False)


def maxima(index: Ints, values: Floats, size: int) -> Floats:
    """Return the greatest of the values at each index, and at least 0."""
    greatest = np.zeros(size)
    np.maximum.at(greatest, index, values)
    return greatest


def times(left: Floats, right: Floats) -> Floats:
    """Return a product in which 0 wins over infinity."""
    return np.multiply(left, right, out=np.zeros(np.broadcast(left, right).shape), where=(left != 0) & (right != 0))


def excess(amount: Floats, limit: Floats) -> Floats:
    """Return how far each amount lies above its limit, or 0. Both may be infinite."""
    return np.subtract(amount, limit, out=np.zeros(len(amount)), where=amount > limit)


def over(amount: Floats, share: Floats) -> Floats:
    """Return a quotient that is infinite where the share is 0."""
    if share.all():
        return amount / share
    return np.divide(amount, share, out=np.full(len(amount), np.inf), where=share > 0)


def greatest_terms(weights: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return the most that each weight times its variable can be."""
    return times(weights, np.where(weights > 0, upper, lower))
