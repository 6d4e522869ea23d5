"""The public `Solution`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scndlang.api.workings import Workings
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.inputs import RepeatableCompilation
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.document import stated
from scndlang.report.facts.provenance import Provenance
from scndlang.report.output.document import answer_document, change_document, shipped_document
from scndlang.report.output.model_files import ModelFiles
from scndlang.solution.accounts import Accounts
from scndlang.solution.design import Design, named_design
from scndlang.solve.run import Result
from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from scndlang.analysis.comparison.baseline import Baseline
    from scndlang.report.facts.tables import Tables


@dataclass(frozen=True)
class Against:
    """How the design that a solution was measured against fares. What is not known is None."""

    name: str
    objective: float | None  # None also if it does not meet the model
    saving: float | None  # by how much the solution's objective is better
    design: Design | None
    changes: list[dict[str, Any]]  # as in JSON
    failures: list[dict[str, Any]]  # as in JSON
    shipped: dict[str, Any] | None = None  # as in JSON, if its file has history


@dataclass(frozen=True)
class Alternative:
    """A next-best design. Its status is `optimal` if its place in the order is proven."""

    status: str
    objective: float
    bound: float | None
    design: Design
    changes: list[dict[str, Any]]  # from the best design, as in JSON


def _named(accounts: Accounts) -> Design:
    return named_design(accounts.network, accounts.plan.design, accounts.design_cost)


def _silently(_step: str) -> None:
    pass


class Solution:
    """What `Model.solve` found. What is not known is None: without a design, so are all the tables."""

    def __init__(
        self,
        compilation: RepeatableCompilation,
        result: Result,
        baseline: Baseline | None = None,
        also_read: Iterable[Compilation] = (),
        alternatives: int = 0,
        provenance: Provenance | None = None,
    ) -> None:
        """`also_read` is what the baseline came from, and `alternatives` is how many were asked for."""
        self._compilation = compilation
        read = [compilation, *also_read]
        self._provenance = replace(provenance or Provenance.of(compilation), data=read[-1].data)  # history's tables too
        self._model_files = ModelFiles(read)
        self._result = result
        self._answer = Answer(result, self._provenance, baseline, alternatives)
        self._workings = Workings(self._answer)
        self.status: str = result.status
        self.method: str = result.method
        self.objective: float | None = stated(result.network, result.objective)
        self.bound: float | None = stated(result.network, result.bound)
        self.gap: float | None = result.gap
        self.seconds: float = result.seconds
        self.diagnostics: list[Diagnostic] = result.diagnostics

    @cached_property
    def design(self) -> Design | None:
        """Return all that is decided before any scenario is known."""
        return _named(self._result.accounts) if self._result.accounts else None

    @cached_property
    def against(self) -> Against | None:
        """Return what `solve(against=…)` found of that design."""
        if (change := self._answer.change) is None:
            return None
        document = change_document(change)
        design = _named(change.before.accounts) if change.before else None
        retraced = self._answer.retraced
        parts = document["changes"], document["failures"], shipped_document(retraced) if retraced else None
        return Against(change.name, change.objective, change.saving, design, *parts)

    @cached_property
    def alternatives(self) -> list[Alternative]:
        """Return the next-best designs of `solve(alternatives=…)`, in order."""
        return [
            Alternative(
                found.status,
                each.objective,
                stated(self._result.network, found.bound),
                _named(found.accounts),
                each.steps.document(),
            )
            for each, found in zip(self._answer.runners_up, self._result.alternatives, strict=True)
        ]

    @property
    def _tables(self) -> Tables | None:
        return self._workings.tables

    @cached_property
    def scenarios(self) -> pd.DataFrame | None:
        """Return each scenario's probability, cost, fill rate and measures."""
        return self._tables.scenarios() if self._tables else None

    @cached_property
    def costs(self) -> pd.DataFrame | None:
        """Return each scenario's cost by kind."""
        return self._tables.costs() if self._tables else None

    @cached_property
    def nodes(self) -> pd.DataFrame | None:
        """Return each node's option, throughput and utilization, by scenario."""
        return self._tables.nodes() if self._tables else None

    @cached_property
    def flows(self) -> pd.DataFrame | None:
        """Return what each lane carries, by scenario and commodity."""
        return self._tables.flows() if self._tables else None

    @cached_property
    def production(self) -> pd.DataFrame | None:
        """Return what is supplied and made."""
        return self._tables.production() if self._tables else None

    @cached_property
    def shortages(self) -> pd.DataFrame | None:
        """Return the demand and the inputs that are missing."""
        return self._tables.shortages() if self._tables else None

    @cached_property
    def stock(self) -> pd.DataFrame | None:
        """Return the stock, reserve and backlog at the end of each period."""
        return self._tables.stock() if self._tables else None

    @cached_property
    def contracts(self) -> pd.DataFrame | None:
        """Return the surges that are called on, and the commitments that go unused."""
        return self._tables.contracts() if self._tables else None

    @cached_property
    def decisions(self) -> pd.DataFrame | None:
        """Return the values of the model's own `decide` statements."""
        return self._tables.decisions() if self._tables else None

    @cached_property
    def charges(self) -> pd.DataFrame | None:
        """Return what each node and lane pays of each `charge`."""
        return self._tables.charges() if self._tables else None

    @cached_property
    def paths(self) -> pd.DataFrame | None:
        """Return the flows as routes, from where goods arise to where they are used."""
        return self._tables.paths() if self._tables else None

    @cached_property
    def marginals(self) -> pd.DataFrame | None:
        """Return what one more unit of each binding capacity would save. The first use solves each scenario again."""
        return self._tables.marginals(self._workings.marginal_values()) if self._tables else None

    @cached_property
    def cost_to_serve(self) -> pd.DataFrame | None:
        """Return what each demand costs, on average and for one more unit. The first use solves each scenario again."""
        return self._tables.cost_to_serve(self._workings.marginal_values()) if self._tables else None

    def to_dict(self) -> dict[str, Any]:
        """Return the document of `run --json`."""
        return answer_document(self._answer)

    def to_xarray(self) -> xr.Dataset:
        """Return quantities and costs, labelled by scenario, node and so on. Raise ValueError without a design."""
        from scndlang.report.facts.dataset import dataset

        if self._tables is None:
            raise ValueError(f"there is no design to tabulate, as the status is {self.status}")
        return dataset(self._tables)

    def annotate(self) -> str:
        """Return the model's own text, with the answer in comments."""
        from scndlang.report.terminal.annotation import annotate

        return annotate(self._compilation, self._result, self._provenance)

    def report(self, against: Solution | None = None, *, progress: Callable[[str], None] | None = None) -> str:
        """Return the text of `report.html`. It can show the change from another solution, as that was solved."""
        from scndlang.analysis.appraisal import Appraisal
        from scndlang.analysis.comparison.baseline import Baseline, TriedDesign
        from scndlang.report.output.folder import report_text

        answer = self._answer
        if against is not None and against._result.accounts:
            tried = TriedDesign("the previous answer", "optimal", Appraisal.of(against._result.accounts))
            answer = Answer(self._result, self._provenance, Baseline(tried), is_against_today=False)
        return report_text(answer, self._workings, progress or _silently)

    def write(
        self,
        folder: str | os.PathLike[str],
        only: str | Iterable[str] | None = None,
        *,
        progress: Callable[[str], None] | None = None,
    ) -> list[Path]:
        """Write the files of `run --out`, and return their paths. Raises OSError if that cannot be done safely.

        `only` names some of `report`, `design`, `workbook`, `tables` and `json`. `progress` is told each step.
        The design and the JSON are written first, so they are kept even if a later file fails or is interrupted.
        """
        from scndlang.report.output.folder import file_names, write_output

        names = file_names(self._result.network, only)
        return write_output(Path(folder), self._answer, self._workings, names, self._model_files, progress or _silently)

    def __str__(self) -> str:
        from scndlang.report.terminal.summary import summary

        return summary(self._answer)

    def __repr__(self) -> str:
        return f"<scndlang.Solution: {self.status}, objective {self.objective}, bound {self.bound}>"

    def _repr_html_(self) -> str:
        from scndlang.report.html.page import notebook_summary

        return notebook_summary(self._answer)
