"""Flattens a cut that is too steep for the LP solver, as a shortage cost of 1e10 makes them.

The master only needs to know that a design is far too dear, not by how much. So a cut may be capped, and since whole
numbers move in whole steps, their coefficients may then be cut down to the cap's size. The result is valid for every
design, and at the design for which it was made it keeps its value, up to the cap.
"""

import numpy as np

from scndlang.network.scenario import Flags, Floats
from scndlang.solve.decomposition.branching import Box
from scndlang.solve.decomposition.cuts import Cut


def flattened(cut: Cut, y: Floats, box: Box, is_integer: Flags, cap: float) -> Cut:
    """For a cut on a value that is never negative, made for the design nearest to y."""
    design = np.clip(np.where(is_integer, np.round(y), y), box.lower, box.upper)
    value = cut.at(design)
    share = cap / max(value, cap)
    gradient = share * cut.gradient
    away = np.where(design == box.lower, 1.0, -1.0)
    is_at_end = is_integer & ((design == box.lower) | (design == box.upper))
    gradient = np.where(is_at_end, away * np.minimum(away * gradient, cap), gradient)

    # A step that takes more off than the cut can ever reach need take no more than that.
    highest = np.where(gradient > 0, box.upper, np.where(gradient < 0, box.lower, design))
    reach = max(0.0, share * value + float(gradient @ (highest - design)))
    gradient = np.where(is_at_end, away * np.maximum(away * gradient, -reach), gradient)
    return Cut(share * value - float(gradient @ design), gradient)
