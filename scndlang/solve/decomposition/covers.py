"""Rounds a feasibility cut: where 6.4 sites' worth of capacity is needed, 7 must be opened."""

import numpy as np

from scndlang.network.scenario import Flags, Floats
from scndlang.solve.decomposition.cuts import Cut

MARGIN = 1e-6  # rounding errors must not be rounded up


def rounded(cut: Cut, is_integer: Flags, upper: Floats) -> Cut | None:
    """The mixed-integer rounding of `sum(size * y) >= need`, by its largest whole-number coefficient."""
    size = np.maximum(-cut.gradient, 0.0)
    helps = ~is_integer & (size > 0)
    need = cut.constant - float(size[helps] @ upper[helps])
    if need <= MARGIN * abs(cut.constant) or not size[is_integer].any():
        return None
    size = np.minimum(np.where(is_integer, size, 0.0), need)
    divisor = size.max()
    whole, rest = divmod(need * (1 - MARGIN) / divisor, 1.0)
    if whole == 0:
        return Cut(need, -size)
    if rest < 0.01:
        return None
    return Cut(whole + 1, -np.minimum(size / divisor / rest, 1.0))
