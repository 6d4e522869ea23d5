"""The design's part of some rules, with each big M cut down to what the rest of its rule can reach.

`flow(a -> c) <= 1e14 * open(b)` becomes `flow(a -> c) <= 10 * open(b)` if the flow cannot pass 10. Both allow the same
plans, but only the second lies within a solver's tolerances.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import greatest_terms, maxima, rows_of, stacked, sums
from scndlang.network.linear import Linear, Rule
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.network.tolerances import LITERAL_ERROR

BIG = 4.0  # times what the rest of the rule can reach
VAST = 1e4  # likewise, for the changes that make a broken rule miss by less


class ChoiceRanges(NamedTuple):
    """The values that the choices can take. All arrays are by choice."""

    upper: Floats  # in the user's units
    is_whole: Flags
    group: Ints  # at most one choice of a group is 1


class Tightened(NamedTuple):
    """Each rule says `weights·design + rest` is at most, at least or exactly `side`, as its sense has it."""

    weights: sparse.csr_array  # (rules, choices)
    side: Floats  # by rule
    is_idle: Flags  # by rule: nothing comes near breaking it
    room: Floats  # by rule, turned to `<=`: how far the rest can rise above its least; infinite for an equation


class DesignParts:
    """The constants and the choices of some rules. Inside, every rule is turned to read `<=`."""

    def __init__(self, rules: list[Rule], parts: list[Linear], choices: ChoiceRanges) -> None:
        """Take the constant and the choices of each rule from `parts`."""
        senses = [rule.sense for rule in rules]
        self.parts = parts
        self.choices = choices
        count = len(parts)
        width = len(choices.upper)
        self.sign = np.array([-1.0 if sense == ">=" else 1.0 for sense in senses])
        self.is_equation = np.array([sense == "==" for sense in senses], dtype=bool)
        self.matrix = stacked([part.choices for part in parts], width)
        self.matrix.eliminate_zeros()
        self.row = rows_of(self.matrix)
        self.column = self.matrix.indices
        self.weight = self.matrix.data * self.sign[self.row]
        self.side = -self.sign * np.array([part.constant + part.remainder for part in parts], dtype=float)

        self.is_binary = (choices.is_whole & (choices.upper == 1))[self.column]
        others = ~self.is_binary
        self.least_other, self.most_other = (
            sign
            * sums(self.row[others], greatest_terms(sign * self.weight, 0 * self.weight, self._upper)[others], count)
            for sign in (-1.0, 1.0)
        )
        # The language's own rules are what makes a group's choices exclude each other, so they cannot rely on that.
        is_users = np.array([rule.origin == "require" for rule in rules], dtype=bool)[self.row]
        keys = (self.row * max(1, width) + np.where(is_users, choices.group[self.column], self.column))[self.is_binary]
        sets, self.set_of = np.unique(keys, return_inverse=True)
        self.set_row = sets // max(1, width)
        self.top = maxima(self.set_of, self.weight[self.is_binary], len(sets))
        self.depth = self.top[self.set_of] - self.weight[self.is_binary]
        self.bottom = -sums(self.set_row, maxima(self.set_of, -self.weight[self.is_binary], len(sets)), count)
        self.side_at_top = self._side_at_top()
        self.deepest = np.maximum(
            maxima(self.row[self.is_binary], self.depth, count), maxima(self.set_row, self.top, count)
        )
        self.noise = LITERAL_ERROR * sums(self.row, np.abs(self.weight) * (self.weight % 1 != 0), count)

    @property
    def _upper(self) -> Floats:
        return self.choices.upper[self.column]

    def _side_at_top(self) -> Floats:
        """Return what is left of each side when every choice is at its worst.

        Big Ms cancel here, so the sum is exact.
        """
        tops = sums(self.set_row, self.top, len(self.parts))
        left = self.side - tops
        for row in np.flatnonzero(tops > VAST * np.abs(left)).tolist():
            mine = self.top[slice(*np.searchsorted(self.set_row, [row, row + 1]))]
            left[row] = self._side_less(row, mine.tolist())
        return left

    def _side_less(self, row: int, terms: list[float]) -> float:
        part = self.parts[row]
        sign = self.sign[row]
        return -math.fsum([sign * part.constant, sign * part.remainder, *terms])

    def sides_at(self, design: Floats) -> Floats:
        """Return, for each rule, the side that is left for the rest, once a design has been put in."""
        terms = self.weight * design[self.column]
        count = len(self.parts)
        left = self.side - sums(self.row, terms, count)
        for row in np.flatnonzero(sums(self.row, np.abs(terms), count) > VAST * np.abs(left)).tolist():
            left[row] = self._side_less(row, terms[slice(*self.matrix.indptr[row : row + 2])].tolist())
        return self.sign * left

    def rounding(self) -> Floats:
        """Return, for each rule, how far a rule on the design alone may be missed through the rounding of its own
        numbers.
        """
        return self.noise + LITERAL_ERROR * np.abs(self.side) * (self.side % 1 != 0)

    def tightened(self, least: Floats, most: Floats, shift: Floats, noise: Floats | None = None) -> Tightened:
        """Return the rules with their big Ms cut down.

        The rest of each rule is its `shift`, a constant, plus something between `least` and `most`.
        """
        count = len(self.parts)
        noise = self.noise if noise is None else noise
        is_turned = self.sign < 0
        shift = self.sign * shift
        least, most = np.where(is_turned, -most, least), np.where(is_turned, -least, most)
        least = least + self.least_other
        most = most + self.most_other
        weight = self.weight.copy()
        side = self.side - shift
        at_top = self.side_at_top - shift + noise
        excess = np.where(self.is_equation, math.inf, most - at_top)
        is_idle = -excess > BIG * np.maximum(np.abs(least), np.abs(most))

        # No choice need make more room than the rule can ever lack.
        lack = np.where(excess > 0, excess, np.maximum(-excess, 1.0))
        is_big = self.deepest > BIG * lack
        if is_big.any():
            top = np.minimum(self.top, lack[self.set_row])
            rows = self.row[self.is_binary]
            cut = top[self.set_of] - np.minimum(self.depth, lack[rows])
            weight[self.is_binary] = np.where(is_big[rows], cut, weight[self.is_binary])
            side = np.where(is_big, at_top + sums(self.set_row, top, count), side)

        largest = maxima(self.row, np.abs(weight) * self.is_binary, count)
        bottom = self.bottom
        for row in np.flatnonzero((largest > VAST) & (largest > VAST * (most - least))).tolist():
            self._shrink_multiples(row, least[row], most[row], shift[row] - noise[row], weight, side)
        if is_big.any() or largest.max(initial=0.0) > VAST:
            bottom = -sums(self.set_row, maxima(self.set_of, -weight[self.is_binary], len(self.top)), count)

        # A choice that breaks the rule whatever else happens need not break it by much.
        room = np.where(self.is_equation, math.inf, side - least - bottom)
        is_barred = self.is_binary & (room[self.row] > 0) & (weight > VAST * room[self.row])
        weight[is_barred] = BIG * room[self.row[is_barred]]
        entries = weight * self.sign[self.row], self.matrix.indices, self.matrix.indptr
        return Tightened(sparse.csr_array(entries, shape=self.matrix.shape), self.sign * side, is_idle, room)

    def _shrink_multiples(
        self, row: int, least: float, most: float, shift: float, weights: Floats, sides: Floats
    ) -> None:
        """Shrink a rule whose vast weights are all one M, as in `1e9 * (1 - open(depot))`.

        Any M beyond the rest will do.
        """
        entries = slice(*self.matrix.indptr[row : row + 2])
        weight = self.weight[entries]
        is_binary = self.is_binary[entries]
        big = float(np.abs(weight[is_binary]).max(initial=0.0))
        is_big = is_binary & (np.abs(weight) == big)
        small = weight[is_binary & ~is_big]
        least = least + small[small < 0].sum()
        most = most + small[small > 0].sum()
        if not big:
            return
        steps = round(self.side[row] / big)
        left = self._side_less(row, [steps * big]) - shift
        enough = 2 * max(most - left, left - least) or 1.0
        if big > VAST * enough:
            weights[entries] = np.where(is_big, np.sign(weight) * enough, weight)
            sides[row] = steps * enough + left
