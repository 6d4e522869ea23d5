"""Demand that nothing can reach, whatever the limits and rules. The graph alone shows it, so this is quick."""

from typing import NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.events import Event, events_of, with_only
from scndlang.analysis.infeasibility.time_shares import minimal
from scndlang.network.graph import reachable
from scndlang.network.network import Kind, Network
from scndlang.network.scenario import Flags, Floats, Ints, Loss, Scenario
from scndlang.solve.control import Control


class Cutoff(NamedTuple):
    scenario: int
    balances: Ints
    demand: Floats  # of each
    losses: list[Event]
    missing_inputs: Ints  # balances, at plants that could otherwise serve the demand


def find_cutoffs(network: Network, control: Control) -> list[Cutoff]:
    """Each demand appears once, in the simplest scenario that cuts it off."""
    activities, found = network.activities, []
    is_pending = np.ones(len(network.balances), dtype=bool)
    is_pending[activities.balance[activities.of_kind(Kind.SHORT)]] = False
    undisturbed = _available(network, np.zeros(len(activities), dtype=bool))
    for index, scenario in sorted(enumerate(network.scenarios), key=lambda pair: len(pair[1].effects)):
        if not control.remaining or not is_pending.any():
            break
        values = network.values(scenario)
        available = _available(network, values.blocked) if values.blocked.any() else undisturbed
        while (is_cut := is_pending & (values.demand > 0) & ~available).any():
            losses = _fatal_losses(network, scenario, int(np.argmax(is_cut)), control)
            blocked = network.values(with_only(scenario, losses)).blocked
            left = _available(network, blocked)
            # What is cut off even without a loss has a cause of its own.
            balances = np.flatnonzero(is_cut & ~left & (undisturbed == bool(losses) if control.remaining else True))
            is_pending[balances] = False
            inputs = _missing_inputs(network, blocked, left, balances)
            found.append(Cutoff(index, balances, values.demand[balances], losses, inputs))
    return found


def _fatal_losses(network: Network, scenario: Scenario, balance: int, control: Control) -> list[Event]:
    def cut_off(events: list[Event]) -> bool:
        return not _available(network, network.values(with_only(scenario, events)).blocked)[balance]

    total = [event for event in events_of(scenario) if isinstance(event.what, Loss) and event.what.share[0] == 1]
    return minimal(total, cut_off, control)[0]


def _lacking(network: Network, available: Flags) -> Flags:
    """For each entry of `network.inputs`: it cannot be had, and may not be missing."""
    usable = available.copy()
    usable[network.activities.balance[network.activities.of_kind(Kind.SHORT_INPUT)]] = True
    return ~usable[network.inputs[1]]


def _open_flows(network: Network, blocked: Flags) -> tuple[Ints, Ints]:
    flows = np.flatnonzero((network.activities.kind == Kind.FLOW) & ~blocked)
    return network.activities.source[flows], network.activities.balance[flows]


def _available(network: Network, blocked: Flags) -> Flags:
    activities, (tails, heads) = network.activities, _open_flows(network, blocked)
    available = np.zeros(len(network.balances), dtype=bool)
    while True:
        yields = (activities.kind <= Kind.MAKE) & ~blocked
        yields[network.inputs[0][_lacking(network, available)]] = False
        if available[activities.balance[yields]].all():
            return available
        available = reachable(tails, heads, activities.balance[yields], len(available))


def _missing_inputs(network: Network, blocked: Flags, available: Flags, balances: Ints) -> Ints:
    """Follows the recipes down to the inputs that nothing upstream could make either."""
    (making, drawn_from, _), (tails, heads) = network.inputs, _open_flows(network, blocked)
    stalls = _lacking(network, available) & ~blocked[making]
    made, needed, size = network.activities.balance[making[stalls]], drawn_from[stalls], len(available)
    upstream = reachable(np.append(heads, made), np.append(tails, needed), balances, size)
    could_be_made = reachable(tails, heads, made, size)
    return np.unique(needed[upstream[made] & ~could_be_made[needed]])
