import json
from pathlib import Path

import pytest

from scndlang.cli.main import commands
from scndlang.cli.output import MOST_SHOWN, exit_code

MODEL = """param wanted = 5
product good
type site
site a { supplies good }
site b { demand good = wanted }
lane a -> b { cost = 1 }
"""
WARNING = "site c { demand good = 1; shortage = 2 }\n"


@pytest.fixture
def check(tmp_path, monkeypatch, capfd):
    def run(text, *arguments):
        Path("m.scnd").write_text(text)
        return exit_code(commands, ["check", "m.scnd", *arguments]), *capfd.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


def test_a_sound_model_gets_one_line_on_its_size(check):
    size = "2 nodes, 1 lane, 1 commodity, 1 scenario, 0 design choices, 2 flow variables"
    assert check(MODEL) == (0, f"ok: {size}\n", "")


def test_a_warning_goes_to_stderr_unless_quiet(check):
    code, out, err = check(MODEL + WARNING)
    assert code == 0 and out.startswith("ok: ") and err.startswith("warning: ") and "m.scnd:7:" in err
    assert check(MODEL + WARNING, "--quiet") == (0, out, "")


def test_json_keeps_the_warnings_even_when_quiet(check):
    code, out, err = check(MODEL + WARNING, "--json", "--quiet")
    answer = json.loads(out)
    assert (code, err, answer["status"]) == (0, "", "ok")
    assert [(d["severity"], d["file"], d["line"]) for d in answer["diagnostics"]] == [("warning", "m.scnd", 7)]


def test_a_param_is_checked_with_the_value_that_is_set(check):
    code, out, _ = check(MODEL, "--set", "wanted=-1", "--json")
    assert (code, json.loads(out)["diagnostics"][0]["line"]) == (1, 5)


def test_several_files_are_read_in_order(check):
    Path("more.scnd").write_text("site c\nlane a -> c { cost = wanted }")
    assert check(MODEL, "more.scnd")[1].startswith("ok: 3 nodes, 2 lanes")


def test_a_flood_of_errors_is_cut_short_on_a_terminal_but_not_in_json(check):
    text = MODEL + "".join(f"site n{i} {{ capacity = -{i + 1} }}\n" for i in range(MOST_SHOWN + 3))
    code, _, err = check(text)
    assert code == 1 and err.count("error: ") == MOST_SHOWN and "and 3 more" in err
    assert len(json.loads(check(text, "--json")[1])["diagnostics"]) == MOST_SHOWN + 3
