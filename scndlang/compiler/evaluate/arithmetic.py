"""Operators on numbers, on dates, and on the linear terms of rules."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from scndlang.compiler.evaluate.values import (
    date_fault,
    date_or_reason,
    describe,
    is_date_like,
    number_or_none,
    show_number,
    to_dates,
    to_number,
)
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.errors import too_deep
from scndlang.network.linear import Linear
from scndlang.network.reports import Formula
from scndlang.tables.calendar import Date
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

Operand = float | Linear | Formula  # a Formula only in `report`
ON_NUMBERS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
ORDERINGS = ("<", "<=", ">", ">=")
DEEPEST_FORMULA = 100
LONGEST_SHIFT = 30_000  # days; a larger number is more likely a date that a spreadsheet shows as a count


def formula(function: Callable[..., float], operands: Sequence[Any], span: Span) -> Formula:
    """Return a calculation that waits until after the solve."""
    depth = 1 + max((each.depth for each in operands if type(each) is Formula), default=0)
    if depth > DEEPEST_FORMULA:
        raise too_deep(span)
    kept = (each if is_term(each) else to_number(each, span) for each in operands)
    return Formula(function, tuple(kept), depth)


def is_term(value: Any) -> bool:
    """Return whether the value is known only after the solve."""
    return type(value) is Linear or type(value) is Formula


def combine_freely(symbol: str, left: Any, right: Any, span: Span) -> Operand:
    """Return `left symbol right` as `report` takes it: linear if it can be, and with no value after a division by 0."""
    is_linear = symbol in "+-" or (symbol == "*" and not (is_term(left) and is_term(right)))
    is_linear |= symbol == "/" and not is_term(right) and right != 0
    is_linear |= symbol == "^" and not is_term(left) and not is_term(right)
    if is_linear and Formula not in (type(left), type(right)):
        return combine(symbol, left, right, span)
    return formula(ON_NUMBERS[symbol], (left, right), span)


def combine(symbol: str, left: Any, right: Any, span: Span) -> Operand:
    """Return `left symbol right`. `span` is the place of the operator."""
    if symbol == "/" and right == 0:
        raise Fault("division by zero", span, "guard it with `if` or `where`, or correct the divisor")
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


def combine_dates(symbol: str, left: Operand | Date, right: Operand | Date, span: Span) -> float | Date:
    """Return the days from one date to another, or the date that lies some days before or after one."""
    for date in (left, right):
        if isinstance(date, Date) and date.kind != ("day", True, ""):
            hint = "give a date with a day and a year, or calculate with `year(…)`, `month(…)` or `t.index`"
            raise Fault(f"`{symbol}` counts days, so it cannot take {date.describe()}", span, hint)
    if symbol == "-" and isinstance(left, Date) and isinstance(right, Date):
        return float(left.position - right.position)
    date, days = (right, left) if symbol == "+" and isinstance(right, Date) else (left, right)
    if symbol in "+-" and isinstance(date, Date) and isinstance(days, float) and abs(days) <= LONGEST_SHIFT:
        if not days.is_integer():
            raise Fault(f"a date moves by whole days, not {show_number(days)}", span, "use `floor`, `ceil` or `round`")
        position = date.position + int(days if symbol == "+" else -days)
        return Date.at("day", max(1, min(position, Date(9999).last_day)))
    hint = "subtract two dates, or add days to one; for a number that stands for a date, write `date(…)`"
    raise Fault(f"`{symbol}` cannot combine {describe(left)} and {describe(right)}", span, hint)


def comes_before(low: Any, high: Any, is_strict: bool, low_span: Span, high_span: Span) -> bool:
    """Return `low < high` or `low <= high`, for numbers or dates.

    A day lies neither before nor after its own month, so `r.due <= "2025-03"` includes the end of March.
    """
    a = number_or_none(low)
    b = number_or_none(high)
    if a is not None and b is not None:
        return a < b if is_strict else a <= b
    if not (a is None and is_date_like(low)) and not (b is None and is_date_like(high)):
        return to_number(low, low_span) < to_number(high, high_span)  # raises, as one of them is no number
    if a in (0, -math.inf) or b == math.inf:  # an open end, as `default(r.last, unlimited)` gives it
        return True
    if a == math.inf or b in (0, -math.inf):
        return False
    first, second = to_dates(low, high, low_span, high_span)
    for date, value, span in ((first, low, low_span), (second, high, high_span)):
        if date.year is None:
            hint = "write it with its year, or compare numbers such as `month(…)` or `t.index`"
            raise date_fault(value, "names no year, so it has no order", hint, span)
    if first.fiscal != second.fiscal:
        hint = "a fiscal year has no known place in the calendar; write both in the same way"
        raise Fault(f"{first.describe()} cannot be compared with {second.describe()}", low_span, hint)
    return first.last_day < second.first_day if is_strict else first.first_day <= second.last_day


def place_in_order(value: Any, as_date: bool, is_low: bool) -> float | None:
    """Return the number by which an index can serve `comes_before` for its low or high side, or None."""
    if not as_date:
        return number_or_none(value)
    date = date_or_reason(value)
    return (date.first_day if is_low else date.last_day) if isinstance(date, Date) and date.year else None


def extreme(word: str, values: list[Any], span: Span) -> Operand | Date:
    """Return the `min` or `max` of some numbers, of some dates, or in `report` of some terms."""
    pick = min if word == "min" else max
    if any(map(is_term, values)):
        return formula(pick, values, span) if len(values) > 1 else values[0]
    dates = [value for value in values if isinstance(value, Date)]
    if not dates:
        return pick(values)
    if len(dates) < len(values) or len({date.kind for date in dates}) > 1 or dates[0].year is None:
        hint = "give it numbers alone, or dates of one kind with their years"
        raise Fault(f"`{word}` cannot put {dates[0].describe()} in order with its other values", span, hint)
    return pick(dates, key=lambda date: date.position)


def range_end(number: float, span: Span) -> int:
    """Return an end of `a..b`, which must be a whole number."""
    if abs(number) > 2**53:
        ceilings.ITERATIONS.check(math.inf, span)
    if not number.is_integer():
        raise Fault(f"a range runs between whole numbers, not {number:g}", span, "use `floor`, `ceil` or `round`")
    return int(number)


def too_large(span: Span) -> Fault:
    """Return the error for a result that no float can hold."""
    return Fault("this passes the limit of 1e308 on the size of a number", span, "for no limit, write `unlimited`")


def _is_demand_alone(expression: Linear) -> bool:
    """Return whether the expression holds only demand, and so is a number in each scenario."""
    others = expression.choices, expression.activities, expression.period_costs, expression.sales, expression.risks
    return bool(expression.demands) and not any(
        (*others, expression.demand_products, expression.cost, expression.revenue)
    )


def _combine_terms(symbol: str, left: float | Linear, right: float | Linear, span: Span) -> Linear:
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
            hint += "write a ratio `a / b <= 5%` as `a <= 5% * b`, or just to see it, as `report x = a / b`"
        raise Fault(f"this `{symbol}` is not linear", span, hint)
    weight = right if symbol == "*" else 1 / right
    if math.isinf(weight):
        raise Fault("a term cannot be multiplied by `unlimited`", span, "leave the rule out with `if` or `where`")
    return left.times(weight)
