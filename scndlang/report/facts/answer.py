"""All that the outputs of one solve are made from."""

from __future__ import annotations

import re
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING

from scndlang.network.network import Network
from scndlang.network.operations import HELD_IN_RESERVE, HELD_IN_STOCK, Kind
from scndlang.report.facts.design import Commitment, Reserve, commitments, reserves
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.lines import CostLine, Figure, cost_lines, figures
from scndlang.report.facts.protection import Premium, Withstood, withstood
from scndlang.report.facts.provenance import Provenance
from scndlang.report.facts.steps import RunnerUp, Steps
from scndlang.solution.statements import Decision, decisions
from scndlang.solve.run import Result

if TYPE_CHECKING:
    from scndlang.analysis.comparison.baseline import Baseline
    from scndlang.report.facts.change import Change
    from scndlang.report.facts.history import Retraced

TABLES = (
    *("scenarios", "costs", "nodes", "flows", "production", "shortages", "stock", "contracts", "decisions"),
    *("charges", "paths", "marginals", "cost_to_serve"),
)


def table_names(network: Network) -> list[str]:
    """Return the model's tables. Stock, contracts, own decisions and charges have one only if it has any."""
    of_kind = network.activities.of_kind
    applies = {
        "stock": network.periods.are_stated or len(of_kind(*HELD_IN_STOCK, *HELD_IN_RESERVE, Kind.BACKLOG)) > 0,
        "contracts": len(of_kind(Kind.SURGE, Kind.UNUSED_COMMITMENT)) > 0,
        "decisions": len(network.decisions) > 0,
        "charges": len(network.charges) > 0,
    }
    return [name for name in TABLES if applies.get(name, True)]


class Answer:
    """A result, where it came from, and the design that it is measured against. Parts are worked out on first use."""

    def __init__(
        self,
        result: Result,
        provenance: Provenance,
        baseline: Baseline | None = None,
        alternatives: int = 0,
        *,
        is_against_today: bool = True,
    ) -> None:
        self.result = result
        self.network = result.network
        self.provenance = provenance
        self.baseline = baseline
        self.alternatives_asked = alternatives
        self._is_against_today = is_against_today

    @property
    def title(self) -> str:
        """Return the model's title, or else one from its file's name. The folder says more than the name `model`."""
        path = PurePath(self.provenance.files[0])
        name = path.parent.name if path.stem in ("model", "main") else path.stem
        return self.network.labels.title or ("" if name in ("<text>", "..") else re.sub("[_-]", " ", name))

    @property
    def stopped_early(self) -> bool:
        """Return whether a time limit or Ctrl-C may have ended the search, so that a longer one could do better."""
        is_limited = self.result.interrupted or self.provenance.time_limit is not None
        return is_limited and self.result.status in ("feasible", "unknown")

    @cached_property
    def findings(self) -> Findings | None:
        """Return the figures of the plan, or None without a design."""
        return Findings(self.result.accounts) if self.result.accounts else None

    @cached_property
    def decisions(self) -> list[Decision]:
        """Return the statements that fix the design exactly."""
        accounts = self.result.accounts
        return decisions(self.network, accounts.plan.design, self.provenance.variables) if accounts else []

    @cached_property
    def change(self) -> Change | None:
        """Return the comparison with the design that the answer is measured against, if there is one."""
        if self.baseline is None:
            return None
        from scndlang.report.facts.change import Change  # it brings in the analyses, which a plain run does not need

        return Change(self.baseline, self.findings, self._is_against_today)

    @cached_property
    def figures(self) -> list[Figure]:
        """Return the proposal's service and own figures, each after the other design's if that could be tried."""
        before = [self.change.before] if self.change and self.change.before else []
        return figures([*before, self.findings]) if self.findings else []

    @cached_property
    def cost_lines(self) -> list[CostLine]:
        """Return the proposal's costs."""
        return cost_lines([self.findings])

    @cached_property
    def withstood(self) -> list[Withstood]:
        """Return each `withstand` with its worst set."""
        return withstood(self.result)

    @cached_property
    def premium(self) -> Premium | None:
        """Return what the protection costs, if the model has any and there was time to solve it without."""
        other = self.result.unprotected
        return Premium(self.findings, self.result.bound, other) if self.findings and other and other.accounts else None

    @cached_property
    def retraced(self) -> Retraced | None:
        """Return the three steps of history, if there is any."""
        if self.change is None or (history := self.change.baseline.history) is None:
            return None
        from scndlang.report.facts.history import Retraced

        return Retraced(history, self.network, self.change.before, self.findings)

    @property
    def history_tells_the_saving(self) -> bool:
        """Return whether the last step of history is all that there is to say of the objective."""
        change = self.change
        plan = self.findings
        if not (self.retraced and self.retraced.rerouting is not None and change and change.is_feasible and plan):
            return False
        return plan.objective_is_outcome and not plan.is_uncertain

    @property
    def from_today(self) -> Steps | None:
        """Return the steps from today's design, if that is known."""
        return self.change.steps if self.change and self.change.is_today else None

    @cached_property
    def commitments(self) -> list[Commitment]:
        """Return all that the design pays for or closes."""
        today = self.from_today.before if self.from_today else None
        return commitments(self.findings, self.decisions, today) if self.findings else []

    @cached_property
    def reserves(self) -> list[Reserve]:
        """Return the reserves that the design holds, the costliest first."""
        return reserves(self.findings) if self.findings else []

    @cached_property
    def runners_up(self) -> list[RunnerUp]:
        """Return the next-best designs, in order."""
        return [RunnerUp(self.findings, each) for each in self.result.alternatives if self.findings]
