"""Rules as rows: those on the design alone, and those that hold scenario by scenario."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.big_m import VAST, ChoiceRanges, DesignParts
from scndlang.formulation.matrices import rescaled, rows_of, stacked, sums, times
from scndlang.formulation.rewards import counts_money
from scndlang.formulation.scaling import power_of_two, typical_of_rows
from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Flags, Floats, Values
from scndlang.network.tolerances import RULE_VIOLATION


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
        self._loose = abs(rescaled(self.matrix, np.ones(len(rules)), np.where(choices.is_whole, 0.0, RULE_VIOLATION)))

    def hold(self, points: Floats) -> Flags:
        """Return whether each design, a row of `points`, meets all the rules."""
        values = self.matrix @ points.T
        slack = self._rounding + self._loose @ np.abs(points.T)
        return np.asarray(
            ((values >= self.lower[:, None] - slack) & (values <= self.upper[:, None] + slack)).all(axis=0)
        )


class Rows(NamedTuple):
    """One scenario's rules: `lower <= activities·x + choices·design <= upper`."""

    choices: sparse.csr_array  # (rules, choices)
    lower: Floats  # by rule
    upper: Floats  # by rule


class RuleRows:
    """Rules as rows in the user's units. `ranges` takes a pass over all scenarios, so it is called late."""

    def __init__(self, network: Network, rules: list[Rule], ranges: Callable[[], ChoiceRanges]) -> None:
        self.network = network
        self.rules = rules
        self._ranges = ranges
        self.activities = stacked([rule.expression.activities for rule in rules], len(network.activities))
        self.demands = stacked([rule.expression.demands for rule in rules], len(network.balances))
        self.parts = [network.design_part(rule.expression) for rule in rules]
        self.with_money = {
            at: replace(rule.expression, activities={})
            for at, rule in enumerate(rules)
            if counts_money(rule.expression)
        }
        self._senses = np.array([rule.sense for rule in rules], dtype=str)
        self._partial = [(at, set(rule.scenarios)) for at, rule in enumerate(rules) if rule.scenarios is not None]

    @cached_property
    def _design(self) -> DesignParts:
        return DesignParts(self.rules, self.parts, self._ranges())

    def money_weights(self, values: Values) -> sparse.csr_array | None:
        """Return, by rule and activity, the weights that the scenario's costs and prices add, if any rule has them."""
        if not self.with_money:
            return None
        rows = [self.network.activity_weights(expression, values) for expression in self.with_money.values()]
        columns = [np.flatnonzero(row) for row in rows]
        weights = np.concatenate([row[at] for row, at in zip(rows, columns, strict=True)])
        places = np.repeat(list(self.with_money), list(map(len, columns))), np.concatenate(columns)
        return sparse.csr_array((weights, places), shape=self.activities.shape)

    def _sides(self, side: Floats, holds: Flags, index: int) -> tuple[Floats, Floats]:
        holds = holds.copy()
        holds[[at for at, scenarios in self._partial if index not in scenarios]] = False
        lower = np.where(holds & (self._senses != "<="), side, -math.inf)
        return lower, np.where(holds & (self._senses != ">="), side, math.inf)

    def sides_at(self, design: Floats, values: Values, index: int) -> tuple[Floats, Floats]:
        """Return the lower and upper sides for the activities alone, under a design."""
        side = self._design.sides_at(design) - self.demands @ values.demand
        return self._sides(side, np.ones(len(side), dtype=bool), index)

    def tightened(self, values: Values, index: int, weights: sparse.csr_array, upper: Floats, thin: bool) -> Rows:
        """Return the rows for these weights and upper bounds of the activities.

        With `thin`, a rule that nothing comes near is left out. `upper` is then lowered in place where a rule leaves
        room for a trace only, as for a very expensive shortage.
        """
        count = len(self.rules)
        row = rows_of(weights)
        terms = times(weights.data, upper[weights.indices])
        least = sums(row, np.minimum(terms, 0.0), count)
        most = sums(row, np.maximum(terms, 0.0), count)
        choices, side, is_idle, room = self._design.tightened(least, most, self.demands @ values.demand)
        lower, higher = self._sides(side, ~(is_idle & thin), index)
        if thin:
            sign = self._design.sign[row]
            holds = (np.isfinite(lower) | np.isfinite(higher))[row]
            far = np.flatnonzero(holds & (room[row] > 0) & (sign * terms > VAST * room[row]))
            # Twice the room, so that the rule binds and the bound never does.
            np.minimum.at(upper, weights.indices[far], 2 * room[row[far]] / np.abs(weights.data[far]))
        return Rows(choices, lower, higher)
