"""The clauses of a `table` statement."""

from dataclasses import dataclass, replace

from scndlang.tables.limits import MOST_ROWS
from scndlang.tables.ranges import Block, parse_range
from scndlang.text.decoding import codec_named
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key

NO_HEADER = 0  # `header none`


@dataclass(frozen=True)
class TableOptions:
    """What the user said about a file. What is None is worked out from the file."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None  # the row of the column names, from 1; or NO_HEADER
    range: str | None = None  # such as "B4:H90"

    @property
    def block(self) -> Block | None:
        """The cells that `range` names."""
        return None if self.range is None else parse_range(self.range)

    @property
    def first_row(self) -> int | None:
        """Where the table starts, if the user said so."""
        return self.header or (block.rows.start if (block := self.block) else None)

    def checked(self) -> "TableOptions":
        """Return the same options in the spelling that the readers use.

        Raises Fault for a value that makes no sense.
        """
        if self.decimal not in (None, ".", ","):
            raise Fault(f"`{self.decimal}` is not a decimal mark", hint='write `decimal "."` or `decimal ","`')
        return replace(
            self,
            encoding=None if self.encoding is None else _codec(self.encoding),
            separator=None if self.separator is None else _separator(self.separator),
            header=self.header if self.header in (None, NO_HEADER) else _row_number(self.header),
            sheet=self._sheet(),
        )

    def _sheet(self) -> str | None:
        of_range = block.sheet if (block := self.block) else None
        if of_range and self.sheet and name_key(of_range) != name_key(self.sheet):
            raise Fault(f"`range` names the sheet `{of_range}`, and `sheet` names `{self.sheet}`", hint="keep one")
        return of_range if self.sheet is None else self.sheet


def _codec(name: str) -> str:
    if codec := codec_named(name):
        return codec
    raise Fault(
        f"`{name}` is not a known encoding",
        hint='common ones are "utf-8", "utf-16", "windows-1252", "windows-1250", "shift-jis" and "gbk"',
    )


def _separator(text: str) -> str:
    if text.lower() in ("tab", "\\t"):
        return "\t"
    if len(text) != 1 or text.isalnum() or text in '"\r\n\0':
        raise Fault(f"`{text}` cannot separate columns", hint='give one character, such as ";" or "|", or "tab"')
    return text


def _row_number(number: float) -> int:
    if not 1 <= number <= MOST_ROWS or number != int(number):
        raise Fault(f"`header` takes the number of the row with the column names, from 1 to {MOST_ROWS:,}")
    return int(number)
