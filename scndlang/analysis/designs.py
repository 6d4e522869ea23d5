"""Designs across compilations, where only names stay the same: carrying one over, and telling two apart."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from scndlang.network.network import NONE, Network
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts, openness
from scndlang.solution.design import Design
from scndlang.solution.plan import Operation
from scndlang.text.names import name_key

Key = tuple[str, ...]
State = str | float


def _lane_key(network: Network, lane: int) -> Key:
    ends = (network.nodes[end[lane]].name for end in (network.lanes.origin, network.lanes.destination))
    return ("lane", *map(name_key, ends), name_key(network.lanes.mode[lane] or ""))


def _choice_keys(network: Network) -> list[Key]:
    return [
        _lane_key(network, c.owner)
        if c.kind == "lane"
        else (c.kind, name_key(network.nodes[c.owner].name), name_key(c.name))
        for c in network.choices
    ]


def carried(design: Floats, source: Network, target: Network) -> Floats | None:
    """The same design in the target's indices, or None if the target cannot express it."""
    values = dict(zip(_choice_keys(source), design.tolist(), strict=True))
    found = np.array([values.pop(key, 0.0) for key in _choice_keys(target)], dtype=float)
    if any(values.values()) or any(value > c.upper for value, c in zip(found, target.choices, strict=True)):
        return None
    # What is open in one model and shut in the other, without a choice to say so, makes another design too.
    both = [Choices(source, design), Choices(target, found)]
    shared = both[0].states.keys() & both[1].states.keys()
    return None if any(both[0].states[key] != both[1].states[key] for key in shared) else found


def from_names(design: Design, network: Network) -> Floats | None:
    """A `Design` in the network's indices, or None if the network cannot express it.

    A `Design` lists what is chosen, so every other candidate is closed, and a node that is always open stays so.
    """
    values: dict[Key, float] = {("option", name_key(n), name_key(option)): 1.0 for n, option in design.open.items()}
    values |= {("expansion", name_key(node), ""): size for node, size in design.expansion.items()}
    values |= {("lane", *(name_key(part or "") for part in lane[:3])): 1.0 for lane in design.lanes}
    keys = _choice_keys(network)
    found = np.array([values.pop(key, float(key[0] == "site")) for key in keys], dtype=float)
    is_too_large = any(value > choice.upper for value, choice in zip(found, network.choices, strict=True))
    return None if any(values.values()) or is_too_large else found


def decided(network: Network) -> Floats:
    """By choice: what the model's `open`, `close` and `expand` statements fix it at, or NaN."""
    design = np.full(len(network.choices), np.nan)
    for rule in network.rules:
        choices, total = list(rule.expression.choices), 0.0 - rule.expression.constant
        if rule.origin == "decision" and (len(choices) == 1 or total == 0):
            design[choices] = total
    for node in network.nodes:
        options = list(node.options)
        if (design[options] == 1).any():
            design[options] = np.nan_to_num(design[options])
        if node.expansion is not None and node.gate and (design[list(node.gate)] == 0).all():
            design[node.expansion] = np.nan_to_num(design[node.expansion])
    return design


def given_design(network: Network) -> Floats | None:
    """The design, if the model's statements leave nothing to choose and do not expand a closed site."""
    design = decided(network)
    is_open = openness(network, design)[0]
    expands_closed = any(
        node.expansion is not None and design[node.expansion] > 0 and not is_open[index]
        for index, node in enumerate(network.nodes)
    )
    return None if np.isnan(design).any() or expands_closed else design


class Choices:
    """The state of every node, expansion and lane under a design."""

    def __init__(self, network: Network, design: Floats, operations: Sequence[Operation] | None = None) -> None:
        """Given the flows, a lane that costs nothing to open and is never used counts as closed: that is a tie."""
        nodes, lanes = openness(network, design)
        self.states: dict[Key, State] = {}
        self.names: dict[Key, str] = {}  # of those that are a matter of choice
        for index, node in enumerate(network.nodes):
            key = "node", name_key(node.name)
            unchosen = "closed" if not nodes[index] else "no option" if node.options else "open"
            self.states[key] = next((network.choices[c].name for c in node.options if design[c]), unchosen)
            if node.gate or node.options:
                self.names[key] = node.name
            if node.expansion is not None:
                key = "expansion", name_key(node.name)
                self.states[key], self.names[key] = float(design[node.expansion]), node.name
        used = np.full(len(lanes) + 1, operations is None)
        for operation in operations or ():
            used[network.activities.lane[operation.activity]] = True
        for lane, gate in enumerate(network.lanes.gate.tolist()):
            lane_key = _lane_key(network, lane)
            counts = gate == NONE or used[lane] or network.choices[gate].cost > 0
            self.states[lane_key] = "open" if lanes[lane] and counts else "closed"
            if gate != NONE:
                self.names[lane_key] = network.lane_name(lane)

    @classmethod
    def of(cls, accounts: Accounts) -> "Choices":
        """Those of a plan, whose flows are known."""
        return cls(accounts.network, accounts.plan.design, accounts.plan.operations)

    def state(self, key: Key) -> State:
        return self.states.get(key, 0.0 if key[0] == "expansion" else "closed")


class Difference(NamedTuple):
    kind: Literal["node", "expansion", "lane"]
    name: str
    states: list[State]  # by design


def differences(designs: Sequence[Choices]) -> list[Difference]:
    """The decisions on which the designs do not all agree: nodes first, lanes last."""
    names = {key: name for design in designs for key, name in design.names.items()}
    found = []
    for kind in ("node", "expansion", "lane"):
        for key in (key for key in names if key[0] == kind):
            states = [design.state(key) for design in designs]
            if not all(_agree(states[0], state) for state in states):
                found.append(Difference(kind, names[key], states))
    return found


def _agree(a: State, b: State) -> bool:
    return math.isclose(a, b, rel_tol=1e-7) if isinstance(a, float) and isinstance(b, float) else a == b
