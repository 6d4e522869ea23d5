"""Synthetic models that take the decompositions a real search."""

import random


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
