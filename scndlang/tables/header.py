"""Finds the row of column names, below any titles."""

import re
from itertools import pairwise
from statistics import median_high

from scndlang.tables.grid import Grid, Row, Unusable, cell_text, filled
from scndlang.tables.notation import is_number
from scndlang.tables.ranges import column_letters
from scndlang.text.diagnostics import Fault

HEADER_SEARCH_ROWS = 50

REMARK = re.compile(r"#\s|//|```|※|(?:notes?|sources?|quelle|出典|注)\s*[:：]", re.IGNORECASE)


def find_header(grid: Grid, number: int | None, is_cropped: bool) -> int:
    """The header's index in the grid. Adds to the grid's warnings if there is doubt."""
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
    """The first row that is as wide as the table, unless it is data under a header with gaps."""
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
        """Such as `Exported:,3 May` or `# Source: ERP`, which may be as wide as a narrow table."""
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
    """Whether there are numbers over all the columns of numbers, and they are not years, a count or row names."""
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
