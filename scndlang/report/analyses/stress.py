"""What `stress` says."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

from scndlang.analysis.stress.knockouts import Damage, StressTest, is_site
from scndlang.analysis.stress.survival import holds_stock
from scndlang.analysis.time_limit import Budget
from scndlang.compiler.compilation import Compilation
from scndlang.report.analyses.base import AnalysisReport, Picture, causes, frame
from scndlang.report.analyses.figures import yardstick
from scndlang.report.analyses.stress_picture import harm_title, stress_picture, time_text
from scndlang.report.analyses.text import Block, Table, figure, rule_names, share, titled
from scndlang.report.phrases import some
from scndlang.solution.design import Design, named_design
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted
from scndlang.text.numbers import amount

if TYPE_CHECKING:
    import pandas as pd

EFFECTS = ("added_cost", "lost_demand", "fill_rate", "feasible", "broken_rules")
WITH_PRICES = ("lost_revenue", "lost_profit")
NUMBERS = ("added_cost", "lost_demand", "fill_rate", *WITH_PRICES, "survives")
MOST_SHOWN = {"Sites": 10, "Lanes": 8, "Customers": 3, "Pairs of sites": 8}
MOST_SHOWN_ON_PAGE = {"Sites": 200, "Lanes": 25, "Customers": 10, "Pairs of sites": 25}


class StressReport(AnalysisReport):
    """The knock-outs, worst first."""

    NAME = "stress"
    HEADING = "Stress test"
    FRAMES = ("knockouts", "pairs")

    def __init__(self, test: StressTest, with_pairs: bool, compilation: Compilation, budget: Budget) -> None:
        diagnostics = [*compilation.diagnostics, *test.diagnostics, *causes(test.causes), *_warnings(test)]
        super().__init__(test.status, test.is_complete, diagnostics, compilation, budget)
        self.test = test
        self.with_pairs = with_pairs
        self.scenario = test.network.scenarios[test.scenario].name
        self.design: Design | None = None
        if test.design is not None and test.design_cost is not None:
            self.design = named_design(test.network, test.design, test.design_cost)
        self.sites = is_site(test.network)
        self.survives: dict[str, float | None] = {
            test.network.nodes[node].name: None if math.isinf(time) else self._time(time)
            for node, time in sorted(test.survives.items(), key=lambda entry: entry[::-1])
            if self.sites[node]
        }

    def _time(self, time: float) -> float:
        return int(time) if self.network.periods.are_stated and math.isfinite(time) else time

    @cached_property
    def body(self) -> dict[str, Any]:
        """The setting, and a row for each knock-out."""
        test = self.test
        intact = self.test.intact
        network = self.network
        is_priced = intact is not None and not intact.unmet
        more: dict[str, Any] = {}
        if network.has_prices:
            more["revenue"] = intact.revenue if intact and is_priced else None
            more["profit"] = intact.revenue - intact.cost if intact and is_priced else None
        if network.periods.are_stated:
            more |= {"from": network.periods.names[test.timing.start], "lasting": len(test.timing.periods(network))}
        if holds_stock(network):
            more |= {"stock_ships": test.timing.stock_ships, "survives": self.survives}
        return {
            "design": self.design.to_dict() if self.design else None,
            "scenario": self.scenario,
            "cost": intact.cost if intact and is_priced else None,
            **more,
            "fill_rate": intact.fill_rate if intact else None,
            "untested": test.untested if intact else None,
            "knockouts": [
                self._target(damage) | self._effects(damage) | self._survival(damage) for damage in test.singles
            ],
            "pairs": [
                dict(zip(("first", "second"), self._names(pair), strict=True)) | self._effects(pair)
                for pair in test.pairs
            ],
        }

    def knockouts(self) -> pd.DataFrame:
        """A row for each node and each lane."""
        survives = ("survives",) if holds_stock(self.network) else ()
        return self._frame("knockouts", ("kind", "name", "type", "from", "to", "mode"), survives)

    def pairs(self) -> pd.DataFrame:
        """A row for each two sites."""
        return self._frame("pairs", ("first", "second"), ())

    def _frame(self, key: str, first: tuple[str, ...], last: tuple[str, ...]) -> pd.DataFrame:
        columns = *first, *EFFECTS, *(WITH_PRICES if self.network.has_prices else ()), *last
        return frame(self.body[key], columns, [name for name in columns if name in NUMBERS])

    def _names(self, damage: Damage) -> list[str]:
        network = self.network
        return [*(network.nodes[node].name for node in damage.nodes), *map(network.lane_name, damage.lanes)]

    def _target(self, damage: Damage) -> dict[str, Any]:
        network = self.network
        kind = "node" if damage.nodes else "lane"
        target = {"kind": kind, "name": self._names(damage)[0], "type": None, "from": None, "to": None, "mode": None}
        if damage.nodes:
            return target | {"type": network.nodes[damage.nodes[0]].type}
        lanes = network.lanes
        lane = damage.lanes[0]
        origin, destination = (network.nodes[ends[lane]].name for ends in (lanes.origin, lanes.destination))
        return target | {"from": origin, "to": destination, "mode": lanes.mode[lane]}

    def _effects(self, damage: Damage) -> dict[str, Any]:
        values = damage.added_cost, damage.lost_demand, damage.fill_rate, damage.is_feasible, rule_names(damage.broken)
        effects: dict[str, Any] = dict(zip(EFFECTS, values, strict=True))
        if self.network.has_prices:
            added = damage.added_cost
            lost = damage.lost_revenue
            effects |= {"lost_revenue": lost, "lost_profit": None if added is None or lost is None else added + lost}
        return effects

    def _survival(self, damage: Damage) -> dict[str, float]:
        """JSON has null for ever, so there is no key where the time is not known."""
        time = self.test.survives.get(damage.nodes[0]) if damage.nodes else None
        return {} if time is None else {"survives": self._time(time)}

    def blocks(self, is_page: bool) -> list[Block]:
        """A table each for sites, lanes, customers and pairs."""
        test = self.test
        if self.design is None:
            return self.without_design()
        if test.intact is None:
            return [[f"{self.stopped} before any knock-out was tried."]]
        sites = self.sites
        most = MOST_SHOWN_ON_PAGE if is_page else MOST_SHOWN
        groups = {
            "Sites": [damage for damage in test.singles if damage.nodes and sites[damage.nodes[0]]],
            "Lanes": [damage for damage in test.singles if damage.lanes],
            "Customers": [damage for damage in test.singles if damage.nodes and not sites[damage.nodes[0]]],
        }
        blocks: list[Block] = [[self._setting(), self._intact(test.intact.fill_rate)]]
        blocks += [self._table(title, damages, most[title]) for title, damages in groups.items() if damages]
        if self.survives:
            blocks.insert(2, self._survival_note())
        if self.with_pairs:
            blocks.append(self._pairs(most["Pairs of sites"]))
        if test.untested:
            untested = counted(test.untested, "knock-out")
            blocks.append([f"{self.stopped} with {untested} untested, which may be worse than any above."])
        return blocks

    def _setting(self) -> str:
        which = "optimal design" if self.test.status == "optimal" else "best design found (not proven optimal)"
        which = "given design" if self.test.is_given else which
        return f"Knock-outs of the {which}, in the scenario {self.scenario}{self._dates()}"

    def _intact(self, fill_rate: float) -> str:
        money = yardstick(self.network).name
        return f"With nothing lost: {money} {figure(self.body[money], self.units.money)}, fill rate {share(fill_rate)}"

    def _dates(self) -> str:
        periods = self.network.periods
        timing = self.test.timing
        if not periods.are_stated:
            return ""
        outage = timing.periods(self.network)
        length = "to the end" if outage.stop == len(periods) else f"lasting {time_text(self.network, len(outage))}"
        return f", from {self.network.labels.period or 'period'} {periods.names[timing.start]} {length}, unforeseen"

    def _survival_note(self) -> list[str]:
        name, time = next(iter(self.survives.items()))
        own = "may still leave" if self.test.timing.stock_ships else "is stuck"
        shortest = "" if time is None else f" The shortest is that of {name}: {time_text(self.network, time)}."
        lines = [
            "Time to survive: how long a site can be out before more demand is lost, with all stock used up.",
            f"The site's own stock {own}.{shortest}",
        ]
        if self.test.intact and self.test.intact.fill_rate < 1:
            lost = figure(self.test.intact.lost, self.units.demand)
            lines.append(f"Demand of {lost} is lost anyway. Only totals count, so serving that can make up for a loss.")
        return lines

    def _pairs(self, most: int) -> Block:
        pairs = self.test.pairs
        if not pairs:
            return [] if self.test.untested else ["There are no two sites to pair."]
        alone = {damage.nodes[0]: damage.severity for damage in self.test.singles if damage.nodes}
        worse = [pair for pair in pairs if pair.severity > max(alone[node] for node in pair.nodes)]
        others = counted(len(pairs) - len(worse), "other pair" if worse else "pair")
        rest = f"{others}: no worse than losing one of the two"
        if not worse:
            return [f"  {rest}"]
        table = self._table("Pairs of sites", worse, most)
        return table._replace(note="\n  ".join(filter(None, [table.note, rest if len(worse) < len(pairs) else ""])))

    def _table(self, title: str, damages: list[Damage], most: int) -> Table:
        network = self.network
        units = self.units
        survives = self.test.survives if title == "Sites" else {}
        titles = [titled(harm_title(network), units.money), titled("lost demand", units.demand), "fill rate"]
        rows = [[title, *titles, *(["time to survive"] if survives else []), ""]]
        for damage in damages[:most]:
            harm = figure(damage.harm) if damage.is_feasible or damage.harm is not None else "infeasible"
            row = [" + ".join(self._names(damage)), harm, amount(damage.lost_demand), share(damage.fill_rate)]
            if survives:
                row.append(time_text(network, survives.get(damage.nodes[0])))
            rows.append([*row, f"breaks {some(rule_names(damage.broken), 2)}" if damage.broken else ""])
        more = f"… and {len(damages) - most:,} more, none of them worse" if len(damages) > most else ""
        return Table(rows, f"<{'>' * (len(rows[0]) - 2)}<", more)

    def picture(self) -> Picture | None:
        """The ranked damage, the times to survive and the map."""
        if not self.test.singles:
            return None
        return stress_picture(self.test, self.units)._replace(setting=f"{self._setting()}.")


def _warnings(test: StressTest) -> list[Diagnostic]:
    network = test.network
    name = network.scenarios[test.scenario].name
    broken = {rule.span for rule in test.broken}
    warnings = [
        Diagnostic("warning", "the design breaks this rule before anything is knocked out", span)
        for span in dict.fromkeys(rule.span for rule in network.rules if rule.span in broken)
    ]
    if test.intact and test.intact.unmet:
        unmet = f"{test.intact.unmet:,.6g} of demand unmet"
        message = f"in `{name}` the design leaves {unmet} before anything is knocked out"
        warnings.append(Diagnostic("warning", message, hint="give the customers a `shortage` to see costs"))
    message = f"this rule spans {counted(len(network.scenarios), 'scenario')}, so it does not bind the knock-outs"
    spans = dict.fromkeys(rule.span for rule in test.set_aside)
    return warnings + [Diagnostic("warning", message, span, f"they are tried in `{name}` alone") for span in spans]
