"""Stock and reserves: pots whose goods pass from one period to the next."""

from typing import NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.lower.design.choices import Choices
from scndlang.compiler.lower.lookups import spread
from scndlang.compiler.lower.operations.template import Template
from scndlang.compiler.state.drafts import Found, NodeDraft
from scndlang.network.operations import ANY_TIME, AT_LEAST, EXACTLY, Kind, LimitKind, Pot


class Holdings(NamedTuple):
    """What one node may hold, by commodity."""

    holding_costs: dict[int, Found]
    opening: dict[int, Found]  # above 0
    closing: dict[int, Found]  # above 0
    reserves: dict[int, int]  # choices
    restock: dict[int, Found]

    @property
    def from_the_start(self) -> list[int]:
        """The commodities that may be there before anything is bought."""
        return [*self.opening, *self.reserves]

    @property
    def to_the_end(self) -> list[int]:
        """The commodities that may have to be there at the end."""
        return [*self.closing, *self.reserves]


def holdings_of(context: Context, choices: Choices, node: NodeDraft, stated: set[str]) -> Holdings:
    """Return what the node may hold. `stated` has the names of its properties."""
    stores, opening, closing, restock = (
        spread(context, node.layers, name) if name in stated else {}
        for name in ("stores", "stock", "closing_stock", "restock")
    )
    closing = opening | closing
    implied = {k: found._replace(value=0.0) for k, found in closing.items()}
    opening, closing = ({k: found for k, found in each.items() if found.value > 0} for each in (opening, closing))
    reserves = {choices.space.choices[choice].commodity: choice for choice in choices.nodes[node.index].reserves}
    return Holdings(implied | stores, opening, closing, reserves, restock)


def add_stock(
    template: Template, choices: Choices, node: NodeDraft, holdings: Holdings, goods: list[int]
) -> dict[int, list[int]]:
    """Add stock for the goods that the node can have. Return, by commodity, the activities that take up storage."""
    held: dict[int, list[int]] = {}
    for commodity in goods if holdings.holding_costs or holdings.reserves else ():
        if commodity in holdings.holding_costs:
            held[commodity] = _add_stock(template, choices, node, commodity, holdings)
        if commodity in holdings.reserves:
            held[commodity] = held.get(commodity, []) + _add_reserve(template, choices, node, commodity, holdings)
    return held


def _add_stock(template: Template, choices: Choices, node: NodeDraft, commodity: int, holdings: Holdings) -> list[int]:
    planned = template.periods.planned
    pair = node.index * template.width + commodity
    goods = template.key(pair)
    pot = template.key(pair, Pot.STOCK)
    gates = choices.gates(node)
    gate = template.timed_gate(gates)
    cost, span, _ = holdings.holding_costs[commodity]
    carried = {"cost": cost, "head": pot, "head_delay": 1, "node_gate": gate}
    if choices.nodes[node.index].phases_out:  # it must be empty before it closes
        carried["origin_gate"] = template.timed_gate([*gates[1:], ()])

    opening = holdings.opening.get(commodity)
    filled = planned if opening else planned[1:]
    stock = [
        template.add_activity(Kind.STORE, pair, planned, span, tail=goods, **carried),
        template.add_activity(Kind.KEEP, pair, filled, span, tail=pot, **carried),
    ]
    template.add_activity(Kind.TAKE, pair, filled, span, head=goods, tail=pot, node_gate=gate)
    if opening:
        limit = template.add_limit(LimitKind.OPENING_STOCK, node, commodity, 0.0, planned[:1], opening.span, EXACTLY)
        template.add_while_open(limit, gates, opening.value, opening.span)
        template.count(
            limit, [template.add_activity(Kind.OPENING, pair, planned[:1], opening.span, head=pot, node_gate=gate)]
        )
    if closing := holdings.closing.get(commodity):
        limit = template.add_limit(LimitKind.CLOSING_STOCK, node, commodity, 0.0, planned[-1:], closing.span, AT_LEAST)
        template.add_while_open(limit, gates, closing.value, closing.span)
        template.count(limit, stock + _restocking(template, pair, holdings.restock.get(commodity), gate))
    return stock


def _add_reserve(
    template: Template, choices: Choices, node: NodeDraft, commodity: int, holdings: Holdings
) -> list[int]:
    """Add the activities of a reserve.

    What is left and what is lacking add up to the amount chosen, so a reserve keeps its room while it is drawn.
    """
    planned = template.periods.planned
    pair = node.index * template.width + commodity
    goods = template.key(pair)
    pot = template.key(pair, Pot.RESERVE)
    gate = template.timed_gate(choices.gates(node))
    choice = holdings.reserves[commodity]
    span = choices.space.choices[choice].span
    carried = {"head": pot, "head_delay": 1, "node_gate": gate}

    opening = template.add_activity(Kind.OPENING, pair, planned[:1], span, head=pot, node_gate=gate)
    template.add_activity(Kind.DRAW, pair, planned, span, head=goods, tail=pot, node_gate=gate, known_within=ANY_TIME)
    whole = [
        template.add_activity(Kind.REFILL, pair, planned, span, tail=goods, known_within=ANY_TIME, **carried),
        template.add_activity(Kind.KEEP_RESERVE, pair, planned, span, tail=pot, **carried),
        template.add_activity(Kind.RESERVE_GAP, pair, planned[:-1], span, node_gate=gate, known_within=ANY_TIME),
        *_restocking(template, pair, holdings.restock.get(commodity), gate),
    ]
    for members, when in (([opening], planned[:1]), (whole, planned)):
        limit = template.add_limit(LimitKind.RESERVE, node, commodity, 0.0, when, span, EXACTLY)
        template.add_to(limit, [choice] * len(template.periods), 1.0, span)
        template.count(limit, members)
    return whole


def _restocking(template: Template, pair: int, cost: Found | None, gate: int) -> list[int]:
    last = template.periods.planned[-1:]
    return [template.add_activity(Kind.RESTOCK, pair, last, cost.span, cost=cost.value, node_gate=gate)] if cost else []
