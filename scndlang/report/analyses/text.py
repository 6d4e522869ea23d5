"""Lines and tables that the terminal, a notebook and a page all show, and the phrases that the analyses share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scndlang.network.linear import Rule
from scndlang.report.facts.figures import Units
from scndlang.report.wording.numbers import UNKNOWN, figure, share
from scndlang.report.wording.text import aligned, titled

# The analyses still import these from here.
__all__ = ["UNKNOWN", "Units", "figure", "share", "titled"]


class Table(NamedTuple):
    """The first row is the header. `alignment` has `<` or `>` for each column."""

    rows: Sequence[Sequence[str]]
    alignment: str
    note: str = ""  # on what is left out
    marked: Sequence[int] = ()  # rows that a page highlights


Block = Table | list[str]  # a table, or the lines of a paragraph


def as_text(blocks: Iterable[Block]) -> str:
    """For the terminal."""
    parts = (_table_lines(block) if isinstance(block, Table) else block for block in blocks)
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _table_lines(table: Table) -> list[str]:
    return [f"  {line}" for line in (*aligned(table.rows, table.alignment, gap=2), table.note) if line]


def rule_names(rules: Iterable[Rule]) -> list[str]:
    """Each statement once, by its label or else its place."""
    return list(dict.fromkeys(rule.label or rule.span.place for rule in rules))
