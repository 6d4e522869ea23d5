"""Lays the template out over the periods, as the network's arrays."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scndlang.compiler.lower.operations.template import SHARED, Template
from scndlang.compiler.state import ceilings
from scndlang.network.graph import Groups, near_cycles, reachable
from scndlang.network.operations import (
    ANY_TIME,
    Activities,
    Additions,
    Balances,
    Kind,
    LimitKind,
    Limits,
    Members,
    Pot,
)
from scndlang.network.parts import NONE
from scndlang.network.scenario import Field, Flags, Floats, Ints

COPIED = "kind node commodity lane cost usage span_index gain is_throughput option recipe upper is_whole"


def _places(shape: tuple[int, int], period: Ints, item: Ints) -> Ints:
    places = np.full(shape, NONE)
    places[period, item] = np.arange(len(item))
    return places


def _exists(count: int, start: Ints, stop: Ints) -> Flags:
    period = np.arange(count)[:, None]
    return (start <= period) & (period < stop)


class Unrolled:
    """The arrays, and `…_at` tables of (periods, items of the template) with each item's place in them, or NONE."""

    def __init__(self, template: Template, pairs: Ints, node_gates: Ints) -> None:
        """Lay out the template.

        `pairs` have a balance of goods in the user's periods, even if no activity touches it.
        """
        self.template = template
        self.count = len(template.periods)
        self.columns = columns = template.activity_columns()
        span = template.context.horizon.periods[-1].span if template.context.horizon.by_name else None
        ceilings.UNROLLED.check(self.count * (len(columns["kind"]) + len(template.additions)), span)
        named = [columns["head"], columns["tail"], template.key(pairs), np.array(list(template.demand), dtype=np.intp)]
        self.keys = np.setdiff1d(np.concatenate(named), [NONE])
        self.pot, pair = template.pot_and_pair(self.keys)
        self.node, self.commodity = np.divmod(pair, template.width)
        self.head = self.find(columns["head"])
        self.tail = self.find(columns["tail"])
        # The last column is what NONE reads.
        self._gates = np.array([*template.timed_gates, (NONE,) * self.count], dtype=np.intp).T

        exists = _exists(self.count, columns["start"], columns["stop"])
        if template.periods.first:
            exists &= self._useful(exists)
        period, item = np.nonzero(exists)
        order = np.argsort(columns["kind"].astype(np.int8)[item], kind="stable")
        period = period[order]
        item = item[order]
        self.activity_at = _places(exists.shape, period, item)
        self.balances = self._balances(period, item, node_gates)
        self.activities = self._activities(period, item)
        self.limits, self.additions = self._limits()

    def find(self, keys: Ints) -> Ints:
        """Return the template's balances that have these keys; NONE stays."""
        return np.where(keys == NONE, NONE, np.searchsorted(self.keys, keys))

    def places(self, field: Field, items: Ints, periods: Sequence[int]) -> Ints:
        """Return where the template's items lie in an array of `Values`, or NONE, as an array of (periods, items)."""
        if field in ("demand", "price"):  # the lead-in has none
            periods = [period for period in periods if period >= self.template.periods.first]
        by_balance = self.balance_at
        tables = {"demand": by_balance, "handling": by_balance, "price": by_balance}
        table = (tables | {"base": self.limit_at, "added": self.addition_at}).get(field, self.activity_at)
        return table[np.array(periods, dtype=np.intp)[:, None], items]

    @cached_property
    def activities_by_node(self) -> Groups:
        """The template's activities by node. A flow counts where it arrives."""
        return Groups(self.columns["node"], len(self.template.context.declared.nodes))

    @cached_property
    def flows_by_lane(self) -> Groups:
        """The template's flows by lane."""
        is_flow = self.columns["kind"] == Kind.FLOW
        return Groups(np.where(is_flow, self.columns["lane"], NONE), len(self.template.context.declared.lanes))

    @cached_property
    def goods_by_node(self) -> Groups:
        """The template's balances of goods on hand."""
        return Groups(np.where(self.pot == Pot.GOODS, self.node, NONE), len(self.template.context.declared.nodes))

    @cached_property
    def demand_by_node(self) -> Groups:
        """The template's balances that have demand in some scenario and period."""
        has_demand = np.isin(self.keys, list(self.template.demand))
        return Groups(np.where(has_demand, self.node, NONE), len(self.template.context.declared.nodes))

    def _useful(self, exists: Flags) -> Flags:
        """Return which activities are kept. In the lead-in, those are only the ones that can reach a later period."""
        columns = self.columns
        first = self.template.periods.first
        size = len(self.keys)
        making, drawn = np.array(self.template.inputs, dtype=np.intp).reshape(-1, 2).T
        moves = np.flatnonzero((self.tail != NONE) & (self.head != NONE))
        arc = np.concatenate([moves, making])
        tail = np.concatenate([self.tail[moves], self.find(drawn)])
        period, at = np.nonzero(exists[:first, arc])
        tails = period * size + tail[at]
        heads = (period + columns["head_delay"][arc[at]]) * size + self.head[arc[at]]
        goals = np.arange(first * size, self.count * size)
        if self.template.context.stated.has_rules:  # which may reward a circle
            goals = np.concatenate([goals, heads[near_cycles(tails, heads, self.count * size)]])
        leads_on = reachable(heads, tails, goals, self.count * size).reshape(self.count, size)
        arrival = np.minimum(np.arange(self.count)[:, None] + columns["head_delay"], self.count - 1)
        return leads_on[arrival, self.head] | (self.head == NONE)

    def _ends(self, period: Ints, item: Ints) -> list[tuple[Ints, Ints]]:
        """Return the period and the template's balance of each activity's head and tail.

        Past the horizon there is none.
        """
        ends = []
        for balance, delay in ((self.head, "head_delay"), (self.tail, "tail_delay")):
            when = period + self.columns[delay][item]
            ends.append((np.minimum(when, self.count - 1), np.where(when < self.count, balance[item], NONE)))
        return ends

    def _by_key(self, values: dict[int, float], otherwise: Floats) -> Floats:
        otherwise[self.find(np.array(list(values), dtype=np.intp))] = list(values.values())
        return otherwise

    def _balances(self, period: Ints, item: Ints, node_gates: Ints) -> Balances:
        template = self.template
        first = template.periods.first
        size = len(self.keys)
        exists = np.zeros((self.count, size + 1), dtype=bool)
        exists[first:, :size] = np.isin(self.pot, (Pot.GOODS, Pot.DEMAND))
        for when, balance in self._ends(period, item):
            exists[when, balance] = True
        for making, key in template.inputs if first else ():
            exists[self.activity_at[:, making] != NONE, np.searchsorted(self.keys, key)] = True
        when, balance = np.nonzero(exists[:, :size])
        order = np.argsort(self.pot[balance], kind="stable")
        when = when[order]
        balance = balance[order]
        self.balance_at = _places(exists.shape, when, balance)

        self.usage = self._by_key(template.usage, (self.pot == Pot.GOODS).astype(float))
        demand = self._by_key({key: found.value for key, found in template.demand.items()}, np.zeros(size))
        wanted = self.balance_at[first:, self.find(np.array(list(template.demand), dtype=np.intp))]
        spans = [found.span for found in template.demand.values()]
        return Balances(
            node=self.node[balance],
            commodity=self.commodity[balance],
            demand=demand[balance] * (when >= first),
            handling=self._by_key(template.handling, np.zeros(size))[balance],
            usage=self.usage[balance],
            demand_spans={at: span for row in wanted.tolist() for at, span in zip(row, spans, strict=True)},
            period=when,
            pot=self.pot[balance],
            price=self._by_key(template.price, np.zeros(size))[balance],
            gate=self._gates[when, node_gates[self.node[balance]]],
        )

    def _activities(self, period: Ints, item: Ints) -> Activities:
        columns = self.columns
        head, tail = (self.balance_at[when, balance] for when, balance in self._ends(period, item))
        gates = [self._gates[period, columns[name][item]] for name in ("node_gate", "origin_gate", "own_gate")]
        within = columns["known_within"][item]
        return Activities(
            balance=head,
            source=tail,
            spans=tuple(self.template.span_ids),
            period=period,
            gates=np.column_stack(gates),
            known_after=np.where(within == NONE, NONE, np.maximum(period - within, NONE)),
            known_by=np.where(within == NONE, ANY_TIME, period),
            **{name: columns[name][item] for name in COPIED.split()},
        )

    def _limits(self) -> tuple[Limits, Additions]:
        template = self.template
        kind, sense, node, lane, commodity, start, stop = (
            np.array([getattr(limit, name) for limit in template.limits], dtype=np.intp)
            for name in ("kind", "sense", "node", "lane", "commodity", "start", "stop")
        )
        base = np.array([limit.base for limit in template.limits], dtype=float)
        period, item = np.nonzero(_exists(self.count, start, stop))
        self.limit_at = _places((self.count, len(base)), period, item)

        counts_load = np.isin(kind, (LimitKind.CAPACITY, LimitKind.COMMITMENT))
        at_nodes = _load(np.where(counts_load, node, NONE), commodity, self.goods_by_node, self.commodity, self.usage)
        carried = self.columns["commodity"], self.columns["usage"]
        on_lanes = _load(np.where(counts_load, lane, NONE), commodity, self.flows_by_lane, *carried)
        handled = _members(template.on_throughput)
        handled = handled._replace(item=self.find(handled.item))
        limits = Limits(
            node=node[item],
            lane=lane[item],
            commodity=commodity[item],
            base=base[item],
            spans=tuple(template.limits[at].span for at in item.tolist()),
            kind=kind[item],
            sense=sense[item],
            period=period,
            on_throughput=self._in_each_period(self.balance_at, at_nodes, handled),
            on_activities=self._in_each_period(self.activity_at, on_lanes, _members(template.on_activities)),
        )
        return limits, self._additions()

    def _in_each_period(self, item_at: Ints, *parts: Members) -> Members:
        limit, item, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
        limits = self.limit_at[:, limit]
        items = item_at[:, item]
        both = (limits != NONE) & (items != NONE)
        return Members(limits[both], items[both], np.broadcast_to(weight, both.shape)[both])

    def _additions(self) -> Additions:
        additions = self.template.additions
        limits = self.limit_at[:, np.array([addition.limit for addition in additions], dtype=np.intp)]
        choices = np.array([addition.choices for addition in additions], dtype=np.intp).reshape(-1, self.count).T
        period, item = np.nonzero((limits != NONE) & (choices != NONE))
        self.addition_at = _places((self.count, len(additions)), period, item)
        amounts = np.array([addition.amount for addition in additions], dtype=float)
        spans = tuple(additions[at].span for at in item.tolist())
        return Additions(limits[period, item], choices[period, item], amounts[item], spans)


def _members(entries: list[tuple[int, int, float]]) -> Members:
    limit, item, weight = zip(*entries, strict=True) if entries else ((), (), ())
    return Members(np.array(limit, dtype=np.intp), np.array(item, dtype=np.intp), np.array(weight, dtype=float))


def _load(owner: Ints, commodity: Ints, by_owner: Groups, item_commodity: Ints, usage: Floats) -> Members:
    """Return the members of the limits on a load.

    A shared limit counts its owner's items by their usage, and another just those of its commodity.
    """
    owned = np.flatnonzero(owner != NONE)
    item = by_owner.members(owner[owned])
    limit = np.repeat(owned, by_owner.counts(owner[owned]))
    weight = np.where(commodity[limit] == SHARED, usage[item], item_commodity[item] == commodity[limit])
    return Members(limit[weight > 0], item[weight > 0], weight[weight > 0])
