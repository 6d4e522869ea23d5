"""Chooses the reader for a file, by its contents: exports often carry the wrong extension."""

from pathlib import Path

from scndlang.tables.delimited import read_delimited
from scndlang.tables.layout import find_layout
from scndlang.tables.limits import MOST_FILE_BYTES
from scndlang.tables.options import TableOptions
from scndlang.tables.table import Table
from scndlang.text.decoding import read_bytes
from scndlang.text.diagnostics import Fault

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_SIGNATURES = {
    b"PAR1\x15": ("a Parquet file", "save it as CSV, or pass it as a data frame from Python"),
    b"\x1f\x8b": ("compressed", "unpack it first"),
    b"%PDF-": ("a PDF document", "export the table as CSV or .xlsx"),
}


def read_table(path: Path, options: TableOptions, shown: str) -> Table:
    """Read a table from a file, which messages call `shown`. Raises Fault for whatever is wrong with the file."""
    options = options.checked()
    data = read_bytes(path, shown, MOST_FILE_BYTES)
    for signature, (kind, hint) in _OTHER_SIGNATURES.items():
        if data.startswith(signature):
            raise Fault(f"{shown} is {kind}, not a CSV file or a workbook", hint=hint)
    if data.startswith(_WORKBOOK_SIGNATURES):
        # Imported late, so that a model without workbooks starts sooner.
        from scndlang.tables.workbooks import read_workbook

        _refuse_clauses(shown, "a workbook", encoding=options.encoding, separator=options.separator)
        grid = read_workbook(data, options.sheet, shown)
    else:
        _refuse_clauses(shown, "a text file", sheet=options.sheet)
        grid = read_delimited(data, options, shown)
    return Table(grid, find_layout(grid, options), options.decimal)


def _refuse_clauses(shown: str, kind: str, **clauses: str | None) -> None:
    for clause, value in clauses.items():
        if value is not None:
            raise Fault(f"`{clause}` does not apply to {shown}, which is {kind}", hint=f"leave out `{clause}`")
