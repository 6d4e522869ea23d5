"""Tables as CSV files and workbooks that Excel opens properly, and in which a name never becomes a formula."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scndlang.report.wording.text import display_width

if TYPE_CHECKING:
    import pandas as pd

MOST_SHEET_ROWS = 200_000  # Excel holds five times this, but takes minutes to write and to open
SHARE_COLUMNS = ("probability", "fill_rate", "utilization", "peak_utilization", "probability_full")
_FORMULA = re.compile(r"(?!-[0-9]+\Z)\s*[=+\-@＝＋－＠]|[\t\r]")  # `-1`, a period of the lead-in, is none


def inert(value: Any) -> Any:
    """Return a cell's value, with an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write UTF-8 with the byte order mark by which Excel knows it. What is missing is blank."""
    safe = table.copy(deep=False)
    for position, (_, column) in enumerate(table.items()):
        if column.dtype.kind not in "biuf" and any(inert(value) is not value for value in column.unique()):
            safe.isetitem(position, column.map(inert))
    header = [inert(name) for name in table.columns]
    safe.to_csv(path, index=False, header=header, encoding="utf-8-sig", lineterminator="\r\n", float_format="%.15g")


@contextmanager
def new_workbook(path: Path, options: Mapping[str, Any]) -> Iterator[Any]:
    """Yield an XlsxWriter workbook, and then write it. If that fails, the system's own OSError is raised."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    book = Workbook(path, options)
    yield book
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame], front: Callable[[Any], None] | None = None) -> None:
    """Write the tables after the sheet that `front` adds. One that is too long only points to its CSV file."""
    with new_workbook(path, {"constant_memory": True, "tmpdir": str(path.parent)}) as book:
        if front:
            front(book)
        _add_tables(book, sheets)


def _add_tables(book: Any, sheets: Mapping[str, pd.DataFrame]) -> None:
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EDF3"})
    share, number = (book.add_format({"num_format": code}) for code in ("0.0#%", "#,##0.00##"))
    for name, table in sheets.items():
        sheet = book.add_worksheet(name)
        if len(table) > MOST_SHEET_ROWS:
            sheet.write_string(0, 0, f"This table has {len(table):,} rows, too many for a sheet. See {name}.csv.")
            continue
        for at, (header, column) in enumerate(table.items()):
            is_number = column.dtype.kind == "f"
            width = 14 if is_number else max((display_width(str(v)) for v in column.unique()[:200]), default=0)
            style = None if not is_number else share if header in SHARE_COLUMNS else number
            sheet.set_column(at, at, min(60, max(width, display_width(str(header)) + 2) + 2), style)
            sheet.write_string(0, at, str(header), heading)
        for row, values in enumerate(zip(*(column.tolist() for _, column in table.items()), strict=True), 1):
            for at, value in enumerate(values):
                if isinstance(value, str):
                    write_text(sheet, row, at, value)
                elif isinstance(value, bool):
                    sheet.write_boolean(row, at, value)
                elif value is not None and math.isfinite(value):
                    sheet.write_number(row, at, value)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """Write a text into a cell, exactly as it is."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for ready-made XML, and would not escape it.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *([style] if style else []))
    else:
        sheet.write_string(row, column, text, style)
