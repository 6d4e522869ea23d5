"""What the reports of all analyses have in common: one wording, shown as text, JSON, a page or in a notebook."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.time_limit import Budget
from scndlang.compiler.compilation import Compilation
from scndlang.report.analyses.text import Block, Units, as_text
from scndlang.report.document import FORMAT, label_keys
from scndlang.report.infeasibility.explanation import explain
from scndlang.report.inline import chart_library, json_element, outline_scripts, render
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted
from scndlang.text.version import VERSION

if TYPE_CHECKING:
    import pandas as pd


class AnalysisReport(ABC):
    """A subclass gives the JSON's own keys, the blocks of text, the frames and the page's charts."""

    NAME: ClassVar[str]  # the command's
    HEADING: ClassVar[str]
    FRAMES: ClassVar[tuple[str, ...]]  # each is a method, and a CSV file

    def __init__(
        self, status: str, is_complete: bool, diagnostics: Iterable[Diagnostic], model: Compilation, budget: Budget
    ) -> None:
        assert model.network is not None
        self.network = model.network
        self.status = status
        self.is_complete = bool(is_complete)
        self.diagnostics = list(diagnostics)
        self.seconds = budget.control.seconds
        self.stopped = "Interrupted" if budget.control.interrupted else "The time ran out"
        self.files = [PurePath(module.source.path).name for module in model.context.modules]
        self.title = self.network.labels.title
        self.units = Units.of(self.network)
        self.sample = self.network.sample._asdict() if self.network.sample else None

    @classmethod
    def file_names(cls) -> tuple[str, ...]:
        """Those of `--out`: the document, the frames and the page."""
        return f"{cls.NAME}.json", *(f"{name}.csv" for name in cls.FRAMES), f"{cls.NAME}.html"

    @cached_property
    @abstractmethod
    def body(self) -> dict[str, Any]:
        """The keys of the JSON document that are this analysis's own."""

    @abstractmethod
    def blocks(self, is_page: bool) -> list[Block]:
        """The answer in words and tables. A page has room for more rows."""

    @abstractmethod
    def picture(self) -> Picture | None:
        """None if there is nothing to draw."""

    def document(self) -> dict[str, Any]:
        """That of `--json`."""
        head = {"format": FORMAT, "status": self.status, "complete": self.is_complete}
        about = {"seconds": round(self.seconds, 3), "sense": self.network.sense, "sample": self.sample}
        return plain(
            head
            | about
            | label_keys(self.network)
            | self.body
            | {"diagnostics": [d.to_dict() for d in self.diagnostics]}
        )

    def text(self) -> str:
        """What the command prints."""
        text = as_text([*self.blocks(False), self._caveats()])
        return f"{self.title}\n{text}" if self.title else text

    def notebook(self) -> str:
        """HTML without scripts, which a notebook would not run."""
        picture = self.picture()
        headline = picture.headline if picture else self.HEADING
        blocks = [*self.blocks(False), self._caveats()]
        return render("analyses/notebook.html", report=self, headline=headline, blocks=blocks)

    def page(self) -> str:
        """One file that works offline."""
        picture = self.picture()
        scripts = ""
        if picture:
            outlines = outline_scripts(picture.data.get("layouts", []))
            scripts = "\n".join([chart_library(), json_element("data", plain(picture.data)), outlines])
        context = {"picture": picture, "blocks": self.blocks(True), "caveats": self._caveats(), "scripts": scripts}
        return render(f"analyses/{self.NAME}.html", report=self, version=VERSION, **context)

    def _caveats(self) -> list[str]:
        sample = self.network.sample
        if not sample:
            return []
        drawn = f"{counted(sample.draws, 'draw')}, seed {sample.seed}"
        return [f"The scenarios are a sample ({drawn}), so `optimal` and the figures are about that sample."]

    def without_design(self) -> list[Block]:
        """The whole answer, where the model's own solve found no design."""
        if self.status == "infeasible":
            return [["infeasible: no design can meet the model"]]
        return [[f"unknown: {self.stopped.lower()} before any design was found"]]


class Picture(NamedTuple):
    """The top of a page, and the data of its charts."""

    headline: str
    figures: Sequence[tuple[str, str, str]]  # a label, a value and a note
    data: dict[str, Any]
    setting: str = ""  # what the figures rest on


def causes(findings: Findings | None) -> list[Diagnostic]:
    """Why the model is infeasible, if it is."""
    return explain(findings) if findings else []


def plain(value: Any) -> Any:
    """A copy that JSON can hold: no numpy values, and None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def frame(rows: Sequence[dict[str, Any]], columns: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    """Lists become text, and numbers that are not known NaN."""
    import pandas as pd

    cells = [["; ".join(x) if isinstance(x := row.get(name), list) else x for name in columns] for row in rows]
    return pd.DataFrame(cells, columns=list(columns)).astype(dict.fromkeys(numbers, float))
