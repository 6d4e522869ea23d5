"""Stronger cuts from the same prices, by choosing each candidate site's own prices at their best.

An LP leaves the prices at a closed site arbitrary, and has one price for a site's capacity whatever its option.
Raising that price, and the value of the site's goods with it, changes only the gains on the lanes that leave the
site. So each option may take its own best price, which makes its coefficient the value of a continuous knapsack: the
most gainful shipments that fit its capacity. Fischetti, Ljubić and Sinnl (2016) do this for sites of one size.
"""

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.network import NONE
from scndlang.network.scenario import Floats
from scndlang.solve.decomposition.layout import Layout

CLOSED = 1e-9
PASSES = 5  # a longer chain of closed sites only weakens the cut


class Sites:
    """What is the same in every scenario."""

    def __init__(self, layout: Layout) -> None:
        self.layout, program = layout, layout.program
        network, first_limit = program.network, program.rows["limit"].start
        balances, activities, limits = network.balances, network.activities, network.limits
        balance_gate = program.node_gate[balances.node]

        # Balances whose price can be set from what flows in.
        is_plain = (balance_gate != NONE) & ~layout.has_demand
        is_plain[program.input_balances] = False
        arriving = np.flatnonzero(is_plain[activities.balance] & network.is_throughput)
        self.arriving = arriving[np.argsort(activities.balance[arriving], kind="stable")]
        self.balances, self.first_arriving = np.unique(activities.balance[self.arriving], return_index=True)
        self.balance_gate = balance_gate[self.balances]
        is_transit = np.bincount(balances.node, ~is_plain, len(network.nodes) + 1) == 0
        gated_limits = np.flatnonzero((program.node_gate[limits.node] != NONE) & is_transit[limits.node])
        self.limit_rows, self.limit_gate = first_limit + gated_limits, program.node_gate[limits.node[gated_limits]]

        # The shift must reach nothing but the lanes that leave the site, and those must be under its gate alone.
        is_entangled = np.zeros(len(is_transit), dtype=bool)
        is_entangled[balances.node[(layout.has_demand | layout.is_input) & (balances.usage > 0)]] = True
        leaving = program.reach.flows
        origin = balances.node[activities.source[leaving]]
        is_entangled[origin[np.isin(leaving, layout.many_gated)]] = True
        is_entangled |= np.append([not node.is_candidate for node in network.nodes], True)
        shared = np.flatnonzero((limits.commodity == NONE) & ~is_entangled[limits.node])
        nodes = [network.nodes[n] for n in limits.node[shared]]
        self.rows = first_limit + shared
        site = np.full(len(network.nodes), NONE)
        site[limits.node[shared]] = np.arange(len(shared))
        counts = (site[origin] != NONE) & (balances.usage[activities.source[leaving]] > 0)
        self.leaving, self.site = leaving[counts], site[origin[counts]]
        self.usage = balances.usage[activities.source[self.leaving]] * program.activity_unit[self.leaving]
        self.usage /= program.row_unit[self.rows[self.site]]
        self.options = np.array([choice for node in nodes for choice in node.options], dtype=np.intp)
        self.option_site = np.repeat(np.arange(len(nodes)), [len(node.options) for node in nodes])
        self.is_expandable = np.array([node.expansion is not None for node in nodes], dtype=bool)[self.option_site]
        self.arrivals = sparse.csr_array(program.matrix[:, self.arriving].T)


class SitePrices:
    def __init__(self, sites: Sites, scenario: ScenarioProgram) -> None:
        self.sites = sites
        is_shared = scenario.matrix is sites.layout.program.matrix
        self.arrivals = sites.arrivals if is_shared else sparse.csr_array(scenario.matrix[:, sites.arriving].T)
        self.arrival_cost = scenario.cost[sites.arriving]
        self.impassable = np.flatnonzero(scenario.upper[sites.arriving] == 0)
        self.dearest = float(self.arrival_cost.max(initial=0.0))
        self.upper = scenario.upper
        self.capacity = np.zeros(0)
        if len(sites.options):
            self.capacity = -np.asarray(scenario.coupling[sites.rows[sites.option_site], sites.options])

    def at_closed_sites(self, prices: Floats, openness: Floats, with_costs: bool) -> Floats:
        """Goods at a closed site are worth what it would cost to bring them there."""
        sites = self.sites
        closed = np.flatnonzero(openness[sites.balance_gate] <= CLOSED)
        if not len(closed):
            return prices
        prices, balances = prices.copy(), sites.balances[closed]
        prices[sites.limit_rows[openness[sites.limit_gate] <= CLOSED]] = 0.0
        prices[balances] = 2 * (np.abs(prices[: sites.layout.balance_count]).max() + self.dearest * with_costs)
        for _ in range(PASSES):
            reduced = self.arrival_cost * with_costs - self.arrivals @ prices
            reduced[self.impassable] = np.inf
            step = np.minimum(np.minimum.reduceat(reduced, sites.first_arriving)[closed], 0.0)
            if step.min() > -1e-12:
                break
            prices[balances] += step
        return prices

    def lift(self, gradient: Floats, prices: Floats, reduced: Floats) -> None:
        """Raises the options' coefficients in a cut made from these prices."""
        sites = self.sites
        if not len(sites.options):
            return
        price = -prices[sites.rows]
        gain = price[sites.site] - reduced[sites.leaving] / sites.usage  # for a unit of capacity
        gainful = np.flatnonzero(gain > 0)
        gainful = gainful[np.argsort(-gain[gainful])]
        gainful = gainful[
            np.argsort(sites.site[gainful].astype(np.int16 if len(price) < 2**15 else np.intp), kind="stable")
        ]
        site, gain, size = sites.site[gainful], gain[gainful], self.upper[sites.leaving[gainful]] * sites.usage[gainful]
        starts = np.searchsorted(site, np.arange(len(price) + 1))
        filled, gained = np.zeros(len(site) + 1), np.zeros(len(site) + 1)
        np.cumsum(size, out=filled[1:])
        np.cumsum(size * gain, out=gained[1:])

        first, end = starts[sites.option_site], starts[sites.option_site + 1]
        last = np.clip(np.searchsorted(filled, filled[first] + self.capacity, side="right") - 1, first, end)
        best_price = np.where(last < end, np.append(gain, 0.0)[last], 0.0)
        knapsack = gained[last] - gained[first] + best_price * (self.capacity - filled[last] + filled[first])
        own = price[sites.option_site]
        before = (
            own * self.capacity
            + np.bincount(site, size * np.maximum(gain - price[site], 0.0), len(price))[sites.option_site]
        )
        # An expansion keeps the LP's price, so its site's options may not take a higher one.
        saved = np.where(sites.is_expandable & (best_price > own), 0.0, before - knapsack)
        gradient[sites.options] += np.maximum(saved - 1e-13 * gained[-1], 0.0)
