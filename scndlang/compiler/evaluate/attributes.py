"""`r.column`, `r[key]` and `n.attribute`."""

from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import Cell, CommodityDraft, Draft, LaneDraft, NodeDraft, PeriodDraft, Row
from scndlang.compiler.evaluate.entities import find_commodity, find_node_or_type, lane_distance
from scndlang.compiler.evaluate.scope import FAILED, variable_key
from scndlang.compiler.evaluate.values import Given, NoMatch, describe, placed, to_text
from scndlang.compiler.log import AlreadyReported
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import closest, listing, name_key, quoted
from scndlang.text.source import Span

BUILT_IN = {
    NodeDraft: ("name", "type", "lat", "lon"),
    LaneDraft: ("from", "to", "mode", "distance"),
    CommodityDraft: ("name",),
    PeriodDraft: ("name", "index"),
}


class MissingAttribute(Fault):
    """`blank` and `default` take this for a blank."""


def cell_of(row: Any, key: str | int, span: Span) -> Cell:
    """A row's cell under a header, or at a position from 1."""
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
    """`r[2]` is a position, although another column may be headed 2."""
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
    """What `let` gave a node, type, commodity or lane, or else what it has by itself."""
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
    if "setting" in context.doubted or any(layer.flawed for layer in draft.layers):
        raise AlreadyReported
    known = [*BUILT_IN.get(type(draft), ()), *(key for layer in draft.layers for key in layer.attributes or ())]
    meant = closest(name, known)
    hint = f"did you mean `{meant}`?" if meant else f"give it one with `let {name} = …` in its block"
    hint += f"; it has {listing(known)}" if known and not meant else ""
    raise MissingAttribute(f"{describe(draft)} has no attribute `{name}`", span, hint, replacement=meant)


def _named(context: Context, value: Any, span: Span) -> Draft:
    key = name_key(to_text(value, span))
    if key in context.commodities and key not in context.nodes:
        return find_commodity(context, value, span)
    if key in context.periods and key not in context.nodes and key not in context.types:
        return context.periods[key]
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
