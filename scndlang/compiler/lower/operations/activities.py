"""What each node buys, makes, handles, sells and goes short of."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.lower.design.choices import Choices
from scndlang.compiler.lower.lookups import safe_lookup, spread, stated_names
from scndlang.compiler.lower.operations.flows import Rate, add_flows, rates
from scndlang.compiler.lower.operations.stock import Holdings, add_stock, holdings_of
from scndlang.compiler.lower.operations.template import Template
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import ANY, Changes, Draft, Found, NodeDraft, makes_with
from scndlang.network.operations import EXACTLY, Kind, LimitKind, Pot
from scndlang.network.parts import NONE, Commodity
from scndlang.text.diagnostics import Fault, Label


class Business(NamedTuple):
    """What one node does, by commodity."""

    node: NodeDraft
    stated: set[str]  # its properties, and its options'
    supplies: dict[int, list[Rate]]
    makes: dict[tuple[int, int], list[Rate]]  # by product and recipe
    demand: dict[int, Found]
    needed: list[int]
    holdings: Holdings


def making_property(context: Context, product: int, recipe: int) -> str:
    """Return the name under which drafts hold the cost of making by that recipe."""
    return "makes" if recipe == NONE else makes_with(list(context.declared.commodity_list[product].recipes)[recipe])


class Operations:
    """Fills the template with the activities of all nodes and lanes."""

    def __init__(
        self, template: Template, commodities: Sequence[Commodity], choices: Choices, overlays: Sequence[Changes]
    ) -> None:
        self.template = template
        self.context = context = template.context
        self.commodities = commodities
        self.choices = choices
        self.inputs: set[int] = set()  # pairs: what a node's products need and it does not make itself
        self.demand_keys: dict[int, int] = {}  # by pair
        self.handled: dict[int, list[int]] = {}  # by pair: the HANDLE activities, where options state rates
        self.held: dict[NodeDraft, dict[int, list[int]]] = {}  # by commodity: the activities that take up storage
        self.storable: dict[NodeDraft, list[int]] = {}  # what each may hold, whether or not any can get there
        self.has_prices = False
        self.node_gates = np.array(
            [template.timed_gate(choices.gates(n)) for n in context.declared.nodes.values()], np.intp
        )
        self._recipes = {key for draft in context.declared.commodity_list for key in draft.recipes}
        self._new_demand = self._stated_in(overlays, "demand")
        self._new_prices = self._stated_in(overlays, "price")
        for of in context.declared.types.values():
            names = "supplies", "makes", "demand", "stores", "stock", "closing_stock", "reserve"
            stated = {c for name in names for c in context.declared.mentioned((of,), name)}
            ceilings.NODE_PAIRS.check(len(stated) * len(of.nodes), of.span)

        businesses = [self._business(node) for node in context.declared.nodes.values()]
        present = self._add_flows(businesses, overlays)
        for business, goods in zip(businesses, present, strict=True):
            self._add_sources(business)
            self._add_demand(business)
            self._add_handling(business, goods)
            if held := add_stock(template, choices, business.node, business.holdings, goods):
                self.held[business.node] = held

    def _stated_in(self, overlays: Sequence[Changes], name: str) -> dict[NodeDraft, dict[int, Found]]:
        """Return what scenarios and periods may bring in where the node states no value. It is 0 outside them."""
        stated: dict[NodeDraft, dict[int, Found]] = {}
        for changes in overlays:
            for node, overlay in changes.nodes.items():
                self.context.budget.spend(len(self.context.declared.mentioned((overlay,), name)), overlay.span)
                for k, found in spread(self.context, (overlay,), name).items():
                    stated.setdefault(node, {}).setdefault(k, Found(0.0, found.span, False))
        return stated

    def _business(self, node: NodeDraft) -> Business:
        context = self.context
        options = self.choices.stated_options(node).values()
        stated = stated_names([*node.layers, *(layer for option in options for layer in option.layers)])

        def offered(name: str) -> dict[int, list[Rate]]:
            return rates(self.choices, node, partial(spread, context, name=name)) if name in stated else {}

        makes = {(product, NONE): each for product, each in offered("makes").items()}
        for key in self._recipes:
            for product, each in offered(makes_with(key)).items():
                if key in (recipes := list(context.declared.commodity_list[product].recipes)):
                    makes[product, recipes.index(key)] = each
        makes = dict(sorted(makes.items()))
        made = {product for product, _ in makes}
        needed = sorted({k for product, recipe in makes for k, _ in self.commodities[product].needs_with(recipe)})
        self.inputs.update(node.index * self.template.width + k for k in needed if k not in made)
        supplies = offered("supplies")
        demand = dict(sorted((self._new_demand.get(node, {}) | spread(context, node.layers, "demand")).items()))
        holdings = holdings_of(context, self.choices, node, stated)
        if storable := [*holdings.holding_costs, *holdings.reserves]:
            self.storable[node] = storable
        pairs = {*demand, *supplies, *made, *needed, *storable}
        context.budget.add(ceilings.NODE_PAIRS, len(pairs), node.span)
        return Business(node, stated, supplies, makes, demand, needed, holdings)

    def _add_flows(self, businesses: list[Business], overlays: Sequence[Changes]) -> list[list[int]]:
        """Add the flows, and return the commodities that each node may have on hand."""
        context = self.context
        width = self.template.width
        owners = [
            *context.declared.nodes.values(),
            *context.declared.types.values(),
            *self.choices.lanes_with("option", "commit"),
        ]
        owners += [overlay for changes in overlays for overlay in (*changes.nodes.values(), *changes.lanes.values())]
        rewards_flow = context.stated.has_rules or any(_states_commitment(owner) for owner in owners)
        sources = []
        needs = []
        stores = []
        for node, _, supplies, makes, demand, needed, holdings in businesses:
            first = node.index * width
            sources += [first + k for k in (*supplies, *(product for product, _ in makes), *holdings.from_the_start)]
            needs += [first + k for k in (*demand, *needed, *holdings.to_the_end)]
            stores += [first + k for k in holdings.holding_costs] if rewards_flow else []
        ends = np.array(sources, dtype=np.intp), np.array(needs + stores, dtype=np.intp)
        added = add_flows(self.template, self.choices, self.node_gates, *ends, rewards_flow)
        self.carried, self.unused_flows, touched = added
        self.pairs = np.unique(np.concatenate([touched, np.array(sources + needs, dtype=np.intp)]))
        present: list[list[int]] = [[] for _ in businesses]
        for pair in self.pairs.tolist():
            present[pair // width].append(pair % width)
        return present

    def _add_sources(self, business: Business) -> None:
        template = self.template
        first = business.node.index * template.width

        def add(kind: Kind, commodity: int, rate: Rate, recipe: int = NONE) -> int:
            return template.add_activity(
                kind,
                first + commodity,
                template.always,
                rate.cost.span,
                cost=rate.cost.value,
                head=template.key(first + commodity),
                is_throughput=True,
                node_gate=self.node_gates[business.node.index],
                own_gate=template.timed_gate(rate.gates),
                option=rate.option,
                recipe=recipe,
            )

        for commodity, each in business.supplies.items():
            for rate in each:
                add(Kind.SUPPLY, commodity, rate)
        for (product, recipe), each in business.makes.items():
            needs = self.commodities[product].needs_with(recipe)
            for rate in each:
                activity = add(Kind.MAKE, product, rate, recipe)
                template.inputs += [(activity, template.key(first + needed)) for needed, _ in needs]

    def _value(self, business: Business, name: str, commodity: int, general: bool = True) -> Found | None:
        if name not in business.stated:
            return None
        return safe_lookup(
            self.context, business.node.layers, name, self.context.declared.commodity_list[commodity], general
        )

    def _add_demand(self, business: Business) -> None:
        template = self.template
        node = business.node
        planned = template.periods.planned
        first = node.index * template.width
        self.has_prices |= "price" in business.stated or node in self._new_prices
        missing = {k: cost for k in business.needed if (cost := self._value(business, "shortage", k, general=False))}
        for k, cost in missing.items():
            pair = first + k
            template.add_activity(
                Kind.SHORT_INPUT, pair, template.always, cost.span, cost=cost.value, head=template.key(pair)
            )
        for k, demand in business.demand.items():
            pair = first + k
            price = self._value(business, "price", k) or self._new_prices.get(node, {}).get(k)
            backlog = self._value(business, "backlog", k) if len(planned) > 1 else None
            key = self.demand_keys[pair] = template.key(pair, Pot.DEMAND if price or backlog else Pot.GOODS)
            template.demand[key] = demand
            if cost := self._value(business, "shortage", k):
                template.add_activity(Kind.SHORT, pair, planned, cost.span, cost=cost.value, head=key)
            if reason := price or backlog:
                template.add_activity(Kind.SERVE, pair, planned, reason.span, head=key, tail=template.key(pair))
            if backlog:
                waits = {"head": key, "tail": key, "tail_delay": 1}
                template.add_activity(Kind.BACKLOG, pair, planned[:-1], backlog.span, cost=backlog.value, **waits)
            if price:
                template.price[key] = price.value
            if price and k in missing:
                message = f"`{node.name}` sells `{self.commodities[k].name}`, and may also go without it as an input"
                hint = "sell it from a node of its own, joined by a lane; or do not name it in `shortage`"
                self.context.log.error(Fault(message, price.span, hint, [Label(missing[k].span, "its shortage")]))

    def _add_handling(self, business: Business, goods: list[int]) -> None:
        template = self.template
        node = business.node
        first = node.index * template.width
        for k in goods if "usage" in business.stated or business.needed else ():
            usage = self._value(business, "usage", k)
            if usage or first + k in self.inputs:
                template.usage[template.key(first + k)] = usage.value if usage else 0.0
        if "handling" not in business.stated:
            return

        def find(layers: Sequence[Draft]) -> dict[int, Found]:
            drafts = self.context.declared.commodity_list
            found = (
                (k, safe_lookup(self.context, layers, "handling", drafts[k], first + k not in self.inputs))
                for k in goods
            )
            free = Found(0.0, node.span, False) if layers == node.layers else None
            return {k: rate for k, cost in found if (rate := cost or free)}

        for k, each in rates(self.choices, node, find).items():
            if each[0].gates:
                self._handle_by_option(node, k, each)
            else:
                template.handling[template.key(first + k)] = each[0].cost.value

    def _handle_by_option(self, node: NodeDraft, commodity: int, each: list[Rate]) -> None:
        template = self.template
        pair = node.index * template.width + commodity
        limit = template.add_limit(
            LimitKind.HANDLING, node, commodity, 0.0, template.always, each[0].cost.span, EXACTLY
        )
        template.on_throughput.append((limit, template.key(pair), -1.0))
        self.handled[pair] = [
            template.add_activity(
                Kind.HANDLE, pair, template.always, span, cost=cost, own_gate=template.timed_gate(gates), option=option
            )
            for (cost, span, _), option, gates in each
        ]
        template.count(limit, self.handled[pair])


def _states_commitment(owner: Draft) -> bool:
    return ("commit", ANY) in owner.values or any(map(_states_commitment, (owner.options or {}).values()))
