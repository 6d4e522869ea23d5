"""The model without `max_sources`: a relaxation with far fewer choices."""

from dataclasses import replace

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.parts import NONE, Gate
from scndlang.network.scenario import Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.lane_rows import plain_lanes, source_limits


def source_choices(network: Network) -> Ints:
    """The lanes' choices that cost nothing, and are there for `max_sources` alone."""
    statements = [network.objective, *(rule.expression for rule in network.rules if rule.origin != "max_sources")]
    named = {choice for each in statements for _, part in each.parts() for choice in part.choices}
    named |= {payment.choice for payment in network.payments if payment.amount}
    return np.setdiff1d(network.lanes.gate[plain_lanes(network)], list(named))


def has_many_sources_to_choose(program: Program) -> bool:
    """Whether the model has one scenario, is about cost, and is mostly a matter of who serves whom."""
    network = program.network
    if len(network.scenarios) > 1 or not any(weight * risk.inner.cost > 0 for weight, risk in network.objective.risks):
        return False
    return len(source_choices(network)) > tuning.FEW_LANES


def has_mild_limits(program: Program) -> bool:
    """Whether many lanes lie under limits on sources that cost little: these allow a backup, or none is needed."""
    network = program.network
    if len(source_choices(network)) <= tuning.FEW_LANES or not (limits := source_limits(network)):
        return False
    is_calm = not any(effect.losses for scenario in network.scenarios for effect in scenario.effects)
    return is_calm or bool(np.median([allowed for _, allowed in limits]) >= 2)


def with_any_sources(network: Network, opened: Ints) -> tuple[Network, Ints]:
    """The network in which these lanes are open, whatever `max_sources` says; and for each of its choices, which it
    was. The first of the lanes' choices stays, and gives them all their capacities."""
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
