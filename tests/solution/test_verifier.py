"""The verifier must refuse each way in which a plan can be wrong."""

import numpy as np
import pytest

import scndlang
from scndlang.network.network import Kind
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
