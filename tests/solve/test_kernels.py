"""How the compiled library is made and loaded, and what is said when there is none."""

import ctypes
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scndlang.solve.lp.kernels import build, library

FAILING = [sys.executable, "-c", "print('a note'); exit('base.h:4: error: no math.h')"]
FOREIGN = [sys.executable, "-c", "import sys; open(sys.argv[-1], 'w').write('for another machine')"]


@pytest.fixture
def working():
    """Stands for a compiler, which would take seconds."""
    if library.library() is None:
        pytest.skip(library.status())
    made = build.HERE / build.library_name()
    return [sys.executable, "-c", "import shutil, sys; shutil.copy(sys.argv[1], sys.argv[-1])", str(made)]


def test_a_checkout_replaces_what_cannot_load_with_the_first_library_that_can(tmp_path, monkeypatch, working):
    (tmp_path / build.library_name()).write_text("32 bits")
    monkeypatch.setattr(library, "compilers", lambda: [FAILING, FOREIGN, working])
    assert isinstance(library.load(tmp_path, may_compile=True), ctypes.CDLL)
    assert [path.name for path in tmp_path.iterdir()] == [build.library_name()]


@pytest.mark.parametrize(
    ("compilers", "reason"),
    [([], "no C compiler was found"), ([FAILING], "failed: base.h:4: error: no math.h"), ([FOREIGN], "OSError")],
)
def test_a_build_that_fails_says_why_and_leaves_nothing(tmp_path, monkeypatch, compilers, reason):
    monkeypatch.setattr(library, "compilers", lambda: compilers)
    assert reason in library.load(tmp_path, may_compile=True)
    assert not list(tmp_path.iterdir())


def test_a_folder_that_refuses_the_build_is_named(tmp_path):
    assert f"cannot write to `{tmp_path / 'absent'}`" in library.load(tmp_path / "absent", may_compile=True)


def test_an_installed_package_never_compiles(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "build", lambda *_: pytest.fail("it compiled"))
    assert "is missing" in library.load(tmp_path, may_compile=False)
    (tmp_path / build.UNBUILT).write_text("there was no compiler")
    assert "(there was no compiler)" in library.load(tmp_path, may_compile=False)
    (tmp_path / build.library_name()).write_text("32 bits")
    assert "install scndlang again" in library.load(tmp_path, may_compile=False)


def test_a_library_that_cannot_load_is_said_once_and_not_on_stdout(tmp_path):
    (tmp_path / build.library_name()).write_text("32 bits")
    shutil.copy(Path(__file__).parents[1] / "cases/solve/bicycles.scnd", tmp_path)
    script = (
        "import pathlib, sys, scndlang.cli.main, scndlang.solve.lp.kernels.library as library\n"
        "library.HERE, library.IS_CHECKOUT = pathlib.Path(sys.argv.pop(1)), False\n"
        "scndlang.cli.main.main()"
    )

    def run(*arguments):
        return subprocess.run([sys.executable, "-c", script, tmp_path, *arguments], capture_output=True, text=True)

    done = run("run", tmp_path / "bicycles.scnd", "--method", "benders", "--json")
    assert '"status": "optimal"' in done.stdout and "kernels" not in done.stdout
    assert done.stderr.count("warning: the compiled kernels are not in use") == 1
    assert "\nthe compiled kernels are not in use" in run("--version").stdout
