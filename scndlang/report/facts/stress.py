"""What a stress test found, as data: the damage of each knock-out, and each site's time to survive."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal
from scndlang.analysis.comparison.baseline import unmet_demand
from scndlang.analysis.rerouting import Routing
from scndlang.analysis.stress.knockouts import Damage, StressTest, is_site, passing
from scndlang.analysis.stress.survival import holds_stock
from scndlang.analysis.stress.targets import Target
from scndlang.network.operations import Kind
from scndlang.network.scenario import Floats, Ints, Scenario
from scndlang.report.facts.analyses import frame, rule_names, yardstick
from scndlang.report.facts.figures import Units, difference
from scndlang.solution.accounts import openness, throughputs
from scndlang.solution.design import Design, named_design
from scndlang.solution.horizon import HiddenOutage, delays_to_demand, hidden_outages
from scndlang.solution.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

EFFECTS = ("added_cost", "lost_demand", "fill_rate", "feasible", "broken_rules")
WITH_PRICES = ("lost_revenue", "lost_profit")
SURVIVAL = ("survives", "survives_at_least")
TOTALS = ("cost", "revenue", "profit")
NUMBERS = ("added_cost", "lost_demand", "fill_rate", *WITH_PRICES, *SURVIVAL, *TOTALS)
TESTED = "proposal"  # the name of the design that is set against another


class TimeToSurvive(NamedTuple):
    """How long the network can do without some nodes."""

    periods: float  # infinite for ever, which only a model without periods can show
    is_lower_bound: bool = False  # the horizon ends before a longer outage could show its effect
    outlasts_horizon: bool = False  # no demand is lost to the end, and the end hides nothing


class StressFacts:
    """The figures of a stress test, grouped and named as the outputs need them."""

    def __init__(self, test: StressTest) -> None:
        self.test = test
        self.network = test.network
        self.units = Units.of(test.network)
        self.money = yardstick(test.network)
        self.scenario = test.network.scenarios[test.scenario].name
        self.is_site = is_site(test.network)
        self.design: Design | None = None
        if test.design is not None and test.design_cost is not None:
            self.design = named_design(test.network, test.design, test.design_cost)
        self.sites = [damage for damage in test.singles if damage.nodes and self.is_site[damage.nodes[0]]]
        self.ranked = {
            "threat": test.threats,
            "group": test.groups,
            "site": self.sites,
            "lane": [damage for damage in test.singles if damage.target.lanes],
            "customer": [damage for damage in test.singles if damage.nodes and not self.is_site[damage.nodes[0]]],
            "pair": test.pairs,
        }
        self.worst = test.worst_minimal
        self.against = StressFacts(test.against.test) if test.against else None
        self.against_name = test.against.name if test.against else ""

    @cached_property
    def _delays(self) -> Ints:
        """Return, by node, the most periods that its goods take to reach demand while nothing is lost."""
        if self.test.intact is None or not self.network.lanes.lead_time.any():
            return np.zeros(len(self.network.nodes), dtype=np.intp)
        return np.maximum(delays_to_demand(self.network, self.test.intact.operation).node, 0)

    def _delay(self, target: Target) -> int:
        return int(self._delays[list(target.nodes)].max())

    @cached_property
    def times(self) -> dict[Target, TimeToSurvive]:
        """Return the time to survive of each node and group, the shortest first."""
        times = {target: self._time(target, periods) for target, periods in self.test.survives.items()}
        return dict(sorted(times.items(), key=lambda item: (item[1], item[0].nodes)))

    def _time(self, target: Target, periods: float) -> TimeToSurvive:
        if not self.network.periods.are_stated:
            return TimeToSurvive(periods)
        delay = self._delay(target)
        visible = max(0, len(self.network.periods) - self.test.timing.start - delay)
        return TimeToSurvive(int(min(periods, visible)), periods > visible, math.isinf(periods) and not delay)

    @cached_property
    def site_times(self) -> dict[str, TimeToSurvive]:
        """Return each site's time to survive by its name, the shortest first."""
        sites = {damage.target for damage in self.sites if len(damage.nodes) == 1}
        return {target.names(self.network)[0]: time for target, time in self.times.items() if target in sites}

    @property
    def survives(self) -> dict[str, float | None]:
        """Return the times as the API gives them: None where no outage that the model can hold loses demand."""
        times = {name: _survives(time) for name, time in self.site_times.items()}
        return {name: None if math.isinf(periods) else periods for name, periods in times.items()}

    @property
    def shortest_time(self) -> tuple[str, TimeToSurvive] | None:
        """Return the site that is missed soonest, if that is known."""
        shortest = next(iter(self.site_times.items()), None)
        is_known = shortest and math.isfinite(shortest[1].periods) and not shortest[1].is_lower_bound
        return shortest if is_known else None

    @cached_property
    def partly_hidden(self) -> dict[str, int]:
        """Return the sites whose knock-out ends within the horizon, but would be felt in part only after it.

        Each has the number of periods that would show it all.
        """
        periods = self.network.periods
        timing = self.test.timing
        stops = [timing.start + length for length in self.test.question.lengths or (timing.lasting or len(periods),)]
        stop = max((stop for stop in stops if stop < len(periods)), default=0)
        felt = {node: stop + int(self._delays[node]) for damage in self.sites for node in damage.nodes if stop}
        return {self.network.nodes[node].name: end - periods.first for node, end in felt.items() if end > len(periods)}

    @property
    def hidden_threats(self) -> list[HiddenOutage]:
        """Return the threats that end within the horizon, but would be felt in part only after it."""
        test = self.test
        if test.intact is None or test.design is None or not test.threats:
            return []
        every = Scenario("", 1.0, tuple(threat.effect for threat in self.network.threats))
        network = replace(self.network, scenarios=(every,), withstands=())
        return list(hidden_outages(network, Plan(test.design, (test.intact.operation,), math.nan)))

    @cached_property
    def by_length(self) -> list[list[Damage | None]]:
        """Return each group's and site's damage for each length, the worst at the longest first. None is untested."""
        test = self.test
        found = {damage.target: damage for damage in test.shorter}
        return [
            [*(found.get(longest.target._replace(lasting=length)) for length in test.question.lengths[:-1]), longest]
            for longest in (*test.groups, *self.sites)
            if test.question.lengths
        ]

    def beside(self, own: Sequence[Damage], others: Sequence[Damage]) -> list[tuple[Damage | None, Damage | None]]:
        """Return the same knock-outs of this design and of the other one together.

        This design's worst comes first, and then they go by the worse of the two.
        """
        mine, theirs = ({frozenset(self.names(damage)): damage for damage in side} for side in (own, others))
        both = [(mine.get(key), theirs.get(key)) for key in mine | theirs]
        first = len(own[:1])
        return both[:first] + sorted(both[first:], key=lambda pair: max(d.severity for d in pair if d), reverse=True)

    def struck(self, target: Target) -> list[int]:
        """Return the open nodes that a knock-out takes away, wholly or in part."""
        losses = (loss for at in target.threats for loss in self.network.threats[at].effect.losses if loss.of == "node")
        nodes = {*target.nodes, *(node for loss in losses for node in loss.at[loss.share > 0].tolist())}
        return sorted(node for node in nodes if self._is_open[node])

    @cached_property
    def _is_open(self) -> Floats:
        assert self.test.design is not None
        return openness(self.network, self.test.design)[0]

    @property
    def worse_pairs(self) -> list[Damage]:
        """Return the pairs whose loss is worse than that of either of their sites."""
        alone = {damage.nodes[0]: damage for damage in self.sites}

        def is_worse(pair: Damage, single: Damage) -> bool:
            breaks_more = set(rule_names(pair.newly_broken)) - set(rule_names(single.newly_broken))
            return pair.severity > single.severity or bool(breaks_more)

        return [pair for pair in self.test.pairs if all(is_worse(pair, alone[node]) for node in pair.nodes)]

    def names(self, damage: Damage) -> list[str]:
        """Return the names of what is knocked out."""
        return damage.target.names(self.network)

    @cached_property
    def setting(self) -> dict[str, Any]:
        """Return the keys of the JSON document that say what was tested, and how it fares with nothing lost."""
        test = self.test
        network = self.network
        priced = test.intact if test.intact and not test.intact.unmet else None
        found: dict[str, Any] = {"design": self.design.to_dict() if self.design else None, "scenario": self.scenario}
        found |= self.totals(priced)
        if network.periods.are_stated:
            found |= {"from": network.periods.names[test.timing.start], "lasting": len(test.timing.periods(network))}
        if holds_stock(network):
            at_least = {name: time.periods for name, time in self.site_times.items() if time.is_lower_bound}
            found |= {"stock_ships": test.timing.stock_ships, "survives": self.survives, "survives_at_least": at_least}
        return found | {"fill_rate": test.intact.fill_rate if test.intact else None}

    def totals(self, money: Routing | Damage | None) -> dict[str, float | None]:
        """Return the cost, and where there are prices the revenue and the profit."""
        cost, revenue = (money.cost, money.revenue) if money else (None, None)
        profit = None if cost is None or revenue is None else difference(revenue, cost)
        return {"cost": cost} | ({"revenue": revenue, "profit": profit} if self.network.has_prices else {})

    @cached_property
    def document(self) -> dict[str, Any]:
        """Return the keys of the JSON document that are the stress test's own."""
        test = self.test
        singles = (*test.threats, *test.groups, *test.singles)
        found = self.setting | {
            "untested": test.untested if test.intact else None,
            "knockouts": [self._target(damage) | self.effects(damage) | self.survival(damage) for damage in singles],
            "pairs": [dict(zip(("first", "second"), self.names(d), strict=True)) | self.effects(d) for d in test.pairs],
            "worst": [{"members": self.names(d)} | self.effects(d) for d in test.worst or ()],
            "worst_minimal": [{"members": self.names(d)} | self.effects(d) for d in self.worst],
            "lengths": [
                {"kind": damage.target.kind, "name": self.names(damage)[0], "lasting": length} | self.effects(damage)
                for row in self.by_length
                for length, damage in zip(test.question.lengths, row, strict=True)
                if damage
            ],
        }
        if grouping := test.question.grouping:
            found["by"] = {
                "attribute": grouping.attribute,
                "without": Target(tuple(test.ungrouped)).names(self.network),
            }
        if self.against:
            found["against"] = {"name": self.against_name, "status": self.against.test.status} | self.against.document
        return found

    def table(self, key: str) -> pd.DataFrame:
        """Return one of the document's lists. Against another design it has the rows of both, and a column `design`."""
        network = self.network
        effects = *EFFECTS, *(WITH_PRICES if network.has_prices else ())
        last = *(SURVIVAL if holds_stock(network) else ()), *(["members"] if self.test.question.grouping else ())
        totals = self.totals(None)
        columns = {
            "knockouts": ("kind", "name", "type", "from", "to", "mode", *effects, *last, *totals),
            "pairs": ("first", "second", *effects, *totals),
            "worst": ("members", *totals, *effects),
            "lengths": ("kind", "name", "lasting", *effects, *totals),
        }[key.removesuffix("_minimal")]
        rows = self.document[key]
        if self.against:
            sides = (TESTED, rows), (self.against_name, self.against.document[key])
            rows = [row | {"design": name} for name, side in sides for row in side]
            columns = *columns, "design"
        return frame(rows, columns, [name for name in columns if name in NUMBERS])

    def _target(self, damage: Damage) -> dict[str, Any]:
        network = self.network
        kind = damage.target.kind
        target = {"kind": kind, "name": self.names(damage)[0], "type": None, "from": None, "to": None, "mode": None}
        if kind == "node":
            return target | {"type": network.nodes[damage.nodes[0]].type}
        if kind == "group":
            return target | {"members": Target(damage.nodes).names(network)}
        if kind == "threat":
            return target
        lanes = network.lanes
        [lane] = damage.target.lanes
        origin, destination = (network.nodes[ends[lane]].name for ends in (lanes.origin, lanes.destination))
        return target | {"from": origin, "to": destination, "mode": lanes.mode[lane]}

    def effects(self, damage: Damage) -> dict[str, Any]:
        """Return the figures of one knock-out, as JSON has them."""
        values = damage.added_cost, damage.lost_demand, damage.fill_rate, damage.is_feasible, rule_names(damage.broken)
        effects: dict[str, Any] = dict(zip(EFFECTS, values, strict=True))
        if self.network.has_prices:
            added = damage.added_cost
            lost = damage.lost_revenue
            effects["lost_revenue"] = lost
            effects["lost_profit"] = None if added is None or lost is None else difference(added, -lost)
        return effects | self.totals(damage)

    def survival(self, damage: Damage) -> dict[str, float]:
        """Return no key where the time is not known, since null in JSON means for ever."""
        time = self.times.get(damage.target)
        if time is None:
            return {}
        return {"survives": _survives(time)} | ({"survives_at_least": time.periods} if time.is_lower_bound else {})


def worst_of(damages: Sequence[Damage]) -> list[Damage]:
    """Return those of a ranking that tie for the worst loss. What does no harm is never among them."""
    harmful = [damage for damage in damages if damage.does_harm]
    return [damage for damage in harmful if damage.severity == harmful[0].severity]


def _survives(time: TimeToSurvive) -> float:
    return math.inf if time.outlasts_horizon else time.periods


class Movements(NamedTuple):
    """Where goods move in one scenario. Each figure is for all periods together."""

    flow: Floats  # by lane
    throughput: Floats  # by node, like the next two
    demand: Floats
    lost: Floats
    reserves_used: dict[int, float]  # by choice: the greatest share of the reserve that is missing at one time

    @classmethod
    def of(cls, appraisal: Appraisal) -> Movements:
        """Return the movements in an appraisal of one scenario."""
        network = appraisal.accounts.network
        design, (operation,), *_ = appraisal.accounts.plan
        activities = network.activities
        quantity = operation.dense(len(activities))
        short = activities.of_kind(Kind.SHORT)
        lost = np.bincount(activities.balance[short], quantity[short], len(network.balances)).astype(float)
        for balance, unmet in unmet_demand(appraisal, 0):
            lost[balance] += unmet
        by_balance = throughputs(network, operation), network.values(network.scenarios[0]).demand, lost
        through, demand, lost = (np.bincount(network.balances.node, x, len(network.nodes)) for x in by_balance)
        drawn = quantity * (activities.kind == Kind.DRAW) - quantity * (activities.kind == Kind.REFILL)
        used = {}
        for index, choice in enumerate(network.choices):
            if choice.kind == "reserve" and design[index]:
                here = (activities.node == choice.owner) & (activities.commodity == choice.commodity)
                missing = np.bincount(activities.period, drawn * here).cumsum()
                used[index] = min(1.0, max(0.0, float(missing.max() / design[index])))
        flow = passing(network, operation, 0)[1]
        return cls(flow, through.astype(float), demand.astype(float), lost.astype(float), used)
