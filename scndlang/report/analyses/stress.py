"""The outputs of `stress`, and those of one knock-out in the app."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from scndlang.analysis.stress.knockouts import Damage, SiteLoss, StressTest, passing
from scndlang.analysis.stress.targets import Target
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import likeliest
from scndlang.report.analyses.base import AnalysisReport, causes, plain
from scndlang.report.facts.document import FORMAT, label_keys
from scndlang.report.facts.provenance import Provenance
from scndlang.report.facts.stress import Movements, StressFacts
from scndlang.report.html.inline import json_element, render
from scndlang.report.html.layouts import layouts
from scndlang.report.wording.blocks import Block, Summary
from scndlang.report.wording.numbers import unit_affixes
from scndlang.report.wording.provenance import origin
from scndlang.report.wording.stress import (
    absent_text,
    breach_text,
    duration,
    harm_title,
    loss_summary,
    other_name,
    sets_title,
    stress_blocks,
    stress_summary,
    stress_warnings,
    time_text,
)
from scndlang.report.wording.text import in_prose, printable, titled
from scndlang.solution.accounts import openness
from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd


def _flags(test: StressTest) -> list[str]:
    """Return the options of `stress` that ask for this test, where they are not the defaults."""
    network = test.network
    scenario, (start, lasting, stock_ships), lengths, grouping, worst, with_pairs = test.question
    values = {
        "--scenario": scenario != likeliest(network) and network.scenarios[scenario].name,
        "--from": start != network.periods.first and network.periods.names[start],
        "--lasting": ",".join(map(str, lengths)) or lasting,
        "--by": grouping and grouping.attribute,
        "--worst": worst,
    }
    flags = [str(each) for flag, value in values.items() if value for each in (flag, value)]
    return flags + [flag for flag, is_on in (("--stock-ships", stock_ships), ("--pairs", with_pairs)) if is_on]


class StressReport(AnalysisReport):
    """The knock-outs, worst first."""

    NAME = "stress"
    HEADING = "Stress test"
    FRAMES = ("knockouts", "pairs", "worst", "worst_minimal", "lengths")
    HAS_WORKBOOK = True

    def __init__(
        self, test: StressTest, flags: list[str], provenance: Provenance, warnings: list[Diagnostic], budget: Budget
    ) -> None:
        """`flags` are those that the test itself does not tell."""
        super().__init__(test.network, provenance, [*_flags(test), *flags], budget)
        self.facts = StressFacts(test)
        self.status = test.status
        self.is_complete = test.is_complete
        self.diagnostics = [*warnings, *test.diagnostics, *causes(test.causes), *stress_warnings(self.facts)]

    def body(self) -> dict[str, Any]:
        return self.facts.document

    def frames(self) -> Iterable[pd.DataFrame]:
        return map(self.facts.table, self.FRAMES)

    def blocks(self, is_page: bool) -> list[Block]:
        if self.facts.design is None:
            return self.without_design()
        return stress_blocks(self.facts, self.stopped, is_page)

    def summary(self) -> Summary | None:
        return stress_summary(self.facts) if self.facts.test.singles or self.facts.test.threats else None

    def charts(self) -> dict[str, Any]:
        facts = self.facts
        test = facts.test
        network = self.network
        assert test.intact is not None
        has_demand = np.zeros(len(network.nodes), dtype=bool)
        has_demand[network.balances.node[list(network.balances.demand_spans)]] = True
        periods = network.periods
        other = facts.against if facts.against and facts.against.test.intact else None
        return {
            "quantity": harm_title(facts),
            "money": unit_affixes(facts.units.money),
            "axis": titled(harm_title(facts), facts.units.money),
            "demandAxis": titled("lost demand", facts.units.demand),
            "layouts": layouts(network, passing(network, test.intact.operation, 0)[1], has_demand),
            "knockouts": [_knockout(facts, damage) for damage in (*test.threats, *test.groups, *test.singles)],
            "other": other and other_name(facts),
            "attribute": test.question.grouping and test.question.grouping.attribute,
            "rankings": list(self._rankings(other)),
            "lengths": [duration(network, length) for length in test.question.lengths],
            "byLength": [[damage and _knockout(facts, damage) for damage in row] for row in facts.by_length],
            "survival": [
                {
                    "name": name,
                    "time": time.periods,
                    "isLowerBound": time.is_lower_bound,
                    "text": time_text(network, time),
                }
                for name, time in facts.site_times.items()
            ],
            "timeAxis": titled("time to survive", network.labels.period or "periods"),
            "horizon": len(periods) - test.timing.start if periods.are_stated else None,
            "lasting": len(test.timing.periods(network)) if periods.are_stated else None,
        }

    def _rankings(self, other: StressFacts | None) -> Iterator[dict[str, Any]]:
        """Yield each bar chart. A row has a knock-out of the tested design and that of the other, if they have it."""
        facts = self.facts
        designs = facts, other or facts

        def chart(name: str, title: str, rows: Iterable[tuple[Damage | None, ...]]) -> dict[str, Any]:
            shown = [[d and _knockout(each, d) for each, d in zip(designs, row, strict=True)] for row in rows]
            return {"id": name, "title": title, "rows": shown}

        title = sets_title(facts)
        yield chart("worst", title, ((damage, None) for damage in facts.worst))
        if other:
            yield chart("other", f"{title}, {other_name(facts)}", ((None, damage) for damage in other.worst))
        grouping = facts.test.question.grouping
        for kind, title in (
            ("group", f"Losing every site of one {grouping and grouping.attribute}"),
            ("threat", "The threats that hurt most"),
            ("site", "The sites whose loss hurts most"),
            ("lane", "The lanes whose loss hurts most"),
        ):
            rows = facts.beside(facts.ranked[kind], other.ranked[kind] if other else ())
            yield chart(kind, title, rows) | {"absent": [absent_text(each, kind) for each in designs]}


def _knockout(facts: StressFacts, damage: Damage) -> dict[str, Any]:
    """Return what the charts show of one knock-out."""
    lanes = facts.network.lanes
    target = damage.target
    kind = target.kind
    name = " + ".join(facts.names(damage))
    struck = facts.struck(target)
    ends = [end[lane] for lane in target.lanes for end in (lanes.origin, lanes.destination)]
    return {
        "kind": kind if kind != "node" else "site" if facts.is_site[target.nodes[0]] else "customer",
        "name": name.replace(" -> ", " → ") if ends else name,
        "at": ends or struck,
        "sites": in_prose(Target(tuple(struck)).names(facts.network), 8) if kind in ("group", "threat") else "",
        "harm": damage.harm,
        "lost": damage.lost_demand,
        "fillRate": damage.fill_rate,
        "breach": breach_text(damage),
        "survives": time_text(facts.network, facts.times[target]) if target in facts.times else None,
    }


class KnockoutReport:
    """One knock-out of a solved design, which the app shows at the top of that design's report."""

    def __init__(self, loss: SiteLoss, provenance: Provenance) -> None:
        """The provenance is that of the design. Its commands expect the design in `design.scnd`."""
        self.loss = loss
        self.facts = StressFacts(loss.test)
        [self.damage] = loss.test.singles
        network = loss.test.network
        is_open = openness(network, loss.after.accounts.plan.design)[0]
        closed = [network.nodes[node].name for node in self.damage.nodes if not is_open[node]]
        self.summary = loss_summary(self.facts, closed)
        # The design's statements hold all that the changes decide.
        files = provenance.files[:-1] if provenance.changes else provenance.files
        self._provenance = replace(provenance, files=(*files, "design.scnd"), changes=())
        nodes = list(self.damage.nodes)
        is_listed = not closed and (len(nodes) == 1 or (len(nodes) == 2 and self.facts.is_site[nodes].all()))
        flags = _flags(loss.test) + (["--pairs"] if len(nodes) == 2 else [])
        self.command = origin(self._provenance, "stress", *flags).command if is_listed else ""

    def document(self) -> dict[str, Any]:
        """Return the keys of `stress --json` that say what was tested, and this knock-out's row."""
        facts = self.facts
        row = {"names": facts.names(self.damage)} | facts.effects(self.damage) | facts.survival(self.damage)
        return plain({"format": FORMAT} | label_keys(facts.network) | facts.setting | {"knockout": row})

    def statements_file(self, as_scenario: str) -> str:
        """Return the text of `knockout.scnd`, with the commands that repeat the test as its comments."""
        comments = [f"{self.summary.headline}."]
        comments += [f"The stress test has the same figures: {self.command}"] if self.command else []
        if as_scenario and (command := origin(self._provenance, "run", "knockout.scnd").command):
            comments.append(f"To run it as a scenario of the model: {command}")
            if not self.damage.is_feasible:
                comments.append("These flows do not meet the model, so that run must plan ahead or be infeasible.")
        elif not as_scenario:
            comments.append("This model cannot state the same knock-out as a scenario.")
        return as_scenario + "".join(f"# {printable(comment)}\n" for comment in comments)

    def added_to(self, report: str) -> str:
        """Return the design's report, with this knock-out's figures at the top and its flows on the map."""
        network = self.facts.network
        before = Movements.of(self.loss.before)
        after = Movements.of(self.loss.after)
        drawn = np.flatnonzero(before.flow + after.flow).tolist()
        drawn_on = [(network.choices[index], x) for index, x in after.reserves_used.items()]
        lanes = network.lanes
        data = {
            "sites": self.damage.nodes,
            "lanes": [
                (lanes.origin[n], lanes.destination[n], lanes.mode[n], before.flow[n], after.flow[n]) for n in drawn
            ],
            "nodes": list(zip(before.throughput, after.throughput, after.demand, after.lost, strict=True)),
            "reserves": [
                (f"{network.commodities[choice.commodity].name} at {network.nodes[choice.owner].name}", x)
                for choice, x in drawn_on
            ],
            "lostTitle": titled("Demand not served", self.facts.units.demand),
        }
        script = json_element("knockout-data", plain(data))
        part = render("analyses/knockout.html", summary=self.summary, command=self.command, script=script)
        start, end_tag, rest = report.rpartition("</body>")
        return start + part + end_tag + rest
