"""Where the cursor stands. It is read from the tokens before it, as a statement that is being typed has no tree."""

from dataclasses import dataclass, field
from itertools import pairwise

from scndlang.language.places import place_within
from scndlang.syntax.lexer import tokenize
from scndlang.syntax.parser import CONTINUES_LINE
from scndlang.syntax.tree import Token


@dataclass
class Cursor:
    """What has been written around the place where the user types."""

    start: int  # of the word or string that is being typed
    is_quoted: bool = False
    statement: list[str] = field(default_factory=list)  # its tokens before that word
    headers: list[list[str]] = field(default_factory=list)  # of the enclosing blocks, outermost first
    constants: dict[str, str] = field(default_factory=dict)  # the keyword that defined each
    bindings: dict[str, str] = field(default_factory=dict)  # the first word of what each loops over

    @property
    def places(self) -> list[str]:
        places = ["model"]
        for header in filter(None, self.headers):
            if header[0] not in ("for", "if", "else"):
                places.append(place_within(header[0], places[-1]))
        return places

    def open_call(self) -> tuple[str, list[list[str]]] | None:
        """Return the word before the innermost open bracket, and the arguments so far."""
        calls: list[tuple[str, list[list[str]]]] = []
        for before, word in pairwise(["", *self.statement]):
            if word in ("(", "["):
                calls.append((before if word == "(" else "[", [[]]))
            elif word in (")", "]"):
                del calls[-1:]
            elif calls and word == ",":
                calls[-1][1].append([])
            elif calls:
                calls[-1][1][-1].append(word)
        return calls[-1] if calls else None


def locate(text: str, offset: int) -> Cursor | None:
    """Return where the cursor stands, or None in a comment or a number."""
    tokens = tokenize(text[:offset])
    cursor = Cursor(offset)
    hole = []
    last = tokens[-1] if tokens else None
    if last and last.type == "BAD" and last.text.startswith('"'):
        tokens.pop()
        opened = last.text.rfind("{")
        if opened > last.text.rfind("}") and last.text[opened - 1] != "\\":
            hole = [Token("(", "(", 0, 0)] + [
                t._replace(start=t.start + last.start + opened + 1, end=t.end + last.start + opened + 1)
                for t in tokenize(last.text[opened + 1 :])
            ]
        else:
            cursor.start = last.start
            cursor.is_quoted = True
    tokens += hole
    if tokens and tokens[-1].end == offset:
        if tokens[-1].type in ("COMMENT", "NUMBER", "UNQUOTE"):
            return None
        if tokens[-1].type == "WORD":
            cursor.start = tokens.pop().start
    _follow(tokens, cursor)
    # In `sum(r.x for r in t)` the variable is used before it is bound.
    rest = [token.text for token in tokenize(text[offset : offset + 500].split("\n")[0])]
    for words in (*cursor.headers, cursor.statement, rest):
        cursor.bindings.update(_bindings(words))
    return cursor


def _follow(tokens: list[Token], cursor: Cursor) -> None:
    scopes: list[dict[str, str]] = [{}]
    words: list[str] = []
    depth = 0
    for token in tokens:
        is_open = bool(words) and (depth > 0 or words[-1] in CONTINUES_LINE) and words != ["phase", "in"]
        continues = token.type == "NEWLINE" and is_open
        if token.type == "COMMENT" or continues:
            continue
        if token.type not in ("NEWLINE", "SEMICOLON", "{", "}"):
            depth += (token.type in ("(", "[")) - (token.type in (")", "]"))
            words.append(token.text if token.type not in ("CHARS", "HOLE", "UNHOLE") else '"')
            continue
        if len(words) > 1 and words[0] in ("param", "let", "table"):
            scopes[-1][words[1]] = words[0]
        if token.type == "{":
            cursor.headers.append(words)
            scopes.append({})
        elif token.type == "}" and cursor.headers:
            inner = scopes.pop()
            if cursor.headers.pop()[:1] in (["if"], ["else"]):
                scopes[-1].update(inner)
        words = []
        depth = 0
    cursor.statement = words
    cursor.constants = {name: kind for scope in scopes for name, kind in scope.items()}


def _bindings(words: list[str]) -> dict[str, str]:
    found = zip(words, words[1:], words[2:], words[3:], strict=False)
    return {name: over for lead, name, joint, over in found if lead in ("for", ",") and joint == "in"}
