"""What each threat takes away from a fixed design.

A threat is *plain* if it only takes away: it stops activities, shrinks upper limits or raises costs. Best flows that
none of some plain threats touches stay feasible under them all, at the same cost, and so stay the best. Any other
threat may help, as by cutting demand or lifting a commitment, so each set with it has to be tried.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import maxima, rows_of
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import NOISE
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, SHRUNK_BY_DISRUPTION
from scndlang.network.scenario import Change, Effect, Flags, Floats, Ints, Scenario, Threat
from scndlang.solution.accounts import capacities


class Footprints(NamedTuple):
    """The threats under one design. Each matrix has a row for each threat, which is empty unless that is plain."""

    is_plain: Flags
    stops: sparse.csr_array  # by open activity: 1 where it cannot happen
    rises: sparse.csr_array  # by open activity: the factor on its own cost, which is above 1
    shrinks: sparse.csr_array  # by limit: the share of its size that is lost

    def struck(self, lp: Mip, threats: Sequence[int], first_limit: int, own_costs: Floats) -> Mip:
        """Return an LP under these plain threats. Its first columns are the open activities."""
        upper = lp.upper.copy()
        row_upper = lp.row_upper.copy()
        cost = lp.cost.copy()
        factors = np.ones(len(own_costs))
        for threat in threats:
            upper[_row(self.stops, threat)[0]] = 0.0
            activities, factor = _row(self.rises, threat)
            factors[activities] *= factor
            limits, lost = _row(self.shrinks, threat)
            rows = first_limit + limits
            row_upper[rows] = np.where(lost < 1, row_upper[rows], 0.0) * (1 - lost)
        cost[: len(own_costs)] += own_costs * (factors - 1)
        return replace(lp, upper=upper, row_upper=row_upper, cost=cost)

    def touched(self, flows: Floats, loads: Floats, sizes: Floats, most: int) -> Floats:
        """Return how much of these flows each threat touches. No `most` of those that touch none can harm them."""
        flows = np.where(flows > NOISE, flows, 0.0)
        shrinks = self.shrinks
        limit = shrinks.indices
        lost = shrinks.data
        is_partial = lost < 1
        # Losses that each leave room for a load may not do so together.
        times = np.minimum(most, np.bincount(limit[is_partial], minlength=len(sizes)))
        left = (1 - maxima(limit[is_partial], lost[is_partial], len(sizes))) ** times
        room = np.where(is_partial, (sizes * np.maximum(left, np.finfo(float).tiny))[limit], 0.0)
        excess = np.where(loads[limit] > room + NOISE, loads[limit] - room, 0.0)
        return self.stops @ flows + self.rises @ flows + np.bincount(rows_of(shrinks), excess, shrinks.shape[0])


def footprints(
    network: Network, design: Floats, threats: Sequence[Threat], beside: Sequence[Effect], counts_money: bool
) -> Footprints:
    """Return what the threats take away, where the effects `beside` strike too.

    If a rule `counts_money`, a higher cost does more than make an activity less attractive.
    """
    limits = network.limits
    is_open = ~network.closed_by(design)
    calm = replace(network, normal=Effect("normal"))
    # A loss or a factor that undoes another effect's change can make a set known later than either alone.
    effects = [*beside, *(threat.effect for threat in threats)]
    is_resized = np.zeros(len(limits), dtype=bool)
    is_repriced = np.zeros(len(is_open), dtype=bool)
    for change in (change for effect in effects for change in (*effect.replacements, *effect.factors)):
        if change.field in ("base", "added"):
            is_resized[change.at if change.field == "base" else network.additions.limit[change.at]] = True
        elif change.field == "cost" and not _is_rise(change):
            is_repriced[change.at] = True
    can_shrink = np.isin(limits.kind, SHRUNK_BY_DISRUPTION)
    is_ceiling = limits.sense == AT_MOST
    is_floor = ~is_ceiling & (is_resized | (capacities(network, network.values(Scenario("", 0.0)), design) > 0))
    is_dated = network.dated(Scenario("", 0.0)).known_from > 0

    def footprint(threat: Threat) -> tuple[Floats, Floats, Floats] | None:
        effect = threat.effect
        if threat.rules or any(map(_has_places, effect.replacements)):
            return None
        nodes, lanes = calm.shares_left(Scenario("", 0.0, (effect,)))
        stops = network.stopped_by(nodes == 0, lanes == 0)
        left = np.ones(len(limits))
        for shares, owner in ((nodes, limits.node), (lanes, limits.lane)):
            left *= np.pad(shares, ((0, 0), (0, 1)), constant_values=1.0)[limits.period, owner]
        lost = (1 - left) * can_shrink
        factors = np.ones(len(is_open))
        for change in effect.factors:
            if change.field == "blocked" and np.all(change.value):
                stops[change.at] = True
            elif _is_rise(change) and not counts_money and not (is_dated and is_repriced[change.at].any()):
                factors[change.at] *= change.value
            elif is_open[change.at].any() if change.field == "gain" else _has_places(change):
                return None
        if lost[is_floor].any() or (is_dated and lost[is_resized & (lost < 1)].any()):
            return None
        return stops[is_open].astype(float), np.where(factors > 1, factors, 0.0)[is_open], lost * is_ceiling

    nothing = [sparse.csr_array((1, size)) for size in (is_open.sum(), is_open.sum(), len(limits))]
    found = [parts and [sparse.csr_array(part[None]) for part in parts] for parts in map(footprint, threats)]
    matrices = (
        sparse.csr_array(sparse.vstack([empty[:0], *((rows or nothing)[at] for rows in found)]))
        for at, empty in enumerate(nothing)
    )
    return Footprints(np.array([rows is not None for rows in found], dtype=bool), *matrices)


def _has_places(change: Change) -> bool:
    return isinstance(change.at, slice) or bool(len(change.at))


def _is_rise(change: Change) -> bool:
    return change.field == "cost" and change.operation == "multiply" and bool(np.all(change.value >= 1))


def _row(matrix: sparse.csr_array, row: int) -> tuple[Ints, Floats]:
    at = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return matrix.indices[at], matrix.data[at]
