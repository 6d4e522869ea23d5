"""Demand that nothing can reach, whatever the limits and rules. The graph alone shows it, so this is quick."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.events import Event, events_of, with_only
from scndlang.analysis.infeasibility.minimal import minimal
from scndlang.network.graph import reachable
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Scenario, Values
from scndlang.solve.control import Control


class Cutoff(NamedTuple):
    """Demands that the same losses cut off, or that are out of reach without any."""

    scenario: int
    balances: Ints
    demand: Floats  # of each
    losses: list[Event]  # those of the normal course among them
    missing_inputs: Ints  # balances, at plants that could otherwise serve the demand
    waits_for_news: bool  # a reserve could reach it, were the scenario known by then


def find_cutoffs(network: Network, control: Control) -> list[Cutoff]:
    """Return the demands that are cut off, each once, in the simplest scenario that does so."""
    activities = network.activities
    found = []
    is_pending = np.ones(len(network.balances), dtype=bool)
    is_pending[activities.balance[activities.of_kind(Kind.SHORT)]] = False
    without_normal_losses = replace(network, normal=network.normal._replace(losses=()))
    unhindered = _available(network, np.zeros(len(activities), dtype=bool))
    for index, scenario in sorted(enumerate(network.scenarios), key=lambda pair: len(pair[1].effects)):
        if not control.remaining or not is_pending.any():
            break
        values = network.values(scenario)
        available = _available(network, _stopped(values)) if _stopped(values).any() else unhindered
        is_cut = is_pending & (values.demand > 0) & ~available
        if is_cut.any():
            events = [event for event in events_of(network, (network.normal, *scenario.effects)) if event.is_total]
            found += _by_cause(_Trial(without_normal_losses, scenario), events, index, is_cut, values.demand, control)
            is_pending &= ~is_cut
    return found


class _Trial(NamedTuple):
    """A scenario with only some of its losses, known when it is with all of them."""

    network: Network
    scenario: Scenario

    def stopped(self, events: list[Event]) -> Flags:
        fewer = with_only(self.network, self.scenario, events)._replace(
            known_from=self.scenario.known_from, blows=self.scenario.blows
        )
        return _stopped(self.network.values(fewer))

    def fatal(self, events: list[Event], balance: int, control: Control) -> list[Event]:
        return minimal(events, lambda some: not _available(self.network, self.stopped(some))[balance], control)[0]


def _by_cause(
    trial: _Trial, events: list[Event], scenario: int, is_cut: Flags, demand: Floats, control: Control
) -> list[Cutoff]:
    network = trial.network
    found = []
    undisturbed = _available(network, trial.stopped([]))
    is_left = is_cut.copy()
    while is_left.any():
        first = int(np.argmax(is_left))
        losses = trial.fatal(events, first, control)
        stopped = trial.stopped(losses)
        available = _available(network, stopped)
        # What is cut off even without a loss has a cause of its own.
        is_alike = is_left & ~available & (undisturbed == bool(losses) if control.remaining else True)
        balances = np.union1d(np.flatnonzero(is_alike), [first])
        is_left[balances] = False
        is_early = (network.activities.kind == Kind.DRAW) & (network.activities.period < trial.scenario.known_from)
        waits = is_early.any() and _available(network, stopped & ~is_early)[balances].any()
        inputs = _missing_inputs(network, stopped, available, balances)
        found.append(Cutoff(scenario, balances, demand[balances], losses, inputs, bool(waits)))
    return found


def _stopped(values: Values) -> Flags:
    """Return the activities that bring nothing."""
    return values.blocked | (values.gain == 0)


def _lacking(network: Network, available: Flags) -> Flags:
    """Flag each entry of `network.inputs` that cannot be had, and may not be missing."""
    usable = available.copy()
    usable[network.activities.balance[network.activities.of_kind(Kind.SHORT_INPUT)]] = True
    return ~usable[network.inputs[1]]


def _open_moves(network: Network, stopped: Flags) -> tuple[Ints, Ints]:
    """Return the tails and heads of the moves that are not stopped: along lanes, and between periods."""
    activities = network.activities
    moves = np.flatnonzero((activities.source != NONE) & (activities.balance != NONE) & ~stopped)
    return activities.source[moves], activities.balance[moves]


def _available(network: Network, stopped: Flags) -> Flags:
    activities = network.activities
    tails, heads = _open_moves(network, stopped)
    is_source = np.isin(activities.kind, (Kind.SUPPLY, Kind.MAKE, Kind.OPENING)) & ~stopped
    available = np.zeros(len(network.balances), dtype=bool)
    while True:
        yields = is_source.copy()
        yields[network.inputs[0][_lacking(network, available)]] = False
        if available[activities.balance[yields]].all():
            return available
        available = reachable(tails, heads, activities.balance[yields], len(available))


def _missing_inputs(network: Network, stopped: Flags, available: Flags, balances: Ints) -> Ints:
    """Follow the recipes down to the inputs that nothing upstream could make either."""
    making, drawn_from, _ = network.inputs
    tails, heads = _open_moves(network, stopped)
    stalls = _lacking(network, available) & ~stopped[making]
    made = network.activities.balance[making[stalls]]
    needed = drawn_from[stalls]
    upstream = reachable(np.append(heads, made), np.append(tails, needed), balances, len(available))
    could_be_made = reachable(tails, heads, made, len(available))
    return np.unique(needed[upstream[made] & ~could_be_made[needed]])
