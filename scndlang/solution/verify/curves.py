"""Checks that each curve is paid as it was stated, from its points and the goods alone."""

from collections.abc import Iterator

import numpy as np

from scndlang.network.charges import Curve
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts, throughputs
from scndlang.solution.verify.tolerance import ROUNDING, TOLERANCE, negligible


def curve_faults(accounts: Accounts) -> Iterator[str]:
    """Yield a fault for each curve whose money is not its cost at the load."""
    network = accounts.network
    charges = network.charges
    activities = network.activities
    balances = network.balances
    if not charges.curves:
        return
    flows = activities.of_kind(Kind.FLOW)
    owner = np.where(charges.lane == NONE, charges.node, len(network.nodes) + charges.lane)
    loads, noises, paid = (np.zeros((len(network.scenarios), len(charges))) for _ in range(3))

    def by_item(at_nodes: Floats, on_lanes: Floats) -> Floats:
        table = np.zeros((len(network.periods), len(network.nodes) + len(network.lanes)))
        np.add.at(table, (balances.period, balances.node), balances.usage * at_nodes)
        np.add.at(
            table,
            (activities.period[flows], len(network.nodes) + activities.lane[flows]),
            activities.usage[flows] * on_lanes,
        )
        return table[charges.period, owner]

    for s, (scenario, operation) in enumerate(zip(network.scenarios, accounts.plan.operations, strict=True)):
        quantities = operation.dense(len(activities))
        noise = negligible(network, network.values(scenario).demand) + ROUNDING * quantities.max(initial=0.0)
        loads[s] = by_item(throughputs(network, operation), quantities[flows])
        noises[s] = by_item(noise, noise[activities.source[flows]]) + TOLERANCE * loads[s]
        paid[s] = charges.paid(np.ones(len(charges)), quantities)
    for curve in charges.curves:
        load, noise, money = (each[:, list(curve.items)] for each in (loads, noises, paid))
        least = _cost(curve, load - noise)
        most = _cost(curve, load + noise)
        for s, period in np.argwhere((money < least * (1 - TOLERANCE)) | (money > most * (1 + TOLERANCE)))[:1].tolist():
            where = f"in {network.scenarios[s].name}{network.in_period(period)}, the curve at {curve.span.place}"
            yield f"{where} is paid {money[s, period]:.9g} for a load of {load[s, period]:.9g}"


def _cost(curve: Curve, load: Floats) -> Floats:
    loads, costs = (each if curve.loads[0] == 0 else (0.0, *each) for each in (curve.loads, curve.costs))
    last_slope = (costs[-1] - costs[-2]) / (loads[-1] - loads[-2]) if len(loads) > 1 else 0.0
    return np.where(load > 0, np.interp(load, loads, costs) + last_slope * np.maximum(load - loads[-1], 0.0), 0.0)
