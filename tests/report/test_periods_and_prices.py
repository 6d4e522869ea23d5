"""Periods, stock, prices and contracts in every form of the answer. The values are worked out by hand."""

import csv
from dataclasses import replace

import pytest

import scndlang
from scndlang.report.facts.answer import Answer
from scndlang.report.terminal.summary import summary
from tests.random_plans.plans import random_plan, text_of

OUTAGE = """
title "Pumps"
unit money = "k€"
unit pump = "pallets"
periods 1..3
product pump
type site
site plant { supplies pump at 1 }
site shop { demand pump = 10; shortage = 100; reserve pump up to 50 at 2; restock pump = 1 }
lane plant -> shop { cost = 1; lead_time = 1 }
scenario calm { probability = 50% }
scenario fire { probability = 50%; during 2 { disrupt plant } }
"""
SALES = """
periods 1..2
discount 100%
product p
type site
site a { supplies p at 1; capacity = 10; surge up to 10 at 1 }
site b { demand p = 12; price p = 10 }
lane a -> b { cost = 0; loss p = 20% }
decide trucks { per scenario; cost = 1 }
during period { require flow(a -> b) <= 5 * trucks }
"""


@pytest.fixture(scope="module")
def outage():
    return scndlang.loads(OUTAGE).solve(gap=0)


@pytest.fixture(scope="module")
def sales():
    return scndlang.loads(SALES).solve(gap=0)


def test_the_document_tells_periods_reserves_and_when_a_scenario_is_known(outage):
    document = outage.to_dict()
    assert (document["periods"], document["sense"], document["title"]) == (["1", "2", "3"], "minimize", "Pumps")
    assert document["design"]["reserves"] == [{"node": "shop", "commodity": "pump", "quantity": pytest.approx(10)}]
    assert document["design"]["schedule"] == []
    assert [scenario["known_from"] for scenario in document["scenarios"]] == [None, "2"]


def test_stock_and_flows_by_period(outage, tmp_path):
    stock = outage.stock.query("scenario == 'fire'")
    assert stock["reserve"].tolist()[::2] == pytest.approx([10, 0])
    assert outage.to_xarray()["reserve"].sel(scenario="fire", node="shop", period="1").sum() == pytest.approx(10)
    outage.write(tmp_path, "tables")
    tables = {path.stem: list(csv.reader(path.read_text("utf-8-sig").splitlines())) for path in tmp_path.glob("*.csv")}
    assert tables["stock"][0] == ["scenario", "node", "commodity", "stock", "reserve", "backlog", "period"]
    assert {name for name, rows in tables.items() if rows[0][-1] != "period"} == {"scenarios"}
    assert [row[-1] for row in tables["flows"] if row[0] == "fire"] == ["-1", "1"]


def test_labels_reach_the_summary_and_the_annotation(outage):
    lines = str(outage).splitlines()
    assert lines[:2] == ["Pumps", "optimal: objective 75 k€, gap 0%"]
    assert "reserve pump at shop = 10  # cost 20, 50% chance of a draw" in lines
    assert "reserve 10" in outage.annotate()


def test_profit_is_the_right_way_round_and_discounted(sales):
    # In each period 15 are shipped, 5 of them by surge, in 3 trucks: 120 - 15 - 5 - 3.
    document = sales.to_dict()
    assert (document["sense"], document["objective"]) == ("maximize", pytest.approx(97 * 1.5))
    assert [document["scenarios"][0][key] for key in ("revenue", "cost", "profit")] == pytest.approx([180, 34.5, 145.5])
    assert sales.to_xarray().attrs["objective"] == sales.objective == sales.bound
    stopped = replace(sales._result, status="feasible", bound=-160.05)
    assert "objective 145.50, bound 160.05, gap 10%" in summary(Answer(stopped, sales._provenance))


def test_contracts_decisions_and_losses_in_the_tables(sales):
    assert sales.contracts[["quantity", "cost"]].to_numpy().ravel() == pytest.approx([5, 5, 5, 2.5])
    assert sales.decisions[["decision", "value", "period"]].values.tolist() == [["trucks", 3, "1"], ["trucks", 3, "2"]]
    assert sales.paths[["quantity", "unit_cost"]].to_numpy().ravel() == pytest.approx([12, 1.25, 12, 0.625])
    assert sales.costs.groupby("period")["undiscounted_cost"].sum().tolist() == pytest.approx([23, 23])


def test_a_model_without_the_new_words_has_none_of_their_keys(bikes):
    document = bikes.to_dict()
    assert (document["sample"], document["design"].keys()) == (None, {"cost", "open", "expansion", "lanes"})
    assert document["scenarios"][0].keys() == {"name", "probability", "cost", "fill_rate", "measures"}
    assert not {"periods", "against", "alternatives", "title", "units"} & document.keys()


def test_a_lead_time_without_periods_shows_no_period():
    text = "product p\ntype t\nt a { supplies p at 2 }\nt b { demand p = 3 }\nlane a -> b { cost = 1; lead_time = 2 }"
    solution = scndlang.loads(text).solve()
    assert solution.flows[["quantity", "cost"]].values.tolist() == [[3, 3]]
    assert solution.nodes["throughput"].tolist() == [3, 3]
    assert "period" not in [*solution.nodes.columns, *solution.paths.columns, *solution.to_xarray().dims]


def test_a_sampled_optimum_says_that_it_is_about_the_sample():
    text = "product p\ntype t\nt a { supplies p at 1; demand p = 1 }\nscenario s { scale demand by uniform(1, 2) }\n"
    solution = scndlang.loads(text + "sample 5 seed 3").solve()
    assert solution.to_dict()["sample"] == {"draws": 5, "seed": 3}
    for shown in (str(solution), solution.annotate(), solution._repr_html_()):
        assert "this sample of 5 draws" in shown


def test_routes_hold_goods_that_are_lost_on_a_circle():
    text = """
product p
type site
site a { supplies p at 1 }
site b { demand p = 1 }
lane a <-> b { cost = 0; loss p = 50% }
require flow(b -> a) >= 0.25
"""
    solution = scndlang.loads(text).solve()
    paths = solution.paths
    assert {"a -> b -> a", "b -> a -> b"} & set(paths["route"])
    assert paths["quantity"] @ paths["unit_cost"] == pytest.approx(solution.objective)


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_the_tables_of_a_random_model_add_up_to_its_accounts(seed):
    solution = scndlang.loads(text_of(random_plan(seed))).solve("arc")
    assert solution.design
    by_kind = solution.costs.groupby("kind")["cost"].sum()
    by_scenario = solution.costs.groupby("scenario", sort=False)["cost"].sum()
    assert by_scenario.tolist() == pytest.approx(solution.scenarios["cost"].tolist())
    assert solution.flows["cost"].sum() == pytest.approx(by_kind["lane"])
    assert solution.nodes["handling_cost"].sum() == pytest.approx(by_kind["handling"])
    assert solution.to_xarray()["flow"].sum() == pytest.approx(solution.flows["quantity"].sum())
    assert len(solution.paths) > 0


def test_demand_that_is_served_late_is_not_on_time():
    text = "periods 1..3\nproduct p\ntype t\nt a { supplies p; capacity = 10; backlog = 1 }\n"
    shown = str(scndlang.loads(text + "during 1 { node a { demand p = 25 } }").solve())
    assert shown.splitlines()[-2:] == ["Fill rate   100%", "On time      40%"]


def test_marginal_values_that_take_too_long_are_left_out_of_the_files_with_one_warning(monkeypatch, tmp_path):
    monkeypatch.setattr("scndlang.api.workings.MARGINAL_SECONDS", 0)
    solved = scndlang.loads(OUTAGE).solve()
    solution = scndlang.Solution(solved._compilation, replace(solved._result, seconds=0))
    written = {path.name for path in solution.write(tmp_path)}
    assert {"report.html", "stock.csv", "marginals.csv"} - written == {"marginals.csv"}
    assert ["are left out" in diagnostic.message for diagnostic in solution.diagnostics] == [True]
    assert len(solution.cost_to_serve) == 3
