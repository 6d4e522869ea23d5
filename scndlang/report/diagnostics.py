from scndlang.report.terminal.messages import render  # noqa: F401
from scndlang.report.wording.text import printable  # noqa: F401
