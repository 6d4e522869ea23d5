"""Synthetic models that take the decompositions a real search."""

import itertools
import math
import random

from scndlang.solve.benders.relaxations import RelaxationSearch
from scndlang.solve.search import settings


def depots(count=8, shops=24, scenarios=6, seed=0, hubs=0, products=1, calm=0):
    """Depots of two sizes, some lost in each scenario. With hubs, goods reach them through a ring.
    `calm` is the probability of one more scenario, in which nothing is lost."""
    rng = random.Random(seed)

    def place():
        return f"position = {rng.uniform(0, 100):.1f}, {rng.uniform(0, 100):.1f}"

    goods = [f"p{i}" for i in range(products)]
    lines = [
        f"product {', '.join(goods)}",
        "type works, hub, depot, shop",
        f"works w {{ supplies product; {place()} }}",
    ]
    lines += [f"hub h{i} {{ {place()} }}" for i in range(hubs)]
    lines += [f"lane h{i} -> h{(i + 1) % hubs} {{ cost = 0.01 }}" for i in range(hubs)]
    lines += (
        ["lane w -> h0 { cost = 1 }", "lane hub -> depot { cost = 0.02 * distance }"]
        if hubs
        else ["lane w -> depot { cost = 1 }"]
    )
    for i in range(count):
        sizes = [(name, share * 55 * shops / count * rng.uniform(0.8, 1.2)) for name, share in (("s", 1), ("l", 2.3))]
        options = "; ".join(f"option {n} {{ capacity = {c:.0f}; fixed_cost = {150 + 2 * c:.0f} }}" for n, c in sizes)
        lines.append(f"depot d{i} {{ {place()}; {options} }}")
    for i in range(shops):
        lines.append(f"shop s{i} {{ {place()}; demand {goods[i % products]} = {rng.randint(10, 60)}; shortage = 60 }}")
    lines.append("lane depot -> shop { cost = 0.1 * distance }")
    for i in range(scenarios):
        effects = f"disrupt d{rng.randrange(count)}; scale demand by {rng.uniform(0.8, 1.3):.2f}"
        lines.append(f"scenario t{i} {{ probability = {1 - calm} / {scenarios}; {effects} }}")
    if calm:
        lines.append(f"scenario calm {{ probability = {calm} }}")
    return "\n".join([*lines, ""])


OUTAGE = "scenario usual { probability = 0.8 }\nscenario fire { probability = 0.2; during 2 { disrupt d0 } }\n"
RELAXED = {
    "one source": depots(3, 6, 1) + "node shop { max_sources = 1 }",
    "two sources": depots(3, 6, 2) + "node shop { max_sources = 2 }",
    "linked periods": depots(3, 6, 0) + OUTAGE + "periods 1..3\nnode depot { stores product at 0.2 }",
}


def with_relaxations(monkeypatch):
    """Give small models the relaxations of large ones. The list gets, at each step, how many designs are excluded."""
    for name in ("FEW_LANES", "FEW_ACTIVITIES", "SMALL_MODEL"):
        monkeypatch.setattr(settings, name, 0)
    steps, step = [], RelaxationSearch.step
    monkeypatch.setattr(RelaxationSearch, "step", lambda task: steps.append(len(task.state.excluded)) or step(task))
    return steps


class SingleSourced:
    """Sites with capacities, and shops that must be served by one each. It is plain data, so a test can try every
    assignment."""

    def __init__(self, sites, shops, seed=0, spare=3.0):
        rng = random.Random(seed)
        self.demand = [rng.randint(5, 35) for _ in range(shops)]
        self.capacity = [round(spare * sum(self.demand) / sites * rng.uniform(0.5, 1.5)) for _ in range(sites)]
        self.fixed_cost = [rng.randint(0, 90) + round(30 * size**0.5) for size in self.capacity]
        self.rate = [[rng.randint(1, 99) / 10 for _ in range(shops)] for _ in range(sites)]
        lines = ["product g", "type site, shop"]
        for i, (size, cost) in enumerate(zip(self.capacity, self.fixed_cost, strict=True)):
            lines.append(f"site w{i} {{ supplies g; capacity = {size}; fixed_cost = {cost} }}")
        lines += [f"shop s{j} {{ demand g = {demand}; max_sources = 1 }}" for j, demand in enumerate(self.demand)]
        lines += [f"lane w{i} -> s{j} {{ cost = {self.rate[i][j]} }}" for i in range(sites) for j in range(shops)]
        self.text = "\n".join([*lines, ""])

    def costs_by_sites(self):
        """The least cost of each feasible set of open sites, in rising order."""
        sites, carrying = range(len(self.capacity)), {}
        for sources in itertools.product(sites, repeat=len(self.demand)):
            loads = [sum(d for d, source in zip(self.demand, sources, strict=True) if source == i) for i in sites]
            if all(load <= size for load, size in zip(loads, self.capacity, strict=True)):
                cost = sum(self.demand[j] * self.rate[i][j] for j, i in enumerate(sources))
                carrying[frozenset(sources)] = min(cost, carrying.get(frozenset(sources), math.inf))
        sets = (set(each) for count in sites for each in itertools.combinations(sites, count + 1))
        costs = (
            sum(self.fixed_cost[i] for i in opened)
            + min((cost for used, cost in carrying.items() if used <= opened), default=math.inf)
            for opened in sets
        )
        return sorted(cost for cost in costs if cost < math.inf)
