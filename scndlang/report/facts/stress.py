"""What a stress test found, as data: the damage of each knock-out, and each site's time to survive."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal
from scndlang.analysis.comparison.baseline import unmet_demand
from scndlang.analysis.stress.knockouts import Damage, StressTest, is_site, passing
from scndlang.analysis.stress.survival import holds_stock
from scndlang.network.operations import Kind
from scndlang.network.scenario import Floats, Ints
from scndlang.report.facts.analyses import frame, rule_names, yardstick
from scndlang.report.facts.figures import Units, difference
from scndlang.solution.accounts import throughputs
from scndlang.solution.design import Design, named_design
from scndlang.solution.horizon import delays_to_demand

if TYPE_CHECKING:
    import pandas as pd

EFFECTS = ("added_cost", "lost_demand", "fill_rate", "feasible", "broken_rules")
WITH_PRICES = ("lost_revenue", "lost_profit")
SURVIVAL = ("survives", "survives_at_least")
NUMBERS = ("added_cost", "lost_demand", "fill_rate", *WITH_PRICES, *SURVIVAL)


class TimeToSurvive(NamedTuple):
    """How long the network can do without one node."""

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
        self.customers = [damage for damage in test.singles if damage.nodes and not self.is_site[damage.nodes[0]]]
        self.lanes = [damage for damage in test.singles if damage.lanes]

    @cached_property
    def _delays(self) -> Ints:
        """Return, by node, the most periods that its goods take to reach demand while nothing is lost."""
        if self.test.intact is None or not self.network.lanes.lead_time.any():
            return np.zeros(len(self.network.nodes), dtype=np.intp)
        return np.maximum(delays_to_demand(self.network, self.test.intact.operation).node, 0)

    @cached_property
    def times(self) -> dict[int, TimeToSurvive]:
        """Return each node's time to survive, the shortest first."""
        times = {node: self._time(node, periods) for node, periods in self.test.survives.items()}
        return dict(sorted(times.items(), key=lambda item: item[::-1]))

    def _time(self, node: int, periods: float) -> TimeToSurvive:
        if not self.network.periods.are_stated:
            return TimeToSurvive(periods)
        delay = int(self._delays[node])
        visible = max(0, len(self.network.periods) - self.test.timing.start - delay)
        return TimeToSurvive(int(min(periods, visible)), periods > visible, math.isinf(periods) and not delay)

    @cached_property
    def site_times(self) -> dict[str, TimeToSurvive]:
        """Return each site's time to survive by its name, the shortest first."""
        return {self.network.nodes[node].name: time for node, time in self.times.items() if self.is_site[node]}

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

    @property
    def partly_hidden(self) -> list[str]:
        """Return the sites whose knock-out ends within the horizon, but would be felt in part only after it."""
        left = len(self.network.periods) - self.test.timing.periods(self.network).stop
        nodes = (node for damage in self.sites for node in damage.nodes)
        return [self.network.nodes[node].name for node in nodes if 0 < left < self._delays[node]]

    @property
    def worst_sites(self) -> list[Damage]:
        """Return the sites that tie for the worst loss. Sites whose loss does no harm are never among them."""
        harmful = [d for d in self.sites if d.newly_broken or d.lost_demand > 0 or (d.harm or 0.0) > 0]
        return [damage for damage in harmful if damage.severity == harmful[0].severity]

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
        return [*(self.network.nodes[node].name for node in damage.nodes), *map(self.network.lane_name, damage.lanes)]

    @cached_property
    def setting(self) -> dict[str, Any]:
        """Return the keys of the JSON document that say what was tested, and how it fares with nothing lost."""
        test = self.test
        network = self.network
        priced = test.intact if test.intact and not test.intact.unmet else None
        found: dict[str, Any] = {"design": self.design.to_dict() if self.design else None, "scenario": self.scenario}
        found["cost"] = priced.cost if priced else None
        if network.has_prices:
            found["revenue"] = priced.revenue if priced else None
            found["profit"] = difference(priced.revenue, priced.cost) if priced else None
        if network.periods.are_stated:
            found |= {"from": network.periods.names[test.timing.start], "lasting": len(test.timing.periods(network))}
        if holds_stock(network):
            at_least = {name: time.periods for name, time in self.site_times.items() if time.is_lower_bound}
            found |= {"stock_ships": test.timing.stock_ships, "survives": self.survives, "survives_at_least": at_least}
        return found | {"fill_rate": test.intact.fill_rate if test.intact else None}

    @cached_property
    def document(self) -> dict[str, Any]:
        """Return the keys of the JSON document that are the stress test's own."""
        test = self.test
        pairs = [dict(zip(("first", "second"), self.names(d), strict=True)) | self.effects(d) for d in test.pairs]
        singles = [self._target(damage) | self.effects(damage) | self._survival(damage) for damage in test.singles]
        return self.setting | {"untested": test.untested if test.intact else None, "knockouts": singles, "pairs": pairs}

    def knockouts(self) -> pd.DataFrame:
        """Return a row for each node and each lane."""
        last = SURVIVAL if holds_stock(self.network) else ()
        return self._frame("knockouts", ("kind", "name", "type", "from", "to", "mode"), last)

    def pairs(self) -> pd.DataFrame:
        """Return a row for each two sites."""
        return self._frame("pairs", ("first", "second"), ())

    def _frame(self, key: str, first: tuple[str, ...], last: tuple[str, ...]) -> pd.DataFrame:
        columns = *first, *EFFECTS, *(WITH_PRICES if self.network.has_prices else ()), *last
        return frame(self.document[key], columns, [name for name in columns if name in NUMBERS])

    def _target(self, damage: Damage) -> dict[str, Any]:
        network = self.network
        kind = "node" if damage.nodes else "lane"
        target = {"kind": kind, "name": self.names(damage)[0], "type": None, "from": None, "to": None, "mode": None}
        if damage.nodes:
            return target | {"type": network.nodes[damage.nodes[0]].type}
        lanes = network.lanes
        lane = damage.lanes[0]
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
        return effects

    def _survival(self, damage: Damage) -> dict[str, float]:
        """Return no key where the time is not known, since null in JSON means for ever."""
        time = self.times.get(damage.nodes[0]) if damage.nodes else None
        if time is None:
            return {}
        return {"survives": _survives(time)} | ({"survives_at_least": time.periods} if time.is_lower_bound else {})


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
