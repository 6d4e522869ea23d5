"""The public `Solution`."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scndlang.compiler.compilation import Compilation
from scndlang.report.annotation import annotate
from scndlang.report.document import solution_document, stated
from scndlang.report.findings import Findings
from scndlang.report.provenance import Provenance
from scndlang.report.terminal import summary
from scndlang.solution.design import Design, named_design
from scndlang.solve.run import Result
from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from scndlang.report.tables import Tables


class Solution:
    """What `Model.solve` found. What is not known is None: without a design, so are all the tables."""

    def __init__(self, compilation: Compilation, result: Result) -> None:
        self._compilation = compilation
        self._provenance = Provenance.of(compilation)
        self._result = result
        self.status: str = result.status
        self.method: str = result.method
        self.objective: float | None = stated(result.network, result.objective)
        self.bound: float | None = stated(result.network, result.bound)
        self.gap: float | None = result.gap
        self.seconds: float = result.seconds
        self.diagnostics: list[Diagnostic] = result.diagnostics

    @cached_property
    def design(self) -> Design | None:
        accounts = self._result.accounts
        return named_design(accounts.network, accounts.plan.design, accounts.design_cost) if accounts else None

    @cached_property
    def _tables(self) -> Tables | None:
        from scndlang.report.tables import Tables

        return Tables(Findings(self._result.accounts)) if self._result.accounts else None

    @cached_property
    def scenarios(self) -> pd.DataFrame | None:
        """Each scenario's probability, cost, fill rate and measures."""
        return self._tables.scenarios() if self._tables else None

    @cached_property
    def costs(self) -> pd.DataFrame | None:
        """Each scenario's cost by kind."""
        return self._tables.costs() if self._tables else None

    @cached_property
    def nodes(self) -> pd.DataFrame | None:
        """Each node's option, throughput and utilization, by scenario."""
        return self._tables.nodes() if self._tables else None

    @cached_property
    def flows(self) -> pd.DataFrame | None:
        """What each lane carries, by scenario and commodity."""
        return self._tables.flows() if self._tables else None

    @cached_property
    def production(self) -> pd.DataFrame | None:
        """What is supplied and made."""
        return self._tables.production() if self._tables else None

    @cached_property
    def shortages(self) -> pd.DataFrame | None:
        """The demand and the inputs that are missing."""
        return self._tables.shortages() if self._tables else None

    @cached_property
    def paths(self) -> pd.DataFrame | None:
        """The flows as routes, from where goods arise to where they are used."""
        return self._tables.paths() if self._tables else None

    @cached_property
    def marginals(self) -> pd.DataFrame | None:
        """What one more unit of each binding capacity would save. The first use solves each scenario again."""
        return self._tables.marginals() if self._tables else None

    @cached_property
    def cost_to_serve(self) -> pd.DataFrame | None:
        """What each demand costs, on average and for one more unit. The first use solves each scenario again."""
        return self._tables.cost_to_serve() if self._tables else None

    def to_dict(self) -> dict[str, Any]:
        """The document of `run --json`."""
        return solution_document(self._result)

    def to_xarray(self) -> xr.Dataset:
        """Quantities and costs, labelled by scenario, node, lane and commodity. Raises ValueError without a design."""
        from scndlang.report.dataset import dataset

        if self._tables is None:
            raise ValueError(f"there is no design to tabulate, as the status is {self.status}")
        return dataset(self._tables)

    def annotate(self) -> str:
        """The model's own text, with the answer in comments."""
        return annotate(self._compilation, self._result)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the files of `run --out`, and return their paths. Raises OSError if that cannot be done safely."""
        from scndlang.report.folder import write_output

        return write_output(Path(folder), self._provenance, self._result, self._tables)

    def __str__(self) -> str:
        return summary(self._result, self._provenance.variables)

    def __repr__(self) -> str:
        return f"<scndlang.Solution: {self.status}, objective {self.objective}, bound {self.bound}>"

    def _repr_html_(self) -> str:
        from scndlang.report.page import notebook_summary

        return notebook_summary(self._result)
