import json
import shlex

import pytest

import scndlang
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_command_that_it_suggests_works_without_a_warning(capsys):
    assert exit_code(commands, ["new", "my plan/東京"]) == 0
    suggested = [
        shlex.split(line)[1:] for line in capsys.readouterr().out.splitlines() if line.startswith("  scndlang")
    ]
    assert [arguments[0] for arguments in suggested] == ["run", "stress", "compare", "sweep"]
    for arguments in suggested:
        assert exit_code(commands, arguments) == 0
        assert capsys.readouterr().err == ""


def test_it_replaces_nothing(tmp_path, capsys):
    (tmp_path / "customers.csv").write_text("mine")
    assert exit_code(commands, ["new", ".", "--json"]) == 2
    assert "already holds `customers.csv`" in json.loads(capsys.readouterr().out)["diagnostics"][0]["message"]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("customers.csv", "mine")]
    assert exit_code(commands, ["new", "customers.csv"]) == 2


def test_the_function_returns_the_model():
    assert scndlang.check(scndlang.new("plan")) == []
    with pytest.raises(OSError, match="already holds"):
        scndlang.new("plan")
