"""Blocks of a sheet, as spreadsheets name them: `B4:H90`."""

import re
from functools import cache
from typing import NamedTuple

from scndlang.tables.limits import MOST_COLUMNS, MOST_ROWS
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key

# Excel puts `Sheet!` before a corner and LibreOffice `$Sheet.`; both quote a name that is not one word.
_CORNER = r"(?:\$?('(?:[^']|'')+'|[^'!:]+?)[!.])?\$?([A-Za-z]{1,3})?\$?([1-9]\d{0,6})?"
_RANGE = re.compile(rf"=?{_CORNER} ?: ?{_CORNER}")
_FORMS = 'name two corners, as in `range "B4:H90"`; `"B4:H"` runs to the last row, and `"B:H"` takes whole columns'


class Block(NamedTuple):
    """A rectangle of cells."""

    sheet: str | None
    rows: range  # numbered as a spreadsheet shows them
    columns: range  # from 0 at A


def parse_range(text: str) -> Block:
    """Return the block that a text such as `B4:H90` names. Raises Fault if it names no rectangle."""
    match = _RANGE.fullmatch(text.strip())
    sheet, left, top, last_sheet, right, bottom = match.groups() if match else (None,) * 6
    if not (left and right and (top or not bottom)) and not (top and bottom and not left and not right):
        raise Fault(f"`{text[:60]}` is not a range of cells", hint=_FORMS)
    sheet = _unquoted(sheet)
    last_sheet = _unquoted(last_sheet)
    if last_sheet and name_key(last_sheet) != name_key(sheet or ""):
        raise Fault(f"the range `{text[:60]}` spans several sheets", hint="read each with a `table` of its own")
    first_row, last_row = sorted((int(top or 1), int(bottom or 2 * MOST_ROWS)))
    first, last = sorted((column_index(left), column_index(right))) if left and right else (0, MOST_COLUMNS)
    return Block(sheet, range(first_row, last_row + 1), range(first, last + 1))


def _unquoted(sheet: str | None) -> str | None:
    return sheet[1:-1].replace("''", "'") if sheet and sheet.startswith("'") else sheet


@cache
def column_index(letters: str) -> int:
    """Return the index of a column's letters: A is 0, and AA is 26."""
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def column_letters(column: int) -> str:
    """Return the letters of a column: 0 is A, and 26 is AA."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
