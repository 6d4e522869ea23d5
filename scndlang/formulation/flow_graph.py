"""How goods can move between a network's balances, in an order in which demand can be passed back to its sources."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import maxima, sums
from scndlang.formulation.rewards import aims
from scndlang.network.graph import Groups, depths, reachable, strong_components
from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.text.source import Span


class Edges(NamedTuple):
    """One unit at the head calls for `factor` units at the tail."""

    tail: Ints
    head: Ints
    factor: Floats


class Level(NamedTuple):
    """Components that draw only on those of earlier levels."""

    members: Ints
    pull: sparse.csr_array  # (members, components): by lanes and recipes
    others: Ints  # the other edges that leave the members


class Layers:
    """A graph with each cycle of lanes drawn together into one component, and the components in levels."""

    def __init__(self, size: int, lanes: Edges, recipes: Edges, others: tuple[Ints, Ints]) -> None:
        self.count, self.component = strong_components(lanes.tail, lanes.head, size)
        component = self.component
        self.is_inner = component[lanes.tail] == component[lanes.head]
        across = Edges(*(each[~self.is_inner] for each in lanes))
        tail, head, factor = (np.concatenate(each) for each in zip(*map(self._merged, (across, recipes)), strict=True))
        self.other_tail, self.other_head = (component[end] for end in others)
        self.depth = depths(np.append(head, self.other_head), np.append(tail, self.other_tail), self.count)
        pull = sparse.csr_array((factor, (tail, head)), shape=(self.count, self.count))
        height = self.depth.max(initial=0) + 1
        members = Groups(self.depth, height)
        edges = Groups(self.depth[self.other_tail], height)
        self.levels = [Level(members.of(at), pull[members.of(at)], edges.of(at)) for at in range(1, height)]

    def _merged(self, edges: Edges) -> Edges:
        """Merge parallel edges. They serve the same demand, so the one with the largest factor stands for them all."""
        width = max(1, self.count)
        pairs, pair = np.unique(self.component[edges.tail] * width + self.component[edges.head], return_inverse=True)
        return Edges(pairs // width, pairs % width, maxima(pair, edges.factor, len(pairs)))


class FlowGraph:
    """A *move* takes goods from one balance to another by no lane. An *end* takes them out of the network."""

    def __init__(self, network: Network) -> None:
        self.network = network
        activities = network.activities
        size = len(network.balances)
        self.flows = activities.of_kind(Kind.FLOW)
        self.tail = activities.source[self.flows]
        self.head = activities.balance[self.flows]
        leaves = (activities.source != NONE) & (activities.kind != Kind.FLOW)
        self.moves = np.flatnonzero(leaves & (activities.balance != NONE))
        self.ends = np.flatnonzero(leaves & (activities.balance == NONE))
        making, drawn_from, per_unit = network.inputs
        self.recipes = Edges(drawn_from, activities.balance[making], per_unit)
        lanes = Edges(self.tail, self.head, 1 / np.maximum(activities.gain[self.flows], 1e-300))
        self.layers = Layers(size, lanes, self.recipes, (activities.source[self.moves], activities.balance[self.moves]))
        self.count = self.layers.count
        self.component = self.layers.component
        self.depth = self.layers.depth
        self.on_cycle: Flags = np.zeros(len(activities), dtype=bool)
        self.on_cycle[self.flows] = self.layers.is_inner
        self.is_alone = np.bincount(self.component, minlength=self.count)[self.component] == 1
        self.has_losses = bool((lanes.factor != 1).any())
        # By component: a path through it leaves each of its balances at most once.
        worst = np.maximum(1.0, maxima(self.tail[self.layers.is_inner], lanes.factor[self.layers.is_inner], size))
        self.inner_loss = np.exp(sums(self.component, np.log(worst), self.count))

    @cached_property
    def _all_edges(self) -> tuple[Ints, Ints, list[Ints]]:
        """Return the edges between components (flows, moves, then recipes), and which of them leave each level."""
        activities = self.network.activities
        tail = self.component[np.concatenate([self.tail, activities.source[self.moves], self.recipes.tail])]
        head = self.component[np.concatenate([self.head, activities.balance[self.moves], self.recipes.head])]
        height = len(self.layers.levels) + 1
        by_level = Groups(np.where(tail == head, 0, self.depth[tail]), height)
        return tail, head, [by_level.of(level) for level in range(1, height)]

    @cached_property
    def drains(self) -> Flags:
        """Return, for each balance, whether goods there can end elsewhere than in demand, as in closing stock or lost
        in a circle.
        """
        ends = self.component[self.network.activities.source[self.ends]]
        seeds = np.append(ends, np.flatnonzero(self.inner_loss > 1))
        if not len(seeds):
            return np.zeros(len(self.component), dtype=bool)
        tail, head, _ = self._all_edges
        return reachable(head, tail, seeds, self.count)[self.component]

    @cached_property
    def circling_rewarded_at(self) -> list[Span | None]:
        """Return the statements that make it worthwhile to ship goods in a circle."""
        if not self.on_cycle.any():
            return []
        network = self.network
        limits = self.network.limits
        spans = [aim.span for aim in aims(network) if aim.rewards_spending or aim.rewarded(self.on_cycle)]
        for (limit, item, _), flags in ((limits.on_throughput, ~self.is_alone), (limits.on_activities, self.on_cycle)):
            spans += [limits.spans[at] for at in np.unique(limit[flags[item] & (limits.sense[limit] == AT_LEAST)])]
        if len(self.ends):  # a circle with losses gets rid of stock
            lossy = np.flatnonzero(self.on_cycle & (network.activities.gain < 1))
            spans += [network.activities.span(flow) for flow in lossy[:1]]
        return spans

    @cached_property
    def sources(self) -> Ints:
        """Return the activities whose sum bounds every quantity of their commodity: those that bring goods into the
        network, and the flows on cycles if it pays to pass goods round them.
        """
        entering = self.network.activities.of_kind(Kind.SUPPLY, Kind.MAKE, Kind.OPENING)
        return np.union1d(entering, np.flatnonzero(self.on_cycle)) if self.circling_rewarded_at else entering

    def loss_factors(self, values: Values) -> Floats:
        """Return, for each balance, the most that must be there for one unit to reach any place further on."""
        if values.gain is self.network.activities.gain:
            return self._usual_loss_factors
        return self._loss_factors(values.gain)

    @cached_property
    def _usual_loss_factors(self) -> Floats:
        gain = self.network.activities.gain
        return np.ones(len(self.component)) if (gain == 1).all() else self._loss_factors(gain)

    def _loss_factors(self, gain: Floats) -> Floats:
        tail, head, levels = self._all_edges
        share = np.concatenate([gain[self.flows], gain[self.moves], np.ones(len(self.recipes.tail))])
        step = self.inner_loss[tail] / np.where(share > 0, share, np.inf)
        factor = self.inner_loss.copy()
        for edges in levels:
            np.maximum.at(factor, tail[edges], step[edges] * factor[head[edges]])
        return factor[self.component]

    def need(self, demand: Floats) -> Floats:
        """Return, by commodity and period, the demand with the inputs that it takes."""
        network = self.network
        balances = self.network.balances
        shape = len(network.commodities), len(network.periods)
        wanted = sums(balances.commodity * shape[1] + balances.period, demand, shape[0] * shape[1])
        return with_inputs(network, wanted.reshape(shape))

    def reachable_demand(self, demand: Floats, need: Floats) -> Floats:
        """Return, for each balance, at least the demand that its goods can serve, losses aside.

        Stock and backlog give many ways from a balance to one demand, and a sum over ways would count it as often. So
        this sums over places, each with all its periods and pots in one, and then takes the periods within reach.
        """
        balances = self.network.balances
        if not len(self.moves) and need.shape[1] == 1:
            return need[balances.commodity, 0]
        layers, place, commodity = self._places
        periods = need.shape[1]
        wanted = sums(place * periods + balances.period, demand, layers.count * periods).reshape(-1, periods)
        for members, pull, _ in layers.levels:
            wanted[members] = np.minimum(wanted[members] + pull @ wanted, need[commodity[members]])
        first, last = self._windows
        # Sums from either end, since a difference of sums would lose a small demand beside a vast one.
        up_to = np.cumsum(wanted, axis=1)
        onwards = np.cumsum(wanted[:, ::-1], axis=1)[:, ::-1]
        within = (up_to[place, last] - up_to[place, first] + wanted[place, first]) + 1e-15 * up_to[place, last]
        within = np.minimum(within, np.minimum(up_to[place, last], onwards[place, first]))
        return np.where(first < last, within, np.where(first == last, wanted[place, first], 0.0))

    @cached_property
    def _places(self) -> tuple[Layers, Ints, Ints]:
        """Return the graph of nodes and commodities, each balance's component in it, and each component's commodity."""
        balances = self.network.balances
        keys, place = np.unique(balances.node * len(self.network.commodities) + balances.commodity, return_inverse=True)
        lanes = Edges(place[self.tail], place[self.head], np.ones(len(self.flows)))
        recipes = Edges(place[self.recipes.tail], place[self.recipes.head], self.recipes.factor)
        layers = Layers(len(keys), lanes, recipes, (place[:0], place[:0]))
        commodity = np.zeros(layers.count, dtype=np.intp)
        commodity[layers.component[place]] = balances.commodity
        return layers, layers.component[place], commodity

    @cached_property
    def _windows(self) -> tuple[Ints, Ints]:
        """Return, for each balance, the first and the last period of any balance that its goods can reach."""
        tail, head, levels = self._all_edges
        first = np.zeros(self.count, dtype=np.intp)
        first[self.component] = self.network.balances.period
        last = first.copy()
        for edges in levels:
            np.minimum.at(first, tail[edges], first[head[edges]])
            np.maximum.at(last, tail[edges], last[head[edges]])
        return first[self.component], last[self.component]


def with_inputs(network: Network, amounts: Floats) -> Floats:
    """Return the amounts by commodity, each raised by the most that making the others can take of it."""
    amounts = amounts.copy()
    for product in network.recipe_order:
        for needed, quantity in network.commodities[product].greatest_needs:
            amounts[needed] += quantity * amounts[product] if quantity else 0.0
    return amounts
