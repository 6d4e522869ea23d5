"""A table as the compiler sees it: named columns, and cells that are text until they are used as numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from scndlang.tables.calendar import Date, Unit
from scndlang.tables.dates import read_dates
from scndlang.tables.grid import Cell, Grid, Unusable, cell_text, error_cell, excerpt
from scndlang.tables.layout import HEADER_SEARCH_ROWS, Layout
from scndlang.tables.numbers import NumberReader, Numbers
from scndlang.tables.ranges import column_letters
from scndlang.tables.special import is_error_value
from scndlang.tables.totals import find_total_columns
from scndlang.tables.units import CURRENCY_HEADER, LIST_HEADER, second_currency, share_without_sign
from scndlang.text.diagnostics import Fault
from scndlang.text.names import closest, counted, header_key, listing, name_key, quoted
from scndlang.text.source import Span

_BLANK = Unusable("is blank", "fill it in, test it with `blank(...)`, or give it a value with `default(..., 0)`")
_MATCHES: tuple[Callable[[str], str], ...] = (str, name_key, header_key)


class Table:
    """A table of data. Rows and columns count from 0, and leave out the header and whatever is empty."""

    def __init__(self, grid: Grid, layout: Layout, decimal: str | None = None) -> None:
        self.label = grid.label
        self.headers = layout.headers
        self.warnings = grid.warnings
        self.grid = grid
        self.layout = layout
        self._decimal = decimal
        self._cells: Sequence[Sequence[Cell]] = layout.cells
        self._number_reader = NumberReader(layout.cells, layout.headers, decimal, grid.usual_mark)
        self._numbers: list[Numbers | None] = [None] * len(self.headers)
        self._dates: dict[tuple[int, str | None, Unit | None], dict[str, Date | Unusable]] = {}
        self._firsts: dict[tuple[int, ...], list[int]] = {}
        self._found: dict[str, int] = {}
        self._missing: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self.layout.rows)

    def __repr__(self) -> str:
        return f"<Table {self.label}: {counted(len(self), 'row')}, {counted(len(self.headers), 'column')}>"

    def column(self, name: str) -> int:
        """Return the column with this header. An exact match wins over one that ignores case, spaces, `_` and `-`."""
        if name not in self._found:
            self._found[name] = self._find_column(name)
        return self._found[name]

    def position(self, number: int) -> int:
        """Return the column at this position, counted from 1."""
        if 1 <= number <= len(self.headers):
            return number - 1
        hint = f"it has {counted(len(self.headers), 'column')}, counted from 1"
        if str(number) in self.headers:
            hint = f'for the column with that header, write `["{number}"]`'
        raise Fault(f"{self.label} has no column at position {number}", hint=hint)

    def is_blank(self, row: int, column: int) -> bool:
        """Return whether the cell is blank. An error value is not."""
        return self._cells[column][row] == ""

    def content(self, row: int, column: int) -> Cell:
        """Return the cell as it is stored. Cells of one column with the same content read alike."""
        return self._cells[column][row]

    def text(self, row: int, column: int) -> str:
        """Return the cell as text. Raises Fault for a blank or an error value, as `number` and `date` do."""
        cell = self._cells[column][row]
        if isinstance(cell, float):
            return cell_text(cell)
        if isinstance(cell, Unusable):
            raise self.cell_fault(row, column, cell)
        if not cell or is_error_value(cell):
            raise self.cell_fault(row, column, error_cell(cell) if cell else _BLANK)
        return cell

    def number(self, row: int, column: int) -> float:
        """Return the cell as a number. The decimal mark is settled for the whole column, on its first use."""
        value = (self._numbers[column] or self._read_numbers(column))[row]
        if isinstance(value, float):
            return value
        self.text(row, column)  # reports a blank or an error cell as such
        raise self.cell_fault(row, column, value or _BLANK)

    def number_or_none(self, row: int, column: int) -> float | None:
        """Return the cell as a number, or None if it is none."""
        value = (self._numbers[column] or self._read_numbers(column))[row]
        return value if isinstance(value, float) else None

    def _read_numbers(self, column: int) -> Numbers:
        numbers = self._numbers[column] = self._number_reader.read(column)
        return numbers

    def date(self, row: int, column: int, order: str | None, unit: Unit | None = None) -> Date:
        """Return the cell as a date. `order` and `unit` settle what the column leaves open, as in `read_dates`."""
        self.text(row, column)
        date = self.date_or_reason(row, column, order, unit)
        if isinstance(date, Unusable):
            raise self.cell_fault(row, column, date)
        return date

    def date_or_reason(self, row: int, column: int, order: str | None, unit: Unit | None) -> Date | Unusable:
        """Return the cell as a date, or why it is none."""
        if (column, order, unit) not in self._dates:
            texts = dict.fromkeys(map(cell_text, dict.fromkeys(self._cells[column])))
            self._dates[column, order, unit] = read_dates(texts, order, unit, self.grid.day_zero)
        return self._dates[column, order, unit][cell_text(self._cells[column][row])]

    def first_alike(self, row: int, columns: tuple[int, ...]) -> int:
        """Return the first row that has the same names, or blanks, in these columns."""
        if columns not in self._firsts:
            keys = zip(*([name_key(cell_text(cell)) for cell in self._cells[c]] for c in columns), strict=True)
            seen: dict[tuple[str, ...], int] = {}
            self._firsts[columns] = [seen.setdefault(key, at) for at, key in enumerate(keys)]
        return self._firsts[columns][row]

    def number_columns(self) -> list[int]:
        """Return the columns that have been read as numbers, and hold some."""
        return [column for column, numbers in enumerate(self._numbers) if numbers and float in map(type, numbers)]

    def mixed_units(self) -> Iterator[Fault]:
        """Yield a warning for each column that was used as numbers, and seems to mix units."""
        names_currencies = any(CURRENCY_HEADER.search(self.headers[column]) for column in self._found.values())
        for column, numbers in enumerate(self._numbers):
            if numbers is None or LIST_HEADER.fullmatch(self.headers[column]):
                continue
            formats = self.grid.formats.get(self.layout.columns[column], {})
            shown = [formats.get(self.grid.row_numbers[row], "") for row in self.layout.rows] if formats else []
            found = share_without_sign(self._cells[column], numbers, shown)
            if found := found or (None if names_currencies else second_currency(numbers, shown)):
                yield self.cell_fault(found[0], column, found[1])

    def total_columns(self, columns: Iterable[int]) -> dict[int, list[int]]:
        """Return the totals among these columns, each with the columns that it adds up, if that can be told."""
        used = {column: numbers for column in sorted(columns) if (numbers := self._numbers[column])}
        return find_total_columns(self.headers, used)

    def unconfirmed_numbers(self) -> list[Fault]:
        """Return an error for each column whose decimal mark rests only on columns that were never used as numbers."""
        return [
            self.cell_fault(self._cells[column].index(text), column, ambiguity)
            for column, (rests_on, text, ambiguity) in self._number_reader.provisional.items()
            if all(self._numbers[other] is None for other in rests_on)
        ]

    @cached_property
    def header_cells(self) -> "Table":
        """The headers that are not blank, as a table of one column, so that they read as cells do."""
        named = [column for column, header in enumerate(self.headers) if header]
        names = [self.headers[column] for column in named]
        grid = _HeaderGrid(self.grid, self.layout, named)
        return Table(grid, Layout(None, ("headers",), range(len(names)), [0], [names]), self._decimal)

    def row_number(self, row: int) -> int:
        """Return the row's number in the file, as a spreadsheet shows it."""
        return self.grid.row_numbers[self.layout.rows[row]]

    def row_place(self, row: int) -> str:
        """Return the file and the row, in words."""
        return self.grid.place(self.layout.rows[row])

    def row_excerpt(self, row: int) -> str:
        """Return the first cells of a row, for a message."""
        return excerpt(", ".join(cell_text(cells[row]) for cells in self._cells[:3]))

    def span(self, row: int, column: int | None = None) -> Span | None:
        """Return the span of a cell or a row, if the table is a text file."""
        return self.grid.span(self.layout.rows[row], None if column is None else self.layout.columns[column])

    def address(self, row: int, column: int) -> str:
        """Return a cell's address, such as `B4`."""
        return f"{column_letters(self.layout.columns[column])}{self.row_number(row)}"

    def address_note(self, row: int, column: int) -> str:
        """Return the address as a message adds it, or nothing if the table is no sheet of a workbook."""
        return f" (cell {self.address(row, column)})" if self.grid.sheet else ""

    def cell_place(self, row: int, column: int) -> str:
        """Return a cell's file, row and column in words."""
        header = self.headers[column]
        name = f"`{excerpt(header)}`" if header else column + 1
        if isinstance(self.grid, _HeaderGrid):
            name = self.grid.columns[row] + 1
        return f"{self.row_place(row)}, column {name}"

    def cell_fault(self, row: int, column: int, why: Unusable) -> Fault:
        """Return the error for a cell, with its place."""
        message = f"{self.cell_place(row, column)} {why.problem}{self.address_note(row, column)}"
        return self.grid.fault(message, why.hint, self.layout.rows[row], self.layout.columns[column])

    @cached_property
    def _columns_by_key(self) -> list[dict[str, list[int]]]:
        indexes: list[dict[str, list[int]]] = [{} for _ in _MATCHES]
        for key, index in zip(_MATCHES, indexes, strict=True):
            for column, header in enumerate(self.headers):
                if header:
                    index.setdefault(key(header), []).append(column)
        return indexes

    def _find_column(self, name: str) -> int:
        for key, index in zip(_MATCHES, self._columns_by_key, strict=True):
            columns = index.get(key(name), [])
            if len(columns) == 1:
                return columns[0]
            if columns:
                raise self._ambiguous_column(name, columns)
        raise self._header_fault(f"{self.label} has no column `{excerpt(name)}`", self._missing_column_hint(name))

    def _header_fault(self, message: str, hint: str) -> Fault:
        header = self.layout.header
        return Fault(message, hint=hint) if header is None else self.grid.fault(message, hint, header)

    def _ambiguous_column(self, name: str, columns: list[int]) -> Fault:
        first, second = columns[:2]
        message = f"`{name}` fits both column {first + 1} and column {second + 1} of {self.label}"
        if self.headers[first] == self.headers[second]:
            return self._header_fault(message, f"rename one, or take it by position, as in `[{first + 1}]`")
        return self._header_fault(message, f"spell the header exactly, as in `[{quoted(self.headers[first])}]`")

    def _missing_column_hint(self, name: str) -> str:
        # A matrix may lack thousands of columns. Searching for each would be slow, and only the first are shown.
        if name not in self._missing and len(self._missing) < 20:
            self._missing[name] = self._advice_on(name) or self._column_summary
        return self._missing.get(name, self._column_summary)

    def _advice_on(self, name: str) -> str | None:
        key = header_key(name)
        by_key = {header_key(header): header for header in reversed(self.headers) if header}
        # `Demand (units)` is too long to look like `demand`, but is surely meant.
        longer = [
            header
            for found, header in by_key.items()
            if found.startswith(key) and not found[len(key) : len(key) + 1].isalnum()
        ]
        if near := (longer[0] if longer else by_key.get(closest(key, by_key) or "")):
            is_word = name_key(near).replace(" ", "_").replace("-", "_").isidentifier()
            return f"did you mean `{near}`?" + ("" if is_word else f" Write it as `[{quoted(near)}]`")
        if self.layout.header is not None:
            for cells, number in zip(self.grid.rows[:HEADER_SEARCH_ROWS], self.grid.row_numbers, strict=False):
                if any(isinstance(cell, str) and header_key(cell) == key for cell in cells[:100]):
                    return f"row {number} has that name; if it is the header, add `header {number}` to the table"
        return None

    @cached_property
    def _column_summary(self) -> str:
        names = [excerpt(header) for header in self.headers if header]
        summary = (
            f"its columns are {listing(names, most=10)}"
            if names
            else "its columns have no names; take them by position, as in `r[1]`"
        )
        if len(self.headers) == 1 and names and self.grid.span(0):
            summary = f"its only column is `{excerpt(self.headers[0])}`; if it has more, add `separator` to the table"
        if self.grid.other_sheets:
            summary += f"; to read {listing(self.grid.other_sheets, last='or')} instead, add `sheet` to the table"
        return summary


class _HeaderGrid(Grid):
    """Places the rows of `Table.header_cells` in the header that they came from."""

    def __init__(self, grid: Grid, layout: Layout, named: list[int]) -> None:
        super().__init__(grid.label, usual_mark=grid.usual_mark, day_zero=grid.day_zero)
        self._grid = grid
        self._header = layout.header
        self.columns = [layout.columns[column] for column in named]

    def place(self, row: int) -> str:
        return f"the header of {self.label}"

    def span(self, row: int, column: int | None = None) -> Span | None:
        return None if self._header is None else self._grid.span(self._header, self.columns[row])
