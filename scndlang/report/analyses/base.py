"""What the reports of all analyses have in common: one wording, shown as text, JSON, a page or in a notebook."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.time_limit import Budget
from scndlang.network.network import Network
from scndlang.report.facts.document import FORMAT, label_keys, sample_document
from scndlang.report.facts.provenance import Provenance
from scndlang.report.html.inline import chart_library, json_element, outline_scripts, render
from scndlang.report.wording.blocks import Block, Summary, as_text
from scndlang.report.wording.infeasibility.explanation import explain
from scndlang.report.wording.provenance import origin, settings_text
from scndlang.report.wording.text import capitalized, joined, printable
from scndlang.report.workbook.sheets import write_text, write_workbook
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted
from scndlang.text.version import VERSION

if TYPE_CHECKING:
    import pandas as pd


class AnalysisReport(ABC):
    """The outputs of one analysis. A subclass joins its facts and its wording, and gives the data of its charts."""

    NAME: ClassVar[str]  # the command's
    HEADING: ClassVar[str]
    FRAMES: ClassVar[tuple[str, ...]]  # each is a CSV file
    HAS_WORKBOOK: ClassVar[bool] = False
    status: str
    is_complete: bool
    diagnostics: list[Diagnostic]

    def __init__(self, network: Network, provenance: Provenance, flags: Sequence[str], budget: Budget) -> None:
        """`flags` are the command's own options, which ask for this analysis again."""
        self.network = network
        self.provenance = provenance
        self.flags = flags
        self.seconds = budget.control.seconds
        self.stopped = "Interrupted" if budget.control.interrupted else "The time ran out"
        self.title = network.labels.title

    @classmethod
    def file_names(cls) -> tuple[str, ...]:
        """Return the files of `--out`: the document, the frames, the workbook if there is one, and the page."""
        workbook = [f"{cls.NAME}.xlsx"] if cls.HAS_WORKBOOK else []
        return f"{cls.NAME}.json", *(f"{name}.csv" for name in cls.FRAMES), *workbook, f"{cls.NAME}.html"

    def write_workbook(self, path: Path) -> None:
        """Write a sheet for each frame that has rows."""
        sheets = {name: frame for name, frame in zip(self.FRAMES, self.frames(), strict=True) if len(frame)}
        write_workbook(path, sheets, self.write_front_sheet)

    def write_front_sheet(self, book: Any) -> None:
        """Add the sheet that comes before the frames. By default it has the headline and the key figures."""
        summary = self.summary() or Summary(self.status)
        sheet = book.add_worksheet("summary")
        sheet.set_column(0, 2, 32)
        lines = [summary.headline], [summary.setting], [origin(self.provenance).inputs], [], *summary.figures
        bold = book.add_format({"bold": True})
        for row, texts in enumerate(lines):
            for column, text in enumerate(texts):
                write_text(sheet, row, column, text, None if row else bold)

    @abstractmethod
    def body(self) -> dict[str, Any]:
        """Return the keys of the JSON document that are this analysis's own."""

    @abstractmethod
    def frames(self) -> Iterable[pd.DataFrame]:
        """Return a frame for each of `FRAMES`."""

    @abstractmethod
    def blocks(self, is_page: bool) -> list[Block]:
        """Return the answer in words and tables. A page has room for more rows."""

    @abstractmethod
    def summary(self) -> Summary | None:
        """Return the top of the page, or None if there is nothing to draw."""

    @abstractmethod
    def charts(self) -> dict[str, Any]:
        """Return the data of the page's charts. It is asked for only where there is a summary."""

    def document(self) -> dict[str, Any]:
        """Return the document of `--json`."""
        head = {"format": FORMAT, "status": self.status, "complete": self.is_complete}
        head |= {
            "seconds": round(self.seconds, 3),
            "sense": self.network.sense,
            "sample": sample_document(self.network),
        }
        head |= {} if self.provenance.case is None else {"case": self.provenance.case}
        diagnostics = [diagnostic.to_dict() for diagnostic in self.diagnostics]
        return plain(head | label_keys(self.network) | self.body() | {"diagnostics": diagnostics})

    def text(self) -> str:
        """Return what the command prints."""
        heading = map(printable, (self.title or "", capitalized(settings_text(self.provenance))))
        return joined(*heading, as_text([*self.blocks(False), self._caveats()]), by="\n")

    def notebook(self) -> str:
        """Return HTML without scripts, which a notebook would not run."""
        summary = self.summary() or Summary(self.HEADING)
        headline = joined(summary.headline, settings_text(self.provenance))
        blocks = [*self.blocks(False), self._caveats()]
        return render("analyses/notebook.html", report=self, headline=headline, blocks=blocks)

    def page(self) -> str:
        """Return one file that works offline."""
        summary = self.summary()
        data = plain(self.charts()) if summary else None
        scripts = (
            [chart_library(), json_element("data", data), outline_scripts(data.get("layouts", []))] if data else []
        )
        return render(
            f"analyses/{self.NAME}.html",
            report=self,
            version=VERSION,
            summary=summary or Summary(self.HEADING),
            origin=origin(self.provenance, self.NAME, *self.flags, stopped_early=not self.is_complete),
            data=data,
            blocks=self.blocks(True),
            caveats=self._caveats(),
            scripts="\n".join(scripts),
        )

    def _caveats(self) -> list[str]:
        sample = self.network.sample
        if not sample or sample.is_exact:
            return []
        size = "balanced" if sample.balanced else counted(sample.draws, "draw")
        drawn = f"{size}, seed {sample.seed}"
        return [f"The scenarios are a sample ({drawn}), so “optimal” and the figures are about that sample."]

    def without_design(self) -> list[Block]:
        """Return the whole answer, where the model's own solve found no design."""
        if self.status == "infeasible":
            return [["infeasible: no design can meet the model"]]
        return [[f"unknown: {self.stopped.lower()} before any design was found"]]


def causes(findings: Findings | None) -> list[Diagnostic]:
    """Return why the model is infeasible, if it is."""
    return explain(findings) if findings else []


def plain(value: Any) -> Any:
    """Return a copy that JSON can hold: no numpy values, and None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
