"""The LP layer: the compiled code, HiGHS behind it, and the checks. SciPy and the conditions for an optimum judge."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import dijkstra

from scndlang.formulation.mip import Mip
from scndlang.network.parts import NONE
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Control, Stopped
from scndlang.solve.lp import highs
from scndlang.solve.lp import warm as lp
from scndlang.solve.lp.checked import CheckedLp, solve_checked
from scndlang.solve.lp.kernels import simplex
from scndlang.solve.lp.kernels.shortest_paths import shortest_paths
from scndlang.solve.lp.warm import Basis, Lp, Matrix


@pytest.fixture
def without_highs(monkeypatch):
    """So that the fallback cannot hide a fault."""
    monkeypatch.setattr(Lp, "solve_by_highs", lambda *_: pytest.fail("the compiled method gave up"))


@pytest.fixture
def without_kernel(monkeypatch):
    monkeypatch.setattr(simplex, "library", lambda: None)


class Case:
    """Small whole numbers make most of these degenerate. Every kind of bound and side occurs."""

    def __init__(self, seed, height, width):
        self.rng = rng = np.random.default_rng(seed)
        self.rows = rng.integers(-3, 4, (height, width)) * (rng.random((height, width)) < min(0.6, 3 / height)) * 1.0
        self.is_rival = rng.random(width) < 0.6
        groups = np.where(self.is_rival, rng.integers(3, size=width), NONE)
        self.lp = Lp(Matrix.of(sparse.csc_array(self.rows), groups), "a test", np.arange(0, width, 2))
        self.lasting = height

    def add_dense_rows(self, count):
        rows = np.zeros((count, self.rows.shape[1]))
        rows[:, ::2] = self.rng.normal(size=rows[:, ::2].shape)
        self.rows = np.vstack([self.rows, rows])
        self.lp.add_dense_rows(rows[:, ::2])

    def drop_dense_rows(self):
        is_kept = self.rng.random(len(self.rows) - self.lasting) < 0.5
        self.rows = self.rows[np.append(np.ones(self.lasting, dtype=bool), is_kept)]
        self.lp.keep_dense_rows(is_kept)

    def draw(self, spread):
        """Costs that duals and reduced costs of the right signs add up to, so that no LP is unbounded."""
        rng = self.rng
        height, width = self.rows.shape
        lower = np.where(self.is_rival, 0.0, rng.choice([0.0, 0.0, -2.0, 1.0, -np.inf], width))
        upper = np.maximum(lower, -1) + rng.choice([0.0, 1.0, 3.0, 3.0, np.inf], width)
        load = self.rows @ np.clip(rng.integers(-1, 3, width), lower, upper) + spread * rng.integers(-1, 2, height)
        sides = load - rng.choice([0.0, 0.0, 1.0, np.inf], height), load + rng.choice([0.0, 0.0, 2.0, np.inf], height)

        def duals(low, high):
            return np.clip(rng.integers(-2, 3, len(low)), np.where(high < np.inf, -9, 0), np.where(low > -np.inf, 9, 0))

        return duals(*sides) @ self.rows + duals(lower, upper), (lower, upper), sides

    def check(self, cost, bounds, sides):
        """Whether it is feasible."""
        rows = np.vstack([self.rows, -self.rows])
        most = np.concatenate([sides[1], -sides[0]])
        is_finite = np.isfinite(most)
        expected = linprog(cost, rows[is_finite], most[is_finite], bounds=np.transpose(bounds))
        found = self.lp.solve(cost, bounds, sides, may_be_infeasible=True)
        assert (found is not None) == expected.success
        if found is None:
            return False
        assert found.objective == pytest.approx(expected.fun, abs=1e-6)
        assert found.reduced == pytest.approx(cost - found.duals @ self.rows, abs=1e-9)
        for value, dual, (low, high) in (found.x, found.reduced, bounds), (self.rows @ found.x, found.duals, sides):
            assert (low - 1e-8 <= value).all() and (value <= high + 1e-8).all()
            assert value[dual > 1e-8] == pytest.approx(low[dual > 1e-8], abs=1e-8)
            assert value[dual < -1e-8] == pytest.approx(high[dual < -1e-8], abs=1e-8)
        return True


@pytest.mark.parametrize(("height", "width", "count"), [(1, 3, 30), (6, 10, 60), (25, 90, 20), (250, 700, 2)])
def test_each_solve_from_the_last_basis_is_optimal(without_highs, height, width, count):
    feasible = []
    for seed in range(count):
        case = Case(seed, height, width)
        for change in (lambda: None, lambda case=case: case.add_dense_rows(4), case.drop_dense_rows):
            change()
            feasible += [case.check(*case.draw(spread)) for spread in (0, 4)]
    assert all(feasible[::2]) and not all(feasible)


def test_any_basis_will_do_as_a_start(without_highs):
    for seed in range(40):
        case = Case(seed, 12, 30)
        status = case.rng.integers(3, size=42).astype(np.int8)
        case.lp.start_from(Basis(status, case.rng.random(42).astype(np.float32), case.rng.normal(size=12)))
        assert case.check(*case.draw(0))


def test_a_long_solve_pauses_for_checks_and_goes_on(without_highs, monkeypatch):
    monkeypatch.setattr(lp, "BETWEEN_CHECKS", 25)
    case = Case(0, 60, 200)
    question = case.draw(0)
    checks = []
    case.lp.solve(*question, check=lambda: checks.append(1))
    assert checks and case.check(*question)


def test_working_memory_grows_as_needed(without_highs, monkeypatch):
    monkeypatch.setattr(simplex, "_thread", type(simplex._thread)())
    monkeypatch.setattr(simplex, "FIRST_BUFFER", 64)
    case = Case(0, 60, 200)
    case.add_dense_rows(40)
    assert case.check(*case.draw(0))
    assert simplex._thread.size > 10_000


def test_highs_takes_over_and_hands_back_its_basis(monkeypatch):
    for seed in range(10):
        case = Case(seed, 12, 30)
        case.add_dense_rows(3)
        question = case.draw(0)
        with monkeypatch.context() as patch:
            patch.setattr(simplex, "library", lambda: None)
            assert case.check(*question)
        assert case.check(*question)
        assert case.lp._problem.iterations == 0


def test_highs_stays_warm_through_changes_of_rows(without_kernel):
    for seed in range(10):
        case = Case(seed, 12, 30)
        for change in (lambda: None, lambda case=case: case.add_dense_rows(4), case.drop_dense_rows):
            change()
            case.check(*case.draw(4))
            question = case.draw(0)
            assert case.check(*question) and case.check(*question)
            assert case.lp._highs.iterations == 0


def solved_by_highs():
    one = Lp(Matrix.of(sparse.csc_array(np.ones((1, 1)))), "a test")
    return one, one.solve_by_highs(np.ones(1), (np.zeros(1), np.full(1, 3.0)), (np.full(1, 2.0), np.full(1, 5.0)))


def fail_at_first(monkeypatch, failures):
    """Return the list to which each run of HiGHS adds its tolerance."""
    runs = []
    run = highs._run

    def flaky(solver, check):
        runs.append(solver.getOptionValue("primal_feasibility_tolerance")[1])
        return highspy.HighsModelStatus.kSolveError if len(runs) <= failures else run(solver, check)

    monkeypatch.setattr(highs, "_run", flaky)
    return runs


@pytest.mark.parametrize(("failures", "tolerance"), [(0, 1e-9), (1, 1e-9), (3, 1e-7)])
def test_a_failed_lp_is_tried_again_and_the_options_are_put_back(monkeypatch, failures, tolerance):
    runs = fail_at_first(monkeypatch, failures)
    one, found = solved_by_highs()
    assert (found.objective, len(runs), runs[-1]) == (2, failures + 1, tolerance)
    assert one._highs._highs.getOptionValue("primal_feasibility_tolerance")[1] == 1e-9


def test_an_lp_that_keeps_failing_is_explained(monkeypatch):
    fail_at_first(monkeypatch, 99)
    with pytest.raises(SolverError, match=r"could not solve a test \(Solve error\); numbers that"):
        solved_by_highs()


def test_an_lp_solves_on_a_thread_where_highs_has_run_with_more_threads():
    def solve():
        other = highs.new_highs(threads=2)
        highs.add_columns(other, np.ones(1), np.ones(1), np.full(1, 2.0))
        other.run()
        return solved_by_highs()[1].objective

    with ThreadPoolExecutor(1) as fresh:
        assert fresh.submit(solve).result() == 2


def assignment(cost):
    """Each of some sources can send 1, and each of as many sinks wants 1."""
    one = np.ones((1, len(cost)))
    each = sparse.eye_array(len(cost))
    matrix = sparse.csr_array(sparse.vstack([sparse.kron(each, one), sparse.kron(one, each)]))
    cost = cost.ravel().astype(float)
    ones = np.ones(matrix.shape[0])
    return Mip(cost, 0.0, 0 * cost, 1 + 0 * cost, np.zeros(0, dtype=int), matrix, ones, ones)


class AfterTwoLooks(Control):
    """It runs out once it has been asked twice, however fast the machine is."""

    looks = 0

    @property
    def remaining(self):
        self.looks += 1
        return np.inf if self.looks < 3 else 0.0


@pytest.mark.parametrize("constant", ["BETWEEN_CHECKS", "TALL"])
def test_a_checked_lp_stops_when_it_is_told_to(monkeypatch, constant):
    """A tall one goes to HiGHS."""
    monkeypatch.setattr(lp, constant, 10)
    with pytest.raises(Stopped):
        solve_checked(assignment(np.random.default_rng(0).random((60, 60))), AfterTwoLooks())


def test_a_small_cost_is_not_lost_beside_a_vast_one():
    """Of 10 units, 5 must come at 1e14. The others come at 1e-3 rather than 2e-3."""
    rows = sparse.csr_array([[1.0, 1, 1], [1, 1, 0]])
    bounds = np.zeros(3), np.array([5.0, 5.0, 10.0])
    sides = np.array([10, -np.inf]), np.array([10.0, 5])
    solved = solve_checked(Mip(np.array([2e-3, 1e-3, 1e14]), 0.0, *bounds, np.zeros(0, dtype=int), rows, *sides))
    assert solved.x.tolist() == [0, 5, 5]
    assert solved.bound == pytest.approx(5e14)


@pytest.mark.parametrize("seed", range(10))
def test_objectives_in_order_equal_one_with_weights_far_apart(seed):
    """The costs are tenths, whose sums tie but for rounding."""
    objectives = np.random.default_rng(seed).integers(1, 4, (3, 144)) / 10
    program = assignment(np.zeros((12, 12)))
    x = CheckedLp(program).solve_in_order(program, list(objectives))
    program = replace(program, cost=np.array([1e4, 1e2, 1.0]) @ objectives)
    expected = linprog(program.cost, A_eq=program.matrix, b_eq=program.row_upper).x
    assert objectives @ x == pytest.approx(objectives @ expected)


def test_an_unbounded_lp_is_an_error():
    endless = Lp(Matrix.of(sparse.csc_array(np.ones((1, 1)))), "a test")
    with pytest.raises(SolverError, match="a test"):
        endless.solve(-np.ones(1), (np.zeros(1), np.full(1, np.inf)), (np.zeros(1), np.full(1, np.inf)))


def test_arrays_of_the_wrong_size_never_reach_the_kernel():
    case = Case(0, 6, 10)
    cost, bounds, sides = case.draw(0)
    with pytest.raises(ValueError, match="expected 10 adjacent"):
        case.lp.solve(cost[:9], bounds, sides)


@pytest.mark.parametrize("seed", range(20))
def test_shortest_paths_are_dijkstras(seed):
    rng = np.random.default_rng(seed)
    graph = sparse.random_array((40, 40), density=0.06, format="csr", rng=rng)
    graph.data = rng.choice([0.0, 1.0, 2.5, 7.0, np.inf], graph.nnz)
    distance, before = shortest_paths(graph.indptr.astype(np.int32), graph.indices.astype(np.int32), graph.data, 3)
    assert distance == pytest.approx(dijkstra(graph, indices=3))
    for vertex in np.setdiff1d(np.flatnonzero(np.isfinite(distance)), [3]):
        assert distance[vertex] == distance[before[vertex]] + graph[before[vertex], vertex]
