"""Another design beside the proposed one: the saving, service before and after, and where the other one fails."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.analysis.comparison.baseline import Baseline, unmet_demand
from scndlang.network.linear import Rule
from scndlang.network.operations import LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.report.facts.document import stated
from scndlang.report.facts.figures import NOISE, difference
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.lines import CostLine, cost_lines
from scndlang.report.facts.steps import Steps
from scndlang.text.source import Span

MOST_EXPLAINED = 50  # of the scenarios that fail; the others have no `Shortfall`


class BeforeAndAfter(NamedTuple):
    """One scenario under both designs. Outcomes are costs, or profits where there are prices."""

    name: str
    probability: float
    outcome_before: float | None  # None where demand is unmet that has no price
    outcome_after: float
    rise: float | None  # of the outcome
    fill_rate_before: float
    fill_rate_after: float
    failed_before: bool


class Shortfall(NamedTuple):
    """Where demand cannot be served in one scenario, and what stands in the way."""

    places: list[str]  # each is a commodity at a node
    periods: list[int]
    hit: list[str]  # the sites and lanes in use that the scenario disrupts
    full: list[str]  # the others that run at their capacity


class Failure(NamedTuple):
    """One way in which the other design does not meet the model."""

    scenario: str | None  # None if it is not about one
    breaches: list[tuple[Rule, float]]  # each with its excess
    unmet: float = 0.0
    shortfall: Shortfall | None = None


class Change:
    """What is known of the other design depends on how far it could be tried. The rest is None or empty.

    `is_today` tells today's design, tried in this model, from an earlier answer to what may be another model.
    """

    def __init__(self, baseline: Baseline, after: Findings | None, is_today: bool) -> None:
        self.baseline = baseline
        self.is_today = is_today
        self.name = baseline.tried.name
        self.appraisal = baseline.tried.appraisal
        self.before = Findings(self.appraisal.accounts, self.appraisal.fill_rates) if self.appraisal else None
        self.after = after
        self.steps = Steps(self.before, after) if self.before and after else None

    @property
    def objective(self) -> float | None:
        """Return the other design's objective as the model states it, or None unless it meets the model."""
        return stated(self.before.network, self.baseline.tried.objective) if self.before else None

    @property
    def saving(self) -> float | None:
        """Return by how much the proposal's objective is better."""
        before = self.baseline.tried.objective
        if before is None or self.after is None:
            return None
        return difference(before, self.after.accounts.objective, self.after.objective_size)

    @property
    def is_feasible(self) -> bool | None:
        """Return whether the other design meets the model, or None if there was no time to tell."""
        if self.appraisal:
            return self.appraisal.is_feasible
        return False if self.baseline.tried.status == "infeasible" else None

    @cached_property
    def outcomes_before(self) -> Floats | None:
        """Return the other design's cost or profit by scenario, whichever the proposal is judged by."""
        if self.before is None:
            return None
        accounts = self.before.accounts
        return accounts.profits if self.after and self.after.outcome_name == "profit" else accounts.costs

    @cached_property
    def expected_outcome(self) -> float | None:
        """Return the other design's expected cost or profit, or None if some demand is unmet that has no price."""
        if not self.appraisal or not self.before or self.appraisal.unmet[self.before.probabilities > 0].any():
            return None
        assert self.outcomes_before is not None
        return self.before.expected(self.outcomes_before)

    @property
    def gain(self) -> float | None:
        """Return how much lower the proposal's expected cost is, or how much higher its profit."""
        after = self.after
        if after is None or self.expected_outcome is None:
            return None
        rise = difference(after.expected_outcome, self.expected_outcome, after.expected_cost)
        return rise if after.outcome_name == "profit" else 0.0 - rise

    @cached_property
    def cost_lines(self) -> list[CostLine]:
        """Return the costs before and after. The list is empty unless both designs have a cost."""
        return [] if self.after is None or self.expected_outcome is None else cost_lines([self.before, self.after])

    def cost_changes(self, lines: Sequence[CostLine]) -> dict[CostLine, float]:
        """Return the change in those of the lines that change, the largest first."""
        size = self.after.expected_cost if self.after else 0.0
        changes = {line: difference(line.values[1] or 0.0, line.values[0] or 0.0, size) for line in lines}
        return {line: change for line, change in sorted(changes.items(), key=lambda item: -abs(item[1])) if change}

    @property
    def revenue_change(self) -> float:
        """Return the change in expected revenue, or 0 if one of the designs is missing."""
        if self.before is None or self.after is None:
            return 0.0
        return difference(self.after.expected_revenue, self.before.expected_revenue)

    @cached_property
    def scenarios(self) -> list[BeforeAndAfter]:
        """Return the scenarios that both designs were tried in, in the model's order."""
        after = self.after
        appraisal = self.appraisal
        if self.outcomes_before is None or after is None or appraisal is None:
            return []
        position = {scenario.name: s for s, scenario in enumerate(appraisal.accounts.network.scenarios)}
        rows = []
        for s, scenario in enumerate(after.network.scenarios[after.own]):
            if (old := position.get(scenario.name)) is not None:
                before = None if appraisal.unmet[old] else float(self.outcomes_before[old])
                outcome = float(after.outcomes[s])
                rise = None if before is None else difference(outcome, before, after.accounts.costs[s])
                rates = float(appraisal.fill_rates[old]), float(after.accounts.fill_rates[s])
                failed = bool(appraisal.failed[old])
                rows.append(BeforeAndAfter(scenario.name, scenario.probability, before, outcome, rise, *rates, failed))
        return rows

    def weightiest(self, most: int) -> list[BeforeAndAfter]:
        """Return all scenarios, or if they are too many, those that failed and those whose change counts most."""

        def order(row: BeforeAndAfter) -> tuple[bool, float]:
            return not row.failed_before, -row.probability * (1.0 if row.rise is None else abs(row.rise))

        return self.scenarios if len(self.scenarios) <= most else sorted(self.scenarios, key=order)[:most]

    @property
    def fill_rate_before(self) -> float | None:
        """Return the share of expected demand that the other design meets."""
        return self.before.fill_rate() if self.before else None

    @cached_property
    def failures(self) -> list[Failure]:
        """Return first what concerns no single scenario, and then the scenarios that fail, the likeliest first."""
        if self.appraisal is None:
            return []
        network = self.appraisal.accounts.network
        breaches = self._breaches()
        found = [Failure(None, [(rule, float(x.max()))]) for rule, x in breaches if not rule.expression.varies]
        failed = np.flatnonzero(self.appraisal.failed)
        for rank, s in enumerate(failed[np.argsort(-network.probabilities[failed], stable=True)].tolist()):
            broken = [(rule, float(x[s])) for rule, x in breaches if rule.expression.varies and x[s] > 0]
            unmet = float(self.appraisal.unmet[s])
            shortfall = self._shortfall(s) if unmet and rank < MOST_EXPLAINED else None
            found.append(Failure(network.scenarios[s].name, broken, unmet, shortfall))
        return found

    def _breaches(self) -> list[tuple[Rule, Floats]]:
        """Return each statement that is broken, with its greatest excess in each scenario."""
        assert self.appraisal is not None
        accounts = self.appraisal.accounts
        spans = {rule.span for rule in self.appraisal.broken}
        found: dict[Span, tuple[Rule, Floats]] = {}
        for rule in (rule for rule in accounts.network.rules if rule.span in spans):
            value, size = accounts.evaluate(rule.expression)
            excess = np.max([sign * value for sign in rule.signs], axis=0)
            excess *= (excess > NOISE * size) & [rule.holds_in(s) for s in range(len(excess))]
            found[rule.span] = rule, np.maximum(excess, found.get(rule.span, (rule, excess))[1])
        return list(found.values())

    def _shortfall(self, s: int) -> Shortfall:
        assert self.appraisal is not None and self.before is not None
        before = self.before
        network = before.network
        limits = network.limits
        unmet = unmet_demand(self.appraisal, s)
        nodes_left, lanes_left = network.remaining(network.scenarios[s])
        hit = [network.nodes[n].name for n in np.flatnonzero((nodes_left < 1) & before.node_is_open)]
        hit += [network.lane_name(at) for at in np.flatnonzero((lanes_left < 1) & before.lane_is_used).tolist()]
        full = [
            network.nodes[limits.node[at]].name if limits.node[at] != NONE else network.lane_name(limits.lane[at])
            for at in np.flatnonzero(before.is_full[s] & (limits.kind == LimitKind.CAPACITY))
        ]
        return Shortfall(
            list(dict.fromkeys(network.balance_name(each.balance) for each in unmet)),
            sorted({int(network.balances.period[each.balance]) for each in unmet}),
            hit,
            [name for name in dict.fromkeys(full) if name not in hit],
        )
