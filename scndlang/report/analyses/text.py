"""Lines and tables that the terminal, a notebook and a page all show, and the phrases that the analyses share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.report.diagnostics import display_width
from scndlang.text.numbers import amount, percent

UNKNOWN = "-"


class Table(NamedTuple):
    """The first row is the header. `alignment` has `<` or `>` for each column."""

    rows: Sequence[Sequence[str]]
    alignment: str
    note: str = ""  # on what is left out
    marked: Sequence[int] = ()  # rows that a page highlights


class Units(NamedTuple):
    """From the model's `unit` statements; empty where it has none."""

    money: str
    demand: str  # only if all demand has the same

    @classmethod
    def of(cls, network: Network) -> "Units":
        """Those of this network."""
        labels = network.labels
        wanted = np.unique(network.balances.commodity[list(network.balances.demand_spans)]).tolist()
        units = {labels.commodities.get(commodity, "") for commodity in wanted}
        return cls(labels.money or "", units.pop() if len(units) == 1 else "")


def titled(title: str, unit: str) -> str:
    """The heading of a row, a column or an axis."""
    return f"{title} ({unit})" if unit else title


Block = Table | list[str]  # a table, or the lines of a paragraph


def as_text(blocks: Iterable[Block]) -> str:
    """For the terminal."""
    parts = (_table_lines(block) if isinstance(block, Table) else block for block in blocks)
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _table_lines(table: Table) -> list[str]:
    """Wide scripts line up too."""
    rows = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in table.rows]
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        space = " " * (width - display_width(cell))
        return cell + space if side == "<" else space + cell

    lines = [("  " + "  ".join(map(padded, row, widths, table.alignment))).rstrip() for row in rows]
    return [*lines, f"  {table.note}"] if table.note else lines


def figure(number: float | None, unit: str = "") -> str:
    """An amount that may not be known."""
    return UNKNOWN if number is None else f"{amount(number)} {unit}".rstrip()


def share(number: float | None) -> str:
    """A percentage that may not be known."""
    return UNKNOWN if number is None else percent(number)


def rule_names(rules: Iterable[Rule]) -> list[str]:
    """Each statement once, by its label or else its place."""
    return list(dict.fromkeys(rule.label or rule.span.place for rule in rules))
