"""What the three workbook formats share: choosing a sheet, and turning its values into a grid."""

import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from scndlang.tables.grid import Cell, Grid, Unusable, cell_from_value, cell_text
from scndlang.tables.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS
from scndlang.tables.notation import is_number
from scndlang.tables.ranges import column_letters
from scndlang.text.diagnostics import Fault
from scndlang.text.names import closest, listing, name_key

UNSAVED_FORMULA = Unusable("is a formula with no saved value", "open the workbook in a spreadsheet and save it again")


class Merge(NamedTuple):
    """The rows and columns of a merged cell, from 0 at A1."""

    rows: range
    columns: range


@dataclass
class Markup:
    """What a sheet's values do not show."""

    unusable: dict[tuple[int, int], Unusable] = field(default_factory=dict)
    merged: list[Merge] = field(default_factory=list)
    formats: dict[int, dict[int, str]] = field(default_factory=dict)  # as in `Grid`


def password_fault(shown: str) -> Fault:
    """Return the error for an encrypted workbook."""
    return Fault(f"{shown} is protected by a password", hint="save a copy without one")


def sheet_label(shown: str, name: str) -> str:
    """Return the words by which messages name a sheet."""
    return f'{shown}, sheet "{name}"'


def check_extent(label: str, rows: int, columns: int) -> None:
    """Refuse a sheet that is too large, before a library allocates it."""
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise Fault(
            f"{label} reaches to row {rows:,} and column {column_letters(min(columns, 2**31) - 1)}, "
            f"which is more than the limit of {MOST_CELLS:,} cells, {MOST_ROWS:,} rows or {MOST_COLUMNS:,} columns",
            hint="delete any stray cells far from the table, or split the table",
        )


def scan_xml(
    xml: bytes, start: Callable[[str, dict[str, str]], None], text: Callable[[str], None], end: Callable[[str], None]
) -> None:
    """Stream the elements, since a tree of a large sheet would take gigabytes."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.CharacterDataHandler = text
    parser.EndElementHandler = end
    parser.Parse(xml, True)


def open_with_calamine(data: bytes) -> tuple[CalamineWorkbook, dict[str, bool]]:
    """Return the workbook, and whether each of its worksheets is visible."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return book, {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in worksheets}


def choose_sheet(is_visible: dict[str, bool], wanted: str | None, shown: str) -> tuple[str, Grid]:
    """Return the sheet's name, and a grid that is ready for its cells."""
    names = list(is_visible)
    if not names:
        raise Fault(f"{shown} has no worksheets")
    if wanted is not None:
        name = wanted if wanted in is_visible else next((n for n in names if name_key(n) == name_key(wanted)), None)
        if name is None:
            near = closest(wanted, names)
            hint = f"did you mean `{near}`?" if near else f"it has {listing(names, most=10)}"
            raise Fault(f"{shown} has no sheet `{wanted}`", hint=hint)
        return name, Grid(sheet_label(shown, name), sheet=name)
    name = next((name for name in names if is_visible[name]), names[0])
    grid = Grid(sheet_label(shown, name), sheet=name, other_sheets=[other for other in names if other != name])
    if name != names[0]:
        message = f"the first sheet of {shown}, `{names[0]}`, is hidden, so `{name}` is read"
        grid.warnings.append(Fault(message, hint=f'add `sheet "{name}"` to the table to confirm it'))
    return name, grid


def fill_grid(grid: Grid, values: Iterable[Sequence[object]], markup: Markup) -> Grid:
    """Fill the grid with a sheet's values, which start at A1, and return it."""
    rows: list[list[Cell]] = [
        [value if type(value) is float and value == value else cell_from_value(value) for value in row]
        for row in values
    ]
    if markup.unusable:
        height = max(len(rows), max(row for row, _ in markup.unusable) + 1)
        width = max(max(map(len, rows), default=0), max(column for _, column in markup.unusable) + 1)
        check_extent(grid.label, height, width)
        rows += [[] for _ in range(height - len(rows))]
        for (row, column), why in markup.unusable.items():
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = why
    # Rows that only a merged cell reaches into are still empty.
    filled = [row for row, cells in enumerate(rows) if cells.count("") < len(cells)]
    width = max(map(len, rows), default=0)
    for merge in markup.merged:
        _fill_merged(rows, merge, grid, width)
    grid.rows = [tuple(rows[row]) for row in filled]
    grid.row_numbers = [row + 1 for row in filled]
    grid.formats = markup.formats
    return grid


def _fill_merged(rows: list[list[Cell]], merge: Merge, grid: Grid, width: int) -> None:
    """Fill in the cells that a merge covers.

    A name that is merged over several cells holds for each. A number might be theirs each, or together.
    """
    top = merge.rows.start
    left = merge.columns.start
    if top >= len(rows) or left >= len(rows[top]) or rows[top][left] == "":
        return
    covered = value = rows[top][left]
    if isinstance(value, float) or (is_number(value) and not cell_text(value).isdecimal()):
        covered = Unusable(
            f"is merged with {column_letters(left)}{top + 1}, which holds {cell_text(value)}",
            "unmerge the cells, and give each its own number",
        )
    for number, cells in enumerate(rows[top : merge.rows.stop], top + 1):
        if left < len(cells) and cells[left] == "":
            cells[left] = covered
        for column in range(left + 1, min(merge.columns.stop, width)):
            if column >= len(cells) or cells[column] == "":
                grid.covered[number, column] = covered
