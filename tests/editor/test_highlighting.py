"""Holds the highlighters in step with the language. `.ci/editors` runs the real TextMate engine."""

import json
import re
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st
from pygments.lexers import get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String

from scndlang import __version__
from scndlang.editor import textmate
from scndlang.editor.pygments_lexer import ScndLexer
from scndlang.language.functions import FUNCTIONS
from scndlang.language.properties import PROPERTIES
from scndlang.syntax.grammar import terminals
from scndlang.syntax.parser import parse
from scndlang.text.source import Source

ROOT = Path(__file__).parents[2]
EVERY_WORD = Path(__file__).with_name("every_word.scnd").read_text(encoding="utf-8")
KEYWORDS = {word for word in terminals() if word.isidentifier()}


def styles(text):
    return {(style, word) for _, style, word in ScndLexer().get_tokens_unprocessed(text)}


def test_the_textmate_grammar_is_written_from_the_language():
    written = (ROOT / "grammar" / "scnd.tmLanguage.json").read_text()
    assert written == textmate.grammar_text(), "run: python -m scndlang.editor.textmate > grammar/scnd.tmLanguage.json"
    assert set(re.findall(r"[a-z][a-z_]+", written)) >= KEYWORDS | set(PROPERTIES) | set(FUNCTIONS)


def test_the_sample_for_the_textmate_engine_has_every_keyword_and_symbol():
    assert parse(Source("m", EVERY_WORD)).diagnostics == ()
    found = styles(EVERY_WORD)
    assert {word for style, word in found if style in Keyword or style in Operator.Word} == KEYWORDS | {
        "out",
        "foresight",
    }
    assert set(terminals()) <= {word for _, word in found}


def test_pygments_tells_keywords_from_names_by_their_place():
    assert isinstance(get_lexer_for_filename("m.scnd"), ScndLexer)
    assert styles('table open = "a"  # b\ndepot 東京 { capacity = abs(r.product) * 5% }\nlane $') >= {
        (Keyword, "table"),
        (Name, "open"),
        (String.Double, "a"),
        (Comment.Single, "# b"),
        (Name.Class, "depot"),
        (Name, "東京"),
        (Name.Attribute, "capacity"),
        (Name.Builtin, "abs"),
        (Name, "product"),
        (Number, "5%"),
        (Keyword, "lane"),
        (Error, "$"),
    }


@given(st.text('ab {}"#\r\n\ufeff𠮷1.=('))
def test_pygments_loses_no_character(text):
    assert "".join(word for *_, word in ScndLexer().get_tokens_unprocessed(text)) == text


def test_the_extension_has_the_package_version():
    assert json.loads((ROOT / "editors" / "vscode" / "package.json").read_text())["version"] == __version__


def test_the_docs_show_the_set_up_files_as_they_are():
    page = (ROOT / "docs" / "editors.md").read_text(encoding="utf-8")
    for name in ("neovim/scnd.lua", "helix/languages.toml"):
        assert (ROOT / "editors" / name).read_text() in page
