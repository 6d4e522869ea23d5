"""Writes the TextMate grammar from the language's description: `python -m scndlang.editor.textmate`."""

import json
from collections.abc import Iterable
from typing import Any

from scndlang.language.clauses import CLAUSES, IN_BRACKETS, OPENINGS, SUBJECTS
from scndlang.language.functions import FUNCTIONS
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS
from scndlang.syntax.lexer import SYMBOL
from scndlang.text.names import RESERVED

Rule = dict[str, Any]

LETTERS = r"\p{L}\p{M}\p{N}_"
JOINERS = r"\x{200C}\x{200D}\x{30FB}"
WORD = rf"[\p{{L}}_][{LETTERS}{JOINERS}]*"
BEFORE_WORD = rf"(?<![{LETTERS}])"
AFTER_WORD = rf"(?![{LETTERS}])"
STATEMENT_START = r"(?:^|(?<=[{;}]))\s*"
STATEMENT_END = r"(?=[{};#]|$)"
AFTER_VALUE = rf"(?<=[{LETTERS}\"\])%])\s+"
DIGITS = r"[0-9]+(?:_[0-9]+)*"
NUMBER = rf"(?>(?:{DIGITS}(?:\.{DIGITS})?|(?<![.\]])\.{DIGITS})(?:[eE][+-]?[0-9]+)?%?)"
CONTROL = ("for", "if", "else", "where")
DECLARING = (
    *("table", "lane", "type", "material", "product", "recipe", "node", "option"),
    *("scenario", "hazard", "measure", "periods", "decide", "threat", "outcome", "case", "report"),
)
STANDING_ALONE = ("whole", "binary")
EXPRESSION = {"include": "#expression"}
COMMENT = {"include": "#comment"}


def grammar_text() -> str:
    """Return the contents of `grammar/scnd.tmLanguage.json`."""
    grammar = {
        "name": "scnd",
        "scopeName": "source.scnd",
        "comment": "Written by `python -m scndlang.editor.textmate`.",
        "fileTypes": ["scnd"],
        "patterns": [COMMENT, {"include": "#statement"}, EXPRESSION],
        "repository": {
            "comment": _whole("#.*", "comment.line.number-sign"),
            "statement": {"patterns": _statements()},
            "expression": {"patterns": _expressions()},
            "brackets": _brackets(),
            "string": _string(),
        },
    }
    return json.dumps(grammar, indent=2) + "\n"


def _any_of(words: Iterable[str]) -> str:
    return "|".join(word.replace(" ", r"\s+") for word in words)


def _whole(pattern: str, scope: str) -> Rule:
    return {"name": f"{scope}.scnd", "match": pattern}


def _scopes(*scopes: str) -> Rule:
    return {str(group): {"name": f"{scope}.scnd"} for group, scope in enumerate(scopes, 1)}


def _captured(pattern: str, *scopes: str) -> Rule:
    return {"match": pattern, "captures": _scopes(*scopes)}


def _statements() -> list[Rule]:
    others = [word for word in STATEMENTS if word not in (*RESERVED, "param", "let")]
    return [
        _captured(rf"{STATEMENT_START}(param|let)\s+({WORD})", "storage.type", "variable.other.constant"),
        *map(_statement, others),
        _captured(
            rf"{STATEMENT_START}({_any_of(PROPERTIES)}){AFTER_WORD}(?=[^#;{{]*(?<![=<>!])=(?!=))",
            "support.type.property-name",
        ),
        _captured(
            rf"{STATEMENT_START}(?!(?:{_any_of(sorted(RESERVED))}){AFTER_WORD})({WORD})(?=\s+[\p{{L}}\p{{N}}_\"])"
            rf"(?!\s+(?:{_any_of(sorted(RESERVED))}){AFTER_WORD})",
            "entity.name.type",
        ),
    ]


def _statement(word: str) -> Rule:
    """Return the pattern that starts a statement. A later keyword alone counts only if it is a whole form."""
    openings = [f"{word} {rest}" for rest in OPENINGS.get(word, ())]
    if word == "scale":
        openings.append("scale charge")
    if not openings or word in ("expand", "scale"):
        openings.append(word)
    begin = rf"{STATEMENT_START}({_any_of(openings)}){AFTER_WORD}(?![.\[])"
    scopes = ["storage.type" if word in DECLARING else "keyword.other"]
    if word in STANDING_ALONE:
        begin += r"(?=\s*(?:[};#]|$))"
    if word in SUBJECTS:
        begin += rf"(?:\s+({_any_of(SUBJECTS[word])}){AFTER_WORD})?"
        scopes.append("support.type.property-name")
    clauses = [clause for clause in CLAUSES.get(word, ()) if clause not in (*RESERVED, "up", "to", "balanced")]
    inner = []
    if "up" in CLAUSES.get(word, ()):
        inner.append(_captured(rf"{BEFORE_WORD}(up\s+to){AFTER_WORD}", "keyword.other.clause"))
    if "balanced" in CLAUSES.get(word, ()):
        inner.append(_captured(rf"(?!\G){AFTER_VALUE}(balanced)(?=\s*(?:[}};#]|$))", "keyword.other.clause"))
    if clauses:
        # Right after the first word stands a name, even one that is spelt like a clause.
        inner.append(_clause(clauses, "" if word in SUBJECTS else r"(?!\G)"))
    if not inner:
        return _captured(begin, *scopes)
    return {"begin": begin, "beginCaptures": _scopes(*scopes), "end": STATEMENT_END, "patterns": [*inner, EXPRESSION]}


def _clause(words: Iterable[str], condition: str = "") -> Rule:
    before_a_name = rf"(?=\s+[^\s{{}};#,<-])(?!\s+(?:by|at|for|in|where){AFTER_WORD})"
    return _captured(rf"{condition}{AFTER_VALUE}({_any_of(words)}){before_a_name}", "keyword.other.clause")


def _expressions() -> list[Rule]:
    def words(chosen: Iterable[str], scope: str) -> Rule:
        return _whole(f"{BEFORE_WORD}(?:{_any_of(chosen)}){AFTER_WORD}", scope)

    operators = SYMBOL.replace(r"(){}\[\],.:", "")
    return [
        {"include": "#string"},
        {"include": "#brackets"},
        _captured(rf"(?<!\.)(\.)({WORD})", "punctuation.accessor", "variable.other.property"),
        words(CONTROL, "keyword.control"),
        words(sorted(RESERVED - {*CONTROL, "unlimited"}), "keyword.operator.word"),
        words(["unlimited"], "constant.language"),
        _whole(rf"{BEFORE_WORD}(?:{_any_of(FUNCTIONS)})(?=\s*\()", "support.function"),
        _whole(f"{BEFORE_WORD}{NUMBER}{AFTER_WORD}", "constant.numeric"),
        {"match": f"[{LETTERS}{JOINERS}]+"},
        _whole(operators, "keyword.operator"),
        _whole("[,;:]", "punctuation.separator"),
    ]


def _brackets() -> Rule:
    return {
        "comment": "No statement starts in here. One that is left open ends at a block or an assignment.",
        "begin": r"[(\[]",
        "end": r"[)\]]|(?=[{};]|(?<![=<>!])=(?!=))",
        "patterns": [COMMENT, _clause(IN_BRACKETS), EXPRESSION],
    }


def _string() -> Rule:
    hole = {
        "name": "meta.embedded.line.scnd",
        "begin": r"\{",
        "end": r"\}|$",
        "captures": {"0": {"name": "punctuation.section.embedded.scnd"}},
        "patterns": [EXPRESSION],
    }
    escape = _whole(r'\\["{}\\]', "constant.character.escape")
    return {"name": "string.quoted.double.scnd", "begin": '"', "end": '"|$', "patterns": [escape, hole]}


if __name__ == "__main__":
    print(grammar_text(), end="")
