"""Scenarios that share periods, or that a rule or the objective ties together, by `benders`."""

import math

import numpy as np
import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.benders.subproblems.lp import ArcSolver
from scndlang.solve.benders.subproblems.partition import partition_of
from scndlang.solve.control import Control, Options
from scndlang.solve.search import settings
from scndlang.solve.search.loop import Search
from scndlang.solve.search.portfolio import Portfolio
from scndlang.solve.search.state import SearchState
from tests.solve.shapes import depots

PERIODS = """
    periods 1..4
    during 3 { scale demand by 1.4 }
    node shop { backlog = 9 }
    scenario calm { probability = 0.6 }
    scenario early { probability = 0.2; during 1..2 { disrupt w by 70% } }
    scenario late { probability = 0.2; during 3 { disrupt d0; disrupt w by 40% } }
    node w { capacity = 260 }
"""
STOCK = """
    node depot { stores product at 0.2; reserve product up to unlimited at 0.5; restock product = 20 }
    lane w -> depot { lead_time = 1 }
"""
ACROSS = {
    "mean": "require expected(short(shop)) <= 1",
    "tail": "require cvar(short(shop), 50%) <= 3",
    "against the mean": "require flow(w -> d0) <= 1.1 * expected(flow(w -> d0))",
    "objective": "minimize expected(cost) + 40 * worst(short(shop))",
    "worst cost": "minimize worst(cost)",
}


def over_time(extra, seed=0):
    return scndlang.loads(depots(3, 6, 0, seed) + PERIODS + extra)


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(settings, "FEW_ACTIVITIES", 0)
    monkeypatch.setattr(settings, "SMALL_MODEL", 0)


def agree(model):
    by_arcs, decomposed = (model.solve(method, gap=1e-7, workers=1) for method in ("arc", "benders"))
    assert (by_arcs.status, decomposed.status) == ("optimal", "optimal")
    assert decomposed.objective == pytest.approx(by_arcs.objective, rel=1e-6)
    return by_arcs, decomposed


@pytest.mark.parametrize("statement", ACROSS.values(), ids=ACROSS)
def test_a_statement_across_scenarios(statement):
    agree(scndlang.loads(depots(3, 6, 3).replace("shortage = 60", "shortage = 9") + statement))


@pytest.mark.parametrize("extra", ["", STOCK, STOCK + ACROSS["mean"], STOCK + ACROSS["worst cost"]])
def test_the_tactics_for_large_models_keep_the_optimum(as_if_large, extra):
    agree(over_time(extra))


def test_an_objective_without_cost_gets_the_cheapest_of_its_designs():
    model = scndlang.loads(depots(4, 6, 2) + "minimize expected(short(shop))")
    by_arcs, decomposed = agree(model)
    assert decomposed.design.open == by_arcs.design.open
    assert len(decomposed.design.open) < 4


def test_like_periods_are_solved_once():
    model = scndlang.loads(depots(3, 6, 0) + PERIODS.replace("node shop { backlog = 9 }", ""))
    assert len(partition_of(Program(model._network), Control()).examples) == 4 + 2 + 1
    agree(model)


def whole_designs(program, rng, count):
    for _ in range(count):
        y = np.zeros(len(program.is_integer))
        for node in program.network.nodes:
            if node.options and rng.random() < 0.7:
                y[rng.choice(node.options)] = 1.0
                y[list(node.reserves)] = rng.random() * 60 / program.choice_unit[list(node.reserves)]
        yield y


MUCH_WAITING = "node shop { backlog = 0.3 }\nduring 1 { scale demand by 2 }\n"
NARROW_LANES = "lane depot -> shop { capacity = 25 }\nscenario early { during 2 { disrupt d1 } }"


@pytest.mark.parametrize(
    "extra", ["", STOCK.replace("lead_time = 1", "lead_time = 0"), STOCK, MUCH_WAITING, MUCH_WAITING + NARROW_LANES]
)
def test_cuts_over_periods_hold_at_every_design(as_if_large, extra):
    """Those from time-aggregated duals, and those that count on the backlog."""
    program, rng = Program(over_time(extra, seed=1)._network), np.random.default_rng(0)
    foreseen = partition_of(program, Control(), is_wait_and_see=True)
    designs = list(whole_designs(program, rng, 8))
    points = [*designs[:2], *(np.mean(designs[at : at + 3], axis=0) for at in (0, 2, 5))]
    for index in range(3):
        solver = ArcSolver(foreseen.layout(index), program.scenario(index), 0.0, Control())
        costs = [solver.evaluate(y).cost for y in designs]
        assert all(map(math.isfinite, costs))
        relaxations = foreseen.solver(index), foreseen.solver(~index)
        assert [solver.evaluate(y).cut.at(y) for y in designs] == pytest.approx(costs, rel=1e-7)
        for point in points:
            relaxed = [each.evaluate(point, 0.0, False).cut for each in relaxations]
            for cut in (solver.evaluate(point).cut, *relaxed):
                assert all(cut.at(y) <= cost + 1e-7 * cost for y, cost in zip(designs, costs, strict=True))


def test_a_unit_that_may_wait_counts_once_in_a_cut():
    """Half a depot can carry half of all the demand, not half of all the demand so far in each period."""
    model = scndlang.loads("""
        product p
        periods 1..4
        type place
        place depot { supplies p; fixed_cost = 1 }
        place shop { demand p = 10; shortage = 100; backlog = 0 }
        lane depot -> shop { cost = 0 }
    """)
    program = Program(model._network)
    half = np.full(1, 0.5)
    cut = ArcSolver(Layout(program), program.scenario(0), 0.0, Control()).evaluate(half).cut
    assert cut.at(half) * program.money == pytest.approx(100 * 4 * 10 / 2)


def test_the_root_of_a_rule_across_scenarios_gives_a_bound_before_any_node(as_if_large):
    model = scndlang.loads(depots(4, 10, 6).replace("shortage = 60", "shortage = 9") + ACROSS["mean"])
    state = SearchState(Program(model._network), 1e-4, Control())
    portfolio = Portfolio(state, "benders", Options(workers=1))
    Search(state, lambda: portfolio.model_tasks(state)).run(until=lambda: state.is_rounded)
    assert state.statistics["nodes"] == 0
    optimum = model.solve("arc").objective
    assert 0.85 * optimum < state.bound <= optimum


def test_a_large_unrelated_side_excuses_no_shortfall():
    model = scndlang.loads("""
        product p, q
        type place
        place mine { supplies p at 1e-9 }
        place little { supplies q; capacity = 9.999; expand up to 1 at 1000 }
        place city { demand p = 1e14 }
        place hut { demand q = 10 }
        lane mine -> city { cost = 0 }
        lane little -> hut { cost = 0 }
        require flow(mine -> city) <= 1e15
    """)
    assert model.solve("benders", gap=1e-8).objective == pytest.approx(1e5 + 1, rel=1e-8)
