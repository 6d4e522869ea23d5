"""Completions and formatting, as the protocol's edits."""

from lsprotocol import types

from scndlang.editor.completion import Suggestion
from scndlang.editor.cursor import Cursor
from scndlang.editor.positions import Positions
from scndlang.syntax.formatter import format_module
from scndlang.syntax.tree import Module
from scndlang.text.diagnostics import ModelError
from scndlang.text.names import name_key
from scndlang.text.source import Source, Span

MOST_COMPLETIONS = 500


def completion_list(
    found: list[Suggestion], cursor: Cursor, source: Source, offset: int, positions: Positions
) -> types.CompletionList:
    """Each suggestion replaces what has been typed. Of very many, only those that hold the typed text are sent."""
    typed = source.text[cursor.start : offset]
    is_cut = len(found) > MOST_COMPLETIONS
    if is_cut:
        wanted = name_key(typed.strip('"'))
        found = [each for each in found if wanted in name_key(each.text)][:MOST_COMPLETIONS]

    end = offset + (cursor.is_quoted and source.text[offset : offset + 1] == '"')
    items = []
    for rank, each in enumerate(found):
        span = Span(source, source.text.rfind(".", 0, cursor.start) if each.replaces_dot else cursor.start, end)
        bare = each.text if cursor.is_quoted else each.text.strip('["]')
        item = types.CompletionItem(
            each.text,
            kind=each.kind,
            detail=each.detail,
            documentation=each.documentation,
            sort_text=f"{rank:04}",
            filter_text="." * each.replaces_dot + bare,
            text_edit=types.TextEdit(positions.range(span), each.text),
        )
        items.append(item)
    return types.CompletionList(is_cut, items)


def formatting(module: Module, has_crlf: bool, positions: Positions) -> list[types.TextEdit]:
    """One edit that lays the file out, or none if it is tidy or has a syntax error."""
    try:
        old, new = module.source.text, format_module(module)
    except ModelError:
        return []
    if old == new:
        return []
    # The text before and after the change is left alone, and with it the cursor and the marks.
    start = _common_length(old, new)
    tail = _common_length(old[start:][::-1], new[start:][::-1])
    text = new[start : len(new) - tail]
    if has_crlf:
        text = text.replace("\n", "\r\n")
    return [types.TextEdit(positions.range(Span(module.source, start, len(old) - tail)), text)]


def _common_length(a: str, b: str) -> int:
    return next((at for at, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
