"""Finds the cell whose unit differs from that of its column: a share without its `%`, or a second currency."""

import math
import re
from collections.abc import Sequence

from scndlang.tables.grid import Cell, Unusable, cell_text
from scndlang.tables.notation import CURRENCY
from scndlang.tables.numbers import Numbers

CURRENCY_HEADER = re.compile(r"curr|ccy|w(?:ä|ae)hrung|devise|moneda|moeda|valuta|通貨|币", re.IGNORECASE)
# A list of settings has another unit in each row.
LIST_HEADER = re.compile(r"values?|settings?|wert|valeur|valore?|waarde|値|值", re.IGNORECASE)

_CODES = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "¥": "JPY", "￥": "JPY", "円": "JPY", "Euro": "EUR"}


def unit_of_format(code: str) -> str:
    """Return the `%` or the currency that a workbook's number format shows, or else the empty text."""
    if tagged := re.search(r"\[\$([^-\]]+)", code):
        return tagged[1].strip()
    shown = re.sub(r"\[[^\]]*\]|_.", "", code)  # colours, locales and padding
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return "%"
    currency = re.search(rf"(?<![A-Za-z])(?:{CURRENCY})(?![A-Za-z])", shown.replace("\\", "").replace("￥", "¥"))
    return currency[0] if currency else ""


def share_without_sign(cells: Sequence[Cell], numbers: Numbers, shown: Sequence[str]) -> tuple[int, Unusable] | None:
    """Return the first row whose number fits the column's percentages only with a `%`. `shown` has the formats."""
    signed = {cell for cell in set(cells) if isinstance(cell, str) and cell.endswith(("%", "％"))}
    if not signed and "%" not in shown:
        return None
    shares: list[float] = []
    plain: list[tuple[int, float]] = []
    for row, number in enumerate(numbers):
        if isinstance(number, float) and number and math.isfinite(number):
            if cells[row] in signed or (shown and shown[row] == "%"):
                shares.append(abs(number))
            else:
                plain.append((row, number))
    largest = max(shares, default=math.inf)
    # A plain 0.075 among 5% and 10% is a share too, and so is a plain 1 among 80% and 90%.
    for row, number in plain:
        if 3 * largest < abs(number) <= 100:
            text = cell_text(cells[row])
            problem = f"is `{text}` among percentages, so it counts as {cell_text(100 * number)}%"
            return row, Unusable(problem, f"write `{text}%` if that is meant, or else `{cell_text(100 * number)}%`")
    return None


def second_currency(numbers: Numbers, shown: Sequence[str]) -> tuple[int, Unusable] | None:
    """Return the first row whose format shows another currency than an earlier row's."""
    first = ""
    for row, unit in enumerate(shown):
        if unit not in ("", "%") and isinstance(numbers[row], float):
            first = first or unit
            if _CODES.get(unit, unit) != _CODES.get(first, first):
                problem = f"is formatted in {unit}, in a column that also has {first}, and currencies are not converted"
                return row, Unusable(problem, "convert the column to one currency, and give it one format")
    return None
