from scndlang.report.output.files import Content, OutputError, check_results, write_results  # noqa: F401
