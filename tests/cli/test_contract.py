"""What scripts rely on: exit codes, one JSON document, and no traceback however the command ends."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import scndlang
from scndlang.cli.main import COMMANDS, commands
from scndlang.cli.output import exit_code

CASES = Path(__file__).parents[1] / "cases"
GOOD, WRONG = str(CASES / "solve/bicycles.scnd"), str(CASES / "reject/misspelt_node.scnd")
KEYS = {"format", "status", "method", "objective", "bound", "gap", "seconds", "design", "scenarios", "diagnostics"}
PROGRAM = [sys.executable, "-m", "scndlang"]
OUTCOMES = [
    (["run", GOOD], 0, "optimal"),
    (["run", WRONG], 1, "error"),
    (["run", "no such file.scnd"], 1, "error"),
    (["run", str(CASES)], 1, "error"),
    (["run", GOOD, "--set", "raet=1"], 1, "error"),
    (["run"], 2, "error"),
    (["rnu", GOOD], 2, "error"),
    (["run", GOOD, "--fast"], 2, "error"),
    (["run", GOOD, "--set", "rate"], 2, "error"),
    (["run", GOOD, "--gap", "5"], 2, "error"),
    (["run", GOOD, "--gap", "nan"], 2, "error"),
    (["run", GOOD, "--time-limit", "nan"], 2, "error"),
    (["run", GOOD, "--workers", "0"], 2, "error"),
    (["run", GOOD, "--solver", "nobody"], 2, "error"),
    (["run", GOOD, "--solver", ""], 2, "error"),
    (["run", GOOD, "--solver", "highs", "--method", "path"], 2, "error"),
    (["run", str(CASES / "solve/infeasible_capacity.scnd")], 3, "infeasible"),
    (["run", GOOD, "--time-limit", "0", "--method", "arc"], 4, "unknown"),
]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and pipes")


@pytest.fixture(autouse=True)
def without_tracebacks(monkeypatch):
    monkeypatch.delenv("SCNDLANG_DEBUG", raising=False)


def document(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize(("arguments", "code", "status"), OUTCOMES)
def test_each_outcome_has_its_exit_code_and_one_document(arguments, code, status, capfd):
    assert exit_code(commands, [*arguments, "--json"]) == code
    answer = document(capfd.readouterr().out)
    assert answer.keys() >= KEYS and (answer["format"], answer["status"]) == (1, status)
    assert (answer["objective"] is None) == (answer["design"] is None) == (code != 0)
    if code in (1, 2, 3):
        assert answer["diagnostics"][0].keys() >= {"severity", "message", "hint", "file", "line", "column"}


@pytest.mark.parametrize(("arguments", "code"), [(each, code) for each, code, _ in OUTCOMES if code in (1, 2)])
def test_an_error_goes_to_stderr_alone_even_when_quiet(arguments, code, capfd):
    assert exit_code(commands, [*arguments, "--quiet"]) == code
    out, err = capfd.readouterr()
    assert out == "" and "error" in err.lower() and "internal" not in err


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        (KeyboardInterrupt(), "interrupted"),
        (MemoryError(), "out of memory"),
        (OSError(28, "No space left on device"), "No space left"),
        (scndlang.SolverError("the solver gave up"), "gave up"),
        (ZeroDivisionError("ours"), "internal error"),
    ],
)
def test_any_failure_is_one_document(failure, words, monkeypatch, capfd):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(scndlang.Model, "solve", fail)
    assert exit_code(commands, ["run", GOOD, "--json"]) == 4
    answer = document(capfd.readouterr().out)
    assert answer["status"] == "unknown" and words in answer["diagnostics"][0]["message"]


def test_a_failure_after_the_document_adds_no_second_one(monkeypatch, capfd):
    from scndlang.cli import check, output

    def print_then_fail(*arguments):
        output.print_success(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(check, "print_success", print_then_fail)
    exit_code(commands, ["check", GOOD, "--json"])
    assert document(capfd.readouterr().out)["status"] == "ok"


def test_help_lists_every_command_and_explains_every_option(capfd):
    assert exit_code(commands, ["--help"]) == 0
    overview = capfd.readouterr().out
    for name in COMMANDS:
        assert f"\n  {name} " in overview
        assert exit_code(commands, [name, "-h"]) == 0
        options = [each for each in commands.get_command(None, name).params if each.param_type_name == "option"]
        assert [option.name for option in options if not (option.help or option.hidden)] == []


@pytest.mark.parametrize(("word", "meant"), [("chekc", "check"), ("solve", "run"), ("m.scnd", "run m.scnd")])
def test_an_unknown_command_gets_a_suggestion(word, meant, capfd):
    assert exit_code(commands, [word]) == 2
    assert f"Did you mean `scndlang {meant}`?" in capfd.readouterr().err


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@posix
@pytest.mark.parametrize(("arguments", "code"), [(["check", GOOD], 141), (["check", WRONG, "--json"], 1)])
def test_a_closed_stdout_ends_the_command_in_silence(arguments, code, closed_pipe):
    done = subprocess.run([*PROGRAM, *arguments], stdout=closed_pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (code, b"")


@posix
def test_a_closed_stderr_leaves_the_exit_code_alone(closed_pipe):
    assert subprocess.run([*PROGRAM, "check"], stderr=closed_pipe).returncode == 2


@posix
def test_ctrl_c_while_reading_gives_unknown():
    script = (
        "import signal, scndlang.api.model, scndlang.cli.main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"scndlang.api.model.load = lambda *_: signal.raise_signal({signal.SIGINT:d})\n"
        "scndlang.cli.main.main()"
    )
    done = subprocess.run([sys.executable, "-c", script, "check", GOOD, "--json"], capture_output=True, text=True)
    assert (done.returncode, document(done.stdout)["status"], done.stderr.strip()) == (4, "unknown", "")


@posix
def test_ctrl_c_during_the_first_imports_gives_unknown():
    script = (
        "import signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.addaudithook(lambda event, args: event == 'import' and args[0] == 'click' and signal.raise_signal(2))\n"
        "from scndlang.cli.main import main\n"
        "main()"
    )
    done = subprocess.run([sys.executable, "-c", script, "check", GOOD, "--json"], capture_output=True, text=True)
    assert (done.returncode, document(done.stdout)["status"], done.stderr.strip()) == (4, "unknown", "")


def test_a_terminal_that_is_not_utf8_gets_escapes(tmp_path):
    model = tmp_path / "m.scnd"
    model.write_text("type t\nt a\nnode 東京é { }", encoding="utf-8")
    plain, as_json = (
        subprocess.run(
            [*PROGRAM, "check", model, *flags], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
        )
        for flags in ([], ["--json"])
    )
    assert plain.returncode == 1 and "\\u6771\\u4eacé" in plain.stderr.decode("cp1252")
    assert "東京é" in document(as_json.stdout.decode("ascii"))["diagnostics"][0]["message"]


@pytest.mark.parametrize(("command", "too_heavy"), [("check", {"scipy", "highspy", "rich"}), ("run", set())])
def test_a_command_imports_only_what_it_needs(command, too_heavy):
    done = subprocess.run([sys.executable, "-X", "importtime", *PROGRAM[1:], command, GOOD], capture_output=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0 and "numpy" in imported
    assert not imported & {"pandas", "xarray", "linopy", "jinja2", "pygls", "dask", *too_heavy}
