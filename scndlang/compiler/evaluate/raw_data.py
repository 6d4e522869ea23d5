"""The functions that test, cut and sort what a raw table holds."""

import unicodedata
from collections.abc import Callable
from typing import Any

from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.loops.aggregates import reusing
from scndlang.compiler.evaluate.loops.iteration import collection
from scndlang.compiler.evaluate.loops.joins import each_item
from scndlang.compiler.evaluate.scope import Env, Reader, Scope
from scndlang.compiler.evaluate.values import (
    Given,
    NoMatch,
    date_or_reason,
    is_blank,
    number_or_none,
    show_number,
    text_or_none,
    to_date,
    to_number,
    to_text,
)
from scndlang.compiler.state.drafts import Cell
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.tables.calendar import Date
from scndlang.tables.dates import NoDate, read_dates
from scndlang.tables.notation import read_number
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key
from scndlang.text.source import Span


def _number(value: Any, span: Span) -> float | None:
    """Return the value as a number, if it is one. A cell like `1,200` that has two readings is an error, not a text."""
    number = number_or_none(value)
    if number is None and type(value) is Cell and read_number(text_or_none(value) or ""):
        return to_number(value, span)
    return number


def is_readable(call: tree.Call, scope: Scope) -> Reader:
    """Compile `is_number` or `is_date`. A blank is neither."""
    span = call.arguments[0].span
    present = expressions.unless_blank(call.arguments[0], scope)
    if call.function.text == "is_number":
        return lambda env: (found := present(env)) is not None and _number(found, span) is not None
    # Unlike a number's, the reading of a date can be settled where it is used.
    return lambda env: text_or_none(found := present(env)) is not None and type(date_or_reason(found)) is not NoDate


def unique(call: tree.Call, scope: Scope) -> Reader:
    """Compile `unique`, which holds unless a row above has the same in all these cells."""
    mark = scope.mark()
    readers = [expressions.value(argument, scope) for argument in call.arguments]

    def read(env: Env) -> bool:
        cells = [each(env) for each in readers]
        if any(type(cell) is not Cell or cell[:2] != cells[0][:2] for cell in cells):
            raise Fault("`unique` takes cells of one row", call.span, "write it like `unique(r.site, r.product)`")
        table, row, _ = cells[0]
        return bool(table.first_alike(row, tuple(cell.column for cell in cells)) == row)

    scope.readers[mark.seen :] = [read] * (len(scope.seen) - mark.seen)  # rows with equal cells differ in this
    return read


def _text_or_blank(argument: tree.Expression, scope: Scope) -> Callable[[Env], str]:
    read = (expressions.name if isinstance(argument, tree.Number) else expressions.defined)(argument, scope)
    span = argument.span
    return lambda env: "" if type(found := read(env)) is not NoMatch and is_blank(found) else to_text(found, span)


def search(call: tree.Call, scope: Scope) -> Reader:
    """Compile `contains` or `starts_with`."""
    word = call.function.text
    read = _text_or_blank(call.arguments[0], scope)
    span = call.arguments[1].span
    read_part = expressions.item(call.arguments[1], scope)
    finds = str.__contains__ if word == "contains" else str.startswith

    def holds(env: Env) -> bool:
        if not (part := name_key(to_text(read_part(env), span))):
            raise Fault(f"`{word}` needs a text to look for", span, "to find empty cells, use `blank(…)`")
        return finds(name_key(read(env)), part)

    return holds


def left(call: tree.Call, scope: Scope) -> Reader:
    """Compile `left`. Like a cell, its result is text until it is used as a number."""
    read = _text_or_blank(call.arguments[0], scope)
    read_count = expressions.number(call.arguments[1], scope)

    def start(env: Env) -> Given:
        count = read_count(env)
        if count < 0 or not count.is_integer():
            message = f"`left` takes a whole number of characters, not {show_number(count)}"
            raise Fault(message, call.arguments[1].span, "write it like `left(r.zip, 3)`")
        return Given(" ".join(unicodedata.normalize("NFKC", read(env)).split())[: int(count)])

    return start


def _dates(items: dict[int, Any], span: Span) -> dict[int, Date]:
    """Return the items that are dates, if most are: among the names of people, `Jan` and `May` are no months."""
    as_column = read_dates(dict.fromkeys(item for item in items.values() if isinstance(item, str)))
    read = {at: as_column[item] if isinstance(item, str) else date_or_reason(item) for at, item in items.items()}
    dated = {at: date for at, date in read.items() if type(date) is not NoDate}
    if 2 * len(dated) <= len(items):
        return {}
    return {at: date if isinstance(date, Date) else to_date(items[at], span) for at, date in dated.items()}


def in_order(call: tree.Call, scope: Scope) -> Reader:
    """Compile `sorted`: numbers first, then dates, then other texts as names."""
    span = call.arguments[0].span
    mark = scope.mark()
    read = collection(call.arguments[0], scope)

    def ordered(env: Env) -> list[Any]:
        found = read(env)
        if isinstance(found, Table):
            raise Fault("`sorted` takes a list, not a table", span, "sort a column: `sorted(distinct(r.x for r in t))`")
        scope.context.budget.spend(len(found), span)
        items = list(each_item(found))
        texts = [to_text(item, span) for item in items]
        numbers = [_number(Given(item) if isinstance(item, str) else item, span) for item in items]
        dates = _dates({at: items[at] for at, number in enumerate(numbers) if number is None}, span)
        if len({(date.year is None and date.unit, date.fiscal) for date in dates.values()}) > 1:
            raise Fault("these dates have no order among them", span, "write them all in one way, with their years")

        def key(at: int) -> tuple[int, Any]:
            if date := dates.get(at):
                return 1, date.first_day if date.year else date.position
            return (2, name_key(texts[at])) if numbers[at] is None else (0, numbers[at])

        return [items[at] for at in sorted(range(len(items)), key=key)]

    return reusing(ordered, scope, mark)


FUNCTIONS = {
    **dict.fromkeys(("is_number", "is_date"), is_readable),
    "unique": unique,
    **dict.fromkeys(("contains", "starts_with"), search),
    "left": left,
    "sorted": in_order,
}
