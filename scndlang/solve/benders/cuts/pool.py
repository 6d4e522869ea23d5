"""Every cut found so far, and the two ways in which the master reshapes one."""

import numpy as np

from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.benders.cuts.lagrangian import Cut
from scndlang.solve.tolerances import INTEGRALITY, LAST_DIGITS

FEASIBILITY = -1  # in place of a subproblem
ALWAYS = 0  # in place of the condition on which a cut holds; see interdiction.py
NO_CONDITIONS: frozenset[int] = frozenset()


class CutPool:
    """Optimality cuts by subproblem, and then the feasibility cuts. One product gives each subproblem's best."""

    def __init__(self, size: int, least: Floats) -> None:
        """Start each subproblem with one cut, which says that its value is at least `least`."""
        self.length = len(least) + 1
        self.each = np.arange(self.length)
        self.gradients = np.zeros((self.length + 64, size))
        self.constants = np.concatenate([least, np.zeros(65)])
        self.conditions = np.zeros(len(self.constants), dtype=np.intp)
        self.counts = np.ones(self.length, dtype=np.intp)
        self.table = np.repeat(self.each[:, None], 8, axis=1)  # each subproblem's cuts; its first fills the gaps

    def add(self, subproblem: int, constant: float, gradient: Floats, condition: int = ALWAYS) -> None:
        """Add a cut. Each term gives up its last digits, so that the cut stays valid where large terms cancel."""
        if self.length == len(self.constants):
            self.gradients = np.concatenate([self.gradients, np.zeros_like(self.gradients)])
            self.constants = np.concatenate([self.constants, np.zeros_like(self.constants)])
            self.conditions = np.concatenate([self.conditions, np.zeros_like(self.conditions)])
        if self.counts[subproblem] == self.table.shape[1]:
            self.table = np.hstack([self.table, np.repeat(self.each[:, None], 8, axis=1)])
        self.gradients[self.length] = gradient - LAST_DIGITS * np.abs(gradient)
        self.constants[self.length] = constant - LAST_DIGITS * abs(constant)
        self.conditions[self.length] = condition
        self.table[subproblem, self.counts[subproblem]] = self.length
        self.counts[subproblem] += 1
        self.length += 1

    def _constants(self, conditions: frozenset[int]) -> Floats:
        """Return the cuts' constants, with minus infinity for each cut that need not hold on these conditions."""
        needed = self.conditions[: self.length]
        constants = self.constants[: self.length]
        return np.where(np.isin(needed, [ALWAYS, *conditions]), constants, -np.inf) if needed.any() else constants

    def best(self, y: Floats, conditions: frozenset[int] = NO_CONDITIONS) -> tuple[Floats, Ints]:
        """Return each subproblem's highest cut at y, with its value; and last, the most violated feasibility cut."""
        gradients = self.gradients[: self.length]
        used = np.flatnonzero(y)
        # Picking a number out of a row costs as much as a dozen products.
        values = gradients[:, used] @ y[used] if 12 * len(used) < len(y) else gradients @ y
        values += self._constants(conditions)
        which = self.table[self.each, values[self.table].argmax(axis=1)]
        return values[which], which

    def best_values(self, points: Floats) -> Floats:
        """Return the same values for many points, a row for each, with a few million numbers in memory at a time."""
        gradients = self.gradients[: self.length]
        constants = self._constants(NO_CONDITIONS)
        step = max(1, 4_000_000 // self.table.size)
        parts = (points[at : at + step] @ gradients.T + constants for at in range(0, len(points), step))
        return np.concatenate([values[:, self.table].max(axis=2) for values in parts])


def cover(cut: Cut, is_integer: Flags, upper: Floats) -> Cut | None:
    """Return the mixed-integer rounding of a feasibility cut: where 6.4 sites' capacity is needed, 7 must open."""
    size = np.maximum(-cut.gradient, 0.0)
    helps = ~is_integer & (size > 0)
    need = cut.constant - float(size[helps] @ upper[helps])
    if need <= INTEGRALITY * abs(cut.constant) or not size[is_integer].any():
        return None
    size = np.minimum(np.where(is_integer, size, 0.0), need)
    divisor = size.max()
    whole, rest = divmod(need * (1 - INTEGRALITY) / divisor, 1.0)  # rounding errors must not be rounded up
    if whole == 0:
        return Cut(need, -size)
    return Cut(whole + 1, -np.minimum(size / divisor / rest, 1.0)) if rest >= 0.01 else None


def flattened(cut: Cut, y: Floats, upper: Floats, is_integer: Flags, cap: float) -> Cut:
    """Return a cut that is no longer too steep for the LP solver, on a value that is never negative.

    The master only needs to know that a design is far too expensive, not by how much. So the cut is capped, and since
    whole numbers move in whole steps, their coefficients are cut down to the cap's size. It stays valid for every
    design, and at the one nearest to y it keeps its value, up to the cap.
    """
    design = np.clip(np.where(is_integer, np.round(y), y), 0.0, upper)
    value = cut.at(design)
    share = cap / max(value, cap)
    gradient = share * cut.gradient
    away = np.where(design == 0, 1.0, -1.0)
    is_at_end = is_integer & ((design == 0) | (design == upper))
    gradient = np.where(is_at_end, away * np.minimum(away * gradient, cap), gradient)

    # A step that takes more off than the cut can ever reach need take no more than that.
    highest = np.where(gradient > 0, upper, np.where(gradient < 0, 0.0, design))
    reach = max(0.0, share * value + float(gradient @ (highest - design)))
    gradient = np.where(is_at_end, away * np.maximum(away * gradient, -reach), gradient)
    return Cut(share * value - float(gradient @ design), gradient)
