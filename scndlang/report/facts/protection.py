"""What a design withstands, and what that protection costs."""

from typing import Any, NamedTuple

from scndlang.network.threats import count_sets
from scndlang.report.facts.figures import difference
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.steps import Steps
from scndlang.solve.run import Result


class Withstood(NamedTuple):
    """One `withstand`, and the set that the design fares worst in."""

    at_most: int
    sets: int
    worst: int  # a scenario
    threats: list[str]  # of that set


def withstood(result: Result) -> list[Withstood]:
    """Return an entry for each statement, or none without a design."""
    network = result.network
    found = []
    for statement, s in enumerate(result.worst_sets):
        threat_set = network.scenarios[s].threat_set
        assert threat_set is not None
        names = [network.threats[threat].name for threat in threat_set.threats]
        found.append(Withstood(network.withstands[statement].at_most, count_sets(network, statement), s, names))
    return found


def withstand_document(result: Result) -> list[dict[str, Any]]:
    """Return the value of the key `withstand`. Without a design, `worst` is None."""
    network = result.network
    accounts = result.accounts
    entries: list[dict[str, Any]] = [
        {"at_most": each.at_most, "sets": count_sets(network, at), "worst": None}
        for at, each in enumerate(network.withstands)
    ]
    for entry, (*_, s, threats) in zip(entries, withstood(result), strict=False):
        assert accounts is not None
        entry["worst"] = {
            "threats": threats,
            "cost": float(accounts.costs[s]),
            "fill_rate": float(accounts.fill_rates[s]),
        }
        entry["worst"] |= {"profit": float(accounts.profits[s])} if network.has_prices else {}
    return entries


class Premium:
    """A design beside the best one of the same model without `withstand`."""

    def __init__(self, findings: Findings, unprotected: Result) -> None:
        assert unprotected.accounts is not None
        self.findings = findings
        self.unprotected = Findings(unprotected.accounts)
        self.steps = Steps(self.unprotected, findings)
        self.is_proven = unprotected.status == "optimal"
        self.cost = self.above(findings.accounts.objective)  # the least that it can be, unless it is proven
        self.most = None if unprotected.bound is None else max(0.0, findings.accounts.objective - unprotected.bound)

    def above(self, objective: float) -> float:
        """Return how much worse an objective, as it is minimized, is than the unprotected one."""
        return max(0.0, difference(objective, self.unprotected.accounts.objective, self.findings.objective_size))

    def document(self) -> dict[str, Any]:
        """Return the value of the key `protection`."""
        return {
            "cost": self.cost,
            "is_proven": self.is_proven,
            "objective_without": self.unprotected.objective,
            "changes": self.steps.document(),
        }
