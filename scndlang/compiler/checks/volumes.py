"""Upper bounds on what some activities can come to in a scenario, under any design."""

import math

import numpy as np

from scndlang.network.graph import Groups, near_cycles, reachable
from scndlang.network.linear import Weights
from scndlang.network.network import Network
from scndlang.network.operations import SHORTAGES, Kind, LimitKind, Members
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Values

Family = tuple[Ints, Floats]  # by activity: a limit or NONE, and how much of it a unit takes


class Volumes:
    """Goods need a way from a source and a way to demand, and must fit the capacities where they arrive and leave."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._additions = Groups(network.additions.limit, len(network.limits))
        limits = network.limits
        activities = network.activities
        self._moves = np.flatnonzero((activities.source != NONE) & (activities.balance != NONE))
        tails = activities.source[self._moves]
        self._circling = tails[near_cycles(tails, activities.balance[self._moves], len(network.balances))]

        is_capacity = limits.kind == LimitKind.CAPACITY
        is_capacity[limits.on_activities.limit[limits.on_activities.weight < 0]] = False  # it has a surge
        arriving = np.where(activities.is_throughput, activities.balance, NONE)
        # What leaves a node has passed through it, unless it comes out of stock.
        leaving = np.where(activities.kind == Kind.FLOW, activities.source, NONE)
        leaving[np.isin(leaving, activities.balance[activities.of_kind(Kind.TAKE, Kind.DRAW)])] = NONE
        self._families: list[Family] = []
        for is_shared in (True, False):
            is_of_family = is_capacity & ((limits.commodity == NONE) == is_shared)
            limit, usage = _family(limits.on_throughput, is_of_family, len(network.balances) + 1)
            self._families += [(limit[arriving], usage[arriving] * activities.gain), (limit[leaving], usage[leaving])]
            self._families.append(_family(limits.on_activities, is_of_family, len(activities)))

    def idle(self, values: Values) -> Flags:
        """By activity: whether it must be 0, as it is blocked or cut off."""
        activities = self._network.activities
        size = len(self._network.balances)
        is_free = ~values.blocked
        moves = self._moves[is_free[self._moves]]
        tails, heads = activities.source[moves], activities.balance[moves]
        starts = is_free & (activities.source == NONE) & (activities.balance != NONE)
        starts &= ~np.isin(activities.kind, SHORTAGES)
        vanishes = (activities.balance == NONE) | (values.gain < 1)
        ends = activities.source[is_free & vanishes & (activities.source != NONE)]
        ends = np.concatenate([ends, np.flatnonzero(values.demand), self._network.inputs[1], self._circling])
        is_fed = reachable(tails, heads, np.concatenate([activities.balance[starts], self._circling]), size)
        is_drained = reachable(heads, tails, ends, size)
        return ~(is_free & np.append(is_fed, True)[activities.source] & (vanishes | is_drained[activities.balance]))

    def shrunk(self, values: Values, normal: Values) -> Flags:
        """By activity: whether one of its limits is smaller than normal."""
        is_smaller = np.append(values.base < normal.base, False)
        is_smaller[self._network.additions.limit[values.added < normal.added]] = True
        return np.logical_or.reduce([is_smaller[limit] for limit, _ in self._families])

    def most(self, volume: Weights, values: Values, idle: Flags) -> float:
        """A bound on the sum of some activities, whose weights are positive."""
        free = {activity: weight for activity, weight in volume.items() if not idle[activity]}
        bounds = []
        for limit_of, usage in self._families:
            rates: Weights = {}
            for activity, weight in free.items():
                limit = int(limit_of[activity]) if usage[activity] > 0 else NONE
                rates[limit] = max(rates.get(limit, 0.0), weight / (usage[activity] or 1.0))
            bounds.append(math.inf if NONE in rates else sum(r * self._size(at, values) for at, r in rates.items()))
        return float(min(bounds))

    def _size(self, limit: int, values: Values) -> float:
        network = self._network
        options = [0.0]
        others = 0.0
        for addition in self._additions.of(limit).tolist():
            choice = network.choices[network.additions.choice[addition]]
            amount = values.added[addition]
            if choice.kind in ("option", "lane option", "state"):
                options.append(amount)
            elif amount and choice.upper:
                others += amount * choice.upper
        return float(values.base[limit] + max(options) + others)


def _family(members: Members, is_of_family: Flags, size: int) -> Family:
    chosen = is_of_family[members.limit]
    limit = np.full(size, NONE)
    usage = np.zeros(size)
    limit[members.item[chosen]] = members.limit[chosen]
    usage[members.item[chosen]] = members.weight[chosen]
    return limit, usage
