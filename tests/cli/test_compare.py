import json
from pathlib import Path

import pytest

from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

MODEL = """
product good
type site
site stock { supplies good; expand up to unlimited at 1 }
site shop { demand good = 10; shortage = 5 }
lane stock -> shop { cost = 0 }
scenario usual { probability = 75% }
scenario busy { probability = 25%; scale demand by 3 }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.scnd").write_text(MODEL)
    Path("today.scnd").write_text("expand stock by 4")


def compare(*arguments):
    return exit_code(commands, ["compare", "model.scnd", *arguments])


def test_the_designs_stand_side_by_side(capsys):
    assert compare("--against", "today.scnd") == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {
        "optimal mean likeliest today",
        "expected cost 30 33.75 35 59",
        "expansion of stock 30 15 10 4",
        "Value of the stochastic solution: 3.75",
        "Value of perfect information: 15",
    } <= set(lines)


def test_a_sampled_model_is_tried_on_fresh_draws(capsys):
    Path("sampled.scnd").write_text("sample 20 seed 3")
    assert compare("sampled.scnd", "--fresh", "40", "--json", "--out", "out") == 0
    assert json.loads(capsys.readouterr().out)["fresh_samples"]["draws"] == 40
    assert sorted(path.name for path in Path("out").glob("[!.]*")) == [
        "compare.html",
        "compare.json",
        "designs.csv",
        "differences.csv",
    ]


def test_the_files_never_replace_a_design_that_was_read():
    Path("designs.csv").write_text("expand stock by 4")
    assert compare("--against", "designs.csv", "--out", ".") == 2
    assert Path("designs.csv").read_text() == "expand stock by 4"


@pytest.mark.parametrize(
    ("arguments", "code"), [(["--against", "missing.scnd"], 1), (["--fresh", "1"], 2), (["--time-limit", "0"], 4)]
)
def test_failures_have_their_exit_codes(arguments, code):
    assert compare(*arguments) == code
