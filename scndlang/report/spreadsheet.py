from scndlang.report.workbook.sheets import write_csv  # noqa: F401
