"""Reads a sheet of a workbook."""

import io

from python_calamine import load_workbook

from scndlang.tables.grid import Grid


def read_workbook(data: bytes, sheet: str | None, shown: str) -> Grid:
    book = load_workbook(io.BytesIO(data))
    name = sheet or book.sheet_names[0]
    grid = Grid(f'{shown}, sheet "{name}"')
    for number, row in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1):
        if row.count("") < len(row):
            grid.rows.append([cell if isinstance(cell, float) else str(cell).strip() for cell in row])
            grid.row_numbers.append(number)
    return grid
