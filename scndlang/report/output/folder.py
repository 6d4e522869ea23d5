"""What `run --out` writes."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from scndlang.network.network import Network
from scndlang.report.facts.answer import TABLES, Answer, table_names
from scndlang.report.facts.document import solution_document
from scndlang.report.facts.provenance import Provenance, path_argument
from scndlang.report.output.document import answer_document
from scndlang.report.output.files import Content, check_results, write_results
from scndlang.report.output.model_files import ModelFiles
from scndlang.report.wording.phrases import verdict
from scndlang.report.wording.provenance import origin
from scndlang.report.wording.text import printable
from scndlang.report.workbook.sheets import write_csv, write_workbook
from scndlang.solution.statements import decisions
from scndlang.solve.run import Result

if TYPE_CHECKING:
    import pandas as pd

    from scndlang.analysis.protection import Protection
    from scndlang.analysis.standby import Closure

PARTS = {
    "report": ("report.html",),
    "design": ("design.scnd",),
    "workbook": ("solution.xlsx",),
    "tables": tuple(f"{name}.csv" for name in TABLES),
    "json": ("solution.json",),
}
FILES = tuple(name for names in PARTS.values() for name in names)
REPORT_TABLES = ("contracts", "marginals", "cost_to_serve")
Progress = Callable[[str], None]  # is told each step in a few words


class Workings(Protocol):
    """What the files need beyond the answer, some of which takes more solving."""

    def frames(self, names: Iterable[str], progress: Progress) -> dict[str, pd.DataFrame]:
        """Return those of these tables that the model has, and that could be worked out."""

    def closures(self, progress: Progress) -> Mapping[int, Closure]:
        """Return what closing each idle site would cost."""

    def protection(self, progress: Progress) -> Protection:
        """Return what each level of protection would cost, and what forces each decision."""


def file_names(network: Network, only: str | Iterable[str] | None = None) -> list[str]:
    """Return the files of these parts, which may be one text with commas. An unknown part raises ValueError."""
    given = PARTS if only is None else only.split(",") if isinstance(only, str) else only
    parts = [part.strip().lower() for part in given]
    if unknown := [part for part in parts if part not in PARTS] or ([] if parts else [""]):
        raise ValueError(f"choose among {', '.join(PARTS)}, not {unknown[0]!r}")
    absent = {f"{name}.csv" for name in TABLES} - {f"{name}.csv" for name in table_names(network)}
    return [name for part, names in PARTS.items() if part in parts for name in names if name not in absent]


def write_output(
    folder: Path, answer: Answer, workings: Workings, names: list[str], files: ModelFiles, progress: Progress
) -> list[Path]:
    """Write those of the named files that the answer has, and remove what is left of another answer.

    The design and the JSON are in place before the other files are begun, since those can take long, or fail.
    """
    names = [name for name in names if answer.findings or name in ("report.html", "solution.json")]
    check_results(folder, names, files)
    write = partial(write_results, folder, model=files, answer=_fingerprint(answer))

    def json_file() -> dict[str, Content]:
        if "solution.json" not in names:
            return {}
        return {
            "solution.json": json.dumps(answer_document(answer), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        }

    first = json_file()
    if "design.scnd" in names:
        first = {"design.scnd": design_text(answer.provenance, answer.result, folder / "design.scnd")} | first
    written = write(first, outdated=FILES) if first else []
    told = len(answer.result.diagnostics)
    contents = _slow_files(answer, workings, names, progress)
    if len(answer.result.diagnostics) > told:
        contents |= json_file()

    def announce(name: str) -> None:
        progress(f"writing {name}, file {list(contents).index(name) + 1} of {len(contents)}")

    if contents or not written:
        written += write(contents, outdated=FILES, progress=announce)
    return list(dict.fromkeys(written))


def _slow_files(answer: Answer, workings: Workings, names: list[str], progress: Progress) -> dict[str, Content]:
    contents: dict[str, Content] = {}
    frames = workings.frames([name for name in TABLES if "solution.xlsx" in names or f"{name}.csv" in names], progress)
    if "report.html" in names:
        contents["report.html"] = report_text(answer, workings, progress)
    if answer.findings and "solution.xlsx" in names:
        from scndlang.report.workbook.front_sheet import figure_sheets, write_front_sheet

        closures = workings.closures(progress)
        front = partial(write_front_sheet, answer=answer, closures=closures, protection=workings.protection(progress))
        sheets = figure_sheets(answer, answer.findings) | frames
        contents["solution.xlsx"] = partial(write_workbook, sheets=sheets, front=front)
    return contents | {
        f"{n}.csv": partial(write_csv, table=frame) for n, frame in frames.items() if f"{n}.csv" in names
    }


def report_text(answer: Answer, workings: Workings, progress: Progress) -> str:
    """Return the text of report.html."""
    from scndlang.report.html.page import report_page

    frames = workings.frames(REPORT_TABLES, progress)
    closures = workings.closures(progress)
    protection = workings.protection(progress)
    progress("drawing the report")
    return report_page(answer, frames, closures, protection)


def _fingerprint(answer: Answer) -> str:
    """Return a text that is the same for all files of one answer to one question."""
    document = solution_document(answer.result)
    telling = [document[key] for key in ("status", "objective", "design", "scenarios")]
    provenance = answer.provenance
    question = provenance.params, provenance.changes, *([provenance.case] if provenance.case else [])
    return hashlib.sha256(json.dumps([telling, question]).encode()).hexdigest()[:16]


def design_text(provenance: Provenance, result: Result, path: str | Path = "design.scnd") -> str:
    """Return the text of design.scnd. Its opening comment has the command that evaluates it, once it is at `path`."""
    assert result.accounts is not None
    made = decisions(result.network, result.accounts.plan.design, provenance.variables)
    source = origin(provenance, "run", path_argument(path))
    command = source.command or "give this file after the model, with the same params and tables"
    comments = [verdict(result), f"To evaluate this design: {command}", source.caveat, f"From {source.inputs}."]
    comments += ["The changes to the model:", *(f"  {line}" for line in source.changes)] if source.changes else []
    comments.append(result.network.labels.title or "")
    heading = [f"# {' '.join(printable(comment).splitlines())}" for comment in comments if comment]
    return "\n".join([*heading, "", *(decision.statement for decision in made)]) + "\n"
