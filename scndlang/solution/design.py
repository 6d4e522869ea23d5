"""A design by name, and as statements of the language."""

import unicodedata
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from typing import Any, NamedTuple

from scndlang.network.network import NONE, Network
from scndlang.network.scenario import Floats
from scndlang.text.names import quoted, spell

SPECIAL_WORDS = ("node", "lane", "up", "as", "mode")  # bare, these would mean something else in a decision


class OpenedLane(NamedTuple):
    origin: str
    destination: str
    mode: str | None


@dataclass(frozen=True)
class Design:
    cost: float
    open: dict[str, str]  # each node with a chosen option, to that option
    expansion: dict[str, float]
    lanes: tuple[OpenedLane, ...]

    def to_dict(self) -> dict[str, Any]:
        lanes = [{"from": lane.origin, "to": lane.destination, "mode": lane.mode} for lane in self.lanes]
        return {"cost": self.cost, "open": dict(self.open), "expansion": dict(self.expansion), "lanes": lanes}


def named_design(network: Network, design: Floats, cost: float) -> Design:
    chosen = [(choice, value) for choice, value in zip(network.choices, design.tolist(), strict=True) if value > 0]
    nodes, lanes = network.nodes, network.lanes
    return Design(
        cost,
        {nodes[c.owner].name: c.name for c, _ in chosen if c.kind == "option"},
        {nodes[c.owner].name: value for c, value in chosen if c.kind == "expansion"},
        tuple(
            OpenedLane(nodes[lanes.origin[c.owner]].name, nodes[lanes.destination[c.owner]].name, lanes.mode[c.owner])
            for c, _ in chosen
            if c.kind == "lane"
        ),
    )


class Decision(NamedTuple):
    """One statement that fixes part of a design."""

    statement: str
    verb: str  # open, close or expand
    node: int  # or NONE
    lane: int  # or NONE
    cost: float
    choice: int  # the one that it sets above 0, or NONE


def decisions(
    network: Network, design: Floats, variables: frozenset[str] = frozenset(), rounded: bool = False
) -> list[Decision]:
    """Statements that fix every choice. Their order matters. Names that are also `variables` are quoted.

    `rounded` shortens expansions for a reader: upwards, so that the design still carries its flows.
    """
    taken = {unicodedata.normalize("NFKC", word) for word in (*variables, *SPECIAL_WORDS)}

    def name(text: str) -> str:
        return quoted(text) if unicodedata.normalize("NFKC", text) in taken else spell(text)

    found = []
    for index, node in enumerate(network.nodes):
        chosen = next((choice for choice in node.options if design[choice] > 0), NONE)
        if node.gate and not design[list(node.gate)].any():
            found.append(Decision(f"close {name(node.name)}", "close", index, NONE, node.closing_cost, NONE))
            continue
        if node.options:
            option = "none" if chosen == NONE else network.choices[chosen].name
            is_plain = option == "open" and node.is_candidate and len(node.options) == 1
            statement = f"open {name(node.name)}" + ("" if is_plain else f" as {name(option)}")
            cost = 0.0 if chosen == NONE else network.choices[chosen].cost
            found.append(Decision(statement, "open", index, NONE, cost, chosen))
        if node.expansion is not None:
            size = float(design[node.expansion])
            shown = min(_rounded_up(size), network.choices[node.expansion].upper) if rounded else size
            statement = f"expand {name(node.name)} by {exact(shown)}"
            cost = size * network.choices[node.expansion].cost
            found.append(Decision(statement, "expand", index, NONE, cost, node.expansion if size else NONE))
    return found + _lane_decisions(network, design, name)


def _lane_decisions(network: Network, design: Floats, name: Any) -> list[Decision]:
    lanes = network.lanes
    ends = list(zip(lanes.origin.tolist(), lanes.destination.tolist(), strict=True))
    gated = [lane for lane, gate in enumerate(lanes.gate.tolist()) if gate != NONE]
    # `close a -> b` means every mode, so it comes first and the lanes with a mode are then set right.
    swept = {ends[lane] for lane in gated if not lanes.mode[lane] and not design[lanes.gate[lane]]}
    listed = {*gated, *(lane for lane, mode in enumerate(lanes.mode) if mode and ends[lane] in swept)}
    found = []
    for lane in sorted(listed, key=lambda lane: (ends[lane], lanes.mode[lane] is not None, lane)):
        gate, mode = int(lanes.gate[lane]), lanes.mode[lane]
        verb = "open" if gate == NONE or design[gate] else "close"
        route = " -> ".join(name(network.nodes[end].name) for end in ends[lane])
        chosen = gate if verb == "open" else NONE
        cost = 0.0 if chosen == NONE else network.choices[chosen].cost
        found.append(
            Decision(f"{verb} {route}" + (f" mode {name(mode)}" if mode else ""), verb, NONE, lane, cost, chosen)
        )
    return found


def _rounded_up(number: float) -> float:
    """To four digits, or to a whole number if that is finer."""
    digits = Decimal(repr(number))
    last = Decimal(1).scaleb(min(0, digits.adjusted() - 3))
    return number if number.is_integer() else float(digits.quantize(last, ROUND_CEILING))


def exact(number: float) -> str:
    """A literal that reads back as the same number."""
    return f"{int(number):_}" if number.is_integer() and number < 1e15 else repr(number)
