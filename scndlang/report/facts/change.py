"""Today's design beside the proposed one: the saving, service before and after, and where today's fails."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scndlang.analysis.comparison.baseline import Baseline, unmet_demand
from scndlang.network.linear import Rule
from scndlang.network.operations import LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.report.facts.document import design_document, stated
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.steps import Steps
from scndlang.report.infeasibility.explanation import explain
from scndlang.report.wording.numbers import figure, roughly
from scndlang.report.wording.phrases import objective_unit, rule_name
from scndlang.report.wording.text import in_prose
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

MOST_EXPLAINED = 50  # of the scenarios that fail; the others are only named


class BeforeAndAfter(NamedTuple):
    """One scenario under both designs. Outcomes are costs, or profits where there are prices."""

    name: str
    probability: float
    outcome_before: float | None  # None where demand is unmet that has no price
    outcome_after: float
    fill_rate_before: float
    fill_rate_after: float
    failed_before: bool


class Failure(NamedTuple):
    """One way in which today's design does not meet the model."""

    scenario: str | None  # None if it is not about one
    reason: str


class Change:
    """What is known of today's design depends on how far it could be tried; the rest is None or empty."""

    def __init__(self, baseline: Baseline, after: Findings | None) -> None:
        self.baseline = baseline
        self.name = baseline.tried.name
        self.appraisal = baseline.tried.appraisal
        self.before = Findings(self.appraisal.accounts) if self.appraisal else None
        self.after = after
        self.steps = Steps(self.before, after) if self.before and after else None

    @property
    def objective(self) -> float | None:
        """Today's, the way round that the model states it. None unless today's design meets the model."""
        return stated(self.before.network, self.baseline.tried.objective) if self.before else None

    @property
    def saving(self) -> float | None:
        """By how much the proposal's objective is better."""
        today = self.baseline.tried.objective
        return None if today is None or self.after is None else today - self.after.accounts.objective

    @property
    def is_feasible(self) -> bool | None:
        """Whether today's design meets the model; None if there was no time to tell."""
        if self.appraisal:
            return self.appraisal.is_feasible
        return False if self.baseline.tried.status == "infeasible" else None

    @cached_property
    def expected_outcome(self) -> float | None:
        """Today's expected cost, or profit. None if some demand is unmet that has no price."""
        if not self.appraisal or not self.before or self.appraisal.unmet[self.before.probabilities > 0].any():
            return None
        return self.before.expected(self.before.outcomes)

    @property
    def gain(self) -> float | None:
        """How much lower the proposal's expected cost is, or higher its profit, even if today's breaks a rule."""
        if self.after is None or self.before is None or self.expected_outcome is None:
            return None
        return self.before.expected(self.before.net_costs) - self.after.expected(self.after.net_costs)

    def lead(self) -> str:
        """The main finding, as a clause that follows "Against today,"."""
        after = self.after
        saving = self.saving
        today = self.objective
        if self.is_feasible is None:
            return "nothing is known, as there was no time to try it"
        if not self.is_feasible:
            gain = f", and {self._gain_text()}" if self.gain is not None else ""
            return f"which {self._failing()}" + (f", the proposal meets the model{gain}" if after else "")
        assert today is not None and self.before is not None
        unit = objective_unit(self.before.network)
        if after is None or saving is None:
            return f"whose objective is {figure(today, unit)}, there is no proposal"
        if abs(saving) <= 1e-9 * abs(today):
            return "nothing is gained" + ("" if self.steps and self.steps.differences else ", so nothing changes")
        if after.objective_is_outcome and self.before.objective_is_outcome:
            return f"the proposal {self._gain_text()}"
        size = roughly(abs(saving), unit) + (f" ({percent(abs(saving / today))})" if today else "")
        span = f"from {roughly(today)} to {roughly(after.network.sign * after.accounts.objective)}"
        better = f"the objective is {size} {'better' if saving > 0 else 'worse'}, {span}"
        return f"{better}; on average the proposal {self._gain_text()}"

    def _failing(self) -> str:
        if self.appraisal is None or not self.appraisal.failed.any():
            return "does not meet the model"
        count = len(self.appraisal.failed)
        return f"fails in {self.appraisal.failed.sum():,} of {count:,} scenarios" if count > 1 else "fails"

    def _gain_text(self) -> str:
        after = self.after
        gain = self.gain
        today = self.expected_outcome
        assert after is not None and gain is not None and today is not None
        size = roughly(abs(gain), after.units.money) + (f" ({percent(abs(gain / today))})" if today else "")
        span = f"from {roughly(today)} to {roughly(after.expected(after.outcomes))}"
        if after.outcome_name == "profit":
            return f"earns {size} {'more' if gain >= 0 else 'less'}, {span}"
        return f"saves {size}, {span}" if gain >= 0 else f"costs {size} more, {span}"

    @cached_property
    def cost_changes(self) -> dict[str, float]:
        """By kind, the largest first. Empty unless both designs can be costed."""
        if self.before is None or self.after is None or self.expected_outcome is None:
            return {}
        before, after = self.before.costs, self.after.costs
        changes = {kind: after.get(kind, 0.0) - before.get(kind, 0.0) for kind in after | before}
        ranked = sorted(changes.items(), key=lambda item: -abs(item[1]))
        return {kind: change for kind, change in ranked if abs(change) > 1e-9 * self.after.expected_cost}

    @cached_property
    def scenarios(self) -> list[BeforeAndAfter]:
        """Those that both designs were tried in, in the model's order."""
        before = self.before
        after = self.after
        appraisal = self.appraisal
        if before is None or after is None or appraisal is None:
            return []
        position = {scenario.name: s for s, scenario in enumerate(before.network.scenarios)}
        outcomes = before.accounts.profits if after.outcome_name == "profit" else before.accounts.costs
        return [
            BeforeAndAfter(
                scenario.name,
                scenario.probability,
                None if appraisal.unmet[old] else float(outcomes[old]),
                float(outcome),
                float(appraisal.fill_rates[old]),
                float(fill_rate),
                bool(appraisal.failed[old]),
            )
            for scenario, outcome, fill_rate in zip(
                after.network.scenarios, after.outcomes, after.accounts.fill_rates, strict=True
            )
            if (old := position.get(scenario.name)) is not None
        ]

    def weightiest(self, most: int) -> list[BeforeAndAfter]:
        """All, or if they are more, those that fail today and those whose change counts most."""

        def order(row: BeforeAndAfter) -> tuple[bool, float]:
            change = 1.0 if row.outcome_before is None else abs(row.outcome_after - row.outcome_before)
            return not row.failed_before, -row.probability * change

        return self.scenarios if len(self.scenarios) <= most else sorted(self.scenarios, key=order)[:most]

    @property
    def fill_rate_before(self) -> float | None:
        """Today's share of expected demand that is met."""
        if self.appraisal is None or self.before is None or not self.before.accounts.demand.any():
            return None
        demand = self.before.accounts.demand
        return self.before.expected(demand * self.appraisal.fill_rates) / (self.before.expected(demand) or 1.0)

    @cached_property
    def failures(self) -> list[Failure]:
        """What concerns no single scenario first, then the likeliest scenarios."""
        if self.baseline.causes:
            return [Failure(None, diagnostic.message) for diagnostic in explain(self.baseline.causes)]
        if self.appraisal is None or self.before is None:
            return []
        network = self.before.network
        breaches = self._breaches()
        found = [Failure(None, _breach_text(rule, x.max())) for rule, x in breaches if not rule.expression.varies]
        failed = np.flatnonzero(self.appraisal.failed)
        for rank, s in enumerate(failed[np.argsort(-network.probabilities[failed], stable=True)].tolist()):
            reasons = [_breach_text(rule, x[s]) for rule, x in breaches if rule.expression.varies and x[s] > 0]
            if self.appraisal.unmet[s]:
                total = f"demand for {amount(self.appraisal.unmet[s])} cannot be served"
                reasons.insert(0, self._unmet_text(s) if rank < MOST_EXPLAINED else total)
            found.append(Failure(network.scenarios[s].name, "; ".join(reasons) or "it breaks a rule"))
        return found

    def _breaches(self) -> list[tuple[Rule, Floats]]:
        """Each statement that is broken, with its greatest excess in each scenario."""
        assert self.appraisal is not None
        accounts = self.appraisal.accounts
        spans = {rule.span for rule in self.appraisal.broken}
        found: dict[Any, tuple[Rule, Floats]] = {}
        for rule in (rule for rule in accounts.network.rules if rule.span in spans):
            value, size = accounts.evaluate(rule.expression)
            excess = np.max([sign * value for sign in rule.signs], axis=0)
            excess *= (excess > 1e-9 * size) & [rule.holds_in(s) for s in range(len(excess))]
            found[rule.span] = rule, np.maximum(excess, found.get(rule.span, (rule, excess))[1])
        return list(found.values())

    def _unmet_text(self, s: int) -> str:
        assert self.appraisal is not None and self.before is not None
        network = self.before.network
        limits = self.before.network.limits
        unmet = unmet_demand(self.appraisal, s)
        places = list(dict.fromkeys(network.balance_name(each.balance) for each in unmet))
        periods = sorted({network.balances.period[each.balance] for each in unmet})
        when = (", first" * (len(periods) > 1) + network.in_period(periods[0])) if periods else ""
        total = figure(self.appraisal.unmet[s], self.before.units.demand)
        text = f"demand for {total} cannot be served" + f" ({in_prose(places, 2)}{when})" * bool(places)

        nodes_left, lanes_left = network.remaining(network.scenarios[s])
        hit = [network.nodes[n].name for n in np.flatnonzero((nodes_left < 1) & self.before.node_is_open)]
        hit += [network.lane_name(at) for at in np.flatnonzero((lanes_left < 1) & self.before.lane_is_used).tolist()]
        full = [
            network.nodes[limits.node[at]].name if limits.node[at] != NONE else network.lane_name(limits.lane[at])
            for at in np.flatnonzero(self.before.is_full[s] & (limits.kind == LimitKind.CAPACITY))
        ]
        causes = [
            f"{in_prose(names, 2)} {'is' if len(names) == 1 else 'are'} {state}"
            for names, state in ((hit, "hit"), ([name for name in dict.fromkeys(full) if name not in hit], "full"))
            if names
        ]
        return f"{text}, as {' and '.join(causes) or 'no open site can reach it'}"

    def failure_lines(self, most: int) -> list[str]:
        """The first few, each as a clause."""
        lines = [reason if name is None else f"in `{name}`, {reason}" for name, reason in self.failures[:most]]
        rest = len(self.failures) - most
        return [*lines, f"and so on in {counted(rest, 'more scenario')}"] if rest > 0 else lines

    def document(self) -> dict[str, Any]:
        """For JSON."""
        name = self.after.outcome_name if self.after else "cost"
        return {
            "name": self.name,
            "feasible": self.is_feasible,
            "objective": self.objective,
            "saving": self.saving,
            f"expected_{name}": self.expected_outcome,
            "changes": self.steps.document() if self.steps else [],
            "design": design_document(self.before.accounts) if self.before else None,
            "scenarios": [
                {"name": row.name, name: row.outcome_before, "fill_rate": row.fill_rate_before}
                | {"feasible": not row.failed_before}
                for row in self.scenarios
            ],
            "failures": [failure._asdict() for failure in self.failures],
        }


def _breach_text(rule: Rule, excess: float) -> str:
    return f"it breaks the rule {rule_name(rule)}" + (
        f" by {roughly(excess)}" if excess > 0 and rule.origin == "require" else ""
    )
