"""What the shells and the pipes of Windows leave to a program."""

import errno
import io
import os
from pathlib import Path

import pytest

from scndlang.cli.main import commands
from scndlang.cli.output import CLOSED_PIPE, exit_code
from scndlang.cli.shell import as_meant_on_windows, matching_files
from scndlang.report.wording.text import for_powershell


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan [1]").mkdir()
    Path("plan [1]/b.scnd").write_text("site   b")
    Path("plan [1]/a.scnd").write_text('param mark = "x"\ntype  site\nsite "{mark}"')


def test_wildcards_are_expanded_in_order_and_brackets_are_text():
    found = matching_files([os.path.join("plan [1]", "?.scnd"), "*.none", "-"])
    assert found == (str(Path("plan [1]/a.scnd")), str(Path("plan [1]/b.scnd")), "*.none", "-")


def test_commands_take_wildcards_for_files_alone(capsys):
    assert exit_code(commands, ["fmt", "*/*.scnd"]) == 0
    assert Path("plan [1]/b.scnd").read_text() == "site b\n"
    assert exit_code(commands, ["check", "**/*.scnd", "--set", "mark=*"]) == 0
    assert "2 nodes" in capsys.readouterr().out
    assert exit_code(commands, ["check", "*.scnd"]) == 1
    assert "cannot find the file `*.scnd`" in capsys.readouterr().err


def test_the_home_folder_and_a_last_backslash_are_restored():
    assert Path(as_meant_on_windows("~/plans")) == Path.home() / "plans"
    assert as_meant_on_windows('.\\my plans"') == ".\\my plans\\"
    for text in ("~$data.xlsx", 'pipe=a\\5"', '12"', '"a\\b"'):
        assert as_meant_on_windows(text) == text


def test_a_closed_pipe_as_windows_reports_it_is_told_from_other_faults(monkeypatch, capsys):
    def invalid(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", type("Closed", (io.StringIO,), {"flush": invalid})())
        assert exit_code(commands, ["check", "*/a.scnd", "--quiet"]) == CLOSED_PIPE
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("scndlang.api.model.load", invalid)
    assert exit_code(commands, ["check", "*/a.scnd"]) == 4


def test_a_command_that_we_print_keeps_its_arguments_as_text_in_powershell():
    arguments = [r"C:\東京\m.scnd", r"R&D\m.scnd", "sizes=1,2", "note=it's $(5)", ""]
    quoted = [r"C:\東京\m.scnd", r'"R&D\m.scnd"', '"sizes=1,2"', "'note=it''s $(5)'", '""']
    assert list(map(for_powershell, arguments)) == quoted
