"""The rows and sums of a model's tables, for `check --data` and the page."""

from collections.abc import Sequence

from scndlang.compiler.table_use import TableUse
from scndlang.report.wording.blocks import Block, Table

MOST_COLUMNS = 12  # of one table


def table_use_blocks(uses: Sequence[TableUse]) -> list[Block]:
    """Return one table of rows, and one of the sums of the columns that were read as numbers."""
    if not uses:
        return [["The model reads no tables."]]
    counts = [(use.name, use.source, f"{use.rows:,}", f"{use.unused:,}", use.first_unused or "") for use in uses]
    sums = [
        (use.name, column.name, _amount(column.total), _amount(column.used), f"{column.not_numbers:,}")
        for use in uses
        for column in use.columns[:MOST_COLUMNS]
    ]
    notes = [
        f"{use.name} has {len(use.columns) - MOST_COLUMNS:,} more; `check --data --json` lists them all."
        for use in uses
        if len(use.columns) > MOST_COLUMNS
    ]
    blocks: list[Block] = [Table([("Table", "From", "Rows read", "Not used", "First not used"), *counts], "<<>><")]
    if sums:
        header = "Table", "Column", "Sum of all rows", "Sum of used rows", "Not numbers"
        blocks.append(Table([header, *sums], "<<>>>", notes))
    return blocks


def _amount(number: float) -> str:
    """Return a sum with all its digits, as it is to be compared with a ledger's."""
    return f"{number + 0.0:,.13g}"
