"""The next-best designs: how each differs from the best, and what they all agree on."""

from typing import Any

from scndlang.report.facts.document import design_document, stated
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.steps import Steps
from scndlang.report.wording.text import in_prose
from scndlang.solve.run import Alternative
from scndlang.text.names import counted


class RunnerUp:
    """One next-best design beside the best."""

    def __init__(self, best: Findings, alternative: Alternative) -> None:
        network = best.network
        findings = Findings(alternative.accounts)
        self.alternative = alternative
        self.options = findings.options
        self.steps = Steps(best, findings)
        self.objective = network.sign * alternative.objective + 0.0
        self.extra = alternative.objective - best.accounts.objective  # by how much it is worse
        self.extra_share = self.extra / abs(best.accounts.objective) if best.accounts.objective else None
        self.fill_rate = findings.fill_rate()
        changed = [n for n, option in enumerate(findings.options) if option != best.options[n]]
        is_idle = (not best.node_is_open[n] and not findings.handled[:, n].any() for n in changed)
        self.only_adds_idle_sites = bool(changed) and all(is_idle)

    def text(self, most: int = 3) -> str:
        """How it differs."""
        if self.only_adds_idle_sites:
            added = self.steps.by_verb().get("open", [])
            return f"merely adds {in_prose(added, most)}, which would stand idle"
        return self.steps.text(most)

    def document(self) -> dict[str, Any]:
        """For JSON."""
        accounts = self.alternative.accounts
        return {
            "status": self.alternative.status,
            "objective": self.objective,
            "bound": stated(accounts.network, self.alternative.bound),
            "extra": self.extra,
            "design": design_document(accounts),
            "changes": self.steps.document(),
            "only_adds_idle_sites": self.only_adds_idle_sites,
        }


def sites_in_all(best: Findings, runners_up: list[RunnerUp]) -> list[str]:
    """The nodes that have an option in the best design and in each of the others."""
    return [
        node.name
        for n, node in enumerate(best.network.nodes)
        if best.options[n] and all(other.options[n] for other in runners_up)
    ]


def agreement(best: Findings, runners_up: list[RunnerUp], most: int) -> str:
    """Which sites are safe choices, as a clause."""
    names = sites_in_all(best, runners_up)
    designs = counted(len(runners_up) + 1, "design")
    which = "both designs" if len(runners_up) == 1 else f"all {designs}"
    return f"in {which}: {in_prose(names, most)}" if names else f"no site is in {which}"
