"""Today against proposed, the next-best designs, and the reasons that the report gives."""

import re

import openpyxl
import pytest

import scndlang

MODEL = """
unit money = "k€"
product pump
type plant, shop
plant kobe { supplies pump at 10; capacity = 100; fixed_cost = 10 }
plant old { supplies pump at 20; capacity = 100; fixed_cost = 30; closing_cost = 5 }
plant sendai { supplies pump at 12; capacity = 100; fixed_cost = 40 }
plant nara { supplies pump at 99; capacity = 1; fixed_cost = 1 }
shop tokyo { demand pump = 60 }
shop chiba { demand pump = 30 }
lane plant -> shop { cost = 1 }
scenario calm { probability = 90% }
scenario quake { probability = 10%; disrupt kobe }
"""
BEST = 55 + 90 * (0.9 * 11 + 0.1 * 13)


@pytest.fixture(scope="module")
def model():
    return scndlang.loads(MODEL)


@pytest.fixture
def today(tmp_path):
    def write(text):
        (tmp_path / "today.scnd").write_text(text)
        return tmp_path / "today.scnd"

    return write


def words(page):
    return " ".join(re.sub(r"<(script|style).*?</\1>|</?em>", "", page, flags=re.S).split())


def test_the_saving_and_the_changes_come_first(model, today):
    solution = model.solve(gap=0, against=today("close plant\nopen old"))
    against = solution.to_dict()["against"]
    assert [against["objective"], against["saving"]] == pytest.approx([1920, 1920 - BEST])
    assert [(change["node"], change["from"], change["to"]) for change in against["changes"]] == [
        ("kobe", "closed", "open"),
        ("old", "open", "closed"),
        ("sendai", "closed", "open"),
    ]
    assert str(solution).split("\n\n")[1].splitlines() == [
        "Against today's design, the proposal saves 857 k€ (44.6%), from 1,920 k€ to 1,063 k€",
        "  open   kobe, sendai",
        "  close  old",
    ]


def test_where_and_why_todays_design_fails(model, today):
    solution = model.solve(against=today("close plant\nopen kobe"))
    assert (solution.against.objective, solution.against.saving) == (None, None)
    reason = "demand for 90 cannot be served (pump at tokyo and pump at chiba), while kobe is hit"
    assert solution.against.failures == [{"scenario": "quake", "reason": reason}]
    assert [row["fill_rate"] for row in solution.to_dict()["against"]["scenarios"]] == [1, 0]
    assert reason in words(solution.report())


def test_a_rule_that_today_breaks_is_named_with_its_scenario(today):
    model = scndlang.loads(MODEL + "require clean: output(old) <= 50")
    solution = model.solve(against=today("close plant\nopen kobe, old"))
    assert solution.against.failures == [{"scenario": "quake", "reason": "it breaks the rule “clean” by 40"}]


def test_a_design_that_leaves_its_sources_open_is_still_shown_to_fail(today):
    model = scndlang.loads(MODEL + "node shop { max_sources = 2 }")
    failures = model.solve(against=today("close plant\nopen kobe")).against.failures
    assert [failure["scenario"] for failure in failures] == ["quake"]


def test_a_solution_or_a_design_of_other_settings_is_costed_in_this_model(model):
    carefree = scndlang.loads(MODEL.replace("disrupt kobe", "disrupt old") + "open old").solve()
    for given in (carefree, carefree.design):
        assert model.solve(against=given).against.objective == pytest.approx(40 + 90 * (0.9 * 11 + 0.1 * 21))


def test_a_tie_changes_nothing(today):
    twins = "product p\ntype t { supplies p; fixed_cost = 1 }\nt a, b\n"
    twins += "type c\nc x { demand p = 1 }\nlane t -> x { cost = 1 }"
    for kept in "ab":
        solution = scndlang.loads(twins).solve(against=today(f"close t\nopen {kept}"))
        assert (solution.design.open, solution.against.changes) == ({kept: "open"}, [])


def test_a_gain_in_profit_is_a_positive_saving(today):
    solution = scndlang.loads(MODEL + "node shop { price pump = 30 }").solve(against=today("close plant\nopen old"))
    assert [solution.against.objective, solution.against.saving] == pytest.approx([2700 - 1920, 1920 - BEST])
    assert "the proposal earns 857 k€ (109.9%) more, from 780 k€ to 1,637 k€" in str(solution)


def test_next_best_designs_say_how_they_differ(model):
    solution = model.solve(gap=0, alternatives=2)
    assert [each.objective for each in solution.alternatives] == pytest.approx([BEST + 1, BEST + 25])
    document = solution.to_dict()
    assert [each["only_adds_idle_sites"] for each in document["alternatives"]] == [True, True]
    assert document["sites_in_all"] == ["kobe", "sendai"]
    assert "merely adds nara, which would stand idle" in str(solution)

    document = scndlang.loads(MODEL + "require open(plant) <= 2").solve(gap=0, alternatives=1).to_dict()
    [second] = document["alternatives"]
    assert (second["design"]["open"].keys(), second["only_adds_idle_sites"]) == ({"kobe", "old"}, False)
    assert document["sites_in_all"] == ["kobe"]


@pytest.mark.parametrize(
    ("more", "if_closed"),
    [("", "demand cannot be met in “quake”"), ("node shop { shortage = 30 }", "+113 k€")],  # 10% of 90 at 17, less 40
)
def test_an_idle_site_has_its_scenarios_and_the_cost_of_closing_it(more, if_closed):
    page = words(scndlang.loads(MODEL + more).solve(gap=0).report())
    [row] = re.findall(r"<tr><td.*?</tr>", page.partition('id="standby"')[2].partition("</section>")[0])
    assert [cell.strip() for cell in re.findall(r"<td.*?>(.*?)</td>", row)] == [
        "sendai",
        "40",
        "quake (10%)",
        if_closed,
    ]


def test_territories_replace_the_lanes_that_only_assign_customers():
    text = MODEL.replace("disrupt kobe", "") + "node shop { max_sources = 1 }\nnode kobe { capacity = 60 }"
    shown = str(scndlang.loads(text).solve(gap=0))
    assert "->" not in shown
    assert "Who serves whom, in the scenario “calm”\n  kobe     66.7%   tokyo\n  sendai   33.3%   chiba" in shown


def test_the_headline_risk_is_the_greatest_expected_loss_and_not_the_costliest():
    text = """
product p
type site
site a { supplies p at 1; demand p = 100 }
scenario calm { probability = rest }
scenario freak { probability = 0.001%; scale demand by 50 }
scenario likely { probability = 10%; scale demand by 2 }
"""
    assert "The largest expected loss comes from the scenario “likely”." in words(scndlang.loads(text).solve().report())


def test_the_workbook_opens_on_the_decision(model, today, tmp_path):
    model.solve(gap=0, against=today("close plant\nopen old")).write(tmp_path / "out", "workbook")
    sheet = openpyxl.load_workbook(tmp_path / "out" / "solution.xlsx").active
    rows = {row[0]: row[1:] for row in sheet.iter_rows(values_only=True)}
    assert "Open kobe and sendai; close old" in rows
    assert rows["Expected cost (k€)"][:3] == pytest.approx([1920, BEST, BEST - 1920])
    assert len(sheet._charts) == 1


def test_a_title_and_units_stay_text(today, tmp_path):
    labels = 'title "=1+1 <img src=x>"\nunit money = "=A1!$B$2 </script>"\nunit pump = "<b>"\n'
    solution = scndlang.loads(MODEL.replace('unit money = "k€"', labels)).solve(against=today("close kobe"))
    solution.write(tmp_path / "out", "report,workbook")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert ("=1+1 &lt;img src=x&gt;" in page, "<img src=x" in page, "$2 </script>" in page) == (True, False, False)
    book = openpyxl.load_workbook(tmp_path / "out" / "solution.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
