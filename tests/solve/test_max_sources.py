"""Customers with one source each."""

import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solve.benders.lanes import plain_lanes, source_choices, with_any_sources
from scndlang.solve.control import Control, Options
from scndlang.solve.run import solve_network
from scndlang.solve.search import settings
from scndlang.solve.search.loop import Search
from scndlang.solve.search.portfolio import Portfolio
from scndlang.solve.search.state import SearchState
from tests.solve.shapes import SingleSourced, depots

SINGLE = "node shop { max_sources = 1 }\n"


@pytest.mark.parametrize("method", ["benders", "path"])
@pytest.mark.parametrize("few_lanes", [0, 100], ids=["sites first", "one tree"])
@pytest.mark.parametrize(("seed", "spare"), [(0, 1.5), (1, 1.3), (2, 1.05), (3, 3.0)])
def test_the_optimum_is_that_of_trying_every_assignment(method, few_lanes, seed, spare, monkeypatch):
    monkeypatch.setattr(settings, "FEW_LANES", few_lanes)
    monkeypatch.setattr(settings, "SPARE_LANES", 1)
    shape = SingleSourced(3, 7, seed, spare)
    solution, costs = scndlang.loads(shape.text).solve(method, gap=1e-7), shape.costs_by_sites()
    assert (solution.status, solution.objective) == (
        ("optimal", pytest.approx(costs[0])) if costs else ("infeasible", None)
    )


def test_a_good_design_comes_before_the_first_node():
    shape = SingleSourced(20, 70)
    state = SearchState(Program(scndlang.loads(shape.text)._network), 1e-4, Control())
    portfolio = Portfolio(state, "benders", Options(workers=1))
    plan = Search(state, lambda: portfolio.model_tasks(state)).run(until=lambda: state.is_rounded).plan
    assert state.statistics["nodes"] == 0
    any_sources = scndlang.loads(shape.text.replace("; max_sources = 1", "")).solve("benders", gap=0.01)
    assert any_sources.bound <= plan.objective <= 1.08 * any_sources.bound


def test_arc_stopped_before_it_starts_still_has_that_design(monkeypatch):
    monkeypatch.setattr(settings, "SMALL_MODEL", 0)
    report = Control.report

    def stop_at_the_arc_model(control, **news):
        control.interrupted |= news.get("stage") == "building the arc model"
        report(control, **news)

    model = scndlang.loads(depots())
    optimum = model.solve("benders").objective
    monkeypatch.setattr(Control, "report", stop_at_the_arc_model)
    result = solve_network(model._network, Options("arc"))
    assert result.status == "feasible"
    assert result.objective == pytest.approx(optimum, rel=0.1)


def test_the_relaxation_is_the_model_without_its_limits_on_sources():
    text = depots(4, 8, 1) + "lane d0 -> shop { capacity = 25 }\nlane d1 -> s1 { fixed_cost = 3 }\n"
    text += "decide vans { whole; cost = 4; up to 9 }\nrequire flow(d2 -> shop) <= 30 * vans\n"
    network = scndlang.loads(text + SINGLE)._network
    relaxed, kept = with_any_sources(network, source_choices(network))
    assert len(kept) == 4 * 2 + 3
    assert solve_network(relaxed, Options(gap=1e-7)).objective == pytest.approx(
        scndlang.loads(text).solve(gap=1e-7).objective
    )


def test_a_lane_that_a_rule_wants_open_is_not_closed_with_its_origin():
    text = depots(3, 4, 2) + SINGLE + "open d0 -> s0\nclose d0\n"
    model = scndlang.loads(text)
    assert len(plain_lanes(model._network)) == 3 * 4 - 1
    assert model.solve("benders", gap=1e-7).objective == pytest.approx(model.solve("arc", gap=1e-7).objective)
