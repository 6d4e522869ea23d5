"""What to show for the thing under the cursor, as Markdown."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import (
    ANY,
    PRODUCTS,
    CommodityDraft,
    Draft,
    LaneDraft,
    NodeDraft,
    PerCommodity,
    ScenarioDraft,
    TypeDraft,
    lookup,
    mentioned,
)
from scndlang.compiler.evaluate.scope import TRAIL, Variable
from scndlang.compiler.evaluate.values import show_number, to_text
from scndlang.compiler.log import AlreadyReported
from scndlang.editor import glossary
from scndlang.editor.navigation import column_of
from scndlang.editor.symbols import Occurrence, Symbols, named_drafts
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import counted, spell
from scndlang.text.source import Span

MOST_LINES = 30
MOST_EXAMPLES = 5
OFFERS = ("supplies", "makes")


def code(lines: Sequence[str]) -> str:
    """In a fence that nothing in it can close, as a name from a table must not become a link or an image."""
    shown = [*lines[:MOST_LINES], *[f"# and {len(lines) - MOST_LINES:,} more lines"] * (len(lines) > MOST_LINES)]
    text = "\n".join(" ".join(line[:200].splitlines()) for line in shown)
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}scnd\n{text}\n{fence}"


def hover(module: tree.Module, offset: int, symbols: Symbols | None) -> tuple[Span, str] | None:
    if symbols and (found := symbols.at(module.source.path, offset)) and (lines := _name(found, symbols)):
        return found.span, code(lines)
    token = next((t for t in module.tokens if t.start <= offset < t.end and t.type == "WORD"), None)
    if token is None:
        return None
    span, text = Span(module.source, token.start, token.end), None
    for part in module.block.walk():
        if part.span.start != token.start:
            continue
        if isinstance(part, tree.Call | tree.Aggregate):
            text = glossary.about_function(token.text)
        elif isinstance(part, tree.Statement):
            text = glossary.about_property(token.text) or glossary.about_statement(token.text)
            if text and symbols and isinstance(part, tree.DeclareLanes):
                text += "\n\n" + code(_lanes(list(symbols.context.touched.get(part.span, ())), symbols.context))
    return (span, text) if text else None


def _name(found: Occurrence, symbols: Symbols) -> list[str]:
    context = symbols.context
    if found.table is not None:
        return _column(found.table, column_of(found))
    if found.symbol.kind in ("variable", "attribute"):
        declared = (symbols.variables.get(o.span) for o in (found, *symbols.of(found.symbol)))
        variable = next(filter(None, declared), None)
        return _variable(variable, context) if variable else []
    if found.symbol.kind == "measure" and (measure := context.measures.get(str(found.symbol.key))):
        return measure.span.text.split("\n")
    if found.symbol.kind == "mode" and (mode := context.modes.get(str(found.symbol.key))):
        return [f"mode {spell(mode)}  # {counted(sum(lane.name == mode for lane in context.lanes), 'lane')}"]
    drafts = named_drafts(context, found.symbol)
    meant = context.mentions.get(found.span)
    return _draft(meant if meant in drafts and meant else drafts[0], context) if drafts else []


def _variable(variable: Variable, context: Context) -> list[str]:
    assert variable.span is not None
    lines = [variable.span.source.line_text(variable.span.line).strip()]
    if (table := context.tables.get(variable.span)) is not None:
        return [*lines, f"# {counted(len(table), 'row')}: {', '.join(filter(None, table.headers))}"]
    if variable.is_plain:  # so the check has already worked it out
        with suppress(Fault, AlreadyReported):
            lines.append(f"# = {to_text(variable.read({TRAIL: None}), variable.span)}")
    return lines


def _column(table: Table, column: int | None) -> list[str]:
    if column is None:
        return []
    lines = [f"# column {table.headers[column]} of {Path(table.label).name}, {counted(len(table), 'row')}"]
    for row in range(min(len(table), MOST_EXAMPLES)):
        with suppress(Fault):
            lines.append(f"# {'(blank)' if table.is_blank(row, column) else table.text(row, column)}")
    return lines


def _draft(draft: Draft, context: Context) -> list[str]:
    keyword, remark = "option", ""
    if isinstance(draft, NodeDraft):
        arriving = sum(len(node.lanes.get(draft.index, ())) for node in context.nodes.values())
        keyword = spell(draft.type.name)
        remark = f"{counted(arriving, 'lane')} in, {sum(map(len, draft.lanes.values())):,} out"
    elif isinstance(draft, TypeDraft):
        keyword, remark = "type", counted(len(draft.nodes), "node")
    elif isinstance(draft, CommodityDraft):
        keyword = "product" if draft.group == PRODUCTS else "material"
    elif isinstance(draft, ScenarioDraft):
        keyword = "hazard" if draft.is_hazard else "scenario"
    lines = [f"# {remark}"] if remark else []
    if draft.cell:
        lines.append(f"# from {draft.cell.table.row_place(draft.cell.row)}".replace(_folder(draft.cell.table), ""))
    header = f"{keyword} {spell(draft.name)}"
    if isinstance(draft, ScenarioDraft):
        probability = draft.changes.value("probability")
        stated = draft.changes.setting("probability")
        shown = f"probability = {probability:.6g}" if type(probability) is float else stated and stated.span.text
        return [*lines, f"{header} {{ {shown} }}" if shown else header]
    body = [*_values(draft.layers, context), *_options(draft, context)]
    return [*lines, f"{header} {{", *(f"  {line}" for line in body), "}"] if body else [*lines, header]


def _folder(table: Table) -> str:
    return table.label.removesuffix(Path(table.label).name)


def _options(draft: Draft, context: Context) -> Iterator[str]:
    for key in {key: None for layer in reversed(draft.layers) for key in layer.options or ()}:
        layers = [layer.options[key] for layer in draft.layers if layer.options and key in layer.options]
        yield f"option {spell(layers[-1].name)} {{ {'; '.join(_values(layers, context))} }}"


def _values(layers: Sequence[Draft], context: Context) -> Iterator[str]:
    """The properties once a type's defaults and the rules of precedence are applied."""
    for name in {name: None for layer in layers for name, _ in layer.values}:
        yield from _property(name, layers, context)
    for name, setting in {k: v for layer in reversed(layers) for k, v in (layer.attributes or {}).items()}.items():
        with suppress(Fault):
            yield f"let {name} = {to_text(setting.value, setting.span)}"


def _property(name: str, layers: Sequence[Draft], context: Context) -> Iterator[str]:
    joint = "at" if name in OFFERS else "="
    depth = next((i for i, layer in enumerate(layers) if (name, ANY) in layer.values), None)
    general = None if depth is None else layers[depth].values[name, ANY]
    # A general number is shown as such: it may leave out the node's inputs, so it cannot be spread over all.
    is_spread = general is not None and (general.adds or isinstance(general.value, PerCommodity))
    if general and depth is not None and not is_spread:
        numbers = [*map(_number, general.value if isinstance(general.value, tuple) else (general.value,))]
        yield f"expand up to {' at '.join(numbers)}" if name == "expand" else f"{name} {joint} {', '.join(numbers)}"
        if name != "capacity":  # whose shared limit hides none of the separate ones
            layers = layers[: depth + 1]
    for commodity in mentioned(layers, name, context.commodity_list):
        with suppress(Fault, AlreadyReported):
            if found := lookup(layers, name, commodity, general=is_spread):
                yield f"{name} {spell(commodity.name)} {joint} {_number(found.value)}"


def _number(value: object) -> str:
    return show_number(float(f"{value:.10g}")) if isinstance(value, int | float) else "…"


def _lanes(lanes: list[Draft], context: Context) -> list[str]:
    examples = [lane for lane in lanes[:MOST_EXAMPLES] if isinstance(lane, LaneDraft)]
    shown = [f"lane {lane.label} {{ {'; '.join(_values(lane.layers, context))} }}" for lane in examples]
    return [f"# {counted(len(lanes), 'lane')}" + (", such as" if len(lanes) > len(shown) else ""), *shown]
