"""From any prices on a scenario's rows to a bound on its cost that holds for every design.

Activities have finite bounds, so the Lagrangian is finite whatever the prices are. A cut is therefore valid even
if the prices come from a restricted LP, from pricing that was cut short, or with the LP solver's rounding errors.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition.late_flows import Shipments
from scndlang.solve.decomposition.layout import Layout

ROUNDING = 4 * np.finfo(float).eps  # of the size of the terms in a sum


class Cut(NamedTuple):
    """`constant + gradient·y` is at most the scenario's cost; or, from a feasibility test, at most 0."""

    constant: float
    gradient: Floats

    def at(self, y: Floats) -> float:
        """Its value there."""
        return self.constant + float(self.gradient @ y)


class Lagrangian:
    """One LP with its rows priced into its costs."""

    def __init__(self, layout: Layout, scenario: ScenarioProgram) -> None:
        self.layout = layout
        self.by_column = scenario.matrix.T
        self.by_choice = sparse.csr_array(scenario.coupling.T)
        lower, upper = scenario.row_lower, scenario.row_upper
        self.least_price = np.where(np.isfinite(upper), -np.inf, 0.0)
        self.most_price = np.where(np.isfinite(lower), np.inf, 0.0)
        self.side = np.where(np.isfinite(upper), upper, np.where(np.isfinite(lower), lower, 0.0))
        # A column without a bound is always in the LP, so its reduced cost is below 0 only by rounding.
        is_bounded = np.isfinite(scenario.upper)
        self.upper = scenario.upper if is_bounded.all() else np.where(is_bounded, scenario.upper, 0.0)
        self.late_sizes = layout.late.sizes(scenario)

    def admissible(self, prices: Floats) -> Floats:
        """The nearest prices that have the right signs."""
        return np.minimum(np.maximum(prices, self.least_price), self.most_price)

    def reduced_costs(self, prices: Floats, cost: Floats) -> Floats:
        """By column."""
        charged = self.by_column @ prices
        return np.subtract(cost, charged, out=charged)

    def shipments(self, reduced: Floats) -> Shipments:
        """What a cut counts at these reduced costs."""
        plain = Shipments(reduced, self.upper)
        return self.layout.late.shipments(plain, self.late_sizes) if len(self.layout.late) else plain

    def cut(self, prices: Floats, shipments: Shipments, gate: Ints) -> Cut:
        """Each column that gains at these prices counts at its size, as far as its gate is open."""
        layout = self.layout
        gaining = (shipments.reduced < 0).nonzero()[0]
        gate = gate[gaining]
        # Where the LP did without a node's own gate, the cut may still use it.
        gate = np.where(gate == NONE, layout.own_gate[gaining], gate)
        gains = shipments.reduced[gaining] * shipments.size[gaining]
        by_gate = np.bincount(gate - NONE, gains, layout.gate_count + 1)
        by_gates = layout.choices_by_gate @ by_gate[1:]
        gradient = -(self.by_choice @ prices)
        # Large prices can cancel, so each sum gives up what rounding may have added to it.
        gradient[: len(by_gates)] += by_gates * (1 + ROUNDING)
        return Cut(float(prices @ self.side + by_gate[0] * (1 + ROUNDING)) - self.rounding(prices), gradient)

    def rounding(self, prices: Floats) -> float:
        """How far it may put a cut's constant out."""
        return ROUNDING * float(np.abs(prices * self.side).sum())
