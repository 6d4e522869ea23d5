"""What the answers of all analyses have in common."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from scndlang.analysis.time_limit import Budget
from scndlang.api.solution import Solution
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.inputs import RepeatableCompilation
from scndlang.report.analyses.base import AnalysisReport
from scndlang.report.facts.provenance import Provenance
from scndlang.report.output.files import Content, write_results
from scndlang.report.output.model_files import ModelFiles
from scndlang.report.workbook.sheets import write_csv
from scndlang.solve.control import Options
from scndlang.solve.run import Result
from scndlang.text.diagnostics import Diagnostic, ModelError

Found = TypeVar("Found")


class Analysis:
    """An analysis's answer. `complete` is False if a time limit or Ctrl-C left something undone or unproven."""

    def __init__(self, report: AnalysisReport, compilations: Iterable[Compilation]) -> None:
        self._report = report
        self._model_files = ModelFiles(compilations)
        self.status: str = report.status
        self.complete: bool = report.is_complete
        self.seconds: float = report.seconds
        self.diagnostics: list[Diagnostic] = report.diagnostics

    def to_dict(self) -> dict[str, Any]:
        """Return the document of `--json`."""
        return self._report.document()

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the files of `--out`. Raises OSError, having changed nothing, if they cannot all be written safely."""
        report = self._report
        document = json.dumps(self.to_dict(), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        tables = [partial(write_csv, table=frame) for frame in report.frames()]
        workbook = [report.write_workbook] if report.HAS_WORKBOOK else []
        files: list[Content] = [document, *tables, *workbook, report.page()]
        contents = dict(zip(report.file_names(), files, strict=True))
        return write_results(Path(folder), contents, self._model_files)

    def __str__(self) -> str:
        return self._report.text()

    def __repr__(self) -> str:
        return f"<scndlang.{type(self).__name__}: {self.status}{'' if self.complete else ', incomplete'}>"

    def _repr_html_(self) -> str:
        return self._report.notebook()


def solution_of(compilation: RepeatableCompilation | None, result: Result | None, options: Options) -> Solution | None:
    """Return one of an analysis's solves as `Model.solve` would."""
    if compilation is None or result is None:
        return None
    result = replace(result, diagnostics=[*compilation.diagnostics, *result.diagnostics])
    return Solution(compilation, result, provenance=Provenance.of(compilation, options))


def supervised(budget: Budget, work: Callable[[], Found], warnings: Sequence[Diagnostic]) -> Found:
    """Run an analysis so that it can be interrupted. A refusal carries the model's warnings too."""
    try:
        return budget.control.supervise(work)
    except ModelError as refusal:
        raise ModelError([*warnings, *refusal.diagnostics]) from None
