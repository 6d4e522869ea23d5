import json
from pathlib import Path

import pytest

import scndlang
from scndlang.analysis.time_limit import Budget
from scndlang.solve.run import Result

CASES = Path(__file__).parents[1] / "cases" / "solve"

# Stock costs 10 a unit and a lost sale 38. The figures are those of the pop-up shop in the MO-book.
NEWSVENDOR = """
product good
type site
site stock { supplies good; expand up to unlimited at 10 }
site shop { demand good = 400 }
lane stock -> shop { cost = 0 }
"""
WEATHER = """
scenario sunny { probability = 0.1; node shop { demand good = 650 } }
scenario good { probability = 0.6 }
scenario poor { probability = 0.3; node shop { demand good = 200 } }
"""
SHORTAGE = "node shop { shortage = 38 }\n"
SHOP = NEWSVENDOR + SHORTAGE + WEATHER


def designs(comparison):
    return {row["name"]: row for row in comparison.to_dict()["designs"]}


def test_the_two_values_of_the_newsvendor():
    comparison = scndlang.loads(SHOP).compare()
    assert comparison.designs.expected_cost.tolist() == pytest.approx([4950, 5531, 4950])
    assert comparison.designs.worst_cost.tolist() == pytest.approx([13500, 14480, 13500])
    assert comparison.value_of_stochastic_solution == pytest.approx(581)
    assert comparison.value_of_perfect_information == pytest.approx(1300)
    assert comparison.differences.to_numpy().tolist() == [["expansion", "stock", 400, pytest.approx(365), 400]]
    assert comparison.complete


def test_the_values_are_in_the_models_own_objective():
    comparison = scndlang.loads(SHOP + "minimize 0.5 * expected(cost) + 0.5 * cvar(cost, 80%)").compare()
    best, mean, foresight = 6500, (5531 + (14480 + 4980) / 2) / 2, (3650 + (6500 + 4000) / 2) / 2
    assert comparison.to_dict()["cvar_level"] == 0.8
    assert comparison.value_of_stochastic_solution == pytest.approx(mean - best)
    assert comparison.value_of_perfect_information == pytest.approx(best - foresight)


def test_an_objective_without_an_optimum_by_scenario_has_no_value_of_information():
    comparison = scndlang.loads(SHOP + "minimize expected(cost) + worst(short(shop))").compare()
    assert comparison.to_dict()["value_of_perfect_information"] is None
    assert "no value of perfect information" in comparison.diagnostics[-1].message
    assert comparison.value_of_stochastic_solution == pytest.approx(581 + 35)


def test_a_design_that_fails_a_scenario_has_no_cost_and_says_where():
    comparison = scndlang.loads(NEWSVENDOR + WEATHER).compare()
    mean = designs(comparison)["mean"]
    assert (mean["feasible"], mean["expected_cost"], mean["failed_scenarios"]) == (False, None, ["sunny", "good"])
    assert mean["worst_fill_rate"] == pytest.approx(365 / 650)
    assert comparison.to_dict()["value_of_stochastic_solution"]["unlimited"]
    assert "“mean” is infeasible in 2 of 3 scenarios" in str(comparison)


def test_a_rule_across_scenarios_binds_the_designs_and_gives_a_range():
    text = NEWSVENDOR + "node shop { shortage = 4 }" + WEATHER + "require fill: expected(short(shop)) <= 250"
    document = json.loads(json.dumps(scndlang.loads(text).compare().to_dict()))
    # Stock is 115 without foresight, and 0 with it but no rule. The rule in each scenario takes 400, 150 and 0.
    value = document["value_of_perfect_information"]
    assert (value["value"], value["proven"]) == (None, False)
    assert (value["low"], value["high"]) == pytest.approx((0, 6 * 115))
    tight = scndlang.loads(SHOP + "require fill: expected(short(shop)) <= 10").compare()
    assert designs(tight)["mean"]["broken_rules"] == ["fill"]
    assert (designs(tight)["mean"]["objective"], designs(tight)["mean"]["expected_cost"]) == (None, pytest.approx(5531))


def test_a_mean_capacity_shrinks_by_the_chance_of_its_loss():
    comparison = scndlang.loads(
        NEWSVENDOR
        + SHORTAGE
        + "scenario calm { probability = 80% }\nscenario fire { probability = 20%; disrupt stock }"
    ).compare()
    assert designs(comparison)["mean"]["design"]["expansion"] == {"stock": pytest.approx(400 / 0.8)}


def test_unfinished_solves_give_a_range_that_holds_the_true_value(monkeypatch):
    real = Budget.solve

    def impatient(self, network, stage, *rest, **more):
        if stage.startswith("perfect") and network.scenarios[0].name != "good":
            return Result(network, "unknown", "arc", None, 0.0)
        return real(self, network, stage, *rest, **more)

    monkeypatch.setattr(Budget, "solve", impatient)
    comparison = scndlang.loads(SHOP).compare()
    value = comparison.to_dict()["value_of_perfect_information"]
    assert (comparison.complete, comparison.value_of_perfect_information) == (False, None)
    assert (value["low"], value["high"]) == pytest.approx((0, 4950 - 0.6 * 4000))
    assert "from 0 to 2,550 (not proven)" in str(comparison)


def test_todays_network_is_a_column_even_if_it_breaks_a_rule(tmp_path):
    (tmp_path / "today.scnd").write_text("expand stock by 100")
    comparison = scndlang.loads(SHOP + "require floor: expansion(stock) >= 300").compare(tmp_path / "today.scnd")
    today = designs(comparison)["today"]
    assert (today["feasible"], today["broken_rules"]) == (False, ["floor"])
    assert today["expected_cost"] == pytest.approx(1000 + 38 * 265)


def test_a_solution_and_a_design_are_columns_too():
    small = scndlang.loads(SHOP + "expand stock by 100").solve()
    model = scndlang.loads(SHOP)
    assert designs(model.compare(against=small))["solution"]["expected_cost"] == pytest.approx(1000 + 38 * 265)
    costs = model.compare([small.design, small, small.design]).designs.set_index("name").expected_cost
    assert costs[3:].to_dict() == pytest.approx(dict.fromkeys(["design", "solution", "design (2)"], 1000 + 38 * 265))
    with pytest.raises(TypeError, match="not int"):
        model.compare(3)
    with pytest.raises(ValueError, match="cannot express"):
        scndlang.loads(SHOP.replace("unlimited", "50")).compare(small.design)


def test_a_solution_may_close_a_node_that_the_model_leaves_open():
    closed = scndlang.loads(SHOP + "close stock").solve()
    assert designs(scndlang.loads(SHOP).compare(closed))["solution"]["expected_cost"] == pytest.approx(38 * 365)


def test_what_a_design_file_leaves_to_the_solver_is_pointed_out(tmp_path):
    (tmp_path / "mean.scnd").write_text("open shop")
    comparison = scndlang.loads(SHOP).compare([tmp_path / "mean.scnd"])
    assert list(designs(comparison))[3] == str(tmp_path / "mean.scnd")
    assert "does not decide `expansion of stock`" in comparison.diagnostics[0].message


@pytest.mark.parametrize("text", ["hazard fire { probability = 1%; disrupt stock }", "minimize worst(cost)"])
def test_a_design_file_may_not_change_the_yardstick(tmp_path, text):
    (tmp_path / "today.scnd").write_text(text)
    with pytest.raises(scndlang.ModelError, match="could not be compared"):
        scndlang.loads(SHOP).compare(tmp_path / "today.scnd")


def test_fresh_samples_bracket_the_true_expected_cost(monkeypatch):
    monkeypatch.setattr("scndlang.analysis.comparison.fresh.REPLICATIONS", 2)
    monkeypatch.setattr("scndlang.analysis.comparison.fresh.BATCH", 25)
    text = NEWSVENDOR + SHORTAGE + "scenario any { node shop { demand good = uniform(0, 100) } }\nsample 4 seed 1"
    comparison = scndlang.loads(text).compare(fresh=60)
    stock = designs(comparison)["optimal"]["design"]["expansion"]["stock"]
    fresh = comparison.to_dict()["fresh_samples"]
    assert fresh["draws"] == 60
    assert fresh["low"] < 10 * stock + 38 * (100 - stock) ** 2 / 200 < fresh["high"] < 1.6 * fresh["low"]
    assert scndlang.loads(text).compare(fresh=0).to_dict()["fresh_samples"] is None


def test_merged_fresh_draws_keep_their_weight():
    text = NEWSVENDOR + "expand stock by 400\nhazard rush { probability = 2%; scale demand by 2 }\nsample 1"
    fresh = scndlang.loads(text).compare(fresh=2000).to_dict()["fresh_samples"]
    assert (fresh["expected_cost"], fresh["infeasible_share"]) == (None, pytest.approx(0.02, abs=0.01))


@pytest.mark.parametrize("path", sorted(CASES.glob("*.scnd")), ids=lambda path: path.stem)
def test_the_analyses_agree_with_a_plain_solve_on_every_case(path):
    model = scndlang.load(path)
    solution, comparison, stress = model.solve(), model.compare(), model.stress(pairs=True)
    json.dumps([comparison.to_dict(), stress.to_dict()], allow_nan=False)
    assert comparison.status == solution.status
    assert (stress.status == "infeasible") == (solution.status == "infeasible")
    if solution.objective is not None:
        objectives = comparison.designs.objective.dropna()
        assert objectives[0] == objectives.min() == pytest.approx(solution.objective, rel=2e-4)
        assert (stress.knockouts.query("feasible").added_cost >= 0).all()
        assert ("Value of" in str(comparison)) == ("CVaR" in str(comparison)) == (len(solution.scenarios) > 1)
        assert "With nothing lost" in str(stress)
