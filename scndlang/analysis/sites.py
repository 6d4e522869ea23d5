"""Where new sites would best lie, given only a model's demand and where it is."""

from itertools import count as counting
from typing import NamedTuple

import numpy as np

from scndlang.analysis.medians import Plane, Sphere, medians
from scndlang.compiler.state.drafts import EARTH_RADIUS
from scndlang.network.network import Network
from scndlang.network.parts import Node
from scndlang.network.scenario import Floats
from scndlang.text.diagnostics import Diagnostic, Label, ModelError
from scndlang.text.names import counted, listing, name_key


class Site(NamedTuple):
    """A proposed site, which serves the demand that is nearest to it."""

    name: str
    coordinates: tuple[float, float]  # degrees of latitude and longitude, or x and y
    demand: float
    customers: int
    distance: float  # the sum of demand × distance
    nearest: str  # the closest node with demand


class Siting(NamedTuple):
    """The proposed sites, the busiest first."""

    sites: list[Site]
    is_on_earth: bool  # distances are km, and not the plane's units
    diagnostics: list[Diagnostic]
    title: str | None
    demand_unit: str  # blank unless all that is in demand has the same


def propose_sites(network: Network, count: int) -> Siting:
    """Return the best places found. Raise ModelError if there is no demand, or some of it has no place."""
    demand = _expected_demand(network)
    customers = [network.nodes[node] for node in np.flatnonzero(demand)]
    demand = demand[demand > 0]
    is_on_earth = _is_on_earth(customers)
    stated = np.array([node.location if is_on_earth else node.position for node in customers], dtype=float)
    # Sorting also makes the answer independent of the order of the rows.
    points, first, place = np.unique(
        _unit_vectors(stated) if is_on_earth else stated, axis=0, return_index=True, return_inverse=True
    )
    place = place.ravel()
    weights = np.bincount(place, demand)
    found = medians(Sphere() if is_on_earth else Plane(), points, weights / weights.max(), count)

    site_of = found.nearest[place]
    distances = found.distances[place] * (EARTH_RADIUS if is_on_earth else 1.0)
    coordinates = _degrees(found.sites) if is_on_earth else found.sites.copy()
    is_under_site = found.distances == 0
    coordinates[found.nearest[is_under_site]] = stated[first[is_under_site]]  # to the digit, as the user wrote them
    served = np.bincount(site_of, demand, len(coordinates))
    taken = {name_key(name) for node in network.nodes for name in (node.name, node.type)}
    names = (name for number in counting(1) if name_key(name := f"Site {number}") not in taken)
    sites = []
    for site in np.argsort(-served, stable=True)[: np.count_nonzero(served)]:
        own = np.flatnonzero(site_of == site)
        nearest = customers[own[distances[own].argmin()]].name
        where = tuple(coordinates[site].tolist())
        carried = float(demand[own] @ distances[own])
        sites.append(Site(next(names), where, float(served[site]), len(own), carried, nearest))
    message = f"the demand lies in {counted(len(sites), 'place')}, so no more sites than that are proposed"
    warnings = [Diagnostic("warning", message)] if len(sites) < count else []
    return Siting(sites, is_on_earth, warnings, network.labels.title, _demand_unit(network))


def _demand_unit(network: Network) -> str:
    wanted = np.unique(network.balances.commodity[list(network.balances.demand_spans)])
    units = {network.labels.commodities.get(commodity, "") for commodity in wanted.tolist()}
    return units.pop() if len(units) == 1 else ""


def _expected_demand(network: Network) -> Floats:
    """Return each node's expected demand, over all commodities and periods."""
    by_balance = sum(each.probability * network.values(each).demand for each in network.scenarios)
    return np.bincount(network.balances.node, by_balance, len(network.nodes)).astype(float)


def _is_on_earth(customers: list[Node]) -> bool:
    if not customers:
        hint = "give each customer its demand and its place: `customer lyon { location = 45.8, 4.8; demand good = 90 }`"
        raise ModelError([Diagnostic("error", "the model has no demand, so no site would serve anyone", hint=hint)])
    if nowhere := [node for node in customers if not node.location and not node.position]:
        verb = "has" if len(nowhere) == 1 else "have"
        message = f"{listing(node.name for node in nowhere)} {verb} demand but no place"
        raise ModelError(
            [Diagnostic("error", message, nowhere[0].span, "add `location = LAT, LON` or `position = X, Y`")]
        )
    on_plane = next((node for node in customers if not node.location), None)
    on_earth = next((node for node in customers if not node.position), None)
    if on_plane and on_earth:
        message = f"`{on_plane.name}` has a `position` and `{on_earth.name}` a `location`, so they have no distance"
        labels = (Label(on_earth.span, "this has a `location`"),)
        raise ModelError([Diagnostic("error", message, on_plane.span, "give all demand the same kind", labels)])
    return on_plane is None


def _unit_vectors(degrees: Floats) -> Floats:
    lat, lon = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _degrees(vectors: Floats) -> Floats:
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))
