import json
import subprocess
import sys
from pathlib import Path

import pytest

from scndlang.api.model import Model
from scndlang.api.solution import Solution
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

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


def test_a_plain_run_imports_nothing_heavy(run):
    script = (
        "import sys; from scndlang.cli.main import commands\n"
        "for more in [], ['--annotate']: commands.main(['run', 'm.scnd', *more], standalone_mode=False)\n"
        "assert not {'pandas', 'xarray', 'linopy', 'jinja2'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-X", "utf8", "-c", script], capture_output=True).returncode == 0
