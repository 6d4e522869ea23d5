"""Splits a scenario's flows into routes from where goods arise to where they are used, and into circles."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from scndlang.network.graph import near_cycles
from scndlang.network.network import Network
from scndlang.network.operations import SHORTAGES, Kind, LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Scenario
from scndlang.network.tolerances import ROUTE_MISMATCH, TRACE
from scndlang.solution.plan import Operation, SolverError

_CARRY_NOTHING = (*SHORTAGES, Kind.SERVE, Kind.BACKLOG)


class Route(NamedTuple):
    """Supply, making or opening stock, and then what moves or keeps the goods; or, for a circle, flows alone."""

    activities: tuple[int, ...]
    quantity: float  # what arrives; for a circle, what sets out
    multiples: tuple[float, ...] = ()  # of `quantity`, by activity, where some goods are lost on the way

    @property
    def shares(self) -> tuple[float, ...]:
        """Return how much of each activity one unit of the route takes."""
        return self.multiples or (1.0,) * len(self.activities)


def circles(network: Network, operation: Operation) -> tuple[list[Route], Operation]:
    """Return the goods that go round in a circle and lose nothing, and the operation without them."""
    activities = network.activities
    members = network.limits.on_throughput
    flows = operation.activity[activities.kind[operation.activity] == Kind.FLOW]
    # Other activities add up to the throughput that is handled at an option's rate, so that cannot shrink alone.
    tied = members.item[network.limits.kind[members.limit] == LimitKind.HANDLING]
    return _circles(
        network, operation, flows[(activities.gain[flows] == 1) & ~np.isin(activities.balance[flows], tied)]
    )


def _circles(network: Network, operation: Operation, flows: Ints) -> tuple[list[Route], Operation]:
    activities = network.activities
    flows = flows[near_cycles(activities.source[flows], activities.balance[flows], len(network.balances))]
    if not len(flows):
        return [], operation
    left = operation.dense(len(activities))
    found = []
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
                found.append(_take_circle([flow, *reversed(walk[depth[source] :])], activities.gain, left))
                walk = []
                depth = {start: 0}
    kept = np.flatnonzero(left > 0)
    return found, Operation(kept, left[kept])


def _take_circle(circle: list[int], gain: Floats, left: Floats) -> Route:
    """Take as much as can go round the circle out of `left`."""
    multiples = np.cumprod([1.0, *gain[circle[:-1]]])
    room = left[circle] / multiples
    left[circle] -= room.min() * multiples
    left[circle[int(room.argmin())]] = 0.0
    return Route(tuple(circle), float(room.min()), () if multiples[-1] == 1 else tuple(multiples.tolist()))


def _carries(network: Network, gain: Floats, at: Ints) -> Flags:
    """Return whether each of these activities brings goods to a balance, from where they could go on."""
    activities = network.activities
    return (activities.balance[at] != NONE) & (gain[at] > 0) & ~np.isin(activities.kind[at], _CARRY_NOTHING)


def routes(network: Network, scenario: Scenario, operation: Operation) -> list[Route]:
    """Return routes and circles that add up to the operation. Where flows merge and part, it is one split of many.

    A route ends where goods are served, used, destroyed, or left at the end of the last period.
    """
    activities = network.activities
    gains = network.values(scenario).gain
    carried = operation.activity[_carries(network, gains, operation.activity)]
    found, rest = _circles(network, operation, carried[activities.kind[carried] == Kind.FLOW])
    is_carried = _carries(network, gains, rest.activity)
    at = rest.activity[is_carried]
    left, balance, source, gain = (
        dict(zip(at.tolist(), column.tolist(), strict=True))
        for column in (rest.quantity[is_carried], activities.balance[at], activities.source[at], gains[at])
    )
    arriving: dict[int, list[int]] = defaultdict(list)
    kept: dict[int, float] = defaultdict(float)
    noise: dict[int, float] = defaultdict(float)
    for activity, quantity in left.items():
        arriving[balance[activity]].append(activity)
        kept[balance[activity]] += quantity * gain[activity]
        kept[source[activity]] -= quantity
        noise[balance[activity]] += TRACE * quantity
    whole = dict(left)
    for end, wanted in kept.items():
        while end != NONE and wanted > noise[end] and arriving[end]:
            walk = [arriving[end][-1]]
            multiples = [1 / gain[walk[-1]]]
            while source[walk[-1]] != NONE and arriving[source[walk[-1]]]:
                walk.append(arriving[source[walk[-1]]][-1])
                multiples.append(multiples[-1] / gain[walk[-1]])
            if source[walk[-1]] != NONE:  # a rounding error's worth, with nothing left to feed it
                arriving[balance[walk[-1]]].pop()
                continue
            steps = list(zip(walk, multiples, strict=True))
            quantity = min(wanted, *(left[activity] / multiple for activity, multiple in steps))
            found.append(Route(tuple(walk[::-1]), quantity, () if multiples[-1] == 1 else tuple(multiples[::-1])))
            wanted -= quantity
            for activity, multiple in steps:
                left[activity] -= quantity * multiple
                if left[activity] <= 1e-3 * TRACE * whole[activity]:
                    arriving[balance[activity]].pop()
    verify_routes(network, operation, found, gains)
    return found


def verify_routes(network: Network, operation: Operation, found: list[Route], gain: Floats) -> None:
    """Check that each route is unbroken, and that together they make up the flows. `gain` is the scenario's."""
    activities = network.activities
    on_route = np.array([a for route in found for a in route.activities], dtype=np.intp)
    amounts = [route.quantity * share for route in found for share in route.shares]
    lengths = np.array([len(route.activities) for route in found], dtype=np.intp)
    before = np.arange(len(on_route)) - 1
    before[np.cumsum(lengths) - lengths] += lengths  # a circle's first flow follows its last
    follows = activities.source[on_route] != NONE
    is_joined = np.all(activities.source[on_route[follows]] == activities.balance[on_route[before[follows]]])

    is_carried = _carries(network, gain, operation.activity)
    at = operation.activity[is_carried]
    actual = operation.quantity[is_carried]
    total = np.bincount(on_route, amounts, len(activities))
    # The flows themselves balance only to within a tolerance, which adds up along a route.
    by_commodity = np.bincount(activities.commodity[at], actual, len(network.commodities))
    by_balance = np.bincount(activities.balance[at], actual, len(network.balances))
    allowed = ROUTE_MISMATCH * (by_balance[activities.balance[at]] + 0.1 * by_commodity[activities.commodity[at]])
    if not is_joined or np.any(np.abs(total[at] - actual) > allowed) or not np.isin(on_route, at).all():
        raise SolverError("the routes failed verification: they do not add up to the flows")
