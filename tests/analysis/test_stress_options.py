"""`stress` by threat, group and length, for the worst sets, and against another design.

Random knock-outs are judged by the same loss written out as a scenario that is too rare to plan for.
"""

import itertools
import os
import random

import pytest

import scndlang

COUNTRIES = """
product good
type plant { supplies good }
type shop
plant a { capacity = 50; let country = "Peru" }
plant b { capacity = 30; let country = "PERU" }
plant c { capacity = 60; let country = "Chile" }
plant d { capacity = 10; let country = "" }
plant e { capacity = 99; fixed_cost = 1e6; let country = "Cuba" }
shop store { demand good = 100; shortage = 10; let zone = 1 }
lane plant -> shop { cost = 1 }
"""


def random_model(seed):
    """Return a model with a fixed design, and what each of its threats says. Odd seeds have no foresight."""
    rng = random.Random(seed)

    def about(x):
        return round(x * rng.uniform(0.7, 1.3), 3)

    text = f"""
    periods 1..5
    discount 3%  # so that no two plans tie
    product good
    type plant, depot, shop
    depot d1 {{ stores good at {about(0.3)}; reserve good up to 99 at 1; restock good = {about(9)} }}
    node d1 {{ let land = "north" }}
    depot d2 {{ stores good at {about(0.3)}; capacity = {about(90)}; let land = "south" }}
    shop s {{ demand good = 100; shortage = {about(30)}; backlog = {about(12)} }}
    reserve good at d1 = {about(50)}
    scenario calm {{ probability = rest }}
    scenario long {{ probability = 20%; during 2 lasting 3 {{ disrupt p1 }} }}
    {"no foresight" if seed % 2 else ""}
    """
    for at, land in enumerate(("north", "south", "east"), 1):
        text += f'plant p{at} {{ supplies good at {about(2 * at)}; capacity = {about(65)}; let land = "{land}" }}\n'
        for depot in ("d1", "d2"):
            text += f"lane p{at} -> {depot} {{ cost = {about(1)}; lead_time = {rng.randint(0, at - 1)} }}\n"
    text += f"lane d1 -> s {{ cost = {about(1)} }}\nlane d2 -> s {{ cost = {about(1)} }}\n"
    blows = {"fire": "disrupt p1", "strike": "disrupt d2", "drought": "disrupt p2 by 60%"}
    blows |= rng.sample([("slump", "scale demand by 0.6"), ("flood", "destroy stock at d1 by 80%")], 1)
    dates = {name: f"during {rng.randint(2, 3)} lasting {rng.randint(1, 2)}" for name in blows}
    return text, {name: f"{dates[name]} {{ {blow} }}" for name, blow in blows.items()}


def written_out(text, blows):
    """Return the cost of each loss. With `no foresight` they would share with each other, so each has its own solve."""
    batches = [[each] for each in blows] if "no foresight" in text else [list(blows)]
    costs = {}
    for batch in batches:
        added = "".join(f"scenario x{at} {{ probability = 0.001%; {blows[each]} }}\n" for at, each in enumerate(batch))
        solved = scndlang.loads(text + added).solve("arc", gap=0).scenarios.set_index("scenario")
        costs |= {each: solved.cost[f"x{at}"] for at, each in enumerate(batch)}
    return costs


def subsets(members, most):
    return [each for size in range(1, most + 1) for each in itertools.combinations(sorted(members), size)]


def assert_worst(found, costs):
    """Check both lists of the worst pairs: all of them, and those that cost more than each of their parts."""
    minimal = [s for s, cost in costs.items() if all(costs[p] < cost - 1e-5 for p in subsets(s, len(s) - 1))]
    full = [s for s, cost in costs.items() if all(costs[t] < cost - 1e-5 for t in costs if set(s) < set(t))]
    assert len(found["worst"]) == min(5, len(full)) and found["worst_minimal"]
    for rows, sets in ((found["worst"], full), (found["worst_minimal"], minimal)):
        listed = [row["cost"] for row in rows]
        assert listed == pytest.approx(sorted(map(costs.get, sets), reverse=True)[: len(rows)])
        assert listed == pytest.approx([costs[tuple(sorted(row["members"]))] for row in rows])


SEEDS = range(int(os.environ.get("STRESS_SEEDS", 2)))


@pytest.mark.parametrize("seed", SEEDS)
def test_threats_fare_as_they_do_written_out(seed):
    text, threats = random_model(seed)
    declared = "".join(f"threat {name} {{ {blow} }}\n" for name, blow in threats.items())
    found = scndlang.loads(text + declared).stress(worst=2).to_dict()
    costs = written_out(text, {each: "; ".join(map(threats.get, each)) for each in subsets(threats, 2)})
    assert_worst(found, costs)
    first = found["knockouts"][: len(threats)]
    assert {row["name"]: row["cost"] for row in first} == pytest.approx({name: costs[name,] for name in threats})


@pytest.mark.parametrize("seed", SEEDS)
def test_groups_and_lengths_fare_as_they_do_written_out(seed):
    text, _ = random_model(seed)
    found = scndlang.loads(text).stress(by="land", worst=2, start=2, lasting=[2, 1]).to_dict()
    lands = {"north": "p1, d1", "south": "p2, d2", "east": "p3"}
    sets = {each: f"during 2..3 {{ disrupt {', '.join(map(lands.get, each))} }}" for each in subsets(lands, 2)}
    assert_worst(found, written_out(text, sets))
    rows = {(row["name"], row["lasting"]): row["cost"] for row in found["lengths"] if row["name"] in ("north", "p1")}
    blows = {(name, n): f"during 2 lasting {n} {{ disrupt {lands.get(name, name)} }}" for name, n in rows}
    assert len(rows) == 4
    assert rows == pytest.approx(written_out(text, blows))
