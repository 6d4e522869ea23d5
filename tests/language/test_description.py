"""The description of the language agrees with the grammar, the compiler and the reference."""

import re
from pathlib import Path

import pytest

from scndlang.compiler.compilation import compile_model
from scndlang.language.clauses import CLAUSES
from scndlang.language.functions import FUNCTIONS, TERM_WORDS
from scndlang.language.places import PLACE_NAMES
from scndlang.language.properties import PROPERTIES
from scndlang.language.reading import parse
from scndlang.language.statements import FORMS, STATEMENTS
from scndlang.language.words import NO_TYPE_NAMES
from scndlang.syntax.grammar import Machine, terminals
from scndlang.text.source import Source

REFERENCE = "".join(page.read_text("utf-8") for page in (Path(__file__).parents[2] / "docs/language").glob("*.md"))
AROUND = {
    "model": "{}",
    "commodity": "product p {{ {} }}",
    "recipe": "product p {{ recipe r {{ {} }} }}",
    "type": "type t {{ {} }}",
    "node": "node n {{ {} }}",
    "option": "node n {{ option o {{ {} }} }}",
    "lane": "lane a -> b {{ {} }}",
    "lane option": "lane a -> b {{ option o {{ {} }} }}",
    "scenario": "scenario s {{ {} }}",
    "during": "scenario s {{ during 1 {{ {} }} }}",
    "decision": "decide d {{ {} }}",
}
# `table` and `include` are offered at the top level but work in any block, and two word their own errors.
PLACED = [
    each
    for each in (*FORMS, *PROPERTIES.values())
    if not each.example.startswith(("table", "include", "destroy", "outcome"))
]


def source(text):
    return Source("m.scnd", text.replace("…", ""))


def test_every_word_that_can_start_a_statement_is_described():
    assert {word for word, terminal in terminals().items() if Machine().accepts(terminal)} == STATEMENTS.keys()


def test_every_example_parses():
    examples = [each.example for each in (*FORMS, *PROPERTIES.values())]
    examples += [f"let x = {function.example}" for function in FUNCTIONS.values()]
    assert [example for example in examples if parse(source(example)).diagnostics] == []


@pytest.mark.parametrize("place", PLACE_NAMES)
def test_the_compiler_refuses_a_statement_just_where_it_is_not_described(place):
    def is_refused(example):
        diagnostics = compile_model([source(AROUND[place].format(example))]).diagnostics
        return any(f"cannot stand {PLACE_NAMES[place]}" in diagnostic.message for diagnostic in diagnostics)

    assert [each.example for each in PLACED if is_refused(each.example) == (place in each.places)] == []


def test_the_reference_has_every_word():
    shown = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", REFERENCE))))
    clauses = {word for words in CLAUSES.values() for word in words}
    assert {*STATEMENTS, *PROPERTIES, *FUNCTIONS, *TERM_WORDS, *clauses} - shown == set()


def test_the_reference_lists_the_words_that_no_type_may_have():
    listed = re.search(r"one of these:\n\n(.*?)\n\n", REFERENCE, re.S)[1]
    assert {*listed.split(), "for", "if"} == NO_TYPE_NAMES
