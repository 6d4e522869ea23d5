"""What every reader produces: a file's cells, before anyone has decided which row is the header."""

import datetime
import math
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from typing import NamedTuple

from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import counted
from scndlang.text.source import Span

SPREADSHEET_ERRORS = frozenset(
    {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
    | {"#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#VALEUR!", "#NOM?", "#N/D", "#¡DIV/0!", "#¡VALOR!", "#¡REF!"}
)
INVISIBLE = "\u200b\u2060\ufeff\u200e\u200f"
LONGEST_SHOWN = 60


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
    label: str
    rows: list[Row] = field(default_factory=list)  # without the empty ones
    row_numbers: list[int] = field(default_factory=list)  # as a spreadsheet shows them
    expects_decimal_point: bool = False  # whether `1.234` needs no further evidence
    other_sheets: list[str] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    def place(self, row: int) -> str:
        return f"{self.label} row {self.row_numbers[row]}"

    def span(self, row: int, column: int | None = None) -> Span | None:
        """Only a text file has places to point at."""
        return None

    def check_row_lengths(self, header: int, rows: list[int]) -> None:
        """Only in a text file can a stray separator push cells into the wrong columns."""

    def fault(self, message: str, hint: str | None, row: int, column: int | None = None) -> Fault:
        span = self.span(row, column)
        labels = [Label(span, "this row" if column is None else "this cell")] if span else []
        return Fault(message, hint=hint, labels=labels)

    def warn(self, rows: list[int], finding: str, hint: str | None) -> None:
        """One warning for all the rows, if there are any."""
        if rows:
            first = excerpt(filled(self.rows[rows[0]])[0])
            more = f" (likewise {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""
            self.warnings.append(self.fault(f"{self.place(rows[0])} (`{first}`) {finding}{more}", hint, rows[0]))


def filled(cells: Row) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def error_cell(code: str) -> Unusable:
    return Unusable(f"holds the error `{code}`", "mend the formula in the spreadsheet, or clear the cell")


def visible(text: str) -> str:
    if not text.isascii():
        for character in INVISIBLE:
            text = text.replace(character, "")
    return text


def cell_from_value(value: object) -> Cell:
    """From what a workbook or a data frame stores."""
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
    if isinstance(value, datetime.date | datetime.time):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, list | tuple | dict | set | bytes):
        return Unusable(f"holds a `{type(value).__name__}`, which is neither text nor a number")
    return str(value).strip()


def cell_text(cell: Cell) -> str:
    if isinstance(cell, float):
        # A spreadsheet shows 15 digits, which hides the noise of binary fractions.
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else f"{cell:.15g}"
    return cell if isinstance(cell, str) else ""


def excerpt(cell: Cell) -> str:
    """Short, on one line, and without characters that a terminal would obey."""
    text = " ".join(cell_text(cell).split())[: LONGEST_SHOWN + 1]
    text = "".join(character if character.isprintable() else "\ufffd" for character in text)
    return text if len(text) <= LONGEST_SHOWN else text[: LONGEST_SHOWN - 1] + "…"


def column_letters(column: int) -> str:
    """0 is A, and 26 is AA."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
