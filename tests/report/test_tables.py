from itertools import pairwise

import pytest

import scndlang


def test_costs_add_up_in_every_table(case):
    solution = case[1]
    scenarios = solution.scenarios.set_index("scenario")
    by_scenario = solution.costs.groupby("scenario", sort=False)["cost"].sum()
    assert by_scenario.tolist() == pytest.approx(scenarios["cost"].tolist())

    by_kind = solution.costs.groupby("kind")["cost"].sum()
    assert solution.flows["cost"].sum() == pytest.approx(by_kind["lane"])
    assert solution.production["cost"].sum() == pytest.approx(by_kind["supply"] + by_kind["making"])
    assert solution.shortages["cost"].sum() == pytest.approx(by_kind["shortage"])
    assert solution.nodes["handling_cost"].sum() == pytest.approx(by_kind["handling"])
    carried = by_kind[["supply", "making", "handling", "lane"]].sum()
    assert (solution.paths["quantity"] * solution.paths["unit_cost"]).sum() == pytest.approx(carried)

    expected = scenarios["probability"] @ scenarios["cost"]
    served = solution.cost_to_serve[["cost", "shortage_cost"]].to_numpy().sum()
    assert served + solution.design.cost == pytest.approx(expected)


def test_paths_make_up_the_flows(case):
    solution, total = case[1], {}
    for path in solution.paths.itertuples():
        for ends in pairwise(path.route.split(" -> ")):
            key = (path.scenario, *ends, path.commodity)
            total[key] = total.get(key, 0) + path.quantity
    flows = solution.flows.groupby(["scenario", "from", "to", "commodity"])["quantity"].sum()
    assert total == pytest.approx(flows.to_dict())


def test_the_promised_columns_come_first(bikes):
    promised = {
        "flows": "scenario from to mode commodity quantity cost",
        "nodes": "scenario node type option throughput capacity utilization",
        "production": "scenario node commodity quantity cost",
        "shortages": "scenario node commodity quantity cost",
        "paths": "scenario commodity route quantity unit_cost",
        "costs": "scenario kind cost",
    }
    for name, columns in promised.items():
        assert " ".join(getattr(bikes, name).columns).startswith(columns)


def test_nodes_tell_closed_from_unlimited_and_leave_out_inputs(bikes):
    nodes = bikes.nodes.query("scenario == 'calm'").set_index("node")
    assert nodes.loc["nagoya", ["throughput", "capacity", "utilization"]].tolist() == pytest.approx([900, 1000, 0.9])
    assert nodes.loc["osaka", ["open", "capacity"]].tolist() == [False, 0]
    assert nodes["capacity"].isna().to_dict() == {name: name in ("kobe", "muroran", "chiba") for name in nodes.index}


def test_the_cost_to_serve_includes_the_inputs(bikes):
    [row] = bikes.cost_to_serve.itertuples()
    steel = 8 * (2.25 * 920 + 1 * 90) / 920
    assert (row.demand, row.shortage_cost, row.unit_cost) == pytest.approx((936, 6_400, steel + 35 + 1 + 0.5 + 2))


def test_a_circle_is_a_path_that_ends_where_it_starts():
    text = """
product p
type site
site a { supplies p; demand p = 9 }
site b
site c
lane a -> b { cost = 9 }
lane b <-> c mode van { cost = 1 }
lane b -> a { cost = 9 }
require flow(b -> c) >= 2
"""
    solution = scndlang.loads(text).solve()
    circle = solution.paths.query("modes == 'van, van'").iloc[0]
    assert circle["route"] in ("b -> c -> b", "c -> b -> c")
    assert (circle["quantity"], circle["unit_cost"]) == pytest.approx((2, 2))
    assert solution.cost_to_serve["cost"].tolist() == [0]


def test_a_measure_does_not_displace_a_column():
    text = "product p\ntype site\nsite a { supplies p; demand p = 2 }\nmeasure fill_rate = output(a)"
    assert scndlang.loads(text).solve().scenarios.iloc[0, 3:].to_dict() == {"fill_rate": 1, "fill_rate (measure)": 2}
