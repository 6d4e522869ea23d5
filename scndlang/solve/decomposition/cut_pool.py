"""Every cut found so far, laid out so that one product gives each subproblem's best."""

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition.cuts import ROUNDING

FEASIBILITY = -1  # in place of a subproblem
SCREENED = 4_000_000  # numbers held at once when many points are compared
SPARSE = 12  # picking a number out of a row costs as much as multiplying so many


class CutPool:
    """Optimality cuts by subproblem, and after the last of those the feasibility cuts."""

    def __init__(self, size: int, least: Floats) -> None:
        """Each subproblem starts with one cut, which says that its value is at least `least`."""
        self.length = len(least) + 1
        self.each = np.arange(self.length)
        self.gradients = np.zeros((self.length + 64, size))
        self.constants = np.concatenate([least, np.zeros(65)])
        self.counts = np.ones(self.length, dtype=np.intp)
        self.table = np.repeat(self.each[:, None], 8, axis=1)  # each subproblem's cuts; its first fills the gaps

    def add(self, subproblem: int, constant: float, gradient: Floats) -> None:
        """Each term gives up its last digits, so that the cut stays valid where large terms cancel."""
        if self.length == len(self.constants):
            self.gradients = np.concatenate([self.gradients, np.zeros_like(self.gradients)])
            self.constants = np.concatenate([self.constants, np.zeros_like(self.constants)])
        if self.counts[subproblem] == self.table.shape[1]:
            self.table = np.hstack([self.table, np.repeat(self.each[:, None], 8, axis=1)])
        self.gradients[self.length] = gradient - ROUNDING * np.abs(gradient)
        self.constants[self.length] = constant - ROUNDING * abs(constant)
        self.table[subproblem, self.counts[subproblem]] = self.length
        self.counts[subproblem] += 1
        self.length += 1

    def best(self, y: Floats) -> tuple[Floats, Ints]:
        """The value of each subproblem's highest cut at y, and that cut; last, the most violated feasibility cut."""
        gradients = self.gradients[: self.length]
        used = np.flatnonzero(y)
        values = gradients[:, used] @ y[used] if SPARSE * len(used) < len(y) else gradients @ y
        values += self.constants[: self.length]
        which = self.table[self.each, values[self.table].argmax(axis=1)]
        return values[which], which

    def best_values(self, points: Floats) -> Floats:
        """The same values, a row for each point."""
        gradients = self.gradients[: self.length]
        constants = self.constants[: self.length]
        step = max(1, SCREENED // self.table.size)
        parts = (points[at : at + step] @ gradients.T + constants for at in range(0, len(points), step))
        return np.concatenate([values[:, self.table].max(axis=2) for values in parts])
