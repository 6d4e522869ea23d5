"""Restates a program whose numbers lie far apart, so that a solver's tolerances mean the same in every row.

Bounds are first narrowed to what can beat the best solution so far: a shortage at 1e12 a unit can then only be
tiny. Each column is counted in shares of its range, and each row in shares of its largest term. Terms too small to
be seen are left out, and their rows widened to match. So the result is a relaxation, and its bound holds.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import greatest_terms, maxima, rows_of, sums, times
from scndlang.formulation.mip import Mip
from scndlang.formulation.scaling import power_of_two
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.tolerances import CANCELLATION, INTEGRALITY, ROW_VIOLATION

FAR = 1e6  # between the terms of a row, or from 1
ROUNDS = 10


class Posed(NamedTuple):
    """A program as the solver gets it, and the way back."""

    mip: Mip
    values: Floats  # by original column: those of the columns that were left out
    columns: Ints  # the original of each column
    column_unit: Floats  # by column
    rows: Ints  # the original of each row
    row_unit: Floats  # by row
    unit: float  # of the objective

    def solution(self, x: Floats) -> Floats:
        """Return a solution in the original's columns."""
        whole = self.values.copy()
        whole[self.columns] = x * self.column_unit
        return whole


def spans(mip: Mip) -> Floats:
    """Return how far from 0 each column can be."""
    return np.maximum(np.abs(mip.lower), np.abs(mip.upper))


def largest_cost(mip: Mip) -> float:
    """Return the most that one column can add to the objective. An unbounded column counts for one unit."""
    span = np.where(mip.lower < mip.upper, spans(mip), 0.0)
    return float(np.max(np.abs(mip.cost) * np.where(np.isfinite(span), span, 1.0), initial=0.0))


def is_far_apart(mip: Mip) -> bool:
    """Return whether a solver's absolute tolerances cannot be trusted on the rows as they stand."""
    matrix = mip.matrix
    span = spans(mip)
    sides = np.abs(np.concatenate([mip.row_lower, mip.row_upper]))
    live = span[matrix.indices] > 0
    sizes = np.abs(matrix.data[live])
    row = rows_of(matrix)[live]
    if not len(sizes):
        return False
    largest = maxima(row, sizes, matrix.shape[0])
    is_extreme = sizes.max() > FAR or largest[row].min() < 100 / FAR or np.any(largest[row] > FAR * sizes)
    return bool(
        is_extreme or span[np.isfinite(span)].max(initial=0.0) > FAR or np.any(np.isfinite(sides) & (sides > FAR**2))
    )


def narrowed(mip: Mip, cutoff: float = math.inf) -> Mip | None:
    """Return the program with the bounds that its rows and the cutoff imply, or None if they leave no solution."""
    full = mip.with_row(mip.cost, -math.inf, cutoff - mip.offset) if cutoff < math.inf else mip
    row = rows_of(full.matrix)
    column = full.matrix.indices
    height = full.matrix.shape[0]
    lower = mip.lower.copy()
    upper = mip.upper.copy()
    is_whole = np.zeros(len(lower), dtype=bool)
    is_whole[mip.integers] = True
    for _ in range(ROUNDS):
        before = lower.copy(), upper.copy()
        for weight, side in ((full.matrix.data, full.row_upper), (-full.matrix.data, -full.row_lower)):
            least = -greatest_terms(-weight, lower[column], upper[column])
            room = side - sums(row, least, height) + ROW_VIOLATION * (sums(row, np.abs(least), height) + np.abs(side))
            if np.any(room < 0):
                return None
            step = room[row] / np.abs(weight)
            rise, fall = (_least(column[way], step[way], len(lower)) for way in (weight > 0, weight < 0))
            start = np.where(np.isfinite(lower), lower, 0.0)
            # A continuous column keeps twice its room, since a bound that nearly binds upsets a solver.
            most = start + np.where(is_whole, np.floor(rise + INTEGRALITY), 2 * rise)
            lower = np.where(is_whole & np.isfinite(fall), np.maximum(lower, _less(upper, fall)), lower)
            upper = np.where(np.where(is_whole, most < upper, 2 * (most - start) < upper - start), most, upper)
            if np.any(lower > upper):
                return None
        if np.array_equal(before[0], lower) and np.array_equal(before[1], upper):
            break
    return replace(mip, lower=lower, upper=upper)


def _least(index: Ints, values: Floats, size: int) -> Floats:
    least = np.full(size, math.inf)
    np.minimum.at(least, index, values)
    return least


def _less(upper: Floats, fall: Floats) -> Floats:
    return upper - np.floor(np.where(np.isfinite(fall), fall, 0.0) + INTEGRALITY)


def as_it_is(mip: Mip, unit: float) -> Posed:
    """Return the program with only its objective rescaled."""
    height, width = mip.matrix.shape
    scaled = replace(mip, cost=mip.cost / unit, offset=mip.offset / unit)
    return Posed(scaled, np.zeros(width), np.arange(width), np.ones(width), np.arange(height), np.ones(height), unit)


def conditioned(mip: Mip, size: float, unseen: float, cost_size: float) -> Posed:
    """Return the program rescaled, so that each continuous column and each row's largest term run up to about `size`,
    and the objective's up to `cost_size`. A term below the share `unseen` of its row's largest is left out."""
    height, width = mip.matrix.shape
    row = rows_of(mip.matrix)
    column = mip.matrix.indices
    weight = mip.matrix.data
    is_whole = np.zeros(width, dtype=bool)
    is_free = mip.lower < mip.upper
    is_whole[mip.integers] = True
    values = np.where(is_free, 0.0, mip.lower)
    fixed = weight * values[column]
    paid = sums(row, fixed, height)
    paid_size = sums(row, np.abs(fixed), height)
    lower, upper = (
        np.where(np.abs(s - paid) <= CANCELLATION * paid_size, 0.0, s - paid) for s in (mip.row_lower, mip.row_upper)
    )

    weight = weight * is_free[column]
    least, most = (sign * greatest_terms(sign * weight, mip.lower[column], mip.upper[column]) for sign in (-1, 1))
    shortfall = np.subtract(lower, sums(row, least, height), out=np.zeros(height), where=np.isfinite(lower))
    excess = np.subtract(sums(row, most, height), upper, out=np.zeros(height), where=np.isfinite(upper))
    lower = np.where(shortfall > 0, lower, -math.inf)
    upper = np.where(excess > 0, upper, math.inf)
    # A whole number need not make more room than its row can lack.
    steps: Flags = is_whole[column] & (mip.lower[column] == 0)
    weight = np.where(steps & (np.isinf(lower) & np.isfinite(upper))[row], np.maximum(weight, -excess[row]), weight)
    weight = np.where(steps & (np.isinf(upper) & np.isfinite(lower))[row], np.minimum(weight, shortfall[row]), weight)

    span = spans(mip)
    column_unit = np.where(is_whole | np.isinf(span), 1.0, power_of_two(np.where(np.isinf(span), 1.0, span / size)))
    term = np.abs(weight) * np.where(is_whole, np.minimum(span, size), size * column_unit)[column]
    largest = maxima(row, term, height)
    is_unseen = times(np.abs(weight), span[column]) < unseen * largest[row]
    lower = lower - sums(row[is_unseen], most[is_unseen], height)
    upper = upper - sums(row[is_unseen], least[is_unseen], height)
    side = np.maximum(*(np.abs(np.where(np.isfinite(each), each, 0.0)) for each in (lower, upper)))
    row_unit = power_of_two(np.where(largest > 0, np.maximum(largest, 1e-6 * side), side) / size)

    rows = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    columns = np.flatnonzero(is_free)
    weight = np.where(is_unseen, 0.0, weight) * column_unit[column] / row_unit[row]
    matrix = sparse.csr_array((weight, column, mip.matrix.indptr), shape=(height, width))[rows][:, columns]
    matrix.eliminate_zeros()
    unit = float(power_of_two(np.array(largest_cost(mip) / cost_size)))
    posed = Mip(
        (mip.cost * column_unit)[columns] / unit,
        (mip.offset + float(mip.cost @ values)) / unit,
        (mip.lower / column_unit)[columns],
        (mip.upper / column_unit)[columns],
        np.flatnonzero(is_whole[columns]),
        matrix,
        (lower / row_unit)[rows],
        (upper / row_unit)[rows],
    )
    return Posed(posed, values, columns, column_unit[columns], rows, row_unit[rows], unit)
