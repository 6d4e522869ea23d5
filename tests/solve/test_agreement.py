"""The three methods against known answers, brute force, and each other."""

import json
import math
from pathlib import Path

import pytest

import scndlang
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network
from tests.solve.brute_force import brute_force, design_count
from tests.solve.random_models import random_model

CASES = Path(__file__).parents[1] / "cases" / "solve"
EXPECTED = json.loads((CASES / "expected.json").read_text())
METHODS = ("arc", "benders", "path")
REFUSED = {("service_on_average.scnd", "path")}


def optimum(model, method):
    """None where the method cannot express the model."""
    try:
        result = solve_network(model._network, Options(method, gap=1e-7))
    except scndlang.ModelError:
        return None
    assert result.status in ("optimal", "infeasible")
    return result.objective if result.status == "optimal" else math.inf


def optima(model):
    found = {method: optimum(model, method) for method in (*METHODS, "auto")}
    assert found["arc"] is not None
    assert found["auto"] is not None
    return {method: value for method, value in found.items() if value is not None}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", EXPECTED)
def test_known_answers(case, method):
    expected = None if (case, method) in REFUSED else pytest.approx(EXPECTED[case].get("objective", math.inf))
    assert optimum(scndlang.load(CASES / case), method) == expected


def few_designs(seeds, **how):
    models = ((seed, scndlang.loads(random_model(seed, **how))) for seed in seeds)
    return [(seed, model) for seed, model in models if design_count(model._network) <= 48]


@pytest.mark.parametrize("coupled", [False, True])
def test_every_method_matches_brute_force(coupled):
    expectations = []
    for seed, model in few_designs(range(30, 56), coupled=coupled):
        expectations.append(brute_force(model._network))
        for method, found in optima(model).items():
            assert found == pytest.approx(expectations[-1], rel=1e-6), (seed, method)
    assert sum(map(math.isfinite, expectations)) >= 4
    assert math.inf in expectations


@pytest.mark.parametrize(("size", "seed"), [(2, seed) for seed in range(20)] + [(3, seed) for seed in range(6)])
def test_methods_agree_on_larger_models(size, seed):
    found = optima(scndlang.loads(random_model(seed, size)))
    assert found == pytest.approx(dict.fromkeys(found, found["arc"]), rel=1e-6)


@pytest.mark.parametrize(("quantity", "money"), [(1e6, 1), (1e-6, 1), (1e3, 1e8), (1, 1e-6)])
@pytest.mark.parametrize("seed", range(5))
def test_units_change_nothing(seed, quantity, money):
    expected = optimum(scndlang.loads(random_model(seed, 2)), "arc")
    for method, found in optima(scndlang.loads(random_model(seed, 2, quantity, money))).items():
        assert found / money == pytest.approx(expected, rel=1e-6), method


@pytest.mark.parametrize("method", METHODS)
def test_a_tiny_demand_beside_a_vast_one_opens_its_site(method):
    solution = scndlang.loads("""
        product p
        type site { supplies p }
        type shop
        site big { fixed_cost = 10 }
        site little { fixed_cost = 500 }
        shop city { demand p = 1e9 }
        shop hut { demand p = 1 }
        lane big -> city { cost = 1e-6 }
        lane little -> city { cost = 2e-6 }
        lane little -> hut { cost = 0 }
    """).solve(method)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(1510)
    assert dict(zip(solution.flows["to"], solution.flows.quantity, strict=True)) == {"city": 1e9, "hut": 1}
