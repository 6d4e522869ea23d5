"""Reads a sheet of an Excel or OpenDocument workbook."""

from scndlang.tables.workbooks.isolation import read_workbook

__all__ = ["read_workbook"]
