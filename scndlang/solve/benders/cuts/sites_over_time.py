"""The knapsack lifting of sites.py for linked periods: each option takes one best dual for capacity in all of them.

The goods in the site's stock and reserve rise in value with those on hand, so stock does not stand in the way.
"""

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.operations import HELD_IN_RESERVE, HELD_IN_STOCK, Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.solve.benders.cuts.sites import knapsack_savings
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.search import settings


class SitesOverTime:
    """The sites that qualify, in the layout of a whole program.

    A shift in a site's duals must reach only the lanes that leave it, its restocking, and its stock at the end.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        program = layout.program
        network = layout.program.network
        balances = network.balances
        activities = network.activities
        limits = network.limits
        self.is_counted = np.append(
            np.isin(balances.pot, (Pot.GOODS, Pot.STOCK, Pot.RESERVE)) & (balances.usage > 0), False
        )
        shared = np.flatnonzero(
            (limits.kind == LimitKind.CAPACITY) & (limits.commodity == NONE) & (limits.node != NONE)
        )
        shared = shared[~np.isin(shared, limits.on_activities.limit)]
        nodes = np.flatnonzero(self._qualifies(shared))
        place = np.full(len(network.nodes) + 1, NONE)
        place[nodes] = np.arange(len(nodes))
        shared = shared[place[limits.node[shared]] != NONE]
        rows = program.rows["limit"].start + shared
        # By site, the units of its rows of capacity.
        self.capacity_rows = sparse.csr_array(
            (program.row_unit[rows], (place[limits.node[shared]], rows)), shape=(len(nodes), program.height)
        )
        self.options = np.array([choice for node in nodes for choice in network.nodes[node].options], dtype=np.intp)
        self.option_site = place[[network.choices[choice].owner for choice in self.options]]

        site_of = np.where(self.is_counted, place[np.append(balances.node, NONE)], NONE)  # by balance
        self.leaving = np.flatnonzero((activities.kind == Kind.FLOW) & (site_of[activities.source] != NONE))
        self.site = site_of[activities.source[self.leaving]]
        self.usage = balances.usage[activities.source[self.leaving]] * program.activity_unit[self.leaving]

        is_at_site = place[activities.node] != NONE
        is_left = np.isin(activities.kind, HELD_IN_STOCK) & (activities.balance == NONE)
        self.ends = np.flatnonzero(is_at_site & (is_left | (activities.kind == Kind.RESTOCK)))
        goods = network.find_balances(activities.node[self.ends], activities.commodity[self.ends])
        self.end_site = place[activities.node[self.ends]]
        self.end_usage = np.maximum(balances.usage[goods] * program.activity_unit[self.ends], 1e-300)
        self.is_restock = activities.kind[self.ends] == Kind.RESTOCK

    def _qualifies(self, shared: np.ndarray) -> np.ndarray:
        """Flag the nodes that qualify."""
        layout = self.layout
        network = self.layout.program.network
        balances = network.balances
        activities = network.activities
        limits = network.limits
        qualifies = np.array([node.is_candidate and not (node.states or node.expansions) for node in network.nodes])
        is_limited = np.zeros((len(qualifies), len(network.periods)), dtype=bool)
        is_limited[limits.node[shared], limits.period[shared]] = True
        arriving = activities.balance[activities.is_throughput]
        qualifies[balances.node[arriving][~is_limited[balances.node[arriving], balances.period[arriving]]]] = False
        qualifies &= is_limited.any(axis=1)
        qualifies &= min(network.periods.discount) == 1 == max(network.periods.discount)
        qualifies[limits.node[np.isin(limits.kind, (LimitKind.OPENING_STOCK, LimitKind.CLOSING_STOCK))]] = False
        is_inner = np.isin(activities.kind, (*HELD_IN_STOCK, *HELD_IN_RESERVE, Kind.TAKE, Kind.DRAW, Kind.OPENING))
        for touched in (
            np.flatnonzero(layout.has_demand | layout.is_input),
            activities.balance[~activities.is_throughput & ~is_inner],
            activities.source[(activities.kind != Kind.FLOW) & ~is_inner],
            activities.source[layout.many_gated[~is_inner[layout.many_gated]]],
        ):
            qualifies[balances.node[touched[self.is_counted[touched]]]] = False
        return qualifies


class LiftingOverTime:
    """The lifting of one scenario's cuts."""

    def __init__(self, layout: Layout, scenario: ScenarioProgram) -> None:
        self.sites = sites = layout.shared(SitesOverTime)
        self.applies = len(sites.options) > 0 and scenario.matrix is sites.layout.matrix  # no stock is destroyed
        if self.applies:
            # Nothing can arrive in a period in which no option adds anything, so its dual does not matter.
            self.is_idle = abs(scenario.coupling[sites.capacity_rows.indices]).sum(axis=1) == 0
            self.is_idle &= scenario.row_upper[sites.capacity_rows.indices] == 0
            self.capacity = -(sites.capacity_rows @ scenario.coupling)[sites.option_site, sites.options]

    def lift(self, gradient: Floats, duals: Floats, reduced: Floats, upper: Floats) -> None:
        """Raise the options' coefficients in a cut made from these duals."""
        if not self.applies or not settings.uses("knapsack lifting"):
            return
        sites = self.sites
        by_row = -duals[sites.capacity_rows.indices] / sites.capacity_rows.data
        dual = np.minimum.reduceat(np.where(self.is_idle, np.inf, by_row), sites.capacity_rows.indptr[:-1])
        dual[np.isinf(dual)] = 0.0  # this is what every period can give up
        gain = dual[sites.site] - reduced[sites.leaving] / sites.usage
        size = upper[sites.leaving] * sites.usage
        saved, rise = knapsack_savings(sites.site, gain, size, dual, sites.option_site, self.capacity)
        # Beyond these, it would pay to restock or to leave goods over.
        room = np.full((2, len(dual)), np.inf)
        np.minimum.at(
            room, (sites.is_restock * 1, sites.end_site), np.maximum(reduced[sites.ends], 0) / sites.end_usage
        )
        allowed = room[(rise > 0) * 1, sites.option_site]
        # The saving is concave in the shift, so a part of the shift saves at least that part.
        gradient[sites.options] += saved * np.divide(
            allowed, abs(rise), out=np.ones(len(rise)), where=allowed < abs(rise)
        )
