"""How the tree splits designs, and which split it takes.

A site with options is in exactly one *state*: without an option, or with one of them, in order of size. A split
divides these states at some size, the first being between closed and open. Other choices split into 0 and 1.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats, Ints

FRACTIONAL = 1e-7


class Box(NamedTuple):
    """Bounds on the master's design columns."""

    lower: Floats
    upper: Floats


def option_sites(program: Program) -> list[Ints]:
    """The options of each site that has several, smallest first."""
    network = program.network
    amount = np.minimum(network.additions.amount, 1e300 / max(1, len(network.additions.amount)))
    size = np.bincount(network.additions.choice, amount, len(network.choices))
    return [
        np.array(sorted(node.options, key=lambda choice: (size[choice], network.choices[choice].cost)))
        for node in network.nodes
        if len(node.options) > 1
    ]


class Splits:
    """The master's design columns are the choices, then one "no option" column for each site with several."""

    def __init__(self, program: Program) -> None:
        choices, self.sites = len(program.network.choices), option_sites(program)
        self.width = choices + len(self.sites)
        self.is_integer = np.append(program.is_integer, np.ones(len(self.sites), dtype=bool))
        in_site = {choice for site in self.sites for choice in site.tolist()}
        self.singles = np.array([c for c in np.flatnonzero(program.is_integer) if c not in in_site], dtype=np.intp)
        self.states = [np.append(choices + i, options) for i, options in enumerate(self.sites)]
        self.above: list[Ints] = [self.singles[i : i + 1] for i in range(len(self.singles))]
        self.below: list[Ints | None] = [None] * len(self.singles)
        for states in self.states:
            for at in range(1, len(states)):
                self.above.append(states[at:])
                self.below.append(states[:at])
        starts = np.cumsum([0, *map(len, self.above)])
        columns = np.concatenate([np.zeros(0, dtype=np.intp), *self.above])
        self.matrix = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(self.above), self.width))

    def __len__(self) -> int:
        return len(self.above)

    def fractional(self, x: Floats) -> tuple[Floats, Ints]:
        """How much of x lies above each split, and the splits that divide it."""
        shares = self.matrix @ x
        return shares, np.flatnonzero(np.abs(shares - 0.5) < 0.5 - FRACTIONAL)

    def child(self, box: Box, split: int, up: bool) -> Box:
        below = self.below[split]
        if up and below is None:
            lower = box.lower.copy()
            lower[self.above[split]] = 1.0
            return Box(lower, box.upper)
        upper = box.upper.copy()
        upper[below if up else self.above[split]] = 0.0
        return Box(box.lower, upper)

    def undecided(self, box: Box) -> Ints:
        """The splits that would narrow the box."""
        return np.array(
            [
                split
                for split, (above, below) in enumerate(zip(self.above, self.below, strict=True))
                if box.upper[above].any() and (not box.lower[above].any() if below is None else box.upper[below].any())
            ],
            dtype=np.intp,
        )

    def fixed_at(self, box: Box, y: Floats) -> Box:
        """The box of a design, in which only the expansions are free."""
        whole = np.append(y, [1 - y[options].sum() for options in self.sites])
        return Box(np.where(self.is_integer, whole, box.lower), np.where(self.is_integer, whole, box.upper))

    def moves(self, y: Floats, most: int) -> tuple[Floats, Ints]:
        """Steps from a design to those that differ in one decision, and for each a number for that decision."""
        steps = [(choice, choice, None) if y[choice] == 0 else (choice, None, choice) for choice in self.singles]
        for options in self.sites:
            chosen = next((option for option in options if y[option]), None)
            steps += [(options[0], option, chosen) for option in (None, *options) if option != chosen]
        steps = steps[:: len(steps) // most + 1]
        moves = np.zeros((len(steps), len(y)))
        for move, (_, added, dropped) in zip(moves, steps, strict=True):
            if added is not None:
                move[added] = 1.0
            if dropped is not None:
                move[dropped] = -1.0
        return moves, np.array([step[0] for step in steps], dtype=np.intp)


class PseudoCosts:
    """What each side of each split has added to the bound so far, for each unit moved (Achterberg et al., 2005)."""

    def __init__(self, count: int) -> None:
        self.total, self.seen = np.zeros((2, count)), np.zeros((2, count))

    def record(self, split: int, up: bool, share: float, gain: float) -> None:
        moved = 1 - share if up else share
        if moved > 1e-4:
            self.total[int(up), split] += max(0.0, gain) / moved
            self.seen[int(up), split] += 1

    def gains(self, splits: Ints, shares: Floats) -> Floats:
        """Expected gains, down and up."""
        usual = self.total.sum() / self.seen.sum() if self.seen.any() else 1.0
        seen = self.seen[:, splits]
        return np.where(seen > 0, self.total[:, splits] / np.maximum(seen, 1), usual) * np.array([shares, 1 - shares])


def score(gains: Floats) -> Floats:
    return np.maximum(gains, 1e-6 * gains.max(initial=0.0) + 1e-300).prod(axis=0)
