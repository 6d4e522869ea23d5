"""What the search does where numbers lie far apart, or an objective is 0; and with whole numbers above 1."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import scndlang
from scndlang.solution.plan import Outcome
from scndlang.solve import run
from scndlang.solve.benders.cuts.lagrangian import Cut
from scndlang.solve.benders.cuts.pool import flattened
from scndlang.solve.control import Options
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
    upper, is_integer = np.array([1.0, 1, 1, 3, 2]), np.arange(5) < 4
    designs = [np.array(each) for each in itertools.product((0, 1.0), (0, 1), (0, 1), range(4), (0, 0.5, 2))]
    gradient = rng.normal(size=5) * np.append(10.0 ** rng.integers(0, 7, 3), [1, 1])
    design = designs[rng.integers(len(designs))]
    cut = Cut(10.0 ** rng.integers(0, 6) - gradient @ design, gradient)
    flat = flattened(cut, design, upper, is_integer, 100.0)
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
    search = run._Run._search
    monkeypatch.setattr(run._Run, "_search", lambda *arguments: Outcome(search(*arguments).plan, 0.25))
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


@pytest.mark.parametrize("method", ["benders", "path"])
def test_prices_that_an_infeasible_design_left_behind_do_not_blur_the_bound(method):
    model = scndlang.loads("""
        product g
        type site, shop
        site s0 { supplies g at 6.3; fixed_cost = 474 }
        site s1 { supplies g at 19.9 }
        site s1 { option o0 { fixed_cost = 584; capacity = 1e12 }; option o1 { fixed_cost = 1.6e2; capacity = 39 } }
        site s2 { supplies g at 7.2; capacity = 39 }
        site s3 { supplies g at 26.8 }
        shop c0 { demand g = 52 }
        shop c1 { demand g = 26; shortage = 136.3 }
        lane s0 -> c0 { cost g = 2.7 }
        lane s1 -> c0 { cost g = 8.4 }
        lane s1 -> c1 { cost g = 4.4e9 }
        lane s2 -> c1 { cost g = 8.6 }
        require flow(s1 -> c0) <= 1e15 * (1 - open(s0))
    """)
    solution = model.solve(method, gap=1e-7, workers=1)
    assert solution.status == "optimal"
    assert solution.bound <= solution.objective == pytest.approx(474 + 52 * (6.3 + 2.7) + 26 * (7.2 + 8.6))


def test_the_tree_does_not_count_up_a_whole_number_for_ever():
    """With ceilings of 1e8 the cuts are too blurred to rule out any number of batches."""
    model = scndlang.loads("""
        periods 1..2
        material part
        product good
        product spare { needs part = 2 }
        type site
        site a { supplies good at 1; supplies part at 0.2; makes spare at 0.01; fixed_cost = 204 }
        site b { supplies good at 900; supplies spare at 5; capacity = 0; expand up to unlimited at 0.01 }
        site w { stores at 0.001; reserve spare up to unlimited at 0; fixed_cost = 15 }
        site c { demand good = 10; shortage = 50; price good = 100 }
        lane a, b -> w { cost = 0.2 }
        lane a, b, w -> c { cost good = 1 }
        lane a -> w { fixed_cost = 9 }
        decide batches { whole; cost = 1 }
        require output(a, good) == 2800 * batches
        require flow(b -> w) >= 5000 * flow(a -> c)
        minimize expected(cost - 0.1 * stock(w, spare))
    """)
    result = run.solve_network(replace(model._network, most_surplus=(0.0, 1e8, 1e8)), Options("benders", workers=1))
    assert result.bound <= result.objective == pytest.approx(2 * 10 * 50)
    assert result.statistics["nodes"] < 1_000
