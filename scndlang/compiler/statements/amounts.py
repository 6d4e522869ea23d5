"""The numbers that statements take, checked for sign and range."""

import math
from collections.abc import Callable

from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope
from scndlang.compiler.evaluate.values import describe_trail, row_labels, show_number
from scndlang.compiler.state.drafts import Trail
from scndlang.language.properties import ValueKind
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

Amount = Callable[[Env], float]


def in_turn(message: str, span: Span, hint: str, trail: Trail) -> Fault:
    """Return an error about a value, which says what row or loop value it came from."""
    return Fault(message + (f" ({describe_trail(trail)})" if trail else ""), span, hint, row_labels(trail, "read here"))


def amount(
    expression: tree.Expression, scope: Scope, what: str, low: float = 0.0, high: float = math.inf, finite: bool = True
) -> Amount:
    """Compile a number from `low` to `high`. `what` names it in an error."""
    if isinstance(expression, tree.Number) and low <= expression.value < high:
        stated = expression.value
        return lambda _: stated
    read = expressions.number(expression, scope)

    def checked(env: Env) -> float:
        number = read(env)
        if low <= number <= high and not (finite and math.isinf(number)):
            return number
        if number < low == 0:
            message = f"{what} may not be negative, and is {show_number(number)}"
            hint = "give 0 or more"
            if what == "a factor":
                hint = "a factor multiplies: for a tenth less, write `by 90%`"
            elif what == "`demand`":
                hint = "to take returns off the orders, add the rows up with `demand +=`"
            elif not isinstance(expression, tree.Unary):
                hint = "correct the data, or clip it with `max(0, …)`"
        elif math.isinf(number):
            message = f"{what} may not be unlimited"
            hint = "give a number, or leave the statement out"
            if what == "`demand`":
                hint = "for a market that takes any amount, state the most that could be sold, with `shortage = 0`"
        else:
            message = f"{what} must lie between {low:g} and {high:g}, and is {show_number(number)}"
            hint = f"for {number:g} percent write `{number:g}%`" if high == 1 else "latitude comes first, in degrees"
        raise in_turn(message, expression.span, hint, env[TRAIL])

    return checked


def of_kind(
    kind: ValueKind, expression: tree.Expression, scope: Scope, what: str, may_be_negative: bool = False
) -> Amount:
    """Compile the value of a property of that kind."""
    if kind == "share":
        return _share_below_all(expression, scope, what)
    read = amount(
        expression, scope, what, low=-math.inf if may_be_negative else 0.0, finite=kind not in ("limit", "whole limit")
    )
    if kind not in ("whole", "whole limit"):
        return read

    def whole(env: Env) -> float:
        number = read(env)
        if not (math.isinf(number) or number.is_integer()):
            message = f"{what} is a whole number, not {number:g}"
            raise in_turn(message, expression.span, "round it, as with `ceil(…)`", env[TRAIL])
        return number

    return whole


def _share_below_all(expression: tree.Expression, scope: Scope, what: str) -> Amount:
    read = amount(expression, scope, what, high=1)

    def share(env: Env) -> float:
        number = read(env)
        if number == 1:
            hint = "for 1 percent write `1%`; to shut a lane, use `close` or `disrupt`"
            raise in_turn(f"{what} must be below 100%", expression.span, hint, env[TRAIL])
        return number

    return share
