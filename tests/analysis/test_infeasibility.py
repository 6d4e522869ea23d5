"""What a planner is told about each kind of infeasible model."""

from pathlib import Path

import pytest

import scndlang
from scndlang.analysis.infeasibility import search_state
from scndlang.analysis.infeasibility.investigation import investigate
from scndlang.analysis.infeasibility.minimal import minimal
from scndlang.report.wording.infeasibility.explanation import explain
from scndlang.report.wording.infeasibility.phrases import rounded
from scndlang.solve.control import Control, Options, Stopped

CASES = Path(__file__).parents[1] / "cases" / "solve"
HEAD = "product good; type site, customer\n"
LANES = "\nlane site -> customer { cost = 1 }\n"
TWO_SITES = "site a, b { supplies good; capacity = 60 }\ncustomer c { demand good = 100 }"


def errors(text):
    solution = scndlang.loads(HEAD + text + LANES).solve("arc")
    assert solution.status == "infeasible"
    return [d for d in solution.diagnostics if d.severity == "error"]


def places(diagnostic):
    return {span.text for span in (diagnostic.span, *(label.span for label in diagnostic.labels))}


def test_a_capacity_that_is_too_small():
    [told] = scndlang.load(CASES / "infeasible_capacity.scnd").solve().diagnostics
    assert "`good` at `c` falls short by 20 (100 wanted, 80 can be had)" in told.message
    assert "the smallest change that would do: capacity of `a`: 80, needs 100" in told.hint
    assert places(told) == {"capacity = 80", "demand good = 100"}


def test_a_conflict_in_integers_alone():
    [told] = scndlang.load(CASES / "infeasible_only_in_integers.scnd").solve().diagnostics
    assert told.span.text == "max_sources = 1"
    assert "falls short by 20" in told.message
    assert "opened in part" in told.message
    assert ": 1, needs 2" in told.hint
    assert ": 100, needs 120" in told.hint


def test_a_conflict_in_the_design_alone():
    [told] = scndlang.load(CASES / "infeasible_rules.scnd").solve().diagnostics
    assert told.message == "the rule `just_one`, `open a` and `open b` cannot all hold"
    assert places(told) == {"require just_one: open(site) <= 1", "open a", "open b"}
    assert "the rule `just_one`: 1, needs 2" in told.hint


def test_only_the_disruption_that_matters_is_blamed_and_its_share_is_undone():
    [told] = errors("""
        site a { supplies good; capacity = 150 }
        site b { supplies good; capacity = 10 }
        customer c { demand good = 100 }
        scenario calm {}
        scenario quake { disrupt a by 60%; disrupt b by 10%; scale cost at a by 2 }""")
    assert told.message.startswith("in scenario `quake`, demand for `good` at `c` falls short by 31 ")
    assert "`a` (150, here 60)" in told.message
    assert told.message.endswith("to blame: the loss of 60% of `a`")
    assert "capacity of `b`: 10, needs 44.4445" in told.hint


@pytest.mark.parametrize(
    ("text", "change"),
    [
        ("site a { supplies good; expand up to 70 at 1 }", "largest expansion of `a`: 70, needs 100"),
        ("site a { supplies good; capacity good = 70 }", "capacity for `good` of `a`: 70, needs 100"),
        ("site a { supplies good; capacity = 70; usage = 2 }", "capacity of `a`: 70, needs 200"),
        ("site a { supplies good; option s { capacity = 5 }; option l { capacity = 70 } }", "`l`: 70, needs 100"),
        ("site a { supplies good }\nlane a -> c { capacity = 70; fixed_cost = 1 }", "`a -> c`: 70, needs 100"),
        ("site a { supplies good }\nclose a", "undo `close a`"),
        ("site a { supplies good }\nclose a -> c", "undo `close a -> c`."),
        ("site a { supplies good; expand up to 200 at 1 }\nexpand a by 70", "`expand a by 70`: 70, needs 100"),
        ("site a { supplies good }\nrequire output(a) >= 150", "`output(a) >= 150`: 150, needs 100"),
        ("site a { supplies good }\nrequire 3 * output(a) == 150", ": 150, needs 300"),
        ("site a { supplies good }\nparam p = 70\nrequire cost <= p", "its right side needs to be 30 higher"),
        ("site a { supplies good }\nrequire output(a) <= 70% * demand(c)", ": 70%, needs 100%"),
        ("site a { supplies good }\nrequire 1 >= 2", ": 2, needs 1"),
        (
            "site a { supplies good; capacity = 200 }\nscenario s { node a { capacity = 70 } }\nscenario t {}",
            "capacity of `a` in `s`: 70, needs 100",
        ),
        (
            "site a { supplies good; expand up to 200 at 1 }\nscenario s { node a { expand up to 50 } }",
            "largest expansion of `a` in `s`: 50, needs 100",
        ),
        (
            "site a { supplies good; capacity = 20 }\nscenario s { node a { capacity += 50 } }",
            "capacity of `a`: 20, needs 50",
        ),
    ],
)
def test_the_change_is_to_the_number_that_was_written(text, change):
    [told] = errors("customer c { demand good = 100 }\n" + text)
    assert change in told.hint
    assert told.hint.startswith("the smallest change that would do")


def test_scenarios_that_can_each_be_met_but_not_by_one_design():
    [told] = errors("""
        site a, b { supplies good; fixed_cost = 1 }
        customer c { demand good = 100 }
        require one: open(site) <= 1
        scenario calm {}
        scenario east { disrupt a }
        scenario west { disrupt b }""")
    assert told.message.startswith("no one design serves scenarios `east` and `west`")
    assert "to blame: the loss of `a` in `east` and the loss of `b` in `west`" in told.message
    assert "the rule `one`: 1, needs 2" in told.hint


@pytest.mark.parametrize("most_columns", [10_000, 0])
def test_a_rule_across_scenarios(monkeypatch, most_columns):
    monkeypatch.setattr(search_state, "MOST_SPANNING_COLUMNS", most_columns)
    [told] = errors(TWO_SITES + "\nscenario s {}; scenario t { scale demand by 1.2 }\nrequire expected(cost) <= 105")
    assert told.message.startswith("over all 2 scenarios, ")
    assert "the rule `expected(cost) <= 105`" in told.message
    assert told.hint == "the smallest change that would do: the rule `expected(cost) <= 105`: 105, needs 110"


def test_like_losses_of_several_hazards_are_told_apart():
    hazards = "".join(f"\nhazard {name} {{ probability = 5%; disrupt a by 20% }}" for name in ("fire", "strike"))
    [told] = errors(TWO_SITES + hazards)
    assert told.message.endswith("the loss of 20% of `a` in `fire` and the loss of 20% of `a` in `strike`")


def test_a_rule_that_asks_for_more_flow_than_is_wanted():
    [told] = errors(TWO_SITES + "\nfor s in site { require floor: output(s) >= 55 }")
    assert told.message == (
        "the rule `floor` for a and b cannot both hold, whatever the capacities (goods move only to meet demand)"
    )


def test_a_total_loss():
    [told] = errors(TWO_SITES + "\nsite idle\nscenario calm {}; scenario flood { disrupt site }")
    assert told.message == (
        "in scenario `flood`, demand for `good` at `c` falls short by all of its 100: "
        "nothing can reach it after the loss of `a` and the loss of `b`"
    )
    assert "no capacity can help" in told.hint


def test_a_missing_input_is_traced_down_the_recipes():
    [told] = errors("""
        material ore, paint; product frame { needs ore = 1 }; product good { needs frame = 1; needs paint = 1 }
        type mine; mine pit { supplies ore }
        site a { makes good; makes frame; supplies paint }
        customer c { demand good = 5 }
        lane pit -> a { cost ore = 1 }
        scenario calm {}; scenario strike { disrupt pit -> a }""")
    assert told.message.endswith("the input `ore` at `a` cannot be had after the loss of `pit -> a`")
    assert "makes frame" in places(told)


def test_separate_conflicts_are_all_told_with_one_remedy():
    cut, *conflicts, summary = errors("""
        product other, third
        site a { supplies good; capacity = 80 }
        site b { supplies other }
        site d { supplies third }
        customer c { demand good = 100; demand other = 10; demand third = 1 }
        require cap: output(b) <= 4
        scenario s { disrupt d }""")
    assert "`third` at `c` falls short by all of its 1" in cut.message
    conflicts.sort(key=lambda told: told.line)
    assert [told.span.text for told in conflicts] == ["capacity = 80", "require cap: output(b) <= 4"]
    assert "`good` at `c` falls short by 20 " in conflicts[0].message
    assert "`other` at `c` falls short by 6 " in conflicts[1].message
    assert summary.message.startswith("the model has 2 separate conflicts")
    assert "capacity of `a`: 80, needs 100; the rule `cap`: 4, needs 10" in summary.hint


def test_a_shortfall_that_another_limit_makes_worse_is_called_a_bound():
    *conflicts, _ = errors("""
        site a { supplies good; capacity = 80 }
        customer c { demand good = 100 }
        lane a -> c { capacity = 90 }""")
    assert "by 20 (100 wanted, 80 can be had)" in conflicts[0].message
    assert "by at least 10 (100 wanted, at most 90 can be had)" in conflicts[1].message


def test_the_worst_of_hundreds_of_scenarios_is_named():
    many = '\nfor i in 1..200 { scenario "s{i}" { scale demand by 1 + i / 400 } }'
    [told] = errors(TWO_SITES + many)
    assert told.message.startswith("in scenario `s200`, demand for `good` at `c` falls short by 30 ")
    assert told.message.endswith("and 115 more cannot be met either")
    assert ": 60, needs 90" in told.hint


def test_stopping_gives_what_is_known():
    text = HEAD + TWO_SITES + LANES + 'for i in 1..3000 { scenario "s{i}" { disrupt a by i / 4000 } }'
    stages = []
    [told] = explain(
        investigate(scndlang.loads(text)._network, Options(progress=lambda p: stages.append(p.stage) is None))
    )
    assert stages[0].startswith("explaining")
    assert told.message.startswith("no design can meet ")
    assert told.message.endswith("; the explanation was stopped before the cause was found")


@pytest.mark.parametrize("patience", range(0, 400, 20))
def test_whenever_time_runs_out_nothing_unproven_is_claimed(monkeypatch, patience):
    looks = iter(range(patience))
    monkeypatch.setattr(Control, "remaining", property(lambda _: 0.0 if next(looks, None) is None else 100.0))
    text = HEAD + TWO_SITES + LANES + "scenario s { disrupt a by 50% }; scenario t { disrupt b by 50% }"
    [told] = explain(investigate(scndlang.loads(text)._network, Options()))
    assert "smallest" not in told.hint or told.hint.count("60, needs 66.6667") == 2
    assert "falls short" not in told.message or " 10 (100 wanted" in told.message


def test_a_trial_that_is_cut_short_proves_nothing():
    def holds(some):
        if 2 not in some:
            raise Stopped
        return 5 in some

    assert minimal(range(8), lambda some: {2, 5} <= set(some), Control()) == ([2, 5], True)
    assert minimal(range(8), holds, Control()) == ([2, 5], False)


@pytest.mark.parametrize(
    ("old", "change", "new"),
    [
        (80, 20 + 1e-12, 100),
        (10, 1 / 3, 10.3334),
        (10, -1 / 3, 9.66666),
        (1e9, 0.5, 1e9 + 0.5),
        (1e9, 0.001, 1e9 + 0.001),
    ],
)
def test_a_new_number_is_rounded_so_that_it_suffices(old, change, new):
    assert rounded(old, change) == new


@pytest.mark.parametrize("periods", ["", "periods 1..3\n"])
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("during period { disrupt a }", "to blame: the loss of `a` in the normal course"),
        (
            "during period { disrupt a by 50%; scale cost at lane by 2 }",
            "to blame: the loss of 50% of `a` in the normal course",
        ),
        ("during period { scale demand by 3 }", "to blame: demand scaled by 3 in the normal course"),
        ("during period { disrupt a; disrupt b }", "the loss of `a` in the normal course and the loss of `b`"),
        ("close a", "`close a` and the capacity of `b`"),
    ],
)
def test_a_change_at_top_level_is_named(change, named, periods):
    scenarios = "\nscenario calm {}\nscenario costly { scale cost at a -> c by 2 }\n"
    [told] = errors(periods + TWO_SITES + scenarios + change)
    assert named in told.message
    statement = change.removeprefix("during period { ").removesuffix(" }").split(";")[0]
    assert any(place in statement for place in places(told))


def test_a_loss_at_top_level_is_blamed_together_with_a_scenario():
    text = "\nscenario calm {}\nscenario boom { scale demand by 1.1 }\nduring period { disrupt a by 25% }"
    [told] = errors(TWO_SITES + text)
    assert "to blame: demand scaled by 1.1 and the loss of 25% of `a` in the normal course" in told.message


def test_a_loss_at_top_level_is_blamed_for_a_rule_across_scenarios():
    text = "\nnode c { shortage = 5 }\nscenario one {}\nscenario two { scale demand by 1.1 }\n"
    [told] = errors(TWO_SITES + text + "require expected(short(c)) <= 10\nduring period { disrupt a }")
    assert "to blame: the loss of `a` in the normal course" in told.message


def test_a_scenario_is_not_blamed_for_what_would_be_so_without_it():
    [told] = errors(TWO_SITES + "\nscenario boom { scale demand by 1.1 }\nclose a")
    assert told.message.endswith("; it would be so even if nothing happened in this scenario")


@pytest.mark.parametrize("site", ["", "; fixed_cost = 5"])
def test_a_remedy_may_lie_far_above_the_demand(site):
    """The first of the two rules cannot be met within a thousand times the demand, but is not at fault by itself."""
    text = f"site p {{ supplies good; stores good; capacity = 5_000{site} }}\ncustomer c {{ demand good = 2 }}\n"
    [told] = errors(text + "decide batches { whole }\nrequire output(p) == 90_000 * batches")
    assert "the capacity of `p`" in told.message
    assert "the smallest change that would do" in told.hint
    assert "capacity of `p`: 5,000, needs 90,000" in told.hint


def test_a_closed_site_is_named_where_amounts_have_no_ceiling():
    text = "site p { supplies good; stores good; fixed_cost = 5 }\ncustomer c { demand good = 2 }\nclose p\n"
    [told] = errors(text + "decide batches { whole }\nrequire output(p) == 90_000 * batches")
    assert told.message.endswith("because of `close p`")
    assert "undo `close p`" in told.hint
