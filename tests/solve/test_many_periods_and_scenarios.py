"""Models that are small but for their number of periods or scenarios."""

import math
import tracemalloc

import numpy as np
import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solve.benders.decomposition import Decomposition
from scndlang.solve.benders.subproblems.base import Subproblems
from scndlang.solve.benders.workers.threads import Threads
from scndlang.solve.control import Control, Options
from scndlang.solve.run import solve_network
from scndlang.solve.search import settings
from scndlang.solve.search.state import SearchState

TWO_DEPOTS = """
    product g
    type place
    place near { supplies g at 1; capacity = 15; fixed_cost = size * 3 }
    place far { supplies g at 4; fixed_cost = size * 2 }
    place shop { demand g = 10; shortage = 9 }
    lane near, far -> shop { cost = 0 }
"""


def cost(demand, near, far):
    """Of one period, by arithmetic."""
    cheap = np.minimum(demand, 15) * near
    return cheap + (demand - cheap) * (4 if far else 9) + 3 * near + 2 * far


def least(risk):
    return min(risk(near, far) for near in (0, 1) for far in (0, 1))


def by_periods(count):
    text = f"let size = {count}\nperiods 1..{count}{TWO_DEPOTS}"
    return text + "for t in period { during t { scale demand by 1 + t.index / size } }\n"


def by_scenarios(count, objective):
    text = (
        f'let size = 1{TWO_DEPOTS}for s in 1..{count} {{ scenario "s{{s}}" {{ scale demand by 1 + s / {count} }} }}\n'
    )
    return text + objective


def demands(count):
    return 10 * (1 + np.arange(1, count + 1) / count)


def solved(text):
    return solve_network(scndlang.loads(text)._network, Options("benders", gap=1e-8, workers=1))


def test_blocks_of_periods_break_where_a_scenario_becomes_known():
    outage = (
        "scenario normal { probability = 0.9 }\nscenario fire { probability = 0.1; during 42..77 { disrupt near } }"
    )
    is_lost = np.isin(np.arange(1, 101), np.arange(42, 78))

    def expected(near, far):
        usual = cost(demands(100), near, far)
        return 0.9 * usual.sum() + 0.1 * np.where(is_lost, cost(demands(100), 0, far) + 3 * near, usual).sum()

    result = solved(by_periods(100) + outage)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least(expected)))


def tail(costs):
    return np.sort(costs)[-len(costs) // 10 :].mean()


RISKS = {
    "minimize cvar(cost, 90%)": tail,
    "minimize worst(cost)": np.max,
    "minimize 0.7 * expected(cost) + 0.3 * cvar(cost, 90%)": lambda costs: 0.7 * costs.mean() + 0.3 * tail(costs),
    "require cvar(cost, 90%) <= 40": lambda costs: costs.mean() if tail(costs) <= 40 else math.inf,
    "require worst(cost) <= 30": lambda costs: math.inf,
}


@pytest.mark.parametrize("statement", RISKS)
def test_many_scenarios_share_one_variable_for_each_tail(statement, monkeypatch):
    monkeypatch.setattr(settings, "GROUPS", 3)
    result = solved(by_scenarios(40, statement))
    expected = least(lambda near, far: RISKS[statement](cost(demands(40), near, far)))
    assert (result.objective or math.inf, result.bound or math.inf) == pytest.approx((expected, expected))


def test_the_master_is_no_larger_for_more_scenarios(monkeypatch):
    monkeypatch.setattr(settings, "GROUPS", 3)

    def shape(count):
        program = Program(scndlang.loads(by_scenarios(count, "minimize cvar(cost, 90%)"))._network)
        subproblems = Subproblems(SearchState(program, 0.0, Control()), Threads(program, "benders", 1, Control()))
        benders = Decomposition(subproblems)
        benders.evaluate(np.ones(2))
        benders.master.solve(benders.master.box)
        return benders.master.lp.lp.matrix.columns.shape

    assert shape(40) == shape(80)


def test_memory_grows_no_faster_than_the_periods():
    def peak(count):
        network = scndlang.loads(by_periods(count))._network
        tracemalloc.start()
        solve_network(network, Options("benders", gap=0.5, workers=1))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(30)  # imports and buffers
    assert peak(750) < 3.3 * peak(250)


def test_a_stop_is_heeded_while_the_subproblems_are_built(monkeypatch):
    network = scndlang.loads(by_scenarios(300, "maximize expected(revenue - cost)\nnode shop { price g = 5 }"))._network
    built = []
    scenario = Program.scenario
    monkeypatch.setattr(Program, "scenario", lambda *each: built.append(1) or scenario(*each))
    monkeypatch.setattr(Control, "remaining", property(lambda _: 0.0 if len(built) >= 10 else math.inf))
    assert solve_network(network, Options("benders", workers=1)).status == "unknown"
    assert len(built) == 10
