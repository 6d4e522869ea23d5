"""A model's own text, with the answer in comments beside its statements."""

import re
from collections import defaultdict

from scndlang.compiler.compilation import Compilation
from scndlang.network.threats import without_sets
from scndlang.report.facts.provenance import Provenance
from scndlang.report.wording.notes import statement_notes
from scndlang.report.wording.phrases import sample_text, verdict
from scndlang.report.wording.provenance import settings_text
from scndlang.report.wording.text import display_width, joined, printable
from scndlang.solve.run import Result
from scndlang.syntax import tree
from scndlang.text.source import Source, Span

MARK = "#=>"
WIDEST_ALIGNED = 72  # a longer line does not push its neighbours' notes to the right
_OURS = re.compile(rf"(?:^|(?<=  )){MARK}(?: |$)")


def annotate(compilation: Compilation, result: Result, provenance: Provenance) -> str:
    """Return the model with its notes. Included files follow as comments, so that no statement counts twice."""
    notes: dict[Source, dict[Span, str]] = defaultdict(dict)
    for span, text in statement_notes(compilation, result).items():
        notes[span.source][span] = text
    modules = compilation.context.modules
    given = _given(modules)
    own = []
    included = []
    for module in modules:
        lines = _annotated(module, notes[module.source])
        path = printable(module.source.path)
        if module.source in given:
            own += [f"{MARK} file: {path}", *lines] if len(given) > 1 else lines
        else:
            included += [f"{MARK} {line}".rstrip() for line in ("", f"included: {path}", *lines)]
    expected = (
        "quantities are expected values" if result.accounts and len(without_sets(result.network).scenarios) > 1 else ""
    )
    heading = joined(verdict(result), settings_text(provenance), sample_text(result), expected, by="; ")
    return "\n".join([f"{MARK} {printable(heading)}", *own, *included]) + "\n"


def _given(modules: list[tree.Module]) -> list[Source]:
    """Return the files that no other includes. The modules are in the order of reading."""
    waiting = modules[::-1]
    given = []

    def skip_includes(module: tree.Module) -> None:
        for part in module.block.walk():
            if isinstance(part, tree.Include) and waiting:
                # A file that is included under a false condition need not exist.
                ending = part.path.parts[-1] if part.path.parts else ""
                if not isinstance(ending, str) or waiting[-1].source.path.endswith(re.split(r"[/\\]", ending)[-1]):
                    skip_includes(waiting.pop())

    while waiting:
        given.append(waiting[-1].source)
        skip_includes(waiting.pop())
    return given


def _annotated(module: tree.Module, notes: dict[Span, str]) -> list[str]:
    lines = _without_notes(module)
    rules = {part.span for part in module.block.walk() if isinstance(part, tree.Require)}
    beside: dict[int, list[Span]] = defaultdict(list)
    for span in notes:
        earlier = beside[span.line]
        # A block on one line is summed up by its statement's note.
        if not earlier or span.start >= earlier[-1].end or span in rules:
            earlier.append(span)
    widths = {number: display_width(lines[number].expandtabs()) for number in beside}
    paragraphs: list[list[int]] = [[]]
    for number, line in lines.items():
        if number in beside:
            paragraphs[-1].append(number)
        elif not line.strip():
            paragraphs.append([])
    for numbers in paragraphs:
        column = max((widths[number] for number in numbers if widths[number] <= WIDEST_ALIGNED), default=0)
        for number in numbers:
            padding = " " * (2 + max(0, column - widths[number]))
            lines[number] += f"{padding}{MARK} {'; '.join(notes[span] for span in beside[number])}"
    return list(lines.values())


def _without_notes(module: tree.Module) -> dict[int, str]:
    """Return the lines by number, without what an earlier annotation added."""
    lines = dict(enumerate(module.source.text.removesuffix("\n").split("\n"), 1))
    for comment in module.comments:
        if ours := _OURS.search(comment.text):
            lines[comment.line] = lines[comment.line][: comment.column - 1 + ours.start()].rstrip(" ")
            if not lines[comment.line].strip():
                del lines[comment.line]
    return lines
