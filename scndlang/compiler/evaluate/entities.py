"""Finds the node, commodity, lane or decision that a name stands for, and reads its attributes."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.scope import FAILED, variable_key
from scndlang.compiler.evaluate.values import (
    Bare,
    Given,
    NoMatch,
    describe,
    describe_trail,
    placed,
    row_labels,
    show_number,
    to_text,
)
from scndlang.compiler.state.agenda import View
from scndlang.compiler.state.budget import BULK
from scndlang.compiler.state.drafts import (
    ANY,
    MATERIALS,
    PRODUCTS,
    Cell,
    CommodityDraft,
    DecisionDraft,
    Draft,
    LaneDraft,
    NodeDraft,
    PeriodDraft,
    Row,
    TypeDraft,
    decision_key,
    decision_label,
    great_circle,
    no_distance,
    separation,
)
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.compiler.state.steps import Phase
from scndlang.network.linear import Linear
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import closest, listing, name_key, quoted
from scndlang.text.source import Span

GROUPS = {"product": PRODUCTS, "material": MATERIALS, "commodity": ANY}
BUILT_IN = {
    NodeDraft: ("name", "type", "lat", "lon"),
    LaneDraft: ("from", "to", "mode", "distance"),
    CommodityDraft: ("name",),
    PeriodDraft: ("name", "index"),
}


class TooEarly(Fault):
    """What a statement looks at is declared in a later phase."""


def need_phase(context: Context, phase: Phase, what: str, span: Span) -> None:
    """Raise TooEarly if `what` is declared only in a later phase."""
    if context.agenda.phase < phase:
        user = "nodes" if context.agenda.phase == Phase.NODES else "types and commodities"
        raise TooEarly(
            f"{user} cannot depend on {what}, which are settled after them", span, "loop over a table instead"
        )


def view(context: Context, what: str, members: Collection[Any], growing: Phase, span: Span) -> list[Any]:
    """Return the members of a set as they are now. Until it grows, every call gives the same list."""
    if context.agenda.phase <= growing and span not in context.deferred.partial_views:
        context.deferred.partial_views[span] = View(what, members, len(members))
        context.deferred.fresh_views.append(span)
    listed, is_new = context.memory.view(what, members)
    if is_new:
        context.budget.scan(len(members) // BULK, span)
    return listed


def nodes_of_type(context: Context, of: TypeDraft | None, span: Span) -> list[NodeDraft]:
    """Return the nodes of a type that are declared so far, or all nodes if there is no type."""
    need_phase(context, Phase.NODES, "nodes", span)
    what = f"nodes of type `{of.name}`" if of else "nodes"
    return view(context, what, of.nodes if of else context.declared.nodes.values(), Phase.NODES, span)


def find_node_or_type(context: Context, value: Any, span: Span) -> NodeDraft | TypeDraft:
    """Return the node or the type that a value names. The two share one set of names."""
    if type(value) in (NodeDraft, TypeDraft):
        return value
    if type(value) is LaneDraft:
        raise Fault(f"expected a node, found {describe(value)}", span, "its ends are `l.from` and `l.to`")
    name = to_text(value, span)
    key = name_key(name)
    found = context.declared.nodes.get(key) or context.declared.types.get(key)
    if found is None:
        need_phase(context, Phase.NODES, "nodes", span)
        known = (d.name for drafts in (context.declared.nodes, context.declared.types) for d in drafts.values())
        if key in context.declared.commodities:
            raise Fault(f"`{name}` is a commodity, not a node", span, "name a node or a type here")
        when = " above this line" if context.agenda.phase == Phase.NODES else ""
        raise context.failures.unknown(
            "node", name, value, span, known, f"declare it{when} with its type, as in `depot tokyo`"
        )
    context.references.mentions.setdefault(span, found)
    return found


def find_node(context: Context, value: Any, span: Span) -> NodeDraft:
    """Return the node that a value names. A type is an error."""
    found = find_node_or_type(context, value, span)
    if isinstance(found, TypeDraft):
        raise Fault(f"expected one node, found the type `{found.name}`", span, f"loop over it: `for n in {found.name}`")
    return found


def find_nodes(context: Context, value: Any, span: Span) -> list[NodeDraft]:
    """Return a node, the nodes of a type, or all for `node`."""
    if type(value) is Bare and value == "node" and value not in context.declared.nodes:
        return nodes_of_type(context, None, span)
    found = find_node_or_type(context, value, span)
    return nodes_of_type(context, found, span) if isinstance(found, TypeDraft) else [found]


def find_commodity(context: Context, value: Any, span: Span) -> CommodityDraft:
    """Return the commodity that a value names. A group is an error."""
    if type(value) is CommodityDraft:
        return value
    name = to_text(value, span)
    found = context.declared.commodities.get(name_key(name))
    if found is None:
        if other := context.declared.nodes.get(name_key(name)) or context.declared.types.get(name_key(name)):
            hint = "name a commodity here, or leave the name out for all of them"
            raise Fault(f"expected a commodity, found {describe(other)}", span, hint)
        if type(value) is Bare and (group := name_key(name).removesuffix("s")) in ("product", "material"):
            raise Fault(f"unknown commodity `{name}`", span, f"did you mean the group `{group}`?", replacement=group)
        known = (c.name for c in context.declared.commodity_list)
        raise context.failures.unknown("commodity", name, value, span, known, "declare it with `product` or `material`")
    context.references.mentions.setdefault(span, found)
    return found


def commodity_codes(context: Context, value: Any, span: Span) -> list[int]:
    """Return the index of a commodity, or the codes of the groups that a word names."""
    if type(value) is Bare and value in GROUPS:
        return [PRODUCTS, MATERIALS] if value == "commodity" else [GROUPS[value]]
    return [find_commodity(context, value, span).index]


def lanes_between(
    context: Context, starts: Sequence[NodeDraft], ends: Sequence[NodeDraft], mode: str | None, span: Span
) -> list[LaneDraft]:
    """Return the lanes that exist, of every mode unless one is named.

    The search begins at the side with fewer nodes.
    """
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
            arriving = context.memory.lanes_into(end, context.declared.lanes)
            tried += min(len(wanted), len(arriving))
            if len(arriving) <= len(wanted):
                found += [lane for lane in arriving if lane.origin.index in wanted]
            else:
                found += [lane for start in starts for lane in start.lanes.get(end.index, ())]
        found.sort(key=lambda lane: wanted[lane.origin.index])
    context.budget.scan(tried, span)
    return found if mode is None else [lane for lane in found if lane.name == mode]


def distance_between(context: Context, a: NodeDraft, b: NodeDraft, span: Span) -> float:
    """Return the great-circle km between two locations, or the straight line between two positions."""
    context.memory.read("location", "position")
    distance = separation(a, b)
    if distance is None:
        flawed = "setting" in context.failures.lost_kinds or any(layer.flawed for layer in (*a.layers, *b.layers))
        raise AlreadyReported if flawed else no_distance(a, b, span)
    return distance


def distance_to_point(context: Context, node: NodeDraft, point: tuple[float, float], span: Span) -> float:
    """Return the distance to a point, which is given as the node's own place is."""
    context.memory.read("location", "position")
    if location := node.value("location"):
        if abs(point[0]) > 90 or abs(point[1]) > 360:
            message = f"{show_number(point[0])}, {show_number(point[1])} is no latitude and longitude"
            raise Fault(message, span, "give the latitude first, from -90 to 90")
        return great_circle(location, point)
    if position := node.value("position"):
        return math.dist(position, point)
    if "setting" in context.failures.lost_kinds or any(layer.flawed for layer in node.layers):
        raise AlreadyReported
    hint = "give it `location = LAT, LON` or `position = X, Y`"
    raise Fault(f"the distance is unknown, as `{node.name}` has no location", span, hint)


def lane_distance(context: Context, lane: LaneDraft, span: Span) -> float:
    """Return what the lane states, or else the distance between its ends."""
    context.memory.read("distance")
    if stated := lane.values.get(("distance", ANY)):
        return stated.value
    if lane.flawed:
        raise AlreadyReported
    return distance_between(context, lane.origin, lane.destination, span)


def is_decision(context: Context, name: Any) -> bool:
    """Return whether a value is the name of a decision."""
    return isinstance(name, str) and name_key(name) in context.declared.decision_names


def find_decision(context: Context, name: str, indices: Sequence[Any], span: Span, trail: Any = None) -> DecisionDraft:
    """Return the decision with these indices, which must have been declared."""
    texts = [to_text(index, span) for index in indices]
    if found := context.declared.decisions.get(decision_key(name, texts)):
        return found
    if "decision" in context.failures.lost_kinds:
        raise AlreadyReported
    first = context.declared.decision_names[name_key(name)]
    hint = "declare it with `decide`, or leave it out with `where`"
    if len(first.indices) != len(texts):
        hint = f"write it with as many indices as `{first.label}` has"
    elif of := next((index for index in first.indices if name_key(index) in context.declared.types), None):
        hint = f"a type as an index is one name; for each of its nodes write `for n in {of} {{ decide … }}`"
    message = f"no decision `{decision_label(first.name, texts)}` is declared"
    message += f" ({describe_trail(trail)})" if trail else ""
    raise Fault(message, span, hint, [Label(first.span, "declared here"), *row_labels(trail, "read here")])


def decision_term(context: Context, decision: DecisionDraft, span: Span) -> Linear:
    """Return the decision as a term of a rule."""
    if context.terms is None:
        raise not_yet_decided(decision.label, span)
    return context.terms.decision(decision)


def not_yet_decided(term: str, span: Span) -> Fault:
    """Return the error for a term that stands where a number is needed before the solve."""
    hint = "it is decided by the solver, so it belongs in `require`, `measure` or the objective"
    return Fault(f"`{term}` has no value here", span, hint)


class MissingAttribute(Fault):
    """`blank` and `default` take this for a blank."""


def cell_of(row: Any, key: str | int, span: Span) -> Cell:
    """Return a row's cell under a header, or at a position from 1."""
    if type(row) is NoMatch:
        fault = row.fault(span)
        raise MissingAttribute(fault.message, fault.span, fault.hint, fault.labels)
    if type(row) is not Row:
        hint = "only a table's row has columns"
        if isinstance(row, Table):
            hint = "loop over its rows with `for r in …`, or pick one value with `lookup(r.x for r in … where …)`"
        raise Fault(f"expected a row of a table, found {describe(row)}", span, hint)
    try:
        return Cell(row.table, row.row, row.table.column(key) if isinstance(key, str) else row.table.position(key))
    except Fault as fault:
        raise placed(fault, span) from None


def warn_of_numbered_header(context: Context, cell: Cell, span: Span) -> None:
    """Warn where `r[2]` reads the second column, although another column is headed 2."""
    headers = cell.table.headers
    number = str(cell.column + 1)
    # `r[1]` is the usual way to the names of a matrix's rows.
    if cell.column and number in headers and headers[cell.column] != number:
        header = headers[cell.column]
        message = f"`[{number}]` is a position, so it reads column {number} of {cell.table.label}, "
        message += f"{f'headed `{header}`' if header else 'which has no header'}, and not the one headed `{number}`"
        hint = f'for the column with that header write `["{number}"]`'
        hint += f"; for this one, `[{quoted(header)}]`" if header else ""
        context.log.warn(message, span, hint)


def attribute_of(context: Context, owner: Any, name: str, owner_span: Span, span: Span) -> Any:
    """Return what `let` gave a node, type, commodity or lane, or else what it has by itself."""
    if not isinstance(owner, Draft | Cell | str):
        return cell_of(owner, name, span)
    draft = owner if isinstance(owner, Draft) else _named(context, owner, owner_span)
    context.memory.read(variable_key(name))
    for layer in draft.layers:
        if layer.attributes and (setting := layer.attributes.get(variable_key(name))):
            if setting.value is FAILED:
                raise AlreadyReported
            return setting.value
    if name in BUILT_IN.get(type(draft), ("name",)):
        return _built_in(context, draft, name, span)
    if "setting" in context.failures.lost_kinds or any(layer.flawed for layer in draft.layers):
        raise AlreadyReported
    known = [*BUILT_IN.get(type(draft), ()), *(key for layer in draft.layers for key in layer.attributes or ())]
    meant = closest(name, known)
    hint = f"did you mean `{meant}`?" if meant else f"give it one with `let {name} = …` in its block"
    hint += f"; it has {listing(known)}" if known and not meant else ""
    raise MissingAttribute(f"{describe(draft)} has no attribute `{name}`", span, hint, replacement=meant)


def _named(context: Context, value: Any, span: Span) -> Draft:
    key = name_key(to_text(value, span))
    if key in context.declared.commodities and key not in context.declared.nodes:
        return find_commodity(context, value, span)
    if key in context.horizon.by_name and key not in context.declared.nodes and key not in context.declared.types:
        return context.horizon.by_name[key]
    return find_node_or_type(context, value, span)


def _built_in(context: Context, draft: Draft, name: str, span: Span) -> Any:
    if isinstance(draft, LaneDraft):
        if name == "distance":
            return lane_distance(context, draft, span)
        return {"from": draft.origin, "to": draft.destination, "mode": draft.name}[name]
    if isinstance(draft, PeriodDraft):
        if name == "index":
            return draft.index + 1.0
        return Given(draft.name) if draft.name.isdecimal() else draft.name
    if name == "name":
        return draft.name
    if name == "type" and isinstance(draft, NodeDraft):
        return draft.type
    context.memory.read("location")
    if location := draft.value("location"):
        return location[name == "lon"]
    if draft.flawed:
        raise AlreadyReported
    raise MissingAttribute(f"`{draft.name}` has no location", span, "give it `location = LAT, LON`")
