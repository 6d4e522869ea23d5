"""What a model made of each table, so that a planner can tie it to the books."""

import math
from typing import NamedTuple

from scndlang.compiler.context import Context
from scndlang.tables import Table

LARGEST = 1e300  # `unlimited` has no place in a sum


class ColumnSum(NamedTuple):
    """A column that the model read as numbers."""

    name: str
    total: float  # over all rows
    used: float  # over the rows that were used
    not_numbers: int  # cells in all rows that are blank or hold something else, and so are in neither sum


class TableUse(NamedTuple):
    """A table's rows and sums. A row is used once it has passed every `where` and `if` on its way to a statement."""

    name: str
    source: str
    rows: int
    unused: int
    first_unused: str | None  # its place
    columns: tuple[ColumnSum, ...]


def table_uses(context: Context) -> tuple[TableUse, ...]:
    """Return the use of each table, in the order in which they were first read."""
    uses = []
    for table, (name, used) in context.references.rows_used.items():
        first = next((table.row_place(row) for row in range(len(table)) if row not in used), None)
        columns = tuple(_sums(table, column, used) for column in table.number_columns())
        uses.append(TableUse(name, table.label, len(table), len(table) - len(used), first, columns))
    return tuple(uses)


def _sums(table: Table, column: int, used: set[int]) -> ColumnSum:
    cells = ((row, table.number_or_none(row, column)) for row in range(len(table)))
    numbers = {row: number for row, number in cells if number is not None and abs(number) < LARGEST}
    of_used = math.fsum(number for row, number in numbers.items() if row in used)
    name = table.headers[column] or f"column {column + 1}"
    return ColumnSum(name, math.fsum(numbers.values()), of_used, len(table) - len(numbers))
