"""Prints the sample models as JSON, with what the parser takes each token for. Offsets count UTF-16 units."""

import json
from pathlib import Path

from pygments.token import Comment, Keyword, Name, Number, Operator, String

from scndlang.editor.pygments_lexer import ScndLexer
from scndlang.text.decoding import read_source

ROOT = Path(__file__).parents[3]
KINDS = {
    Keyword: "keyword",
    Operator.Word: "keyword",
    Name: "name",
    Number: "number",
    String.Double: "string",
    Comment: "comment",
}

samples = []
for folder in ("tests/editor", "tests/cases/solve", "models", "examples"):
    for path in sorted((ROOT / folder).rglob("*.scnd")):
        if path.stem == "own_words_win":
            continue  # patterns cannot know that a model has a type called `during`
        text, tokens, at = read_source(path, path.name).text, [], 0
        for _, style, word in ScndLexer().get_tokens_unprocessed(text):
            tokens += [(at, kind) for parent, kind in KINDS.items() if style in parent]
            at += len(word.encode("utf-16-le")) // 2
        samples.append({"file": str(path.relative_to(ROOT)), "text": text, "tokens": tokens})
print(json.dumps(samples))
