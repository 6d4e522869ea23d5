"""The public `Stress`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

from scndlang.analysis.stress.knockouts import is_site, lose_sites, stress
from scndlang.analysis.stress.targets import Grouping, Question, Timing
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import likeliest
from scndlang.api.analysis import Analysis, supervised
from scndlang.api.given import choices_of, given_design
from scndlang.api.solution import Solution
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.evaluate.values import is_blank, text_or_none
from scndlang.compiler.inputs import Inputs, RepeatableCompilation
from scndlang.network.network import Network
from scndlang.report.analyses.stress import KnockoutReport, StressReport
from scndlang.report.facts.provenance import Provenance, path_argument
from scndlang.report.facts.stress import TESTED
from scndlang.solution.design import Design
from scndlang.solve.control import Options
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import closest, counted, listing, name_key

if TYPE_CHECKING:
    import pandas as pd

    from scndlang.api.given import Against


class Stress(Analysis):
    """What `Model.stress` found. `status` is the design's; a given one is `feasible` or not in the scenario.

    `survives` has each site's time to survive in periods, None for ever. It is empty without stock or a reserve.
    Where the end of the horizon hides part of an outage, the time is a lower bound, as `to_dict()` tells.

    Against another design, each table has the rows of both designs, and a column `design`.
    """

    _report: StressReport

    def __init__(self, report: StressReport, compilations: Iterable[Compilation]) -> None:
        super().__init__(report, compilations)
        self.scenario: str = report.facts.scenario
        self.design: Design | None = report.facts.design
        self.survives: dict[str, float | None] = report.facts.survives

    @cached_property
    def knockouts(self) -> pd.DataFrame:
        """Return a row for each threat, then each group, then each node and lane, the worst first."""
        return self._report.facts.table("knockouts")

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Return a row for each two sites, the worst first. It is empty unless pairs were asked for."""
        return self._report.facts.table("pairs")

    @cached_property
    def worst(self) -> pd.DataFrame:
        """Return a row for each of the worst sets, the worst first. It is empty unless `worst` was given."""
        return self._report.facts.table("worst")

    @cached_property
    def worst_minimal(self) -> pd.DataFrame:
        """Return the worst of the sets that hurt more than each of their parts. These are the ones that are printed."""
        return self._report.facts.table("worst_minimal")

    @cached_property
    def lengths(self) -> pd.DataFrame:
        """Return a row for each group or site and each length. It is empty unless `lasting` has several."""
        return self._report.facts.table("lengths")


def _position(kind: str, name: object, names: list[str]) -> int:
    keys = list(map(name_key, names))
    if name_key(str(name)) not in keys:
        meant = None if kind == "period" and str(name).isdigit() else closest(str(name), names)
        hint = f"did you mean `{meant}`?" if meant else f"the model has {listing(names, 12)}"
        raise ModelError([Diagnostic("error", f"there is no {kind} `{name}`", hint=hint)])
    return keys.index(name_key(str(name)))


def _count(name: str, of: str, number: object) -> int:
    if not isinstance(number, Integral) or isinstance(number, bool) or int(number) < 1:
        raise ValueError(f"`{name}` is a whole number of {of} from 1, not {number!r}")
    return int(number)


def _lengths(lasting: object) -> list[int]:
    several = list(lasting) if isinstance(lasting, Iterable) and not isinstance(lasting, str) else []
    return [] if lasting is None else sorted({_count("lasting", "periods", each) for each in several or [lasting]})


def _question(network: Network, scenario: str | None, start: str | int | None, lengths: list[int]) -> Question:
    """Return where and when the knock-outs strike, checked against the model."""
    periods = network.periods
    if not periods.are_stated and (lengths not in ([], [1]) or str(start) not in ("None", "1")):
        hint = "give it some, as in `periods 1..12`, or leave out how long the knock-outs last and when they start"
        raise ModelError([Diagnostic("error", "the model has no `periods`, so a knock-out has no dates", hint=hint)])
    first = periods.first + (0 if start is None else _position("period", start, list(periods.names[periods.first :])))
    names = [each.name for each in network.scenarios]
    index = likeliest(network) if scenario is None else _position("scenario", scenario, names)
    if len(lengths) < 2:
        return Question(index, Timing(first, max(lengths, default=None)))
    lengths = sorted({min(length, len(periods) - first) for length in lengths})
    return Question(index, Timing(first, lengths[-1]), tuple(lengths))


def _grouping(compilation: Compilation, network: Network, attribute: object) -> Grouping:
    """Return each node's value of an attribute that some site has, from `let` or else its type."""
    if not isinstance(attribute, str):
        raise TypeError(f"`by` is the name of one attribute, such as 'country', not {attribute!r}")
    values: dict[str, list[str | None]] = {"type": [node.type for node in network.nodes]}
    sites = is_site(network)
    for draft in compilation.context.declared.nodes.values():
        for layer in reversed(draft.layers) if sites[draft.index] else ():
            for key, setting in (layer.attributes or {}).items():
                text = None if is_blank(setting.value) else text_or_none(setting.value)
                text = ("yes" if setting.value else "no") if isinstance(setting.value, bool) else text
                values.setdefault(key, [None] * len(network.nodes))[draft.index] = text
    if (key := variable_key(attribute)) not in values:
        meant = closest(attribute, values)
        hint = f"did you mean `{meant}`? The sites" if meant else "the sites"
        hint += f" have {listing(sorted(values), 20)}; `let NAME = …` in a site's block gives it another"
        raise ModelError([Diagnostic("error", f"no site has the attribute `{attribute}`", hint=hint)])
    spelled: dict[str, str] = {}
    return Grouping(key, [text and spelled.setdefault(name_key(text), text) for text in values[key]])


def run_stress(
    inputs: Inputs,
    compilation: RepeatableCompilation,
    given: Solution | Design | None,
    scenario: str | None,
    pairs: bool,
    lasting: int | Iterable[int] | None,
    start: str | int | None,
    stock_ships: bool,
    by: str | None,
    worst: int | None,
    against: Against | None,
    options: Options,
) -> Stress:
    """Do the work of `Model.stress`. The inputs are the model's own, without the file of the design to test."""
    network = compilation.network
    assert network is not None
    budget = Budget(options)
    lengths = _lengths(lasting)
    question = _question(network, scenario, start, lengths)
    question = question._replace(
        timing=question.timing._replace(stock_ships=bool(stock_ships)),
        grouping=None if by is None else _grouping(compilation, network, by),
        worst=None if worst is None else _count("worst", "threats or sites", worst),
        with_pairs=pairs,
    )
    design = None if given is None else choices_of(given, network)
    if given is not None and design is None:
        raise ValueError("this model cannot express the design; pass its design.scnd to see why")
    other = None if against is None else given_design(against, inputs, network)
    compilations = [compilation, *([other.compilation] if other and other.compilation else [])]
    warnings = list({str(warning): warning for each in compilations for warning in each.diagnostics}.values())
    if question.lengths and lengths[-1] > question.lengths[-1]:
        message = (
            f"the horizon ends after {counted(question.lengths[-1], 'period')} of a knock-out, not {lengths[-1]:,}"
        )
        warnings.append(Diagnostic("warning", message, hint="add periods, or let it start earlier"))
    flags = ["--against", path_argument(against)] if isinstance(against, str | os.PathLike) else []
    beside = other and (_name(other.name), other.design)
    test = supervised(budget, lambda: stress(network, design, question, beside, budget), warnings)
    provenance = Provenance.of(compilation, options)
    if given is not None or (other and not flags):
        provenance = replace(provenance, is_repeatable=False)
    return Stress(StressReport(test, flags, provenance, warnings, budget), compilations)


def _name(stem: str) -> str:
    return "today" if stem.lower() == "today" else f"{stem}.scnd" if stem == TESTED else stem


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
    question = _question(network, scenario, start, _lengths(lasting))
    budget = Budget(options)
    loss = budget.control.supervise(lambda: lose_sites(accounts, question, nodes, budget))
    return KnockoutReport(loss, solution._provenance)
