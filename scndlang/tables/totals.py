"""Tells a totals row from a customer called Total: a total adds up other rows."""

import math
import re
from collections.abc import Sequence
from itertools import accumulate

from scndlang.tables.grid import Cell, cell_text
from scndlang.tables.notation import is_number, read_number
from scndlang.text.names import name_key

MOST_SUMMED_COLUMNS = 50

_LATIN = (
    r"(?:grand |sub[- ]?|sous[- ])?(?:totals?|totale|totaal|totalt|totaux)(?: général| general| geral)?"
    r"|sum|somme totale|(?:gesamt|zwischen)?summe|(?:ins)?gesamt|(?:gesamt)?ergebnis|razem|celkem|toplam|итого|всего"
)
_EASTERN = r"[総总總]?合[計计]|[総总總小][計计]|합계|총계|소계"
_ALONE = re.compile(rf"(?:{_LATIN}|{_EASTERN}|計|σ) ?:?")
_ENDING = re.compile(rf"{_ALONE.pattern}|.*(?:\b(?:{_LATIN})|{_EASTERN}|[ 部集]計) ?:?")
_LABEL = re.compile(rf"{_ENDING.pattern}|(?:{_LATIN})\b.*")
# A cheap search of whole columns, so that the patterns above see few cells.
_FRAGMENTS = ("tota", "ｔｏｔａ", "sum", "gesamt", "ergebnis", "razem", "celkem", "toplam", "того", "всего", *"計计계σ")


def find_totals(columns: Sequence[Sequence[Cell]]) -> tuple[list[int], list[int]]:
    """The rows that are totals, and those that are labelled like one but do not add up."""
    count = len(columns[0]) if columns else 0
    if count < 2:
        return [], []
    labels = _labelled_rows(columns)
    last = count - 1
    name_columns = [cells for cells in columns if cells[0] != "" and not is_number(cells[0])]
    if count > 2 and name_columns and all(cells[last] == "" for cells in name_columns) and columns[0][last] == "":
        labels.setdefault(last, "")
    if not labels:
        return [], []

    amounts = [_Amounts(cells) for cells in _summable(columns, labels)]
    totals: list[int] = []
    doubtful: list[int] = []
    for row, label in sorted(labels.items()):
        group_start = totals[-1] + 1 if totals else 0
        verdicts = [found for column in amounts if (found := column.adds_up(row, group_start)) is not None]
        has_only_its_label = sum(cells[row] != "" for cells in name_columns) <= 1
        is_bare = has_only_its_label and bool(_ALONE.fullmatch(label))
        # "Subtotal" and "East Total" are nobody's name, but "Total" and "Total Wine" are.
        is_no_name = has_only_its_label and label != "total" and bool(_ENDING.fullmatch(label))
        is_telling = is_no_name or (is_bare and (row == last or bool(totals)))
        # Being equal to a single other row proves little.
        rows_summed = row - group_start if row else last
        # Beside a bare "Total", other columns may hold averages, so one that adds up is enough.
        if verdicts and (any if is_bare else all)(verdicts) and (rows_summed > 1 or (is_telling and row)):
            totals.append(row)
            for column in amounts:
                column.leave_out(row)
        elif is_telling and row:
            doubtful.append(row)
    return totals, doubtful


def _labelled_rows(columns: Sequence[Sequence[Cell]]) -> dict[int, str]:
    labels: dict[int, str] = {}
    for cells in columns:
        everything = "\n".join([cell for cell in cells if isinstance(cell, str)]).lower()
        if not any(fragment in everything for fragment in _FRAGMENTS):
            continue
        keys = {cell: name_key(cell) for cell in set(cells) if isinstance(cell, str) and len(cell) < 80}
        found = {cell: key for cell, key in keys.items() if _LABEL.fullmatch(key)}
        rows = {row: found[cell] for row, cell in enumerate(cells) if isinstance(cell, str) and cell in found}
        # A word that fills its column, such as a kind of charge, is a value and not a label.
        if len(rows) * 3 <= len(cells) * 2:
            labels = rows | labels
    return labels


def _summable(columns: Sequence[Sequence[Cell]], labels: dict[int, str]) -> list[Sequence[Cell]]:
    return [cells for cells in columns if any(_amount(cells[row]) for row in labels)][:MOST_SUMMED_COLUMNS]


def _amount(cell: Cell, with_comma: bool = False) -> float | None:
    if isinstance(cell, float):
        return cell
    reading = read_number(cell) if isinstance(cell, str) else None
    if reading is None:
        return None
    use_comma = reading.with_point is None or (with_comma and reading.with_comma is not None)
    return reading.with_comma if use_comma else reading.with_point


class _Amounts:
    """Running sums of a column under either decimal mark, since that is not settled until it is used."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self._cells = cells
        distinct = set(cells)
        self._sums: dict[bool, list[float]] = {}
        for with_comma in (False, True):
            values = {cell: _amount(cell, with_comma) or 0.0 for cell in distinct}
            self._sums[with_comma] = list(accumulate(map(values.__getitem__, cells), initial=0.0))
        self._left_out = dict.fromkeys(self._sums, 0.0)

    def leave_out(self, row: int) -> None:
        for with_comma in self._sums:
            self._left_out[with_comma] += _amount(self._cells[row], with_comma) or 0.0

    def adds_up(self, row: int, group_start: int) -> bool | None:
        """Whether the cell is the sum of its group, of all above or, at the top, of all below. None if no amount."""
        cell = self._cells[row]
        if not _amount(cell):
            return None
        # An export rounds each figure, so the total of the rounded ones may be slightly off.
        is_rounded = re.search(r"[.,]\d", cell_text(cell)) is not None or abs(_amount(cell) or 0) >= 1000
        for with_comma, sums in self._sums.items():
            value = _amount(cell, with_comma) or 0.0
            above = (sums[row] - sums[group_start], sums[row] - self._left_out[with_comma])
            for expected in above if row else (sums[-1] - value,):
                if math.isfinite(value) and math.isclose(value, expected, rel_tol=1e-3 if is_rounded else 1e-9):
                    return True
        return False
