"""Finds totals among rows and columns. A total adds up others, which tells it from a customer called Total."""

import math
import re
from bisect import bisect_left
from collections.abc import Hashable, Sequence
from itertools import accumulate

from scndlang.tables.calendar import Date
from scndlang.tables.dates import read_dates
from scndlang.tables.grid import Cell, cell_text
from scndlang.tables.notation import is_number, read_number
from scndlang.tables.numbers import Numbers
from scndlang.text.names import name_key

MOST_SUMMED_COLUMNS = 50
MOST_SUMMED_ROWS = 200
MOST_NESTED_GROUPS = 50  # that one subtotal may span

_DECORATION = " *=-_<>[]【】"
_LATIN = (
    r"(?:grand |sub[- ]?|sous[- ])?(?:totals?|totale|totaal|totalt|totaux)(?: général| general| geral)?"
    r"|sum|somme(?: totale)?|summa|suma|soma|(?:gesamt|zwischen|teil|end)?summe|(?:ins)?gesamt|(?:gesamt|teil)?ergebnis"
    r"|yhteensä|összesen|razem|celkem|toplam|итого?|всего"
)
_EASTERN = r"[総总總]?合[計计]|[総总總小][計计]|합계|총계|소계"
_ALONE = rf"(?:{_LATIN}|{_EASTERN}|計|σ) ?:?"
_ENDING = rf"{_ALONE}|.*(?:\b(?:{_LATIN})|{_EASTERN}|[ 部集]計)\)? ?:?"
_AVERAGE = r"(?:average|avg\.?|mean|mittelwert|durchschnitt|moyenne|promedio|m[eé]dia|gemiddelde|平均|ø) ?:?"
_TO_DATE = r"ytd|year to date|full year|(?:total|summe|gesamt) (?:fy ?)?\d+"
_ALL = r"overall|alle?(?: \w+)?"
_LABEL = rf"{_ENDING}|(?:{_LATIN})\b.*|(?:{_EASTERN}).*|.*計|{_ALL}|{_AVERAGE}"
# "Subtotal North" is nobody's name, but "Total Wine" and "Suma Wholefoods" are.
_NO_NAME = r"(?:grand |sub[- ]?|sous[- ])total.*|\w*summe\b.*|sum of .*|total (?:for|of) .*|total ?:.*"
# A cheap search of whole columns, so that the patterns above see few cells, and are seldom compiled at all.
_FRAGMENTS = re.compile(
    r"tota|ｔｏｔａ|s[uo]m|gesamt|ergebnis|yhteen|összes|razem|celkem|toplam|итог|всего|[計计계σø]"
    r"|\ball|overall|av(?:erage|g)|mean|mittelw|durchsch|moyenne|m[eé]di|gemidd|平均"
)


def find_totals(columns: Sequence[Sequence[Cell]]) -> tuple[list[int], list[int]]:
    """Return the rows that are totals, and those that are labelled like one but do not add up."""
    count = len(columns[0]) if columns else 0
    if count < 2:
        return [], []
    labels = _labelled_rows(columns)
    name_columns = [cells for cells in columns if cells[0] != "" and not is_number(cells[0])]
    if count > 2 and name_columns and all(cells[-1] == "" for cells in name_columns) and columns[0][-1] == "":
        labels.setdefault(count - 1, "")
    if not labels:
        return [], []
    search = _Search(columns, name_columns, labels, set())
    # Once `Total North` has added up, `Total West` is a total even if it has a single row to add.
    if proven := {labels[row].split()[0] for row in search.totals if " " in labels[row]}:
        search = _Search(columns, name_columns, labels, proven)
    return search.totals, search.unproven


def is_total_label(text: str) -> bool:
    """Return whether a header or a period's name says that it is a total or an average."""
    return bool(
        re.fullmatch(rf"{_ENDING}|{_NO_NAME}|{_AVERAGE}|overall|alle?|{_TO_DATE}", name_key(text).strip(_DECORATION))
    )


def find_total_columns(headers: Sequence[str], columns: dict[int, Numbers]) -> dict[int, list[int]]:
    """Return the totals among the columns, each with those that it adds up. One known only by its label has none.

    March may happen to equal January plus February, so a column is no total of columns that are named like it.
    """
    amounts = {
        column: [number if isinstance(number, float) else 0.0 for number in numbers[:MOST_SUMMED_ROWS]]
        for column, numbers in columns.items()
    }
    dates = read_dates((headers[column] for column in columns), unit="month", only_english=True)

    def kind(column: int) -> Hashable:
        date = dates[headers[column]]
        return date.kind if isinstance(date, Date) else re.sub(r"\d+", "#", name_key(headers[column]))

    def adds_up(column: int, parts: list[int]) -> bool:
        is_evident = is_total_label(headers[column]) or len(parts) > 3 or len(set(amounts[column]) - {0.0}) > 1
        if len(parts) < 2 or not is_evident or kind(column) in (kind(parts[0]), kind(parts[-1])):
            return False
        sums = (sum(amounts[part][row] for part in parts) for row in range(len(amounts[column])))
        pairs = zip(sums, amounts[column], strict=True)
        return all(math.isclose(*pair, rel_tol=1e-3) for pair in pairs) and sum(any(amounts[p]) for p in parts) > 1

    totals: dict[int, list[int]] = {}
    for column in columns:
        others = [other for other in columns if other not in totals and other != column]
        before = [other for other in others if other < column]
        runs = [before, [other for other in before if other > max(totals, default=-1)], others[len(before) :]]
        parts = next((run for run in runs if adds_up(column, run)), [])
        if parts or (others and is_total_label(headers[column])):
            totals[column] = parts
    return totals


class _Search:
    """Judges the labelled rows from the top down. `proven` holds the first words of labels that mark subtotals."""

    def __init__(
        self,
        columns: Sequence[Sequence[Cell]],
        name_columns: list[Sequence[Cell]],
        labels: dict[int, str],
        proven: set[str],
    ) -> None:
        self.totals: list[int] = []
        self.unproven: list[int] = []
        self._name_columns = name_columns
        self._count = len(columns[0])
        self._proven = proven
        summable = [cells for cells in columns if any(_amount(cells[row]) for row in labels)]
        self._amounts = [_Amounts(cells) for cells in summable[:MOST_SUMMED_COLUMNS]]
        rows = sorted(labels)
        for before, row, after in zip([-1, *rows], rows, [*rows[1:], self._count], strict=False):
            self._judge(row, labels[row], range(before + 1, after))

    def _judge(self, row: int, label: str, between_labels: range) -> None:
        has_only_its_label = sum(self._has_own_text(cells, row) for cells in self._name_columns) <= 1
        is_bare = has_only_its_label and bool(re.fullmatch(_ALONE, label))
        is_no_name = (
            has_only_its_label and label != "total" and bool(re.fullmatch(_ENDING, label) or re.match(_NO_NAME, label))
        )
        is_telling = is_no_name or (is_bare and (row == self._count - 1 or bool(self.totals)))
        # Being equal to a single other row proves little.
        may_add_one_row = row > 0 and (is_telling or label.partition(" ")[0] in self._proven)
        groups = [rows for rows in self._groups(row, between_labels) if len(rows) > (0 if may_add_one_row else 1)]
        if any(self._sums_up(row, rows, label, is_bare or is_no_name) for rows in groups):
            self.totals.append(row)
            for column in self._amounts:
                column.leave_out(row)
        elif (is_telling and row) or (has_only_its_label and any(self._partly_sums_up(row, rows) for rows in groups)):
            self.unproven.append(row)

    @staticmethod
    def _has_own_text(cells: Sequence[Cell], row: int) -> bool:
        """Return whether the cell has a text of its own.

        A total may repeat the unit or region of the rows that it adds up.
        """
        return cells[row] != "" and cells[row] != cells[row - 1 if row else 1]

    def _groups(self, row: int, between_labels: range) -> list[range]:
        """Return the runs of rows that a total here might stand for.

        Above it, or below it where totals head their groups.
        """
        starts = {0, between_labels.start, *(total + 1 for total in self.totals[-MOST_NESTED_GROUPS:])}
        groups = [range(start, row) for start in sorted(starts, reverse=True)]
        if row == 0 or self.totals[:1] == [0]:
            groups.append(range(row + 1, between_labels.stop))
        return [*groups, range(1, self._count)] if row == 0 else groups

    def _partly_sums_up(self, row: int, rows: range) -> bool:
        return len(rows) > 1 and any(c.has_amount(row) and c.adds_up(row, rows, False) for c in self._amounts)

    def _sums_up(self, row: int, rows: range, label: str, is_no_name: bool) -> bool:
        filled = [column for column in self._amounts if column.has_amount(row)]
        others = [column for column in filled if not column.adds_up(row, rows, bool(re.fullmatch(_AVERAGE, label)))]
        if len(others) == len(filled):
            return False
        # Beside a sum, other columns may hold averages.
        are_averages = bool(label) and len(rows) > 1 and all(column.lies_among(row, rows) for column in others)
        return is_no_name or are_averages or not others


def _labelled_rows(columns: Sequence[Sequence[Cell]]) -> dict[int, str]:
    labels: dict[int, str] = {}
    for cells in columns:
        texts = [cell for cell in set(cells) if isinstance(cell, str) and len(cell) < 80]
        if not _FRAGMENTS.search("\n".join(texts).lower()):
            continue
        keys = {text: name_key(text).strip(_DECORATION) for text in texts}
        found = {text: key for text, key in keys.items() if _FRAGMENTS.search(key) and re.fullmatch(_LABEL, key)}
        rows = {row: found[cell] for row, cell in enumerate(cells) if isinstance(cell, str) and cell in found}
        # A word that fills its column, such as a kind of charge, is a value and not a label.
        if len(rows) * 3 <= len(cells) * 2:
            labels = rows | labels
    return labels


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
        self._readings = [_RunningSum(cells, with_comma) for with_comma in (False, True)]

    def leave_out(self, row: int) -> None:
        for reading in self._readings:
            reading.leave_out(row)

    def has_amount(self, row: int) -> bool:
        return bool(_amount(self._cells[row]))

    def adds_up(self, row: int, rows: range, as_average: bool) -> bool:
        cell = self._cells[row]
        # An export rounds each figure, so the total of the rounded ones may be slightly off.
        is_rounded = re.search(r"[.,]\d", cell_text(cell)) is not None or abs(_amount(cell) or 0) >= 1000
        for reading in self._readings:
            value = reading.values[row]
            total, count = reading.over(rows)
            expected = total / max(count, 1) if as_average else total
            if math.isfinite(value) and math.isclose(value, expected, rel_tol=1e-3 if is_rounded else 1e-9):
                return True
        return False

    def lies_among(self, row: int, rows: range) -> bool:
        groups = ((reading.values[row], reading.values[rows.start : rows.stop]) for reading in self._readings)
        return any(min(values) <= value <= max(values) for value, values in groups)


class _RunningSum:
    def __init__(self, cells: Sequence[Cell], with_comma: bool) -> None:
        amounts = {cell: _amount(cell, with_comma) or 0.0 for cell in set(cells)}
        self.values = [amounts[cell] for cell in cells]
        self._sums = list(accumulate(self.values, initial=0.0))
        self._totals: list[int] = []
        self._sums_of_totals = [0.0]

    def leave_out(self, row: int) -> None:
        self._totals.append(row)
        self._sums_of_totals.append(self._sums_of_totals[-1] + self.values[row])

    def over(self, rows: range) -> tuple[float, int]:
        """Return the sum and the number of these rows, less the totals among them."""
        first = bisect_left(self._totals, rows.start)
        last = bisect_left(self._totals, rows.stop)
        left_out = self._sums_of_totals[last] - self._sums_of_totals[first]
        return self._sums[rows.stop] - self._sums[rows.start] - left_out, len(rows) - (last - first)
