"""What every reader produces: a file's cells, before anyone has decided which row is the header."""

import datetime
import math
import re
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from typing import NamedTuple

from scndlang.tables.ranges import Block
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import counted
from scndlang.text.source import Span

INVISIBLE = "\u200b\u2060\ufeff\u200e\u200f"
LONGEST_SHOWN = 60
DAY_ZERO = datetime.date(1899, 12, 30)  # from which spreadsheets count days
DAY_ZERO_ON_OLD_MACS = datetime.date(1904, 1, 1)

_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


class Unusable(NamedTuple):
    """A cell that is not blank, yet gives no value."""

    problem: str  # completes "the cell ..."
    hint: str | None = None


# Text is trimmed, and "" is a blank. A float is a number that a workbook or a frame stored as one.
Cell = str | float | Unusable
# Not a list: the garbage collector would walk a million of those again and again.
Row = tuple[Cell, ...]


@dataclass
class Grid:
    """The cells of a file, a sheet or a data frame."""

    label: str
    rows: list[Row] = field(default_factory=list)  # without the empty ones
    row_numbers: list[int] = field(default_factory=list)  # as a spreadsheet shows them
    usual_mark: str | None = None  # the decimal mark that files of this kind mostly have
    day_zero: datetime.date = DAY_ZERO
    # By row number and column, what a cell holds because it is merged with one to its left.
    covered: dict[tuple[int, int], Cell] = field(default_factory=dict)
    # By column and row number, the `%` or the currency that a workbook's cell shows only by its format.
    formats: dict[int, dict[int, str]] = field(default_factory=dict)
    sheet: str | None = None  # the name, in a workbook
    other_sheets: list[str] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    def crop(self, block: Block) -> list[int]:
        """Drop what lies outside the block, and return the rows that remain. Columns keep their positions."""
        left = block.columns.start
        right = block.columns.stop
        inside = (row for row, number in enumerate(self.row_numbers) if number in block.rows)
        kept = [row for row in inside if filled(self.rows[row][left:right])]
        self.rows = [("",) * left + self.rows[row][left:right] for row in kept]
        self.row_numbers = [self.row_numbers[row] for row in kept]
        return kept

    def place(self, row: int) -> str:
        """Return a row, in words."""
        return f"{self.label} row {self.row_numbers[row]}"

    def span(self, row: int, column: int | None = None) -> Span | None:
        """Return the span of a row or a cell. Only a text file has places to point at, so here it is None."""
        return None

    def check_row_lengths(self, header: int, rows: list[int]) -> None:
        """Do nothing here. Only in a text file can a stray separator push cells into the wrong columns."""

    def fault(self, message: str, hint: str | None, row: int, column: int | None = None) -> Fault:
        """Return an error that points at a row or a cell, where the file has places."""
        span = self.span(row, column)
        labels = [Label(span, "this row" if column is None else "this cell")] if span else []
        return Fault(message, hint=hint, labels=labels)

    def warn(self, rows: list[int], finding: str, hint: str | None) -> None:
        """Add one warning for all the rows, if there are any."""
        if rows:
            first = excerpt(filled(self.rows[rows[0]])[0])
            more = f" (likewise {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""
            self.warnings.append(self.fault(f"{self.place(rows[0])} (`{first}`) {finding}{more}", hint, rows[0]))


def filled(cells: Row) -> list[Cell]:
    """Return the cells that are not blank."""
    return [cell for cell in cells if cell != ""]


def error_cell(code: str) -> Unusable:
    """Return a cell whose formula failed."""
    return Unusable(f"holds the error `{code}`", "correct the formula in the spreadsheet, or clear the cell")


def visible(text: str) -> str:
    """Return the text without a terminal's colours, and without the characters of no width that the web leaves."""
    if "\x1b" in text:
        text = _COLOUR_CODE.sub("", text)
    if not text.isascii():
        for character in INVISIBLE:
            text = text.replace(character, "")
    return text


def cell_from_value(value: object) -> Cell:
    """Return the cell for a value that a workbook or a data frame stores."""
    if isinstance(value, str):
        return visible(value).strip()
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, Unusable):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | Integral):
        # As text, an identifier keeps all its digits.
        return str(value) if abs(int(value)) < 10**100 else Unusable("holds a number that is too large")
    if isinstance(value, Real | Decimal):
        return cell_from_value(float(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    if isinstance(value, datetime.date | datetime.time):
        return str(value)
    if isinstance(value, list | tuple | dict | set | bytes):
        return Unusable(f"holds a `{type(value).__name__}`, which is neither text nor a number")
    return str(value).strip()


def cell_text(cell: Cell) -> str:
    """Return the cell as a spreadsheet would show it, without a format."""
    if isinstance(cell, float):
        # A spreadsheet shows 15 digits, which hides the noise of binary fractions.
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else f"{cell:.15g}"
    return cell if isinstance(cell, str) else ""


def excerpt(cell: Cell) -> str:
    """Return the cell's text short, on one line, and without characters that a terminal would obey."""
    text = " ".join(cell_text(cell).split())[: LONGEST_SHOWN + 1]
    text = "".join(character if character.isprintable() else "\ufffd" for character in text)
    return text if len(text) <= LONGEST_SHOWN else text[: LONGEST_SHOWN - 1] + "…"
