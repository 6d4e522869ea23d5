from scndlang.report.html.layouts import layouts  # noqa: F401
