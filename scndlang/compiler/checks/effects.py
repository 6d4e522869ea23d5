"""What the scenarios, the hazards and the normal course can do to a network's numbers, taken together."""

from typing import NamedTuple

import numpy as np

from scndlang.network.network import Network
from scndlang.network.scenario import Field, Floats


class Range(NamedTuple):
    """The lowest and the highest value of each entry of an array."""

    lowest: Floats
    highest: Floats


def value_range(network: Network, field: Field, base: Floats) -> Range:
    """Over the normal course with any one scenario or hazard. Factors above 1 are left out."""
    lowest, highest = base.copy(), base.copy()
    for effect in (network.normal, *network.distinct_effects):
        for _, operation, at, value in (change for change in effect.replacements if change.field == field):
            changed = value + (base[at] if operation == "add" else 0.0)
            lowest[at] = np.minimum(lowest[at], changed)
            highest[at] = np.maximum(highest[at], changed)
    for effects in ((network.normal,), network.distinct_effects):
        least = np.ones(len(base))
        for _, _, at, value in (change for effect in effects for change in effect.factors if change.field == field):
            least[at] = np.minimum(least[at], value)
        lowest *= least
    return Range(lowest, highest)
