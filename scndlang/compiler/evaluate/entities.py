"""From a name's value to the nodes, commodities or lanes that it stands for."""

from collections.abc import Collection, Sequence
from typing import Any

from scndlang.compiler.context import Context, Phase, View
from scndlang.compiler.drafts import (
    ANY,
    MATERIALS,
    PRODUCTS,
    CommodityDraft,
    LaneDraft,
    NodeDraft,
    TypeDraft,
    no_distance,
    separation,
)
from scndlang.compiler.evaluate.values import Bare, describe, to_text
from scndlang.compiler.log import AlreadyReported
from scndlang.compiler.work import BULK
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key
from scndlang.text.source import Span

GROUPS = {"product": PRODUCTS, "material": MATERIALS, "commodity": ANY}


class TooEarly(Fault):
    """What a statement looks at is declared in a later phase."""


def need_phase(context: Context, phase: Phase, what: str, span: Span) -> None:
    """Raises TooEarly if `what` is declared only in a later phase."""
    if context.phase < phase:
        user = "nodes" if context.phase == Phase.NODES else "types and commodities"
        raise TooEarly(
            f"{user} cannot depend on {what}, which are settled after them", span, "loop over a table instead"
        )


def view(context: Context, what: str, members: Collection[Any], growing: Phase, span: Span) -> list[Any]:
    """The members of a set as they are now. Until it grows, every call gives the same list."""
    if context.phase <= growing and span not in context.partial_views:
        context.partial_views[span] = View(what, members, len(members))
        context.fresh_views.append(span)
    listed, is_new = context.memory.view(what, members)
    if is_new:
        context.budget.scan(len(members) // BULK, span)
    return listed


def nodes_of_type(context: Context, of: TypeDraft | None, span: Span) -> list[NodeDraft]:
    """Those declared so far; with no type, all nodes."""
    need_phase(context, Phase.NODES, "nodes", span)
    what = f"nodes of type `{of.name}`" if of else "nodes"
    return view(context, what, of.nodes if of else context.nodes.values(), Phase.NODES, span)


def find_node_or_type(context: Context, value: Any, span: Span) -> NodeDraft | TypeDraft:
    """Nodes and types share one set of names."""
    if type(value) in (NodeDraft, TypeDraft):
        return value
    if type(value) is LaneDraft:
        raise Fault(f"expected a node, found {describe(value)}", span, "its ends are `l.from` and `l.to`")
    name = to_text(value, span)
    key = name_key(name)
    found = context.nodes.get(key) or context.types.get(key)
    if found is None:
        need_phase(context, Phase.NODES, "nodes", span)
        known = (d.name for drafts in (context.nodes, context.types) for d in drafts.values())
        if key in context.commodities:
            raise Fault(f"`{name}` is a commodity, not a node", span, "name a node or a type here")
        when = " above this line" if context.phase == Phase.NODES else ""
        raise context.unknown("node", name, value, span, known, f"declare it{when} with its type, as in `depot tokyo`")
    context.mentions.setdefault(span, found)
    return found


def find_node(context: Context, value: Any, span: Span) -> NodeDraft:
    """One node: a type will not do."""
    found = find_node_or_type(context, value, span)
    if isinstance(found, TypeDraft):
        raise Fault(f"expected one node, found the type `{found.name}`", span, f"loop over it: `for n in {found.name}`")
    return found


def find_nodes(context: Context, value: Any, span: Span) -> list[NodeDraft]:
    """A node, the nodes of a type, or all for `node`."""
    if type(value) is Bare and value == "node" and value not in context.nodes:
        return nodes_of_type(context, None, span)
    found = find_node_or_type(context, value, span)
    return nodes_of_type(context, found, span) if isinstance(found, TypeDraft) else [found]


def find_commodity(context: Context, value: Any, span: Span) -> CommodityDraft:
    """One commodity: a group will not do."""
    if type(value) is CommodityDraft:
        return value
    name = to_text(value, span)
    found = context.commodities.get(name_key(name))
    if found is None:
        if other := context.nodes.get(name_key(name)) or context.types.get(name_key(name)):
            hint = "name a commodity here, or leave the name out for all of them"
            raise Fault(f"expected a commodity, found {describe(other)}", span, hint)
        if type(value) is Bare and (group := name_key(name).removesuffix("s")) in ("product", "material"):
            raise Fault(f"unknown commodity `{name}`", span, f"did you mean the group `{group}`?", replacement=group)
        known = (c.name for c in context.commodity_list)
        raise context.unknown("commodity", name, value, span, known, "declare it with `product` or `material`")
    context.mentions.setdefault(span, found)
    return found


def commodity_codes(context: Context, value: Any, span: Span) -> list[int]:
    """The index of a commodity, or the codes of the groups that a word names."""
    if type(value) is Bare and value in GROUPS:
        return [PRODUCTS, MATERIALS] if value == "commodity" else [GROUPS[value]]
    return [find_commodity(context, value, span).index]


def lanes_between(
    context: Context, starts: Sequence[NodeDraft], ends: Sequence[NodeDraft], mode: str | None, span: Span
) -> list[LaneDraft]:
    """The lanes that exist, of every mode unless one is named. The search begins at the side with fewer nodes."""
    found: list[LaneDraft] = []
    tried = min(len(starts), len(ends))
    if len(starts) <= len(ends):
        wanted = context.memory.positions(ends)
        for start in starts:
            tried += min(len(wanted), len(start.lanes))
            indexes = wanted if len(wanted) < len(start.lanes) else [i for i in start.lanes if i in wanted]
            found += [lane for index in indexes for lane in start.lanes.get(index, ())]
    else:
        wanted = context.memory.positions(starts)
        for end in ends:
            arriving = context.memory.lanes_into(end, context.lanes)
            tried += min(len(wanted), len(arriving))
            if len(arriving) <= len(wanted):
                found += [lane for lane in arriving if lane.origin.index in wanted]
            else:
                found += [lane for start in starts for lane in start.lanes.get(end.index, ())]
        found.sort(key=lambda lane: wanted[lane.origin.index])
    context.budget.scan(tried, span)
    return found if mode is None else [lane for lane in found if lane.name == mode]


def distance_between(context: Context, a: NodeDraft, b: NodeDraft, span: Span) -> float:
    """Great-circle km between locations, or the straight line between positions."""
    context.memory.read("location", "position")
    distance = separation(a, b)
    if distance is None:
        flawed = "setting" in context.doubted or any(layer.flawed for layer in (*a.layers, *b.layers))
        raise AlreadyReported if flawed else no_distance(a, b, span)
    return distance


def lane_distance(context: Context, lane: LaneDraft, span: Span) -> float:
    """What the lane states, or else the distance between its ends."""
    context.memory.read("distance")
    if stated := lane.values.get(("distance", ANY)):
        return stated.value
    if lane.flawed:
        raise AlreadyReported
    return distance_between(context, lane.origin, lane.destination, span)
