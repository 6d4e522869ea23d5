"""Every method against exact optima, on models whose numbers lie far apart.

A longer run, which lists each seed that goes wrong; exact optima stay in pytest's cache:

    SCNDLANG_SEEDS=0:2000 SCNDLANG_METHODS=arc,benders pytest tests/solve/test_far_apart.py -s

`SCNDLANG_SEEDS=17:18` also prints that one model.
"""

import hashlib
import math
import os
from pathlib import Path

import pytest

import scndlang
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network
from tests.solve import exact_lp, far_apart

SEEDS = range(*map(int, os.environ.get("SCNDLANG_SEEDS", "0:36").split(":")))
METHODS = os.environ.get("SCNDLANG_METHODS", "arc,benders,path").split(",")
JUDGE = b"".join(Path(module.__file__).read_bytes() for module in (exact_lp, far_apart))
ACCURACY = 1e-6


@pytest.fixture(scope="module")
def models(request):
    """Each seed, with its model, its network and its exact optimum."""
    cache = getattr(request.config, "cache", None)
    key = f"far_apart/{hashlib.sha256(JUDGE).hexdigest()[:16]}"
    known = cache.get(key, {}) if cache else {}
    drawn = {seed: far_apart.FarApart(seed) for seed in SEEDS}
    known |= {str(seed): float(model.optimum()) for seed, model in drawn.items() if str(seed) not in known}
    if cache:
        cache.set(key, known)
    return [(seed, model, scndlang.loads(model.text)._network, known[str(seed)]) for seed, model in drawn.items()]


def fault(result, exact):
    """What is untrue in a result, if anything."""
    slack = ACCURACY * abs(exact) if exact < math.inf else 0.0
    if result.status == "infeasible":
        return None if exact == math.inf else "called infeasible"
    if result.objective is not None and result.objective < exact - slack:
        return f"{result.objective} beats the optimum"
    if result.bound is not None and result.bound > exact + slack:
        return f"{result.status} at {result.objective}, with a bound of {result.bound}"
    return None


@pytest.mark.parametrize("method", METHODS)
def test_no_answer_is_wrong_and_nearly_all_are_proven(models, method):
    wrong, unproven = [], []
    taken = [each for each in models if each[1].is_separable or method in ("arc", "auto")]
    for seed, model, network, exact in taken:
        if len(SEEDS) == 1:
            print(model.text)
        try:
            result = solve_network(network, Options(method, gap=0.1 * ACCURACY, workers=1))
        except SolverError as error:
            wrong.append(f"seed {seed}: {error}; the optimum is {exact}")
            continue
        if found := fault(result, exact):
            wrong.append(f"seed {seed}: {found}; the optimum is {exact}")
        elif result.status not in ("optimal", "infeasible"):
            unproven.append(f"seed {seed}: {result.objective} over {result.bound}; the optimum is {exact}")
    summary = f"{method}: {len(taken)} models, {len(wrong)} wrong, {len(unproven)} unproven"
    print("", *wrong, *(f"unproven {line}" for line in unproven), summary, sep="\n")
    assert not wrong, summary
    assert len(unproven) <= 0.01 * len(taken), summary


def test_an_lp_that_needed_scaling_once_goes_on_giving_unscaled_flows():
    model = far_apart.FarApart(1551)
    solution = scndlang.loads(model.text).solve("benders", gap=1e-7, workers=1)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(float(model.optimum())))


def test_the_judge_on_a_program_whose_optimum_is_plain():
    """Ten units at 2, of which 6 can be had at 1: 6 + 4 × 2. With only 3 at 2, they cannot be had."""
    rows = [{"cheap": -1, "dear": -1, exact_lp.ONE: 10}, {"cheap": 1, exact_lp.ONE: -6}]
    assert exact_lp.minimum({"cheap": 1, "dear": 2}, rows) == 14
    assert exact_lp.minimum({"cheap": 1, "dear": 2}, [*rows, {"dear": 1, exact_lp.ONE: -3}]) == math.inf
