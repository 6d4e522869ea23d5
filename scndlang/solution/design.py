"""A design by name."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from scndlang.network.network import Network
from scndlang.network.parts import NONE, Node
from scndlang.network.scenario import Floats


class OpenedLane(NamedTuple):
    """A lane, known by its ends and its mode."""

    origin: str
    destination: str
    mode: str | None


class Reserve(NamedTuple):
    """The safety stock of one commodity at one node."""

    node: str
    commodity: str
    quantity: float


class ScheduledAction(NamedTuple):
    """What a phased node does at the start of a period."""

    node: str
    period: str
    action: Literal["open", "expand", "close"]
    option: str | None = None  # that is taken up or given up
    quantity: float | None = None  # of an expansion


@dataclass(frozen=True)
class Design:
    """All that is decided before any scenario is known. The fields after `lanes` are for time and money."""

    cost: float
    open: dict[str, str]  # each node with a chosen option, to that option
    expansion: dict[str, float]  # over all periods
    lanes: tuple[OpenedLane, ...]
    lane_options: dict[OpenedLane, str] = field(default_factory=dict)
    reserves: tuple[Reserve, ...] = ()
    schedule: tuple[ScheduledAction, ...] = ()  # in order of time
    decisions: dict[str, float] = field(default_factory=dict)  # the model's own, by a name such as `fleet[tokyo]`

    def to_dict(self) -> dict[str, Any]:
        """Return the design as in JSON, with keys also for the reserves, dates and options that it did not choose."""
        lanes: list[dict[str, Any]] = [
            {"from": lane.origin, "to": lane.destination, "mode": lane.mode} for lane in self.lanes
        ]
        if self.lane_options:
            for lane, entry in zip(self.lanes, lanes, strict=True):
                entry["option"] = self.lane_options.get(lane)
        more = {
            "reserves": [reserve._asdict() for reserve in self.reserves],
            "schedule": [action._asdict() for action in self.schedule],
            "decisions": dict(self.decisions),
        }
        document = {"cost": self.cost, "open": dict(self.open), "expansion": dict(self.expansion), "lanes": lanes}
        return document | {key: value for key, value in more.items() if value}


def chosen(options: tuple[int, ...], design: Floats) -> int:
    """Return the one of these choices that the design takes, or NONE."""
    return next((choice for choice in options if design[choice] > 0), NONE)


def lifetime(network: Network, node: Node, design: Floats) -> range:
    """Return the user's periods in which the node has an option."""
    having = [period for period in network.periods.planned if chosen(node.options_in(period), design) != NONE]
    return range(having[0], having[-1] + 1) if having else range(0)


def named_design(network: Network, design: Floats, cost: float) -> Design:
    """Return the design that a value for each choice stands for."""
    nodes = network.nodes
    choices = network.choices
    values = design.tolist()
    options = {node.name: chosen(node.options, design) for node in nodes}
    expansion = {node.name: sum(values[choice] for choice in node.expansions) for node in nodes}
    lanes, lane_options = _lanes(network, design)
    reserves = (
        Reserve(node.name, network.commodities[choices[choice].commodity].name, values[choice])
        for node in nodes
        for choice in node.reserves
        if values[choice] > 0
    )
    return Design(
        cost,
        {name: choices[choice].name for name, choice in options.items() if choice != NONE},
        {name: size for name, size in expansion.items() if size > 0},
        lanes,
        lane_options,
        tuple(reserves),
        _schedule(network, design),
        {decision.label: values[decision.choice] for decision in network.decisions if decision.choice != NONE},
    )


def _lanes(network: Network, design: Floats) -> tuple[tuple[OpenedLane, ...], dict[OpenedLane, str]]:
    lanes = network.lanes
    opened = []
    options = {}
    for lane, gate in enumerate(lanes.gate.tolist()):
        option = chosen(lanes.options.get(lane, ()), design)
        if option != NONE or (gate != NONE and design[gate] > 0):
            ends = (network.nodes[end[lane]].name for end in (lanes.origin, lanes.destination))
            opened.append(OpenedLane(next(ends), next(ends), lanes.mode[lane]))
            if option != NONE:
                options[opened[-1]] = network.choices[option].name
    return tuple(opened), options


def _schedule(network: Network, design: Floats) -> tuple[ScheduledAction, ...]:
    names = network.periods.names
    dated = []
    for node in (node for node in network.nodes if node.phases_in or node.phases_out):
        if life := lifetime(network, node, design):
            option = network.choices[chosen(node.options, design)].name
            dated.append((life.start, ScheduledAction(node.name, names[life.start], "open", option)))
            if life.stop < len(names):
                dated.append((life.stop, ScheduledAction(node.name, names[life.stop], "close", option)))
        elif node.is_candidate and node.phases_out and node.closing_cost:
            first = network.periods.first
            dated.append((first, ScheduledAction(node.name, names[first], "close")))
        for choice in (choice for choice in node.expansions if design[choice] > 0):
            period = max(network.choices[choice].period, network.periods.first)
            dated.append((period, ScheduledAction(node.name, names[period], "expand", None, float(design[choice]))))
    return tuple(action for _, action in sorted(dated, key=lambda entry: entry[0]))
