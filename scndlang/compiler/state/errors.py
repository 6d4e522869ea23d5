"""Collects errors and warnings, and keeps one error from causing others."""

import re
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import Cell, Draft
from scndlang.compiler.state.steps import Env
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS
from scndlang.syntax import tree
from scndlang.syntax.forms import meant_word
from scndlang.text.diagnostics import Diagnostic, Fault, Label
from scndlang.text.names import closest, listing, name_key, spell
from scndlang.text.source import Span

PARTICULARS = re.compile(r'`[^`]*`|"[^"]*"|-?\d[\d,.]*')
SHOWN_ALIKE = 3
MOST_SUGGESTIONS = 50  # each compares a name with thousands
EVERYTHING = ("commodity", "type", "node", "lane", "scenario", "variable", "period", "decision", "recipe")
# The kind of name that each keyword declares. A "setting" is any value in a block.
DECLARES = {
    **dict.fromkeys(("material", "product"), "commodity"),
    **dict.fromkeys(("scenario", "hazard", "threat"), "scenario"),
    **{word: word for word in ("type", "option", "recipe", "lane", "outcome", "case")},
    "node": "setting",
    "periods": "period",
    "decide": "decision",
}


class AlreadyReported(Exception):
    """Something failed because of an earlier error, so it says nothing more."""


class Log:
    """The errors and warnings of one compilation."""

    def __init__(self) -> None:
        self._alike: dict[tuple[Span | None, str], dict[str, Diagnostic | None]] = {}
        self.errors = 0

    def add(self, diagnostic: Diagnostic) -> None:
        self.errors += diagnostic.severity == "error"
        alike = self._alike.setdefault((diagnostic.span, PARTICULARS.sub("", diagnostic.message)), {})
        alike.setdefault(diagnostic.message, diagnostic if len(alike) < SHOWN_ALIKE else None)

    @contextmanager
    def diverted(self) -> Iterator[list[Diagnostic]]:
        """Yield a list that, once the block has ended, holds what was logged in it. The log itself keeps none of it."""
        outer = self._alike, self.errors
        self._alike = {}
        diagnostics: list[Diagnostic] = []
        try:
            yield diagnostics
        finally:
            diagnostics += self.diagnostics([]) if self._alike else []
            self._alike, self.errors = outer

    def error(self, fault: Fault, fallback: Span | None = None) -> None:
        self.add(fault.diagnostic(fallback))

    def warn(self, message: str, span: Span | None, hint: str | None = None, *labels: Label) -> None:
        self.add(Diagnostic("warning", message, span, hint, labels))

    def diagnostics(self, file_order: list[str]) -> list[Diagnostic]:
        """Return the diagnostics in the order of the source."""
        result = []
        for alike in self._alike.values():
            shown = [d for d in alike.values() if d]
            if len(alike) > SHOWN_ALIKE:
                shown = [replace(shown[0], message=f"{shown[0].message} (and {len(alike) - 1:,} more like it)")]
            result += shown
        rank = {path: i for i, path in enumerate(dict.fromkeys(file_order))}
        return sorted(result, key=lambda d: (rank.get(d.file or "", len(rank)), d.span.start if d.span else 0))


class Failures:
    """Reports failed statements, and remembers what they would have declared, so that nothing else misses it."""

    def __init__(self, log: Log) -> None:
        self.lost_kinds: set[str] = set()  # any name of these kinds may be missing
        self.lost_names: set[str] = set()  # the keys of the names that surely are
        self.checks: dict[object, Span] = {}  # the `check` that failed, by the cell or the message
        self._log = log
        self._failed: set[Span] = set()
        self._held: list[tuple[str | None, Diagnostic]] = []
        self._suggestions = 0

    def report(self, failure: Exception, span: Span | None) -> None:
        """Log a Fault, at `span` if it has no place of its own. AlreadyReported is ignored."""
        if isinstance(failure, Fault):
            self._log.error(failure, span)
            ceilings.ERRORS.check(self._log.errors, span)

    def fail(self, failure: Exception, statement: tree.Syntax, owner: Draft | None) -> None:
        """Report a failed statement, and note what it would have declared."""
        self.report(failure, statement.span)
        if owner is not None:
            owner.flawed = True
        if statement.span not in self._failed:
            self._failed.add(statement.span)
            _note_failed(statement, self.lost_kinds, self.lost_names)

    def unknown(self, kind: str, name: str, value: Any, span: Span, known: Iterable[str], hint: str) -> Exception:
        """Return the error for an unknown name, or AlreadyReported if an earlier error explains it."""
        if kind in self.lost_kinds or name_key(name) in self.lost_names:
            return AlreadyReported()
        self._suggestions += 1
        known = list(known) if self._suggestions <= MOST_SUGGESTIONS else []
        meant = closest(name, known)
        if not meant and 0 < len(known) <= 6 and kind != "variable":
            hint += f"; the model has {listing(known)}"
        message = f"unknown {kind} `{name[:80]}`"
        labels = []
        if type(value) is Cell:
            message += f" in {value.table.cell_place(*value[1:])}{value.table.address_note(*value[1:])}"
            labels = [Label(place, "read here") for place in [value.table.span(value.row, value.column)] if place]
        is_literal = span.text.strip('"') == name
        replacement = spell(meant) if meant and is_literal else None
        return Fault(message, span, f"did you mean `{meant}`?" if meant else hint, labels, replacement)

    @contextmanager
    def unless_misspelt(self, type_name: str | None) -> Iterator[None]:
        """Hold back a node block's errors until the types are known: `senario a { … }` is no node's block."""
        with self._log.diverted() as held:
            yield
        self._held += [(type_name, diagnostic) for diagnostic in held]

    def release_held(self, types: Container[str]) -> None:
        """Log the errors that were held back, except those in the block of a misspelt statement."""
        for type_name, diagnostic in self._held:
            is_typo = type_name and name_key(type_name) not in types and meant_word(type_name, STATEMENTS)
            if not is_typo or not self._log.errors:
                self._log.add(diagnostic)

    def together(self, readers: Iterable[Callable[[Env], Any]], env: Env) -> list[Any]:
        """Return the values of independent parts of a statement, so that one's fault does not hide another's."""
        values = []
        failures = []
        for read in readers:
            try:
                values.append(read(env))
            except (Fault, AlreadyReported) as failure:
                failures.append(failure)
        for later in failures[1:]:
            self.report(later, None)
        if failures:
            raise failures[0]
        return values


def too_deep(span: Span | None) -> Fault:
    """Return the error for an expression that exhausts the stack."""
    return Fault(
        "this passes the limit on how long or deep an expression may be", span, "use `sum(… for …)`, or split it"
    )


def _note_failed(statement: tree.Syntax, kinds: set[str], names: set[str]) -> None:
    """Add the kinds of which any name may be lost, and the keys of the names that surely are."""
    for part in statement.walk():
        match part:
            case tree.DeclareNodes():
                _note_declaration("node", part.names, kinds, names)
            case tree.Declare():
                _note_declaration(DECLARES[part.keyword.text], part.names, kinds, names)
            case tree.DeclareLanes():
                kinds.add("lane")
            case tree.Periods():
                kinds.add("period")
            case tree.Decide():
                kinds.add("decision")
                names.update(name_key(name.span.text.split("[")[0]) for name in part.names)
            case tree.Measure() | tree.Report() | tree.Charge():
                names.add(name_key(part.name.span.text))
            case tree.Property() if part.name.span.text not in PROPERTIES:
                names.add(name_key(part.name.span.text))
            case tree.Include():
                kinds.update(EVERYTHING)
            case tree.Broken():
                _note_words(part.words, kinds, names)


def _note_declaration(kind: str, declared: tree.Names, kinds: set[str], names: set[str]) -> None:
    kinds.add("scenario" if kind == "scenario" else "setting")
    for name in declared if kind != "setting" else ():
        if isinstance(name, tree.Word | tree.Number) or _is_plain_string(name):
            names.add(name_key(name.span.text.strip('"')))
        else:
            kinds.add(kind)


def _note_words(words: tuple[str, ...], kinds: set[str], names: set[str]) -> None:
    head = words[0] if words else ""
    # A name with spaces or hyphens and no quotes was read as several words.
    runs = (words[i : i + n] for n in range(1, 5) for i in range(min(len(words), 1_000)))
    names.update(name_key(joint.join(run).strip("“”„‘’'")) for run in runs for joint in " -")
    kinds.add("setting")
    is_computed = bool({".", "[", "{"} & set(words))
    if head == "include":
        kinds.update(EVERYTHING)
    elif head in ("lane", "scenario", "hazard", "periods", "decide") or (
        is_computed and head in ("material", "product")
    ):
        kinds.add(DECLARES[head])
    elif is_computed and not {"for", "require", "let", "node"} & set(words):
        kinds.add("node")


def _is_plain_string(name: tree.Expression) -> bool:
    return isinstance(name, tree.String) and all(isinstance(part, str) for part in name.parts)
