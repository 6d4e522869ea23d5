"""Finds the table in a grid: its header, its columns, and which rows are data."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from scndlang.tables.grid import Cell, Grid, Row, cell_text, filled
from scndlang.tables.header import REMARK, find_header
from scndlang.tables.limits import check_size
from scndlang.tables.notation import is_number
from scndlang.tables.options import NO_HEADER, TableOptions
from scndlang.tables.totals import find_totals
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key

_TOTAL_HINT = "if it is a total, delete it; if it is data, move it up among the other rows"


@dataclass(frozen=True)
class Layout:
    """`header`, `rows` and `columns` are indexes into the grid. `cells` holds the data, column by column."""

    header: int | None
    headers: tuple[str, ...]
    rows: Sequence[int]
    columns: Sequence[int]
    cells: Sequence[Sequence[Cell]]


def find_layout(grid: Grid, options: TableOptions) -> Layout:
    """Adds to the grid's warnings whatever it leaves out or is unsure of."""
    block = options.block
    if block and grid.rows and not grid.crop(block):
        raise Fault(f"the range `{options.range}` of {grid.label} is empty", hint=_other_sheet(grid) or "check it")
    if not grid.rows:
        raise Fault(f"{grid.label} is empty", hint=_other_sheet(grid))
    if options.header == NO_HEADER:
        left = min(next(column for column, cell in enumerate(cells) if cell != "") for cells in grid.rows)
        return layout_under(grid, None, [], range(len(grid.rows)), block.columns.start if block else left)
    if block and options.header and options.header not in block.rows:
        hint = f"`header` counts the rows of the whole sheet; without it, row {grid.row_numbers[0]} is the header"
        raise Fault(f"row {options.header} lies outside the range `{options.range}`", hint=hint)
    header = find_header(grid, options.header, is_cropped=block is not None)
    rows = _without_units(grid, _without_remarks(grid, header, _without_repeated_headers(grid, header)))
    grid.check_row_lengths(header, rows)
    return layout_under(grid, header, [" ".join(cell_text(cell).split()) for cell in grid.rows[header]], rows)


def _other_sheet(grid: Grid) -> str | None:
    return f'to read another sheet, add `sheet "{grid.other_sheets[0]}"`' if grid.other_sheets else None


def layout_under(
    grid: Grid, header: int | None, names: list[str], rows: Sequence[int], first_column: int | None = None
) -> Layout:
    """The given rows under the given column names, less totals. Empty columns count only from a `first_column`."""
    width = max(len(names), max((len(grid.rows[row]) for row in rows), default=0))
    check_size(grid.label, len(rows), width)
    names = names + [""] * (width - len(names))
    cells: list[Sequence[Cell]] = list(zip_longest(*(grid.rows[row] for row in rows), fillvalue=""))
    cells += [("",) * len(rows)] * (width - len(cells))
    columns = [column for column in range(width) if names[column] or cells[column].count("") < len(rows)]
    if first_column is not None:
        columns = list(range(first_column, width))
    cells = [cells[column] for column in columns]

    totals, doubtful = find_totals(cells)
    grid.warn([rows[i] for i in totals], "is a total of other rows and is left out", _TOTAL_HINT)
    grid.warn([rows[i] for i in doubtful], "looks like a total but does not add up, so it is kept as data", _TOTAL_HINT)
    if totals:
        kept = sorted(set(range(len(rows))) - set(totals))
        rows = [rows[i] for i in kept]
        cells = [[column[i] for i in kept] for column in cells]
    if grid.covered:
        cells = [_with_merged(grid, rows, column, each) for column, each in zip(columns, cells, strict=True)]
    return Layout(header, tuple(names[column] for column in columns), rows, columns, cells)


def _with_merged(grid: Grid, rows: Sequence[int], column: int, cells: Sequence[Cell]) -> list[Cell]:
    """Filled in last, so that a title that is merged across the table does not pass for its header."""
    numbers = (grid.row_numbers[row] for row in rows)
    return [grid.covered.get((number, column), cell) for number, cell in zip(numbers, cells, strict=True)]


def _without_repeated_headers(grid: Grid, header: int) -> list[int]:
    """Joined exports and printed reports repeat their header."""

    def keys(cells: Row) -> list[str]:
        return [name_key(cell_text(cell)) for cell in filled(cells)]

    names = keys(grid.rows[header])
    column, first = next((column, cell) for column, cell in enumerate(grid.rows[header]) if cell != "")
    spellings = {first, *(spell(cell_text(first)) for spell in (str.lower, str.upper, str.title, str.capitalize))}
    rows: list[int] = []
    repeats: list[int] = []
    for row in range(header + 1, len(grid.rows)):
        cells = grid.rows[row]
        is_repeat = column < len(cells) and cells[column] in spellings and keys(cells) == names
        (repeats if is_repeat else rows).append(row)
    grid.warn(repeats, "repeats the header and is left out", "delete the row to silence this warning")
    return rows


def _without_remarks(grid: Grid, header: int, rows: list[int]) -> list[int]:
    """Leaves out lines such as `Source: ERP` under a table of several columns."""
    if len(filled(grid.rows[header])) < 2:
        return rows
    end = len(rows)
    while end:
        first, *others = filled(grid.rows[rows[end - 1]])
        if others or not REMARK.match(cell_text(first)):
            break
        end -= 1
    grid.warn(rows[end:], "is a remark and is left out", "move it above the header to silence this warning")
    return rows[:end]


def _without_units(grid: Grid, rows: list[int]) -> list[int]:
    """Leaves out a first row that has no name, and only words such as `kg` over columns of numbers."""
    if len(rows) < 2:
        return rows
    pairs = list(zip_longest(grid.rows[rows[0]], grid.rows[rows[1]], fillvalue=""))
    has_no_name = any(cell == "" and below != "" and not is_number(below) for cell, below in pairs)
    are_units = all(
        isinstance(cell, str) and not is_number(cell) and is_number(below) for cell, below in pairs if cell != ""
    )
    if not (has_no_name and are_units):
        return rows
    grid.warn(rows[:1], "holds units and is left out", "delete the row to silence this warning")
    return rows[1:]
