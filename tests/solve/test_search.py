"""What a search promises while it runs, and when it is stopped or fails."""

import _thread
from itertools import groupby

import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solve.control import Control, Options
from scndlang.solve.search import settings
from scndlang.solve.search.portfolio import find_designs
from tests.solve.shapes import depots

DECOMPOSITIONS = ("benders", "path")


@pytest.fixture(scope="module")
def model():
    return scndlang.loads(depots())


@pytest.fixture(scope="module")
def optimum(model):
    return model.solve("arc", gap=1e-8).objective


@pytest.fixture(scope="module")
def endless():
    return scndlang.loads(depots(60, 150, 30))


class Recorder(Control):
    """Keeps every report, and stops the solve after so many."""

    def __init__(self, most=None):
        super().__init__()
        self.history, self.most = [], most

    def report(self, **news):
        super().report(**news)
        self.history.append(self.latest)
        self.interrupted = len(self.history) == self.most or self.interrupted


def search(model, method, control):
    return find_designs(Program(model._network), method, 1e-7, Options(method), control)


@pytest.mark.parametrize("method", DECOMPOSITIONS)
def test_bounds_close_in_on_the_optimum_and_never_cross(model, optimum, method):
    control = Recorder()
    search(model, method, control)
    bounds = [moment.bound for moment in control.history if moment.bound is not None]
    objectives = [moment.objective for moment in control.history if moment.objective is not None]
    assert bounds == sorted(bounds)
    assert objectives == sorted(objectives, reverse=True)
    assert bounds[-1] <= objectives[-1]
    assert (bounds[-1], objectives[-1]) == pytest.approx((optimum, optimum), rel=1e-6)
    assert control.latest.nodes > 3
    assert (control.latest.paths > 0) == (method == "path")


@pytest.mark.parametrize("method", DECOMPOSITIONS)
@pytest.mark.parametrize("reports", [1, 3, 8, 20, 40, 60])
def test_stopping_at_any_point_leaves_true_bounds(model, optimum, method, reports):
    outcome = search(model, method, Recorder(reports))
    assert outcome.bound <= optimum * (1 + 1e-9)
    assert (outcome.plan is None) == (reports == 1)
    assert outcome.plan is None or outcome.plan.objective >= optimum * (1 - 1e-9)


@pytest.mark.parametrize("method", DECOMPOSITIONS)
def test_many_scenarios_share_cost_variables_and_lose_nothing(method):
    many = scndlang.loads(depots(4, 8, 40))
    assert many.solve(method, gap=1e-7).objective == pytest.approx(many.solve("arc", gap=1e-7).objective)


@pytest.mark.parametrize("is_late", [False, True])
def test_near_its_time_limit_a_search_rounds_the_relaxation_early(model, optimum, is_late):
    control = Recorder()
    control.started, control.deadline = control.started - 9_000 * is_late, control.started + 1_000
    assert search(model, "benders", control).plan.objective == pytest.approx(optimum)
    stages = [stage for stage, _ in groupby(moment.stage for moment in control.history)]
    assert stages == ["relaxing", "rounding"] * (1 + is_late) + ["searching"]


@pytest.mark.parametrize("method", DECOMPOSITIONS)
@pytest.mark.parametrize("workers", [1, 2, 3])
def test_the_same_input_and_workers_give_the_same_answer(model, method, workers):
    first, second = (model.solve(method, gap=0.02, workers=workers) for _ in range(2))
    assert (first.objective, first.bound) == (second.objective, second.bound)
    assert first.flows.equals(second.flows)


@pytest.mark.parametrize("method", ["arc", *DECOMPOSITIONS])
def test_no_time_gives_no_design_rather_than_zeros(endless, method):
    solution = endless.solve(method, time_limit=0)
    assert (solution.status, solution.objective, solution.design) == ("unknown", None, None)


@pytest.mark.parametrize("method", DECOMPOSITIONS)
@pytest.mark.parametrize("how", ["callback", "ctrl-c"])
def test_an_interruption_gives_the_best_design_and_its_gap(endless, method, how):
    seen = []

    def watch(progress):
        if progress.gap is None or seen:
            return False
        seen.append(progress)
        return how == "callback" or _thread.interrupt_main()

    solution = endless.solve(method, gap=0, progress=watch)
    assert solution.status == "feasible"
    assert seen[0].bound <= solution.bound < solution.objective <= seen[0].objective * (1 + 1e-9)
    assert solution.gap == pytest.approx(1 - solution.bound / solution.objective)


@pytest.mark.parametrize("method", DECOMPOSITIONS)
def test_without_the_kernels_highs_and_scipy_find_the_same_optimum(model, optimum, method, monkeypatch):
    for module in ("simplex", "shortest_paths"):
        monkeypatch.setattr(f"scndlang.solve.lp.kernels.{module}.library", lambda: None)
    assert search(model, method, Control()).plan.objective == pytest.approx(optimum)


def test_a_slow_search_with_no_design_yet_rounds_early(monkeypatch):
    monkeypatch.setattr(settings, "FIRST_ROUNDING", 0.0)
    single, control = scndlang.loads(depots(4, 8, 3) + "node shop { max_sources = 1 }"), Recorder()
    assert search(single, "benders", control).plan.objective == pytest.approx(single.solve("arc", gap=1e-8).objective)
    stages = [stage for stage, _ in groupby(moment.stage for moment in control.history)]
    assert stages[:3] == ["relaxing", "rounding", "relaxing"]
