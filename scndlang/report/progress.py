from scndlang.report.terminal.messages import progress_line  # noqa: F401
