"""One model as the page sees it: solved again whenever the page asks, or one of its files changes."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scndlang.api.model import Model
from scndlang.api.solution import Solution
from scndlang.app.controls import controls
from scndlang.app.downloads import Downloads
from scndlang.app.what_if import WhatIf
from scndlang.compiler.inputs import Inputs
from scndlang.report.analyses.text import figure
from scndlang.report.diagnostics import render
from scndlang.report.folder import design_text
from scndlang.report.phrases import objective_unit
from scndlang.report.progress import progress_line
from scndlang.report.provenance import Provenance
from scndlang.solve.control import Progress
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.source import Source

WATCH_SECONDS = 0.3
MOST_ERRORS = 10
Stamps = dict[Path, tuple[int, int] | None]  # by file: when it was written and its size, or None if it is missing


class _Abandoned(Exception):
    """A newer request has come, so nobody is waiting for this report."""


@dataclass(frozen=True)
class Answer:
    """A finished solve, as the page shows it."""

    number: int  # of the request that it answers
    solution: Solution
    previous: Solution | None  # the last one before it that had a design
    downloads: Downloads

    def to_json(self) -> dict[str, Any]:
        """The figures beside the report."""
        now = self.solution.objective
        before = self.previous.objective if self.previous else None
        unit = objective_unit(self.solution._result.network)
        change = None
        if now is not None and before is not None:
            is_same = abs(now - before) <= 1e-9 * abs(before)
            change = (
                "the same as"
                if is_same
                else f"{figure(abs(now - before), unit)} {'more' if now > before else 'less'} than"
            )
        return {
            "number": self.number,
            "status": self.solution.status,
            "objective": None if now is None else figure(now, unit),
            "change": change and f"{change} the previous answer",
            "downloads": self.downloads.names,
        }


class Session:
    """Solves in a thread of its own, one request at a time. A newer request ends the one that is running."""

    def __init__(self, inputs: Inputs, options: Mapping[str, Any]) -> None:
        """`options` are those of `Model.solve`. Raises ModelError if the model is wrong from the start."""
        self.answer: Answer | None = None
        self._inputs = replace(inputs, params={})
        self._options = options
        self._changed = threading.Condition()  # guards all that follows
        self._what_if = WhatIf({name: str(value) for name, value in inputs.params.items()})
        self._held_design = ""
        self._latest: Solution | None = None  # the last with a design
        self._asked = 1  # counts requests
        self._answered = 0
        self._cancelled = 0
        self._is_closed = False
        self._doing = "reading the model"
        self._note = ""
        self._errors: list[str] = []
        self._stamps: Stamps = {}
        self._controls: dict[str, Any] = {}
        self._controls_number = 0
        self._variables: frozenset[str] = frozenset()
        self._load(self._what_if, "")

    def start(self) -> None:
        """Begins to solve, and to watch the files."""
        for name, work in (("scndlang app solver", self._keep_solving), ("app watcher", self._keep_watching)):
            threading.Thread(target=work, name=name, daemon=True).start()

    def close(self) -> None:
        """Lets both threads end."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def ask(self, what_if: WhatIf | None = None, note: str = "") -> None:
        """Solve again, with these changes or else the same ones."""
        with self._changed:
            if what_if and what_if.holds_design and not self._what_if.holds_design:
                self._held_design = _decisions(self._latest) if self._latest else ""
            self._what_if = what_if or self._what_if
            self._asked += 1
            self._doing = "reading the model"
            self._note = note
            self._changed.notify_all()

    def cancel(self) -> None:
        """Stop the search, and show its best design so far if it has one."""
        with self._changed:
            self._cancelled = self._asked

    def controls(self) -> dict[str, Any]:
        """The params and sites of the model as it last compiled."""
        return self._controls

    def state(self) -> dict[str, Any]:
        """All that the page shows beside the report."""
        with self._changed:
            is_busy = self._answered < self._asked
            return {
                "doing": self._doing if is_busy else None,
                "can_cancel": is_busy and self._cancelled < self._asked,
                "is_outdated": self.answer is not None and self.answer.number < self._asked,
                "note": self._note,
                "errors": self._errors,
                "controls": self._controls_number,
                "what_if": self._what_if.to_json(),
                "statements": self._what_if.statements(self._variables, self._held_design),
                "can_hold": self._latest is not None,
                "answer": self.answer.to_json() if self.answer else None,
            }

    def _keep_watching(self) -> None:
        seen: Stamps = {}
        while True:
            with self._changed:
                if self._changed.wait_for(lambda: self._is_closed, WATCH_SECONDS):
                    return
                before = seen
                seen = _stamps(self._stamps)
                # A file that is still being saved is left until it rests.
                if seen != self._stamps and seen == before:
                    names = ", ".join(path.name for path in seen if seen[path] != self._stamps[path])
                    self._stamps = seen
                    self.ask(note=f"Reloaded, as {names} changed.")

    def _keep_solving(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._is_closed or self._answered < self._asked)
                if self._is_closed:
                    return
                request = self._asked
                what_if = self._what_if
                held_design = self._held_design
            errors = []
            try:
                self._solve(request, what_if, held_design)
            except _Abandoned:
                pass
            except ModelError as error:
                errors = [each for each in error.diagnostics if each.severity == "error"]
            except Exception as error:  # the page must hear of it, and the next request may do better
                errors = [Diagnostic("error", f"the solve failed: {type(error).__name__}: {error}")]
            with self._changed:
                self._answered = request
                self._errors = [render(each, lambda text, _colour: text) for each in errors[:MOST_ERRORS]]

    def _load(self, what_if: WhatIf, held_design: str) -> tuple[Model, str]:
        """The model with the changes, and those as statements."""
        while True:
            variables = self._variables
            changes = what_if.statements(variables, held_design)
            files = (*self._inputs.files, Source("<changes>", changes)) if changes else self._inputs.files
            before = _stamps(self._stamps)  # taken first, so that a change during the reading is not missed
            compilation = replace(self._inputs, files=files, params=what_if.params).compile()
            with self._changed:
                read = compilation.context.files.read
                self._stamps = _stamps(read) | {path: before[path] for path in read if path in before}
                self._variables = Provenance.of(compilation).variables
            # A new variable may have the name of a site, which then needs quotes.
            if what_if.statements(self._variables, held_design) == changes:
                break
        model = Model(compilation)
        if (found := controls(compilation)) != self._controls:
            with self._changed:
                self._controls = found
                self._controls_number += 1
        return model, changes

    def _solve(self, request: int, what_if: WhatIf, held_design: str) -> None:
        def is_outdated() -> bool:
            return self._is_closed or self._asked > request

        def listen(progress: Progress) -> bool:
            self._doing = progress_line(progress)
            return is_outdated() or self._cancelled == request

        def follow_report(step: str) -> None:
            self._doing = step
            if is_outdated():
                raise _Abandoned

        model, changes = self._load(what_if, held_design)
        solution = model.solve(**self._options, progress=listen)
        if is_outdated():
            return
        if self._cancelled == request and solution.status in ("unknown", "feasible"):
            if solution.status == "unknown":
                self._note = "Cancelled before a design was found." + " The report is the last one." * bool(self.answer)
                return
            self._note = "Cancelled. This is the best design found by then."
        self._cancelled = max(self._cancelled, request)  # there is no search left to cancel
        report = solution.report(self._latest if solution.design else None, progress=follow_report)
        downloads = Downloads(solution, report, changes)
        with self._changed:
            if not is_outdated():
                self.answer = Answer(request, solution, self._latest, downloads)
                self._latest = solution if solution.design else self._latest


def _decisions(solution: Solution) -> str:
    lines = design_text(solution._provenance, solution._result).splitlines()
    return "\n".join(line for line in lines if line and not line.startswith("#"))


def _stamps(paths: Iterable[Path]) -> Stamps:
    def stamp(path: Path) -> tuple[int, int] | None:
        try:
            status = path.stat()
        except (OSError, ValueError):
            return None
        return status.st_mtime_ns, status.st_size

    return {path: stamp(path) for path in paths}
