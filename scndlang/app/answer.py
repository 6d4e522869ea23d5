"""What the page shows of a finished request, and its files, which are never written beside the user's own."""

import io
import json
import tempfile
import threading
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from scndlang.api.solution import Solution
from scndlang.app.what_if import Change, WhatIf
from scndlang.report.analyses.stress import KnockoutReport
from scndlang.report.facts.figures import Units, difference
from scndlang.report.output.folder import design_text
from scndlang.report.wording.numbers import figure
from scndlang.report.wording.text import in_prose

TEXT = "text/plain; charset=utf-8"
MEDIA_TYPES = {
    "report.html": "text/html; charset=utf-8",
    "solution.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "design.scnd": TEXT,
    "changes.scnd": TEXT,
    "solution.json": "application/json",
    "knockout.scnd": TEXT,
    "knockout.json": "application/json",
    "results.zip": "application/zip",
}
MEDIA_TYPES |= {f"cases{Path(name).suffix}": kind for name, kind in MEDIA_TYPES.items() if name != "results.zip"}
MOST_NAMED = 8


class Solved(NamedTuple):
    """The design for a request. Knock-outs come and go without changing it."""

    solution: Solution
    previous: Solution | None  # what it is compared with
    report: str
    changes: str  # the statements that were run after the model
    not_kept: list[str]  # the parts of a kept design that the model no longer allows
    remedies: list[tuple[Change, ...]]  # if it is infeasible: to undo any one of these sets gives a design

    @property
    def is_proven(self) -> bool:
        """Return whether another search could not give a better answer."""
        return self.solution.status in ("optimal", "infeasible")


class Answer:
    """A finished request. Its slow files are made when one is first asked for."""

    def __init__(
        self, number: int, what_if: WhatIf, solved: Solved, knockout: KnockoutReport | None, as_scenario: str
    ) -> None:
        """`as_scenario` holds the knock-out's statements, if the language can express it."""
        self.number = number
        self.what_if = what_if
        self.solved = solved
        self.knockout = knockout
        texts = {"report.html": solved.report, "changes.scnd": solved.changes}
        texts["solution.json"] = _json_text(solved.solution.to_dict())
        if solved.solution.design:
            texts["design.scnd"] = design_text(solved.solution._provenance, solved.solution._result)
        if knockout:
            texts["report.html"] = knockout.added_to(solved.report)
            texts["knockout.scnd"] = knockout.statements_file(as_scenario)
            texts["knockout.json"] = _json_text(knockout.document())
        self.statements = solved.changes + texts.get("knockout.scnd", "")
        self._files = {name: text.encode(errors="backslashreplace") for name, text in texts.items()}
        self._lock = threading.Lock()
        on_demand = ["results.zip", "solution.xlsx"] if solved.solution.design else ["results.zip"]
        self.downloads = [name for name in MEDIA_TYPES if name in (*texts, *on_demand)]

    def to_json(self) -> dict[str, Any]:
        """Return the figures and words that stand beside the report."""
        solution = self.solved.solution
        unit = Units.of(solution._result.network).objective
        not_kept = in_prose(self.solved.not_kept, MOST_NAMED)
        return {
            "number": self.number,
            "status": solution.status,
            "objective": None if solution.objective is None else figure(solution.objective, unit),
            "change": self._change(unit),
            "knockout": self._knockout(),
            "not_kept": not_kept and f"Not kept, as the model no longer allows it: {not_kept}.",
            "conflict": self._conflict() if solution.status == "infeasible" else None,
            "downloads": self.downloads,
        }

    def _change(self, unit: str) -> str | None:
        now = self.solved.solution.objective
        before = self.solved.previous.objective if self.solved.previous else None
        if now is None or before is None:
            return None
        if not difference(now, before):
            return "the same as the previous answer"
        return f"{figure(abs(now - before), unit)} {'more' if now > before else 'less'} than the previous answer"

    def _knockout(self) -> str:
        if self.knockout:
            return self.knockout.summary.headline
        if not self.what_if.has_knockout:
            return ""
        return (
            "No open site lies in the region." if self.solved.solution.design else "There is no design to knock out of."
        )

    def _conflict(self) -> dict[str, Any]:
        words = self.what_if.changes()
        undoing = self.solved.remedies
        causes = [words[change] for changes in undoing for change in changes]
        if causes:
            text = f"No design can meet the model with {in_prose(causes, MOST_NAMED)}."
            text += " Undoing either gives one." if len(undoing) == 2 else ""
            text += " Undoing any one of these gives one." if len(undoing) > 2 else ""
        else:
            text = "No design can meet the model" + (", and none was found without your changes." if words else ".")
            text += " The report says why. Edit the model and save it."
        remedies = [
            {
                "label": f"Undo {in_prose([words[change] for change in changes], MOST_NAMED)}",
                "what_if": self.what_if.without(changes).to_json(),
            }
            for changes in undoing
        ]
        return {"text": text, "remedies": remedies}

    def content(self, name: str) -> bytes:
        """Return one of the `downloads`."""
        if name not in self._files:
            with self._lock:
                if name not in self._files:
                    self._files[name] = self._archive() if name == "results.zip" else self._written("workbook")[name]
        return self._files[name]

    def _written(self, parts: str) -> dict[str, bytes]:
        with tempfile.TemporaryDirectory(prefix="scndlang-") as folder:
            return {path.name: path.read_bytes() for path in self.solved.solution.write(Path(folder), parts)}

    def _archive(self) -> bytes:
        files = self._written("workbook,tables") | self._files
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return packed.getvalue()


def _json_text(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
