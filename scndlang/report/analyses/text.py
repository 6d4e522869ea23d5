"""Plain tables and phrases for the terminal."""

from collections.abc import Sequence

from scndlang.report.diagnostics import display_width
from scndlang.text.numbers import amount, percent

UNKNOWN = "-"


def table(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """`alignment` has `<` or `>` for each column. Wide scripts line up too."""
    rows = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        space = " " * (width - display_width(cell))
        return cell + space if side == "<" else space + cell

    return [("  " + "  ".join(map(padded, row, widths, alignment))).rstrip() for row in rows]


def figure(number: float | None) -> str:
    return UNKNOWN if number is None else amount(number)


def share(number: float | None) -> str:
    return UNKNOWN if number is None else percent(number)


def state(value: str | float | None) -> str:
    return value if isinstance(value, str) else figure(value)


def subject(kind: str, name: str) -> str:
    return f"expansion of {name}" if kind == "expansion" else name
