"""What one more unit of a capacity would save, and what one more unit of demand would cost, at the fixed design.

The solvers' programs will not do: their bounds are tightened from capacities and demand, and so take over the duals.
These have no bound but the model's own. Their duals are often degenerate, which `sensitivity` allows for.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.analysis.sensitivity import LinearProgram, Sensitivity
from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.matrices import arrays, rescaled, stacked, sums
from scndlang.formulation.program import Program
from scndlang.formulation.sharing import Numbering
from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, SHRUNK_BY_DISRUPTION, Kind, Pot
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Flags, Floats, Ints, Scenario
from scndlang.solution.accounts import Accounts, capacities
from scndlang.solution.charges import at_the_margin
from scndlang.solution.verify import total_need
from scndlang.solve.control import Control
from scndlang.solve.evaluation import net_cost, runs_each_alone


class Block(NamedTuple):
    """One scenario's LP, and how a unit more of each limit moves its rows: (rows, limits)."""

    lp: LinearProgram
    by_limit: sparse.csc_array


class ScenarioLps:
    """Each scenario's LP at a plan's design, and how a unit more of a limit or of a demand moves its rows.

    The rows are the program's, then caps on shortages: as a bound, a cap could not move with the demand.
    """

    def __init__(self, accounts: Accounts, balances: Ints) -> None:
        self.accounts = accounts
        self.network = network = accounts.network
        self.balances = balances
        self.program = program = Program(network)
        activities = network.activities
        design = accounts.plan.design
        # Only where goods can go on from a node does its balance not keep a shortage within the demand.
        short = activities.of_kind(Kind.SHORT)
        short = short[network.balances.pot[activities.balance[short]] == Pot.GOODS]
        self._short = short
        self._capped = short[np.isin(activities.balance[short], np.append(activities.source, network.inputs[1]))]
        self._caps = _units(self._capped, len(activities))
        self._matrix = sparse.vstack([program.matrix, self._caps], format="csc")
        self.row_period = np.append(program.row_period, activities.period[self._capped])
        self.by_demand = self._demand_shifts()  # (rows, balances with demand)
        self._replaced = [_replaced_limits(network, scenario, design) for scenario in network.scenarios]
        is_stated = np.isfinite(capacities(network, network.values(Scenario("", 0.0)), design))
        self._has_own_value = is_stated & ~np.all(self._replaced, axis=0)

    def _demand_shifts(self) -> sparse.csc_array:
        program = self.program
        network = self.network
        size = len(self.network.balances)
        commodity = network.balances.commodity
        ceilings = program.ceiling_balances
        blocks = {name: sparse.csr_array((rows.stop - rows.start, size)) for name, rows in program.rows.items()}
        blocks["balance"] = _units(np.arange(size), size)
        blocks["rule"] = -stacked([rule.expression.demands for rule in program.scenario_rules], size)
        if len(ceilings):
            needs = [total_need(network, np.arange(size) == balance)[commodity[ceilings]] for balance in self.balances]
            blocks["ceiling"] = sparse.csr_array(np.reshape(needs, (-1, len(ceilings))).T) @ _units(self.balances, size)
        shifts = sparse.vstack([*blocks.values(), _units(network.activities.balance[self._capped], size)])
        unit = np.concatenate([program.row_unit, program.activity_unit[self._capped]])
        return rescaled(shifts, 1 / unit, np.ones(size)).tocsc()[:, self.balances]

    def block(self, index: int) -> Block:
        """Return the scenario's LP, which minimizes the net cost."""
        program = self.program
        network = self.network
        plan = self.accounts.plan
        values = network.values(network.scenarios[index])
        own = program.at_design(plan.design, index, values, own_bounds=True)
        matrix = self._matrix if own.matrix is program.matrix else sparse.vstack([own.matrix, self._caps], format="csc")
        # The plan meets its rows to within a tolerance, and must be feasible here.
        x = at_the_margin(network, plan.operations[index]).dense(len(own.cost)) / program.activity_unit
        matrix.data[np.isneginf(matrix.data)] = -2 * x.max(initial=0.0) - 1  # a curve's link, with room at this plan
        row_lower = np.minimum(np.append(own.row_lower, np.full(len(self._capped), -math.inf)), matrix @ x)
        row_upper = np.maximum(np.append(own.row_upper, own.upper[self._capped]), matrix @ x)
        lower = np.where(network.activities.is_whole, x, 0.0)
        upper = np.where(network.activities.is_whole, x, np.maximum(own.upper, x))
        upper[self._short] = math.inf
        cost = network.activity_weights(net_cost(network), values) * program.activity_unit / program.money
        return Block(LinearProgram(cost, lower, upper, matrix, row_lower, row_upper), self._limit_shifts(index))

    def _limit_shifts(self, index: int) -> sparse.csc_array:
        program = self.program
        network = self.network
        limits = self.network.limits
        nodes, lanes = (
            np.pad(left, ((0, 0), (0, 1)), constant_values=1.0)
            for left in network.shares_left(network.scenarios[index])
        )
        left = nodes[limits.period, limits.node] * lanes[limits.period, limits.lane]
        share = np.where(np.isin(limits.kind, SHRUNK_BY_DISRUPTION), left, 1.0)
        share *= (limits.sense == AT_MOST) & ~(self._replaced[index] & self._has_own_value)
        rows = program.rows["limit"]
        at = np.arange(len(limits))
        return sparse.csc_array(
            (share / program.row_unit[rows], (rows.start + at, at)), (len(self.row_period), len(at))
        )


def _units(columns: Ints, width: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)), (len(columns), width))


def _replaced_limits(network: Network, scenario: Scenario, design: Floats) -> Flags:
    """Flag the limits that the scenario states anew, so that raising the stated capacity does nothing there."""
    additions = network.additions
    replaced = np.zeros(len(network.limits), dtype=bool)
    for change in (c for effect in scenario.effects for c in effect.replacements if c.operation == "set"):
        if change.field == "base":
            replaced[change.at] = True
        elif change.field == "added":
            for limit, choice in zip(additions.limit[change.at], additions.choice[change.at], strict=True):
                replaced[limit] |= design[choice] > 0 and network.choices[choice].kind != "expansion"
    return replaced


class Marginals(NamedTuple):
    """Changes of the objective as it is minimized: discounted, and net of revenue where it counts that.

    Each is for one unit in one period, in every scenario. Whole numbers per scenario stay as they are.
    """

    savings: Floats  # by limit; 0 for those that are not at most their size
    balances: Ints  # those with demand
    costs: Floats  # for each of them; infinite where no more can be served


def marginal_values(accounts: Accounts, seconds: float = math.inf) -> Marginals:
    """Return the marginals of a plan whose flows are optimal under its design.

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
    """Return the savings and costs where the objective rises with each scenario's net cost alone."""
    accounts = lps.accounts
    network = lps.network
    money = lps.program.money
    solver = None
    savings = []
    rates = []
    for index in range(len(network.scenarios)):
        block = lps.block(index)
        solver = Sensitivity(block.lp, Control(), solver)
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
        columns = Numbering(network.tree.leaders, network.activities.period)
        rows = Numbering(network.tree.leaders, lps.row_period)
        self.columns = columns.numbers  # by scenario and activity
        for index in range(len(network.scenarios)):
            block = lps.block(index)
            lp = block.lp
            is_new = columns.add(index, self.width)
            self.add_columns("activity", lp.lower[is_new], lp.upper[is_new])
            new = np.flatnonzero(rows.add(index, self.height))
            parts = (lp.matrix, self.columns[index]), (-block.by_limit, self.limits), (-lps.by_demand, self.demands)
            entries = [(coo.row, at[coo.col], coo.data) for part, at in parts for coo in [part.tocsr()[new].tocoo()]]
            self.add_rows("scenario", entries, lp.row_lower[new], lp.row_upper[new])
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
    control = Control(seconds)
    cost = form.dense(form.objective)
    matrix = sparse.csc_array(form.matrix())
    lower, upper = form.column_bounds()
    row_lower, row_upper = form.row_bounds()
    row_lower[: form.design_height] = -math.inf
    row_upper[: form.design_height] = math.inf
    design = lps.accounts.plan.design / lps.program.choice_unit
    lower[: len(design)] = upper[: len(design)] = design
    costs = np.abs(cost[len(design) :][cost[len(design) :] != 0])
    unit = float(np.median(costs)) if len(costs) else 1.0
    solver = Sensitivity(LinearProgram(cost / unit, lower, upper, matrix, row_lower, row_upper), control)
    savings = -unit * solver.gains(-matrix[:, form.limits])
    return savings, unit * solver.rates(-matrix[:, form.demands]) + cost[form.demands]
