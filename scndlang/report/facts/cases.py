"""What `cases` found, as data: each case against the base, and the decisions on which they agree and differ."""

from __future__ import annotations

import math
from typing import Any, Literal, get_args

from scndlang.analysis.appraisal import Appraisal
from scndlang.analysis.cases import Case
from scndlang.analysis.designs import LANE_CHOICES, given_design
from scndlang.analysis.differences import Difference, Place, SiteState, Subject, differences, lane_key, plain_state
from scndlang.analysis.what_if import minimizes_net_cost
from scndlang.network.network import Network
from scndlang.report.facts.analyses import by_kind, overall_status
from scndlang.report.facts.comparison import design_figures
from scndlang.report.facts.document import design_document, stated
from scndlang.report.facts.figures import Units, demand_met, difference
from scndlang.report.facts.findings import Findings, lane_label
from scndlang.report.facts.lines import cost_lines, figures
from scndlang.report.facts.steps import Steps
from scndlang.solve.run import Result
from scndlang.text.names import name_key

# What a case says of the base's design: nothing does better, a redesign does, it cannot meet the case, or none yet.
Verdict = Literal["holds", "regret", "fails", "unproven"]


def _uncertainty(*results: Result) -> float:
    """Return by how much these objectives may, together, lie above the best."""
    return sum(math.inf if r.bound is None or r.objective is None else r.objective - r.bound for r in results)


class Column:
    """One case, set against the base. Amounts have the user's sign, but a regret is never negative."""

    def __init__(self, case: Case, name: str, base: Column | None) -> None:
        self.name = name
        self.compilation = case.compilation
        self.outcome = case.outcome
        self.status = case.outcome.status
        result = case.outcome.result
        held = case.outcome.held
        accounts = result.accounts if result else None
        self.plan = Findings(accounts) if accounts else None
        self.money = design_figures(accounts.network, Appraisal.of(accounts)) if accounts else {}
        self.objective = self.money.get("objective")
        self.held_objective = stated(held.network, held.objective) if held else None
        self.steps = Steps(base.plan, self.plan) if base and base.plan and self.plan else None
        self.change: float | None = None  # from the base's objective, if the case has the same kind
        self.is_change_proven = False  # to be more than the gaps
        self.regret: float | None = None
        self.verdict: Verdict | None = None
        first = base.outcome.result if base else None
        if not (first and first.accounts and result and accounts and held):
            return
        if _aim(first.network) == _aim(result.network):
            self.change = stated(result.network, difference(accounts.objective, first.accounts.objective))
            self.is_change_proven = abs(self.change or 0.0) > _uncertainty(first, result)
        if held.objective is None:
            self.verdict = "fails" if held.status == "infeasible" else "unproven"
            return
        self.regret = max(0.0, difference(held.objective, accounts.objective, accounts.objective_size))
        if result.network.choices and given_design(result.network) is not None:
            return  # a case that fixes every decision does not test the base's design
        # The base's gap counts too: a design that is better in the case might also be better in the base.
        if self.regret > _uncertainty(first, result, held):
            self.verdict = "regret"
        else:
            self.verdict = "holds" if result.status == held.status == "optimal" else "unproven"

    @property
    def is_complete(self) -> bool:
        """Return whether more time could not change this column."""
        held = self.outcome.held
        return {self.status, held.status if held else self.status} <= {"optimal", "infeasible", "error"}

    def held_document(self) -> dict[str, Any]:
        """Return how the base's design fares. Where the base has none, the status is None."""
        held = self.outcome.held
        shortfall = self.outcome.shortfall
        met = demand_met(held.accounts) if held and held.accounts else None
        return {
            "status": held.status if held else None if self.outcome.result else self.status,
            "objective": self.held_objective,
            "bound": stated(held.network, held.bound) if held else None,
            "demand_met": demand_met(shortfall.accounts, shortfall.fill_rates) if shortfall else met,
            "not_held": list(self.outcome.not_held),
        }


def _aim(network: Network) -> tuple[str, str | None]:
    """Return what is the same for two models whose objectives can be compared."""
    span = None if minimizes_net_cost(network) else network.objective_span
    return network.sense, span and span.text


class CasesFacts:
    """The base, and then each case."""

    def __init__(self, cases: list[Case]) -> None:
        assert cases[0].compilation and cases[0].compilation.network
        self.network = cases[0].compilation.network
        self.units = Units.of(self.network)
        name = "base"
        while name in (name_key(case.name or "") for case in cases):
            name += " model"
        self.base = Column(cases[0], name, None)
        self.cases = [Column(case, case.name or "", self.base) for case in cases[1:]]
        self.columns = [self.base, *self.cases]
        self.is_complete = all(column.is_complete for column in self.columns)
        self.status = overall_status({column.status for column in self.columns}, self.is_complete)
        plans = [column.plan for column in self.columns]
        self.costs = cost_lines(plans)
        self.figures = figures(plans)
        self.designed = [column for column in self.columns if column.plan]
        choices = [plan.choices for plan in plans if plan]
        self.differing = differences(choices)  # the states are by column of `designed`
        self.assignments = {lane_key(p.network, lane) for p in plans if p for lane in p.assignment_lanes}
        self.lane_labels = {
            lane_key(network, choice.owner): lane_label(network, choice.owner)
            for network in (plan.network for plan in plans if plan)
            for choice in network.choices
            if choice.kind in LANE_CHOICES
        }
        names = {key: name for each in choices for key, name in each.names.items()}
        unsettled = {each.key for each in self.differing} | self.assignments
        self.settled = [  # each has the one state that all designs agree on
            Difference(kind, names[key], [choices[0].state(key)], key, choices[0].places.get(key, Place()))
            for kind in get_args(Subject)
            for key in names
            if key[0] == kind and key not in unsettled
        ]

    def with_verdict(self, *verdicts: Verdict | None) -> list[Column]:
        """Return the cases that have one of these verdicts."""
        return [case for case in self.cases if case.verdict in verdicts]

    def open_in_all(self, decisions: list[Difference]) -> list[str]:
        """Return the sites among these decisions that every design opens."""
        sites = (each for each in decisions if each.kind == "node")
        return [each.name for each in sites if SiteState(False) not in each.states]

    def entry(self, at: int) -> dict[str, Any]:
        """Return one of the `cases` of the JSON document, but for its words."""
        column = self.columns[at]
        result = column.outcome.result
        return {
            "name": column.name,
            "status": column.status,
            "objective": column.objective,
            "bound": stated(result.network, result.bound) if result else None,
            "gap": result.gap if result else None,
            "design": design_document(column.plan.accounts) if column.plan else None,
            "held": column.held_document(),
            "change": column.change,
            "change_is_proven": column.is_change_proven,
            "regret": column.regret,
            "verdict": column.verdict,
            **{key: column.money.get(key) for each in self.columns for key in each.money},
            "costs": {line.kind: line.values[at] for line in self.costs if not line.leg},
            **by_kind(self.figures, at),
            "changes": column.steps.document() if column.steps else [],
        }

    def decisions(self) -> dict[str, Any]:
        """Return the keys of the JSON document that say on what the designs differ and agree."""
        names = [column.name for column in self.designed]
        return {
            "differences": [
                {"kind": kind, "name": name, "cases": dict(zip(names, map(plain_state, states), strict=True))}
                for kind, name, states, *_ in self.differing
            ],
            "in_all_cases": [
                {"kind": kind, "name": name, "state": plain_state(state)} for kind, name, [state], *_ in self.settled
            ],
        }
