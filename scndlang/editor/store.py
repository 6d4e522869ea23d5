"""The files as the editor sees them, with unsaved text first, and the background work that reads them."""

import asyncio
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from scndlang.compiler.state.files import Files
from scndlang.language.reading import parse
from scndlang.syntax.tree import Module
from scndlang.tables import Table, TableOptions, read_table
from scndlang.text.decoding import read_source
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Source

Result = TypeVar("Result")
Stamp = tuple[int, ...] | None


class Abandoned(BaseException):
    """Nobody waits for this thread's result any more. Not an `Exception`, so that no handler carries on."""


class _Job(threading.Thread):
    """A daemon, unlike a pool's threads, so that a long solve cannot keep the server from exiting."""

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(name="scndlang editor", daemon=True)
        self.work = work
        self.is_abandoned = False
        self.outcome: Future[Any] = Future()
        self.outcome.set_running_or_notify_cancel()

    def run(self) -> None:
        with suppress(Abandoned):
            try:
                self.outcome.set_result(self.work())
            except Exception as error:
                self.outcome.set_exception(error)


def checkpoint() -> None:
    """End the job that calls it, if that has been abandoned."""
    job = threading.current_thread()
    if isinstance(job, _Job) and job.is_abandoned:
        raise Abandoned


async def in_background(work: Callable[[], Result]) -> Result:
    """Run the work beside the requests. Cancelling this stops the work at its next `checkpoint`."""
    job = _Job(work)
    job.start()
    try:
        return await asyncio.wrap_future(job.outcome)
    except asyncio.CancelledError:
        job.is_abandoned = True
        raise


def stamp(path: Path) -> Stamp:
    """Return something that changes whenever the file does; None if there is no file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


class Store:
    """The texts, trees and tables of the editor's files. Requests and background jobs share them."""

    def __init__(self) -> None:
        self.open: dict[Path, Source] = {}
        self._saved: dict[Path, tuple[Stamp, Source]] = {}
        self._modules: dict[Path, Module] = {}
        self._tables: dict[tuple[Path, TableOptions], tuple[Stamp, Table | Fault]] = {}
        self._reading: dict[Path, threading.Lock] = {}

    def source(self, path: Path) -> Source:
        if source := self.open.get(path):
            return source
        now = stamp(path)
        known = self._saved.get(path)
        if known is None or known[0] != now:
            known = self._saved[path] = now, read_source(path, str(path))
        return known[1]

    def text(self, path: Path) -> str | None:
        try:
            return self.source(path).text
        except Fault:
            return None

    def module(self, path: Path) -> Module:
        source = self.source(path)
        module = self._modules.get(path)
        if module is None or module.source.text != source.text:
            module = self._modules[path] = parse(source)
        return module

    def module_in_turn(self, path: Path) -> Module:
        """Parse a file for a job.

        A parse has no checkpoint, so jobs that typing has outdated wait here, and never start one.
        """
        with self._reading.setdefault(path, threading.Lock()):
            checkpoint()
            return self.module(path)

    def table(self, path: Path, options: TableOptions) -> Table:
        # A read has no checkpoint, so however fast one types, a slow one reaches the cache.
        with self._reading.setdefault(path, threading.Lock()):
            now = stamp(path)
            known = self._tables.get((path, options))
            if known is None or known[0] != now or now is None:
                try:
                    known = now, read_table(path, options, str(path))
                except Fault as fault:
                    known = now, fault
                self._tables[path, options] = known
        if isinstance(found := known[1], Fault):
            raise Fault(found.message, found.span, found.hint, found.labels, found.replacement)
        return found

    def forget_all_but(self, paths: set[Path]) -> None:
        caches: tuple[dict[Any, Any], ...] = (self._saved, self._modules, self._tables)
        for cache in caches:
            for key in list(cache):
                if (key if isinstance(key, Path) else key[0]) not in paths:
                    cache.pop(key, None)


class EditorFiles(Files):
    """One job's view of the store. It notes what it saw, to tell later whether that still holds."""

    def __init__(self, store: Store, replaced: Mapping[Path, Source] | None = None) -> None:
        super().__init__()
        self.store = store
        self.replaced = replaced or {}
        self.texts: dict[Path, str | None] = {}
        self.stamps: dict[Path, Stamp] = {}

    def checkpoint(self) -> None:
        checkpoint()

    def module(self, path: Path) -> Module:
        self.read[path] = None
        if path in self.replaced:
            return parse(self.replaced[path])
        self.texts.setdefault(path, self.store.text(path))
        return self.store.module_in_turn(path)

    def table(self, path: Path, options: TableOptions) -> Table:
        self.read[path] = None
        self.stamps.setdefault(path, stamp(path))
        return self.store.table(path, options)

    def are_current(self) -> bool:
        return all(self.store.text(path) == text for path, text in self.texts.items()) and all(
            stamp(path) == seen for path, seen in self.stamps.items()
        )
