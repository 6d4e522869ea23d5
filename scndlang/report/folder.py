from scndlang.report.facts.answer import TABLES  # noqa: F401
