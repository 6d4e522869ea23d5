"""What the answers of all analyses have in common."""

from __future__ import annotations

import copy
import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from scndlang.analysis.time_limit import Budget
from scndlang.compiler.compilation import Compilation
from scndlang.network.linear import Rule
from scndlang.report.document import FORMAT
from scndlang.report.files import Content, write_files
from scndlang.report.spreadsheet import write_csv
from scndlang.text.diagnostics import Diagnostic, ModelError

if TYPE_CHECKING:
    import pandas as pd

Found = TypeVar("Found")


class Analysis(ABC):
    """`complete` is False if a time limit or Ctrl-C left something undone or unproven."""

    _FILES: ClassVar[tuple[str, ...]]  # the JSON document, then one for each of `_contents`

    def __init__(
        self,
        status: str,
        complete: bool,
        diagnostics: Iterable[Diagnostic],
        compilations: Iterable[Compilation],
        budget: Budget,
    ) -> None:
        self.status, self.complete, self.seconds = status, complete, budget.control.seconds
        self.diagnostics = list(diagnostics)
        self._stopped = "Interrupted" if budget.control.interrupted else "The time ran out"
        self._read = [path.absolute() for compilation in compilations for path in compilation.context.files.read]
        self._body: dict[str, Any] = {}

    def to_dict(self) -> dict[str, Any]:
        """The document of `--json`."""
        head = {"format": FORMAT, "status": self.status, "complete": self.complete, "seconds": round(self.seconds, 3)}
        return head | copy.deepcopy(self._body) | {"diagnostics": [d.to_dict() for d in self.diagnostics]}

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """The files of `--out`. Raises OSError, having changed nothing, if they cannot all be written."""
        document = json.dumps(self.to_dict(), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        contents = dict(zip(self._FILES, [document, *self._contents()], strict=True))
        return write_files(Path(folder), contents, self._read)

    @abstractmethod
    def _contents(self) -> list[Content]: ...

    @abstractmethod
    def __str__(self) -> str:
        """What the command prints."""

    def __repr__(self) -> str:
        return f"<scndlang.{type(self).__name__}: {self.status}{'' if self.complete else ', incomplete'}>"

    def _without_design(self) -> str:
        if self.status == "infeasible":
            return "infeasible: no design can meet the model"
        return f"unknown: {self._stopped.lower()} before any design was found"


def supervised(budget: Budget, work: Callable[[], Found], warnings: Sequence[Diagnostic]) -> Found:
    try:
        return budget.control.supervise(work)
    except ModelError as refusal:
        raise ModelError([*warnings, *refusal.diagnostics]) from None


def frame(rows: Sequence[dict[str, Any]], columns: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    """Lists become text, and numbers that are not known NaN."""
    import pandas as pd

    cells = [["; ".join(x) if isinstance(x := row.get(name), list) else x for name in columns] for row in rows]
    return pd.DataFrame(cells, columns=list(columns)).astype(dict.fromkeys(numbers, float))


def as_csv(table: pd.DataFrame) -> Content:
    return partial(write_csv, table=table)


def finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def rule_names(rules: Iterable[Rule]) -> list[str]:
    return list(dict.fromkeys(rule.label or rule.span.place for rule in rules))
