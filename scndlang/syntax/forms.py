"""Examples of statements for the remedies of syntax errors, and which word a user meant by another."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from scndlang.text.names import closest


class Examples(NamedTuple):
    """How each statement and property is written, by its first word. `language/` supplies them."""

    statements: Mapping[str, str]
    properties: Mapping[str, str]

    def knows(self, word: str) -> bool:
        return word in self.statements or word in self.properties

    def meant(self, word: str) -> str | None:
        return meant_word(word, [*self.statements, *self.properties])


NO_EXAMPLES = Examples({}, {})
# What other modelling tools call the same things.
SYNONYMS = {
    **dict.fromkeys(("produce", "produces", "make"), "makes"),
    **dict.fromkeys(("supply", "sells", "buys"), "supplies"),
    **dict.fromkeys(("uses", "requires", "consumes"), "needs"),
    **dict.fromkeys(("constraint", "rule"), "require"),
    **dict.fromkeys(("objective", "min"), "minimize"),
    **dict.fromkeys(("arc", "edge", "link", "route"), "lane"),
    **dict.fromkeys(("var", "const"), "let"),
    **dict.fromkeys(("prob", "p"), "probability"),
    **dict.fromkeys(("commodity", "item"), "product"),
    "maximise": "maximize",
    "max": "maximize",
    **dict.fromkeys(("inventory", "initial_stock", "opening_stock"), "stock"),
    **dict.fromkeys(("holding", "holding_cost", "store", "holds"), "stores"),
    **dict.fromkeys(("safety_stock", "buffer"), "reserve"),
    **dict.fromkeys(("transit_time", "delay"), "lead_time"),
    "backorder": "backlog",
    "overtime": "surge",
    "integer": "whole",
    "parameter": "param",
    "import": "include",
    "penalty": "shortage",
    "cap": "capacity",
}


def meant_word(word: str, among: Collection[str]) -> str | None:
    """Return the keyword that was probably meant. This is stricter than for names, as the word may well be a type."""
    synonym = SYNONYMS.get(word.lower())
    return synonym if synonym in among else closest(word, among, cutoff=0.75)
