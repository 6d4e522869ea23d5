"""Collects diagnostics, summing up those that a loop repeats."""

import re
from dataclasses import replace

from scndlang.text.diagnostics import Diagnostic, Fault, Label
from scndlang.text.source import Span

PARTICULARS = re.compile(r'`[^`]*`|"[^"]*"|-?\d[\d,.]*')
SHOWN_ALIKE = 3


class AlreadyReported(Exception):
    """Something failed because of an earlier error, so it says nothing more."""


class Log:
    """The errors and warnings of one compilation."""

    def __init__(self) -> None:
        self._alike: dict[tuple[Span | None, str], dict[str, Diagnostic | None]] = {}
        self.errors = 0

    def __bool__(self) -> bool:
        return bool(self._alike)

    def add(self, diagnostic: Diagnostic) -> None:
        self.errors += diagnostic.severity == "error"
        alike = self._alike.setdefault((diagnostic.span, PARTICULARS.sub("", diagnostic.message)), {})
        alike.setdefault(diagnostic.message, diagnostic if len(alike) < SHOWN_ALIKE else None)

    def error(self, fault: Fault, fallback: Span | None = None) -> None:
        self.add(fault.diagnostic(fallback))

    def warn(self, message: str, span: Span | None, hint: str | None = None, *labels: Label) -> None:
        self.add(Diagnostic("warning", message, span, hint, labels))

    def diagnostics(self, file_order: list[str]) -> list[Diagnostic]:
        """In the order of the source."""
        result = []
        for alike in self._alike.values():
            shown = [d for d in alike.values() if d]
            if len(alike) > SHOWN_ALIKE:
                shown = [replace(shown[0], message=f"{shown[0].message} (and {len(alike) - 1:,} more like it)")]
            result += shown
        rank = {path: i for i, path in enumerate(dict.fromkeys(file_order))}
        return sorted(result, key=lambda d: (rank.get(d.file or "", len(rank)), d.span.start if d.span else 0))
