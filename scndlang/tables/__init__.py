"""Rows from CSV files, workbooks and data frames."""

from scndlang.tables.files import read_table
from scndlang.tables.frames import table_from_frame
from scndlang.tables.options import NO_HEADER, TableOptions
from scndlang.tables.table import Table

__all__ = ["NO_HEADER", "Table", "TableOptions", "read_table", "table_from_frame"]
