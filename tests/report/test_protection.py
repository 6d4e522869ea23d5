import json
from dataclasses import replace

import pytest

import scndlang
from scndlang.report.facts.answer import Answer
from scndlang.report.terminal.summary import summary

DEPOTS = """
product good
type depot { supplies good }
type shop
depot a { capacity = 100; fixed_cost = 10 }
depot "<b>" { capacity = 100; fixed_cost = 20 }
depot c { capacity = 50; fixed_cost = 12 }
shop store { demand good = 100; shortage = 5 }
lane depot -> shop { cost = 1 }
for n in depot { threat "loss of {n}" { disrupt n } }
report served = 1 - short(shop) / demand(shop)
"""
RULES = "withstand 1 { require short(shop) == 0 }\nwithstand 2 { require short(shop) <= 50 }\n"


@pytest.fixture(scope="module")
def protected():
    return scndlang.loads(DEPOTS + RULES).solve(gap=0)


def test_json_has_each_statement_with_its_worst_set(protected):
    document = protected.to_dict()
    assert [(each["at_most"], each["sets"]) for each in document["withstand"]] == [(1, 4), (2, 7)]
    assert document["withstand"][1]["worst"] == {"threats": ["loss of a", "loss of <b>"], "cost": 342, "fill_rate": 0.5}
    assert (document["protection"]["cost"], document["protection"]["objective_without"]) == (32, 110)
    assert (document["demand_met"], document["reported"]) == (1, {"served": 1})
    assert "withstand 2: loss of a+loss of <b>" in [each["name"] for each in document["scenarios"]]


def test_without_a_design_json_still_counts_the_sets():
    solution = scndlang.loads(DEPOTS + "withstand 3 { require short(shop) == 0 }").solve()
    assert solution.to_dict()["withstand"] == [{"at_most": 3, "sets": 8, "worst": None}]


def test_the_sets_are_no_scenarios_of_the_summary(protected):
    text = str(protected)
    assert "The protection costs 32 (29.1%): without `withstand`, the cost would be 110" in text
    assert "what it changes: open <b> and c" in text
    assert "withstand 1: none does harm" in text
    assert not {"Expected", "Scenario", "Short"} & {*text.split()}


def test_the_page_has_the_curve_and_what_forces_each_decision(protected):
    page = protected.report()
    charts = json.loads(page.split('id="data">')[1].split("</script>")[0])["charts"]
    assert charts["levels"] == [["No protection", 0, 110], ["Any one threat", 20, 130], ["Any 2 threats", 32, 142]]
    assert not charts["hasSpread"] and not charts["hasService"]
    assert 'Open c</td><td class="text">“withstand 2: loss of a+loss of &lt;b&gt;” cannot be withstood' in page


def test_the_page_keeps_to_the_time_limit_and_says_what_it_left_out(protected):
    provenance = replace(protected._provenance, time_limit=protected.seconds)
    page = scndlang.Solution(protected._compilation, protected._result, provenance=provenance).report()
    assert "There was no time to try every decision" in page and "cannot be withstood" not in page


def test_an_idle_site_may_be_needed_in_a_set_that_is_not_listed():
    text = DEPOTS.replace("; shortage = 5", "").replace("capacity = 50", "capacity = 100") + "withstand 2"
    solution = scndlang.loads(text).solve("benders", workers=1)
    assert len(solution.scenarios) == 3
    page = solution.report()
    assert page.count("demand cannot be met in “withstand 2: loss of") == 2
    assert "never used" not in page.split('id="data">')[0]


@pytest.mark.parametrize(
    ("ending", "warning"),
    [
        ("withstand 1", "all demand may go short in these sets"),
        ("withstand 1\nrequire worst(cost) <= 900", None),
        ("withstand 1\nshop other { demand good = 1 }\nlane depot -> other { cost = 1 }", None),
        ("threat storm { for n in depot where 1 > 2 { disrupt n } }", "nothing is disrupted or changed by `storm`"),
    ],
)
def test_protection_that_is_only_apparent_gets_a_warning(ending, warning):
    messages = [each.message for each in scndlang.loads(DEPOTS + ending).diagnostics]
    assert [message[: len(warning or "")] for message in messages] == ([warning] if warning else [])


def test_an_unproven_design_without_protection_gives_a_range(protected):
    result = protected._result
    rough = replace(result, unprotected=replace(result.unprotected, status="feasible", bound=100.0))
    assert "the protection may cost 32 to 42" in " ".join(summary(Answer(rough, protected._provenance)).split())
    assert "was not worked out" in summary(Answer(replace(result, unprotected=None), protected._provenance))


def test_under_worst_the_rise_in_cost_is_told_apart_from_that_of_the_objective():
    text = (
        DEPOTS.replace("shortage = 5", "shortage = 1.3")
        + "withstand 1\nminimize 0.5 * expected(cost) + 0.5 * worst(cost)"
    )
    words = " ".join(str(scndlang.loads(text).solve(gap=0)).split())
    assert "The protection costs 15 (13.6%)" in words and "; the cost stays the same" in words


def test_todays_design_is_said_not_to_withstand_and_the_design_file_gives_the_same_answer(protected, tmp_path):
    protected.write(tmp_path, "design")
    again = scndlang.loads(DEPOTS + RULES + (tmp_path / "design.scnd").read_text()).solve()
    assert again.objective == 142
    assert "The protection costs nothing beyond the decisions that are fixed" in str(again)
    (tmp_path / "today.scnd").write_text('open a; close "<b>", c')
    text = " ".join(str(scndlang.loads(DEPOTS + RULES).solve(against=tmp_path / "today.scnd")).split())
    assert "which does not withstand the threats, the proposal meets the model, and costs 32 (29.1%) more" in text


def test_a_plan_that_foresees_the_end_says_so_and_one_that_does_not_shows_its_tree():
    text = """
periods 1..4; product p; type site
site a { supplies p at 1; demand p = 1; shortage = 9 }
hazard fire { probability = 20%; for n in [1, 2] { outcome "{n}" { during 2 lasting n { disrupt a } } } }
"""
    solution = scndlang.loads(text).solve()
    assert "the plan foresees how scenarios that start alike will end" in str(solution)
    assert "such as “base+fire (1)” and “base+fire (2)”" in solution._repr_html_()
    assert "2 scenarios, mean cost 16" in solution.annotate()
    blind = scndlang.loads(text + "no foresight").solve()
    assert "foresees" not in str(blind)
    assert [each["alone_from"] for each in blind.to_dict()["scenarios"]] == [None, "3", "3"]


@pytest.mark.parametrize(("size", "is_sample"), [(7, True), (8, False)])
def test_a_balanced_sample_that_lists_every_combination_is_not_called_one(size, is_sample):
    hazards = 'for n in depot { hazard "fire at {n}" { probability = 10%; disrupt n } }\n'
    solution = scndlang.loads(DEPOTS + hazards + f"sample {size} balanced").solve()
    assert ("for this balanced sample" in str(solution)) == is_sample


def test_stress_says_when_a_threat_counts_from_another_plan_than_the_sites():
    # The plan stores 10 against the fire. Run afresh from period 1, with nothing lost, it would not.
    text = """
periods 1..2; product p; type site
site a { supplies p at 1 }
site b { demand p = 10; stores p at 1 }
lane a -> b { cost = 0 }
threat fire { during 2 { disrupt a } }
"""
    note = "A threat's added cost counts from a plan"
    assert note in str(scndlang.loads(text + "withstand 1").stress())
    assert note not in str(scndlang.loads(text).stress())
