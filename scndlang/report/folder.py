"""What `run --out` writes."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from scndlang.network.network import NONE
from scndlang.report.document import solution_document
from scndlang.report.files import Content, check_results, write_results
from scndlang.report.findings import Findings
from scndlang.report.phrases import decision_use, objective_terms, verdict
from scndlang.report.provenance import Provenance
from scndlang.report.spreadsheet import write_csv, write_workbook
from scndlang.solution.plan import SolverError
from scndlang.solution.statements import decisions
from scndlang.solve.run import Result
from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd

    from scndlang.report.tables import Tables

TABLES = ("scenarios", "costs", "nodes", "flows", "production", "shortages", "paths", "marginals", "cost_to_serve")
FILES = ("report.html", "design.scnd", "solution.xlsx", *(f"{name}.csv" for name in TABLES), "solution.json")


def write_output(folder: Path, provenance: Provenance, result: Result, tables: Tables | None) -> list[Path]:
    """Writes the answer's files, and removes what is left of an earlier answer."""
    from scndlang.report.page import report_page

    check_results(folder, FILES if tables else ("report.html", "solution.json"), provenance.files)
    findings = tables.findings if tables else None
    frames = _frames(tables, result) if tables else {}
    contents: dict[str, Content] = {"report.html": report_page(provenance, result, findings, frames)}
    if findings:
        contents["design.scnd"] = design_text(provenance, result)
        contents["solution.xlsx"] = partial(write_workbook, sheets=_first_sheets(result, findings) | frames)
        contents |= {f"{name}.csv": partial(write_csv, table=frame) for name, frame in frames.items()}
    document = json.dumps(solution_document(result), indent=2, ensure_ascii=False, allow_nan=False)
    return write_results(folder, contents | {"solution.json": document + "\n"}, provenance.files, outdated=FILES)


def _frames(tables: Tables, result: Result) -> dict[str, pd.DataFrame]:
    """A table that takes more solving may fail, and then the others are still worth having."""
    frames = {}
    for name in TABLES:
        try:
            frames[name] = getattr(tables, name)()
        except SolverError as error:
            result.diagnostics.append(Diagnostic("warning", f"`{name}.csv` is left out: {error}"))
    return frames


def design_text(provenance: Provenance, result: Result) -> str:
    assert result.accounts is not None
    made = decisions(result.network, result.accounts.plan.design, provenance.variables)
    heading = [f"# {verdict(result)}", "# To evaluate this design: scndlang run MODEL.scnd design.scnd", ""]
    return "\n".join(heading + [decision.statement for decision in made]) + "\n"


def _first_sheets(result: Result, findings: Findings) -> dict[str, pd.DataFrame]:
    import pandas as pd

    figures = [("status", result.status), ("method", result.method), ("objective", result.objective)]
    figures += [(f"  {term.label}", term.weight * term.value) for term in objective_terms(findings)]
    figures += [("bound", result.bound), ("gap", result.gap), ("expected cost", findings.expected_cost)]
    figures += [(f"  {kind}", cost) for kind, cost in findings.costs.items()]
    figures += [("fill rate", findings.fill_rate())]
    rows = [
        (d.statement, d.cost, *(decision_use(findings, d) or (float("nan"),) * 2))
        for d in decisions(result.network, findings.design)
        if d.lane == NONE or d.choice != NONE
    ]
    return {
        "summary": pd.DataFrame(figures, columns=["figure", "value"]),
        "design": pd.DataFrame(rows, columns=["decision", "cost", "utilization", "peak_utilization"]),
    }
