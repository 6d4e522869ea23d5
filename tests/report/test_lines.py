import pytest

import scndlang
from scndlang.report.facts.lines import cost_lines, figures, without_totals
from scndlang.report.wording.lines import cost_label, figure_label, striking_texts

TWO_DEPOTS = """
product p
type plant, depot, shop { shortage = 1_000 }
plant works { supplies p; position = 0, 0 }
depot near { position = 0, 100; fixed_cost = 900; demand p = 10 }
depot far { position = 0, 400; fixed_cost = 10; capacity = 1_000 }
shop a { position = 0, 120; demand p = 60 }
shop b { position = 0, 180; demand p = 30 }
lane works -> near mode road { cost = 2 }
lane works -> far mode rail { cost = 1 }
lane depot -> shop { cost = 0.5 }
measure co2 = sum(l.distance * flow(l) for l in lane)
"""


def findings(text):
    return scndlang.loads(text).solve(gap=0)._answer.findings


def by_label(*plans):
    return {figure_label(figure): figure.values for figure in figures(plans)}


def test_the_last_leg_leaves_out_what_a_node_ships_on():
    assert by_label(findings(TWO_DEPOTS + "open near; close far")) == {
        "demand met": (1,),
        "mean distance of the last leg": (pytest.approx((10 * 100 + 60 * 20 + 30 * 80) / 100),),
        "demand within a distance of 25": (pytest.approx(0.6),),
        "demand within a distance of 50": (pytest.approx(0.6),),
        "demand within a distance of 100": (pytest.approx(1),),
        "co2": (100 * 100 + 60 * 20 + 30 * 80,),
    }


def test_demand_that_is_not_served_is_within_no_distance_and_local_supply_is_within_all():
    text = """
product p; type site { shortage = 9 }
site a { supplies p; location = 0, 0; demand p = 50; capacity = 80 }
site b { location = 0, 1; demand p = 50 }
lane a -> b { cost = 1 }"""
    found = by_label(findings(text))
    assert found["mean distance of the last leg"] == (pytest.approx(111.195 * 30 / 80, rel=1e-5),)
    assert (found["demand within 100 km"], found["demand within 250 km"]) == ((pytest.approx(0.5),), (0.8,))
    assert "km" not in str(scndlang.loads(text.replace("cost = 1", "distance = 69; cost = 1")).solve())


def test_a_last_leg_of_unknown_length_gives_no_distances():
    solution = scndlang.loads(TWO_DEPOTS + "close near").solve()
    assert dict(solution.flows[["to", "distance"]].values)["far"] == 400
    text = "product p; type s\ns a { supplies p }\ns b, c { demand p = 1 }\nlane a -> b { cost = 1; distance = 5 }\n"
    solution = scndlang.loads(text + "lane a -> c { cost = 1 }").solve()
    assert solution.flows["distance"].isna().tolist() == [False, True]
    assert "service" not in solution.to_dict()


def test_transport_is_divided_by_types_and_mode_and_still_adds_up():
    plans = [findings(TWO_DEPOTS + "open near; close far"), None, findings(TWO_DEPOTS + "node near { demand p = 0 }")]
    lines = without_totals(cost_lines(plans))
    assert {cost_label(line): line.values for line in lines} == {
        "fixed costs": (900, None, 10),
        "transport, plant → depot (road)": (200, None, 0),
        "transport, plant → depot (rail)": (0, None, 90),
        "transport, depot → shop": (45, None, 45),
    }
    assert [line.values[0] for line in cost_lines(plans, most_legs=2)] == [900, 245, 200, 45]


def test_what_gets_much_worse_is_told_at_the_top_of_every_form(tmp_path):
    (tmp_path / "today.scnd").write_text("open near; close far")
    solution = scndlang.loads(TWO_DEPOTS + "node near { demand p = 0 }").solve(against=tmp_path / "today.scnd")
    assert striking_texts(solution._answer.figures) == [
        "service gets much worse: the mean distance of the last leg rises by 550%, from 40 to 260; "
        "demand within a distance of 100 falls from 100% to 0%",
        "a large change: “co2” rises by 371.4%, from 12,600 to 59,400",
    ]
    for text, end in (
        (str(solution), "# The design"),
        (solution.report(), "</header>"),
        (solution._repr_html_(), "saves"),
    ):
        assert "“co2” rises by 371.4%" in text[: text.index(end)]
    co2 = {"kind": "measure", "name": "co2", "before": 12_600, "after": 59_400}
    assert solution.to_dict()["against"]["figures"][-1] == co2


def test_better_service_is_no_alarm_but_a_fall_in_a_measure_is_stated():
    plans = [findings(TWO_DEPOTS + f"node near {{ demand p = 0 }}\nclose {name}") for name in ("near", "far")]
    assert striking_texts(figures(plans)) == ["a large change: “co2” falls by 78.8%, from 59,400 to 12,600"]


CHARGED = """
periods 1..2; discount 10%
product p; type plant, shop
plant works { supplies p at 1; charge handling at 0 = 6; charge handling at 10 = 16 }
shop store { demand p = 4 }
lane works -> store { cost = 2; charge "=duty" = 3 }
scenario calm { probability = 75% }
scenario war { probability = 25%; scale charge "=duty" by 2; scale demand by 0 }
report cost = cost / demand(shop)
"""


def test_each_charge_is_a_line_of_its_own_in_every_table():
    solution = scndlang.loads(CHARGED).solve()
    both = 1 + 1 / 1.1
    costs = solution.costs.query("scenario == 'calm' and cost > 0").groupby("kind")["cost"].sum() / both
    assert costs.to_dict() == pytest.approx({"supply": 4, "lane": 8, "=duty": 12, "handling (charge)": 10})
    assert solution.charges.groupby("charge")["cost"].sum().tolist() == pytest.approx([12 * both, 10 * both])
    assert solution.flows["cost"].sum() == pytest.approx(8 * both)
    assert solution.paths["unit_cost"].tolist() == pytest.approx([8.5, 8.5 / 1.1])
    assert solution.cost_to_serve["cost"].sum() == pytest.approx(solution.objective)
    assert solution.marginals.empty


def test_a_report_is_a_ratio_of_means_and_null_where_it_divides_by_zero():
    solution = scndlang.loads(CHARGED).solve()
    document = solution.to_dict()
    each = pytest.approx(34 * (1 + 1 / 1.1) / 8)
    assert document["reported"] == {"cost": each}
    assert [entry["reported"] for entry in document["scenarios"]] == [{"cost": each}, {"cost": None}]
    assert solution.scenarios["cost (reported)"].isna().tolist() == [False, True]
    assert "nan" not in str(solution) + solution.annotate()
