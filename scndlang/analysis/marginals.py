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
from scndlang.formulation.matrices import arrays, rescaled, stacked
from scndlang.formulation.program import Program
from scndlang.network.linear import Linear
from scndlang.network.network import Kind, Network
from scndlang.network.scenario import Flags, Floats, Ints, Scenario
from scndlang.solution.accounts import Accounts, capacities, openness, risk_value
from scndlang.solution.verify import total_need
from scndlang.solve.suitability import obstacle


class Marginals(NamedTuple):
    """In the objective's units."""

    savings: Floats  # by limit
    balances: Ints  # those with demand
    costs: Floats  # for each of them; infinite where no more can be served


class _Block(NamedTuple):
    """One scenario's program, and how a unit more of each limit and of each demand moves its rows' bounds."""

    lp: LinearProgram
    by_limit: sparse.csc_array
    by_demand: sparse.csc_array
    demand: Floats


def marginal_values(accounts: Accounts) -> Marginals:
    network = accounts.network
    balances = np.array(sorted(network.balances.demand_spans), dtype=np.intp)
    if not len(network.activities):
        return Marginals(np.zeros(len(network.limits)), balances, np.full(len(balances), math.inf))
    fixed = _FixedDesign(accounts, balances)
    savings, costs = _together(fixed) if obstacle(fixed.program) else _one_by_one(fixed)
    return Marginals(np.where(savings > 0, savings, 0.0), balances, costs + 0.0)


class _FixedDesign:
    def __init__(self, accounts: Accounts, balances: Ints) -> None:
        self.accounts, self.network, self.balances = accounts, accounts.network, balances
        network, design = self.network, accounts.plan.design
        self.program = program = Program(network)
        self.y = design / program.choice_unit
        self.closed = network.stopped_by(*(share == 0 for share in openness(network, design)))
        # Where goods can go on from a node, its balance does not keep a shortage within the demand.
        short = network.activities.of_kind(Kind.SHORT)
        self.capped = short[np.isin(network.activities.balance[short], [*program.reach.tail, *network.inputs[1]])]
        self._caps = _units(self.capped, len(network.activities))
        self._matrix = sparse.vstack([program.matrix, self._caps], format="csc")
        self._by_demand = self._demand_shifts()
        self._replaced = [_replaced_limits(network, scenario, design) for scenario in network.scenarios]
        is_stated = np.isfinite(capacities(network, network.values(Scenario("", 0.0)), design))
        self._has_own_value = is_stated & ~np.all(self._replaced, axis=0)

    def _demand_shifts(self) -> sparse.csc_array:
        program, network, size = self.program, self.network, len(self.network.balances)
        commodity, ceilings = network.balances.commodity, program.ceiling_balances
        blocks = {name: sparse.csr_array((rows.stop - rows.start, size)) for name, rows in program.rows.items()}
        blocks["balance"] = _units(np.arange(size), size)
        blocks["rule"] = -stacked([rule.expression.demands for rule in program.scenario_rules], size)
        if len(ceilings):
            needs = [total_need(network, np.arange(size) == balance)[commodity[ceilings]] for balance in self.balances]
            blocks["ceiling"] = sparse.csr_array(np.reshape(needs, (-1, len(ceilings))).T) @ _units(self.balances, size)
        shifts = sparse.vstack([*blocks.values(), _units(network.activities.balance[self.capped], size)])
        unit = np.concatenate([program.row_unit, program.activity_unit[self.capped]])
        return rescaled(shifts, 1 / unit, np.ones(size)).tocsc()[:, self.balances]

    def block(self, index: int) -> _Block:
        program, network, rows = self.program, self.network, self.program.rows["limit"]
        scenario = network.scenarios[index]
        values = network.values(scenario)
        own = program.for_values(values, index)
        matrix = self._matrix if own.matrix is program.matrix else sparse.vstack([own.matrix, self._caps], format="csc")
        caps = values.demand[network.activities.balance[self.capped]] / program.activity_unit[self.capped]
        lower = np.concatenate([own.row_lower - own.coupling @ self.y, np.full(len(caps), -math.inf)])
        upper = np.concatenate([own.row_upper - own.coupling @ self.y, caps])
        upper[rows] = capacities(network, values, self.accounts.plan.design) / program.row_unit[rows]
        # The plan meets its rows to within a tolerance, and must be feasible here.
        planned = matrix @ (self.accounts.plan.operations[index].dense(len(own.cost)) / program.activity_unit)
        lower, upper = np.minimum(lower, planned), np.maximum(upper, planned)

        nodes, lanes = (np.append(left, 1.0) for left in network.remaining(scenario))
        share = nodes[network.limits.node] * lanes[network.limits.lane] * ~(self._replaced[index] & self._has_own_value)
        at = np.arange(len(share))
        by_limit = sparse.csc_array((share / program.row_unit[rows], (rows.start + at, at)), (len(lower), len(at)))
        most = np.where(self.closed | values.blocked, 0.0, math.inf)
        lp = LinearProgram(own.cost, np.zeros(len(most)), most, matrix, lower, upper)
        return _Block(lp, by_limit, self._by_demand, values.demand)


def _units(columns: Ints, width: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)), (len(columns), width))


def _replaced_limits(network: Network, scenario: Scenario, design: Floats) -> Flags:
    """Raising a stated capacity does nothing in a scenario that states its own."""
    additions, replaced = network.additions, np.zeros(len(network.limits), dtype=bool)
    for change in (c for effect in scenario.effects for c in effect.replacements if c.operation == "set"):
        if change.field == "base":
            replaced[change.at] = True
        elif change.field == "added":
            for limit, choice in zip(additions.limit[change.at], additions.choice[change.at], strict=True):
                replaced[limit] |= design[choice] > 0 and network.choices[choice].kind != "expansion"
    return replaced


def _one_by_one(fixed: _FixedDesign) -> tuple[Floats, Floats]:
    """The objective rises with each scenario's cost alone, so scenarios are independent."""
    accounts, money, solver = fixed.accounts, fixed.program.money, Sensitivity()
    savings, rates = [], []
    for index, operation in enumerate(accounts.plan.operations):
        block = fixed.block(index)
        solver.solve(block.lp, operation.activity)
        savings.append(-money * solver.gains(block.by_limit))
        rates.append(money * solver.rates(block.by_demand))

    def change(by_scenario: Floats, step: float) -> float:
        if not np.isfinite(by_scenario).all():
            return math.inf
        total, probabilities = 0.0, fixed.network.probabilities
        for weight, risk in fixed.network.objective.risks:
            before, added = risk.inner.cost * accounts.costs, risk.inner.cost * by_scenario
            if risk.kind == "expected":
                total += weight * float(probabilities @ added)
            elif added.any():
                # Large enough to break ties between scenarios that differ by rounding alone.
                size = max(step, 1e-6 * np.abs(before).max() / np.abs(added).max()) or 1.0
                after = risk_value(risk, before + size * added, probabilities)
                total += weight * (after - risk_value(risk, before, probabilities)) / size
        return total

    by_limit, by_balance = np.array(savings).T, np.array(rates).T
    return np.array([-change(-each, 1.0) for each in by_limit]), np.array([change(each, 0.0) for each in by_balance])


class _Together(Formulation):
    """All scenarios in one program. Extra demand is a column, since risks and rules across scenarios may count it."""

    def __init__(self, fixed: _FixedDesign) -> None:
        super().__init__(fixed.program, self._by_scenario)
        self.fixed, network = fixed, fixed.network
        self.design_rows = self.height
        self.blocks = [fixed.block(index) for index in range(len(network.scenarios))]
        self.limits, self.demands = (self._extra(count) for count in (len(network.limits), len(fixed.balances)))
        self.firsts = [self.add_columns("activity", block.lp.lower, block.lp.upper) for block in self.blocks]
        for first, block in zip(self.firsts, self.blocks, strict=True):
            parts = (block.lp.matrix, first), (-block.by_limit, self.limits[0]), (-block.by_demand, self.demands[0])
            entries = [(coo.row, start + coo.col, coo.data) for part, start in parts for coo in [part.tocoo()]]
            self.add_rows("scenario", entries, block.lp.row_lower, block.lp.row_upper)
        for item, rule in enumerate(fixed.program.spanning_rules):
            self.add_spanning_rule(rule, item)
        self.objective = self.affine(network.objective)

    def _extra(self, count: int) -> tuple[int, int]:
        return self.add_columns("extra", np.zeros(count), np.zeros(count)), self.width

    def _by_scenario(self, expression: Linear) -> ByScenario:
        program, balances, (activity, weights) = self.program, self.fixed.balances, arrays(expression.activities)
        plain = np.bincount(activity, weights, len(program.activity_unit)) * program.activity_unit
        by_balance = np.bincount(*arrays(expression.demands), len(program.balance_unit))
        counted = np.flatnonzero(by_balance[balances])
        columns, entries = [], []
        for first, block in zip(self.firsts, self.blocks, strict=True):
            row = plain + expression.cost * program.money * block.lp.cost
            columns.append(np.concatenate([first + np.flatnonzero(row), self.demands[0] + counted]))
            entries.append(np.concatenate([row[row != 0], by_balance[balances[counted]]]))
        scenario = np.repeat(np.arange(len(columns)), list(map(len, columns)))
        constant = np.array([block.demand @ by_balance for block in self.blocks])
        return ByScenario(scenario, np.concatenate(columns), np.concatenate(entries), constant)


def _together(fixed: _FixedDesign) -> tuple[Floats, Floats]:
    form, solver = _Together(fixed), Sensitivity()
    cost, matrix, (lower, upper) = form.dense(form.objective), form.matrix().tocsc(), form.column_bounds()
    row_lower, row_upper = form.row_bounds()
    row_lower[: form.design_rows], row_upper[: form.design_rows] = -math.inf, math.inf
    lower[: len(fixed.y)] = upper[: len(fixed.y)] = fixed.y
    flows = slice(form.firsts[0], None)
    unit = float(np.median(np.abs(cost[flows][cost[flows] != 0]))) if cost[flows].any() else 1.0
    operations = fixed.accounts.plan.operations
    used = [first + operation.activity for first, operation in zip(form.firsts, operations, strict=True)]
    others = np.arange(form.firsts[-1] + len(fixed.network.activities), form.width)
    start = np.concatenate([np.flatnonzero(fixed.y), *used, others])
    solver.solve(LinearProgram(cost / unit, lower, upper, matrix, row_lower, row_upper), start)
    limits, demands = slice(*form.limits), slice(*form.demands)
    return -unit * solver.gains(-matrix[:, limits]), unit * solver.rates(-matrix[:, demands]) + cost[demands]
