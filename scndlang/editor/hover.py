"""What to show for the thing under the cursor, as Markdown."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from pathlib import Path

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import (
    PRODUCTS,
    CommodityDraft,
    DecisionDraft,
    Draft,
    NodeDraft,
    PeriodDraft,
    ScenarioDraft,
    TypeDraft,
)
from scndlang.compiler.evaluate.scope import TRAIL, Variable
from scndlang.compiler.evaluate.values import to_text
from scndlang.compiler.log import AlreadyReported
from scndlang.editor import glossary
from scndlang.editor.navigation import column_of
from scndlang.editor.restated import one_line, statements
from scndlang.editor.symbols import Occurrence, Symbols, named_drafts
from scndlang.language.clauses import CLAUSES
from scndlang.language.places import place_within
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import counted, spell
from scndlang.text.source import Span

MOST_LINES = 30
MOST_EXAMPLES = 5


def code(lines: Sequence[str]) -> str:
    """In a fence that nothing in it can close, as a name from a table must not become a link or an image."""
    shown = [*lines[:MOST_LINES], *[f"# and {len(lines) - MOST_LINES:,} more lines"] * (len(lines) > MOST_LINES)]
    text = "\n".join(" ".join(line[:200].splitlines()) for line in shown)
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}scnd\n{text}\n{fence}"


def hover(module: tree.Module, offset: int, symbols: Symbols | None) -> tuple[Span, str] | None:
    """The span of the word at this offset, and what to say about it."""
    if symbols and (found := symbols.at(module.source.path, offset)) and (lines := _name(found, symbols)):
        return found.span, code(lines)
    token = next((t for t in module.tokens if t.start <= offset < t.end and t.type == "WORD"), None)
    if token is None:
        return None
    text = _about_word(module, token, symbols)
    return (Span(module.source, token.start, token.end), text) if text else None


def _about_word(module: tree.Module, token: tree.Token, symbols: Symbols | None) -> str | None:
    around = [part for part in module.block.walk() if part.span.start <= token.start < part.span.end]
    if any(isinstance(part, tree.Call | tree.Aggregate) and part.span.start == token.start for part in around):
        return glossary.about_function(token.text)
    *outer, statement = [module.block, *(part for part in around if isinstance(part, tree.Statement))]
    first_word = _first_word(statement)
    is_clause = token.text in CLAUSES.get(first_word, ()) and not isinstance(around[-1], tree.Word | tree.Iteration)
    is_clause |= isinstance(statement, tree.Flag) or (
        token.text == "lasting" and isinstance(around[-2], tree.PeriodRange)
    )
    if statement.span.start != token.start and not is_clause:
        is_term = isinstance(statement, tree.Require | tree.Measure | tree.Objective)
        return glossary.about_term(token.text) if is_term and not isinstance(around[-2], tree.Attribute) else None
    if isinstance(statement, tree.DeclareNodes):
        return None
    place = reduce(lambda within, part: place_within(_first_word(part), within), outer[1:], "model")
    word = " ".join(statement.span.text.split()) if isinstance(statement, tree.Flag) else first_word
    text = glossary.about_property(word) or glossary.about_statement(word, place)
    if text and symbols and isinstance(statement, tree.DeclareLanes):
        text += "\n\n" + code(_lanes(list(symbols.context.touched.get(statement.span, ())), symbols.context))
    return text


def _first_word(part: tree.Syntax) -> str:
    span = part.span
    return re.split(r"\W", span.source.text[span.start : span.start + 20])[0]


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
    return _draft(meant if meant in drafts and meant else drafts[0], found.symbol.kind, context) if drafts else []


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


def _draft(draft: Draft, kind: str, context: Context) -> list[str]:
    if isinstance(draft, DecisionDraft):
        return _decisions(draft, context)
    if isinstance(draft, PeriodDraft):
        return [f"# period {draft.index + 1:,} of {len(context.horizon):,}: {draft.name}"]
    keyword = kind
    remark = ""
    if isinstance(draft, NodeDraft):
        arriving = sum(len(node.lanes.get(draft.index, ())) for node in context.nodes.values())
        keyword = spell(draft.type.name)
        remark = f"{counted(arriving, 'lane')} in, {sum(map(len, draft.lanes.values())):,} out"
    elif isinstance(draft, TypeDraft):
        keyword = "type"
        remark = counted(len(draft.nodes), "node")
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
    body = statements(draft, context)
    return [*lines, f"{header} {{", *(f"  {line}" for line in body), "}"] if body else [*lines, header]


def _folder(table: Table) -> str:
    return table.label.removesuffix(Path(table.label).name)


def _decisions(first: DecisionDraft, context: Context) -> list[str]:
    alike = [each for each in context.own_decisions.values() if each.name == first.name]
    shown = [one_line(f"decide {each.written}", statements(each, context)) for each in alike[:MOST_EXAMPLES]]
    return _some_of(len(alike), "decision", shown) if first.indices else shown


def _lanes(lanes: list[Draft], context: Context) -> list[str]:
    shown = [one_line(f"lane {lane.label}", statements(lane, context)) for lane in lanes[:MOST_EXAMPLES]]
    return _some_of(len(lanes), "lane", shown)


def _some_of(count: int, noun: str, shown: list[str]) -> list[str]:
    return [f"# {counted(count, noun)}" + (", such as" if count > len(shown) else ""), *shown]
