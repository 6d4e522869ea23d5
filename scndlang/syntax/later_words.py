"""Statements that start with a word which a model may also use for a type, or for a variable that holds one.

`during peak { … }` declares the node `peak` in a model with `type during`. The parser knows no types, so it goes by
shape. What can only declare nodes does so. What reads both ways gets an `Ambiguous` keyword, and the compiler decides.
"""

import math
from collections.abc import Collection, Sequence
from copy import copy
from typing import NamedTuple

from scndlang.syntax import tree
from scndlang.syntax.tree import Token
from scndlang.text.names import RESERVED, name_key

STATEMENT_ENDS = frozenset({"NEWLINE", "SEMICOLON", "EOF", "}"})


class Shape(NamedTuple):
    """What follows the first word of a statement that could declare nodes."""

    names: int
    first_name: str
    has_block: bool


class Fit(NamedTuple):
    """The shapes that a statement of the language can have."""

    fewest_names: float
    most_names: float
    has_block: bool | None = False  # None where it is optional
    first_name: str | None = None

    def admits(self, shape: Shape) -> bool:
        return (
            self.fewest_names <= shape.names <= self.most_names
            and self.has_block in (None, shape.has_block)
            and self.first_name in (None, shape.first_name)
        )


NEVER = Fit(math.inf, 0)
LATER_WORDS = {
    "periods": Fit(1, math.inf),
    "during": Fit(1, math.inf, has_block=True),
    **dict.fromkeys(("decide", "recipe", "threat", "outcome", "case"), Fit(1, math.inf, has_block=None)),
    "withstand": Fit(1, 1, has_block=None),
    "no": Fit(1, 1, first_name="foresight"),
    "stores": Fit(0, math.inf),
    "phase": Fit(1, 1, first_name="out"),
    "per": Fit(1, 1, first_name="scenario"),
    "destroy": Fit(1, 1, first_name="stock"),
    **dict.fromkeys(("discount", "lead_in", "maximize", "title"), Fit(1, 1)),
    **dict.fromkeys(("whole", "binary"), Fit(0, 0)),
    **dict.fromkeys(
        ("reserve", "commit", "surge", "foreseen", "set", "unit", "up", "charge", "shipped", "report", "check"), NEVER
    ),
}


def reading_at(tokens: Sequence[Token], at: int) -> str:
    """Return how to read the later word that starts a statement: as a `word`, as a `keyword`, or `either` way."""
    word = tokens[at]
    following = tokens[at + 1]
    takes_list = word.text in ("periods", "during") and following.start > word.end
    if following.type == "." or (following.type == "[" and not takes_list):
        return "word"
    shape = _shape(tokens, at + 1)
    if shape is None:
        return "keyword"
    return "either" if LATER_WORDS[word.text].admits(shape) else "word"


def _shape(tokens: Sequence[Token], at: int) -> Shape | None:
    first_name = tokens[at].text
    names = 0
    while tokens[at].type not in STATEMENT_ENDS and tokens[at].type != "{":
        if names:
            if tokens[at].type != ",":
                return None
            at += 1
            while tokens[at].type == "NEWLINE":
                at += 1
        end = _end_of_name(tokens, at)
        if end is None:
            return None
        at = end
        names += 1
    return Shape(names, first_name, tokens[at].type == "{")


def _end_of_name(tokens: Sequence[Token], at: int) -> int | None:
    token = tokens[at]
    end: int | None = at + 1
    if token.type == "QUOTE":
        end = _past_closer(tokens, at, "UNQUOTE")
    elif token.type not in ("WORD", "NUMBER") or token.text in RESERVED:
        return None
    while end is not None and tokens[end].type in (".", "["):
        if tokens[end].type == "[":
            end = _past_closer(tokens, end, "]")
        else:
            end = end + 2 if tokens[end + 1].type == "WORD" else None
    return end


def _past_closer(tokens: Sequence[Token], opener: int, closer: str) -> int | None:
    depth = 0
    for at in range(opener, len(tokens)):
        kind = tokens[at].type
        if kind in ("=", "{", "}", "SEMICOLON") or (kind == "WORD" and at > opener and _starts_line(tokens, at)):
            return None
        depth += (kind == tokens[opener].type) - (kind == closer)
        if not depth:
            return at + 1
    return None


def _starts_line(tokens: Sequence[Token], at: int) -> bool:
    """Return whether another such statement starts here, so that a file of unclosed brackets takes linear time."""
    return tokens[at - 1].type == "NEWLINE" and tokens[at].text in LATER_WORDS and tokens[at + 1].type == "WORD"


def ambiguous_keyword(statement: tree.Statement) -> tree.Ambiguous | None:
    """Return the first word of a statement that could also declare nodes."""
    keyword = getattr(statement, "keyword", None)
    return keyword if isinstance(keyword, tree.Ambiguous) else None


def is_case(part: tree.Syntax) -> bool:
    """Return whether this is a `case` statement."""
    return isinstance(part, tree.Declare) and part.keyword.text == "case"


def words_declared_as_types(block: tree.Block) -> set[str]:
    """Return the later words that the file plainly makes types of."""
    declared = (s for s in block.statements if isinstance(s, tree.Declare) and s.keyword.text == "type")
    words = (name for statement in declared for name in statement.names if isinstance(name, tree.Word))
    return {name_key(word.text) for word in words} & LATER_WORDS.keys()


def with_own_words(top: tree.Block, words: Collection[str]) -> tree.Block:
    """Return a copy in which the ambiguous statements that start with these words declare nodes."""
    if not words:
        return top
    top = copy(top)
    pending = [top]
    while pending:
        block = pending.pop()
        block.statements = tuple(_reread(statement, words, pending) for statement in block.statements)
    return top


def _reread(statement: tree.Statement, words: Collection[str], pending: list[tree.Block]) -> tree.Statement:
    if isinstance(statement, tree.Loop | tree.Branch) or (is_case(statement) and "case" not in words):
        statement = copy(statement)
        for field, block in statement.fields().items():
            if isinstance(block, tree.Block):
                pending.append(copy(block))
                setattr(statement, field, pending[-1])
        return statement
    keyword = ambiguous_keyword(statement)
    if keyword is None or keyword.text not in words:
        return statement
    _, *rest = statement.children()
    names = tuple(part for part in rest if isinstance(part, tree.Expression))
    own_block = next((part for part in rest if isinstance(part, tree.Block)), None)
    return tree.DeclareNodes(statement.span, tree.Word(keyword.span, keyword.text), names, own_block)
