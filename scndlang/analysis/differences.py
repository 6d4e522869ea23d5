"""Tells designs apart, also where they belong to different compilations."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from scndlang.network.network import Network
from scndlang.network.parts import NONE, Choice, Node
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.design import chosen, lifetime
from scndlang.solution.plan import Operation
from scndlang.text.names import name_key

Key = tuple[str, ...]
Subject = Literal["node", "expansion", "reserve", "decision", "lane"]
AMOUNTS = ("expansion", "reserve", "decision")  # the subjects whose state is a number


class SiteState(NamedTuple):
    """What a design does with one site or lane."""

    is_open: bool
    option: str | None = None  # None also for the one option, called `open`, of a plain candidate
    opens_in: str | None = None  # the name of the period, if it is not the first
    closes_in: str | None = None
    is_upgrade: bool = False  # the site runs without an option too, so the dates are those of the option

    @property
    def has_option(self) -> bool:
        """Return whether the site is open and, if it can run without an option, has one."""
        return self.is_open and (bool(self.option) or not self.is_upgrade)

    def __str__(self) -> str:
        """Return the state as JSON and tables give it, such as `large from 3, closed from 7`."""
        if not self.is_open:
            return "closed"
        text = self.option or ("no option" if self.is_upgrade else "open")
        if self.option in ("closed", "no option"):
            text = f"open as {text}"
        text += f" from {self.opens_in}" if self.opens_in else ""
        return text + (f", closed from {self.closes_in}" if self.closes_in else "")


State = SiteState | float


def plain_state(state: State) -> str | float:
    """Return a state as JSON can hold it."""
    return str(state) if isinstance(state, SiteState) else state


class Place(NamedTuple):
    """Where and when an expansion or a reserve is. Each part is a name, or empty."""

    node: str = ""
    commodity: str = ""
    period: str = ""  # of an expansion that does not start with the first period


def lane_key(network: Network, lane: int) -> Key:
    """Return what identifies a lane in any compilation."""
    ends = (network.nodes[end[lane]].name for end in (network.lanes.origin, network.lanes.destination))
    return ("lane", *map(name_key, ends), name_key(network.lanes.mode[lane] or ""))


def choice_key(network: Network, index: int) -> Key:
    """Return what identifies an expansion, a reserve or a decision in any compilation."""
    choice = network.choices[index]
    return choice.kind, name_key(_amount_name(network, choice))


def _amount_name(network: Network, choice: Choice) -> str:
    if choice.kind == "decision":
        return network.decisions[choice.owner].label
    place = _place(network, choice)
    if choice.kind == "reserve":
        return f"{place.commodity} at {place.node}"
    return place.node + ("" if choice.period == NONE else network.in_period(choice.period))


class Choices:
    """The state of every node, expansion, reserve, decision and lane under a design."""

    def __init__(self, network: Network, design: Floats, operations: Sequence[Operation] | None = None) -> None:
        """Given the flows, a lane that costs nothing to open and is never used counts as closed: that is a tie."""
        self.states: dict[Key, State] = {}
        self.names: dict[Key, str] = {}  # of those that are a matter of choice
        self.places: dict[Key, Place] = {}
        for node in network.nodes:
            name = node.name if node.gate or node.options else None
            self._add(("node", name_key(node.name)), name, site_state(network, node, design))
        for index, choice in enumerate(network.choices):
            if choice.kind in AMOUNTS:
                key = choice_key(network, index)
                self._add(key, _amount_name(network, choice), float(design[index]))
                self.places[key] = _place(network, choice)
        is_used = np.full(len(network.lanes) + 1, operations is None)
        for operation in operations or ():
            is_used[network.activities.lane[operation.activity]] = True
        for lane, gate in enumerate(network.lanes.gate.tolist()):
            options = network.lanes.options.get(lane, ())
            option = chosen(options, design)
            is_open = gate == NONE or (design[gate] and (is_used[lane] or network.choices[gate].cost > 0))
            state = SiteState(bool(is_open)) if option == NONE else SiteState(True, network.choices[option].name)
            self._add(lane_key(network, lane), network.lane_name(lane) if gate != NONE or options else None, state)

    def _add(self, key: Key, name: str | None, state: State) -> None:
        self.states[key] = state
        if name is not None:
            self.names[key] = name

    @classmethod
    def of(cls, accounts: Accounts) -> "Choices":
        """Return the choices of a plan, whose flows are known."""
        return cls(accounts.network, accounts.plan.design, accounts.plan.operations)

    def state(self, key: Key) -> State:
        """Return the state of something, even if only another compilation has it."""
        return self.states.get(key, 0.0 if key[0] in AMOUNTS else SiteState(False))


def site_state(network: Network, node: Node, design: Floats) -> SiteState:
    """Return what the design does with this node."""
    if node.gate and not design[list(node.gate)].any():
        return SiteState(False)
    is_upgrade = bool(node.options) and not node.is_candidate
    option = chosen(node.options, design)
    if option == NONE:
        return SiteState(True, is_upgrade=is_upgrade)
    name = network.choices[option].name
    periods = network.periods
    life = lifetime(network, node, design)
    return SiteState(
        True,
        None if name == "open" and node.is_candidate and len(node.options) == 1 else name,
        periods.names[life.start] if life and life.start > periods.first else None,
        periods.names[life.stop] if life and life.stop < len(periods) else None,
        is_upgrade,
    )


def _place(network: Network, choice: Choice) -> Place:
    """Return the place of an expansion or a reserve, and an empty one for another choice."""
    if choice.kind == "reserve":
        return Place(network.nodes[choice.owner].name, network.commodities[choice.commodity].name)
    if choice.kind != "expansion":
        return Place()
    period = network.periods.names[choice.period] if choice.period > network.periods.first else ""
    return Place(network.nodes[choice.owner].name, period=period)


class Difference(NamedTuple):
    """One decision on which designs disagree."""

    kind: Subject
    name: str
    states: list[State]  # by design
    key: Key
    place: Place


def differences(designs: Sequence[Choices]) -> list[Difference]:
    """Return the decisions on which the designs do not all agree: nodes first, lanes last."""
    names = {key: name for design in designs for key, name in design.names.items()}
    places = {key: place for design in designs for key, place in design.places.items()}
    found = []
    for kind in get_args(Subject):
        for key in (key for key in names if key[0] == kind):
            states = [design.state(key) for design in designs]
            if not all(_agree(states[0], state) for state in states):
                found.append(Difference(kind, names[key], states, key, places.get(key, Place())))
    return found


def _agree(a: State, b: State) -> bool:
    return math.isclose(a, b, rel_tol=1e-7) if isinstance(a, float) and isinstance(b, float) else a == b
