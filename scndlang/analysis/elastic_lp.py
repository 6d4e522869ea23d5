"""The LP of a fixed design in some scenarios, with columns that let demand go unmet and rules be broken."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from scndlang.analysis.what_if import net_cost
from scndlang.formulation.fixed_design import FixedDesign
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.network.operations import AT_MOST, LimitKind, Pot
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Operation


class ElasticLp:
    """Its columns are the activities that the design leaves open, then unmet demand, then breaches.

    It minimizes the net cost, and has no bound but the model's own. All is in the program's scaled units.
    """

    def __init__(self, program: Program, design: Floats, scenarios: Sequence[int]) -> None:
        network = program.network
        self.program = program
        self.design = design
        self.scenarios = list(scenarios)
        weights = np.ones(1) if len(scenarios) == 1 else None
        fixed = FixedDesign(program, design, scenarios, weights=weights, objective=net_cost(network), own_bounds=True)
        self.activities = np.flatnonzero(~network.closed_by(design))
        kept = np.unique(fixed.columns[:, self.activities])
        self.columns: Ints = np.searchsorted(kept, fixed.columns[:, self.activities])  # (scenarios, open activities)
        self.rows: Ints = fixed.rows  # (scenarios, the program's rows)
        strict = fixed.mip.part(np.arange(len(fixed.mip.row_lower)), kept)

        wanting = np.unique(self.rows[:, program.firm_balances])
        short_of, beyond = (np.unique(self.rows[:, rows]) for rows in _breakable_rows(program))
        self.elastic_rows: Ints = np.concatenate([wanting, short_of, beyond])  # by column, after the flows
        count = len(self.elastic_rows)
        self.flows = slice(len(kept))
        self.unmet = slice(len(kept), len(kept) + len(wanting))
        self.breaches = slice(self.unmet.stop, len(kept) + count)
        signs = np.repeat([1.0, -1.0], [len(wanting) + len(short_of), len(beyond)])
        self._elastic = sparse.csr_array((signs, (self.elastic_rows, np.arange(count))), (len(strict.row_lower), count))
        self.lp = Mip(
            np.append(strict.cost, np.zeros(count)),
            0.0,
            np.zeros(len(kept) + count),
            np.concatenate([strict.upper, strict.row_upper[wanting], np.full(count - len(wanting), np.inf)]),
            strict.integers,
            sparse.csr_array(sparse.hstack([strict.matrix, self._elastic])),
            strict.row_lower,
            strict.row_upper,
        )

    def net_costs(self, at: int) -> Floats:
        """By open activity: the net cost of a unit in the scenario in this position, whatever its probability."""
        if len(self.scenarios) == 1:
            return self.lp.cost[self.flows]
        program = self.program
        network = self.program.network
        weights = network.activity_weights(net_cost(network), network.values(network.scenarios[self.scenarios[at]]))
        return (weights * program.activity_unit / program.money)[self.activities]

    def on_flows(self, weights: Floats) -> Floats:
        """By column, from a weight for each scenario and open activity."""
        weights = np.broadcast_to(weights, self.columns.shape)
        return np.bincount(self.columns.ravel(), weights.ravel(), len(self.lp.upper)).astype(float)

    def unmet_demand(self) -> Floats:
        """By column: the demand that a unit of it leaves unmet, in the user's units and over all scenarios."""
        rows = self.rows[:, self.program.rows["balance"]]
        by_row = np.bincount(rows.ravel(), np.tile(self.program.balance_unit, len(rows)), len(self.lp.row_lower))
        weights = np.zeros(len(self.lp.upper))
        weights[self.unmet] = by_row[self.elastic_rows[: self.unmet.stop - self.unmet.start]]
        return weights

    def breach(self) -> Floats:
        """By column: 1 for each that breaks something."""
        return (np.arange(len(self.lp.upper)) >= self.breaches.start).astype(float)

    def operation(self, x: Floats, at: int) -> Operation:
        """The flows of the scenario in this position."""
        return self.program.operation_of(self.activities, x[self.columns[at]])

    def given_way(self, x: Floats, at: int) -> Floats:
        """By row of the program: what the elastic columns add to it in that scenario, in scaled units."""
        return (self._elastic @ x[self.flows.stop :])[self.rows[at]]


def _breakable_rows(program: Program) -> tuple[Ints, Ints]:
    """Those that may fall short: rules, commitments, and stock that must be there. And those that may be exceeded:
    rules, and the stock that a node can neither keep nor be rid of."""
    limits = program.network.limits
    rows = np.arange(program.height)
    rules = rows[program.rows["rule"]]
    floors = rows[program.rows["limit"]][(limits.sense != AT_MOST) & (limits.kind != LimitKind.HANDLING)]
    stock = rows[program.rows["balance"]][program.network.balances.pot == Pot.STOCK]
    return np.concatenate([floors, rules]), np.concatenate([stock, rules])
