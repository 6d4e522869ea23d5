"""The arc method: what it does with a solver that is wrong, ties, and stopping."""

import math
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import scndlang
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.solve.arc.method import solve_arc
from scndlang.solve.arc.mip import Answer, solve_with_highs
from scndlang.solve.control import Control, Options
from scndlang.solve.run import solve_network

MEANING = Path(__file__).parents[1] / "cases" / "faults" / "meaning"
SITES = """
product g
type site
site a { supplies g at 1; fixed_cost = 30 }
site b { supplies g at 2; fixed_cost = 10 }
site c { demand g = 10 }
lane a, b -> c { cost = 0 }
"""


def transport(size):
    """Each of some sources can send 1, and each of as many sinks wants 1."""
    one, each = np.ones((1, size)), sparse.eye_array(size)
    matrix = sparse.csr_array(sparse.vstack([sparse.kron(each, one), sparse.kron(one, each)]))
    cost, ones = np.random.default_rng(0).random(size * size), np.ones(2 * size)
    return Mip(cost, 0.0, 0 * cost, 1 + 0 * cost, np.zeros(0, dtype=int), matrix, ones, ones)


class AfterSomeLooks(Control):
    """It runs out once it has been asked so often, however fast the machine is."""

    looks = 0

    @property
    def remaining(self):
        self.looks += threading.current_thread().name == self.asker
        return math.inf if self.looks < 3 else 0.0


def test_a_solver_without_whole_numbers_stops_and_leaves_no_thread():
    control = AfterSomeLooks()
    control.asker = "scndlang HiGHS"
    assert not solve_with_highs(transport(200), 0.0, control, print).is_finished
    assert control.asker not in [thread.name for thread in threading.enumerate()]


def test_a_design_that_is_rejected_is_set_aside():
    """This solver sees no demand, so it offers one useless design after another."""
    offered = []

    def blind(mip, gap, control, report, hints):
        lower = np.where(mip.row_lower == mip.row_upper, 0.0, mip.row_lower)
        answer = solve_with_highs(Mip(**{**vars(mip), "row_lower": lower}), gap, control, report, hints)
        offered.append(answer.x)
        return answer

    outcome = solve_arc(Program(scndlang.loads(SITES)._network), 1e-6, Control(), blind)
    assert (outcome.plan.objective, outcome.bound) == (30, pytest.approx(30))
    assert len(offered) > 2


def test_a_false_optimum_of_presolve_is_found_out():
    def presolving_wrongly(mip, gap, control, report, hints):
        answer = solve_with_highs(mip, gap, control, report, hints)
        if not hints.presolve:
            return answer
        x = np.ones(len(mip.cost))
        return Answer(x, 100 * answer.bound, True)

    outcome = solve_arc(Program(scndlang.loads(SITES)._network), 1e-6, Control(), presolving_wrongly)
    assert (outcome.plan.objective, outcome.bound) == (30, pytest.approx(30))


def test_a_start_is_kept_if_there_is_no_time_to_beat_it():
    model = scndlang.loads(SITES)
    start = model.solve()._result.accounts.plan
    outcome = solve_arc(Program(model._network), 1e-6, Control(), lambda *_: Answer(None, -math.inf, False), start)
    assert outcome.plan.objective == 30 and outcome.bound < 30


def test_an_objective_near_zero_is_proven_and_leaves_no_stray_quantity():
    solution = scndlang.load(MEANING / "least_co2_has_no_stray_flow.scnd").solve(gap=1e-7)
    assert (solution.status, solution.objective, solution.flows["from"].tolist()) == ("optimal", 10, ["solar"])
    solution = scndlang.load(MEANING / "profit_has_no_stray_shortage.scnd").solve(gap=1e-7)
    assert (solution.status, solution.objective, len(solution.shortages)) == ("optimal", -10, 0)


@pytest.mark.parametrize(
    ("more", "opened"),
    [
        ("minimize expected(output(site))", ["b"]),
        ("minimize open(site)", ["b"]),
        ("node a { fixed_cost = 1 }\nminimize expected(output(site))", ["a"]),
        ("minimize expected(cost + output(b))", ["b"]),
        ("node a { fixed_cost = 15 }\nminimize expected(cost + 0.5 * output(a))", ["a"]),
    ],
)
def test_of_designs_that_tie_the_cheapest_is_taken(more, opened):
    assert list(scndlang.loads(SITES + more).solve("arc").design.open) == opened


def test_nothing_is_expanded_that_the_objective_does_not_need():
    text = SITES + "node b { capacity = 4; expand up to 100 at 1 }\nminimize expected(output(a))"
    assert scndlang.loads(text).solve("arc").design.expansion == {"b": 6}


def test_progress_has_the_users_own_figures_under_maximize():
    seen = []
    scndlang.loads(SITES + "node c { price = 10 }").solve(progress=seen.append)
    assert (seen[-1].objective, seen[-1].bound, seen[-1].gap) == (70, 70, 0)
    assert replace(seen[-1], bound=77.0).gap == pytest.approx(0.1)


def test_the_solver_is_told_the_number_of_workers():
    told = []

    def listening(mip, gap, control, report, hints):
        told.append(hints.threads)
        return solve_with_highs(mip, gap, control, report, hints)

    solve_network(scndlang.loads(SITES)._network, Options("arc", workers=1, engine=listening))
    assert told == [1]
