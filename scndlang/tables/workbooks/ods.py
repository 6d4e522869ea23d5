"""Reads .ods. Calamine gives the values; the sizes, errors, unsaved formulas and merged cells come from the XML."""

import datetime
import re
from collections import defaultdict
from itertools import product

from scndlang.tables.grid import DAY_ZERO, Grid, Unusable, error_cell
from scndlang.tables.workbooks.sheet import (
    UNSAVED_FORMULA,
    Markup,
    Merge,
    check_extent,
    choose_sheet,
    fill_grid,
    open_with_calamine,
    scan_xml,
    sheet_label,
)

_CELLS = ("table:table-cell", "table:covered-table-cell")
_DAY_ZERO = re.compile(rb"<table:null-date [^<>]*?date-value=.(\d{4}-\d\d-\d\d)")


def read_ods(data: bytes, content: bytes, wanted: str | None, shown: str) -> Grid:
    """Return the wanted sheet, or the first visible one. `content` is the archive's content.xml."""
    # Calamine expands every sheet as it opens the file, so all are measured first.
    markups = _SheetScan(content, shown).markups
    day_zero = _DAY_ZERO.search(content)
    counts_from = datetime.date.fromisoformat(day_zero[1].decode()) if day_zero else DAY_ZERO
    del content, day_zero
    book, sheets = open_with_calamine(data)
    name, grid = choose_sheet(sheets, wanted, shown)
    grid.day_zero = counts_from
    return fill_grid(grid, book.get_sheet_by_name(name).to_python(skip_empty_area=False), markups[name])


class _SheetScan:
    def __init__(self, content: bytes, shown: str) -> None:
        self.markups: dict[str, Markup] = defaultdict(Markup)
        self._shown = shown
        self._sheet = ""
        self._rows = self._columns = range(0)  # an element may stand for many rows or columns
        self._width = 0
        self._error_text: str | None = None
        self._lacks_value = self._has_paragraph = False
        scan_xml(content, self._start, self._text, self._end)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._lacks_value = self._has_paragraph = False
            self._columns = _after(self._columns, attributes.get("table:number-columns-repeated", "1"))
            if "office:value-type" in attributes or "table:formula" in attributes:
                self._note_cell(attributes)
        elif tag == "text:p":
            # A formula whose result is the empty text has no type, but it has a paragraph.
            self._has_paragraph = True
        elif tag == "table:table-row":
            self._rows = _after(self._rows, attributes.get("table:number-rows-repeated", "1"))
            self._columns = range(0)
        elif tag == "table:table":
            self._sheet = attributes.get("table:name", "")
            self._rows = range(0)
            self._width = 0

    def _note_cell(self, attributes: dict[str, str]) -> None:
        self._width = max(self._width, self._columns.stop)
        check_extent(sheet_label(self._shown, self._sheet), self._rows.stop, self._width)
        if attributes.get("calcext:value-type") == "error":
            self._error_text = ""
        elif "office:value-type" not in attributes:
            self._lacks_value = True
        is_share = attributes.get("office:value-type") == "percentage"
        if unit := "%" if is_share else attributes.get("office:currency"):
            for row, column in product(self._rows, self._columns):
                self.markups[self._sheet].formats.setdefault(column, {})[row + 1] = unit
        height, width = (int(attributes.get(f"table:number-{way}-spanned", "1")) for way in ("rows", "columns"))
        if height > 1 or width > 1:
            top = self._rows.start
            left = self._columns.start
            self.markups[self._sheet].merged.append(Merge(range(top, top + height), range(left, left + width)))

    def _text(self, text: str) -> None:
        if self._error_text is not None:
            self._error_text += text
        elif self._lacks_value and self._has_paragraph and text.strip():
            self._mark(UNSAVED_FORMULA)

    def _end(self, tag: str) -> None:
        if self._error_text is not None and tag in _CELLS:
            self._mark(error_cell(self._error_text.strip()))
            self._error_text = None
        elif self._lacks_value and tag in _CELLS:
            if not self._has_paragraph:
                self._mark(UNSAVED_FORMULA)
            self._lacks_value = False

    def _mark(self, why: Unusable) -> None:
        self.markups[self._sheet].unusable.update(dict.fromkeys(product(self._rows, self._columns), why))


def _after(previous: range, repeats: str) -> range:
    return range(previous.stop, previous.stop + max(1, int(repeats)))
