"""Which statements and properties may stand where."""

from typing import NamedTuple

from scndlang.compiler.scope import Scope
from scndlang.syntax import tree
from scndlang.syntax.complaints import FORMS
from scndlang.syntax.diagnostics import Fault
from scndlang.syntax.source import Span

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
    "needs": PropertyRule(("commodity",), "needs steel = 8", "What one unit of the product uses up.", True),
    "location": PropertyRule(NODE, "location = 35.68, 139.69", "Latitude and longitude, in degrees."),
    "position": PropertyRule(NODE, "position = 3, 4", "A point on a plane."),
    "demand": PropertyRule(NODE, "demand bike = 600", "The quantity wanted here.", True, True),
    "shortage": PropertyRule(
        NODE, "shortage = 400", "The cost of each missing unit. Without it nothing may be missing.", True, True
    ),
    "handling": PropertyRule(NODE, "handling = 0.4", "The cost of each unit of throughput.", True, True),
    "capacity": PropertyRule(
        (*NODE, "option", "lane"),
        "capacity = 800",
        "The limit on usage times throughput; with a commodity, a separate limit on that one.",
        True,
        True,
        True,
    ),
    "usage": PropertyRule((*NODE, "lane"), "usage bike = 2", "How much of the shared limit one unit takes.", True),
    "fixed_cost": PropertyRule((*NODE, "option", "lane"), "fixed_cost = 2_000", "Paid if the design opens this."),
    "closing_cost": PropertyRule(NODE, "closing_cost = 500", "Paid if the node is not open."),
    "max_sources": PropertyRule(
        NODE, "max_sources = 1", "How many of the lanes into this node may be opened.", may_be_unlimited=True
    ),
    "cost": PropertyRule(
        ("lane",), "cost bike = 2", "Per unit shipped. A lane carries only what it has a cost for.", True, True
    ),
    "distance": PropertyRule(("lane",), "distance = 120", "Replaces the distance between the lane's ends."),
    "probability": PropertyRule(
        ("scenario",), "probability = 5%", "How likely this is; one may be `rest`.", False, True
    ),
}
STATEMENT_WORDS = tuple(FORMS)


def require_place(what: str, places: tuple[str, ...], scope: Scope, span: Span) -> None:
    if scope.place not in places:
        where = " or ".join(PLACE_NAMES[place] for place in places if place != "type" or "node" not in places)
        hint = f"it belongs {where}" + ("; is a `}` missing above?" if places == ("model",) else "")
        raise Fault(f"`{what}` cannot stand {PLACE_NAMES[scope.place]}", span, hint)


def first_word(statement: tree.Statement) -> Span:
    span = statement.span
    return Span(span.source, span.start, span.start + len(span.text[:20].split()[0]))


def require_statement_place(statement: tree.Statement, places: tuple[str, ...], scope: Scope) -> None:
    span = first_word(statement)
    require_place(span.text, places, scope, span)
