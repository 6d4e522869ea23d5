"""The public `Cases`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from scndlang.analysis.cases import Case, solve_cases
from scndlang.analysis.time_limit import Budget
from scndlang.api.analysis import Analysis, solution_of, supervised
from scndlang.api.solution import Solution
from scndlang.compiler.inputs import RepeatableCompilation
from scndlang.report.analyses.cases import CasesReport
from scndlang.report.facts.provenance import Provenance
from scndlang.solve.control import Options
from scndlang.text.diagnostics import ModelError
from scndlang.text.names import name_key

if TYPE_CHECKING:
    import pandas as pd


class Cases(Analysis):
    """What `Model.cases` found. `solutions` has each case's own, by name and the base first, or None for an error."""

    _report: CasesReport

    def __init__(self, cases: list[Case], provenance: Provenance, flags: list[str], budget: Budget) -> None:
        report = CasesReport(cases, provenance, flags, budget)
        super().__init__(report, [case.compilation for case in cases if case.compilation])
        self.solutions: dict[str, Solution | None] = {
            column.name: solution_of(column.compilation, column.outcome.result, budget.options)
            for column in report.facts.columns
        }

    @cached_property
    def table(self) -> pd.DataFrame:
        """Return a row for the base and for each case."""
        by_case, _ = self._report.frames()
        return by_case


def run_cases(base: RepeatableCompilation, names: Iterable[str] | None, options: Options) -> Cases:
    """Do the work of `Model.cases`."""
    known = {name_key(name): name for name in base.cases}
    asked = list(base.cases if names is None else [names] if isinstance(names, str) else names)
    for name in (name for name in asked if name_key(name) not in known):
        raise ModelError(replace(base.inputs, case=name).compile().diagnostics)
    chosen = list(dict.fromkeys(known[name_key(name)] for name in asked))
    budget = Budget(options)
    cases = supervised(budget, lambda: solve_cases(base, chosen, budget), base.diagnostics)
    flags = [] if names is None else [word for name in chosen for word in ("--case", name)]
    # The lines that the app adds are its cases, which change nothing in the base.
    return Cases(cases, replace(Provenance.of(base, options), changes=()), flags, budget)
