"""How large a table may be. The limits keep reading within about 1 GB of memory."""

from scndlang.text.diagnostics import Fault

MOST_FILE_BYTES = 64 * 2**20
MOST_UNPACKED_BYTES = 256 * 2**20
MOST_WORKBOOK_MEMORY = 900 * 2**20
MOST_WORKBOOK_SECONDS = 120
MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_CELLS = 5_000_000


def over_limit(label: str, most: int, what: str) -> Fault:
    """Return the error for a table with too many of `what`."""
    return Fault(
        f"{label} has more than the limit of {most:,} {what}",
        hint="leave out what the model does not use, or split the table",
    )


def check_size(label: str, rows: int, columns: int) -> None:
    """Raise Fault for a table that is too large."""
    if rows > MOST_ROWS:
        raise over_limit(label, MOST_ROWS, "rows")
    if columns > MOST_COLUMNS:
        raise over_limit(label, MOST_COLUMNS, "columns")
    if rows * columns > MOST_CELLS:
        raise over_limit(label, MOST_CELLS, "cells")
