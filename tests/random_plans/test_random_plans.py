"""Random models that mix time and money, judged by a second reading of the manual and by what must hold of them."""

import copy
import functools
import os

import pytest

import scndlang
from tests.random_plans.plans import plan_without_foresight, random_plan, text_of
from tests.random_plans.reference import Reference

SEEDS = range(int(os.environ.get("SCNDLANG_RANDOM_PLANS", 20)))


def plan_of(seed):
    return random_plan(seed, time=seed % 5 != 0, money=seed % 5 != 1)


def solved(text, method="arc"):
    return scndlang.loads(text).solve(method, gap=1e-7, workers=1)


@functools.cache
def optimum(seed):
    return Reference(plan_of(seed)).optimum()


def close_to(value):
    return pytest.approx(value, rel=2e-6, abs=1e-6)


def feasible(seeds):
    return [(seed, plan_of(seed)) for seed in seeds if optimum(seed) is not None]


@pytest.mark.parametrize("method", ["arc", "benders"])
@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_finds_the_optimum_of_the_manuals_equations(seed, method):
    plan = plan_of(seed)
    if method == "benders" and any(block["whole",] and block["per scenario",] for block in plan.decisions.values()):
        with pytest.raises(scndlang.ModelError, match="whole"):
            solved(text_of(plan), method)
        return
    try:
        solution = solved(text_of(plan), method)
    except scndlang.ModelError as error:
        assert optimum(seed) is None
        assert "can reach the demand" in str(error)
        return
    if optimum(seed) is None:
        assert solution.status == "infeasible"
    else:
        assert (solution.status, solution.objective) == ("optimal", close_to(optimum(seed)))


def test_trucks_in_the_lead_in_agree_with_the_manuals_equations():
    for seed in SEEDS[:6]:
        plan = random_plan(seed, time=True, money=False)
        plan.decisions["trucks"] = {("whole",): False, ("per scenario",): True, ("cost",): 4}
        slow = [(1, "flow", lane) for lane, block in plan.lanes.items() if block.get(("lead_time",))]
        plan.rules = [(range(1, plan.periods + 1), None, [*slow, (-7, "trucks")], "<=", 0)]
        if (expected := Reference(plan).optimum()) is not None:
            assert solved(text_of(plan)).objective == close_to(expected), seed


def test_a_design_evaluates_to_its_own_objective(tmp_path):
    for seed, plan in feasible(SEEDS[:15]):
        solved(text_of(plan)).write(tmp_path / str(seed), only=["design"])
        design = (tmp_path / str(seed) / "design.scnd").read_text(encoding="utf-8")
        assert solved(text_of(plan) + design).objective == close_to(optimum(seed)), seed


def test_foreseeing_never_costs_more():
    gains = []
    for seed, plan in feasible(SEEDS):
        if plan.periods and len(plan.scenarios) > 1:
            plan.scenarios = {name: (p, 1, changes) for name, (p, _, changes) in plan.scenarios.items()}
            gains.append((optimum(seed) - solved(text_of(plan)).objective) * (-1 if plan.has_prices else 1))
    assert min(gains) > -1e-4
    assert max(gains) > 1


@pytest.mark.parametrize("seed", [5, 19, *SEEDS[30:]])
def test_no_foresight_has_the_optimum_of_the_manuals_equations(seed):
    plan = plan_without_foresight(seed)
    expected = Reference(plan).optimum()
    for method in ("arc", "benders"):
        assert solved(text_of(plan), method).objective == (None if expected is None else close_to(expected))


def test_without_lead_times_no_foresight_never_costs_less():
    losses = []
    for seed in [8, 12, 24, *SEEDS[30:]]:
        plan = plan_without_foresight(seed)
        for block in plan.lanes.values():
            block.pop(("lead_time",), None)
        blind = solved(text_of(plan), "benders").objective
        plan.no_foresight = False
        if blind is not None:
            losses.append((blind - solved(text_of(plan), "benders").objective) * (-1 if plan.has_prices else 1))
    assert min(losses) > -1e-4
    assert max(losses) > 1


def test_maximizing_profit_is_minimizing_its_negative():
    priced = [(seed, plan) for seed, plan in feasible(SEEDS) if plan.has_prices]
    assert len(priced) > 3
    for seed, plan in priced:
        terms = [(w, risk, ", 0.75" * (risk == "cvar")) for w, risk in plan.objective or [(1, "expected")]]
        mirror = " + ".join(f"{weight} * {risk}(cost - revenue{level})" for weight, risk, level in terms)
        assert solved(f"{text_of(plan)}minimize {mirror}").objective == close_to(-optimum(seed)), seed


@pytest.mark.parametrize("seed", range(8))
def test_identical_periods_without_stock_cost_what_one_does_times_their_number(seed):
    one = random_plan(seed, time=False)
    one.rules, one.decisions = [], {}
    for customer in ("c1", "c2"):
        one.nodes[customer]["shortage",] = 30
    three = copy.deepcopy(one)
    three.periods = 3
    for block in (*three.nodes.values(), *three.lanes.values()):
        for layer in (block, *block.get(("options",), {}).values()):
            layer.update({key: 3 * layer[key] for key in [("fixed_cost",), ("closing_cost",)] if key in layer})
            if ("expand",) in layer:
                layer["expand",] = layer["expand",][0], 3 * layer["expand",][1]
    single, repeated = solved(text_of(one)), solved(text_of(three))
    assert repeated.status == single.status
    assert single.status == "infeasible" or repeated.objective == close_to(3 * single.objective)
