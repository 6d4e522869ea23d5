"""The LP of a fixed design that has a solution even where the design fails, and its solver."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from scndlang.formulation.fixed_design import FixedDesign
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.network.operations import AT_MOST, LimitKind, Pot
from scndlang.network.scenario import Flags, Floats, Ints, Scenario
from scndlang.solution.plan import Operation
from scndlang.solve.arc.mip import solve_with_highs
from scndlang.solve.control import Control, Stopped
from scndlang.solve.evaluation import net_cost
from scndlang.solve.lp.checked import CheckedLp
from scndlang.solve.lp.warm import Basis
from scndlang.solve.tolerances import MIP_TOLERANCE, SMALLEST_GAP

PLAN_TOLERANCE = 1e-5  # scaled: by this much a solver's plan may miss a row that it is taken to meet


class Priorities:
    """Solves programs that differ only in their bounds, for one aim after another. One thread at a time may use it."""

    def __init__(self, lp: Mip, control: Control, gap: float, basis: Basis | None = None) -> None:
        """Prepare for the matrix of `lp`. `gap` is for whole numbers, and `basis` is from a like program."""
        self.control = control
        self.gap = max(gap, SMALLEST_GAP)
        self.basis = basis
        self.checked = CheckedLp(lp, control)

    def least(self, lp: Mip, aims: Sequence[Floats]) -> Floats | None:
        """Minimize each aim among the optima of those before it. Return None if the program is infeasible.

        Each call starts from the first optimum's basis, so that no answer depends on the order of the others.
        """
        if len(lp.integers):
            whole = self._in_whole_numbers(lp, [aim for aim in aims if aim.any()] or aims[:1])
            if whole is None:
                return None
            lp = lp.fixed(lp.integers, np.round(whole[lp.integers])).relaxed()
        if self.basis is not None:
            self.checked.warm.start_from(self.basis)
        x = self.checked.solve_in_order(lp, aims)
        if self.basis is None and x is not None:
            self.basis = self.checked.warm.basis
        return x

    def _in_whole_numbers(self, mip: Mip, aims: Sequence[Floats]) -> Floats | None:
        """Do likewise for a MIP. It has no duals, so each aim is capped for those after it."""
        x = None
        for aim in aims:
            if (found := self._without_leaks(replace(mip, cost=aim))) is None:
                break
            x = found
            least = float(aim @ x)
            mip = mip.with_row(aim, -np.inf, least + MIP_TOLERANCE * (1 + abs(least)))
        return x

    def _without_leaks(self, mip: Mip) -> Floats | None:
        """Solve a MIP. The solver sees no indicator row, so the switch of one that it breaks is tried both ways."""
        answer = solve_with_highs(mip, self.gap, self.control, lambda *_: None)
        if not answer.is_finished:
            raise Stopped
        if answer.x is None or (switch := mip.leaking_switch(answer.x)) is None:
            return answer.x
        tried = (self._without_leaks(mip.fixed(np.array([switch]), np.array([value]))) for value in (0.0, 1.0))
        return min((x for x in tried if x is not None), key=lambda x: float(mip.cost @ x), default=None)


class ElasticLp:
    """The LP of a fixed design in some scenarios, with columns that let demand go unmet and rules be broken.

    Its columns are the activities that the design leaves open, then unmet demand, then breaches. It minimizes the net
    cost, and has no bound but the model's own. All is in the program's scaled units.
    """

    def __init__(
        self, program: Program, design: Floats, scenarios: Sequence[int], instead: Scenario | None = None
    ) -> None:
        """`instead` takes the place of a single scenario, under its rules."""
        network = program.network
        self.program = program
        self.design = design
        self.scenarios = list(scenarios)
        weights = np.ones(1) if len(scenarios) == 1 else None
        others = {scenarios[0]: instead} if instead else None
        fixed = FixedDesign(
            program, design, scenarios, weights=weights, objective=net_cost(network), instead=others, own_bounds=True
        )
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
        ).with_indicators()

    def net_costs(self, at: int) -> Floats:
        """Return the net cost of a unit of each open activity, in the scenario in this position."""
        if len(self.scenarios) == 1:
            return self.lp.cost[self.flows]
        program = self.program
        network = self.program.network
        weights = network.activity_weights(net_cost(network), network.values(network.scenarios[self.scenarios[at]]))
        return (weights * program.activity_unit / program.money)[self.activities]

    def on_flows(self, weights: Floats) -> Floats:
        """Return a weight for each column, from one for each scenario and open activity."""
        weights = np.broadcast_to(weights, self.columns.shape)
        return np.bincount(self.columns.ravel(), weights.ravel(), len(self.lp.upper)).astype(float)

    def unmet_demand(self) -> Floats:
        """Return the demand that a unit of each column leaves unmet, in the user's units and over all scenarios."""
        rows = self.rows[:, self.program.rows["balance"]]
        by_row = np.bincount(rows.ravel(), np.tile(self.program.balance_unit, len(rows)), len(self.lp.row_lower))
        weights = np.zeros(len(self.lp.upper))
        weights[self.unmet] = by_row[self.elastic_rows[: self.unmet.stop - self.unmet.start]]
        return weights

    def breach(self) -> Floats:
        """Return 1 for each column that breaks something, and 0 for the others."""
        return (np.arange(len(self.lp.upper)) >= self.breaches.start).astype(float)

    def holding(self, past: Operation, is_past: Flags) -> Mip:
        """Return the LP of one scenario, with the flagged activities as they are in a plan."""
        lp = self.lp
        x = np.zeros(len(lp.upper))
        x[self.flows] = (past.dense(len(is_past)) / self.program.activity_unit)[self.activities]
        held = np.flatnonzero(is_past[self.activities])
        level = lp.matrix @ x
        row_lower = np.where((level < lp.row_lower) & (level > lp.row_lower - PLAN_TOLERANCE), level, lp.row_lower)
        row_upper = np.where((level > lp.row_upper) & (level < lp.row_upper + PLAN_TOLERANCE), level, lp.row_upper)
        return replace(lp.fixed(held, x[held]), row_lower=row_lower, row_upper=row_upper)

    def operation(self, x: Floats, at: int) -> Operation:
        """Return the flows of the scenario in this position."""
        return self.program.operation_of(self.activities, x[self.columns[at]])

    def given_way(self, x: Floats, at: int) -> Floats:
        """Return what the elastic columns add to each row of the program in that scenario, in scaled units."""
        return (self._elastic @ x[self.flows.stop :])[self.rows[at]]


def _breakable_rows(program: Program) -> tuple[Ints, Ints]:
    """Return the rows that may fall short (rules, commitments, and stock that must be there), and those that may be
    exceeded (rules, and the stock that a node can neither keep nor be rid of)."""
    limits = program.network.limits
    rows = np.arange(program.height)
    rules = rows[program.rows["rule"]]
    floors = rows[program.rows["limit"]][(limits.sense != AT_MOST) & (limits.kind != LimitKind.HANDLING)]
    stock = rows[program.rows["balance"]][program.network.balances.pot == Pot.STOCK]
    return np.concatenate([floors, rules]), np.concatenate([stock, rules])
