"""The public `Sites`, and the function that finds them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from html import escape
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scndlang.analysis.sites import Siting, propose_sites
from scndlang.api.model import PathLike, model_inputs
from scndlang.compiler.compilation import Compilation
from scndlang.report.facts.document import FORMAT
from scndlang.report.output.files import OutputError, write_files
from scndlang.report.output.model_files import ModelFiles
from scndlang.report.terminal.sites import site_rows, sites_summary
from scndlang.report.workbook.sheets import write_csv
from scndlang.text.diagnostics import Diagnostic, ModelError

if TYPE_CHECKING:
    import pandas as pd


class Sites:
    """Where new sites could lie, by a heuristic. `distance` is the sum of demand × distance to the nearest one."""

    def __init__(self, siting: Siting, compilation: Compilation) -> None:
        self._siting = siting
        self._files = ModelFiles([compilation])
        self.distance: float = sum(site.distance for site in siting.sites)
        self.diagnostics: list[Diagnostic] = [*compilation.diagnostics, *siting.diagnostics]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Return a row for each site, which a model can take as its candidates."""
        import pandas as pd

        return pd.DataFrame(site_rows(self._siting))

    def to_dict(self) -> dict[str, Any]:
        """Return the document of `sites --json`."""
        return {
            "format": FORMAT,
            "status": "ok",
            "heuristic": True,
            "distance": self.distance,
            "sites": site_rows(self._siting),
            "diagnostics": [each.to_dict() for each in self.diagnostics],
        }

    def write(self, path: PathLike) -> Path:
        """Write the table as CSV. Raises OSError rather than replace any file but an earlier table of sites."""
        target = Path(path)
        if target.suffix.lower() != ".csv":
            raise OutputError(f"the table is written as CSV, so give it a name like `sites.csv`, not `{target}`")
        if self._files.is_read(target) or self._files.could_be_read(target):
            raise OutputError(f"the model reads `{target}`, so it is not written over; choose another name")
        if os.path.isfile(target) and not self._has_our_columns(target):
            raise OutputError(f"`{target}` holds another table, so it is not written over; choose another name")
        return write_files(target.parent, {target.name: partial(write_csv, table=self.table)}, ())[0]

    def _has_our_columns(self, path: Path) -> bool:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return file.readline(1_000).strip() in ("", ",".join(self.table.columns))

    def __str__(self) -> str:
        return sites_summary(self._siting)

    def __repr__(self) -> str:
        return f"<scndlang.Sites: {len(self._siting.sites)}, distance {self.distance}>"

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(str(self))}</pre>'


def sites(
    path: PathLike | Sequence[PathLike],
    count: int,
    params: Mapping[str, object] | None = None,
    tables: Mapping[str, object] | None = None,
    *,
    root: PathLike | None = None,
    case: str | None = None,
) -> Sites:
    """Propose `count` places near a model's expected demand. The model needs no sources and no lanes."""
    if not isinstance(count, Integral) or count < 1:
        raise ValueError(f"the count is a whole number from 1, not {count!r}")
    compilation = replace(model_inputs(path, params, tables, root, case), is_partial=True).compile()
    if compilation.network is None:
        raise ModelError(compilation.diagnostics)
    try:
        return Sites(propose_sites(compilation.network, int(count)), compilation)
    except ModelError as refusal:
        raise ModelError([*compilation.diagnostics, *refusal.diagnostics]) from None
