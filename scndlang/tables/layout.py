"""Finds the table in a grid: its header, its columns, and which rows are data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from statistics import median_high

from scndlang.tables.grid import Cell, Grid, Row, Unusable, cell_text, filled
from scndlang.tables.limits import check_size
from scndlang.tables.notation import is_number
from scndlang.tables.options import NO_HEADER, TableOptions
from scndlang.tables.ranges import column_letters
from scndlang.tables.totals import find_totals
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key

_TOTAL_HINT = "if it is a total, delete it; if it is data, move it up among the other rows"
HEADER_SEARCH_ROWS = 50

REMARK = re.compile(r"#\s|//|```|※|(?:notes?|sources?|quelle|出典|注)\s*[:：]", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """`header`, `rows` and `columns` are indexes into the grid. `cells` holds the data, column by column."""

    header: int | None
    headers: tuple[str, ...]
    rows: Sequence[int]
    columns: Sequence[int]
    cells: Sequence[Sequence[Cell]]


def find_layout(grid: Grid, options: TableOptions) -> Layout:
    """Return the table in a grid. Whatever is left out or unclear is added to the grid's warnings."""
    block = options.block
    if block and grid.rows and not grid.crop(block):
        raise Fault(f"the range `{options.range}` of {grid.label} is empty", hint=_other_sheet(grid) or "check it")
    if not grid.rows:
        raise Fault(f"{grid.label} is empty", hint=_other_sheet(grid) or "a table without rows still needs its headers")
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
    """Return the given rows under the given column names, less totals.

    Empty columns count only from a `first_column`.
    """
    width = max(len(names), max((len(grid.rows[row]) for row in rows), default=0))
    check_size(grid.label, len(rows), width)
    names = names + [""] * (width - len(names))
    cells: list[Sequence[Cell]] = list(zip_longest(*(grid.rows[row] for row in rows), fillvalue=""))
    cells += [("",) * len(rows)] * (width - len(cells))
    columns = [column for column in range(width) if names[column] or cells[column].count("") < len(rows)]
    if first_column is not None:
        columns = list(range(first_column, width))
    cells = [cells[column] for column in columns]

    totals, unproven = find_totals(cells)
    grid.warn([rows[i] for i in totals], "is a total of other rows and is left out", _TOTAL_HINT)
    grid.warn([rows[i] for i in unproven], "looks like a total but does not add up, so it is kept as data", _TOTAL_HINT)
    if totals:
        kept = sorted(set(range(len(rows))) - set(totals))
        rows = [rows[i] for i in kept]
        cells = [[column[i] for i in kept] for column in cells]
    if grid.covered:
        cells = [_with_merged(grid, rows, column, each) for column, each in zip(columns, cells, strict=True)]
    return Layout(header, tuple(names[column] for column in columns), rows, columns, cells)


def _with_merged(grid: Grid, rows: Sequence[int], column: int, cells: Sequence[Cell]) -> list[Cell]:
    """Return a column with its merged cells filled in.

    This comes last, so that a merged title does not pass for the header.
    """
    numbers = (grid.row_numbers[row] for row in rows)
    return [grid.covered.get((number, column), cell) for number, cell in zip(numbers, cells, strict=True)]


def _without_repeated_headers(grid: Grid, header: int) -> list[int]:
    """Return the rows below the header, without its repeats. Joined exports and printed reports repeat their header."""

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
    """Leave out lines such as `Source: ERP` under a table of several columns."""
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
    """Leave out a first row that has no name, and only words such as `kg` over columns of numbers."""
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


def find_header(grid: Grid, number: int | None, is_cropped: bool) -> int:
    """Return the header's index in the grid. If it is unclear, a warning is added to the grid."""
    header = _guessed_header(grid, is_cropped) if number is None else _stated_header(grid, number)
    for column, cell in enumerate(grid.rows[header]):
        if isinstance(cell, Unusable):
            message = f"{grid.place(header)}, column {column_letters(column)} {cell.problem}, so the column has no name"
            grid.warnings.append(Fault(message, hint=cell.hint))
            break
    return header


def _stated_header(grid: Grid, number: int) -> int:
    if number in grid.row_numbers:
        return grid.row_numbers.index(number)
    later = next((found for found in grid.row_numbers if found > number), None)
    hint = f"the next row with text is {later}" if later else f"the last row is {grid.row_numbers[-1]}"
    raise Fault(f"{grid.label} row {number} is empty, so it cannot be the header", hint=hint)


def _guessed_header(grid: Grid, is_cropped: bool) -> int:
    """Return the first row that is as wide as the table, unless it is data under a header with gaps."""
    rows = grid.rows[: 2 * HEADER_SEARCH_ROWS]
    widths = [len(filled(cells)) for cells in rows]
    usual = max(median_high(widths[len(widths) // 2 :]), min(2, max(widths)))
    left = min(next(column for column, cell in enumerate(cells) if cell != "") for cells in rows)

    def is_wide(row: int) -> bool:
        # The corner of a matrix is often blank.
        return widths[row] + (rows[row][left] == "") >= usual

    def is_names(row: int) -> bool:
        return not any(map(is_number, rows[row]))

    def has_numbers_below(row: int) -> bool:
        return not all(map(is_names, range(row + 1, min(row + 6, len(rows)))))

    def is_set_apart(row: int) -> bool:
        return grid.row_numbers[row] > grid.row_numbers[row - 1] + 1

    def is_caption(row: int) -> bool:
        """Return whether the row is a caption such as `Exported:,3 May`, which may be as wide as the table."""
        first = cell_text(filled(rows[row])[0])
        return first.endswith((":", "：")) or bool(REMARK.match(first))

    candidates = range(min(len(rows), HEADER_SEARCH_ROWS))
    header = next((row for row in candidates if is_wide(row)), 0)
    if is_cropped and widths[0] > 1:
        header = 0
    elif is_caption(header):
        after = next((row for row in candidates if is_wide(row) and not is_caption(row)), header)
        if is_names(after) and (has_numbers_below(after) or is_set_apart(after) or widths[header] == 1):
            header = after
    is_sure = header == 0 or is_set_apart(header) or (is_names(header) and is_caption(header - 1))
    if not is_sure:
        is_under_title = widths[header - 1] == 1
        if is_names(header) and has_numbers_below(header):
            is_sure = is_under_title
        elif not is_under_title or (usual == 2 and not is_names(header)):
            header -= 1
            is_sure = header == 0 or is_set_apart(header)
    number = grid.row_numbers[header]
    if not is_sure:
        hint = f"add `header {number}` to the table to confirm it, or give another row"
        grid.warn([header], "is taken as the header, and what is above it is left out", hint)
    elif _looks_like_data(rows[header][left:], [cells[left:] for cells in rows[header + 1 :]]):
        hint = f"if it is data, add `header none` to the table and read columns by position; if not, `header {number}`"
        grid.warn([header], "looks like data, but is taken as the header", hint)
    return header


def _looks_like_data(header: Row, below: list[Row]) -> bool:
    """Return whether numbers head all the columns of numbers, and are not years, a count or row names."""
    if not below or header[0] == "":
        return False
    over_numbers = [name for name, cell in zip(header, below[0], strict=False) if is_number(cell)]
    if not over_numbers or not all(map(is_number, over_numbers)):
        return False
    names = [cell_text(name) for name in over_numbers]
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return True
    are_years = all(1990 <= int(name) <= 2100 for name in names)
    is_count = len(names) > 1 and all(int(a) + 1 == int(b) for a, b in pairwise(names))
    return not (are_years or is_count)
