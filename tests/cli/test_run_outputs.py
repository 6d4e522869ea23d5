import json
import subprocess
import sys
from pathlib import Path

import pytest

from scndlang.analysis.standby import closures
from scndlang.api.model import Model
from scndlang.api.solution import Solution
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

ROOT = Path(__file__).parents[2]
SHIPPED = sorted(
    path
    for folder in ("models", "examples")
    for path in (*ROOT.glob(f"{folder}/*.scnd"), *ROOT.glob(f"{folder}/*/model.scnd"))
)
MODEL = """\
product p
type site
site 東京 { supplies p at 1; fixed_cost = 5 }
site b { demand p = 6 }
lane 東京 -> b { cost = 2 }
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("m.scnd").write_text(MODEL, encoding="utf-8")
    return lambda *arguments: (exit_code(commands, ["run", "m.scnd", *arguments]), *capsys.readouterr())


def test_out_writes_the_document_that_json_prints(run):
    code, out, err = run("--json", "--out", "a/b")
    assert code == 0
    assert json.loads(out) == json.loads(Path("a/b/solution.json").read_text("utf-8"))
    assert "report.html" in err
    assert json.loads(run("a/b/design.scnd", "--json")[1])["objective"] == 23


def test_annotate_prints_only_the_model(run):
    code, out, _ = run("--annotate", "--out", "out")
    assert (code, out.splitlines()[-1].split("#=> ")[1]) == (0, "flow 6")
    assert json.loads(run("--annotate", "--json")[1])["annotated"] == out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "m.scnd/out"], "is a file"),
        (["design.scnd", "--out", "."], "the model reads"),
        (["--out", ""], "name"),
    ],
)
def test_a_bad_folder_is_found_before_the_solve(run, monkeypatch, arguments, message):
    Path("design.scnd").write_text("open b\n")
    monkeypatch.setattr(Model, "solve", lambda *_, **__: pytest.fail("it solved"))
    code, out, _ = run(*arguments, "--json")
    assert code == 2
    assert message in json.loads(out)["diagnostics"][0]["message"]


def test_a_failure_to_write_does_not_lose_the_answer(run, monkeypatch):
    def fail(*_, **__):
        raise OSError("the disk is full")

    monkeypatch.setattr(Solution, "write", fail)
    code, out, err = run("--out", "out")
    assert (code, "open 東京" in out, "the disk is full" in err) == (2, True, True)
    document = json.loads(run("--out", "out", "--json")[1])
    assert (document["objective"], document["diagnostics"][-1]["message"]) == (23, "the disk is full")


@pytest.mark.parametrize(
    "broken", ["scndlang.report.terminal.summary.summary", "scndlang.report.html.page.report_page"]
)
def test_a_summary_or_a_report_that_fails_does_not_lose_the_design(run, monkeypatch, broken):
    monkeypatch.setattr(broken, lambda *_: 1 / 0)
    code, _, err = run("--out", "out")
    assert (code != 0, "internal error" in err) == (True, True)
    assert "open 東京" in Path("out/design.scnd").read_text("utf-8")
    assert json.loads(Path("out/solution.json").read_text("utf-8"))["objective"] == 23


def test_a_plain_run_imports_nothing_heavy(run):
    script = (
        "import sys; from scndlang.cli.main import commands\n"
        "for more in [], ['--annotate']: commands.main(['run', 'm.scnd', *more], standalone_mode=False)\n"
        "assert not {'pandas', 'xarray', 'linopy', 'jinja2'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-X", "utf8", "-c", script], capture_output=True).returncode == 0


def test_only_writes_what_is_asked_for_and_removes_only_what_is_outdated(run):
    def written():
        return sorted(path.name for path in Path("out").glob("[!.]*"))

    assert run("--out", "out", "--only", "report, design")[0] == 0
    assert written() == ["design.scnd", "report.html"]
    run("--out", "out", "--only", "json")
    assert written() == ["design.scnd", "report.html", "solution.json"]
    Path("more.scnd").write_text("node b { demand p = 7 }")
    Path("out/costs.csv").write_text("mine")
    assert run("more.scnd", "--out", "out", "--only", "design")[0] == 0
    assert written() == ["costs.csv", "design.scnd"]


@pytest.mark.parametrize(
    "arguments", [["--only", "report"], ["--out", "a", "--only", "pdf"], ["--out", "a", "--only", ""]]
)
def test_a_wrong_only_is_a_fault_of_the_command_line(run, arguments):
    code, _, err = run(*arguments)
    assert (code, "--only" in err, Path("a").exists()) == (2, True, False)


def test_the_design_that_is_measured_against_is_not_written_over(run):
    run("--out", "out")
    code, _, err = run("--against", "out/design.scnd", "--out", "out")
    assert (code, "the model reads" in err) == (2, True)


def test_slow_writing_tells_a_log_how_far_it_is(run, monkeypatch):
    monkeypatch.setattr("scndlang.cli.run.LOG_SECONDS", 0)
    assert "writing report.html, file 1 of 1" in run("--out", "out", "--only", "report,design")[2]


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: str(path.relative_to(ROOT)))
def test_every_output_form_on_every_shipped_model(path, tmp_path, capsys, monkeypatch):
    solved, solve = [], Model.solve

    def solve_once(*arguments, **options):
        solved[:] = solved or [solve(*arguments, **options)]
        return solved[0]

    def printed(*more):
        assert exit_code(commands, ["run", str(path), "--gap", "50%", *against, *more]) == 0
        return capsys.readouterr().out

    monkeypatch.setattr(Model, "solve", solve_once)
    # To close one idle site shows as much as to close them all.
    monkeypatch.setattr("scndlang.analysis.standby.closures", lambda plan, sites, time: closures(plan, sites[:1], time))
    # An LP is solved again for each demand with a degenerate dual. tests/report/test_marginals.py checks those rates.
    monkeypatch.setattr("scndlang.analysis.sensitivity.Sensitivity.rates", lambda lp, shifts: shifts.T @ lp._duals)
    today = path.with_name("today.scnd")
    against = ["--against", str(today)] if today.exists() else []
    document = json.loads(printed("--json", "--out", str(tmp_path)))
    assert document["diagnostics"] == []
    assert document == json.loads((tmp_path / "solution.json").read_text("utf-8"))
    assert {"report.html", "solution.xlsx", "design.scnd", "marginals.csv"} <= {
        each.name for each in tmp_path.iterdir()
    }
    assert ("Against today" in printed()) == ("against" in document) == today.exists()
    assert printed("--annotate").startswith("#=> optimal")
    assert solved[0].to_xarray().attrs["objective"] == document["objective"]
    assert "<table>" in solved[0]._repr_html_()
