"""The number on a rule's right side. The network holds only the difference of the sides, so it is read off the text."""

import math
import re
from typing import NamedTuple

from scndlang.network.linear import Rule

RIGHT_SIDE = re.compile(
    r"[<>=]=\s*(?P<number>-?[0-9][0-9_]*(\.[0-9_]+)?([eE][-+]?[0-9]+)?)(?P<percent>%)?"
    r"(?P<of_demand>\s*\*\s*demand\([^()]*\))?\s*\Z"
)


class Side(NamedTuple):
    number: float
    is_percent: bool = False
    is_share_of_demand: bool = False


def right_side(rule: Rule) -> Side | None:
    """None unless it is a plain number, or a plain share of demand."""
    if rule.origin != "require":
        return Side(-rule.expression.constant)
    found = RIGHT_SIDE.search(rule.span.text)
    if not found:
        return None
    number = float(found["number"].replace("_", "")) / (100 if found["percent"] else 1)
    weights = rule.expression.demands.values()
    is_only_demand = number > 0 and not rule.expression.risks and all(math.isclose(w, -number) for w in weights)
    if found["of_demand"] and not (weights and is_only_demand):
        return None
    return Side(number, bool(found["percent"]), bool(found["of_demand"]))
