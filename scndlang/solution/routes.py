"""Splits a scenario's flows into routes from where goods arise to where they are used, and into circles."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from scndlang.network.graph import near_cycles
from scndlang.network.network import Kind, Network
from scndlang.network.scenario import Scenario
from scndlang.solution.plan import Operation, SolverError
from scndlang.solution.verify import TOLERANCE, negligible


class Route(NamedTuple):
    """A supplying or making activity and then flows; or, for a circle, flows alone."""

    activities: tuple[int, ...]
    quantity: float


def circles(network: Network, operation: Operation) -> tuple[list[Route], Operation]:
    """The goods that go round in a circle, and the operation without them."""
    activities = network.activities
    flows = operation.activity[activities.kind[operation.activity] == Kind.FLOW]
    flows = flows[near_cycles(activities.source[flows], activities.balance[flows], len(network.balances))]
    if not len(flows):
        return [], operation
    left, found = operation.dense(len(activities)), []
    arriving: dict[int, list[int]] = defaultdict(list)
    for flow in flows.tolist():
        arriving[activities.balance[flow]].append(flow)
    for start in list(arriving):
        walk: list[int] = []
        depth = {start: 0}
        while walk or arriving[start]:
            here = activities.source[walk[-1]] if walk else start
            if not arriving[here]:  # a dead end, so the flow that led here is on no circle
                del depth[here]
                arriving[activities.balance[walk.pop()]].pop()
            elif left[flow := arriving[here][-1]] <= 0:
                arriving[here].pop()
            elif (source := activities.source[flow]) not in depth:
                walk.append(flow)
                depth[source] = len(walk)
            else:
                circle = [*walk[depth[source] :], flow]
                found.append(Route(tuple(reversed(circle)), float(left[circle].min())))
                left[circle] -= found[-1].quantity
                walk, depth = [], {start: 0}
    kept = np.flatnonzero(left > 0)
    return found, Operation(kept, left[kept])


def routes(network: Network, scenario: Scenario, operation: Operation) -> list[Route]:
    """Routes and circles that add up to the operation. Where flows merge and part, one of many such splits."""
    found, rest = circles(network, operation)
    activities = network.activities
    carried = network.is_throughput[rest.activity]
    left = dict(zip(rest.activity[carried].tolist(), rest.quantity[carried].tolist(), strict=True))
    balance, source = (
        dict(zip(left, ends[list(left)].tolist(), strict=True)) for ends in (activities.balance, activities.source)
    )
    arriving: dict[int, list[int]] = defaultdict(list)
    kept: dict[int, float] = defaultdict(float)
    for activity, quantity in left.items():
        arriving[balance[activity]].append(activity)
        kept[balance[activity]] += quantity
        kept[source[activity]] -= quantity
    noise = negligible(network, network.values(scenario).demand)
    for end, wanted in kept.items():
        while end >= 0 and wanted > noise[end] and arriving[end]:
            walk = [arriving[end][-1]]
            while source[walk[-1]] >= 0 and arriving[source[walk[-1]]]:
                walk.append(arriving[source[walk[-1]]][-1])
            if source[walk[-1]] >= 0:  # a rounding error's worth, with nothing left to feed it
                arriving[balance[walk[-1]]].pop()
                continue
            quantity = min(wanted, *(left[activity] for activity in walk))
            found.append(Route(tuple(reversed(walk)), quantity))
            wanted -= quantity
            for activity in walk:
                left[activity] -= quantity
                if left[activity] <= noise[end]:
                    arriving[balance[activity]].pop()
    verify_routes(network, operation, found, noise)
    return found


def verify_routes(network: Network, operation: Operation, found: list[Route], noise: np.ndarray) -> None:
    """Each must be unbroken, and together they must make up the verified flows."""
    activities = network.activities
    on_route = np.array([a for route in found for a in route.activities], dtype=np.intp)
    lengths = np.array([len(route.activities) for route in found], dtype=np.intp)
    before = np.arange(len(on_route)) - 1
    before[np.cumsum(lengths) - lengths] += lengths  # a circle's first flow follows its last
    is_flow = activities.kind[on_route] == Kind.FLOW
    is_joined = np.all(activities.source[on_route[is_flow]] == activities.balance[on_route[before[is_flow]]])
    total = np.bincount(on_route, np.repeat([route.quantity for route in found], lengths), len(activities))
    actual = operation.dense(len(activities)) * network.is_throughput
    at_balance = np.bincount(activities.balance, actual, len(network.balances))
    if not is_joined or np.any(
        np.abs(total - actual) > (10 * TOLERANCE * at_balance + 100 * noise)[activities.balance]
    ):
        raise SolverError("the routes failed verification: they do not add up to the flows")
