"""`columns`, `split`, and `year`, `month` and `week`."""

import datetime
from functools import lru_cache
from typing import Any

from scndlang.compiler.drafts import Cell, Row
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import Env, Reader, Scope
from scndlang.compiler.evaluate.values import Bare, Given, describe, placed, to_text
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.tables.dates import ORDERS, Date, read_dates
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span


def columns(call: tree.Call, scope: Scope) -> Reader:
    """The headers that are not blank. Like cells, they are text until they are used as numbers."""
    read = expressions.value(call.arguments[0], scope)
    span = call.arguments[0].span
    known: dict[Table, list[Cell]] = {}

    def headers(env: Env) -> list[Cell]:
        found = read(env)
        table = found.table if type(found) is Row else found
        if not isinstance(table, Table):
            shown = describe(expressions.resolve(found, scope, span) if type(found) is Bare else found)
            raise Fault(f"expected a table, found {shown}", span, "name one that a `table` statement reads")
        if table not in known:
            known[table] = [Cell(table.header_cells, row, 0) for row in range(len(table.header_cells))]
        if not known[table]:
            raise Fault(f"{table.label} has no headers", span, "loop over its positions, as in `for c in 2..13`")
        return known[table]

    return headers


def split(call: tree.Call, scope: Scope) -> Reader:
    """The trimmed parts of a text, but for the empty ones."""
    read, read_mark = (_text(argument, scope) for argument in call.arguments)

    def parts(env: Env) -> list[Given]:
        text = read(env)
        mark = read_mark(env)
        if not mark:
            raise Fault(
                "`split` needs a mark to split at", call.arguments[1].span, 'write it like `split(r.ports, ";")`'
            )
        scope.context.budget.scan(text.count(mark), call.span)
        # A cell with a line for each name is split at its line ends, which a string has no way to write.
        pieces = text.split() if mark == " " else text.split("\n" if mark == "\\n" else mark)
        return [Given(piece.strip()) for piece in pieces if piece.strip()]

    return parts


def date_part(call: tree.Call, scope: Scope) -> Reader:
    """The calendar year, the month from 1, or the ISO week."""
    word = call.function.text
    argument = call.arguments[0]
    read = _defined(argument, scope)
    read_order = expressions.text(call.arguments[1], scope) if len(call.arguments) > 1 else None

    def part(env: Env) -> float:
        order = read_order(env).lower() if read_order else None
        if order not in (None, *ORDERS):
            hint = 'write `"dmy"` for 31/12/2025, `"mdy"` for 12/31/2025, or `"ymd"` for 25/12/31'
            raise Fault(f"`{order}` is no order of day, month and year", call.arguments[1].span, hint)
        date = _date(read(env), order, argument)
        if word != "week":
            return float(date.year if word == "year" else date.month)
        if date.day is None:
            raise Fault(f"the month {date} has no single week", argument.span, "give a date with a day")
        return float(datetime.date(date.year, date.month, date.day).isocalendar().week)

    return part


def _defined(argument: tree.Expression, scope: Scope) -> Reader:
    """A word that is no variable is a slip here, and not a text."""
    read = expressions.value(argument, scope)
    return lambda env: expressions.resolve(found, scope, argument.span) if type(found := read(env)) is Bare else found


def _text(argument: tree.Expression, scope: Scope) -> Reader:
    read = _defined(argument, scope)
    return lambda env: to_text(read(env), argument.span)


def _date(value: Any, order: str | None, argument: tree.Expression) -> Date:
    if type(value) is Cell:
        try:
            return value.table.date(value.row, value.column, order)
        except Fault as fault:
            raise placed(fault, argument.span) from None
    if type(value) is float and isinstance(argument, tree.Binary):
        text = f'"{argument.span.text}"'
        raise Fault("a date needs quotes", argument.span, f"write `{text}`", replacement=text)
    return _date_of_text(to_text(value, argument.span), order, argument.span)


@lru_cache(maxsize=1 << 10)
def _reading(text: str, order: str | None) -> Any:
    return read_dates([text], order)[text]


def _date_of_text(text: str, order: str | None, span: Span) -> Date:
    if not isinstance(date := _reading(text, order), Date):
        raise Fault(f"this {date.problem}", span, date.hint)
    return date


FUNCTIONS = {"columns": columns, "split": split, "year": date_part, "month": date_part, "week": date_part}
