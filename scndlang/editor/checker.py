"""Keeps the checks of the open files up to date, and publishes their diagnostics."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from scndlang.editor.analysis import Analysis, analyse, errors_elsewhere
from scndlang.editor.positions import Positions
from scndlang.editor.store import Store, in_background
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.source import Source, Span

POLL_SECONDS = 0.5  # we look at the files ourselves, as many editors cannot watch them
MOST_DIAGNOSTICS = 500  # in one file
SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}


@dataclass
class Document:
    """An open file, and what its checks found."""

    version: int | None = None
    latest: Analysis | None = None
    last_sound: Analysis | None = None  # without errors, so it knows every name
    check: asyncio.Task[None] | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)  # of all the files of its model

    @property
    def is_checking(self) -> bool:
        return self.check is not None and not self.check.done()


def to_protocol(diagnostic: Diagnostic, span: Span, positions: Positions) -> types.Diagnostic:
    """Return a diagnostic as the protocol carries it."""
    related = [types.DiagnosticRelatedInformation(positions.location(at), text) for at, text in diagnostic.labels]
    return types.Diagnostic(
        positions.range(span),
        diagnostic.message + (f"\n{diagnostic.hint}" if diagnostic.hint else ""),
        SEVERITIES[diagnostic.severity],
        source="scndlang",
        related_information=related or None,
    )


class Checker:
    """Runs a check for each open file whenever it, or a file that it reads, changes."""

    def __init__(self, server: LanguageServer, positions: Positions) -> None:
        self.server = server
        self.positions = positions
        self.store = Store()
        self.documents: dict[Path, Document] = {}
        self.on_change: Callable[[], None] = lambda: None
        self.more_diagnostics: Callable[[], Iterable[Diagnostic]] = tuple
        self._published: dict[Path, list[types.Diagnostic]] = {}

    def edit(self, path: Path, text: str, version: int | None) -> None:
        self.store.open[path] = Source(str(path), text)
        self.documents.setdefault(path, Document()).version = version
        self.start(path)
        self._text_changed(path)

    def close(self, path: Path) -> None:
        self.store.open.pop(path, None)
        if (document := self.documents.pop(path, None)) and document.check:
            document.check.cancel()
        self._text_changed(path)
        self.store.forget_all_but({p for d in self.documents.values() if d.latest for p in d.latest.files.read})
        self.publish()

    def _text_changed(self, path: Path) -> None:
        for other, document in self.documents.items():
            if other != path and (document.latest is None or path in document.latest.files.texts):
                self.start(other, after=self.documents.get(path))
        self.on_change()

    def saved(self) -> None:
        """Handle a saved file. A file with faults may have become part of a model."""
        for path, document in self.documents.items():
            if document.diagnostics and not document.is_checking:
                self.start(path)

    def start(self, path: Path, after: Document | None = None) -> None:
        document = self.documents[path]
        if document.check:
            document.check.cancel()
        document.check = asyncio.ensure_future(self._check(path, document, after.check if after else None))

    async def _check(self, path: Path, document: Document, first: asyncio.Task[None] | None) -> None:
        if first:  # the file that is being typed in
            await asyncio.wait([first])
        try:
            analysis = await in_background(partial(analyse, path, self.store))
        except Exception as error:
            logging.getLogger(__name__).exception("checking %s failed", path)
            message = f"internal error: {type(error).__name__}: {error}"
            hint = "please report this fault of scndlang"
            document.diagnostics = [Diagnostic("error", message, Span(self.store.open[path], 0, 0), hint)]
            document.latest = None
        else:
            document.latest = analysis
            document.diagnostics = [*analysis.diagnostics, *errors_elsewhere(analysis)]
            if analysis.compilation.network is not None:
                document.last_sound = analysis
        self.publish(path)
        self.on_change()

    async def current(self, path: Path, patience: float | None) -> Analysis | None:
        """Return the check of the text as it is now, if that is done within so many seconds."""
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                while (document := self.documents.get(path)) and document.check and document.is_checking:
                    await asyncio.wait([document.check])
                return document.latest if document else None
        return None

    async def watch(self) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            for path, document in list(self.documents.items()):
                analysis = document.latest
                if analysis and not document.is_checking and not await in_background(analysis.files.are_current):
                    if path in self.documents and document.latest is analysis and not document.is_checking:
                        self.start(path)
                    self.on_change()

    def placed_diagnostics(self) -> dict[Path, list[tuple[Diagnostic, Span]]]:
        """Return the diagnostics of each file, once each.

        A file may belong to several open models, which mostly find the same.
        """
        found: dict[Path, dict[object, tuple[Diagnostic, Span]]] = {}
        reports = [(d, path) for path, document in self.documents.items() for d in document.diagnostics]
        for diagnostic, reporter in (*reports, *((d, None) for d in self.more_diagnostics())):
            span = diagnostic.span or (Span(self.store.open[reporter], 0, 0) if reporter else None)
            if span and self.store.open.get(Path(span.source.path), span.source).text == span.source.text:
                key = span.start, span.end, diagnostic.message
                found.setdefault(Path(span.source.path), {}).setdefault(key, (diagnostic, span))
        return {path: list(placed.values()) for path, placed in found.items()}

    def publish(self, checked: Path | None = None) -> None:
        placed = self.placed_diagnostics()
        for path in {*placed, *self._published, *filter(None, [checked])}:
            document = self.documents.get(path)
            if path != checked and document and document.is_checking:
                continue
            worst_first = sorted(placed.get(path, []), key=lambda pair: pair[0].severity != "error")
            diagnostics = [to_protocol(*pair, self.positions) for pair in worst_first[:MOST_DIAGNOSTICS]]
            if path == checked or diagnostics != self._published.get(path, []):
                self._published[path] = diagnostics
                uri = self.positions.uri(path)
                version = document.version if document else None
                self.server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, diagnostics, version))
