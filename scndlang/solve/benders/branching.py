"""How the tree splits designs, and which split it takes.

A site with options is in exactly one *state*: without an option, or with one of them, in order of size. A split
divides these states at some size, the first being between closed and open. A lane's options, and those of a phased
site in one period, are split in the same way. Any other whole number splits between two of its values.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.tolerances import MIP_TOLERANCE


class Box(NamedTuple):
    """Bounds on the master's design columns."""

    lower: Floats
    upper: Floats


def option_sites(program: Program, size: Floats) -> list[Ints]:
    """Return each set of several options of which at most one is chosen, smallest first. No two sets overlap."""
    network = program.network
    sets = [options for node in network.nodes for options in (node.options, *node.states)]
    sites: list[Ints] = []
    taken: set[int] = set()
    for options in (*sets, *network.lanes.options.values()):
        if len(options) > 1 and taken.isdisjoint(options):
            taken.update(options)
            sites.append(np.array(sorted(options, key=lambda choice: (size[choice], network.choices[choice].cost))))
    return sites


class Splits:
    """The master's design columns are the choices, then one "no option" column for each site with several.

    The first splits are those of the `singles`, the whole numbers that belong to no such site.
    """

    def __init__(self, program: Program) -> None:
        choices = program.network.choices
        additions = program.network.additions
        amounts = np.minimum(additions.amount, 1e290)
        self.size = np.bincount(additions.choice, amounts, len(choices)).astype(float)  # the capacity that each adds
        self.sites = option_sites(program, self.size)
        self.width = len(choices) + len(self.sites)
        self.is_integer = np.append(program.is_integer, np.ones(len(self.sites), dtype=bool))
        is_single = program.is_integer.copy()
        is_single[[choice for site in self.sites for choice in site]] = False
        self.singles = np.flatnonzero(is_single)
        self.states = [np.append(len(choices) + i, options) for i, options in enumerate(self.sites)]
        self.members = self._matrix(self.states)
        divided = [(states[:at], states[at:]) for states in self.states for at in range(1, len(states))]
        self.below = self._matrix([*self.singles[:, None][:, :0], *(below for below, _ in divided)])
        self.above = self._matrix([*self.singles[:, None], *(above for _, above in divided)])
        self.choice = self.above.indices[self.above.indptr[:-1]]  # by split: one that it is about
        # Sites decide most of the cost, and settle many lanes. Derived choices are whole once all others are.
        turns = {"lane": 1, "derived": 2}
        self.turn = np.array([turns.get(choices[choice].kind, 0) for choice in self.choice], dtype=np.intp)
        costs = np.abs([choice.cost for choice in choices])
        steps = [np.abs(np.diff(costs[options], prepend=0.0)) for options in self.sites]
        stakes = np.concatenate([costs[self.singles], *steps])
        self.stakes = stakes + (0.1 * stakes.mean() if stakes.any() else 1.0)  # by split: about the money that it moves

    def _matrix(self, rows: list[Ints]) -> sparse.csr_array:
        starts = np.cumsum([0, *map(len, rows)])
        columns = np.concatenate([np.zeros(0, dtype=np.intp), *rows])
        return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(rows), self.width))

    def fractional(self, x: Floats) -> tuple[Floats, Ints]:
        """Return how much of x lies above each split; and of the splits that divide it, those whose turn it is."""
        shares = (self.above @ x) % 1.0
        return shares, self._first(np.flatnonzero(np.abs(shares - 0.5) < 0.5 - MIP_TOLERANCE))

    def _first(self, splits: Ints) -> Ints:
        return splits[self.turn[splits] == self.turn[splits].min()] if len(splits) else splits

    def child(self, box: Box, split: int, up: bool, x: Floats) -> Box:
        """Return one side of the box. A single whole number is split at its value in x."""
        lower, upper = box
        if split >= len(self.singles):
            barred = self.below if up else self.above
            upper = upper.copy()
            upper[barred.indices[barred.indptr[split] : barred.indptr[split + 1]]] = 0.0
            return Box(lower, upper)
        column = self.singles[split]
        below = min(max(np.floor(x[column] + MIP_TOLERANCE), lower[column]), upper[column] - 1)
        if up:
            lower = lower.copy()
            lower[column] = below + 1
        else:
            upper = upper.copy()
            upper[column] = below
        return Box(lower, upper)

    def undecided(self, box: Box) -> Ints:
        """Return the splits that would narrow the box, and whose turn it is."""
        is_open = (self.above @ box.upper > 0) & (self.below @ box.upper > 0)
        is_open[: len(self.singles)] = box.lower[self.singles] < box.upper[self.singles]
        return self._first(np.flatnonzero(is_open))

    def columns_at(self, y: Floats) -> Floats:
        """Return the design columns of a point."""
        x = np.append(y, np.zeros(len(self.sites)))
        return np.append(y, 1 - self.members @ x)

    def inside(self, box: Box, y: Floats) -> Floats:
        """Return a point near y in the box. A site shares what it must give up among the states that are left."""
        x = np.minimum(np.maximum(self.columns_at(y), box.lower), box.upper)
        x[self.members.indices] += 1e-9 * box.upper[self.members.indices]
        totals = self.members.T @ (self.members @ x)
        return (x / np.where(totals > 0, totals, 1.0))[: len(y)]

    def fixed_at(self, box: Box, y: Floats, free: Ints) -> Box:
        """Return the part of the box in which the whole numbers are those of a design, but for the `free` choices."""
        is_free = np.zeros(len(y), dtype=bool)
        is_free[free] = True
        is_fixed = self.is_integer & ~np.append(is_free, np.ones(len(self.sites), dtype=bool))
        x = self.columns_at(y)
        return Box(
            np.where(is_fixed, np.maximum(x, box.lower), box.lower),
            np.where(is_fixed, np.minimum(x, box.upper), box.upper),
        )


class PseudoCosts:
    """What each side of each split has added to the bound so far, for each unit moved (Achterberg et al., 2005)."""

    def __init__(self, stakes: Floats) -> None:
        self.stakes = stakes
        self.total = np.zeros((2, len(stakes)))
        self.seen = np.zeros((2, len(stakes)))

    def record(self, split: int, up: bool, share: float, gain: float) -> None:
        """Note what one side gained, where `share` of the parent lay above the split."""
        moved = 1 - share if up else share
        if moved > 1e-4:
            self.total[int(up), split] += max(0.0, gain) / moved
            self.seen[int(up), split] += 1

    def gains(self, splits: Ints, shares: Floats) -> Floats:
        """Return the expected gains, down and up. An untried split is taken to gain in proportion to its stake."""
        usual = self.stakes[splits] * (self.total.sum() / (self.seen @ self.stakes).sum() if self.seen.any() else 1.0)
        seen = self.seen[:, splits]
        return np.where(seen > 0, self.total[:, splits] / np.maximum(seen, 1), usual) * np.array([shares, 1 - shares])


def score(gains: Floats, stakes: Floats) -> Floats:
    """Return each split's product of its two sides' gains.

    The cuts underrate what a costly site changes, since few were made without it, so the stake weights each gain.
    """
    return (np.maximum(gains, 1e-6 * gains.max(initial=0.0) + 1e-100) * stakes / stakes.max()).prod(axis=0)
