"""The public `Stress`."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from scndlang.analysis.designs import carried
from scndlang.analysis.stress import Damage, StressTest, is_site, stress
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import likeliest
from scndlang.api.analysis import Analysis, as_csv, frame, rule_names, supervised
from scndlang.api.solution import Solution
from scndlang.compiler.compilation import Compilation
from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.report.analyses.text import figure, share, table
from scndlang.report.files import Content
from scndlang.report.phrases import some
from scndlang.solution.design import Design, named_design
from scndlang.solve.control import Options
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import closest, counted, listing, name_key
from scndlang.text.numbers import amount

if TYPE_CHECKING:
    import pandas as pd

NUMBERS = ("added_cost", "lost_demand", "fill_rate")
EFFECTS = (*NUMBERS, "feasible", "broken_rules")
MOST_SHOWN = {"Sites": 10, "Lanes": 8, "Customers": 3, "Pairs of sites": 8}


class Stress(Analysis):
    """What `Model.stress` found. `status` is the design's; a given one is `feasible` or not in the scenario."""

    _FILES = ("stress.json", "knockouts.csv", "pairs.csv")

    def __init__(self, test: StressTest, with_pairs: bool, compilation: Compilation, budget: Budget) -> None:
        is_settled = test.is_given or test.status == "optimal"
        complete = is_settled and not test.untested if test.intact else test.status == "infeasible"
        super().__init__(test.status, complete, [*compilation.diagnostics, *test.diagnostics], [compilation], budget)
        self._test, self._with_pairs, network, intact = test, with_pairs, test.network, test.intact
        self.scenario = network.scenarios[test.scenario].name
        self.design: Design | None = None
        if test.design is not None and test.design_cost is not None:
            self.design = named_design(network, test.design, test.design_cost)
        self._body = {
            "design": self.design.to_dict() if self.design else None,
            "scenario": self.scenario,
            "cost": intact.cost if intact and not intact.unmet else None,
            "fill_rate": intact.fill_rate if intact else None,
            "untested": test.untested if intact else None,
            "knockouts": [self._target(damage) | _effects(damage) for damage in test.singles],
            "pairs": [
                dict(zip(("first", "second"), self._names(pair), strict=True)) | _effects(pair) for pair in test.pairs
            ],
        }

    @cached_property
    def knockouts(self) -> pd.DataFrame:
        """Worst first."""
        return frame(self._body["knockouts"], ("kind", "name", "type", "from", "to", "mode", *EFFECTS), NUMBERS)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Worst first; empty unless pairs were asked for."""
        return frame(self._body["pairs"], ("first", "second", *EFFECTS), NUMBERS)

    def _contents(self) -> list[Content]:
        return [as_csv(self.knockouts), as_csv(self.pairs)]

    def _names(self, damage: Damage) -> list[str]:
        network = self._test.network
        return [*(network.nodes[node].name for node in damage.nodes), *map(network.lane_name, damage.lanes)]

    def _target(self, damage: Damage) -> dict[str, Any]:
        network, kind = self._test.network, "node" if damage.nodes else "lane"
        target = {"kind": kind, "name": self._names(damage)[0], "type": None, "from": None, "to": None, "mode": None}
        if damage.nodes:
            return target | {"type": network.nodes[damage.nodes[0]].type}
        lanes, lane = network.lanes, damage.lanes[0]
        origin, destination = (network.nodes[ends[lane]].name for ends in (lanes.origin, lanes.destination))
        return target | {"from": origin, "to": destination, "mode": lanes.mode[lane]}

    def __str__(self) -> str:
        test = self._test
        if self.design is None:
            return self._without_design()
        if test.intact is None:
            return f"{self._stopped} before any knock-out was tried."
        which = "given design" if test.is_given else "optimal design"
        which = which if test.is_given or test.status == "optimal" else "best design found (not proven optimal)"
        lines = [
            f"Knock-outs of the {which}, in the scenario {self.scenario}",
            f"With nothing lost: cost {figure(self._body['cost'])}, fill rate {share(test.intact.fill_rate)}",
        ]
        sites = is_site(test.network)
        lines += self._section("Sites", [d for d in test.singles if d.nodes and sites[d.nodes[0]]])
        lines += self._section("Lanes", [d for d in test.singles if d.lanes])
        lines += self._section("Customers", [d for d in test.singles if d.nodes and not sites[d.nodes[0]]])
        if self._with_pairs:
            lines += self._pairs()
        if test.untested:
            untested = counted(test.untested, "knock-out")
            lines += ["", f"{self._stopped} with {untested} untested, which may be worse than any above."]
        return "\n".join(lines)

    def _pairs(self) -> list[str]:
        alone = {damage.nodes[0]: damage.severity for damage in self._test.singles if damage.nodes}
        news = [pair for pair in self._test.pairs if pair.severity > max(alone[node] for node in pair.nodes)]
        lines = self._section("Pairs of sites", news)
        if len(news) < len(self._test.pairs):
            rest = counted(len(self._test.pairs) - len(news), "other pair" if news else "pair")
            lines += [*([] if news else [""]), f"  {rest}: no worse than losing one of the two"]
        return lines if self._test.pairs or self._test.untested else ["", "There are no two sites to pair."]

    def _section(self, title: str, damages: list[Damage]) -> list[str]:
        if not damages:
            return []
        shown = damages[: MOST_SHOWN[title]]
        rows = [[title, "added cost", "lost demand", "fill rate", ""]]
        for damage in shown:
            cost = "infeasible" if damage.added_cost is None else amount(damage.added_cost)
            cost = figure(None) if damage.added_cost is None and damage.is_feasible else cost
            note = f"breaks {some(rule_names(damage.broken), 2)}" if damage.broken else ""
            name = " + ".join(self._names(damage))
            rows.append([name, cost, amount(damage.lost_demand), share(damage.fill_rate), note])
        more = len(damages) - len(shown)
        return ["", *table(rows, "<>>><"), *([f"  … and {more:,} more, none of them worse"] if more else [])]


def _effects(damage: Damage) -> dict[str, Any]:
    values = damage.added_cost, damage.lost_demand, damage.fill_rate, damage.is_feasible, rule_names(damage.broken)
    return dict(zip(EFFECTS, values, strict=True))


def _scenario_index(network: Network, name: str | None) -> int:
    if name is None:
        return likeliest(network)
    names = [scenario.name for scenario in network.scenarios]
    keys = list(map(name_key, names))
    if name_key(name) not in keys:
        meant = closest(name, names)
        hint = f"did you mean `{meant}`?" if meant else f"the model has {listing(names)}"
        raise ModelError([Diagnostic("error", f"there is no scenario `{name}`", hint=hint)])
    return keys.index(name_key(name))


def _design_of(solution: Solution, network: Network) -> Floats:
    if not isinstance(solution, Solution):
        raise TypeError(f"the design is a Solution or the path of a design file, not {type(solution).__name__}")
    accounts = solution._result.accounts
    if accounts is None:
        raise ValueError(f"this solution has no design: it is {solution.status}")
    design = carried(accounts.plan.design, accounts.network, network)
    if design is None:
        raise ValueError("this model cannot express the solution's design; pass its design.scnd to see why")
    return design


def run_stress(
    compilation: Compilation, solution: Solution | None, scenario: str | None, with_pairs: bool, options: Options
) -> Stress:
    network, budget = compilation.network, Budget(options)
    assert network is not None
    index = _scenario_index(network, scenario)
    design = None if solution is None else _design_of(solution, network)
    test = supervised(budget, lambda: stress(network, design, index, with_pairs, budget), compilation.diagnostics)
    return Stress(test, with_pairs, compilation, budget)
