"""The one record for everything that we tell a user about their model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from scndlang.text.source import Span

Severity = Literal["error", "warning"]


class Label(NamedTuple):
    """A second place that bears on a diagnostic."""

    span: Span
    message: str


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning, with its place and a remedy."""

    severity: Severity
    message: str
    span: Span | None = None
    hint: str | None = None
    labels: tuple[Label, ...] = ()
    replacement: str | None = None  # text for the span that would correct the fault
    cell: str | None = None  # such as `Sites!B4`, where a `check` has found the fault in a workbook

    @property
    def file(self) -> str | None:
        """The path as the user knows it; None if it has no place."""
        return self.span.source.path if self.span else None

    @property
    def line(self) -> int | None:
        """The line where it starts, from 1."""
        return self.span.line if self.span else None

    @property
    def column(self) -> int | None:
        """The column where it starts, from 1, in code points."""
        return self.span.column if self.span else None

    def to_dict(self) -> dict[str, Any]:
        """Return the diagnostic as `--json` shows it."""
        return {
            "severity": self.severity,
            "message": self.message,
            "hint": self.hint,
            "file": self.file,
            "line": self.line,
            "column": self.column,
            "related": [
                {"message": message, "file": span.source.path, "line": span.line, "column": span.column}
                for span, message in self.labels
            ],
        } | ({"cell": self.cell} if self.cell else {})

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}:{self.column}: " if self.span and not self.cell else ""
        return f"{place}{self.severity}: {self.message}" + (f" ({self.hint})" if self.hint else "")


class ModelError(Exception):
    """The model or its data is wrong. `diagnostics` holds every error and warning."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = list(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(str(d) for d in self.diagnostics if d.severity == "error")


class Fault(Exception):
    """One mistake of the user's, on its way to whoever collects the diagnostics and knows a fallback span."""

    def __init__(
        self,
        message: str,
        span: Span | None = None,
        hint: str | None = None,
        labels: Iterable[Label] = (),
        replacement: str | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.span = span
        self.hint = hint
        self.labels = tuple(labels)
        self.replacement = replacement

    def diagnostic(self, fallback: Span | None = None) -> Diagnostic:
        """Return the fault as an error, placed at `fallback` if it has no span of its own."""
        return Diagnostic("error", self.message, self.span or fallback, self.hint, self.labels, self.replacement)


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    """Return whether any diagnostic is more than a warning."""
    return any(d.severity == "error" for d in diagnostics)
