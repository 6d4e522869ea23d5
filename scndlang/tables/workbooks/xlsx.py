"""Reads .xlsx. Calamine gives the values, but shows errors and unsaved formulas as blanks, so we look for those."""

import posixpath
import re
from collections.abc import Callable
from xml.etree import ElementTree

from scndlang.tables.grid import DAY_ZERO_ON_OLD_MACS, Grid, error_cell
from scndlang.tables.limits import MOST_CELLS, over_limit
from scndlang.tables.ranges import column_index
from scndlang.tables.units import unit_of_format
from scndlang.tables.workbooks.sheet import (
    UNSAVED_FORMULA,
    Markup,
    Merge,
    check_extent,
    choose_sheet,
    fill_grid,
    open_with_calamine,
    scan_xml,
)

CHUNK_BYTES = 2**22

# Formatting alone leaves empty elements, often to the sheet's last row, and those do not count.
_FILLED_CELL = re.compile(rb"""<(?:\w{1,20}:)?c [^<>]*?\br=["']([A-Z]{1,7})(\d{1,10})["'][^<>]*+(?<!/)>(?!</)""")
_STYLE = re.compile(rb""" s=["'](\d{1,9})""")
_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|<(?:\w{1,20}:)?f[ />]""")
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_COUNTS_FROM_1904 = re.compile(rb"""date1904=["'](?:1|true)""")
_REFERENCE = re.compile(r"([A-Za-z]+)(\d+)")


def read_xlsx(data: bytes, read_part: Callable[[str], bytes], wanted: str | None, shown: str) -> Grid:
    """Return the wanted sheet, or the first visible one. `read_part` unpacks a file of the archive."""
    book, sheets = open_with_calamine(data)
    name, grid = choose_sheet(sheets, wanted, shown)
    markup = _inspect(read_part, name, grid.label)
    if _COUNTS_FROM_1904.search(read_part("xl/workbook.xml")):
        grid.day_zero = DAY_ZERO_ON_OLD_MACS
    sheet = book.get_sheet_by_name(name)
    if sheet.end:
        check_extent(grid.label, sheet.end[0] + 1, sheet.end[1] + 1)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        markup.merged.append(Merge(range(top, bottom + 1), range(left, right + 1)))
    values = sheet.to_python(skip_empty_area=False)
    del sheet
    return fill_grid(grid, values, markup)


def _inspect(read_part: Callable[[str], bytes], name: str, label: str) -> Markup:
    workbook = read_part("xl/workbook.xml")
    xml = read_part(_sheet_part(workbook, read_part("xl/_rels/workbook.xml.rels"), name))
    _check_far_cells(xml, label)
    formats = _formats(xml, _units_by_style(read_part))
    if not _ERROR_OR_FORMULA.search(xml):
        return Markup(formats=formats)
    scan = _CellScan(xml)
    scan.markup.formats = formats
    # Libraries that cannot calculate save 0 for every formula, and ask Excel to calculate on opening.
    if _RECALCULATE.search(workbook) and not scan.has_calculated_formula:
        scan.markup.unusable.update(dict.fromkeys(scan.zero_formulas, UNSAVED_FORMULA))
    return scan.markup


def _units_by_style(read_part: Callable[[str], bytes]) -> dict[int, str]:
    """Return the `%` or the currency of each cell style that shows one."""
    try:
        styles = ElementTree.fromstring(read_part("xl/styles.xml"))
    except (KeyError, ElementTree.ParseError):
        return {}
    own = {e.get("numFmtId"): e.get("formatCode", "") for e in styles.iterfind("{*}numFmts/{*}numFmt")}
    codes = {"9": "0%", "10": "0.00%", **own}  # the built-in formats for money name no currency
    units = (unit_of_format(codes.get(e.get("numFmtId"), "")) for e in styles.iterfind("{*}cellXfs/{*}xf"))
    return {style: unit for style, unit in enumerate(units) if unit}


def _formats(xml: bytes, units: dict[int, str]) -> dict[int, dict[int, str]]:
    formats: dict[int, dict[int, str]] = {}
    # A single currency cannot be mixed with another, so most sheets need no search.
    if len(set(units.values())) > 1 or "%" in units.values():
        for cell in _FILLED_CELL.finditer(xml):
            if (style := _STYLE.search(cell[0])) and (unit := units.get(int(style[1]))):
                formats.setdefault(column_index(cell[1].decode()), {})[int(cell[2])] = unit
    return formats


def _sheet_part(workbook: bytes, relationships: bytes, name: str) -> str:
    sheet = next(e for e in ElementTree.fromstring(workbook).iterfind(".//{*}sheet") if e.get("name") == name)
    identifier = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    target = next(e.attrib["Target"] for e in ElementTree.fromstring(relationships) if e.get("Id") == identifier)
    return target if target.startswith("xl/") else posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _check_far_cells(xml: bytes, label: str) -> None:
    """Refuse a sheet whose cells lie too far apart.

    Calamine allocates the whole rectangle, so one cell at XFD1048576 would ask for 500 GB.
    """
    if xml.count(b"<v>") > MOST_CELLS:
        raise over_limit(label, MOST_CELLS, "cells")
    rows = columns = 0
    for start in range(0, len(xml), CHUNK_BYTES):
        if found := _FILLED_CELL.findall(xml, start, start + CHUNK_BYTES + 1000):
            letters, numbers = map(set, zip(*found, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(columns, *(column_index(text.decode()) + 1 for text in letters))
            check_extent(label, rows, columns)


class _CellScan:
    def __init__(self, xml: bytes) -> None:
        self.markup = Markup()
        self.zero_formulas: list[tuple[int, int]] = []
        self.has_calculated_formula = False
        self._row = self._column = -1
        self._type = ""
        self._is_formula = self._in_value = False
        self._value: str | None = None
        scan_xml(xml, self._start, self._text, self._end)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._column += 1
            if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row = int(reference[2]) - 1
                self._column = column_index(reference[1])
            self._type = attributes.get("t", "n")
            self._is_formula = False
            self._value = None
        elif tag in ("v", "is"):
            self._in_value = True
            self._value = ""
        elif tag == "f":
            self._is_formula = True
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1

    def _text(self, text: str) -> None:
        if self._in_value:
            self._value = (self._value or "") + text

    def _end(self, tag: str) -> None:
        self._in_value = False
        if tag.rpartition(":")[2] != "c":
            return
        place = (self._row, self._column)
        if self._type == "e":
            self.markup.unusable[place] = error_cell(self._value or "#N/A")
        elif self._is_formula:
            # A formula that gives an empty text has saved its value, which is a blank.
            if self._value is None or (not self._value and self._type not in ("str", "inlineStr")):
                self.markup.unusable[place] = UNSAVED_FORMULA
            elif self._value == "0":
                self.zero_formulas.append(place)
            else:
                self.has_calculated_formula = True
