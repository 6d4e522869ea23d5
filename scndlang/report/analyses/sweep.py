"""What `sweep` says."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from scndlang.analysis.appraisal import Appraisal, cvar_level, figures
from scndlang.analysis.comparison.sweep import Point
from scndlang.analysis.differences import plain_state
from scndlang.analysis.time_limit import Budget
from scndlang.compiler.evaluate.values import SIGNED_NUMBER
from scndlang.report.analyses.base import AnalysisReport, Picture, frame
from scndlang.report.analyses.decisions import change_texts, design_parts
from scndlang.report.analyses.figures import PROFIT, money_titles, yardstick
from scndlang.report.analyses.text import Block, Table, figure, share
from scndlang.report.document import design_document, stated
from scndlang.report.phrases import gap_text, some
from scndlang.solution.design import Design, named_design
from scndlang.syntax.lexer import number_value
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import counted
from scndlang.text.numbers import percent

if TYPE_CHECKING:
    import pandas as pd

MOST_CHANGES = 3  # in a row of the terminal's table


class SweepReport(AnalysisReport):
    """A row for each value of the param. At least one of them must have compiled."""

    NAME = "sweep"
    HEADING = "Sweep"
    FRAMES = ("sweep",)

    def __init__(self, param: str, points: list[Point], budget: Budget) -> None:
        statuses = {point.status for point in points}
        is_complete = statuses <= {"optimal", "infeasible", "error"}
        if statuses & {"optimal", "feasible"}:
            status = "optimal" if is_complete else "feasible"
        else:
            status = "infeasible" if is_complete else "unknown"
        compiled = [point.compilation for point in points if point.compilation.network]
        super().__init__(status, is_complete, _diagnostics(param, points), compiled[0], budget)
        self.param = param
        self.points = points
        self.designs = list(map(_design, points))
        self.networks = [compilation.network for compilation in compiled if compilation.network]
        levels = set(map(cvar_level, self.networks))
        self.cvar = f"CVaR {percent(levels.pop())}" if len(levels) == 1 else "CVaR"

    @cached_property
    def body(self) -> dict[str, Any]:
        """The param, and a row for each value."""
        return {"param": self.param, "rows": list(map(self._row, self.points))}

    @cached_property
    def _measures(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.body["rows"] for name in row["measures"]))

    @cached_property
    def _figure_keys(self) -> list[str]:
        return list(dict.fromkeys(key for network in self.networks for key in figures(network, None)))

    def _row(self, point: Point) -> dict[str, Any]:
        result = point.result
        network = point.compilation.network or self.network
        accounts = result.accounts if result else None
        measures = accounts.measures if accounts else {}
        return {
            "value": _plain(point.value),
            "status": point.status,
            **dict.fromkeys(self._figure_keys),
            **figures(network, Appraisal.of(accounts) if accounts else None),
            "cvar_level": cvar_level(network),
            "bound": stated(network, result.bound) if result else None,
            "gap": result.gap if result else None,
            "measures": {name: float(network.probabilities @ values) for name, values in measures.items()},
            "design": design_document(accounts) if accounts else None,
            "design_changed": bool(point.changes),
            "changes": [
                {"kind": kind, "name": name, "before": plain_state(before), "after": plain_state(after)}
                for kind, name, (before, after), *_ in point.changes or ()
            ],
            "reason": _errors(point)[0].message if point.failure else None,
        }

    def sweep(self) -> pd.DataFrame:
        """A row for each value."""
        rows = [
            row
            | {f"measure_{name}": value for name, value in row["measures"].items()}
            | {
                "design": design_parts(design),
                "changes": change_texts(point.changes, design) if point.changes and design else [],
            }
            for row, point, design in zip(self.body["rows"], self.points, self.designs, strict=True)
        ]
        amounts = *self._figure_keys, "bound", "gap", *(f"measure_{name}" for name in self._measures)
        return frame(rows, ("value", "status", *amounts, "design_changed", "changes", "design", "reason"), amounts)

    def _design_note(self, index: int, most: int | None) -> str:
        """The first design in full, and then what changes."""
        point = self.points[index]
        design = self.designs[index]
        row = self.body["rows"][index]
        if point.failure:
            return f"error: {row['reason']}"
        if design is None:
            return "infeasible" if point.status == "infeasible" else "not solved"
        if point.changes is None:
            parts = design_parts(design, most is None)
            text = some(parts, most or len(parts)) or "nothing built"
        else:
            parts = change_texts(point.changes, design)
            text = f"* {some(parts, most or len(parts))}" if parts else "same"
        return text + ("" if point.status == "optimal" else f" (not proven; gap {gap_text(row['gap'])})")

    @cached_property
    def _titles(self) -> dict[str, str]:
        longest_first = sorted((money_titles(network, self.cvar) for network in self.networks), key=len, reverse=True)
        return {key: title for titles in longest_first for key, title in titles.items()}

    def blocks(self, is_page: bool) -> list[Block]:
        """One table, with the changes of design marked."""
        rows = [[self.param, *self._titles.values(), "fill rate", *self._measures, "design"]]
        for index, (point, row) in enumerate(zip(self.points, self.body["rows"], strict=True)):
            amounts = (figure(row[key]) for key in self._titles)
            measures = (figure(row["measures"].get(name)) for name in self._measures)
            note = self._design_note(index, None if is_page else MOST_CHANGES)
            rows.append([str(point.value), *amounts, share(row["fill_rate"]), *measures, note])
        changed = [index + 1 for index, point in enumerate(self.points) if point.changes]
        unproven = sum(point.status in ("feasible", "unknown") and not point.failure for point in self.points)
        return [
            Table(rows, ">" * (len(rows[0]) - 1) + "<", marked=changed),
            ["* the design changes here"] if changed else [],
            [f"{self.stopped} with {counted(unproven, 'value')} unsolved or not proven."] if unproven else [],
        ]

    def picture(self) -> Picture | None:
        """The figures by value, and the expected one against its tail."""
        if not any(self.designs):
            return None
        money = max(map(yardstick, self.networks), key=lambda each: each == PROFIT)
        plotted = {"expected": money.expected, "tail": money.tail, "worst": money.worst}
        points = [
            {name: row[key] for name, key in plotted.items()}
            | {"value": row["value"], "changed": row["design_changed"], "label": str(point.value)}
            | {"design": self._design_note(index, None)}
            for index, (point, row) in enumerate(zip(self.points, self.body["rows"], strict=True))
        ]
        titles = {name: self._titles[key] for name, key in plotted.items()}
        changes = [str(point.value) for point in self.points if point.changes]
        headline = f"The design is the same for each value of {self.param}"
        if changes:
            headline = f"The design changes at {self.param} = {some(changes, 4)}"
        elif not all(self.designs):
            headline += " that has one"
        return Picture(headline, [], {"param": self.param, "quantity": money.name, "titles": titles, "points": points})


def _design(point: Point) -> Design | None:
    accounts = point.result.accounts if point.result else None
    return named_design(accounts.network, accounts.plan.design, accounts.design_cost) if accounts else None


def _plain(value: object) -> Any:
    """As JSON holds it. On the command line, numbers are text too."""
    if isinstance(value, str):
        text = value.strip()
        is_code = text[:1] == "0" and text[1:2].isdigit()
        return _plain(number_value(text)) if SIGNED_NUMBER.fullmatch(text) and not is_code else value
    if isinstance(value, list | tuple):
        return str(list(value))
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return "unlimited" if math.isinf(value) else float(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value if isinstance(value, bool) else str(value)


def at_value(diagnostic: Diagnostic, param: str, value: object) -> Diagnostic:
    """Says which value a diagnostic is about."""
    return replace(diagnostic, message=f"with {param} = {value}, {diagnostic.message}")


def _errors(point: Point) -> list[Diagnostic]:
    if isinstance(point.failure, ModelError):
        return [diagnostic for diagnostic in point.failure.diagnostics if diagnostic.severity == "error"]
    return [Diagnostic("error", str(point.failure))] if point.failure else []


def _diagnostics(param: str, points: list[Point]) -> Iterator[Diagnostic]:
    """Each once. One that some values lack names the first value that has it."""
    solved = [point for point in points if point.result]
    found: dict[str, list[tuple[object, Diagnostic]]] = {}
    for point in solved:
        for diagnostic in (*point.compilation.diagnostics, *(point.result.diagnostics if point.result else ())):
            found.setdefault(str(diagnostic), []).append((point.value, diagnostic))
    for (value, diagnostic), *others in found.values():
        yield diagnostic if len(others) + 1 >= len(solved) else at_value(diagnostic, param, value)
    for point in points:
        # The sweep has an answer, so to it these are warnings.
        yield from (at_value(replace(error, severity="warning"), param, point.value) for error in _errors(point))
    if infeasible := [str(point.value) for point in points if point.status == "infeasible"]:
        hint = f"`scndlang run` with `--set {param}={infeasible[0]}` says why"
        message = f"no design can meet the model with {param} = {some(infeasible, 6)}"
        yield Diagnostic("error" if len(infeasible) == len(solved) else "warning", message, hint=hint)
