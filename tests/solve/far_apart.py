"""Tiny synthetic models with numbers far apart, as planners write them, and their exact optima.

A model is drawn as plain data. Its text and its optimum both come from that data, so the judge shares nothing with
the product, not even the compiler: it tries every design, with the flows in fractions.
"""

import itertools
import math
import random
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from tests.solve.exact_lp import ONE, minimum, total


def ten(power):
    return Fraction(10) ** power


def written(number):
    number = Fraction(number)
    return f"{(Decimal(number.numerator) / Decimal(number.denominator)).normalize():g}".replace("e+", "e")


@dataclass
class Site:
    """It supplies `g`, or makes it from `ore`; a depot (with no rate) only passes it on."""

    name: str
    rate: Fraction | None
    capacity: Fraction | None = None  # of a site without options
    options: list = field(default_factory=list)  # (capacity or None, fixed cost)
    expansion: tuple | None = None  # (most, unit cost)


@dataclass
class Scenario:
    probability: Fraction
    lost: dict = field(default_factory=dict)  # share by site
    factor: Fraction = Fraction(1)  # on demand


class FarApart:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.quantity = ten(rng.choice([-3, 0, 0, 0, 3, 6]))
        self.money = ten(rng.choice([-3, 0, 0, 0, 3, 6]))
        self.demand = {f"c{i}": self.amount(5, 60) * self.seldom(0.15, -4, -2, 3, 5) for i in range(rng.randint(1, 3))}
        self.shortage = {shop: self.penalty() for shop in self.demand if self.maybe(0.7)}
        self.ore = (
            (ten(rng.choice([-3, 0, 3])), self.price(0, 3)) if self.maybe(0.15) else None
        )  # (needs, a unit's cost)
        self.sites = [self.site(f"s{i}", self.price(0, 30)) for i in range(rng.randint(2, 4))]
        self.sources = [site.name for site in self.sites]
        self.lanes = {
            (source, shop): self.price(0, 9) * self.seldom(0.05, 6, 9)
            for shop in self.demand
            for source in rng.sample(self.sources, rng.randint(max(1, len(self.sources) - 2), len(self.sources)))
        }
        if len(self.sites) < 4 and self.maybe(0.3):
            self.sites.append(self.site("hub", None))
            self.lanes |= {(source, "hub"): self.price(0, 2) for source in self.sources}
            self.lanes |= {("hub", shop): self.price(0, 2) for shop in self.demand}
        self.scenarios = self.draw_scenarios()
        self.rules = [rule for _ in range(rng.choice([0, 1, 1, 2])) if (rule := self.draw_rule())]
        self.co2 = {source: rng.randint(0, 5) for source in self.sources} if self.maybe(0.1) else None
        self.risks = rng.choice(
            [[(1, "expected")]] * 4 + [[(1, "worst")], [(1, "cvar")], [(Fraction(1, 2), "expected"), (1, "cvar")]]
        )
        self.level = Fraction(rng.choice([50, 80, 95]), 100)

    @property
    def is_separable(self):
        """Whether it minimizes cost alone, so that every method must take it."""
        return self.co2 is None

    def maybe(self, chance):
        return self.rng.random() < chance

    def seldom(self, chance, *powers):
        return ten(self.rng.choice(powers)) if self.maybe(chance) else 1

    def amount(self, low, high):
        return self.rng.randint(low, high) * self.quantity

    def price(self, low, high):
        return Fraction(self.rng.randint(10 * low, 10 * high), 10) * self.money / self.quantity

    def penalty(self):
        if self.maybe(0.25):
            return self.price(40, 200)
        return max(ten(self.rng.choice([6, 8, 9, 9, 10, 12])), self.price(100, 100))

    def room(self):
        whole = sum(self.demand.values())
        if self.maybe(0.15):
            return ten(self.rng.choice([9, 12, 15]))
        if self.maybe(0.1):
            return whole * self.rng.choice([1, 1 - ten(-5)])
        return whole * Fraction(self.rng.randint(3, 15), 10)

    def site(self, name, rate):
        def fixed_cost():
            return self.rng.randint(1, 900) * self.money * self.seldom(0.1, -3, 4, 7)

        site = Site(name, rate)
        style = self.rng.choice(["free", "limited", "fixed", "fixed", "unlimited", "unlimited", "options"])
        if style == "limited":
            site.capacity = self.room()
        elif style != "free":
            sizes = [None] if style == "unlimited" else [self.room() for _ in range(1 + (style == "options"))]
            site.options = [(size, fixed_cost()) for size in sizes]
        if style in ("limited", "fixed") and self.maybe(0.2):
            site.expansion = (self.room(), self.price(1, 20))
        return site

    def draw_scenarios(self):
        scenarios = []
        for _ in range(self.rng.choice([0, 1, 1, 2])):
            scenario = Scenario(Fraction(self.rng.choice(["0", "0.000001", "0.001", "0.05", "0.1", "0.3"])))
            for site in self.rng.sample(self.sites, self.rng.randint(1, 2)):
                is_limited = site.capacity is not None or any(size for size, _ in site.options)
                scenario.lost[site.name] = Fraction(1, 2) if is_limited and self.maybe(0.3) else Fraction(1)
            scenario.factor = Fraction(self.rng.choice(["1", "1", "1.3", "2"]))
            scenarios.append(scenario)
        return [Scenario(1 - sum(s.probability for s in scenarios)), *scenarios]

    def draw_rule(self):
        """Its text, and an expression that must be at most 0 in each scenario."""
        rng = self.rng
        candidates = [site for site in self.sites if site.options]
        big = ten(rng.choice([6, 9, 9, 12, 14, 15]))
        lane = rng.choice(list(self.lanes))
        flow = f"flow({lane[0]} -> {lane[1]})"
        some = self.amount(1, 30)
        budget = rng.choice([rng.randint(300, 4000) * self.money, big])
        rules = [(f"cost <= {written(budget)}", {"cost": 1, ONE: -budget})]
        if self.shortage:
            shop = rng.choice(list(self.shortage))
            rules.append((f"short({shop}) <= {written(some)}", {("short", shop): 1, ONE: -some}))
        if candidates:
            site = rng.choice(candidates).name
            is_open = {("open", site): 1}
            unless = f"{written(big)} * (1 - open({site}))"
            slack = total((-big, {ONE: 1}), (big, is_open))
            rules += [
                (f"{flow} <= {written(big)} * open({site})", total((1, {lane: 1}), (-big, is_open))),
                (f"{flow} <= {unless}", total((1, {lane: 1}), (1, slack))),
                (f"{flow} <= {written(some)} + {unless}", total((1, {lane: 1, ONE: -some}), (1, slack))),
                (f"{flow} >= {written(some)} - {unless}", total((1, {lane: -1, ONE: some}), (1, slack))),
            ]
        if len(candidates) > 1:
            other = rng.choice([each.name for each in candidates if each.name != site])
            sizes = {name: rng.randint(1, 9) * ten(6) + Fraction(rng.randint(0, 9), 10) for name in (site, other)}
            most = sum(sizes.values()) - rng.choice([0, Fraction(4, 10)])
            spent = " + ".join(f"{written(size)} * open({name})" for name, size in sizes.items())
            rules += [
                (f"open({other}) <= {unless}", total((1, {("open", other): 1}), (1, slack))),
                (f"{spent} <= {written(most)}", {("open", name): size for name, size in sizes.items()} | {ONE: -most}),
                ("open(site) <= 2", {("open", each.name): 1 for each in self.sites} | {ONE: -2}),
            ]
        return rng.choice(rules)

    @property
    def text(self):
        lines = ["product g", "type site, shop"]
        if self.ore:
            lines += ["material ore", f"product g {{ needs ore = {written(self.ore[0])} }}", "type mine"]
            lines.append(f"mine pit {{ supplies ore at {written(self.ore[1] / self.ore[0])} }}")
        lines += [f"site {site.name} {{ {'; '.join(self._properties(site))} }}" for site in self.sites]
        for shop, demand in self.demand.items():
            shortage = f"; shortage = {written(self.shortage[shop])}" if shop in self.shortage else ""
            lines.append(f"shop {shop} {{ demand g = {written(demand)}{shortage} }}")
        lines += [f"lane {a} -> {b} {{ cost g = {written(cost)} }}" for (a, b), cost in self.lanes.items()]
        lines += [f"lane pit -> {source} {{ cost ore = 0 }}" for source in self.sources if self.ore]
        for index, scenario in enumerate(self.scenarios):
            parts = [f"probability = {written(scenario.probability)}", f"scale demand by {written(scenario.factor)}"]
            parts += [f"disrupt {name} by {written(share)}" for name, share in scenario.lost.items()]
            lines.append(f"scenario t{index} {{ {'; '.join(parts)} }}")
        lines += [f"require {text}" for text, _ in self.rules]
        inner = "cost"
        if self.co2:
            inner = " + ".join([f"{rate} * output({name}, g)" for name, rate in self.co2.items()] + ["9 * short(shop)"])
        terms = [
            f"{written(weight)} * {kind}({inner}{f', {written(self.level)}' if kind == 'cvar' else ''})"
            for weight, kind in self.risks
        ]
        return "\n".join([*lines, f"minimize {' + '.join(terms)}", ""])

    def _properties(self, site):
        if site.rate is not None:
            yield f"{'makes' if self.ore else 'supplies'} g at {written(site.rate)}"
        if site.capacity is not None:
            yield f"capacity = {written(site.capacity)}"
        for index, (size, cost) in enumerate(site.options):
            parts = f"fixed_cost = {written(cost)}" + (f"; capacity = {written(size)}" if size else "")
            yield parts if len(site.options) == 1 else f"option o{index} {{ {parts} }}"
        if site.expansion:
            yield f"expand up to {written(site.expansion[0])} at {written(site.expansion[1])}"

    def optimum(self):
        """A fraction, or infinity if no design is feasible."""
        states = [[None, *site.options] if site.options else [(site.capacity, 0)] for site in self.sites]
        best = math.inf
        for design in itertools.product(*states):
            chosen = {site.name: state for site, state in zip(self.sites, design, strict=True) if state}
            if self.co2 or sum(cost for _, cost in chosen.values()) < best:
                best = min(best, self._optimum_of(chosen))
        return best

    def _optimum_of(self, chosen):
        """`chosen` has the capacity and fixed cost of each open site."""
        grown = {site.name: site.expansion for site in self.sites if site.expansion and site.name in chosen}
        rows = [{("grow", name): 1, ONE: -most} for name, (most, _) in grown.items()]
        paid = {("grow", name): rate for name, (_, rate) in grown.items()} | {ONE: sum(c for _, c in chosen.values())}
        values = [self._scenario(index, chosen, paid, rows) for index in range(len(self.scenarios))]
        objective = []
        for weight, kind in self.risks:
            if kind != "expected":
                objective.append((weight, {kind: 1}))
            for index, (scenario, value) in enumerate(zip(self.scenarios, values, strict=True)):
                if kind == "expected":
                    objective.append((weight * scenario.probability, value))
                    continue
                excess = {("excess", index): 1} if kind == "cvar" else {}
                rows.append(total((1, value), (-1, {kind: 1}), (-1, excess)))
                objective.append((weight * scenario.probability / (1 - self.level), excess))
        return minimum(total(*objective), rows)

    def _scenario(self, index, chosen, paid, rows):
        """Adds its rows, and gives what the objective counts in it."""
        scenario = self.scenarios[index]
        working = {name for name in chosen if scenario.lost.get(name) != 1} | set(self.demand)
        terms = {lane: {(index, lane): 1} if set(lane) <= working else {} for lane in self.lanes}
        terms |= {("short", shop): {(index, shop): 1} if shop in self.shortage else {} for shop in self.demand}
        terms |= {("open", site.name): {ONE: int(site.name in chosen)} for site in self.sites} | {ONE: {ONE: 1}}

        def through(end, node):
            return total(*((1, terms[lane]) for lane in self.lanes if lane[end] == node))

        balances = [
            total((1, through(1, shop)), (1, terms["short", shop]), (-scenario.factor * demand, {ONE: 1}))
            for shop, demand in self.demand.items()
        ]
        balances.append(total((1, through(1, "hub")), (-1, through(0, "hub"))))
        rows += [total((sign, balance)) for balance in balances for sign in (1, -1)]
        costs = [(1, paid), *((cost, terms[lane]) for lane, cost in self.lanes.items())]
        costs += [(cost, terms["short", shop]) for shop, cost in self.shortage.items()]
        for site in self.sites:
            if site.rate is not None:
                costs.append((site.rate + (self.ore[1] if self.ore else 0), through(0, site.name)))
            if site.name in chosen and chosen[site.name][0] is not None:
                room = {ONE: chosen[site.name][0], ("grow", site.name): int(site.expansion is not None)}
                rows.append(total((1, through(0, site.name)), (scenario.lost.get(site.name, 0) - 1, room)))
        terms["cost"] = total(*costs)
        rows += [total(*((weight, terms[name]) for name, weight in rule.items())) for _, rule in self.rules]
        if not self.co2:
            return terms["cost"]
        emitted = [(rate, through(0, name)) for name, rate in self.co2.items()]
        return total(*emitted, *((9, terms["short", shop]) for shop in self.demand))
