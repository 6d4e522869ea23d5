"""The cost lines and the figures of one or more plans, side by side. Every breakdown is made from these two lists."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from scndlang.network.network import Network
from scndlang.report.facts.figures import NOISE, demand_met, difference
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.service import Deliveries

Plans = Sequence[Findings | None]
ByPlan = tuple[float | None, ...]  # None where there is no plan, or it has no such figure

MOST_LEGS = 8
MUCH = 0.2  # the relative change from which an amount has changed much
MUCH_SERVICE = {"demand_met": 0.01, "on_time": 0.01, "within": 0.1}  # likewise, for the fall of a share of demand


class Leg(NamedTuple):
    """The lanes of one mode from one type of node to another."""

    origin: str
    destination: str
    mode: str | None

    @classmethod
    def of(cls, network: Network, lane: int) -> "Leg":
        """Return the leg that a lane belongs to."""
        lanes = network.lanes
        return cls(
            network.nodes[lanes.origin[lane]].type, network.nodes[lanes.destination[lane]].type, lanes.mode[lane]
        )


OTHER_LEGS = Leg("", "", None)


class CostLine(NamedTuple):
    """One kind of expected cost. A line with a `leg` is a part of the kind `lane`, and follows that."""

    kind: str  # as in costs.csv
    values: ByPlan
    leg: Leg | None = None


def cost_lines(plans: Plans, most_legs: int = MOST_LEGS) -> list[CostLine]:
    """Return the kinds of cost that some plan pays. Those without a leg add up to each plan's expected cost."""
    lines = []
    for kind in dict.fromkeys(kind for plan in plans if plan for kind in plan.costs):
        values = tuple(plan.costs.get(kind, 0.0) if plan else None for plan in plans)
        if any(values):
            lines += [CostLine(kind, values), *(_legs(plans, most_legs) if kind == "lane" else ())]
    return lines


def _legs(plans: Plans, most: int) -> list[CostLine]:
    """Return the parts of transport, the largest first, or none if there is only one."""
    paid: dict[Leg, np.ndarray] = {}
    for at, plan in enumerate(plans):
        for lane in np.flatnonzero(plan.lane_costs).tolist() if plan else ():
            assert plan is not None
            paid.setdefault(Leg.of(plan.network, lane), np.zeros(len(plans)))[at] += plan.lane_costs[lane]
    ranked = sorted(paid.items(), key=lambda item: -item[1].max())
    if len(ranked) > most:
        ranked[most - 1 :] = [(OTHER_LEGS, np.sum([amounts for _, amounts in ranked[most - 1 :]], axis=0))]
    return [
        CostLine("lane", tuple(float(x) if plan else None for x, plan in zip(amounts, plans, strict=True)), leg)
        for leg, amounts in (ranked if len(ranked) > 1 else ())
    ]


def without_totals(lines: Sequence[CostLine]) -> list[CostLine]:
    """Return the lines with transport's parts in its place, so that all of them add up."""
    divided = {line.kind for line in lines if line.leg}
    return [line for line in lines if line.leg or line.kind not in divided]


FigureKind = Literal["demand_met", "on_time", "mean_distance", "within", "measure", "reported"]


class Figure(NamedTuple):
    """One figure that is not a cost: of service, a `measure` or a `report`. Each is for all scenarios together."""

    kind: FigureKind
    values: ByPlan
    name: str = ""  # the user's, or for `within` the distance
    unit: str = ""  # of a distance, if it is known

    @property
    def key(self) -> str:
        """Return a name that no other figure has, such as `measure_co2` or `within_500`."""
        return f"{self.kind}_{self.name}" if self.name else self.kind

    @property
    def is_share(self) -> bool:
        """Return whether it is a share of demand."""
        return self.kind in MUCH_SERVICE

    @property
    def is_own(self) -> bool:
        """Return whether the model defines it, so that we cannot know whether more of it is better."""
        return self.kind in ("measure", "reported")

    @property
    def rise(self) -> float | None:
        """Return the change from the first plan to the last, if both have the figure."""
        before = self.values[0]
        after = self.values[-1]
        return None if before is None or after is None else difference(after, before, float(self.is_share))

    @property
    def is_striking(self) -> bool:
        """Return whether service gets much worse, or a figure of the model's own changes much either way."""
        if not self.rise or abs(self.rise) <= NOISE:
            return False
        if self.is_share:
            return -self.rise >= MUCH_SERVICE[self.kind] - NOISE
        return (abs(self.rise) if self.is_own else self.rise) >= (MUCH - NOISE) * abs(self.values[0] or 0.0)


def figures(plans: Plans) -> list[Figure]:
    """Return the figures that some plan has, service first. The first plan with distances sets the round ones."""

    def each(value: Callable[[Findings], float | None]) -> ByPlan:
        return tuple(value(plan) if plan else None for plan in plans)

    found = [Figure("demand_met", each(Findings.fill_rate))]
    if any(plan and plan.on_time_rates is not None for plan in plans):
        found.append(Figure("on_time", each(_on_time)))
    found += _distances(plans)
    for kind in ("measure", "reported"):
        own = [plan.own_figures(kind) if plan else {} for plan in plans]
        names = dict.fromkeys(name for values in own for name in values)
        found += [Figure(kind, tuple(values.get(name) for values in own), name) for name in names]
    return [figure for figure in found if figure.is_own or any(x is not None for x in figure.values)]


def are_only_fill_rates(found: Sequence[Figure]) -> bool:
    """Return whether the figures tell no more than how much demand is met, and how much of it on time."""
    return all(figure.kind in ("demand_met", "on_time") for figure in found)


def _on_time(plan: Findings) -> float | None:
    if plan.on_time_rates is None:
        return plan.fill_rate()
    unserved = plan.accounts.fill_rates - plan.fill_rates  # by a design that fails
    return demand_met(plan.accounts, plan.on_time_rates - unserved)


def _distances(plans: Plans) -> list[Figure]:
    known = [plan.deliveries if plan else None for plan in plans]
    first = next(filter(None, known), None)
    if first is None:
        return []
    unit = first.unit if all(each.unit == first.unit for each in known if each) else ""

    def within(deliveries: Deliveries | None, distance: float) -> float | None:
        return deliveries.within(distance) if deliveries else None

    shares = (
        Figure("within", tuple(within(each, distance) for each in known), f"{distance:.15g}", unit)
        for distance in first.round_distances()
    )
    means = tuple(each.mean if each else None for each in known)
    return [Figure("mean_distance", means, unit=unit), *(figure for figure in shares if any(figure.values))]
