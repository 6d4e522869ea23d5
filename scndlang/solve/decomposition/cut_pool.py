"""Every cut found so far, laid out so that one product gives each scenario's best."""

import numpy as np

from scndlang.network.scenario import Floats, Ints

FEASIBILITY = -1  # in place of a scenario
SCREENED = 4_000_000  # numbers held at once when many points are compared


class CutPool:
    def __init__(self, size: int, scenarios: int) -> None:
        # Cut 0 says that no cost is negative, and fills the gaps of the table.
        self.length = 1
        self.gradients, self.constants = np.zeros((64, size)), np.zeros(64)
        self.counts = np.ones(scenarios + 1, dtype=np.intp)
        self.table = np.zeros((scenarios + 1, 8), dtype=np.intp)  # each scenario's cuts
        self.each = np.arange(scenarios + 1)

    def add(self, scenario: int, constant: float, gradient: Floats) -> None:
        if self.length == len(self.constants):
            self.gradients = np.concatenate([self.gradients, np.zeros_like(self.gradients)])
            self.constants = np.concatenate([self.constants, np.zeros_like(self.constants)])
        if self.counts[scenario] == self.table.shape[1]:
            self.table = np.pad(self.table, ((0, 0), (0, 8)))
        self.gradients[self.length], self.constants[self.length] = gradient, constant
        self.table[scenario, self.counts[scenario]] = self.length
        self.counts[scenario] += 1
        self.length += 1

    def best(self, x: Floats) -> tuple[Floats, Ints]:
        """The value of each scenario's highest cut at x, and that cut; last, the most violated feasibility cut."""
        values = self.gradients[: self.length] @ x + self.constants[: self.length]
        which = self.table[self.each, values[self.table].argmax(axis=1)]
        return values[which], which

    def best_values(self, points: Floats) -> Floats:
        """The same values, a row for each point."""
        step = max(1, SCREENED // self.table.size)
        parts = [
            (points[at : at + step] @ self.gradients[: self.length].T + self.constants[: self.length])[
                :, self.table
            ].max(axis=2)
            for at in range(0, len(points), step)
        ]
        return np.concatenate(parts)
