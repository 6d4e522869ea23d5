"""The analyses of models with periods, shared decisions and prices."""

import json
from pathlib import Path

import pytest

import scndlang

CASES = Path(__file__).parents[1] / "cases"
# The newsvendor of test_compare.py, with a price in place of the cost of a lost sale.
SELLER = """
param price = 38
product good
type site
site stock { supplies good; expand up to unlimited at 10 }
site shop { demand good = 400; price good = price; shortage = 0 }
lane stock -> shop { cost = 0 }
scenario sunny { probability = 0.1; node shop { demand good = 650 } }
scenario good { probability = 0.6 }
scenario poor { probability = 0.3; node shop { demand good = 200 } }
"""
FIRE = """
periods 1..3
product good
type site
site plant { supplies good at 1 }
site shop { demand good = 100; stores good at 1 }
lane plant -> shop { cost = 0 }
scenario calm { probability = 80% }
scenario fire { probability = 20%; during 2 { disrupt plant } }
"""
PHASED = """
param rush = 3
periods 1..4
product good
type site
site old { supplies good at 5 }
site new { supplies good at 1; running_cost = 100; phase in; capacity = 0; expand up to 500 at 1 }
site shop { demand good = 10; reserve good up to 9 at 1 }
lane old, new -> shop { cost = 0 }
during rush..4 { scale demand by 10 }
decide spare { cost = 1 }
require spare >= rush
"""


def designs(comparison):
    return {row["name"]: row for row in comparison.to_dict()["designs"]}


def test_profit_reads_the_right_way_round():
    comparison = scndlang.loads(SELLER).compare()
    best, document = designs(comparison)["optimal"], comparison.to_dict()
    profit = 38 * 365 - 4950
    assert (best["objective"], best["expected_profit"], document["bound"]) == pytest.approx((profit,) * 3, rel=1e-4)
    assert (best["worst_profit"], best["cvar_profit"]) == pytest.approx((38 * 200 - 4000,) * 2)
    assert (comparison.value_of_stochastic_solution, comparison.value_of_perfect_information) == pytest.approx(
        (581, 1300)
    )
    assert "expected profit" in str(comparison)
    assert "objective" not in str(comparison)


def test_foresight_under_the_worst_profit():
    comparison = scndlang.loads(SELLER + "maximize 0.5 * expected(profit) + 0.5 * worst(profit)").compare()
    # A stock of 400 earns 8,920 on average and 3,600 at worst. Foreseen, each unit of demand earns 28.
    assert comparison.value_of_perfect_information == pytest.approx(28 * (365 + 200) / 2 - (8920 + 3600) / 2)


def test_a_sweep_of_the_price():
    sweep = scndlang.loads(SELLER).sweep("price", [5, 12, 38])
    assert sweep.table.objective.tolist() == pytest.approx([0, 400, 8920])
    assert sweep.table.bound.tolist() == pytest.approx([0, 400, 8920], rel=1e-4)


def test_perfect_information_also_ends_the_sharing():
    comparison = scndlang.loads(FIRE).compare()
    # Both scenarios hold 100 for a period. Foreseen, only the fire would.
    assert comparison.designs.expected_cost.tolist() == pytest.approx([400] * 3)
    assert comparison.value_of_perfect_information == pytest.approx(80)


def test_a_design_that_fails_is_tried_with_its_decisions_shared(tmp_path):
    (tmp_path / "today.scnd").write_text("close yard")
    more = "node shop { storage = 30 }\nsite yard { fixed_cost = 1; stores good }\n"
    more += "lane plant -> yard { cost = 0 }\nlane yard -> shop { cost = 0 }"
    today = designs(scndlang.loads(FIRE + more).compare(tmp_path / "today.scnd"))["today"]
    assert (today["failed_scenarios"], today["worst_fill_rate"]) == (["fire"], pytest.approx(230 / 300))


def test_the_mean_scenario_keeps_the_normal_course():
    text = """
    periods 1..2
    product good
    type site
    site plant { supplies good; expand up to unlimited at 1 }
    site shop { demand good = 100; shortage = 50 }
    lane plant -> shop { cost = 0 }
    during 2 { scale demand by 2; disrupt plant by 50% }
    scenario calm
    scenario busy { during 2 { scale demand by 3 } }
    """
    assert designs(scndlang.loads(text).compare())["mean"]["design"]["expansion"] == {"plant": pytest.approx(400 / 0.5)}


def test_a_sweep_tells_of_dates_and_decisions():
    sweep = scndlang.loads(PHASED + "discount 1%").sweep("rush", [3, 2])  # without it, the expansion's date is a tie
    changes = {change["name"]: change["after"] for change in sweep.to_dict()["rows"][1]["changes"]}
    assert changes == {"new": "open from 2", "new in period 2": 100, "new in period 3": 0, "spare": 2}
    assert sweep.table.changes[1] == (
        "open new from period 2 (was from period 3); "
        "bring forward an expansion of 100 at new from period 3 to period 2; set spare to 2 (was 3)"
    )


def test_a_design_with_dates_is_carried_by_name():
    early = scndlang.loads(PHASED + "reserve good at shop = 4\nset spare = 7", {"rush": 2}).solve()
    costs = scndlang.loads(PHASED).compare([early, early.design]).designs.expected_cost
    # It opens in period 2, one period before the rush.
    assert costs[3:].tolist() == pytest.approx([50 + 300 + 100 + 210 + 4 + 7] * 2)


def test_marginal_values_pass_through_stock_and_shared_periods():
    solution = scndlang.loads(FIRE + "node shop { shortage = 21; storage = 60 }").solve()
    # A unit more in store costs 1 to hold, and in the fire 1 to buy; there it saves a lost sale.
    storage = solution.marginals.set_index("period").saving
    assert storage["1"] == pytest.approx(0.2 * 20 - 1)
    assert solution.cost_to_serve.set_index("period").marginal_cost.to_dict() == pytest.approx(
        {"1": 1, "2": 0.8 + 0.2 * 21, "3": 1}
    )


def test_the_marginal_value_of_a_capacity_under_profit():
    text = SELLER.replace("expand up to unlimited at 10", "capacity = 300")
    assert scndlang.loads(text).solve().marginals.saving.tolist() == pytest.approx([0.7 * 38])


@pytest.mark.parametrize(
    "path", sorted([*CASES.glob("time/*.scnd"), *CASES.glob("money/*.scnd")]), ids=lambda path: path.stem
)
def test_the_analyses_agree_with_a_plain_solve_on_every_case(path):
    model = scndlang.load(path)
    solution = model.solve()
    if solution.design is None:
        assert (model.compare().status, model.stress().status) == ("infeasible", "infeasible")
        return
    comparison, stress = model.compare(solution.design), model.stress(pairs=True)
    json.dumps([comparison.to_dict(), stress.to_dict()], allow_nan=False)
    objectives = comparison.designs.set_index("name").objective
    assert objectives["optimal"] == pytest.approx(solution.objective, rel=2e-4, abs=1e-9)
    assert objectives["design"] == pytest.approx(solution.objective, rel=2e-4, abs=1e-9)
    assert (comparison.value_of_perfect_information or 0) >= 0
    assert stress.complete
    assert "With nothing lost" in str(stress)
