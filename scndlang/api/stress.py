"""The public `Stress`."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from scndlang.analysis.stress import stress
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import likeliest
from scndlang.api.analysis import Analysis, supervised
from scndlang.api.given import choices_of
from scndlang.api.solution import Solution
from scndlang.compiler.compilation import Compilation
from scndlang.network.network import Network
from scndlang.report.analyses.stress import StressReport
from scndlang.solution.design import Design
from scndlang.solve.control import Options
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import closest, listing, name_key

if TYPE_CHECKING:
    import pandas as pd


class Stress(Analysis):
    """What `Model.stress` found. `status` is the design's; a given one is `feasible` or not in the scenario."""

    _report: StressReport

    def __init__(self, report: StressReport, compilation: Compilation) -> None:
        super().__init__(report, [compilation])
        self.scenario: str = report.scenario
        self.design: Design | None = report.design

    @cached_property
    def knockouts(self) -> pd.DataFrame:
        """Worst first."""
        return self._report.knockouts()

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Worst first; empty unless pairs were asked for."""
        return self._report.pairs()


def _position(kind: str, name: object, names: list[str]) -> int:
    keys = list(map(name_key, names))
    if name_key(str(name)) not in keys:
        meant = closest(str(name), names)
        hint = f"did you mean `{meant}`?" if meant else f"the model has {listing(names)}"
        raise ModelError([Diagnostic("error", f"there is no {kind} `{name}`", hint=hint)])
    return keys.index(name_key(str(name)))


def _scenario_index(network: Network, name: str | None) -> int:
    return likeliest(network) if name is None else _position("scenario", name, [s.name for s in network.scenarios])


def run_stress(
    compilation: Compilation, given: Solution | Design | None, scenario: str | None, with_pairs: bool, options: Options
) -> Stress:
    """The work of `Model.stress`."""
    network = compilation.network
    assert network is not None
    budget = Budget(options)
    index = _scenario_index(network, scenario)
    design = None if given is None else choices_of(given, network)
    if given is not None and design is None:
        raise ValueError("this model cannot express the design; pass its design.scnd to see why")
    test = supervised(budget, lambda: stress(network, design, index, with_pairs, budget), compilation.diagnostics)
    return Stress(StressReport(test, with_pairs, compilation, budget), compilation)
