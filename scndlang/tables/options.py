"""The clauses of a `table` statement."""

from dataclasses import dataclass, replace

from scndlang.tables.limits import MOST_ROWS
from scndlang.text.decoding import codec_named
from scndlang.text.diagnostics import Fault


@dataclass(frozen=True)
class TableOptions:
    """What the user said about a file. What is None is worked out from the file."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None  # the row of the column names, from 1

    def checked(self) -> "TableOptions":
        """The same options in the spelling that the readers use. Raises Fault for a value that makes no sense."""
        if self.decimal not in (None, ".", ","):
            raise Fault(f"`{self.decimal}` is not a decimal mark", hint='write `decimal "."` or `decimal ","`')
        return replace(
            self,
            encoding=None if self.encoding is None else _codec(self.encoding),
            separator=None if self.separator is None else _separator(self.separator),
            header=None if self.header is None else _row_number(self.header),
        )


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
