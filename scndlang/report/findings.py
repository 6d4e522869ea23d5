"""The figures that every form of the answer shows: what each node, lane, limit and rule does under the plan."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.network.linear import Rule
from scndlang.network.network import NONE, Kind
from scndlang.network.scenario import Flags, Floats, Ints, Scenario
from scndlang.solution.accounts import Accounts, capacities, loads, openness, throughputs
from scndlang.solution.verify import TOLERANCE


class Use(NamedTuple):
    """Of some limits together. `mean` is their expected load over their expected capacity."""

    mean: float
    peak: float


def ratio(part: Floats, whole: Floats) -> Floats:
    """NaN where the whole is 0 or unlimited."""
    return np.divide(part, whole, out=np.full(np.shape(part), np.nan), where=np.isfinite(whole) & (whole > 0))


class Findings:
    """Arrays of two dimensions are by scenario first. Plural names without a scenario are expected values."""

    def __init__(self, accounts: Accounts) -> None:
        self.accounts, self.network, self.design = accounts, accounts.network, accounts.plan.design
        network = self.network
        self.odds, self.operations = network.probabilities, accounts.plan.operations
        self.node_is_open, self.lane_is_open = (share > 0 for share in openness(network, self.design))
        count, nodes, balances = len(self.odds), len(network.nodes), network.balances
        self.load, self.capacity = np.zeros((2, count, len(network.limits)))
        self.throughput, self.demand, self.short = np.zeros((3, count, nodes))
        self.quantities = np.zeros(len(network.activities))
        self.is_used = np.zeros(len(network.activities), dtype=bool)  # in any scenario
        counted = ~self._is_input()
        for s, (scenario, operation) in enumerate(zip(network.scenarios, self.operations, strict=True)):
            values, (activity, quantity) = network.values(scenario), operation
            self.load[s], self.capacity[s] = loads(network, operation), capacities(network, values, self.design)
            self.throughput[s] = np.bincount(balances.node, throughputs(network, operation) * counted, nodes)
            self.demand[s] = np.bincount(balances.node, values.demand, nodes)
            is_short = network.activities.kind[activity] == Kind.SHORT
            self.short[s] = np.bincount(network.activity_node[activity], quantity * is_short, nodes)
            self.quantities[activity] += scenario.probability * quantity
            self.is_used[activity] = True
        self.capacity[:, ~self._limit_is_open()] = 0

    def _is_input(self) -> Flags:
        """By balance: what a node only uses up, and does not count against its capacity."""
        network = self.network
        making, drawn_from, _ = network.inputs
        is_input = np.zeros(len(network.balances), dtype=bool)
        is_input[drawn_from] = True
        is_input[network.activities.balance[making]] = False
        return is_input & (network.balances.usage == 0)

    def _limit_is_open(self) -> Flags:
        limits, lanes, nodes = self.network.limits, self.network.lanes, self.node_is_open
        usable = self.lane_is_open & nodes[lanes.origin] & nodes[lanes.destination]
        return np.append(nodes, True)[limits.node] & np.append(usable, True)[limits.lane]

    @cached_property
    def options(self) -> list[str | None]:
        """By node: the one chosen."""
        choices = self.network.choices
        return [next((choices[c].name for c in node.options if self.design[c]), None) for node in self.network.nodes]

    @cached_property
    def expansions(self) -> Floats:
        return np.array([0.0 if n.expansion is None else self.design[n.expansion] for n in self.network.nodes])

    @cached_property
    def lane_flows(self) -> Floats:
        return self._by_lane(self.quantities)

    @cached_property
    def lane_is_used(self) -> Flags:
        return self._by_lane(self.is_used) > 0

    def _by_lane(self, by_activity: np.ndarray) -> Floats:
        flows = self.network.activities.of_kind(Kind.FLOW)
        return np.bincount(self.network.activities.lane[flows], by_activity[flows], len(self.network.lanes)).astype(
            float
        )

    @cached_property
    def stated_capacity(self) -> Floats:
        """By limit, outside any scenario."""
        return capacities(self.network, self.network.values(Scenario("", 0.0)), self.design)

    @cached_property
    def utilization(self) -> Floats:
        """By scenario and limit."""
        return np.minimum(ratio(self.load, self.capacity), 1.0)

    @cached_property
    def is_full(self) -> Flags:
        return self.utilization >= 1 - TOLERANCE

    @cached_property
    def shared_limit(self) -> Ints:
        """By node, or NONE."""
        limits, found = self.network.limits, np.full(len(self.network.nodes), NONE)
        shared = np.flatnonzero((limits.node != NONE) & (limits.commodity == NONE))
        found[limits.node[shared]] = shared
        return found

    def use(self, limits: Sequence[int] | Ints) -> Use | None:
        """None if they never limit anything."""
        at = np.asarray(limits, dtype=np.intp)
        capacity = self.capacity[:, at]
        is_finite = np.isfinite(capacity)
        load, room = (self.load[:, at] * is_finite).sum(axis=1), np.where(is_finite, capacity, 0.0).sum(axis=1)
        if not self.odds @ room > 0:
            return None
        shares = float(self.odds @ load / (self.odds @ room)), float(np.nanmax(ratio(load, room)))
        return Use(*(1.0 if share >= 1 - TOLERANCE else share for share in shares))

    def use_of(self, kind: str, owners: Sequence[int]) -> Use | None:
        """Of these nodes' or lanes' shared limits, or else of their limits on single commodities."""
        limits = [limit for owner in owners for limit in self._limits_of[kind].get(owner, ())]
        commodity = self.network.limits.commodity
        return self.use([limit for limit in limits if commodity[limit] == NONE]) or self.use(limits)

    @cached_property
    def _limits_of(self) -> dict[str, dict[int, list[int]]]:
        found: dict[str, dict[int, list[int]]] = {"node": {}, "lane": {}}
        for kind, groups in found.items():
            for limit, owner in enumerate(getattr(self.network.limits, kind).tolist()):
                groups.setdefault(owner, []).append(limit)
        return found

    def fill_rate(self, nodes: Sequence[int] | slice = slice(None)) -> float | None:
        """The share of their expected demand that is met, or None if they have none."""
        demand, short = (float(self.odds @ array[:, nodes].sum(axis=1)) for array in (self.demand, self.short))
        return max(0.0, 1 - short / demand) if demand > 0 else None

    @cached_property
    def costs(self) -> dict[str, float]:
        """By kind."""
        operating = {kind: float(self.odds @ costs) for kind, costs in self.accounts.operating_costs.items()}
        return self.accounts.design_costs | operating

    @cached_property
    def expected_cost(self) -> float:
        return float(self.odds @ self.accounts.costs)

    @property
    def objective_is_cost(self) -> bool:
        return abs(self.accounts.objective - self.expected_cost) <= 1e-9 * self.expected_cost

    def slacks(self, rule: Rule) -> Floats:
        """In each scenario where the rule holds. Exactly 0 where it binds."""
        value, size = self.accounts.evaluate(rule.expression)
        slack = np.where(np.abs(value) <= TOLERANCE * size, 0.0, np.abs(value))
        return slack if rule.scenarios is None else slack[list(rule.scenarios)]
