"""Turns a column into numbers. The decimal mark is decided for a whole column, never for one cell."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from scndlang.tables.grid import Cell, Unusable, cell_text, excerpt
from scndlang.tables.notation import Reading, read_number

_PLAIN = re.compile(r"[-+0-9.eE\n]*+")
_PROVES_POINT = re.compile(r"\.(?!\d{3}$)|\d{4}\.|^[-+]?(?:0\d*)?\.", re.MULTILINE)
_DIGITS_TO_ONE = bytes.maketrans(b"23456789", b"11111111")
_NO_VALUE = frozenset({"-", "--", "–", "—", "?", "n/a", "n.a.", "na", "nan", "none", "null", "tbd"})
_MARK_NAMES = {".": "point", ",": "comma"}
_STATE_THE_MARK = 'add `decimal "."` or `decimal ","` to the `table` statement'

# None stands for a blank, and Unusable says why a cell is no number.
Numbers = list[float | Unusable | None]


class NumberReader:
    def __init__(self, columns: Sequence[Sequence[Cell]], decimal: str | None, expects_decimal_point: bool) -> None:
        self._columns = columns
        self._decimal = decimal
        self._expects_decimal_point = expects_decimal_point

    def read(self, column: int) -> Numbers:
        cells = self._columns[column]
        texts = _distinct_texts(cells)
        values = (
            _plain_values(texts, self._decimal) or _uniform_values(texts, self._decimal) or self._written_values(texts)
        )
        return [values.get(cell) if isinstance(cell, str) else cell for cell in cells]

    def _written_values(self, texts: list[str]) -> dict[str, float | Unusable]:
        readings = _readings(texts)
        proofs = _proofs(readings)
        mark = self._decimal or (next(iter(proofs)) if len(proofs) == 1 else None)
        currencies = list(dict.fromkeys(reading.currency for reading in readings.values() if reading.currency))
        values: dict[str, float | Unusable] = {}
        for text in texts:
            reading = readings.get(text)
            if reading is None:
                values[text] = _no_number(text)
            elif reading.currency and len(currencies) > 1:
                values[text] = Unusable(
                    f"is `{text}`, in a column that mixes {currencies[0]} and {currencies[1]}",
                    "convert the column to one currency",
                )
            elif mark or reading.with_point == reading.with_comma:
                values[text] = _value_with(mark or ".", text, reading)
            elif proofs:
                values[text] = Unusable(
                    f"is `{text}`, in a column that mixes decimal points (`{proofs['.']}`) "
                    f"and decimal commas (`{proofs[',']}`)",
                    "write the whole column one way",
                )
            else:
                values[text] = self._value_by_the_file(text, reading)
        return values

    def _value_by_the_file(self, text: str, reading: Reading) -> float | Unusable:
        """For `1,234` or `1.234` in a column that does not show which mark it uses."""
        marks = set(self._marks_in_file)
        # Reading `1.234` as 1234 in a comma-separated file would surprise, whatever other columns do.
        if self._expects_decimal_point and "," not in text and "，" not in text:
            marks.add(".")
        if len(marks) == 1:
            return _value_with(marks.pop(), text, reading)
        assert reading.with_point is not None and reading.with_comma is not None
        return Unusable(
            f'is `{text}`, which may mean {cell_text(reading.with_point)} (`decimal "."`) '
            f'or {cell_text(reading.with_comma)} (`decimal ","`)',
            _STATE_THE_MARK,
        )

    @cached_property
    def _marks_in_file(self) -> set[str]:
        marks: set[str] = set()
        for cells in self._columns:
            texts = _distinct_texts(cells)
            if _plain_values(texts, None):
                marks.update("." if any("." in text for text in texts) else "")
                continue
            readings = _readings(texts)
            # A stray `1.5` among names or notes says nothing about the file.
            if len(readings) * 2 > len(texts):
                marks.update(_proofs(readings))
        return marks


def _distinct_texts(cells: Sequence[Cell]) -> list[str]:
    return [cell for cell in dict.fromkeys(cells) if isinstance(cell, str) and cell]


def _plain_values(texts: list[str], decimal: str | None) -> dict[str, float | Unusable] | None:
    """The quick way, for a column that a program wrote and that leaves no doubt."""
    joined = "\n".join(texts)
    if not _PLAIN.fullmatch(joined):
        return None
    if "." in joined and decimal != "." and (decimal == "," or not _PROVES_POINT.search(joined)):
        return None
    try:
        values = list(map(float, texts))
    except ValueError:
        return None
    return dict(zip(texts, values, strict=True)) if all(map(math.isfinite, values)) else None


def _uniform_values(texts: list[str], decimal: str | None) -> dict[str, float | Unusable] | None:
    """The quick way for a column that a spreadsheet formatted, such as `1.234,50 €`.

    Its many values have few shapes. If deleting the decoration reads every shape rightly, it does so for every value.
    """
    joined = "\n".join(texts).encode(errors="replace")
    shapes = [shape.decode() for shape in set(joined.translate(_DIGITS_TO_ONE).split(b"\n"))]
    readings = _readings(shapes)
    marks = [decimal] if decimal else list(_proofs(readings))
    currencies = {reading.currency for reading in readings.values()} - {None}
    if len(readings) < len(shapes) or len(marks) != 1 or len(currencies) > 1 or joined.count(b"\n") >= len(texts):
        return None
    decoration = bytes(set(range(256)) - set(f"0123456789-\n{marks[0]}".encode()))

    def undecorated(lines: bytes) -> list[float]:
        return list(map(float, lines.translate(None, decoration).replace(b",", b".").split(b"\n")))

    expected = [reading.with_point if marks == ["."] else reading.with_comma for reading in readings.values()]
    with suppress(ValueError):
        if undecorated("\n".join(shapes).encode()) == expected:
            return dict(zip(texts, undecorated(joined), strict=True))
    return None


def _readings(texts: list[str]) -> dict[str, Reading]:
    return {text: reading for text in texts if (reading := read_number(text))}


def _proofs(readings: dict[str, Reading]) -> dict[str, str]:
    """For each decimal mark, the first text that can be read with no other."""
    return {mark: text for text, reading in reversed(readings.items()) if (mark := reading.proven_mark)}


def _value_with(mark: str, text: str, reading: Reading) -> float | Unusable:
    value = reading.with_point if mark == "." else reading.with_comma
    if value is not None:
        return value
    return Unusable(
        f"is `{text}`, which is not a number with a decimal {_MARK_NAMES[mark]}",
        f'the `table` statement says `decimal "{mark}"`',
    )


def _no_number(text: str) -> Unusable:
    hint = None
    if text.lower() in _NO_VALUE:
        hint = "if there is no value, clear the cell and read it with `default(...)`"
    elif text.lower() in ("inf", "infinity", "∞"):
        hint = "write `unlimited`"
    elif text.startswith("="):
        hint = "export the values of formulas, not their text"
    elif (unit := re.fullmatch(r"[\d.,]+ ?([^\W\d]\S*)", text[:40])) and unit[1][0] not in "eE":
        hint = f"keep the number alone in the cell, and move `{unit[1]}` to the header"
    return Unusable(f"is `{excerpt(text)}`, which is not a number", hint)
