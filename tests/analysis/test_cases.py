"""`cases`: each case's own optimum, the base's design held in it, and what is said of both."""

import json
import pickle
import random
import zipfile
from dataclasses import replace

import pytest

import scndlang
from scndlang.analysis import cases as analysis
from scndlang.analysis import machines
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code
from scndlang.compiler.state import files

# Near serves the shop, at 10 + 100 × 1 = 110. Far alone would cost 5 + 100 × 2 = 205.
DEPOTS = """
param need = 100
param haul = 1
product good
type depot { supplies good }
type shop
depot near { fixed_cost = 10; capacity = 150 }
depot far { fixed_cost = 5 }
shop town { demand good = need; shortage = 9 }
lane near -> town { cost = haul }
lane far -> town { cost = 2 }
"""
# Each shop has the depot beside it, at 2 × 10 + 20 × 1 = 40.
SOURCED = """
param east_haul = 1
product good
type depot { supplies good; fixed_cost = 10 }
type shop { demand good = 10; max_sources = 1 }
depot west, east
shop a, b
lane depot -> shop { cost = 3 }
lane west -> a { cost = 1 }
lane east -> b { cost = east_haul }
"""
SIZED = """
param has_small = true
product good
type site
site plant {
  supplies good
  if has_small { option small { capacity = 100; fixed_cost = 10 } }
  option large { capacity = 200; fixed_cost = 500 }
}
site spare { supplies good at 3 }
site shop { demand good = 100 }
lane plant, spare -> shop { cost = 0 }
"""
# The reserve covers two lost weeks: 20 × 1, and 4 × 10 × 1 for the goods.
GUARDED = """
param weeks = 2
periods 1..4
product good
type site
site plant { supplies good at 1 }
site shop { demand good = 10; reserve good up to 100 at 1; restock good = 0 }
lane plant -> shop { cost = 0 }
threat fire { during 2 lasting weeks { disrupt plant } }
withstand 1
"""


def columns(text, **options):
    return scndlang.loads(text).cases(**options).to_dict()["cases"]


@pytest.mark.parametrize(
    ("model", "case", "objective", "held", "verdict"),
    [
        (DEPOTS, "param need = 120", 130, 130, "holds"),
        (DEPOTS, "param haul = 3", 205, 310, "regret"),
        (DEPOTS, "param haul = 1.95", 205, 205, "holds"),
        (DEPOTS, "close near", 205, 900, "regret"),
        (DEPOTS, "open far", 115, 115, "holds"),
        (DEPOTS, "depot next { fixed_cost = 1 }; lane next -> town { cost = 0 }", 1, 110, "regret"),
        (DEPOTS, "depot next; lane next -> town { cost = 0 }", 0, 10, "regret"),
        (DEPOTS, "require open(near) == 0", 205, None, "fails"),
        (DEPOTS, "lane near -> town { fixed_cost = 7 }", 117, 117, "holds"),
        (DEPOTS + "node town { price good = 4 }\nmaximize expected(profit)", "param haul = 3", 195, 90, "regret"),
        (SOURCED, "param east_haul = 4", 50, 70, "regret"),
        (SOURCED, "close east", 50, 50, "holds"),
        (SOURCED, "close east -> b", 50, 60, "regret"),
        (SOURCED, "open west -> b", 50, 60, "regret"),
        (SOURCED, "shop c; lane west -> c { cost = 2 }", 60, 60, "holds"),
        (SIZED, "param has_small = false", 300, 500, "regret"),
        (SIZED, "open plant as large", 500, 500, None),
        (SIZED, "node spare { fixed_cost = 8 }", 10, 18, "regret"),
        (GUARDED, "param weeks = 1", 50, 60, "regret"),
        (GUARDED, "param weeks = 3", 70, None, "fails"),
        (GUARDED, "node plant { supplies good at 2 }", 100, 100, "holds"),
    ],
)
def test_the_base_design_is_held_as_far_as_a_case_allows(model, case, objective, held, verdict):
    base, found = columns(f"{model}\ncase x {{ {case} }}")
    assert (base["name"], base["held"]["objective"]) == ("base", base["objective"])
    assert (found["status"], found["verdict"]) == ("optimal", verdict)
    assert (found["objective"], found["bound"]) == pytest.approx((objective, objective), rel=1e-4)
    assert found["held"]["status"] == ("infeasible" if held is None else "optimal")
    assert found["held"]["objective"] == pytest.approx(held)
    assert found["regret"] == pytest.approx(held and abs(held - objective))


def test_a_tie_keeps_the_base_design():
    base, tied = columns(DEPOTS + "case x { param haul = 1.95 }")
    assert (tied["design"], tied["changes"]) == (base["design"], [])


@pytest.mark.parametrize("seed", range(2))
def test_each_column_is_what_run_gives_afresh_and_with_the_design_file(seed, tmp_path):
    draw = random.Random(seed).randint
    text = "param rate = 1\nparam size = 1\nproduct good\ntype depot, shop\n"
    for n in range(3):
        text += f"depot d{n} {{ supplies good; position = {draw(0, 9)}, {draw(0, 9)}; expand up to 9 at 2; "
        text += f"option s {{ capacity = 9; fixed_cost = {draw(5, 30)} }}; "
        text += "option l { capacity = 25; fixed_cost = 45 } }\n"
        text += f"shop s{n} {{ position = {draw(0, 9)}, {draw(0, 9)}; demand good = size * {draw(4, 12)}; "
        text += f"shortage = 25; max_sources = {draw(1, 2)} }}\n"
    text += "lane depot -> shop { cost = rate * distance }\nscenario calm\nscenario fire { disrupt d0 }\n"
    path = tmp_path / "model.scnd"
    path.write_text(text + "case far { param rate = 2.5 }\ncase more { param size = 1.8 }")
    found = scndlang.load(path).cases(gap=0)
    found.solutions["base"].write(tmp_path, "design")
    for column in found.to_dict()["cases"][1:]:
        afresh, held = (scndlang.load(each, case=column["name"]) for each in (path, [path, tmp_path / "design.scnd"]))
        assert column["objective"] == pytest.approx(afresh.solve(gap=0).objective)
        assert column["held"]["objective"] == pytest.approx(held.solve(gap=0).objective)
        assert sum(column["costs"].values()) == pytest.approx(column["objective"])


def test_a_wrong_or_infeasible_case_has_its_column_and_the_rest_is_told():
    found = scndlang.loads(
        DEPOTS + "report each = cost / need\ncase base { param need = 200 }\ncase typo { close lagos }\n"
        "case stuck { close depot; require served: short(town) == 0 }\ncase more { param need = 120 }"
    ).cases()
    document = found.to_dict()
    assert [(each["name"], each["status"], each["held"]["status"]) for each in document["cases"]] == [
        ("base model", "optimal", "optimal"),
        ("base", "optimal", "optimal"),
        ("typo", "error", "error"),
        ("stuck", "infeasible", "infeasible"),
        ("more", "optimal", "optimal"),
    ]
    assert (found.status, found.complete, found.solutions["typo"]) == ("optimal", True, None)
    assert "`lagos`" in document["cases"][2]["reason"] and "`served`" in document["cases"][3]["reason"]
    assert found.table.reported_each.dropna().tolist() == pytest.approx([1.1, 265 / 200, 130 / 120])
    assert document["in_all_cases"] == [{"kind": "node", "name": "near", "state": "open"}]
    assert [(each["name"], each["cases"]["base"]) for each in document["differences"]] == [("far", "open")]
    assert str(found).splitlines()[:3] == [
        "The case “base” calls for a redesign; near is open in every design",
        "No design can meet “stuck”.",
        "There is an error in “typo”.",
    ]
    assert pickle.loads(pickle.dumps(found))._repr_html_() == found._repr_html_()


def test_a_case_is_solved_though_the_base_is_infeasible():
    base, case = columns(DEPOTS + "require cost <= need\ncase cheap { param haul = 0.5 }")
    assert (base["status"], case["objective"], case["held"]["status"], case["regret"]) == ("infeasible", 60, None, None)


@pytest.mark.parametrize(("slack", "verdict", "is_proven"), [(1, "regret", True), (60, "unproven", False)])
def test_a_difference_smaller_than_the_gaps_is_no_finding(monkeypatch, slack, verdict, is_proven):
    solve = analysis.Budget.solve

    def stopped_early(*arguments, **options):
        result = solve(*arguments, **options)
        return replace(result, status="feasible", bound=result.objective - slack)

    monkeypatch.setattr(analysis.Budget, "solve", stopped_early)
    found = scndlang.loads(DEPOTS + "case x { param haul = 3 }").cases()
    case = found.to_dict()["cases"][1]
    assert (case["change"], case["change_is_proven"], case["regret"], case["verdict"]) == (95, is_proven, 105, verdict)
    assert ("≈ 105" in str(found), "calls for a redesign" in str(found)) == (not is_proven, is_proven)
    assert not found.complete


def test_cases_that_were_not_reached_are_said_to_be_so():
    found = scndlang.loads(DEPOTS + "case x { param haul = 3 }").cases(time_limit=0)
    assert (found.status, found.table.status.tolist()) == ("unknown", ["unknown", "unknown"])
    assert "The time ran out" in str(found)


def test_each_table_is_read_once(tmp_path, monkeypatch):
    read = []
    read_table = files.read_table
    monkeypatch.setattr(files, "read_table", lambda path, *rest: read.append(path.name) or read_table(path, *rest))
    for name, need in (("now", 100), ("later", 50)):
        (tmp_path / f"{name}.csv").write_text(f"need\n{need}\n")
    text = 'param file = "now.csv"\ntable t = file\nnode town { demand good = sum(r.need for r in t) }\n'
    text += 'for n in 1..2 { case "c{n}" { param file = "later.csv" } }'
    assert scndlang.loads(DEPOTS + text, root=tmp_path).cases().table.objective.tolist() == [110, 60, 60]
    assert read == ["now.csv", "later.csv"]


def test_another_process_gives_a_whole_solution_and_its_death_costs_one_case(monkeypatch):
    monkeypatch.setattr(machines, "WORTH_A_PROCESS", -1.0)
    model = scndlang.loads(DEPOTS + "case x { param haul = 3 }\ncase y { close near }")
    found = model.cases(workers=2)
    assert found.table.held_objective.tolist() == [110, 310, 900]
    for name in "xy":
        assert found.solutions[name].annotate() == model.cases(name).solutions[name].annotate()
    monkeypatch.setattr(machines._Process, "_send", lambda process, _task: process.child.kill())
    lost = model.cases(workers=2)
    assert sorted(lost.table.status) == ["optimal", "optimal", "unknown"]
    assert "has died" in str(lost) and "time ran out" not in str(lost)


def test_the_commands_take_a_case_and_a_name_stays_text(tmp_path, capsys):
    name = "=1+<script>"
    path = tmp_path / "model.scnd"
    path.write_text(DEPOTS + f'case "{name}" {{ param haul = 3 }}\ncase wrong {{ close lagos }}')

    def command(*words):
        code = exit_code(commands, [*map(str, words), "--json"])
        return code, json.loads(capsys.readouterr().out)

    assert command("run", path, "--case", name)[1]["objective"] == 205
    assert command("sweep", path, "--case", name, "--over", "need=10")[1]["rows"][0]["objective"] == 25
    assert [command(*words, path)[0] for words in (["check"], ["check", "--case", name], ["run"])] == [1, 0, 0]
    assert [each.severity for each in scndlang.check(path)] == ["error"]
    assert command("cases", path, "--case", "wrung")[1]["diagnostics"][0]["hint"] == "did you mean `wrong`?"
    code, document = command("cases", path, "--set", "need=50", "--case", name, "--out", tmp_path / "out")
    assert (code, [each["objective"] for each in document["cases"]]) == (0, [60, 105])
    assert name not in (tmp_path / "out/cases.html").read_text(encoding="utf-8")
    assert f"\n'{name}," in (tmp_path / "out/by_case.csv").read_text(encoding="utf-8")
    with zipfile.ZipFile(tmp_path / "out/cases.xlsx") as book:
        sheet = book.read("xl/worksheets/sheet1.xml").decode()
    assert "<f>" not in sheet and "=1+&lt;script&gt;" in sheet and "<v>160</v>" in sheet
