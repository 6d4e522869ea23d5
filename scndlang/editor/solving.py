"""The Solve lens: a solve in the background, and its answer beside the statements."""

import asyncio
import logging
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from lsprotocol import types
from pygls.capabilities import get_capability
from pygls.exceptions import JsonRpcException

from scndlang.editor.analysis import Analysis
from scndlang.editor.checker import Checker
from scndlang.editor.store import in_background
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Progress
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.numbers import amount, percent
from scndlang.text.source import Span

SOLVE = "scndlang.solve"
CANCEL = "scndlang.cancel"
REPORT_SECONDS = 0.5


@dataclass
class Solve:
    """One solve of one check, running or done."""

    analysis: Analysis
    is_running: bool = True
    should_stop: bool = False
    progress: Progress = field(default_factory=Progress)
    summary: str = ""
    notes: dict[Span, str] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def on_progress(self, progress: Progress) -> bool:
        self.progress = progress
        return self.should_stop

    def run(self) -> None:
        # Imported late, so that the first diagnostics do not wait for the solver.
        from scndlang.api.model import Model
        from scndlang.api.notes import notes_by_statement

        model = Model(self.analysis.repeatable())
        solution = model.solve(progress=self.on_progress)
        if solution.status == "infeasible":
            self.summary = "infeasible: no design can meet the model"
        elif solution.objective is None:
            self.summary = "stopped before any design was found"
        else:
            self.summary = f"{solution.status}: objective {amount(solution.objective)}"
            if solution.status != "optimal":
                self.summary += ", stopped early" + (f" at a gap of {percent(solution.gap)}" if solution.gap else "")
            self.notes = notes_by_statement(solution)
        shown_already = model.diagnostics
        found = [diagnostic for diagnostic in solution.diagnostics if diagnostic not in shown_already]
        start = Span(self.analysis.module.source, 0, 0)
        self.diagnostics = [replace(diagnostic, span=diagnostic.span or start) for diagnostic in found]


def _describe(progress: Progress) -> str:
    parts = [f"{progress.seconds:.0f} s", progress.stage]
    parts += [f"best {amount(progress.objective)}"] if progress.objective is not None else []
    return ", ".join(parts + ([f"gap {percent(progress.gap)}"] if progress.gap is not None else []))


class Solver:
    """Starts and stops the solves of the open files, and tells the client of them."""

    def __init__(self, checker: Checker) -> None:
        self.checker = checker
        self.server = checker.server
        self.solves: dict[Path, Solve] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._lenses_shown: dict[Path, list[types.Command]] = {}
        checker.on_change = self.drop_outdated
        checker.more_diagnostics = self.diagnostics

    def diagnostics(self) -> Iterator[Diagnostic]:
        return (diagnostic for solve in self.solves.values() for diagnostic in solve.diagnostics)

    def commands(self, path: Path) -> list[types.Command]:
        solve = self.solves.get(path)
        arguments = [self.checker.positions.uri(path)]
        if solve and solve.is_running:
            return [types.Command("Stopping…" if solve.should_stop else "Stop solving", CANCEL, arguments=arguments)]
        document = self.checker.documents.get(path)
        models = [p.name for p in document.latest.inputs if p != path] if document and document.latest else []
        title = f"Solve with {', '.join(models)}" if models else "Solve"
        return [types.Command(f"{title} again ({solve.summary})" if solve else title, SOLVE, arguments=arguments)]

    def notes(self, path: Path) -> dict[Span, str]:
        """Return the notes of the file's own solve, or else of the latest solve that read it."""
        solves = [self.solves[path]] if path in self.solves else reversed(self.solves.values())
        notes = next((solve.notes for solve in solves if path in solve.analysis.files.texts), {})
        return {span: note for span, note in notes.items() if Path(span.source.path) == path}

    def start(self, path: Path) -> None:
        task = asyncio.ensure_future(self._solve(path))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def stop(self, path: Path) -> None:
        if solve := self.solves.get(path):
            solve.should_stop = True
            self._refresh_lenses()

    def drop_outdated(self) -> None:
        """Drop the answers that are out of date, so that none stands beside a model that it does not answer."""
        for path, solve in list(self.solves.items()):
            if path not in self.checker.documents or not solve.analysis.files.are_current():
                if solve.is_running and path in self.checker.documents:
                    self._tell(f"{path.name} changed, so its solve was stopped", types.MessageType.Info)
                solve.should_stop = True
                del self.solves[path]
                self._refresh()
        self._refresh_lenses()

    async def _solve(self, path: Path) -> None:
        analysis = await self.checker.current(path, None)
        if analysis and not analysis.files.are_current():
            self.checker.start(path)
            analysis = await self.checker.current(path, None)
        if analysis is None or (path in self.solves and self.solves[path].is_running):
            return
        if analysis.compilation.network is None:
            error = next(d for d in analysis.compilation.diagnostics if d.severity == "error")
            self._tell(f"{path.name} cannot be solved yet: {error.message}", types.MessageType.Error)
            return
        self.solves.pop(path, None)
        solve = self.solves[path] = Solve(analysis)
        self._refresh()
        reporter = asyncio.ensure_future(self._report(path, solve))
        level = types.MessageType.Info
        try:
            await in_background(solve.run)
        except Exception as error:
            if not isinstance(error, ModelError | SolverError):
                logging.getLogger(__name__).exception("solving %s failed", path)
            solve.summary = f"failed: {str(error) or type(error).__name__}"
            level = types.MessageType.Error
        finally:
            solve.is_running = False
            reporter.cancel()
        self.drop_outdated()
        if self.solves.get(path) is solve:
            self._refresh()
            self._tell(f"{path.name}: {solve.summary}", level)

    async def _report(self, path: Path, solve: Solve) -> None:
        if not self._client_can("window.work_done_progress"):
            return
        token = str(uuid.uuid4())
        progress = self.server.work_done_progress
        with suppress(JsonRpcException):
            await asyncio.shield(progress.create_async(token))
            progress.tokens[token].add_done_callback(partial(self._on_cancel, path))
            progress.begin(token, types.WorkDoneProgressBegin(f"Solving {path.name}", cancellable=True))
            try:
                while True:
                    await asyncio.sleep(REPORT_SECONDS)
                    progress.report(token, types.WorkDoneProgressReport(message=_describe(solve.progress)))
            finally:
                progress.end(token, types.WorkDoneProgressEnd())

    def _on_cancel(self, path: Path, _token: object) -> None:
        self.stop(path)

    def _client_can(self, capability: str) -> bool:
        return bool(get_capability(self.server.client_capabilities, capability, False))

    def _refresh(self) -> None:
        self.checker.publish()
        self._refresh_lenses()
        if self._client_can("workspace.inlay_hint.refresh_support"):
            self.server.workspace_inlay_hint_refresh(None)

    def _refresh_lenses(self) -> None:
        lenses = {path: self.commands(path) for path in self.checker.documents}
        if lenses != self._lenses_shown and self._client_can("workspace.code_lens.refresh_support"):
            self.server.workspace_code_lens_refresh(None)
        self._lenses_shown = lenses

    def _tell(self, message: str, level: types.MessageType) -> None:
        # Editors turn `[text](target)` in a message into a link, and names may come from anyone's table.
        self.server.window_show_message(types.ShowMessageParams(level, message.replace("](", "] (")))
