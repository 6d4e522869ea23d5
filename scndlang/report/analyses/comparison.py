"""The outputs of `compare` and `sweep`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from scndlang.analysis.comparison.compare import Compared
from scndlang.analysis.comparison.sweep import Point
from scndlang.analysis.time_limit import Budget
from scndlang.report.analyses.base import AnalysisReport, causes
from scndlang.report.facts.analyses import PROFIT, Yardstick, frame, yardstick
from scndlang.report.facts.comparison import ComparisonFacts, SweepFacts
from scndlang.report.facts.provenance import Provenance
from scndlang.report.wording import comparison as words
from scndlang.report.wording.blocks import Block, Summary
from scndlang.report.wording.lines import figure_label
from scndlang.report.wording.numbers import unit_affixes
from scndlang.report.wording.text import named, titled
from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd


class ComparisonReport(AnalysisReport):
    """Designs side by side, and the two values of planning for uncertainty."""

    NAME = "compare"
    HEADING = words.WORTH
    FRAMES = ("designs", "differences")

    def __init__(
        self, found: Compared, provenance: Provenance, flags: Sequence[str], warnings: list[Diagnostic], budget: Budget
    ) -> None:
        super().__init__(found.network, provenance, flags, budget)
        self.facts = ComparisonFacts(found)
        self.status = found.status
        self.is_complete = bool(found.is_complete)
        self.diagnostics = [*warnings, *found.diagnostics, *causes(found.causes), *words.comparison_warnings(found)]

    def body(self) -> dict[str, Any]:
        return self.facts.document

    def frames(self) -> Iterable[pd.DataFrame]:
        return self.facts.designs(), self.facts.differences()

    def blocks(self, is_page: bool) -> list[Block]:
        return words.comparison_blocks(self.facts, self.stopped, is_page) if self.facts.rows else self.without_design()

    def summary(self) -> Summary | None:
        return words.comparison_summary(self.facts) if self.facts.appraised else None

    def charts(self) -> dict[str, Any]:
        facts = self.facts
        money = yardstick(self.network)
        appraised = [(row, facts.appraised[row["name"]]) for row in words.shown_designs(facts) if row["design"]]
        own = slice(len(self.network.scenarios))  # each design has sets of threats of its own after these
        return {
            "quantity": money.name,
            "money": unit_affixes(facts.units.money),
            "axis": titled(money.name, facts.units.money),
            "cvar": words.cvar_title(self.network),
            "scenarios": [(named(scenario.name), scenario.probability) for scenario in self.network.scenarios],
            "designs": [
                {
                    "name": titled(row["name"], words.failure_mark(row)),
                    "fails": bool(words.failure_mark(row)),
                    "expected": row[money.expected],
                    "tail": row[money.tail],
                    "amounts": np.where(a.unmet, np.nan, a.accounts.profits if money == PROFIT else a.accounts.costs)[
                        own
                    ],
                    "fillRates": a.fill_rates[own],
                }
                for row, a in appraised
            ],
        }


class SweepReport(AnalysisReport):
    """A row for each value of the param. At least one of them must have compiled."""

    NAME = "sweep"
    HEADING = "Sweep"
    FRAMES = ("sweep",)

    def __init__(
        self, param: str, points: list[Point], provenance: Provenance, flags: Sequence[str], budget: Budget
    ) -> None:
        self.facts = SweepFacts(param, points)
        super().__init__(self.facts.networks[0], provenance, flags, budget)
        self.status = self.facts.status
        self.is_complete = self.facts.is_complete
        self.diagnostics = list(words.sweep_diagnostics(self.facts))

    def body(self) -> dict[str, Any]:
        return {"param": self.facts.param, "rows": self.facts.rows}

    def frames(self) -> Iterable[pd.DataFrame]:
        facts = self.facts
        rows = [
            row
            | {each.key: each.values[index] for each in facts.figures}
            | {"design": words.design_parts(facts.designs[index]), "changes": words.change_texts(facts, index)}
            for index, row in enumerate(facts.rows)
        ]
        amounts = *facts.figure_keys, "bound", "gap", *(f.key for f in facts.figures if f.kind == "measure")
        later = [each.key for each in facts.figures if each.kind not in ("measure", "demand_met")]
        columns = "value", "status", *amounts, "design_changed", "changes", "design", "reason"
        return [frame(rows, (*columns, "demand_met", "compared_with", *later), (*amounts, "demand_met", *later))]

    def blocks(self, is_page: bool) -> list[Block]:
        return words.sweep_blocks(self.facts, self.stopped, is_page)

    def summary(self) -> Summary | None:
        return Summary(words.sweep_headline(self.facts)) if any(self.facts.designs) else None

    def charts(self) -> dict[str, Any]:
        facts = self.facts
        money = max(map(yardstick, facts.networks), key=lambda each: each == PROFIT)
        plotted = {"expected": money.expected} | (
            {"tail": money.tail, "worst": money.worst} if facts.is_uncertain else {}
        )
        points = [
            {name: facts.rows[index][key] for name, key in plotted.items()}
            | {"value": facts.rows[index]["value"], "changed": facts.rows[index]["design_changed"]}
            | {"label": str(facts.points[index].value), "design": words.design_note(facts, index)}
            for index in facts.order
        ]
        titles = {name: words.sweep_titles(facts)[key] for name, key in plotted.items()}
        axes = self._axes(money)
        return {"param": facts.param, "quantity": money.name, "titles": titles, "points": points, "axes": axes}

    def _axes(self, money: Yardstick) -> list[dict[str, Any]]:
        """Return all that can be plotted. The first two are the expected money, and what it is likeliest traded for."""
        facts = self.facts
        found = [
            (key, title, [row[key] for row in facts.rows], False) for key, title in words.sweep_titles(facts).items()
        ]
        found += [
            (f.key, titled(figure_label(f), "" if f.is_share else f.unit), list(f.values), f.is_share)
            for f in facts.figures
        ]
        found.append(
            ("", facts.param, [x if isinstance(x := row["value"], float) else None for row in facts.rows], False)
        )
        first = [*(each.key for each in facts.figures if each.is_own), money.tail]

        def order(key: str, _title: str, values: list[Any], _is_share: bool) -> tuple[bool, bool, int]:
            is_flat = len({f"{x:.6g}" for x in values if x is not None}) < 2
            return key != money.expected, is_flat, first.index(key) if key in first else len(first)

        return [
            {"title": title, "values": [values[index] for index in facts.order], "isShare": is_share}
            for _, title, values, is_share in sorted(found, key=lambda axis: order(*axis))
            if any(x is not None for x in values)
        ]
