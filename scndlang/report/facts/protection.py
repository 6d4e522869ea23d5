"""What a design withstands, and what that protection costs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import ThreatSet
from scndlang.network.threats import count_sets
from scndlang.report.facts.figures import difference
from scndlang.report.facts.findings import Findings, lane_label
from scndlang.report.facts.steps import Step, Steps
from scndlang.solve.control import Options
from scndlang.solve.run import Result
from scndlang.text.names import name_key

if TYPE_CHECKING:
    from scndlang.analysis.protection import Forced, Protection

ROUGH = 0.1  # the share of the protection's cost that the gaps may leave open without a word
SLIGHT = 0.01  # the share below which a change in an amount is not worth telling


class Withstood(NamedTuple):
    """One `withstand`, and the set that the design fares worst in."""

    at_most: int
    sets: int
    worst: int  # a scenario
    threats: list[str]  # of that set; none if it fares no worse than the empty set


def withstood(result: Result) -> list[Withstood]:
    """Return an entry for each statement, or none without a design."""
    network = result.network
    accounts = result.accounts
    if accounts is None:
        return []
    places = {scenario.threat_set: at for at, scenario in enumerate(network.scenarios)}
    found = []
    for statement, s in enumerate(result.worst_sets):
        empty = places[ThreatSet(statement, ())]
        figures = accounts.fill_rates, accounts.costs, accounts.profits
        names = _threat_names(network, s) if any(difference(each[s], each[empty]) for each in figures) else []
        found.append(Withstood(network.withstands[statement].at_most, count_sets(network, statement), s, names))
    return found


def _threat_names(network: Network, s: int) -> list[str]:
    threat_set = network.scenarios[s].threat_set
    assert threat_set is not None
    return [network.threats[threat].name for threat in threat_set.threats]


def withstand_document(result: Result) -> list[dict[str, Any]]:
    """Return the value of the key `withstand`. Without a design, `worst` is None."""
    network = result.network
    accounts = result.accounts
    entries: list[dict[str, Any]] = [
        {"at_most": each.at_most, "sets": count_sets(network, at), "worst": None}
        for at, each in enumerate(network.withstands)
    ]
    for entry, s in zip(entries, result.worst_sets, strict=False):
        assert accounts is not None
        entry["worst"] = {
            "threats": _threat_names(network, s),
            "cost": float(accounts.costs[s]),
            "fill_rate": float(accounts.fill_rates[s]),
        }
        entry["worst"] |= {"profit": float(accounts.profits[s])} if network.has_prices else {}
    return entries


class Level(NamedTuple):
    """The best design if no `withstand` asked for more than so many threats."""

    at_most: int | None  # None for the model without `withstand`
    objective: float  # as the model states it
    extra: float  # how much worse it is than without `withstand`
    is_proven: bool


def _is_slight(step: Step) -> bool:
    if isinstance(step.before, float) and isinstance(step.after, float) and not step.moved_from:
        return abs(step.after - step.before) < SLIGHT * abs(step.before)
    return False


class Premium:
    """A design beside the best one of the same model without `withstand`."""

    def __init__(self, findings: Findings, bound: float | None, unprotected: Result) -> None:
        assert unprotected.accounts is not None
        self.findings = findings
        self.unprotected = Findings(unprotected.accounts)
        self.steps = Steps(self.unprotected, findings)
        self.steps.steps = [step for step in self.steps.steps if not _is_slight(step)]
        self._is_proven = unprotected.status == "optimal"
        objective = findings.accounts.objective
        self.cost = self.above(objective)
        # What the two bounds prove of the difference between the two optima.
        self.least = 0.0 if bound is None else self.above(bound)
        self.most = None if unprotected.bound is None else max(self.cost, objective - unprotected.bound)
        slack = max(ROUGH * self.cost, 2 * Options().gap * abs(objective))
        self.is_rough = self.most is None or difference(self.most, self.least, findings.objective_size) > slack

    @property
    def counts_sets(self) -> bool:
        """Return whether the objective has a `worst`, which is over the sets of threats too."""
        return any(risk.kind == "worst" for _, risk in self.findings.network.objective.risks)

    @property
    def outcome_loss(self) -> float | None:
        """Return how much more the design costs on average, or less it earns. None if that is just `cost` again."""
        plans = self.findings, self.unprotected
        with_it, without = (plan.expected(plan.net_costs) for plan in plans)
        is_same = all(plan.objective_is_outcome for plan in plans)
        return None if is_same else difference(with_it, without, self.findings.expected_cost)

    def above(self, objective: float) -> float:
        """Return how much worse an objective, as it is minimized, is than the unprotected one."""
        return max(0.0, difference(objective, self.unprotected.accounts.objective, self.findings.objective_size))

    def levels(self, protection: Protection) -> list[Level]:
        """Return the curve of cost against the number of threats. No threat is a level only if it has a proven cost."""
        found = [Level(None, self.unprotected.objective, 0.0, self._is_proven)]
        sign = self.findings.network.sign
        for at_most, result in protection.curve:
            if result.objective is not None and (at_most or (result.bound is not None and self.above(result.bound))):
                is_proven = result.status == "optimal"
                found.append(Level(at_most, sign * result.objective + 0.0, self.above(result.objective), is_proven))
        return found

    def steps_at(self, forced: Forced) -> list[Step]:
        """Return the steps from the unprotected design at one site, lane or decision."""
        network = self.findings.network
        if forced.node != NONE:
            name = network.nodes[forced.node].name
            kinds = {"node", "expansion", "reserve"}
        elif forced.lane != NONE:
            name = lane_label(network, forced.lane)
            kinds = {"lane"}
        else:
            name = network.choice_name(forced.choices[0])
            kinds = {"decision"}
        return [each for each in self.steps.steps if each.kind in kinds and name_key(each.place.node) == name_key(name)]

    def document(self) -> dict[str, Any]:
        """Return the value of the key `protection`."""
        return {
            "cost": self.cost,
            "least": self.least,
            "most": self.most,
            "objective_without": self.unprotected.objective,
            "changes": self.steps.document(),
        }
