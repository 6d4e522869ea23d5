"""Puts a syntax error into the language's words."""

import re
import unicodedata
from collections.abc import Callable

from scndlang.syntax.forms import Examples
from scndlang.syntax.tree import Token
from scndlang.text.diagnostics import Diagnostic, Label
from scndlang.text.names import RESERVED, closest
from scndlang.text.source import Source, Span

SYMBOLS = ("=", "->", "{", ")", "]", ",")
WORDS = (
    *("in", "by", "at", "to", "of", "as", "mode", "where", "for", "seed", "and", "or"),
    *("sheet", "encoding", "separator", "decimal", "header", "range", "from", "with", "lasting", "up"),
    *("balanced", "paid"),
)
LOOKALIKES = {"→": "->", "↔": "<->", "≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "—": "-", "×": "*", "、": ","}
NOT_IN_THE_LANGUAGE = {
    **dict.fromkeys(("elif", "elseif"), "write `else if`"),
    **dict.fromkeys(("no_foresight", "noforesight", "foresight"), "write `no foresight`"),
    "while": "write a `for` loop over a table, a type or `1..n`",
}
FOREIGN = {"&": "and", "|": "or", "!": "not"}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
CHOICE = "write it like `2 if r.kg > 10 else 3`"
ENDINGS = {"NEWLINE": "the end of the line", "EOF": "the end of the file", "UNQUOTE": "the end of the string"}


def syntax_error(
    source: Source,
    fed: list[Token],
    tokens: list[Token],
    at: int,
    brackets: list[Token],
    expects: Callable[[str], bool],
    examples: Examples,
) -> Diagnostic:
    """Return the diagnostic for `tokens[at]`, which cannot follow the tokens `fed` of its statement."""
    token = tokens[at]
    span = Span(source, token.start, token.start if token.type == "NEWLINE" else token.end)
    found = ENDINGS.get(token.type) or ("a string" if token.type == "QUOTE" else f"`{token.text[:40]}`")

    def error(message: str, hint: str | None, replacement: str | None = None, *labels: Label) -> Diagnostic:
        return Diagnostic("error", message, span, hint, labels, replacement)

    if token.type == "BAD" and fed and fed[0].text in ("unit", "title") and token.text[0] not in "\"“”„‘’'":
        return error("a label needs quotes", f"write it like `{examples.statements.get(fed[0].text, '…')}`")
    if token.type == "BAD":
        return error(*_bad_token(token.text))
    if not fed:
        return error(*_bad_start(token, found))
    head = fed[0].text
    previous = fed[-1]
    following = tokens[min(at + 1, len(tokens) - 1)]
    if token.type == "," and previous.type == following.type == "NUMBER" and following.start == token.end:
        return error("a number cannot hold a comma", "group thousands as `1_200`, and write decimals as `1.2`")
    if token.type == "NUMBER" and (
        date := re.search(r"\d+\.\d\d?\.\d+$", source.text[max(0, token.end - 10) : token.end])
    ):
        return error("a date needs quotes", f'write `"{date[0]}"`')
    if token.type == "=" and expects("==") and (head in ("require", "if") or any(t.text == "where" for t in fed)):
        return error("`=` sets a value; it cannot compare", "write `==`, `<=` or `>=`", "==")
    if token.type in COMPARISONS and any(t.type in COMPARISONS for t in fed) and not expects("NUMBER"):
        return error("comparisons cannot be chained", "write two rules, or join two conditions with `and`")
    if token.type == "/" and previous.type == "/":
        return error("`//` does not start a comment", "comments start with `#`")
    if token.type == "*" and previous.type == "*":
        return error("`**` is not an operator", "write a power as `2 ^ 3`")
    if mistake := _known_mistake(fed, token, following, examples) or _mistake_with_if(fed, token, expects):
        return error(*mistake)
    if token.text in RESERVED and expects("WORD") and not expects("(") and following.type not in ("WORD", "NUMBER"):
        return error(f"`{token.text}` is a reserved word", f'as a name it needs quotes: `"{token.text}"`')
    if brackets and not expects("WORD") and token.type in ("NEWLINE", "EOF", "SEMICOLON", "{", "}", "=", ")", "]"):
        opener = brackets[-1]
        closer = {"(": ")", "[": "]", "HOLE": "}"}[opener.type]
        label = Label(Span(source, opener.start, opener.end), "opened here")
        return error(f"expected `{closer}`, found {found}", f"close the `{opener.text}`", None, label)

    keywords = [word for word in WORDS if expects(word)]
    if token.type == "WORD" and (meant := closest(token.text, keywords)):
        return error(f"did not expect {found} here", f"did you mean `{meant}`?", meant)
    if head == "else":
        return error(
            f"expected `{{` or `if` after `else`, found {found}", "write it like `if rate > 1 { … } else { … }`"
        )
    first = Span(source, fed[0].start, fed[0].end)
    if head in NOT_IN_THE_LANGUAGE:
        return Diagnostic("error", f"there is no `{head}`", first, NOT_IN_THE_LANGUAGE[head])
    if not examples.knows(head) and (meant := examples.meant(head)):
        return Diagnostic("error", f"unknown statement `{head}`", first, f"did you mean `{meant}`?", (), meant)
    if head in examples.properties and not any(t.type in ("=", "+=") for t in fed):
        return error(f"expected `=` and a value, found {found}", f"write it like `{examples.properties[head]}`")
    after = f"after `{previous.text}`" if previous.type != "UNQUOTE" else "after the string"
    return error(f"expected {_expected(expects, keywords)} {after}, found {found}", _hint(fed, token, examples))


def _known_mistake(fed: list[Token], token: Token, following: Token, examples: Examples) -> tuple[str, str] | None:
    """Return the message and hint for a habit from speech or from another language."""
    head = fed[0].text
    previous = fed[-1]
    types = [t.type for t in fed]
    has_value = "=" in types or "+=" in types
    has_arrow = "->" in types or "<->" in types
    is_misspelt = len(fed) > 1 and examples.meant(head) == "shipped"
    if token.type in ("->", "<->") and head not in examples.statements and not has_value and not is_misspelt:
        return "a lane starts with the word `lane`", f"write `lane {head} {token.text} …`"
    if token.type in ("->", "<->") and has_arrow and "(" not in types:
        return "a lane has just two ends", "write one `lane` statement for each leg"
    if head == "lane" and token.text == "if":
        return "a lane's condition starts with `where`", "write it like `lane depot -> customer where distance < 500`"
    if head == "lane" and not has_arrow and len(fed) > 1 and token.text in ("to", "-", "=", "<", ">"):
        return f"expected `->` after `{previous.text}`", "write `from -> to`, or `<->` for both directions"
    if mistake := _mistake_with_time(fed, token):
        return mistake
    if token.type == "(" and previous.type == "WORD" and previous.end == token.start and len(fed) > 1:
        if head == "decide":
            return "a decision's indices stand in square brackets", f"write `{previous.text}[…]`"
        return "a function cannot stand where a name is expected", f"name it first: `let x = {previous.text}(…)`"
    if head == "table" and token.type == ":" and len(fed) > 2 and fed[-2].text == "range":
        return "a range of cells needs quotes", f'write `range "{previous.text}:{following.text}"`'
    if head == "makes" and token.text == "with":
        return "`with` follows the product", "write it like `makes bike with light at 60`"
    if token.type == "=" and has_value and "," in types:
        return "a comma cannot separate statements", f"write `;` in its place, as in `{head} … = 1; …`"
    is_names = all(kind in ("WORD", ",") for kind in types) and not examples.knows(head)
    is_names = is_names and token.text not in RESERVED and not examples.meant(head)
    if is_names and token.type == previous.type == "WORD" and following.type in ("{", ",", "NEWLINE", "EOF"):
        both = f"{previous.text} {token.text}"
        return f"`{both}` is two names", f'for one name write `"{both}"`; for two, put a comma between them'
    if token.type == "-" and f"{head}_{following.text}" in examples.properties and len(fed) == 1:
        return f"unknown property `{head}-{following.text}`", f"write `{head}_{following.text}`"
    if "," in examples.properties.get(head, "") and has_value and (token.type == "NUMBER" or "(" in types[:3]):
        return f"`{head}` takes two numbers with a comma between them", f"write it like `{examples.properties[head]}`"
    is_trailing = following.type in ("NEWLINE", "SEMICOLON", "EOF", "{", "}")
    is_unit = previous.type == "NUMBER" and token.type == "WORD" and token.text not in (*WORDS, *RESERVED)
    if is_unit and is_trailing and (has_value or head in ("lane", "supplies", "makes", "require")):
        return f"did not expect `{token.text}` after a number", "numbers carry no units; to multiply, write `*`"
    return None


def _mistake_with_if(fed: list[Token], token: Token, expects: Callable[[str], bool]) -> tuple[str, str] | None:
    if expects("else") and token.text != "else":
        if fed[0].text == "check" and all(each.text != "if" for each in fed):
            return "this `check` lacks its `else` and a text", 'end it like `else "it is negative; give 0 or more"`'
        return "this `if` lacks its `else`", f"{CHOICE}; over several lines, put the whole in `( )`"
    if token.text == "if" and expects("unlimited") and fed[-1].text != "for":
        return "within a value, `if` comes after the first choice", CHOICE
    if token.text == "if" and expects("where"):
        return "the condition of `for` starts with `where`", "write it like `for r in t where r.kg > 0`"
    return None


def _mistake_with_time(fed: list[Token], token: Token) -> tuple[str, str] | None:
    head = fed[0].text
    if head in ("periods", "during") and token.text in ("to", "until", "through", "for"):
        return f"did not expect `{token.text}` here", "write a range as `4..9`; in `during` also as `4 lasting 6`"
    if head == "during" and fed[-1].type == "..":
        return "this range has no end", "for all the rest, write it like `4 lasting unlimited`"
    if head in ("disrupt", "scale", "destroy", "require") and token.text in ("during", "from", "lasting"):
        return f"`{head}` takes no `{token.text}`", f"put it in a block: `during 4..9 {{ {head} … }}`"
    if head == "open" and token.text == "as" and any(each.text == "from" for each in fed[2:]):
        return "`as` comes before `from`", "write it like `open tokyo as large from 3`"
    return None


def _expected(expects: Callable[[str], bool], keywords: list[str]) -> str:
    if expects("unlimited"):
        return "a value"
    operators = ("and", "or", "in") if expects("+") else ()
    options = ["a name"] if expects("WORD") else ["a file name in quotes"] if expects("QUOTE") else []
    options += [f"`{text}`" for text in (*SYMBOLS, *keywords) if text not in operators and expects(text)]
    options += ["an operator"] * expects("+") + ["`}`"] * expects("UNHOLE")
    options = options[:4] + ["the end of the statement"] * expects("END")
    return f"{', '.join(options[:-1])} or {options[-1]}" if len(options) > 1 else "".join(options) or "something else"


def _hint(fed: list[Token], token: Token, examples: Examples) -> str:
    head = fed[0].text
    previous = fed[-1]
    is_value = any(t.type in ("=", "+=") for t in fed)
    if token.type == "-" and previous.end == token.start and not is_value:
        return 'a name with a hyphen needs quotes: `"Saint-Denis"`'
    if head in examples.statements:
        return f"write it like `{examples.statements[head]}`"
    if token.type == ":":
        return "set a value with `=`, as in `capacity = 500`"
    if previous.type in CONTINUING:
        return (
            f"complete it, as in `{head} = 100`"
            if previous.type == "="
            else f"complete it, or remove `{previous.text}`"
        )
    if token.type == "WORD" and not is_value:
        return 'separate names with commas; a name with spaces needs quotes: `"New York"`'
    return "put each statement on its own line, or separate them with `;`"


CONTINUING = ("=", "+=", ",", "+", "-", "*", "/", "^", *COMPARISONS)


def _bad_start(token: Token, found: str) -> tuple[str, str]:
    if token.type == "}":
        return "this `}` closes nothing", "remove it, or add the `{` that it belongs to"
    if token.type == "{":
        return "a block needs a statement before it", "put the `{` at the end of the line above"
    if token.text == "else":
        return "this `else` has no `if`", "put it right after the `}` of an `if`"
    if token.type == "/":
        return "a statement cannot start with `/`", "comments start with `#`"
    return (
        f"a statement cannot start with {found}",
        "to continue the line above, end that line with an operator or a comma, or put the whole in `( )`",
    )


def _bad_token(text: str) -> tuple[str, str, str | None]:
    if text.startswith('"'):
        hint = "write a brace in a string as `\\{`" if text.count('"') > 1 else 'add `"` before the end of the line'
        return "this string is never closed", hint, None
    if text[0] in "“”„‘’'":
        straight = f'"{text[1:-1]}"' if len(text) > 1 else '"'
        return "only straight double quotes make a string", f"write `{straight[:60]}`", straight
    plain = LOOKALIKES.get(text) or FOREIGN.get(text) or unicodedata.normalize("NFKC", text)
    if plain != text and plain.isascii():
        return f"`{text[:40]}` has no meaning here", f"write `{plain[:40]}`", plain
    if re.match(r"\.?\d", text):
        hint = f'numbers carry no units, and a name that starts with a digit needs quotes: `"{text[:40]}"`'
        return f"`{text[:40]}` is neither a number nor a name", hint, None
    if text == "?":
        return (
            "`?` has no meaning here",
            f"for a choice of two values, {CHOICE}; a name that holds it needs quotes",
            None,
        )
    if text == "%":
        return "`%` must follow a number directly", "write `5%`, or divide by 100", None
    if unicodedata.category(text[0]) == "Sc":
        return f"`{text}` has no meaning here", "write amounts without a currency sign", ""
    shown = f"`{text[:40]}`" if text.isprintable() else f"the invisible character U+{ord(text[0]):04X}"
    return f"{shown} has no meaning here", "remove it, or put the name that holds it in quotes", None
