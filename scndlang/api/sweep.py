"""The public `Sweep`."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from scndlang.analysis.appraisal import FIGURES, Appraisal, cvar_level, figures
from scndlang.analysis.designs import Difference
from scndlang.analysis.sweep import Point, at_value, compile_each, sweep
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import expected_cost
from scndlang.api.analysis import Analysis, as_csv, finite, frame, supervised
from scndlang.api.solution import Solution
from scndlang.compiler.evaluate.values import SIGNED_NUMBER
from scndlang.compiler.inputs import Inputs
from scndlang.report.analyses.chart import sweep_page
from scndlang.report.analyses.text import figure, share, table
from scndlang.report.files import Content
from scndlang.report.phrases import gap_text, some
from scndlang.solution.design import Design
from scndlang.solve.control import Options
from scndlang.syntax.lexer import number_value
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

if TYPE_CHECKING:
    import pandas as pd

MOST_CHANGES = 3  # in a row of the terminal's table


class Sweep(Analysis):
    """What `Model.sweep` found. `solutions` holds a `Solution` for each of the `values`."""

    _FILES = ("sweep.json", "sweep.csv", "sweep.html")

    def __init__(self, param: str, points: list[Point], budget: Budget) -> None:
        statuses = {point.result.status for point in points}
        complete = statuses <= {"optimal", "infeasible"}
        if statuses & {"optimal", "feasible"}:
            status = "optimal" if complete else "feasible"
        else:
            status = "infeasible" if complete else "unknown"
        compilations = [point.compilation for point in points]
        super().__init__(status, complete, _diagnostics(param, points), compilations, budget)
        self.param, self.values, self._points = param, [point.value for point in points], points
        self.solutions = [
            Solution(c, replace(result, diagnostics=[*c.diagnostics, *result.diagnostics]))
            for _, c, result, _ in points
        ]
        rows = [_row(point, solution.design) for point, solution in zip(points, self.solutions, strict=True)]
        self._body = {"param": param, "rows": rows}
        self._measures = list(dict.fromkeys(name for row in rows for name in row["measures"]))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each value. A measure's column holds its expected value."""
        measures = [f"measure_{name}" for name in self._measures]
        rows = [
            row
            | {f"measure_{name}": value for name, value in row["measures"].items()}
            | {"design": _parts(solution.design), "changes": list(map(_change_text, point.changes or ()))}
            for row, point, solution in zip(self._body["rows"], self._points, self.solutions, strict=True)
        ]
        amounts = *FIGURES, "bound", "gap", *measures
        return frame(rows, ("value", "status", *amounts, "design_changed", "changes", "design"), amounts)

    def _contents(self) -> list[Content]:
        notes = self._design_notes(None)
        return [as_csv(self.table), sweep_page(self.param, self._body["rows"], self._cells(notes), self._cvar_title())]

    def _cvar_title(self) -> str:
        levels = {row["cvar_level"] for row in self._body["rows"]}
        return f"CVaR {percent(levels.pop())}" if len(levels) == 1 else "CVaR"

    def _design_notes(self, most: int | None) -> list[str]:
        """The first design in full, and then what changes."""
        notes = []
        for point, solution in zip(self._points, self.solutions, strict=True):
            if solution.design is None:
                notes.append("infeasible" if solution.status == "infeasible" else "not solved")
                continue
            parts = _parts(solution.design, most is None) if point.changes is None else map(_change_text, point.changes)
            text = some(listed := list(parts), most or len(listed))
            text = (text or "nothing built") if point.changes is None else f"* {text}" if text else "same"
            notes.append(
                text + ("" if solution.status == "optimal" else f" (not proven; gap {gap_text(solution.gap)})")
            )
        return notes

    def _cells(self, notes: list[str]) -> list[list[str]]:
        titles = {"expected_cost": "expected cost", "worst_cost": "worst cost", "cvar": self._cvar_title()}
        if any(point.result.network.objective != expected_cost() for point in self._points):
            titles = {"objective": "objective"} | titles
        cells = [[self.param, *titles.values(), "fill rate", *self._measures, "design"]]
        for value, row, note in zip(self.values, self._body["rows"], notes, strict=True):
            measures = (figure(row["measures"].get(name)) for name in self._measures)
            cells.append([str(value), *(figure(row[key]) for key in titles), share(row["fill_rate"]), *measures, note])
        return cells

    def __str__(self) -> str:
        cells = self._cells(self._design_notes(MOST_CHANGES))
        lines = table(cells, ">" * (len(cells[0]) - 1) + "<")
        if any(point.changes for point in self._points):
            lines += ["", "* the design changes here"]
        if not self.complete:
            unproven = sum(solution.status in ("feasible", "unknown") for solution in self.solutions)
            lines += ["", f"{self._stopped} with {counted(unproven, 'value')} unsolved or not proven."]
        return "\n".join(lines)


def _plain(value: object) -> Any:
    """As JSON holds it. On the command line, numbers are text too."""
    if isinstance(value, str):
        text = value.strip()
        is_code = text[:1] == "0" and text[1:2].isdigit()
        return _plain(number_value(text)) if SIGNED_NUMBER.fullmatch(text) and not is_code else value
    if isinstance(value, list | tuple):
        return str(list(value))
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return "unlimited" if finite(float(value)) is None else float(value)
    return value


def _row(point: Point, design: Design | None) -> dict[str, Any]:
    result, accounts, level = point.result, point.result.accounts, cvar_level(point.result.network)
    measures = accounts.measures if accounts else {}
    return {
        "value": _plain(point.value),
        "status": result.status,
        **figures(Appraisal.of(accounts) if accounts else None, level),
        "cvar_level": level,
        "bound": result.bound,
        "gap": result.gap,
        "measures": {name: float(result.network.probabilities @ values) for name, values in measures.items()},
        "design": design.to_dict() if design else None,
        "design_changed": bool(point.changes),
        "changes": [
            {"kind": kind, "name": name, "before": before, "after": after}
            for kind, name, (before, after) in point.changes or ()
        ],
    }


def _parts(design: Design | None, with_lanes: bool = True) -> list[str]:
    if design is None:
        return []
    parts = [node if option == "open" else f"{node} as {option}" for node, option in design.open.items()]
    parts += [f"{node} expanded by {amount(size)}" for node, size in design.expansion.items()]
    lanes = [f"{a} -> {b}" + (f" mode {mode}" if mode else "") for a, b, mode in design.lanes]
    return parts + (lanes if with_lanes or len(lanes) < 2 else [counted(len(lanes), "lane")])


def _change_text(change: Difference) -> str:
    after = change.states[-1]
    if isinstance(after, float):
        return f"expand {change.name} by {amount(after)}"
    if after == "closed":
        return f"close {change.name}"
    return f"open {change.name}" + {"open": "", "no option": " as none"}.get(after, f" as {after}")


def _diagnostics(param: str, points: list[Point]) -> Iterator[Diagnostic]:
    """Each once. One that some values lack names the first value that has it."""
    found: dict[str, list[tuple[object, Diagnostic]]] = {}
    for value, compilation, result, _ in points:
        for diagnostic in (*compilation.diagnostics, *result.diagnostics):
            found.setdefault(str(diagnostic), []).append((value, diagnostic))
    for (value, diagnostic), *others in found.values():
        yield diagnostic if len(others) + 1 >= len(points) else at_value(diagnostic, param, value)
    if infeasible := [str(point.value) for point in points if point.result.status == "infeasible"]:
        hint = f"`scndlang run` with `--set {param}={infeasible[0]}` says why"
        message = f"no design can meet the model with {param} = {some(infeasible, 6)}"
        yield Diagnostic("error" if len(infeasible) == len(points) else "warning", message, hint=hint)


def run_sweep(inputs: Inputs, param: str, values: Iterable[object], options: Options) -> Sweep:
    if isinstance(values, str):
        raise TypeError(f"the values are a list, such as [1, 2, 3], not the text {values!r}")
    listed, budget = list(values), Budget(options)
    if not listed:
        raise ValueError("give at least one value to sweep over")
    compilations = compile_each(inputs, param, listed)
    points = supervised(budget, lambda: sweep(param, listed, compilations, budget), compilations[0].diagnostics)
    return Sweep(param, points, budget)
