"""What we say one more unit is worth must be what solving again, at the same design, finds."""

import math
import os
import random
from dataclasses import replace

import numpy as np
import pytest

import scndlang
from scndlang.analysis.marginals import marginal_values
from scndlang.network.linear import Linear, Rule
from scndlang.network.scenario import Change, Effect
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network

STEP = 0.01


def resolved(accounts, **changes):
    network = accounts.network
    fixed = [
        Rule(Linear(-value, {choice: 1.0}), "==", "decision", network.choices[choice].span)
        for choice, value in enumerate(accounts.plan.design.tolist())
    ]
    result = solve_network(replace(network, rules=(*network.rules, *fixed), **changes), Options("arc", 0))
    return math.inf if result.objective is None else result.objective


def with_more_capacity(accounts, limit):
    network, design = accounts.network, accounts.plan.design
    base, amount = network.limits.base.copy(), network.additions.amount.copy()
    mine = np.flatnonzero((network.additions.limit == limit) & (design[network.additions.choice] > 0))
    chosen = [at for at in mine if network.choices[network.additions.choice[at]].kind != "expansion"]
    if chosen and not base[limit]:
        amount[chosen[0]] += 1
    else:
        base[limit] += 1
    return resolved(
        accounts, limits=replace(network.limits, base=base), additions=replace(network.additions, amount=amount)
    )


def with_more_demand(accounts, balance):
    more = Effect("more", factors=(Change("demand", "add", np.array([balance]), STEP),))
    return resolved(
        accounts, scenarios=tuple(s._replace(effects=(*s.effects, more)) for s in accounts.network.scenarios)
    )


def assert_agrees_with_solving_again(solution):
    accounts = solution._result.accounts
    savings, balances, costs = marginal_values(accounts)
    noise = 1e-6 + 1e-11 * abs(accounts.objective)
    stated = np.flatnonzero(np.isfinite(accounts.network.limits.base))
    actual = [accounts.objective - with_more_capacity(accounts, limit) for limit in stated]
    assert savings[stated].tolist() == pytest.approx(actual, abs=noise)
    actual = [(with_more_demand(accounts, balance) - accounts.objective) / STEP for balance in balances]
    assert costs.tolist() == pytest.approx(actual, abs=noise / STEP, rel=1e-5)


def test_every_case(case):
    assert_agrees_with_solving_again(case[1])


ENDINGS = (
    "",
    "minimize 0.5 * expected(cost) + 0.5 * cvar(cost, 50%)",
    "minimize worst(cost)",
    "require short(shop) <= 60% * demand(shop)",
    "require expected(short(shop)) <= 50% * expected(demand(shop))",
    "minimize expected(cost + 2 * flow(mill -> hub)) + worst(short(shop) - 0.5 * demand(shop))",
    "require flow(hub -> hub) >= 12",
    "require cost <= 900",
)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SCNDLANG_RANDOM_MARGINALS", len(ENDINGS)))))
def test_random_networks_whose_round_numbers_make_duals_degenerate(seed):
    pick = random.Random(seed).choice
    lines = ["material m", "product p { needs m = 2 }", "type mill, hub, shop"]
    for i in range(2):
        lines += [
            f"mill m{i} {{ supplies m at {pick([0, 1])}; makes p at {pick([1, 2])}",
            f"capacity = {pick([10, 10.5, 20])} }}",
            f"hub h{i} {{ capacity = {pick([10, 20])}; fixed_cost = 1; demand p = 2; shortage = {pick([3, 30])} }}",
            f"shop s{i} {{ demand p = {pick([8, 10])}; shortage = {pick([9, 20])} }}",
        ]
    lines += [
        f"lane m{i} -> h{j} {{ cost p = {pick([1, 2])}; capacity = {pick([5, 10])} }}" for i, j in np.ndindex(2, 2)
    ]
    lines += ["lane hub -> hub { cost p = 1 }", f"lane hub -> shop {{ cost p = 1; capacity p = {pick([8, 10])} }}"]
    lines += ["scenario a", "scenario b { disrupt m0 by 50% }", "scenario c { node h1 { capacity = 8 } }"]
    solution = scndlang.loads("\n".join([*lines, ENDINGS[seed % len(ENDINGS)]])).solve(method="arc", gap=0)
    assert_agrees_with_solving_again(solution)


CHAIN = """
product p
type site
site a {{ supplies p; capacity = {a} * {unit} }}
site b {{ capacity = {b} * {unit} }}
site c {{ demand p = 20 * {unit}; shortage = 7 }}
lane a -> b {{ cost = 1 }}
lane b -> c {{ cost = 1 }}
"""


@pytest.mark.parametrize(
    ("a", "b", "unit", "savings"),
    [
        (10, 10, 1, {"a": 0, "b": 0}),  # either alone is no use, though one of them has a dual
        (10, 10.25, 1, {"a": 1.25}),  # a quarter of the unit can be used
        (10, 15, 1, {"a": 5}),
        (10, 10, 1e9, {"a": 0, "b": 0}),
        (10, 15, 1e9, {"a": 5}),
    ],
)
def test_capacities_in_series(a, b, unit, savings):
    table = scndlang.loads(CHAIN.format(a=a, b=b, unit=unit)).solve().marginals
    assert dict(zip(table["node"], table["saving"], strict=True)) == pytest.approx(savings)


def test_a_capacity_that_only_a_scenario_states_gets_its_unit_there():
    text = CHAIN.format(a=30, b="unlimited", unit=1) + "scenario x\nscenario y { node b { capacity = 4 } }"
    assert scndlang.loads(text).solve().marginals["saving"].tolist() == pytest.approx([2.5])


def test_demand_that_cannot_grow_has_no_marginal_cost():
    text = CHAIN.format(a=20, b=30, unit=1).replace("; shortage = 7", "")
    [row] = scndlang.loads(text).solve().cost_to_serve.itertuples()
    assert row.unit_cost == pytest.approx(2)
    assert math.isnan(row.marginal_cost)
