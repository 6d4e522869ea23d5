"""The paragraphs, tables and key figures of an analysis, which the terminal, a notebook and a page all show."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scndlang.report.wording.text import aligned, in_prose, named, printable


class Table(NamedTuple):
    """A table whose first row is the header. `alignment` has `<` or `>` for each column."""

    rows: Sequence[Sequence[str]]
    alignment: str
    notes: Sequence[str] = ()  # on what is left out
    marked: Sequence[int] = ()  # rows that a page highlights


Block = Table | list[str]  # a table, or the lines of a paragraph


class Summary(NamedTuple):
    """The top of a page."""

    headline: str
    figures: Sequence[tuple[str, str, str]] = ()  # a label, a value and a note
    setting: str = ""  # what the figures rest on


def breach_phrase(rules: Sequence[str]) -> str:
    """Return that the rules of these names are broken, as in "breaks the rule “dual”", or nothing for none."""
    names = in_prose([named(rule) for rule in rules], 2)
    return names and f"breaks the {'rule' if len(rules) == 1 else 'rules'} {names}"


def as_text(blocks: Iterable[Block]) -> str:
    """Return the blocks as a terminal shows them."""
    parts = (_table_lines(block) if isinstance(block, Table) else block for block in blocks)
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)


def _table_lines(table: Table) -> list[str]:
    return [f"  {line}".rstrip() for line in (*aligned(table.rows, table.alignment, gap=2), *table.notes)]
