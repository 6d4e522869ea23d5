"""The outputs of `cases`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from scndlang.analysis.cases import Case
from scndlang.analysis.time_limit import Budget
from scndlang.report.analyses.base import AnalysisReport, causes
from scndlang.report.facts.analyses import frame
from scndlang.report.facts.cases import CasesFacts
from scndlang.report.facts.provenance import Provenance
from scndlang.report.wording import cases as words
from scndlang.report.wording.blocks import Block, Summary
from scndlang.report.wording.numbers import unit_affixes
from scndlang.report.wording.provenance import origin
from scndlang.report.wording.steps import step_texts
from scndlang.report.workbook.cases import write_cases_sheet

if TYPE_CHECKING:
    import pandas as pd

MOST_NAMES = 8
MOST_NAMES_ON_PAGE = 40


def _with_causes_told(case: Case) -> Case:
    """Put into words why a case is infeasible. The search that found it out cannot be pickled."""
    outcome = case.outcome
    return case._replace(outcome=outcome._replace(errors=[*outcome.errors, *causes(outcome.causes)], causes=None))


class CasesReport(AnalysisReport):
    """The base and each case side by side."""

    NAME = "cases"
    HEADING = "Cases"
    FRAMES = ("by_case", "by_decision")  # a model's own table of cases is likely to be called cases.csv
    HAS_WORKBOOK = True

    def __init__(self, cases: list[Case], provenance: Provenance, flags: Sequence[str], budget: Budget) -> None:
        self.facts = CasesFacts(list(map(_with_causes_told, cases)))
        super().__init__(self.facts.network, provenance, flags, budget)
        self.status = self.facts.status
        self.is_complete = self.facts.is_complete
        self.diagnostics = list(words.diagnostics(self.facts))
        is_undone = any(not column.is_complete and not column.outcome.errors for column in self.facts.columns)
        self._ran_out = is_undone and (budget.control.interrupted or budget.options.time_limit is not None)

    def write_front_sheet(self, book: Any) -> None:
        write_cases_sheet(book, self.facts, origin(self.provenance).inputs)

    def body(self) -> dict[str, Any]:
        facts = self.facts
        entries = [facts.entry(at) | {"reason": words.reason(column)} for at, column in enumerate(facts.columns)]
        return {"cases": entries} | facts.decisions()

    def frames(self) -> Iterable[pd.DataFrame]:
        document = self.body()
        groups = {"held": "held_", "costs": "cost_", "service": "", "measures": "measure_", "reported": "reported_"}
        rows = [
            {key: value for key, value in entry.items() if key not in (*groups, "design")}
            | {prefix + key: value for group, prefix in groups.items() for key, value in entry[group].items()}
            | {"changes": step_texts(column.steps) if column.steps else []}
            for entry, column in zip(document["cases"], self.facts.columns, strict=True)
        ]
        texts = "name", "status", "change_is_proven", "verdict", "changes", "reason", "held_status", "held_not_held"
        decisions = [
            {"kind": each["kind"], "decision": each["name"], "case": name, "state": state}
            for each in document["differences"]
            for name, state in each["cases"].items()
        ]
        columns = list(dict.fromkeys(key for row in rows for key in row))
        by_case = frame(rows, columns, [key for key in columns if key not in texts])
        return by_case, frame(decisions, ("kind", "decision", "case", "state"), ())

    def decision_blocks(self, is_page: bool) -> list[Block]:
        """Return the decisions that hold in all cases, and then those that differ."""
        if len(self.facts.designed) < 2:
            return []
        settled = words.settled_lines(self.facts, MOST_NAMES_ON_PAGE if is_page else MOST_NAMES)
        tables = words.decision_tables(self.facts, is_page)
        title = f"{words.settled_title(self.facts)}:"
        return [[title, *(f"  {line}" for line in settled)], ["Decisions that differ:"] if tables else [], *tables]

    def case_blocks(self) -> list[Block]:
        """Return a row for each case, with its regret."""
        stopped = [f"{self.stopped}, so some cases are unsolved or not proven."] if self._ran_out else []
        return [words.overview(self.facts), words.held_notes(self.facts) + stopped]

    def blocks(self, is_page: bool) -> list[Block]:
        if not self.facts.designed:
            return self.case_blocks()
        figures = words.figure_tables(self.facts, is_page)
        if is_page:  # the rest stands in cards of its own
            return figures
        summary = words.summary(self.facts)
        opening = [summary.headline, *words.setting_lines(self.facts)]
        return [opening, *self.case_blocks(), *self.decision_blocks(is_page), *figures]

    def summary(self) -> Summary | None:
        return words.summary(self.facts) if self.facts.designed else None

    def charts(self) -> dict[str, Any]:
        facts = self.facts
        worse = facts.network.sign
        bars = [
            {"name": case.name, "change": case.change, "fails": case.verdict == "fails"}
            | {"held": case.change + worse * (case.regret or 0.0) if case.verdict == "regret" else None}
            for case in facts.cases
            if case.change is not None and (case.is_change_proven or case.verdict in ("regret", "fails"))
        ]
        bars.sort(key=lambda bar: -worse * bar["change"])  # type: ignore[operator]
        return {"money": unit_affixes(facts.units.objective), "axis": words.objective_title(facts), "bars": bars}
