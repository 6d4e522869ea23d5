"""A plan's costs, revenue, fill rates and the values of expressions, worked out from the network alone."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.network.graph import ranges
from scndlang.network.linear import Linear, Weights
from scndlang.network.network import Network
from scndlang.network.operations import HELD_IN_STOCK, SHORTAGES, Kind
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.solution.charges import settled
from scndlang.solution.plan import Operation, Plan
from scndlang.text.names import name_key

# Every model's accounts have these kinds of cost. The others appear where the model has something that could pay them.
USUAL_KINDS = ("fixed", "closing", "expansion", "supply", "making", "handling", "lane", "shortage")
DESIGN_KINDS = ("fixed", "closing", "expansion", "running", "reserve", "decision")
OPERATING_KINDS: dict[str, tuple[Kind, ...]] = {
    "supply": (Kind.SUPPLY,),
    "making": (Kind.MAKE,),
    "handling": (Kind.HANDLE,),
    "lane": (Kind.FLOW,),
    "shortage": SHORTAGES,
    "holding": HELD_IN_STOCK,
    "backlog": (Kind.BACKLOG,),
    "restock": (Kind.RESTOCK,),
    "surge": (Kind.SURGE,),
    "commitment": (Kind.UNUSED_COMMITMENT,),
    "decision": (Kind.DECISION,),
}


def charge_lines(network: Network) -> tuple[str, ...]:
    """Return each charge's key among the kinds of cost. That is its name, unless one of ours has it."""
    taken = {*DESIGN_KINDS, *OPERATING_KINDS, "revenue", "total", "transport"}
    return tuple(f"{name} (charge)" if name_key(name) in taken else name for name in network.charges.names)


def openness(network: Network, design: Floats) -> tuple[Floats, Floats]:
    """Return 1 or 0 for each node and each lane: whether the design ever opens it. A lane's ends may be closed."""
    nodes = np.array([design[list(node.gate)].sum() if node.gate else 1.0 for node in network.nodes])
    return nodes, np.append(design, 1.0)[network.lanes.gate]


def open_by_period(network: Network, design: Floats) -> Flags:
    """Return, by period and node, whether the node is open then."""
    is_open = np.tile(openness(network, design)[0] > 0, (len(network.periods), 1))
    for index, node in enumerate(network.nodes):
        if node.states and node.is_candidate:
            is_open[:, index] = [design[list(states)].any() for states in node.states]
    return is_open


def payments(network: Network, design: Floats) -> Floats:
    """Return what each of `Network.payments` comes to under a design, discounted."""
    units = np.append(design, 1.0).tolist()
    discount = network.periods.discount
    return np.array([paid.amount * units[paid.choice] * discount[paid.period] for paid in network.payments])


def capacities(network: Network, values: Values, design: Floats) -> Floats:
    """Return each limit's size under a design."""
    chosen = design[network.additions.choice]
    used = chosen > 0
    added = np.bincount(network.additions.limit[used], values.added[used] * chosen[used], len(network.limits))
    return values.base + added


def throughputs(network: Network, operation: Operation) -> Floats:
    """Return, for each balance, what is supplied, made and received."""
    activities = network.activities
    counts = activities.is_throughput[operation.activity]
    counted = operation.activity[counts]
    arriving = operation.quantity[counts] * activities.gain[counted]
    return np.bincount(activities.balance[counted], arriving, len(network.balances)).astype(float)


def loads(network: Network, operation: Operation) -> Floats:
    """Return, for each limit, the weighted sum of its members."""
    limits = network.limits
    load = np.zeros(len(limits))
    through = throughputs(network, operation)
    quantities = operation.dense(len(network.activities))
    for members, amounts in ((limits.on_throughput, through), (limits.on_activities, quantities)):
        load += np.bincount(members.limit, members.weight * amounts[members.item], len(limits))
    return load


class Evaluated(NamedTuple):
    """An expression's value by scenario. `size` is the sum of its terms' magnitudes, which rounding is relative to."""

    value: Floats
    size: Floats


class _ByScenario:
    """A number for each scenario and item, of which only those that are not 0 are kept."""

    def __init__(self, rows: Sequence[tuple[Ints, Floats]]) -> None:
        items = np.concatenate([items for items, _ in rows])
        order = np.argsort(items, kind="stable")
        self.count = len(rows)
        self.items = items[order]
        self.numbers = np.concatenate([numbers for _, numbers in rows])[order]
        self.scenarios = np.repeat(np.arange(len(rows)), [len(items) for items, _ in rows])[order]

    def weighted(self, weights: Weights) -> Evaluated:
        items = np.fromiter(weights, np.intp, len(weights))
        starts = np.searchsorted(self.items, items)
        counts = np.searchsorted(self.items, items, side="right") - starts
        at = ranges(starts, counts)
        terms = self.numbers[at] * np.repeat(np.fromiter(weights.values(), float, len(weights)), counts)
        value, size = (np.bincount(self.scenarios[at], each, self.count) for each in (terms, np.abs(terms)))
        return Evaluated(value.astype(float), size.astype(float))


class Accounts:
    """What a plan pays, earns and serves. Money is discounted, and arrays are by scenario unless they say otherwise."""

    def __init__(self, network: Network, plan: Plan) -> None:
        self.network = network
        plan = plan._replace(operations=tuple(settled(network, each) for each in plan.operations))
        self.plan = plan
        self.design_costs = _design_costs(network, plan.design)
        self.design_cost = math.fsum(self.design_costs.values())

        count = len(network.scenarios)
        self.operating_costs = {kind: np.zeros(count) for kind in _operating_kinds(network)}
        self.charge_lines = charge_lines(network)
        self.operating_costs |= {line: np.zeros(count) for line in self.charge_lines}
        self.revenues = np.zeros(count)
        self.demand = np.zeros(count)  # without inputs
        self.short = np.zeros(count)  # the demand that is never served
        # By the keys of `Linear.period_costs`. It is without the design, and not discounted.
        self._paid_by_period = np.zeros((count, (1 + len(self.charge_lines)) * len(network.periods)))
        self._demand_rows: list[tuple[Ints, Floats]] = []
        self._sales_rows: list[tuple[Ints, Floats]] = []
        for s, (scenario, operation) in enumerate(zip(network.scenarios, plan.operations, strict=True)):
            self._enter(s, network.values(scenario), operation)
        self._operating_cost: Floats = np.sum(list(self.operating_costs.values()), axis=0)
        self.costs: Floats = self.design_cost + self._operating_cost

    def _enter(self, s: int, values: Values, operation: Operation) -> None:
        network = self.network
        activities = self.network.activities
        activity, quantity = operation
        kind = activities.kind[activity]
        period = activities.period[activity]
        discount = np.array(network.periods.discount)[period]
        paid = values.cost[activity] * quantity
        handled = handling_costs(network, values, operation)
        by_kind = np.bincount(kind, paid * discount, len(Kind))
        for name in self.operating_costs.keys() & OPERATING_KINDS.keys():
            self.operating_costs[name][s] = by_kind[list(OPERATING_KINDS[name])].sum()
        self.operating_costs["handling"][s] += handled @ discount
        paid_in = np.maximum(period, network.periods.first)
        by_line = self._paid_by_period[s].reshape(-1, len(network.periods))
        by_line[0] = np.bincount(paid_in, paid + handled, len(network.periods))
        if charges := network.charges:
            charged = charges.paid(values.charge, operation.dense(len(activities)))
            np.add.at(by_line, (1 + charges.name, np.maximum(charges.period, network.periods.first)), charged)
            by_line[0] += by_line[1:].sum(axis=0)
            for line, money in zip(self.charge_lines, by_line[1:] @ network.periods.discount, strict=True):
                self.operating_costs[line][s] = money

        is_sale = kind == Kind.SERVE
        earned = values.price[activities.balance[activity[is_sale]]] * quantity[is_sale]
        self.revenues[s] = earned @ discount[is_sale]
        self._sales_rows.append((activity[is_sale], earned))
        demanded = np.flatnonzero(values.demand)
        self._demand_rows.append((demanded, values.demand[demanded]))
        self.demand[s] = values.demand.sum()
        self.short[s] = quantity[kind == Kind.SHORT].sum()

    @property
    def profits(self) -> Floats:
        """Return each scenario's revenue less its cost."""
        return self.revenues - self.costs

    @cached_property
    def costs_by_kind(self) -> dict[str, Floats]:
        """Return the costs of each kind, the design's first. Together they are `costs`."""
        count = len(self.costs)
        found = {kind: np.full(count, cost) for kind, cost in self.design_costs.items()}
        return found | {kind: found.get(kind, 0.0) + costs for kind, costs in self.operating_costs.items()}

    @cached_property
    def fill_rates(self) -> Floats:
        """Return the share of demand that is served, on time or late."""
        return np.clip(1 - self.short / np.where(self.demand > 0, self.demand, 1.0), 0.0, 1.0)

    @cached_property
    def objective(self) -> float:
        """Return the objective as it is minimized. `Network.sign` turns it into the user's."""
        return float(self.evaluate(self.network.objective).value[0])

    @cached_property
    def objective_size(self) -> float:
        """Return the sum of the magnitudes of the objective's terms, which its rounding errors are relative to."""
        return float(self.evaluate(self.network.objective).size[0])

    @cached_property
    def measures(self) -> dict[str, Floats]:
        """Return the value of each `measure`, by its name."""
        return {measure.name: self.evaluate(measure.expression).value for measure in self.network.measures}

    def evaluate(self, expression: Linear) -> Evaluated:
        """Return an expression's value in each scenario."""
        design = [weight * self.plan.design[choice] for choice, weight in expression.choices.items()]
        # Summed exactly, so that a large constant that a choice cancels leaves no trace.
        value = math.fsum([expression.constant, expression.remainder, *design]) + expression.cost * self.costs
        size = abs(expression.constant) + math.fsum(map(abs, design)) + abs(expression.cost) * self.costs
        parts = [Evaluated(expression.revenue * self.revenues, abs(expression.revenue) * self.revenues)]
        for key, weight in expression.period_costs.items():
            paid = (self.period_costs if key < len(self.network.periods) else self._paid_by_period)[:, key]
            parts.append(Evaluated(weight * paid, abs(weight) * paid))
        if expression.activities:
            parts.append(self._quantities.weighted(expression.activities))
        if expression.demands:
            parts.append(self._demands.weighted(expression.demands))
        if expression.sales:
            parts.append(self._sales.weighted(expression.sales))
        for part in parts:
            value = value + part.value
            size = size + part.size
        for weight, risk in expression.risks:
            inner = self.evaluate(risk.inner)
            value = value + weight * risk_value(risk, inner.value, self.network.probabilities)
            size = size + abs(weight) * risk_value(risk, inner.size, self.network.probabilities)
        return Evaluated(value, size)

    @cached_property
    def period_costs(self) -> Floats:
        """Return all that is paid, by scenario and period, not discounted. The lead-in counts as the first period."""
        units = np.append(self.plan.design, 1.0).tolist()
        by_period: list[list[float]] = [[] for _ in self.network.periods.names]
        for paid in self.network.payments:
            by_period[paid.period].append(paid.amount * units[paid.choice])
        return self._paid_by_period[:, : len(by_period)] + [math.fsum(amounts) for amounts in by_period]

    @cached_property
    def _quantities(self) -> _ByScenario:
        return _ByScenario(self.plan.operations)

    @cached_property
    def _demands(self) -> _ByScenario:
        return _ByScenario(self._demand_rows)

    @cached_property
    def _sales(self) -> _ByScenario:
        return _ByScenario(self._sales_rows)


def handling_costs(network: Network, values: Values, operation: Operation) -> Floats:
    """Return, for each of the operation's activities, the cost of handling what it brings, not discounted."""
    activities = network.activities
    activity, quantity = operation
    rates = np.append(values.handling, 0.0)[activities.balance[activity]]
    return rates * activities.is_throughput[activity] * activities.gain[activity] * quantity


def _design_costs(network: Network, design: Floats) -> dict[str, float]:
    by_kind: dict[str, list[float]] = {kind: [] for kind in DESIGN_KINDS}
    for paid, amount in zip(network.payments, payments(network, design).tolist(), strict=True):
        by_kind[paid.kind].append(amount)
    return {kind: math.fsum(amounts) for kind, amounts in by_kind.items() if amounts or kind in USUAL_KINDS}


def _operating_kinds(network: Network) -> list[str]:
    return [
        name
        for name, kinds in OPERATING_KINDS.items()
        if name in USUAL_KINDS or len(network.activities.of_kind(*kinds))
    ]
