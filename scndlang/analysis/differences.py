"""Tells designs apart, also where they belong to different compilations."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from scndlang.network.network import Network
from scndlang.network.parts import NONE, Node
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Operation
from scndlang.text.names import name_key

Key = tuple[str, ...]
State = str | float
Subject = Literal["node", "expansion", "reserve", "decision", "lane"]
AMOUNTS = ("expansion", "reserve", "decision")  # the subjects whose state is a number


def lane_key(network: Network, lane: int) -> Key:
    """The same for a lane in any compilation."""
    ends = (network.nodes[end[lane]].name for end in (network.lanes.origin, network.lanes.destination))
    return ("lane", *map(name_key, ends), name_key(network.lanes.mode[lane] or ""))


class Choices:
    """The state of every node, expansion, reserve, decision and lane under a design.

    A node or lane is `closed`, `open`, `no option`, or an option's name. A phased node's state goes on with its dates,
    as a statement gives them: `large from 3`, and `large, closed from 7`.
    """

    def __init__(self, network: Network, design: Floats, operations: Sequence[Operation] | None = None) -> None:
        """Given the flows, a lane that costs nothing to open and is never used counts as closed: that is a tie."""
        self.states: dict[Key, State] = {}
        self.names: dict[Key, str] = {}  # of those that are a matter of choice
        for node in network.nodes:
            name = node.name if node.gate or node.options else None
            self._add(("node", name_key(node.name)), name, _node_state(network, node, design))
        for index, choice in enumerate(network.choices):
            if choice.kind in AMOUNTS:
                name = network.choice_name(index).removeprefix(f"{choice.kind} of ")
                self._add((choice.kind, name_key(name)), name, float(design[index]))
        is_used = np.full(len(network.lanes) + 1, operations is None)
        for operation in operations or ():
            is_used[network.activities.lane[operation.activity]] = True
        for lane, gate in enumerate(network.lanes.gate.tolist()):
            options = network.lanes.options.get(lane, ())
            is_open = gate == NONE or (design[gate] and (is_used[lane] or network.choices[gate].cost > 0))
            state = _option(network, options, design) or ("open" if is_open else "closed")
            self._add(lane_key(network, lane), network.lane_name(lane) if gate != NONE or options else None, state)

    def _add(self, key: Key, name: str | None, state: State) -> None:
        self.states[key] = state
        if name is not None:
            self.names[key] = name

    @classmethod
    def of(cls, accounts: Accounts) -> "Choices":
        """Those of a plan, whose flows are known."""
        return cls(accounts.network, accounts.plan.design, accounts.plan.operations)

    def state(self, key: Key) -> State:
        """Also of what only another compilation has."""
        return self.states.get(key, 0.0 if key[0] in AMOUNTS else "closed")


def _option(network: Network, options: tuple[int, ...], design: Floats) -> str | None:
    return next((network.choices[option].name for option in options if design[option]), None)


def _node_state(network: Network, node: Node, design: Floats) -> str:
    if node.gate and not design[list(node.gate)].any():
        return "closed"
    state = _option(network, node.options, design)
    if state is None:
        return "no option" if node.options else "open"
    periods = network.periods
    having = [period for period in periods.planned if design[list(node.options_in(period))].any()]
    if having and having[0] > periods.first:
        state += f" from {periods.names[having[0]]}"
    if having and having[-1] + 1 < len(periods):
        state += f", closed from {periods.names[having[-1] + 1]}"
    return state


class Difference(NamedTuple):
    """One decision on which designs disagree."""

    kind: Subject
    name: str
    states: list[State]  # by design


def differences(designs: Sequence[Choices]) -> list[Difference]:
    """The decisions on which the designs do not all agree: nodes first, lanes last."""
    names = {key: name for design in designs for key, name in design.names.items()}
    found = []
    for kind in get_args(Subject):
        for key in (key for key in names if key[0] == kind):
            states = [design.state(key) for design in designs]
            if not all(_agree(states[0], state) for state in states):
                found.append(Difference(kind, names[key], states))
    return found


def _agree(a: State, b: State) -> bool:
    return math.isclose(a, b, rel_tol=1e-7) if isinstance(a, float) and isinstance(b, float) else a == b
