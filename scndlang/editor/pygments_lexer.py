"""Highlighting for Pygments. It runs the parser, which alone knows whether `open` or `table` is a keyword or a name."""

from collections.abc import Iterator
from typing import Any, ClassVar

from pygments.lexer import Lexer
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from scndlang.language.statements import STATEMENTS
from scndlang.syntax import tree
from scndlang.syntax.parser import parse
from scndlang.text.names import RESERVED
from scndlang.text.source import Source

STYLES = {
    "COMMENT": Comment.Single,
    "NEWLINE": Whitespace,
    "NUMBER": Number,
    "BAD": Error,
    **dict.fromkeys(("QUOTE", "CHARS", "UNQUOTE"), String.Double),
    **dict.fromkeys(("HOLE", "UNHOLE"), String.Interpol),
    **dict.fromkeys(("SEMICOLON", *"(){}[],.:"), Punctuation),
}


class ScndLexer(Lexer):
    """The lexer that Pygments finds for `*.scnd`."""

    name = "scnd"
    aliases: ClassVar[list[str]] = ["scnd", "scndlang"]
    filenames: ClassVar[list[str]] = ["*.scnd"]
    mimetypes: ClassVar[list[str]] = ["text/x-scnd"]

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Any, str]]:
        # Source would drop these two, and shift every offset.
        module = parse(Source("", text.replace("\r", " ").replace("\ufeff", " ")))
        at = 0
        for token, style in styled_tokens(module):
            if at < token.start:
                yield at, Whitespace, text[at : token.start]
            yield token.start, style, text[token.start : token.end]
            at = token.end
        if at < len(text):
            yield at, Whitespace, text[at:]


def styled_tokens(module: tree.Module) -> Iterator[tuple[tree.Token, Any]]:
    """Return each token, with its Pygments style."""
    words = _word_styles(module)
    for token in module.tokens:
        yield token, words.get(token.start, Keyword) if token.type == "WORD" else STYLES.get(token.type, Operator)


def _word_styles(module: tree.Module) -> dict[int, Any]:
    """Return the style of each word, by offset. A word that the tree does not hold is a keyword."""
    styles: dict[int, Any] = {}
    words = {token.start: token.text for token in module.tokens if token.type == "WORD"}
    for part in module.block.walk():
        start = part.span.start
        if isinstance(part, tree.Broken):
            for at in filter(words.__contains__, range(start, part.block.span.start if part.block else part.span.end)):
                styles[at] = Keyword if words[at] in RESERVED or (at == start and words[at] in STATEMENTS) else Name
        elif isinstance(part, tree.Word):
            styles.setdefault(start, Operator.Word if part.text in (*RESERVED, "not in") else Name)
        elif isinstance(part, tree.Number):
            styles[start] = Keyword.Constant
        elif isinstance(part, tree.Call | tree.Aggregate):
            styles[start] = Name.Builtin
        elif isinstance(part, tree.Property) and isinstance(part.name, tree.Word):
            styles[start] = Name.Attribute
        elif isinstance(part, tree.DeclareNodes) and isinstance(part.type, tree.Word):
            styles[start] = Name.Class
        elif isinstance(part, tree.Scale | tree.Destroy):
            styles[start] = Keyword
            styles[part.subject.span.start] = Name.Attribute
        elif isinstance(part, tree.Flag | tree.NoForesight):
            styles.update({word.span.start: Keyword for word in part.children()})
        elif isinstance(part, tree.PeriodRange):
            styles[part.operator.span.start] = Keyword
        elif "keyword" in part.fields():
            styles[start] = Keyword
    return styles
