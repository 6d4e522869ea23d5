"""Random models whose statements call for far more than the demand, and their optima with no ceiling at all."""

import itertools
import math
import random
from collections import defaultdict

import numpy as np
from scipy.optimize import LinearConstraint, milp

from scndlang.network.operations import AT_LEAST, AT_MOST, Kind, Pot


def tied_amounts(seed):
    """Spares have no demand. A factor of up to 30,000 ties one amount to another."""
    rng = random.Random(seed)
    pick = rng.choice

    def factor():
        return pick([0.05, 0.5, 3, 400, 5_000, 30_000])

    def cheap():
        return pick([0, 0.001, 0.01, 0.2])

    def gate():
        options = "option small { capacity = 50; fixed_cost = 3 }; option large { fixed_cost = 70 }"
        return pick(["", "", f"fixed_cost = {rng.randint(1, 300)}", f"fixed_cost = {rng.randint(1, 300)}", options])

    is_timed = rng.random() < 0.3
    lines = [
        "periods 1..2" * is_timed,
        "material part\nproduct good\ntype site",
        pick(["product spare", "product spare { needs part = 2 }"]),
        f"site a {{ supplies good at {pick([0, 0.1, 1])}; supplies part at {cheap()}; makes spare at {cheap()} }}",
        f"site a {{ {gate()} }}",
        f"site b {{ supplies good at {pick([2, 900])}; supplies spare at {pick([0.5, 5])}; capacity = 0 }}",
        f"site b {{ expand up to unlimited at {pick([0, 0.01, 1])} }}",
        f"site w {{ stores at {cheap()}; reserve spare up to unlimited at {cheap()}; {gate()} }}",
        f"site c {{ demand good = {pick([2, 10, 300])}; {pick(['', 'shortage = 50', 'shortage = 20_000'])} }}",
        f"lane a, b -> w {{ cost = {cheap()}; loss = {pick([0, 0, 0.2])} }}",
        f"lane a, b, w -> c {{ cost good = {pick([0, 1])} }}",
        pick(["", "", "lane a -> w { fixed_cost = 9 }", "node w { storage = 40_000 }"]),
        pick(["", "", "", "node c { price good = 100 }"]),
    ]
    blow = pick(["disrupt a", "scale demand by 2", "destroy stock at w by 50%"])
    if rng.random() < 0.5:
        lines.append(f"scenario calm {{ probability = rest }}\nscenario bad {{ probability = {pick([0, 0.1])}")
        lines.append(f"during 2 {{ {blow} }} }}" if is_timed else f"{blow} }}")
    served = "(demand(c) - short(c))"
    rules = [
        f"require reserve(w, spare) >= {factor()} * expected(output(site, good))",
        f"require reserve(w, spare) >= {factor()} * expansion(b)",
        f"require expansion(b) >= {factor()} * reserve(w, spare)",
        f"require stock(w, spare) >= {factor()} * output(site, good)",
        f"require expected(stock(w, spare)) >= {factor()} * expected({served})",
        f"require stock(w, good) >= {pick([0.5, 0.9999])} * output(a, good)",
        f"require flow(b -> w) >= {factor()} * flow(a -> c)",
        f"decide batches {{ whole; cost = {pick([0, 1])} }}\nrequire output(a, good) == {factor() * 7} * batches",
        f"decide level {{ cost = 0.01 }}\nrequire level >= {factor()} * {served}\nrequire stock(w, spare) >= level",
    ]
    lines += rng.sample(rules, pick([1, 1, 2]))
    objectives = ["minimize cvar(cost, 80%)", "minimize expected(cost - 0.1 * stock(w, spare))"]
    lines.append(pick(["", "", "", "", *objectives, "minimize expected(cost) - 0.1 * reserve(w, spare)"]))
    return "\n".join(lines)


def optimum_without_ceilings(network):
    """As minimized: infinite if there is no plan, and minus infinity if there is no end.

    It tries every setting of the yes-or-no choices. Each gives a program with no derived bound, link or scaling.
    """
    binary = [at for at, choice in enumerate(network.choices) if choice.is_whole and choice.upper == 1]
    settings = itertools.product((0.0, 1.0), repeat=len(binary))
    return min(_Program(network, dict(zip(binary, each, strict=True))).solve() for each in settings)


class _Program:
    """An expression maps variables to weights, and holds its constant under None."""

    def __init__(self, network, fixed):
        self.network = network
        self.fixed = fixed
        self.design = np.array([fixed.get(at, 0.0) for at in range(len(network.choices))])
        self.values = [network.values(scenario) for scenario in network.scenarios]
        self.variables = {}  # the lower bound, the upper bound, and whether it is whole
        self.rows = []  # each an expression, with its lower and upper side

    def choice(self, at, weight):
        choice = self.network.choices[at]
        if at in self.fixed:
            return {None: weight if self.fixed[at] else 0.0}
        is_open = not choice.gate or self.design[list(choice.gate)].any()
        self.variables["y", at] = 0, choice.upper if is_open else 0, choice.is_whole
        return {("y", at): weight}

    def activity(self, s, at):
        is_shared = self.network.activities.period[at] < self.network.shared_periods(self.network.scenarios[s])
        return "x", "shared" if is_shared else s, at

    def scenario(self, s):
        network = self.network
        activities = network.activities
        values = self.values[s]
        is_shut = values.blocked | network.closed_by(self.design)
        net = defaultdict(list)
        through = defaultdict(list)
        for at, (head, tail) in enumerate(zip(activities.balance, activities.source, strict=True)):
            x = self.activity(s, at)
            is_lost_sale = activities.kind[at] == Kind.SHORT and network.balances.pot[head] == Pot.GOODS
            most = 0 if is_shut[at] else values.demand[head] if is_lost_sale else activities.upper[at]
            self.variables[x] = 0, most, activities.is_whole[at]
            net[head].append({x: values.gain[at]})
            net[tail].append({x: -1})
            through[head] += [(x, values.gain[at])] * bool(activities.is_throughput[at])
        for at, balance, quantity in zip(*network.inputs, strict=True):
            net[balance].append({self.activity(s, at): -quantity})
        self.rows += [(_sum(net[balance]), demand, demand) for balance, demand in enumerate(values.demand)]
        loads = defaultdict(list)
        for limit, balance, weight in zip(*network.limits.on_throughput, strict=True):
            loads[limit] += [{x: weight * gain} for x, gain in through[balance]]
        for limit, at, weight in zip(*network.limits.on_activities, strict=True):
            loads[limit].append({self.activity(s, at): weight})
        for limit, at, amount in zip(network.additions.limit, network.additions.choice, values.added, strict=True):
            loads[limit].append(self.choice(at, -amount))
        for limit, (sense, base) in enumerate(zip(network.limits.sense, values.base, strict=True)):
            sides = -math.inf if sense == AT_MOST else base, math.inf if sense == AT_LEAST else base
            self.rows += [(load, *sides)] if (load := _sum(loads[limit]))[None] > -math.inf else []

    def expression(self, linear, s, factor=1.0):
        design = self.network.design_part(linear)
        constant = design.constant + sum(w * self.values[s].demand[at] for at, w in linear.demands.items())
        weights = self.network.activity_weights(linear, self.values[s])
        parts = [{None: factor * constant}, {self.activity(s, at): factor * w for at, w in enumerate(weights)}]
        parts += [self.choice(at, factor * w) for at, w in design.choices.items()]
        return _sum(parts + [self.risk(risk, factor * w) for w, risk in linear.risks])

    def risk(self, risk, factor):
        odds = list(enumerate(self.network.probabilities))
        if risk.kind == "expected":
            return _sum(self.expression(risk.inner, s, factor * p) for s, p in odds)
        threshold = "threshold", len(self.variables)
        self.variables[threshold] = -math.inf, math.inf, False
        for s, _ in odds:
            self.variables[threshold, s] = 0, math.inf if risk.kind == "cvar" else 0, False
            self.rows.append(({**self.expression(risk.inner, s), threshold: -1, (threshold, s): -1}, -math.inf, 0))
        return {threshold: factor} | {(threshold, s): factor * p / (1 - risk.level) for s, p in odds}

    def solve(self):
        network = self.network
        scenarios = range(len(self.values))
        for rule, s in itertools.product(network.rules, scenarios):
            for sign in rule.signs * rule.holds_in(s):
                row = self.expression(rule.expression, s, sign)
                if row.keys() == {None} and row[None] > 1e-9:
                    return math.inf
                self.rows.append((row, -math.inf, 0))
        for s in scenarios:
            self.scenario(s)
        objective = self.expression(network.objective, 0)
        rows, lower, upper = zip(*self.rows, (objective, -math.inf, math.inf), strict=True)
        place = {name: at for at, name in enumerate([*self.variables, None])}
        matrix = np.zeros((len(rows), len(place)))
        for at, row in enumerate(rows):
            matrix[at, [place[name] for name in row]] = list(row.values())
        *bounds, is_whole = np.array(list(self.variables.values()), dtype=float).T
        constraints = LinearConstraint(matrix[:, :-1], lower - matrix[:, -1], upper - matrix[:, -1])

        def run(cost):
            return milp(cost, constraints=constraints, integrality=is_whole, bounds=bounds, options={"mip_rel_gap": 0})

        if (result := run(matrix[-1, :-1])).success:
            return result.fun + matrix[-1, -1]
        return -math.inf if run(0 * is_whole).success else math.inf


def _sum(expressions):
    total = defaultdict(float, {None: 0.0})
    for expression in expressions:
        for name, weight in expression.items():
            if weight:
                total[name] += weight
    return total
