"""A file's text, and places in it."""

from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple


class Source:
    """Decoded text, whose lines end in a line feed alone, under the path that the user knows it by."""

    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def line_starts(self) -> list[int]:
        """The offset of each line."""
        starts = [0]
        for line in self.text.split("\n")[:-1]:
            starts.append(starts[-1] + len(line) + 1)
        return starts

    def locate(self, offset: int) -> tuple[int, int]:
        """Return the line and column of an offset, both from 1. Columns count code points."""
        line = bisect_right(self.line_starts, offset)
        return line, offset - self.line_starts[line - 1] + 1

    def line_text(self, line: int) -> str:
        """Return a line, counted from 1, without its end."""
        start = self.line_starts[line - 1]
        end = self.text.find("\n", start)
        return self.text[start:] if end < 0 else self.text[start:end]

    def __repr__(self) -> str:
        return f"Source({self.path!r})"


class Span(NamedTuple):
    """A stretch of a source, by offsets in code points; the end is not part of it."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        """The text that is written there."""
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        """The line where it starts, from 1."""
        return self.source.locate(self.start)[0]

    @property
    def column(self) -> int:
        """The column where it starts, from 1."""
        return self.source.locate(self.start)[1]

    @property
    def place(self) -> str:
        """The place as `file:line`, for a message."""
        return f"{self.source.path}:{self.line}"

    def holds(self, other: "Span") -> bool:
        """Return whether the other span lies within this one."""
        return other.source is self.source and self.start <= other.start and other.end <= self.end

    def through(self, last: "Span") -> "Span":
        """Return the span from the start of this one to the end of `last`."""
        return Span(self.source, self.start, last.end)


NOWHERE = Span(Source("", ""), 0, 0)  # the place of what no file says
