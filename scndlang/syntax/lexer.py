"""Text to tokens. It never fails: what fits nothing becomes a BAD token."""

import math
import re
import unicodedata
from functools import lru_cache

from scndlang.syntax.tree import Token

DIGITS = r"[0-9]++(?:_[0-9]++)*+"
# A date that lacks its quotes, as in `2025-02-15`, `15/02/2025` or `2025-W07`. It parses as arithmetic.
BARE_DATE = re.compile(r"(?<![\w.])[0-9]{1,4} ?([-/]) ?[WQ]?[0-9]{1,4}(?: ?\1 ?[0-9]{1,4})?(?![\w%]|\.[0-9])")
NUMBER = rf"(?:{DIGITS}(?:\.{DIGITS})?|(?<![\w.\]])\.{DIGITS})(?:[eE][+-]?[0-9]+)?%?"
SYMBOL = r"<->|->|\+=|==|!=|<=|>=|\.\.|[-+*/^<>=(){}\[\],.:]"
CHARS = re.compile(r'(?:[^"{\n\\]+|\\["{}\\]?)++')
ESCAPE = re.compile(r'\\(["{}\\])')
JOINERS = "\u200c\u200d\u30fb"


@lru_cache(maxsize=16)
def _pattern(marks: str) -> re.Pattern[str]:
    letter = rf"[\w{marks}]"
    return re.compile(
        r"[^\S\n]*+(?:(?P<SPACE>\Z)|(?P<NEWLINE>\n)|(?P<COMMENT>#[^\n]*)|(?P<SEMICOLON>;)"
        rf"|(?P<NUMBER>(?>{NUMBER})(?!{letter}))|(?P<WORD>[^\W\d]{letter}*)|(?P<SYMBOL>{SYMBOL})|(?P<QUOTE>\")"
        rf"|(?P<BAD>(?:{NUMBER})?{letter}+|[“”„][^“”\"\n]{{0,200}}[“”\"]|[‘'][^’'\n]{{0,200}}[’']|.))"
    )


def tokenize(text: str, most: float = math.inf) -> list[Token]:
    """Return the tokens of the text. It stops once there are more than `most`."""
    # `\w` leaves out the combining marks that scripts such as Devanagari need.
    marks = sorted(c for c in set(text) if c in JOINERS or unicodedata.category(c).startswith("M"))
    pattern = _pattern("".join(marks))
    tokens: list[Token] = []
    quotes: list[int] = []  # the tokens that opened the strings we are in
    in_string = False
    at = 0

    def abandon_string() -> None:
        start = tokens[quotes[0]].start
        del tokens[quotes[0] :]
        tokens.append(Token("BAD", text[start:at], start, at))
        quotes.clear()

    while at < len(text) and len(tokens) <= most:
        if quotes and text[at] == "\n":
            abandon_string()
            in_string = False
        if in_string:
            chars = CHARS.match(text, at)
            kind, end = ("CHARS", chars.end()) if chars else ("UNQUOTE" if text[at] == '"' else "HOLE", at + 1)
            in_string = kind == "CHARS"
            if kind == "UNQUOTE":
                quotes.pop()
        else:
            match = pattern.match(text, at)
            assert match is not None and match.lastgroup is not None
            kind = match.lastgroup
            at, end = match.span(kind)
            if quotes and kind == "NEWLINE":
                continue
            if kind == "QUOTE":
                quotes.append(len(tokens))
                in_string = True
            elif quotes and text[at] == "}":
                kind = "UNHOLE"
                in_string = True
        if kind != "SPACE":
            tokens.append(Token(text[at:end] if kind == "SYMBOL" else kind, text[at:end], at, end))
        at = end
    if quotes:
        abandon_string()
    return tokens


def number_value(text: str) -> float:
    """Return the value of a NUMBER token, or of `unlimited`."""
    if text == "unlimited":
        return float("inf")
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def unescape(chars: str) -> str:
    """Return the text that the characters of a string stand for."""
    return ESCAPE.sub(r"\1", chars)
