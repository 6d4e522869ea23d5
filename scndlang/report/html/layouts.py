"""Where the report draws each node: on a map, on a plane, or in tiers."""

from collections import defaultdict
from typing import Any

import numpy as np

from scndlang.network.graph import Groups
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.scenario import Flags, Floats, Ints

MOST_SEAMS = 20  # of the widest gaps between longitudes, which are tried as the map's edge


def layouts(network: Network, lane_flows: Floats, has_demand: Flags) -> list[dict[str, Any]]:
    """Return the possible layouts, the best first. A point is None for a node that the layout cannot place."""
    nodes = network.nodes
    found = []
    for kind, points in (("map", _on_map(network, lane_flows > 0)), ("plane", [node.position for node in nodes])):
        if any(points):
            found.append({"kind": kind, "points": points})
    tiers = _in_tiers(network, lane_flows, has_demand)
    is_mostly_placed = any(2 * sum(map(bool, layout["points"])) > len(nodes) for layout in found)
    found.sort(key=lambda layout: -sum(map(bool, layout["points"])))
    return [*found, tiers] if is_mostly_placed else [tiers, *found]


def _on_map(network: Network, is_used: Flags) -> list[tuple[float, float] | None]:
    """Return longitudes and latitudes. The map is cut where flows stay shortest, so it may centre on the Pacific."""
    nodes = network.nodes
    lanes = network.lanes
    east = (np.array([node.location[1] if node.location else np.nan for node in nodes]) + 180) % 360 - 180
    known = np.unique(east[~np.isnan(east)])
    if not len(known):
        return [None] * len(nodes)
    gaps = known - np.roll(known, 1) + 360 * (np.arange(len(known)) == 0)

    def unwrapped(western_edge: float) -> Floats:
        return np.where(east < western_edge, east + 360, east)

    def drawn_length(western_edge: float) -> float:
        x = unwrapped(western_edge)
        return round(float(np.nansum(np.abs(x[lanes.origin] - x[lanes.destination])[is_used])), 3)

    x = unwrapped(min(known[np.argsort(-gaps)[:MOST_SEAMS]], key=drawn_length))
    return [(float(x[n]), node.location[0]) if node.location else None for n, node in enumerate(nodes)]


def _in_tiers(network: Network, flows: Floats, has_demand: Flags) -> dict[str, Any]:
    """Lay out a column for each type, in the order that goods reach them; with one type, for each hop."""
    hops = _hops(network)
    is_typed = len({node.type for node in network.nodes}) > 1
    tiers: dict[Any, list[int]] = defaultdict(list)
    for n, node in enumerate(network.nodes):
        tiers[node.type if is_typed else hops[n]].append(n)
    ordered = sorted(tiers.items(), key=lambda tier: (is_typed and has_demand[tier[1]].all(), hops[tier[1]].mean()))

    lanes = network.lanes
    size = len(network.nodes)
    x = np.zeros(size)
    y = np.zeros(size)
    is_placed = np.zeros(size)
    for column, (_, members) in enumerate(ordered):
        # Level with those that feed it, so that few lines cross.
        weights = flows * is_placed[lanes.origin]
        fed, pull = (np.bincount(lanes.destination, w, size)[members] for w in (weights, weights * y[lanes.origin]))
        rank = np.argsort(np.argsort(np.divide(pull, fed, out=np.full(len(members), 2.0), where=fed > 0), stable=True))
        x[members] = (column + 0.5) / len(ordered)
        y[members] = (rank + 0.5) / len(members)
        is_placed[members] = 1
    points = np.round(np.column_stack([x, 1 - y]), 6).tolist()
    return {"kind": "tiers", "points": points, "headings": [name for name, _ in ordered] if is_typed else []}


def _hops(network: Network) -> Ints:
    """Return, by node, the fewest lanes from a source of materials, or else from a source of anything."""
    supplying, making = (network.activities.node[network.activities.of_kind(k)] for k in (Kind.SUPPLY, Kind.MAKE))
    size = len(network.nodes)
    leaving = Groups(network.lanes.origin, size)
    hops = np.full(size, -1)
    frontier = np.unique(supplying if len(supplying) else making)
    level = 0
    while len(frontier):
        hops[frontier] = level
        level += 1
        found = network.lanes.destination[leaving.members(frontier)]
        frontier = np.unique(found[hops[found] < 0])
    return np.where(hops < 0, level, hops)
