"""Where a name is defined: in a model file, or in a table."""

from pathlib import Path

from scndlang.editor.parts import named_file, named_models, plain_text, statements
from scndlang.editor.store import EditorFiles
from scndlang.editor.symbols import Occurrence, Symbols, named_drafts
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Source, Span


def column_of(occurrence: Occurrence) -> int | None:
    """The index of the column that the occurrence names, if its table has one."""
    try:
        return None if occurrence.table is None else occurrence.table.column(occurrence.name)
    except Fault:
        return None


def definitions(symbols: Symbols, occurrence: Occurrence) -> list[Span]:
    """The statements or the cell that declare the name."""
    if occurrence.table is not None:
        column = column_of(occurrence)
        cell = occurrence.table.span(0, column) if column is not None and len(occurrence.table) else None
        return [cell] if cell else []
    others = symbols.of(occurrence.symbol)
    found = [other.span for other in others if other.declares]
    for draft in named_drafts(symbols.context, occurrence.symbol):
        cell = draft.cell.table.span(draft.cell.row, draft.cell.column) if draft.cell else None
        if (cell or not found) and draft.span.source.path:
            found.insert(0, cell or draft.span)
            break
    return found or [other.span for other in others[:1] if occurrence.symbol.kind == "mode"]


def file_at(module: tree.Module, offset: int, files: EditorFiles) -> Span | None:
    """The start of the file that a `table`, an `include` or a `# model:` comment names here."""
    places: list[tuple[Path | None, Span]] = list(named_models(module, files).items())
    for statement in statements(module.block):
        if isinstance(statement, tree.Include | tree.ReadTable):
            places.append((named_file(statement.span, plain_text(statement.path), files), statement.path.span))
    for path, span in places:
        if span.start <= offset <= span.end and path and path.is_file():
            return Span(Source(str(path), ""), 0, 0)
    return None
