"""The balances and activities of the network, for just the lane and commodity pairs that can be used."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scndlang.compiler import ceilings
from scndlang.compiler.context import Context
from scndlang.compiler.drafts import (
    ANY,
    PRODUCTS,
    Changes,
    CommodityDraft,
    Draft,
    Found,
    NodeDraft,
    PerCommodity,
    lookup,
)
from scndlang.compiler.log import AlreadyReported
from scndlang.network.graph import near_cycles, reachable
from scndlang.network.network import NONE, Activities, Balances, Commodity, Kind, Lanes
from scndlang.network.operations import ANY_TIME
from scndlang.network.scenario import Floats, Ints
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

KINDS = Kind.SUPPLY, Kind.MAKE, Kind.FLOW, Kind.SHORT, Kind.SHORT_INPUT


def safe_lookup(
    context: Context, layers: Sequence[Draft], name: str, commodity: CommodityDraft, general: bool = True
) -> Found | None:
    try:
        return lookup(layers, name, commodity, general)
    except (Fault, AlreadyReported) as failure:
        context.report(failure, layers[0].span)
        layers[0].flawed = True
        return None


def spread(context: Context, layers: Sequence[Draft], name: str) -> dict[int, Found]:
    """The property's value for every commodity that has one."""
    commodities = context.mentioned(layers, name)
    if name == "makes":
        commodities = [c for c in commodities if c.group == PRODUCTS]
    return {c.index: found for c in commodities if (found := safe_lookup(context, layers, name, c))}


class Carried(NamedTuple):
    """Every pair of a lane and a commodity, usable or not, as an arc between the keys of balances."""

    width: int
    tails: Ints
    heads: Ints
    sources: Ints


class ActivityTables:
    """A balance's key is `node * commodities + commodity`."""

    def __init__(
        self, context: Context, commodities: Sequence[Commodity], lanes: Lanes, changes: Sequence[Changes]
    ) -> None:
        self.context, self.commodities, self.lanes = context, commodities, lanes
        self.width = max(1, len(commodities))
        self.span_ids: dict[Span, int] = {}
        self.local: dict[Kind, list[tuple[int, float, int]]] = {kind: [] for kind in KINDS}  # key, cost, span
        self.demand: dict[int, Found] = {}
        self.needed: list[int] = []
        self.inputs: set[int] = set()
        new_demand: dict[NodeDraft, dict[int, Found]] = {}
        for each in changes:
            for node, overlay in each.nodes.items():
                context.budget.spend(len(context.mentioned((overlay,), "demand")), overlay.span)
                for k, found in spread(context, (overlay,), "demand").items():
                    new_demand.setdefault(node, {}).setdefault(k, Found(0.0, found.span, False))
        for of in context.types.values():
            stated = {c for name in ("supplies", "makes", "demand") for c in context.mentioned((of,), name)}
            ceilings.NODE_PAIRS.check(len(stated) * len(of.nodes), of.span)
        for node in context.nodes.values():
            self._node(node, new_demand.get(node, {}))

    def _span_id(self, span: Span) -> int:
        return self.span_ids.setdefault(span, len(self.span_ids))

    def _node(self, node: NodeDraft, new_demand: dict[int, Found]) -> None:
        context, layers, first = self.context, node.layers, node.index * self.width
        supplies, makes = spread(context, layers, "supplies"), spread(context, layers, "makes")
        demand = dict(sorted((new_demand | spread(context, layers, "demand")).items()))
        needed = sorted({k for product in makes for k, _ in self.commodities[product].needs})
        self.demand.update((first + k, found) for k, found in demand.items())
        self.needed += [first + k for k in needed]
        self.inputs.update(first + k for k in needed if k not in makes)

        def shortages(wanted: Sequence[int], general: bool) -> dict[int, Found]:
            found = ((k, safe_lookup(context, layers, "shortage", context.commodity_list[k], general)) for k in wanted)
            return {k: cost for k, cost in found if cost}

        for kind, priced in (
            (Kind.SUPPLY, supplies),
            (Kind.MAKE, makes),
            (Kind.SHORT, shortages(list(demand), True)),
            (Kind.SHORT_INPUT, shortages(needed, False)),
        ):
            self.local[kind] += [(first + k, found.value, self._span_id(found.span)) for k, found in priced.items()]
        context.budget.add(ceilings.NODE_PAIRS, len({*demand, *supplies, *makes, *needed}), node.span)

    def _carried(self) -> tuple[Ints, Ints, Floats, Ints]:
        """Each lane with each commodity that it has a cost for, that cost and its span."""
        context = self.context
        stated: dict[int, list[tuple[int, float, int]]] = {}
        for lane in context.lanes:
            costs = [(code, s) for (name, code), s in lane.values.items() if name == "cost"]
            if any(type(s.value) is PerCommodity for _, s in costs):
                costs = list(spread(context, (lane,), "cost").items())  # type: ignore[arg-type]
            elif not costs and not lane.flawed and "lane" not in context.doubted:
                hint = "give it one, such as `cost = 0`: a lane carries just what it has a cost for"
                context.log.error(Fault(f"the lane `{lane.label}` has no cost", lane.span, hint))
                lane.flawed = True
            for code, setting in costs:
                stated.setdefault(code, []).append((lane.index, setting.value, self._span_id(setting.span)))
        arrays = {code: np.array(rows) for code, rows in stated.items()}
        parts = [np.empty((0, 4))]
        for code, rows in arrays.items():
            ceilings.LANE_PAIRS.check(len(rows) * len(context.members(code)), context.lanes[int(rows[-1, 0])].span)
        for commodity in context.commodity_list:
            layers = [arrays[code] for code in (commodity.index, commodity.group, ANY) if code in arrays]
            if layers:
                rows = np.concatenate(layers)
                rows = rows[np.unique(rows[:, 0], return_index=True)[1]]  # the first, which is the most specific
                parts.append(np.column_stack([rows, np.full(len(rows), commodity.index)]))
                context.budget.add(ceilings.LANE_PAIRS, len(rows), context.lanes[int(rows[-1, 0])].span)
        table = np.concatenate(parts)
        table = table[np.argsort(table[:, 0], kind="stable")]
        return table[:, 0].astype(np.intp), table[:, 3].astype(np.intp), table[:, 1], table[:, 2].astype(np.intp)

    def tables(self, node_gate: Ints, lane_gate: Ints) -> tuple[Balances, Activities]:
        local = {kind: np.array([row[0] for row in rows], dtype=np.intp) for kind, rows in self.local.items()}
        sources = np.concatenate([local[Kind.SUPPLY], local[Kind.MAKE]])
        sinks = np.array([*self.demand, *self.needed], dtype=np.intp)
        lane, commodity, cost, span = self._carried()
        tail, head = (ends[lane] * self.width + commodity for ends in (self.lanes.origin, self.lanes.destination))
        self.carried = Carried(self.width, tail, head, sources)
        keep = self._usable(tail, head, sources, sinks)
        lane, commodity, cost, span, tail, head = (a[keep] for a in (lane, commodity, cost, span, tail, head))
        keys = np.unique(np.concatenate([sources, sinks, tail, head]))

        def by_kind(of_flows: np.ndarray, of_others: Callable[[Kind], object], kind_of_number: type) -> np.ndarray:
            columns = [of_flows if k == Kind.FLOW else np.broadcast_to(of_others(k), len(local[k])) for k in KINDS]  # type: ignore[call-overload]
            return np.concatenate(columns).astype(kind_of_number)

        kind = by_kind(np.full(len(lane), Kind.FLOW), int, np.intp)
        node, of = np.divmod(by_kind(head, local.__getitem__, np.intp), self.width)
        passes = np.isin(kind, KINDS[:3])
        gates = [
            np.where(passes, node_gate[node], NONE),
            by_kind(node_gate[self.lanes.origin[lane]], lambda _: NONE, np.intp),
            by_kind(lane_gate[lane], lambda _: NONE, np.intp),
        ]
        none = np.full(len(kind), NONE)
        activities = Activities(
            kind=kind,
            node=node,
            commodity=of,
            period=none + 1,
            gain=np.ones(len(kind)),
            is_throughput=passes,
            gates=np.column_stack(gates),
            option=none,
            recipe=none,
            upper=np.full(len(kind), np.inf),
            is_whole=none > 0,
            known_after=none,
            known_by=np.full(len(kind), ANY_TIME),
            balance=np.searchsorted(keys, by_kind(head, local.__getitem__, np.intp)),
            source=by_kind(np.searchsorted(keys, tail), lambda _: NONE, np.intp),
            lane=by_kind(lane, lambda _: NONE, np.intp),
            cost=by_kind(cost, lambda k: [row[1] for row in self.local[k]], float),
            usage=by_kind(self._lane_usage(lane, commodity), lambda _: 0.0, float),
            span_index=by_kind(span, lambda k: [row[2] for row in self.local[k]], np.intp),
            spans=tuple(self.span_ids),
        )
        return self._balances(keys, node_gate), activities

    def _usable(self, tail: Ints, head: Ints, sources: Ints, sinks: Ints) -> np.ndarray:
        keys, ids = np.unique(np.concatenate([tail, head, sources, sinks]), return_inverse=True)
        tail, head, sources, sinks = np.split(ids, np.cumsum([len(tail), len(head), len(sources)]))
        usable = reachable(tail, head, sources, len(keys))[tail] & reachable(head, tail, sinks, len(keys))[head]
        # A rule may reward shipping in a circle, which needs neither a source nor a demand.
        return usable | near_cycles(tail, head, len(keys)) if self.context.has_rules else usable

    def _lane_usage(self, lanes: Ints, commodities: Ints) -> Floats:
        context, usage = self.context, np.ones(len(lanes))
        stating = [lane.index for lane in context.lanes if any(key[0] == "usage" for key in lane.values)]
        for at in np.flatnonzero(np.isin(lanes, stating)).tolist():
            if found := safe_lookup(
                context, (context.lanes[lanes[at]],), "usage", context.commodity_list[commodities[at]]
            ):
                usage[at] = found.value
        return usage

    def _balances(self, keys: Ints, node_gate: Ints) -> Balances:
        context, nodes = self.context, list(self.context.nodes.values())
        node, commodity = np.divmod(keys, self.width)
        is_input = np.isin(keys, list(self.inputs))
        values = {"handling": np.zeros(len(keys)), "usage": np.where(is_input, 0.0, 1.0)}
        for name, array in values.items():
            stating = [n.index for n in nodes if any(key[0] == name for layer in n.layers for key in layer.values)]
            for at in np.flatnonzero(np.isin(node, stating)).tolist():
                general = name == "usage" or not is_input[at]
                if found := safe_lookup(
                    context, nodes[node[at]].layers, name, context.commodity_list[commodity[at]], general
                ):
                    array[at] = found.value
        wanted = np.searchsorted(keys, list(self.demand))
        demand = np.zeros(len(keys))
        demand[wanted] = [found.value for found in self.demand.values()]
        spans = dict(zip(wanted.tolist(), (found.span for found in self.demand.values()), strict=True))
        return Balances(
            node,
            commodity,
            demand,
            values["handling"],
            values["usage"],
            spans,
            node * 0,
            node * 0,
            np.zeros(len(node)),
            node_gate[node],
        )
