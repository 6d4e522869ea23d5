"""One model as the page sees it: solved again whenever the page asks, or one of its files changes."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scndlang.api.model import Model
from scndlang.api.solution import Solution
from scndlang.api.stress import knock_out_sites
from scndlang.app.answer import Answer, Solved
from scndlang.app.cases import FILE, Compared, KeptCase, cases_text, checked_name
from scndlang.app.controls import controls
from scndlang.app.what_if import WhatIf, case_statement, kept_statements, knockout_statements, remedies
from scndlang.compiler.inputs import Inputs, RepeatableCompilation
from scndlang.report.facts.provenance import Provenance
from scndlang.report.terminal.messages import progress_line, render
from scndlang.solution.accounts import Accounts
from scndlang.solve.control import Options, Progress, Stopped
from scndlang.solve.run import solve_network
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import name_key
from scndlang.text.source import Source

WATCH_SECONDS = 0.3
MOST_ERRORS = 10
PROTECTION_SECONDS = 3.0  # for explaining a what-if's `withstand`, as its user is waiting
TRIAL_SECONDS = 20.0  # for finding any design once a change is undone
Stamps = dict[Path, tuple[int, int] | None]  # by file: when it was written and its size, or None if it is missing


class _Abandoned(Exception):
    """A newer request has come, so nobody is waiting for this answer."""


@dataclass(frozen=True)
class _Request:
    number: int
    what_if: WhatIf
    held: Accounts | None = None  # the design that is kept
    reloads: int = 0  # how often the files have changed
    compares: bool = False  # whether all cases are wanted side by side too

    def asks_for_same_design(self, other: _Request) -> bool:
        """Return whether the two requests differ only in their knock-outs or in the model's files."""
        return self.what_if.foreseen == other.what_if.foreseen and self.held is other.held


class Session:
    """Solves in a thread of its own, one request at a time. A newer request ends the one that is running."""

    def __init__(self, inputs: Inputs, options: Mapping[str, Any]) -> None:
        """`options` are those of `Model.solve`. Raises ModelError if the model is wrong from the start."""
        self.answer: Answer | None = None
        self._inputs = replace(inputs, params={}, case=None)
        self._options = options
        self._changed = threading.Condition()  # guards all that follows
        params = {name: str(value) for name, value in inputs.params.items()}
        self._request = _Request(1, WhatIf(params, case=inputs.case))
        self._kept: dict[str, KeptCase] = {}  # by the key of its name
        self._compared: Compared | None = None
        self._shown = self._request  # the one that `answer` is for
        self._latest: Solution | None = None  # the last with a design
        self._finished = 0  # the number of a request, like the next
        self._cancelled = 0
        self._is_closed = False
        self._doing = "reading the model"
        self._note = ""
        self._errors: list[str] = []
        self._stamps: Stamps = {}
        self._controls: dict[str, Any] = {}
        self._controls_number = 0
        self._variables: frozenset[str] = frozenset()
        self._load(self._request)

    def start(self) -> None:
        """Begin to solve, and to watch the files."""
        for name, work in (("scndlang app solver", self._keep_solving), ("app watcher", self._keep_watching)):
            threading.Thread(target=work, name=name, daemon=True).start()

    def close(self) -> None:
        """Let both threads end."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def ask(self, what_if: WhatIf) -> None:
        """Solve again, with these changes."""
        with self._changed:
            held = self._request.held or (self._latest._result.accounts if self._latest else None)
            self._enqueue("", what_if=what_if, held=held if what_if.holds_design else None, compares=False)

    def keep(self, name: object) -> None:
        """Keep the what-if that is shown as a case. Raises ValueError, with a sentence for the page, if it cannot."""
        name = checked_name(name)
        with self._changed:
            request = self._request
            answer = self.current_answer()
        if answer is None:
            raise ValueError("These changes have no answer yet, so they cannot be kept.")
        if request.what_if.case is not None:
            raise ValueError("One case cannot build on another. Go back to the base first.")
        solution = answer.solved.solution
        model = solution._compilation
        try:
            statement = case_statement(name, request.what_if, answer.solved.changes, solution, self._variables)
            Model(replace(self._with_cases(statement), case=name, snapshot=model.inputs.snapshot))
        except ModelError as refusal:
            reason = next(each.message for each in refusal.diagnostics if each.severity == "error")
            raise ValueError(f"This model cannot state these changes as a case: {reason}.") from None
        with self._changed:
            if name_key(name) in (*self._kept, *map(name_key, model.cases)):
                raise ValueError(f"There is already a case called “{name}”. Choose another name.")
            self._kept[name_key(name)] = KeptCase(name, statement, request.what_if, request.held)

    def forget(self, name: object) -> None:
        """Drop a kept case."""
        with self._changed:
            self._kept.pop(name_key(checked_name(name)), None)

    def recall(self, name: object) -> None:
        """Go back to the what-if of a kept case."""
        with self._changed:
            if case := self._kept.get(name_key(checked_name(name))):
                self._enqueue("", what_if=case.what_if, held=case.held, compares=False)

    def compare(self) -> None:
        """Set the model's own cases and the kept ones side by side."""
        with self._changed:
            self._enqueue("", compares=True)

    def _with_cases(self, text: str) -> Inputs:
        name = FILE
        while any(path.name == name for path in self._stamps):  # a case is known by its file's name and its place
            name = f"more_{name}"
        return replace(self._inputs, files=(*self._inputs.files, Source(name, text))) if text else self._inputs

    def _comparison(self) -> Compared | None:
        rests_on = cases_text(self._kept.values()), self._request.reloads
        return self._compared if self._compared and self._compared.rests_on == rests_on else None

    def case_files(self) -> dict[str, bytes]:
        """Return the kept cases as statements, and the files of their comparison unless that is out of date."""
        with self._changed:
            files = {FILE: cases_text(self._kept.values()).encode()} if self._kept else {}
            return files | (compared.files if (compared := self._comparison()) else {})

    def _enqueue(self, note: str, **changes: Any) -> None:
        self._request = replace(self._request, number=self._request.number + 1, **changes)
        self._doing = "reading the model"
        self._note = note
        self._changed.notify_all()

    def cancel(self) -> None:
        """Stop the search, and show its best design so far if it has one."""
        with self._changed:
            self._cancelled = self._request.number

    def controls(self) -> dict[str, Any]:
        """Return what can be changed in the model as it last compiled."""
        return self._controls

    def current_answer(self) -> Answer | None:
        """Return the answer, unless it is for an earlier request than the last."""
        with self._changed:
            return self.answer if self._shown is self._request else None

    def state(self) -> dict[str, Any]:
        """Return all that the page shows beside the report."""
        with self._changed:
            request = self._request
            is_busy = self._finished < request.number
            current = self.current_answer()
            compared = self._comparison() if request.compares else None
            return {
                "doing": self._doing if is_busy else None,
                "can_cancel": is_busy and self._cancelled < request.number,
                "is_outdated": self.answer is not current,
                "note": self._note,
                "errors": self._errors,
                "controls": self._controls_number,
                "what_if": request.what_if.to_json(),
                "statements": current.statements if current else request.what_if.statements(self._variables),
                "kept": [case.name for case in self._kept.values()],
                "comparison": compared and compared.number,
                "case_files": list(self.case_files()),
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
                    self._enqueue(f"Reloaded, as {names} changed.", reloads=self._request.reloads + 1)

    def _keep_solving(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._is_closed or self._finished < self._request.number)
                if self._is_closed:
                    return
                request = self._request
            errors = []
            try:
                if request.compares:
                    self._compare(request)
                self._answer(request)
            except _Abandoned:
                pass
            except Stopped:
                if request is self._request:
                    self._note = "Cancelled before there was an answer." + (
                        " This is the last one." if self.answer else ""
                    )
            except ModelError as error:
                errors = [each for each in error.diagnostics if each.severity == "error"]
            except Exception as error:  # the page must hear of it, and the next request may do better
                errors = [Diagnostic("error", f"the solve failed: {type(error).__name__}: {error}")]
            with self._changed:
                self._finished = request.number
                self._errors = [render(each) for each in errors[:MOST_ERRORS]]

    def _compare(self, request: _Request) -> None:
        with self._changed:
            text = cases_text(self._kept.values())
        model = Model(self._with_cases(text))
        cases = model.cases(**self._options, progress=lambda now: self._listen(request, now))
        if request is not self._request or self._is_closed:
            raise _Abandoned
        self._compared = Compared.of(request.number, (text, request.reloads), cases)
        if self._cancelled == request.number:
            self._note = "Cancelled. These are the cases as far as they had come."
            self._cancelled = 0

    def _answer(self, request: _Request) -> None:
        loaded = self._load(request)
        shown = self._shown
        solved = self.answer.solved if self.answer else None
        is_known = request.asks_for_same_design(shown) and request.reloads == shown.reloads
        # To press Solve again on an unproven answer is to ask for another search.
        is_repeated = request.what_if == shown.what_if and not (request.compares or shown.compares)
        if solved is None or not is_known or (is_repeated and not solved.is_proven):
            solved = self._solve(request, *loaded)
        solution = solved.solution
        knockout = None
        statements = ""
        accounts = solution._result.accounts
        if accounts and (lost := request.what_if.knocked_out(accounts.network, accounts.plan.design)):
            options = Options(workers=self._options.get("workers"), progress=lambda now: self._listen(request, now))
            knockout = knock_out_sites(solution, lost, *request.what_if.outage, options)
            statements = knockout_statements(knockout.loss.test, solution._compilation, self._variables)
            # The model may have taken the word `during`, or have too many combinations of hazards already.
            if self._compile(request.what_if, solved.changes + statements).network is None:
                statements = ""
        answer = Answer(request.number, request.what_if, solved, knockout, statements)
        with self._changed:
            if request is self._request:
                self.answer = answer
                self._shown = request
                self._latest = solution if solution.design else self._latest

    def _listen(self, request: _Request, progress: Progress) -> bool:
        """Show the progress of a request, and return whether its work should stop."""
        self._doing = progress_line(progress)
        return self._is_closed or request is not self._request or self._cancelled == request.number

    def _solve(self, request: _Request, model: Model, changes: str, not_kept: list[str]) -> Solved:
        def follow(step: str) -> None:
            self._doing = step
            if self._is_closed or request is not self._request:
                raise _Abandoned

        solution = model.solve(**self._options, progress=lambda now: self._listen(request, now))
        follow("writing the report")
        if self._cancelled == request.number and solution.status in ("unknown", "feasible"):
            if solution.status == "unknown":
                raise Stopped
            self._note = "Cancelled. This is the best design found by then."
            self._cancelled = 0  # the knock-outs of that design are still wanted
        undoing = []
        if solution.status == "infeasible":
            undoing = remedies(request.what_if, lambda other: self._is_feasible(request, other))
        if undoing:  # hints and labels would ask for edits to the model, where the page can offer a button
            diagnostics = [
                replace(d, hint=None, labels=()) if d.severity == "error" else d for d in solution.diagnostics
            ]
            result = replace(solution._result, diagnostics=diagnostics)
            solution = Solution(solution._compilation, result, provenance=solution._provenance)
        previous = self._compared_with(request, solution)
        if previous:
            solution._workings.protection_seconds = PROTECTION_SECONDS
        report = solution.report(previous if solution.design else None, progress=follow)
        return Solved(solution, previous, report, changes, not_kept, undoing)

    def _compared_with(self, request: _Request, solution: Solution) -> Solution | None:
        """Return the last answer with a design, or the one before it if this merely repeats the last."""
        if self.answer and request.asks_for_same_design(self._shown):
            last = self.answer.solved
            is_same = (last.solution.objective, last.solution.design) == (solution.objective, solution.design)
            if is_same or request.reloads == self._shown.reloads:
                return last.previous
        return self._latest

    def _is_feasible(self, request: _Request, what_if: WhatIf) -> bool:
        """Return whether a design is found in time for other changes than the request's own."""

        def listen(progress: Progress) -> bool:
            must_stop = self._listen(request, replace(progress, stage="looking for the change that is the cause"))
            return must_stop or progress.objective is not None

        options = Options(gap=0.5, time_limit=TRIAL_SECONDS, workers=self._options.get("workers"), progress=listen)
        network = None if listen(Progress()) else self._with_changes(what_if, request.held)[0].network
        try:
            return network is not None and solve_network(network, options).accounts is not None
        except ModelError:
            return False

    def _compile(self, what_if: WhatIf, statements: str) -> RepeatableCompilation:
        # The outputs list these lines as the changes, so comments are blanked. The lines keep their numbers.
        text = re.sub(r"(?m)^#.*", "", statements)
        files = (*self._inputs.files, Source("changes.scnd", text)) if text.strip() else self._inputs.files
        return replace(self._inputs, files=files, params=what_if.params, case=what_if.case).compile()

    def _with_changes(self, what_if: WhatIf, held: Accounts | None) -> tuple[RepeatableCompilation, str, list[str]]:
        """Return the changed model, the changes as statements, and the names of what cannot be kept."""
        changes = what_if.statements(self._variables)
        compilation = self._compile(what_if, changes)
        variables = Provenance.of(compilation).variables
        # A new variable may have the name of a site, which then needs quotes.
        if what_if.statements(variables) != changes:
            changes = what_if.statements(variables)
            compilation = self._compile(what_if, changes)
        if not (held and what_if.holds_design and compilation.network):
            return compilation, changes, []
        kept, lost = kept_statements(held, compilation.network, variables)
        forced = {change.site for change in what_if.forced}
        return self._compile(what_if, changes + kept), changes + kept, [name for name in lost if name not in forced]

    def _load(self, request: _Request) -> tuple[Model, str, list[str]]:
        """Read the files for a request, and note which to watch and what can be changed in them."""
        before = _stamps(self._stamps)  # taken first, so that a change during the reading is not missed
        compilation, changes, not_kept = self._with_changes(request.what_if, request.held)
        with self._changed:
            read = compilation.context.files.read
            self._stamps = _stamps(read) | {path: before[path] for path in read if path in before}
            self._variables = Provenance.of(compilation).variables
        model = Model(compilation)
        if (found := controls(compilation)) != self._controls:
            with self._changed:
                self._controls = found
                self._controls_number += 1
        return model, changes, not_kept


def _stamps(paths: Iterable[Path]) -> Stamps:
    def stamp(path: Path) -> tuple[int, int] | None:
        try:
            status = path.stat()
        except (OSError, ValueError):
            return None
        return status.st_mtime_ns, status.st_size

    return {path: stamp(path) for path in paths}
