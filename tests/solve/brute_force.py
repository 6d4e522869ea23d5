"""The optimum by trying every design, each with a plain LP written from the language's definition.

It shares nothing with the solvers: no scaling, no derived bounds, no links.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog

from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.solution.verify import total_need


def designs(network):
    """Every setting of the whole-number choices, with at most one option for each node."""
    groups = [[(), *((c,) for c in node.options)] for node in network.nodes]
    groups += [[(), (i,)] for i, choice in enumerate(network.choices) if choice.kind in ("lane", "site")]
    return [{c for part in parts for c in part} for parts in itertools.product(*groups)]


def design_count(network):
    others = sum(choice.kind in ("lane", "site") for choice in network.choices)
    return math.prod(1 + len(node.options) for node in network.nodes) * 2**others


def brute_force(network):
    return min(_Lp(network, chosen).solve() for chosen in designs(network))


class _Lp:
    """An expression is a dict from variables to weights, with the constant under None."""

    def __init__(self, network, chosen):
        self.network, self.chosen = network, chosen
        self.bounds, self.rows = {}, []
        self.is_open = [not node.gate or bool(chosen & set(node.gate)) for node in network.nodes]
        self.values = [network.values(scenario) for scenario in network.scenarios]

    def choice(self, index):
        choice = self.network.choices[index]
        if choice.kind != "expansion":
            return {None: float(index in self.chosen)}
        self.bounds["y", index] = (0, choice.upper if self.is_open[choice.owner] else 0)
        return {("y", index): 1.0}

    def scenario(self, s):
        network, values, activities = self.network, self.values[s], self.network.activities
        need = total_need(network, values.demand)
        inflow, through, used, loads = (defaultdict(lambda: defaultdict(float)) for _ in range(4))
        for a, (kind, balance, lane) in enumerate(
            zip(activities.kind, activities.balance, activities.lane, strict=True)
        ):
            x, node, k = ("x", s, a), network.balances.node[balance], network.balances.commodity[balance]
            is_shut = values.blocked[a] or (kind <= Kind.FLOW and not self.is_open[node])
            inflow[balance][x] += 1
            if kind == Kind.FLOW:
                is_shut |= network.lanes.gate[lane] not in (NONE, *self.chosen)
                inflow[activities.source[a]][x] -= 1
                loads[NONE, lane, NONE][x], loads[NONE, lane, k][x] = activities.usage[a], 1
            if kind <= Kind.FLOW:
                through[balance][x] = loads[node, NONE, k][x] = 1
                loads[node, NONE, NONE][x] = network.balances.usage[balance]
            for needed, quantity in network.commodities[k].needs if kind == Kind.MAKE else ():
                drawn_from = network.find_balances(np.array([node]), np.array([needed]))[0]
                inflow[drawn_from][x] -= quantity
                used[drawn_from][x] -= quantity
            self.bounds[x] = (0, 0 if is_shut else values.demand[balance] if kind == Kind.SHORT else None)
        for balance, demand in enumerate(values.demand):
            self.rows.append(({**inflow[balance], None: -demand}, "=="))
            self.rows.append(({**through[balance], None: -need[network.balances.commodity[balance]]}, "<="))
        for a in activities.of_kind(Kind.SHORT_INPUT):
            self.rows.append(({("x", s, a): 1, **used[activities.balance[a]]}, "<="))
        limits, additions = network.limits, network.additions
        for limit, key in enumerate(zip(limits.node, limits.lane, limits.commodity, strict=True)):
            added = [
                (-values.added[i], self.choice(additions.choice[i])) for i in np.flatnonzero(additions.limit == limit)
            ]
            row = _sum([(1, loads[key]), (-values.base[limit], {None: 1}), *added])
            if row[None] > -math.inf:
                self.rows.append((row, "<="))

    def cost(self, s):
        network, values = self.network, self.values[s]
        unit = values.cost + values.handling[network.activities.balance] * (network.activities.kind <= Kind.FLOW)
        closing = sum(
            node.closing_cost for node, is_open in zip(network.nodes, self.is_open, strict=True) if not is_open
        )
        design = [(choice.cost, self.choice(i)) for i, choice in enumerate(network.choices)]
        return _sum([(1, {("x", s, a): c for a, c in enumerate(unit)}), (closing, {None: 1}), *design])

    def expression(self, linear, s):
        constant = linear.constant + sum(w * self.values[s].demand[balance] for balance, w in linear.demands.items())
        parts = [(constant, {None: 1}), (1, {("x", s, a): w for a, w in linear.activities.items()})]
        parts += [(w, self.choice(c)) for c, w in linear.choices.items()]
        parts += [(linear.cost, self.cost(s))] if linear.cost else []
        return _sum(parts + [(w, self.risk(risk)) for w, risk in linear.risks])

    def risk(self, risk):
        odds = self.network.probabilities
        inner = [self.expression(risk.inner, s) for s in range(len(odds))]
        if risk.kind == "expected":
            return _sum(zip(odds, inner, strict=True))
        threshold = "t", len(self.bounds)
        self.bounds[threshold], result = (None, None), {threshold: 1}
        for s, value in enumerate(inner):
            self.bounds[threshold, s] = (0, None if risk.kind == "cvar" else 0)
            self.rows.append(({**value, threshold: -1, (threshold, s): -1}, "<="))
            result[threshold, s] = odds[s] / (1 - risk.level)
        return result

    def solve(self):
        network = self.network
        for rule in network.rules:
            for s in (rule.scenarios or range(len(self.values))) if rule.expression.varies else [0]:
                row = self.expression(rule.expression, s)
                if row.keys() == {None} and any(sign * row[None] > 1e-9 for sign in rule.signs):
                    return math.inf
                self.rows += [(_sum([(sign, row)]), "<=") for sign in rule.signs]
        for s in range(len(self.values)):
            self.scenario(s)
        objective = self.expression(network.objective, 0)
        place = {name: at for at, name in enumerate([*self.bounds, None])}
        matrix = np.zeros((len(self.rows) + 1, len(place)))
        for at, row in enumerate([*(row for row, _ in self.rows), objective]):
            matrix[at, [place[name] for name in row]] = list(row.values())
        below, equal = (matrix[:-1][[sense == wanted for _, sense in self.rows]] for wanted in ("<=", "=="))
        result = linprog(
            matrix[-1, :-1], below[:, :-1], -below[:, -1], equal[:, :-1], -equal[:, -1], list(self.bounds.values())
        )
        assert result.status in (0, 2)
        return result.fun + matrix[-1, -1] if result.status == 0 else math.inf


def _sum(parts):
    total = defaultdict(float, {None: 0.0})
    for weight, expression in parts:
        for name, value in expression.items():
            if value:
                total[name] += weight * value
    return total
