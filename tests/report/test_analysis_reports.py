"""What `stress`, `compare` and `sweep` say in the terminal and on their pages."""

import html
import json
import re
import shlex

import pytest

import scndlang
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

TWO_PLANTS = """
unit money = "$"
param least = 20
product p
type plant, shop
plant main, "sec`o`nd" { supplies p at 10; capacity = 100 }
plant costly { supplies p at 11 }
shop s { demand p = 80; shortage = 100 }
shop t { demand p = 10; shortage = 5_000 }
lane main, "sec`o`nd" -> s { cost = 1 }
lane costly -> t { cost = 1 }
require dual: flow("sec`o`nd" -> s) >= least
"""
LEMONADE = """
param p = 20
product drink
type plant, shop
plant A { supplies drink at 10; capacity = 100; fixed_cost = 300 }
shop S { demand drink = 100; price drink = p; shortage = 0 }
lane plant -> shop { cost = 1 }
scenario today { probability = 50% }
scenario boom { probability = 50%; scale demand by 3 }
maximize expected(profit)
"""
SLOW_SUPPLY = """
unit period = "week"
param weeks = 12
param held = 600
periods 1..weeks
material chip
type supplier, plant
supplier fab, spare { supplies chip at 10; capacity = 100 }
plant works { demand chip = 100; shortage = 500; reserve chip up to unlimited at 2; restock chip = 14 }
lane fab -> works { cost = 0; lead_time = 6 }
reserve chip at works = held
"""


def page_of(answer, folder):
    """Return the page's visible text."""
    text = answer.write(folder)[-1].read_text(encoding="utf-8")
    text = re.sub(r"(?s)<(script|style)\b.*?</\1>|<!--.*?-->", "", text)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def test_a_loss_that_breaks_a_rule_ranks_above_one_that_only_costs_money(tmp_path):
    stress = scndlang.loads(TWO_PLANTS).stress()
    assert stress.knockouts.query("type == 'plant'").name.tolist() == ["sec`o`nd", "costly", "main"]
    page = page_of(stress, tmp_path)
    assert "Losing sec`o`nd hurts most: it breaks the rule “dual”" in page
    assert "Sites whose loss breaks a rule 1 of 3" in page
    assert "With nothing lost: cost $1,000" in str(stress)


def test_a_pair_that_breaks_more_rules_than_either_site_is_shown():
    text = TWO_PLANTS + "require first: flow(main -> s) >= 20\n"
    text += "plant third { supplies p at 10 }\nlane third -> s { cost = 1 }"
    [line] = re.findall(r"(?:main \+ sec|nd \+ main).*", str(scndlang.loads(text).stress(pairs=True)))
    assert line.endswith("breaks the rules “dual” and “first”")


def test_a_rule_that_is_broken_with_nothing_lost_makes_no_loss_serious():
    stress = scndlang.loads(TWO_PLANTS + 'close "sec`o`nd"').stress()
    assert stress.knockouts.query("type == 'plant'").name.tolist() == ["main", "costly"]  # it loses more demand
    assert "breaks" not in str(stress)


def test_a_loss_that_saves_money_but_loses_demand_is_not_called_harmless(tmp_path):
    text = "product p\ntype t\nt idle, a { supplies p at 5 }\nt s { demand p = 10; shortage = 1 }\n"
    text += "lane a -> s { cost = 0 }\nnode a { commit to 10 }"
    assert "Losing a hurts most: demand of 10 cannot be served" in page_of(scndlang.loads(text).stress(), tmp_path)


def test_compare_marks_a_design_that_breaks_a_rule_and_shows_no_risk_for_one_scenario(tmp_path):
    (tmp_path / "today.scnd").write_text('close "sec`o`nd"')
    comparison = scndlang.loads(TWO_PLANTS).compare(tmp_path / "today.scnd")
    page = page_of(comparison, tmp_path / "out")
    assert "The design “today” breaks a rule" in page.partition("In figures")[0]
    assert "meets the model yes no" in page
    for text in (page, str(comparison), str(scndlang.loads(TWO_PLANTS).sweep("least", [1, 2]))):
        assert not re.search("CVaR|worst|expected|likeliest", text)


def test_the_fill_rate_is_weighted_by_demand_and_the_old_key_keeps_its_meaning(tmp_path):
    model = scndlang.loads(LEMONADE)
    for answer, key in ((model.compare(), "designs"), (model.sweep("p", [20]), "rows")):
        row = answer.to_dict()[key][0]
        assert (row["demand_met"], row["fill_rate"]) == pytest.approx((100 / 200, (1 + 1 / 3) / 2))
        for text in (str(answer), page_of(answer, tmp_path / key)):
            assert "50%" in text and "66.7%" not in text
    fresh = scndlang.loads(LEMONADE + "sample 4").compare(fresh=50).to_dict()["fresh_samples"]
    booms = (1 - fresh["fill_rate"]) * 3 / 2
    assert fresh["demand_met"] == pytest.approx(1 / (1 + 2 * booms))


def test_a_scenario_called_today_is_called_a_scenario():
    model = scndlang.loads(LEMONADE)
    for text in (str(model.compare()), str(model.stress())):
        assert text.count("today") == text.count("the scenario “today”") == 1


def test_rounding_is_not_shown_as_a_figure():
    text = "product p\ntype t\nt a { supplies p at 0.1 }\nt s { demand p = 3e7 / 7; price p = 0.3 }\n"
    text += "lane a -> s { cost = 0.2 }\nscenario x\nscenario y { scale demand by 1.1 }\nparam q = 1\nmeasure m = q"
    model = scndlang.loads(text)
    for answer in (model.stress(), model.compare(), model.sweep("q", [1])):
        assert "e-" not in re.sub(r"[a-z]e-", "", str(answer))


def test_a_sweep_sets_each_number_against_its_neighbour_in_size(tmp_path):
    sweep = scndlang.loads(LEMONADE).sweep("p", ["30", "5", "20", "12"])
    assert sweep.table.value.tolist() == [30, 5, 20, 12]
    assert [row["compared_with"] for row in sweep.to_dict()["rows"]] == [20, None, 12, 5]
    assert sweep.table.design_changed.tolist() == [False, False, True, False]
    assert [line.split()[0] for line in str(sweep).splitlines()[1:5]] == ["5", "12", "20", "30"]
    assert "The design changes as p goes from 12 to 20" in page_of(sweep, tmp_path)


@pytest.mark.parametrize(
    ("params", "survives", "text"),
    [
        ({}, 6, "at least 6 weeks"),  # the last six weeks of an outage would be felt after the end
        ({"held": 900}, 6, "at least 6 weeks"),
        ({"held": 500}, 5, "  5 weeks"),
        ({"weeks": 20}, 6, "  6 weeks"),
    ],
)
def test_time_to_survive_is_a_lower_bound_where_the_horizon_hides_the_outage(params, survives, text):
    stress = scndlang.loads(SLOW_SUPPLY, params).stress()
    weeks = params.get("weeks", 12)
    assert stress.survives == {"fab": survives, "spare": None}
    assert stress.to_dict()["survives_at_least"] == {"spare": weeks} | ({"fab": 6} if "least" in text else {})
    fab, spare = (next(line for line in str(stress).splitlines() if name in line) for name in ("fab", "spare"))
    assert fab.endswith(text) and spare.endswith(f"at least {weeks} weeks")


def test_a_knock_out_that_would_be_felt_after_the_end_gets_a_warning():
    model = scndlang.loads(SLOW_SUPPLY)
    warned = [any("last period" in d.message for d in model.stress(lasting=n).diagnostics) for n in (6, 7)]
    assert warned == [False, True]


@pytest.mark.parametrize(
    "arguments",
    [
        ["stress", "--from", "2", "--lasting", "3", "--stock-ships", "--pairs"],
        ["compare", "--against", "my design.scnd"],
        ["sweep", "--over", "weeks=14,10..12:2"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_page_names_its_params_and_its_command_gives_the_same_figures(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.scnd").write_text(SLOW_SUPPLY)
    (tmp_path / "my design.scnd").write_text("reserve chip at works = 50")
    assert exit_code(commands, [*arguments, "model.scnd", "--set", "held=100", "--out", "out"]) == 0
    assert "With held = 100" in capsys.readouterr().out
    page = html.unescape((tmp_path / f"out/{arguments[0]}.html").read_text(encoding="utf-8"))
    assert "From model.scnd, with held = 100." in page
    assert exit_code(commands, [*shlex.split(re.search('"command">scndlang ([^<]*)', page)[1]), "--json"]) == 0
    first = json.loads((tmp_path / f"out/{arguments[0]}.json").read_text(encoding="utf-8"))
    assert json.loads(capsys.readouterr().out) | {"seconds": 0} == first | {"seconds": 0}


def test_no_command_is_given_for_a_design_that_only_python_has(tmp_path):
    (tmp_path / "model.scnd").write_text(LEMONADE)
    model = scndlang.load(tmp_path / "model.scnd")
    solution = model.solve()
    pages = [
        page_of(answer, tmp_path / "out")
        for answer in (model.stress(), model.stress(solution), model.compare(solution))
    ]
    assert ["To get these figures again" in page for page in pages] == [True, False, False]


def test_a_warning_shows_code_as_code_and_keeps_the_backticks_of_a_name(tmp_path):
    text = TWO_PLANTS + 'plant "<i>`x`" { supplies p }\nparam unused = 1'
    model = scndlang.loads(text)
    for page in (model.stress().write(tmp_path)[-1].read_text(encoding="utf-8"), model.solve().report()):
        [warnings] = re.findall(r'(?s)<section id="diagnostics">.*?</section>', page)
        assert {"unused", "&lt;i&gt;`x`"} <= set(re.findall(r"<code>(.*?)</code>", warnings))


def test_a_design_that_a_file_fixes_in_part_is_not_called_the_optimal_one():
    text = LEMONADE + "plant B { supplies drink at 10; fixed_cost = 1 }\n"
    assert "Knock-outs of the optimal design, in the" in str(scndlang.loads(text).stress())
    assert "optimal design, given the decisions that the model fixes" in str(scndlang.loads(text + "open A").stress())


def test_a_phased_site_that_a_design_file_leaves_open_is_named_once_and_a_sweep_dates_its_expansion(tmp_path):
    model = scndlang.loads("""
        param need = 20
        periods 1..3; discount 10%; product p; type plant, shop
        plant old { supplies p; capacity = 10; running_cost = 1; phase out }
        plant new { supplies p; capacity = 0; expand up to 50 at 1; phase in }
        shop s { demand p = 5 }
        lane plant -> shop { cost = 0 }
        during 3 { scale demand by need / 5 }""")
    (tmp_path / "today.scnd").write_text("expand new by 10 from 3")
    messages = [each.message for each in model.compare(against=tmp_path / "today.scnd").diagnostics]
    assert "`today` does not decide `old`, so the solver did" in messages
    assert "new expanded by 10 from 3" in str(model.sweep("need", [20]))


@pytest.mark.parametrize("size", [114.2857142857, 0.1, 66.3])
def test_a_design_with_sizes_that_are_not_whole_is_a_given_one(size, tmp_path):
    text = "product p; type plant, shop\nplant a { supplies p; capacity = 9; expand up to 600 at 1 }\n"
    text += "shop s { demand p = 5 }\nlane a -> s { cost = 1 }\n"
    (tmp_path / "today.scnd").write_text(f"expand a by {size}")
    assert "of the given design" in str(scndlang.loads(f"{text}expand a by {size}").stress())
    assert scndlang.loads(text).solve(against=tmp_path / "today.scnd").diagnostics == []
