"""The verbs that tell a design, and its change from today's."""

from itertools import product

import pytest

import scndlang
from scndlang.analysis.differences import SiteState
from scndlang.report.facts.steps import verbs
from scndlang.report.wording.narrative import headline
from scndlang.report.wording.steps import commitment_rows, step_texts

YARD = """
product good
type site, shop
site yard {
  supplies good at 1
  option open { capacity = 5; fixed_cost = 10 }
  option closed { capacity = 50; fixed_cost = 20 }
  expand up to 40 at 1
}
shop store { demand good = 60; shortage = 100 }
lane site -> shop { cost = 0 }
"""
MILLS = """
periods 2027..2032
product feed
type mill, region
mill old { supplies feed at 10; capacity = 100; running_cost = 300; closing_cost = 50; phase out }
mill new { supplies feed at 5; capacity = 250; fixed_cost = 500; running_cost = 900; phase in }
region r { demand feed = 50; shortage = 100 }
lane mill -> region { cost = 1 }
during 2030..2032 { scale demand by 4 }
"""


@pytest.fixture
def against(tmp_path):
    def solve(model, today):
        (tmp_path / "today.scnd").write_text(today)
        return scndlang.loads(model).solve(gap=0, against=tmp_path / "today.scnd")._answer

    return solve


def rows(answer):
    return [row.words for row in commitment_rows(answer.commitments, answer.network, 9)]


def test_the_steps_of_a_site_lead_from_any_state_to_any_other():
    dates = [(None, None), ("2", None), ("3", None), (None, "4"), ("2", "5")]
    states = [SiteState(False), *(SiteState(True, option, *when) for option in "ab" for when in dates)]
    for before, after in product(states, states):
        state = before
        for verb in verbs("node", before, after):
            state = {
                "open": state._replace(is_open=True, opens_in=after.opens_in, option=state.option or after.option),
                "switch": state._replace(option=after.option),
                "close": state._replace(closes_in=after.closes_in) if after.is_open else SiteState(False),
                "cancel": SiteState(False),
                "keep": state._replace(closes_in=None),
            }[verb]
        assert state == after
        assert bool(verbs("node", before, after)) == (before != after)


@pytest.mark.parametrize(
    ("today", "steps", "commitments"),
    [
        (
            "open yard as open\nexpand yard by 30",
            ["switch yard to “closed” (was “open”)", "shrink yard by 20 (its expansion was 30, and becomes 10)"],
            ["Switch yard to “closed” (was “open”)", "Shrink yard by 20 (its expansion was 30, and becomes 10)"],
        ),
        ("close yard", ["open yard as “closed”", "expand yard by 10"], ["Open yard as “closed”", "Expand yard by 10"]),
        (
            "open yard as closed\nexpand yard by 10",
            [],
            ["Keep yard as “closed”", "Keep the expansion of yard by 10"],
        ),
    ],
)
def test_an_option_called_closed_is_no_closure(against, today, steps, commitments):
    answer = against(YARD, today)
    assert (step_texts(answer.from_today), rows(answer)) == (steps, commitments)
    assert (headline(answer) == "Keep the network as it is") == (not steps)


def test_json_tells_an_option_called_closed_from_a_closed_site(against):
    change = against(YARD, "close yard").from_today.document()[0]
    assert (change["from"], change["to"]) == ("closed", "open as closed")


def test_a_dated_change_gives_its_date(against):
    for answer in (against(MILLS, "open old\nclose new"), scndlang.loads(MILLS).solve(gap=0)._answer):
        assert headline(answer).startswith("Open new from 2030; ")
        assert headline(answer).endswith("; close old from 2030")
        assert rows(answer) == ["Open new from 2030", "Keep old", "Close old from 2030"]
    earlier = against(MILLS, "open old\nclose old from 2031\nopen new")
    assert step_texts(earlier.from_today) == [
        "open new from 2030 (was from the start)",
        "close old from 2030 (was from 2031)",
    ]


def test_what_todays_design_has_closed_or_will_close_is_no_new_closure(against):
    planned = against(MILLS, "open old\nclose old from 2030\nopen new from 2030")
    assert rows(planned) == ["Keep new from 2030", "Keep old", "Close old from 2030 (as already planned)"]
    closed = against(MILLS.replace("running_cost = 300", "running_cost = 9_000"), "close old\nopen new")
    assert (headline(closed), rows(closed)) == ("Keep the network as it is", ["Keep new", "Keep old closed"])


def test_nothing_is_kept_as_it_is_without_todays_design():
    model = scndlang.loads(YARD.replace("shortage = 100", "shortage = 0"))
    first = model.solve()
    assert headline(first._answer) == "Open no candidate site"
    again = model.solve().report(against=first)
    assert "<h1>Open no candidate site</h1>" in again
    assert "Against the previous answer, the objective is the same." in again


@pytest.mark.parametrize(
    "statement",
    ["node store { demand good = 1 }", "lane yard -> store { cost = 9 }", "for i in 1..1 { if i > 0 { site more } }"],
)
def test_a_design_file_that_changes_the_model_is_refused(against, statement):
    with pytest.raises(scndlang.ModelError) as refusal:
        against(YARD, f"close yard\n{statement}")
    [error] = refusal.value.diagnostics
    assert (error.line, "changes the model" in error.message) == (2, True)


def test_a_design_file_may_use_loops_but_no_param_of_the_model(against):
    assert against(YARD, "let size = 3\nfor s in site { if size > 1 { close s } }").change.objective == 6000
    with pytest.raises(scndlang.ModelError, match="param of the model"):
        against("param rate = 1\n" + YARD, "param rate = 2\nclose yard")


STAGES = """
periods 1..4
product good
type site, shop
site mill { supplies good at 1; capacity = 10; expand up to 100 at 1; phase in }
shop store { demand good = 10; shortage = 100 }
lane site -> shop { cost = 0 }
discount 10%
during 2..4 { scale demand by 4 }
"""


@pytest.mark.parametrize(
    ("today", "steps"),
    [
        ("expand mill by 30 from 3", ["bring forward an expansion of 30 at mill from period 3 to period 2"]),
        ("expand mill by 30", ["postpone an expansion of 30 at mill from period 1 to period 2"]),
        (
            "expand mill by 20 from 3\nexpand mill by 25 from 4",
            [
                "bring forward an expansion of 20 at mill from period 3 to period 2",
                "bring forward an expansion of 10 at mill from period 4 to period 2",
                "shrink mill by 15 from period 4",
            ],
        ),
    ],
)
def test_an_expansion_that_only_moves_is_told_as_a_change_of_date(against, today, steps):
    assert step_texts(against(STAGES, today).from_today) == steps
