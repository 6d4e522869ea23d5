"""The public `Stress`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

from scndlang.analysis.stress.knockouts import lose_sites, stress
from scndlang.analysis.stress.outages import Timing
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import likeliest
from scndlang.api.analysis import Analysis, supervised
from scndlang.api.given import choices_of
from scndlang.api.solution import Solution
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.inputs import RepeatableCompilation
from scndlang.network.network import Network
from scndlang.report.analyses.stress import KnockoutReport, StressReport
from scndlang.report.facts.provenance import Provenance
from scndlang.solution.design import Design
from scndlang.solve.control import Options
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import closest, listing, name_key

if TYPE_CHECKING:
    import pandas as pd


class Stress(Analysis):
    """What `Model.stress` found. `status` is the design's; a given one is `feasible` or not in the scenario.

    `survives` has each site's time to survive in periods, None for ever. It is empty without stock or a reserve.
    Where the end of the horizon hides part of an outage, the time is a lower bound, as `to_dict()` tells.
    """

    _report: StressReport

    def __init__(self, report: StressReport, compilation: Compilation) -> None:
        super().__init__(report, [compilation])
        self.scenario: str = report.facts.scenario
        self.design: Design | None = report.facts.design
        self.survives: dict[str, float | None] = report.facts.survives

    @cached_property
    def knockouts(self) -> pd.DataFrame:
        """Return a row for each node and lane, the worst first."""
        return self._report.facts.knockouts()

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Return a row for each two sites, the worst first. It is empty unless pairs were asked for."""
        return self._report.facts.pairs()


def _position(kind: str, name: object, names: list[str]) -> int:
    keys = list(map(name_key, names))
    if name_key(str(name)) not in keys:
        meant = None if kind == "period" and str(name).isdigit() else closest(str(name), names)
        hint = f"did you mean `{meant}`?" if meant else f"the model has {listing(names, 12)}"
        raise ModelError([Diagnostic("error", f"there is no {kind} `{name}`", hint=hint)])
    return keys.index(name_key(str(name)))


def _scenario_index(network: Network, name: str | None) -> int:
    return likeliest(network) if name is None else _position("scenario", name, [s.name for s in network.scenarios])


def timing(network: Network, lasting: int | None, start: str | int | None, stock_ships: bool) -> Timing:
    """Return when a knock-out strikes, from the arguments of `Model.stress`, checked against the model."""
    if lasting is not None and (not isinstance(lasting, Integral) or isinstance(lasting, bool) or lasting < 1):
        raise ValueError(f"`lasting` is a whole number of periods from 1, not {lasting!r}")
    periods = network.periods
    if not periods.are_stated and (lasting not in (None, 1) or str(start) not in ("None", "1")):
        hint = "give it some, as in `periods 1..12`, or leave out how long the knock-outs last and when they start"
        raise ModelError([Diagnostic("error", "the model has no `periods`, so a knock-out has no dates", hint=hint)])
    position = 0 if start is None else _position("period", start, list(periods.names[periods.first :]))
    return Timing(periods.first + position, lasting and int(lasting), bool(stock_ships))


def run_stress(
    compilation: RepeatableCompilation,
    given: Solution | Design | None,
    scenario: str | None,
    when: Timing,
    with_pairs: bool,
    options: Options,
) -> Stress:
    """Do the work of `Model.stress`."""
    network = compilation.network
    assert network is not None
    budget = Budget(options)
    index = _scenario_index(network, scenario)
    design = None if given is None else choices_of(given, network)
    if given is not None and design is None:
        raise ValueError("this model cannot express the design; pass its design.scnd to see why")
    test = supervised(budget, lambda: stress(network, design, index, when, with_pairs, budget), compilation.diagnostics)
    provenance = Provenance.of(compilation, options)
    provenance = provenance if given is None else replace(provenance, is_repeatable=False)
    return Stress(StressReport(test, with_pairs, provenance, compilation.diagnostics, budget), compilation)


def knock_out_sites(
    solution: Solution,
    names: Sequence[str],
    scenario: str | None,
    start: str | None,
    lasting: int | None,
    options: Options,
) -> KnockoutReport:
    """Knock these sites out of a solution's design together, for the app. Raises Stopped if it is told to stop."""
    accounts = solution._result.accounts
    assert accounts is not None
    network = accounts.network
    nodes = tuple(dict.fromkeys(_position("site", name, [node.name for node in network.nodes]) for name in names))
    index = _scenario_index(network, scenario)
    when = timing(network, lasting, start, stock_ships=False)
    budget = Budget(options)
    loss = budget.control.supervise(lambda: lose_sites(accounts, index, when, nodes, budget))
    return KnockoutReport(loss, solution._provenance)
