import json
from pathlib import Path

import pytest

from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

MODEL = """
param rent = 1
param label = "x"
product good
type site
site near { supplies good; fixed_cost = rent }
site shop { demand good = 1; shortage = 2.5 }
lane near -> shop { cost = 0 }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.scnd").write_text(MODEL)


def sweep(*arguments):
    return exit_code(commands, ["sweep", "model.scnd", *arguments])


def test_the_table_marks_the_change_and_the_folder_gets_a_chart(capsys):
    assert sweep("--over", "rent=1,2,3", "--out", "out") == 0
    rows = capsys.readouterr().out.splitlines()[1:4]
    assert [row.partition("%")[2].strip() for row in rows] == ["near", "same", "* close near"]
    assert sorted(path.name for path in Path("out").glob("[!.]*")) == ["sweep.csv", "sweep.html", "sweep.json"]


@pytest.mark.parametrize(
    ("over", "values"),
    [
        ("rent=1_000, 5%", [1000, 0.05]),
        ("rent=0..0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("rent=3..1,10..25:10", [3, 2, 1, 10, 20]),
        ("rent=0..50%:25%", [0, 0.25, 0.5]),
        ("rent=0..1:50%", [0, 0.5, 1]),
        ('label=001,"a, b",[c, d]', ["001", '"a, b"', "[c, d]"]),
    ],
)
def test_values_are_listed_or_counted(capsys, over, values):
    assert sweep("--over", over, "--json") == 0
    assert [row["value"] for row in json.loads(capsys.readouterr().out)["rows"]] == values


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["rent"], 2, "write NAME=1,2,3"),
        (["rent=1,,2"], 2, "write NAME=1,2,3"),
        (["rent=1,000,2,000"], 2, "thousands"),
        (["rent=0..5000"], 2, "larger step"),
        (["rent=0..0.5"], 2, "smaller step"),
        (["rent=0..1:0"], 2, "above 0"),
        (["rent=1", "--over", "label=a"], 2, "one param"),
        (["rent=1", "--set", "rent=2"], 2, "both --set and --over"),
        (["rnet=1"], 1, "did you mean `rent`"),
        (["rent=lots,1"], 0, "with rent = lots"),
        (["rent=lots,more"], 1, "lots"),
    ],
)
def test_a_wrong_sweep_is_explained(capsys, arguments, code, words):
    assert sweep("--over", *arguments) == code
    assert words in capsys.readouterr().err
