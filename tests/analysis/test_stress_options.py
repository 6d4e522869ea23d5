"""`stress` by threat, group and length, for the worst sets, and against another design.

Random knock-outs are judged by the same loss written out as a scenario that is too rare to plan for.
"""

import itertools
import random

import pytest

import scndlang
from scndlang.analysis.stress import past
from scndlang.solve.search import settings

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


SEEDS = range(2)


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


def rows(stress, kind):
    return {row["name"]: row for row in stress.to_dict()["knockouts"] if row["kind"] == kind}


def test_a_group_has_the_open_sites_of_one_value_and_those_without_it_are_named():
    stress = scndlang.loads(COUNTRIES).stress(by="country", worst=2)
    found = [(name, row["members"], row["lost_demand"]) for name, row in rows(stress, "group").items()]
    assert found == [("Peru", ["a", "b"], pytest.approx(30)), ("Chile", ["c"], pytest.approx(10))]
    assert stress.to_dict()["by"] == {"attribute": "country", "without": ["d"]}
    assert "These sites have no country, so each stands alone: d." in str(stress)
    assert stress.worst.members.tolist() == ["Peru; Chile", "Peru; d", "Chile; d"]
    assert stress.worst.cost.tolist() == pytest.approx([910, 460, 280])


def test_a_group_has_a_time_to_survive():
    text = COUNTRIES + "periods 1..6\nnode store { reserve good up to 99 at 0; restock good = 1 }\n"
    found = rows(scndlang.loads(text + "reserve good at store = 70").stress(by="country"), "group")
    assert [found[name]["survives"] for name in ("Peru", "Chile")] == [2, None]  # 70 / 30 and 70 / 10


def test_sets_that_tie_with_a_part_are_listed_but_not_printed():
    idle = "product p; type t\nt a, b, c { supplies p }\nt s { demand p = 9; shortage = 2 }\nlane a -> s { cost = 1 }"
    stress = scndlang.loads(idle).stress(worst=2)
    assert stress.worst.cost.tolist() == [18, 18, 9]
    assert stress.worst_minimal.members.tolist() == ["a"]
    assert "a + " not in str(stress)


def test_sets_that_leave_demand_unmet_rank_by_it_and_before_those_that_break_a_rule():
    text = COUNTRIES.replace("shortage = 10; ", "").replace("= 100", "= 65") + "require some: output(d) >= 1"
    worst = scndlang.loads(text).stress(worst=2).worst
    assert worst.lost_demand.tolist()[:3] == pytest.approx([25, 5, 0])
    assert worst.cost.isna().tolist()[:3] == [True, True, False]
    assert worst.broken_rules.tolist()[2] == "some"


def test_a_threat_brings_its_rules_and_its_demand_into_the_models():
    text = COUNTRIES + "decide share { up to 1 }\nset share = 0.2\nrequire output(a) == demand(store) * share\n"
    text += "threat boom { scale demand by 1.2 }\nthreat ban { require output(c) <= 25 }"
    found = rows(scndlang.loads(text).stress(), "threat")
    assert [(row["lost_demand"], row["feasible"]) for row in found.values()] == [(pytest.approx(15), True), (0, True)]


def test_stock_that_is_held_to_withstand_serves_the_knock_outs():
    text = """
    periods 1..4; product p; type t
    t plant { supplies p at 1; capacity = 150 }
    t shop { demand p = 100; stores p at 1 }
    lane plant -> shop { cost = 0 }
    threat fire { during 3 { disrupt plant } }
    """
    for more, lost in (("", 100), ("withstand 1", 0)):
        stress = scndlang.loads(text + more).stress(start=3, lasting=1)
        assert rows(stress, "threat")["fire"]["lost_demand"] == rows(stress, "node")["plant"]["lost_demand"] == lost


@pytest.mark.parametrize("periods", ["", "periods 1..2"])
def test_a_detour_pays_its_charges_and_curves(periods):
    text = f"""
    {periods}
    product p; type t
    t main {{ supplies p; charge duty = 1 }}
    t spare {{ supplies p; charge setup at 0 = 200; charge setup at 50 = 350; charge setup at 100 = 400 }}
    t shop {{ demand p = 100; shortage = 20 }}
    lane main, spare -> shop {{ cost = 0 }}
    threat boom {{ scale demand by 1.5; scale charge duty by 9 }}
    """
    stress = scndlang.loads(text).stress(worst=1)
    count = 2 if periods else 1
    assert rows(stress, "node")["main"]["added_cost"] == pytest.approx(300 * count)
    assert stress.worst.added_cost.tolist() == pytest.approx([350 * count])


def test_a_threat_that_the_horizon_hides_says_how_many_periods_would_do():
    text = COUNTRIES + "periods 1..6\nlane plant -> shop { lead_time = 3 }\nthreat fire { during 3..5 { disrupt c } }"
    [warning] = [each for each in scndlang.loads(text).stress().diagnostics if "fire" in each.message]
    assert warning.hint.startswith("8 periods")


def test_today_stands_beside_the_proposal(tmp_path):
    (tmp_path / "today.scnd").write_text("open e\nclose c")
    stress = scndlang.loads(COUNTRIES).stress(by="country", worst=1, against=tmp_path / "today.scnd")
    today = stress.to_dict()["against"]
    assert (today["name"], today["cost"], today["worst"][0]["members"]) == ("today", 1e6 + 100, ["Cuba"])
    table = stress.knockouts.query("kind == 'group'").pivot(index="name", columns="design", values="added_cost")
    assert table.fillna(-1).to_dict("list") == {"proposal": [90, -1, 270], "today": [-1, 90, 0]}
    lines = [line.split() for line in str(stress).splitlines()]
    assert ["Peru", "270", "0", "70%", "100%"] in lines and ["Cuba", "closed", "90", "90%"] in lines
    paths = stress.write(tmp_path / "out")
    headline = "By country, losing Peru hurts most: it adds 270 to the cost, against 90 for the worst today"
    stress = scndlang.loads(COUNTRIES).stress(by="country", against=tmp_path / "today.scnd")
    assert headline in stress._repr_html_()
    assert {"stress.xlsx", "worst.csv", "lengths.csv"} <= {path.name for path in paths}


def test_what_todays_file_leaves_open_is_solved_for_and_named(tmp_path):
    (tmp_path / "now.scnd").write_text("close a, b, c")
    stress = scndlang.loads(COUNTRIES.replace("1e6", "1")).stress(against=tmp_path / "now.scnd")
    assert list(stress.to_dict()["against"]["design"]["open"]) == ["e"]
    assert any("`now` does not decide `e`" in each.message for each in stress.diagnostics)


def test_lengths_past_the_horizon_are_cut_with_a_warning():
    stress = scndlang.loads(COUNTRIES + "periods 1..4").stress(lasting=(9, 1, 5), start=2)
    assert stress.lengths.query("name == 'c'")[["lasting", "added_cost"]].values.tolist() == [[1, 90], [3, 270]]
    assert any("ends after 3 periods of a knock-out, not 9" in each.message for each in stress.diagnostics)


@pytest.mark.parametrize(
    ("arguments", "error", "text"),
    [
        ({"by": "Country"}, scndlang.ModelError, "did you mean `country`"),
        ({"by": "zone"}, scndlang.ModelError, "the sites have `country` and `type`"),
        ({"by": ["country"]}, TypeError, "one attribute"),
        ({"worst": 0}, ValueError, "whole number"),
        ({"lasting": [2, 0.5]}, ValueError, "whole number"),
        ({"lasting": []}, ValueError, "whole number"),
        ({"lasting": [1, 2]}, scndlang.ModelError, "has no `periods`"),
        ({"against": "nowhere.scnd"}, scndlang.ModelError, "nowhere.scnd"),
    ],
)
def test_misuse_has_a_remedy(arguments, error, text):
    with pytest.raises(error, match=text):
        scndlang.loads(COUNTRIES).stress(**arguments)


def test_without_foresight_a_knock_out_follows_the_scenario_that_it_looks_like():
    text = """
    periods 1..8; no foresight; product p; type t
    t main { supplies p at 10 }
    t backup { supplies p at 30 }
    t works { demand p = 100; shortage = 100 }
    lane main -> works { cost = 0 }
    lane backup -> works { cost = 0; lead_time = 2 }
    hazard fire { probability = 20%; during 2 lasting 6 { disrupt main } }
    """
    stress = scndlang.loads(text).stress(start=2, lasting=2, pairs=True)
    # Two weeks are lost at 90 more. The backup's orders of those weeks cost 20 more, and are not needed after all.
    assert rows(stress, "node")["main"]["added_cost"] == pytest.approx(200 * 90 + 200 * 20)
    assert stress.pairs.added_cost.tolist() == pytest.approx([200 * 90])


def test_a_large_models_past_comes_from_the_decomposition_and_is_the_same(monkeypatch):
    model = scndlang.loads(random_model(0)[0])
    expected = model.stress(start=3).knockouts.set_index("name").cost.to_dict()
    monkeypatch.setattr(past, "MOST_REPLANNED_COLUMNS", 0)
    monkeypatch.setattr(past, "evaluate_network", None)
    monkeypatch.setattr(settings, "SMALL_MODEL", 0)
    assert model.stress(start=3).knockouts.set_index("name").cost.to_dict() == pytest.approx(expected)
