"""The one layout of a model. It sets spaces and indentation, and keeps the author's words, comments and line breaks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from unicodedata import category, east_asian_width

from scndlang.syntax import tree
from scndlang.syntax.lexer import BARE_DATE
from scndlang.syntax.parser import parse
from scndlang.syntax.tree import Token
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.source import Source, Span

WIDTH = 120
INDENT = 2
CONTINUATION = 4  # unlike INDENT, so that the rest of a long header does not look like its block
TIGHT_AFTER = frozenset({"(", "[", ".", ".."})
TIGHT_BEFORE = frozenset({")", "]", ",", ".", "..", ":"})


def format_module(module: tree.Module) -> str:
    """Return the module in the standard layout. Raises ModelError if the text has syntax errors."""
    if module.diagnostics:
        raise ModelError(module.diagnostics)
    shape = _Shape(module)
    while True:
        lines = _Writer(shape).write()
        crowded = {brace for line in lines if line.width > WIDTH for brace in line.inline_blocks}
        if not crowded:
            break
        shape.spread |= crowded
    text = "".join(_with_comments(lines))
    if text != module.source.text and _meaning(parse(Source(module.source.path, text))) != _meaning(module):
        hint = "this is a fault of scndlang; please report it with the file"
        raise ModelError([Diagnostic("error", "formatting would change this model", Span(module.source, 0, 0), hint)])
    return text


def _meaning(module: tree.Module) -> tuple[object, ...]:
    parts = [(type(part), sum(1 for _ in part.children())) for part in module.block.walk()]
    words = [t.text.rstrip() if t.type == "COMMENT" else t.text for t in module.tokens if not _is_separator(t)]
    return parts, words, module.diagnostics


def _is_separator(token: Token) -> bool:
    return token.type in ("NEWLINE", "SEMICOLON")


def _whole_strings(module: tree.Module) -> Iterator[Token]:
    depth = start = 0
    for token in module.tokens:
        if not depth:
            start = token.start
        depth += (token.type == "QUOTE") - (token.type == "UNQUOTE")
        if not depth:
            is_string = token.type == "UNQUOTE"
            yield Token("STRING", module.source.text[start : token.end], start, token.end) if is_string else token


class _Shape:
    """What the tree says about the tokens, by their offsets."""

    def __init__(self, module: tree.Module) -> None:
        self.tokens = [token for token in _whole_strings(module) if token.type != "SEMICOLON"]
        self.statements: set[int] = set()  # where one starts
        self.glued: set[int] = set()  # ends of the tokens that no space follows
        self.spread: set[int] = set()  # the `{` of each block that takes several lines
        chained: set[int] = set()
        for part in module.block.walk():
            if isinstance(part, tree.Statement):
                self.statements.add(part.span.start)
            elif isinstance(part, tree.Block) and part is not module.block:
                if module.source.text[part.span.start] != "{":
                    chained.add(part.span.start)  # the `if` of an `else if`
                elif "\n" in part.span.text and (part.statements or "#" in part.span.text):
                    self.spread.add(part.span.start)
            elif isinstance(part, tree.Call | tree.Aggregate):
                self.glued.add(part.function.span.end)
            elif isinstance(part, tree.Index):
                self.glued.add(part.owner.span.end)
            elif isinstance(part, tree.Unary) and part.operator.text != "not":
                self.glued.add(part.operator.span.end)
            elif isinstance(part, tree.Number):
                # Spaces would hide from the compiler, and from the author, that `2025-02-15` was meant as a date.
                date = BARE_DATE.match(module.source.text, part.span.start)
                if date and " " not in date[0] and re.search(r"\b0\d|\b(?:19|20|99)\d\d\b", date[0]):
                    self.glued.update(range(date.start() + 1, date.end()))
        self.statements -= chained
        words = [token for token in self.tokens if token.type != "NEWLINE"]
        self.empty = {a.start for a, b in pairwise(words) if (a.type, b.type) == ("{", "}")}


@dataclass
class _Line:
    indent: int = 0
    code: list[str] = field(default_factory=list)
    comment: str = ""
    inline_blocks: list[int] = field(default_factory=list)  # the outermost, which could be spread

    @property
    def width(self) -> int:
        text = "".join(self.code)
        if text.isascii():
            return self.indent + len(text)
        return self.indent + sum(1 + (east_asian_width(c) in "WF") for c in text if category(c) not in ("Mn", "Cf"))


class _Writer:
    def __init__(self, shape: _Shape) -> None:
        self.shape = shape
        self.lines: list[_Line] = []
        self.blocks: list[bool] = []  # whether each open block is spread
        self.brackets: list[int] = []  # the indentation of the line that opened each
        self.previous = Token("START", "", 0, 0)
        self.breaks = 0  # line ends since the previous token

    def write(self) -> list[_Line]:
        following = self._following_code()
        for token, upcoming in zip(self.shape.tokens, following, strict=True):
            if token.type == "NEWLINE":
                self.breaks += 1
                continue
            if token.type != "COMMENT":
                self._code(token)
            elif self.lines and not self.breaks:
                self.lines[-1].comment = token.text.rstrip()
            else:
                self._new_line(self._comment_indent(upcoming), keeps_gap=True)
                self.lines[-1].comment = token.text.rstrip()
            self.previous = token
            self.breaks = 0
        return self.lines

    def _following_code(self) -> list[Token | None]:
        found: list[Token | None] = []
        for token in reversed(self.shape.tokens):
            is_code = token.type not in ("NEWLINE", "COMMENT")
            found.append(token if is_code else found[-1] if found else None)
        return found[::-1]

    @property
    def _indent(self) -> int:
        return INDENT * len(self.blocks)

    @property
    def _continued_indent(self) -> int:
        return self.brackets[-1] + INDENT if self.brackets else self._indent + CONTINUATION

    def _comment_indent(self, upcoming: Token | None) -> int:
        is_between = upcoming is None or upcoming.text in ("}", "else") or upcoming.start in self.shape.statements
        return self._indent if is_between and not self.brackets else self._continued_indent

    def _new_line(self, indent: int, keeps_gap: bool = False) -> None:
        if keeps_gap and self.breaks > 1 and self.lines and self.lines[-1].code[-1:] != ["{"]:
            self.lines.append(_Line())
        self.lines.append(_Line(indent))

    def _code(self, token: Token) -> None:
        is_inline = bool(self.blocks) and not self.blocks[-1]
        follows_brace = self.previous.type == "{"
        if token.type == "}":
            if self.blocks.pop():
                self._new_line(self._indent)
            elif not follows_brace:
                self.lines[-1].code.append(" ")
        elif token.start in self.shape.statements:
            if is_inline:
                self.lines[-1].code.append(" " if follows_brace else "; ")
            else:
                self._new_line(self._indent, keeps_gap=True)
        elif token.text == "else" and self.previous.type == "COMMENT" and not self.brackets:
            self._new_line(self._indent)
        elif self.breaks and self.previous.type != "}":
            self._new_line(self.brackets[-1] if token.type in (")", "]") else self._continued_indent, keeps_gap=True)
        elif self._needs_space(token):
            self.lines[-1].code.append(" ")

        line = self.lines[-1]
        line.code.append(token.text)
        if token.type in ("(", "["):
            self.brackets.append(line.indent)
        elif token.type in (")", "]"):
            self.brackets.pop()
        elif token.type == "{":
            self.blocks.append(token.start in self.shape.spread)
            if not (is_inline or self.blocks[-1] or token.start in self.shape.empty):
                line.inline_blocks.append(token.start)

    def _needs_space(self, token: Token) -> bool:
        previous = self.previous
        if previous.type == ".." and token.text.startswith("."):
            return True  # `1...5` would be another text
        return not (previous.type in TIGHT_AFTER or token.type in TIGHT_BEFORE or previous.end in self.shape.glued)


def _with_comments(lines: list[_Line]) -> Iterator[str]:
    """Yield the lines with their comments. The comments at the ends of neighbouring lines share a column."""
    for is_commented, group in groupby(lines, lambda line: bool(line.code and line.comment)):
        run = list(group)
        column = max(line.width for line in run) + 2 if is_commented else 0
        for line in run:
            gap = column - line.width if is_commented else 0
            yield f"{' ' * line.indent}{''.join(line.code)}{' ' * gap}{line.comment}\n"
