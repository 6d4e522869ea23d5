"""Checks what happens in one scenario, and that scenarios agree until they become known."""

from collections.abc import Callable, Iterator

import numpy as np

from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, AT_MOST, HELD_IN_RESERVE, HELD_IN_STOCK, Kind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Scenario
from scndlang.solution.accounts import capacities, throughputs
from scndlang.solution.plan import Operation, Plan
from scndlang.solution.verify.tolerance import ROUNDING, TOLERANCE, negligible, total_need


def operation_faults(
    network: Network, scenario: Scenario, design: Floats, closed: Flags, operation: Operation
) -> Iterator[str]:
    """`closed` flags the activities that the design shuts."""
    activity, quantity = operation
    if not np.all(np.isfinite(quantity) & (quantity > 0)) or np.any(np.diff(activity) <= 0):
        yield "a quantity is negative, repeated or no number"
        return
    check = _Check(network, scenario, operation)
    yield from check.activities(closed)
    yield from check.goods()
    yield from check.pots()
    yield from check.lead_times()
    yield from check.limits(design)


def sharing_faults(network: Network, plan: Plan) -> Iterator[str]:
    """Nobody sees a disruption coming."""
    shared = [network.shared_periods(scenario) for scenario in network.scenarios]
    if not any(shared):
        return
    activities, last = network.activities, int(np.argmax(shared))
    common = plan.operations[last].dense(len(activities))
    noise = np.append(negligible(network, network.values(network.scenarios[last]).demand), 0.0)[activities.balance]
    for scenario, periods, operation in zip(network.scenarios, shared, plan.operations, strict=True):
        differs = np.abs(operation.dense(len(activities)) - common) > TOLERANCE * common + noise
        for at in np.flatnonzero(differs & (activities.period < periods))[:1].tolist():
            yield f"{scenario.name} acts on what is not known yet: {_activity_name(network, at)}"


def _activity_name(network: Network, at: int) -> str:
    activities = network.activities
    name = Kind(activities.kind[at]).name.lower().replace("_", " ")
    if activities.commodity[at] != NONE and activities.node[at] != NONE:
        commodity, node = network.commodities[activities.commodity[at]], network.nodes[activities.node[at]]
        name = f"{commodity.name} at {node.name} ({name})"
    return name + network.in_period(activities.period[at])


def _excess(left: Floats, right: Floats, noise: Floats, name: Callable[[int], str], what: str) -> Iterator[str]:
    for at in np.flatnonzero(left > right * (1 + TOLERANCE) + noise).tolist():
        yield f"{name(at)} {what}: {left[at]:.9g} against {right[at]:.9g}"


class _Check:
    """Amounts are summed by what the language calls them, for each balance of goods: a commodity, node and period."""

    def __init__(self, network: Network, scenario: Scenario, operation: Operation) -> None:
        self.network, self.scenario, self.operation = network, scenario, operation
        self.values = network.values(scenario)
        balances, activities = network.balances, network.activities
        self.kind = activities.kind[operation.activity]
        self.is_timed = len(network.periods) > 1 or bool(len(activities.of_kind(Kind.STORE, Kind.OPENING)))
        # Where stock or commitments move far more than the demand, rounding is relative to that.
        moved = np.zeros(len(network.commodities) + 1)
        np.maximum.at(moved, activities.commodity[operation.activity], operation.quantity)
        self.noise = negligible(network, self.values.demand) + ROUNDING * moved[balances.commodity]

    def _name(self, balance: int) -> str:
        return self.network.balance_name(balance) + self.network.in_period(self.network.balances.period[balance])

    def _of(self, *kinds: Kind) -> tuple[Ints, Floats]:
        chosen = np.isin(self.kind, kinds) if len(kinds) > 1 else self.kind == kinds[0]
        return self.operation.activity[chosen], self.operation.quantity[chosen]

    def _summed(self, balances: Ints, amounts: Floats) -> Floats:
        """NONE is left out."""
        return np.bincount(balances - NONE, amounts, len(self.network.balances) + 1)[1:].astype(float)

    def _at(self, activity: Ints, amounts: Floats, later: Ints | int = 0, node: Ints | None = None) -> Floats:
        """Summed for the goods at each activity's node, so many periods after its own."""
        network, activities = self.network, self.network.activities
        period = activities.period[activity] + later
        node = activities.node[activity] if node is None else node
        found = network.find_balances(node, activities.commodity[activity], period)
        return self._summed(np.where(period < len(network.periods), found, NONE), amounts)

    def activities(self, closed: Flags) -> Iterator[str]:
        network, activities, (activity, quantity) = self.network, self.network.activities, self.operation
        for at in activity[closed[activity] | self.values.blocked[activity]].tolist():
            yield f"{_activity_name(network, at)} moves through something that is closed or lost"
        is_wrong = (quantity > activities.upper[activity] * (1 + TOLERANCE)) | (
            activities.is_whole[activity] & (quantity % 1 != 0)
        )
        for at, amount in zip(activity[is_wrong].tolist(), quantity[is_wrong].tolist(), strict=True):
            yield f"the {_activity_name(network, at)} at {activities.span(at).place} is {amount}"

    def goods(self) -> Iterator[str]:
        """The equation of the language, with stock, reserves and backlog."""
        network, values, balances = self.network, self.values, self.network.balances
        activities, lanes = network.activities, network.lanes
        flow, shipped = self._of(Kind.FLOW)
        lane = activities.lane[flow]
        at_once = lanes.lead_time[lane] == 0
        gained = self._at(*self._of(Kind.SUPPLY, Kind.MAKE, Kind.RECEIVE))
        gained += self._at(flow[at_once], (shipped * values.gain[flow])[at_once], node=lanes.destination[lane[at_once]])
        through = gained.copy()
        short, missing = self._at(*self._of(Kind.SHORT)), self._at(*self._of(Kind.SHORT_INPUT))
        wanted = np.flatnonzero(values.demand)
        goods = network.find_balances(balances.node[wanted], balances.commodity[wanted], balances.period[wanted])
        demand, used = self._summed(goods, values.demand[wanted]), self._used()
        gained += short + missing
        spent = self._at(flow, shipped, node=lanes.origin[lane]) + demand + used
        waiting = waited = np.zeros(len(balances))
        if self.is_timed:
            waiting, waited = (self._at(*self._of(Kind.BACKLOG), later) for later in (0, 1))
            held, amount = self._of(*HELD_IN_STOCK)
            gained += waiting + self._at(*self._of(Kind.DRAW)) + self._at(held, amount * values.gain[held], 1)
            opening, at_start = self._of(Kind.OPENING)
            is_stock = balances.pot[activities.balance[opening]] == Pot.STOCK
            gained += self._at(opening[is_stock], (at_start * values.gain[opening])[is_stock])
            spent += waited + self._at(*self._of(Kind.REFILL)) + self._at(held, amount)
        noise, name = self.noise, self._name
        yield from _excess(gained, spent, noise, name, "is left over")
        yield from _excess(spent, gained, noise, name, "comes from nowhere")
        yield from _excess(short + waiting, demand + waited, noise, name, "is short by more than its demand")
        yield from _excess(missing, used, noise, name, "is short by more than is used")
        if not self.is_timed and (activities.gain == 1).all():  # stock and losses raise the ceiling
            need = total_need(network, values.demand)[balances.commodity]
            yield from _excess(through, need, noise, name, "passes more than the total need")

    def _used(self) -> Floats:
        network, activities = self.network, self.network.activities
        making, made = self._of(Kind.MAKE)
        used = np.zeros(len(network.balances))
        ways = activities.commodity[making], activities.recipe[making]
        for product, recipe in set(zip(*(each.tolist() for each in ways), strict=True)):
            mine = (ways[0] == product) & (ways[1] == recipe)
            node, period = activities.node[making[mine]], activities.period[making[mine]]
            for needed, per_unit in network.commodities[product].needs_with(recipe):
                used += self._summed(
                    network.find_balances(node, np.full(len(node), needed), period), made[mine] * per_unit
                )
        return used

    def pots(self) -> Iterator[str]:
        """What is sold, in stock, in reserve or under way is also accounted for by itself."""
        network, activities, (activity, quantity) = self.network, self.network.activities, self.operation
        apart = network.balances.pot != Pot.GOODS
        if apart.any():
            gained = apart * self._summed(activities.balance[activity], quantity * self.values.gain[activity])
            spent = apart * (self._summed(activities.source[activity], quantity) + self.values.demand)
            yield from _excess(gained, spent, self.noise, self._name, "is lost from stock, a reserve, a lane or a sale")
            yield from _excess(spent, gained, self.noise, self._name, "is more than was in stock, under way or sold")
            held, amount = self._of(*HELD_IN_RESERVE)
            before = self._at(held, amount * self.values.gain[held], 1)
            opening, at_start = self._of(Kind.OPENING)
            is_reserve = network.balances.pot[activities.balance[opening]] == Pot.RESERVE
            before += self._at(opening[is_reserve], at_start[is_reserve] * self.values.gain[opening[is_reserve]])
            is_known = network.balances.period >= self.scenario.known_from
            drawn = self._at(*self._of(Kind.DRAW))
            yield from _excess(
                drawn, before * is_known, self.noise, self._name, "is drawn too early, or is not in reserve"
            )

    def lead_times(self) -> Iterator[str]:
        """Goods arrive when due. Only those that left before the scenario was known, and are due after, may wait."""
        network, activities, lanes, balances = (
            self.network,
            self.network.activities,
            self.network.lanes,
            self.network.balances,
        )
        flow, shipped = self._of(Kind.FLOW)
        lead = lanes.lead_time[activities.lane[flow]]
        received = self._at(*self._of(Kind.RECEIVE))
        if not lead.any() and not received.any():
            return
        left, known = activities.period[flow], self.scenario.known_from
        for at in flow[left + lead >= len(network.periods)].tolist():
            yield f"{_activity_name(network, at)} would arrive after the last period"
        arriving, node = shipped * self.values.gain[flow] * (lead > 0), lanes.destination[activities.lane[flow]]
        may_wait = (left < known) & (left + lead >= known)
        on_time, optional = (self._at(flow, arriving * each, lead, node) for each in (~may_wait, may_wait))
        yield from _excess(on_time, received, self.noise, self._name, "is not received when due")
        _, place = np.unique(balances.node * len(network.commodities) + balances.commodity, return_inverse=True)

        def so_far(amounts: Floats) -> Floats:
            table = np.zeros((place.max() + 1, len(network.periods)))
            np.add.at(table, (place, balances.period), amounts)
            return np.cumsum(table, axis=1)[place, balances.period]

        noise = self.noise * len(network.periods)
        yield from _excess(
            so_far(received), so_far(on_time + optional), noise, self._name, "is received before it is due"
        )

    def limits(self, design: Floats) -> Iterator[str]:
        """Capacities, storage, surges, commitments, and opening and closing stock."""
        network, activities, limits = self.network, self.network.activities, self.network.limits
        quantities = self.operation.dense(len(activities))
        by_commodity = np.zeros(len(network.commodities) + 1)
        by_commodity[network.balances.commodity] = self.noise
        load, size = np.zeros(len(limits)), capacities(network, self.values, design)
        noise = np.zeros(len(limits))
        for (limit, item, weight), amounts, commodity in (
            (limits.on_throughput, throughputs(network, self.operation), network.balances.commodity),
            (limits.on_activities, quantities, activities.commodity),
        ):
            terms = weight * amounts[item]
            load += np.bincount(limit, np.maximum(terms, 0.0), len(limits))
            size += np.bincount(limit, np.maximum(-terms, 0.0), len(limits))
            noise += np.bincount(limit, np.abs(weight) * by_commodity[commodity[item]], len(limits))

        def name(limit: int) -> str:
            return network.limit_name(limit) + network.in_period(limits.period[limit])

        yield from _excess(np.where(limits.sense == AT_LEAST, 0.0, load), size, noise, name, "is exceeded")
        yield from _excess(np.where(limits.sense == AT_MOST, 0.0, size), load, noise, name, "is not reached")
