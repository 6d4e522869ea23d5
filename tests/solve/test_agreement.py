"""The three methods against known answers, brute force, and each other."""

import json
import math
import re
from pathlib import Path

import pytest

import scndlang
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network
from scndlang.solve.search import settings
from tests.solve.brute_force import brute_force, design_count
from tests.solve.random_models import random_model

CASES = Path(__file__).parents[1] / "cases" / "solve"
EXPECTED = json.loads((CASES / "expected.json").read_text())
METHODS = ("arc", "benders", "path")
# Only `path` may refuse any of these models: for these statements, with these reasons.
PATH_REFUSES = [
    (r"require.*(expected|cvar)\((short|output)", "ties the scenarios together"),
    (r"minimize.*short", "the objective is not made of"),
    (r"require (throughput|flow)\(.*>=", "circle"),
]


def optimum(model, method):
    result = solve_network(model._network, Options(method, gap=1e-7))
    assert result.status in ("optimal", "infeasible")
    return result.objective if result.status == "optimal" else math.inf


def optima(text):
    """By each method, but for an expected refusal by `path`."""
    model = scndlang.loads(text)
    found = {method: optimum(model, method) for method in ("arc", "benders", "auto")}
    try:
        found["path"] = optimum(model, "path")
    except scndlang.ModelError as refusal:
        reason = refusal.diagnostics[-1].message
        assert any(re.search(statement, text) and words in reason for statement, words in PATH_REFUSES), reason
    return found


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", EXPECTED)
def test_known_answers(case, method):
    model = scndlang.load(CASES / case)
    if (case, method) == ("service_on_average.scnd", "path"):
        with pytest.raises(scndlang.ModelError, match="ties the scenarios together"):
            optimum(model, method)
    else:
        assert optimum(model, method) == pytest.approx(EXPECTED[case].get("objective", math.inf))


@pytest.mark.parametrize("coupled", [False, True])
def test_every_method_matches_brute_force(coupled):
    expectations = []
    for seed in range(30, 56):
        text = random_model(seed, coupled=coupled)
        if design_count(network := scndlang.loads(text)._network) <= 48:
            expectations.append(brute_force(network))
            for method, found in optima(text).items():
                assert found == pytest.approx(expectations[-1], rel=1e-6), (seed, method)
    assert sum(map(math.isfinite, expectations)) >= 4
    assert math.inf in expectations


@pytest.mark.parametrize(("size", "seed"), [(2, seed) for seed in range(12)] + [(3, seed) for seed in range(3)])
def test_methods_agree_on_larger_models(size, seed):
    found = optima(random_model(seed, size))
    assert found == pytest.approx(dict.fromkeys(found, found["arc"]), rel=1e-6)


@pytest.mark.parametrize("seed", range(20, 32))
def test_the_means_for_large_models_keep_the_optimum(seed, monkeypatch):
    """Lanes that come and go in the master, and large neighbourhoods."""
    monkeypatch.setattr(settings, "FEW_LANES", 0)
    for name in ("SCARCE_CUTS", "PLENTIFUL_CUTS"):
        monkeypatch.setattr(settings, name, getattr(settings, name)._replace(many_sites=1))
    model = scndlang.loads(random_model(seed, 2) + f"node shop {{ max_sources = {1 + seed % 2} }}")
    assert optimum(model, "benders") == pytest.approx(optimum(model, "arc"), rel=1e-6)


@pytest.mark.parametrize(("quantity", "money"), [(1e6, 1), (1e-6, 1), (1e3, 1e8), (1, 1e-6)])
@pytest.mark.parametrize("seed", range(2))
def test_units_change_nothing(seed, quantity, money):
    expected = optimum(scndlang.loads(random_model(seed, 2)), "arc")
    for method, found in optima(random_model(seed, 2, quantity, money)).items():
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
