"""The compiled model. What a candidate, a period or a disruption means has been worked out; no syntax is left.

The *choices* are the design. In each scenario, *activities* move goods between *balances*, within *limits* whose sizes
depend on the choices, and only where their *gates* are open. Each period has activities, balances and limits of its
own. The *tree* says which scenarios share the activities of each period.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Literal

import numpy as np

from scndlang.network.charges import Charges
from scndlang.network.linear import Linear, Measure, Rule, Weights
from scndlang.network.operations import (
    ANY_TIME,
    IN_AND_OUT_OF_STORE,
    SHRUNK_BY_DISRUPTION,
    Activities,
    Additions,
    Balances,
    Kind,
    LimitKind,
    Limits,
    Pot,
)
from scndlang.network.parts import (
    NONE,
    Choice,
    Commodity,
    Gate,
    Labels,
    Lanes,
    Node,
    OwnDecision,
    Payment,
    Periods,
    Sample,
)
from scndlang.network.reports import Report
from scndlang.network.scenario import Effect, Flags, Floats, Ints, Scenario, Threat, Values, Withstand
from scndlang.network.tolerances import SAME
from scndlang.network.tree import Differences, Foreseen, Tree, blows, looks
from scndlang.text.source import Span


@dataclass(frozen=True)
class Network:
    """A whole model, as solvers and reports see it."""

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
    objective: Linear  # always to be minimized: under `maximize` it is the negative of the user's
    objective_span: Span | None
    gates: tuple[Gate, ...]
    payments: tuple[Payment, ...]
    periods: Periods = field(default_factory=Periods)
    normal: Effect = field(default_factory=lambda: Effect("normal"))  # applies before every scenario's own effects
    decisions: tuple[OwnDecision, ...] = ()
    sense: Literal["minimize", "maximize"] = "minimize"
    sample: Sample | None = None
    labels: Labels = field(default_factory=Labels)
    # By commodity: the most that statements which name no amount may call for, perhaps infinite. A solver sets it on a
    # copy of the compiled network, in which it is None; see `formulation.rewards.Guess`.
    most_surplus: tuple[float, ...] | None = None
    # The upper limits of `during period`, restated for the lead-in. They do not bind there, so they serve only to warn.
    lead_in_limits: tuple[Rule, ...] = ()
    threats: tuple[Threat, ...] = ()
    withstands: tuple[Withstand, ...] = ()  # their sets are not among `scenarios`; see `threats.with_sets`
    no_foresight: bool = False
    reports: tuple[Report, ...] = ()
    charges: Charges = field(default_factory=Charges)

    def __post_init__(self) -> None:
        for table in (self.lanes, self.balances, self.activities, self.limits, self.additions):
            for array in vars(table).values():
                if isinstance(array, np.ndarray):
                    array.setflags(write=False)

    @property
    def sign(self) -> float:
        """Return the factor that turns a value of `objective`, or a bound on it, into the user's."""
        return -1.0 if self.sense == "maximize" else 1.0

    @cached_property
    def probabilities(self) -> Floats:
        """Return each scenario's probability."""
        return np.array([s.probability for s in self.scenarios])

    @property
    def is_throughput(self) -> Flags:
        return self.activities.is_throughput

    @cached_property
    def distinct_effects(self) -> tuple[Effect, ...]:
        """Return each scenario's and hazard's effect once, without the normal course."""
        return tuple({id(effect): effect for scenario in self.scenarios for effect in scenario.effects}.values())

    @cached_property
    def has_prices(self) -> bool:
        """Return whether any demand earns a price, in any scenario."""
        changes = (change for effect in (self.normal, *self.distinct_effects) for change in effect.replacements)
        return bool(self.balances.price.any()) or any(change.field == "price" for change in changes)

    @cached_property
    def recipe_order(self) -> tuple[int, ...]:
        """Return the commodities, each before all that it needs by any recipe."""
        graph = {k: [needed for needed, _ in c.greatest_needs] for k, c in enumerate(self.commodities)}
        return tuple(TopologicalSorter(graph).static_order())[::-1]

    @cached_property
    def inputs(self) -> tuple[Ints, Ints, Floats]:
        """Return each making activity, with each balance that it draws on and the quantity for one unit."""
        activities = self.activities
        made = activities.of_kind(Kind.MAKE)
        ways = zip(made.tolist(), activities.commodity[made].tolist(), activities.recipe[made].tolist(), strict=True)
        needs = [(a, k, q) for a, product, recipe in ways for k, q in self.commodities[product].needs_with(recipe)]
        activity, commodity = (np.array([need[i] for need in needs], dtype=np.intp) for i in (0, 1))
        balance = self.find_balances(activities.node[activity], commodity, activities.period[activity])
        return activity, balance, np.array([need[2] for need in needs], dtype=float)

    def _balance_key(self, nodes: Ints, commodities: Ints, periods: Ints | int, pot: Ints | int) -> Ints:
        return ((pot * len(self.periods) + periods) * len(self.nodes) + nodes) * len(self.commodities) + commodities

    @cached_property
    def _balance_keys(self) -> Ints:
        balances = self.balances
        return self._balance_key(balances.node, balances.commodity, balances.period, balances.pot)

    def find_balances(
        self, nodes: Ints, commodities: Ints, periods: Ints | int | None = None, pot: Pot = Pot.GOODS
    ) -> Ints:
        """Return the balance of each node and commodity, or NONE. The period is by default the user's first."""
        keys = self._balance_key(nodes, commodities, self.periods.first if periods is None else periods, int(pot))
        at = np.searchsorted(self._balance_keys, keys)
        return np.where(np.append(self._balance_keys, NONE)[at] == keys, at, NONE)

    def values(self, scenario: Scenario) -> Values:
        """Return the network's numbers in one scenario, which need not be one of its own."""
        values = self._changed(scenario.effects)
        if self._waits_for_news:
            after = self.activities.known_after
            by = self.activities.known_by
            surprises = scenario.known_from, *scenario.blows
            values.blocked[:] |= np.all([(when <= after) | (when > by) for when in surprises], axis=0)
        return values

    def _changed(self, own: tuple[Effect, ...]) -> Values:
        effects = self.normal, *own
        changes = [change for effect in effects for change in effect.replacements]
        changes += [change for effect in effects for change in effect.factors]
        touched = {change.field for change in changes}
        values = Values(
            demand=self.balances.demand.copy(),
            handling=self.balances.handling.copy(),
            cost=self.activities.cost.copy(),
            base=self.limits.base.copy(),
            added=self.additions.amount.copy(),
            blocked=np.zeros(len(self.activities), dtype=bool),
            gain=self.activities.gain.copy() if "gain" in touched else self.activities.gain,
            price=self.balances.price.copy() if "price" in touched else self.balances.price,
            charge=self.charges.rate.copy() if "charge" in touched else self.charges.rate,
        )
        for change in changes:
            change.apply(values)
        if any(effect.losses for effect in effects):
            nodes, lanes = self._shares_left(effects)
            values.blocked[:] |= self.stopped_by(nodes == 0, lanes == 0)
            limits = self.limits
            left = _at(nodes, limits.period, limits.node, 1.0) * _at(lanes, limits.period, limits.lane, 1.0)
            left[self._never_shrinks] = 1.0
            for array, share in ((values.base, left), (values.added, left[self.additions.limit])):
                array[share == 0] = 0
                array[share > 0] *= share[share > 0]
        return values

    @cached_property
    def _never_shrinks(self) -> Flags:
        return ~np.isin(self.limits.kind, SHRUNK_BY_DISRUPTION)

    def shares_left(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """Return the share of each node and of each lane that the scenario leaves: (periods, nodes) and (periods,
        lanes).
        """
        return self._shares_left((self.normal, *scenario.effects))

    def _shares_left(self, effects: tuple[Effect, ...]) -> tuple[Floats, Floats]:
        count = len(self.periods)
        left = {"node": np.ones((count, len(self.nodes))), "lane": np.ones((count, len(self.lanes)))}
        for effect in effects:
            for loss in effect.losses:
                for period in self.periods.planned if loss.periods is None else loss.periods:
                    left[loss.of][period, loss.at] *= 1 - loss.share
        return left["node"], left["lane"]

    def remaining(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """Return the share of each node and of each lane that the scenario leaves in its worst period."""
        nodes, lanes = self.shares_left(scenario)
        return nodes.min(axis=0), lanes.min(axis=0)

    def stopped_by(self, shut_nodes: Flags, shut_lanes: Flags) -> Flags:
        """Return the activities that cannot happen while these nodes and lanes pass nothing: in all periods, or, if the
        flags have a row for each period, in those.
        """
        activities = self.activities
        nodes = np.atleast_2d(shut_nodes)
        lanes = np.atleast_2d(shut_lanes)
        lanes = lanes | nodes[:, self.lanes.origin]
        stopped = self._passes_node & _at(nodes, activities.period, activities.node, False)
        return stopped | ((activities.kind == Kind.FLOW) & _at(lanes, activities.period, activities.lane, False))

    @cached_property
    def _passes_node(self) -> Flags:
        return self.activities.is_throughput | np.isin(self.activities.kind, IN_AND_OUT_OF_STORE)

    def closed_by(self, design: Floats) -> Flags:
        """Return the activities that cannot happen under a design in whole numbers, as a gate of theirs is shut."""
        gate, choice = self._gate_members
        is_shut = np.bincount(gate, design[choice], len(self.gates)) == 0
        return np.asarray(np.append(is_shut, False)[self.activities.gates].any(axis=1))

    @cached_property
    def _gate_members(self) -> tuple[Ints, Ints]:
        gate = np.repeat(np.arange(len(self.gates)), [len(gate) for gate in self.gates]).astype(np.intp)
        return gate, np.array([choice for gate in self.gates for choice in gate], dtype=np.intp)

    @cached_property
    def _waits_for_news(self) -> bool:
        return bool((self.activities.known_by != ANY_TIME).any())

    def dated(self, scenario: Scenario) -> Scenario:
        """Return the scenario with its `known_from`, the first period in which it differs from the normal course; and
        under `no foresight` with its `looks` and `blows`.
        """
        if len(self.periods) == 1 and not self.periods.are_stated and not self._waits_for_news:
            return scenario
        differences = self._differences(scenario)
        dates = [len(self.periods), *(e.foreseen for e in scenario.effects if e.foreseen is not None)]
        dates += [int(each.period.min()) for each in differences if len(each.period)]
        scenario = scenario._replace(known_from=min(dates))
        if not self.no_foresight:
            return scenario
        seen = looks(scenario, differences, len(self.periods))
        return scenario._replace(looks=seen, blows=blows(scenario, differences, len(self.nodes)))

    def _differences(self, scenario: Scenario) -> list[Differences]:
        found = []
        for (name, before), after in zip(self._normal_numbers.items(), self._numbers(scenario).values(), strict=True):
            at = np.flatnonzero(before != after)
            at = at[~np.isclose(before[at], after[at], rtol=SAME, atol=0.0)]
            found.append(Differences(name, at, after[at].astype(float), *(each[at] for each in self.subjects[name])))
        return found

    def _numbers(self, scenario: Scenario) -> dict[str, np.ndarray]:
        """Return the scenario's values by field, and which nodes and lanes it loses wholly in each period."""
        return self._changed(scenario.effects)._asdict() | {"lost": np.hstack(self.shares_left(scenario)).ravel() == 0}

    @cached_property
    def _normal_numbers(self) -> dict[str, np.ndarray]:
        return self._numbers(Scenario("normal", 0.0))

    @cached_property
    def subjects(self) -> dict[str, tuple[Ints, Ints]]:
        """Return, by field of `Values`, the period in which each number shows and its owner; see `Differences`."""
        activities = self.activities
        balances = self.balances
        limits = self.limits
        of_activity, of_limit, of_charge = (
            np.where(t.lane == NONE, t.node, len(self.nodes) + t.lane) for t in (activities, limits, self.charges)
        )
        owners = len(self.nodes) + len(self.lanes)
        return dict.fromkeys(("demand", "handling", "price"), (balances.period, balances.node)) | {
            "cost": (activities.period, of_activity),
            "charge": (self.charges.period, of_charge),
            "base": (limits.period, of_limit),
            "added": (limits.period[self.additions.limit], of_limit[self.additions.limit]),
            # A lane does not differ just because one of its ends is lost.
            "blocked": (activities.period, np.where(activities.kind == Kind.FLOW, NONE, of_activity)),
            # Stock is destroyed as it joins the next period's balance.
            "gain": (np.append(balances.period, len(self.periods))[activities.balance], of_activity),
            "lost": np.divmod(np.arange(len(self.periods) * owners), owners),
        }

    @cached_property
    def tree(self) -> Tree:
        """Return whose decisions each scenario shares in each period."""
        return Tree.of(self.periods, self.scenarios)

    def foreseen(self) -> Foreseen | None:
        """Return two of the likeliest scenarios that a plan tells apart before anyone could, if there are any."""
        if self.no_foresight or not self.periods.are_stated:
            return None
        blind = replace(self, no_foresight=True)
        dates = Counter(scenario.known_from for scenario in self.scenarios)
        first_with: dict[int, tuple[int, tuple[int, ...]]] = {}  # by first look
        for index in np.argsort(-self.probabilities, kind="stable").tolist():
            known = self.scenarios[index].known_from
            if dates[known] > 1 and known < len(self.periods) - 1:
                own = blind.dated(self.scenarios[index]).looks
                other, theirs = first_with.setdefault(own[0], (index, own))
                if own != theirs:
                    return Foreseen((other, index), known, known + len(set(own) & set(theirs)))
        return None

    def shared_periods(self, scenario: Scenario) -> int:
        """Return the number of first periods whose activities the scenario shares with all others not yet known."""
        return scenario.known_from if self.periods.are_stated else self.periods.first

    @cached_property
    def activity_discount(self) -> Floats:
        """Return, for each activity, what its money counts."""
        return np.array(self.periods.discount)[self.activities.period]

    def unit_costs(self, values: Values) -> Floats:
        """Return, for each activity, all that a unit costs, with handling and charges, and not discounted."""
        handling = np.append(values.handling, 0.0)[self.activities.balance]
        costs = values.cost + handling * values.gain * self.activities.is_throughput
        return costs + self.charges.unit_costs(values.charge, len(costs)) if self.charges else costs

    def unit_prices(self, values: Values) -> Floats:
        """Return, for each activity, what a unit earns, not discounted."""
        serving = self.activities.of_kind(Kind.SERVE)
        prices = np.zeros(len(self.activities))
        prices[serving] = values.price[self.activities.balance[serving]]
        return prices

    def activity_weights(self, expression: Linear, values: Values) -> Floats:
        """Return, for each activity, its weight in the expression, risks aside, in the scenario with these values."""
        size = len(self.activities)
        weights = _dense(expression.activities, size)
        if expression.cost or expression.period_costs:
            paid_in = np.maximum(self.activities.period, self.periods.first)
            charges = self.charges
            count = len(self.periods)
            by_line = _dense(expression.period_costs, (1 + len(charges.names)) * count).reshape(-1, count)
            weights += self.unit_costs(values) * (expression.cost * self.activity_discount + by_line[0, paid_in])
            if by_line[1:].any():
                shares = by_line[1 + charges.name, np.maximum(charges.period, self.periods.first)]
                weights += charges.unit_costs(values.charge * shares, size)
        if expression.revenue or expression.sales:
            earned = expression.revenue * self.activity_discount + _dense(expression.sales, size)
            weights += self.unit_prices(values) * earned
        return weights

    def design_part(self, expression: Linear) -> Linear:
        """Return the constant and the choices of an expression, risks aside, with the design's share of its costs."""
        part = Linear(expression.constant, dict(expression.choices), remainder=expression.remainder)
        if expression.cost:
            part.add(self.design_cost, expression.cost)
        for period, weight in expression.period_costs.items():
            if period < len(self.periods):  # the design pays no charge
                part.add(self._design_costs[period], weight)
        return part

    @cached_property
    def design_cost(self) -> Linear:
        """Return all that the design pays, discounted."""
        total = Linear()
        for paid, discount in zip(self._design_costs, self.periods.discount, strict=True):
            total.add(paid, discount)
        return total

    @cached_property
    def _design_costs(self) -> list[Linear]:
        costs = [Linear() for _ in self.periods.names]
        for payment in self.payments:
            paid = costs[payment.period]
            if payment.choice == NONE:
                paid.constant += payment.amount
            else:
                paid.choices[payment.choice] = paid.choices.get(payment.choice, 0.0) + payment.amount
        return costs

    def in_period(self, period: int) -> str:
        """Return words such as "in period 3", to put after a name; nothing where the model has only one."""
        return f" in period {self.periods.names[period]}" if self.periods.are_stated or len(self.periods) > 1 else ""

    def lane_name(self, lane: int) -> str:
        """Return the lane's name as a statement writes it, without quotes."""
        origin, destination = (self.nodes[ends[lane]].name for ends in (self.lanes.origin, self.lanes.destination))
        mode = self.lanes.mode[lane]
        return f"{origin} -> {destination}" + (f" mode {mode}" if mode else "")

    def balance_name(self, balance: int) -> str:
        """Return the balance's commodity and node in words, whatever its pot and period."""
        commodity = self.commodities[self.balances.commodity[balance]]
        return f"{commodity.name} at {self.nodes[self.balances.node[balance]].name}"

    def limit_name(self, limit: int) -> str:
        """Return the limit's kind, commodity and owner in words, whatever its period."""
        node = self.limits.node[limit]
        commodity = self.limits.commodity[limit]
        owner = self.nodes[node].name if node != NONE else self.lane_name(self.limits.lane[limit])
        kind = LimitKind(self.limits.kind[limit]).name.lower().replace("_", " ")
        return f"{kind}{'' if commodity == NONE else ' for ' + self.commodities[commodity].name} of {owner}"

    def choice_name(self, index: int) -> str:
        """Return the choice in words. No two choices have the same name."""
        choice = self.choices[index]
        if choice.kind == "decision":
            return self.decisions[choice.owner].label
        if choice.kind in ("lane", "lane option"):
            return self.lane_name(choice.owner) + (f" as {choice.name}" if choice.name else "")
        when = "" if choice.period == NONE else self.in_period(choice.period)
        if choice.kind == "derived":
            return choice.name + when
        node = self.nodes[choice.owner].name
        if choice.kind == "reserve":
            return f"reserve of {self.commodities[choice.commodity].name} at {node}"
        return {"expansion": f"expansion of {node}", "site": node}.get(choice.kind, f"{node} as {choice.name}") + when


def _at(table: np.ndarray, periods: Ints, items: Ints, otherwise: float) -> np.ndarray:
    """Read a table by period and item, whose one row may stand for all periods. The item NONE reads `otherwise`."""
    padded = np.hstack([table, np.full((len(table), 1), otherwise, dtype=table.dtype)])
    return padded[0].take(items) if len(table) == 1 else padded[periods, items]


def _dense(weights: Weights, size: int) -> Floats:
    array = np.zeros(size)
    array[list(weights)] = list(weights.values())
    return array
