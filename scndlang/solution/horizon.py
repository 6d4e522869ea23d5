"""Outages that the end of the horizon hides: what they stop would have reached demand only after the last period."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, SHRUNK_BY_DISRUPTION, Kind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Effect, Flags, Ints, Scenario
from scndlang.solution.plan import Operation, Plan


class Delays(NamedTuple):
    """The most periods that goods take to reach demand, by the routes in use. NONE where no such route passes."""

    node: Ints  # by node, from when they leave it
    lane: Ints  # by lane, from when they set out on it


class HiddenOutage(NamedTuple):
    """A node or a lane that is out in some periods, whose goods would reach demand only after the last period."""

    effect: Effect
    name: str  # of the node or the lane
    delay: int
    hidden: Ints  # the periods of the outage that cannot reach demand in time
    periods_needed: int  # the length of a horizon that shows all of it, without the lead-in


def delays_to_demand(network: Network, operation: Operation) -> Delays:
    """Return the lead times from each node and lane to the farthest demand that it serves in this operation."""
    activities = network.activities
    balances = network.balances
    used = operation.activity
    moves = used[(activities.source[used] != NONE) & (activities.balance[used] != NONE)]
    is_flow = activities.kind[moves] == Kind.FLOW
    making, drawn_from, _ = network.inputs
    is_made = np.isin(making, used)
    tail = np.append(activities.source[moves], drawn_from[is_made])
    head = activities.balance[np.append(moves, making[is_made])]
    lanes = activities.lane[moves[is_flow]]
    lead_time = np.zeros(len(tail), dtype=np.intp)
    lead_time[np.flatnonzero(is_flow)] = network.lanes.lead_time[lanes]

    delay = np.full(len(balances), NONE)
    delay[list(balances.demand_spans)] = 0
    while True:  # every lead time leads to a later period, so no route is endless
        through = np.where(delay[head] == NONE, NONE, delay[head] + lead_time)
        if np.all(through <= delay[tail]):
            break
        np.maximum.at(delay, tail, through)

    delays = Delays(np.full(len(network.nodes), NONE), np.full(len(network.lanes), NONE))
    on_hand = balances.pot == Pot.GOODS
    np.maximum.at(delays.node, balances.node[on_hand], delay[on_hand])
    np.maximum.at(delays.lane, lanes, through[np.flatnonzero(is_flow)])
    return delays


def hidden_outages(network: Network, plan: Plan) -> Iterator[HiddenOutage]:
    """Yield each scenario's, hazard's or threat's most hidden node or lane, by the routes used when all is well."""
    if not network.periods.are_stated or not network.lanes.lead_time.any():
        return
    scenarios = network.scenarios
    calmness = [(not any(e.losses for e in s.effects), s.known_from, s.probability) for s in scenarios]
    delay = np.concatenate(delays_to_demand(network, plan.operations[calmness.index(max(calmness))]))
    count = len(network.periods)
    first = network.periods.first
    period = np.arange(count)[:, None]
    # The design is sized for all sets of threats, though only a few are among the scenarios.
    effects = [*network.distinct_effects, *(each.effect for each in network.withstands)]
    effects += [threat.effect for threat in network.threats if any(each.at_most for each in network.withstands)]
    for effect in {id(effect): effect for effect in effects}.values():
        is_out = _outages(network, effect)
        is_out &= ~np.logical_and.accumulate(is_out[::-1])[::-1]  # no horizon would show all of a loss for good
        felt_in = np.where(is_out & (delay != NONE), period + delay, NONE)
        if felt_in.max() >= count:
            at = int(felt_in.max(axis=0).argmax())
            lane = at - len(network.nodes)
            name = network.nodes[at].name if lane < 0 else network.lane_name(lane)
            hidden = np.flatnonzero(felt_in[:, at] >= count)
            yield HiddenOutage(effect, name, int(delay[at]), hidden, int(felt_in.max()) + 1 - first)


def _outages(network: Network, effect: Effect) -> Flags:
    """Return, by period and by node then lane, whether the effect disrupts it or lowers its capacity."""
    normal = Scenario("normal", 0.0)
    struck = Scenario(effect.name, 0.0, (effect,))
    is_out = np.hstack(network.shares_left(struck)) < np.hstack(network.shares_left(normal))
    if any(change.field in ("base", "added") for change in effect.replacements):
        limits = network.limits
        before = network.values(normal)
        after = network.values(struck)
        is_lower = after.base < before.base
        is_lower[network.additions.limit[after.added < before.added]] = True
        is_lower &= np.isin(limits.kind, SHRUNK_BY_DISRUPTION) & (limits.sense == AT_MOST)
        owner = np.where(limits.lane == NONE, limits.node, len(network.nodes) + limits.lane)
        is_out[limits.period[is_lower], owner[is_lower]] = True
    return is_out
