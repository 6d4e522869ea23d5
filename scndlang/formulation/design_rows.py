"""The rules on the design alone, as scaled rows."""

import math

import numpy as np
from scipy import sparse

from scndlang.formulation.big_m import ChoiceRanges, DesignParts
from scndlang.formulation.matrices import rescaled
from scndlang.formulation.scaling import power_of_two, typical_of_rows
from scndlang.network.linear import Rule
from scndlang.network.scenario import Flags, Floats

TOLERANCE = 1e-8  # relative to a rule's continuous terms; those in whole numbers are exact


class DesignRows:
    """The rules on the design as `lower <= matrix·y <= upper`, for a design y in scaled units."""

    def __init__(self, rules: list[Rule], choices: ChoiceRanges, choice_unit: Floats, scaled: bool) -> None:
        senses = np.array([rule.sense for rule in rules], dtype=str)
        parts = DesignParts(rules, [rule.expression for rule in rules], choices)
        nothing = np.zeros(len(rules))
        rounding = parts.rounding()
        weights, side, is_idle, _ = parts.tightened(nothing, nothing, nothing, rounding)
        weights = rescaled(weights, np.ones(len(rules)), choice_unit)
        typical = typical_of_rows(weights)
        unit = power_of_two(np.where(typical > 0, typical, np.abs(side))) if scaled else np.ones(len(rules))
        is_idle &= scaled & (np.abs(side) > 1e6 * unit)
        self.matrix: sparse.csr_array = rescaled(weights, 1 / unit, np.ones(len(choice_unit)))
        self.lower: Floats = np.where((senses == "<=") | is_idle, -math.inf, side / unit)
        self.upper: Floats = np.where((senses == ">=") | is_idle, math.inf, side / unit)
        self._rounding = (rounding / unit + 1e-14 * np.abs(side / unit))[:, None]
        self._loose = abs(rescaled(self.matrix, np.ones(len(rules)), np.where(choices.is_whole, 0.0, TOLERANCE)))

    def hold(self, points: Floats) -> Flags:
        """Return whether each design, a row of `points`, meets all the rules."""
        values = self.matrix @ points.T
        slack = self._rounding + self._loose @ np.abs(points.T)
        return np.asarray(
            ((values >= self.lower[:, None] - slack) & (values <= self.upper[:, None] + slack)).all(axis=0)
        )
