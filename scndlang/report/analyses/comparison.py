"""What `compare` says."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from scndlang.analysis.appraisal import cvar_level, figures
from scndlang.analysis.comparison.baseline import TriedDesign
from scndlang.analysis.comparison.compare import CONFIDENCE, OWN_NAMES, Compared, Estimate, FreshCost, Value
from scndlang.analysis.differences import Choices, differences, plain_state
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import likeliest
from scndlang.compiler.compilation import Compilation
from scndlang.report.analyses.base import AnalysisReport, Picture, causes, frame
from scndlang.report.analyses.decisions import state_text, subject
from scndlang.report.analyses.figures import PROFIT, money_titles, yardstick
from scndlang.report.analyses.text import UNKNOWN, Block, Table, figure, rule_names, share, titled
from scndlang.report.document import design_document, stated
from scndlang.report.phrases import some
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted, listing
from scndlang.text.numbers import amount, percent

if TYPE_CHECKING:
    import pandas as pd

MOST_DIFFERENCES = 15
MOST_DIFFERENCES_ON_PAGE = 300
WIDE = 0.01  # a proven value whose range is wider than this share of it is shown as a range all the same


class ComparisonReport(AnalysisReport):
    """Designs side by side, and the two values of planning for uncertainty."""

    NAME = "compare"
    HEADING = "What planning for uncertainty is worth"
    FRAMES = ("designs", "differences")

    def __init__(self, found: Compared, wants_fresh: bool, compilations: Sequence[Compilation], budget: Budget) -> None:
        compiled = {str(d): d for compilation in compilations for d in compilation.diagnostics}
        diagnostics = [*compiled.values(), *found.diagnostics, *causes(found.causes), *_warnings(found)]
        super().__init__(found.status, found.is_complete, diagnostics, compilations[0], budget)
        if wants_fresh and not self.sample:
            message = "no fresh samples are drawn: the model has no `sample`, so its scenarios are all there is"
            self.diagnostics.append(Diagnostic("warning", message))
        self.found = found
        self.level = cvar_level(found.network)
        self.cvar = f"CVaR {percent(self.level)}"
        self.appraised = {tried.name: tried.appraisal for tried in found.designs if tried.appraisal}

    @cached_property
    def body(self) -> dict[str, Any]:
        """The designs, where they differ, and the two values."""
        found = self.found
        differing = differences([Choices.of(appraisal.accounts) for appraisal in self.appraised.values()])
        return {
            "bound": stated(found.network, found.bound),
            "cvar_level": self.level,
            "likeliest_scenario": found.network.scenarios[likeliest(found.network)].name,
            "designs": [self._row(tried) for tried in found.designs],
            "differences": [
                {
                    "kind": kind,
                    "name": name,
                    "designs": dict(zip(self.appraised, map(plain_state, states), strict=True)),
                }
                for kind, name, states, *_ in differing
            ],
            "value_of_stochastic_solution": _value_document(found.stochastic_solution),
            "value_of_perfect_information": _value_document(found.perfect_information),
            "fresh_samples": _fresh_document(found.fresh, found.network.has_prices),
        }

    def _row(self, tried: TriedDesign) -> dict[str, Any]:
        row: dict[str, Any] = {"name": tried.name, "status": tried.status, "feasible": None}
        row |= figures(self.network, tried.appraisal) | {"failed_scenarios": [], "broken_rules": [], "design": None}
        if appraisal := tried.appraisal:
            accounts = appraisal.accounts
            scenarios = zip(accounts.network.scenarios, appraisal.failed, strict=True)
            row["feasible"] = appraisal.is_feasible
            row["broken_rules"] = rule_names(appraisal.broken)
            row["failed_scenarios"] = [scenario.name for scenario, has_failed in scenarios if has_failed]
            row["design"] = design_document(accounts)
        return row

    def designs(self) -> pd.DataFrame:
        """A row for each design."""
        numbers = list(figures(self.network, None))
        columns = ["name", "status", "feasible", *numbers, "failed_scenarios", "broken_rules"]
        return frame(self.body["designs"], columns, numbers)

    def differences(self) -> pd.DataFrame:
        """A row for each decision that differs."""
        rows = [{"kind": row["kind"], "name": row["name"], **row["designs"]} for row in self.body["differences"]]
        return frame(rows, ("kind", "name", *self.appraised), ())

    def blocks(self, is_page: bool) -> list[Block]:
        """A column for each design, then what fails and what planning is worth."""
        found = self.found
        designs = self.body["designs"]
        if not designs:
            return self.without_design()
        opening = (
            f"Each design tried in {counted(len(found.network.scenarios), 'scenario')}. `mean` was planned on mean "
            f"values, `likeliest` on {self.body['likeliest_scenario']} alone."
        )
        money = self.units.money
        agree = len(self.appraised) > 1 and not self.body["differences"]
        return [
            [opening],
            self._table(MOST_DIFFERENCES_ON_PAGE if is_page else MOST_DIFFERENCES),
            ["The designs agree on every decision."] if agree else [],
            [note for row in designs for note in self._notes(row)],
            [
                f"Value of the stochastic solution: {_value_text(found.stochastic_solution, money)}",
                f"Value of perfect information:     {_value_text(found.perfect_information, money)}",
                *([_fresh_text(found.fresh, money)] if found.fresh else []),
            ],
            [] if self.is_complete else [f"{self.stopped}, so some figures are ranges or are missing."],
        ]

    def _table(self, most: int) -> Table:
        designs = self.body["designs"]
        differing = self.body["differences"]
        rows = [["", *(row["name"] for row in designs)]]
        if any(map(_has_failed, designs)):
            verdicts = ("no" if _has_failed(row) else "yes" if row["feasible"] else UNKNOWN for row in designs)
            rows.append(["meets the model", *verdicts])
        missing = ["infeasible" if _has_failed(row) else UNKNOWN for row in designs]
        rates = {"fill_rate": "fill rate", "worst_fill_rate": "worst fill rate"}
        for key, title in (money_titles(self.network, self.cvar) | rates).items():
            show = share if key in rates else figure
            cells = (text if row[key] is None else show(row[key]) for row, text in zip(designs, missing, strict=True))
            rows.append([title, *cells])
        if differing:
            rows += [[text, *[""] * len(designs)] for text in ("", "Decisions that differ")]
        for each in differing[:most]:
            states = (state_text(each["designs"].get(row["name"])) for row in designs)
            rows.append([subject(each["kind"], each["name"]), *states])
        more = f"… and {len(differing) - most:,} more" if len(differing) > most else ""
        return Table(rows, "<" + ">" * len(designs), more)

    def _notes(self, row: dict[str, Any]) -> list[str]:
        name = f"`{row['name']}`"
        notes = []
        if row["status"] == "infeasible":
            is_own = row["name"] in OWN_NAMES
            reason = "even its one scenario is infeasible" if is_own else "`scndlang run` with both files says why"
            notes.append(f"{name} has no design that meets the model: {reason}.")
        elif row["feasible"] is None:
            notes.append(f"{name} was not reached.")
        elif row["status"] != "optimal":
            bound = self.body["bound"] if row["name"] == "optimal" else None
            side = "above" if self.network.sense == "maximize" else "below"
            limit = "" if bound is None else f"; no design is {side} {amount(bound)}"
            notes.append(f"{name} is only the best that was found, without a proof{limit}.")
        if failed := row["failed_scenarios"]:
            scenarios = counted(len(self.network.scenarios), "scenario")
            notes.append(f"{name} is infeasible in {len(failed):,} of {scenarios}: {some(failed)}.")
        if row["broken_rules"]:
            notes.append(f"{name} breaks {some(row['broken_rules'])}.")
        return notes

    def picture(self) -> Picture | None:
        """Each design's money and service, by scenario."""
        if not self.appraised:
            return None
        found = self.found
        rows = {row["name"]: row for row in self.body["designs"]}
        money = yardstick(self.network)
        data = {
            "quantity": money.name,
            "axis": titled(money.name, self.units.money),
            "cvar": self.cvar,
            "scenarios": [(scenario.name, scenario.probability) for scenario in self.network.scenarios],
            "designs": [
                {
                    "name": name,
                    "expected": rows[name][money.expected],
                    "tail": rows[name][money.tail],
                    "amounts": np.where(a.unmet, np.nan, a.accounts.profits if money == PROFIT else a.accounts.costs),
                    "fillRates": a.fill_rates,
                }
                for name, a in self.appraised.items()
            ],
        }
        best = rows["optimal"]
        tiles = [
            (f"Expected {money.name}", figure(best[money.expected], self.units.money), "of the optimal design"),
            ("Demand met", share(best["fill_rate"]), f"{share(best['worst_fill_rate'])} at the lowest"),
            self._tile(
                "Value of the stochastic solution", found.stochastic_solution, "against planning on mean values"
            ),
            self._tile("Value of perfect information", found.perfect_information, "of knowing the scenario beforehand"),
        ]
        return Picture(self._headline(), tiles, data)

    def _tile(self, label: str, value: Value | None, note: str) -> tuple[str, str, str]:
        if value is not None and value.estimate is not None:
            return label, figure(value.estimate, self.units.money), note
        text = _value_text(value, self.units.money)
        if value and value.low == math.inf:
            return label, "unlimited", text.removeprefix("unlimited, ")
        return label, UNKNOWN, text

    def _headline(self) -> str:
        value = self.found.stochastic_solution
        if len(self.network.scenarios) == 1:
            return "With one scenario, there is no uncertainty to plan for"
        if value and value.low == math.inf:
            return "A design planned on mean values would not meet the model"
        if value is None or value.estimate is None:
            return self.HEADING
        if amount(value.estimate) == "0":
            return "A design planned on mean values does just as well"
        if "objective" in money_titles(self.network, self.cvar):
            return f"Planning for uncertainty improves the objective by {amount(value.estimate)}"
        return f"Planning for uncertainty is worth {figure(value.estimate, self.units.money)}"


def unasked_warning(tried: TriedDesign) -> Diagnostic | None:
    """If the solver decided something that a design file left open."""
    if not tried.appraisal or not (tried.built_unasked or tried.closed_unasked):
        return None
    network = tried.appraisal.accounts.network
    built = [network.choice_name(choice).removesuffix(" as open") for choice in tried.built_unasked]
    names = dict.fromkeys([*built, *(network.nodes[node].name for node in tried.closed_unasked)])
    hint = "to hold a network as it is, `close` each type first, then `open` and `expand` what you have"
    return Diagnostic("warning", f"`{tried.name}` does not decide {listing(names)}, so the solver did", hint=hint)


def _warnings(found: Compared) -> list[Diagnostic]:
    warnings = list(filter(None, map(unasked_warning, found.designs)))
    warnings += [replace(d, severity="warning", message=f"in a fresh sample, {d.message}") for d in found.fresh_errors]
    if found.designs and found.perfect_information is None:
        message = "this objective has no value of perfect information: it gives no single scenario an optimum"
        hint = "that takes `expected` alone, or `expected`, `worst` and `cvar` of one and the same quantity"
        warnings.append(Diagnostic("warning", message, found.network.objective_span, hint))
    return warnings


def _has_failed(row: dict[str, Any]) -> bool:
    return row["status"] == "infeasible" or row["feasible"] is False


def _value_document(value: Value | None) -> dict[str, Any] | None:
    if value is None:
        return None
    numbers = {"value": value.estimate, "low": value.low, "high": value.high}
    return numbers | {"proven": value.is_proven, "unlimited": value.low == math.inf}


def _value_text(value: Value | None, unit: str) -> str:
    if value is None:
        return "not known"
    if value.low == math.inf:
        return "unlimited, as the mean-value design is infeasible"
    if value.estimate is not None and (value.high - value.low <= WIDE * value.estimate or amount(value.high) == "0"):
        return figure(value.estimate, unit)
    span = f"at least {figure(value.low, unit)}"
    span = span if math.isinf(value.high) else f"from {amount(value.low)} to {figure(value.high, unit)}"
    return (
        f"{span} (not proven)" if value.estimate is None else f"{figure(value.estimate, unit)} ({span}, within the gap)"
    )


def _fresh_document(fresh: FreshCost | None, has_prices: bool) -> dict[str, Any] | None:
    if fresh is None:
        return None
    document = {"draws": fresh.draws, **_interval(fresh.cost, "expected_cost", "low", "high")}
    if has_prices:
        document |= _interval(fresh.profit, "expected_profit", "low_profit", "high_profit")
    return document | {"confidence": CONFIDENCE, "fill_rate": fresh.fill_rate, "infeasible_share": fresh.failure_rate}


def _interval(estimate: Estimate | None, *keys: str) -> dict[str, float | None]:
    if estimate is None:
        return dict.fromkeys(keys)
    mean, margin = estimate
    return dict(zip(keys, (mean, mean - margin, mean + margin), strict=True))


def _fresh_text(fresh: FreshCost, unit: str) -> str:
    parts = []
    if estimate := fresh.profit or fresh.cost:
        interval = f"{amount(estimate.mean)} ± {figure(estimate.margin, unit)} ({percent(CONFIDENCE)} confidence)"
        parts.append(f"expected {'profit' if fresh.profit else 'cost'} {interval}")
    parts.append(f"fill rate {percent(fresh.fill_rate)}")
    if fresh.failure_rate:
        parts.append(f"infeasible in {percent(fresh.failure_rate)} of them")
    return f"`optimal` on {counted(fresh.draws, 'fresh draw')}: {', '.join(parts)}"
