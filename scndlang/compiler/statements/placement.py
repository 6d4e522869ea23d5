"""The errors for a statement that stands where it may not."""

import re

from scndlang.compiler.evaluate.scope import Scope
from scndlang.language.places import CHANGES, NODE, PLACE_NAMES
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import places_of
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.names import listing
from scndlang.text.source import Span

DATED_DECISIONS = {
    "open": "open tokyo from 3",
    "close": "close tokyo from 3",
    "expand … by": "expand tokyo by 9 from 3",
}


def require_place(what: str, places: tuple[str, ...], scope: Scope, span: Span) -> None:
    """Raise unless the scope is one of these places."""
    if scope.place not in places:
        hint = _where_instead(what, places, scope.place)
        if scope.in_case and scope.place == "model" and "during" in places:
            hint = f"for the whole case, write `for t in period {{ during t {{ {what} … }} }}`"
        raise Fault(f"`{what}` cannot stand {PLACE_NAMES[scope.place]}", span, hint)


def _where_instead(what: str, places: tuple[str, ...], place: str) -> str:
    if place in CHANGES and ("node" in places or "lane" in places):
        return f"say where, as in `{'node tokyo' if 'node' in places else 'lane a -> b'} {{ {what} … }}`"
    if place == "scenario" and what in ("open", "close"):
        return "the design is the same in every scenario; to lose a site in this one, write `disrupt`"
    if place == "during" and what in DATED_DECISIONS:
        return f"date a decision at the top level, as in `{DATED_DECISIONS[what]}`; for an outage, write `disrupt`"
    if what == "during":
        return (
            "list all its periods in one" if place == "during" else "turn it round: `during 4..9 { node tokyo { … } }`"
        )
    if what == "cost" and place in (*NODE, "option"):
        return "a node has `handling`, `fixed_cost`, and the costs after `supplies … at` and `makes … at`"
    shown = [other for other in places if other != "type" or "node" not in places]
    return f"it belongs {' or '.join(PLACE_NAMES[other] for other in shown)}"


def require_statement_place(statement: tree.Statement, scope: Scope) -> None:
    """Raise unless the statement stands where the language allows its first word."""
    whole = statement.span
    word = re.split(r"\W", whole.source.text[whole.start : min(whole.end, whole.start + 20)])[0]
    require_place(
        "no foresight" if word == "no" else word,
        places_of(word),
        scope,
        Span(whole.source, whole.start, whole.start + len(word)),
    )


def is_within(place: str, scope: Scope | None) -> bool:
    """Return whether this scope, or one around it, is that kind of block."""
    while scope and scope.place != place:
        scope = scope.parent
    return scope is not None


def refuse_change(what: str, span: Span, scope: Scope) -> None:
    """Raise in a scenario or in `during`, for a value that neither can change."""
    if scope.in_scenario:
        changer, each = ("`during`", "period") if is_within("during", scope) else ("a scenario", "scenario")
        names = [name for name, other in PROPERTIES.items() if other.by_scenario and name != "probability"]
        changeable = listing((*names, "commit", "surge", "charge"), 20)
        hint = f"{changer} can change {changeable}, and the costs of `supplies` and `makes`"
        raise Fault(f"`{what}` is the same in every {each}", span, hint)


def refuse_change_of_option_rate(what: str, span: Span, scope: Scope) -> None:
    """Raise for a rate in an option that a scenario or `during` changes."""
    if scope.in_scenario and scope.place in ("option", "lane option"):
        owner = "node" if scope.place == "option" else "lane"
        hint = f"state it outside `option`, where it wins over all the {owner}'s rates, or use `scale cost`"
        raise Fault(f"an option's `{what}` cannot be replaced", span, hint)
