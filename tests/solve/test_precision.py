"""What the search does where numbers lie far apart, or an objective is 0; and with whole numbers above 1."""

import itertools

import numpy as np
import pytest

import scndlang
from scndlang.solution.plan import Outcome
from scndlang.solve import run
from scndlang.solve.control import Options
from scndlang.solve.decomposition.branching import Box
from scndlang.solve.decomposition.cuts import Cut
from scndlang.solve.decomposition.steep_cuts import flattened
from tests.solve.far_apart import FarApart
from tests.solve.shapes import depots

METHODS = ("arc", "benders", "path")
TWO_SITES = """product g
type site, shop
site a { supplies g at 1e-9; fixed_cost = 0.2 }
site b { supplies g at 4e-9 }
shop c { demand g = 1e8; shortage = 1e12 }
lane site -> c { cost = 0 }
"""


@pytest.mark.parametrize("seed", range(40))
def test_a_flattened_cut_is_valid_everywhere_and_keeps_its_value_up_to_the_cap(seed):
    rng = np.random.default_rng(seed)
    box, is_integer = Box(np.zeros(5), np.array([1.0, 1, 1, 3, 2])), np.arange(5) < 4
    designs = [np.array(each) for each in itertools.product((0, 1.0), (0, 1), (0, 1), range(4), (0, 0.5, 2))]
    gradient = rng.normal(size=5) * np.append(10.0 ** rng.integers(0, 7, 3), [1, 1])
    design = designs[rng.integers(len(designs))]
    cut = Cut(10.0 ** rng.integers(0, 6) - gradient @ design, gradient)
    flat = flattened(cut, design, box, is_integer, 100.0)
    assert all(flat.at(y) <= max(0.0, cut.at(y)) + 1e-6 for y in designs)
    assert flat.at(design) == pytest.approx(min(cut.at(design), 100.0))
    assert np.abs(flat.gradient).max() <= 420


@pytest.mark.parametrize("method", METHODS)
def test_a_shortage_cost_that_means_never_hides_no_small_cost(method):
    solution = scndlang.loads(TWO_SITES).solve(method, gap=1e-7)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(0.3))


@pytest.mark.parametrize("method", METHODS)
def test_such_a_shortage_is_paid_in_full_where_it_cannot_be_avoided(method):
    text = TWO_SITES + "scenario calm { probability = rest }\nscenario flood { probability = 1%; disrupt site }"
    solution = scndlang.loads(text).solve(method, gap=1e-7)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(1e18))


@pytest.mark.parametrize("method", METHODS)
def test_an_optimum_of_zero_is_proven(method):
    text = depots(4, 8, 3)
    least = scndlang.loads(text).solve("arc", gap=1e-8).objective
    solution = scndlang.loads(text + f"minimize expected(cost) - {least!r}").solve(method)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(0, abs=1e-6))


def test_a_search_that_ends_without_a_proof_says_feasible_and_names_the_two_numbers(monkeypatch):
    search = run._search
    monkeypatch.setattr(run, "_search", lambda *arguments: Outcome(search(*arguments).plan, 0.25))
    solution = scndlang.loads(TWO_SITES).solve("benders")
    assert (solution.status, solution.bound) == ("feasible", 0.25)
    (warning,) = (each for each in solution.diagnostics if "double precision" in each.message)
    assert "1e+12 is too far from the 1e-09 at <text>:3" in warning.message
    assert warning.to_dict()["line"] == 5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("most", ["", "; up to 9"])
def test_whole_numbers_above_one(method, most):
    """Seven trucks carry 70 of the 74. An eighth costs 25 and saves 4 × 5."""
    solution = scndlang.loads(f"""product g
        type t
        t a {{ supplies g }}
        t c {{ demand g = 74; shortage = 5 }}
        lane a -> c {{ cost = 0 }}
        decide trucks {{ whole; cost = 25{most} }}
        require flow(a -> c) <= 10 * trucks
    """).solve(method, gap=1e-7)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(195))


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_a_reward_without_end_is_an_error_at_the_decision(method):
    text = depots(4, 8, 3) + "decide bonus\nminimize expected(cost) - bonus"
    with pytest.raises(scndlang.ModelError) as refusal:
        scndlang.loads(text).solve(method)
    assert refusal.value.diagnostics[-1].to_dict()["line"] == len(text.splitlines()) - 1


def test_a_master_that_is_feasible_only_just_is_no_solver_error():
    model = FarApart(969)
    result = run.solve_network(scndlang.loads(model.text)._network, Options("path", gap=1e-7, workers=1))
    assert (result.status, model.optimum()) == ("infeasible", np.inf)
