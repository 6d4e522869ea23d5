"""A plan's costs, fill rates and the values of expressions, worked out from the network alone."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.network.linear import Linear, Risk, Weights
from scndlang.network.network import NONE, Kind, Network
from scndlang.network.scenario import Floats, Values
from scndlang.solution.plan import Operation, Plan

DESIGN_KINDS = ("fixed", "closing", "expansion")
OPERATING_KINDS = ("supply", "making", "handling", "lane", "shortage")


def risk_value(risk: Risk, values: Floats, probabilities: Floats) -> float:
    if risk.kind == "expected":
        return float(probabilities @ values)
    if risk.kind == "worst":
        return float(values.max())
    order, tail = np.argsort(-values), 1 - risk.level
    within = np.diff(np.minimum(np.cumsum(probabilities[order]), tail), prepend=0.0)
    return float(within @ values[order] / within.sum())


def openness(network: Network, design: Floats) -> tuple[Floats, Floats]:
    """1 or 0 for each node, and for each lane."""
    nodes = np.array([design[list(node.gate)].sum() if node.gate else 1.0 for node in network.nodes])
    return nodes, np.append(design, 1.0)[network.lanes.gate]


def capacities(network: Network, values: Values, design: Floats) -> Floats:
    """Each limit's size under a design."""
    chosen = design[network.additions.choice]
    used = chosen > 0
    added = np.bincount(network.additions.limit[used], values.added[used] * chosen[used], len(network.limits))
    return values.base + added


def throughputs(network: Network, operation: Operation) -> Floats:
    """By balance."""
    counts = network.is_throughput[operation.activity]
    balances = network.activities.balance[operation.activity[counts]]
    return np.bincount(balances, operation.quantity[counts], len(network.balances)).astype(float)


def loads(network: Network, operation: Operation) -> Floats:
    """What counts against each limit."""
    balances, activities, limits = network.balances, network.activities, network.limits
    through = throughputs(network, operation)
    is_flow = activities.lane[operation.activity] != NONE
    flow, quantity = operation.activity[is_flow], operation.quantity[is_flow]
    by_node = np.bincount(balances.node, balances.usage * through, len(network.nodes) + 1)
    by_lane = np.bincount(activities.lane[flow], activities.usage[flow] * quantity, len(network.lanes) + 1)
    load = (by_node[limits.node] + by_lane[limits.lane]).astype(float)
    at_nodes = np.flatnonzero((limits.commodity != NONE) & (limits.node != NONE))
    load[at_nodes] = np.append(through, 0.0)[network.find_balances(limits.node[at_nodes], limits.commodity[at_nodes])]
    on_lanes = np.flatnonzero((limits.commodity != NONE) & (limits.lane != NONE))
    if len(on_lanes):
        pairs = zip(activities.lane[flow].tolist(), network.activity_commodity[flow].tolist(), strict=True)
        shipped = dict(zip(pairs, quantity.tolist(), strict=True))
        wanted = zip(limits.lane[on_lanes].tolist(), limits.commodity[on_lanes].tolist(), strict=True)
        load[on_lanes] = [shipped.get(pair, 0.0) for pair in wanted]
    return load


class Evaluated(NamedTuple):
    """By scenario. `size` is the sum of the terms' magnitudes, which rounding errors are relative to."""

    value: Floats
    size: Floats


class Accounts:
    def __init__(self, network: Network, plan: Plan) -> None:
        self.network, self.plan = network, plan
        costs = np.array([choice.cost for choice in network.choices]) * plan.design
        expands = np.array([choice.kind == "expansion" for choice in network.choices], dtype=bool)
        closing = np.array([node.closing_cost for node in network.nodes]) @ (1 - openness(network, plan.design)[0])
        self.design_costs = dict(
            zip(DESIGN_KINDS, map(float, (costs[~expands].sum(), closing, costs[expands].sum())), strict=True)
        )
        self.design_cost = math.fsum(self.design_costs.values())

        count = len(network.scenarios)
        self.operating_costs = {kind: np.zeros(count) for kind in OPERATING_KINDS}
        self.demand, self.short = np.zeros(count), np.zeros(count)  # demand alone, without inputs
        self._demands: list[Floats] = []
        for s, (scenario, operation) in enumerate(zip(network.scenarios, plan.operations, strict=True)):
            values, (activity, quantity) = network.values(scenario), operation
            kind = network.activities.kind[activity]
            paid = np.bincount(kind, values.cost[activity] * quantity, len(Kind))
            handling = values.handling @ throughputs(network, operation)
            amounts = paid[Kind.SUPPLY], paid[Kind.MAKE], handling, paid[Kind.FLOW], paid[Kind.SHORT :].sum()
            for name, amount in zip(OPERATING_KINDS, amounts, strict=True):
                self.operating_costs[name][s] = amount
            self.demand[s], self.short[s] = values.demand.sum(), quantity[kind == Kind.SHORT].sum()
            self._demands.append(values.demand)
        self.costs: Floats = self.design_cost + np.sum(list(self.operating_costs.values()), axis=0)

    @cached_property
    def fill_rates(self) -> Floats:
        return np.clip(1 - self.short / np.where(self.demand > 0, self.demand, 1.0), 0.0, 1.0)

    @cached_property
    def objective(self) -> float:
        return float(self.evaluate(self.network.objective).value[0])

    @cached_property
    def measures(self) -> dict[str, Floats]:
        return {measure.name: self.evaluate(measure.expression).value for measure in self.network.measures}

    def evaluate(self, expression: Linear) -> Evaluated:
        design = [weight * self.plan.design[choice] for choice, weight in expression.choices.items()]
        value = expression.constant + math.fsum(design) + expression.cost * self.costs
        size = abs(expression.constant) + math.fsum(map(abs, design)) + abs(expression.cost) * self.costs
        if expression.activities:
            index, weights = _arrays(expression.activities)
            for s, (activity, quantity) in enumerate(self.plan.operations):
                at = np.searchsorted(activity, index)
                terms = weights * np.where(np.append(activity, NONE)[at] == index, np.append(quantity, 0.0)[at], 0.0)
                value[s], size[s] = value[s] + terms.sum(), size[s] + np.abs(terms).sum()
        if expression.demands:
            index, weights = _arrays(expression.demands)
            terms = weights * np.array([demand[index] for demand in self._demands])
            value, size = value + terms.sum(axis=1), size + np.abs(terms).sum(axis=1)
        for weight, risk in expression.risks:
            inner = self.evaluate(risk.inner)
            value = value + weight * risk_value(risk, inner.value, self.network.probabilities)
            size = size + abs(weight) * risk_value(risk, inner.size, self.network.probabilities)
        return Evaluated(value, size)


def _arrays(weights: Weights) -> tuple[np.ndarray, Floats]:
    return np.fromiter(weights, np.intp, len(weights)), np.fromiter(weights.values(), float, len(weights))
