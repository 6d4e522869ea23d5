import json
from pathlib import Path

import pytest

import scndlang
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scndlang.new(".")


def stress(*arguments):
    return exit_code(commands, ["stress", "model.scnd", *arguments])


def test_a_design_file_is_held_and_the_files_match_the_document(capsys):
    Path("design.scnd").write_text("close depot\nopen Memphis, Reno\nexpand Nashville by 0")
    assert stress("design.scnd", "--pairs", "--json", "--out", "out") == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["status"], list(document["design"]["open"])) == ("feasible", ["Memphis", "Reno"])
    assert document["knockouts"][0]["name"] == "Nashville"
    assert {document["pairs"][0]["first"], document["pairs"][0]["second"]} == {"Memphis", "Reno"}
    assert json.loads(Path("out/stress.json").read_text(encoding="utf-8")) == document
    assert len(Path("out/knockouts.csv").read_text(encoding="utf-8").splitlines()) == 1 + len(document["knockouts"])


def test_the_text_keeps_customers_apart_from_sites(capsys):
    assert stress() == 0
    sections = capsys.readouterr().out.split("\n\n")[1:]
    assert [section.split()[0] for section in sections] == ["Sites", "Lanes", "Customers"]
    assert ["New York" in section for section in sections] == [False, True, True]


@pytest.mark.parametrize(
    ("arguments", "code", "status"),
    [
        (["--scenario", "drought"], 1, "error"),
        (["--lasting", "2,x"], 2, "error"),
        (["--by", "country"], 1, "error"),
        (["--time-limit", "0"], 4, "unknown"),
        (["--out", "depots.csv"], 2, "error"),
    ],
)
def test_a_failure_is_one_document(capsys, arguments, code, status):
    assert stress(*arguments, "--json") == code
    assert json.loads(capsys.readouterr().out)["status"] == status


def test_the_pages_command_repeats_all_the_options(capsys):
    Path("weeks.scnd").write_text("periods 1..3")
    Path("today.scnd").write_text("close depot\nopen Memphis, Reno\nexpand Nashville by 0")
    options = "--lasting", "1,2", "--by", "type", "--worst", "2", "--against", "today.scnd"
    assert stress("weeks.scnd", *options, "--out", "out") == 0
    assert " ".join(options) in Path("out/stress.html").read_text(encoding="utf-8")
