"""The network as matrices: DSCND_A, equations 20 to 35 of the paper, in scaled units.

One scenario's linear program, for a design y, is

    minimize cost·x   with   row_lower <= matrix·x + coupling·y <= row_upper   and   0 <= x <= upper × gates(y).

Its rows are the balances (21, 22), the limits (25, 26), the caps on missing inputs, the caps on throughput where a
rule rewards circles, and the rules that hold scenario by scenario. Every solver starts from here.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.bounds import Reach, for_each_scenario
from scndlang.formulation.scaling import choose_units, expansion_limits, plain_units, power_of_two, unit_for
from scndlang.network.linear import Linear, Rule, Weights
from scndlang.network.network import NONE, Kind, Network
from scndlang.network.scenario import Floats, Ints, Values
from scndlang.solution.plan import Operation

NOISE = 1e-10  # in scaled units


class ScenarioProgram(NamedTuple):
    cost: Floats
    upper: Floats
    matrix: sparse.csc_array
    coupling: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    balance_upper: Floats  # on throughput
    demand: Floats  # by balance, in the user's units


def arrays(weights: Weights) -> tuple[Ints, Floats]:
    return np.fromiter(weights, np.intp, len(weights)), np.fromiter(weights.values(), float, len(weights))


def stacked(rows: list[Weights], width: int) -> sparse.csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter((c for row in rows for c in row), np.intp, starts[-1])
    weights = np.fromiter((w for row in rows for w in row.values()), float, starts[-1])
    return sparse.csr_array((weights, columns, starts), shape=(len(rows), width))


def rescaled(matrix: sparse.sparray, row_factor: Floats, column_factor: Floats) -> sparse.csr_array:
    entries = matrix.tocoo()
    weights = entries.data * row_factor[entries.row] * column_factor[entries.col]
    keep = weights != 0
    return sparse.csr_array((weights[keep], (entries.row[keep], entries.col[keep])), shape=matrix.shape)


def typical_of_rows(matrix: sparse.csr_array) -> Floats:
    """The geometric mean of each row's extreme coefficients, or 0 for an empty row."""
    filled, typical = np.flatnonzero(np.diff(matrix.indptr)), np.zeros(matrix.shape[0])
    if len(filled):
        sizes, starts = np.abs(matrix.data), matrix.indptr[filled]
        largest = np.maximum.reduceat(sizes, starts)
        typical[filled] = np.sqrt(largest * np.maximum(np.minimum.reduceat(sizes, starts), 1e-8 * largest))
    return typical


class Program:
    def __init__(self, network: Network, scaled: bool = True) -> None:
        self.network, self.scaled = network, scaled
        self.reach = Reach(network)
        self.units = choose_units(network) if scaled else plain_units(network)
        self.money = self.units.money
        self.balance_unit = self.units.commodity[network.balances.commodity]
        self.activity_unit = self.balance_unit[network.activities.balance]
        self.is_integer = ~self.reach.is_expansion

        rules = [for_each_scenario(rule) for rule in network.rules]
        self.design_rules = [r for r in rules if not r.expression.varies and not r.expression.risks]
        self.scenario_rules = [r for r in rules if r.expression.varies and not r.expression.risks]
        self.spanning_rules = [r for r in rules if r.expression.risks]
        self.design_cost = self._design_cost()
        self._build_rows()
        self._build_gates()

    def _design_cost(self) -> Linear:
        cost = Linear(choices={index: c.cost for index, c in enumerate(self.network.choices) if c.cost})
        for node in self.network.nodes:
            if node.gate and node.closing_cost:
                cost.add(Linear(1.0, dict.fromkeys(node.gate, -1.0)), node.closing_cost)
        return cost

    def design_part(self, expression: Linear) -> Linear:
        """The constant and the choices, with the design's share of `cost`."""
        part = Linear(expression.constant, dict(expression.choices))
        return part.add(self.design_cost, expression.cost) if expression.cost else part

    def design_terms(self, expression: Linear) -> Linear:
        """Also those inside `expected`, `worst` and `cvar`: a design moves all scenarios alike."""
        terms = Linear()
        for weight, part in expression.parts():
            terms.add(self.design_part(part), weight)
        return terms

    @cached_property
    def firm_balances(self) -> Ints:
        """Those whose demand may not go short."""
        activities = self.network.activities
        wanted = np.array(list(self.network.balances.demand_spans), dtype=np.intp)
        return np.setdiff1d(wanted, activities.balance[activities.of_kind(Kind.SHORT)])

    def _build_rows(self) -> None:
        network, activities, reach = self.network, self.network.activities, self.reach
        balances, width = len(network.balances), len(activities)

        def entries(rows: Ints, columns: Ints, weights: Floats | float) -> sparse.csr_array:
            return sparse.csr_array((np.broadcast_to(weights, len(rows)), (rows, columns)), shape=(balances, width))

        making, drawn_from, per_unit = network.inputs
        used, carried = entries(drawn_from, making, per_unit), np.flatnonzero(network.is_throughput)
        self.throughput = entries(activities.balance[carried], carried, 1.0)
        net_inflow = entries(activities.balance, np.arange(width), 1.0) - entries(reach.tail, reach.flows, 1.0) - used
        missing = activities.of_kind(Kind.SHORT_INPUT)
        self.input_balances = activities.balance[missing]
        self.ceiling_balances = np.flatnonzero(~reach.is_alone & bool(reach.circling_rewarded_at))
        blocks = {
            "balance": net_inflow,
            "limit": reach.by_balance @ self.throughput + reach.by_flow,
            "input": (entries(self.input_balances, missing, 1.0) - used)[self.input_balances],
            "ceiling": self.throughput[self.ceiling_balances],
            "rule": stacked([rule.expression.activities for rule in self.scenario_rules], width),
        }
        ends = np.cumsum([block.shape[0] for block in blocks.values()]).tolist()
        self.rows = {name: slice(start, end) for name, start, end in zip(blocks, [0, *ends], ends, strict=False)}
        self.height = ends[-1]
        matrix = rescaled(sparse.vstack(list(blocks.values())), np.ones(self.height), self.activity_unit)

        self.row_unit = power_of_two(typical_of_rows(matrix))
        for name, of in (("balance", slice(None)), ("input", self.input_balances), ("ceiling", self.ceiling_balances)):
            self.row_unit[self.rows[name]] = self.balance_unit[of]
        self._cost_weights = np.zeros(self.height)
        self._cost_weights[self.rows["rule"]] = [rule.expression.cost for rule in self.scenario_rules]
        with_cost = self._cost_weights != 0
        self.row_unit[with_cost] = power_of_two(np.abs(self._cost_weights[with_cost]) * self.money)
        self.choice_unit = np.ones(len(network.choices))
        for choice, limit in expansion_limits(network).items():
            self.choice_unit[choice] = self.row_unit[self.rows["limit"].start + limit]
        parts = [self.design_part(rule.expression) for rule in self.scenario_rules]
        choices = rescaled(
            stacked([p.choices for p in parts], len(network.choices)), np.ones(len(parts)), self.choice_unit
        )
        without_flows = np.flatnonzero((np.diff(matrix.indptr) == 0)[self.rows["rule"]] & ~with_cost[self.rows["rule"]])
        self.row_unit[self.rows["rule"].start + without_flows] = power_of_two(typical_of_rows(choices)[without_flows])
        if not self.scaled:
            self.row_unit[:] = self.choice_unit[:] = 1.0
            choices = stacked([p.choices for p in parts], len(network.choices))
        self.matrix = rescaled(matrix, 1 / self.row_unit, np.ones(width)).tocsc()
        self._rule_choices = choices.tocoo()
        self._rule_constants = np.array([part.constant for part in parts])
        self._rule_demands = stacked([rule.expression.demands for rule in self.scenario_rules], balances)
        self._rule_senses = np.array([rule.sense for rule in self.scenario_rules], dtype=str)
        self._partial_rules = [
            (i, set(r.scenarios)) for i, r in enumerate(self.scenario_rules) if r.scenarios is not None
        ]
        self._base_cost: Floats | None = None

    def _build_gates(self) -> None:
        """A gate is what opens a node or a lane: a sum of choices."""
        network = self.network
        gated_nodes = [index for index, node in enumerate(network.nodes) if node.gate]
        gated_lanes = np.flatnonzero(network.lanes.gate != NONE)
        members = [network.nodes[n].gate for n in gated_nodes] + [
            (c,) for c in network.lanes.gate[gated_lanes].tolist()
        ]
        self.gates = stacked([dict.fromkeys(gate, 1.0) for gate in members], len(network.choices))
        self.node_gate, lane_gate = np.full(len(network.nodes) + 1, NONE), np.full(len(network.lanes) + 1, NONE)
        self.node_gate[gated_nodes] = np.arange(len(gated_nodes))
        lane_gate[gated_lanes] = len(gated_nodes) + np.arange(len(gated_lanes))
        # By activity, NONE where there is none.
        self.lane_gate = lane_gate[network.activities.lane]
        self.origin_gate = self.node_gate[np.append(network.lanes.origin, NONE)[network.activities.lane]]
        self.own_gate = np.where(network.is_throughput, self.node_gate[network.activity_node], NONE)

    @cached_property
    def choice_upper(self) -> Floats:
        return self.reach.expansion_bounds() / self.choice_unit

    def scenario(self, index: int) -> ScenarioProgram:
        return self.for_values(self.network.values(self.network.scenarios[index]), index)

    def for_values(self, values: Values, index: int) -> ScenarioProgram:
        """`index` is the scenario whose rules hold."""
        network, rows, additions = self.network, self.rows, self.network.additions
        bounds = self.reach.bounds(values)
        cost = values.cost + values.handling[network.activities.balance] * network.is_throughput
        cost *= self.activity_unit / self.money
        if self._base_cost is None:
            self._base_cost = cost
        elif np.array_equal(cost, self._base_cost):
            cost = self._base_cost  # one array for all the scenarios that leave costs alone

        lower, upper = np.full(self.height, -math.inf), np.zeros(self.height)
        lower[rows["balance"]] = upper[rows["balance"]] = values.demand
        upper[rows["limit"]] = values.base
        upper[rows["ceiling"]] = bounds.need[network.balances.commodity[self.ceiling_balances]]
        side = -self._rule_constants - self._rule_demands @ values.demand
        holds = np.ones(len(side), dtype=bool)
        holds[[i for i, scenarios in self._partial_rules if index not in scenarios]] = False
        lower[rows["rule"]] = np.where(holds & (self._rule_senses != "<="), side, -math.inf)
        upper[rows["rule"]] = np.where(holds & (self._rule_senses != ">="), side, math.inf)

        # An option need add no more than could ever be used, which also makes an unlimited one finite.
        lacking = np.maximum(0.0, bounds.load - values.base)[additions.limit]
        added = np.where(self.is_integer[additions.choice], np.minimum(values.added, lacking), values.added)
        row = np.concatenate([rows["limit"].start + additions.limit, rows["rule"].start + self._rule_choices.row])
        column = np.concatenate([additions.choice, self._rule_choices.col])
        weight = (
            np.concatenate([-added * self.choice_unit[additions.choice], self._rule_choices.data]) / self.row_unit[row]
        )
        coupling = sparse.csr_array((weight, (row, column)), shape=(self.height, len(network.choices)))

        matrix = self.matrix
        if self._cost_weights.any():
            weights = sparse.csc_array((self._cost_weights * self.money / self.row_unit)[:, None])
            matrix = sparse.csc_array(matrix + weights @ sparse.csr_array(cost[None, :]))
        return ScenarioProgram(
            cost,
            bounds.activity / self.activity_unit,
            matrix,
            coupling,
            lower / self.row_unit,
            upper / self.row_unit,
            bounds.balance / self.balance_unit,
            values.demand,
        )

    def design_row(self, rule: Rule) -> tuple[Ints, Floats, float, float]:
        """A rule on the design alone: its choices, their scaled weights, and its two sides."""
        index, weights = arrays(rule.expression.choices)
        weights = weights * self.choice_unit[index]
        unit = unit_for(weights) if self.scaled else 1.0
        lower, upper = sides(rule, -rule.expression.constant / unit)
        return index, weights / unit, lower, upper

    def design_of(self, y: Floats) -> Floats:
        """From the solver's numbers to a design in the user's units, with whole numbers where they must be."""
        design = np.where(self.is_integer, np.round(y), np.where(y > NOISE, y, 0.0) * self.choice_unit) + 0.0
        for node in self.network.nodes:
            if node.expansion is not None:
                is_closed = node.gate and not design[list(node.gate)].any()
                size = float(f"{design[node.expansion]:.13g}")
                design[node.expansion] = 0.0 if is_closed else min(size, self.network.choices[node.expansion].upper)
        return design

    def operation_of(self, activity: Ints, x: Floats) -> Operation:
        keep = np.flatnonzero(x > NOISE)
        keep = keep[np.argsort(activity[keep])]
        return Operation(activity[keep].astype(np.intp), x[keep] * self.activity_unit[activity[keep]])


def sides(rule: Rule, side: float | Floats) -> tuple:
    return (-math.inf if rule.sense == "<=" else side), (math.inf if rule.sense == ">=" else side)
