"""Parsing, with the language's own examples as the remedies for syntax errors."""

from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS, examples_of
from scndlang.syntax import parser
from scndlang.syntax.forms import Examples
from scndlang.syntax.tree import Module
from scndlang.text.source import Source

EXAMPLES = Examples(
    statements={word: examples_of(word) for word in STATEMENTS},
    properties={name: described.example for name, described in PROPERTIES.items()},
)


def parse(source: Source) -> Module:
    """Return the tree of a model file. It never fails: syntax errors come back with the tree."""
    return parser.parse(source, EXAMPLES)
