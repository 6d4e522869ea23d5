"""How the loop shares the work among tasks, and how the two methods run side by side."""

import math

import numpy as np
import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solution.plan import Outcome, Plan, SolverError
from scndlang.solve.control import Control, Options
from scndlang.solve.run import solve_network
from scndlang.solve.search import portfolio, settings
from scndlang.solve.search.loop import Search, Task
from scndlang.solve.search.state import SearchState
from tests.solve.shapes import SingleSourced, depots

ONE_TOO_LARGE = """
    product g
    type plant, depot, shop
    plant p { supplies g at 1 }
    for i in 1..16 { depot "d{i}" { position = 10 * i, 0; fixed_cost = 100 + i } }
    for i in 1..40 { shop "s{i}" { position = 4 * i, 5; demand g = 10; shortage = 60; max_sources = 1 } }
    node s1 { demand g = 50 }
    lane plant -> depot { cost = 0 }
    lane depot -> shop { cost = 0.3 * distance; capacity = 25 }
"""


class Counter(Task):
    """Each step is one unit of work, and raises the bound by `gain`."""

    def __init__(self, state, share=1.0, gain=1.0, steps=math.inf, is_helper=True):
        self.state, self.share, self.gain, self.most, self.is_helper = state, share, gain, steps, is_helper
        self.steps = 0

    def is_ready(self):
        return self.steps < self.most

    def step(self):
        self.steps += 1
        self.state.clock.add(1.0)
        self.state.raise_bound(self.state.bound + self.gain)


@pytest.fixture
def state():
    found = SearchState(Program(scndlang.loads(depots(2, 3, 1))._network), 0.0, Control())
    found.offer(Plan(np.zeros(4), (), 1_100.0))
    found.raise_bound(0.0)
    return found


def run(state, *tasks):
    return Search(state, lambda: list(tasks)).run()


def test_tasks_that_gain_get_their_shares(state, monkeypatch):
    monkeypatch.setattr(settings, "GAIN", 1e-4)
    tenth, fifth = Counter(state, 0.1), Counter(state, 0.2)
    run(state, tenth, fifth, Counter(state, steps=700, is_helper=False))
    assert (tenth.steps, fifth.steps) == pytest.approx((100, 200), abs=1)


def test_a_task_that_stops_gaining_gives_way(state):
    idle = Counter(state, 0.2, gain=0.0)
    run(state, idle, Counter(state, steps=980, is_helper=False))
    assert idle.steps == pytest.approx(0.1 * 0.2 * 1000, abs=1)


def test_the_search_ends_at_the_proof_and_not_for_want_of_helpers(state):
    lead = Counter(state, gain=100.0, is_helper=False)
    assert run(state, Counter(state, gain=0.0, steps=1), lead).bound == 1_100
    assert lead.steps == 11


@pytest.mark.parametrize("is_helper", [True, False])
def test_only_a_helper_may_fail(state, is_helper):
    class Failing(Counter):
        def step(self):
            raise SolverError("no luck")

    tasks = Failing(state, is_helper=is_helper), Counter(state, gain=100.0, is_helper=False)
    if is_helper:
        assert run(state, *tasks).bound == 1_100
    else:
        with pytest.raises(SolverError, match="no luck"):
            run(state, *tasks)


def solved(text, **options):
    return solve_network(scndlang.loads(text)._network, Options(gap=1e-7, **options))


@pytest.fixture
def poor_choice(monkeypatch):
    """Have `auto` lead with a method, and make that method's every step look slow."""

    def choose(method):
        monkeypatch.setattr("scndlang.solve.run.choose_method", lambda *_: (method, "of a test"))
        monkeypatch.setattr(settings, "ARC_TICK", 1.0 if method == "arc" else 1e-12)
        monkeypatch.setattr("scndlang.solve.search.loop.STEP_WORK", 1e-12)

    return choose


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("lead", "second"), [("arc", "benders"), ("benders", "arc")])
def test_the_second_method_makes_up_for_a_poor_choice_and_always_in_the_same_way(poor_choice, lead, second, workers):
    poor_choice(lead)
    shape = SingleSourced(4, 7, spare=1.5)
    first, again = (solved(shape.text, workers=workers, alternatives=2) for _ in range(2))
    assert (first.status, first.method) == ("optimal", second)
    assert f"before `{lead}`" in first.reason
    assert [each.objective for each in (first, *first.alternatives)] == pytest.approx(shape.costs_by_sites()[:3])
    assert first.statistics["work"] == again.statistics["work"]


def test_a_method_that_is_asked_for_runs_alone(poor_choice):
    poor_choice("arc")
    assert solved(SingleSourced(4, 7, spare=1.5).text, method="arc").method == "arc"


def test_a_false_verdict_of_the_second_method_proves_nothing(poor_choice, monkeypatch):
    poor_choice("benders")
    monkeypatch.setattr(portfolio, "solve_arc", lambda *_, **__: Outcome(None, math.inf))
    text = depots(5, 12, 3)
    assert solved(text).objective == pytest.approx(solved(text, method="benders").objective)


def test_a_relaxation_that_misses_a_cost_gives_way():
    """Without `max_sources` the large customer is served in full, so that bound stays far below all 65,536 designs."""
    result = solve_network(scndlang.loads(ONE_TOO_LARGE)._network, Options("benders", workers=1))
    assert (result.status, result.objective) == ("optimal", pytest.approx(3666.829404167437, rel=1e-4))
    assert result.statistics["work"] < 10


@pytest.mark.parametrize("method", ["arc", "benders"])
def test_a_design_to_start_from_is_tried_first_and_changes_no_answer(method):
    network = scndlang.loads(depots(8, 20, 3, 1))._network
    best = solve_network(network, Options(method, gap=0))
    design = best.accounts.plan.design
    assert solve_network(network, Options(method, gap=0.9)).objective > best.objective
    assert solve_network(network, Options(method, gap=0.9, start=design)).objective == pytest.approx(best.objective)
    for poor in (0 * design, 0 * design + 7):
        assert solve_network(network, Options(method, gap=0, start=poor)).objective == pytest.approx(best.objective)
