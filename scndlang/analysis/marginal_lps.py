"""Each scenario's LP at a plan's design, and how a unit more of a limit or of a demand moves its rows."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.analysis.sensitivity import LinearProgram
from scndlang.analysis.what_if import net_cost
from scndlang.formulation.matrices import rescaled, stacked
from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, SHRUNK_BY_DISRUPTION, Kind, Pot
from scndlang.network.scenario import Flags, Floats, Ints, Scenario
from scndlang.solution.accounts import Accounts, capacities
from scndlang.solution.verify import total_need


class Block(NamedTuple):
    """One scenario. `by_limit` is (rows, limits)."""

    lp: LinearProgram
    by_limit: sparse.csc_array


class ScenarioLps:
    """The rows are the program's, then caps on shortages: as a bound, a cap could not move with the demand."""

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
        """Its LP minimizes the net cost."""
        program = self.program
        network = self.network
        plan = self.accounts.plan
        values = network.values(network.scenarios[index])
        own = program.at_design(plan.design, index, values, own_bounds=True)
        matrix = self._matrix if own.matrix is program.matrix else sparse.vstack([own.matrix, self._caps], format="csc")
        # The plan meets its rows to within a tolerance, and must be feasible here.
        x = plan.operations[index].dense(len(own.cost)) / program.activity_unit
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
    """Raising a stated capacity does nothing in a scenario that states its own."""
    additions = network.additions
    replaced = np.zeros(len(network.limits), dtype=bool)
    for change in (c for effect in scenario.effects for c in effect.replacements if c.operation == "set"):
        if change.field == "base":
            replaced[change.at] = True
        elif change.field == "added":
            for limit, choice in zip(additions.limit[change.at], additions.choice[change.at], strict=True):
                replaced[limit] |= design[choice] > 0 and network.choices[choice].kind != "expansion"
    return replaced
