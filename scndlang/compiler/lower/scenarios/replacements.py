"""From the `node` and `lane` blocks of a scenario or a period to new numbers for the template's items."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

import numpy as np

from scndlang.compiler.evaluate.values import describe_trail, is_sweep
from scndlang.compiler.lower.design.choices import Option
from scndlang.compiler.lower.lookups import safe_lookup, spread, stated_names
from scndlang.compiler.lower.operations.activities import Operations, making_property
from scndlang.compiler.lower.operations.contracts import WORDS, Contracts
from scndlang.compiler.lower.operations.limits import EXPANSION, adds_to_nothing, stated_limits
from scndlang.compiler.lower.operations.template import SHARED, Slot
from scndlang.compiler.lower.operations.unrolling import Unrolled
from scndlang.compiler.state.drafts import ANY, Changes, Draft, Found, LaneDraft, NodeDraft, Setting
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Field
from scndlang.text.diagnostics import Diagnostic, Fault
from scndlang.text.source import Span

Replaced = dict[tuple[Field, Literal["set", "add"]], dict[int, float]]
NODE_COSTS = {Kind.SUPPLY: "supplies", Kind.MAKE: "makes", Kind.SHORT: "shortage", Kind.SHORT_INPUT: "shortage"}


class Replacements:
    """Reads overlays, and reports those that match nothing."""

    def __init__(self, unrolled: Unrolled, operations: Operations, contracts: Contracts) -> None:
        self.unrolled = unrolled
        self.operations = operations
        self.contracts = contracts
        self.context = operations.context
        self.choices = operations.choices
        self.slots = contracts.capacities.slots
        self._replaced: Replaced = {}
        self._matched: dict[tuple[Span, int], tuple[bool, Setting]] = {}

    def of(self, changes: Changes) -> Replaced:
        """Return the new number of each item, by field and operation."""
        self._replaced = defaultdict(dict)
        self._matched = {}
        for owner, overlay in (*changes.nodes.items(), *changes.lanes.items()):
            try:
                if isinstance(owner, NodeDraft):
                    self._node(owner, overlay)
                elif isinstance(owner, LaneDraft):
                    self._lane(owner, overlay)
                self._capacities(owner, overlay)
                self._contracts(owner, overlay)
            except (Fault, AlreadyReported) as failure:
                if not any(layer.flawed for layer in owner.layers):
                    self.context.failures.report(failure, overlay.span)
        if not self.context.failures.lost_kinds & {"setting", "lane"}:
            for matched, setting in self._matched.values():
                self._judge_match(matched, setting)
        return self._replaced

    def _judge_match(self, matched: bool, setting: Setting) -> None:
        complaint = None
        if not matched:
            turn = f" ({describe_trail(setting.trail)})" if setting.trail else ""
            hint = "a scenario changes only what exists outside it; state this there first"
            message = f"there is no such value outside the scenario to replace{turn}"
            complaint = Diagnostic("error", message, setting.span, hint)
        if complaint and not is_sweep(setting.trail):
            self.context.log.add(complaint)
        else:
            self.context.deferred.note_match(setting.span, complaint)

    def _replace(self, slots: list[Slot], found: Found) -> None:
        for field, item in slots:
            self._replaced[field, "add" if found.adds else "set"][item] = found.value

    def _note_matches(self, owner: Draft, overlay: Draft, name: str) -> None:
        """Note which statements match something.

        A statement is wrong only if it matches nothing at any of its nodes or lanes.
        """
        stating = [owner.layers, *(option.layers for option in self.choices.stated_options(owner).values())]
        existing = {k for layers in stating for k in spread(self.context, layers, name)}
        for (key, code), setting in overlay.values.items():
            if key == name:
                hit = any(c.index in existing for c in self.context.declared.members(code))
                turn = setting.span, id(setting.trail[0]) if setting.trail else 0
                self._matched[turn] = hit or self._matched.get(turn, (False,))[0], setting

    def _node(self, node: NodeDraft, overlay: Draft) -> None:
        context = self.context
        unrolled = self.unrolled
        names = stated_names((overlay,))
        context.budget.scan(len(unrolled.goods_by_node.of(node.index)), overlay.span)
        for field in names & {"demand", "price"}:
            for balance in unrolled.demand_by_node.of(node.index).tolist():
                if found := safe_lookup(
                    context, (overlay,), field, context.declared.commodity_list[unrolled.commodity[balance]]
                ):
                    self._replace([Slot("demand" if field == "demand" else "price", balance)], found)
        for balance in unrolled.goods_by_node.of(node.index).tolist() if "handling" in names else ():
            commodity = context.declared.commodity_list[unrolled.commodity[balance]]
            pair = node.index * unrolled.template.width + commodity.index
            if found := safe_lookup(context, (overlay,), "handling", commodity, pair not in self.operations.inputs):
                by_option = [Slot("cost", activity) for activity in self.operations.handled.get(pair, ())]
                self._replace(by_option or [Slot("handling", balance)], found)
        if costs := {name for name in names if name.split()[0] in NODE_COSTS.values()}:
            self._node_costs(node, overlay, costs)
        if expand := overlay.values.get(("expand", ANY)):
            self._expansion(node, expand)

    def _node_costs(self, node: NodeDraft, overlay: Draft, names: set[str]) -> None:
        context = self.context
        columns = self.unrolled.columns
        for name in names:
            self._note_matches(node, overlay, name)
        local = self.unrolled.activities_by_node.of(node.index)
        for activity in local[np.isin(columns["kind"][local], list(NODE_COSTS))].tolist():
            kind, commodity, recipe = (int(columns[name][activity]) for name in ("kind", "commodity", "recipe"))
            name = making_property(context, commodity, recipe) if kind == Kind.MAKE else NODE_COSTS[Kind(kind)]
            if found := safe_lookup(
                context, (overlay,), name, context.declared.commodity_list[commodity], kind != Kind.SHORT_INPUT
            ):
                self._replace([Slot("cost", activity)], found)

    def _expansion(self, node: NodeDraft, expand: Setting) -> None:
        expansions = self.choices.nodes[node.index].expansions
        if not expansions:
            raise Fault(f"`{node.name}` has no expansion to scale", expand.span, "state one outside the scenario")
        most = self.choices.space.choices[expansions[0]].upper
        size = expand.value[0]
        if math.isinf(most) or (most == 0 and size > 0):
            hint = "give the expansion a maximum above 0 outside the scenario, or use `disrupt … by`"
            raise Fault(f"the expansion of `{node.name}` has no maximum to scale by", expand.span, hint)
        self._replace(self.slots[node, EXPANSION, SHARED], Found(size / most if most else 1.0, expand.span, False))

    def _lane(self, lane: LaneDraft, overlay: Draft) -> None:
        context = self.context
        if any(name == "cost" for name, _ in overlay.values):
            self._note_matches(lane, overlay, "cost")
            for activity in self.unrolled.flows_by_lane.of(lane.index).tolist():
                commodity = context.declared.commodity_list[self.unrolled.columns["commodity"][activity]]
                if found := safe_lookup(context, (overlay,), "cost", commodity):
                    self._replace([Slot("cost", activity)], found)

    def _options(self, owner: Draft, overlay: Draft) -> Iterator[tuple[Option, Draft]]:
        options = self.choices.options.get(owner, {})
        for key, changed in (overlay.options or {}).items():
            if key not in options:
                known = [self.choices.space.choices[option.choice].name for option in options.values()]
                raise self.context.failures.unknown(
                    "option", changed.name, None, changed.span, known, f"`{owner.label}` has none such"
                )
            yield options[key], changed

    def _capacities(self, owner: Draft, overlay: Draft) -> None:
        for commodity, found in stated_limits((overlay,), self.context).items():
            if (owner, None, commodity) not in self.slots:
                first = self.choices.space.choices[next(iter(self.choices.options[owner].values())).choice].name
                hint = f"name the option, as in `option {first} {{ capacity = … }}`, or use `disrupt … by`"
                raise Fault(f"the capacity of `{owner.label}` lies in its options", found.span, hint)
            self._replace(self.slots[owner, None, commodity], found)
        for option, changed in self._options(owner, overlay):
            for commodity, found in stated_limits((changed,), self.context).items():
                if (owner, option.choice, commodity) not in self.slots:
                    raise adds_to_nothing(owner, found.span)
                self._replace(self.slots[owner, option.choice, commodity], found)

    def _contracts(self, owner: Draft, overlay: Draft) -> None:
        for word in WORDS:
            own = overlay.values.get((word, ANY))
            implied = next((key for key, o in self.choices.options.get(owner, {}).items() if o.is_implied), None)
            contracts = self.contracts.of.get((owner, word), ())
            if own and contracts and not any(contract.offer.is_inherited for contract in contracts):
                hint = f"name the option, as in `option {contracts[0].offer.key} {{ {word} … }}`"
                raise Fault(f"each option of `{owner.label}` has its own `{word}`", own.span, hint)
            for offer, quantity, activity in contracts:
                changed = (overlay.options or {}).get(offer.key or implied or "")
                setting = (changed and changed.setting(word)) or (own if offer.is_inherited else None)
                if not setting:
                    continue
                self._replace(quantity, Found(setting.value.quantity, setting.span, False))
                if activity != NONE:
                    self._replaced["cost", "set"][activity] = setting.value.cost or 0.0
                    self._replaced["blocked", "set"][activity] = setting.value.cost is None
