import json
from pathlib import Path

import pytest

from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

MODEL = """param price = 3
table orders = "orders.lp"
product good
type site
for r in orders { site r.name { supplies good at price; demand good = r.quantity } }
"""
FILES = {"m.scnd": MODEL, "orders.lp": "name,quantity\nkobe,4\n"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def export(*arguments):
    return exit_code(commands, ["export", "m.scnd", *arguments])


def test_it_writes_the_model_with_its_params_set(capfd):
    assert export("--to", "out/m.LP", "--set", "price=7", "--json") == 0
    answer = json.loads(capfd.readouterr().out)
    assert (answer["status"], Path(answer["file"])) == ("ok", Path("out/m.LP"))
    assert "+ 7 supply(base,kobe,good)" in Path("out/m.LP").read_text()


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ([], 2, "Missing option '--to'"),
        (["--to", "m.scnd"], 2, "must end in .mps or .lp"),
        (["--to", "./orders.lp"], 2, "the model reads"),
        (["--to", "m.scnd/m.lp"], 2, "is a file, not a folder"),
        (["--to", "m.lp", "--set", "price=-1"], 1, "negative"),
    ],
)
def test_a_refusal_changes_no_file(arguments, code, words, capfd):
    assert export(*arguments) == code
    assert words in capfd.readouterr().err
    assert {path.name: path.read_text() for path in Path().iterdir()} == FILES
