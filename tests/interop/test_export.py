import json
import re
import shutil
import subprocess
from pathlib import Path

import highspy
import pytest

import scndlang
from scndlang.interop import export

CASES = Path(__file__).parents[1] / "cases" / "solve"
EXPECTED = json.loads((CASES / "expected.json").read_text())
LONG = "distribution centre " * 8
AWKWARD = f"""
product "1e5", "e"
type site, customer
for n in ["Zürich", "Zurich", "Zurich_2", "東京", "a b", "a-b", "a,b", "+", "End", "'MARKER'", "{LONG}1", "{LONG}2"] {{
  site n {{ supplies product at 1; fixed_cost = 3; closing_cost = 0.5; capacity = 1; capacity "e" = 1 }}
}}
customer e {{ demand product = 5.25 }}
lane site -> e {{ cost = 1; capacity = 2 }}
scenario "*" {{ }}
scenario "\\\\ free" {{ }}
require "a: b <= c": open(site) >= 1
require "a: b <= c": open(site) >= 2
minimize cvar(cost, 50%)
"""
AWKWARD_OPTIMUM = 11 * 3 + 0.5 + 10.5 * 2


def read(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    return highs


def by_highs(path):
    highs = read(path)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.run()
    return None if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else highs.getObjectiveValue()


def by_scip(path):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return None if scip.getStatus() == "infeasible" else scip.getObjVal()


def by_program(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    subprocess.run([*command, "answer"], cwd=command[2].parent, check=True, capture_output=True)
    return (command[2].parent / "answer").read_text()


def by_cbc(path):
    return float(re.match(r"Optimal - objective value (\S+)", by_program("cbc", "-import", path, "-solve", "-solu"))[1])


def by_glpk(path):
    answer = by_program("glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "--output")
    return float(re.search(r"OPTIMAL\nObjective: +objective = (\S+)", answer)[1])


@pytest.fixture(params=["model.mps", "model.lp"])
def target(request, tmp_path):
    return tmp_path / request.param


@pytest.mark.parametrize("case", EXPECTED)
def test_a_file_has_the_models_optimum(case, target):
    scndlang.load(CASES / case).export(target)
    optimum = EXPECTED[case].get("objective")
    assert by_highs(target) == (None if optimum is None else pytest.approx(optimum))


@pytest.mark.parametrize("solve", [by_highs, by_scip, by_cbc, by_glpk])
@pytest.mark.parametrize(
    ("text", "optimum"), [(AWKWARD, AWKWARD_OPTIMUM), ("type t\nt a", 0)], ids=["awkward names", "no rows"]
)
def test_every_solver_reads_it(solve, text, optimum, target):
    scndlang.loads(text).export(target)
    assert solve(target) == pytest.approx(optimum)


def test_names_are_readable_unique_and_plain(target):
    scndlang.loads(AWKWARD).export(target)
    lp = read(target).getLp()
    names = [*lp.col_names_, *lp.row_names_]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z][\w(),.]{0,99}", name, re.ASCII) for name in names)
    assert {"open(Zurich,open)", "open(Zurich_2,open)", "open(Zurich_3,open)", "flow(free,u6771u4eac,e,1e5)"} < {*names}


@pytest.mark.parametrize("solve", [by_highs, by_scip])
def test_a_rule_without_variables_that_cannot_hold_is_kept(solve, target):
    scndlang.loads("product p\ntype t\nt a { supplies p; demand p = 2 }\nrequire demand(a) <= 1").export(target)
    assert solve(target) is None


def test_numbers_keep_every_digit(target):
    scndlang.loads("product p\ntype t\nt a { supplies p at 1 / 3; demand p = 2 }").export(target)
    assert max(read(target).getLp().col_cost_) == 1 / 3


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_halfway_leaves_the_old_file_and_nothing_else(failure, target, monkeypatch):
    def failing(*_):
        yield "a first line"
        raise failure

    monkeypatch.setitem(export.WRITERS, target.suffix, failing)
    target.write_text("old")
    with pytest.raises(type(failure)):
        scndlang.load(CASES / "transport.scnd").export(target)
    assert {path: path.read_text() for path in target.parent.iterdir()} == {target: "old"}


def test_another_kind_of_file_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"\.mps or \.lp"):
        scndlang.load(CASES / "transport.scnd").export(tmp_path / "model.scnd")
    assert not list(tmp_path.iterdir())
