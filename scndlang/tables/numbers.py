"""Turns a column into numbers. The decimal mark is decided for a whole column, never for one cell."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from scndlang.tables.grid import Cell, Unusable, cell_text, excerpt
from scndlang.tables.marks import Witness, decide_mark
from scndlang.tables.notation import Reading, read_number

_PLAIN = re.compile(r"[-+0-9.eE\n]*+")
_PROVES_POINT = re.compile(r"\.(?!\d{3}$)|\d{4}\.|^[-+]?(?:0\d*)?\.", re.MULTILINE)
_DIGITS_TO_ONE = bytes.maketrans(b"23456789", b"11111111")
_NO_VALUE = frozenset({"?", "n/a", "n.a.", "na", "nan", "none", "null", "tbd"})
_MARK_NAMES = {".": "point", ",": "comma"}
_STATE_THE_MARK = 'add `decimal "."` or `decimal ","` to the `table` statement'

# None stands for a blank, and Unusable says why a cell is no number.
Numbers = list[float | Unusable | None]


class Provisional(NamedTuple):
    """A column whose decimal mark was taken from other columns, which counts only if the model uses one of them."""

    rests_on: tuple[int, ...]
    text: str  # the first that has two readings
    ambiguity: Unusable


class NumberReader:
    """Reads the columns of one table. `decimal` is the user's word, and `usual_mark` what such files mostly have."""

    def __init__(
        self, columns: Sequence[Sequence[Cell]], headers: Sequence[str], decimal: str | None, usual_mark: str | None
    ) -> None:
        self._columns = columns
        self._headers = headers
        self._decimal = decimal
        self._usual_mark = usual_mark
        self.provisional: dict[int, Provisional] = {}

    def read(self, column: int) -> Numbers:
        """Return each cell of a column as a number, or why it is none."""
        cells = self._columns[column]
        texts = _distinct_texts(cells)
        values = _plain_values(texts, self._decimal) or _uniform_values(texts, self._decimal)
        values = values or self._written_values(texts, column)
        return [values.get(cell) if isinstance(cell, str) else cell for cell in cells]

    def _written_values(self, texts: list[str], column: int) -> dict[str, float | Unusable]:
        readings = _readings(texts)
        proofs = _proofs(readings)
        mark = self._decimal or (next(iter(proofs)) if len(proofs) == 1 else None)
        if not mark and not proofs:
            mark = self._mark_by_the_file(readings, column)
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
                values[text] = _two_readings(text, reading)
        return values

    def _mark_by_the_file(self, readings: dict[str, Reading], column: int) -> str | None:
        ambiguous = {text: reading for text, reading in readings.items() if reading.with_point != reading.with_comma}
        if not ambiguous:
            return None
        verdict = decide_mark(ambiguous, self._usual_mark, self._witnesses)
        if verdict.rests_on:
            text, reading = next(iter(ambiguous.items()))
            self.provisional[column] = Provisional(verdict.rests_on, text, _two_readings(text, reading))
        return verdict.mark

    @cached_property
    def _witnesses(self) -> list[Witness]:
        witnesses = []
        for column, cells in enumerate(self._columns):
            texts = _distinct_texts(cells)
            if _plain_values(texts, None):
                marks = ["."] if any("." in text for text in texts) else []
            else:
                readings = _readings(texts)
                # A stray `1.5` among names or notes says nothing about the file.
                marks = list(_proofs(readings)) if len(readings) * 2 > len(texts) else []
            witnesses += [Witness(column, mark, self._headers[column]) for mark in marks]
        return witnesses


def _two_readings(text: str, reading: Reading) -> Unusable:
    assert reading.with_point is not None and reading.with_comma is not None
    return Unusable(
        f'is `{text}`, which may mean {cell_text(reading.with_point)} (`decimal "."`) '
        f'or {cell_text(reading.with_comma)} (`decimal ","`)',
        _STATE_THE_MARK,
    )


def _distinct_texts(cells: Sequence[Cell]) -> list[str]:
    return [cell for cell in dict.fromkeys(cells) if isinstance(cell, str) and cell]


def _plain_values(texts: list[str], decimal: str | None) -> dict[str, float | Unusable] | None:
    """Return the values quickly, for a column that a program wrote and that has only one reading."""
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
    """Return the values quickly, for a column that a spreadsheet formatted, such as `1.234,50 €`.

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
    """Return, for each decimal mark, the first text that can be read with no other."""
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
    if text in ("-", "--", "–", "—"):
        hint = "write 0 if that is meant; if there is no value, clear the cell and read it with `default(...)`"
    elif text.lower() in _NO_VALUE:
        hint = "if there is no value, clear the cell and read it with `default(...)`"
    elif text.lower() in ("inf", "infinity", "∞"):
        hint = "write `unlimited`"
    elif re.match(r"\d{1,4}([-/.])\d\d?\1\d{2,4}\b", text):
        hint = "dates can be compared and subtracted; for a number, take `year(…)`, `month(…)`, `week(…)` or `day(…)`"
    elif text.startswith("="):
        hint = "export the values of formulas, not their text"
    elif (unit := re.fullmatch(r"[\d.,]+ ?([^\W\d]\S*)", text[:40])) and unit[1][0] not in "eE":
        hint = f"keep the number alone in the cell, and move `{unit[1]}` to the header"
    return Unusable(f"is `{excerpt(text)}`, which is not a number", hint)
