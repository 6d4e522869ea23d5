"""A command loads only what it needs, since importing is most of a small run's time."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy

MODEL = str(Path(__file__).parents[2] / "models/europe-distribution/model.scnd")
NEVER = {"pandas", "polars", "xarray", "linopy", "rich", "jinja2", "xlsxwriter", "python_calamine", "dask", "pygls"}
NEVER |= {"starlette", "scipy.optimize", "scipy.special", "numpy.f2py.f2py2e", "unittest"}
NEVER |= {
    "scndlang.analysis.comparison",
    "scndlang.analysis.infeasibility",
    "scndlang.report.output.folder",
    "scndlang.editor",
}
if np.lib.NumpyVersion(scipy.__version__) >= "1.17.0":  # an older scipy.sparse may load it by itself
    NEVER.add("scipy.linalg")
PROGRAM = """
import atexit, sys
from scndlang.cli.main import main
atexit.register(lambda: print(*sys.modules))
main()
"""


@pytest.mark.parametrize(
    ("arguments", "needed", "not_needed"),
    [
        (["run", MODEL, "--gap", "5%"], "highspy", set()),
        (["run", MODEL, "--gap", "5%", "--method", "benders", "--json"], "highspy", set()),
        (["check", MODEL], "numpy", {"scipy", "highspy"}),
        (["fmt", "--check", MODEL], "lark", {"numpy"}),
        (["--help"], "scndlang.cli.app", {"numpy"}),
    ],
    ids=["arc", "benders", "check", "fmt", "help"],
)
def test_a_command_loads_no_library_that_it_does_not_need(arguments, needed, not_needed):
    done = subprocess.run([sys.executable, "-c", PROGRAM, *arguments], capture_output=True, text=True, check=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert needed in loaded
    assert loaded & (NEVER | not_needed) == set()
