import openpyxl
import pytest

import scndlang

MODEL = """
product p
type plant, shop
plant east { supplies p; fixed_cost = 100; capacity = 80 }
plant west { supplies p; fixed_cost = 100 }
plant middle { supplies p; fixed_cost = 50 }
shop e, w { demand p = 50 }
lane east -> e mode road { cost = 1; charge duty = 1 }
lane west -> w mode road { cost = 1 }
lane east -> w mode rail { cost = 5 }
lane west -> e mode rail { cost = 5 }
lane middle -> shop mode road { cost = 2 }
measure by_road = flow(plant -> shop mode road)
"""
SITES = "open east, west; close middle\n"
CROSSED = SITES + "shipped east -> w = 50 paid 300\nshipped west -> e = 40 paid 190\nshipped east -> e = 10 paid 20\n"


def against(tmp_path, today, model=MODEL):
    (tmp_path / "today.scnd").write_text(today)
    return scndlang.loads(model).solve(gap=0, against=tmp_path / "today.scnd")


def flat(solution):
    return " ".join(str(solution).split())


def test_what_rerouting_saves_is_not_credited_to_the_design(tmp_path):
    solution = against(tmp_path, CROSSED)
    shipped = solution.to_dict()["against"]["shipped"]
    assert shipped == solution.against.shipped
    assert [shipped[key] for key in ("cost", "rerouted_cost", "proposed_cost")] == pytest.approx([670, 350, 250])
    assert (shipped["rerouting_saving"], solution.against.saving) == pytest.approx((320, 100))
    assert (shipped["paid"], shipped["modelled"]) == pytest.approx((510, 470))
    assert shipped["by_mode"] == [
        {"mode": "rail", "paid": 490, "modelled": 450},
        {"mode": "road", "paid": 20, "modelled": 20},
    ]
    solution.write(tmp_path / "out", "workbook")
    rows = [
        [x for x in row if x is not None]
        for row in openpyxl.load_workbook(tmp_path / "out/solution.xlsx").active.values
    ]
    assert ["The step saves", 320, 100] in rows and ["Duty", 10, 50, 0] in rows
    for text in (flat(solution), solution.report(), solution._repr_html_(), str(rows)):
        assert "sites saves 320 (47.8%), and changing the design then saves 100 (28.6%)" in text
        assert "Against what was shipped, a large change: “by_road” rises by 900%, from 10 to 100" in text


def test_undecided_sites_and_demand_that_went_short_do_not_pass_for_rerouting(tmp_path):
    said = flat(against(tmp_path, CROSSED.removeprefix(SITES)))
    assert "together with changing the sites that today's file leaves undecided, saves 420" in said
    said = flat(against(tmp_path, SITES + "shipped east -> e = 40", MODEL + "node e { shortage = 12 }"))
    assert "rerouting, together with serving demand that history left short, saves 100" in said


def test_a_design_that_stays_still_has_flows_to_change(tmp_path):
    solution = against(tmp_path, CROSSED, MODEL + "close middle\nopen east")
    assert "<h1>Keep the network as it is, and reroute its flows</h1>" in solution.report()
    assert "nothing changes" not in flat(solution)


def test_history_that_does_not_fit_says_where_and_keeps_the_other_steps(tmp_path):
    solution = against(tmp_path, SITES + "shipped east -> e = 90\nshipped e -> w = 0.5 paid 7")
    shipped = solution.against.shipped
    assert (shipped["cost"], shipped["rerouting_saving"], shipped["redesign_saving"]) == (None, None, 100)
    assert (shipped["paid"], shipped["modelled"], shipped["unmatched"]) == (7, 0, 7)
    for text in (flat(solution), solution.report().replace("&gt;", ">")):
        assert "0.50 of p on e -> w was shipped, but the model has no such lane" in text
        assert "puts 90 on the capacity of east, which is 80: 10 too much" in text
        assert "7 was paid for shipments that the model has no flow for" in text


def test_the_steps_are_of_the_likeliest_scenario_and_of_profit_where_there_are_prices(tmp_path):
    model = MODEL + "node e, w { price p = 10 }\nscenario slump { probability = 30%; scale demand by 0.5 }\n"
    solution = against(tmp_path, CROSSED, model + "scenario usual { probability = 70% }")
    assert "the profit is 330 in the scenario “usual”; rerouting through today's sites gains 320" in flat(solution)
    assert solution.against.shipped["cost"] == 670
