"""What the app makes of knock-outs, a kept design and an infeasible request. These talk to the session directly."""

import json
import shlex
import time

import pytest

import scndlang
from scndlang.api.model import model_inputs
from scndlang.app.session import Session
from scndlang.app.what_if import Outage, SiteChange, WhatIf, case_statement
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

RESERVE = """
periods 1..8
product pump
type site
site plant { supplies pump at 1; capacity = 150 }
site backup { supplies pump at 2; capacity = 60 }
site depot { reserve pump up to unlimited at 0.1; restock pump = 2 }
site shop { demand pump = 100; shortage = 10 }
lane plant, backup -> depot { cost = 0 }
lane depot -> shop { cost = 0 }
reserve pump at depot = 130
"""
DEPOTS = """
param reach = 9
param count = 2
param sizes = "yes"
param most = 50
param south = "yes"
product good
type depot { supplies good }
type shop { demand good = 10; max_sources = 1 }
for i in 1..count { depot "d{i}" { position = 6 * i - 6, 0; fixed_cost = 14 - 4 * i } }
depot big {
  position = 20, 0
  option small { capacity = 5; fixed_cost = 1 }
  if sizes { option large { capacity = 8; fixed_cost = 2 } }
  expand up to most at 0.1
}
if not south { close d2 }
shop a { position = 0, 0 }
shop b { position = 6, 0 }
shop c { position = 20, 0; demand good = 40; shortage = 30 }
lane depot -> shop where distance <= reach { cost = distance }
"""
PATIENCE_SECONDS = 120


@pytest.fixture
def asking(tmp_path, monkeypatch):
    """Start a session on a model's text, and return the function that asks it "what if"."""
    monkeypatch.chdir(tmp_path)
    sessions = []

    def start(text):
        (tmp_path / "model.scnd").write_text(text)
        session = Session(model_inputs("model.scnd", None, None, None), {})
        sessions.append(session)
        session.start()

        def ask(*sites, keep=False, outage=(), **params):
            if keep and session.answer is None:
                ask()
            session.ask(WhatIf(params, tuple(SiteChange(*site) for site in sites), keep, Outage(*outage)))
            deadline = time.monotonic() + PATIENCE_SECONDS
            while (state := session.state())["doing"]:
                assert time.monotonic() < deadline, state
                time.sleep(0.01)
            assert state["errors"] == []
            return session.answer

        return ask

    yield start
    for session in sessions:
        session.close()


def run_commands_of(answer, tmp_path, capsys):
    """Save the downloads, and yield the JSON of each command that knockout.scnd gives."""
    for name in ("design.scnd", "knockout.scnd"):
        (tmp_path / name).write_bytes(answer.content(name))
    for line in answer.content("knockout.scnd").decode().splitlines():
        if ": scndlang " in line:
            assert exit_code(commands, [*shlex.split(line.partition(": scndlang ")[2]), "--json"]) == 0
            yield json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("more", "outage", "lost", "is_stated"),
    [
        ("", (None, "3", 4), 4 * 40 - 130, True),
        ("type during", (), 8 * 40 - 130, True),
        ("type during", (None, "3", 4), 4 * 40 - 130, True),
        ("let period = 3\nscenario calm\nscenario knock-out", (None, None, 5), 5 * 40 - 130, True),
        ("hazard strike { probability = 1%; disrupt backup }\nsample 5", (None, "2", 4), 4 * 40 - 130, True),
        ("threat fire { during 2 { disrupt backup } }\nwithstand 1\nno foresight", (None, "3", 4), 4 * 40 - 130, True),
        ("scenario calm\nscenario boom { scale demand by 1.1 }", ("boom", "1", 4), 4 * 50 - 130, False),
    ],
)
def test_a_knock_out_draws_on_the_reserve_as_in_stress(asking, tmp_path, capsys, more, outage, lost, is_stated):
    answer = asking(RESERVE + more.replace("knock-out", '"knock-out"'))(("plant", "disrupt"), outage=outage)
    shown = json.loads(answer.content("knockout.json"))
    row = shown["knockout"]
    assert row["lost_demand"] == pytest.approx(lost)
    stress, *runs = run_commands_of(answer, tmp_path, capsys)
    [tested] = [each for each in stress["knockouts"] if each["name"] == "plant"]
    assert (row["added_cost"], row["fill_rate"]) == pytest.approx((tested["added_cost"], tested["fill_rate"]))
    assert shown["survives"]["plant"] == tested["survives"]
    assert len(runs) == is_stated
    for run in runs:
        [stated] = [each for each in run["scenarios"] if each["probability"] == 0 and "knock-out" in each["name"]]
        assert (stated["cost"], stated["fill_rate"]) == pytest.approx(
            (shown["cost"] + row["added_cost"], row["fill_rate"])
        )
        assert run["objective"] == pytest.approx(answer.solved.solution.objective)


def test_a_knock_out_that_is_kept_as_a_case_costs_what_was_shown(asking):
    model = RESERVE + "site spare { supplies pump at 3; fixed_cost = 5 }\nlane spare -> shop { cost = 0 }\n"
    answer = asking(model)(("plant", "disrupt"), outage=(None, "3", 4))
    shown = json.loads(answer.content("knockout.json"))
    case = case_statement("fire", answer.what_if, "", answer.solved.solution, frozenset())
    objective = scndlang.loads(model + case, case="fire").solve(workers=1).objective
    assert objective == pytest.approx(shown["cost"] + shown["knockout"]["added_cost"])


def test_two_sites_are_knocked_out_together_and_the_design_is_not_solved_again(asking):
    ask = asking(RESERVE)
    solution = ask().solved.solution
    answer = ask(("plant", "disrupt"), ("backup", "disrupt"), outage=(None, None, 2))
    assert answer.solved.solution is solution
    assert answer.to_json()["knockout"] == "Without plant and backup, 91.2% of demand is met"  # 730 of 800
    assert "--pairs" in answer.statements


def test_a_kept_design_lets_customers_move_and_keeps_new_candidates_shut(asking):
    ask = asking(DEPOTS)
    before = ask(keep=True).solved.solution.design
    assert (before.open, before.expansion) == ({"d1": "open", "d2": "open", "big": "small"}, {"big": 35})
    # A third depot would be the cheapest of all, and with this reach it could serve the shops.
    assert ask(keep=True, count="3", reach="12").solved.solution.design.open == before.open
    answer = ask(("d1", "close"), keep=True)
    assert answer.solved.solution.objective == pytest.approx(6 + 1 + 3.5 + 10 * 6)
    assert answer.to_json()["not_kept"] == ""


@pytest.mark.parametrize(
    ("params", "objective", "not_kept"),
    [
        ({"reach": "1"}, 10 + 6 + 1 + 3.5, ""),
        ({"most": "20"}, 10 + 6 + 1 + 2 + 15 * 30, "expansion of big"),
        ({"south": "no"}, 10 + 1 + 3.5 + 10 * 6, "d2"),
        ({"count": "1", "south": "yes"}, 10 + 1 + 3.5 + 10 * 6, "d2"),
    ],
)
def test_a_kept_design_survives_a_change_of_param(asking, tmp_path, params, objective, not_kept):
    answer = asking(DEPOTS)(keep=True, **params)
    assert answer.solved.solution.objective == pytest.approx(objective)
    assert ", ".join(answer.solved.not_kept) == not_kept
    (tmp_path / "changes.scnd").write_bytes(answer.content("changes.scnd"))
    assert scndlang.load(["model.scnd", "changes.scnd"], params).solve().objective == pytest.approx(objective)


def test_a_kept_option_that_has_gone_is_left_to_the_solver(asking):
    ask = asking(DEPOTS)
    ask(("big", "open", "large"))
    assert ask(keep=True).solved.solution.design.open["big"] == "large"
    answer = ask(keep=True, sizes="no")
    assert (answer.solved.solution.design.open["big"], answer.solved.not_kept) == ("small", ["big as large"])


@pytest.mark.parametrize(
    ("sites", "params", "labels"),
    [
        ([("d1", "close"), ("big", "open")], {"reach": "1"}, ["Undo reach = 1", "Undo d1 forced shut"]),
        ([("d1", "close"), ("d2", "close")], {"most": "9"}, ["Undo d1 forced shut", "Undo d2 forced shut"]),
        ([("d1", "close"), ("d2", "close")], {"south": "no", "reach": "1"}, None),
    ],
)
def test_an_infeasible_request_names_its_cause_and_each_remedy_works(asking, sites, params, labels):
    ask = asking(DEPOTS)
    answer = ask(*sites, **params)
    conflict = answer.to_json()["conflict"]
    assert all(diagnostic.hint is None for diagnostic in answer.solved.solution.diagnostics)
    assert [remedy["label"] for remedy in conflict["remedies"]] == (labels or ["Undo reach = 1 and d1 forced shut"])
    for remedy in conflict["remedies"]:
        assert remedy["label"].removeprefix("Undo ") in conflict["text"]
        rest = WhatIf.from_json(remedy["what_if"])
        assert ask(*rest.sites, **rest.params).solved.solution.status == "optimal"


def test_no_change_is_blamed_where_the_model_itself_is_infeasible(asking):
    answer = asking(DEPOTS + "require open(depot) <= 0")(("big", "close"))
    assert answer.to_json()["conflict"]["remedies"] == []
    assert "none was found without your changes" in answer.to_json()["conflict"]["text"]
