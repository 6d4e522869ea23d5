import math
import sys
import time
from dataclasses import replace
from pathlib import Path

import linopy
import numpy as np
import pytest
from scipy import sparse

import scndlang
from scndlang.formulation.mip import Mip
from scndlang.interop import other_solvers, solver_process
from scndlang.interop.families import labelled
from scndlang.interop.other_solvers import SOLVERS, linopy_engine
from scndlang.interop.solver_process import solve
from scndlang.solve.control import Control, Share

BICYCLES = Path(__file__).parents[1] / "cases" / "solve" / "bicycles.scnd"


@pytest.fixture(params=["highs", "scip", "cbc", "glpk", "cplex", "xpress", "gurobi", "copt"])
def solver(request):
    if request.param not in linopy.available_solvers:
        pytest.skip(f"{request.param} is not installed")
    return request.param


def task(solver, mip, gap, deadline):
    return other_solvers.Task(solver, labelled(mip, None), gap, deadline, threads=1)


def covering(cost, weights, at_least, exactly=False):
    """An amount from 0 to 1 comes first, so that linopy's order of the variables differs from ours."""
    sides, size = np.array(at_least, dtype=float), len(cost)
    matrix, upper = sparse.csr_array(np.array(weights, dtype=float)), sides if exactly else sides + math.inf
    return Mip(np.array(cost, float), 100.0, np.zeros(size), np.ones(size), np.arange(1, size), matrix, sides, upper)


SMALL = covering([8, 3, 5, 9], [[2, 3, 4, 6]], [7.5])


def market_split():
    """It takes any solver ages (Cornuéjols and Dawande, 1999), and all zeros are far from a solution."""
    weights = np.random.default_rng(1).integers(0, 100, (7, 60))
    return covering(np.ones(60), weights, weights.sum(axis=1) // 2, exactly=True)


def test_the_solution_and_a_bound_that_includes_the_constant(solver, tmp_path):
    x, bound, is_finished = solve(task(solver, SMALL, 1e-6, math.inf), tmp_path)
    assert is_finished and x.tolist() == pytest.approx([0.25, 1, 1, 0], abs=1e-5)
    assert 110 * (1 - 2e-6) <= bound <= 110 + 1e-9


def test_a_wide_gap_gives_no_bound_above_the_optimum(solver, tmp_path):
    x, bound, _ = solve(task(solver, SMALL, 0.5, math.inf), tmp_path)
    assert 0.5 * (100 + SMALL.cost @ x) <= bound <= 110 + 1e-9


def test_a_program_without_whole_numbers_has_its_optimum_as_the_bound(solver, tmp_path):
    relaxed = replace(SMALL, integers=np.zeros(0, dtype=int))
    assert solve(task(solver, relaxed, 1e-8, math.inf), tmp_path).bound == pytest.approx(108.75)


def test_an_empty_row_that_cannot_hold_is_not_dropped(solver, tmp_path):
    mip = covering([1, 1], [[1, 1], [0, 0]], [1, 1])
    assert solve(task(solver, mip, 1e-6, math.inf), tmp_path) == (None, math.inf, True)


def test_a_time_limit_gives_a_true_solution_or_none_and_no_claim_of_infeasibility(solver, tmp_path):
    """However far the solver gets in its moment, linopy's zeros for "no solution" must not come through."""
    mip = market_split()
    x, bound, _ = solve(task(solver, mip, 1e-6, time.time()), tmp_path)
    assert x is None or mip.matrix @ x == pytest.approx(mip.row_upper)
    assert bound < math.inf


@pytest.mark.parametrize("limit", [{"limits/time": 0}, {"limits/nodes": 1}], ids=["in presolve", "in the search"])
def test_scip_stopped_without_a_solution_gives_none(limit, monkeypatch, tmp_path):
    pytest.importorskip("pyscipopt")
    monkeypatch.setattr(solver_process, "_options", lambda _: limit)
    assert solve(task("scip", market_split(), 1e-6, math.inf), tmp_path).x is None


def test_rows_with_two_sides_and_whole_numbers_above_one(solver, tmp_path):
    """3 x + y lies between 10 and 10.5, with y up to 2: x = 3 and y = 1."""
    ends = np.array([10.0]), np.array([10.5])
    rows = sparse.csr_array([[3.0, 1.0]])
    mip = Mip(np.array([1.0, 1.0]), 0.0, np.zeros(2), np.array([math.inf, 2.0]), np.array([0]), rows, *ends)
    assert solve(task(solver, mip, 1e-6, math.inf), tmp_path).x.tolist() == pytest.approx([3, 1], abs=1e-5)


def test_a_model_is_solved_and_nothing_is_printed(capfd):
    solution = scndlang.load(BICYCLES).solve(solver="scip" if "scip" in linopy.available_solvers else "highs")
    assert (solution.status, solution.method) == ("optimal", "arc")
    assert solution.bound <= 70686.106 and solution.objective == pytest.approx(70686.106, rel=1e-4)
    assert capfd.readouterr() == ("", "")


def test_a_solver_that_overruns_its_time_is_ended(monkeypatch):
    monkeypatch.setattr(other_solvers, "GRACE_SECONDS", 0.0)
    assert linopy_engine("highs")(market_split(), 1e-6, Control(0.05), print) == (None, -math.inf, False)


def test_ctrl_c_keeps_the_best_solution_also_in_a_share_of_the_time(monkeypatch, tmp_path):
    class UntilASolution(Control):
        @property
        def remaining(self):
            has_gap = any(log.read_bytes().count(b"%") > 2 for log in tmp_path.glob("*/log"))
            return 0.0 if has_gap else math.inf

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(other_solvers, "GRACE_SECONDS", 60.0)
    hard = market_split()
    with_slack = sparse.hstack([hard.matrix, sparse.eye_array(7)]).toarray()
    mip = covering(np.arange(67) >= 60, with_slack, hard.row_lower, exactly=True)
    mip.upper[60:] = 1e4
    x, _, is_finished = linopy_engine("highs")(mip, 1e-6, Share(UntilASolution(), 1.0), print)
    assert not is_finished and mip.matrix @ x == pytest.approx(mip.row_lower)


def test_a_claim_of_infeasibility_is_checked(monkeypatch):
    monkeypatch.setattr(other_solvers, "_in_child", lambda *_: other_solvers.Answer(None, math.inf, True))
    assert linopy_engine("highs")(SMALL, 1e-6, Control(), lambda *_: None).bound == pytest.approx(110)


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_a_solver_that_fails_is_quoted(monkeypatch, tmp_path):
    python = tmp_path / "python"
    python.write_text("#!/bin/sh\necho starting\necho the licence has expired\nexit 1\n")
    python.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(python))
    with pytest.raises(scndlang.SolverError, match=r"^highs failed: the licence has expired$"):
        scndlang.load(BICYCLES).solve(solver="highs")


def test_an_unknown_or_missing_solver_is_a_value_error(monkeypatch):
    with pytest.raises(ValueError, match="did you mean `gurobi`"):
        scndlang.load(BICYCLES).solve(solver="gurboi")
    monkeypatch.setattr(linopy.solvers.SCIP, "is_available", lambda: False)
    with pytest.raises(ValueError, match="not installed; `pip install pyscipopt`"):
        linopy_engine("SCIP")


def test_we_know_each_of_linopys_mixed_integer_solvers():
    classes = {name.value: getattr(linopy.solvers, name.name) for name in linopy.solvers.SolverName}
    feature = linopy.solvers.SolverFeature.INTEGER_VARIABLES
    assert {name for name, solver in classes.items() if feature in solver.features} == set(SOLVERS)
