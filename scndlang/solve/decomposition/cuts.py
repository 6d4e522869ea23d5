"""From any prices on a scenario's rows to a bound on its cost that holds for every design.

Every activity has finite bounds, so the Lagrangian is finite whatever the prices are. A cut is therefore valid even
if the prices come from a restricted LP, from pricing that was cut short, or with the LP solver's rounding errors.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.network import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition.layout import Layout


class Cut(NamedTuple):
    """`constant + gradient·y` is at most the scenario's cost; or, from a feasibility test, at most 0."""

    constant: float
    gradient: Floats

    def at(self, y: Floats) -> float:
        return self.constant + float(self.gradient @ y)


class Lagrangian:
    def __init__(self, layout: Layout, scenario: ScenarioProgram) -> None:
        self.layout, self.scenario = layout, scenario
        self.by_activity = scenario.matrix.T
        self.by_choice = sparse.csr_array(scenario.coupling.T)
        lower, upper = scenario.row_lower, scenario.row_upper
        self.least_price = np.where(np.isfinite(upper), -np.inf, 0.0)
        self.most_price = np.where(np.isfinite(lower), np.inf, 0.0)
        self.side = np.where(np.isfinite(upper), upper, np.where(np.isfinite(lower), lower, 0.0))

    def admissible(self, prices: Floats) -> Floats:
        return np.minimum(np.maximum(prices, self.least_price), self.most_price)

    def reduced_costs(self, prices: Floats, with_costs: bool) -> Floats:
        charged = self.by_activity @ prices
        return (
            np.subtract(self.scenario.cost, charged, out=charged) if with_costs else np.negative(charged, out=charged)
        )

    def cut(self, prices: Floats, reduced: Floats, gate: Ints) -> Cut:
        gaining = np.flatnonzero(reduced < 0)
        gains = reduced[gaining] * self.scenario.upper[gaining]
        # Where the LP did without a node's own gate, the cut may still use it.
        gate = np.where(gate[gaining] == NONE, self.layout.program.own_gate[gaining], gate[gaining])
        by_gate = np.bincount(gate - NONE, gains, self.layout.gate_count + 1)
        gradient = self.layout.choices_by_gate @ by_gate[1:] - self.by_choice @ prices
        return Cut(float(prices @ self.side + by_gate[0]), gradient)
