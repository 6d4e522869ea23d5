"""The figures that every form of the answer shows: what each node, lane, limit and rule does under the plan."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from scndlang.analysis.standby import idle_sites
from scndlang.network.linear import Rule
from scndlang.network.operations import AT_MOST, Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Scenario, Values
from scndlang.report.facts.figures import Units, ratio
from scndlang.solution.accounts import Accounts, capacities, loads, open_by_period, openness, throughputs
from scndlang.solution.design import chosen

FULL = 1 - 1e-6  # the share of a limit from which it counts as used up
TIGHT = 1e-6  # the share of a rule's terms below which its slack counts as none


class Use(NamedTuple):
    """Of some limits together. `mean` is their expected load over their expected capacity."""

    mean: float
    peak: float  # in any scenario and period


class Findings:
    """Arrays of several dimensions are by scenario first. Plural names without a scenario are expected values."""

    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts
        self.network = network = accounts.network
        self.design = accounts.plan.design
        self.operations = accounts.plan.operations
        self.probabilities = network.probabilities
        self.units = Units.of(network)
        self.node_is_open, self.lane_is_open = (share > 0 for share in openness(network, self.design))
        self.open_by_period = open_by_period(network, self.design)  # (periods, nodes)

        count = len(network.scenarios)
        self.load, self.capacity = np.zeros((2, count, len(network.limits)))
        shape = count, len(network.periods), len(network.nodes)
        self.throughput_by_period, self.demand_by_period, self.short_by_period = np.zeros((3, *shape))
        self.quantities = np.zeros(len(network.activities))
        self.is_used = np.zeros(len(network.activities), dtype=bool)  # in any scenario
        self._enter_scenarios()
        self.capacity[:, ~self.limit_is_open] = 0
        self.throughput = self.throughput_by_period.sum(axis=1)  # (scenarios, nodes), as are the next two
        self.demand = self.demand_by_period.sum(axis=1)
        self.short = self.short_by_period.sum(axis=1)

    def _enter_scenarios(self) -> None:
        network = self.network
        balances = self.network.balances
        activities = self.network.activities
        counted = ~self._is_input()

        def by_cell(at: Ints | slice, amounts: Floats) -> Floats:
            cells = balances.period[at] * len(network.nodes) + balances.node[at]
            return (
                np.bincount(cells, amounts, self.open_by_period.size).astype(float).reshape(self.open_by_period.shape)
            )

        for s, (scenario, operation) in enumerate(zip(network.scenarios, self.operations, strict=True)):
            values = network.values(scenario)
            activity, quantity = operation
            self.load[s] = loads(network, operation)
            self.capacity[s] = capacities(network, values, self.design)
            self.throughput_by_period[s] = by_cell(slice(None), throughputs(network, operation) * counted)
            self.demand_by_period[s] = by_cell(slice(None), values.demand)
            is_short = activities.kind[activity] == Kind.SHORT
            self.short_by_period[s] = by_cell(activities.balance[activity[is_short]], quantity[is_short])
            self.quantities[activity] += scenario.probability * quantity
            self.is_used[activity] = True

    def _is_input(self) -> Flags:
        """By balance: what a node only uses up, and does not count against its capacity."""
        network = self.network
        making, drawn_from, _ = network.inputs
        is_input = np.zeros(len(network.balances), dtype=bool)
        is_input[drawn_from] = True
        is_input[network.activities.balance[making]] = False
        return is_input & (network.balances.usage == 0) & (network.balances.pot == Pot.GOODS)

    @cached_property
    def goods_unit(self) -> str:
        """The unit of all commodities, if they have the same."""
        units = {self.network.labels.commodities.get(k, "") for k in range(len(self.network.commodities))}
        return units.pop() if len(units) == 1 else ""

    @cached_property
    def limit_is_open(self) -> Flags:
        """By limit: whether its node, or its lane and both ends, are open."""
        limits = self.network.limits
        lanes = self.network.lanes
        nodes = self.open_by_period
        usable = self.lane_is_open & nodes[:, lanes.origin] & self.node_is_open[lanes.destination]
        at_node, on_lane = (np.pad(each, ((0, 0), (0, 1)), constant_values=True) for each in (nodes, usable))
        return at_node[limits.period, limits.node] & on_lane[limits.period, limits.lane]

    @cached_property
    def usual(self) -> int:
        """The scenario of calm times, which the others are compared with: the likeliest in which nothing is lost."""
        scenarios = self.network.scenarios
        net_costs = self.net_costs

        def order(s: int) -> tuple[bool, float, int, float]:
            effects = scenarios[s].effects
            lost = sum(len(loss.at) for effect in effects for loss in effect.losses)
            changes = lost + sum(len(effect.replacements) + len(effect.factors) for effect in effects)
            return lost > 0, -scenarios[s].probability, changes, abs(net_costs[s] - middle)

        middle = np.median(net_costs)
        return min(np.flatnonzero(self.probabilities > 0).tolist(), key=order)

    @cached_property
    def net_costs(self) -> Floats:
        """By scenario: cost less revenue."""
        return -self.accounts.profits

    @cached_property
    def expected_losses(self) -> Floats:
        """By scenario: its probability times how much worse it turns out than the usual one."""
        worse = self.net_costs - self.net_costs[self.usual]
        return self.probabilities * np.where(np.abs(worse) > 1e-9 * np.abs(self.accounts.costs), worse, 0.0)

    @cached_property
    def by_expected_loss(self) -> list[int]:
        """All scenarios, the greatest expected loss first."""
        return np.lexsort((-self.net_costs, -self.expected_losses.astype(np.float32))).tolist()

    @property
    def outcome_name(self) -> Literal["cost", "profit"]:
        """What a scenario is judged by."""
        return "profit" if self.network.has_prices else "cost"

    @property
    def outcomes(self) -> Floats:
        """By scenario: its profit where there are prices, and else its cost."""
        return self.accounts.profits if self.network.has_prices else self.accounts.costs

    @cached_property
    def handled(self) -> Floats:
        """By scenario and node: its throughput, and what it takes out of stock and reserve."""
        activities = self.network.activities
        found = self.throughput.copy()
        for s, (activity, quantity) in enumerate(self.operations):
            is_taken = np.isin(activities.kind[activity], (Kind.TAKE, Kind.DRAW))
            np.add.at(found[s], activities.node[activity[is_taken]], quantity[is_taken])
        return found

    @cached_property
    def idle_sites(self) -> list[int]:
        """The open candidates that do little or nothing in the usual scenario."""
        return idle_sites(self.network, self.design, self.handled, self.usual)

    @cached_property
    def options(self) -> list[str | None]:
        """By node: the one chosen."""
        picked = (chosen(node.options, self.design) for node in self.network.nodes)
        return [None if choice == NONE else self.network.choices[choice].name for choice in picked]

    @cached_property
    def expansions(self) -> Floats:
        """By node: all that is added."""
        return np.array([self.design[list(node.expansions)].sum() for node in self.network.nodes])

    @cached_property
    def lane_flows(self) -> Floats:
        """By lane."""
        return self._by_lane(self.quantities)

    @cached_property
    def lane_is_used(self) -> Flags:
        """By lane: in any scenario."""
        return self._by_lane(self.is_used) > 0

    def lane_flows_in(self, scenario: int) -> Floats:
        """By lane."""
        return self._by_lane(self.operations[scenario].dense(len(self.quantities)))

    def _by_lane(self, by_activity: np.ndarray) -> Floats:
        activities = self.network.activities
        flows = activities.of_kind(Kind.FLOW)
        return np.bincount(activities.lane[flows], by_activity[flows], len(self.network.lanes)).astype(float)

    @cached_property
    def normal_values(self) -> Values:
        """Those outside any scenario."""
        return self.network.values(Scenario("", 0.0))

    @cached_property
    def stated_capacity(self) -> Floats:
        """By limit, outside any scenario."""
        return capacities(self.network, self.normal_values, self.design)

    @cached_property
    def utilization(self) -> Floats:
        """By scenario and limit. NaN for a limit that is no upper one."""
        shares = np.clip(ratio(self.load, self.capacity), 0.0, 1.0)
        return np.where(self.network.limits.sense == AT_MOST, shares, np.nan)

    @cached_property
    def is_full(self) -> Flags:
        """By scenario and limit."""
        return self.utilization >= FULL

    @cached_property
    def shared_limit(self) -> Ints:
        """(periods, nodes): the limit that is the node's shared capacity then, or NONE."""
        limits = self.network.limits
        found = np.full(self.open_by_period.shape, NONE)
        shared = np.flatnonzero(
            (limits.kind == LimitKind.CAPACITY) & (limits.node != NONE) & (limits.commodity == NONE)
        )
        found[limits.period[shared], limits.node[shared]] = shared
        return found

    def use(self, limits: Sequence[int] | Ints) -> Use | None:
        """Over the user's periods. None if they never limit anything."""
        periods = self.network.limits.period
        at = np.asarray(limits, dtype=np.intp)
        at = at[periods[at] >= self.network.periods.first]
        is_finite = np.isfinite(self.capacity[:, at])
        by_period = periods[at, None] == np.arange(len(self.network.periods))
        load = (self.load[:, at].clip(min=0) * is_finite) @ by_period
        room = np.where(is_finite, self.capacity[:, at], 0.0) @ by_period
        expected_room = self.probabilities @ room.sum(axis=1)
        if not expected_room > 0:
            return None
        shares = float(self.probabilities @ load.sum(axis=1) / expected_room), float(np.nanmax(ratio(load, room)))
        return Use(*(1.0 if share >= FULL else share for share in shares))

    def use_of(self, kind: Literal["node", "lane"], owners: Sequence[int]) -> Use | None:
        """Of these nodes' or lanes' shared capacities, or else of their capacities for single commodities."""
        limits = [limit for owner in owners for limit in self._capacities_of[kind].get(owner, ())]
        commodity = self.network.limits.commodity
        return self.use([limit for limit in limits if commodity[limit] == NONE]) or self.use(limits)

    @cached_property
    def _capacities_of(self) -> dict[str, dict[int, list[int]]]:
        limits = self.network.limits
        at = np.flatnonzero(limits.kind == LimitKind.CAPACITY)
        found: dict[str, dict[int, list[int]]] = {"node": {}, "lane": {}}
        for kind, groups in found.items():
            for limit, owner in zip(at.tolist(), getattr(limits, kind)[at].tolist(), strict=True):
                groups.setdefault(owner, []).append(limit)
        return found

    def fill_rate(self, nodes: Sequence[int] | slice = slice(None)) -> float | None:
        """The share of their expected demand that is met, or None if they have none."""
        demand, short = (self.expected(array[:, nodes].sum(axis=1)) for array in (self.demand, self.short))
        return max(0.0, 1 - short / demand) if demand > 0 else None

    @cached_property
    def on_time_rates(self) -> Floats | None:
        """By scenario: the share of demand that is served in its own period, the oldest first. None if none waits."""
        network = self.network
        activities = self.network.activities
        if not self.is_used[activities.of_kind(Kind.BACKLOG)].any():
            return None
        missed = np.zeros(len(self.operations))
        for s, (activity, quantity) in enumerate(self.operations):
            counts = np.isin(activities.kind[activity], (Kind.BACKLOG, Kind.SHORT))
            unserved = np.bincount(activities.balance[activity[counts]], quantity[counts], len(network.balances))
            missed[s] = np.minimum(unserved, network.values(network.scenarios[s]).demand).sum()
        return np.clip(1 - missed / np.where(self.accounts.demand > 0, self.accounts.demand, 1.0), 0.0, 1.0)

    def expected(self, by_scenario: Floats) -> float:
        """The mean over scenarios."""
        return float(self.probabilities @ by_scenario)

    @cached_property
    def costs(self) -> dict[str, float]:
        """By kind."""
        design_costs = self.accounts.design_costs
        return {
            kind: self.expected(costs) if kind in self.accounts.operating_costs else design_costs[kind]
            for kind, costs in self.accounts.costs_by_kind.items()
        }

    @property
    def expected_cost(self) -> float:
        """Of the design and of operating it."""
        return self.expected(self.accounts.costs)

    @property
    def objective_is_outcome(self) -> bool:
        """Whether the objective comes to no more than the expected cost, or profit."""
        size = self.expected(self.accounts.costs + self.accounts.revenues)
        return abs(self.accounts.objective - self.expected(self.net_costs)) <= 1e-9 * size

    def slacks(self, rule: Rule) -> Floats:
        """In each scenario where the rule holds. Exactly 0 where it binds."""
        value, size = self.accounts.evaluate(rule.expression)
        # A large constant that the design cancels, as in `M * (1 - open(x))`, is no measure of the rule's size.
        settled = [weight * self.design[choice] for choice, weight in rule.expression.choices.items()]
        settled.append(rule.expression.constant)
        size = np.maximum(size - sum(map(abs, settled)), 0.0) + abs(sum(settled)) + TIGHT * size
        slack = np.where(np.abs(value) <= TIGHT * size, 0.0, np.abs(value))
        return slack if rule.scenarios is None else slack[list(rule.scenarios)]
