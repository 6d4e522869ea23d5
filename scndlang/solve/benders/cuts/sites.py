"""Stronger cuts from the same duals, by choosing each candidate site's own duals at their best.

An LP leaves the duals at a closed site arbitrary, and has one dual for a site's capacity whatever its option.
Raising that dual, and the value of the site's goods with it, changes only the gains on the lanes that leave the
site. So each option may take its own best dual, which makes its coefficient the value of a continuous knapsack: the
most profitable shipments that fit its capacity. Fischetti, Ljubić and Sinnl (2016) do this for sites of one size.
"""

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.network import Network
from scndlang.network.operations import Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.cuts.curves import Sections
from scndlang.solve.benders.cuts.lagrangian import LateFlows
from scndlang.solve.benders.subproblems.layout import Layout
from scndlang.solve.search import settings
from scndlang.solve.tolerances import CANCELLATION, LP_TOLERANCE, ROUNDING


class Sites:
    """What is the same in all LPs of a layout. A site is a candidate node in one period."""

    def __init__(self, layout: Layout) -> None:
        network = layout.program.network
        self.site_of = _site(network, network.balances.node, network.balances.period)  # by balance
        self.site_count = len(network.nodes) * len(network.periods)
        self._find_plain_balances(layout)
        self._find_capacities(layout)
        self.arrivals = self.arrivals_in(layout.matrix)

    def arrivals_in(self, matrix: sparse.csc_array) -> sparse.csr_array:
        """Return the columns of the activities that arrive at plain balances, as rows."""
        return sparse.csr_array(matrix[:, self.arriving].T)

    def _find_plain_balances(self, layout: Layout) -> None:
        """Find the balances whose duals can be set from what flows in, as one gate shuts all that touches them."""
        program = layout.program
        network = program.network
        balances = network.balances
        activities = network.activities
        limits = network.limits
        is_plain = (balances.gate != NONE) & (balances.pot == Pot.GOODS) & ~layout.has_demand
        is_plain[program.input_balances] = False
        is_plain &= layout.row_of[: len(balances)] != NONE
        is_plain = np.append(is_plain, False)
        for end in (activities.balance, activities.source):
            is_shut = (activities.gates == np.append(balances.gate, NONE)[end, None]).any(axis=1)
            is_plain[end[~is_shut]] = False
        arriving = np.flatnonzero(is_plain[activities.balance] & activities.is_throughput)
        arriving = arriving[layout.column_of[arriving] != NONE]
        arriving = arriving[np.argsort(activities.balance[arriving], kind="stable")]
        plain, self.first_arriving = np.unique(activities.balance[arriving], return_index=True)
        self.arriving = layout.column_of[arriving]
        self.gain = np.zeros(0)
        if len(arriving):
            self.gain = np.maximum(
                layout.matrix[layout.row_of[activities.balance[arriving]], self.arriving], LP_TOLERANCE
            )
        self.balances = layout.row_of[plain]
        self.balance_gate = balances.gate[plain]

        is_goods = balances.pot == Pot.GOODS
        site_gate = np.full(self.site_count + 1, NONE)
        site_gate[self.site_of[is_goods]] = balances.gate[is_goods]
        site_gate[self.site_of[is_goods & ~is_plain[:-1]]] = NONE
        rows = layout.row_of[program.rows["limit"]]
        gate = site_gate[_site(network, limits.node, limits.period)]
        is_gated = (gate != NONE) & (rows != NONE) & (limits.kind == LimitKind.CAPACITY)
        is_gated[limits.on_activities.limit] = False
        self.limit_rows = rows[is_gated]
        self.limit_gate = gate[is_gated]

    def _find_capacities(self, layout: Layout) -> None:
        """Find the sites where a shift in duals reaches nothing but the lanes that leave, under one gate alone."""
        program = layout.program
        network = program.network
        balances = network.balances
        activities = network.activities
        limits = network.limits
        is_counted = np.append((balances.pot == Pot.GOODS) & (balances.usage > 0), False)
        is_flow = activities.kind == Kind.FLOW
        is_entangled = ~np.append(np.tile([node.is_candidate for node in network.nodes], len(network.periods)), False)
        for touched in (
            np.flatnonzero(layout.has_demand | layout.is_input),
            activities.balance[~activities.is_throughput],
            activities.source[~is_flow],
            activities.source[layout.extent.activities[layout.shared(LateFlows).columns]],  # periods share their gains
            activities.source[layout.extent.activities[layout.many_gated]],
        ):
            is_entangled[self.site_of[touched[is_counted[touched]]]] = True
        rows = layout.row_of[program.rows["limit"]]
        limit_site = _site(network, limits.node, limits.period)
        is_shared = (limits.commodity == NONE) & (limits.kind == LimitKind.CAPACITY) & (rows != NONE)
        is_shared[limits.on_activities.limit] = False
        shared = np.flatnonzero(is_shared & ~is_entangled[limit_site])
        self.rows = rows[shared]
        place = np.full(self.site_count, NONE)
        place[limit_site[shared]] = np.arange(len(shared))

        leaving = np.flatnonzero(is_flow & is_counted[activities.source] & (layout.column_of[:-1] != NONE))
        leaving = leaving[place[self.site_of[activities.source[leaving]]] != NONE]
        source = activities.source[leaving]
        self.leaving = layout.column_of[leaving]
        self.site = place[self.site_of[source]]
        self.usage = balances.usage[source] * program.activity_unit[leaving]
        self.usage /= program.row_unit[program.rows["limit"]][shared[self.site]]
        nodes = [network.nodes[node] for node in limits.node[shared]]
        options = [node.options_in(period) for node, period in zip(nodes, limits.period[shared], strict=True)]
        self.options = np.array([choice for each in options for choice in each], dtype=np.intp)
        self.option_site = np.repeat(np.arange(len(nodes)), [len(each) for each in options]).astype(np.intp)
        self.is_expandable = np.array([bool(node.expansions) for node in nodes], dtype=bool)[self.option_site]


def _site(network: Network, nodes: Ints, periods: Ints) -> Ints:
    return np.where(nodes == NONE, NONE, periods * len(network.nodes) + nodes)


class SiteDuals:
    """The improvements to the duals of one LP."""

    def __init__(self, layout: Layout, scenario: ScenarioProgram) -> None:
        self.sites = sites = layout.shared(Sites)
        self.balance_count = layout.balance_count
        self.arrivals = sites.arrivals if scenario.matrix is layout.matrix else sites.arrivals_in(scenario.matrix)
        self.impassable = np.flatnonzero(scenario.upper[sites.arriving] == 0)
        self.size = scenario.upper[sites.leaving] * sites.usage
        self.capacity = np.zeros(0)
        if len(sites.options):
            self.capacity = -np.asarray(scenario.coupling[sites.rows[sites.option_site], sites.options])
        self.sections = Sections(layout, scenario, sites.options, sites.option_site)

    def at_closed_sites(self, duals: Floats, openness: Floats, cost: Floats) -> Floats:
        """Return duals in which goods at a closed site are worth what it would cost to bring them there."""
        sites = self.sites
        closed = (openness[sites.balance_gate] <= LP_TOLERANCE).nonzero()[0]
        if not len(closed) or not settings.uses("closed sites"):
            return duals
        duals = duals.copy()
        balances = sites.balances[closed]
        cost = cost[sites.arriving]
        duals[sites.limit_rows[openness[sites.limit_gate] <= LP_TOLERANCE]] = 0.0
        duals[balances] = 2 * (np.abs(duals[: self.balance_count]).max() + np.abs(cost).max())
        cost[self.impassable] = np.inf
        for _ in range(5):  # a longer chain of closed sites only weakens the cut
            reduced = (cost - self.arrivals @ duals) / sites.gain
            step = np.minimum(np.minimum.reduceat(reduced, sites.first_arriving)[closed], 0.0)
            if step.min() > -ROUNDING:
                break
            duals[balances] += step
        return duals

    def lift(self, gradient: Floats, duals: Floats, reduced: Floats) -> None:
        """Raise the options' coefficients in a cut made from these duals."""
        sites = self.sites
        if not len(sites.options) or not settings.uses("knapsack lifting"):
            return
        dual = -duals[sites.rows]
        gain = dual[sites.site] - reduced[sites.leaving] / sites.usage  # by shipment, for a unit of capacity
        saved, rise = knapsack_savings(sites.site, gain, self.size, dual, sites.option_site, self.capacity)
        # An expansion keeps the LP's dual, so its site's options may not take a higher one.
        np.add.at(gradient, sites.options, np.where(sites.is_expandable & (rise > 0), 0.0, saved))
        sections = self.sections
        if len(sections.choice) and (duals[sections.row] <= 0).all():
            gains = np.bincount(sites.site, self.size * np.maximum(gain - dual[sites.site], 0.0), len(dual))
            counted = dual[sites.option_site] * self.capacity + gains[sites.option_site] - saved
            more = counted[sections.option] + sections.savings(
                duals, reduced, sites.site, gain, self.size, self.capacity
            )
            gradient[sections.choice] += np.maximum(more, 0.0)


def knapsack_savings(
    site: Ints, gain: Floats, size: Floats, dual: Floats, option_site: Ints, capacity: Floats
) -> tuple[Floats, Floats]:
    """Return how much less each option gains at its own best dual for capacity, and how far that is above its site's.

    The first three arrays are by shipment.
    """
    profitable = np.flatnonzero(gain > 0)
    profitable = profitable[np.argsort(-gain[profitable])]
    by_site = site[profitable].astype(np.int16 if len(dual) < 2**15 else np.intp)  # short keys sort faster
    profitable = profitable[np.argsort(by_site, kind="stable")]
    site = site[profitable]
    gain = gain[profitable]
    size = size[profitable]
    starts = np.searchsorted(site, np.arange(len(dual) + 1))
    filled = np.append(0.0, np.cumsum(size))
    gained = np.append(0.0, np.cumsum(size * gain))

    first = starts[option_site]
    end = starts[option_site + 1]
    last = np.clip(np.searchsorted(filled, filled[first] + capacity, side="right") - 1, first, end)
    best_dual = np.where(last < end, np.append(gain, 0.0)[last], 0.0)
    knapsack = gained[last] - gained[first] + best_dual * (capacity - filled[last] + filled[first])
    own = dual[option_site]
    before = own * capacity + np.bincount(site, size * np.maximum(gain - dual[site], 0.0), len(dual))[option_site]
    return np.maximum(before - knapsack - 10 * CANCELLATION * gained[-1], 0.0), best_dual - own
