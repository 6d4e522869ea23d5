"""What `compare` and `sweep` found, as data: the figures of each design, and where the designs differ."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

from scndlang.analysis.appraisal import Appraisal, cvar_level
from scndlang.analysis.comparison.baseline import TriedDesign
from scndlang.analysis.comparison.compare import Compared, Value, is_uncertain
from scndlang.analysis.comparison.fresh import CONFIDENCE, Estimate, FreshCost, Gap
from scndlang.analysis.comparison.sweep import Point, plain_value, solving_order
from scndlang.analysis.differences import Choices, differences, plain_state
from scndlang.analysis.what_if import likeliest
from scndlang.network.network import Network
from scndlang.report.facts.analyses import PROFIT, by_kind, frame, overall_status, rule_names, yardstick
from scndlang.report.facts.document import design_document, stated
from scndlang.report.facts.figures import Units, demand_met, difference
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.lines import figures
from scndlang.report.facts.steps import Steps
from scndlang.solution.accounts import Accounts
from scndlang.solution.design import Design, named_design

if TYPE_CHECKING:
    import pandas as pd

FIGURES = ("objective", "expected_cost", "worst_cost", "cvar", "fill_rate", "worst_fill_rate")
PROFIT_FIGURES = ("expected_revenue", "expected_profit", "worst_profit", "cvar_profit")


def _figure_keys(network: Network) -> tuple[str, ...]:
    return *FIGURES, *(PROFIT_FIGURES if network.has_prices else ())


def _size(accounts: Accounts) -> float:
    """Return the size of the terms of the objective, which says how much of a figure may be rounding."""
    return float(accounts.evaluate(accounts.network.objective).size[0])


def design_figures(network: Network, appraisal: Appraisal | None) -> dict[str, float | None]:
    """Return the figures of one design. The objective has the user's sign.

    `demand_met` is the fill rate that all text shows. `fill_rate` is the plain mean of the scenarios' rates.
    """
    found: dict[str, float | None] = dict.fromkeys((*_figure_keys(network), "demand_met"))
    if appraisal is None:
        return found
    accounts = appraisal.accounts
    rates = appraisal.fill_rates
    if appraisal.objective is not None:
        found["objective"] = difference(network.sign * appraisal.objective, 0.0, _size(accounts))
    found["expected_cost"] = appraisal.of_priced("expected", accounts.costs)
    found["worst_cost"] = appraisal.of_priced("worst", accounts.costs)
    found["cvar"] = appraisal.of_priced("cvar", accounts.costs)
    found["fill_rate"] = 1 - float(accounts.network.probabilities @ (1 - rates))
    found["worst_fill_rate"] = float(rates.min())
    found["demand_met"] = demand_met(accounts, rates)
    if network.has_prices:
        found["expected_revenue"] = appraisal.of_priced("expected", accounts.revenues)
        for kind in ("expected", "worst", "cvar"):
            loss = appraisal.of_priced(kind, -accounts.profits)  # profit's bad side is the low one
            found[f"{kind}_profit"] = None if loss is None else difference(0.0, loss, found["expected_revenue"] or 0.0)
    return found


class ComparisonFacts:
    """The designs of a comparison, and the two values of planning for uncertainty."""

    def __init__(self, found: Compared) -> None:
        self.found = found
        self.network = found.network
        self.units = Units.of(found.network)
        self.is_uncertain = is_uncertain(found.network)
        self.level = cvar_level(found.network)
        self.likeliest = found.network.scenarios[likeliest(found.network)].name
        self.appraised = {tried.name: tried.appraisal for tried in found.designs if tried.appraisal}
        self.rows = [self._row(tried) for tried in found.designs]
        self.fresh_rows = [self._fresh_row(name, fresh) for name, fresh in found.fresh.items()]
        self.differing = differences([Choices.of(appraisal.accounts) for appraisal in self.appraised.values()])
        self.stochastic_solution = self._without_noise(found.stochastic_solution)
        self.perfect_information = self._without_noise(found.perfect_information)

    def _without_noise(self, value: Value | None) -> Value | None:
        if value is None:
            return None
        size = _size(self.appraised["optimal"].accounts)
        low, high = (x if math.isinf(x) else difference(x, 0.0, size) for x in (value.low, value.high))
        return Value(value.estimate and difference(value.estimate, 0.0, size), low, high, value.is_proven)

    def _row(self, tried: TriedDesign) -> dict[str, Any]:
        row: dict[str, Any] = {"name": tried.name, "status": tried.status, "feasible": None}
        row |= design_figures(self.network, tried.appraisal)
        row |= {"failed_scenarios": [], "broken_rules": [], "design": None}
        if appraisal := tried.appraisal:
            scenarios = zip(appraisal.accounts.network.scenarios, appraisal.failed, strict=True)
            row["feasible"] = appraisal.is_feasible
            row["broken_rules"] = rule_names(appraisal.broken)
            row["failed_scenarios"] = [scenario.name for scenario, has_failed in scenarios if has_failed]
            row["design"] = design_document(appraisal.accounts)
        return row

    @cached_property
    def document(self) -> dict[str, Any]:
        """Return the keys of the JSON document that are the comparison's own."""
        return {
            "bound": stated(self.network, self.found.bound),
            "cvar_level": self.level,
            "likeliest_scenario": self.likeliest,
            "designs": self.rows,
            "differences": [
                {
                    "kind": kind,
                    "name": name,
                    "designs": dict(zip(self.appraised, map(plain_state, states), strict=True)),
                }
                for kind, name, states, *_ in self.differing
            ],
            "value_of_stochastic_solution": _value_document(self.stochastic_solution),
            "value_of_perfect_information": _value_document(self.perfect_information),
            "fresh_samples": self._fresh_document(),
        }

    def _fresh_row(self, name: str, fresh: FreshCost) -> dict[str, Any]:
        row = {"name": name, **_interval(fresh.cost, "expected_cost", "low", "high"), "cvar": fresh.cvar}
        if self.network.has_prices:
            row |= _interval(fresh.profit, "expected_profit", "low_profit", "high_profit")
            row["cvar_profit"] = fresh.cvar_profit
        saving = fresh.gain if yardstick(self.network) == PROFIT else fresh.saving
        if saving and fresh.cost:
            saving = Estimate(*(difference(each, 0.0, fresh.cost.mean) for each in saving))
        row |= _interval(saving, "saving", "low_saving", "high_saving")
        return row | {
            "fill_rate": fresh.fill_rate,
            "demand_met": fresh.demand_met,
            "infeasible_share": fresh.failure_rate,
        }

    def _fresh_document(self) -> dict[str, Any] | None:
        """Return the optimal design's figures at the top, and every design's in `designs`."""
        if not self.fresh_rows:
            return None
        gap = self.found.gap
        return {
            "draws": self.found.fresh["optimal"].draws,
            **{key: value for key, value in self.fresh_rows[0].items() if key != "name" and "saving" not in key},
            "confidence": CONFIDENCE,
            "designs": self.fresh_rows,
            "optimality_gap": gap._asdict() if isinstance(gap, Gap) else None,
        }

    def fresh(self) -> pd.DataFrame:
        """Return a row for each design that was tried on fresh draws."""
        columns = tuple(self.fresh_rows[0]) if self.fresh_rows else ("name",)
        return frame(self.fresh_rows, columns, columns[1:])

    def designs(self) -> pd.DataFrame:
        """Return a row for each design."""
        numbers = _figure_keys(self.network)
        columns = "name", "status", "feasible", *numbers, "failed_scenarios", "broken_rules", "demand_met"
        return frame(self.rows, columns, (*numbers, "demand_met"))

    def differences(self) -> pd.DataFrame:
        """Return a row for each decision that differs."""
        rows = [{"kind": row["kind"], "name": row["name"], **row["designs"]} for row in self.document["differences"]]
        return frame(rows, ("kind", "name", *self.appraised), ())


def _value_document(value: Value | None) -> dict[str, Any] | None:
    if value is None:
        return None
    numbers = {"value": value.estimate, "low": value.low, "high": value.high}
    return numbers | {"proven": value.is_proven, "unlimited": value.low == math.inf}


def _interval(estimate: Estimate | None, *keys: str) -> dict[str, float | None]:
    if estimate is None:
        return dict.fromkeys(keys)
    mean, margin = estimate
    return dict(zip(keys, (mean, mean - margin, mean + margin), strict=True))


class SweepFacts:
    """The values of a sweep, in the order given. At least one of them must have compiled."""

    def __init__(self, param: str, points: list[Point]) -> None:
        self.param = param
        self.points = points
        self.order = solving_order([point.value for point in points])
        self.networks = [point.compilation.network for point in points if point.compilation.network]
        self.is_uncertain = any(map(is_uncertain, self.networks))
        self.figure_keys = list(dict.fromkeys(key for network in self.networks for key in _figure_keys(network)))
        self.designs = list(map(_design, points))
        plans = [Findings(p.result.accounts) if p.result and p.result.accounts else None for p in points]
        self.figures = figures(plans)
        self.rows: list[dict[str, Any]] = [
            self._row(point) | by_kind(self.figures, at) for at, point in enumerate(points)
        ]
        self.steps = {  # by the position of each value at which the design changes
            at: Steps(before, plan)
            for at, (point, plan) in enumerate(zip(points, plans, strict=True))
            if plan and point.changes and point.previous is not None and (before := plans[point.previous])
        }
        statuses = {point.status for point in points}
        self.is_complete = statuses <= {"optimal", "infeasible", "error"}
        self.status = overall_status(statuses, self.is_complete)

    def _row(self, point: Point) -> dict[str, Any]:
        result = point.result
        network = point.compilation.network or self.networks[0]
        accounts = result.accounts if result else None
        return {
            "value": plain_value(point.value),
            "status": point.status,
            **dict.fromkeys(self.figure_keys),
            **design_figures(network, Appraisal.of(accounts) if accounts else None),
            "cvar_level": cvar_level(network),
            "bound": stated(network, result.bound) if result else None,
            "gap": result.gap if result else None,
            "design": design_document(accounts) if accounts else None,
            "design_changed": bool(point.changes),
            "compared_with": None if point.previous is None else plain_value(self.points[point.previous].value),
            "changes": [
                {"kind": kind, "name": name, "before": plain_state(before), "after": plain_state(after)}
                for kind, name, (before, after), *_ in point.changes
            ],
            "reason": point.errors[0].message if point.failure else None,
        }


def _design(point: Point) -> Design | None:
    accounts = point.result.accounts if point.result else None
    return named_design(accounts.network, accounts.plan.design, accounts.design_cost) if accounts else None
