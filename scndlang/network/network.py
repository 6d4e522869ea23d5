"""The compiled model. What a candidate, a limit or a disruption means has been worked out; no syntax is left.

A *choice* is a variable of the design. A *balance* is one commodity at one node. An *activity* is a
quantity chosen in each scenario, which adds to one balance. A *limit* caps a load at its base plus its *additions*.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Literal, NamedTuple

import numpy as np

from scndlang.network.linear import Linear, Measure, Rule
from scndlang.network.scenario import Flags, Floats, Ints, Scenario, Values
from scndlang.text.source import Span

NONE = -1  # in arrays of indices


class Commodity(NamedTuple):
    name: str
    is_product: bool
    needs: tuple[tuple[int, float], ...]
    span: Span


class Choice(NamedTuple):
    """All are 0 or 1 but an expansion. A `site` stands for a node that is always open, unless `close` names it."""

    kind: Literal["option", "expansion", "lane", "site"]
    owner: int  # a lane for `lane`, else a node
    name: str  # the option's
    cost: float
    upper: float
    span: Span


class Node(NamedTuple):
    name: str
    type: str
    location: tuple[float, float] | None
    position: tuple[float, float] | None
    options: tuple[int, ...]  # choices
    gate: tuple[int, ...]  # the choices whose sum says whether it is open; none if it always is
    expansion: int | None  # a choice; 0 unless the node is open
    closing_cost: float
    span: Span

    @property
    def is_candidate(self) -> bool:
        return bool(self.options) and self.gate == self.options


@dataclass(frozen=True)
class Lanes:
    origin: Ints
    destination: Ints
    mode: tuple[str | None, ...]
    distance: Floats  # NaN where unknown
    gate: Ints  # the choice that opens it, or NONE
    spans: tuple[Span, ...]

    def __len__(self) -> int:
        return len(self.origin)


@dataclass(frozen=True)
class Balances:
    """Sorted by node, then commodity."""

    node: Ints
    commodity: Ints
    demand: Floats
    handling: Floats
    usage: Floats  # of the node's shared limit
    demand_spans: dict[int, Span]  # for each balance that has demand in some scenario

    def __len__(self) -> int:
        return len(self.node)


class Kind(IntEnum):
    SUPPLY = 0
    MAKE = 1
    FLOW = 2
    SHORT = 3  # at most the balance's demand
    SHORT_INPUT = 4  # at most what the balance's node uses of it


@dataclass(frozen=True)
class Activities:
    """Sorted by kind; flows by lane and commodity, the others by balance. The first three kinds are throughput."""

    kind: Ints
    balance: Ints
    source: Ints  # the balance that a flow leaves, else NONE
    lane: Ints  # NONE but for flows
    cost: Floats
    usage: Floats  # of the lane's shared limit
    span_index: Ints
    spans: tuple[Span, ...]

    def __len__(self) -> int:
        return len(self.kind)

    def span(self, activity: int) -> Span:
        return self.spans[self.span_index[activity]]

    def of_kind(self, kind: Kind) -> Ints:
        return np.arange(*np.searchsorted(self.kind, [kind, kind + 1]))


@dataclass(frozen=True)
class Limits:
    """Each is on a node or on a lane. It is shared (weighted by usage) if its commodity is NONE."""

    node: Ints
    lane: Ints
    commodity: Ints
    base: Floats
    spans: tuple[Span, ...]

    def __len__(self) -> int:
        return len(self.base)


@dataclass(frozen=True)
class Additions:
    """One unit of a choice adds an amount to a limit."""

    limit: Ints
    choice: Ints
    amount: Floats
    spans: tuple[Span, ...]


@dataclass(frozen=True)
class Network:
    commodities: tuple[Commodity, ...]
    nodes: tuple[Node, ...]
    lanes: Lanes
    choices: tuple[Choice, ...]
    balances: Balances
    activities: Activities
    limits: Limits
    additions: Additions
    scenarios: tuple[Scenario, ...]
    rules: tuple[Rule, ...]
    measures: tuple[Measure, ...]
    objective: Linear
    objective_span: Span | None

    def __post_init__(self) -> None:
        for table in (self.lanes, self.balances, self.activities, self.limits, self.additions):
            for array in vars(table).values():
                if isinstance(array, np.ndarray):
                    array.setflags(write=False)

    @cached_property
    def probabilities(self) -> Floats:
        return np.array([s.probability for s in self.scenarios])

    @cached_property
    def activity_node(self) -> Ints:
        """Where each activity happens; for a flow, where it arrives."""
        return self.balances.node[self.activities.balance]

    @cached_property
    def activity_commodity(self) -> Ints:
        return self.balances.commodity[self.activities.balance]

    @cached_property
    def is_throughput(self) -> Flags:
        return self.activities.kind <= Kind.FLOW

    @cached_property
    def recipe_order(self) -> tuple[int, ...]:
        """Commodities, each before all that it needs."""
        graph = {k: [needed for needed, _ in c.needs] for k, c in enumerate(self.commodities)}
        return tuple(TopologicalSorter(graph).static_order())[::-1]

    @cached_property
    def inputs(self) -> tuple[Ints, Ints, Floats]:
        """Each making activity, with each balance that it draws on and the quantity for one unit."""
        made = self.activities.of_kind(Kind.MAKE).tolist()
        needs = [(a, k, q) for a in made for k, q in self.commodities[self.activity_commodity[a]].needs]
        activity, commodity = (np.array([need[i] for need in needs], dtype=np.intp) for i in (0, 1))
        balance = self.find_balances(self.activity_node[activity], commodity)
        return activity, balance, np.array([need[2] for need in needs], dtype=float)

    @cached_property
    def _balance_keys(self) -> Ints:
        return self.balances.node * len(self.commodities) + self.balances.commodity

    def find_balances(self, nodes: Ints, commodities: Ints) -> Ints:
        """The balance of each pair, or NONE."""
        keys = nodes * len(self.commodities) + commodities
        at = np.searchsorted(self._balance_keys, keys)
        return np.where(np.append(self._balance_keys, NONE)[at] == keys, at, NONE)

    def remaining(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """The share of each node and of each lane that the scenario leaves."""
        left = {"node": np.ones(len(self.nodes)), "lane": np.ones(len(self.lanes))}
        for effect in scenario.effects:
            for loss in effect.losses:
                left[loss.of][loss.at] *= 1 - loss.share
        return left["node"], left["lane"]

    def values(self, scenario: Scenario) -> Values:
        """The network's numbers in one scenario, which need not be one of its own."""
        bases = (
            self.balances.demand,
            self.balances.handling,
            self.activities.cost,
            self.limits.base,
            self.additions.amount,
        )
        values = Values._make([*(base.copy() for base in bases), np.zeros(len(self.activities), dtype=bool)])
        for effect in scenario.effects:
            for change in effect.replacements:
                change.apply(values)
        for effect in scenario.effects:
            for change in effect.factors:
                change.apply(values)
        if any(effect.losses for effect in scenario.effects):
            nodes, lanes = self.remaining(scenario)
            values.blocked[:] = self.stopped_by(nodes == 0, lanes == 0)
            # The appended 1 is what NONE indexes.
            left = np.append(nodes, 1.0)[self.limits.node] * np.append(lanes, 1.0)[self.limits.lane]
            for array, share in ((values.base, left), (values.added, left[self.additions.limit])):
                array[share == 0] = 0
                array[share > 0] *= share[share > 0]
        return values

    def stopped_by(self, shut_nodes: Flags, shut_lanes: Flags) -> Flags:
        """The activities that cannot happen while these nodes and lanes pass nothing."""
        lanes = shut_lanes | shut_nodes[self.lanes.origin]
        return self.is_throughput & (shut_nodes[self.activity_node] | np.append(lanes, False)[self.activities.lane])

    def lane_name(self, lane: int) -> str:
        origin, destination = (self.nodes[ends[lane]].name for ends in (self.lanes.origin, self.lanes.destination))
        mode = self.lanes.mode[lane]
        return f"{origin} -> {destination}" + (f" mode {mode}" if mode else "")

    def balance_name(self, balance: int) -> str:
        commodity = self.commodities[self.balances.commodity[balance]]
        return f"{commodity.name} at {self.nodes[self.balances.node[balance]].name}"

    def limit_name(self, limit: int) -> str:
        node, commodity = self.limits.node[limit], self.limits.commodity[limit]
        owner = self.nodes[node].name if node != NONE else self.lane_name(self.limits.lane[limit])
        return f"capacity{'' if commodity == NONE else ' for ' + self.commodities[commodity].name} of {owner}"

    def choice_name(self, choice: int) -> str:
        kind, owner, name = self.choices[choice][:3]
        if kind == "lane":
            return self.lane_name(owner)
        node = self.nodes[owner].name
        return {"option": f"{node} as {name}", "expansion": f"expansion of {node}", "site": node}[kind]
