"""The figures that every form of the answer shows: what each node, lane, limit and rule does under the plan."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from scndlang.analysis.differences import Choices
from scndlang.analysis.standby import idle_sites
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, OF_CURVES, Kind, LimitKind, Pot
from scndlang.network.parts import NONE, OwnDecision
from scndlang.network.reports import Reported
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Flags, Floats, Ints, Scenario, Values
from scndlang.report.facts.figures import NOISE, Units, demand_met, ratio, reported_figures
from scndlang.report.facts.service import Deliveries, deliveries
from scndlang.solution.accounts import Accounts, capacities, loads, open_by_period, openness, throughputs
from scndlang.solution.design import chosen
from scndlang.solution.statements import Decision

FULL = 1 - 1e-6  # the share of a limit from which it counts as used up
TIGHT = 1e-6  # the share of a rule's terms below which its slack counts as none
TAKEN_OVER = 0.5  # the share of what some lanes into a node gain that its other lanes must lose, for a rerouting


class Use(NamedTuple):
    """How full some limits run together."""

    mean: float | None  # expected load over expected capacity; None if a capacity is unlimited at times
    peak: float  # in any scenario and period in which there is a limit


class Term(NamedTuple):
    """One part of the objective, the way round that the model states it."""

    weight: float
    value: float
    risk: str | None = None  # `expected`, `worst` or `cvar`; None for the terms of the design alone
    of: str | None = None  # `cost`, `profit` or `revenue`; None for another expression
    level: float | None = None  # of a `cvar`


def lane_label(network: Network, lane: int) -> str:
    """Return a lane's name for a page, where it need not read as a statement."""
    origin, destination = (network.nodes[end[lane]].name for end in (network.lanes.origin, network.lanes.destination))
    return f"{origin} → {destination}" + (f" ({mode})" if (mode := network.lanes.mode[lane]) else "")


class Findings:
    """The figures of one plan. Arrays of several dimensions are by scenario first; other amounts are expected."""

    def __init__(self, accounts: Accounts, fill_rates: Floats | None = None) -> None:
        """`fill_rates` replaces those of the accounts, as for an `Appraisal` with demand that it cannot serve."""
        self.accounts = accounts
        self.fill_rates = accounts.fill_rates if fill_rates is None else fill_rates
        self.network = accounts.network
        network = self.network
        self.design = accounts.plan.design
        self.operations = accounts.plan.operations
        self.probabilities = network.probabilities
        self.units = Units.of(network)
        # The model's own scenarios come first, and then the sets of threats that were added for `withstand`.
        self.own = slice(sum(scenario.threat_set is None for scenario in network.scenarios))
        self.sets = list(range(self.own.stop, len(network.scenarios)))
        self.is_uncertain = self.own.stop > 1  # so that amounts are means
        self.has_scenarios = len(network.scenarios) > 1  # sets included
        self.is_varied = self.has_scenarios or len(network.periods.planned) > 1  # so that a peak can differ from a mean
        self.is_discounted = set(network.periods.discount) != {1.0}
        self.node_is_open, self.lane_is_open = (share > 0 for share in openness(network, self.design))
        self.open_by_period = open_by_period(network, self.design)  # (periods, nodes)

        count = len(network.scenarios)
        self.load, self.capacity = np.zeros((2, count, len(network.limits)))
        shape = count, len(network.periods), len(network.nodes)
        self.throughput_by_period, self.demand_by_period, self.short_by_period = np.zeros((3, *shape))
        self.quantities, self.paid = np.zeros((2, len(network.activities)))  # `paid` is discounted, without handling
        self.served = np.zeros(len(network.balances))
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
        discount = network.activity_discount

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
            self.paid[activity] += scenario.probability * quantity * values.cost[activity] * discount[activity]
            self.served += scenario.probability * values.demand
            np.subtract.at(
                self.served, activities.balance[activity[is_short]], scenario.probability * quantity[is_short]
            )
            self.is_used[activity] = True

    def _is_input(self) -> Flags:
        """Flag the balances of what a node only uses up, which does not count against its capacity."""
        network = self.network
        making, drawn_from, _ = network.inputs
        is_input = np.zeros(len(network.balances), dtype=bool)
        is_input[drawn_from] = True
        is_input[network.activities.balance[making]] = False
        return is_input & (network.balances.usage == 0) & (network.balances.pot == Pot.GOODS)

    @cached_property
    def goods_unit(self) -> str:
        """Return the unit of all commodities, if they have the same."""
        units = {self.network.labels.commodities.get(k, "") for k in range(len(self.network.commodities))}
        return units.pop() if len(units) == 1 else ""

    @cached_property
    def limit_is_open(self) -> Flags:
        """Flag the limits whose node is open, or whose lane and both its ends are."""
        limits = self.network.limits
        lanes = self.network.lanes
        nodes = self.open_by_period
        usable = self.lane_is_open & nodes[:, lanes.origin] & self.node_is_open[lanes.destination]
        at_node, on_lane = (np.pad(each, ((0, 0), (0, 1)), constant_values=True) for each in (nodes, usable))
        return at_node[limits.period, limits.node] & on_lane[limits.period, limits.lane]

    @cached_property
    def usual(self) -> int:
        """Return the scenario that the others are compared with: the likeliest in which nothing is disrupted."""
        scenarios = self.network.scenarios
        net_costs = self.net_costs

        def order(s: int) -> tuple[bool, float, int, float]:
            effects = scenarios[s].effects
            lost = sum(len(loss.at) for effect in effects for loss in effect.losses)
            changes = lost + sum(len(effect.replacements) + len(effect.factors) for effect in effects)
            return lost > 0, -scenarios[s].probability, changes, abs(net_costs[s] - middle)

        middle = np.median(net_costs[self.own])
        return min(np.flatnonzero(self.probabilities > 0).tolist(), key=order)

    @cached_property
    def net_costs(self) -> Floats:
        """Return each scenario's cost less its revenue."""
        return -self.accounts.profits

    @cached_property
    def expected_losses(self) -> Floats:
        """Return each scenario's probability times how much worse it turns out than the usual one."""
        worse = self.net_costs - self.net_costs[self.usual]
        return self.probabilities * np.where(np.abs(worse) > NOISE * np.abs(self.accounts.costs), worse, 0.0)

    @cached_property
    def by_expected_loss(self) -> list[int]:
        """Return the model's own scenarios, the greatest expected loss first."""
        return np.lexsort((-self.net_costs[self.own], -self.expected_losses[self.own].astype(np.float32))).tolist()

    @cached_property
    def sets_by_harm(self) -> list[int]:
        """Return the sets of threats: first the one that loses the most demand, or failing that costs most."""
        lost = (self.accounts.demand * (1 - self.fill_rates)).astype(np.float32)
        return sorted(self.sets, key=lambda s: (-lost[s], -self.net_costs[s]))

    @property
    def outcome_name(self) -> Literal["cost", "profit"]:
        """Return the name of what a scenario is judged by."""
        return "profit" if self.network.has_prices else "cost"

    @property
    def outcomes(self) -> Floats:
        """Return each scenario's profit where there are prices, and else its cost."""
        return self.accounts.profits if self.network.has_prices else self.accounts.costs

    @cached_property
    def handled(self) -> Floats:
        """Return, by scenario and node, the throughput and what is taken out of stock and reserve."""
        activities = self.network.activities
        found = self.throughput.copy()
        for s, (activity, quantity) in enumerate(self.operations):
            is_taken = np.isin(activities.kind[activity], (Kind.TAKE, Kind.DRAW))
            np.add.at(found[s], activities.node[activity[is_taken]], quantity[is_taken])
        return found

    @cached_property
    def idle_sites(self) -> list[int]:
        """Return the open candidates that do little or nothing in the usual scenario."""
        return idle_sites(self.network, self.design, self.handled, self.usual)

    @cached_property
    def options(self) -> list[str | None]:
        """Return the name of the option chosen at each node."""
        picked = (chosen(node.options, self.design) for node in self.network.nodes)
        return [None if choice == NONE else self.network.choices[choice].name for choice in picked]

    @cached_property
    def expansions(self) -> Floats:
        """Return all that is added at each node."""
        return np.array([self.design[list(node.expansions)].sum() for node in self.network.nodes])

    @cached_property
    def lane_flows(self) -> Floats:
        """Return each lane's expected flow."""
        return self._by_lane(self.quantities)

    @cached_property
    def lane_costs(self) -> Floats:
        """Return each lane's expected cost of transport."""
        return self._by_lane(self.paid)

    @cached_property
    def deliveries(self) -> Deliveries | None:
        """Return how far the goods come on their last leg, if that is known."""
        return deliveries(self.network, self.quantities, self.served, self.fill_rate() or 0.0)

    @cached_property
    def lane_is_used(self) -> Flags:
        """Flag the lanes that carry something in any scenario."""
        return self._by_lane(self.is_used) > 0

    def lane_flows_in(self, scenario: int) -> Floats:
        """Return each lane's flow in one scenario."""
        return self._by_lane(self.operations[scenario].dense(len(self.quantities)))

    def rerouted_lanes(self, scenario: int) -> Ints:
        """Return the lanes that take over from another lane into the same node, against the usual scenario.

        A lane whose flow merely grows with demand is not among them.
        """
        activities = self.network.activities
        flows = activities.of_kind(Kind.FLOW)
        flows = flows[self.is_used[flows]]
        now, usual = (self.operations[s].dense(len(activities))[flows] for s in (scenario, self.usual))
        # Periods are added up, so that goods which only come later are not rerouted.
        pairs = activities.lane[flows] * len(self.network.commodities) + activities.commodity[flows]
        _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
        change = np.bincount(pair, now - usual)
        lanes = activities.lane[flows[first]]
        ends = (
            self.network.lanes.destination[lanes] * len(self.network.commodities) + activities.commodity[flows[first]]
        )
        end = np.unique(ends, return_inverse=True)[1]
        gained, lost = (np.bincount(end, (sign * change).clip(min=0))[end] for sign in (1, -1))
        return np.unique(lanes[(change > TIGHT * np.bincount(pair, now)) & (lost >= TAKEN_OVER * gained)])

    @cached_property
    def assignment_lanes(self) -> set[int]:
        """Return the lanes that are opened only to say which source a node has. They cost nothing to open."""
        network = self.network
        rules = (rule for rule in network.rules if rule.origin == "max_sources")
        limited = {choice for rule in rules for choice in rule.expression.choices}
        return {
            lane
            for lane, gate in enumerate(network.lanes.gate.tolist())
            if gate in limited and not network.choices[gate].cost and lane not in network.lanes.options
        }

    @cached_property
    def choices(self) -> Choices:
        """Return the state of each site, lane, expansion, reserve and decision."""
        return Choices(self.network, self.design)

    @cached_property
    def draws(self) -> dict[int, Floats]:
        """Return, for the choice of each reserve, how much is drawn from it in each scenario."""
        network = self.network
        activities = network.activities
        choices = [choice for node in network.nodes for choice in node.reserves]
        row = {(network.choices[c].owner, network.choices[c].commodity): at for at, c in enumerate(choices)}
        draws = activities.of_kind(Kind.DRAW)
        rows = np.full(len(activities), NONE)
        rows[draws] = [row[key] for key in zip(activities.node[draws], activities.commodity[draws], strict=True)]
        found = np.zeros((len(choices) + 1, len(self.operations)))  # the last row takes all other activities
        for s, (activity, quantity) in enumerate(self.operations):
            np.add.at(found[:, s], rows[activity], quantity)
        return {c: np.where(x > NOISE * self.design[c], x, 0.0) for c, x in zip(choices, found, strict=False)}

    def _by_lane(self, by_activity: np.ndarray) -> Floats:
        activities = self.network.activities
        flows = activities.of_kind(Kind.FLOW)
        return np.bincount(activities.lane[flows], by_activity[flows], len(self.network.lanes)).astype(float)

    @cached_property
    def normal_values(self) -> Values:
        """Return the network's numbers outside any scenario."""
        return self.network.values(Scenario("", 0.0))

    @cached_property
    def stated_capacity(self) -> Floats:
        """Return each limit's size outside any scenario."""
        return capacities(self.network, self.normal_values, self.design)

    @cached_property
    def utilization(self) -> Floats:
        """Return the share in use, by scenario and limit. It is NaN for a limit that is no upper one."""
        shares = np.clip(ratio(self.load, self.capacity), 0.0, 1.0)
        return np.where(self.is_upper_limit, shares, np.nan)

    @cached_property
    def is_upper_limit(self) -> Flags:
        """Flag the limits from above, without those that only put a load on its curve."""
        return (self.network.limits.sense == AT_MOST) & ~np.isin(self.network.limits.kind, OF_CURVES)

    @cached_property
    def is_full(self) -> Flags:
        """Flag, by scenario, the limits that are used up."""
        return self.utilization >= FULL

    @cached_property
    def shared_limit(self) -> Ints:
        """Return, by period and node, the limit that is the node's shared capacity, or NONE."""
        limits = self.network.limits
        found = np.full(self.open_by_period.shape, NONE)
        shared = np.flatnonzero(
            (limits.kind == LimitKind.CAPACITY) & (limits.node != NONE) & (limits.commodity == NONE)
        )
        found[limits.period[shared], limits.node[shared]] = shared
        return found

    def use(self, limits: Sequence[int] | Ints) -> Use | None:
        """Return how full these limits run in the user's periods, or None if they never limit anything."""
        network = self.network
        at = np.asarray(limits, dtype=np.intp)
        at = at[network.limits.period[at] >= network.periods.first]
        is_finite = np.isfinite(self.capacity[:, at])
        by_period = network.limits.period[at, None] == np.arange(len(network.periods))
        load = (self.load[:, at].clip(min=0) * is_finite) @ by_period
        room = np.where(is_finite, self.capacity[:, at], 0.0) @ by_period
        expected_room = self.probabilities @ room.sum(axis=1)
        if not expected_room > 0:
            return None
        shares = float(self.probabilities @ load.sum(axis=1) / expected_room), float(np.nanmax(ratio(load, room)))
        mean, peak = (1.0 if share >= FULL else share for share in shares)
        return Use(mean if is_finite.all() else None, peak)

    def use_of(self, kind: Literal["node", "lane"], owners: Sequence[int]) -> Use | None:
        """Return the use of these nodes' or lanes' shared capacities, or else of those for single commodities."""
        limits = [limit for owner in owners for limit in self._capacities_of[kind].get(owner, ())]
        commodity = self.network.limits.commodity
        return self.use([limit for limit in limits if commodity[limit] == NONE]) or self.use(limits)

    def use_by(self, decision: Decision) -> Use | None:
        """Return how full the node or lane runs that a statement opens or expands."""
        if decision.verb not in ("open", "expand"):
            return None
        return self.use_of("node", [decision.node]) if decision.lane == NONE else self.use_of("lane", [decision.lane])

    @cached_property
    def _capacities_of(self) -> dict[str, dict[int, list[int]]]:
        limits = self.network.limits
        at = np.flatnonzero(limits.kind == LimitKind.CAPACITY)
        found: dict[str, dict[int, list[int]]] = {"node": {}, "lane": {}}
        for kind, groups in found.items():
            for limit, owner in zip(at.tolist(), getattr(limits, kind)[at].tolist(), strict=True):
                groups.setdefault(owner, []).append(limit)
        return found

    def fill_rate(self, nodes: Sequence[int] | None = None) -> float | None:
        """Return the share of expected demand that is met, at these nodes or at all. Without demand it is None."""
        if nodes is None:
            return demand_met(self.accounts, self.fill_rates)
        demand, short = (self.expected(array[:, nodes].sum(axis=1)) for array in (self.demand, self.short))
        return max(0.0, 1 - short / demand) if demand > 0 else None

    @cached_property
    def on_time_rates(self) -> Floats | None:
        """Return each scenario's share of demand served in its own period, oldest first. None if none waits."""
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
        """Return the mean over scenarios."""
        return float(self.probabilities @ by_scenario)

    @cached_property
    def costs(self) -> dict[str, float]:
        """Return the expected cost of each kind."""
        design_costs = self.accounts.design_costs
        return {
            kind: self.expected(costs) if kind in self.accounts.operating_costs else design_costs[kind]
            for kind, costs in self.accounts.costs_by_kind.items()
        }

    @property
    def expected_cost(self) -> float:
        """Return the cost of the design plus the expected cost of operating it."""
        return self.expected(self.accounts.costs)

    @property
    def expected_revenue(self) -> float:
        """Return the mean revenue over scenarios."""
        return self.expected(self.accounts.revenues)

    @property
    def expected_outcome(self) -> float:
        """Return the expected profit where there are prices, and else the expected cost."""
        return self.expected(self.outcomes)

    def draw_chance(self, reserves: Sequence[int]) -> float:
        """Return the probability that any of these reserves, given by their choices, is drawn on."""
        return min(1.0, float(self.probabilities @ np.any([self.draws[choice] for choice in reserves], axis=0)))

    @property
    def objective(self) -> float:
        """Return the objective the way round that the model states it."""
        return self.network.sign * self.accounts.objective + 0.0

    @property
    def objective_size(self) -> float:
        """Return the sum of the sizes of the objective's terms, which its rounding errors are relative to."""
        return float(self.accounts.evaluate(self.network.objective).size[0])

    @property
    def objective_is_outcome(self) -> bool:
        """Return whether the objective is just the expected cost, or the expected profit."""
        size = self.expected_cost + self.expected_revenue
        return abs(self.accounts.objective - self.expected(self.net_costs)) <= NOISE * size

    def objective_terms(self) -> list[Term]:
        """Return the terms whose weighted values add up to the objective."""
        objective = self.network.objective
        sign = self.network.sign
        names = {(1.0, 0.0): "cost", (1.0, -1.0): "profit", (0.0, -1.0): "revenue"}
        terms = []
        for weight, risk in objective.risks:
            inner = risk.inner
            # What is to be high is held as its negative.
            turn = -1.0 if inner.revenue < 0 or any(w < 0 for w in inner.sales.values()) else 1.0
            name = None if inner.constant or any(inner.weighted) else names.get((inner.cost, inner.revenue))
            value = risk_value(risk, self.accounts.evaluate(inner).value, self.probabilities)
            level = risk.level if risk.kind == "cvar" else None
            terms.append(Term(sign * turn * weight, turn * value + 0.0, risk.kind, name, level))
        if objective.choices or objective.constant:
            rest = self.accounts.evaluate(Linear(objective.constant, objective.choices)).value[0]
            terms.append(Term(1.0, sign * float(rest)))
        return terms

    def own_figures(self, kind: str) -> dict[str, float | None]:
        """Return each `measure`, or else each `report`, for all scenarios together."""
        if kind == "measure":
            return {name: self.expected(values) for name, values in self.accounts.measures.items()}
        return {name: each.whole for name, each in self.reported.items()}

    @cached_property
    def reported(self) -> dict[str, Reported]:
        """Return the values of each `report`, by its name."""
        return reported_figures(self.accounts)

    @property
    def own_by_scenario(self) -> dict[str, Floats]:
        """Return each `measure` and then each `report`, with NaN where that has no value. No two share a name."""
        return self.accounts.measures | {name: each.by_scenario for name, each in self.reported.items()}

    def own_decision(self, decision: OwnDecision) -> float:
        """Return the value of a `decide`. One that is made per scenario is summed over periods, and expected."""
        if decision.choice != NONE:
            return float(self.design[decision.choice])
        return float(self.quantities[list(decision.activities)].sum())

    def binding_rules(self) -> list[Rule]:
        """Return the user's inequalities that bind in some scenario, except those that a loop makes for many things."""
        rules = (rule for rule in self.network.rules if rule.origin == "require" and rule.sense != "==")
        return [rule for rule in rules if not rule.about and not self.slacks(rule).all()]

    def slacks(self, rule: Rule) -> Floats:
        """Return a rule's slack in each scenario where it holds. It is exactly 0 where the rule binds."""
        value, size = self.accounts.evaluate(rule.expression)
        # A large constant that the design cancels, as in `M * (1 - open(x))`, is no measure of the rule's size.
        settled = [weight * self.design[choice] for choice, weight in rule.expression.choices.items()]
        settled.append(rule.expression.constant)
        size = np.maximum(size - sum(map(abs, settled)), 0.0) + abs(sum(settled)) + TIGHT * size
        slack = np.where(np.abs(value) <= TIGHT * size, 0.0, np.abs(value))
        return slack if rule.scenarios is None else slack[list(rule.scenarios)]
