import itertools
import random

import pytest

import scndlang

TWO_SOURCES = """
product good
type site
site main { supplies good at 1 }
site backup { supplies good at 3; capacity = 60 }
site shop { demand good = 100 }
lane main, backup -> shop { cost = 1 }
"""
PRICED = TWO_SOURCES + "node shop { shortage = 10 }\n"


def by_name(stress):
    return {row["name"]: row for row in stress.to_dict()["knockouts"]}


def test_a_knock_out_costs_the_detour_and_the_lost_sales():
    rows = by_name(scndlang.loads(PRICED).stress())
    assert list(rows) == ["shop", "main", "main -> shop", "backup"]
    assert rows["main"]["added_cost"] == pytest.approx(60 * 4 + 40 * 10 - 200)
    assert (rows["main"]["lost_demand"], rows["main"]["fill_rate"]) == pytest.approx((40, 0.6))
    assert (rows["backup"]["added_cost"], rows["backup"]["lost_demand"]) == (0, 0)


def test_infeasible_knock_outs_come_first_by_their_unmet_demand():
    dear = "site far { supplies good }\nsite vip { demand good = 1; shortage = 1e6 }\nlane far -> vip { cost = 0 }"
    rows = by_name(scndlang.loads(TWO_SOURCES + dear).stress())
    assert list(rows)[:4] == ["shop", "main", "main -> shop", "far"]
    assert (rows["main"]["feasible"], rows["main"]["added_cost"]) == (False, None)
    assert rows["main"]["lost_demand"] == pytest.approx(40)
    assert rows["far"]["added_cost"] == pytest.approx(1e6)


def test_a_rule_that_can_be_kept_limits_the_detour():
    rows = by_name(scndlang.loads(TWO_SOURCES + "require output(backup) <= 25").stress())
    assert (rows["main"]["lost_demand"], rows["main"]["broken_rules"]) == (pytest.approx(75), [])


def test_a_rule_that_cannot_be_kept_is_named_and_the_others_still_hold():
    rules = "require fill: short(shop) <= 5% * demand(shop)\nrequire sane: output(main) <= 500"
    row = by_name(scndlang.loads(PRICED + rules).stress())["main"]
    assert (row["feasible"], row["broken_rules"]) == (False, ["fill"])
    assert (row["lost_demand"], row["added_cost"]) == pytest.approx((40, 440))


def test_the_scenario_is_the_likeliest_unless_named():
    model = scndlang.loads(
        PRICED + "scenario fire { probability = 10%; disrupt main }\nscenario calm { probability = rest }"
    )
    assert model.stress().scenario == "calm"
    during = model.stress(scenario="FIRE")
    assert (by_name(during)["backup"]["lost_demand"], by_name(during)["main"]["added_cost"]) == pytest.approx((60, 0))
    with pytest.raises(scndlang.ModelError, match="did you mean `fire`"):
        model.stress(scenario="fyre")


def test_without_probabilities_the_scenario_is_one_that_disrupts_nothing():
    assert scndlang.loads(PRICED + "scenario fire { disrupt main }\nscenario calm").stress().scenario == "calm"


def test_a_rule_across_scenarios_is_set_aside_with_a_warning():
    stress = scndlang.loads(PRICED + "scenario a, b\nrequire expected(short(shop)) <= 1").stress()
    assert by_name(stress)["main"]["feasible"]
    assert ["spans 2 scenarios" in d.message for d in stress.diagnostics] == [True]


def test_a_design_comes_from_a_file_or_from_another_models_solution(tmp_path):
    text = PRICED + "param rent = 500\nnode backup { fixed_cost = rent }\n"
    model = scndlang.loads(text)
    assert "backup" not in by_name(model.stress())
    (tmp_path / "design.scnd").write_text("open backup")
    for design in (tmp_path / "design.scnd", scndlang.loads(text + "open backup", {"rent": 1}).solve()):
        stress = model.stress(design)
        assert (stress.status, stress.design.cost) == ("feasible", 500)
        assert by_name(stress)["main"]["lost_demand"] == pytest.approx(40)
    with pytest.raises(ValueError, match="cannot express"):
        scndlang.loads(PRICED).stress(scndlang.loads(PRICED + "close backup").solve())


def test_a_given_design_that_fails_from_the_start_is_called_infeasible():
    stress = scndlang.loads(TWO_SOURCES + "close main").stress()
    assert (stress.status, stress.to_dict()["cost"]) == ("infeasible", None)
    assert "40 of demand unmet" in stress.diagnostics[-1].message
    assert by_name(stress)["backup"]["lost_demand"] == pytest.approx(60)


def test_an_infeasible_model_has_no_knock_outs():
    stress = scndlang.loads(TWO_SOURCES + "node main { capacity = 10; fixed_cost = 1 }").stress()
    assert (stress.status, stress.design, len(stress.knockouts)) == ("infeasible", None, 0)


def test_no_time_is_said_to_be_no_answer():
    stress = scndlang.loads(PRICED).stress(time_limit=0)
    assert (stress.status, stress.complete, len(stress.knockouts)) == ("unknown", False, 0)
    assert "time ran out" in str(stress)


def test_an_interruption_keeps_what_was_tried_and_counts_the_rest(monkeypatch):
    from scndlang.analysis.stress.knockouts import _Trials

    real = _Trials._try

    def interrupted(self, *parts):
        damage = real(self, *parts)
        self.budget.control.interrupted = True
        return damage

    monkeypatch.setattr(_Trials, "_try", interrupted)
    stress = scndlang.loads(PRICED).stress(pairs=True, workers=1)
    assert (list(by_name(stress)), stress.complete, stress.to_dict()["untested"]) == (["main"], False, 4)
    assert "Interrupted with 4 knock-outs untested" in str(stress)


def random_model(seed):
    draw = random.Random(seed).randint
    lines = ["material ore", "product good { needs ore = 2 }", "type mine, plant, depot, shop"]
    for i in range(2):
        lines += [
            f"mine m{i} {{ supplies ore at {draw(1, 4)}; capacity = {draw(60, 200)} }}",
            f"plant p{i} {{ makes good at {draw(1, 9)}; capacity = {draw(20, 50)}; expand up to 30 at {draw(1, 5)} }}",
            f"depot d{i} {{ capacity = {draw(30, 90)}; handling = {draw(0, 3)} }}",
            f"shop s{i} {{ demand good = {draw(10, 40)}; shortage = {draw(50, 90)} }}",
        ]
    for a, b in ("mp", "pd", "ds"):
        lines += [f"lane {a}{i} -> {b}{j} {{ cost = {draw(1, 9)} }}" for i in range(2) for j in range(2)]
    return "\n".join([*lines, "lane d0 <-> d1 { cost = 1 }", ""])


@pytest.mark.parametrize("seed", range(3))
def test_every_figure_equals_that_of_a_model_with_the_loss_written_in(seed):
    text = random_model(seed)
    stress = scndlang.loads(text).stress(pairs=True, workers=2)
    held = text + "".join(f"expand p{i} by {stress.design.expansion.get(f'p{i}', 0)}\n" for i in range(2))
    document = stress.to_dict()

    def added(*names):
        losses = "; ".join(f"disrupt {name}" for name in names)
        return scndlang.loads(f"{held}scenario hit {{ {losses} }}").solve("arc").objective - document["cost"]

    for row in document["knockouts"]:
        assert row["added_cost"] == pytest.approx(added(row["name"]), abs=1e-6)
    sites = [kind + digit for kind in "mpd" for digit in "01"]
    found = {frozenset((row["first"], row["second"])): row["added_cost"] for row in document["pairs"]}
    assert found == pytest.approx({frozenset(p): added(*p) for p in itertools.combinations(sites, 2)}, abs=1e-6)
    assert stress.pairs.added_cost.round(6).is_monotonic_decreasing


def test_the_least_unmet_demand_is_found_among_goods_of_very_different_size():
    text = TWO_SOURCES.replace("product good", "product good, gem") + (
        "node main { supplies gem }\nnode backup { supplies gem at 5; usage gem = 0; capacity gem = 0.0001 }\n"
        "node shop { demand gem = 0.0003 }"
    )
    rows = by_name(scndlang.loads(text).stress())
    assert rows["main"]["lost_demand"] == pytest.approx(40.0002, rel=1e-9)
    assert rows["main -> shop"]["lost_demand"] == rows["main"]["lost_demand"]
