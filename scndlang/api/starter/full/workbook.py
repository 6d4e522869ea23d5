"""Lays the sheets out for a planner to type over."""

from pathlib import Path
from typing import Any

from scndlang.api.starter.full.sheets import SHEETS, Column, Sheet
from scndlang.report.workbook.sheets import new_workbook

LAST_ROW = 200_000  # that has lists and formats
NEEDED = "#1F3A5F"
OPTIONAL = "#E8EDF3"
FORMATS = {"text": "@", "degrees": "0.00##", "share": "0.0#%", "change": "+0.0#%;-0.0#%;0%"}
RANGES = {
    "amount": ("decimal", 0, 1e15, "a number, 0 or more"),
    "count": ("integer", 0, 1e6, "a whole number"),
    "degrees": ("decimal", -180, 180, "degrees, such as 48.85"),
    "share": ("decimal", 0, 1, "0% to 100%"),
    "change": ("decimal", -1, 4, "-100% to 400%"),
}
ADVICE = [
    "Type over the example, and add as many rows as you like. Its places are real, and every figure is synthetic.",
    "Keep the headers and the names of the sheets. Of a sheet that you do not need, delete the rows below the header.",
    "Point at a header to read its note. Dark headers need a value in each row; the others may stay blank.",
    "All quantities and costs are for the same length of time, such as a year. You may add columns of your own.",
]
COMMANDS = [
    ("To check", "scndlang check model.scnd"),
    ("To solve", "scndlang run model.scnd --against today.scnd --out results"),
    ("For the cases", "scndlang cases model.scnd --out results"),
]


def write_workbook(path: Path) -> None:
    """Write data.xlsx."""
    with new_workbook(path, {"in_memory": True}) as book:
        _add_read_me(book)
        for sheet in SHEETS:
            _add_sheet(book, sheet)


def _add_read_me(book: Any) -> None:
    page = book.add_worksheet("Read me")
    page.hide_gridlines(2)
    page.set_column(0, 1, 14)
    page.set_column(2, 2, 95)
    page.write_string(0, 0, "Your supply chain", book.add_format({"bold": True, "font_size": 16, "font_color": NEEDED}))
    page.write_column(2, 0, ADVICE)
    top = len(ADVICE) + 3
    page.write_row(
        top, 0, ("Sheet", "Needed", "What goes there"), book.add_format({"bold": True, "bg_color": OPTIONAL})
    )
    for row, sheet in enumerate(SHEETS, top + 1):
        page.write_url(row, 0, f"internal:{sheet.name}!A2", string=sheet.name)
        needed = "yes" if sheet.is_needed else "one of the two" if sheet.name in ("Rates", "Lanes") else ""
        page.write_row(row, 1, (needed, sheet.purpose))
    for row, command in enumerate(COMMANDS, top + len(SHEETS) + 2):
        page.write_row(row, 0, command)


def _add_sheet(book: Any, sheet: Sheet) -> None:
    page = book.add_worksheet(sheet.name)
    page.freeze_panes(1, 1)
    if sheet.is_needed:
        page.set_tab_color(NEEDED)
    for at, column in enumerate(sheet.columns):
        cells = [row[at] if at < len(row) else None for row in sheet.rows]
        side = {"align": "left" if column.kind in ("text", "any") else "right", "indent": 1}
        # The text format keeps a name such as 001 or 1-2 from becoming a number or a date.
        code = FORMATS.get(column.kind, "General")
        is_large = column.kind == "amount" and any(cell and cell >= 1_000 for cell in cells)
        style = book.add_format(side | {"num_format": "[<1000]General;#,##0" if is_large else code})
        page.set_column(at, at, max(11, *(len(str(cell or "")) + 5 for cell in (column.header, *cells))), style)
        colours = {"bg_color": NEEDED, "font_color": "white"} if column.is_needed else {"bg_color": OPTIONAL}
        page.write_string(0, at, column.header, book.add_format(side | colours | {"bold": True, "bottom": 1}))
        page.write_comment(0, at, column.note, {"width": 280, "height": 90, "font_size": 10})
        page.write_column(1, at, cells)
        if rule := _validation(column):
            page.data_validation(1, at, LAST_ROW, at, rule)


def _validation(column: Column) -> dict[str, Any] | None:
    if column.choices:
        # Only a warning, as a site may be typed here before it is listed on its own sheet.
        message = "This is not in the list. Is it spelt as on its own sheet?"
        is_range = isinstance(column.choices, str)
        rule = {"error_type": "warning", "error_message": message} if is_range else {}
        return {"validate": "list", "source": column.choices, **rule}
    if column.kind not in RANGES:
        return None
    kind, least, most, wanted = RANGES[column.kind]
    return {
        "validate": kind,
        "criteria": "between",
        "minimum": least,
        "maximum": most,
        "error_message": f"Give {wanted}.",
    }
