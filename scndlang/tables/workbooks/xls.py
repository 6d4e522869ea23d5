"""Reads the old .xls format, with xlrd: calamine shows an error cell as a blank, and this format has no XML to ask."""

import io

import xlrd

from scndlang.tables.dates import NO_END
from scndlang.tables.grid import DAY_ZERO_ON_OLD_MACS, Grid, error_cell
from scndlang.tables.units import unit_of_format
from scndlang.tables.workbooks.sheet import Markup, Merge, check_extent, choose_sheet, fill_grid, password_fault


def read_xls(data: bytes, wanted: str | None, shown: str) -> Grid:
    """Return the wanted sheet, or the first visible one."""
    try:
        # Its remarks would otherwise go to standard output. Merged cells count as formatting.
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True)
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise password_fault(shown) from None
        raise
    name, grid = choose_sheet({sheet.name: sheet.visibility == 0 for sheet in book.sheets()}, wanted, shown)
    if book.datemode:
        grid.day_zero = DAY_ZERO_ON_OLD_MACS
    sheet = book.sheet_by_name(name)
    values = [[_value(cell, book.datemode) for cell in row] for row in sheet.get_rows()]
    for row in values:
        while row and row[-1] == "":
            row.pop()
    check_extent(grid.label, sum(map(bool, values)), max(map(len, values), default=0))
    markup = Markup()
    codes = (book.format_map.get(style.format_key) for style in book.xf_list)
    units = [unit_of_format(code.format_str or "") if code else "" for code in codes]
    for number, cells in enumerate(sheet.get_rows() if any(units) else (), 1):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_NUMBER and units[cell.xf_index]:
                markup.formats.setdefault(column, {})[number] = units[cell.xf_index]
    markup.merged = [Merge(range(top, bottom), range(left, right)) for top, bottom, left, right in sheet.merged_cells]
    return fill_grid(grid, values, markup)


def _value(cell: xlrd.sheet.Cell, date_mode: int) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < NO_END + 1:  # later ones have no year of four digits
        moment = xlrd.xldate_as_datetime(cell.value, date_mode)
        return moment.time() if cell.value < 1 else moment
    return cell.value
