"""Folders as Windows has them: an open file cannot be moved or written, and a folder may refuse new files."""

import os
from pathlib import Path

import pytest

import scndlang
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code
from scndlang.report.output import moves
from scndlang.report.output.files import RECORD, OutputError, write_files

MODEL = "param d = 1\nproduct p\ntype site\nsite a { supplies p at 1; demand p = d }\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(moves, "PAUSES", (0, 0))
    Path("m.scnd").write_text(MODEL)


@pytest.fixture
def lock(monkeypatch):
    """Locks a file. With `late`, it is opened only after every check, so that just moving it fails."""

    def locking(name, late=False):
        locked, replace, opened = Path(name).resolve(), os.replace, Path.open

        def check(*paths):
            if locked in (Path(path).resolve() for path in paths):
                raise PermissionError(13, "Permission denied", str(paths[0]))

        def open_unless_locked(path, mode="r", *more, **options):
            return ("+" in mode and not late and check(path)) or opened(path, mode, *more, **options)

        monkeypatch.setattr(os, "replace", lambda *paths: check(*paths) or replace(*paths))
        monkeypatch.setattr(Path, "open", open_unless_locked)

    return locking


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("name", ["flows.csv", "solution.json", RECORD])
def test_a_locked_result_is_named_and_nothing_changes(lock, capsys, name, late):
    assert exit_code(commands, ["run", "m.scnd", "--out", "out", "--only", "design,json,tables"]) == 0
    before = contents("out")
    lock(f"out/{name}", late)
    capsys.readouterr()
    assert exit_code(commands, ["run", "m.scnd", "--set", "d=2", "--out", "out", "--only", "json"]) == 2
    out, err = capsys.readouterr()
    assert f"`{Path('out', name)}` is open in another program" in err
    assert ("optimal" in out) == late  # what can be known before the solve is said before it
    assert contents("out") == before


@pytest.mark.parametrize(
    ("arguments", "name"),
    [(["fmt", "m.scnd"], "m.scnd"), (["export", "m.scnd", "--to", "m.lp"], "m.lp")],
)
def test_other_commands_name_a_locked_file(lock, capsys, arguments, name):
    Path("m.scnd").write_text(MODEL + "site   b\n")
    Path("m.lp").write_text("old")
    before = contents(".")
    lock(name, late=True)
    assert exit_code(commands, arguments) in (1, 2)
    assert f"{name}` is open in another program" in capsys.readouterr().err
    assert contents(".") == before


@pytest.mark.parametrize(
    "command", ["run m.scnd --out out", "stress m.scnd --out .", "fmt m.scnd", "export m.scnd --to m.lp", "new first"]
)
def test_a_folder_that_refuses_new_files_is_asked_once(monkeypatch, capsys, command):
    Path("m.scnd").write_text(MODEL + "site   b\n")
    asked, mkdir = [], os.mkdir

    def refuse(path, mode=0o777):
        if Path(path).resolve().parent != Path.cwd():
            return mkdir(path, mode)
        asked.append(mode)
        raise PermissionError(13, "Access is denied", str(path))

    monkeypatch.setattr(os, "mkdir", refuse)
    assert exit_code(commands, command.split()) in (1, 2)
    assert "access is denied" in capsys.readouterr().err.lower()
    assert asked == [0o777]  # Windows gives a folder of mode 0o700 a private access list


@pytest.mark.parametrize("has_moved", [False, True])
@pytest.mark.parametrize("step", range(4))
def test_ctrl_c_at_any_move_leaves_the_old_files_or_the_new(monkeypatch, step, has_moved):
    write_files(Path("out"), {"a": "old", "c": "old"}, [])
    replace, steps = os.replace, iter(range(100))

    def interrupted(*paths):
        is_now = next(steps) == step
        if has_moved or not is_now:
            replace(*paths)
        if is_now:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_files(Path("out"), dict.fromkeys("abc", "new"), [])
    is_done = step == 3 and has_moved
    assert contents("out") == (dict.fromkeys("abc", b"new") if is_done else dict.fromkeys("ac", b"old"))


def test_old_files_that_cannot_be_put_back_are_kept(monkeypatch):
    write_files(Path("out"), {"a": "old"}, [])
    replace, steps = os.replace, iter(range(100))

    def share_goes_away(*paths):
        if next(steps):
            raise OSError(5, "The network name is no longer available")
        replace(*paths)

    monkeypatch.setattr(os, "replace", share_goes_away)
    with pytest.raises(OutputError, match="nor put back") as failure:
        write_files(Path("out"), {"a": "new", "b": "new"}, [])
    assert contents(str(failure.value).split("`")[-2]) == {"a": b"old"}


def test_a_file_that_is_held_for_a_moment_is_waited_for(monkeypatch):
    replace, steps = os.replace, iter(range(100))

    def scanned(*paths):
        if next(steps) < 2:
            raise PermissionError
        replace(*paths)

    monkeypatch.setattr(os, "replace", scanned)
    assert write_files(Path("out"), {"a": "new"}, [])[0].read_text() == "new"


def test_a_drive_that_numbers_no_file_takes_results_but_keeps_inputs(monkeypatch):
    stat = os.stat

    def unnumbered(*arguments, **options):
        mode, _, *rest = stat(*arguments, **options)
        return os.stat_result((mode, 0, *rest))

    solution = scndlang.load("m.scnd").solve()
    solution.write(".", "design")
    monkeypatch.setattr(os, "stat", unnumbered)
    assert solution.write(".", "design") == [Path("design.scnd")]
    with pytest.raises(OutputError, match="the model reads"):
        write_files(Path(), {"m.scnd": ""}, [Path("m.scnd").absolute()])
