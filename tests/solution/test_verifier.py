"""The verifier must refuse each way in which a plan can be wrong."""

from dataclasses import replace

import numpy as np
import pytest

import scndlang
from scndlang.network.operations import Kind
from scndlang.solution.plan import Operation, SolverError
from scndlang.solution.routes import Route, routes, verify_routes
from scndlang.solution.verify import verified
from tests.solve.random_models import random_model

MODEL = """
param room = 10
param most = 100
product p
type site { supplies p }
type shop
site near { capacity = room; fixed_cost = 5 }
site far { fixed_cost = 7 }
shop s { demand p = 15; shortage = 100 }
lane near -> s { cost = 1 }
lane far -> s { cost = 2 }
require output(far) <= most
"""


@pytest.fixture(scope="module")
def solved():
    model = scndlang.loads(MODEL)
    return model._network, model.solve()._result.accounts.plan


def with_quantities(plan, change):
    activity, quantity = plan.operations[0]
    return plan._replace(operations=(Operation(activity, change(quantity.copy())),))


def test_a_right_plan_passes(solved):
    assert verified(*solved).objective == pytest.approx(32)


@pytest.mark.parametrize(
    ("tamper", "fault"),
    [
        (lambda plan: plan._replace(objective=31.9), "the objective is 32, not 31.9"),
        (lambda plan: plan._replace(design=np.array([1, 0.999999])), "is 0.999999"),
        (lambda plan: plan._replace(design=np.array([1.0, 0.0])), "closed or lost"),
        (lambda plan: plan._replace(operations=()), "has no flows"),
        (lambda plan: with_quantities(plan, lambda x: 0.99 * x), "comes from nowhere"),
        (lambda plan: with_quantities(plan, lambda x: 1.01 * x), "is left over"),
        (lambda plan: with_quantities(plan, lambda x: -x), "negative"),
        (lambda plan: with_quantities(plan, lambda x: np.nan * x), "no number"),
    ],
)
def test_a_tampered_plan_is_refused(solved, tamper, fault):
    network, plan = solved
    with pytest.raises(SolverError, match=fault):
        verified(network, tamper(plan))


@pytest.mark.parametrize(("params", "fault"), [({"room": 9.99}, "is exceeded"), ({"most": 4.99}, "rule .* is broken")])
def test_a_plan_for_a_looser_model_is_refused(solved, params, fault):
    with pytest.raises(SolverError, match=fault):
        verified(scndlang.loads(MODEL, params)._network, solved[1])


def test_routes_that_do_not_make_up_the_flows_are_refused(solved):
    network, plan = solved
    first, second = routes(network, network.scenarios[0], plan.operations[0])
    crossed = [
        Route((first.activities[0], second.activities[1]), 5),
        Route((second.activities[0], first.activities[1]), 5),
        max(first, second, key=lambda route: route.quantity)._replace(quantity=5),
    ]
    for wrong in ([first], crossed):
        with pytest.raises(SolverError, match="routes failed verification"):
            verify_routes(network, plan.operations[0], wrong, network.activities.gain)


@pytest.mark.parametrize("method", ["arc", "benders", "path"])
def test_routes_start_at_a_source_and_add_up_to_the_flows(method):
    checked = 0
    for seed in (0, 1, 2, 3, 4, 5):
        text = "\n".join(line for line in random_model(seed, 2).splitlines() if not line.startswith("require"))
        model = scndlang.loads(text)
        network, accounts = model._network, model.solve(method)._result.accounts
        for scenario, operation in zip(network.scenarios, accounts.plan.operations, strict=True) if accounts else ():
            total = np.zeros(len(network.activities))
            for route in routes(network, scenario, operation):
                assert network.activities.kind[route.activities[0]] in (Kind.SUPPLY, Kind.MAKE)
                total[list(route.activities)] += route.quantity
                checked += 1
            assert total == pytest.approx(operation.dense(len(total)) * network.is_throughput, abs=1e-6)
    assert checked > 50


def plan_of(text):
    return scndlang.loads(text).solve("arc")._result.accounts.plan


@pytest.mark.parametrize(
    "rule",
    [
        "open(far) <= 1e15 * (1 - open(near))",
        "output(far) <= 1e14 * (1 - open(near))",
        "output(far) <= 4.99 + 1e15 * (1 - open(near))",
        "output(far) >= 5.01 - 1e15 * (1 - open(near))",
        "expected(output(far) - 1e14 * (1 - open(near))) <= 0",
        "6_000_000.4 * open(near) + 4_000_000 * open(far) <= 1e7",
        "1e15 * open(near) + open(far) <= 1e15",
    ],
)
def test_a_big_m_that_the_design_cancels_excuses_nothing(solved, rule):
    with pytest.raises(SolverError, match=r"rule .* is broken"):
        verified(scndlang.loads(f"{MODEL}require {rule}")._network, solved[1])


def test_fixed_costs_excuse_nothing_in_a_budget():
    dear = MODEL.replace("fixed_cost = 5", "fixed_cost = 1e9")
    with pytest.raises(SolverError, match=r"rule .* is broken"):
        verified(scndlang.loads(f"{dear}require cost <= 1e9 + 26.5")._network, plan_of(f"{dear}open near"))


def test_decimal_fractions_that_add_up_are_no_fault(solved):
    verified(scndlang.loads(f"{MODEL}require 0.1 * open(near) + 0.2 * open(far) <= 0.3")._network, solved[1])


WEEKS = """
param committed = 0
param left = 0
product g
type site
periods 1..3
site a { supplies g at 1; commit to committed at 3 }
site c { demand g = 10; shortage = 50; stores g at 0.1; closing_stock g = left; backlog = 60 }
lane a -> c { cost = 1; lead_time = 1 }
decide trucks { whole; per scenario; cost = 1 }
during period { require flow(a -> c) <= 7 * trucks }
scenario calm { probability = rest }
scenario rush { probability = 50%; during 3 { scale demand by 2 } }
"""


@pytest.fixture(scope="module")
def weeks():
    return scndlang.loads(WEEKS)._network, plan_of(WEEKS)


def changed(network, plan, scenarios, changes):
    """`changes` adds to the first activity of each kind and period."""
    operations = list(plan.operations)
    for scenario in scenarios:
        quantities = operations[scenario].dense(len(network.activities))
        for kind, period, amount in changes:
            found = network.activities.of_kind(kind)
            quantities[found[network.activities.period[found] == period][0]] += amount
        operations[scenario] = Operation(np.flatnonzero(quantities), quantities[quantities != 0])
    return plan._replace(operations=tuple(operations))


@pytest.mark.parametrize(
    ("scenarios", "changes", "fault"),
    [
        ([0, 1], [(Kind.STORE, 1, 1)], "comes from nowhere"),
        ([0, 1], [(Kind.RECEIVE, 1, -1), (Kind.SERVE, 1, -1), (Kind.SHORT, 1, 1)], "lost from|not received when due"),
        ([0, 1], [(Kind.DECISION, 1, 0.5)], r"is \d.5"),
        ([0], [(Kind.DECISION, 1, 1)], "acts on what is not known yet"),
    ],
)
def test_stock_lead_times_whole_numbers_and_sharing_are_checked(weeks, scenarios, changes, fault):
    network, plan = weeks
    with pytest.raises(SolverError, match=fault):
        verified(network, changed(network, plan, scenarios, changes))


@pytest.mark.parametrize(("params", "fault"), [({"committed": 5}, "commitment"), ({"left": 99}, "closing stock")])
def test_what_must_be_reached_is_checked(params, fault):
    plan = plan_of(WEEKS.replace("committed = 0", "committed = 1e-3").replace("left = 0", "left = 1e-3"))
    network = scndlang.loads(WEEKS, {"committed": 1e-3, "left": 1e-3} | params)._network
    with pytest.raises(SolverError, match=f"{fault} .* is not reached"):
        verified(network, plan)


def test_a_lead_time_is_read_from_the_lane_and_not_from_the_balances(weeks):
    network, plan = weeks
    slower = replace(network, lanes=replace(network.lanes, lead_time=network.lanes.lead_time + 1))
    with pytest.raises(SolverError, match=r"after the last period|before it is due"):
        verified(slower, plan)
