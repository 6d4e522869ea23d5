"""Names, lists and columns of plain text. This module imports no numerical library."""

import os
import re
import shlex
import unicodedata
from collections.abc import Sequence


def printable(text: str) -> str:
    """Return the text without control characters, so that a name from a spreadsheet cannot drive the terminal."""
    return "".join(" " if c in "\t\n" else "\ufffd" if unicodedata.category(c) == "Cc" else c for c in text)


def display_width(text: str) -> int:
    """Return the number of columns that a text takes in a terminal."""
    return sum(
        0 if unicodedata.category(c) in ("Mn", "Me", "Cf") else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def aligned(rows: Sequence[Sequence[str]], alignment: str = "<", gap: int = 3) -> list[str]:
    """Return the rows as lines. `alignment` has `<` or `>` for each column; those past its end are on the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(display_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        space = " " * (width - display_width(cell))
        return cell + space if side == "<" else space + cell

    return [(" " * gap).join(map(padded, row, widths, alignment.ljust(len(row), ">"))).rstrip() for row in cells]


def named(name: str) -> str:
    """Return a user's name in quotation marks, so that a scenario called `today` cannot read as our own word."""
    return f"“{name}”"


def some(names: Sequence[str], most: int = 3) -> str:
    """Return the first few names, and a count of the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def in_prose(names: Sequence[str], most: int = 3) -> str:
    """Return the names for a sentence, as in "a, b and c". A long list is cut as by `some`."""
    if len(names) > most + 1:
        return some(names, most)
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def joined(*parts: str, by: str = ", ") -> str:
    """Join the parts that are not empty."""
    return by.join(part for part in parts if part)


def capitalized(text: str) -> str:
    """Return the text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    """Return the text with a capital and a full stop, or nothing if it is empty."""
    return f"{capitalized(text)}." if text else ""


def titled(title: str, unit: str) -> str:
    """Return the heading of a row, a column or an axis, with its unit if there is one."""
    return f"{title} ({unit})" if unit else title


def command_line(arguments: Sequence[str]) -> str:
    """Return a `scndlang` command that this system's shell splits into these arguments."""
    if os.name != "nt":
        return shlex.join(["scndlang", *arguments])
    return " ".join(["scndlang", *map(for_powershell, arguments)])


def for_powershell(argument: str) -> str:
    """Return an argument that PowerShell takes as text. So does cmd, unless it needs single quotes."""
    if re.fullmatch(r"[\w=./:\\+-]+", argument):
        return argument
    if re.search('[$`"“”„]|%.*%', argument) or argument.endswith("\\"):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", argument) + "'"
    return f'"{argument}"'
