"""What is done to every method's plan: the best flows after an early stop, and the choice among equal plans."""

import math

import numpy as np
import pytest

import scndlang
from scndlang.analysis.stress.outages import Outages, Target, Timing
from scndlang.analysis.stress.past import Past
from scndlang.analysis.time_limit import Budget
from scndlang.formulation.program import Program
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Outcome
from scndlang.solve import ties
from scndlang.solve.control import Control, Options
from scndlang.solve.run import solve_network
from scndlang.solve.search import settings
from scndlang.solve.ties import ROUGH_FLOWS, UNBROKEN_TIES, Finisher, draws

# The chip reserve is needed only in the fire. A draw in `costly_paint` is made good later at the same cost.
CHIPS = """
periods 1..6
material chip, paint
type supplier, plant
supplier fab { supplies chip at 10; capacity = 200 }
supplier mixer { supplies paint at 1 }
plant works { demand chip = 100; demand paint = 100; shortage = 500; reserve chip up to unlimited at 2 }
lane supplier -> plant { cost = 0 }
scenario calm { probability = rest }
scenario fire { probability = 2%; during 2..3 { disrupt fab } }
scenario costly_paint { probability = 40%; during 2..3 { scale cost at mixer by 1.1 } }
"""
VARIANTS = {
    "put back": "",
    "restocked at the usual price": "node works { restock chip = 10 }",
    "restocked at a higher price": "node works { restock chip = 14 }",
    "with a lead time": "lane fab -> works { lead_time = 1 }",
    "with a customer": "plant shop { demand paint = 5 }; lane works -> shop { cost = 1 }",
    "worst cost": "minimize worst(cost)",
    "a rule across scenarios": "require expected(short(works)) <= 1",
    "no cost in the objective": "minimize expected(short(works))",
}


@pytest.fixture(params=["small", "large"])
def size(request, monkeypatch):
    """Large models are evaluated by the decomposition, and keep their deliveries while ties are broken."""
    if request.param == "large":
        monkeypatch.setattr(settings, "SMALL_MODEL", 0)
        monkeypatch.setattr(ties, "LARGE_SCENARIO", 0)


def network_of(text):
    return scndlang.loads(text)._network


def drawn(network, operation):
    return draws(network)[operation.activity] @ operation.quantity


def solved(network, method="arc"):
    return solve_network(network, Options(method, workers=1))


@pytest.mark.parametrize("method", ["arc", "benders"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_reserve_is_drawn_only_where_that_helps(variant, method, size):
    network = network_of(CHIPS + VARIANTS[variant])
    result = solved(network, method)
    assert result.status == "optimal"
    calm, fire, costly_paint = (drawn(network, each) for each in result.accounts.plan.operations)
    assert (calm, costly_paint) == (0, 0)
    assert fire == pytest.approx(200, abs=0.1)


def test_a_draw_that_saves_money_is_kept():
    network = network_of(CHIPS.replace("at mixer", "at fab"))
    assert drawn(network, solved(network).accounts.plan.operations[2]) == pytest.approx(200)


def test_stress_leaves_a_reserve_alone_when_something_else_is_lost():
    network = network_of(CHIPS + "node works { restock chip = 10 }")
    design = solved(network).accounts.plan.design
    outages = Outages(Past(network, design, None, Budget(Options())), 0, Timing(0, 2))
    fab, mixer = (drawn(network, outages.route(Target((node,))).operation) for node in (0, 1))
    assert (fab, mixer) == (pytest.approx(200), 0)


def finished_late(network, plan):
    """Return the outcome of a search that found this plan and no bound, and then ran out of time."""
    outcome = Outcome(plan, -math.inf)
    Finisher(Program(network), 1e-4, Control(0), 1, True, None).finish(outcome)
    return outcome


@pytest.fixture
def wasteful():
    """A feasible plan that serves nothing: the best one where a shortage is free."""
    reserve = "reserve chip at works = 200\n"
    network = network_of(CHIPS + reserve)
    plan = solved(network_of(CHIPS.replace("shortage = 500", "shortage = 0") + reserve)).accounts.plan
    return network, plan._replace(objective=Accounts(network, plan).objective)


def test_an_early_stop_gets_the_best_flows_of_its_design(wasteful, size, monkeypatch):
    monkeypatch.setattr(ties, "OVERTIME", math.inf)
    network, plan = wasteful
    outcome = finished_late(network, plan)
    assert plan.objective == pytest.approx(400 + 1200 * 500)
    assert outcome.plan.objective == pytest.approx(400 + 600 * 11 + 0.4 * 20)
    assert np.array_equal(outcome.plan.design, plan.design)
    assert not outcome.diagnostics


def test_flows_that_there_was_no_time_to_improve_get_a_warning(wasteful, size, monkeypatch):
    monkeypatch.setattr(ties, "OVERTIME", 0.0)
    monkeypatch.setattr(ties, "OVERTIME_SHARE", 0.0)
    outcome = finished_late(*wasteful)
    assert outcome.plan is wasteful[1]
    assert ROUGH_FLOWS in outcome.diagnostics


def test_ties_that_there_was_no_time_to_break_get_a_warning(monkeypatch):
    network = network_of(CHIPS)
    plan = solved(network).accounts.plan
    monkeypatch.setattr(ties, "OVERTIME", 0.0)
    monkeypatch.setattr(ties, "OVERTIME_SHARE", 0.0)
    outcome = Outcome(plan, plan.objective)
    Finisher(Program(network), 1e-4, Control(0), 1, False, None).finish(outcome)
    assert outcome.diagnostics == [UNBROKEN_TIES]


SITES = """
product g
type site, shop
site a { supplies g at 1; fixed_cost = 30 }
site b { supplies g at 2; fixed_cost = 10 }
site c { supplies g at 2; fixed_cost = 50 }
shop s { demand g = 10; shortage = 9 }
lane site -> shop { cost = 0 }
scenario one {}
scenario two { scale demand by 1.5 }
"""


@pytest.mark.parametrize("method", ["arc", "benders", "path"])
def test_no_lp_is_solved_again_where_nothing_can_tie(method, monkeypatch):
    monkeypatch.setattr(ties, "CheckedLp", None)
    monkeypatch.setattr(ties, "evaluate", None)
    assert solved(network_of(SITES), method).objective == pytest.approx(35)


@pytest.mark.parametrize("method", ["arc", "benders"])
def test_the_cheapest_of_equal_designs_comes_first_and_the_alternatives_differ(method, size):
    result = solve_network(network_of(SITES + "minimize worst(short(s))"), Options(method, workers=1, alternatives=6))
    designs = [tuple(each.accounts.plan.design) for each in (result, *result.alternatives)]
    assert designs[0] == (0, 1, 0)
    assert len(set(designs)) == 7 and (0, 0, 0) not in designs
