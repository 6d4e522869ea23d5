"""Sites with curves in one scenario, where the switches become choices and get cuts of their own."""

import itertools
import math
import os
import random

import pytest

import scndlang

SITES, CUSTOMERS = 3, 5


def random_sites(seed):
    """Return a model without capacities and with concave curves, and its optimum: each customer takes one site."""
    dice = random.Random(seed)
    demand = [dice.randint(2, 30) for _ in range(CUSTOMERS)]
    freight = [[dice.uniform(0, 6) for _ in demand] for _ in range(SITES)]
    fixed, set_up = [dice.randint(0, 40) for _ in range(SITES)], dice.choice([0, 15])
    points = [(q, set_up + 18 * math.sqrt(q)) for q in (0, 10, 30, 70)]
    lines = ["product good; type depot, shop"]
    lines += [f"depot d{i} {{ supplies good; fixed_cost = {cost} }}" for i, cost in enumerate(fixed)]
    lines += [f"shop c{j} {{ demand good = {amount} }}" for j, amount in enumerate(demand)]
    lines += [f"node depot {{ charge stock at {q} = {cost} }}" for q, cost in points]
    lines += [f"lane d{i} -> c{j} {{ cost = {c} }}" for i, row in enumerate(freight) for j, c in enumerate(row)]

    def total(served_by):
        loads = [sum(q for q, site in zip(demand, served_by, strict=True) if site == i) for i in range(SITES)]
        stock = [min(c + (d - c) / (b - a) * (q - a) for (a, c), (b, d) in itertools.pairwise(points)) for q in loads]
        sites = sum(cost + more for cost, more, load in zip(fixed, stock, loads, strict=True) if load)
        return sites + sum(freight[i][j] * demand[j] for j, i in enumerate(served_by))

    return "\n".join(lines), min(map(total, itertools.product(range(SITES), repeat=CUSTOMERS)))


SIZES = """
type depot { option small { capacity = 25; fixed_cost = 9 }; option large { capacity = 60; fixed_cost = 30 } }
node shop { shortage = 40 }
node d0 { usage = 0.7; charge labour at 8 = 2 }
node d0 { charge labour at 20 = 40; charge labour at 33 = 45; charge labour at 40 = 70 }
node d1 { charge stock at 45 = 140; charge stock at 50 = 150; charge stock at 70 = 200 }
"""


@pytest.mark.parametrize("seed", range(int(os.environ.get("SCNDLANG_RANDOM_CHARGES", 2))))
def test_the_decomposition_agrees_with_enumeration_and_with_the_arc_method(seed):
    def optimum(text, method):
        solution = scndlang.loads(text).solve(method, gap=1e-7, workers=1)
        assert solution.status == "optimal"
        return pytest.approx(solution.objective, rel=1e-6)

    text, expected = random_sites(seed)
    method = ("benders", "path")[seed % 2]
    assert optimum(text, method) == expected
    sized = text.replace("; fixed_cost", "; let rent") + SIZES
    # A second scenario that is the same keeps the switches in the scenarios.
    assert optimum(sized, method) == optimum(sized + "scenario a; scenario b", "arc").expected


def test_paths_take_a_curve_that_a_rule_rewards():
    model = scndlang.loads("""
    product good; type depot, shop
    depot near, far { supplies good }
    shop town { demand good = 10 }
    lane near -> town { cost = 1 }
    lane far -> town { cost = 2; charge toll at 2 = 4; charge toll at 10 = 8 }
    require charge(toll) >= 6""")
    assert model.solve("path", workers=1).objective == pytest.approx(4 * 1 + 6 * 2 + 6)
