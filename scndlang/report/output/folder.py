"""What `run --out` writes."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.document import stated
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.provenance import Provenance
from scndlang.report.facts.table_names import TABLES, table_names
from scndlang.report.output.files import Content, check_results, write_results
from scndlang.report.output.model_files import ModelFiles
from scndlang.report.wording.phrases import decision_use, objective_terms, verdict
from scndlang.report.wording.text import printable
from scndlang.report.workbook.sheets import write_csv, write_workbook
from scndlang.solution.statements import decisions
from scndlang.solve.run import Result

if TYPE_CHECKING:
    import pandas as pd

    from scndlang.analysis.standby import Closure

PARTS = {
    "report": ("report.html",),
    "design": ("design.scnd",),
    "workbook": ("solution.xlsx",),
    "tables": tuple(f"{name}.csv" for name in TABLES),
    "json": ("solution.json",),
}
FILES = tuple(name for names in PARTS.values() for name in names)
REPORT_TABLES = ("scenarios", "contracts", "marginals", "cost_to_serve")
Progress = Callable[[str], None]  # is told each step in a few words


class Workings(Protocol):
    """What the files need beyond the answer, some of which takes more solving."""

    def frames(self, names: Iterable[str], progress: Progress) -> dict[str, pd.DataFrame]:
        """Those of these tables that the model has, and that could be worked out."""

    def closures(self, progress: Progress) -> Mapping[int, Closure]:
        """What closing each idle site would cost."""


def file_names(network: Network, only: str | Iterable[str] | None = None) -> list[str]:
    """The files of these parts, which may be one text with commas. Raises ValueError for an unknown part."""
    given = PARTS if only is None else only.split(",") if isinstance(only, str) else only
    parts = [part.strip().lower() for part in given]
    if unknown := [part for part in parts if part not in PARTS] or ([] if parts else [""]):
        raise ValueError(f"choose among {', '.join(PARTS)}, not {unknown[0]!r}")
    absent = {f"{name}.csv" for name in TABLES} - {f"{name}.csv" for name in table_names(network)}
    return [name for part, names in PARTS.items() if part in parts for name in names if name not in absent]


def write_output(
    folder: Path, answer: Answer, workings: Workings, names: list[str], files: ModelFiles, progress: Progress
) -> list[Path]:
    """Writes those of the named files that the answer has, and removes what is left of another answer."""
    findings = answer.findings
    names = [name for name in names if findings or name in ("report.html", "solution.json")]
    check_results(folder, names, files)
    contents: dict[str, Content] = {}
    tables = [name for name in TABLES if "solution.xlsx" in names or f"{name}.csv" in names]
    frames = workings.frames(tables, progress)
    if "report.html" in names:
        contents["report.html"] = report_text(answer, workings, progress)
    if "design.scnd" in names:
        contents["design.scnd"] = design_text(answer.provenance, answer.result)
    if findings and "solution.xlsx" in names:
        from scndlang.report.workbook.front_sheet import write_front_sheet

        front = partial(write_front_sheet, answer=answer, closures=workings.closures(progress))
        contents["solution.xlsx"] = partial(
            write_workbook, sheets=_first_sheets(answer, findings) | frames, front=front
        )
    contents |= {f"{n}.csv": partial(write_csv, table=frame) for n, frame in frames.items() if f"{n}.csv" in names}
    document = answer.document()
    if "solution.json" in names:
        contents["solution.json"] = json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    def announce(name: str) -> None:
        progress(f"writing {name}, file {list(contents).index(name) + 1} of {len(contents)}")

    return write_results(folder, contents, files, answer=_fingerprint(document), outdated=FILES, progress=announce)


def report_text(answer: Answer, workings: Workings, progress: Progress) -> str:
    """report.html."""
    from scndlang.report.html.page import report_page

    frames = workings.frames(REPORT_TABLES, progress)
    closures = workings.closures(progress)
    progress("drawing the report")
    return report_page(answer, frames, closures)


def _fingerprint(document: dict[str, Any]) -> str:
    telling = {key: document[key] for key in ("status", "objective", "design", "scenarios")}
    return hashlib.sha256(json.dumps(telling).encode()).hexdigest()[:16]


def design_text(provenance: Provenance, result: Result) -> str:
    """design.scnd."""
    assert result.accounts is not None
    made = decisions(result.network, result.accounts.plan.design, provenance.variables)
    comments = [verdict(result), "To evaluate this design: scndlang run MODEL.scnd design.scnd"]
    comments += [title] if (title := result.network.labels.title) else []
    heading = [f"# {' '.join(printable(comment).split())}" for comment in comments]
    return "\n".join([*heading, "", *(decision.statement for decision in made)]) + "\n"


def _first_sheets(answer: Answer, findings: Findings) -> dict[str, pd.DataFrame]:
    import pandas as pd

    result = answer.result
    network = answer.network
    figures: list[tuple[str, Any]] = [("status", result.status), ("method", result.method)]
    figures += [("objective", stated(network, result.objective))]
    figures += [(f"  {'-' * (t.weight < 0)}{t.label}", t.weight * t.value) for t in objective_terms(findings)]
    figures += [("bound", stated(network, result.bound)), ("gap", result.gap)]
    figures += [("expected cost", findings.expected_cost), *((f"  {kind}", x) for kind, x in findings.costs.items())]
    if network.has_prices:
        figures += [("expected revenue", findings.expected(findings.accounts.revenues))]
        figures += [("expected profit", findings.expected(findings.accounts.profits))]
    figures += [("fill rate", findings.fill_rate())]
    labels = network.labels
    units = {"money": labels.money, "period": labels.period}
    units |= {network.commodities[commodity].name: unit for commodity, unit in labels.commodities.items()}
    figures += [(f"unit of {name}", unit) for name, unit in units.items() if unit]
    rows = [
        (d.statement, d.cost, *(decision_use(findings, d) or (float("nan"),) * 2))
        for d in answer.decisions
        if d.lane == NONE or d.choice != NONE
    ]
    return {
        "summary": pd.DataFrame(figures, columns=["figure", "value"]),
        "design": pd.DataFrame(rows, columns=["decision", "cost", "utilization", "peak_utilization"]),
    }
