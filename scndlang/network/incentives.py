"""Whether the objective or a rule gives a reason to deliver goods, beside what costs and shortages give."""

import numpy as np

from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.operations import SHORTAGES, Kind


def objective_calls_for_deliveries(network: Network) -> bool:
    """Return whether the objective rewards some quantity, or counts a shortage other than by its cost."""
    return _calls_for_deliveries(network, network.objective, 1.0)


def rules_call_for_deliveries(network: Network) -> bool:
    """Return whether a rule asks for some quantity to be large, or for a shortage to be small."""
    return any(_calls_for_deliveries(network, rule.expression, sign) for rule in network.rules for sign in rule.signs)


def _calls_for_deliveries(network: Network, expression: Linear, sign: float) -> bool:
    """Return whether deliveries help to make `sign * expression` small."""
    for weight, part in expression.parts():
        if not part.activities:
            continue
        weights = sign * weight * np.fromiter(part.activities.values(), float)
        kinds = network.activities.kind[list(part.activities)]
        is_unserved = np.isin(kinds, (*SHORTAGES, Kind.BACKLOG))
        if np.where(is_unserved, weights > 0, (weights < 0) & (kinds != Kind.DECISION)).any():
            return True
    return False
