"""What one more unit of a capacity would save, and what one more unit of demand would cost, at the fixed design.

The solvers' programs will not do: their bounds are tightened from capacities and demand, and so take over the duals.
These have no bound but the model's own. Their duals are often degenerate, which `sensitivity` allows for.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.analysis.marginal_lps import ScenarioLps
from scndlang.analysis.sensitivity import LinearProgram, Sensitivity
from scndlang.analysis.what_if import net_cost, runs_each_alone
from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.matrices import arrays, sums
from scndlang.formulation.sharing import Numbering
from scndlang.network.linear import Linear
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.accounts import Accounts


class Marginals(NamedTuple):
    """Changes of the objective as it is minimized: discounted, and net of revenue where it counts that.

    Each is for one unit in one period, in every scenario. Whole numbers per scenario stay as they are.
    """

    savings: Floats  # by limit; 0 for those that are not at most their size
    balances: Ints  # those with demand
    costs: Floats  # for each of them; infinite where no more can be served


def marginal_values(accounts: Accounts, seconds: float = math.inf) -> Marginals:
    """For a plan whose flows are optimal under its design.

    Scenarios that are tied together make one large program, which raises `Stopped` if it takes more than `seconds`.
    """
    network = accounts.network
    balances = np.array(sorted(network.balances.demand_spans), dtype=np.intp)
    if not len(network.activities):
        return Marginals(np.zeros(len(network.limits)), balances, np.full(len(balances), math.inf))
    lps = ScenarioLps(accounts, balances)
    savings, costs = _one_by_one(lps) if runs_each_alone(lps.program) else _together(lps, seconds)
    return Marginals(np.where(savings > 0, savings, 0.0), balances, costs + 0.0)


def _one_by_one(lps: ScenarioLps) -> tuple[Floats, Floats]:
    """The objective rises with each scenario's net cost alone, so scenarios are independent."""
    accounts = lps.accounts
    network = lps.network
    money = lps.program.money
    solver = Sensitivity()
    savings = []
    rates = []
    for index, operation in enumerate(accounts.plan.operations):
        block = lps.block(index)
        solver.solve(block.lp, operation.activity)
        savings.append(-money * solver.gains(block.by_limit))
        rates.append(money * solver.rates(lps.by_demand))
    net_costs = accounts.evaluate(net_cost(network)).value

    def change(by_scenario: Floats, step: float) -> float:
        if not np.isfinite(by_scenario).all():
            return math.inf
        total = 0.0
        probabilities = network.probabilities
        for weight, risk in network.objective.risks:
            before = risk.inner.cost * net_costs
            added = risk.inner.cost * by_scenario
            if risk.kind == "expected":
                total += weight * float(probabilities @ added)
            elif added.any():
                # Large enough to break ties between scenarios that differ by rounding alone.
                size = max(step, 1e-6 * np.abs(before).max() / np.abs(added).max()) or 1.0
                after = risk_value(risk, before + size * added, probabilities)
                total += weight * (after - risk_value(risk, before, probabilities)) / size
        return total

    by_limit = np.array(savings).T
    by_balance = np.array(rates).T
    return np.array([-change(-each, 1.0) for each in by_limit]), np.array([change(each, 0.0) for each in by_balance])


class _Together(Formulation):
    """All scenarios in one program. Extra demand is a column, since risks and rules across scenarios may count it."""

    def __init__(self, lps: ScenarioLps) -> None:
        super().__init__(lps.program, self._by_scenario)
        self.lps = lps
        network = lps.network
        self.design_height = self.height
        self.limits = self._extra(len(network.limits))
        self.demands = self._extra(len(lps.balances))
        self.columns: list[Ints] = []  # by scenario and activity
        columns, rows = Numbering(network.activities.period), Numbering(lps.row_period)
        for index, scenario in enumerate(network.scenarios):
            block = lps.block(index)
            shared = network.shared_periods(scenario)
            lp = block.lp
            new = np.flatnonzero(columns.unnumbered(shared))
            self.columns.append(columns.number(shared, new, self.add_columns("activity", lp.lower[new], lp.upper[new])))
            new = np.flatnonzero(rows.unnumbered(shared))
            rows.number(shared, new, self.height)
            parts = (lp.matrix, self.columns[-1]), (-block.by_limit, self.limits), (-lps.by_demand, self.demands)
            entries = [(coo.row, at[coo.col], coo.data) for part, at in parts for coo in [part.tocsr()[new].tocoo()]]
            self.add_rows("scenario", entries, lp.row_lower[new], lp.row_upper[new])
        self.first_after_flows = self.width
        for item, rule in enumerate(lps.program.spanning_rules):
            self.add_spanning_rule(rule, item)
        self.objective = self.affine(network.objective)

    def _extra(self, count: int) -> Ints:
        return self.add_columns("extra", np.zeros(count), np.zeros(count)) + np.arange(count)

    def _by_scenario(self, expression: Linear) -> ByScenario:
        network = self.program.network
        balances = self.lps.balances
        by_balance = sums(*arrays(expression.demands), len(network.balances))
        counted = np.flatnonzero(by_balance[balances])
        columns = []
        entries = []
        constants = []
        for own, values in zip(self.columns, map(network.values, network.scenarios), strict=True):
            row = network.activity_weights(expression, values) * self.program.activity_unit
            columns.append(np.concatenate([own[row != 0], self.demands[counted]]))
            entries.append(np.concatenate([row[row != 0], by_balance[balances[counted]]]))
            constants.append(values.demand @ by_balance)
        scenario = np.repeat(np.arange(len(columns)), list(map(len, columns)))
        return ByScenario(scenario, np.concatenate(columns), np.concatenate(entries), np.array(constants))


def _together(lps: ScenarioLps, seconds: float) -> tuple[Floats, Floats]:
    form = _Together(lps)
    solver = Sensitivity(seconds)
    cost = form.dense(form.objective)
    matrix = sparse.csc_array(form.matrix())
    lower, upper = form.column_bounds()
    row_lower, row_upper = form.row_bounds()
    row_lower[: form.design_height] = -math.inf
    row_upper[: form.design_height] = math.inf
    design = lps.accounts.plan.design / lps.program.choice_unit
    lower[: len(design)] = upper[: len(design)] = design
    priced = np.abs(cost[len(design) :][cost[len(design) :] != 0])
    unit = float(np.median(priced)) if len(priced) else 1.0
    used = [own[operation.activity] for own, operation in zip(form.columns, lps.accounts.plan.operations, strict=True)]
    start = np.concatenate([np.flatnonzero(design), *used, np.arange(form.first_after_flows, form.width)])
    solver.solve(LinearProgram(cost / unit, lower, upper, matrix, row_lower, row_upper), start)
    savings = -unit * solver.gains(-matrix[:, form.limits])
    return savings, unit * solver.rates(-matrix[:, form.demands]) + cost[form.demands]
