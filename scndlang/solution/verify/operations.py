"""Checks what happens in one scenario, and that scenarios agree for as long as nobody can tell them apart."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from scndlang.network.graph import Groups
from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, AT_MOST, HELD_IN_RESERVE, HELD_IN_STOCK, Kind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Scenario
from scndlang.solution.accounts import capacities, throughputs
from scndlang.solution.plan import Operation, Plan
from scndlang.solution.verify.tolerance import ROUNDING, TOLERANCE, negligible, total_need


class Places:
    """A place is a balance of goods on hand: a commodity at a node in a period. Arrays are by activity unless they say
    otherwise, with NONE where there is no such place."""

    def __init__(self, network: Network) -> None:
        self.network = network
        activities = network.activities
        lanes = network.lanes
        balances = network.balances
        self.lead_time = np.append(lanes.lead_time, 0)[activities.lane]
        self.origin = self._find(np.append(lanes.origin, NONE)[activities.lane], 0)
        self.destination = self._find(np.append(lanes.destination, NONE)[activities.lane], self.lead_time)
        self.here = self._find(activities.node, 0)
        self.of_demand = network.find_balances(balances.node, balances.commodity, balances.period)  # by balance

        ways = [
            (at, needed, per_unit)
            for at in activities.of_kind(Kind.MAKE).tolist()
            for needed, per_unit in network.commodities[activities.commodity[at]].needs_with(activities.recipe[at])
        ]
        # By input of a making activity.
        self.making = np.array([at for at, _, _ in ways], dtype=np.intp)
        self.per_unit = np.array([per_unit for _, _, per_unit in ways], dtype=float)
        needed = np.array([needed for _, needed, _ in ways], dtype=np.intp)
        self.drawn_from = network.find_balances(activities.node[self.making], needed, activities.period[self.making])

    def _find(self, node: Ints, later: Ints | int) -> Ints:
        network = self.network
        activities = self.network.activities
        period = activities.period + later
        exists = (node != NONE) & (activities.commodity != NONE) & (period < len(network.periods))
        return np.where(exists, network.find_balances(node, activities.commodity, period), NONE)

    @cached_property
    def next_period(self) -> Ints:
        """Return the same goods, a period later."""
        return self._find(self.network.activities.node, 1)

    @cached_property
    def over_time(self) -> Ints:
        """Return, for each balance, a number that all the periods of its node and commodity share."""
        balances = self.network.balances
        return np.unique(balances.node * len(self.network.commodities) + balances.commodity, return_inverse=True)[1]


def operation_faults(
    places: Places, scenario: Scenario, design: Floats, closed: Flags, operation: Operation
) -> Iterator[str]:
    """Yield the faults of one scenario's operation. `closed` flags the activities that the design shuts."""
    activity, quantity = operation
    if not np.all(np.isfinite(quantity) & (quantity > 0)) or np.any(np.diff(activity) <= 0):
        yield "a quantity is negative, repeated or no number"
        return
    check = _Check(places, scenario, operation)
    yield from check.activities(closed)
    yield from check.goods()
    yield from check.pots()
    yield from check.lead_times()
    yield from check.limits(design)


def sharing_faults(network: Network, plan: Plan) -> Iterator[str]:
    """Yield a fault for each scenario that acts on what is not known yet."""
    activities = network.activities
    first_with: dict[tuple[int, bytes], int] = {}  # by period, and by all that has been seen by then
    for index, (scenario, operation) in enumerate(zip(network.scenarios, plan.operations, strict=True)):
        alike = np.full(len(network.periods), index)
        for period, seen in enumerate(_seen(network, scenario)):
            alike[period] = first_with.setdefault((period, seen), index)
        if (alike == index).all():
            continue
        own = operation.dense(len(activities))
        common = own.copy()
        for other in set(alike.tolist()):
            np.copyto(common, plan.operations[other].dense(len(own)), where=alike[activities.period] == other)
        if np.array_equal(own, common):
            continue
        noise = np.append(negligible(network, network.values(network.scenarios[alike[0]]).demand), 0.0)[
            activities.balance
        ]
        for at in np.flatnonzero(np.abs(own - common) > TOLERANCE * common + noise)[:1].tolist():
            yield f"{scenario.name} acts on what is not known yet: {_activity_name(network, at)}"


def _seen(network: Network, scenario: Scenario) -> Iterator[bytes]:
    """Yield what a planner has seen of the scenario by each period, for as long as it could be taken for another."""
    known = scenario.known_from if network.periods.are_stated else network.periods.first
    yield from [b"nothing unusual"] * known
    if not network.no_foresight:
        return
    values = network.values(scenario)
    activities = network.activities
    balances = network.balances
    limits = network.limits
    dated = [
        *((each, balances.period) for each in (values.demand, values.handling, values.price)),
        *((each, activities.period) for each in (values.cost, values.blocked)),
        (values.gain, np.append(balances.period, NONE)[activities.balance]),
        (values.charge, network.charges.period),
        (values.base, limits.period),
        (values.added, limits.period[network.additions.limit]),
    ]
    numbers, when = (np.concatenate(column) for column in zip(*dated, strict=True))
    by_period = Groups(when, len(network.periods))
    is_lost = np.hstack(network.shares_left(scenario)) == 0
    news = defaultdict(list)
    for effect in scenario.effects:
        for notice in effect.notices:
            news[notice.period].append(repr(notice))
        for change in effect.unseen:
            news[change.period].append(repr(change))
    seen = hashlib.sha256(b"%d" % known)
    for period in range(known, len(network.periods)):
        seen.update(numbers[by_period.of(period)].tobytes() + is_lost[period].tobytes())
        seen.update(repr(sorted(news[period])).encode())
        yield seen.digest()


def _activity_name(network: Network, at: int) -> str:
    activities = network.activities
    name = Kind(activities.kind[at]).name.lower().replace("_", " ")
    if activities.commodity[at] != NONE and activities.node[at] != NONE:
        commodity = network.commodities[activities.commodity[at]]
        node = network.nodes[activities.node[at]]
        name = f"{commodity.name} at {node.name} ({name})"
    return name + network.in_period(activities.period[at])


def _excess(left: Floats, right: Floats, noise: Floats, name: Callable[[int], str], what: str) -> Iterator[str]:
    for at in np.flatnonzero(left > right * (1 + TOLERANCE) + noise).tolist():
        yield f"{name(at)} {what}: {left[at]:.9g} against {right[at]:.9g}"


class _Check:
    """The checks of one operation. Amounts are summed by what the language calls them, for each place."""

    def __init__(self, places: Places, scenario: Scenario, operation: Operation) -> None:
        self.places = places
        self.network = network = places.network
        self.scenario = scenario
        self.operation = operation
        self.values = network.values(scenario)
        activities = network.activities
        self.quantities = operation.dense(len(activities))
        self._starts = np.searchsorted(activities.kind[operation.activity], np.arange(len(Kind) + 1)).tolist()
        self.is_timed = len(network.periods) > 1 or bool(len(activities.of_kind(Kind.STORE, Kind.OPENING)))
        # Where stock or commitments move far more than the demand, rounding is relative to that.
        moved = np.zeros(len(network.commodities) + 1)
        np.maximum.at(moved, activities.commodity[operation.activity], operation.quantity)
        self.noise = negligible(network, self.values.demand) + ROUNDING * moved[network.balances.commodity]

    def _excess(self, left: Floats, right: Floats, what: str) -> Iterator[str]:
        def name(balance: int) -> str:
            return self.network.balance_name(balance) + self.network.in_period(self.network.balances.period[balance])

        return _excess(left, right, self.noise, name, what)

    def _of(self, *kinds: Kind) -> Ints:
        """Return the activities of these kinds that are above 0."""
        return np.concatenate([self.operation.activity[self._starts[kind] : self._starts[kind + 1]] for kind in kinds])

    def _summed(self, places: Ints, amounts: Floats) -> Floats:
        """Return the total of the amounts at each place, leaving out NONE."""
        return np.bincount(places - NONE, amounts, len(self.network.balances) + 1)[1:].astype(float)

    def _total(self, places: Ints, activities: Ints) -> Floats:
        return self._summed(places[activities], self.quantities[activities])

    def _arriving(self, places: Ints, activities: Ints) -> Floats:
        """Return what arrives at each place, after losses on the way and what is destroyed."""
        return self._summed(places[activities], self.quantities[activities] * self.values.gain[activities])

    def _before(self, held: tuple[Kind, ...], pot: Pot) -> Floats:
        """Return what is in stock or in reserve at the start of each period."""
        network = self.network
        opening = self._of(Kind.OPENING)
        opening = opening[network.balances.pot[network.activities.balance[opening]] == pot]
        return self._arriving(self.places.here, opening) + self._arriving(self.places.next_period, self._of(*held))

    def activities(self, closed: Flags) -> Iterator[str]:
        network = self.network
        activities = self.network.activities
        activity, quantity = self.operation
        for at in activity[closed[activity] | self.values.blocked[activity]].tolist():
            yield f"{_activity_name(network, at)} moves through something that is closed or lost"
        is_too_large = quantity > activities.upper[activity] * (1 + TOLERANCE)
        for at in activity[is_too_large | (activities.is_whole[activity] & (quantity % 1 != 0))].tolist():
            yield f"the {_activity_name(network, at)} at {activities.span(at).place} is {self.quantities[at]}"

    def goods(self) -> Iterator[str]:
        """Check the balance equation of the language, with stock, reserves and backlog."""
        network = self.network
        places = self.places
        here = self.places.here
        flows = self._of(Kind.FLOW)
        through = self._total(here, self._of(Kind.SUPPLY, Kind.MAKE, Kind.RECEIVE))
        through += self._arriving(places.destination, flows[places.lead_time[flows] == 0])
        short = self._total(here, self._of(Kind.SHORT))
        missing = self._total(here, self._of(Kind.SHORT_INPUT))
        demand = self._summed(places.of_demand, self.values.demand)
        used = self._summed(places.drawn_from, self.quantities[places.making] * places.per_unit)
        gained = through + short + missing
        spent = self._total(places.origin, flows) + demand + used
        waiting = waited = np.zeros(len(demand))
        if self.is_timed:
            waiting = self._total(here, self._of(Kind.BACKLOG))
            waited = self._total(places.next_period, self._of(Kind.BACKLOG))
            gained += waiting + self._total(here, self._of(Kind.DRAW)) + self._before(HELD_IN_STOCK, Pot.STOCK)
            spent += waited + self._total(here, self._of(Kind.REFILL, *HELD_IN_STOCK))
        yield from self._excess(gained, spent, "is left over")
        yield from self._excess(spent, gained, "comes from nowhere")
        yield from self._excess(short + waiting, demand + waited, "is short by more than its demand")
        yield from self._excess(missing, used, "is short by more than is used")
        if not self.is_timed and (network.activities.gain == 1).all():  # stock and losses raise the ceiling
            need = total_need(network, self.values.demand)[network.balances.commodity]
            yield from self._excess(through, need, "passes more than the total need")

    def pots(self) -> Iterator[str]:
        """Check that what is sold, in stock, in reserve or under way is also accounted for by itself."""
        activities = self.network.activities
        balances = self.network.balances
        every = self.operation.activity
        apart = balances.pot != Pot.GOODS
        if not apart.any():
            return
        gained = apart * self._arriving(activities.balance, every)
        spent = apart * (self._total(activities.source, every) + self.values.demand)
        yield from self._excess(gained, spent, "is lost from stock, a reserve, a lane or a sale")
        yield from self._excess(spent, gained, "is more than was in stock, under way or sold")
        within_reach = self._before(HELD_IN_RESERVE, Pot.RESERVE) * (balances.period >= self.scenario.known_from)
        drawn = self._total(self.places.here, self._of(Kind.DRAW))
        yield from self._excess(drawn, within_reach, "is drawn too early, or is not in reserve")

    def lead_times(self) -> Iterator[str]:
        """Check that goods arrive when due. Only those under way at a surprise may wait."""
        network = self.network
        places = self.places
        flows = self._of(Kind.FLOW)
        flows = flows[places.lead_time[flows] > 0]
        received = self._total(places.here, self._of(Kind.RECEIVE))
        if not len(flows) and not received.any():
            return
        left = network.activities.period[flows]
        due = left + places.lead_time[flows]
        for at in flows[due >= len(network.periods)].tolist():
            yield f"{_activity_name(network, at)} would arrive after the last period"
        surprises = self.scenario.known_from, *self.scenario.blows
        may_wait = np.any([(left < surprise) & (due >= surprise) for surprise in surprises], axis=0)
        yield from self._excess(
            self._arriving(places.destination, flows[~may_wait]), received, "is not received when due"
        )
        arrived = self._arriving(places.destination, flows)
        yield from self._excess(
            self._so_far(received), self._so_far(arrived + self.noise), "is received before it is due"
        )

    def _so_far(self, amounts: Floats) -> Floats:
        """Return, for each place, the total of its own period and all before."""
        at = self.places.over_time, self.network.balances.period
        table = np.zeros((at[0].max() + 1, len(self.network.periods)))
        np.add.at(table, at, amounts)
        return np.cumsum(table, axis=1)[at]

    def limits(self, design: Floats) -> Iterator[str]:
        """Check capacities, storage, surges, commitments, and opening and closing stock."""
        network = self.network
        activities = self.network.activities
        limits = self.network.limits
        by_commodity = np.zeros(len(network.commodities) + 1)
        by_commodity[network.balances.commodity] = self.noise
        size = capacities(network, self.values, design)
        load = np.zeros(len(limits))
        noise = np.zeros(len(limits))
        for (limit, item, weight), amounts, commodity in (
            (limits.on_throughput, throughputs(network, self.operation), network.balances.commodity),
            (limits.on_activities, self.quantities, activities.commodity),
        ):
            terms = weight * amounts[item]
            load += np.bincount(limit, np.maximum(terms, 0.0), len(limits))
            size += np.bincount(limit, np.maximum(-terms, 0.0), len(limits))
            noise += np.bincount(limit, np.abs(weight) * by_commodity[commodity[item]], len(limits))

        def name(limit: int) -> str:
            return network.limit_name(limit) + network.in_period(limits.period[limit])

        yield from _excess(np.where(limits.sense == AT_LEAST, 0.0, load), size, noise, name, "is exceeded")
        yield from _excess(np.where(limits.sense == AT_MOST, 0.0, size), load, noise, name, "is not reached")
