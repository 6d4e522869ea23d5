import os

import pytest
from click.testing import CliRunner

from scndlang.cli.fmt import fmt

MESSY, TIDY = "type  東京{}\ntype b", "type 東京 {}\ntype b\n"


def run(*arguments, stdin=None):
    result = CliRunner().invoke(fmt, list(map(str, arguments)), stdin, standalone_mode=False, catch_exceptions=False)
    return result.return_value, result.stdout, result.stderr


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "m.scnd"
    path.write_text(MESSY, encoding="utf-8")
    return path


def test_it_formats_in_place_and_then_leaves_the_file_alone(model):
    assert run(model) == (0, "", f"formatted {model}\n")
    assert model.read_text(encoding="utf-8") == TIDY
    inode = model.stat().st_ino
    assert run(model) == run("--check", model) == (0, "", "")
    assert model.stat().st_ino == inode


def test_check_and_diff_change_nothing(model):
    assert run("--check", model) == (1, "", f"would format {model}\n")
    code, diff, _ = run("--diff", model)
    assert code == 1
    assert "-type  東京{}\n-type b\n\\ No newline at end of file\n+type 東京 {}\n" in diff
    assert model.read_text(encoding="utf-8") == MESSY


def test_stdin():
    assert run("-", stdin=MESSY) == (0, TIDY, "")
    assert run("-", stdin=TIDY) == (0, TIDY, "")
    assert run("-", "--check", stdin=MESSY)[:2] == (1, "")
    assert run("-", stdin="type {")[:2] == (1, "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932", "utf-16"])
def test_the_encoding_and_line_ends_stay(model, encoding):
    model.write_bytes(MESSY.replace("\n", "\r\n").encode(encoding))
    run(model)
    assert model.read_bytes() == TIDY.replace("\n", "\r\n").encode(encoding)


def test_a_bad_file_is_untouched_and_stops_no_other(model):
    broken = model.with_name("broken.scnd")
    broken.write_text("type   a {")
    code, _, errors = run(broken, model.with_name("missing.scnd"), model)
    assert code == 1
    assert "never closed" in errors and "cannot find" in errors
    assert (broken.read_text(), model.read_text(encoding="utf-8")) == ("type   a {", TIDY)


def test_a_folder_means_the_models_below_it_but_not_hidden_ones(tmp_path):
    assert run(tmp_path)[0] == 1
    for name in ("deep/a.scnd", ".venv/b.scnd", "deep/c.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("type  a")
    assert run(tmp_path) == (0, "", f"formatted {tmp_path / 'deep' / 'a.scnd'}\n")


@pytest.mark.skipif(os.name == "nt", reason="needs links and modes")
def test_a_link_and_the_mode_stay(model):
    link = model.with_name("link.scnd")
    link.symlink_to(model)
    model.chmod(0o640)
    run(link)
    assert link.is_symlink()
    assert (model.read_text(encoding="utf-8"), model.stat().st_mode & 0o777) == (TIDY, 0o640)


def test_a_read_only_file_is_refused(model):
    model.chmod(0o444)
    code, _, errors = run(model)
    assert (code, model.read_text(encoding="utf-8")) == (1, MESSY)
    assert "read-only" in errors


def test_a_full_disk_loses_nothing(model, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    code, _, errors = run(model)
    assert (code, model.read_text(encoding="utf-8"), list(model.parent.iterdir())) == (1, MESSY, [model])
    assert "no space left" in errors
