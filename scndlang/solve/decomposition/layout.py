"""What all of a model's scenario programs have in common, worked out once."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program
from scndlang.network.network import NONE, Kind
from scndlang.network.scenario import Floats

if TYPE_CHECKING:
    from scndlang.solve.decomposition.sites import Sites


class Layout:
    def __init__(self, program: Program) -> None:
        self.program = program
        network = program.network
        activities, balances = network.activities, network.balances
        self.balance_count = len(balances)
        self.has_demand = np.zeros(len(balances), dtype=bool)
        self.has_demand[list(balances.demand_spans)] = True
        self.is_input = np.zeros(len(balances), dtype=bool)
        self.is_input[network.inputs[1]] = True
        self.is_end = self.has_demand & ~self.is_input  # all that arrives here is demand
        self.is_end[program.reach.tail] = False

        # Goods that enter a closed node cannot leave it, so its own gate is needed only where they could stay. It also
        # tightens the relaxation of a node without a shared limit.
        has_limit = np.zeros(len(network.nodes) + 1, dtype=bool)
        has_limit[network.limits.node[network.limits.commodity == NONE]] = True
        is_limited = has_limit[balances.node] & (balances.usage > 0)
        needs_own = (
            self.has_demand[activities.balance] | (program.origin_gate == NONE) & ~is_limited[activities.balance]
        )
        gates = np.array([program.lane_gate, program.origin_gate, np.where(needs_own, program.own_gate, NONE)])
        self.gate = gates[np.argmax(gates != NONE, axis=0), np.arange(len(activities))]
        self.many_gated = np.flatnonzero((gates != NONE).sum(axis=0) > 1)
        self.their_gates = gates[:, self.many_gated]
        self.gate_count = program.gates.shape[0]
        self.choices_by_gate = sparse.csr_array(program.gates.T)

        # A bound that the rows imply anyway should not take their prices.
        is_binding = (self.gate != NONE) | ((activities.kind == Kind.SHORT) & ~self.is_end[activities.balance])
        self.slack_factor = np.where(is_binding, 1.0, 2.0)

        # Few limits on lanes and on single commodities ever bind, so they enter an LP only once they are violated.
        is_lazy = np.zeros(program.height, dtype=bool)
        is_lazy[program.rows["limit"]] = (network.limits.lane != NONE) | (network.limits.commodity != NONE)
        self.lasting_rows = np.flatnonzero(~is_lazy)

        # Where demand must be met, and on rules, artificial columns keep every program feasible.
        rules = np.arange(program.height)[program.rows["rule"]]
        self.elastic_rows = np.concatenate([program.firm_balances, rules, rules])
        self.elastic_signs = np.repeat([1.0, 1.0, -1.0], [len(program.firm_balances), len(rules), len(rules)])

    @cached_property
    def sites(self) -> "Sites":
        from scndlang.solve.decomposition.sites import Sites

        return Sites(self)

    def openness(self, y: Floats) -> Floats:
        """By gate, and then a 1 for NONE to index."""
        return np.append(np.clip(self.program.gates @ y, 0.0, 1.0), 1.0)

    def tightest_gate(self, openness: Floats) -> np.ndarray:
        """By activity."""
        if not len(self.many_gated):
            return self.gate
        gate = self.gate.copy()
        tightest = np.argmin(np.where(self.their_gates == NONE, 2.0, openness[self.their_gates]), axis=0)
        gate[self.many_gated] = self.their_gates[tightest, np.arange(len(tightest))]
        return gate
