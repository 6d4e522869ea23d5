"""What each term of a rule comes to in the network's choices and activities.

A term means one period inside `during` or `within`, and the whole horizon elsewhere, also when it is reached through
a `let` or a measure. So terms are first made *undated*, with negative indices, and `dated` then says when they are.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scndlang.compiler.lower.design.choices import Choices
from scndlang.compiler.lower.design.space import openness, total
from scndlang.compiler.lower.operations.unrolling import Unrolled
from scndlang.compiler.state.drafts import DecisionDraft, Draft, LaneDraft, NodeDraft
from scndlang.network.graph import Groups
from scndlang.network.linear import Linear, Weights
from scndlang.network.operations import HELD_IN_STOCK, SHORTAGES, Kind
from scndlang.network.parts import NONE, Gate
from scndlang.network.scenario import Ints
from scndlang.text.names import name_key

KINDS = {
    "output": (Kind.SUPPLY, Kind.MAKE),
    "short": SHORTAGES,
    "stock": HELD_IN_STOCK,
    "backlog": (Kind.BACKLOG,),
    "revenue": (Kind.SERVE,),
}


class Terms:
    """Makes the terms, and dates them."""

    def __init__(self, unrolled: Unrolled, choices: Choices, decided_in_scenarios: dict[int, int]) -> None:
        """Prepare the terms.

        `decided_in_scenarios` has the template's activity for each own decision that is no choice.
        """
        self.unrolled = unrolled
        self.choices = choices
        self.periods = choices.periods
        self.decided_in_scenarios = decided_in_scenarios
        self.cost_is_rewarded = True  # until all the rules are known
        self._undated: dict[int | tuple[LaneDraft, Gate], int] = {}  # choices of phased nodes, and gates of lanes
        self._meanings: list[int | tuple[LaneDraft, Gate]] = []
        self._tied_to_ends: set[Gate] = set()
        self._is_of_kind: dict[str, np.ndarray] = {}
        self._charges = unrolled.template.context.declared.charges
        lines = 1 + np.arange(len(self._charges))
        self._charge_at = lines * len(self.periods) + np.arange(len(self.periods))[:, None]  # by period and charge

    def open(self, owners: Sequence[Draft], option: str | None = None) -> Linear:
        """Return how many of the nodes and lanes are open, or have the option."""
        result = Linear()
        for owner in owners:
            if option is not None:
                chosen = self.choices.options.get(owner, {}).get(name_key(option))
                if chosen is None:
                    continue
                gate: Gate = (chosen.choice,)
            else:
                is_lane = isinstance(owner, LaneDraft)
                gate = self.choices.gates(owner)[0] if is_lane else self.choices.nodes[owner.index].gate
            result.add(self._lane_open(owner, gate) if isinstance(owner, LaneDraft) else self._node_open(owner, gate))
        return result

    def _node_open(self, node: Draft, gate: Gate) -> Linear:
        is_phased = self.choices.nodes[node.index].states
        return total([self._index(choice) for choice in gate]) if gate and is_phased else openness(gate)

    def _lane_open(self, lane: LaneDraft, gate: Gate) -> Linear:
        ends = [end for end in (lane.origin, lane.destination) if self.choices.nodes[end.index].gate]
        if len(ends) + bool(gate) > 1:
            return total([self._index((lane, gate))])
        return self._node_open(ends[0], self.choices.nodes[ends[0].index].gate) if ends else openness(gate)

    def _index(self, meaning: int | tuple[LaneDraft, Gate]) -> int:
        if meaning not in self._undated:
            self._undated[meaning] = ~len(self._meanings)
            self._meanings.append(meaning)
        return self._undated[meaning]

    def option_names(self, owners: Sequence[Draft]) -> list[str]:
        """Return the names of the owners' options, for a hint."""
        options = (option for owner in owners for option in self.choices.options.get(owner, {}).values())
        return list({self.choices.space.choices[option.choice].name: None for option in options})

    def can_be_closed(self, lane: LaneDraft) -> bool:
        """Return whether the design may close the lane while both its ends stay open."""
        return bool(self.choices.gates(lane)[0])

    def expansion(self, nodes: Sequence[NodeDraft]) -> Linear:
        """Return all that the nodes have added."""
        each = [self.choices.nodes[node.index].expansions for node in nodes]
        return total([choice if len(own) == 1 else self._index(choice) for own in each for choice in own])

    def reserve(self, nodes: Sequence[NodeDraft], commodities: set[int] | None) -> Linear:
        """Return the sum of the reserves that are chosen."""
        reserves = (choice for node in nodes for choice in self.choices.nodes[node.index].reserves)
        choices = self.choices.space.choices
        return total([c for c in reserves if commodities is None or choices[c].commodity in commodities])

    def decision(self, draft: DecisionDraft) -> Linear:
        """Return the term for one of the user's own decisions."""
        if draft.index not in self.decided_in_scenarios:
            return total([self.choices.own_decisions[draft.index]])
        activity = np.array([self.decided_in_scenarios[draft.index]])
        return Linear(activities=self._weights(activity, self.unrolled.activity_at), varies=True)

    def flow(self, lanes: Sequence[LaneDraft], commodities: set[int] | None) -> Linear:
        """Return what leaves on the lanes."""
        found = _members(self.unrolled.flows_by_lane, lanes, self.unrolled.columns["commodity"], commodities)
        return Linear(activities=self._weights(found, self.unrolled.activity_at), varies=True)

    def charge(self, key: str) -> Linear:
        """Return what is paid for the charge whose name has this key."""
        return Linear(period_costs=self._weights(np.array([self._charges[key].index]), self._charge_at), varies=True)

    def at_nodes(self, term: str, nodes: Sequence[NodeDraft], commodities: set[int] | None) -> Linear:
        """Return the term `demand`, `throughput`, or one of KINDS."""
        unrolled = self.unrolled
        columns = unrolled.columns
        if term == "demand":
            balances = _members(unrolled.demand_by_node, nodes, unrolled.commodity, commodities)
            # Where there is none it still shows as demand, so that what may multiply it does not depend on the data.
            none = {0: 0.0} if len(unrolled.balances) else {}
            return Linear(demands=self._weights(balances, unrolled.balance_at) or none, varies=True)
        if term not in self._is_of_kind:
            self._is_of_kind[term] = (
                np.isin(columns["kind"], KINDS[term]) if term in KINDS else columns["is_throughput"]
            )
        found = _members(unrolled.activities_by_node, nodes, columns["commodity"], commodities)
        found = found[self._is_of_kind[term][found]]
        weights = self._weights(found, unrolled.activity_at, columns["gain"][found].tolist())
        return Linear(sales=weights, varies=True) if term == "revenue" else Linear(activities=weights, varies=True)

    def _weights(self, items: Ints, places: Ints, weights: list[float] | None = None) -> Weights:
        """Return the weights of undated items. With a single period they are dated at once."""
        indices = places[0, items] if len(self.periods) == 1 else ~items
        result = dict(zip(indices.tolist(), weights or [1.0] * len(items), strict=True))
        if len(self.periods) == 1:
            result.pop(NONE, None)
        return result

    def within(self, expression: Linear, periods: Sequence[int]) -> Linear:
        """Return the sum over some of the user's periods, which count from 0."""
        result = Linear(varies=expression.varies)
        for period in periods:
            result.add(self.dated(expression, self.periods.first + period))
        return result

    def dated(self, expression: Linear, period: int | None = None) -> Linear:
        """Return the expression in one period of the network, or else over all.

        What is dated already stays as it is.
        """
        if len(self.periods) == 1 and not self._meanings:
            return expression
        unrolled = self.unrolled
        periods = range(len(self.periods)) if period is None else [period]
        discount = self.periods.discount if period is None else None
        result = replace(
            expression,
            choices={choice: weight for choice, weight in expression.choices.items() if choice >= 0},
            activities=_placed(expression.activities, unrolled.activity_at, periods),
            demands=_placed(expression.demands, unrolled.balance_at, periods),
            sales=_placed(expression.sales, unrolled.activity_at, periods, discount),
            period_costs=_placed(expression.period_costs, self._charge_at, periods, discount),
            demand_products=[(self.dated(a, period), self.dated(b, period)) for a, b in expression.demand_products],
            risks=[(weight, risk._replace(inner=self.dated(risk.inner, period))) for weight, risk in expression.risks],
        )
        designed_in = None if period is None else max(period, self.periods.first)  # as the lead-in has no design
        for index, weight in expression.choices.items():
            if index < 0:
                result.add(self._dated_choice(self._meanings[~index], designed_in), weight)
        if period is not None and (len(self.periods.planned) > 1 or period < self.periods.first):
            result.add(Linear(cost=-1.0, period_costs={period: 1.0}), expression.cost)
            if expression.revenue:
                serving = unrolled.activity_at[period, unrolled.columns["kind"] == Kind.SERVE]
                result.add(Linear(revenue=-1.0, sales=dict.fromkeys(serving.tolist(), 1.0)), expression.revenue)
        return result

    def _dated_choice(self, meaning: int | tuple[LaneDraft, Gate], period: int | None) -> Linear:
        if isinstance(meaning, tuple):
            return total(self._dated_lane(*meaning, period))
        choice = self.choices.space.choices[meaning]
        if period is None or choice.kind == "site":
            return total([meaning])
        if choice.kind == "expansion":
            return total([meaning] if choice.period <= period else [])
        node = self.choices.nodes[choice.owner]
        return total([node.options_in(period)[node.options.index(meaning)]])

    def _dated_lane(self, lane: LaneDraft, gate: Gate, period: int | None) -> Gate:
        choices = self.choices
        ends = [choices.nodes[end.index] for end in (lane.origin, lane.destination)]
        if any(end.states for end in ends):
            each = [
                choices.with_both_ends(lane, gate, p) for p in (self.periods.planned if period is None else [period])
            ]
            return choices.space.any_of(each, f"{choices.space.choices[each[0][0]].name} in some period", lane.span)
        is_free = (lane, "open") not in choices.context.stated.fixed and not choices.lanes.lead_time[lane.index]
        if not gate or not is_free or self.cost_is_rewarded:
            return choices.with_both_ends(lane, gate, self.periods.first)
        # Nothing is gained by opening a lane to a closed node. Ruling that out spares a second choice for each lane.
        if gate not in self._tied_to_ends:
            self._tied_to_ends.add(gate)
            for end in ends:
                if end.gate:
                    choices.space.define(total(gate).add(total(end.gate), -1.0), "<=", lane.span, lane.label)
        return gate


def _members(groups: Groups, drafts: Sequence[Draft], commodity: Ints, wanted: set[int] | None) -> Ints:
    if len(drafts) == 1:
        found = groups.of(drafts[0].index)
    else:
        found = groups.members(np.array([draft.index for draft in drafts], dtype=np.intp))
    return found if wanted is None else found[np.array([k in wanted for k in commodity[found].tolist()], dtype=bool)]


def _placed(weights: Weights, places: Ints, periods: Sequence[int], factors: Sequence[float] | None = None) -> Weights:
    result = {index: weight for index, weight in weights.items() if index >= 0}
    undated = {~index: weight for index, weight in weights.items() if index < 0}
    items = np.array(list(undated), dtype=np.intp)
    for period in periods if undated else ():
        factor = factors[period] if factors else 1.0
        for place, weight in zip(places[period, items].tolist(), undated.values(), strict=True):
            if place != NONE:
                result[place] = result.get(place, 0.0) + weight * factor
    return result
