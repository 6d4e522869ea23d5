"""Reads CSV and its relatives."""

import csv
import re
from array import array
from collections.abc import Callable, Iterator
from itertools import islice, pairwise

from scndlang.tables.grid import Grid, Row, cell_text, visible
from scndlang.tables.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, over_limit
from scndlang.tables.options import TableOptions
from scndlang.tables.ranges import Block
from scndlang.tables.separators import find_separator
from scndlang.text.decoding import decode
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import counted
from scndlang.text.source import Source, Span

# Decoding refuses this character, so as a separator it keeps every line whole.
_NO_SEPARATOR = "\0"
_USUAL_MARKS = {",": ".", _NO_SEPARATOR: ".", ";": ","}
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w\n"])"?[,;\t ]*(?:\n|\Z)', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*+\n|[^\n]++")
_MARKUP = re.compile(r"\s*+<(?:\?xml|!doctype|html|table)", re.IGNORECASE)
_JSON = re.compile(r'\s*+(?:\[\s*+)*+\{\s*+"(?:[^"\\\n]|\\.)*+"\s*+:|\s*+\[\s*+(?:[\["]|\]\s*+\Z)')
_ENCODING_HINT = (
    'save it as UTF-8, or name its encoding in the `table` statement, as in `encoding "windows-1252"`, '
    '`encoding "windows-1250"` or `encoding "shift-jis"`'
)


class TextGrid(Grid):
    """The cells of a text file, with the lines that each row stands on."""

    def __init__(self, source: Source, separator: str) -> None:
        super().__init__(source.path, usual_mark=_USUAL_MARKS.get(separator))
        self.source = source
        self.separator = separator
        self.first_lines = array("l")
        self.last_lines = array("l")
        mark = re.escape(separator)
        padding = "" if separator == " " else " *+"
        self._quoted_field = re.compile(rf'{padding}"(?:[^"]++|"")*+"{padding}')
        self._field = re.compile(rf"(?:{self._quoted_field.pattern})?[^{mark}\n]*+")

    def crop(self, block: Block) -> list[int]:
        """Drop what lies outside the block, and the lines of the rows that go."""
        kept = super().crop(block)
        self.first_lines = array("l", map(self.first_lines.__getitem__, kept))
        self.last_lines = array("l", map(self.last_lines.__getitem__, kept))
        return kept

    def span(self, row: int, column: int | None = None) -> Span:
        """Return the span of a cell, or of the whole row."""
        whole = self.lines_span(self.first_lines[row], self.last_lines[row])
        if column is None:
            return whole
        start, end = next(islice(self._fields(whole), column, None), (whole.end, whole.end))
        text = self.source.text[start:end]
        start += len(text) - len(text.lstrip())
        return Span(self.source, start, start + len(text.strip()))

    def lines_span(self, first: int, last: int) -> Span:
        """Return the span of these lines, counted from 1."""
        starts = self.source.line_starts
        return Span(self.source, starts[first - 1], starts[last] - 1 if last < len(starts) else len(self.source.text))

    def _fields(self, record: Span) -> Iterator[tuple[int, int]]:
        start = record.start
        while start <= record.end and (match := self._field.match(self.source.text, start, record.end)):
            if match[0] or self.separator != " ":
                yield match.span()
            start = match.end() + 1

    def check_quotes(self, first_line: int, last_line: int) -> None:
        """Refuse a quote that is left open. It swallows the rows below it, and the csv module lets that pass."""
        text = self.source.text
        for start, end in self._fields(self.lines_span(first_line, last_line)):
            field = text[start:end]
            is_closed = self._quoted_field.match(field) and ("\n" not in field or self._quoted_field.fullmatch(field))
            if field.lstrip(" ").startswith('"') and not is_closed:
                line = self.source.locate(start)[0]
                raise Fault(
                    f"a quote on line {line} of {self.label} is never closed",
                    hint='close it; inside a quoted cell, write a quote as `""`',
                    labels=[Label(Span(self.source, start, start + 1), "this quote")],
                )

    def check_row_lengths(self, header: int, rows: list[int]) -> None:
        """Raise Fault for a row with more cells than the header."""
        length = len(self.rows[header])
        long_rows = [row for row in rows if len(self.rows[row]) > length]
        named = max(column for column, cell in enumerate(self.rows[header], 1) if cell != "")
        for row in long_rows:
            cells = self.rows[row]
            has_split_number = self.separator == "," and _has_adjacent_digits(cells)
            # Where only some rows end in a spare comma, those may be the ones in which it split a number.
            if any(cells[named:]) or (has_split_number and len(long_rows) < len(rows)):
                hint = f"put quotes around a cell that contains `{self.separator}`"
                hint += ', as in `"1,200"`' if has_split_number else ""
                hint += f"; if row {self.row_numbers[header]} is not the header, add `header` and its row number"
                message = f"{self.place(row)} has {counted(len(cells), 'cell')}, but the header has {length}"
                raise self.fault(message, hint, row)


def read_delimited(data: bytes, options: TableOptions, shown: str) -> Grid:
    """Return the cells of a text file, whose encoding and separator are worked out unless the options state them."""
    source, _ = decode(data, shown, options.encoding, _ENCODING_HINT)
    if _MARKUP.match(source.text):
        raise Fault(f"{shown} is a web page or XML, not a table", hint="open it in a spreadsheet and save it as .xlsx")
    if _JSON.match(source.text):
        hint = "save it as CSV, or read it with `pandas.read_json` and pass the data frame from Python"
        raise Fault(f"{shown} is JSON, not a table", hint=hint)
    if source.text.count("\n") > 2 * MOST_ROWS:
        raise over_limit(shown, MOST_ROWS, "rows")
    text = visible(source.text)
    # Excel obeys a first line such as `sep=;`, and does not count it as a row.
    announced = _SEPARATOR_LINE.match(text)
    text = text[announced.end() :] if announced else text
    separator = options.separator or (announced[1] if announced else find_separator(text, shown, options.first_row))
    grid = TextGrid(source, separator or _NO_SEPARATOR)
    if text.count(grid.separator) > 2 * MOST_CELLS:
        raise over_limit(shown, MOST_CELLS, "cells")
    _read_rows(grid, text, skipped_lines=1 if announced else 0)
    if options.encoding and not options.encoding.startswith("utf") and _is_utf8_beyond_ascii(data):
        grid.warnings.append(
            Fault(f"{shown} looks like UTF-8, but is read as {options.encoding}", hint="leave out `encoding`")
        )
    return grid


def _read_rows(grid: TextGrid, text: str, skipped_lines: int) -> None:
    reader = csv.reader(_lines(text, grid), delimiter=grid.separator, skipinitialspace=True)
    line = skipped_lines  # the last one read
    cell_count = 0
    trim: Callable[[str], str] = _without_text_guard if '="' in text else str.strip
    try:
        for number, fields in enumerate(reader, 1):
            first_line = line + 1
            line = reader.line_num + skipped_lines
            if len(fields) > MOST_COLUMNS:
                raise over_limit(grid.label, MOST_COLUMNS, "columns")
            if line > first_line:
                grid.check_quotes(first_line, line)
            cells = tuple(map(trim, fields))
            if not any(cells):
                continue
            if len(grid.rows) == MOST_ROWS:
                raise over_limit(grid.label, MOST_ROWS, "rows")
            cell_count += len(cells)
            if cell_count > MOST_CELLS + MOST_COLUMNS:
                raise over_limit(grid.label, MOST_CELLS, "cells")
            grid.rows.append(cells)
            grid.row_numbers.append(number)
            grid.first_lines.append(first_line)
            grid.last_lines.append(line)
    except csv.Error:
        raise Fault(
            f"a cell on line {line + 1} of {grid.label} is longer than the limit of "
            f"{csv.field_size_limit():,} characters",
            hint="look for a quote that is never closed",
        ) from None


def _lines(text: str, grid: TextGrid) -> Iterator[str]:
    for match in _LINE.finditer(text):
        line = match[0]
        # Refused here, before the csv module builds millions of cells.
        if len(line) > MOST_ROWS and line.count(grid.separator) > MOST_ROWS:
            raise over_limit(grid.label, MOST_COLUMNS, "columns")
        yield line
    yield ""  # an open quote on the last line then spans two lines, like any other


def _without_text_guard(cell: str) -> str:
    """Return `001` for `="001"`, which exports write to stop Excel from dropping the zeros."""
    cell = cell.strip()
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2 else cell


def _has_adjacent_digits(cells: Row) -> bool:
    return any(a[-1:].isdigit() and b[:1].isdigit() for a, b in pairwise(map(cell_text, cells)))


def _is_utf8_beyond_ascii(data: bytes) -> bool:
    return not data.isascii() and "\ufffd" not in data.decode("utf-8", "replace")
