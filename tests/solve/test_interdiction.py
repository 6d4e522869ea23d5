"""The cuts and splits for lost sites give the answer of the model in which every set is written out."""

import random
from dataclasses import replace

import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.network.threats import all_sets, with_sets
from scndlang.solve.benders.cuts.interdiction import removable_sites
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network


def threatened(seed, most_depots=7):
    draw = random.Random(seed)

    def maybe(chance, *texts):
        return draw.choice(texts) if draw.random() < chance else ""

    def place():
        return f"position = {draw.choice([0, 60]) + draw.randint(0, 30)}, {draw.randint(0, 30)}"

    lines = ["product g", "type plant, depot, shop"]
    lines += [f"plant p{i} {{ {place()}; supplies g at {i}; {maybe(0.5, 'fixed_cost = 40')} }}" for i in range(3)]
    for i in range(draw.randint(5, most_depots)):
        cost = draw.randint(30, 200)
        size = draw.randint(20, 70)
        kind = draw.choice(
            [
                f"fixed_cost = {cost}",
                f"fixed_cost = {cost}; capacity = {size}",
                f"fixed_cost = {cost}; capacity = {size}; expand up to 30 at 2",
                f"option s {{ fixed_cost = {cost}; capacity = {size} }}; option l {{ fixed_cost = {cost + 50} }}",
                maybe(0.5, f"fixed_cost = {cost}; demand g = 3; shortage = 90") or "capacity = 10",
                f"fixed_cost = {cost}; capacity = {size}; "
                + draw.choice(["commit to 9", "commit to 15 at 4", "surge up to 20 at 5", "closing_cost = 20"]),
            ]
        )
        lines.append(f"depot d{i} {{ {place()}; {kind} }}")
    shortage = maybe(0.7, "shortage = 70")
    lines += [f"shop s{i} {{ {place()}; demand g = {draw.randint(3, 14)}; {shortage} }}" for i in range(6)]
    lines += ["lane plant -> depot { cost = 0.05 * distance }", "lane depot -> shop { cost = 0.5 * distance }"]
    lines += ['for n in depot { threat "loss of {n}" { disrupt n } }']
    block = maybe(0.4, "{ require short(shop) <= 20 }", "{ scale demand by 1.3 }", "{ require cost <= 2400 }")
    lines += [
        maybe(0.3, 'for n in plant { threat "loss of {n}" { disrupt n } }'),
        maybe(0.2, "threat slump { scale demand by 0.5 }", "threat storm { disrupt d0; disrupt d1 }"),
        maybe(0.3, "scenario calm { probability = 80% }\nscenario boom { probability = rest; scale demand by 1.5 }"),
        maybe(0.2, "require throughput(d2) <= 25 * open(d3)", "require open(d0) + open(d1) <= 1"),
        f"withstand {draw.randint(1, 2)} {block}",
        maybe(0.3, "withstand 1 { require short(shop) == 0 }"),
        maybe(0.8, "minimize 0.5 * expected(cost) + 0.5 * worst(cost)", "minimize worst(cost)"),
    ]
    return scndlang.loads("\n".join(lines))._network


def check(network):
    found = solve_network(network, Options("benders", gap=1e-6, workers=1))
    listed = solve_network(replace(with_sets(network, all_sets(network)), withstands=()), Options("arc", gap=1e-6))
    assert found.status == listed.status
    assert (found.objective or 0) == pytest.approx(listed.objective or 0, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_that_with_every_set_listed(seed):
    check(threatened(seed, most_depots=6))


def test_a_site_is_left_out_if_closing_it_does_more_harm_than_losing_it():
    network = scndlang.loads("""
        product g
        type depot { supplies g; fixed_cost = 5 }
        depot plain, rewarded, halved, with_another
        type place
        place always { supplies g }
        place shop { demand g = 1 }
        lane depot -> shop { cost = 1 }
        lane always -> shop { cost = 9 }
        for n in [plain, rewarded, always] { threat "loss of {n}" { disrupt n } }
        threat half { disrupt halved by 50% }
        threat both { disrupt with_another; scale demand by 0 }
        require throughput(always) <= open(rewarded)
        withstand 1
    """)._network
    assert [network.nodes[node].name for node in removable_sites(Program(network))] == ["plain"]
