"""What an operation pays in charges, and where its loads lie on their curves."""

from typing import NamedTuple

import numpy as np

from scndlang.network.graph import Groups
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, Kind, LimitKind, Members
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints, Values
from scndlang.network.tolerances import NEGLIGIBLE, TRACE
from scndlang.solution.plan import Operation


class ChargesPaid(NamedTuple):
    """An activity has an entry for each charge that it pays. The money is not discounted."""

    item: Ints  # of `Network.charges`, which has its name, its node or lane, and its period
    activity: Ints  # a flow, or at a node what brings the throughput
    money: Floats


def _loading(network: Network, operation: Operation) -> Members:
    """Return each curve's limit with each activity that loads it, and with the load that this brings."""
    activities = network.activities
    limits = network.limits
    quantities = operation.dense(len(activities))
    limit, flow, weight = limits.on_activities
    on_lanes = (
        (limits.kind[limit] == LimitKind.CURVE_LOAD) & (activities.kind[flow] == Kind.FLOW) & (quantities[flow] > 0)
    )
    parts = [(limit[on_lanes], flow[on_lanes], weight[on_lanes] * quantities[flow[on_lanes]])]
    limit, balance, weight = (
        each[limits.kind[limits.on_throughput.limit] == LimitKind.CURVE_LOAD] for each in limits.on_throughput
    )
    arrivals = operation.activity[activities.is_throughput[operation.activity]]
    by_balance = Groups(activities.balance[arrivals], len(network.balances))
    arriving = arrivals[by_balance.members(balance)]
    counts = by_balance.counts(balance)
    parts.append(
        (np.repeat(limit, counts), arriving, np.repeat(weight, counts) * (quantities * activities.gain)[arriving])
    )
    return Members(*map(np.concatenate, zip(*parts, strict=True)))


def _on_curves(network: Network, operation: Operation, looks_ahead: bool) -> Floats:
    """Return the quantities, with each curve's pieces and switches as its load calls for them."""
    pieces = network.charges.pieces
    limit, _, brought = _loading(network, operation)
    load = np.bincount(limit, brought, len(network.limits))[pieces.limit]
    at = load * (1 + TRACE) + np.finfo(float).tiny if looks_ahead else load
    is_on = (pieces.section_start < at) & (at <= pieces.section_end)
    quantities = operation.dense(len(network.activities))
    quantities[pieces.activity] = is_on * np.clip(load - pieces.start, 0.0, network.activities.upper[pieces.activity])
    quantities[pieces.switch[pieces.switch != NONE]] = is_on[pieces.switch != NONE]
    return quantities


def _moved(network: Network, operation: Operation, looks_ahead: bool, most: float) -> Operation:
    """Return the operation with each curve at its load, where that costs less than `most` times what is paid."""
    charges = network.charges
    pieces = charges.pieces
    if not len(pieces.item):
        return operation
    quantities = operation.dense(len(network.activities))
    due = _on_curves(network, operation, looks_ahead)
    owed, paid = (charges.paid(charges.rate, each)[pieces.item] for each in (due, quantities))
    is_moved = (
        owed <= most * paid if looks_ahead else (owed < most * paid) & (network.limits.sense[pieces.limit] == AT_MOST)
    )
    moved = np.append(pieces.activity[is_moved], pieces.switch[is_moved & (pieces.switch != NONE)])
    quantities[moved] = due[moved]
    return as_operation(quantities)


def settled(network: Network, operation: Operation) -> Operation:
    """Return the operation with each curve paid at its load.

    A solver may leave a curve overpaid where the objective does not mind, or when it is stopped early.
    """
    return _moved(network, operation, looks_ahead=False, most=1 - TRACE)


def at_the_margin(network: Network, operation: Operation) -> Operation:
    """Return the operation with each switch set for a load that is a little higher, unless that takes a set-up."""
    return _moved(network, operation, looks_ahead=True, most=1 + NEGLIGIBLE)


def with_curves_paid(network: Network, operation: Operation) -> Operation:
    """Return an operation that has only goods, with the pieces and switches for its loads."""
    return as_operation(_on_curves(network, operation, looks_ahead=False))


def as_operation(quantities: Floats) -> Operation:
    """Return the operation with these quantities by activity."""
    return Operation(np.flatnonzero(quantities), quantities[quantities != 0])


def charges_paid(network: Network, values: Values, operation: Operation) -> ChargesPaid:
    """Return what the goods pay. A curve's money is shared among them by their part in its load."""
    charges = network.charges
    quantities = operation.dense(len(network.activities))
    item, activity, weight = charges.paid_on
    is_rate = (charges.commodity[item] != NONE) & (quantities[activity] > 0)
    parts = [(item[is_rate], activity[is_rate], (values.charge[item] * weight * quantities[activity])[is_rate])]
    if len(charges.pieces.item):
        limit, activity, brought = _loading(network, operation)
        item_of = np.full(len(network.limits), NONE)
        item_of[charges.pieces.limit] = charges.pieces.item
        share = brought / np.bincount(limit, brought)[limit]
        parts.append((item_of[limit], activity, share * charges.paid(values.charge, quantities)[item_of[limit]]))
    return ChargesPaid(*map(np.concatenate, zip(*parts, strict=True)))
