"""The public `Sweep`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from scndlang.analysis.comparison.sweep import Point, compile_each, sweep
from scndlang.analysis.time_limit import Budget
from scndlang.api.analysis import Analysis, supervised
from scndlang.api.solution import Solution
from scndlang.compiler.inputs import Inputs
from scndlang.report.analyses.sweep import SweepReport, at_value
from scndlang.solve.control import Options
from scndlang.text.diagnostics import ModelError

if TYPE_CHECKING:
    import pandas as pd


class Sweep(Analysis):
    """What `Model.sweep` found. `solutions` has a `Solution` for each of the `values`, or None for an error."""

    _report: SweepReport

    def __init__(self, param: str, points: list[Point], budget: Budget) -> None:
        super().__init__(SweepReport(param, points, budget), [point.compilation for point in points])
        self.param: str = param
        self.values: list[object] = [point.value for point in points]
        self.solutions: list[Solution | None] = list(map(_solution, points))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each value. A measure's column holds its expected value."""
        return self._report.sweep()


def _solution(point: Point) -> Solution | None:
    if point.result is None:
        return None
    diagnostics = [*point.compilation.diagnostics, *point.result.diagnostics]
    return Solution(point.compilation, replace(point.result, diagnostics=diagnostics))


def run_sweep(inputs: Inputs, param: str, values: Iterable[object], options: Options) -> Sweep:
    """The work of `Model.sweep`. It raises only if no value at all can be solved for."""
    if isinstance(values, str):
        raise TypeError(f"the values are a list, such as [1, 2, 3], not the text {values!r}")
    listed = list(values)
    if not listed:
        raise ValueError("give at least one value to sweep over")
    budget = Budget(options)
    compilations = compile_each(inputs, param, listed)
    points = supervised(budget, lambda: sweep(param, listed, compilations, budget), ())
    failure = points[0].failure
    if failure and all(point.failure for point in points):
        if isinstance(failure, ModelError):
            raise ModelError(at_value(diagnostic, param, listed[0]) for diagnostic in failure.diagnostics)
        raise failure
    return Sweep(param, points, budget)
