"""What a command says beside its answer: diagnostics with their source lines, and the progress of a solve."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from scndlang.report.wording.text import display_width, printable
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.numbers import amount, percent
from scndlang.text.source import Span

if TYPE_CHECKING:
    from scndlang.solve.control import Progress

Paint = Callable[[str, str], str]  # text and a colour's name
WIDEST = 110  # characters of a long line that are shown


def render(diagnostic: Diagnostic, paint: Paint = lambda text, _: text) -> str:
    """Return a diagnostic as a terminal shows it: the source line, a marker under the fault, and how to fix it."""
    colour = "red" if diagnostic.severity == "error" else "yellow"
    lines = [f"{paint(diagnostic.severity, colour)}: {printable(diagnostic.message)}"]
    places = [(diagnostic.span, "^", "", colour)] if diagnostic.span and not diagnostic.cell else []
    places += [(span, "-", message, "blue") for span, message in diagnostic.labels]
    margin = " " * max((len(str(span.line)) for span, *_ in places), default=0)
    for span, marker, message, marker_colour in places:
        text, before, marked = _excerpt(span)
        underline = " " * before + paint(f"{marker * marked} {printable(message)}".rstrip(), marker_colour)
        lines += [
            f"{margin}{paint('-->', 'blue')} {printable(span.source.path)}:{span.line}:{span.column}",
            f"{paint(f'{span.line:>{len(margin)}} |', 'blue')} {text}".rstrip(),
            f"{margin} {paint('|', 'blue')} {underline}",
        ]
    if diagnostic.hint:
        lines.append(f"{margin} {paint('= hint:', 'cyan')} {printable(diagnostic.hint)}")
    return "\n".join(lines)


def _excerpt(span: Span) -> tuple[str, int, int]:
    """Return the span's first line, the width before its marked part, and the width of that part."""
    line = span.source.line_text(span.line)
    start = span.column - 1
    first = max(0, start - WIDEST // 2) if len(line) > WIDEST else 0
    text = printable(line[first : first + WIDEST])
    before = text[: start - first]
    marked = text[start - first : start - first + span.end - span.start]
    lead = "…" if first > 0 else ""
    tail = "…" if first + WIDEST < len(line) else ""
    return lead + text + tail, display_width(lead + before), max(1, display_width(marked))


def progress_line(progress: Progress) -> str:
    """Return the time, the stage and the figures that are known, on one line."""
    parts = [f"{progress.seconds:.0f} s", progress.stage]
    parts += [
        f"{name} {amount(x)}" for name, x in (("best", progress.objective), ("bound", progress.bound)) if x is not None
    ]
    parts += [f"gap {percent(progress.gap)}"] if progress.gap is not None else []
    parts += [f"{count:,} {name}" for name, count in (("paths", progress.paths), ("nodes", progress.nodes)) if count]
    return " · ".join(parts)
