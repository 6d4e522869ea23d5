"""Bounds on every quantity, derived from the demand that it can reach. They stand in for any big-M."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.network.graph import Groups, depths, near_cycles
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import NONE, Kind, Network
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.text.source import Span


class Bounds(NamedTuple):
    """Some optimal plan stays within all of these."""

    activity: Floats
    balance: Floats  # on throughput
    load: Floats  # by limit
    need: Floats  # by commodity


def signed_expressions(network: Network) -> list[tuple[Linear, tuple[float, ...], Span | None]]:
    """All that the solver wants small, once multiplied by each of its signs."""
    rules = [(rule.expression, rule.signs, rule.span) for rule in network.rules]
    return [*rules, (network.objective, (1.0,), network.objective_span)]


def limit_members(network: Network) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The weight with which each balance's throughput, and each flow, counts against each limit."""
    limits, balances, activities = network.limits, network.balances, network.activities

    def matrix(owner: Ints, member_owner: Ints, owners: int, commodity: Ints, usage: Floats) -> sparse.csr_array:
        groups, mine = Groups(member_owner, owners), np.flatnonzero(owner != NONE)
        member, limit = groups.members(owner[mine]), np.repeat(mine, groups.counts(owner[mine]))
        weight = np.where(limits.commodity[limit] == NONE, usage[member], commodity[member] == limits.commodity[limit])
        keep = weight > 0
        return sparse.csr_array((weight[keep], (limit[keep], member[keep])), shape=(len(limits), len(member_owner)))

    return (
        matrix(limits.node, balances.node, len(network.nodes), balances.commodity, balances.usage),
        matrix(limits.lane, activities.lane, len(network.lanes), network.activity_commodity, activities.usage),
    )


class Reach:
    def __init__(self, network: Network) -> None:
        self.network = network
        activities = network.activities
        self.flows = activities.of_kind(Kind.FLOW)
        self.tail, self.head = activities.source[self.flows], activities.balance[self.flows]
        self.count, self.component = _components(self.tail, self.head, len(network.balances))
        self.on_cycle: Flags = np.zeros(len(activities), dtype=bool)
        self.on_cycle[self.flows] = self.component[self.tail] == self.component[self.head]
        self.is_alone = np.bincount(self.component, minlength=self.count)[self.component] == 1
        self.by_balance, self.by_flow = limit_members(network)
        self._members = self.by_balance.tocoo(), self.by_flow.tocoo()
        self.is_expansion = np.array([c.kind == "expansion" for c in network.choices], dtype=bool)
        self.choice_upper = np.array([c.upper for c in network.choices])

        # Demand flows back along lanes between components, and along recipes.
        across = ~self.on_cycle[self.flows]
        pairs = np.unique(self.component[self.tail[across]] * self.count + self.component[self.head[across]])
        making, drawn_from, per_unit = network.inputs
        upstream = np.concatenate([pairs // max(1, self.count), self.component[drawn_from]])
        downstream = np.concatenate([pairs % max(1, self.count), self.component[activities.balance[making]]])
        weight = np.concatenate([np.ones(len(pairs)), per_unit])
        self.depth = depths(downstream, upstream, self.count)
        pull = sparse.csr_array((weight, (upstream, downstream)), shape=(self.count, self.count))
        levels = Groups(self.depth, self.depth.max(initial=0) + 1)
        self.levels = [(level, pull[level]) for level in map(levels.of, range(1, len(levels.starts) - 1))]

    @cached_property
    def circling_rewarded_at(self) -> list[Span | None]:
        """The statements that make it worthwhile to ship goods in a circle."""
        if not self.on_cycle.any():
            return []
        return [
            span
            for expression, signs, span in signed_expressions(self.network)
            if any(
                sign * weight * part.cost < 0
                or any(sign * weight * w < 0 and self.on_cycle[a] for a, w in part.activities.items())
                for weight, part in expression.parts()
                for sign in signs
            )
        ]

    def bounds(self, values: Values) -> Bounds:
        network, activities, balances = self.network, self.network.activities, self.network.balances
        need = np.bincount(balances.commodity, values.demand, len(network.commodities)).astype(float)
        for product in network.recipe_order:
            for needed, quantity in network.commodities[product].needs:
                need[needed] += quantity * need[product]
        room = self._largest_capacities(values)
        balance, activity = need[balances.commodity], np.where(values.blocked, 0.0, math.inf)
        for bound, members in zip((balance, activity), self._members, strict=True):
            np.minimum.at(bound, members.col, room[members.row] / members.data)
        balance[np.bincount(activities.balance, network.is_throughput & ~values.blocked, len(balances)) == 0] = 0

        ceiling = np.zeros(self.count)
        ceiling[self.component] = np.where(self.is_alone, balance, need[balances.commodity])
        wanted = np.bincount(self.component, values.demand, self.count).astype(float)
        reach = np.minimum(wanted, ceiling)
        for level, pull in self.levels:
            reach[level] = np.minimum(wanted[level] + pull @ reach, ceiling[level])
        useful = np.minimum(balance, reach[self.component])
        if self.circling_rewarded_at:
            balance = np.where(self.is_alone, useful, balance)
            arriving = np.where(self.on_cycle, balance[activities.balance], useful[activities.balance])
        else:
            balance, arriving = useful, useful[activities.balance]
        activity = np.minimum(activity, arriving)
        activity[self.flows] = np.minimum(activity[self.flows], balance[self.tail])

        making, drawn_from, per_unit = network.inputs
        used = np.bincount(drawn_from, activity[making] * per_unit, len(balances))
        for kind, most in ((Kind.SHORT, values.demand), (Kind.SHORT_INPUT, used)):
            short = activities.of_kind(kind)
            activity[short] = most[activities.balance[short]]
        return Bounds(activity, balance, self.by_balance @ balance + self.by_flow @ activity, need)

    def _largest_capacities(self, values: Values) -> Floats:
        additions = self.network.additions
        expands = self.is_expansion[additions.choice]
        room = np.zeros(len(values.base))
        np.maximum.at(room, additions.limit[~expands], values.added[~expands])
        adding = expands & (values.added > 0)
        np.add.at(room, additions.limit[adding], values.added[adding] * self.choice_upper[additions.choice[adding]])
        return room + values.base

    def expansion_bounds(self) -> Floats:
        """By choice: its stated maximum, or less where no demand and no rule could use more."""
        network, additions, upper = self.network, self.network.additions, self.choice_upper.copy()
        slots = np.flatnonzero(self.is_expansion[additions.choice])
        if not len(slots):
            return upper
        useful, limit = np.zeros(len(slots)), additions.limit[slots]
        for scenario in network.scenarios:
            values = network.values(scenario)
            lacking, amount = np.maximum(0, self.bounds(values).load[limit] - values.base[limit]), values.added[slots]
            useful = np.maximum(useful, np.divide(lacking, amount, out=np.zeros(len(slots)), where=amount > 0))
        most = dict(zip(additions.choice[slots].tolist(), useful.tolist(), strict=True))
        for expression, signs, _ in signed_expressions(network):
            parts = list(expression.parts())
            concerned = (
                most if any(part.cost for _, part in parts) else {c for _, p in parts for c in p.choices if c in most}
            )
            for choice in concerned:
                cost = network.choices[choice].cost
                slope = sum(weight * (part.choices.get(choice, 0.0) + part.cost * cost) for weight, part in parts)
                if any(sign * slope < 0 for sign in signs):
                    most[choice] = max(most[choice], self._most_asked(expression, choice))
        upper[list(most)] = np.minimum(upper[list(most)], list(most.values()))
        return upper

    def _most_asked(self, expression: Linear, choice: int) -> float:
        """The most of an expansion that a rule can call for."""
        if expression.varies or expression.risks or expression is self.network.objective:
            return math.inf
        slope = expression.choices[choice]
        against = sum(abs(w) * self.choice_upper[c] for c, w in expression.choices.items() if w * slope < 0)
        return (abs(expression.constant) + against) / abs(slope)


def _components(tail: Ints, head: Ints, size: int) -> tuple[int, Ints]:
    if not near_cycles(tail, head, size).any():
        return size, np.arange(size)
    from scipy.sparse.csgraph import connected_components

    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
    count, labels = connected_components(graph, connection="strong")
    return count, labels.astype(np.intp)


def for_each_scenario(rule: Rule) -> Rule:
    """`worst(E) <= x` says that `E <= x` in every scenario, which ties no scenarios together."""
    expression = rule.expression
    if len(expression.risks) != 1 or expression.risks[0][1].kind != "worst" or expression.varies:
        return rule
    weight, risk = expression.risks[0]
    rest = Linear(expression.constant, dict(expression.choices))
    return rule._replace(expression=rest.add(risk.inner, weight), scenarios=None)
