"""The public `Comparison`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from scndlang.analysis.comparison.baseline import GivenDesign
from scndlang.analysis.comparison.compare import OWN_NAMES, compare
from scndlang.analysis.comparison.fresh import Gap, Redraw
from scndlang.analysis.time_limit import Budget
from scndlang.api.analysis import Analysis, supervised
from scndlang.api.given import given_design
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.inputs import Inputs, RepeatableCompilation
from scndlang.report.analyses.comparison import ComparisonReport
from scndlang.report.facts.provenance import Provenance, path_argument
from scndlang.solve.control import Options
from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd

    from scndlang.api.given import Against

FRESH_DRAWS = 1_000
TAKEN_NAMES = (*OWN_NAMES, "kind", "name")  # as columns of `differences`


class Comparison(Analysis):
    """What `Model.compare` found. The two values are None unless proven; `to_dict()` has their ranges."""

    _report: ComparisonReport

    def __init__(self, report: ComparisonReport, compilations: Iterable[Compilation]) -> None:
        super().__init__(report, compilations)
        stochastic = report.facts.stochastic_solution
        perfect = report.facts.perfect_information
        self.value_of_stochastic_solution: float | None = stochastic.estimate if stochastic else None
        self.value_of_perfect_information: float | None = perfect.estimate if perfect else None
        # With 95% confidence, no design's objective over the true distribution is better by more.
        gap = report.facts.found.gap
        self.optimality_gap_limit: float | None = gap.limit if isinstance(gap, Gap) else None

    @cached_property
    def designs(self) -> pd.DataFrame:
        """Return a row for each design."""
        return self._report.facts.designs()

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Return the decisions on which the designs disagree, with a column for each design."""
        return self._report.facts.differences()

    @cached_property
    def fresh(self) -> pd.DataFrame:
        """Return a row for each design on the fresh draws of a sampled model."""
        return self._report.facts.fresh()


def run_comparison(
    inputs: Inputs,
    compilation: RepeatableCompilation,
    against: Against | Iterable[Against],
    fresh: int | None,
    options: Options,
) -> Comparison:
    """Do the work of `Model.compare`."""
    if fresh is not None and (not isinstance(fresh, int) or fresh < 0 or fresh == 1):
        raise ValueError(f"`fresh` is a whole number of draws from 2, or 0 for none, not {fresh!r}")
    network = compilation.network
    assert network is not None
    budget = Budget(options)
    compilations: list[Compilation] = [compilation]
    provenance = Provenance.of(compilation, options)
    flags = [] if fresh is None else ["--fresh", str(fresh)]
    columns: dict[str, GivenDesign] = {}
    own_inputs: dict[str, Inputs] = {}
    for each in against if isinstance(against, Iterable) and not isinstance(against, str) else [against]:
        given = given_design(each, inputs, network)
        if isinstance(each, str | os.PathLike):
            longer = str(each)
            flags += ["--against", path_argument(each)]
        else:
            longer = given.name
            provenance = replace(provenance, is_repeatable=False)
        names = given.name, longer, *(f"{longer} ({n})" for n in range(2, len(columns) + 3))
        name = next(name for name in names if name not in (*TAKEN_NAMES, *columns))
        columns[name] = given.design
        if isinstance(given.compilation, RepeatableCompilation):
            compilations.append(given.compilation)
            own_inputs[name] = given.compilation.inputs
    draws = FRESH_DRAWS if fresh is None else fresh
    redraw = Redraw(inputs, own_inputs, network.sample.seed, draws, bool(fresh)) if network.sample else None
    found = supervised(budget, lambda: compare(network, columns, redraw, budget), compilation.diagnostics)
    warnings = list({str(warning): warning for each in compilations for warning in each.diagnostics}.values())
    if fresh and not network.sample:
        message = "no fresh samples are drawn: the model has no `sample`, so its scenarios are all there is"
        warnings.append(Diagnostic("warning", message))
    return Comparison(ComparisonReport(found, provenance, flags, warnings, budget), compilations)
