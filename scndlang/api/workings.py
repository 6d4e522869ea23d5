"""The tables and figures of a solution that are worked out on demand, and kept."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from scndlang.report.facts.answer import Answer, table_names
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Options, Stopped
from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd

    from scndlang.analysis.marginals import Marginals
    from scndlang.analysis.protection import Protection
    from scndlang.analysis.standby import Closure
    from scndlang.report.facts.tables import Tables
    from scndlang.report.output.folder import Progress

# Each may take this long, or as long as the solve took if that is more.
CLOSURE_SECONDS = 30.0  # trying all idle sites
MARGINAL_SECONDS = 60.0  # the marginal values of scenarios that are tied together
PROTECTION_SECONDS = 20.0  # the cost of each level of protection, and what forces each decision
MARGINAL_TABLES = ("marginals", "cost_to_serve")


class Workings:
    """Works out what takes more solving. A failure costs only a warning, as the rest is still worth having."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._frames: dict[str, pd.DataFrame | None] = {}
        self._marginals: Marginals | None = None
        self._closures: dict[int, Closure] | None = None
        self._protection: Protection | None = None
        self.protection_seconds = PROTECTION_SECONDS

    @cached_property
    def tables(self) -> Tables | None:
        """Return what makes the tables, or None without a design."""
        from scndlang.report.facts.tables import Tables

        return Tables(self._answer.findings) if self._answer.findings else None

    def frames(self, names: Iterable[str], progress: Progress) -> dict[str, pd.DataFrame]:
        """Return those of these tables that the model has, and that could be worked out."""
        wanted = [name for name in table_names(self._answer.network) if name in names and self._answer.findings]
        for name in (name for name in wanted if name not in self._frames):
            progress(f"working out the table of {name.replace('_', ' ')}")
            self._frames[name] = self._frame(name)
        return {name: frame for name in wanted if (frame := self._frames[name]) is not None}

    def _frame(self, name: str) -> pd.DataFrame | None:
        assert self.tables is not None
        seconds = max(MARGINAL_SECONDS, self._answer.result.seconds)
        try:
            if name in MARGINAL_TABLES:
                return getattr(self.tables, name)(self.marginal_values(seconds))
            return getattr(self.tables, name)()
        except SolverError as error:
            self._warn(f"`{name}.csv` is left out: {error}")
        except Stopped:
            self._frames |= dict.fromkeys(MARGINAL_TABLES)
            message = f"`marginals.csv` and `cost_to_serve.csv` are left out: they take more than {seconds:.0f} s"
            self._warn(message, "in Python, `solution.marginals` and `solution.cost_to_serve` have no time limit")
        return None

    def marginal_values(self, seconds: float = math.inf) -> Marginals:
        """Return what the marginal tables rest on. Raise `Stopped` if working it out takes longer than `seconds`."""
        from scndlang.analysis.marginals import marginal_values

        assert self._answer.result.accounts is not None
        self._marginals = self._marginals or marginal_values(self._answer.result.accounts, seconds)
        return self._marginals

    def closures(self, progress: Progress) -> dict[int, Closure]:
        """Return what closing each idle site would cost."""
        from scndlang.analysis.standby import closures
        from scndlang.analysis.time_limit import Budget

        findings = self._answer.findings
        if self._closures is None and findings and findings.idle_sites:
            seconds = max(CLOSURE_SECONDS, self._answer.result.seconds)
            budget = Budget(Options(time_limit=seconds, progress=lambda now: progress(now.stage)))
            try:
                self._closures = budget.control.supervise(
                    lambda: closures(findings.accounts, findings.idle_sites, budget)
                )
            except SolverError as error:
                self._closures = {}
                self._warn(f"what closing the idle sites would cost is left out: {error}")
        return self._closures or {}

    def protection(self, progress: Progress) -> Protection:
        """Return what each level of protection would cost, and what forces each decision. It may be empty."""
        from scndlang.analysis.protection import Protection, protection

        result = self._answer.result
        if self._protection is None and self._answer.premium and self._answer.premium.cost:
            gap = max(Options().gap, result.gap or 0.0)
            seconds = 0.0 if result.interrupted else max(self.protection_seconds, result.seconds)
            if (limit := self._answer.provenance.time_limit) is not None:
                seconds = min(seconds, max(0.0, limit - result.seconds))
            options = Options(gap=gap, time_limit=seconds, progress=lambda now: progress(now.stage))
            try:
                self._protection = protection(result, options)
            except SolverError as error:
                self._protection = Protection()
                self._warn(f"what each level of protection would cost is left out: {error}")
        return self._protection or Protection()

    def _warn(self, message: str, hint: str | None = None) -> None:
        self._answer.result.diagnostics.append(Diagnostic("warning", message, hint=hint))
