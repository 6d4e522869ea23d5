"""A design as statements of the language, which fix it when they follow the model."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from decimal import ROUND_CEILING, Decimal
from typing import Literal, NamedTuple

from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import payments
from scndlang.solution.design import chosen, lifetime
from scndlang.text.names import quoted, spell

SPECIAL_WORDS = ("node", "lane", "up", "as", "mode", "from", "at", "period")  # bare, they would mean something else


class Decision(NamedTuple):
    """One statement that fixes part of a design."""

    statement: str
    verb: Literal["open", "close", "expand", "reserve", "set"]
    node: int  # or NONE
    lane: int  # or NONE
    cost: float  # discounted
    choice: int  # the one that it sets above 0, or NONE
    period: int = NONE  # from which it holds, if that is not the first
    target: str = ""  # for `close NODE`, the name as the statement writes it


def decisions(
    network: Network, design: Floats, variables: frozenset[str] = frozenset(), rounded: bool = False
) -> list[Decision]:
    """Return statements that fix every choice. Their order matters. Names that are also `variables` are quoted.

    `rounded` shortens amounts for a reader, as far as the design then still meets the model.
    """
    writer = _Writer(network, design, variables, rounded)
    found = [decision for index in range(len(network.nodes)) for decision in writer.node(index)]
    return [*found, *writer.lanes(), *writer.own_decisions()]


class _Writer:
    def __init__(self, network: Network, design: Floats, variables: frozenset[str], rounded: bool) -> None:
        self.network = network
        self.design = design
        self.rounded = rounded
        self.taken = {unicodedata.normalize("NFKC", word) for word in (*variables, *SPECIAL_WORDS)}
        self.paid: dict[tuple[str, int, int], list[float]] = defaultdict(list)
        for payment, amount in zip(network.payments, payments(network, design).tolist(), strict=True):
            kind = "fixed" if payment.kind == "running" else payment.kind
            self.paid[kind, payment.node, payment.lane].append(amount)
        self.may_round_up = _free_to_grow(network) if rounded else set()

    def name(self, text: str) -> str:
        return quoted(text) if unicodedata.normalize("NFKC", text) in self.taken else spell(text)

    def cost(self, kind: str, node: int = NONE, lane: int = NONE) -> float:
        return math.fsum(self.paid.get((kind, node, lane), ()))

    def dated(self, decision: Decision, period: int) -> Decision:
        if period <= self.network.periods.first:
            return decision
        name = self.network.periods.names[period]
        written = name if re.fullmatch(r"0|[1-9][0-9]{0,14}", name) else self.name(name)
        return decision._replace(statement=f"{decision.statement} from {written}", period=period)

    def sized(self, verb: Literal["expand", "reserve", "set"], words: str, node: int, choice: int) -> Decision:
        size = float(self.design[choice])
        shown = size
        if self.rounded:
            shortened = _rounded_up(size) if choice in self.may_round_up else float(f"{size:.12g}")
            shown = min(shortened, self.network.choices[choice].upper)
        cost = size * self.network.choices[choice].cost
        return Decision(f"{verb} {words} {exact(shown)}", verb, node, NONE, cost, choice if size else NONE)

    def node(self, index: int) -> Iterator[Decision]:
        network = self.network
        design = self.design
        node = network.nodes[index]
        name = self.name(node.name)
        closing = Decision(f"close {name}", "close", index, NONE, self.cost("closing", index), NONE, target=name)
        if node.gate and not design[list(node.gate)].any():
            yield closing
            return
        life = lifetime(network, node, design)
        if node.options:
            choice = chosen(node.options, design)
            option = "none" if choice == NONE else network.choices[choice].name
            is_plain = option == "open" and node.is_candidate and len(node.options) == 1
            statement = f"open {name}" + ("" if is_plain else f" as {self.name(option)}")
            yield self.dated(Decision(statement, "open", index, NONE, self.cost("fixed", index), choice), life.start)
        # One dated expansion fixes the node's other periods at 0.
        for choice in [choice for choice in node.expansions if design[choice] > 0] or node.expansions[:1]:
            yield self.dated(self.sized("expand", f"{name} by", index, choice), network.choices[choice].period)
        for choice in node.reserves:
            commodity = self.name(network.commodities[network.choices[choice].commodity].name)
            yield self.sized("reserve", f"{commodity} at {name} =", index, choice)
        if life and life.stop < len(network.periods):
            yield self.dated(closing, life.stop)

    def lanes(self) -> Iterator[Decision]:
        lanes = self.network.lanes
        design = self.design
        ends = list(zip(lanes.origin.tolist(), lanes.destination.tolist(), strict=True))
        gates = lanes.gate.tolist()
        decided = {*(lane for lane, gate in enumerate(gates) if gate != NONE), *lanes.options}
        shut = {lane for lane in decided if gates[lane] != NONE and not design[gates[lane]]}
        # `close a -> b` means every mode, so it comes first and the lanes with a mode are then set right.
        swept = {ends[lane] for lane in shut if not lanes.mode[lane]}
        listed = decided | {lane for lane, mode in enumerate(lanes.mode) if mode and ends[lane] in swept}
        for lane in sorted(listed, key=lambda lane: (ends[lane], lanes.mode[lane] is not None, lane)):
            mode = lanes.mode[lane]
            route = " -> ".join(self.name(self.network.nodes[end].name) for end in ends[lane])
            route += f" mode {self.name(mode)}" if mode else ""
            if lane in shut:
                yield Decision(f"close {route}", "close", NONE, lane, 0.0, NONE)
                continue
            option = chosen(lanes.options.get(lane, ()), design)
            if lane in lanes.options:
                route += " as " + ("none" if option == NONE else self.name(self.network.choices[option].name))
            choice = gates[lane] if option == NONE else option
            yield Decision(f"open {route}", "open", NONE, lane, self.cost("fixed", lane=lane), choice)

    def own_decisions(self) -> Iterator[Decision]:
        for decision in self.network.decisions:
            if decision.choice != NONE:
                yield self.sized("set", f"{decision.literal} =", NONE, decision.choice)


def _free_to_grow(network: Network) -> set[int]:
    """Return the expansions of which a little more breaks no rule.

    More capacity carries the same flows, but costs more.
    """
    expansions = {index for index, choice in enumerate(network.choices) if choice.kind == "expansion"}
    for rule in (rule for rule in network.rules if rule.origin != "decision"):
        for weight, part in rule.expression.parts():
            if part.cost or part.period_costs:
                return {index for index in expansions if not network.choices[index].cost} - _ruled(network)
            for choice in expansions.intersection(part.choices):
                if any(sign * weight * part.choices[choice] > 0 for sign in rule.signs):
                    expansions.remove(choice)
    return expansions


def _ruled(network: Network) -> set[int]:
    return {choice for rule in network.rules for _, part in rule.expression.parts() for choice in part.choices}


def _rounded_up(number: float) -> float:
    """Round up to four digits, or to a whole number if that is finer."""
    digits = Decimal(f"{number:.12g}")
    last = Decimal(1).scaleb(min(0, digits.adjusted() - 3))
    return number if number.is_integer() else float(digits.quantize(last, ROUND_CEILING))


def exact(number: float) -> str:
    """Return a literal that reads back as the same number."""
    return f"{int(number):_}" if number.is_integer() and number < 1e15 else repr(number)
