"""All that the outputs of one solve are made from."""

from __future__ import annotations

import re
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from scndlang.report.facts.document import solution_document
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.provenance import Provenance
from scndlang.report.facts.runners_up import RunnerUp, sites_in_all
from scndlang.solution.statements import Decision, decisions
from scndlang.solve.run import Result

if TYPE_CHECKING:
    from scndlang.analysis.comparison.baseline import Baseline
    from scndlang.report.facts.change import Change


class Answer:
    """A result, where it came from, and the design that it is measured against. Parts are worked out on first use."""

    def __init__(
        self, result: Result, provenance: Provenance, baseline: Baseline | None = None, alternatives: int = 0
    ) -> None:
        self.result = result
        self.network = result.network
        self.provenance = provenance
        self.baseline = baseline
        self.alternatives_asked = alternatives

    @property
    def title(self) -> str:
        """The model's own, or else one from its file's name. The folder says more than a file called `model`."""
        path = PurePath(self.provenance.files[0])
        name = path.parent.name if path.stem in ("model", "main") else path.stem
        return self.network.labels.title or ("" if name in ("<text>", "..") else re.sub("[_-]", " ", name))

    @cached_property
    def findings(self) -> Findings | None:
        """None without a design."""
        return Findings(self.result.accounts) if self.result.accounts else None

    @cached_property
    def decisions(self) -> list[Decision]:
        """The statements that fix the design exactly."""
        accounts = self.result.accounts
        return decisions(self.network, accounts.plan.design, self.provenance.variables) if accounts else []

    @cached_property
    def change(self) -> Change | None:
        """None unless there is a design to be measured against."""
        if self.baseline is None:
            return None
        from scndlang.report.facts.change import Change  # it brings in the analyses, which a plain run does not need

        return Change(self.baseline, self.findings)

    @cached_property
    def runners_up(self) -> list[RunnerUp]:
        """The next-best designs, in order."""
        return [RunnerUp(self.findings, each) for each in self.result.alternatives if self.findings]

    def document(self) -> dict[str, Any]:
        """The JSON document."""
        document = solution_document(self.result)
        if self.change:
            document["against"] = self.change.document()
        if self.alternatives_asked or self.runners_up:
            document["alternatives"] = [each.document() for each in self.runners_up]
            document["sites_in_all"] = sites_in_all(self.findings, self.runners_up) if self.findings else []
        return document
