"""The activities and limits of curves; see `network/charges.py`.

They are added to the finished network, since only its rules show whether a charge is rewarded. A solver would then
gladly use the expensive pieces first, so each piece gets a switch, and the load must equal the pieces.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from scndlang.network.charges import Curve, Pieces
from scndlang.network.extension import Extension
from scndlang.network.graph import Groups
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, EXACTLY, Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Scenario

STRAIGHT = 1e-11  # relative: slopes that differ by less are one
# Of the smallest demand. "Any load above 0" has no least value, so a plan that gains by a set-up cost needs this much.
LEAST_LOAD = 1e-5


class Piece(NamedTuple):
    """A straight part of a curve."""

    start: float
    end: float
    cost: float  # at its start
    slope: float


def sections(curve: Curve, is_rewarded: bool) -> list[list[Piece]]:
    """Return the curve's pieces, grouped into sections that a solver fills in the right order by itself."""
    points = list(({0.0: 0.0} | dict(zip(curve.loads, curve.costs, strict=True))).items())
    found: list[list[Piece]] = []
    for (start, cost), (end, reached) in pairwise(points):
        piece = Piece(start, end, cost, (reached - cost) / (end - start))
        last = found[-1][-1] if found else None
        if last and math.isclose(last.slope, piece.slope, rel_tol=STRAIGHT):
            found[-1][-1] = last._replace(end=end)
        elif last and last.slope < piece.slope and not is_rewarded:
            found[-1].append(piece)
        else:
            found.append([piece])
    found = found or [[Piece(0.0, 0.0, points[0][1], 0.0)]]
    found[-1][-1] = found[-1][-1]._replace(end=math.inf)
    return found


def with_pieces(network: Network) -> Network:
    """Return the network with each curve's activities and limits, in each period in which it can have a load."""
    charges = network.charges
    if not charges.curves:
        return network
    lowering = _Lowering(network)
    rewarded = set(_rewarded_lines(network))
    shapes = [not rewarded.isdisjoint((0, 1 + charges.name[curve.items[0]])) for curve in charges.curves]
    shaped = [(curve, sections(curve, exact), exact) for curve, exact in zip(charges.curves, shapes, strict=True)]
    for period in range(len(network.periods)):
        for curve, parts, is_rewarded in shaped:
            lowering.add(curve, curve.items[period], parts, is_rewarded)
    return lowering.finished()


def _rewarded_lines(network: Network) -> Iterator[int]:
    """Yield the lines of `Linear.period_costs` from which a statement can gain."""
    for expression, signs in ((network.objective, (1.0,)), *((rule.expression, rule.signs) for rule in network.rules)):
        for weight, part in expression.parts():
            for term, turns in ((part, signs), *((term, (1.0, -1.0)) for _, term in part.demand_products)):
                shares = [(0, term.cost), *((key // len(network.periods), w) for key, w in term.period_costs.items())]
                yield from (line for line, share in shares for sign in turns if sign * weight * share < 0)


class _Lowering:
    """Collects the parts of all curves."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.added = Extension(network)
        self._pieces: list[tuple[Any, ...]] = []
        self._paid_on: list[tuple[int, int, float]] = []
        balances = network.balances
        activities = network.activities
        limits = network.limits
        count = len(network.periods)
        is_counted = (balances.pot == Pot.GOODS) & (balances.usage > 0)
        self._goods = Groups(
            np.where(is_counted, balances.node * count + balances.period, NONE), len(network.nodes) * count
        )
        is_counted = (activities.kind == Kind.FLOW) & (activities.usage > 0)
        self._flows = Groups(
            np.where(is_counted, activities.lane * count + activities.period, NONE), len(network.lanes) * count
        )
        shared = np.flatnonzero((limits.kind == LimitKind.CAPACITY) & (limits.commodity == NONE)).tolist()
        self._capacity = {(limits.node[at], limits.lane[at], limits.period[at]): at for at in shared}
        demand = network.values(Scenario("normal", 0.0)).demand
        self._least_amount = LEAST_LOAD * (demand[demand > 0].min() if demand.any() else 1.0)

    def add(self, curve: Curve, item: int, parts: list[list[Piece]], is_rewarded: bool) -> None:
        network = self.network
        added = self.added
        node, lane, period = (
            int(each[item]) for each in (network.charges.node, network.charges.lane, network.charges.period)
        )
        place = node, lane, period, curve.span
        if lane == NONE:
            members = self._goods.of(node * len(network.periods) + period)
            usage = network.balances.usage[members]
            entries = added.on_throughput
            gate = network.nodes[node].gate_in(period)
        else:
            members = self._flows.of(lane * len(network.periods) + period)
            usage = network.activities.usage[members]
            entries = added.on_activities
            gate = () if network.lanes.gate[lane] == NONE else (int(network.lanes.gate[lane]),)
        if not len(members):
            return
        first = parts[0][0]
        has_switches = len(parts) > 1 or first.cost > 0
        load = added.limit(LimitKind.CURVE_LOAD, *place, sense=EXACTLY if is_rewarded else AT_MOST)
        entries += [(load, member, weight) for member, weight in zip(members.tolist(), usage.tolist(), strict=True)]
        if is_rewarded and first.cost > 0:
            least = min(self._least_amount * usage.min(), first.end / 2)
            parts = [[first._replace(start=least, cost=first.cost + least * first.slope)], *parts[1:]]
        if has_switches:
            one = added.limit(LimitKind.CURVE_SECTION, *place, base=0.0 if gate else 1.0)
            added.additions += [(one, choice, 1.0, curve.span) for choice in gate]
        capacity = self._capacity.get((node, lane, period), NONE)
        for section in parts:
            switch = NONE
            start = section[0].start
            if has_switches:
                switch = added.activity(Kind.CURVE_SWITCH, *place, upper=1.0, is_whole=True)
                added.on_activities += [(one, switch, 1.0), (load, switch, -start)]
                self._paid_on.append((item, switch, section[0].cost))
            for piece in section:
                activity = added.activity(Kind.CURVE_PIECE, *place, upper=piece.end - piece.start)
                added.on_activities.append((load, activity, -1.0))
                self._paid_on.append((item, activity, piece.slope))
                self._pieces.append((activity, switch, item, load, capacity, piece.start, start, section[-1].end))

    def finished(self) -> Network:
        if not self._pieces:
            return self.network
        network, places = self.added.extended()
        pieces = Pieces(*map(np.array, zip(*self._pieces, strict=True)))
        pieces = pieces._replace(activity=places[pieces.activity], switch=places[pieces.switch])
        item, activity, weight = map(np.array, zip(*self._paid_on, strict=True))
        paid_on = network.charges.paid_on.joined(item[weight > 0], places[activity[weight > 0]], weight[weight > 0])
        return replace(network, charges=replace(network.charges, paid_on=paid_on, pieces=pieces))
