"""What `expected`, `worst` and `cvar` come to, given a value for each scenario."""

import numpy as np

from scndlang.network.linear import Risk
from scndlang.network.scenario import Floats


def risk_values(risk: Risk, values: Floats, probabilities: Floats) -> Floats:
    """Return the risk's value over the last axis of `values`, which is by scenario.

    CVaR is the mean of the highest values that make up the tail. It takes no differences, so a vast value of
    probability 0 cannot blur the others.
    """
    if risk.kind == "expected":
        return values @ probabilities
    if risk.kind == "worst":
        return values.max(axis=-1)
    order = np.argsort(-values, axis=-1)
    within = np.diff(np.minimum(np.cumsum(probabilities[order], axis=-1), 1 - risk.level), axis=-1, prepend=0.0)
    return (within * np.take_along_axis(values, order, axis=-1)).sum(axis=-1) / within.sum(axis=-1)


def risk_value(risk: Risk, values: Floats, probabilities: Floats) -> float:
    """Return the risk's value, given one value for each scenario."""
    return float(risk_values(risk, values, probabilities))


def greatest_shares(risk: Risk, probabilities: Floats) -> Floats:
    """Return, for each scenario, the most by which the risk can rise with a unit of its value."""
    return np.ones(len(probabilities)) if risk.kind == "worst" else np.minimum(probabilities / (1 - risk.level), 1.0)
