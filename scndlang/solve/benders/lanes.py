"""Lanes that must be opened: what the master can know of them without cuts, and the model in which they are open."""

import math
from dataclasses import replace

import numpy as np

from scndlang.formulation.builder import Formulation
from scndlang.formulation.matrices import arrays, stacked
from scndlang.formulation.program import Program
from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, GATE_OF_LANE_OR_OPTION, Kind
from scndlang.network.parts import NONE, Gate
from scndlang.network.scenario import Flags, Floats, Ints


def plain_lanes(network: Network) -> Ints:
    """Return the lanes whose opening only lets goods pass, costs money and counts against rules.

    Nothing is lost by closing one that carries nothing.
    """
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
    """Return, for each node with more lanes than its `max_sources` allows, their choices and that number."""
    limits = (rule.expression for rule in network.rules if rule.origin == "max_sources")
    return [(arrays(each.choices)[0], int(-each.constant)) for each in limits if len(each.choices) > -each.constant]


class PlainLanes:
    """The plain lanes, as arrays. Some best design closes each with its origin, whichever options are ruled out."""

    def __init__(self, network: Network) -> None:
        lanes = plain_lanes(network)
        self.choice = network.lanes.gate[lanes]
        self.destination = network.lanes.destination[lanes]
        origins = network.lanes.origin[lanes]
        gates = stacked([dict.fromkeys(node.gate, 1.0) for node in network.nodes], len(network.choices))
        self.gates = gates[origins]  # the choices that open its origin
        self.has_gate = np.diff(self.gates.indptr) > 0
        self.rank = lane_ranks(network, lanes)

    def may_open(self, upper: Floats) -> Flags:
        """Flag the lanes whose origin can be open, if the choices have these upper bounds."""
        return ~self.has_gate | (self.gates @ upper[: self.gates.shape[1]] > 0)


def lane_ranks(network: Network, lanes: Ints) -> Ints:
    """Return each lane's place among those of them that go to the same node, from 0 for the cheapest."""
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
    """Add a row for each demand that may not go short and has no other way in: one of its lanes must be open."""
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
    rows = [(np.full(len(each), row), np.array(each), np.ones(len(each))) for row, each in enumerate(needed)]
    form.add_rows("some lane", rows, np.ones(len(needed)), np.full(len(needed), math.inf))


def source_choices(network: Network) -> Ints:
    """Return the lanes' choices that cost nothing, and are there for `max_sources` alone."""
    statements = [network.objective, *(rule.expression for rule in network.rules if rule.origin != "max_sources")]
    named = {choice for each in statements for _, part in each.parts() for choice in part.choices}
    named |= {payment.choice for payment in network.payments if payment.amount}
    return np.setdiff1d(network.lanes.gate[plain_lanes(network)], list(named))


def with_any_sources(network: Network, opened: Ints) -> tuple[Network, Ints]:
    """Return the network in which these lanes are open, whatever `max_sources` says; and which choices it has kept.

    The first of the lanes' choices stays, and gives them all their capacities.
    """
    kept = np.setdiff1d(np.arange(len(network.choices)), opened[1:])
    places = np.full(len(network.choices) + 1, np.searchsorted(kept, opened[0]))
    places[kept] = np.arange(len(kept))
    places[NONE] = NONE
    place = places.tolist()
    gone = set(opened.tolist())

    def moved(choices: Gate) -> Gate:
        return tuple(place[choice] for choice in choices)

    def rewritten(expression: Linear) -> Linear:
        choices = {place[choice]: weight for choice, weight in expression.choices.items() if choice not in gone}
        risks = [(weight, risk._replace(inner=rewritten(risk.inner))) for weight, risk in expression.risks]
        return replace(expression, choices=choices, risks=risks)

    gates = [at for at, gate in enumerate(network.gates) if gone.isdisjoint(gate)]
    gate_places = np.full(len(network.gates) + 1, NONE)
    gate_places[gates] = np.arange(len(gates))
    rules = [rule._replace(expression=rewritten(rule.expression)) for rule in network.rules]
    lanes = network.lanes
    activities = network.activities
    relaxed = replace(
        network,
        nodes=tuple(
            node._replace(
                options=moved(node.options),
                gate=moved(node.gate),
                expansions=moved(node.expansions),
                states=tuple(map(moved, node.states)),
                reserves=moved(node.reserves),
            )
            for node in network.nodes
        ),
        lanes=replace(
            lanes,
            gate=np.where(np.isin(lanes.gate, opened), NONE, places[lanes.gate]),
            options={lane: moved(options) for lane, options in lanes.options.items()},
        ),
        choices=tuple(network.choices[at]._replace(gate=moved(network.choices[at].gate)) for at in kept.tolist()),
        balances=replace(network.balances, gate=gate_places[network.balances.gate]),
        activities=replace(activities, gates=gate_places[activities.gates], option=places[activities.option]),
        additions=replace(network.additions, choice=places[network.additions.choice]),
        rules=tuple(rule for rule in rules if rule.origin != "max_sources" or rule.expression.choices),
        measures=(),
        objective=rewritten(network.objective),
        gates=tuple(moved(network.gates[at]) for at in gates),
        payments=tuple(
            each._replace(choice=place[each.choice]) for each in network.payments if each.choice not in gone
        ),
        decisions=tuple(replace(each, choice=place[each.choice]) for each in network.decisions),
    )
    return relaxed, kept
