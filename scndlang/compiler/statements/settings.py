"""Recording a value on a draft: later statements replace earlier ones, but a loop may not contradict itself."""

import math
from typing import Any

from scndlang.compiler.evaluate.values import describe_trail, equal, loop_values, row_labels, show_number
from scndlang.compiler.state.drafts import PeriodDraft, Setting, Trail
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

MOST_REMEMBERED = 20  # statements that set one value, so that thousands of them take linear time


def record(values: dict[Any, Setting], key: Any, value: Any, span: Span, trail: Trail, what: Any) -> None:
    """Record a value, which `what` names in an error. The same demand twice is an error even if it is equal."""
    earlier = values.get(key)
    own = earlier
    while own and own.span is not span:
        own = own.earlier
    if own:
        is_demand = type(key) is tuple and key[0] == "demand"
        if is_demand or not _same(own.value, value, span):
            raise _contradiction(own, value, trail, what(), is_demand)
    values[key] = Setting(value, span, trail, earlier and _without(earlier, span))


def add(values: dict[Any, Setting], key: Any, value: Any, span: Span, trail: Trail) -> None:
    """Record a `+=`. With nothing to add to here, the value is added to whatever is weaker."""
    earlier = values.get(key)
    if earlier is None:
        values[key] = Setting(value, span, trail, None, True)
    else:
        total = earlier.value + value
        if type(value) is float and type(total) is float and abs(total) < 1e-12 * abs(value):
            total = 0.0  # a return that cancels the orders leaves no rounding error
        values[key] = Setting(total, span, trail, _without(earlier, span), earlier.adds)


def _without(chain: Setting | None, span: Span) -> Setting | None:
    """Keep one entry for each of the latest statements in loops: only those can run again."""
    kept: list[Setting] = []
    while chain and len(kept) < MOST_REMEMBERED:
        if chain.span is not span and chain.trail:
            kept.append(chain)
        chain = chain.earlier
    rest = None
    for setting in reversed(kept):
        rest = setting._replace(earlier=rest)
    return rest


def _same(old: Any, new: Any, span: Span) -> bool:
    if type(old) is type(new) is float:
        return math.isclose(old, new, rel_tol=1e-12)
    if old == new:
        return True
    try:
        return equal(old, new, span, span)
    except Fault:
        return False


def _periods(trail: Trail) -> list[PeriodDraft]:
    return [value for value in loop_values(trail) if type(value) is PeriodDraft]


def _contradiction(first: Setting, value: Any, trail: Trail, what: str, is_demand: bool) -> Fault:
    def turn(value: Any, trail: Trail) -> str:
        shown = f"to {show_number(value)} " if type(value) is float else ""
        return f"{shown}by {describe_trail(trail) or 'this statement'}"

    hint = "write `+=` to add the rows up, or remove one" if is_demand else "remove one, or pick one with `where`"
    if _periods(first.trail) != _periods(trail):
        hint = "to give each period its own value, put the statement in a `during` for that period alone"
    labels = [*row_labels(first.trail, "first here"), *row_labels(trail, "and again here")]
    message = f"{what} is set twice: {turn(first.value, first.trail)} and {turn(value, trail)}"
    return Fault(message, first.span, hint, labels)
