"""The public `Sweep`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from scndlang.analysis.comparison.sweep import Point, compile_each, sweep
from scndlang.analysis.time_limit import Budget
from scndlang.api.analysis import Analysis, solution_of, supervised
from scndlang.api.solution import Solution
from scndlang.compiler.inputs import Inputs
from scndlang.report.analyses.comparison import SweepReport
from scndlang.report.facts.provenance import Provenance, setting_text
from scndlang.report.wording.comparison import at_value
from scndlang.solve.control import Options
from scndlang.text.diagnostics import ModelError

if TYPE_CHECKING:
    import pandas as pd

_ONE_VALUE = re.compile(
    r'"[^"]*"|\[[^]]*]|(?!.*[0-9%]\.\.)[^,]+'
)  # `--over` would split any other text, or read a range


class Sweep(Analysis):
    """What `Model.sweep` found. `solutions` has a `Solution` for each of the `values`, or None for an error."""

    _report: SweepReport

    def __init__(self, param: str, points: list[Point], budget: Budget) -> None:
        report = SweepReport(param, points, *_question(param, points, budget.options), budget)
        super().__init__(report, [point.compilation for point in points])
        self.param: str = param
        self.values: list[object] = [point.value for point in points]
        self.solutions: list[Solution | None] = [solution_of(p.compilation, p.result, budget.options) for p in points]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Return a row for each value, in the order given. A measure's column holds its expected value."""
        [table] = self._report.frames()
        return table


def _question(param: str, points: list[Point], options: Options) -> tuple[Provenance, list[str]]:
    """Return the inputs that all values share, and the option that asks for these values."""
    provenance = Provenance.of(next(point.compilation for point in points if point.compilation.network), options)
    texts = [text for point in points if (text := setting_text(point.value)) and _ONE_VALUE.fullmatch(text)]
    params = {name: value for name, value in provenance.params.items() if name != param}
    is_repeatable = provenance.is_repeatable and len(texts) == len(points)
    return replace(provenance, params=params, is_repeatable=is_repeatable), ["--over", f"{param}={','.join(texts)}"]


def run_sweep(inputs: Inputs, param: str, values: Iterable[object], options: Options) -> Sweep:
    """Do the work of `Model.sweep`. It raises only if no value at all can be solved for."""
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
