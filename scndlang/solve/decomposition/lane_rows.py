"""What the master can know of lanes that must be opened. Cuts would teach it the same, but one lane at a time."""

import math

import numpy as np

from scndlang.formulation.builder import Formulation
from scndlang.formulation.matrices import arrays, stacked
from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, GATE_OF_LANE_OR_OPTION, Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Ints


def plain_lanes(network: Network) -> Ints:
    """The lanes whose opening does nothing but let goods pass, cost money and count against rules. Nothing is lost by
    closing one that carries nothing."""
    if (network.lanes.gate == NONE).all():
        return np.zeros(0, dtype=np.intp)
    is_wanted = np.zeros(len(network.choices) + 1, dtype=bool)
    is_wanted[NONE] = True
    is_wanted[network.additions.choice[network.limits.sense[network.additions.limit] != AT_MOST]] = True
    statements = [(network.objective, (1.0,)), *((rule.expression, rule.signs) for rule in network.rules)]
    for expression, signs in statements:
        for weight, part in expression.parts():
            choices, weights = arrays(network.design_part(part).choices)
            for sign in signs:
                is_wanted[choices[sign * weight * weights < 0]] = True
    is_plain: Flags = ~is_wanted[network.lanes.gate]
    is_plain[list(network.lanes.options)] = False
    return np.flatnonzero(is_plain)


def source_limits(network: Network) -> list[tuple[Ints, int]]:
    """For each node with more lanes than its `max_sources` allows: their choices, and that number."""
    limits = (rule.expression for rule in network.rules if rule.origin == "max_sources")
    return [(arrays(each.choices)[0], int(-each.constant)) for each in limits if len(each.choices) > -each.constant]


class PlainLanes:
    """Arrays by plain lane. Some best design closes each with its origin, whichever options are ruled out."""

    def __init__(self, network: Network) -> None:
        lanes = plain_lanes(network)
        self.choice = network.lanes.gate[lanes]
        self.destination = network.lanes.destination[lanes]
        origins = network.lanes.origin[lanes]
        gates = stacked([dict.fromkeys(node.gate, 1.0) for node in network.nodes], len(network.choices))
        self.gates = gates[origins]  # the choices that open its origin
        self.has_gate = np.diff(self.gates.indptr) > 0
        self.rank = lane_ranks(network, lanes)


def lane_ranks(network: Network, lanes: Ints) -> Ints:
    """Each lane's place among those of them that go to the same node, from 0 for the cheapest."""
    activities = network.activities
    destination = network.lanes.destination[lanes]
    flows = activities.of_kind(Kind.FLOW)
    paid = np.bincount(activities.lane[flows], activities.cost[flows], len(network.lanes))[lanes]
    count = np.bincount(activities.lane[flows], minlength=len(network.lanes))[lanes]
    order = np.lexsort((np.where(count > 0, paid / np.maximum(count, 1), math.inf), destination))
    ranks = np.zeros(len(lanes), dtype=np.intp)
    ranks[order] = np.arange(len(lanes)) - np.searchsorted(destination[order], destination[order])
    return ranks


def add_needed_lanes(form: Formulation, program: Program) -> None:
    """A demand that may not go short needs an open lane."""
    needed = _needed_lanes(program)
    entries = [
        (np.full(len(choices), row), np.array(choices), np.ones(len(choices))) for row, choices in enumerate(needed)
    ]
    form.add_rows("some lane", entries, np.ones(len(needed)), np.full(len(needed), math.inf))


def _needed_lanes(program: Program) -> list[tuple[int, ...]]:
    """Sets of choices of which one must be 1, since a demand that may not go short has no other way in."""
    network = program.network
    activities = program.network.activities
    is_gated = activities.gates[:, GATE_OF_LANE_OR_OPTION] != NONE
    is_gated &= np.append(network.lanes.gate, NONE)[activities.lane] != NONE
    firm = np.setdiff1d(program.firm_balances, activities.balance[~is_gated])
    arriving = np.flatnonzero(np.isin(activities.balance, firm))
    arriving = arriving[np.argsort(activities.balance[arriving], kind="stable")]
    balances, starts = np.unique(activities.balance[arriving], return_index=True)
    choices = np.split(network.lanes.gate[activities.lane[arriving]], starts[1:])
    needed: dict[tuple[int, ...], None] = {}
    for scenario in network.scenarios if len(arriving) else ():
        values = network.values(scenario)
        for demand, each, blocked in zip(
            values.demand[balances], choices, np.split(values.blocked[arriving], starts[1:]), strict=True
        ):
            if demand > 0 and not blocked.all():
                needed[tuple(sorted(set(each[~blocked].tolist())))] = None
    return list(needed)
