from scndlang.report.output.folder import TABLES, design_text  # noqa: F401
