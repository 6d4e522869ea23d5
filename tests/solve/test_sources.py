"""Customers with one source each."""

import numpy as np
import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solve.benders.decomposition import Decomposition
from scndlang.solve.benders.heuristics.swaps import SourceSwaps
from scndlang.solve.benders.lanes import plain_lanes, source_choices, with_any_sources
from scndlang.solve.benders.subproblems.base import Subproblems
from scndlang.solve.benders.subproblems.lp import EXACT
from scndlang.solve.benders.workers.threads import Threads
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


def test_swaps_find_the_backup_that_suits_the_first_source():
    """`near` is the second cheapest, but fails together with `home`."""
    model = scndlang.loads("""
        product p
        type site, shop
        site home { supplies p at 1 }
        site near { supplies p at 2 }
        site far { supplies p at 5 }
        site costly { supplies p at 9 }
        shop s { demand p = 10; shortage = 100; max_sources = 2 }
        lane site -> shop { cost = 0 }
        scenario calm { probability = 0.8 }
        scenario flood { probability = 0.2; disrupt home; disrupt near }
    """)
    program = Program(model._network)
    state = SearchState(program, 1e-4, Control())
    benders = Decomposition(Subproblems(state, Threads(program, "benders", 1, Control())))
    home_and_near = np.array([1.0, 1.0, 0.0, 0.0])
    benders.evaluate(home_and_near)
    assert state.objective == pytest.approx(0.8 * 10 + 0.2 * 1000)
    SourceSwaps(benders).step()
    assert state.objective == pytest.approx(0.8 * 10 + 0.2 * 50)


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


@pytest.mark.parametrize("method", ["benders", "path"])
@pytest.mark.parametrize("shortage", ["", "; shortage = 50"])
def test_without_capacities_one_cut_knows_the_cost_of_every_assignment(method, shortage):
    shape = SingleSourced(3, 5, spare=100)
    program = Program(scndlang.loads(shape.text.replace("; max_sources", f"{shortage}; max_sources"))._network)
    network, rng = program.network, np.random.default_rng(0)

    def drawn():
        sources, y = rng.integers(3, size=5), np.ones(len(network.choices))
        y[network.lanes.gate] = sources[network.lanes.destination - 3] == network.lanes.origin
        return y, sum(shape.demand[j] * shape.rate[i][j] for j, i in enumerate(sources))

    (evaluation,) = Threads(program, method, 1, Control()).evaluate(drawn()[0], [0], EXACT, False)
    for y, cost in (drawn() for _ in range(10)):
        assert evaluation.cut.at(y) * program.money == pytest.approx(cost)
