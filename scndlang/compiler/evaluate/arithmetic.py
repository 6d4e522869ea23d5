"""Operators on numbers and on the linear terms of rules."""

import math
import operator
from collections.abc import Callable

from scndlang.compiler.state import ceilings
from scndlang.network.linear import Linear
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

Operand = float | Linear
ON_NUMBERS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def combine(symbol: str, left: Operand, right: Operand, span: Span) -> Operand:
    """`span` is the operator's."""
    if symbol == "/" and right == 0:
        raise Fault("division by zero", span, "guard it with `if` or `where`, or mend the divisor")
    if isinstance(left, Linear) or isinstance(right, Linear):
        return _combine_terms(symbol, left, right, span)
    try:
        result = ON_NUMBERS[symbol](left, right)
    except OverflowError:
        result = math.inf
    except ValueError:
        result = math.nan
    if math.isnan(result):
        raise Fault(
            f"`{left:g} {symbol} {right:g}` has no value".replace("inf", "unlimited"), span, "guard it with `if`"
        )
    if math.isinf(result) and math.isfinite(left) and math.isfinite(right):
        raise too_large(span)
    return result


def range_end(number: float, span: Span) -> int:
    """An end of `a..b`, which must be a whole number."""
    if abs(number) > 2**53:
        ceilings.ITERATIONS.check(math.inf, span)
    if not number.is_integer():
        raise Fault(f"a range runs between whole numbers, not {number:g}", span, "use `floor`, `ceil` or `round`")
    return int(number)


def too_large(span: Span) -> Fault:
    """The error for a result that no float can hold."""
    return Fault("this passes the limit of 1e308 on the size of a number", span, "for no limit, write `unlimited`")


def _is_demand_alone(expression: Linear) -> bool:
    """Then it is a number in each scenario."""
    others = expression.choices, expression.activities, expression.period_costs, expression.sales, expression.risks
    return bool(expression.demands) and not any(
        (*others, expression.demand_products, expression.cost, expression.revenue)
    )


def _combine_terms(symbol: str, left: Operand, right: Operand, span: Span) -> Linear:
    if symbol in "+-":
        return Linear().add(left).add(right, 1.0 if symbol == "+" else -1.0)
    if symbol == "*" and not isinstance(left, Linear):
        left, right = right, left
    if symbol == "*" and isinstance(left, Linear) and isinstance(right, Linear):
        for demand, term in ((left, right), (right, left)):
            if _is_demand_alone(demand) and not (term.demands or term.risks or term.demand_products):
                return Linear(varies=True, demand_products=[(demand.times(1.0), term.times(1.0))])
    if symbol == "^" or isinstance(right, Linear) or not isinstance(left, Linear):
        hint = "terms may be added up, and multiplied or divided by numbers; "
        if symbol == "*":
            hint += "to switch an amount on and off, bound it: `require x <= 500 * open(tokyo)`"
        else:
            hint += "write a ratio `a / b <= 5%` as `a <= 5% * b`"
        raise Fault(f"this `{symbol}` is not linear", span, hint)
    weight = right if symbol == "*" else 1 / right
    if math.isinf(weight):
        raise Fault("a term cannot be multiplied by `unlimited`", span, "leave the rule out with `if` or `where`")
    return left.times(weight)
