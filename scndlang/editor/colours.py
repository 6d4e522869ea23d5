"""Semantic tokens, which colour a model in editors that cannot use the TextMate grammar."""

from lsprotocol import types
from pygments.token import Comment, Keyword, Name, Number, Operator, String

from scndlang.editor.positions import Positions
from scndlang.editor.pygments_lexer import styled_tokens
from scndlang.syntax.tree import Module
from scndlang.text.source import Span

KINDS = {
    Keyword: "keyword",
    Operator.Word: "keyword",
    Keyword.Constant: "number",
    Number: "number",
    String.Double: "string",
    Comment.Single: "comment",
    Name.Builtin: "function",
    Name.Attribute: "property",
    Name.Class: "type",
}
LEGEND = types.SemanticTokensLegend(list(dict.fromkeys(KINDS.values())), [])


def semantic_tokens(module: Module, positions: Positions) -> types.SemanticTokens:
    """Return the module's styled words, in the protocol's relative positions."""
    data = []
    last = types.Position(0, 0)
    for token, style in styled_tokens(module):
        if style in KINDS:
            where = positions.range(Span(module.source, token.start, token.end))
            start = where.start
            kind = LEGEND.token_types.index(KINDS[style])
            column = start.character - (last.character if start.line == last.line else 0)
            data += [start.line - last.line, column, where.end.character - start.character, kind, 0]
            last = start
    return types.SemanticTokens(data)
