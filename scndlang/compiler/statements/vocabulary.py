"""Which statements and properties may stand where."""

from typing import NamedTuple

from scndlang.compiler.evaluate.scope import Scope
from scndlang.syntax import tree
from scndlang.syntax.forms import EXAMPLES, FORMS
from scndlang.syntax.later_words import LATER_WORDS
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

NODE = ("node", "type")
PLACE_NAMES = {
    "model": "at the top level",
    "commodity": "in a product",
    "type": "in a type",
    "node": "in a node",
    "option": "in an option",
    "lane": "in a lane",
    "scenario": "in a scenario or hazard",
}


class PropertyRule(NamedTuple):
    places: tuple[str, ...]
    example: str
    meaning: str
    by_commodity: bool = False
    by_scenario: bool = False
    may_be_unlimited: bool = False


PROPERTIES = {
    "needs": PropertyRule(("commodity",), EXAMPLES["needs"], "What one unit of the product uses up.", True),
    "location": PropertyRule(NODE, EXAMPLES["location"], "Latitude and longitude, in degrees."),
    "position": PropertyRule(NODE, EXAMPLES["position"], "A point on a plane."),
    "demand": PropertyRule(NODE, EXAMPLES["demand"], "The quantity wanted here.", True, True),
    "shortage": PropertyRule(
        NODE, EXAMPLES["shortage"], "The cost of each missing unit. Without it nothing may be missing.", True, True
    ),
    "handling": PropertyRule(NODE, EXAMPLES["handling"], "The cost of each unit of throughput.", True, True),
    "capacity": PropertyRule(
        (*NODE, "option", "lane"),
        EXAMPLES["capacity"],
        "The limit on usage times throughput; with a commodity, a separate limit on that one.",
        True,
        True,
        True,
    ),
    "usage": PropertyRule((*NODE, "lane"), EXAMPLES["usage"], "How much of the shared limit one unit takes.", True),
    "fixed_cost": PropertyRule((*NODE, "option", "lane"), EXAMPLES["fixed_cost"], "Paid if the design opens this."),
    "closing_cost": PropertyRule(NODE, EXAMPLES["closing_cost"], "Paid if the node is not open."),
    "max_sources": PropertyRule(
        NODE, EXAMPLES["max_sources"], "How many of the lanes into this node may be opened.", may_be_unlimited=True
    ),
    "cost": PropertyRule(
        ("lane",), EXAMPLES["cost"], "Per unit shipped. A lane carries only what it has a cost for.", True, True
    ),
    "distance": PropertyRule(("lane",), EXAMPLES["distance"], "Replaces the distance between the lane's ends."),
    "probability": PropertyRule(
        ("scenario",), EXAMPLES["probability"], "How likely this is; one may be `rest`.", False, True
    ),
}
STATEMENT_WORDS = tuple(word for word in FORMS if word not in LATER_WORDS)


def require_place(what: str, places: tuple[str, ...], scope: Scope, span: Span) -> None:
    if scope.place not in places:
        where = " or ".join(PLACE_NAMES[place] for place in places if place != "type" or "node" not in places)
        hint = f"it belongs {where}"
        if scope.place == "scenario" and ("node" in places or "lane" in places):
            hint = f"say where, as in `{'node tokyo' if 'node' in places else 'lane a -> b'} {{ {what} … }}`"
        elif scope.place == "scenario" and what in ("open", "close"):
            hint = "the design is the same in every scenario; to lose a site in this one, write `disrupt`"
        elif what == "cost" and scope.place in NODE:
            hint = "a node has `handling`, `fixed_cost`, and the costs after `supplies … at` and `makes … at`"
        raise Fault(f"`{what}` cannot stand {PLACE_NAMES[scope.place]}", span, hint)


def first_word(statement: tree.Statement) -> Span:
    span = statement.span
    return Span(span.source, span.start, span.start + len(span.text[:20].split()[0]))


def require_statement_place(statement: tree.Statement, places: tuple[str, ...], scope: Scope) -> None:
    span = first_word(statement)
    require_place(span.text, places, scope, span)
